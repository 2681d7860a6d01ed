"""Branch and bound on move orders, after Chen, Chu and Proth (1998). A kernel: see `runtime.compiled`.

A node orders a stretch of the line's moves around the cycle; a child inserts the move before or after the stretch.
One search covers a thin slice of a ray (see `orders`), in which each arc takes its least weight. Weights are then
constants, a node keeps the longest paths between all its moves, and three sums tell whether a child can run. Only
whole orders are timed exactly. Moves are known by their depth in `paths`, and fractions are pairs of integers.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from cpmodels.runtime.compiled import borrowed

Array: TypeAlias = Any


class Slice(NamedTuple):
    """Arc weights, rounded down. Those of a window have the case without a wrap first, and n further on that with."""

    ways: Array
    least: Array
    most: Array
    still_to_come: Array  # by first move, then n further on by last: the least that the moves beyond add to the round
    period: int


class Exact(NamedTuple):
    """An arc weighs its steps here, plus λ·delay_rate if it may be delayed, less wrap + λ·wrap_rate for each wrap."""

    nearest: Array
    direct: Array
    least: Array
    most: Array
    delay_rate: int
    wrap: int
    wrap_rate: int
    span: Array  # the slice's first and last λ


class Stack(NamedTuple):
    """By depth: the move inserted there, the place that it took, and the places still to try, the best last."""

    move: Array
    place: Array
    count: Array
    places: Array


class Timing(NamedTuple):
    """By move: its rank in the order and its start; and the tail, steps and rate of the arc that set that start."""

    rank: Array
    start: Array
    tail: Array
    steps: Array
    rate: Array


class Work(NamedTuple):
    """What follows from a `Stack`, by depth; and room to time an order."""

    paths: Array
    order: Array
    left: Array
    busy: Array
    depth_of: Array
    inwards: Array
    outwards: Array
    options: Array
    costs: Array
    timing: Timing


def relax(line: Exact, moves: Array, timing: Timing, size: int, left: int, top: int, bottom: int) -> Any:
    """One Bellman-Ford pass at λ = top/bottom. Returns the last move that it pushed and had passed, or -1."""
    n, pushed = len(line.least), -1
    for position in range(size):
        move = moves[position]
        for kind in range(3):
            if kind == 0:
                head, wraps = moves[(position + 1) % size], int(position + 1 == size)
                steps = line.direct[move * n + head] if size == n else line.nearest[move * n + head]
            elif kind == 1 and move + 1 < left + size:
                head, steps, wraps = move + 1, line.least[move + 1], int(timing.rank[move + 1] < position)
            elif kind == 2 and move > left and line.most[move] >= 0:
                head, steps, wraps = move - 1, -line.most[move], -int(position < timing.rank[move - 1])
            else:
                continue
            steps, rate = steps - wraps * line.wrap, line.delay_rate * (kind < 2) - wraps * line.wrap_rate
            reached = timing.start[move] + steps * bottom + rate * top
            if reached > timing.start[head]:
                timing.start[head], timing.tail[head] = reached, move
                timing.steps[head], timing.rate[head] = steps, rate
                if timing.rank[head] <= position:
                    pushed = head
    return pushed


def can_run(line: Exact, stack: Stack, work: Work, depth: int) -> bool:
    """Whether the node's order can run somewhere in the slice, exactly, by Newton's method on its circuits."""
    n, size, moves, timing = len(line.least), depth + 1, work.options, work.timing
    top, bottom = line.span[0], line.span[1]
    while top * line.span[3] <= line.span[2] * bottom:
        for position in range(size):
            move = moves[position] = stack.move[work.order[depth * n + position]]
            timing.rank[move], timing.start[move], timing.tail[move] = position, 0, -1
        move = -1
        while move < 0:
            move = relax(line, moves, timing, size, work.left[depth], top, bottom)
            if move < 0:
                return True
            for _ in range(size):
                move = timing.tail[move] if move >= 0 else -1
        top, bottom, other = timing.steps[move], -timing.rate[move], timing.tail[move]
        while other != move:
            top, bottom, other = top + timing.steps[other], bottom - timing.rate[other], timing.tail[other]
        if bottom <= 0:
            break
    return False


def descend(arcs: Slice, stack: Stack, work: Work, depth: int) -> bool:
    """Build the node at `depth` from its parent. False if it cannot run."""
    n, paths, inwards, outwards = len(stack.move), work.paths, work.inwards, work.outwards
    move, place, above = stack.move[depth], stack.place[depth], (depth - 1) * n
    after = move > work.left[depth - 1]
    neighbour, wraps = work.depth_of[move - 1 if after else move + 1], False
    for position in range(depth):
        other = work.order[above + position]
        work.order[above + n + position + (position > place)] = other
        if other == neighbour:
            wraps = (position > place) == after
    work.order[above + n + place + 1] = work.depth_of[move] = depth
    a, b = work.order[above + place], work.order[above + place + 1] if place + 1 < depth else 0
    way_in, way_out = arcs.ways[stack.move[a] * n + move], arcs.ways[move * n + stack.move[b]]
    work.left[depth] = min(move, work.left[depth - 1])
    work.busy[depth] = work.busy[depth - 1] + way_in + way_out - arcs.ways[stack.move[a] * n + stack.move[b]]
    way_out -= arcs.period * (b == 0)
    tank = (move if after else move + 1) + n * wraps
    window_in, window_out = (arcs.least[tank], arcs.most[tank]) if after else (arcs.most[tank], arcs.least[tank])
    old, new = above * n, above * n + n * n
    for x in range(depth):
        inwards[x] = max(paths[old + x * n + a] + way_in, paths[old + x * n + neighbour] + window_in)
        outwards[x] = max(paths[old + b * n + x] + way_out, paths[old + neighbour * n + x] + window_out)
        if inwards[x] + outwards[x] > 0:
            return False
    for x in range(depth):
        through = inwards[x]
        source, target = np.uint64(old + x * n), np.uint64(new + x * n)
        for y in range(np.uint64(depth)):
            paths[target + y] = max(paths[source + y], through + outwards[y])
        paths[new + x * n + depth], paths[new + depth * n + x] = through, outwards[x]
    paths[new + depth * n + depth] = 0
    return True


def list_places(arcs: Slice, stack: Stack, work: Work, depth: int, move: int, row: int) -> int:
    """Put the places that `move` can take below the node into this row of `options`, the cheapest last. How many?"""
    n, paths, here = len(stack.move), work.paths, depth * len(stack.move)
    after = move > work.left[depth]
    neighbour, tank = (work.depth_of[move - 1], move) if after else (work.depth_of[move + 1], move + 1)
    left = min(move, work.left[depth])
    spare = arcs.period - work.busy[depth] - arcs.still_to_come[left] - arcs.still_to_come[n + left + depth + 1]
    count, passed = 0, False
    for place in range(depth + 1):
        a, b = work.order[here + place], work.order[here + place + 1] if place < depth else 0
        passed |= a == neighbour
        way_in, way_out = arcs.ways[stack.move[a] * n + move], arcs.ways[move * n + stack.move[b]]
        cost = way_in + way_out - arcs.ways[stack.move[a] * n + stack.move[b]]
        way_out -= arcs.period * (b == 0)
        if cost > spare or way_out + paths[(here + b) * n + a] + way_in > 0:
            continue
        case = tank + n * (passed != after)
        window_in, window_out = (arcs.least[case], arcs.most[case]) if after else (arcs.most[case], arcs.least[case])
        if (
            max(
                way_out + paths[(here + b) * n + neighbour] + window_in,
                window_out + paths[(here + neighbour) * n + a] + way_in,
            )
            > 0
        ):
            continue
        slot = row + count
        while slot > row and work.costs[slot - 1] < cost:
            work.options[slot], work.costs[slot] = work.options[slot - 1], work.costs[slot - 1]
            slot -= 1
        work.options[slot], work.costs[slot] = place, cost
        count += 1
    return count


def expand(arcs: Slice, stack: Stack, work: Work, depth: int) -> None:
    """Branch on the end of the stretch that leaves fewer children."""
    n, left = len(stack.move), work.left[depth]
    move, count, row = left + depth + 1, n + 1, 0
    if move < n:
        count = list_places(arcs, stack, work, depth, move, row)
    if left > 0 and count > 0:
        fewer = list_places(arcs, stack, work, depth, left - 1, n)
        if fewer < count:
            move, count, row = left - 1, fewer, n
    stack.move[depth + 1], stack.count[depth + 1] = move, count
    for child in range(count):
        stack.places[(depth + 1) * n + child] = work.options[row + child]


def plant(arcs: Slice, stack: Stack, work: Work) -> None:
    """Build the root, which holds one move."""
    root = stack.move[0]
    work.left[0], work.busy[0], work.depth_of[root] = root, arcs.ways[root * (len(stack.move) + 1)], 0
    work.order[0] = work.paths[0] = 0


def estimate(arcs: Slice, stack: Stack, work: Work, probes: int) -> float:
    """The size of the tree, from random dives (Knuth 1975). The stack is left as it was at depths 0 and 1."""
    arcs, stack, work = borrowed(arcs), borrowed(stack), borrowed(work)
    n, total, random = len(stack.move), 0.0, 1
    plant(arcs, stack, work)
    for _ in range(probes):
        depth, width = 1, 1.0
        while depth + 1 < n and stack.count[depth]:
            width *= stack.count[depth]
            total += width
            random = random * 48271 % 2147483647
            stack.place[depth] = stack.places[depth * n + random % stack.count[depth]]
            if not descend(arcs, stack, work, depth):
                break
            expand(arcs, stack, work, depth)
            depth += 1
    return total / probes


def search(arcs: Slice, line: Exact, stack: Stack, work: Work, depth: int, nodes: int) -> tuple[Any, Any]:
    """Go on with the children at `depth`, for so many nodes. Returns the depth reached, 0 at the end, and whether
    it stopped at an order that can run. That order is then in `work.options`."""
    arcs, line, stack, work = borrowed(arcs), borrowed(line), borrowed(stack), borrowed(work)
    n = len(stack.move)
    plant(arcs, stack, work)
    for level in range(1, depth):
        if not descend(arcs, stack, work, level):  # the slice has shrunk since
            depth = level
            break
    while depth > 0 and nodes > 0:
        if stack.count[depth] == 0:
            depth -= 1
            continue
        nodes -= 1
        stack.count[depth] -= 1
        stack.place[depth] = stack.places[depth * n + stack.count[depth]]
        if not descend(arcs, stack, work, depth):
            continue
        if depth + 1 < n:
            expand(arcs, stack, work, depth)
            depth += 1
        elif can_run(line, stack, work, depth):
            return depth, True
        else:
            nodes -= n
            while depth > 1 and not can_run(line, stack, work, depth - 1):
                depth -= 1
    return depth, False
