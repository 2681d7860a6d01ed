"""Branch and bound on move orders, after Chen, Chu and Proth (1998). A kernel: see `runtime.compiled`.

Moves are inserted in a given sequence. A node orders the first of them around the cycle, and says in which cycle each
move meets one and the same part. Between two inserted moves, the windows of all steps in between count as one.

One search covers a thin slice of a ray (see `orders`), in which each arc takes its least weight. Weights are then
constants, a node keeps the longest paths between all its moves, and a few sums tell whether a child can run. Only
whole orders are timed exactly. Within a node, a move is known by its depth. Fractions are pairs of integers.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

Array: TypeAlias = Any

NONE = -1
_FAR = 2**28  # many periods, and still safe to add in 32 bits


class Line(NamedTuple):
    """`fewest_laps` and `places` are summed up over the steps: entry i is for steps 1 to i."""

    nearest: Array
    fewest_laps: Array
    places: Array
    tank_of: Array  # by step: the first step in its tank, if that is shared; or else 0
    closed: bool  # whether the loading station has a window, which joins the last move to move 0


class Slice(NamedTuple):
    """Weights, rounded to the safe side. `least` and `most` are summed up over the steps, with loading as the last."""

    ways: Array
    least: Array
    most: Array
    shortest: int  # cycle time
    longest: int
    room: int  # for the hoist's round, in the steps of `nearest`


class Exact(NamedTuple):
    """An arc weighs its steps here, plus λ·delay_rate for each delay, less wrap + λ·wrap_rate for each wrap."""

    nearest: Array
    direct: Array
    least: Array
    most: Array
    delay_rate: int
    wrap: int
    wrap_rate: int
    span: Array  # the slice's first and last λ


class Sequence(NamedTuple):
    """By depth: the move inserted there; the inserted moves next to it along the line; and the least that the moves
    after it add to the hoist's round."""

    move: Array
    below: Array
    above: Array
    to_come: Array
    depth_of: Array  # by move


class Children(NamedTuple):
    """A row for each node: the places that the next move can take, the best last, each with its range of cycles."""

    left: Array
    place: Array
    first: Array
    last: Array


class Nodes(NamedTuple):
    """A slot for each node. A search uses the slot of each depth's number, and an estimate uses them all."""

    paths: Array
    order: Array
    cycle: Array
    busy: Array
    inwards: Array  # the paths to and from a new move
    outwards: Array
    costs: Array


class Stack(NamedTuple):
    """By depth: the place and the cycle that the move took, and the children still to try."""

    place: Array
    cycle: Array
    children: Children


class Timing(NamedTuple):
    """By move: its rank and its cycle; its start, and the tail, steps and rate of the arc that set that."""

    rank: Array
    cycle: Array
    start: Array
    tail: Array
    steps: Array
    rate: Array


def lay_out(line: Line, sequence: Sequence) -> None:
    """Fill in what follows from the sequence's moves."""
    n, moves, nearest = len(sequence.move), sequence.move, line.nearest
    for depth in range(n - 1, -1, -1):
        move, below, above, detour = moves[depth], NONE, n, 2**60
        for a in moves[:depth]:
            below, above = max(below, a if a < move else NONE), min(above, a if a > move else n)
            for b in moves[:depth]:
                if a != b or depth == 1:
                    detour = min(detour, nearest[a * n + move] + nearest[move * n + b] - nearest[a * n + b])
        sequence.depth_of[move], sequence.below[depth], sequence.above[depth] = (
            depth,
            below,
            above if above < n else NONE,
        )
        if depth:
            sequence.to_come[depth - 1] = sequence.to_come[depth] + detour


def push(timing: Timing, tail: int, head: int, steps: int, rate: int, top: int, bottom: int) -> bool:
    """Keep one arc at λ = top/bottom. Returns whether that moved its head."""
    reached = timing.start[tail] + steps * bottom + rate * top
    if reached <= timing.start[head]:
        return False
    timing.start[head], timing.tail[head], timing.steps[head], timing.rate[head] = reached, tail, steps, rate
    return True


def relax(line: Line, exact: Exact, sequence: Sequence, order: Array, timing: Timing, top: int, bottom: int) -> Any:
    """One Bellman-Ford pass over a node's arcs. Returns the last move that it pushed, if any."""
    n, size, pushed = len(exact.least), len(order), NONE
    for position in range(size):
        move, head = sequence.move[order[position]], sequence.move[order[(position + 1) % size]]
        wraps, steps = int(position + 1 == size), (exact.direct if size == n else exact.nearest)[move * n + head]
        if push(
            timing, move, head, steps - wraps * exact.wrap, exact.delay_rate - wraps * exact.wrap_rate, top, bottom
        ):
            pushed = head
        head, least, most = move, 0, 0
        while head == move or (head < n and timing.rank[head] == NONE):
            head += 1
            least += exact.least[head % n]
            most = NONE if NONE in (most, exact.most[head % n]) else most + exact.most[head % n]
        if head < n:
            wraps = timing.cycle[head] - timing.cycle[move]
        elif line.closed and move == n - 1 and timing.rank[0] != NONE:
            wraps = int(timing.rank[0] < position)
        else:
            continue
        wrap, rate = wraps * exact.wrap, wraps * exact.wrap_rate
        if push(timing, move, head % n, least - wrap, (head - move) * exact.delay_rate - rate, top, bottom):
            pushed = head % n
        if most != NONE and push(timing, head % n, move, wrap - most, rate, top, bottom):
            pushed = move
    return pushed


def can_run(line: Line, exact: Exact, sequence: Sequence, nodes: Nodes, timing: Timing, slot: int, depth: int) -> bool:
    """Whether the node can run somewhere in the slice, exactly, by Newton's method on its circuits."""
    n, top, bottom = len(exact.least), exact.span[0], exact.span[1]
    order = nodes.order[slot * n : slot * n + depth + 1]
    while top * exact.span[3] <= exact.span[2] * bottom:
        for move in range(n):
            timing.rank[move], timing.start[move], timing.tail[move] = NONE, 0, NONE
        for position in range(depth + 1):
            move = sequence.move[order[position]]
            timing.rank[move], timing.cycle[move] = position, nodes.cycle[slot * n + order[position]]
        move = NONE
        while move == NONE:
            move = relax(line, exact, sequence, order, timing, top, bottom)
            if move == NONE:
                return True
            for _ in range(depth + 1):
                move = timing.tail[move] if move != NONE else NONE
        top, bottom, other = timing.steps[move], -timing.rate[move], timing.tail[move]
        while other != move:
            top, bottom, other = top + timing.steps[other], bottom - timing.rate[other], timing.tail[other]
        if bottom <= 0:
            break
    return False


def onwards(arcs: Slice, low: int, high: int, wraps: int) -> Any:
    """The arc of the minima, from a move to one further along the line."""
    return max(-_FAR, min(_FAR, arcs.least[high] - arcs.least[low] - wraps * arcs.longest))


def backwards(arcs: Slice, low: int, high: int, wraps: int) -> Any:
    """The arc of the maxima, which runs the other way."""
    return max(-_FAR, min(_FAR, wraps * arcs.shortest - arcs.most[high] + arcs.most[low]))


def overfills(line: Line, sequence: Sequence, nodes: Nodes, slot: int, depth: int, tank: int) -> bool:
    """Whether the steps that have both their moves put too many parts into a shared tank."""
    n, depth_of, held = len(sequence.move), sequence.depth_of, 0
    for step in range(1, n):
        if line.tank_of[step] == tank and max(depth_of[step - 1], depth_of[step]) <= depth:
            held += nodes.cycle[slot * n + depth_of[step]] - nodes.cycle[slot * n + depth_of[step - 1]]
    for position in range(depth + 1):
        move = sequence.move[nodes.order[slot * n + position]]
        held += int(move + 1 < n and line.tank_of[move + 1] == tank and depth_of[move + 1] <= depth)
        held -= int(move > 0 and line.tank_of[move] == tank and depth_of[move - 1] <= depth)
        if held > line.places[tank] - line.places[tank - 1]:
            return True
    return False


def link(nodes: Nodes, parent: int, depth: int, other: int, from_it: int, to_it: int) -> None:
    """Let the paths of the new move use two arcs, from and to another."""
    n = len(nodes.inwards)
    for x in range(depth):
        nodes.inwards[x] = max(nodes.inwards[x], nodes.paths[(parent * n + x) * n + other] + from_it)
        nodes.outwards[x] = max(nodes.outwards[x], nodes.paths[(parent * n + other) * n + x] + to_it)


def link_loading(arcs: Slice, sequence: Sequence, nodes: Nodes, parent: int, slot: int, depth: int) -> None:
    """The new move is the first or the last, and the other of the two is there already."""
    n, first, last, wraps = len(sequence.move), sequence.depth_of[0], sequence.depth_of[-1], 0
    for position in range(depth + 1):
        if nodes.order[slot * n + position] in (first, last):
            wraps = int(nodes.order[slot * n + position] == last)
    ahead, back = onwards(arcs, n - 1, n, wraps), backwards(arcs, n - 1, n, wraps)
    if depth == first:
        link(nodes, parent, depth, last, ahead, back)
    else:
        link(nodes, parent, depth, first, back, ahead)


def descend(
    line: Line,
    arcs: Slice,
    sequence: Sequence,
    nodes: Nodes,
    parent: int,
    slot: int,
    depth: int,
    place: int,
    cycle: int,
) -> bool:
    """Build a node at `depth` in a slot, from its parent. False if it cannot run."""
    n, paths, inwards, outwards = len(sequence.move), nodes.paths, nodes.inwards, nodes.outwards
    move, old, new = sequence.move[depth], parent * n, slot * n
    for x in range(depth):
        nodes.order[new + x + (x > place)], nodes.cycle[new + x] = nodes.order[old + x], nodes.cycle[old + x]
    nodes.order[new + place + 1], nodes.cycle[new + depth] = depth, cycle
    for step in range(move, min(move + 2, n)):
        if line.tank_of[step] and overfills(line, sequence, nodes, slot, depth, line.tank_of[step]):
            return False
    a, b = nodes.order[old + place], nodes.order[old + place + 1] if place + 1 < depth else 0
    before, after = sequence.move[a] * n, sequence.move[b]
    detour = line.nearest[before + move] + line.nearest[move * n + after] - line.nearest[before + after]
    nodes.busy[slot] = nodes.busy[parent] + detour
    way_in, way_out = arcs.ways[before + move], arcs.ways[move * n + after] - arcs.longest * (b == 0)
    for x in range(depth):
        inwards[x], outwards[x] = paths[(old + x) * n + a] + way_in, paths[(old + b) * n + x] + way_out
    below, above = sequence.below[depth], sequence.above[depth]
    if below != NONE:
        other = sequence.depth_of[below]
        wraps = cycle - nodes.cycle[old + other]
        link(nodes, parent, depth, other, onwards(arcs, below, move, wraps), backwards(arcs, below, move, wraps))
    if above != NONE:
        other = sequence.depth_of[above]
        wraps = nodes.cycle[old + other] - cycle
        link(nodes, parent, depth, other, backwards(arcs, move, above, wraps), onwards(arcs, move, above, wraps))
    if line.closed and depth == max(sequence.depth_of[0], sequence.depth_of[-1]):
        link_loading(arcs, sequence, nodes, parent, slot, depth)
    for x in range(depth):
        if inwards[x] + outwards[x] > 0:
            return False
    for x in range(depth):
        through = inwards[x]
        source, target = np.uint64((old + x) * n), np.uint64((new + x) * n)  # unsigned, so that the loop vectorises
        for y in range(np.uint64(depth)):
            paths[target + y] = max(paths[source + y], through + outwards[y])
        paths[(new + x) * n + depth], paths[(new + depth) * n + x] = through, outwards[x]
    paths[(new + depth) * n + depth] = 0
    return True


def expand(line: Line, arcs: Slice, sequence: Sequence, nodes: Nodes, children: Children, slot: int, depth: int) -> Any:
    """List the children of a node, which lie at `depth`, in its row. Returns how many there are."""
    n, paths, row = len(sequence.move), nodes.paths, slot * len(sequence.move)
    move, below, above = sequence.move[depth], sequence.below[depth], sequence.above[depth]
    lower = sequence.depth_of[below] if below != NONE else NONE
    upper = sequence.depth_of[above] if above != NONE else NONE
    spare, count, total = arcs.room - nodes.busy[slot] - sequence.to_come[depth], 0, 0
    after_lower = after_upper = False
    for place in range(depth):
        a, b = nodes.order[row + place], nodes.order[row + place + 1] if place + 1 < depth else 0
        after_lower, after_upper = after_lower or a == lower, after_upper or a == upper
        before, after = sequence.move[a] * n, sequence.move[b]
        way_in, way_out = arcs.ways[before + move], arcs.ways[move * n + after] - arcs.longest * (b == 0)
        if way_out + paths[(row + b) * n + a] + way_in > 0:
            continue
        first, last = -_FAR, _FAR
        if below != NONE:
            base, wrap = nodes.cycle[row + lower], int(not after_lower)
            least = wrap + line.fewest_laps[move] - line.fewest_laps[below]
            most = wrap + line.places[move] - line.places[below] - 1
            out, back = way_out + paths[(row + b) * n + lower], paths[(row + lower) * n + a] + way_in
            while least <= most and out + onwards(arcs, below, move, least) > 0:
                least += 1
            while least <= most and back + backwards(arcs, below, move, most) > 0:
                most -= 1
            first, last = base + least, base + most
        if above != NONE and first <= last:
            base, wrap = nodes.cycle[row + upper], int(after_upper)
            least = max(base - last, wrap + line.fewest_laps[above] - line.fewest_laps[move])
            most = min(base - first, wrap + line.places[above] - line.places[move] - 1)
            out, back = way_out + paths[(row + b) * n + upper], paths[(row + upper) * n + a] + way_in
            while least <= most and back + onwards(arcs, move, above, least) > 0:
                least += 1
            while least <= most and out + backwards(arcs, move, above, most) > 0:
                most -= 1
            first, last = base - most, base - least
        if first > last:
            continue
        cost = line.nearest[before + move] + line.nearest[move * n + after] - line.nearest[before + after]
        if cost <= spare:
            at = row + count
            while at > row and nodes.costs[at - row - 1] < cost:
                children.place[at], nodes.costs[at - row] = children.place[at - 1], nodes.costs[at - row - 1]
                children.first[at], children.last[at] = children.first[at - 1], children.last[at - 1]
                at -= 1
            children.place[at], children.first[at], children.last[at], nodes.costs[at - row] = place, first, last, cost
            count, total = count + 1, total + last - first + 1
    children.left[slot] = count
    return total


def plant(line: Line, sequence: Sequence, nodes: Nodes) -> None:
    """Build the root, which holds one move, in slot 0."""
    nodes.busy[0] = line.nearest[sequence.move[0] * (len(sequence.move) + 1)]
    nodes.order[0] = nodes.cycle[0] = nodes.paths[0] = 0


def estimate(
    line: Line,
    arcs: Slice,
    exact: Exact,
    sequence: Sequence,
    nodes: Nodes,
    children: Children,
    timing: Timing,
    width: int,
    random: int,
) -> tuple[Any, Any]:
    """The size of the tree, from an even sample of `width` nodes at each depth (Rubinstein 2013); and whether the
    sample holds a whole order that can run. That is then in `timing`."""
    n, size, weight, parents, alive = len(sequence.move), 0.0, 1.0, 0, 1
    plant(line, sequence, nodes)
    for depth in range(1, n):
        total = 0
        for parent in range(parents, parents + alive):
            total += expand(line, arcs, sequence, nodes, children, parent, depth)
        stride, random = max(1.0, total / width), random * 48271 % 2147483647
        size, weight, wait = size + weight * total, weight * stride, stride * (random % 1000 + 0.5) / 1000
        slots, built = width - parents, 0  # the two halves of the slots take turns
        for parent in range(parents, parents + alive):
            for at in range(parent * n, parent * n + children.left[parent]):
                for cycle in range(children.first[at], children.last[at] + 1):
                    wait -= 1
                    if wait < 0 and built < width:
                        wait, place = wait + stride, children.place[at]
                        built += descend(line, arcs, sequence, nodes, parent, slots + built, depth, place, cycle)
        parents, alive = slots, built
    for slot in range(parents, parents + min(alive, 1 + width // 16)):
        if can_run(line, exact, sequence, nodes, timing, slot, n - 1):
            return size, True
    return size, False


def search(
    line: Line,
    arcs: Slice,
    exact: Exact,
    sequence: Sequence,
    nodes: Nodes,
    stack: Stack,
    timing: Timing,
    depth: int,
    effort: int,
) -> tuple[Any, Any]:
    """Go on with the children at `depth`, or begin if that is `NONE`, for `effort` nodes. Returns the depth reached,
    0 at the end, and whether it stopped at a whole order that can run. That is then in `timing`."""
    n, children, rebuilt = len(sequence.move), stack.children, 1
    plant(line, sequence, nodes)
    while rebuilt < depth and descend(
        line, arcs, sequence, nodes, rebuilt - 1, rebuilt, rebuilt, stack.place[rebuilt], stack.cycle[rebuilt]
    ):
        rebuilt += 1  # it ends early if the slice has shrunk since
    if depth == NONE:
        expand(line, arcs, sequence, nodes, children, 0, 1)
    depth = rebuilt
    while depth > 0 and effort > 0:
        if children.left[depth - 1] == 0:
            depth -= 1
            continue
        at, effort = (depth - 1) * n + children.left[depth - 1] - 1, effort - 1
        stack.place[depth], stack.cycle[depth] = children.place[at], children.first[at]
        children.first[at] += 1
        children.left[depth - 1] -= children.first[at] > children.last[at]
        if not descend(line, arcs, sequence, nodes, depth - 1, depth, depth, stack.place[depth], stack.cycle[depth]):
            continue
        if depth + 1 < n:
            expand(line, arcs, sequence, nodes, children, depth, depth + 1)
            depth += 1
        elif can_run(line, exact, sequence, nodes, timing, depth, depth):
            return depth, True
        else:
            effort -= n
            while depth > 1 and not can_run(line, exact, sequence, nodes, timing, depth - 1, depth - 1):
                depth -= 1
    return depth, False
