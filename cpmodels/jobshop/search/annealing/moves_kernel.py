"""The moves of the searches that decide one order of all operations. A kernel: see `runtime.compiled`."""

import math
from typing import NamedTuple

from cpmodels.jobshop.search.annealing.anneal_tables import Costs, Tables
from cpmodels.jobshop.search.annealing.crew_tables import (
    ANYONE,
    NO_OPERATION,
    Plan,
    Staff,
    Work,
)
from cpmodels.jobshop.search.annealing.lot_tables import APART, IF_THERE, JOIN, MATE
from cpmodels.runtime.arrays import Floats
from cpmodels.runtime.compiled import not_inlined

# Each move gets one row of random numbers from 0 to 1. These are its columns.
KIND = 0
IS_CRITICAL = 1
WHICH = 2
DIRECTION = 3
AMOUNT = 4
SECOND_AMOUNT = 5
THIRD_AMOUNT = 6
RISE = 7
DRAWS = 8

# The kinds of move.
SLIDE = 0  # an operation goes some places earlier or later
OVERTAKE = 1  # it changes places with the one that it waits for
SWITCH = 2  # it takes another mode
WISH = 3  # it asks for somebody, or stops asking
SHIFT_JOB = 4  # its job goes earlier or later
REGROUP = 5  # some operation leaves its oven's run, or joins another, alone or with its mates
PASS = 6  # it passes a few others on its machine
EXCHANGE = 7  # it changes machines with another
JOIN_FAMILY = 8  # it goes next to one of its family
PULL = 9  # it goes to any place behind its predecessors, on any of its machines
KINDS = 10

LONGEST_SHIFT = 20  # a shift takes at most so many of the job's operations on either side
FAMILY_REACH = 8  # a family is looked for among so many operations of a machine
SPLIT_SHARE = 0.15  # of the regroupings of an operation that has a mate
MERGE_SHARE = 0.2  # likewise
MOST_PASSED = 6  # a regrouping passes over at most so many operations that it could join


class Span(NamedTuple):
    """The first and the last place in the order that a move has changed."""

    first: int
    last: int


def relocate(shop: Tables, plan: Plan, work: Work, operation: int, target: int) -> Span:
    """Take an operation to a place in the order, with those of its predecessors or successors that it would pass."""
    origin = plan.place[operation]
    target = min(max(target, 0), len(plan.order) - 1)
    direction = 1
    neighbours = shop.before
    if target < origin:
        direction = -1
        neighbours = shop.after
    work.is_carried[operation] = True
    work.carried[0] = operation
    carried_count = 1
    free_place = origin
    for place in range(origin + direction, target + direction, direction):
        other = plan.order[place]
        for index in range(neighbours.starts[other], neighbours.starts[other + 1]):
            work.is_carried[other] |= work.is_carried[neighbours.items[index]]
        if work.is_carried[other]:
            work.carried[carried_count] = other
            carried_count += 1
        else:
            plan.order[free_place] = other
            plan.place[other] = free_place
            free_place += direction
    for other in work.carried[:carried_count]:
        plan.order[free_place] = other
        plan.place[other] = free_place
        work.is_carried[other] = False
        free_place += direction
    return Span(min(origin, target), max(origin, target))


def distance(shop: Tables, draws: Floats) -> int:
    """Return a number of places to go, which is mostly about as many as there are machines, and now and then far."""
    machine_count = len(shop.changeover_table)
    places: int = 1 + int(draws[AMOUNT] * machine_count / (1.01 - draws[SECOND_AMOUNT]) ** 0.7)
    if draws[DIRECTION] < 0.5:
        return -places
    return places


def both(one: Span, other: Span) -> Span:
    return Span(min(one.first, other.first), max(one.last, other.last))


def along_machine(shop: Tables, plan: Plan, place: int, machine: int, direction: int, count: int) -> int:
    """Return the machine's `count`-th operation up or down from a place, or its furthest, or `NO_OPERATION`."""
    found = NO_OPERATION
    place += direction
    while count > 0 and 0 <= place < len(plan.order):
        if shop.machine[plan.modes[plan.order[place]]] == machine:
            found = plan.order[place]
            count -= 1
        place += direction
    return found


def a_few(draw: float) -> int:
    """Return 1 half of the time, 2 a quarter of the time, and so on."""
    return 1 - int(math.log2(1 - draw))


def direction_of(draws: Floats) -> int:
    return -1 if draws[DIRECTION] < 0.5 else 1


def shift_job(shop: Tables, costs: Costs, plan: Plan, work: Work, operation: int, draws: Floats) -> Span:
    """Shift the operation's job, or its part before or after it. The one in front goes first, and so carries none."""
    places = 2 * distance(shop, draws)
    job = shop.job[operation]
    first = max(costs.first_operation[job], operation - LONGEST_SHIFT)
    last = min(costs.first_operation[job + 1] - 1, operation + LONGEST_SHIFT)
    if draws[THIRD_AMOUNT] < 0.25:
        first = operation
    elif draws[THIRD_AMOUNT] < 0.5:
        last = operation
    changed = Span(len(plan.order), 0)
    for index in range(last - first + 1):
        other = first + index if places < 0 else last - index
        plan.joins[other] = IF_THERE
        span = relocate(shop, plan, work, other, plan.place[other] + places)
        changed = both(changed, span)
    return changed


def switch_mode(shop: Tables, plan: Plan, operation: int, draws: Floats) -> None:
    """Give the operation the quicker of two other modes."""
    first_mode = shop.first_mode[operation]
    count = shop.first_mode[operation + 1] - first_mode
    present = plan.modes[operation] - first_mode
    one = first_mode + (present + 1 + int(draws[AMOUNT] * (count - 1))) % count
    other = first_mode + (present + 1 + int(draws[SECOND_AMOUNT] * (count - 1))) % count
    plan.modes[operation] = one if shop.duration[one] <= shop.duration[other] else other


def change_wish(staff: Staff, plan: Plan, operation: int, draws: Floats) -> None:
    """Drop the wish for one of the operation's roles, or make one if there is none."""
    first_role = staff.first_role[plan.modes[operation]]
    index = int(draws[AMOUNT] * (staff.first_role[plan.modes[operation] + 1] - first_role))
    first_choice = staff.first_choice[first_role + index]
    count = staff.first_choice[first_role + index + 1] - first_choice
    if plan.wishes[operation, index] == ANYONE:
        plan.wishes[operation, index] = staff.choices[first_choice + int(draws[SECOND_AMOUNT] * count)]
    else:
        plan.wishes[operation, index] = ANYONE


def mode_in(shop: Tables, operation: int, machine: int) -> int:
    """Return the operation's mode on the machine, or -1 if it has none."""
    for mode in range(shop.first_mode[operation], shop.first_mode[operation + 1]):
        if shop.machine[mode] == machine:
            return mode
    return -1


def exchange(shop: Tables, plan: Plan, work: Work, operation: int, draws: Floats) -> Span:
    """Give the operation another machine, and one that runs there at about that time its own, if that can use it."""
    origin = plan.place[operation]
    machine_left = shop.machine[plan.modes[operation]]
    switch_mode(shop, plan, operation, draws)
    machine = shop.machine[plan.modes[operation]]
    other = along_machine(shop, plan, origin, machine, direction_of(draws), a_few(draws[THIRD_AMOUNT]))
    if other == NO_OPERATION:
        return Span(origin, origin)
    changed = relocate(shop, plan, work, operation, plan.place[other])
    mode = mode_in(shop, other, machine_left)
    if mode < 0:
        return changed
    plan.modes[other] = mode
    return both(changed, relocate(shop, plan, work, other, origin))


def join_family(shop: Tables, plan: Plan, work: Work, operation: int, draws: Floats) -> Span:
    """Take the operation next to one of its family, on any of its machines."""
    origin = plan.place[operation]
    first_mode = shop.first_mode[operation]
    plan.modes[operation] = first_mode + int(draws[AMOUNT] * (shop.first_mode[operation + 1] - first_mode))
    machine = shop.machine[plan.modes[operation]]
    other = along_machine(shop, plan, origin, machine, direction_of(draws), a_few(draws[THIRD_AMOUNT]))
    for _ in range(FAMILY_REACH):
        if other == NO_OPERATION:
            break
        if shop.family[other] == shop.family[operation]:
            just_before = plan.place[other] - (plan.place[other] > origin)
            return relocate(shop, plan, work, operation, just_before + (draws[SECOND_AMOUNT] < 0.5))
        other = along_machine(shop, plan, plan.place[other], machine, direction_of(draws), 1)
    return Span(origin, origin)


def pull(shop: Tables, plan: Plan, work: Work, operation: int, draws: Floats) -> Span:
    """Take the operation to any earlier place that its predecessors allow, and most often to one of the first."""
    first_mode = shop.first_mode[operation]
    plan.modes[operation] = first_mode + int(draws[AMOUNT] * (shop.first_mode[operation + 1] - first_mode))
    plan.joins[operation] = IF_THERE
    plan.wishes[operation, :] = ANYONE
    first = 0
    for index in range(shop.before.starts[operation], shop.before.starts[operation + 1]):
        first = max(first, plan.place[shop.before.items[index]] + 1)
    return relocate(
        shop, plan, work, operation, first + int(draws[SECOND_AMOUNT] ** 2 * (plan.place[operation] - first))
    )


def nearby_host(shop: Tables, staff: Staff, plan: Plan, operation: int, draws: Floats) -> int:
    """Return an operation in an oven, some way up or down the order, that this one could be with; or else itself."""
    lots = staff.lots
    direction = direction_of(draws)
    to_pass = int(draws[AMOUNT] ** 2 * MOST_PASSED)
    host = operation
    place = plan.place[operation] + direction
    while 0 <= place < len(plan.order) and to_pass >= 0:
        other = plan.order[place]
        oven = shop.machine[plan.modes[other]]
        if lots.capacity[oven] and lots.recipe[other] == lots.recipe[operation] and mode_in(shop, operation, oven) >= 0:
            host = other
            to_pass -= 1
        place += direction
    return host


@not_inlined
def regroup(shop: Tables, staff: Staff, plan: Plan, work: Work, draws: Floats) -> Span:
    """Split an oven's run before some operation; or take that to another run, perhaps with the members before it."""
    for_ovens = staff.lots.for_ovens
    operation = for_ovens[int(draws[WHICH] * len(for_ovens))]
    changed = Span(plan.place[operation], plan.place[operation])
    if plan.runs[operation, MATE] != NO_OPERATION and draws[SECOND_AMOUNT] < SPLIT_SHARE:
        plan.joins[operation] = APART
        return changed
    host = nearby_host(shop, staff, plan, operation, draws)
    while operation not in (host, NO_OPERATION):
        mode = mode_in(shop, operation, shop.machine[plan.modes[host]])
        if mode < 0:
            break
        plan.modes[operation] = mode
        plan.joins[operation] = JOIN
        behind_host = plan.place[host] + (plan.place[host] < plan.place[operation])
        span = relocate(shop, plan, work, operation, behind_host)
        changed = both(changed, span)
        if draws[SECOND_AMOUNT] < 1 - MERGE_SHARE:
            break
        operation = plan.runs[operation, MATE]
    return changed


@not_inlined
def make_move(
    shop: Tables, staff: Staff, costs: Costs, plan: Plan, work: Work, operation: int, kind: int, draws: Floats
) -> Span:
    """Change the plan around an operation. Where a kind of move finds nothing to do, the operation slides."""
    place = plan.place[operation]
    mode = plan.modes[operation]
    cause = plan.cause[operation]
    if kind == REGROUP:
        return regroup(shop, staff, plan, work, draws)
    if kind == SHIFT_JOB:
        return shift_job(shop, costs, plan, work, operation, draws)
    if kind == OVERTAKE and cause != NO_OPERATION and shop.job[cause] != shop.job[operation]:
        if draws[DIRECTION] < 0.5:
            return relocate(shop, plan, work, operation, plan.place[cause])
        return relocate(shop, plan, work, cause, place)
    if kind == SWITCH and shop.first_mode[operation + 1] - shop.first_mode[operation] > 1:
        switch_mode(shop, plan, operation, draws)
        reach = len(shop.changeover_table)
        return relocate(shop, plan, work, operation, place + int((2 * draws[DIRECTION] - 1) ** 3 * 2 * reach))
    if kind == EXCHANGE and shop.first_mode[operation + 1] - shop.first_mode[operation] > 1:
        return exchange(shop, plan, work, operation, draws)
    if kind == PULL:
        return pull(shop, plan, work, operation, draws)
    if kind == JOIN_FAMILY:
        return join_family(shop, plan, work, operation, draws)
    if kind == PASS:
        other = along_machine(shop, plan, place, shop.machine[mode], direction_of(draws), a_few(draws[AMOUNT]))
        if other != NO_OPERATION:
            return relocate(shop, plan, work, operation, plan.place[other])
    if kind == WISH and staff.first_role[mode + 1] > staff.first_role[mode]:
        change_wish(staff, plan, operation, draws)
        return Span(place, place)
    plan.wishes[operation, :] = ANYONE
    plan.joins[operation] = IF_THERE
    return relocate(shop, plan, work, operation, place + distance(shop, draws))


@not_inlined
def sort_by_time(shop: Tables, plan: Plan) -> Span:
    """Sort the order by when the runs begin. The sort is stable, and none passes a predecessor."""
    order = plan.order
    for place in range(len(order) - 1, -1, -1):  # a run begins when its last member is there
        operation = order[place]
        mate = plan.runs[operation, MATE]
        if mate == NO_OPERATION:
            plan.joins[operation] = IF_THERE
        else:
            plan.joins[operation] = JOIN
            plan.begins[mate] = plan.begins[operation]
    for unsorted in range(1, len(order)):
        operation = order[unsorted]
        for index in range(shop.before.starts[operation], shop.before.starts[operation + 1]):
            plan.begins[operation] = max(plan.begins[operation], plan.begins[shop.before.items[index]])
        place = unsorted
        while place > 0 and plan.begins[order[place - 1]] > plan.begins[operation]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = operation
    for place in range(len(order)):
        plan.place[order[place]] = place
    return Span(0, len(order) - 1)


def copy_choices(source: Plan, copy: Plan, changed: Span) -> None:
    """Make `copy` equal to `source` in all that a move may have changed at these places."""
    for place in range(changed.first, changed.last + 1):
        operation = source.order[place]
        copy.order[place] = operation
        copy.place[operation] = place
        copy.modes[operation] = source.modes[operation]
        copy.joins[operation] = source.joins[operation]
        copy.begins[operation] = source.begins[operation]
        for role in range(source.wishes.shape[1]):
            copy.wishes[operation, role] = source.wishes[operation, role]
