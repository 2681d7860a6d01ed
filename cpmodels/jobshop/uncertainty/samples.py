"""Many outcomes at once, in floats: the samples of a simulation, or the scenarios of a picture."""

from collections.abc import Callable

import numpy as np

from cpmodels.core.arrays import Floats
from cpmodels.jobshop import timing
from cpmodels.jobshop.graph import Event, Kind


class SampleLayers:
    """Each of `count` layers is one outcome. `shares_of(operation)` gives the share of its deviation taken in each.

    Times stay in whole steps, in which a float holds a whole delay exactly.
    """

    def __init__(self, count: int, shares_of: Callable[[int], Floats]) -> None:
        self._count = count
        self._shares_of = shares_of
        self._shares = np.zeros(count)  # of the run at hand, for all its parts

    def origin(self) -> Floats:
        return np.zeros(self._count)

    def later(self, one: Floats, other: Floats) -> Floats:
        return np.maximum(one, other)

    def end(self, event: Event, ready: Floats) -> Floats:
        if event.kind is Kind.RUN:
            self._shares = self._shares_of(event.operation)
        elif event.kind is not Kind.NEXT_PART:
            return timing.finish_each(event, ready, event.duration)
        lengths = float(event.duration) + float(event.deviation) * self._shares
        return timing.finish_each(event, ready, lengths)
