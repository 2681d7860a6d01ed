"""A plan to start annealing from, by booking the most pressing operation again and again.

A kernel: see `runtime.compiled`. Here `work.path` holds by operation how many predecessors are not booked, or -1 once
it is booked itself. A machine's start has the machine's last work as its `previous` node.
"""

import math
from typing import NamedTuple

from cpmodels.jobshop.search.annealing.anneal_tables import NO_OPERATION, Tables, signed
from cpmodels.jobshop.search.annealing.booking_kernel import book
from cpmodels.jobshop.search.annealing.crew_kernel import occupy
from cpmodels.jobshop.search.annealing.crew_tables import Staff
from cpmodels.jobshop.search.annealing.hours_tables import Hours
from cpmodels.jobshop.search.annealing.lot_tables import Lots
from cpmodels.jobshop.search.annealing.order_kernel import dismiss_crew
from cpmodels.jobshop.search.annealing.plan_arrays import Plan, Work
from cpmodels.jobshop.search.annealing.rows_kernel import arrival, changeover_before, first_part, no_node
from cpmodels.runtime.arrays import Floats, Integers

CANDIDATES = 60  # at most so many bookings are tried for each place


class Priorities(NamedTuple):
    """How dispatching chooses. Each operation counts as if it could begin sooner by its `lead`.

    Attributes:
        lead, slack_until, shortest: by operation: its lead with no slack, when that is so, and its least duration.
        slack_rate: what each step of slack takes off the lead.
        waste_rate: what each step of a changeover, or of a slower mode, takes off it.
        worst_share: how much the times with the whole budget count, against those with nothing late.
        by_lead: the operations, the greatest lead first.
        fixed_count: so many places of the order stay as they are, since they hold pinned work or are settled.
    """

    lead: Floats
    slack_until: Floats
    shortest: Integers
    slack_rate: float
    waste_rate: float
    worst_share: float
    by_lead: Integers
    fixed_count: int


def expected(priorities: Priorities, on_time: int, worst: int) -> float:
    """Return a mean of a time with nothing late, and the same with the whole budget."""
    return on_time + priorities.worst_share * (worst - on_time)


def put_last(shop: Tables, plan: Plan, operation: int, mode: int) -> None:
    """Give the operation a mode, behind all that is booked on that machine."""
    machine = shop.machine[mode]
    plan.modes[operation] = mode
    plan.previous[operation] = plan.previous[len(plan.order) + machine]
    if shop.is_unlimited[machine]:
        plan.previous[operation] = no_node(plan)


def soonest_start(shop: Tables, lots: Lots | None, plan: Plan, priorities: Priorities, operation: int) -> float:
    """Return a time before which the operation cannot begin, where it has been put."""
    mode = signed(plan.modes[operation])
    top_layer = plan.times.shape[1] - 1
    on_time = arrival(shop, lots, plan, operation, first_part(lots, mode), signed(0))
    worst = arrival(shop, lots, plan, operation, first_part(lots, mode), top_layer)
    if lots is not None and lots.capacity[shop.machine[mode]]:
        return expected(priorities, on_time, worst)
    before = plan.previous[operation]
    return expected(priorities, max(on_time, plan.times[before, 0]), max(worst, plan.times[before, top_layer]))


def soonest_crew(staff: Staff, plan: Plan, work: Work, priorities: Priorities, mode: int) -> float:
    """Return a time before which no crew is free for this mode's run."""
    top_layer = plan.times.shape[1] - 1
    time = 0.0
    for role in range(staff.first_role[mode], staff.first_role[mode + 1]):
        if staff.in_run[role] and staff.width[role]:
            first_free = math.inf
            for choice in range(staff.first_choice[role], staff.first_choice[role + 1]):
                row = work.freed_by[staff.members[staff.choices[choice], 0]]
                first_free = min(first_free, expected(priorities, plan.times[row, 0], plan.times[row, top_layer]))
            time = max(time, first_free)
    return time


def score_of(shop: Tables, plan: Plan, priorities: Priorities, operation: int) -> float:
    """Return when an operation that has just been booked begins, less its lead. The least goes first."""
    duration = shop.duration[plan.modes[operation]]
    begins = expected(priorities, plan.times[operation, 0], plan.times[operation, plan.times.shape[1] - 1]) - duration
    slack = max(0.0, priorities.slack_until[operation] - begins)
    waste = changeover_before(shop, plan, operation) + duration - priorities.shortest[operation]
    score: float = begins - priorities.lead[operation] + priorities.slack_rate * slack + priorities.waste_rate * waste
    return score


def most_pressing(
    shop: Tables,
    hours: Hours,
    staff: Staff,
    lots: Lots | None,
    plan: Plan,
    work: Work,
    priorities: Priorities,
    place: int,
) -> tuple[int, int]:
    """Return the operation and the mode with the least score at this place."""
    best = (NO_OPERATION, 0)
    least = math.inf
    tries = 0
    for operation in priorities.by_lead:
        if work.path[operation] != 0:
            continue
        plan.place[operation] = place
        for mode in range(shop.first_mode[operation], shop.first_mode[operation + 1]):
            put_last(shop, plan, operation, mode)
            too_late = least + priorities.lead[operation]
            if soonest_crew(staff, plan, work, priorities, mode) - shop.setup[mode] >= too_late:
                continue
            if soonest_start(shop, lots, plan, priorities, operation) >= too_late:
                continue
            dismiss_crew(plan, operation)
            if not book(shop, hours, staff, lots, plan, work, operation):
                continue
            tries += 1
            score = score_of(shop, plan, priorities, operation)
            if score < least:
                least = score
                best = (operation, mode)
        plan.place[operation] = len(plan.order)
        if tries >= CANDIDATES:
            break
    return best


def dispatch(
    shop: Tables, hours: Hours, staff: Staff, lots: Lots | None, plan: Plan, work: Work, priorities: Priorities
) -> bool:
    """Give the plan new choices, but for its first places. Return whether all could be booked."""
    size = len(plan.order)
    for machine_start in range(size, no_node(plan)):
        plan.previous[machine_start] = machine_start
    for operation in range(size):
        plan.place[operation] = size
        work.path[operation] = shop.before.starts[operation + 1] - shop.before.starts[operation]
    for place in range(size):
        operation = signed(plan.order[place])
        mode = signed(plan.modes[operation])
        if place >= priorities.fixed_count:
            operation, mode = most_pressing(shop, hours, staff, lots, plan, work, priorities, place)
            if operation == NO_OPERATION:
                return False
            dismiss_crew(plan, operation)
        plan.order[place] = operation
        plan.place[operation] = place
        put_last(shop, plan, operation, mode)
        if not book(shop, hours, staff, lots, plan, work, operation):
            return False
        plan.following[plan.previous[operation]] = operation
        plan.previous[size + shop.machine[mode]] = operation
        occupy(staff, plan, work, operation)
        work.path[operation] = -1
        for index in range(shop.after.starts[operation], shop.after.starts[operation + 1]):
            work.path[shop.after.items[index]] -= 1
    return True
