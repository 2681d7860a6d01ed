"""Tabu search on the worst-case critical path. A kernel: see `runtime.compiled`.

Row o of `end` holds the longest path that ends with operation o, and row o of `tail` the longest that starts with
it; column g allows g late operations. Operation number n stands for "none", and its rows are zero. Moves are
rated from these tables, after Mastrolilli and Gambardella (2000) and Balas and Vazacopoulos (1998).
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

Array: TypeAlias = Any

# Links are unsigned, which spares numba a test at each use as an index; arithmetic on them needs a sign.
signed: Any = np.int64

NEVER = 1 << 60
SCORE_UNIT = 16
TABU_SLOTS = 1 << 16
MOST_CANDIDATES = 60

# The fields of the best move so far: it puts an operation, in a mode, between two others.
SCORE, TIES, OPERATION, MODE, BEFORE, AFTER = range(6)


class Tables(NamedTuple):
    """The shop. The modes of operation o are numbered from `first_mode[o]` up to `first_mode[o + 1]`."""

    first_mode: Array
    machine: Array
    duration: Array
    deviation: Array
    cost: Array
    job_before: Array
    job_after: Array


class Knobs(NamedTuple):
    """How one call searches."""

    iterations: int
    patience: int  # iterations without a record, after which the search has stalled
    thrift: int  # the weight of the work that a change of machine adds
    tenure: int  # for how many iterations, at least, undoing a move is tabu
    bound: int  # a makespan at which to stop


class Side(NamedTuple):
    """The plan seen in one direction of time: each operation's predecessors, and the longest paths that end with it."""

    job: Array
    machine: Array
    longest: Array


class Plan(NamedTuple):
    """By operation its mode, times and rank in the topological `order`; and each machine's `first` operation."""

    modes: Array
    duration: Array
    deviation: Array
    rank: Array
    order: Array
    first: Array
    past: Side
    future: Side


class Memory(NamedTuple):
    """The iteration until which an order of two operations, or a mode, is tabu; the best `move` so far; and room."""

    orders: Array
    modes: Array
    move: Array
    path: Array
    estimates: Array
    marked: Array


def draw(random: Array, limit: int) -> Any:
    random[0] = random[0] * 48271 % 2147483647
    return random[0] % limit


def propagate(side: Side, order: Array, first: int, stop: int, step: int, duration: Array, deviation: Array) -> None:
    job, machine, longest = side
    for position in range(first, stop, step):
        o = order[position]
        a, b, p, d = job[o], machine[o], duration[o], deviation[o]
        fewer = -NEVER
        for g in range(longest.shape[1]):
            start = max(longest[a, g], longest[b, g])
            longest[o, g] = p + max(start, fewer + d)
            fewer = start


def through(end: Array, a: int, b: int, p: int, d: int, tail: Array, x: int, y: int) -> Any:
    """The worst path through an operation of times p and d that follows a and b, and precedes x and y."""
    last = end.shape[1] - 1
    worst, fewer = 0, -NEVER
    for g in range(last + 1):
        start = max(end[a, g], end[b, g])
        worst = max(worst, max(start, fewer + d) + max(tail[x, last - g], tail[y, last - g]))
        fewer = start
    return worst + p


def may_reach(end: Array, tail: Array, duration: Array, a: int, b: int) -> Any:
    """False only if there is surely no path from a to b."""
    return a == b or (end[a, 0] <= end[b, 0] - duration[b] and tail[b, 0] <= tail[a, 0] - duration[a])


def slot(a: int, b: int) -> Any:
    """Where the tabu list keeps "a before b"."""
    return (signed(a) * 40503 + signed(b)) % TABU_SLOTS


def critical_path(past: Side, duration: Array, deviation: Array, makespan: int, random: Array, path: Array) -> int:
    """Fill `path` with a random worst-case critical path, from its end backwards. Returns its length."""
    job, machine, end = past
    n, g = len(path), end.shape[1] - 1
    o, ties = n, 0
    for last in range(n):
        if end[last, g] == makespan:
            ties += 1
            if draw(random, ties) == 0:
                o = last
    length = 0
    while o != n:
        path[length] = o
        length += 1
        a, b = signed(job[o]), signed(machine[o])
        start = end[o, g] - duration[o]
        if max(end[a, g], end[b, g]) != start:
            start -= deviation[o]
            g -= 1
        o = a if end[b, g] != start or (end[a, g] == start and draw(random, 2) == 0) else b
    return length


def consider(best: Array, score: int, o: int, mode: int, before: int, after: int, random: Array) -> None:
    """Keep in `best` the move of least score, ties at random."""
    if score <= best[SCORE]:
        best[TIES] = best[TIES] + 1 if score == best[SCORE] else 1
        if draw(random, best[TIES]) == 0:
            best[SCORE], best[OPERATION], best[MODE], best[BEFORE], best[AFTER] = score, o, mode, before, after


def slide(past: Side, future: Side, p: Array, d: Array, o: int, steps: int, estimates: Array) -> int:
    """Estimate the makespan with o moved 1, 2, ... places towards `future`. Returns how many places are safe."""
    job_before, machine_before, end = past
    job_after, machine_after, tail = future
    n = len(job_before) - 1
    scratch, last = n + 1, end.shape[1] - 1
    for g in range(last + 1):
        end[scratch, g] = end[machine_before[o], g]
    passed, overtaken = machine_after[o], 0
    for step in range(steps):
        if job_after[o] != n and may_reach(end, tail, p, job_after[o], passed):
            return step
        fewer = -NEVER
        for g in range(last + 1):
            start = max(end[job_before[passed], g], end[scratch, g])
            end[scratch, g] = p[passed] + max(start, fewer + d[passed])
            overtaken = max(overtaken, end[scratch, g] + tail[job_after[passed], last - g])
            fewer = start
        passed = machine_after[passed]
        estimates[step] = max(overtaken, through(end, job_before[o], scratch, p[o], d[o], tail, job_after[o], passed))
    return steps


def best_place(past: Side, future: Side, duration: Array, o: int, p: int, d: int, first: int) -> tuple[Any, Any, Any]:
    """The best safe place for o on the machine whose first operation is `first`: (estimate, before, after)."""
    end, tail, following = past.longest, future.longest, future.machine
    n, last = len(following) - 1, end.shape[1] - 1
    earlier, later = past.job[o], future.job[o]
    best, best_before, best_after = NEVER, n, n
    before, after = n, signed(first)
    while before == n or later == n or not may_reach(end, tail, duration, later, before):
        # Waiting behind an operation that ends before the job is ready costs nothing, so such places are skipped.
        if after == n or end[after, last] > end[earlier, last]:
            estimate = through(end, earlier, before, p, d, tail, later, after)
            if estimate < best:
                best, best_before, best_after = estimate, before, after
            if after == n or tail[after, last] <= tail[later, last]:
                break
        before, after = after, signed(following[after])
    return best, best_before, best_after


def reorder(order: Array, rank: Array, side: Side, o: int, anchor: int, step: int, held: Array, marked: Array) -> None:
    """Repair the topological order: o, and whatever now depends on it, moves to just beyond `anchor`."""
    first, stop = rank[o], rank[anchor] + step
    count, free = 0, first
    for position in range(first, stop, step):
        other = order[position]
        if other == o or marked[side.job[other]] or marked[side.machine[other]]:
            marked[other] = True
            held[count] = other
            count += 1
        else:
            order[free], rank[other] = other, free
            free += step
    for index in range(count):
        other = held[index]
        order[free], rank[other], marked[other] = other, free, False
        free += step


def link(past: Side, future: Side, first: Array, machine: int, before: int, after: int) -> None:
    if before == len(past.job) - 1:
        first[machine] = after
    else:
        future.machine[before] = after
    if after != len(past.job) - 1:
        past.machine[after] = before


def load(shop: Tables, plan: Plan, modes: Array, order: Array) -> None:
    """Fill an empty plan, whose machine links are all "none"."""
    past, future, first, n = plan.past, plan.future, plan.first, len(order)
    for position in range(n - 1, -1, -1):
        o = signed(order[position])
        machine, plan.modes[o], plan.order[position], plan.rank[o] = shop.machine[modes[o]], modes[o], o, position
        plan.duration[o], plan.deviation[o] = shop.duration[modes[o]], shop.deviation[modes[o]]
        link(past, future, first, machine, o, first[machine])
        first[machine] = o


def rate_slides(
    plan: Plan, memory: Memory, o: int, ahead: int, behind: int, now: int, record: int, random: Array
) -> None:
    """Consider moving o within its block of the critical path, which has so many operations ahead of and behind it."""
    for direction in (1, -1):
        source, goal = (plan.past, plan.future) if direction == 1 else (plan.future, plan.past)
        steps = ahead if direction == 1 else behind
        passed, forbidden = o, False
        for step in range(slide(source, goal, plan.duration, plan.deviation, o, steps, memory.estimates)):
            passed, estimate = signed(goal.machine[passed]), memory.estimates[step]
            forbidden |= memory.orders[slot(passed, o) if direction == 1 else slot(o, passed)] > now
            # A move that leaves both ends of the block in place cannot shorten the path.
            if ahead == 0 or behind == 0 or step == steps - 1:
                score = NEVER - 1 if forbidden and estimate >= record else SCORE_UNIT * estimate
                beyond = signed(goal.machine[passed])
                before, after = (passed, beyond) if direction == 1 else (beyond, passed)
                consider(memory.move, score, o, plan.modes[o], before, after, random)


def rate_machines(
    shop: Tables, plan: Plan, memory: Memory, o: int, thrift: int, now: int, record: int, random: Array
) -> None:
    """Consider moving o to each of its other machines. `thrift` is the weight of the work that this adds."""
    past, future, n = plan.past, plan.future, len(plan.order)
    for mode in range(shop.first_mode[o], shop.first_mode[o + 1]):
        if mode == plan.modes[o]:
            continue
        p, d, extra = shop.duration[mode], shop.deviation[mode], thrift * (shop.cost[mode] - shop.cost[plan.modes[o]])
        alone = through(past.longest, past.job[o], n, p, d, future.longest, future.job[o], n)
        if SCORE_UNIT * alone + extra > memory.move[SCORE]:
            continue
        estimate, before, after = best_place(past, future, plan.duration, o, p, d, plan.first[shop.machine[mode]])
        if estimate < NEVER:
            score = NEVER - 1 if memory.modes[mode] > now and estimate >= record else SCORE_UNIT * estimate + extra
            consider(memory.move, score, o, mode, before, after, random)


def make_move(shop: Tables, plan: Plan, memory: Memory, until: int) -> tuple[Any, Any]:
    """Make the best move, and forbid undoing it. Returns the first and the last rank whose paths it changes."""
    past, future, rank, n = plan.past, plan.future, plan.rank, len(plan.order)
    o, mode, before, after = memory.move[OPERATION], memory.move[MODE], memory.move[BEFORE], memory.move[AFTER]
    left, right = signed(past.machine[o]), signed(future.machine[o])
    later = before != n and rank[before] > rank[o]
    if mode != plan.modes[o]:
        memory.modes[plan.modes[o]] = until
    elif later:
        passed = right
        while passed != after:
            memory.orders[slot(o, passed)], passed = until, signed(future.machine[passed])
    else:
        passed = left
        while passed != before:
            memory.orders[slot(passed, o)], passed = until, signed(past.machine[passed])
    link(past, future, plan.first, shop.machine[plan.modes[o]], left, right)
    link(past, future, plan.first, shop.machine[mode], before, o)
    link(past, future, plan.first, shop.machine[mode], o, after)
    plan.modes[o], plan.duration[o], plan.deviation[o] = mode, shop.duration[mode], shop.deviation[mode]
    low = high = rank[o]
    if later:
        high = rank[before]
        reorder(plan.order, rank, past, o, before, 1, memory.path, memory.marked)
    elif after != n and rank[after] < rank[o]:
        low = rank[after]
        reorder(plan.order, rank, future, o, after, -1, memory.path, memory.marked)
    return low, high


def search(
    shop: Tables,
    plan: Plan,
    memory: Memory,
    best_modes: Array,
    best_order: Array,
    knobs: Knobs,
    random: Array,
    stop: Array,
) -> Any:
    """Improve the plan in `best_modes` and `best_order`. Returns its worst makespan, and whether the search stalled."""
    load(shop, plan, best_modes, best_order)
    n, path = len(best_order), memory.path
    record, record_at, low, high = NEVER, 0, 0, n - 1
    for now in range(1, knobs.iterations + 1):
        propagate(plan.past, plan.order, low, n, 1, plan.duration, plan.deviation)
        propagate(plan.future, plan.order, high, -1, -1, plan.duration, plan.deviation)
        makespan, end = 0, plan.past.longest
        for o in range(n):
            makespan = max(makespan, end[o, end.shape[1] - 1])
        if makespan < record:
            record, record_at = makespan, now
            for o in range(n):
                best_modes[o], best_order[o] = plan.modes[o], plan.order[o]
        if record <= knobs.bound or now - record_at > knobs.patience or stop[0]:
            return record, True

        length = critical_path(plan.past, plan.duration, plan.deviation, makespan, random, path)
        memory.move[SCORE] = NEVER
        block_end = block_start = 0
        for index in range(length):
            if index == 0 or index > block_start:
                block_end = block_start = index
                while block_start + 1 < length and plan.past.machine[path[block_start]] == path[block_start + 1]:
                    block_start += 1
            ahead, behind = index - block_end, block_start - index
            if length <= MOST_CANDIDATES or ahead == 0 or behind == 0 or draw(random, length) < MOST_CANDIDATES:
                rate_slides(plan, memory, path[index], ahead, behind, now, record, random)
                rate_machines(shop, plan, memory, path[index], knobs.thrift, now, record, random)
        if memory.move[SCORE] == NEVER:
            return record, True
        low, high = make_move(shop, plan, memory, now + knobs.tenure + draw(random, knobs.tenure + 1))
    return record, False
