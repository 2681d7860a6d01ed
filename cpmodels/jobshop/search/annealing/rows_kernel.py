"""The rows of a plan's times, and what every booking does with them. A kernel: see `runtime.compiled`.

`plan_arrays` explains the rows.
"""

from cpmodels.jobshop.search.annealing.anneal_tables import Tables, signed
from cpmodels.jobshop.search.annealing.hours_kernel import finish
from cpmodels.jobshop.search.annealing.hours_tables import Hours
from cpmodels.jobshop.search.annealing.lot_tables import MATE, WHOLE_LOT, Lots
from cpmodels.jobshop.search.annealing.plan_arrays import RUN_CALENDAR, Plan, Work


def no_node(plan: Plan) -> int:
    """Return the node that stands for "none". Its row is time 0."""
    return len(plan.previous) - 1


def setup_row(plan: Plan, operation: int) -> int:
    return len(plan.previous) + operation


def milestone_row(lots: Lots, plan: Plan, operation: int, milestone: int) -> int:
    row: int = len(plan.previous) + len(plan.order) + lots.first_milestone[operation] + milestone
    return row


def owner_of(plan: Plan, row: int) -> int:
    """Return the node whose end or whose setup is in the row."""
    if row >= len(plan.previous):
        return row - len(plan.previous)
    return row


def end_row(lots: Lots | None, plan: Plan, operation: int, until: int) -> int:
    """Return the row of the operation's end. In an oven it is that of the run's last member before a place, `until`."""
    row = operation
    if lots is not None:
        follower = signed(plan.following[row])
        while follower < len(plan.order) and plan.place[follower] < until and plan.runs[follower, MATE] == row:
            row = follower
            follower = signed(plan.following[row])
    return row


def first_part(lots: Lots | None, mode: int) -> int:
    """Return what must be there before work in this mode can begin: the first milestone, or the `WHOLE_LOT`."""
    if lots is not None and lots.parts[mode] > 1:
        return 0
    return WHOLE_LOT


def row_given_by(shop: Tables, lots: Lots | None, plan: Plan, giver: int, taker: int, milestone: int) -> int:
    """Return the row of the time at which a predecessor has done what one of its successor's milestones needs."""
    if lots is None:
        return giver
    if milestone != WHOLE_LOT and lots.parts[plan.modes[giver]] > 1 and shop.job[giver] == shop.job[taker]:
        return milestone_row(lots, plan, giver, milestone)
    return end_row(lots, plan, giver, plan.place[taker])


def release_of(shop: Tables, lots: Lots | None, operation: int, milestone: int) -> int:
    release: int = shop.release[operation]
    if lots is not None and milestone != WHOLE_LOT:
        release = lots.arrival[lots.first_milestone[operation] + milestone]
    return release


def arrival(shop: Tables, lots: Lots | None, plan: Plan, operation: int, milestone: int, layer: int) -> int:
    """Return when the operation's lot is there, or the part that is one of its milestones."""
    time = release_of(shop, lots, operation, milestone)
    for index in range(shop.before.starts[operation], shop.before.starts[operation + 1]):
        other = signed(shop.before.items[index])
        row = row_given_by(shop, lots, plan, other, operation, milestone)
        time = max(time, plan.times[row, layer] + shop.wait[other])
    return time


def changeover_before(shop: Tables, plan: Plan, operation: int) -> int:
    """Return the time that the operation's machine needs after its previous work."""
    table = shop.changeover_table[shop.machine[plan.modes[operation]]]
    time: int = shop.changeovers[table, shop.family[plan.previous[operation]], shop.family[operation]]
    return time


def set_time(plan: Plan, work: Work, row: int, layer: int, time: int) -> None:
    work.has_changed[row] |= time != plan.times[row, layer]
    plan.times[row, layer] = time


def run_whole(hours: Hours, plan: Plan, work: Work, operation: int, on_time: int, late: int, room: int) -> None:
    """Time a run from `work.ready`. In each layer it is on time, or it is late and begins as in the layer below."""
    calendar = work.counters[RUN_CALENDAR]
    layers = len(work.ready)
    if_late = 0
    for layer in range(layers):
        ready = work.ready[layer]
        set_time(plan, work, operation, layer, max(if_late, finish(hours, calendar, ready, on_time, room)))
        if layer + 1 < layers:
            if_late = finish(hours, calendar, ready, late, room)
