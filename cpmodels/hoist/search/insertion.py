"""The least λ along a ray at which some order can run: the ray is cut into slices, and each is searched in turns."""

import math
import threading
from fractions import Fraction
from itertools import accumulate
from typing import Any

import attrs
import numpy as np

from cpmodels.core import farey
from cpmodels.hoist.orders import Ray
from cpmodels.hoist.scaled import Order, ScaledLine
from cpmodels.hoist.search import insertion_kernel as kernel
from cpmodels.runtime import compiled
from cpmodels.runtime.threads import side_by_side
from decomposition import Search

# Up to this many moves the kernel runs as Python, which is quicker than loading numba.
_FEW_MOVES = 8
_SLICE_WIDTH = Fraction(3, 100)  # of the cycle time
_PERIOD = 2**24  # the slice's longest cycle time, in the kernel's units
_NO_ARC = -(2**28)
_FIRST_TURN, _LONGEST_TURN = 10**6, 10**8  # nodes times the square of the moves


_REPLANTING_TURNS = (2, 6)


@attrs.define
class _Tree:
    """A slice from `first` to `last`, and how far its search has come."""

    first: Fraction
    last: Fraction
    stack: kernel.Stack | None = None
    depth: int = 1
    turns: int = 0
    taken: bool = False


def _still_to_come(line: ScaledLine) -> list[int]:
    """The least that the moves below each move add to the hoist's round, and then the same for the moves above."""
    times = np.array(line.nearest)

    def detour(move: int, others: slice) -> int:
        added = (times[others, move, None] + times[move, others] - times[others, others]).astype(float)
        np.fill_diagonal(added, np.inf)
        return int(added.min()) if len(added) > 1 else 0

    below = accumulate((detour(move, slice(move + 1, None)) for move in range(line.size - 1)), initial=0)
    above = accumulate((detour(move, slice(move)) for move in range(line.size - 1, 0, -1)), initial=0)
    return [*below, *list(above)[::-1]]


class _Forest:
    def __init__(self, line: ScaledLine, ray: Ray, last: Fraction, search: Search[Order]) -> None:
        self._line, self._ray, self._search, self._lock = line, ray, search, threading.Lock()
        n = line.size
        # In steps of 1/grid all is whole, and the least λ of an order is a fraction with a bounded denominator.
        self._grid = math.lcm(ray.robustness.denominator, ray.cycle_time.denominator)
        self._denominators = n * (abs(ray.robustness_rate) + abs(ray.cycle_rate))
        self._trees = self._slices(last)
        self._still_to_come = np.array(_still_to_come(line), float)
        self._nearest = np.array(line.nearest, float).ravel()
        self._limits = np.array([line.least, [np.inf if most is None else most for most in line.most]], float)
        self._ceiling: tuple[Any, Fraction] = (None, last)
        delay = int(ray.robustness * self._grid)
        columns = [
            [self._grid * t + delay for row in times for t in row]
            for times in (line.nearest, line.direct, [line.least])
        ]
        columns.append([-1 if most is None else self._grid * most for most in line.most])
        rates = (ray.robustness_rate, int(ray.cycle_time * self._grid), ray.cycle_rate)
        bottom = max(self._denominators, *((end * self._grid).denominator for end in (ray.start, last)))
        reach = self._grid * max(abs(ray.start), abs(last)) * self._denominators
        steps = n * (max(abs(time) for column in columns for time in column) + abs(rates[1])) + reach
        wanted = n > _FEW_MOVES or compiled.is_loaded(kernel.search)
        self.fast = wanted and bottom * max(steps * n * n, reach) < compiled.INT64_ROOM
        self._exact = kernel.Exact(*map(self._array, columns), *rates, None)  # type: ignore[call-arg]

    def _array(self, numbers: Any, dtype: Any = np.int64) -> Any:
        return np.array(numbers, dtype) if self.fast else [int(number) for number in numbers]

    def _slices(self, last: Fraction) -> list[_Tree]:
        """They meet at whole values of λ·grid, and grow with the cycle time."""
        trees, first = [], self._ray.start
        while first <= last:
            rate = self._ray.cycle_rate
            width = _SLICE_WIDTH * self._ray.point(first)[1] / rate if rate else last - first
            end = min(last, Fraction(math.floor((first + width) * self._grid) + 1, self._grid))
            trees.append(_Tree(first, end))
            first = end if end < last else last + 1
        return trees

    def _last_of_interest(self) -> Fraction:
        if (best := self._search.objective) != self._ceiling[0] and best is not None:
            self._ceiling = (best, farey.below(best * self._grid, self._denominators) / self._grid)
        return self._ceiling[1]

    def _take(self) -> _Tree | None:
        """The open slice with the fewest turns; the lower one counts for less, since it raises the bound."""
        ceiling = self._last_of_interest()
        self._trees = [tree for tree in self._trees if tree.depth and tree.first <= ceiling]
        if self._trees:
            self._search.raise_bound(self._trees[0].first)
        free = [(tree.turns * (2 + place), place) for place, tree in enumerate(self._trees) if not tree.taken]
        return self._trees[min(free)[1]] if free else None

    def _weights(self, first: Fraction, last: Fraction) -> kernel.Slice:
        ends = [self._ray.point(end) for end in (first, last)]
        delay = float(min(robustness for robustness, _ in ends))
        shortest, longest = sorted(float(cycle_time) for _, cycle_time in ends)
        unit, n, (least, most) = _PERIOD / longest, self._line.size, self._limits

        def rounded_down(*parts: Any) -> Any:
            return self._array(np.clip(np.floor(np.concatenate(parts) * unit) - 1, _NO_ARC, 2 * _PERIOD), np.int32)

        return kernel.Slice(
            rounded_down(self._nearest + delay),
            rounded_down(least + delay, least + delay - longest),
            rounded_down(-most, shortest - most),
            rounded_down(self._still_to_come + delay * np.concatenate([np.arange(n), np.arange(n)[::-1]])),
            _PERIOD,
        )

    def _root(self, move: int) -> kernel.Stack:
        """One move, whose only child adds the move before it."""
        n = self._line.size
        stack = kernel.Stack(*(self._array([0] * size) for size in (n, n, n, n * n)))
        stack.move[0], stack.move[1], stack.count[1] = move, move - 1, 1
        return stack

    def _replant(self, tree: _Tree, weights: kernel.Slice, work: kernel.Work) -> None:
        """A hard tree's size depends much on the move that it starts from, so start again from the best."""
        assert tree.stack
        n, deadline = self._line.size, self._search.deadline
        moves = {*range(1, n, 1 + n // 32), tree.stack.move[0]}
        probes = 3 * self._nodes(tree) // (n * len(moves)) + 1
        sizes = {
            m: compiled.run(kernel.estimate, weights, self._root(m), work, probes, deadline=deadline) for m in moves
        }
        best = min(sizes, key=sizes.__getitem__)
        if 1.5 * sizes[best] < sizes[tree.stack.move[0]]:
            tree.stack, tree.depth = self._root(best), 1

    def _nodes(self, tree: _Tree) -> int:
        n = self._line.size
        return min(_FIRST_TURN << tree.turns, _LONGEST_TURN) // (n * n * (1 if self.fast else 100)) + n

    def _turn(self, tree: _Tree, last: Fraction, work: kernel.Work) -> None:
        weights = self._weights(tree.first, last)
        if tree.stack is None:
            tree.stack = self._root(self._line.size // 2)
        elif self.fast and tree.turns in _REPLANTING_TURNS:
            self._replant(tree, weights, work)
        span = [part for end in (tree.first, last) for part in (end * self._grid).as_integer_ratio()]
        line, n = self._exact._replace(span=self._array(span)), self._line.size
        arguments = (weights, line, tree.stack, work, tree.depth, self._nodes(tree))
        depth, found = (
            compiled.run(kernel.search, *arguments, deadline=self._search.deadline)
            if self.fast
            else kernel.search(*arguments)
        )
        if found:
            order = [int(move) for move in work.options[:n]]
            self._search.offer((*order[order.index(0) :], *order[: order.index(0)]))
        tree.depth, tree.turns = depth, tree.turns + (not found)

    def work(self) -> None:
        n = self._line.size

        def zeros(size: int, dtype: Any = np.int64) -> Any:
            return self._array([0] * size, dtype)

        work = kernel.Work(
            paths=np.empty(n**3, np.int32) if self.fast else [0] * n**3,
            order=zeros(n * n),
            left=zeros(n),
            busy=zeros(n),
            depth_of=zeros(n),
            inwards=zeros(n, np.int32),
            outwards=zeros(n, np.int32),
            options=zeros(2 * n),
            costs=zeros(2 * n),
            timing=kernel.Timing(*(zeros(n) for _ in kernel.Timing._fields)),
        )
        tree = None
        while not self._search.done:
            with self._lock:
                if tree:
                    tree.taken = False
                if (tree := self._take()) is None:
                    return
                tree.taken, last = True, min(tree.last, self._last_of_interest())
            self._turn(tree, last, work)

    @property
    def exhausted(self) -> bool:
        return not self._trees


def minimise(line: ScaledLine, ray: Ray, last: Fraction, search: Search[Order], workers: int) -> bool:
    """Offer ever better orders with λ up to `last`; `search` judges an order by its least λ. True if none is left."""
    forest = _Forest(line, ray, last, search)
    side_by_side([forest.work] * (workers if forest.fast else 1), search.deadline)
    return forest.exhausted
