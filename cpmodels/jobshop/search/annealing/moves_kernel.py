"""The moves of annealing. A kernel: see `runtime.compiled`.

Each move is proposed as a list of relocations, and then made.
"""

from cpmodels.jobshop.search.annealing.anneal_tables import NO_OPERATION, Tables, signed
from cpmodels.jobshop.search.annealing.crew_tables import Staff
from cpmodels.jobshop.search.annealing.lot_tables import APART, IF_THERE, JOIN, MATE, Lots
from cpmodels.jobshop.search.annealing.order_kernel import (
    along_machine,
    dismiss_crew,
    last_on,
    make_stale,
    note_places,
    relocate,
)
from cpmodels.jobshop.search.annealing.path_kernel import longest_wait
from cpmodels.jobshop.search.annealing.plan_arrays import MODE, OPERATION, PLACE, RELOCATIONS, Plan, Work
from cpmodels.jobshop.search.annealing.random_kernel import EARLIER, a_few, chance, draw, draw_direction, heads
from cpmodels.runtime.arrays import Integers

# The kinds of move.
SLIDE = 0  # an operation goes a few places along its machine
SWITCH = 1  # it goes to another machine
EXCHANGE = 2  # it goes to another machine, and one from there comes in return
JOIN_FAMILY = 3  # it goes next to an operation of its family, on any of its machines
SHIFT_JOB = 4  # its job goes earlier or later
HOP = 5  # it goes some places along the order, whatever it passes
OVERTAKE = 6  # it changes places with the one that it waits for
ASSIGN = 7  # it gets somebody else
REGROUP = 8  # some operation leaves its oven's run, or joins another, alone or with its mates
PULL = 9  # it goes to any earlier place behind its predecessors, on any of its machines
KINDS = 10

# The parts of a job that a shift may take, as seen from one of its operations.
WHOLE_JOB = 0
FROM_HERE = 1
UP_TO_HERE = 2
PARTS = 3

LONGEST_SHIFT = 20  # a shift takes at most so many of the job's operations on either side
FAMILY_REACH = 8  # a join looks so many operations along the machine for one of the family
STAY_IN_PLACE_ONE_IN = 3  # one in so many switches keeps the operation's place in the order
ANEW_SHARE = 0.8  # of the moves, in which crews and runs are chosen anew
SPLIT_SHARE = 0.15  # of the regroupings of an operation that has a mate
MERGE_SHARE = 0.2  # likewise
MOST_PASSED = 6  # a regrouping passes over at most so many operations that it could join


def propose(work: Work, operation: int, mode: int, place: int) -> None:
    """Add a relocation to the move at hand. A place beyond either end of the order stands for that end."""
    last_place = len(work.carried) - 1
    row = work.counters[RELOCATIONS]
    work.relocations[row, OPERATION] = operation
    work.relocations[row, MODE] = mode
    work.relocations[row, PLACE] = min(max(place, 0), last_place)
    work.counters[RELOCATIONS] += 1


def draw_distance(shop: Tables, random: Integers) -> int:
    """Return a number of places. To pass one operation on each machine is to pass as many as there are machines."""
    return 1 + int(chance(random) * 2 * len(shop.calendar) * a_few(random))


def propose_job_shift(shop: Tables, plan: Plan, work: Work, operation: int, random: Integers) -> None:
    """Propose to shift the operation's job, or its part before or after it, by a few operations on each machine."""
    job = shop.job[operation]
    direction = draw_direction(random)
    part = draw(random, signed(PARTS))
    first = max(shop.first_operation[job], operation - LONGEST_SHIFT)
    last = min(shop.first_operation[job + 1] - 1, operation + LONGEST_SHIFT)
    if part == FROM_HERE:
        first = operation
    elif part == UP_TO_HERE:
        last = operation

    distance = draw_distance(shop, random)

    # The operation in front goes first, so that it need not be carried by those behind it.
    for index in range(last - first + 1):
        if direction == EARLIER:
            other = first + index
        else:
            other = last - index
        propose(work, other, signed(plan.modes[other]), plan.place[other] + direction * distance)


def draw_mode(shop: Tables, plan: Plan, operation: int, may_stay: bool, random: Integers) -> int:
    """Return a random mode of the operation. Only if it `may_stay` can that be the one that it has."""
    first_mode: int = shop.first_mode[operation]
    mode_count: int = shop.first_mode[operation + 1] - first_mode
    if may_stay:
        skipped = draw(random, mode_count)
    else:
        skipped = 1 + draw(random, mode_count - 1)
    present = signed(plan.modes[operation]) - first_mode
    return first_mode + (present + skipped) % mode_count


def draw_nearby(shop: Tables, plan: Plan, operation: int, machine: int, random: Integers) -> int:
    """Return an operation that the machine runs at about the time of this one. An idle machine may give "none"."""
    other = last_on(shop, plan, machine, plan.place[operation])
    if other >= len(plan.order):  # the machine's start
        other = signed(plan.following[other])
    direction = draw_direction(random)
    count = a_few(random) - heads(random)
    return along_machine(plan, other, direction, count)


def draw_place_by_family(shop: Tables, plan: Plan, operation: int, other: int, random: Integers) -> int:
    """Return a place next to an operation of the same family, which is looked for along the machine from `other`."""
    direction = draw_direction(random)
    for _ in range(FAMILY_REACH):
        if other == operation or shop.family[other] != shop.family[operation]:
            other = along_machine(plan, other, direction, signed(1))
    just_before: int = plan.place[other]
    if just_before > plan.place[operation]:  # the other moves up when the operation leaves its place
        just_before -= 1
    return just_before + heads(random)


def mode_in(shop: Tables, operation: int, machine: int) -> int:
    """Return the operation's mode on the machine, or -1 if it has none."""
    for mode in range(shop.first_mode[operation], shop.first_mode[operation + 1]):
        if shop.machine[mode] == machine:
            return mode
    return -1


def propose_machine_change(shop: Tables, plan: Plan, work: Work, operation: int, kind: int, random: Integers) -> None:
    """Propose a move of the kind `SWITCH`, `EXCHANGE` or `JOIN_FAMILY`."""
    origin = plan.place[operation]
    mode = draw_mode(shop, plan, operation, kind == JOIN_FAMILY, random)
    other = draw_nearby(shop, plan, operation, signed(shop.machine[mode]), random)
    found_none = other >= len(plan.order)
    if found_none or (kind == SWITCH and chance(random) * STAY_IN_PLACE_ONE_IN < 1):
        propose(work, operation, mode, origin)
    elif kind == JOIN_FAMILY:
        propose(work, operation, mode, draw_place_by_family(shop, plan, operation, other, random))
    else:
        propose(work, operation, mode, plan.place[other])
        if kind == EXCHANGE:
            other_mode = mode_in(shop, other, shop.machine[plan.modes[operation]])
            if other_mode >= 0:
                propose(work, other, other_mode, origin)


def propose_overtaking(shop: Tables, plan: Plan, work: Work, operation: int, random: Integers) -> None:
    """Propose that the operation passes the one of another job that it waits for, or that this one falls back."""
    cause, _ = longest_wait(shop, plan, operation, draw(random, plan.times.shape[1]), random)
    if cause >= len(plan.order) or shop.job[cause] == shop.job[operation]:
        return
    if heads(random):
        propose(work, operation, signed(plan.modes[operation]), plan.place[cause])
    else:
        propose(work, cause, signed(plan.modes[cause]), plan.place[operation])


def propose_pull(shop: Tables, plan: Plan, work: Work, operation: int, random: Integers) -> None:
    """Propose any earlier place that the operation's predecessors allow, and most often one of the first."""
    mode = shop.first_mode[operation] + draw(random, shop.first_mode[operation + 1] - shop.first_mode[operation])
    first = 0
    for index in range(shop.before.starts[operation], shop.before.starts[operation + 1]):
        first = max(first, plan.place[shop.before.items[index]] + 1)
    propose(work, operation, mode, first + int(chance(random) ** 2 * (plan.place[operation] - first)))


def book_again(plan: Plan, work: Work, operation: int) -> None:
    """Note that the move has changed a choice of an operation that it may not relocate."""
    make_stale(work, operation)
    note_places(work, plan.place[operation], plan.place[operation])


def assign(staff: Staff, plan: Plan, work: Work, operation: int, random: Integers) -> None:
    """Give one of the operation's roles to anybody who can fill it."""
    first_role = staff.first_role[plan.modes[operation]]
    role_count = staff.first_role[plan.modes[operation] + 1] - first_role
    if role_count:
        index = draw(random, role_count)
        first_choice = staff.first_choice[first_role + index]
        choice = first_choice + draw(random, staff.first_choice[first_role + index + 1] - first_choice)
        plan.crews[operation, index] = staff.choices[choice]
        book_again(plan, work, operation)


def nearby_host(shop: Tables, lots: Lots, plan: Plan, operation: int, random: Integers) -> int:
    """Return an operation in an oven, some way up or down the order, that this one could be with; or else itself."""
    direction = draw_direction(random)
    to_pass = int(chance(random) ** 2 * MOST_PASSED)
    host = operation
    place = plan.place[operation] + direction
    while 0 <= place < len(plan.order) and to_pass >= 0:
        other = signed(plan.order[place])
        oven = shop.machine[plan.modes[other]]
        if lots.capacity[oven] and lots.recipe[other] == lots.recipe[operation] and mode_in(shop, operation, oven) >= 0:
            host = other
            to_pass -= 1
        place += direction
    return host


def propose_regrouping(shop: Tables, lots: Lots, plan: Plan, work: Work, random: Integers) -> None:
    """Split an oven's run before some operation; or take that to another run, perhaps with the members before it."""
    operation = lots.for_ovens[draw(random, len(lots.for_ovens))]
    drawn = chance(random)
    if plan.runs[operation, MATE] != NO_OPERATION and drawn < SPLIT_SHARE:
        plan.joins[operation] = APART
        book_again(plan, work, operation)
        return
    host = nearby_host(shop, lots, plan, operation, random)
    while operation != host and operation != NO_OPERATION:
        mode = mode_in(shop, operation, shop.machine[plan.modes[host]])
        if mode < 0:
            return
        plan.joins[operation] = JOIN
        book_again(plan, work, operation)
        behind_host = plan.place[host]
        if behind_host < plan.place[operation]:
            behind_host += 1
        propose(work, operation, mode, behind_host)
        if drawn < 1 - MERGE_SHARE:
            return
        operation = plan.runs[operation, MATE]


def propose_move(
    shop: Tables, plan: Plan, work: Work, operation: int, kind: int, direction: int, random: Integers
) -> None:
    """Propose a move that suits any shop. An operation with one mode slides in place of a switch or an exchange."""
    mode = signed(plan.modes[operation])
    has_other_modes = shop.first_mode[operation + 1] - shop.first_mode[operation] > 1
    if kind == SHIFT_JOB:
        propose_job_shift(shop, plan, work, operation, random)
    elif kind == HOP:
        propose(work, operation, mode, plan.place[operation] + direction * (1 + draw_distance(shop, random) // 2))
    elif kind == OVERTAKE:
        propose_overtaking(shop, plan, work, operation, random)
    elif kind == PULL:
        propose_pull(shop, plan, work, operation, random)
    elif kind == JOIN_FAMILY or (kind != SLIDE and has_other_modes):
        propose_machine_change(shop, plan, work, operation, kind, random)
    else:
        propose(work, operation, mode, plan.place[along_machine(plan, operation, direction, a_few(random))])


def make_relocations(shop: Tables, plan: Plan, work: Work, kind: int, random: Integers) -> None:
    """Make the move that has been proposed. What moves mostly gives up its crew and its oven's run."""
    keep_others = kind != SHIFT_JOB and heads(random) == 0
    chooses_anew = kind != REGROUP and chance(random) < ANEW_SHARE
    for row in range(work.counters[RELOCATIONS]):
        operation = work.relocations[row, OPERATION]
        mode = work.relocations[row, MODE]
        place = work.relocations[row, PLACE]
        if mode != plan.modes[operation] or place != plan.place[operation]:
            relocate(shop, plan, work, operation, mode, place, keep_others)
            if chooses_anew:
                dismiss_crew(plan, operation)
                plan.joins[operation] = IF_THERE
    work.counters[RELOCATIONS] = 0
