"""Simulated annealing for shops with any rules and any objective. A kernel: see `runtime.compiled`.

A plan is one order of all operations, and a mode for each. A move takes operations to other places in that order, and
drags along whatever must stay ahead of them or behind them; so no move makes a plan that deadlocks. Only the ends that
a move changes are computed again, by this module's own copy of the recurrence in `timing`.

With n operations, number n + m stands for the start of machine m, and the last number for "none".
"""

import math
from typing import Any, NamedTuple

import numpy as np

from cpmodels.jobshop.search.anneal_tables import (
    EFFORT,
    HIGH,
    LOW,
    NEVER,
    NOT_PINNED,
    PATH,
    PENDING,
    SETTLED,
    STEPS,
    TOUCHED,
    Array,
    Costs,
    Hours,
    Plan,
    Tables,
    Work,
)
from cpmodels.runtime.compiled import borrowed

# Operations and modes are stored unsigned. With one type for them in all calls, each function is compiled once.
signed: Any = np.int64

EARLIER, LATER = -1, 1

LONGEST_SHIFT, FARTHEST_KIN = 20, 8  # in operations
# The kinds of move.
SLIDE, SWITCH, EXCHANGE, JOIN, SHIFT_JOB = range(5)


class Knobs(NamedTuple):
    """How one call searches."""

    effort: int  # about one for each operation that is evaluated
    hot: float  # the temperature falls from this ...
    cold: float  # ... to this
    is_sum: bool
    band: int  # a maximum is smoothed: jobs pay for what they pass this far below the record
    haste: float  # the pull of each step of each promise, which leads across plateaus
    bound: int  # a value at which to stop
    critical: float  # the share of the moves that take an operation from a critical path
    hope: float  # a move is given up when it has lost this much more than it may
    odds: Array  # by kind of move, added up


def draw(random: Array, limit: int) -> Any:
    random[0] = random[0] * 48271 % 2147483647
    return random[0] * limit >> 31


def chance(random: Array) -> Any:
    return (draw(random, 1 << 30) + 0.5) / (1 << 30)


def a_few(random: Array) -> int:
    """Mostly 1, and now and then many."""
    return int(chance(random) ** -0.8)


def touch(work: Work, o: int) -> None:
    if not work.is_touched[o]:
        work.is_touched[o], work.touched[work.counts[TOUCHED]] = True, o
        work.counts[TOUCHED] += 1


def make_stale(work: Work, o: int) -> None:
    if o < len(work.marked) and not work.stale[o]:
        work.stale[o] = True
        work.counts[PENDING] += 1
        touch(work, o)


def connect(plan: Plan, work: Work, before: int, after: int) -> None:
    plan.following[before], plan.previous[after] = after, before
    touch(work, before)
    make_stale(work, after)


def unlink(plan: Plan, work: Work, o: int) -> None:
    connect(plan, work, plan.previous[o], plan.following[o])


def last_on(shop: Tables, plan: Plan, machine: int, position: int) -> Any:
    """What the machine runs last before this place in the order."""
    for place in range(position - 1, -1, -1):
        if shop.machine[plan.modes[plan.order[place]]] == machine:
            return signed(plan.order[place])
    return len(plan.order) + machine


def link(shop: Tables, plan: Plan, work: Work, o: int) -> None:
    """Put an operation into its machine's sequence, where the order has it."""
    before = last_on(shop, plan, shop.machine[plan.modes[o]], plan.rank[o])
    connect(plan, work, o, plan.following[before])
    connect(plan, work, before, o)


def move(shop: Tables, plan: Plan, work: Work, o: int, mode: int, target: int, gently: bool) -> None:
    """Give an operation a mode, and take it to a place in the order.

    Of the operations that it passes, its predecessors or successors go with it. They keep their places on their
    machines if it goes `gently`, and so drag along more.
    """
    n, origin = len(plan.order), plan.rank[o]
    step = LATER if target > origin else EARLIER
    ties, neighbour = (shop.before, plan.previous) if step == LATER else (shop.after, plan.following)
    unlink(plan, work, o)
    plan.modes[o], work.marked[o], work.held[0] = mode, True, o
    count, free = 1, origin
    for position in range(origin + step, target + step, step):
        other = plan.order[position]
        dragged = gently and neighbour[other] < n and work.marked[neighbour[other]]
        for index in range(ties.starts[other], ties.starts[other + 1]):
            dragged |= work.marked[ties.items[index]]
        if dragged:
            work.marked[other], work.held[count] = True, other
            count += 1
            if not gently:
                unlink(plan, work, other)
        else:
            plan.order[free], plan.rank[other] = other, free
            free += step
    for index in range(count):
        other = work.held[index]
        plan.order[free], plan.rank[other], work.marked[other] = other, free, False
        free += step
    for index in range(count):  # from left to right
        other = work.held[index if step == LATER else count - 1 - index]
        if other == o or not gently:
            link(shop, plan, work, other)
    work.counts[LOW], work.counts[HIGH] = min(work.counts[LOW], origin, target), max(work.counts[HIGH], origin, target)
    work.counts[EFFORT] += 4 + abs(target - origin) // 4


def changeover(shop: Tables, machine: int, before: int, after: int) -> Any:
    return shop.changeovers[shop.table[machine], shop.family[before], shop.family[after]]


def arrival(shop: Tables, plan: Plan, o: int, g: int) -> Any:
    time = shop.release[o]
    for index in range(shop.before.starts[o], shop.before.starts[o + 1]):
        other = shop.before.items[index]
        time = max(time, plan.end[other, g] + shop.wait[other])
    return time


def stretch_at(hours: Hours, stretch: int, time: int) -> int:
    """The stretch that is open at this time, or else the next; looked for from a nearby one."""
    while time >= hours.closes[stretch]:
        stretch += 1
    while time < hours.closes[stretch - 1]:
        stretch -= 1
    return stretch


def evaluate(shop: Tables, hours: Hours, plan: Plan, work: Work, o: int) -> Any:
    """Compute an operation's ends from those before it. Returns whether any has changed."""
    mode, before, layers, ready = plan.modes[o], plan.previous[o], plan.end.shape[1], work.ready
    machine, duration, deviation, room = shop.machine[mode], shop.duration[mode], shop.deviation[mode], shop.room[mode]
    gap, changed, fewer = changeover(shop, machine, before, o), False, -NEVER
    if hours.first[machine] == 0:
        for g in range(layers):
            start = max(arrival(shop, plan, o, g), plan.end[before, g] + gap)
            end = duration + max(start, fewer + deviation)
            changed |= end != plan.end[o, g]
            plan.end[o, g], fewer = end, start
        return changed
    for g in range(layers):
        ready[g] = max(arrival(shop, plan, o, g), plan.end[before, g])
    arriving = ending = work.stretch[mode] = stretch_at(hours, work.stretch[mode], ready[0])
    for g in range(layers):
        while ready[g] >= hours.closes[arriving]:
            arriving += 1
        start = max(max(ready[g], hours.opens[arriving]) - hours.closed_before[arriving], plan.clock[before, g] + gap)
        if room:
            start = max(start, fewer)  # the stretches before `ending` were too short already
            while start + hours.closed_before[ending] + room > hours.closes[ending]:
                ending += 1
                start = max(start, hours.opens[ending] - hours.closed_before[ending])
        clock = duration + max(start, fewer + deviation)
        while clock + hours.closed_before[ending] > hours.closes[ending]:
            ending += 1
        end = max(clock + hours.closed_before[ending], ready[g])
        if end == hours.opens[ending] and not room:  # no work at all, so it need not wait for the opening
            end = ready[g]
        changed |= end != plan.end[o, g] or clock != plan.clock[o, g]
        plan.end[o, g], plan.clock[o, g], fewer = end, clock, start
    return changed


def cost(costs: Costs, knobs: Knobs, job: int, promise: int, shift: int) -> Any:
    beyond = promise - costs.target[job] - shift
    return knobs.haste * promise + (costs.rate[job] * beyond + costs.fine[job] if beyond > 0 else 0.0)


def propagate(
    shop: Tables, hours: Hours, costs: Costs, plan: Plan, work: Work, knobs: Knobs, shift: int, limit: float
) -> Any:
    """Evaluate what is stale, and return the rise in cost. A rise that is well on its way past `limit` is endless."""
    rise, counts, last = 0.0, work.counts, plan.end.shape[1] - 1
    for position in range(counts[LOW], len(plan.order)):
        o = plan.order[position]
        if not work.stale[o]:
            continue
        work.stale[o] = False
        counts[PENDING] -= 1
        counts[EFFORT] += 1
        if shop.pinned_after[o] != NOT_PINNED and shop.pinned_after[o] != plan.previous[o]:
            return math.inf
        if evaluate(shop, hours, plan, work, o):
            make_stale(work, plan.following[o])
            for index in range(shop.after.starts[o], shop.after.starts[o + 1]):
                make_stale(work, shop.after.items[index])
            job, promise = shop.job[o], 0
            if costs.finals.items[costs.finals.starts[job]] <= o and costs.counts[job]:
                for index in range(costs.finals.starts[job], costs.finals.starts[job + 1]):
                    final = costs.finals.items[index]
                    promise = max(promise, plan.end[final, last] + shop.wait[final])
                rise += cost(costs, knobs, job, promise, shift) - cost(costs, knobs, job, plan.promise[job], shift)
                plan.promise[job] = promise
                if rise > limit and position >= counts[SETTLED]:
                    return math.inf
        if counts[PENDING] == 0:
            break
    return rise


def copy_changes(shop: Tables, source: Plan, goal: Plan, work: Work) -> None:
    """Make two plans equal again: to keep a move, or to take it back."""
    counts = work.counts
    for position in range(counts[LOW], counts[HIGH] + 1):
        o = source.order[position]
        goal.order[position], goal.rank[o] = o, position
    for index in range(counts[TOUCHED]):
        o = work.touched[index]
        work.is_touched[o], goal.following[o] = False, source.following[o]
        if o < len(goal.order):
            work.stale[o], goal.modes[o], goal.previous[o] = False, source.modes[o], source.previous[o]
            goal.promise[shop.job[o]] = source.promise[shop.job[o]]
            for g in range(goal.end.shape[1]):
                goal.end[o, g], goal.clock[o, g] = source.end[o, g], source.clock[o, g]
    counts[TOUCHED], counts[PENDING], counts[LOW], counts[HIGH] = 0, 0, len(goal.order), -1


def value_of(costs: Costs, knobs: Knobs, plan: Plan) -> Any:
    """The objective itself, without what smooths it."""
    total, greatest = 0, -NEVER
    for job in range(len(plan.promise)):
        if costs.counts[job]:
            beyond = plan.promise[job] - costs.target[job]
            greatest = max(greatest, beyond)
            total += costs.counts[job] * (min(beyond, 1) if costs.fine[job] else beyond) if beyond > 0 else 0
    return total if knobs.is_sum else greatest


def trace_path(shop: Tables, costs: Costs, plan: Plan, work: Work, shift: int, random: Array) -> None:
    """Fill `work.path` with the operations that set the promise of a random job, if possible one that is late."""
    n, jobs, g = len(plan.order), len(plan.promise), plan.end.shape[1] - 1
    job = draw(random, jobs)
    for _ in range(jobs):
        if costs.counts[job] and plan.promise[job] > costs.target[job] + shift:
            break
        job = draw(random, jobs)
    finals = costs.finals
    o, length = finals.items[finals.starts[job]], 0
    for index in range(finals.starts[job] + 1, finals.starts[job + 1]):
        o = finals.items[index] if plan.end[finals.items[index], g] > plan.end[o, g] else o
    while o < n:
        work.path[length], mode, before = o, plan.modes[o], plan.previous[o]
        length += 1
        gap = changeover(shop, shop.machine[mode], before, o)
        start = max(arrival(shop, plan, o, g), plan.end[before, g] + gap)
        if g and max(arrival(shop, plan, o, g - 1), plan.end[before, g - 1] + gap) + shop.deviation[mode] > start:
            g -= 1
        latest = plan.end[before, g] + gap + draw(random, 2)  # ties at random
        cause = before if latest > shop.release[o] else n
        for index in range(shop.before.starts[o], shop.before.starts[o + 1]):
            other = shop.before.items[index]
            if plan.end[other, g] + shop.wait[other] >= latest:
                cause, latest = other, plan.end[other, g] + shop.wait[other]
        o = cause
    work.counts[PATH] = length
    work.counts[EFFORT] += length


def walk(plan: Plan, o: int, step: int, count: int) -> Any:
    """The operation so many places along the machine, or the last that there is."""
    links = plan.following if step == LATER else plan.previous
    for _ in range(count):
        o = links[o] if links[o] < len(plan.order) else o
    return signed(o)


def on_path(plan: Plan, work: Work, step: int, random: Array) -> Any:
    """An operation of the traced path; if possible one whose neighbour on the machine, on this side, is on it too."""
    index = length = work.counts[PATH]
    for _ in range(4):
        index = draw(random, length)
        if 0 <= index - step < length and work.path[index - step] == walk(plan, work.path[index], step, 1):
            break
    return work.path[index]


def near_on(shop: Tables, plan: Plan, o: int, machine: int, random: Array) -> Any:
    """An operation that the machine runs at about the time of this one; or none."""
    other = last_on(shop, plan, machine, plan.rank[o])
    other = other if other < len(plan.order) else signed(plan.following[other])
    return walk(plan, other, 2 * draw(random, 2) - 1, a_few(random) - draw(random, 2))


def add_step(work: Work, o: int, mode: int, target: int) -> None:
    index = work.counts[STEPS]
    work.steps[index, 0], work.steps[index, 1], work.steps[index, 2] = o, mode, min(max(target, 0), len(work.held) - 1)
    work.counts[STEPS] += 1


def shift_job(shop: Tables, costs: Costs, plan: Plan, work: Work, o: int, random: Array) -> None:
    """Move a job, or its part before or after this operation, by a few operations a machine."""
    job, step, part = shop.job[o], 2 * draw(random, 2) - 1, draw(random, 3)
    first = o if part == 1 else max(costs.first_operation[job], o - LONGEST_SHIFT)
    last = o if part == 2 else min(costs.first_operation[job + 1] - 1, o + LONGEST_SHIFT)
    distance = step * (1 + int(chance(random) * 2 * len(shop.table) * a_few(random)))
    for index in range(last - first + 1):
        other = first + index if step == EARLIER else last - index
        add_step(work, other, signed(plan.modes[other]), plan.rank[other] + distance)


def change_machine(shop: Tables, plan: Plan, work: Work, o: int, kind: int, random: Array) -> None:
    """Take an operation to another machine: as it is, in exchange for one from there, or to one of its family."""
    n, own, origin = len(plan.order), signed(plan.modes[o]), plan.rank[o]
    choices = shop.first_mode[o + 1] - shop.first_mode[o]
    skipped = draw(random, choices) if kind == JOIN else 1 + draw(random, choices - 1)
    mode = shop.first_mode[o] + (own - shop.first_mode[o] + skipped) % choices
    other = near_on(shop, plan, o, shop.machine[mode], random)
    if other >= n or (kind == SWITCH and draw(random, 3) == 0):
        add_step(work, o, mode, origin)
    elif kind == JOIN:
        step = 2 * draw(random, 2) - 1
        for _ in range(FARTHEST_KIN):
            other = walk(plan, other, step, 1) if other == o or shop.family[other] != shop.family[o] else other
        add_step(work, o, mode, plan.rank[other] + draw(random, 2) - (plan.rank[other] > origin))
    else:
        add_step(work, o, mode, plan.rank[other])
        for back in range(shop.first_mode[other], shop.first_mode[other + 1]):
            if kind == EXCHANGE and shop.machine[back] == shop.machine[own]:
                add_step(work, other, back, origin)


def try_move(shop: Tables, costs: Costs, plan: Plan, work: Work, o: int, kind: int, step: int, random: Array) -> None:
    """Change the plan at random around an operation. Some moves find nothing to do."""
    work.counts[STEPS] = 0
    if kind == SHIFT_JOB:
        shift_job(shop, costs, plan, work, o, random)
    elif kind == JOIN or (kind != SLIDE and shop.first_mode[o + 1] - shop.first_mode[o] > 1):
        change_machine(shop, plan, work, o, kind, random)
    else:
        other = walk(plan, o, step, a_few(random))
        add_step(work, o, signed(plan.modes[o]), plan.rank[other])
    gently = kind != SHIFT_JOB and draw(random, 2) == 0
    for index in range(work.counts[STEPS]):
        moved, mode, target = work.steps[index, 0], work.steps[index, 1], work.steps[index, 2]
        if mode != plan.modes[moved] or target != plan.rank[moved]:
            move(shop, plan, work, moved, mode, target, gently)


def sort_by_time(plan: Plan, other: Plan) -> None:
    """Order by nominal end, in both plans. Places then stand for times, and a move meets the work that is near it."""
    for position in range(1, len(plan.order)):
        o, place = plan.order[position], position
        while place and plan.end[plan.order[place - 1], 0] > plan.end[o, 0]:
            plan.order[place] = plan.order[place - 1]
            place -= 1
        plan.order[place] = o
    for position in range(len(plan.order)):
        o = other.order[position] = plan.order[position]
        plan.rank[o] = other.rank[o] = position


def load(shop: Tables, plan: Plan, work: Work) -> None:
    """Link a plan that has only its order and modes, and make all of it stale."""
    n, none = len(plan.order), len(plan.previous) - 1
    for machine in range(len(shop.table)):
        connect(plan, work, n + machine, none)
    for position in range(n - 1, -1, -1):
        o = plan.order[position]
        start, plan.rank[o], plan.end[o, 0] = n + shop.machine[plan.modes[o]], position, -1
        connect(plan, work, o, plan.following[start])
        connect(plan, work, start, o)
    work.counts[LOW], work.counts[HIGH], work.counts[EFFORT] = 0, n - 1, 0


def anneal(
    shop: Tables,
    hours: Hours,
    costs: Costs,
    plan: Plan,
    kept: Plan,
    work: Work,
    best_modes: Array,
    best_order: Array,
    knobs: Knobs,
    random: Array,
    stop: Array,
) -> Any:
    """Walk on from the order and modes in `plan`. Returns the best value on the way, and stores that plan."""
    shop, hours, costs, plan, kept = borrowed(shop), borrowed(hours), borrowed(costs), borrowed(plan), borrowed(kept)
    work, knobs, random = borrowed(work), borrowed(knobs), borrowed(random)
    n, counts = len(plan.order), work.counts
    load(shop, plan, work)
    record, shift, allowed, limit, tries, sort_at = NEVER, 0, math.inf, math.inf, 0, 0
    while True:
        accepted = propagate(shop, hours, costs, plan, work, knobs, shift, limit) <= allowed
        if accepted:
            copy_changes(shop, plan, kept, work)
        else:
            copy_changes(shop, kept, plan, work)
        value = value_of(costs, knobs, plan) if accepted else NEVER
        if value < record:
            record, shift = value, 0 if knobs.is_sum else value - knobs.band
            for o in range(n):
                best_modes[o], best_order[o] = plan.modes[o], plan.order[o]
        if counts[EFFORT] >= knobs.effort or record <= knobs.bound or stop[0]:
            return record
        if counts[EFFORT] >= sort_at:
            sort_by_time(plan, kept)
            sort_at = counts[EFFORT] + 20 * n
        tries -= 4 if accepted else 1
        if tries <= 0:
            trace_path(shop, costs, plan, work, shift, random)
            tries = min(counts[PATH], 12)
        step = 2 * draw(random, 2) - 1
        o = on_path(plan, work, step, random) if chance(random) < knobs.critical else draw(random, n)
        kind, lot = 0, chance(random)
        while lot > knobs.odds[kind]:
            kind += 1
        try_move(shop, costs, plan, work, o, kind, step, random)
        counts[EFFORT] += 2
        allowed = -knobs.hot * (knobs.cold / knobs.hot) ** (counts[EFFORT] / knobs.effort) * math.log(chance(random))
        # The gain of a move comes with the job that it moved. What is lost well beyond that is rarely won back.
        counts[SETTLED] = max(counts[HIGH], plan.rank[costs.first_operation[shop.job[o] + 1] - 1])
        limit = allowed + knobs.hope
