"""How far apart two tasks can start, in cycles, and so which values each shift can take.

These are Hanen's bounds, for any lags: longest paths along the arcs that are sure to count.
"""

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from cpmodels.modelling.cyclic.arcs import Arc, CyclicModel
from cpmodels.modelling.scaled import OneOf
from decomposition import Deadline
from instances.errors import InputError

_PARTS = 2**16  # of a cycle, in which distances are rounded down
_MOST_CYCLES = 2**30


class CycleTimes(NamedTuple):
    """The cycle times from `shortest` to `longest`. Both are positive, or both are 0."""

    shortest: Fraction
    longest: Fraction

    def least_share(self, length: int, parts: int = 1) -> Fraction:
        """Return the least that a length can come to, in so many parts of a cycle."""
        return length * parts / (self.longest if length >= 0 else self.shortest)


class ShiftRange(NamedTuple):
    """The values from `low` to `high`. There may be none."""

    low: int
    high: int


def window(model: CyclicModel, shortest: Fraction) -> int:
    """Return within how many cycles all tasks can be taken to start, in each scenario.

    Moving a task by whole cycles, with its shifts, changes nothing on its sequences. Only a precedence or a blocking
    can keep it from being moved back, and then by at most so many cycles behind another as that arc is long.
    """
    times = model.shop.times
    delay = sum(mode.deviation for mode in times)  # no scenario moves a start by more
    reach = [0] * len(model.shop.activities)
    for arc in model.shop.precedences:
        length = arc.lag + delay + max(times[task].duration for task in arc.earlier)
        tail = model.activity(arc.earlier)
        reach[tail] = max(reach[tail], math.ceil(length / shortest) + 1 - arc.height)
    for sequence in model.shop.sequences:
        for taker in (model.activity(entry.until) for entry in sequence.entries if entry.until):
            reach[taker] = max(reach[taker], math.ceil(delay / shortest) + 1)
    return sum(reach) + 1 + math.ceil(delay / shortest)


class Ranges:
    """What holds for each plan within the `window` that suits one of some cycle times.

    Attributes:
        is_possible: whether there can be such a plan at all. If not, the rest means nothing.
    """

    def __init__(
        self,
        model: CyclicModel,
        cycle_times: CycleTimes,
        is_sure: Callable[[OneOf], bool],
        fixed_shifts: Mapping[int, int],
        deadline: Deadline,
    ) -> None:
        self._model = model
        self._cycle_times = cycle_times
        self._is_sure = is_sure
        count = len(model.shop.activities)
        cycles = window(model, cycle_times.shortest)
        if cycles > _MOST_CYCLES:
            raise InputError(
                f"the lags and heights may spread one occurrence over {cycles:,} cycles, which is too many"
            )
        # By two activities, the least by which the second starts after the first.
        self._distance = np.full((count, count), -cycles * _PARTS)
        np.fill_diagonal(self._distance, 0)
        for arc in model.arcs:
            is_fixed = arc.pair is None or arc.pair in fixed_shifts
            if is_fixed and arc.when is None and all(map(is_sure, arc.needs)):
                height = arc.fixed_height + (0 if arc.pair is None else arc.sign * fixed_shifts[arc.pair])
                ends = (model.activity(arc.tail), model.activity(arc.head))
                self._distance[ends] = max(self._distance[ends], self._share(arc) - height * _PARTS)
        self.is_possible = self._close_paths(deadline)
        sure = [activity for activity, tasks in enumerate(model.shop.activities) if is_sure(tasks)]
        self._anchor = sure[0] if sure else 0

    def _share(self, arc: Arc) -> int:
        """Return the least length of an arc, in parts of a cycle."""
        length = arc.lag
        if not arc.from_start:
            length += min(self._model.shop.times[task].duration for task in arc.tail)
        return math.floor(self._cycle_times.least_share(length, _PARTS))

    def _close_paths(self, deadline: Deadline) -> bool:
        """Run the algorithm of Floyd and Warshall. Return false at a circuit that is too long."""
        distance = self._distance
        for via in range(len(distance)):
            deadline.check()
            np.maximum(distance, distance[:, via, None] + distance[via], out=distance)
            if distance.diagonal().max() > 0:
                return False
        return True

    def start(self, activity: int) -> tuple[Fraction, Fraction]:
        """Return the least and the most by which an activity starts after one fixed other, in cycles."""
        least = int(self._distance[self._anchor, activity])
        most = -int(self._distance[activity, self._anchor])
        return Fraction(least, _PARTS), Fraction(most, _PARTS)

    def shifts(self) -> list[ShiftRange]:
        """Return by pair the shifts that it can have if both its entries are present."""
        model = self._model
        least_heights: dict[tuple[int, int], int] = {}  # by pair and sign
        for arc in model.arcs:
            if arc.pair is None or (arc.holder and not self._is_sure(arc.tail)):
                continue
            way_back = int(self._distance[model.activity(arc.head), model.activity(arc.tail)])
            least = -(-(way_back + self._share(arc)) // _PARTS)
            least_heights[arc.pair, arc.sign] = max(least, least_heights.get((arc.pair, arc.sign), least))
        return [ShiftRange(least_heights[pair, 1], 1 - least_heights[pair, -1]) for pair in range(len(model.pairs))]
