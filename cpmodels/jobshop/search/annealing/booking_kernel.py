"""Booking one operation after the other, each with whoever has it done soonest. A kernel: see `runtime.compiled`.

So equal people are never swapped in vain. A *wish* overrules that choice, which puts every plan within reach. This is
the searches' own copy of the recurrence in `graph` and `timing`. `crew_tables` explains the arrays.
"""

from typing import NamedTuple

from cpmodels.jobshop.data.people import NOBODY
from cpmodels.jobshop.search.annealing.anneal_tables import NEVER, NOT_PINNED, Tables
from cpmodels.jobshop.search.annealing.crew_tables import (
    NO_HOURS,
    NO_OPERATION,
    Plan,
    Staff,
    Work,
)
from cpmodels.jobshop.search.annealing.hours_kernel import clock_at, finish, time_at
from cpmodels.jobshop.search.annealing.hours_tables import Hours
from cpmodels.jobshop.search.annealing.lot_tables import (
    APART,
    IF_LATE,
    IF_THERE,
    IS_UNBROKEN,
    LOAD,
    LONGEST,
    MATE,
    ON_TIME,
)
from cpmodels.runtime.arrays import Flags, Integers
from cpmodels.runtime.compiled import not_inlined

WHOLE_LOT = -1  # in place of a milestone


class Shared(NamedTuple):
    """The calendars that a machine shares with the crew so far, for each stage."""

    setup: int
    run: int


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


def deciding_layer(plan: Plan) -> int:
    """Return the layer by whose times crews are picked. Its delays keep work away from a shift's end."""
    if plan.samples.shape[1]:  # the further layers hold quantiles
        return 0
    return int(plan.times.shape[1] - 1) // 2


def pick_crew(
    shop: Tables, staff: Staff, hours: Hours, plan: Plan, work: Work, operation: int, ready: int, setup_work: int
) -> Shared:
    """Fill the operation's roles, the mode's own first. If one cannot be filled, the run has `NO_HOURS`."""
    mode = plan.modes[operation]
    machine_hours = staff.calendar[shop.machine[mode]]
    shared = Shared(machine_hours, machine_hours)
    first_role = staff.first_role[mode]
    for role in range(plan.crews.shape[1]):
        plan.crews[operation, role] = NOBODY
    for role in range(staff.first_role[mode + 1] - 1, first_role - 1, -1):
        length = setup_work * staff.in_setup[role] + (shop.duration[mode] - staff.setup[mode]) * staff.in_run[role]
        if not staff.in_run[role] and not setup_work:
            continue
        best = NOBODY
        best_end = NEVER
        best_free = 0
        for choice in range(staff.first_choice[role], staff.first_choice[role + 1]):
            resource = staff.choices[choice]
            free = plan.times[work.freed_by[resource], deciding_layer(plan)]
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
                end = finish(hours, left.run, max(ready, free), length, shop.room[mode])
            else:
                end = finish(hours, left.setup, max(ready, free), length, 0)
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
    if len(staff.lots.for_ovens):
        for index in range(shop.before.starts[operation], shop.before.starts[operation + 1]):
            work.is_sealed[work.end_row[shop.before.items[index]]] = True
        work.is_sealed[operation] = False
        member = operation
        while member != NO_OPERATION:
            work.end_row[member] = operation
            member = plan.runs[member, MATE]


def wait_for(plan: Plan, times: Integers, operation: int, row: int, lag: int, owner: int) -> None:
    """Raise the times to those of the row, plus the lag. The `owner` of what is latest is the operation's cause."""
    for layer in range(len(times)):
        times[layer] = max(times[layer], plan.times[row, layer] + lag)
    top = plan.times[row, len(times) - 1] + lag
    if top > plan.times[operation, 0] and owner != NO_OPERATION:
        plan.times[operation, 0] = top  # its end is not known yet, so the entry is free for the latest so far
        plan.cause[operation] = owner


def owner_of(plan: Plan, row: int) -> int:
    """Return the operation whose end or setup is in the row, or `NO_OPERATION` for time 0."""
    size = len(plan.order)
    if row == 2 * size:
        return NO_OPERATION
    if row >= size:
        return row - size
    return row


def milestone_row(staff: Staff, plan: Plan, operation: int, milestone: int) -> int:
    row: int = 2 * len(plan.order) + 1 + staff.lots.first_milestone[operation] + milestone
    return row


def row_given_by(shop: Tables, staff: Staff, plan: Plan, work: Work, giver: int, taker: int, milestone: int) -> int:
    """Return the row of the time at which a predecessor has done what one of its successor's milestones needs."""
    if milestone != WHOLE_LOT and staff.lots.parts[plan.modes[giver]] > 1 and shop.job[giver] == shop.job[taker]:
        return milestone_row(staff, plan, giver, milestone)
    row: int = work.end_row[giver]
    return row


def release_of(shop: Tables, staff: Staff, operation: int, milestone: int) -> int:
    release: int = shop.release[operation]
    if milestone != WHOLE_LOT:
        release = staff.lots.arrival[staff.lots.first_milestone[operation] + milestone]
    return release


def wait_for_lot(shop: Tables, staff: Staff, plan: Plan, work: Work, operation: int, milestone: int) -> None:
    """Set `work.ready` to the arrival of the operation's lot, or of the part that is one of its milestones."""
    release = release_of(shop, staff, operation, milestone)
    for layer in range(len(work.ready)):
        work.ready[layer] = release
    for index in range(shop.before.starts[operation], shop.before.starts[operation + 1]):
        other = int(shop.before.items[index])
        row = row_given_by(shop, staff, plan, work, other, operation, milestone)
        wait_for(plan, work.ready, operation, row, shop.wait[other], work.end_row[other])


def wait_for_crew(staff: Staff, plan: Plan, work: Work, operation: int, is_held: Flags) -> None:
    """Raise `work.set_up` until those are free whose role `is_held` in the next stage."""
    mode = plan.modes[operation]
    first_role = staff.first_role[mode]
    for role in range(first_role, staff.first_role[mode + 1]):
        if is_held[role]:
            row = work.freed_by[plan.crews[operation, role - first_role]]
            wait_for(plan, work.set_up, operation, row, 0, owner_of(plan, row))


def changeover_if_next(shop: Tables, staff: Staff, plan: Plan, work: Work, operation: int) -> int:
    """Return the changeover that the operation needs if it is booked next."""
    machine = shop.machine[plan.modes[operation]]
    if staff.unlimited[machine] or staff.lots.capacity[machine]:
        return 0
    node_before = work.last_on[machine]
    if node_before >= len(plan.order):
        node_before = len(plan.order) + machine
    time: int = shop.changeovers[shop.changeover_table[machine], shop.family[node_before], shop.family[operation]]
    return time


def run_whole(
    hours: Hours, plan: Plan, work: Work, operation: int, calendar: int, on_time: int, late: int, room: int
) -> None:
    """Time a run. In each layer it is either on time, or it is late and begins as in the layer below."""
    layers = len(work.ready)
    if on_time and not room:  # the usual case, in which work simply adds up on the clock
        late_clock = 0
        for layer in range(layers):
            start = clock_at(hours, calendar, max(work.set_up[layer], work.ready[layer]))
            plan.times[operation, layer] = time_at(hours, calendar, max(late_clock, start + on_time))
            late_clock = start + late
        return
    if_late = 0
    for layer in range(layers):
        ready = max(work.set_up[layer], work.ready[layer])
        plan.times[operation, layer] = max(if_late, finish(hours, calendar, ready, on_time, room))
        if layer + 1 < layers:
            if_late = finish(hours, calendar, ready, late, room)


def run_in_parts(
    shop: Tables, staff: Staff, hours: Hours, plan: Plan, work: Work, operation: int, calendar: int
) -> None:
    """Time a run milestone by milestone. `work.set_up` holds the end of the last one so far."""
    lots = staff.lots
    layers = len(work.ready)
    mode = plan.modes[operation]
    on_time = (shop.duration[mode] - staff.setup[mode]) // lots.parts[mode]
    late = on_time + shop.deviation[mode] // lots.parts[mode]
    first = lots.first_milestone[operation]
    for layer in range(layers):
        work.if_late[layer] = work.set_up[layer]
    for milestone in range(lots.first_milestone[operation + 1] - first):
        if milestone:
            plan.times[operation, 0] = work.set_up[layers - 1]
            wait_for_lot(shop, staff, plan, work, operation, milestone)
        untimed = lots.parts_since[first + milestone] - 1
        row = milestone_row(staff, plan, operation, milestone)
        for layer in range(layers):
            ready = max(finish(hours, calendar, work.set_up[layer], untimed * on_time, 0), work.ready[layer])
            end = finish(hours, calendar, ready, on_time, 0)
            if layer:
                end = max(end, work.if_late[layer - 1])
            work.set_up[layer] = end
            plan.times[row, layer] = end
            if layer + 1 < layers:
                ready = max(finish(hours, calendar, work.if_late[layer], untimed * late, 0), work.ready[layer])
                work.if_late[layer] = finish(hours, calendar, ready, late, 0)
    for layer in range(layers):
        plan.times[operation, layer] = work.set_up[layer]


def may_join(shop: Tables, staff: Staff, plan: Plan, work: Work, operation: int, mate: int) -> bool:
    """Return whether the operation, whose lot is there at `work.ready`, is to share the run that `mate` ends."""
    lots = staff.lots
    size = len(plan.order)
    mode = plan.modes[operation]
    oven = shop.machine[mode]
    if mate >= size or work.is_sealed[mate] or lots.recipe[mate] != lots.recipe[operation]:
        return False
    if lots.must_join[operation]:
        return True
    if plan.joins[operation] == APART or plan.runs[mate, LOAD] + lots.size[operation] > lots.capacity[oven]:
        return False
    if plan.joins[operation] == IF_THERE and work.ready[0] > plan.begins[mate]:
        return False
    for index in range(shop.before.starts[operation], shop.before.starts[operation + 1]):
        if work.end_row[shop.before.items[index]] == mate:
            return False
    if not plan.runs[mate, IS_UNBROKEN] and not lots.unbroken[operation]:
        return True
    return bool(max(plan.runs[mate, LONGEST], lots.longest[mode]) <= staff.longest_stretch[staff.calendar[oven]])


@not_inlined
def book_in_oven(shop: Tables, staff: Staff, hours: Hours, plan: Plan, work: Work, operation: int) -> bool:
    """Put the operation into the oven's last run, or into a new one. Its row then holds the end of the whole run."""
    lots = staff.lots
    size = len(plan.order)
    mode = plan.modes[operation]
    before = work.last_on[shop.machine[mode]]
    calendar = staff.calendar[shop.machine[mode]]
    runs = plan.runs
    runs[operation, LOAD] = lots.size[operation]
    runs[operation, ON_TIME] = shop.duration[mode]
    runs[operation, IF_LATE] = shop.duration[mode] + shop.deviation[mode]
    runs[operation, LONGEST] = lots.longest[mode]
    runs[operation, IS_UNBROKEN] = lots.unbroken[operation]
    if may_join(shop, staff, plan, work, operation, before):
        runs[operation, MATE] = before
        runs[operation, LOAD] += runs[before, LOAD]
        for column in range(ON_TIME, IS_UNBROKEN + 1):
            runs[operation, column] = max(runs[operation, column], runs[before, column])
        wait_for(plan, work.set_up, operation, size + before, 0, before)
    elif lots.must_join[operation]:
        return False
    else:
        wait_for(plan, work.set_up, operation, before, 0, owner_of(plan, before))
    for layer in range(len(work.ready)):
        plan.times[size + operation, layer] = max(work.set_up[layer], work.ready[layer])
    room = runs[operation, LONGEST] * runs[operation, IS_UNBROKEN]
    run_whole(hours, plan, work, operation, calendar, runs[operation, ON_TIME], runs[operation, IF_LATE], room)
    plan.begins[operation] = finish(hours, calendar, plan.times[size + operation, 0], 1, room) - 1
    return True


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
    milestone = 0 if staff.lots.parts[mode] > 1 else WHOLE_LOT

    plan.times[operation, 0] = release_of(shop, staff, operation, milestone) - 1
    plan.previous[operation] = before
    plan.cause[operation] = NO_OPERATION
    plan.runs[operation, MATE] = NO_OPERATION
    for layer in range(layers):
        work.set_up[layer] = 0
    if staff.lots.capacity[machine]:
        plan.crews[operation, :] = NOBODY
        wait_for_lot(shop, staff, plan, work, operation, WHOLE_LOT)
        return book_in_oven(shop, staff, hours, plan, work, operation)
    wait_for(plan, work.set_up, operation, before, 0, owner_of(plan, before))
    wait_for_lot(shop, staff, plan, work, operation, milestone)

    soonest = max(work.set_up[deciding_layer(plan)], work.ready[deciding_layer(plan)] - changeover)
    shared = pick_crew(shop, staff, hours, plan, work, operation, soonest, changeover + setup)
    if shared.run == NO_HOURS:
        return False
    work.calendars[0], work.calendars[1] = shared
    if changeover + setup:
        wait_for_crew(staff, plan, work, operation, staff.in_setup)
        for layer in range(layers):
            time = finish(hours, shared.setup, work.set_up[layer], changeover, 0)
            if setup:
                time = finish(hours, shared.setup, max(time, work.ready[layer]), setup, 0)
            work.set_up[layer] = time
            plan.times[size + operation, layer] = time
    wait_for_crew(staff, plan, work, operation, staff.in_run)

    plan.begins[operation] = max(work.set_up[0], work.ready[0])
    if milestone == WHOLE_LOT:
        run = shop.duration[mode] - setup
        run_whole(hours, plan, work, operation, shared.run, run, run + shop.deviation[mode], shop.room[mode])
    else:
        run_in_parts(shop, staff, hours, plan, work, operation, shared.run)
    return True


def is_stale(shop: Tables, staff: Staff, trial: Plan, kept: Plan, work: Work, operation: int) -> bool:
    """Return whether the operation, which is next, may fare otherwise in the trial plan than in the kept one."""
    mode = trial.modes[operation]
    machine = shop.machine[mode]
    before = work.last_on[machine]
    if mode != kept.modes[operation] or before != kept.previous[operation] or work.has_changed[before]:
        return True
    if staff.first_role[mode + 1] > staff.first_role[mode] or staff.lots.capacity[machine]:
        return True
    for index in range(shop.before.starts[operation], shop.before.starts[operation + 1]):
        other = shop.before.items[index]
        if work.has_changed[other] or staff.lots.capacity[shop.machine[trial.modes[other]]]:
            return True
    return False


def rows_differ(trial: Plan, kept: Plan, row: int) -> bool:
    differences = 0
    for layer in range(trial.times.shape[1]):
        differences |= int(trial.times[row, layer] ^ kept.times[row, layer])
    if differences:
        return True
    for sample in range(trial.samples.shape[1]):
        differences |= int(trial.samples[row, sample] ^ kept.samples[row, sample])
    return differences != 0


def differs(staff: Staff, trial: Plan, kept: Plan, operation: int) -> bool:
    """Return whether the operation gives its lot or its parts at other times in the two plans."""
    if trial.modes[operation] != kept.modes[operation] or rows_differ(trial, kept, operation):
        return True
    for milestone in range(staff.lots.first_milestone[operation + 1] - staff.lots.first_milestone[operation]):
        if rows_differ(trial, kept, milestone_row(staff, trial, operation, milestone)):
            return True
    return False


def copy_row(source: Plan, copy: Plan, row: int) -> None:
    for layer in range(source.times.shape[1]):
        copy.times[row, layer] = source.times[row, layer]
    for sample in range(source.samples.shape[1]):
        copy.samples[row, sample] = source.samples[row, sample]


def copy_operation(staff: Staff, source: Plan, copy: Plan, operation: int) -> None:
    """Make `copy` equal to `source` in all that booking finds for the operation."""
    size = len(source.order)
    copy.previous[operation] = source.previous[operation]
    copy.begins[operation] = source.begins[operation]
    copy.cause[operation] = source.cause[operation]
    for role in range(source.crews.shape[1]):
        copy.crews[operation, role] = source.crews[operation, role]
    copy_row(source, copy, operation)
    if source.crews.shape[1] or len(staff.lots.for_ovens):
        copy_row(source, copy, size + operation)
    for milestone in range(staff.lots.first_milestone[operation], staff.lots.first_milestone[operation + 1]):
        copy_row(source, copy, 2 * size + 1 + milestone)
    if len(staff.lots.for_ovens):
        for column in range(source.runs.shape[1]):
            copy.runs[operation, column] = source.runs[operation, column]
