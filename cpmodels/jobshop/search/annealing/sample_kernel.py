"""An operation's times in many samples at once. A kernel: see `runtime.compiled`.

`booking_kernel` has booked the operation first, with typical times, and so has settled its crew and its oven's run.
This follows it through the same stages. Each loop over the samples is free of branches, so that it is vectorised.
"""

import math

import numpy as np

from cpmodels.jobshop.search.annealing.anneal_tables import NO_OPERATION, Tables, signed
from cpmodels.jobshop.search.annealing.cost_kernel import shipped
from cpmodels.jobshop.search.annealing.cost_tables import Costs
from cpmodels.jobshop.search.annealing.crew_tables import Staff
from cpmodels.jobshop.search.annealing.hours_kernel import stretch_at
from cpmodels.jobshop.search.annealing.hours_tables import ALWAYS, Hours
from cpmodels.jobshop.search.annealing.lot_tables import IS_UNBROKEN, LONGEST, MATE, WHOLE_LOT, Lots
from cpmodels.jobshop.search.annealing.plan_arrays import RUN_CALENDAR, SETUP_CALENDAR, Plan, Work
from cpmodels.jobshop.search.annealing.rows_kernel import (
    changeover_before,
    end_row,
    first_part,
    milestone_row,
    no_node,
    release_of,
    row_given_by,
    setup_row,
)
from cpmodels.jobshop.search.annealing.sample_tables import LAST_TICK, MEAN, Samples
from cpmodels.runtime.arrays import Flags, Floats, Ticks
from cpmodels.runtime.compiled import not_inlined

_NOISE = 1e-9  # in a sum of weights

HALVINGS = 7  # of the range in which a quantile is looked for


def in_ticks(samples: Samples, steps: int) -> np.int32:
    return np.int32(min(max(steps * samples.ticks_a_step, -LAST_TICK), LAST_TICK))


@not_inlined
def fill(times: Ticks, time: np.int32) -> None:
    for sample in range(len(times)):
        times[sample] = time


@not_inlined
def copy(source: Ticks, target: Ticks) -> None:
    for sample in range(len(source)):
        target[sample] = source[sample]


@not_inlined
def replace(old: Ticks, new: Ticks) -> bool:
    """Overwrite the old times with the new ones, and return whether any differ."""
    differences = np.int32(0)
    for sample in range(len(old)):
        differences = np.int32(differences | (old[sample] ^ new[sample]))
        old[sample] = new[sample]
    return bool(differences != 0)


@not_inlined
def raise_to(times: Ticks, others: Ticks, lag: np.int32) -> None:
    for sample in range(len(times)):
        times[sample] = max(times[sample], np.int32(others[sample] + lag))


@not_inlined
def earliest_of(times: Ticks) -> np.int32:
    earliest = np.int32(LAST_TICK)
    for sample in range(len(times)):
        earliest = min(earliest, times[sample])
    return earliest


@not_inlined
def latest_of(times: Ticks) -> np.int32:
    latest = np.int32(0)
    for sample in range(len(times)):
        latest = max(latest, times[sample])
    return latest


@not_inlined
def total_of(times: Ticks) -> int:
    total = 0
    for sample in range(len(times)):
        total += int(times[sample])
    return total


@not_inlined
def wait_between(times: Ticks, after: np.int32, until: np.int32) -> None:
    """Move the times that lie between two others on to the second."""
    for sample in range(len(times)):
        is_waiting = (times[sample] > after) & (times[sample] < until)
        times[sample] = until if is_waiting else times[sample]


@not_inlined
def add(times: Ticks, lengths: Ticks, ends: Ticks) -> tuple[np.int32, np.int32]:
    """Set the ends as if there were no closed time. Return the earliest of the times, and the latest end."""
    earliest = np.int32(LAST_TICK)
    latest = np.int32(0)
    for sample in range(len(times)):
        ready = min(times[sample], np.int32(LAST_TICK))
        ends[sample] = min(np.int32(ready + lengths[sample]), np.int32(LAST_TICK))
        earliest = min(earliest, ready)
        latest = max(latest, ends[sample])
    return earliest, latest


@not_inlined
def take_share(lengths: Ticks, share: float, shares: Ticks) -> None:
    for sample in range(len(lengths)):
        shares[sample] = np.int32(np.float32(lengths[sample]) * np.float32(share))


def stretch_at_tick(samples: Samples, hours: Hours, calendar: int, time: np.int32) -> int:
    """Return the calendar's first stretch that closes after the time."""
    steps = int(time / samples.ticks_a_step)
    return stretch_at(hours, calendar, steps)


def wait_for_room(samples: Samples, hours: Hours, calendar: int, times: Ticks, room: int) -> None:
    """Move each time on to the first from which the calendar stays open for so many steps."""
    stretch = stretch_at_tick(samples, hours, calendar, earliest_of(times))
    latest = min(latest_of(times), np.int32(LAST_TICK))
    last_start = np.int32(-1)  # in the stretch before
    while last_start < latest:
        opens = in_ticks(samples, hours.opens[stretch])
        if hours.closes[stretch] - hours.opens[stretch] >= room:
            wait_between(times, last_start, opens)
            last_start = in_ticks(samples, hours.closes[stretch] - room)
        stretch += 1


def work_for(samples: Samples, hours: Hours, calendar: int, lengths: Ticks, room: int) -> None:
    """Replace `samples.ready` with the times at which some work ends. Each gap delays what meets it."""
    times = samples.ready
    if calendar != ALWAYS and room:
        wait_for_room(samples, hours, calendar, times, room)
    ends = samples.ends
    earliest, latest = add(times, lengths, ends)
    if calendar != ALWAYS and not room:
        stretch = stretch_at_tick(samples, hours, calendar, earliest)
        closes = np.int32(-1)
        while closes < latest:
            opens = in_ticks(samples, hours.opens[stretch])
            if opens > earliest:
                latest = delay_by_gap(times, lengths, ends, closes, opens)
            closes = in_ticks(samples, hours.closes[stretch])
            stretch += 1
    copy(ends, times)


@not_inlined
def delay_by_gap(times: Ticks, lengths: Ticks, ends: Ticks, closes: np.int32, opens: np.int32) -> np.int32:
    """Delay the ends of the work that meets some closed time, and return the latest end."""
    latest = np.int32(0)
    for sample in range(len(times)):
        pause = max(np.int32(opens - max(times[sample], closes)), np.int32(0))
        meets_gap = (ends[sample] > closes) & (lengths[sample] > 0)
        ends[sample] = min(np.int32(ends[sample] + (pause if meets_gap else np.int32(0))), np.int32(LAST_TICK))
        latest = max(latest, ends[sample])
    return latest


def wait_for_lot(shop: Tables, lots: Lots | None, samples: Samples, plan: Plan, operation: int, milestone: int) -> None:
    """Raise `samples.ready` until the operation's lot is there, or the part that is one of its milestones."""
    release = release_of(shop, lots, operation, milestone)
    raise_to(samples.ready, plan.samples[no_node(plan)], in_ticks(samples, release))
    for index in range(shop.before.starts[operation], shop.before.starts[operation + 1]):
        other = signed(shop.before.items[index])
        row = row_given_by(shop, lots, plan, other, operation, milestone)
        raise_to(samples.ready, plan.samples[row], in_ticks(samples, shop.wait[other]))


def wait_for_crew(staff: Staff, samples: Samples, plan: Plan, operation: int, is_held: Flags) -> None:
    """Raise `samples.ready` until those are free whose role `is_held` in the next stage."""
    mode = plan.modes[operation]
    first_role = staff.first_role[mode]
    for role in range(first_role, staff.first_role[mode + 1]):
        if is_held[role]:
            raise_to(samples.ready, plan.samples[plan.freed[operation, role - first_role]], np.int32(0))


def run_in_parts(
    shop: Tables, hours: Hours, lots: Lots, samples: Samples, plan: Plan, work: Work, operation: int
) -> None:
    calendar = work.counters[RUN_CALENDAR]
    mode = plan.modes[operation]
    first = lots.first_milestone[operation]
    for milestone in range(lots.first_milestone[operation + 1] - first):
        untimed = lots.parts_since[first + milestone] - 1
        if untimed:
            take_share(samples.runs[mode], untimed / lots.parts[mode], samples.lengths)
            work_for(samples, hours, calendar, samples.lengths, signed(0))
        wait_for_lot(shop, lots, samples, plan, operation, milestone)
        take_share(samples.runs[mode], 1 / lots.parts[mode], samples.lengths)
        work_for(samples, hours, calendar, samples.lengths, signed(0))
        row = milestone_row(lots, plan, operation, milestone)
        work.has_changed[operation] |= replace(plan.samples[row], samples.ready)


def run_in_oven(
    shop: Tables, hours: Hours, lots: Lots, samples: Samples, plan: Plan, work: Work, operation: int
) -> None:
    member = plan.runs[operation, MATE]
    if member != NO_OPERATION:
        copy(plan.samples[setup_row(plan, member)], samples.ready)
    wait_for_lot(shop, lots, samples, plan, operation, signed(WHOLE_LOT))
    work.has_changed[operation] |= replace(plan.samples[setup_row(plan, operation)], samples.ready)
    copy(samples.runs[plan.modes[operation]], samples.lengths)
    while member != NO_OPERATION:
        raise_to(samples.lengths, samples.runs[plan.modes[member]], np.int32(0))
        member = plan.runs[member, MATE]
    room = plan.runs[operation, LONGEST] * plan.runs[operation, IS_UNBROKEN]
    work_for(samples, hours, work.counters[RUN_CALENDAR], samples.lengths, room)


def run_on_machine(
    shop: Tables,
    hours: Hours,
    staff: Staff | None,
    lots: Lots | None,
    samples: Samples,
    plan: Plan,
    work: Work,
    operation: int,
) -> None:
    mode = signed(plan.modes[operation])
    needed_first = first_part(lots, mode)
    changeover = changeover_before(shop, plan, operation)
    if shop.collected[mode]:  # such a machine has no work before this
        wait_for_lot(shop, lots, samples, plan, operation, needed_first)
        wait_for_room(samples, hours, shop.collected[mode], samples.ready, signed(1))
    if staff is not None and changeover + shop.setup[mode]:
        wait_for_crew(staff, samples, plan, operation, staff.in_setup)
    if changeover:
        fill(samples.lengths, in_ticks(samples, changeover))
        work_for(samples, hours, work.counters[SETUP_CALENDAR], samples.lengths, signed(0))
    if shop.setup[mode]:
        wait_for_lot(shop, lots, samples, plan, operation, needed_first)
        work_for(samples, hours, work.counters[SETUP_CALENDAR], samples.setups[mode], signed(0))
    if staff is not None:
        if changeover + shop.setup[mode]:
            row = setup_row(plan, operation)
            work.has_changed[row] |= replace(plan.samples[row], samples.ready)
        wait_for_crew(staff, samples, plan, operation, staff.in_run)
    if lots is not None and needed_first != WHOLE_LOT:
        run_in_parts(shop, hours, lots, samples, plan, work, operation)
        return
    if not shop.setup[mode]:
        wait_for_lot(shop, lots, samples, plan, operation, needed_first)
    work_for(samples, hours, work.counters[RUN_CALENDAR], samples.runs[mode], shop.room[mode])
    if shop.returned[mode]:
        wait_for_room(samples, hours, shop.returned[mode], samples.ready, signed(1))


def time_samples(
    shop: Tables,
    hours: Hours,
    staff: Staff | None,
    lots: Lots | None,
    samples: Samples,
    plan: Plan,
    work: Work,
    operation: int,
) -> None:
    """Time the operation that has just been booked, in each sample."""
    copy(plan.samples[plan.previous[operation]], samples.ready)
    if lots is not None and lots.capacity[shop.machine[plan.modes[operation]]]:
        run_in_oven(shop, hours, lots, samples, plan, work, operation)
    else:
        run_on_machine(shop, hours, staff, lots, samples, plan, work, operation)
    work.has_changed[operation] |= replace(plan.samples[operation], samples.ready)


@not_inlined
def area_above(times: Ticks, level: float, low: np.int32, high: np.int32) -> float:
    """Return the integral of the quantiles from `level` to 1, of times that lie from `low` to `high`.

    It is the least over all t of (1 - level) × t plus the mean excess over t, so a t near the quantile will do.
    """
    count = len(times)
    for _ in range(HALVINGS):
        middle = np.int32(low + (high - low) // 2)
        within = np.int32(0)
        for sample in range(count):
            within = np.int32(within + np.int32(times[sample] <= middle))
        if within < level * count:
            low = middle
        else:
            high = middle
    excess = 0
    for sample in range(count):
        excess += int(max(np.int32(times[sample] - high), np.int32(0)))
    return float((1 - level) * high + excess / count)


def find_completions(shop: Tables, lots: Lots | None, costs: Costs, samples: Samples, plan: Plan, job: int) -> None:
    """Set `samples.ready` to the job's completions."""
    fill(samples.ready, np.int32(0))
    for index in range(costs.finals.starts[job], costs.finals.starts[job + 1]):
        final = signed(costs.finals.items[index])
        row = end_row(lots, plan, final, len(plan.order))
        raise_to(samples.ready, plan.samples[row], in_ticks(samples, shop.wait[final]))


def find_sampled_promise(shop: Tables, lots: Lots | None, costs: Costs, samples: Samples, plan: Plan, job: int) -> None:
    """Set the job's promise to about the quantile of its completions, and any level below that to their mean."""
    find_completions(shop, lots, costs, samples, plan, job)
    times = samples.ready
    low = earliest_of(times)
    high = latest_of(times)
    area = area_above(times, samples.lower, low, high) - area_above(times, samples.upper, low, high)
    top = plan.promise.shape[1] - 1
    plan.promise[job, top] = round(area / (samples.upper - samples.lower) / samples.ticks_a_step)
    if top:  # a limit on the mean notices a delay in any one sample
        plan.promise[job, top - 1] = math.ceil(total_of(times) / len(times) / samples.ticks_a_step)


def mean_of_the_worst(objectives: Floats, weights: Floats) -> float:
    """Return the weighted sum of the greatest objectives, up to a weight of 1. They are struck out on the way."""
    total = 0.0
    weight_left = 1.0
    while weight_left > _NOISE:
        worst = 0
        for sample in range(len(objectives)):
            if objectives[sample] > objectives[worst]:
                worst = sample
        total += min(weight_left, weights[worst]) * objectives[worst]
        weight_left -= weights[worst]
        objectives[worst] = -math.inf
    return total


def worth_by_sample(shop: Tables, lots: Lots | None, costs: Costs, samples: Samples, plan: Plan) -> float:
    """Return the mean or the greatest of the samples' objectives, each less its offset."""
    objectives = samples.objectives
    for sample in range(len(objectives)):
        objectives[sample] = 0 if costs.is_sum else -math.inf
    for job in range(len(costs.weight)):
        if not costs.weight[job]:
            continue
        find_completions(shop, lots, costs, samples, plan, job)
        for sample in range(len(objectives)):
            completion = samples.ready[sample] / samples.ticks_a_step
            if costs.period[job]:
                completion = shipped(costs, job, math.ceil(completion))
            excess = completion - costs.target[job]
            if not costs.is_sum:
                objectives[sample] = max(objectives[sample], excess)
            elif excess > 0:
                objectives[sample] += costs.weight[job] * (1.0 if costs.fine[job] else excess)
    total = 0.0
    total_weight = 0.0
    greatest = -math.inf
    for sample in range(len(objectives)):
        total += samples.weights[sample] * objectives[sample]
        total_weight += samples.weights[sample]
        greatest = max(greatest, objectives[sample] - samples.offsets[sample])
    if samples.worth != MEAN:
        return greatest
    return total if total_weight < 1 + _NOISE else mean_of_the_worst(objectives, samples.weights)
