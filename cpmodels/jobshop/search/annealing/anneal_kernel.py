"""Simulated annealing for shops with any rules and any objective. A kernel: see `runtime.compiled`.

A plan is one order of all operations, and a mode for each. A *move* consists of *relocations*. Each takes an operation
to another place in that order, and carries along whatever must stay ahead of it or behind it; so no move makes a plan
that deadlocks. Only the ends that a move changes are computed again, by this module's own copy of the recurrence in
`timing`.

There are two plans. A move changes the *trial* plan, and is then either copied to the *kept* plan or undone from it.

`anneal` is the entry point, and comes last. `anneal_tables` explains the arrays, and what a node is.
"""

import math
from typing import NamedTuple

from cpmodels.jobshop.search.annealing.anneal_tables import (
    EFFORT,
    FIRST_CHANGED,
    LAST_CHANGED,
    MODE,
    NEVER,
    NOT_PINNED,
    OPERATION,
    PATH_LENGTH,
    PLACE,
    RELOCATIONS,
    STALE,
    TOUCHED,
    Costs,
    Plan,
    Tables,
    Work,
    signed,
)
from cpmodels.jobshop.search.annealing.hours_kernel import clock_at, first_room, relieved, time_at
from cpmodels.jobshop.search.annealing.hours_tables import Hours
from cpmodels.jobshop.search.annealing.random_kernel import EARLIER, LATER, a_few, chance, draw, draw_direction
from cpmodels.runtime.arrays import Floats, Indices, Integers

# The kinds of move.
SLIDE = 0  # an operation goes a few places along its machine
SWITCH = 1  # it goes to another machine
EXCHANGE = 2  # it goes to another machine, and one from there comes in return
JOIN = 3  # it goes next to an operation of its family, on any of its machines
SHIFT_JOB = 4  # its job goes earlier or later
KINDS = 5

# The parts of a job that a shift may take, as seen from one of its operations.
WHOLE_JOB = 0
FROM_HERE = 1
UP_TO_HERE = 2
PARTS = 3

# The numbers below are compiled into the kernel, which is why they are not in `Tuning`.

LONGEST_SHIFT = 20  # a shift takes at most so many of the job's operations on either side
FAMILY_REACH = 8  # a join looks so many operations along the machine for one of the family
STAY_IN_PLACE_ONE_IN = 3  # one in so many switches keeps the operation's place in the order
DRAWS_FROM_PATH = 4  # how often to draw for an operation whose neighbour is critical too

# Effort is counted in evaluations of an operation. This is what the other work is worth.
MOVE_EFFORT = 2
RELOCATION_EFFORT = 4
PLACES_AN_EFFORT = 4  # a relocation costs one more for so many places that it passes
SORT_EVERY = 20  # the effort between two sorts of the order, for each operation

# A traced path serves for at most so many moves. One that is accepted counts as several, as it may change the path.
MOVES_A_PATH = 48
ACCEPTED_COUNTS_AS = 4


class Controls(NamedTuple):
    """How one call searches.

    Attributes:
        effort: how long it searches. Evaluating an operation counts as one.
        hot, cold: the temperature at its start, and at its end.
        is_sum: whether the objective is a sum over the jobs, and not their maximum.
        band: a maximum is smoothed into a sum, in which each job pays from this far below the record.
        promise_rate: what each step of each promise costs, late or not. This leads across plateaus.
        bound: a value at which to stop.
        critical_share: the share of the moves that take their operation from a critical path.
        give_up_margin: a move is given up half evaluated, once it seems to lose this much more than is allowed.
        longest_guess: meanwhile a job is taken to shift as its last timed operation does, but by no more than this.
        cumulative_odds: by kind of move, the probability of that kind or an earlier one.
    """

    effort: int
    hot: float
    cold: float
    is_sum: bool
    band: int
    promise_rate: float
    bound: int
    critical_share: float
    give_up_margin: float
    longest_guess: int
    cumulative_odds: Floats


# The order, and the sequences on the machines.


def touch(work: Work, node: int) -> None:
    """Note that the trial plan may differ from the kept one at this node."""
    if not work.is_touched[node]:
        work.is_touched[node] = True
        work.touched[work.counters[TOUCHED]] = node
        work.counters[TOUCHED] += 1


def make_stale(work: Work, node: int) -> None:
    """Note that the node's ends must be computed again, if it is an operation."""
    if node < len(work.is_stale) and not work.is_stale[node]:
        work.is_stale[node] = True
        work.counters[STALE] += 1
        touch(work, node)


def connect(plan: Plan, work: Work, before: int, after: int) -> None:
    """Make two nodes neighbours on a machine."""
    plan.following[before] = after
    plan.previous[after] = before
    touch(work, before)
    make_stale(work, after)


def unlink(plan: Plan, work: Work, operation: int) -> None:
    """Take an operation out of its machine's sequence."""
    connect(plan, work, plan.previous[operation], plan.following[operation])


def last_on(shop: Tables, plan: Plan, machine: int, place: int) -> int:
    """Return the operation that the machine runs last before this place in the order, or else the machine's start."""
    for earlier in range(place - 1, -1, -1):
        operation = plan.order[earlier]
        if shop.machine[plan.modes[operation]] == machine:
            return signed(operation)
    return len(plan.order) + machine


def link(shop: Tables, plan: Plan, work: Work, operation: int) -> None:
    """Put an operation into its machine's sequence, where the order has it."""
    machine = shop.machine[plan.modes[operation]]
    before = last_on(shop, plan, machine, plan.place[operation])
    connect(plan, work, operation, plan.following[before])
    connect(plan, work, before, operation)


def relocate(shop: Tables, plan: Plan, work: Work, operation: int, mode: int, target: int, keep_others: bool) -> None:
    """Give an operation a mode, and take it to the place `target` in the order.

    Of the operations that it passes, its predecessors or successors are carried along. With `keep_others` those keep
    their places on their machines, and so carry along their neighbours there too.
    """
    size = len(plan.order)
    origin = plan.place[operation]
    # An operation that is passed is carried if one of these, which must stay on the side of the origin, is carried.
    if target > origin:
        direction = LATER
        job_neighbours = shop.before
        machine_neighbour = plan.previous
    else:
        direction = EARLIER
        job_neighbours = shop.after
        machine_neighbour = plan.following

    unlink(plan, work, operation)
    plan.modes[operation] = mode
    work.is_carried[operation] = True
    work.carried[0] = operation
    carried_count = 1

    # Pick up what must be carried. The others close ranks towards the origin.
    free_place = origin
    for place in range(origin + direction, target + direction, direction):
        other = plan.order[place]
        must_carry = keep_others and machine_neighbour[other] < size and work.is_carried[machine_neighbour[other]]
        for index in range(job_neighbours.starts[other], job_neighbours.starts[other + 1]):
            must_carry |= work.is_carried[job_neighbours.items[index]]
        if must_carry:
            work.is_carried[other] = True
            work.carried[carried_count] = other
            carried_count += 1
            if not keep_others:
                unlink(plan, work, other)
        else:
            plan.order[free_place] = other
            plan.place[other] = free_place
            free_place += direction

    # Put the carried ones down in the places that are left.
    for index in range(carried_count):
        other = work.carried[index]
        plan.order[free_place] = other
        plan.place[other] = free_place
        work.is_carried[other] = False
        free_place += direction

    # Link them from the earliest on, since each is linked behind one that must be linked already.
    for index in range(carried_count):
        if direction == LATER:
            other = work.carried[index]
        else:
            other = work.carried[carried_count - 1 - index]
        if other == operation or not keep_others:
            link(shop, plan, work, other)

    counters = work.counters
    counters[FIRST_CHANGED] = min(counters[FIRST_CHANGED], origin, target)
    counters[LAST_CHANGED] = max(counters[LAST_CHANGED], origin, target)
    counters[EFFORT] += RELOCATION_EFFORT + abs(target - origin) // PLACES_AN_EFFORT


# Times. In each layer an operation is either on time, or it is late and starts as in the layer below.


def changeover(shop: Tables, machine: int, before: int, after: int) -> int:
    """Return the time that the machine needs between two nodes."""
    time: int = shop.changeovers[shop.changeover_table[machine], shop.family[before], shop.family[after]]
    return time


def arrival(shop: Tables, plan: Plan, operation: int, layer: int) -> int:
    """Return when the operation's part is there: after its release, its predecessors and their waits."""
    first = shop.first_before[operation]  # most have no other, and this spares them the loop
    time: int = max(shop.release[operation], plan.end[first, layer] + shop.wait[first])
    for index in range(shop.before.starts[operation] + 1, signed(shop.before.starts[operation + 1])):
        other = shop.before.items[index]
        time = max(time, plan.end[other, layer] + shop.wait[other])
    return time


def update_ends_always_open(shop: Tables, plan: Plan, operation: int, mode: int, before: int, setup: int) -> bool:
    """Do `update_ends` on a machine without a calendar, where it follows `before` after a changeover of `setup`."""
    duration = shop.duration[mode]
    deviation = shop.deviation[mode]
    changed = False
    start_below = -NEVER
    for layer in range(plan.end.shape[1]):
        start = max(arrival(shop, plan, operation, layer), plan.end[before, layer] + setup)
        end = duration + max(start, start_below + deviation)
        changed |= end != plan.end[operation, layer]
        plan.end[operation, layer] = end
        start_below = start
    return changed


def update_ends_with_calendar(
    shop: Tables, hours: Hours, plan: Plan, operation: int, mode: int, before: int, setup: int
) -> bool:
    """Do `update_ends` on a machine with a calendar. Starts are on the machine's clock, where work simply adds up."""
    machine = shop.machine[mode]
    duration = shop.duration[mode]
    deviation = shop.deviation[mode]
    room = shop.room[mode]
    changed = False
    start_below = -NEVER
    for layer in range(plan.end.shape[1]):
        ready = max(arrival(shop, plan, operation, layer), plan.end[before, layer])
        changed_over = plan.clock[before, layer] + setup
        if room:
            ready = first_room(hours, machine, max(ready, time_at(hours, machine, changed_over)), room)
        start = max(clock_at(hours, machine, ready), changed_over)
        end_clock = duration + max(start, start_below + deviation)
        end = max(time_at(hours, machine, end_clock), ready)
        changed |= (end != plan.end[operation, layer]) | (end_clock != plan.clock[operation, layer])
        plan.end[operation, layer] = end
        plan.clock[operation, layer] = end_clock
        start_below = start
    return changed


def update_ends(shop: Tables, hours: Hours, plan: Plan, operation: int) -> bool:
    """Compute an operation's ends from those of all that it waits for. Return whether any has changed."""
    mode = plan.modes[operation]
    machine = shop.machine[mode]
    before = plan.previous[operation]
    setup = changeover(shop, machine, before, operation)
    if hours.is_always_open[machine]:
        return update_ends_always_open(shop, plan, operation, mode, before, setup)
    return update_ends_with_calendar(shop, hours, plan, operation, mode, before, setup)


# Costs. The search follows a smoothed *cost*, and keeps the plan with the best *value* of the objective itself.
# To smooth a maximum, all targets are moved by a `target_offset` that follows the record. For a sum that is 0.


def promise_of(shop: Tables, costs: Costs, plan: Plan, job: int) -> int:
    """Return when the job is complete in the top layer, which allows the whole budget."""
    top_layer = plan.end.shape[1] - 1
    promise = 0
    for index in range(costs.finals.starts[job], costs.finals.starts[job + 1]):
        final = costs.finals.items[index]
        promise = max(promise, plan.end[final, top_layer] + shop.wait[final])
    return promise


def cost_of(costs: Costs, controls: Controls, job: int, promise: int, target_offset: int) -> float:
    """Return the smoothed cost of this promise for the job."""
    time = relieved(costs.relief, promise)
    beyond = time - costs.target[job] - target_offset
    penalty = 0.0
    if beyond > 0:
        penalty = costs.rate[job] * beyond + costs.fine[job]
    return controls.promise_rate * time + penalty


def value_of(costs: Costs, controls: Controls, plan: Plan) -> int:
    """Return the objective itself, without what smooths it."""
    total = 0
    greatest = -NEVER
    for job in range(len(plan.promise)):
        if not costs.weight[job]:
            continue
        beyond = plan.promise[job] - costs.target[job]
        greatest = max(greatest, beyond)
        if beyond <= 0:
            continue
        if costs.fine[job]:  # late jobs are counted, however late they are
            total += costs.weight[job]
        else:
            total += costs.weight[job] * beyond
    if controls.is_sum:
        return total
    return greatest


def propagate(
    shop: Tables,
    hours: Hours,
    costs: Costs,
    plan: Plan,
    work: Work,
    controls: Controls,
    target_offset: int,
    give_up_rise: float,
) -> float:
    """Update the ends of all that is stale, and return by how much the cost has risen.

    The rise is infinite if the plan breaks a pin, or if the move is given up since it seems to pass `give_up_rise`.
    """
    counters = work.counters
    top_layer = plan.end.shape[1] - 1
    rise = 0.0
    guessed_rise = 0.0
    for place in range(counters[FIRST_CHANGED], len(plan.order)):
        operation = plan.order[place]
        if not work.is_stale[operation]:
            continue
        work.is_stale[operation] = False
        counters[STALE] -= 1
        counters[EFFORT] += 1

        pinned_after = shop.pinned_after[operation]
        if pinned_after != NOT_PINNED and pinned_after != plan.previous[operation]:
            return math.inf

        old_end = plan.end[operation, top_layer]
        if update_ends(shop, hours, plan, operation):
            make_stale(work, plan.following[operation])
            for index in range(shop.after.starts[operation], shop.after.starts[operation + 1]):
                make_stale(work, shop.after.items[index])

        job = shop.job[operation]
        guess = 0.0
        if costs.weight[job]:
            old_promise = plan.promise[job]
            old_cost = cost_of(costs, controls, job, old_promise, target_offset)
            may_be_final = operation >= costs.finals.items[costs.finals.starts[job]]
            if may_be_final:
                plan.promise[job] = promise_of(shop, costs, plan, job)
                rise += cost_of(costs, controls, job, plan.promise[job], target_offset) - old_cost
            else:
                # Its job is taken to shift as it does, but not by a whole night.
                shift = plan.end[operation, top_layer] - old_end
                shift = min(max(shift, -controls.longest_guess), controls.longest_guess)
                guess = cost_of(costs, controls, job, old_promise + shift, target_offset) - old_cost
        guessed_rise += guess - work.guess[job]
        work.guess[job] = guess
        if rise + guessed_rise > give_up_rise and place >= counters[LAST_CHANGED]:
            return math.inf
        if counters[STALE] == 0:
            break
    return rise


# Critical paths.


def draw_late_job(costs: Costs, plan: Plan, target_offset: int, random: Integers) -> int:
    """Return a random job: one that is beyond its target, unless as many draws as there are jobs find none."""
    job_count = len(plan.promise)
    job = draw(random, job_count)
    for _ in range(job_count):
        if costs.weight[job] and plan.promise[job] > costs.target[job] + target_offset:
            break
        job = draw(random, job_count)
    return job


def last_to_end(costs: Costs, plan: Plan, job: int) -> int:
    """Return that one of the job's final operations which ends last in the top layer."""
    top_layer = plan.end.shape[1] - 1
    finals = costs.finals
    last: int = finals.items[finals.starts[job]]
    for index in range(finals.starts[job] + 1, finals.starts[job + 1]):
        final = finals.items[index]
        if plan.end[final, top_layer] > plan.end[last, top_layer]:
            last = final
    return last


def trace_path(shop: Tables, costs: Costs, plan: Plan, work: Work, target_offset: int, random: Integers) -> None:
    """Fill `work.path` with the operations that set the promise of a random job, if possible one that is late.

    It pays no heed to calendars, since the path only guides the choice of moves.
    """
    size = len(plan.order)
    job = draw_late_job(costs, plan, target_offset, random)
    operation = last_to_end(costs, plan, job)
    layer = plan.end.shape[1] - 1
    length = 0
    while operation < size:
        work.path[length] = operation
        length += 1
        mode = plan.modes[operation]
        before = plan.previous[operation]
        setup = changeover(shop, shop.machine[mode], before, operation)

        # If the operation ends later by being late itself, the path goes on in the layer below.
        start = max(arrival(shop, plan, operation, layer), plan.end[before, layer] + setup)
        if layer > 0:
            start_below = max(arrival(shop, plan, operation, layer - 1), plan.end[before, layer - 1] + setup)
            if start_below + shop.deviation[mode] > start:
                layer -= 1

        # Go on to what it waits for longest. The draw breaks a tie between its machine and its job.
        latest = plan.end[before, layer] + setup + draw(random, 2)
        cause = size  # no operation: the path ends at the release
        if latest > shop.release[operation]:
            cause = before
        for index in range(shop.before.starts[operation], shop.before.starts[operation + 1]):
            other = shop.before.items[index]
            arrives = plan.end[other, layer] + shop.wait[other]
            if arrives >= latest:
                cause = other
                latest = arrives
        operation = cause
    work.counters[PATH_LENGTH] = length
    work.counters[EFFORT] += length


def along_machine(plan: Plan, operation: int, direction: int, count: int) -> int:
    """Return the operation that is so many places further along the machine, or the last that there is."""
    if direction == LATER:
        neighbour = plan.following
    else:
        neighbour = plan.previous
    for _ in range(count):
        if neighbour[operation] < len(plan.order):
            operation = neighbour[operation]
    return signed(operation)


def draw_from_path(plan: Plan, work: Work, direction: int, random: Integers) -> int:
    """Return an operation of the traced path: if possible one whose next on the machine, this way, is on it too."""
    length = work.counters[PATH_LENGTH]
    index = 0
    for _ in range(DRAWS_FROM_PATH):
        index = draw(random, length)
        beside = index - direction  # the path runs backwards in time
        if 0 <= beside < length and work.path[beside] == along_machine(plan, work.path[index], direction, 1):
            break
    operation: int = work.path[index]
    return operation


# Moves. Each is first proposed as a list of relocations, and then made.


def propose(work: Work, operation: int, mode: int, place: int) -> None:
    """Add a relocation to the move at hand. A place beyond either end of the order stands for that end."""
    last_place = len(work.carried) - 1
    row = work.counters[RELOCATIONS]
    work.relocations[row, OPERATION] = operation
    work.relocations[row, MODE] = mode
    work.relocations[row, PLACE] = min(max(place, 0), last_place)
    work.counters[RELOCATIONS] += 1


def propose_job_shift(shop: Tables, costs: Costs, plan: Plan, work: Work, operation: int, random: Integers) -> None:
    """Propose to shift the operation's job, or its part before or after it, by a few operations on each machine."""
    job = shop.job[operation]
    direction = draw_direction(random)
    part = draw(random, PARTS)
    first = max(costs.first_operation[job], operation - LONGEST_SHIFT)
    last = min(costs.first_operation[job + 1] - 1, operation + LONGEST_SHIFT)
    if part == FROM_HERE:
        first = operation
    elif part == UP_TO_HERE:
        last = operation

    # To pass one operation on each machine is to pass about as many places as there are machines.
    machine_count = len(shop.changeover_table)
    base_distance = chance(random) * 2 * machine_count
    distance = 1 + int(base_distance * a_few(random))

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
    count = a_few(random) - draw(random, 2)
    return along_machine(plan, other, direction, count)


def draw_place_by_family(shop: Tables, plan: Plan, operation: int, other: int, random: Integers) -> int:
    """Return a place next to an operation of the same family, which is looked for along the machine from `other`."""
    direction = draw_direction(random)
    for _ in range(FAMILY_REACH):
        if other == operation or shop.family[other] != shop.family[operation]:
            other = along_machine(plan, other, direction, 1)
    just_before: int = plan.place[other]
    if just_before > plan.place[operation]:  # the other moves up when the operation leaves its place
        just_before -= 1
    return just_before + draw(random, 2)


def propose_machine_change(shop: Tables, plan: Plan, work: Work, operation: int, kind: int, random: Integers) -> None:
    """Propose a move of the kind `SWITCH`, `EXCHANGE` or `JOIN`."""
    origin = plan.place[operation]
    mode = draw_mode(shop, plan, operation, kind == JOIN, random)
    other = draw_nearby(shop, plan, operation, shop.machine[mode], random)
    found_none = other >= len(plan.order)
    if found_none or (kind == SWITCH and draw(random, STAY_IN_PLACE_ONE_IN) == 0):
        propose(work, operation, mode, origin)
    elif kind == JOIN:
        propose(work, operation, mode, draw_place_by_family(shop, plan, operation, other, random))
    else:
        propose(work, operation, mode, plan.place[other])
        if kind == EXCHANGE:
            machine_left = shop.machine[plan.modes[operation]]
            for other_mode in range(shop.first_mode[other], shop.first_mode[other + 1]):
                if shop.machine[other_mode] == machine_left:
                    propose(work, other, other_mode, origin)


def draw_kind(controls: Controls, random: Integers) -> int:
    """Return a kind of move, by their odds."""
    drawn = chance(random)
    kind = 0
    while drawn > controls.cumulative_odds[kind]:
        kind += 1
    return kind


def make_move(
    shop: Tables, costs: Costs, plan: Plan, work: Work, operation: int, kind: int, direction: int, random: Integers
) -> None:
    """Change the plan at random around an operation. Some moves find nothing to do.

    An operation that has only one mode slides in place of a switch or an exchange. A slide goes in `direction`.
    """
    work.counters[RELOCATIONS] = 0
    mode_count = shop.first_mode[operation + 1] - shop.first_mode[operation]
    if kind == SHIFT_JOB:
        propose_job_shift(shop, costs, plan, work, operation, random)
    elif kind == JOIN or (kind != SLIDE and mode_count > 1):
        propose_machine_change(shop, plan, work, operation, kind, random)
    else:
        other = along_machine(plan, operation, direction, a_few(random))
        propose(work, operation, signed(plan.modes[operation]), plan.place[other])

    keep_others = kind != SHIFT_JOB and draw(random, 2) == 0
    for row in range(work.counters[RELOCATIONS]):
        moved = work.relocations[row, OPERATION]
        mode = work.relocations[row, MODE]
        place = work.relocations[row, PLACE]
        if mode != plan.modes[moved] or place != plan.place[moved]:
            relocate(shop, plan, work, moved, mode, place, keep_others)


# The search.


def copy_changes(shop: Tables, source: Plan, copy: Plan, work: Work) -> None:
    """Make `copy` equal to `source` again, to keep a move or to undo it. Then nothing is touched or stale."""
    size = len(copy.order)
    counters = work.counters
    for place in range(counters[FIRST_CHANGED], counters[LAST_CHANGED] + 1):
        operation = source.order[place]
        copy.order[place] = operation
        copy.place[operation] = place

    for index in range(counters[TOUCHED]):
        node = work.touched[index]
        work.is_touched[node] = False
        copy.following[node] = source.following[node]
        if node < size:
            work.is_stale[node] = False
            copy.modes[node] = source.modes[node]
            copy.previous[node] = source.previous[node]
            job = shop.job[node]
            copy.promise[job] = source.promise[job]
            work.guess[job] = 0
            for layer in range(copy.end.shape[1]):
                copy.end[node, layer] = source.end[node, layer]
                copy.clock[node, layer] = source.clock[node, layer]

    counters[TOUCHED] = 0
    counters[STALE] = 0
    counters[FIRST_CHANGED] = size
    counters[LAST_CHANGED] = -1


def sort_by_time(trial: Plan, kept: Plan) -> None:
    """Sort both orders by nominal end. Places then stand for times, and a move meets the work that is near it."""
    # Insertion sort suits an order that is nearly sorted. It is stable too, so none passes what it waits for.
    order = trial.order
    for unsorted in range(1, len(order)):
        operation = order[unsorted]
        place = unsorted
        while place > 0 and trial.end[order[place - 1], 0] > trial.end[operation, 0]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = operation

    for place in range(len(order)):
        operation = order[place]
        kept.order[place] = operation
        trial.place[operation] = place
        kept.place[operation] = place


def load(shop: Tables, plan: Plan, work: Work) -> None:
    """Link a plan that has only its order and its modes, and make all of it stale."""
    size = len(plan.order)
    none = len(plan.previous) - 1
    machine_count = len(shop.changeover_table)
    for machine in range(machine_count):
        connect(plan, work, size + machine, none)

    for place in range(size - 1, -1, -1):
        operation = plan.order[place]
        plan.place[operation] = place
        machine_start = size + shop.machine[plan.modes[operation]]
        connect(plan, work, operation, plan.following[machine_start])
        connect(plan, work, machine_start, operation)

    work.counters[FIRST_CHANGED] = 0
    work.counters[LAST_CHANGED] = size - 1
    work.counters[EFFORT] = 0


def draw_allowed_rise(controls: Controls, effort_spent: int, random: Integers) -> float:
    """Return by how much the next move may raise the cost, by Metropolis's rule under geometric cooling."""
    progress = effort_spent / controls.effort
    temperature: float = controls.hot * (controls.cold / controls.hot) ** progress
    return -temperature * math.log(chance(random))


def anneal(
    shop: Tables,
    hours: Hours,
    costs: Costs,
    trial: Plan,
    kept: Plan,
    work: Work,
    best_modes: Indices,
    best_order: Indices,
    controls: Controls,
    random: Integers,
    stop: Integers,
) -> int:
    """Search on from the order and the modes in `trial`, and return the best value on the way.

    The plan with that value is left in `best_modes` and `best_order`, and the one at which the search ended in `trial`.
    Another thread can end the search by setting `stop[0]`.
    """
    size = len(trial.order)
    counters = work.counters

    # Loading counts as the first move, which is accepted at any cost.
    load(shop, trial, work)
    allowed_rise = math.inf
    give_up_rise = math.inf
    record = NEVER
    target_offset = 0
    moves_left_on_path = 0
    next_sort = 0
    while True:
        # Keep the last move, or undo it.
        rise = propagate(shop, hours, costs, trial, work, controls, target_offset, give_up_rise)
        if rise <= allowed_rise:
            copy_changes(shop, trial, kept, work)
            moves_left_on_path -= ACCEPTED_COUNTS_AS
            value = value_of(costs, controls, trial)
            if value < record:
                record = value
                if not controls.is_sum:
                    target_offset = record - controls.band
                for index in range(size):
                    best_modes[index] = trial.modes[index]
                    best_order[index] = trial.order[index]
        else:
            copy_changes(shop, kept, trial, work)
            moves_left_on_path -= 1
        if counters[EFFORT] >= controls.effort or record <= controls.bound or stop[0]:
            return record

        # Renew what guides the moves.
        if counters[EFFORT] >= next_sort:
            sort_by_time(trial, kept)
            next_sort = counters[EFFORT] + SORT_EVERY * size
        if moves_left_on_path <= 0:
            trace_path(shop, costs, trial, work, target_offset, random)
            moves_left_on_path = min(counters[PATH_LENGTH], MOVES_A_PATH)

        # Make the next move.
        direction = draw_direction(random)
        if chance(random) < controls.critical_share:
            operation = draw_from_path(trial, work, direction, random)
        else:
            operation = draw(random, size)
        kind = draw_kind(controls, random)
        make_move(shop, costs, trial, work, operation, kind, direction, random)
        counters[EFFORT] += MOVE_EFFORT

        allowed_rise = draw_allowed_rise(controls, counters[EFFORT], random)
        give_up_rise = allowed_rise + controls.give_up_margin
