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

ALLOCATING = ("search",)
NEVER = 1 << 60
SCORE_UNIT = 16
TABU_SLOTS = 1 << 16
MOST_CANDIDATES = 60


class Tables(NamedTuple):
    """The shop. The modes of operation o are numbered from `first_mode[o]` up to `first_mode[o + 1]`."""

    first_mode: Array
    machine: Array
    duration: Array
    deviation: Array
    cost: Array
    job_before: Array
    job_after: Array


class Side(NamedTuple):
    """The plan seen in one direction of time: each operation's predecessors, and the longest paths that end with it."""

    job: Array
    machine: Array
    longest: Array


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
    """Keep in `best` the move of least score, ties at random: (score, ties, operation, mode, neighbours)."""
    if score <= best[0]:
        best[1] = best[1] + 1 if score == best[0] else 1
        if draw(random, best[1]) == 0:
            best[0], best[2], best[3], best[4], best[5] = score, o, mode, before, after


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


def search(shop: Tables, best_modes: Array, best_order: Array, knobs: Array, random: Array, stop: Array) -> Any:
    """Improve the plan in `best_modes` and `best_order`. Returns its worst makespan, and whether the search stalled."""
    budget, iterations, patience, thrift, tenure, bound = knobs[0], knobs[1], knobs[2], knobs[3], knobs[4], knobs[5]
    n = len(best_order)
    modes, order = best_modes.copy(), best_order.copy()
    p, d, rank = np.zeros(n + 1, np.int64), np.zeros(n + 1, np.int64), np.zeros(n + 1, np.int64)
    past = Side(shop.job_before, shop.job_before.copy(), np.zeros((n + 2, budget + 1), np.int64))
    future = Side(shop.job_after, shop.job_after.copy(), np.zeros((n + 2, budget + 1), np.int64))
    end, tail = past.longest, future.longest
    first = np.zeros(knobs[6], np.int64)
    for machine in range(len(first)):
        first[machine] = n
    for position in range(n - 1, -1, -1):
        o = signed(order[position])
        machine, p[o], d[o], rank[o] = (
            shop.machine[modes[o]],
            shop.duration[modes[o]],
            shop.deviation[modes[o]],
            position,
        )
        future.machine[o] = n
        link(past, future, first, machine, o, first[machine])
        past.machine[o], first[machine] = n, o
    path, estimates, marked = np.zeros(n, np.int64), np.zeros(n, np.int64), np.zeros(n + 1, np.int64)
    order_tabu, mode_tabu = np.zeros(TABU_SLOTS, np.int64), np.zeros(len(shop.machine), np.int64)
    move = np.zeros(6, np.int64)
    record, record_at, low, high = NEVER, 0, 0, n - 1

    for now in range(1, iterations + 1):
        propagate(past, order, low, n, 1, p, d)
        propagate(future, order, high, -1, -1, p, d)
        makespan = 0
        for o in range(n):
            makespan = max(makespan, end[o, budget])
        if makespan < record:
            record, record_at = makespan, now
            for o in range(n):
                best_modes[o], best_order[o] = modes[o], order[o]
        if record <= bound or now - record_at > patience or stop[0]:
            return record, True

        length = critical_path(past, p, d, makespan, random, path)
        move[0] = NEVER
        block_end = block_start = 0
        for index in range(length):
            if index == 0 or index > block_start:
                block_end = block_start = index
                while block_start + 1 < length and past.machine[path[block_start]] == path[block_start + 1]:
                    block_start += 1
            at_edge = index in (block_end, block_start)
            if length > MOST_CANDIDATES and not at_edge and draw(random, length) >= MOST_CANDIDATES:
                continue
            o = path[index]
            for direction in (1, -1):
                behind, ahead = (past, future) if direction == 1 else (future, past)
                steps = index - block_end if direction == 1 else block_start - index
                passed, forbidden = o, False
                for step in range(slide(behind, ahead, p, d, o, steps, estimates)):
                    passed = signed(ahead.machine[passed])
                    forbidden |= order_tabu[slot(passed, o) if direction == 1 else slot(o, passed)] > now
                    # A move that leaves both ends of the block in place cannot shorten the path.
                    if at_edge or step == steps - 1:
                        score = SCORE_UNIT * estimates[step]
                        if forbidden and estimates[step] >= record:
                            score = NEVER - 1
                        beyond = signed(ahead.machine[passed])
                        before, after = (passed, beyond) if direction == 1 else (beyond, passed)
                        consider(move, score, o, modes[o], before, after, random)
            for mode in range(shop.first_mode[o], shop.first_mode[o + 1]):
                if mode == modes[o]:
                    continue
                duration, deviation = shop.duration[mode], shop.deviation[mode]
                extra = thrift * (shop.cost[mode] - shop.cost[modes[o]])
                alone = through(end, past.job[o], n, duration, deviation, tail, future.job[o], n)
                if SCORE_UNIT * alone + extra > move[0]:
                    continue
                estimate, before, after = best_place(past, future, p, o, duration, deviation, first[shop.machine[mode]])
                if estimate < NEVER:
                    forbidden = mode_tabu[mode] > now and estimate >= record
                    consider(
                        move, NEVER - 1 if forbidden else SCORE_UNIT * estimate + extra, o, mode, before, after, random
                    )
        if move[0] == NEVER:
            return record, True

        o, mode, before, after = move[2], move[3], move[4], move[5]
        until = now + tenure + draw(random, tenure + 1)
        left, right = signed(past.machine[o]), signed(future.machine[o])
        if mode != modes[o]:
            mode_tabu[modes[o]] = until
        elif before != n and rank[before] > rank[o]:
            passed = right
            while passed != after:
                order_tabu[slot(o, passed)], passed = until, signed(future.machine[passed])
        else:
            passed = left
            while passed != before:
                order_tabu[slot(passed, o)], passed = until, signed(past.machine[passed])
        link(past, future, first, shop.machine[modes[o]], left, right)
        link(past, future, first, shop.machine[mode], before, o)
        link(past, future, first, shop.machine[mode], o, after)
        modes[o], p[o], d[o] = mode, shop.duration[mode], shop.deviation[mode]
        low = high = rank[o]
        if before != n and rank[before] > rank[o]:
            high = rank[before]
            reorder(order, rank, past, o, before, 1, path, marked)
        elif after != n and rank[after] < rank[o]:
            low = rank[after]
            reorder(order, rank, future, o, after, -1, path, marked)
    return record, False
