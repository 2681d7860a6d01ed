"""Branch and bound on move orders, after Chen, Chu and Proth (1998). This is a kernel: see `runtime.compiled`.

Moves are inserted in a given *sequence*. A node orders the first of them around the cycle, and says in which cycle each
move meets one and the same part. Between two inserted moves, the windows of all steps in between count as one.

One search covers a thin *slice* of a ray (see `orders`), in which each arc takes its least weight. Weights are then
constants, a node keeps the longest paths between all its moves, and a few sums tell whether a child can run. Only
whole orders are timed exactly.

Within a node, a move is known by its *depth*, which is its index in the sequence. Tables are flat, so that lists can
stand for them: with `size` moves, entry `row * size + column`.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Numbers: TypeAlias = NDArray[np.int64 | np.int32] | list[int]  # a list where the kernel runs as Python

NONE = -1
_FAR = 2**28  # many cycles, and still safe to add in 32 bits
_LONGER_THAN_ANY_DETOUR = 2**60
_EXACT_CHECK_EVERY = 16  # of a sample's width, one in so many whole orders is timed exactly


class Line(NamedTuple):
    """What holds in every slice.

    Attributes:
        nearest: the table `ScaledLine.nearest`.
        fewest_laps, capacity: summed up over the steps, so that entry i is for steps 1 to i.
        shared_tank: by step, the first step in its tank if that is shared, and else 0.
        has_loading_window: whether a window joins the last move to move 0.
    """

    nearest: Numbers
    fewest_laps: Numbers
    capacity: Numbers
    shared_tank: Numbers
    has_loading_window: bool


class Rounded(NamedTuple):
    """A slice's weights in a unit of their own, each rounded to the side on which no pattern is lost.

    Attributes:
        ways: the table of the times from the start of one move to that of another.
        least, most: the windows, summed up over the steps, with loading as the last.
        shortest_cycle, longest_cycle: the ends of the slice.
        longest_round: the most that the hoist's round may take, in the unit of `Line.nearest`.
    """

    ways: Numbers
    least: Numbers
    most: Numbers
    shortest_cycle: int
    longest_cycle: int
    longest_round: int


class Ratio(NamedTuple):
    """A fraction whose denominator is positive."""

    numerator: int
    denominator: int


class Exact(NamedTuple):
    """A slice's exact weights, for the ray's parameter λ from `first` to `last`.

    An arc weighs its time here, plus λ × `delay_rate` for each delay, less `wrap` + λ × `wrap_rate` for each wrap.
    """

    nearest: Numbers
    direct: Numbers
    least: Numbers
    most: Numbers
    delay_rate: int
    wrap: int
    wrap_rate: int
    first: Ratio
    last: Ratio


class Weights(NamedTuple):
    """The weights of the arcs in one slice."""

    rounded: Rounded
    exact: Exact


class Sequence(NamedTuple):
    """The sequence in which the moves are inserted.

    Attributes:
        move: by depth.
        below, above: by depth, the moves inserted before it that are next to it along the line, or `NONE`.
        to_come: by depth, the least that the moves after it add to the hoist's round.
        depth_of: by move.
    """

    move: Numbers
    below: Numbers
    above: Numbers
    to_come: Numbers
    depth_of: Numbers


class Insertion(NamedTuple):
    """The move of this `depth` comes right after the one at this `place` in the order, and in this `cycle`."""

    depth: int
    place: int
    cycle: int


class Gap(NamedTuple):
    """The depths of two neighbours in an order, and the weights of the hoist's ways to and from a move between them."""

    before: int
    after: int
    way_in: int
    way_out: int


class Range(NamedTuple):
    """The whole numbers from `least` to `most`. There are none if the first is the greater."""

    least: int
    most: int


class Children(NamedTuple):
    """By node, how many places are `left` for the next move; and a row of them with their cycles, the best last."""

    left: Numbers
    place: Numbers
    first_cycle: Numbers
    last_cycle: Numbers


class Nodes(NamedTuple):
    """A *slot* for each node. A search uses the slot of each depth's number, and an estimate uses them all.

    Attributes:
        paths: by slot, the table of the longest paths between two depths.
        order: by slot, a row of the depths as the hoist makes their moves. Depth 0 is always the first.
        cycle: by slot, a row with each depth's cycle.
        round_time: by slot, how long the hoist's round takes.
        inwards, outwards: room for the longest paths to and from a new move, by depth.
        detours: room for those of one node's children.
    """

    paths: Numbers
    order: Numbers
    cycle: Numbers
    round_time: Numbers
    inwards: Numbers
    outwards: Numbers
    detours: Numbers


class Stack(NamedTuple):
    """By depth: the place and the cycle that the move took, and the children still to try."""

    place: Numbers
    cycle: Numbers
    children: Children


class Timing(NamedTuple):
    """By move: its rank and its cycle; its start; and the arc that set that, which weighs `time` + λ × `rate`."""

    rank: Numbers
    cycle: Numbers
    start: Numbers
    tail: Numbers
    time: Numbers
    rate: Numbers


def detour(line: Line, size: int, before: int, move: int, after: int) -> int:
    """Return how much a move adds to the hoist's round, if it is made between these two."""
    by_way_of_it: int = line.nearest[before * size + move] + line.nearest[move * size + after]
    return by_way_of_it - line.nearest[before * size + after]


def lay_out(line: Line, sequence: Sequence) -> None:
    """Fill in what follows from the sequence's moves."""
    size = len(sequence.move)
    for depth in range(size - 1, -1, -1):
        move = sequence.move[depth]
        inserted = sequence.move[:depth]
        below = NONE
        above = size
        least_detour = _LONGER_THAN_ANY_DETOUR
        for before in inserted:
            if before < move:
                below = max(below, before)
            else:
                above = min(above, before)
            for after in inserted:
                if before != after or depth == 1:  # a lone move is its own neighbour
                    least_detour = min(least_detour, detour(line, size, before, move, after))
        sequence.depth_of[move] = depth
        sequence.below[depth] = below
        sequence.above[depth] = above if above < size else NONE
        if depth:
            sequence.to_come[depth - 1] = sequence.to_come[depth] + least_detour


def push(timing: Timing, tail: int, head: int, time: int, rate: int, parameter: Ratio) -> bool:
    """Keep one arc at this λ. Return whether that moved its head. Starts are multiplied by λ's denominator."""
    reached = timing.start[tail] + time * parameter.denominator + rate * parameter.numerator
    if reached <= timing.start[head]:
        return False
    timing.start[head] = reached
    timing.tail[head] = tail
    timing.time[head] = time
    timing.rate[head] = rate
    return True


def relax_windows(line: Line, exact: Exact, timing: Timing, move: int, parameter: Ratio) -> int:
    """Keep the windows from a move to the next inserted one along the line. Return the last move pushed, or `NONE`."""
    size = len(exact.least)
    reach = move  # where this is `size`, it is the loading station, which move 0 empties
    least = 0
    most = 0
    while reach == move or (reach < size and timing.rank[reach] == NONE):
        reach += 1
        least += exact.least[reach % size]
        if most == NONE or exact.most[reach % size] == NONE:
            most = NONE
        else:
            most += exact.most[reach % size]

    if reach < size:
        wraps = timing.cycle[reach] - timing.cycle[move]
    elif line.has_loading_window and move == size - 1 and timing.rank[0] != NONE:
        wraps = 1 if timing.rank[0] < timing.rank[move] else 0
    else:
        return NONE

    head = reach % size
    delay_rate = (reach - move) * exact.delay_rate
    wrap = wraps * exact.wrap
    wrap_rate = wraps * exact.wrap_rate
    pushed = NONE
    if push(timing, move, head, least - wrap, delay_rate - wrap_rate, parameter):
        pushed = head
    if most != NONE and push(timing, head, move, wrap - most, wrap_rate, parameter):
        pushed = move
    return pushed


def relax(line: Line, exact: Exact, sequence: Sequence, order: Numbers, timing: Timing, parameter: Ratio) -> int:
    """Make one pass of Bellman and Ford over a node's arcs. Return the last move that it pushed, or `NONE`."""
    size = len(exact.least)
    count = len(order)
    # While moves are missing, the hoist may yet go by way of them.
    ways = exact.direct if count == size else exact.nearest
    pushed = NONE
    for place in range(count):
        move = sequence.move[order[place]]
        following = sequence.move[order[(place + 1) % count]]
        time = ways[move * size + following]
        rate = exact.delay_rate
        if place == count - 1:  # the way back to the first move wraps
            time -= exact.wrap
            rate -= exact.wrap_rate
        if push(timing, move, following, time, rate, parameter):
            pushed = following
        pushed_by_window = relax_windows(line, exact, timing, move, parameter)
        if pushed_by_window != NONE:
            pushed = pushed_by_window
    return pushed


def move_on_circuit(line: Line, exact: Exact, sequence: Sequence, order: Numbers, timing: Timing, at: Ratio) -> int:
    """Return a move on a circuit that does not fit at this λ, or `NONE` if all fit. `timing.tail` leads around it."""
    while True:
        move = relax(line, exact, sequence, order, timing, at)
        if move == NONE:
            return NONE
        for _ in range(len(order)):  # a way back that is as long as this has entered a circuit
            if move != NONE:
                move = timing.tail[move]
        if move != NONE:
            return move


def can_run(line: Line, exact: Exact, sequence: Sequence, nodes: Nodes, timing: Timing, slot: int, depth: int) -> bool:
    """Return whether the node can run somewhere in the slice, exactly, by Newton's method on its circuits."""
    size = len(exact.least)
    row = slot * size
    order = nodes.order[row : row + depth + 1]
    parameter = exact.first
    while parameter.numerator * exact.last.denominator <= exact.last.numerator * parameter.denominator:
        for move in range(size):
            timing.rank[move] = NONE
            timing.start[move] = 0
            timing.tail[move] = NONE
        for place in range(depth + 1):
            move = sequence.move[order[place]]
            timing.rank[move] = place
            timing.cycle[move] = nodes.cycle[row + order[place]]
        move = move_on_circuit(line, exact, sequence, order, timing, parameter)
        if move == NONE:
            return True

        time = timing.time[move]
        rate = timing.rate[move]
        other = timing.tail[move]
        while other != move:
            time += timing.time[other]
            rate += timing.rate[other]
            other = timing.tail[other]
        if rate >= 0:  # the circuit fits no better further along the ray
            return False
        parameter = Ratio(time, -rate)
    return False


def minimum_arc(rounded: Rounded, low: int, high: int, wraps: int) -> int:
    """Return the weight of the arc that the least soaks make, from a move to one further along the line."""
    least: int = rounded.least[high] - rounded.least[low]
    return max(-_FAR, min(_FAR, least - wraps * rounded.longest_cycle))


def maximum_arc(rounded: Rounded, low: int, high: int, wraps: int) -> int:
    """Return the weight of the arc that the greatest soaks make, which runs the other way."""
    most: int = rounded.most[high] - rounded.most[low]
    return max(-_FAR, min(_FAR, wraps * rounded.shortest_cycle - most))


def gap_at(rounded: Rounded, sequence: Sequence, nodes: Nodes, slot: int, depth: int, place: int) -> Gap:
    """Return the gap after a place in a node's order, for the move of this depth."""
    size = len(sequence.move)
    move = sequence.move[depth]
    is_last = place == depth - 1
    before = nodes.order[slot * size + place]
    after = 0 if is_last else nodes.order[slot * size + place + 1]
    wrap = rounded.longest_cycle if is_last else 0
    way_in = rounded.ways[sequence.move[before] * size + move]
    way_out = rounded.ways[move * size + sequence.move[after]] - wrap
    return Gap(before, after, way_in, way_out)


def overfills(line: Line, sequence: Sequence, nodes: Nodes, slot: int, depth: int, tank: int) -> bool:
    """Return whether the steps that have both their moves put too many parts into a shared tank."""
    size = len(sequence.move)
    row = slot * size
    depth_of = sequence.depth_of
    capacity = line.capacity[tank] - line.capacity[tank - 1]
    held = 0  # first as the cycle begins, and then after each move
    for step in range(1, size):
        if line.shared_tank[step] == tank and max(depth_of[step - 1], depth_of[step]) <= depth:
            held += nodes.cycle[row + depth_of[step]] - nodes.cycle[row + depth_of[step - 1]]
    for place in range(depth + 1):
        move = sequence.move[nodes.order[row + place]]
        if move + 1 < size and line.shared_tank[move + 1] == tank and depth_of[move + 1] <= depth:
            held += 1
        if move > 0 and line.shared_tank[move] == tank and depth_of[move - 1] <= depth:
            held -= 1
        if held > capacity:
            return True
    return False


def link(nodes: Nodes, parent: int, depth: int, linked: int, from_it: int, to_it: int) -> None:
    """Let the paths of the new move use two arcs, from and to the move of the depth `linked`."""
    size = len(nodes.inwards)
    row = parent * size
    for other in range(depth):
        nodes.inwards[other] = max(nodes.inwards[other], nodes.paths[(row + other) * size + linked] + from_it)
        nodes.outwards[other] = max(nodes.outwards[other], nodes.paths[(row + linked) * size + other] + to_it)


def link_along_line(rounded: Rounded, sequence: Sequence, nodes: Nodes, parent: int, insertion: Insertion) -> None:
    """Link the new move to those next to it along the line, by the windows in between."""
    row = parent * len(sequence.move)
    depth = insertion.depth
    move = sequence.move[depth]
    below = sequence.below[depth]
    if below != NONE:
        lower = sequence.depth_of[below]
        wraps = insertion.cycle - nodes.cycle[row + lower]
        minimum = minimum_arc(rounded, below, move, wraps)
        maximum = maximum_arc(rounded, below, move, wraps)
        link(nodes, parent, depth, lower, minimum, maximum)
    above = sequence.above[depth]
    if above != NONE:
        upper = sequence.depth_of[above]
        wraps = nodes.cycle[row + upper] - insertion.cycle
        minimum = minimum_arc(rounded, move, above, wraps)
        maximum = maximum_arc(rounded, move, above, wraps)
        link(nodes, parent, depth, upper, maximum, minimum)


def link_loading(rounded: Rounded, sequence: Sequence, nodes: Nodes, parent: int, slot: int, depth: int) -> None:
    """Link move 0 and the last move by the loading window. One of them is the new move, and the other is there."""
    size = len(sequence.move)
    emptying = sequence.depth_of[0]
    filling = sequence.depth_of[size - 1]
    wraps = 0  # 1 if the station is filled later in the order than it is emptied
    for place in range(depth + 1):
        if nodes.order[slot * size + place] == filling:
            wraps = 1
        elif nodes.order[slot * size + place] == emptying:
            wraps = 0
    minimum = minimum_arc(rounded, size - 1, size, wraps)
    maximum = maximum_arc(rounded, size - 1, size, wraps)
    if depth == emptying:
        link(nodes, parent, depth, filling, minimum, maximum)
    else:
        link(nodes, parent, depth, emptying, maximum, minimum)


def extend_paths(nodes: Nodes, parent: int, slot: int, depth: int) -> None:
    """Fill in a node's longest paths: those of its parent, or those by way of the new move."""
    size = len(nodes.inwards)
    paths = nodes.paths
    outwards = nodes.outwards
    new_moves_row = (slot * size + depth) * size
    for source in range(depth):
        inward = nodes.inwards[source]
        # These are unsigned, so that the loop vectorises.
        old_row = np.uint64((parent * size + source) * size)
        new_row = np.uint64((slot * size + source) * size)
        for target in range(np.uint64(depth)):
            paths[new_row + target] = max(paths[old_row + target], inward + outwards[target])
        paths[(slot * size + source) * size + depth] = inward
        paths[new_moves_row + source] = outwards[source]
    paths[new_moves_row + depth] = 0


def descend(
    line: Line, rounded: Rounded, sequence: Sequence, nodes: Nodes, parent: int, slot: int, insertion: Insertion
) -> bool:
    """Build a child of the node in the slot `parent`, in another slot. Return false if it cannot run."""
    size = len(sequence.move)
    depth, place, cycle = insertion
    move = sequence.move[depth]
    old_row = parent * size
    new_row = slot * size
    for index in range(depth):
        new_index = index + 1 if index > place else index
        nodes.order[new_row + new_index] = nodes.order[old_row + index]
        nodes.cycle[new_row + index] = nodes.cycle[old_row + index]
    nodes.order[new_row + place + 1] = depth
    nodes.cycle[new_row + depth] = cycle

    for step in range(move, min(move + 2, size)):  # the step that the move empties, and the one that it fills
        tank = line.shared_tank[step]
        if tank and overfills(line, sequence, nodes, slot, depth, tank):
            return False

    gap = gap_at(rounded, sequence, nodes, parent, depth, place)
    added = detour(line, size, sequence.move[gap.before], move, sequence.move[gap.after])
    nodes.round_time[slot] = nodes.round_time[parent] + added
    for other in range(depth):
        nodes.inwards[other] = nodes.paths[(old_row + other) * size + gap.before] + gap.way_in
        nodes.outwards[other] = nodes.paths[(old_row + gap.after) * size + other] + gap.way_out
    link_along_line(rounded, sequence, nodes, parent, insertion)
    if line.has_loading_window and depth == max(sequence.depth_of[0], sequence.depth_of[size - 1]):
        link_loading(rounded, sequence, nodes, parent, slot, depth)
    for other in range(depth):
        if nodes.inwards[other] + nodes.outwards[other] > 0:  # a circuit through the new move does not fit
            return False
    extend_paths(nodes, parent, slot, depth)
    return True


def wraps_by_capacity(line: Line, low: int, high: int, in_order: bool) -> Range:
    """Return how often the cycle may end while a part goes from one move to a later one, as far as the tanks say."""
    wrap = 0 if in_order else 1
    fewest_laps = line.fewest_laps[high] - line.fewest_laps[low]
    most_laps = line.capacity[high] - line.capacity[low] - 1
    return Range(wrap + fewest_laps, wrap + most_laps)


def wraps_by_windows(rounded: Rounded, low: int, high: int, wraps: Range, path_up: int, path_down: int) -> Range:
    """Return those of the wraps that keep the windows, given the longest paths from `low` up to `high` and down."""
    least, most = wraps
    while least <= most and path_down + minimum_arc(rounded, low, high, least) > 0:
        least += 1
    while least <= most and path_up + maximum_arc(rounded, low, high, most) > 0:
        most -= 1
    return Range(least, most)


def add_child(children: Children, detours: Numbers, slot: int, place: int, cycles: Range, its_detour: int) -> None:
    """Add a place to a node's row of children, which is kept in the order of falling detours."""
    row = slot * len(detours)
    index = children.left[slot]
    while index > 0 and detours[index - 1] < its_detour:
        detours[index] = detours[index - 1]
        children.place[row + index] = children.place[row + index - 1]
        children.first_cycle[row + index] = children.first_cycle[row + index - 1]
        children.last_cycle[row + index] = children.last_cycle[row + index - 1]
        index -= 1
    detours[index] = its_detour
    children.place[row + index] = place
    children.first_cycle[row + index] = cycles.least
    children.last_cycle[row + index] = cycles.most
    children.left[slot] += 1


def expand(
    line: Line, rounded: Rounded, sequence: Sequence, nodes: Nodes, children: Children, slot: int, depth: int
) -> int:
    """List the children of a node, which lie at `depth`, in its row. Return how many there are."""
    size = len(sequence.move)
    row = slot * size
    paths = nodes.paths
    move = sequence.move[depth]
    below = sequence.below[depth]
    above = sequence.above[depth]
    lower = NONE if below == NONE else sequence.depth_of[below]
    upper = NONE if above == NONE else sequence.depth_of[above]
    longest_detour = rounded.longest_round - nodes.round_time[slot] - sequence.to_come[depth]
    is_after_lower = False
    is_after_upper = False
    children.left[slot] = 0
    total = 0
    for place in range(depth):
        before, after, way_in, way_out = gap_at(rounded, sequence, nodes, slot, depth, place)
        if before == lower:
            is_after_lower = True
        if before == upper:
            is_after_upper = True
        if way_out + paths[(row + after) * size + before] + way_in > 0:  # the gap cannot be made wide enough
            continue

        cycles = Range(-_FAR, _FAR)
        if below != NONE:
            its_cycle = nodes.cycle[row + lower]
            path_up = paths[(row + lower) * size + before] + way_in
            path_down = way_out + paths[(row + after) * size + lower]
            wraps = wraps_by_capacity(line, below, move, is_after_lower)
            wraps = wraps_by_windows(rounded, below, move, wraps, path_up, path_down)
            cycles = Range(its_cycle + wraps.least, its_cycle + wraps.most)
        if above != NONE and cycles.least <= cycles.most:
            its_cycle = nodes.cycle[row + upper]
            path_up = way_out + paths[(row + after) * size + upper]
            path_down = paths[(row + upper) * size + before] + way_in
            wraps = wraps_by_capacity(line, move, above, not is_after_upper)
            wraps = Range(max(wraps.least, its_cycle - cycles.most), min(wraps.most, its_cycle - cycles.least))
            wraps = wraps_by_windows(rounded, move, above, wraps, path_up, path_down)
            cycles = Range(its_cycle - wraps.most, its_cycle - wraps.least)
        if cycles.least > cycles.most:
            continue

        added = detour(line, size, sequence.move[before], move, sequence.move[after])
        if added <= longest_detour:
            add_child(children, nodes.detours, slot, place, cycles, added)
            total += cycles.most - cycles.least + 1
    return total


def build_root(line: Line, sequence: Sequence, nodes: Nodes) -> None:
    """Build the root, which holds one move, in slot 0."""
    move = sequence.move[0]
    nodes.round_time[0] = line.nearest[move * len(sequence.move) + move]
    nodes.order[0] = 0
    nodes.cycle[0] = 0
    nodes.paths[0] = 0


def estimate(
    line: Line,
    weights: Weights,
    sequence: Sequence,
    nodes: Nodes,
    children: Children,
    timing: Timing,
    width: int,
    random: int,
) -> tuple[float, bool]:
    """Estimate the size of the tree, from an even sample of `width` nodes at each depth (Rubinstein 2013).

    Return it, and whether the sample holds a whole order that can run. That is then in `timing`.
    """
    size = len(sequence.move)
    build_root(line, sequence, nodes)
    tree_size = 0.0
    represented = 1.0  # how many nodes each one in the sample stands for
    first_parent = 0
    parents = 1
    for depth in range(1, size):
        total = 0
        for parent in range(first_parent, first_parent + parents):
            total += expand(line, weights.rounded, sequence, nodes, children, parent, depth)
        tree_size += represented * total
        stride = max(1.0, total / width)
        represented *= stride
        random = random * 48271 % 2147483647  # Lehmer's generator
        to_skip = stride * (random % 1000 + 0.5) / 1000

        first_child = width - first_parent  # the two halves of the slots take turns
        built = 0
        for parent in range(first_parent, first_parent + parents):
            for entry in range(parent * size, parent * size + children.left[parent]):
                for cycle in range(children.first_cycle[entry], children.last_cycle[entry] + 1):
                    to_skip -= 1
                    if to_skip >= 0 or built == width:
                        continue
                    to_skip += stride
                    insertion = Insertion(depth, children.place[entry], cycle)
                    if descend(line, weights.rounded, sequence, nodes, parent, first_child + built, insertion):
                        built += 1
        first_parent = first_child
        parents = built

    checked = min(parents, 1 + width // _EXACT_CHECK_EVERY)
    for slot in range(first_parent, first_parent + checked):
        if can_run(line, weights.exact, sequence, nodes, timing, slot, size - 1):
            return tree_size, True
    return tree_size, False


def rebuild(line: Line, rounded: Rounded, sequence: Sequence, nodes: Nodes, stack: Stack, stop_depth: int) -> int:
    """Build the stack's nodes before `stop_depth` anew. Return the depth reached: less, if the slice has shrunk."""
    build_root(line, sequence, nodes)
    depth = 1
    while depth < stop_depth:
        insertion = Insertion(depth, stack.place[depth], stack.cycle[depth])
        if not descend(line, rounded, sequence, nodes, depth - 1, depth, insertion):
            break
        depth += 1
    return depth


def take_child(stack: Stack, depth: int) -> Insertion:
    """Take the next child at this depth off its parent's row, and put it on the stack."""
    children = stack.children
    parent = depth - 1
    entry = parent * len(stack.place) + children.left[parent] - 1
    stack.place[depth] = children.place[entry]
    stack.cycle[depth] = children.first_cycle[entry]
    children.first_cycle[entry] += 1
    if children.first_cycle[entry] > children.last_cycle[entry]:
        children.left[parent] -= 1
    return Insertion(depth, stack.place[depth], stack.cycle[depth])


def search(
    line: Line,
    weights: Weights,
    sequence: Sequence,
    nodes: Nodes,
    stack: Stack,
    timing: Timing,
    resume_at: int,
    effort: int,
) -> tuple[int, bool]:
    """Go on with the children at the depth `resume_at`, or begin if that is `NONE`, for `effort` nodes.

    Return the depth reached, which is 0 at the end, and whether it stopped at a whole order that can run. That is then
    in `timing`.
    """
    size = len(sequence.move)
    depth = rebuild(line, weights.rounded, sequence, nodes, stack, resume_at)
    if resume_at == NONE:
        expand(line, weights.rounded, sequence, nodes, stack.children, 0, 1)
    while depth > 0 and effort > 0:
        if stack.children.left[depth - 1] == 0:
            depth -= 1
            continue
        effort -= 1
        if not descend(line, weights.rounded, sequence, nodes, depth - 1, depth, take_child(stack, depth)):
            continue
        if depth + 1 < size:
            expand(line, weights.rounded, sequence, nodes, stack.children, depth, depth + 1)
            depth += 1
        elif can_run(line, weights.exact, sequence, nodes, timing, depth, depth):
            return depth, True
        else:
            # The rounded weights let this order pass. So leave all its ancestors that fail the exact test as well.
            effort -= size
            while depth > 1 and not can_run(line, weights.exact, sequence, nodes, timing, depth - 1, depth - 1):
                depth -= 1
    return depth, False
