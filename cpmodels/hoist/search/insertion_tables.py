"""A line and a ray as the kernel's arrays, and the kernel's calls."""

import math
from collections.abc import Callable
from fractions import Fraction
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from cpmodels.hoist.orders import Ray
from cpmodels.hoist.scaled import Pattern, ScaledLine
from cpmodels.hoist.search import insertion_kernel as kernel
from cpmodels.runtime import compiled
from decomposition import Deadline

# Up to this many moves the kernel runs as Python, which is quicker than loading numba.
_FEW_MOVES = 8
_PERIOD = 2**24  # the slice's longest cycle time, in the kernel's units
_MOST_CELLS, _WIDEST_SAMPLE = 2**23, 512


class Workspace(NamedTuple):
    """One thread's room. `width` is the widest sample that fits it."""

    nodes: kernel.Nodes
    children: kernel.Children
    timing: kernel.Timing
    width: int


class Tables:
    """In steps of 1/`grid` all is whole, and a pattern's least λ is a fraction with at most `denominators`."""

    def __init__(self, line: ScaledLine, ray: Ray, last: Fraction, deadline: Deadline) -> None:
        self._line, self._ray, self._deadline, self.size = line, ray, deadline, line.size
        self.grid = math.lcm(ray.robustness.denominator, ray.cycle_time.denominator)
        self.denominators = line.most_wraps * (abs(ray.robustness_rate) + abs(ray.cycle_rate))
        delay = int(ray.robustness * self.grid)
        columns = [
            [self.grid * t + delay for row in times for t in row] for times in (line.nearest, line.direct, [line.least])
        ]
        columns.append([kernel.NONE if most is None else self.grid * most for most in line.most])
        rates = (ray.robustness_rate, int(ray.cycle_time * self.grid), ray.cycle_rate)
        bottom = max(self.denominators, *((end * self.grid).denominator for end in (ray.start, last)))
        reach = self.grid * max(abs(ray.start), abs(last)) * self.denominators
        steps = line.most_wraps * (max(abs(time) for column in columns for time in column) + abs(rates[1])) + reach
        wanted = line.size > _FEW_MOVES or compiled.is_loaded(kernel.search)
        self.fast = wanted and bottom * max(steps * line.size**2, reach) < compiled.INT64_ROOM
        self._exact = kernel.Exact(*map(self._array, columns), *rates, None)  # type: ignore[call-arg]
        self._nearest = np.array(line.nearest, float).ravel()
        windows = [line.least, [np.inf if most is None else most for most in line.most], line.capacity]
        self._least, self._most, capacity = np.roll(np.array(windows, float), -1, axis=1)  # with loading as the last
        self._longest_stays = (capacity + 1) * _PERIOD  # no part stays so long, so this may stand for any longer time
        self.line = self._kernel_line()

    def _array(self, numbers: Any, dtype: Any = np.int64) -> Any:
        return np.array(numbers, dtype) if self.fast else [int(number) for number in numbers]

    def _zeros(self, size: int, dtype: Any = np.int64) -> Any:
        return np.zeros(size, dtype) if self.fast else [0] * size

    def _call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        if self.fast:
            return compiled.run(function, self.line, *arguments, deadline=self._deadline)
        return function(self.line, *arguments)

    def _kernel_line(self) -> kernel.Line:
        line, steps = self._line, range(1, self.size)
        shared = {step: tank[0] for tank in line.shared_tanks for step in tank}
        # Where nothing but a minimum speaks for or against a lap, the most laps are the best.
        fewest = [(line.capacity[step] - 1) * (line.most[step] is None and step not in shared) for step in steps]
        return kernel.Line(
            nearest=self._array(self._nearest),
            fewest_laps=self._array([0, *accumulate(fewest)]),
            places=self._array([0, *accumulate(line.capacity[1:])]),
            tank_of=self._array([shared.get(step, 0) for step in range(self.size)]),
            closed=0 in line.steps_with_window,
        )

    def slice(self, first: Fraction, last: Fraction) -> tuple[kernel.Slice, kernel.Exact]:
        ends = [self._ray.point(end) for end in (first, last)]
        delay, (shortest, longest) = min(robustness for robustness, _ in ends), sorted(time for _, time in ends)
        unit = _PERIOD / float(longest)

        def summed(times: Any, margin: int) -> Any:
            return self._array(np.cumsum([0, *np.minimum(np.floor(times * unit) + margin, self._longest_stays)]))

        arcs = kernel.Slice(
            ways=self._array(np.minimum(np.floor((self._nearest + float(delay)) * unit) - 1, 2 * _PERIOD), np.int32),
            least=summed(self._least + float(delay), -2),
            most=summed(self._most, 2),
            shortest=int(float(shortest) * unit) - 1,
            longest=_PERIOD,
            room=math.floor(longest - self.size * delay),
        )
        span = [part for end in (first, last) for part in (end * self.grid).as_integer_ratio()]
        return arcs, self._exact._replace(span=self._array(span))

    def sequence(self, moves: list[int]) -> kernel.Sequence:
        sequence = kernel.Sequence(self._array(moves), *(self._zeros(self.size) for _ in kernel.Sequence._fields[1:]))
        self._call(kernel.lay_out, sequence)
        return sequence

    def _children(self, slots: int) -> kernel.Children:
        return kernel.Children(self._zeros(slots), *(self._zeros(slots * self.size) for _ in range(3)))

    def stack(self) -> kernel.Stack:
        return kernel.Stack(self._zeros(self.size), self._zeros(self.size), self._children(self.size))

    def workspace(self) -> Workspace:
        n = self.size
        width = min(_WIDEST_SAMPLE, _MOST_CELLS // (2 * n * n)) if self.fast else 0
        slots = max(n, 2 * width)
        nodes = kernel.Nodes(
            paths=np.empty(slots * n * n, np.int32) if self.fast else self._zeros(slots * n * n),
            order=self._zeros(slots * n),
            cycle=self._zeros(slots * n),
            busy=self._zeros(slots),
            inwards=self._zeros(n, np.int32),
            outwards=self._zeros(n, np.int32),
            costs=self._zeros(n),
        )
        timing = kernel.Timing(*(self._zeros(n) for _ in kernel.Timing._fields))
        return Workspace(nodes, self._children(2 * width), timing, width)

    def search(
        self,
        weights: tuple[kernel.Slice, kernel.Exact],
        sequence: kernel.Sequence,
        stack: kernel.Stack,
        room: Workspace,
        depth: int,
        effort: int,
    ) -> tuple[int, Pattern | None]:
        depth, found = self._call(kernel.search, *weights, sequence, room.nodes, stack, room.timing, depth, effort)
        return depth, _pattern_in(room.timing) if found else None

    def estimate(
        self,
        weights: tuple[kernel.Slice, kernel.Exact],
        sequence: kernel.Sequence,
        room: Workspace,
        width: int,
        seed: int,
    ) -> tuple[float, Pattern | None]:
        size, found = self._call(kernel.estimate, *weights, sequence, *room[:3], min(width, room.width), seed)
        return size, _pattern_in(room.timing) if found else None


def _pattern_in(timing: kernel.Timing) -> Pattern:
    rank, cycle, moves = timing.rank, timing.cycle, range(len(timing.rank))
    laps = (int(cycle[step] - cycle[step - 1] - (rank[step] < rank[step - 1])) for step in moves[1:])
    return Pattern(tuple(sorted(moves, key=lambda move: (rank[move] - rank[0]) % len(moves))), (0, *laps))
