"""A line and a ray as the kernel's arrays, and the kernel's calls."""

import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from itertools import accumulate, chain
from typing import NamedTuple, TypeVar

import numpy as np

from cpmodels.hoist.orders import Ray
from cpmodels.hoist.scaled import Pattern, ScaledLine
from cpmodels.hoist.search import insertion_kernel as kernel
from cpmodels.hoist.search.insertion_kernel import Numbers
from cpmodels.runtime import compiled
from cpmodels.runtime.arrays import Floats
from decomposition import Deadline

T = TypeVar("T")

# Up to this many moves the kernel runs as Python, which is quicker than loading numba.
_FEW_MOVES = 8
_LONGEST_CYCLE = 2**24  # of a slice, in the unit of its rounded weights
_MOST_CELLS = 2**23  # in one thread's tables of paths
_WIDEST_SAMPLE = 512


class Workspace(NamedTuple):
    """One thread's room. `width` is the widest sample that fits it."""

    nodes: kernel.Nodes
    children: kernel.Children
    timing: kernel.Timing
    width: int


class Reached(NamedTuple):
    """The depth at which a search is to go on, which is 0 at its end; and the pattern at which it stopped, if any."""

    depth: int
    pattern: Pattern | None


class Estimate(NamedTuple):
    """About how many nodes a tree has; and a pattern that was met on the way, if any."""

    nodes: float
    pattern: Pattern | None


def _with_loading_last(by_step: Iterable[float]) -> Floats:
    loading, *tanks = by_step
    return np.array([*tanks, loading], float)


def _pattern_in(timing: kernel.Timing) -> Pattern:
    rank = timing.rank
    size = len(rank)
    order = sorted(range(size), key=lambda move: (rank[move] - rank[0]) % size)
    laps = [0]
    for step in range(1, size):
        wraps = int(timing.cycle[step] - timing.cycle[step - 1])
        laps.append(wraps - 1 if rank[step] < rank[step - 1] else wraps)
    return Pattern(tuple(order), tuple(laps))


class Tables:
    """The kernel's view of a ray up to the parameter `last`.

    Attributes:
        size: the number of moves.
        grid: into how many parts a step of time is cut, so that the ray's origin is whole.
        largest_denominator: that of any pattern's least parameter, if it is counted in those parts.
        is_compiled: whether the kernel is. It runs as Python on a short line, and where 64 bits could overflow.
    """

    def __init__(self, line: ScaledLine, ray: Ray, last: Fraction, deadline: Deadline) -> None:
        self._line = line
        self._ray = ray
        self._deadline = deadline
        self.size = line.size
        self.grid = math.lcm(ray.robustness.denominator, ray.cycle_time.denominator)
        self.largest_denominator = line.most_wraps * (abs(ray.robustness_rate) + abs(ray.cycle_rate))

        delay = int(ray.robustness * self.grid)
        nearest = [self.grid * time + delay for row in line.nearest for time in row]
        direct = [self.grid * time + delay for row in line.direct for time in row]
        least = [self.grid * time + delay for time in line.least]
        most = [kernel.NONE if time is None else self.grid * time for time in line.most]
        wrap = int(ray.cycle_time * self.grid)
        heaviest_arc = max(map(abs, chain(nearest, direct, least, most))) + abs(wrap)
        compiling_pays = line.size > _FEW_MOVES or compiled.is_loaded(kernel.search)
        self.is_compiled = compiling_pays and self._magnitude(heaviest_arc, last) < compiled.INT64_ROOM
        self._exact = kernel.Exact(
            nearest=self._array(nearest),
            direct=self._array(direct),
            least=self._array(least),
            most=self._array(most),
            delay_rate=ray.robustness_rate,
            wrap=wrap,
            wrap_rate=ray.cycle_rate,
            first=self._on_grid(ray.start),
            last=self._on_grid(last),
        )

        self._nearest = np.array(line.nearest, float).ravel()
        self._least = _with_loading_last(line.least)
        self._most = _with_loading_last(math.inf if time is None else time for time in line.most)
        # No part stays so long, so this may stand for any longer time.
        self._longest_stays = (_with_loading_last(line.capacity) + 1) * _LONGEST_CYCLE
        self._kernel_line = self._new_kernel_line()

    def _on_grid(self, parameter: Fraction) -> kernel.Ratio:
        return kernel.Ratio(*(parameter * self.grid).as_integer_ratio())

    def _magnitude(self, heaviest_arc: int, last: Fraction) -> Fraction:
        """Return a limit on the numbers that the exact timing meets."""
        ends = (self._ray.start, last)
        denominator = max(self.largest_denominator, *(self._on_grid(end).denominator for end in ends))
        from_parameter = self.grid * max(map(abs, ends)) * self.largest_denominator
        one_push = self._line.most_wraps * heaviest_arc + from_parameter
        return denominator * one_push * self.size**2

    def _array(self, numbers: Iterable[float], dtype: type[np.int64 | np.int32] = np.int64) -> Numbers:
        if self.is_compiled:
            return np.array(numbers, dtype)
        return [int(number) for number in numbers]

    def _zeros(self, size: int, dtype: type[np.int64 | np.int32] = np.int64) -> Numbers:
        if self.is_compiled:
            return np.zeros(size, dtype)
        return [0] * size

    def _call(self, function: Callable[..., T], *arguments: object) -> T:
        if self.is_compiled:
            return compiled.run(function, self._kernel_line, *arguments, deadline=self._deadline)
        return function(self._kernel_line, *arguments)

    def _new_kernel_line(self) -> kernel.Line:
        line = self._line
        shared_tank = {step: steps[0] for steps in line.shared_tanks for step in steps}
        fewest_laps = []
        for step in range(1, self.size):
            # Where nothing but a minimum speaks for or against a lap, the most laps are the best.
            laps_cost_nothing = line.most[step] is None and step not in shared_tank
            fewest_laps.append(line.capacity[step] - 1 if laps_cost_nothing else 0)
        return kernel.Line(
            nearest=self._array(self._nearest),
            fewest_laps=self._array([0, *accumulate(fewest_laps)]),
            capacity=self._array([0, *accumulate(line.capacity[1:])]),
            shared_tank=self._array([shared_tank.get(step, 0) for step in range(self.size)]),
            has_loading_window=0 in line.steps_with_window,
        )

    def weights(self, first: Fraction, last: Fraction) -> kernel.Weights:
        """Return the weights for the slice between these two parameters."""
        ends = [self._ray.point(first), self._ray.point(last)]
        delay = min(end.robustness for end in ends)
        shortest = min(end.cycle_time for end in ends)
        longest = max(end.cycle_time for end in ends)
        factor = _LONGEST_CYCLE / float(longest)

        # The margins of 1 and 2 cover what floats and rounding can lose.
        def summed(times: Floats, margin: int) -> Numbers:
            by_step = np.minimum(np.floor(times * factor) + margin, self._longest_stays)
            return self._array(np.cumsum([0, *by_step]))

        ways = np.floor((self._nearest + float(delay)) * factor) - 1
        rounded = kernel.Rounded(
            ways=self._array(np.minimum(ways, 2 * _LONGEST_CYCLE), np.int32),
            least=summed(self._least + float(delay), margin=-2),
            most=summed(self._most, margin=2),
            shortest_cycle=int(float(shortest) * factor) - 1,
            longest_cycle=_LONGEST_CYCLE,
            longest_round=math.floor(longest - self.size * delay),
        )
        return kernel.Weights(rounded, self._exact._replace(first=self._on_grid(first), last=self._on_grid(last)))

    def sequence(self, moves: list[int]) -> kernel.Sequence:
        """Return the sequence that inserts the moves in this order."""
        sequence = kernel.Sequence(
            move=self._array(moves),
            below=self._zeros(self.size),
            above=self._zeros(self.size),
            to_come=self._zeros(self.size),
            depth_of=self._zeros(self.size),
        )
        self._call(kernel.lay_out, sequence)
        return sequence

    def _children(self, slots: int) -> kernel.Children:
        return kernel.Children(
            left=self._zeros(slots),
            place=self._zeros(slots * self.size),
            first_cycle=self._zeros(slots * self.size),
            last_cycle=self._zeros(slots * self.size),
        )

    def stack(self) -> kernel.Stack:
        """Return room for how far the search of one tree has come."""
        return kernel.Stack(self._zeros(self.size), self._zeros(self.size), self._children(self.size))

    def workspace(self) -> Workspace:
        """Return room for one thread. As Python, the kernel takes no samples."""
        size = self.size
        width = min(_WIDEST_SAMPLE, _MOST_CELLS // (2 * size**2)) if self.is_compiled else 0
        slots = max(size, 2 * width)
        cells = slots * size**2
        nodes = kernel.Nodes(
            paths=np.empty(cells, np.int32) if self.is_compiled else self._zeros(cells),
            order=self._zeros(slots * size),
            cycle=self._zeros(slots * size),
            round_time=self._zeros(slots),
            inwards=self._zeros(size, np.int32),
            outwards=self._zeros(size, np.int32),
            detours=self._zeros(size),
        )
        timing = kernel.Timing._make(self._zeros(size) for _ in kernel.Timing._fields)
        return Workspace(nodes, self._children(2 * width), timing, width)

    def search(
        self,
        weights: kernel.Weights,
        sequence: kernel.Sequence,
        stack: kernel.Stack,
        workspace: Workspace,
        depth: int,
        effort: int,
    ) -> Reached:
        """Search on from this depth for `effort` nodes, or until a pattern can run."""
        timing = workspace.timing
        reached, found = self._call(kernel.search, weights, sequence, workspace.nodes, stack, timing, depth, effort)
        return Reached(reached, _pattern_in(timing) if found else None)

    def estimate(
        self, weights: kernel.Weights, sequence: kernel.Sequence, workspace: Workspace, width: int, seed: int
    ) -> Estimate:
        """Estimate the size of the tree from a sample of `width` nodes at each depth."""
        room = (workspace.nodes, workspace.children, workspace.timing)
        nodes, found = self._call(kernel.estimate, weights, sequence, *room, min(width, workspace.width), seed)
        return Estimate(nodes, _pattern_in(workspace.timing) if found else None)
