"""The times of lots in parts, and the runs of ovens. A kernel: see `runtime.compiled`.

`lot_tables` explains the arrays.
"""

from cpmodels.jobshop.search.annealing.anneal_tables import NO_OPERATION, Tables, signed
from cpmodels.jobshop.search.annealing.hours_kernel import finish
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
    Lots,
)
from cpmodels.jobshop.search.annealing.plan_arrays import RUN_CALENDAR, Plan, Work
from cpmodels.jobshop.search.annealing.rows_kernel import arrival, milestone_row, run_whole, set_time, setup_row


def run_in_parts(shop: Tables, hours: Hours, lots: Lots, plan: Plan, work: Work, operation: int) -> None:
    """Time a run milestone by milestone. `work.ready` holds the end of the last one so far."""
    calendar = work.counters[RUN_CALENDAR]
    layers = len(work.ready)
    mode = plan.modes[operation]
    on_time = (shop.duration[mode] - shop.setup[mode]) // lots.parts[mode]
    late = on_time + shop.deviation[mode] // lots.parts[mode]
    first = lots.first_milestone[operation]
    for layer in range(layers):
        work.if_late[layer] = work.ready[layer]
    for milestone in range(lots.first_milestone[operation + 1] - first):
        untimed = lots.parts_since[first + milestone] - 1
        row = milestone_row(lots, plan, operation, milestone)
        for layer in range(layers):
            arrives = arrival(shop, lots, plan, operation, milestone, layer)
            ready = max(finish(hours, calendar, work.ready[layer], untimed * on_time, signed(0)), arrives)
            end = finish(hours, calendar, ready, on_time, signed(0))
            if layer:
                end = max(end, work.if_late[layer - 1])
            work.ready[layer] = end
            work.has_changed[operation] |= end != plan.times[row, layer]
            plan.times[row, layer] = end
            if layer + 1 < layers:
                ready = max(finish(hours, calendar, work.if_late[layer], untimed * late, signed(0)), arrives)
                work.if_late[layer] = finish(hours, calendar, ready, late, signed(0))
    for layer in range(layers):
        set_time(plan, work, operation, layer, work.ready[layer])


def is_sealed(shop: Tables, plan: Plan, last: int, place: int) -> bool:
    """Return whether the run that ends with `last` can take no more, since work up to this place waits for it."""
    member = last
    while member != NO_OPERATION:
        for index in range(shop.after.starts[member], shop.after.starts[member + 1]):
            if plan.place[shop.after.items[index]] <= place:
                return True
        member = plan.runs[member, MATE]
    return False


def may_join(shop: Tables, hours: Hours, lots: Lots, plan: Plan, work: Work, operation: int) -> bool:
    """Return whether the operation, whose lot is there at `work.ready`, is to share the run of the one before it."""
    mate = signed(plan.previous[operation])
    mode = plan.modes[operation]
    oven = shop.machine[mode]
    if mate >= len(plan.order) or lots.recipe[mate] != lots.recipe[operation]:
        return False
    if is_sealed(shop, plan, mate, plan.place[operation]):
        return False
    if lots.must_join[operation]:
        return True
    if plan.joins[operation] == APART or plan.runs[mate, LOAD] + lots.size[operation] > lots.capacity[oven]:
        return False
    if plan.joins[operation] == IF_THERE and work.ready[0] > plan.begins[mate]:
        return False
    if not plan.runs[mate, IS_UNBROKEN] and not lots.unbroken[operation]:
        return True
    return bool(max(plan.runs[mate, LONGEST], lots.longest[mode]) <= hours.longest_stretch[shop.calendar[oven]])


def run_in_oven(shop: Tables, hours: Hours, lots: Lots, plan: Plan, work: Work, operation: int) -> bool:
    """Put the operation, whose lot is there at `work.ready`, into the oven's last run or into a new one.

    Its row then holds the end of the whole run. Return whether that can be done.
    """
    mode = plan.modes[operation]
    before = signed(plan.previous[operation])
    runs = plan.runs
    runs[operation, LOAD] = lots.size[operation]
    runs[operation, ON_TIME] = shop.duration[mode]
    runs[operation, IF_LATE] = shop.duration[mode] + shop.deviation[mode]
    runs[operation, LONGEST] = lots.longest[mode]
    runs[operation, IS_UNBROKEN] = lots.unbroken[operation]
    waits_for = before
    if may_join(shop, hours, lots, plan, work, operation):
        runs[operation, MATE] = before
        runs[operation, LOAD] += runs[before, LOAD]
        for column in range(ON_TIME, IS_UNBROKEN + 1):
            runs[operation, column] = max(runs[operation, column], runs[before, column])
        waits_for = setup_row(plan, before)
    elif lots.must_join[operation]:
        return False
    for layer in range(len(work.ready)):
        work.ready[layer] = max(work.ready[layer], plan.times[waits_for, layer])
        set_time(plan, work, setup_row(plan, operation), layer, work.ready[layer])
    room = runs[operation, LONGEST] * runs[operation, IS_UNBROKEN]
    run_whole(hours, plan, work, operation, runs[operation, ON_TIME], runs[operation, IF_LATE], room)
    plan.begins[operation] = finish(hours, work.counters[RUN_CALENDAR], work.ready[0], signed(1), room) - 1
    return True
