"""The branch and bound on move orders, made ready for a line and a ray."""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import accumulate
from typing import Any

import numpy as np

from cpmodels.hoist import insertion_kernel as kernel
from cpmodels.hoist.orders import Ray
from cpmodels.hoist.scaled import Order, ScaledLine
from cpmodels.runtime import compiled
from decomposition import Deadline

# Up to this many moves the kernel runs as Python, which is quicker than loading numba.
_FEW_MOVES = 8
_WORK_A_CALL = 400_000


def _detours(line: ScaledLine) -> list[int]:
    """For each move, the least by which inserting it anywhere lengthens the hoist's round."""
    times = np.array(line.nearest)
    others = ~np.eye(line.size, dtype=bool)
    detours = []
    for move in range(line.size):
        allowed = others & others[move] & others[:, move, None]
        detours.append(int((times[:, move, None] + times[move] - times)[allowed].min()) if line.size > 2 else 0)
    return detours


def _first_move(line: ScaledLine) -> int:
    """Start where windows are tightest, and near the middle, so that bad orders fail early."""
    tightness = [1 / most if most else 0 for most in line.most]
    return max(range(1, line.size), key=lambda move: sum(t * 0.7 ** abs(move - i) for i, t in enumerate(tightness)))


class Tree:
    """Iterating gives ever better orders with λ below `limit` (or at it, if `inclusive`), and `None` as it goes."""

    def __init__(self, line: ScaledLine, ray: Ray, limit: Fraction, deadline: Deadline, *, inclusive: bool = False) -> None:
        self._size, self._deadline = line.size, deadline
        n, grid = line.size, math.lcm(ray.robustness.denominator, ray.cycle_time.denominator)
        delay, start, limit = int(ray.robustness * grid), ray.start * grid, limit * grid
        columns = [
            [grid * time + delay for row in line.nearest for time in row],
            [grid * time + delay for row in line.direct for time in row],
            [grid * time + delay for time in line.least],
            [grid * (time or 0) for time in line.most],
            [time is not None for time in line.most],
            list(accumulate((grid * time + delay for time in _detours(line)), initial=0)),
        ]
        rates = (ray.robustness_rate, int(ray.cycle_time * grid), ray.cycle_rate)
        slope = n * (abs(rates[0]) + abs(rates[2]))
        bottom, reach = max(start.denominator, limit.denominator, slope), max(abs(start), abs(limit))
        steps = n * (max(abs(time) for column in columns for time in column) + abs(rates[1])) + slope * reach
        wanted = n > _FEW_MOVES or compiled.is_loaded(kernel.search)
        self._fast = wanted and bottom * max(steps * n * n, reach * bottom) < compiled.INT64_ROOM
        self._line = kernel.Line(*map(self._array, columns), *rates)  # type: ignore[call-arg]
        self._work = kernel.Scratch(*(self._array([0] * n) for _ in kernel.Scratch._fields))
        self._stack = kernel.Stack(*(self._array([0] * (n * n + n)) for _ in kernel.Stack._fields))
        self._limit = self._array([limit.numerator, limit.denominator, int(inclusive)])
        # The root holds one move; its only child adds the move before it.
        stack, first = self._stack, _first_move(line)
        stack.order[0] = stack.left[0] = first
        stack.move[0], stack.count[0], stack.top[0], stack.bottom[0] = first - 1, 1, start.numerator, start.denominator

    def _array(self, numbers: list[Any]) -> Any:
        return np.array(numbers, np.int64) if self._fast else numbers

    def __iter__(self) -> Iterator[Order | None]:
        depth, nodes = 0, max(1, _WORK_A_CALL // self._size**2)
        while depth >= 0:
            self._deadline.check()
            arguments = (self._line, self._stack, self._work, self._limit, depth)
            if self._fast:
                depth, left = compiled.run(kernel.search, *arguments, nodes, deadline=self._deadline)
            else:
                depth, left = kernel.search(*arguments, nodes // 100 + 1)
            order = [int(move) for move in self._work.order]
            yield (*order[order.index(0) :], *order[: order.index(0)]) if depth >= 0 and left else None
