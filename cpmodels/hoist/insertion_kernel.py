"""Branch and bound on move orders, after Chen, Chu and Proth (1998). A kernel: see `runtime.compiled`.

A node orders the moves `left` to `right` around the cycle; a child inserts the move before or after them. Its bound
is the least λ along a ray (see `orders`) at which that part of the line can run. Fractions are pairs of integers.
"""

from typing import Any, NamedTuple, TypeAlias

Array: TypeAlias = Any


class Line(NamedTuple):
    """An arc weighs its steps here, plus λ·delay_rate if it may be delayed, less wrap + λ·wrap_rate for each wrap."""

    nearest: Array
    direct: Array
    least: Array
    most: Array
    has_most: Array
    detour: Array
    delay_rate: int
    wrap: int
    wrap_rate: int


class Scratch(NamedTuple):
    """One order under test, its starts, and for each move the arc that set its start."""

    order: Array
    rank: Array
    start: Array
    source: Array
    steps: Array
    rate: Array


class Stack(NamedTuple):
    """By depth: the node's order, starts and least move; its children that are left, each a place and a bound."""

    order: Array
    start: Array
    left: Array
    move: Array
    count: Array
    place: Array
    top: Array
    bottom: Array


def relax(line: Line, work: Scratch, size: int, left: int, top: int, bottom: int) -> int:
    """One Bellman-Ford pass at λ = top/bottom. Returns the last move that it pushed and had passed, or -1."""
    n, pushed = len(line.least), -1
    order, rank, start, source, steps_of, rate_of = work
    ways = line.direct if size == n else line.nearest
    for position in range(size):
        move = order[position]
        for kind in range(3):
            if kind == 0:
                head = order[position + 1] if position + 1 < size else order[0]
                steps, rate, wraps = ways[move * n + head], line.delay_rate, int(position + 1 == size)
            elif kind == 1 and move + 1 < left + size:
                head = move + 1
                steps, rate, wraps = line.least[head], line.delay_rate, int(rank[head] < position)
            elif kind == 2 and move > left and line.has_most[move]:
                head = move - 1
                steps, rate, wraps = -line.most[move], 0, -int(position < rank[head])
            else:
                continue
            steps, rate = steps - wraps * line.wrap, rate - wraps * line.wrap_rate
            reached = start[move] + steps * bottom + rate * top
            if reached > start[head]:
                start[head], source[head], steps_of[head], rate_of[head] = reached, move, steps, rate
                if rank[head] <= position:
                    pushed = head
    return pushed


def tighten(line: Line, work: Scratch, size: int, left: int, top: int, bottom: int, limit: Array) -> tuple[Any, Any]:
    """The least λ from top/bottom on that the order allows, if it is below the limit; otherwise a bottom of 0."""
    n, source = len(line.least), work.source
    # The hoist's round, with the least detour for each move that is still to come.
    steps, rate = line.detour[left] + line.detour[n] - line.detour[left + size] - line.wrap, n * line.delay_rate - line.wrap_rate
    for position in range(size):
        steps += line.nearest[work.order[position] * n + work.order[position + 1 if position + 1 < size else 0]]
        source[left + position] = -1
    while True:
        if steps * bottom + rate * top > 0:
            top, bottom = steps, -rate
            if bottom <= 0 or top * limit[1] - limit[0] * bottom >= limit[2]:
                return 0, 0
            for move in range(left, left + size):
                work.start[move], source[move] = 0, -1
        move = relax(line, work, size, left, top, bottom)
        if move < 0:
            return top, bottom
        for _ in range(size):
            move = source[move]
            if move < 0:
                break
        if move >= 0:
            steps, rate, other = work.steps[move], work.rate[move], source[move]
            while other != move:
                steps, rate, other = steps + work.steps[other], rate + work.rate[other], source[other]


def insert(stack: Stack, work: Scratch, n: int, depth: int, move: int, place: int) -> None:
    """Load the node at `depth`, with `move` inserted after position `place`."""
    for position in range(depth + 1):
        other = stack.order[depth * n + position]
        shifted = position + (position > place)
        work.order[shifted], work.rank[other], work.start[other] = other, shifted, stack.start[depth * n + other]
    work.order[place + 1], work.rank[move] = move, place + 1
    work.start[move] = work.start[work.order[place]]


def branch(line: Line, stack: Stack, work: Scratch, depth: int, move: int, top: int, bottom: int, limit: Array, row: int, most: int) -> int:
    """Put the places that `move` can take into `row`, the best last. Returns how many, or gives up at `most`."""
    n, size, count = len(line.least), depth + 1, 0
    after = move > stack.left[depth]
    neighbour, tank = (move - 1, move) if after else (move + 1, move + 1)
    origin = 0
    while stack.order[depth * n + origin] != neighbour:
        origin += 1
    # Walk away from the neighbour, until the hoist's work in between exceeds the tank's maximum.
    busy, here = 0, neighbour
    for distance in range(size):
        position = (origin + distance) % size if after else (origin - distance) % size
        other = stack.order[depth * n + position]
        if distance:
            busy += line.nearest[here * n + other if after else other * n + here]
        here = other
        if line.has_most[tank] and busy + line.nearest[here * n + move if after else move * n + here] > line.most[tank]:
            if line.delay_rate == 0:
                break
        place = position if after else (position - 1) % size
        insert(stack, work, n, depth, move, place)
        child_top, child_bottom = tighten(line, work, size + 1, min(move, stack.left[depth]), top, bottom, limit)
        if child_bottom:
            slot = row * n + count
            while slot > row * n and stack.top[slot - 1] * child_bottom <= child_top * stack.bottom[slot - 1]:
                stack.place[slot], stack.top[slot], stack.bottom[slot] = stack.place[slot - 1], stack.top[slot - 1], stack.bottom[slot - 1]
                slot -= 1
            stack.place[slot], stack.top[slot], stack.bottom[slot] = place, child_top, child_bottom
            count += 1
            if count == most:
                break
    return count


def expand(line: Line, stack: Stack, work: Scratch, depth: int, top: int, bottom: int, limit: Array) -> None:
    """Branch on the side that leaves fewer children."""
    n, left = len(line.least), stack.left[depth]
    stack.count[depth] = n + 1
    if left + depth + 1 < n:
        stack.move[depth] = left + depth + 1
        stack.count[depth] = branch(line, stack, work, depth, left + depth + 1, top, bottom, limit, depth, n + 1)
    if left > 0 and stack.count[depth] > 1:
        count = branch(line, stack, work, depth, left - 1, top, bottom, limit, n, stack.count[depth])
        if count < stack.count[depth]:
            stack.move[depth], stack.count[depth] = left - 1, count
            for child in range(count):
                slot, spare = depth * n + child, n * n + child
                stack.place[slot], stack.top[slot], stack.bottom[slot] = stack.place[spare], stack.top[spare], stack.bottom[spare]


def search(line: Line, stack: Stack, work: Scratch, limit: Array, depth: int, nodes: int) -> tuple[Any, Any]:
    """Go on from `depth` for so many nodes. Returns the depth reached, -1 at the end, and the nodes left.

    With nodes left it has found an order: that is in `work`, and its λ is the new limit.
    """
    n = len(line.least)
    while depth >= 0 and nodes > 0:
        if stack.count[depth] == 0:
            depth -= 1
            continue
        stack.count[depth] -= 1
        slot = depth * n + stack.count[depth]
        top, bottom = stack.top[slot], stack.bottom[slot]
        if top * limit[1] - limit[0] * bottom >= limit[2]:
            continue
        left = min(stack.move[depth], stack.left[depth])
        insert(stack, work, n, depth, stack.move[depth], stack.place[slot])
        if depth + 2 == n:
            limit[0], limit[1], limit[2] = top, bottom, 0
            return depth, nodes
        for move in range(left, left + depth + 2):
            work.start[move] = 0
        top, bottom = tighten(line, work, depth + 2, left, top, bottom, limit)
        if bottom == 0:
            continue
        depth, nodes = depth + 1, nodes - 1
        stack.left[depth] = left
        for position in range(depth + 1):
            move = work.order[position]
            stack.order[depth * n + position], stack.start[depth * n + move] = move, work.start[move]
        expand(line, stack, work, depth, top, bottom, limit)
    return depth, nodes
