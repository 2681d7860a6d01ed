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


def shared_with(staff: Staff, shared: Shared, role: int, party: int) -> Shared:
    """Return the calendars that are left if the party fills the role."""
    setup, run = shared
    if staff.in_setup[role] and setup != NO_HOURS:
        setup = staff.shared[setup, party]
    if staff.in_run[role]:
        run = staff.shared[run, party]
    return Shared(setup, run)


def is_taken(staff: Staff, plan: Plan, operation: int, role: int, resource: int) -> bool:
    """Return whether the resource must serve later work first, or fills a later role here at the same time."""
    first = staff.first_served[resource]
    if first != NO_OPERATION and plan.place[first] > plan.place[operation]:
        return True
    mode = plan.modes[operation]
    for other in range(role + 1, staff.first_role[mode + 1]):
        if staff.person[plan.crews[operation, other - staff.first_role[mode]]] == staff.person[resource]:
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


def has_one_taken(staff: Staff, plan: Plan, operation: int, role: int, party: int) -> bool:
    if party < len(staff.first_served):  # it is one person
        return is_taken(staff, plan, operation, role, party)
    turn = 0
    while staff.members[party, turn] != NOBODY:
        if is_taken(staff, plan, operation, role, staff.members[party, turn]):
            return True
        turn += 1
    return False


def free_from(staff: Staff, plan: Plan, work: Work, party: int) -> tuple[int, int]:
    """Return when all of a party are free, and how many they are."""
    if party < len(staff.first_served):  # it is one person
        return plan.times[work.freed_by[party], deciding_layer(plan)], 1
    time = 0
    count = 0
    while staff.members[party, count] != NOBODY:
        time = max(time, plan.times[work.freed_by[staff.members[party, count]], deciding_layer(plan)])
        count += 1
    return time, count


def quickest(
    staff: Staff, hours: Hours, plan: Plan, work: Work, operation: int, role: int, shared: Shared, stages: Stages
) -> int:
    """Return the party that would be done soonest in a role, or `NOBODY` if none can fill it."""
    length = stages.setup * staff.in_setup[role] + stages.run * staff.in_run[role]
    best = NOBODY
    best_end = NEVER
    best_count = 0
    best_free = 0
    for choice in range(staff.first_choice[role], staff.first_choice[role + 1]):
        party = staff.choices[choice]
        free, count = free_from(staff, plan, work, party)
        if free + length > best_end or has_one_taken(staff, plan, operation, role, party):
            continue
        left = shared_with(staff, shared, role, party)
        if not can_fill(hours, left, stages):
            continue
        calendar = left.run if staff.in_run[role] else left.setup
        end = finish(hours, calendar, max(stages.ready, free), length, stages.room * staff.in_run[role])
        # Of two that tie, a relay suffers less if its work is shifted. And whoever has been free for longer may serve
        # an earlier operation yet.
        wins_a_tie = count > best_count or (count == best_count and free > best_free)
        if end < best_end or (end == best_end and wins_a_tie):
            best = party
            best_end = end
            best_count = count
            best_free = free
    return best


def party_in(staff: Staff, plan: Plan, operation: int, role: int) -> int:
    """Return the party that has a leading role and those before it, or `NOBODY` if they form none."""
    index = role - staff.first_role[plan.modes[operation]]
    party: int = plan.crews[operation, index]
    if staff.width[role] == 1 or party >= len(staff.first_served):  # it is alone, or a move has put a whole relay here
        return party
    for turn in range(1, staff.width[role]):
        member = plan.crews[operation, index - turn]
        if party != NOBODY and member != NOBODY:
            party = staff.joined[party, member]
    if party != NOBODY and staff.seats_had[party] != staff.seats_needed[role]:
        return NOBODY
    return party


def fill_roles(staff: Staff, hours: Hours, plan: Plan, work: Work, operation: int, stages: Stages) -> bool:
    """Fill the operation's roles, the mode's own first, and narrow its calendars. Return whether all are filled.

    Whoever has a role keeps it, if that can be.
    """
    mode = plan.modes[operation]
    first_role = staff.first_role[mode]
    shared = Shared(work.counters[SETUP_CALENDAR], work.counters[RUN_CALENDAR])
    for role in range(staff.first_role[mode + 1] - 1, first_role - 1, -1):
        if not staff.in_run[role] and not stages.setup:
            plan.crews[operation, role - first_role] = NOBODY
            continue
        if not staff.width[role]:
            continue
        party = party_in(staff, plan, operation, role)
        is_open = party == NOBODY or has_one_taken(staff, plan, operation, role, party)
        if is_open or not can_fill(hours, shared_with(staff, shared, role, party), stages):
            party = quickest(staff, hours, plan, work, operation, role, shared, stages)
            if party == NOBODY:
                return False
        ready = stages.ready
        for turn in range(staff.width[role]):
            member = staff.members[party, turn]
            row = no_node(plan) if member == NOBODY else work.freed_by[member]
            plan.crews[operation, role - first_role - turn] = member
            plan.freed[operation, role - first_role - turn] = row
            ready = max(ready, plan.times[row, deciding_layer(plan)])
        shared = shared_with(staff, shared, role, party)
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
        if resource >= len(work.freed_by):  # a move has put a whole relay here
            return True
        if resource != NOBODY:
            row = work.freed_by[resource]
            if row != plan.freed[operation, index] or work.has_changed[row]:
                return True
    return False
