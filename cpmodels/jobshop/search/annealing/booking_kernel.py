"""Booking one operation: its crew, its oven's run and its times. A kernel: see `runtime.compiled`.

This is the search's own copy of the recurrence in `graph` and `timing`. A shop without people has `None` for its
`staff`, and one without parts or ovens for its `lots`. Their code is then not compiled.
"""

from cpmodels.jobshop.search.annealing.anneal_tables import NO_OPERATION, NOT_PINNED, Tables, signed
from cpmodels.jobshop.search.annealing.crew_kernel import Stages, crew_is_free, deciding_layer, fill_roles
from cpmodels.jobshop.search.annealing.crew_tables import Staff
from cpmodels.jobshop.search.annealing.hours_kernel import finish
from cpmodels.jobshop.search.annealing.hours_tables import Hours
from cpmodels.jobshop.search.annealing.lot_kernel import run_in_oven, run_in_parts
from cpmodels.jobshop.search.annealing.lot_tables import MATE, WHOLE_LOT, Lots
from cpmodels.jobshop.search.annealing.plan_arrays import RUN_CALENDAR, SETUP_CALENDAR, Plan, Work
from cpmodels.jobshop.search.annealing.rows_kernel import (
    arrival,
    changeover_before,
    first_part,
    run_whole,
    set_time,
    setup_row,
)


def set_up(
    hours: Hours, staff: Staff | None, plan: Plan, work: Work, operation: int, changeover: int, setup: int
) -> None:
    """Raise `work.ready` from the arrival of the operation's lot to when its run can begin."""
    calendar = work.counters[SETUP_CALENDAR]
    before = plan.previous[operation]
    for layer in range(len(work.ready)):
        time = plan.times[before, layer]
        if changeover + setup:
            if staff is not None:
                time = max(time, crew_is_free(staff, plan, operation, staff.in_setup, layer))
            time = finish(hours, calendar, time, changeover, signed(0))
            if setup:
                time = finish(hours, calendar, max(time, work.ready[layer]), setup, signed(0))
            if staff is not None:
                set_time(plan, work, setup_row(plan, operation), layer, time)
        if staff is not None:
            time = max(time, crew_is_free(staff, plan, operation, staff.in_run, layer))
        work.ready[layer] = max(time, work.ready[layer])


def book(
    shop: Tables, hours: Hours, staff: Staff | None, lots: Lots | None, plan: Plan, work: Work, operation: int
) -> bool:
    """Give the operation its crew and its times, from all that it waits for. Return whether that can be done."""
    before = plan.previous[operation]
    if shop.pinned_after[operation] != NOT_PINNED and shop.pinned_after[operation] != before:
        return False
    mode = signed(plan.modes[operation])
    machine = shop.machine[mode]
    work.counters[SETUP_CALENDAR] = shop.calendar[machine]
    work.counters[RUN_CALENDAR] = shop.calendar[machine]
    needed_first = first_part(lots, mode)
    for layer in range(len(work.ready)):
        work.ready[layer] = arrival(shop, lots, plan, operation, needed_first, layer)
    if shop.collected[mode]:
        for layer in range(len(work.ready)):
            work.ready[layer] = finish(hours, shop.collected[mode], work.ready[layer], signed(0), signed(1))
    if lots is not None:
        plan.runs[operation, MATE] = NO_OPERATION
        if lots.capacity[machine]:
            return run_in_oven(shop, hours, lots, plan, work, operation)

    changeover = changeover_before(shop, plan, operation)
    setup = shop.setup[mode]
    run = shop.duration[mode] - setup
    if staff is not None:
        layer = deciding_layer(plan)
        soonest = max(plan.times[before, layer], work.ready[layer] - changeover)
        stages = Stages(soonest, changeover + setup, run, shop.room[mode])
        if not fill_roles(staff, hours, plan, work, operation, stages):
            return False
    set_up(hours, staff, plan, work, operation, changeover, setup)

    plan.begins[operation] = work.ready[0]
    if lots is not None and needed_first != WHOLE_LOT:
        run_in_parts(shop, hours, lots, plan, work, operation)
    else:
        run_whole(hours, plan, work, operation, run, run + shop.deviation[mode], shop.room[mode])
    if shop.returned[mode]:
        for layer in range(len(work.ready)):
            back = finish(hours, shop.returned[mode], plan.times[operation, layer], signed(0), signed(1))
            set_time(plan, work, operation, layer, back)
    return True
