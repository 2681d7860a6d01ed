"""Who does an operation. A kernel: see `runtime.compiled`. `crew_tables` explains the arrays.

A plan keeps its crews. Booking fills only the roles that a move has left open, and so the move stays local.
People have no linked lists: `Work.freed_by` follows them along the order.
"""

from typing import NamedTuple

from cpmodels.jobshop.data.people import NOBODY
from cpmodels.jobshop.search.annealing.anneal_tables import NEVER, NO_OPERATION, signed
from cpmodels.jobshop.search.annealing.crew_tables import NO_HOURS, Staff
from cpmodels.jobshop.search.annealing.hours_kernel import finish
from cpmodels.jobshop.search.annealing.hours_tables import Hours
from cpmodels.jobshop.search.annealing.plan_arrays import RUN_CALENDAR, SETUP_CALENDAR, Plan, Work
from cpmodels.jobshop.search.annealing.rows_kernel import no_node, setup_row
from cpmodels.runtime.arrays import Flags

UNKNOWN = -1  # in place of a row


class Shared(NamedTuple):
    """The calendars that a machine shares with the crew so far, for each stage."""

    setup: int
    run: int


def deciding_layer(plan: Plan) -> int:
    """Return the layer by whose times crews are picked. Its delays keep work away from a shift's end."""
    return int(plan.times.shape[1] - 1) // 2


def shared_with(staff: Staff, shared: Shared, role: int, resource: int) -> Shared:
    """Return the calendars that are left if the resource fills the role."""
    setup, run = shared
    if staff.in_setup[role] and setup != NO_HOURS:
        setup = staff.shared[setup, resource]
    if staff.in_run[role]:
        run = staff.shared[run, resource]
    return Shared(setup, run)


def is_taken(staff: Staff, plan: Plan, operation: int, role: int, resource: int) -> bool:
    """Return whether the resource must serve later work first, or fills a later role here at the same time."""
    first = staff.first_served[resource]
    if first != NO_OPERATION and plan.place[first] > plan.place[operation]:
        return True
    mode = plan.modes[operation]
    for other in range(role + 1, staff.first_role[mode + 1]):
        if plan.crews[operation, other - staff.first_role[mode]] == resource:
            both_in_setup = staff.in_setup[role] and staff.in_setup[other]
            if both_in_setup or (staff.in_run[role] and staff.in_run[other]):
                return True
    return False


class Stages(NamedTuple):
    """An operation's work: about when it is `ready`, how long its `setup` and its `run` take, and the run's `room`."""

    ready: int
    setup: int
    run: int
    room: int


def can_fill(hours: Hours, left: Shared, stages: Stages) -> bool:
    """Return whether the work can be done in the hours that are left."""
    if left.run == NO_HOURS or (left.setup == NO_HOURS and stages.setup):
        return False
    return bool(hours.longest_stretch[left.run] >= stages.room)


def quickest(
    staff: Staff, hours: Hours, plan: Plan, work: Work, operation: int, role: int, shared: Shared, stages: Stages
) -> int:
    """Return who would be done soonest in a role, or `NOBODY` if none can fill it."""
    length = stages.setup * staff.in_setup[role] + stages.run * staff.in_run[role]
    best = NOBODY
    best_end = NEVER
    best_free = 0
    for choice in range(staff.first_choice[role], staff.first_choice[role + 1]):
        resource = staff.choices[choice]
        free = plan.times[work.freed_by[resource], deciding_layer(plan)]
        if free + length > best_end or is_taken(staff, plan, operation, role, resource):
            continue
        left = shared_with(staff, shared, role, resource)
        if not can_fill(hours, left, stages):
            continue
        calendar = left.run if staff.in_run[role] else left.setup
        end = finish(hours, calendar, max(stages.ready, free), length, stages.room * staff.in_run[role])
        # Of two who tie, the one who has been free for longer may serve an earlier operation yet.
        if end < best_end or (end == best_end and free > best_free):
            best = resource
            best_end = end
            best_free = free
    return best


def fill_roles(staff: Staff, hours: Hours, plan: Plan, work: Work, operation: int, stages: Stages) -> bool:
    """Fill the operation's roles, the mode's own first, and narrow its calendars. Return whether all are filled.

    Whoever has a role keeps it, if that can be.
    """
    mode = plan.modes[operation]
    first_role = staff.first_role[mode]
    shared = Shared(work.counters[SETUP_CALENDAR], work.counters[RUN_CALENDAR])
    for role in range(staff.first_role[mode + 1] - 1, first_role - 1, -1):
        resource = plan.crews[operation, role - first_role]
        if not staff.in_run[role] and not stages.setup:
            plan.crews[operation, role - first_role] = NOBODY
            continue
        is_open = resource == NOBODY or is_taken(staff, plan, operation, role, resource)
        if is_open or not can_fill(hours, shared_with(staff, shared, role, resource), stages):
            resource = quickest(staff, hours, plan, work, operation, role, shared, stages)
            if resource == NOBODY:
                return False
        row = work.freed_by[resource]
        plan.crews[operation, role - first_role] = resource
        plan.freed[operation, role - first_role] = row
        shared = shared_with(staff, shared, role, resource)
        ready = max(stages.ready, plan.times[row, deciding_layer(plan)])
        stages = Stages(ready, stages.setup, stages.run, stages.room)
    work.counters[SETUP_CALENDAR] = shared.setup
    work.counters[RUN_CALENDAR] = shared.run
    return True


def crew_is_free(staff: Staff, plan: Plan, operation: int, is_held: Flags, layer: int) -> int:
    """Return when all are free whose role `is_held` in some stage of the operation."""
    mode = plan.modes[operation]
    first_role = staff.first_role[mode]
    time = 0
    for role in range(first_role, staff.first_role[mode + 1]):
        if is_held[role]:
            time = max(time, plan.times[plan.freed[operation, role - first_role], layer])
    return time


def occupy(staff: Staff, plan: Plan, work: Work, operation: int) -> None:
    """Note that the operation's crew is taken until it frees them."""
    first_role = staff.first_role[plan.modes[operation]]
    for index in range(plan.crews.shape[1]):
        resource = plan.crews[operation, index]
        if resource == NOBODY:
            continue
        if staff.in_run[first_role + index]:
            work.freed_by[resource] = operation
        elif work.freed_by[resource] != operation:
            work.freed_by[resource] = setup_row(plan, operation)


def find_freed_by(staff: Staff, plan: Plan, work: Work, place: int) -> None:
    """Set `work.freed_by` for a place in the order, by looking back until everybody's last work is found."""
    missing = len(work.freed_by)
    for resource in range(missing):
        work.freed_by[resource] = UNKNOWN
    while missing and place > 0:
        place -= 1
        operation = signed(plan.order[place])
        for index in range(plan.crews.shape[1]):
            resource = plan.crews[operation, index]
            if resource == NOBODY:
                continue
            if work.freed_by[resource] == UNKNOWN:
                work.freed_by[resource] = setup_row(plan, operation)
                missing -= 1
            is_in_run = staff.in_run[staff.first_role[plan.modes[operation]] + index]
            if is_in_run and work.freed_by[resource] == setup_row(plan, operation):
                work.freed_by[resource] = operation
    for resource in range(len(work.freed_by)):
        if work.freed_by[resource] == UNKNOWN:
            work.freed_by[resource] = no_node(plan)


def crew_has_news(plan: Plan, work: Work, operation: int) -> bool:
    """Return whether somebody comes to the operation from other work than before, or at another time."""
    for index in range(plan.crews.shape[1]):
        resource = plan.crews[operation, index]
        if resource != NOBODY:
            row = work.freed_by[resource]
            if row != plan.freed[operation, index] or work.has_changed[row]:
                return True
    return False
