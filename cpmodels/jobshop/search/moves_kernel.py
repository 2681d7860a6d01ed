"""The moves of the searches that decide one order of all operations. A kernel: see `runtime.compiled`."""

from typing import NamedTuple

from cpmodels.core.arrays import Floats
from cpmodels.jobshop.search.anneal_tables import Costs, Tables
from cpmodels.jobshop.search.crew_tables import (
    ANYONE,
    NO_OPERATION,
    Plan,
    Staff,
    Work,
)

# Each move gets one row of random numbers from 0 to 1. These are its columns.
KIND = 0
IS_CRITICAL = 1
WHICH = 2
DIRECTION = 3
AMOUNT = 4
SECOND_AMOUNT = 5
RISE = 6
DRAWS = 7

# The kinds of move.
SLIDE = 0  # an operation goes some places earlier or later
OVERTAKE = 1  # it changes places with the one that it waits for
SWITCH = 2  # it takes another mode
WISH = 3  # it asks for somebody, or stops asking
SHIFT_JOB = 4  # its job goes earlier or later
KINDS = 5

LONGEST_SHIFT = 20  # a shift takes at most so many of the job's operations on either side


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


def shift_job(shop: Tables, costs: Costs, plan: Plan, work: Work, operation: int, places: int) -> Span:
    """Take the operation's job so many places later. The operation in front goes first, and so carries none."""
    job = shop.job[operation]
    first = max(costs.first_operation[job], operation - LONGEST_SHIFT)
    last = min(costs.first_operation[job + 1] - 1, operation + LONGEST_SHIFT)
    changed = Span(len(plan.order), 0)
    for index in range(last - first + 1):
        other = first + index if places < 0 else last - index
        span = relocate(shop, plan, work, other, plan.place[other] + places)
        changed = Span(min(changed.first, span.first), max(changed.last, span.last))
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


def make_move(
    shop: Tables, staff: Staff, costs: Costs, plan: Plan, work: Work, operation: int, kind: int, draws: Floats
) -> Span:
    """Change the plan around an operation. Where a kind of move finds nothing to do, the operation slides."""
    place = plan.place[operation]
    mode = plan.modes[operation]
    cause = plan.cause[operation]
    if kind == SHIFT_JOB:
        return shift_job(shop, costs, plan, work, operation, 2 * distance(shop, draws))
    if kind == OVERTAKE and cause != NO_OPERATION and shop.job[cause] != shop.job[operation]:
        if draws[DIRECTION] < 0.5:
            return relocate(shop, plan, work, operation, plan.place[cause])
        return relocate(shop, plan, work, cause, place)
    if kind == SWITCH and shop.first_mode[operation + 1] - shop.first_mode[operation] > 1:
        switch_mode(shop, plan, operation, draws)
        reach = len(shop.changeover_table)
        return relocate(shop, plan, work, operation, place + int((2 * draws[DIRECTION] - 1) ** 3 * 2 * reach))
    if kind == WISH and staff.first_role[mode + 1] > staff.first_role[mode]:
        change_wish(staff, plan, operation, draws)
        return Span(place, place)
    plan.wishes[operation, :] = ANYONE
    return relocate(shop, plan, work, operation, place + distance(shop, draws))


def sort_by_time(plan: Plan) -> Span:
    """Sort the order by when the runs begin. The sort is stable, so that none passes what it waits for."""
    order = plan.order
    for unsorted in range(1, len(order)):
        operation = order[unsorted]
        place = unsorted
        while place > 0 and plan.begins[order[place - 1]] > plan.begins[operation]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = operation
    for place in range(len(order)):
        plan.place[order[place]] = place
    return Span(0, len(order) - 1)
