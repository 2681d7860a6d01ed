"""Booking one operation after the other, each with whoever has it done soonest. A kernel: see `runtime.compiled`.

So equal people are never swapped in vain. A *wish* overrules that choice, which puts every plan within reach. This is
the searches' own copy of the recurrence in `graph` and `timing`. `crew_tables` explains the arrays.
"""

from typing import NamedTuple

from cpmodels.core.arrays import Flags, Integers
from cpmodels.jobshop.people import NOBODY
from cpmodels.jobshop.search.anneal_tables import NEVER, NOT_PINNED, Hours, Tables
from cpmodels.jobshop.search.crew_tables import (
    ALWAYS,
    NO_HOURS,
    NO_OPERATION,
    Plan,
    Staff,
    Work,
)


class Shared(NamedTuple):
    """The calendars that a machine shares with the crew so far, for each stage."""

    setup: int
    run: int


def finish(hours: Hours, work: Work, calendar: int, ready: int, length: int, room: int) -> int:
    """Return when work ends that may start at `ready`. With a `room`, it waits for a stretch that is so long."""
    if calendar == ALWAYS or (length == 0 and room == 0):
        return ready + length
    stretch = work.stretch[calendar]
    while ready >= hours.closes[stretch]:
        stretch += 1
    while ready < hours.closes[stretch - 1]:
        stretch -= 1
    work.stretch[calendar] = stretch
    start: int = max(ready, hours.opens[stretch])
    while start + room > hours.closes[stretch]:
        stretch += 1
        start = hours.opens[stretch]
    end_clock = start - hours.closed_before[stretch] + length
    while end_clock + hours.closed_before[stretch] > hours.closes[stretch]:
        stretch += 1
    end: int = end_clock + hours.closed_before[stretch]
    return end


def is_taken(staff: Staff, plan: Plan, operation: int, first_role: int, role: int, resource: int) -> bool:
    """Return whether the resource already fills a later role of the operation at the same time."""
    for other in range(role + 1, staff.first_role[plan.modes[operation] + 1]):
        if plan.crews[operation, other - first_role] == resource:
            both_in_setup = staff.in_setup[role] and staff.in_setup[other]
            if both_in_setup or (staff.in_run[role] and staff.in_run[other]):
                return True
    return False


def shared_with(staff: Staff, shared: Shared, role: int, resource: int) -> Shared:
    """Return the calendars that are left if the resource fills the role."""
    setup, run = shared
    if staff.in_setup[role] and setup != NO_HOURS:
        setup = staff.shared[setup, resource]
    if staff.in_run[role]:
        run = staff.shared[run, resource]
    return Shared(setup, run)


def pick_crew(
    shop: Tables, staff: Staff, hours: Hours, plan: Plan, work: Work, operation: int, ready: int, setup_work: int
) -> Shared:
    """Fill the operation's roles, the mode's own first. If one cannot be filled, the run has `NO_HOURS`."""
    mode = plan.modes[operation]
    machine_hours = staff.calendar[shop.machine[mode]]
    shared = Shared(machine_hours, machine_hours)
    first_role = staff.first_role[mode]
    plan.crews[operation, :] = NOBODY
    for role in range(staff.first_role[mode + 1] - 1, first_role - 1, -1):
        length = setup_work * staff.in_setup[role] + (shop.duration[mode] - staff.setup[mode]) * staff.in_run[role]
        if not staff.in_run[role] and not setup_work:
            continue
        best = NOBODY
        best_end = NEVER
        best_free = 0
        for choice in range(staff.first_choice[role], staff.first_choice[role + 1]):
            resource = staff.choices[choice]
            free = plan.times[work.freed_by[resource], 0]
            is_wished = resource == plan.wishes[operation, role - first_role]
            if free + length > best_end and not is_wished:
                continue
            first = staff.first_served[resource]
            if first != NO_OPERATION and plan.place[first] > plan.place[operation]:
                continue
            left = shared_with(staff, shared, role, resource)
            if left.run == NO_HOURS or (left.setup == NO_HOURS and setup_work):
                continue
            if staff.longest_stretch[left.run] < shop.room[mode]:
                continue
            if is_taken(staff, plan, operation, first_role, role, resource):
                continue
            if is_wished:
                end = -NEVER
            elif staff.in_run[role]:
                end = finish(hours, work, left.run, max(ready, free), length, shop.room[mode])
            else:
                end = finish(hours, work, left.setup, max(ready, free), length, 0)
            # Of two who tie, the one who has been free for longer may serve an earlier operation yet.
            if end < best_end or (end == best_end and free > best_free):
                best = resource
                best_end = end
                best_free = free
        if best == NOBODY:
            return Shared(NO_HOURS, NO_HOURS)
        plan.crews[operation, role - first_role] = best
        shared = shared_with(staff, shared, role, best)
        ready = max(ready, best_free)
    return shared


def occupy(shop: Tables, staff: Staff, plan: Plan, work: Work, operation: int) -> None:
    """Note that the operation's machine and crew are taken until it frees them."""
    mode = plan.modes[operation]
    if not staff.unlimited[shop.machine[mode]]:
        work.last_on[shop.machine[mode]] = operation
    first_role = staff.first_role[mode]
    for role in range(first_role, staff.first_role[mode + 1]):
        resource = plan.crews[operation, role - first_role]
        if staff.in_run[role]:
            work.freed_by[resource] = operation
        elif resource != NOBODY and work.freed_by[resource] != operation:
            work.freed_by[resource] = len(plan.order) + operation


def wait_for(plan: Plan, times: Integers, operation: int, row: int, lag: int) -> None:
    """Raise the times to those of the row, plus the lag. What is latest of all is the operation's cause."""
    for layer in range(len(times)):
        times[layer] = max(times[layer], plan.times[row, layer] + lag)
    top = plan.times[row, len(times) - 1] + lag
    size = len(plan.order)
    if top > plan.times[operation, 0] and row < 2 * size:
        plan.times[operation, 0] = top  # its end is not known yet, so the entry is free for the latest so far
        plan.cause[operation] = row - size if row >= size else row


def wait_for_crew(staff: Staff, plan: Plan, work: Work, operation: int, is_held: Flags) -> None:
    """Raise `work.set_up` until those are free whose role `is_held` in the next stage."""
    mode = plan.modes[operation]
    first_role = staff.first_role[mode]
    for role in range(first_role, staff.first_role[mode + 1]):
        if is_held[role]:
            wait_for(plan, work.set_up, operation, work.freed_by[plan.crews[operation, role - first_role]], 0)


def changeover_if_next(shop: Tables, staff: Staff, plan: Plan, work: Work, operation: int) -> int:
    """Return the changeover that the operation needs if it is booked next."""
    machine = shop.machine[plan.modes[operation]]
    if staff.unlimited[machine]:
        return 0
    node_before = work.last_on[machine]
    if node_before >= len(plan.order):
        node_before = len(plan.order) + machine
    time: int = shop.changeovers[shop.changeover_table[machine], shop.family[node_before], shop.family[operation]]
    return time


def book(shop: Tables, staff: Staff, hours: Hours, plan: Plan, work: Work, operation: int) -> bool:
    """Give the operation its crew and its times, behind all that are booked. Return whether that can be done."""
    size = len(plan.order)
    layers = len(work.ready)
    mode = plan.modes[operation]
    machine = shop.machine[mode]
    before = work.last_on[machine]
    node_before = before if before < size else size + machine
    if shop.pinned_after[operation] != NOT_PINNED and shop.pinned_after[operation] != node_before:
        return False
    changeover = changeover_if_next(shop, staff, plan, work, operation)
    setup = staff.setup[mode]

    plan.times[operation, 0] = shop.release[operation] - 1
    plan.cause[operation] = NO_OPERATION
    for layer in range(layers):
        work.set_up[layer] = 0
        work.ready[layer] = shop.release[operation]
    wait_for(plan, work.set_up, operation, before, 0)
    for index in range(shop.before.starts[operation], shop.before.starts[operation + 1]):
        other = int(shop.before.items[index])
        wait_for(plan, work.ready, operation, other, shop.wait[other])

    soonest = max(work.set_up[0], work.ready[0] - changeover)
    shared = pick_crew(shop, staff, hours, plan, work, operation, soonest, changeover + setup)
    if shared.run == NO_HOURS:
        return False
    if changeover + setup:
        wait_for_crew(staff, plan, work, operation, staff.in_setup)
        for layer in range(layers):
            time = finish(hours, work, shared.setup, work.set_up[layer], changeover, 0)
            if setup:
                time = finish(hours, work, shared.setup, max(time, work.ready[layer]), setup, 0)
            work.set_up[layer] = time
            plan.times[size + operation, layer] = time
    wait_for_crew(staff, plan, work, operation, staff.in_run)

    # In each layer the run is either on time, or it is late and begins as in the layer below.
    run = shop.duration[mode] - setup
    room = shop.room[mode]
    if_late = 0
    for layer in range(layers):
        ready = max(work.set_up[layer], work.ready[layer])
        plan.times[operation, layer] = max(if_late, finish(hours, work, shared.run, ready, run, room))
        if layer + 1 < layers:
            if_late = finish(hours, work, shared.run, ready, run + shop.deviation[mode], room)
    plan.begins[operation] = max(work.set_up[0], work.ready[0])
    return True
