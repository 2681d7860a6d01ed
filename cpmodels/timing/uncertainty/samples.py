"""Many outcomes at once, in floats: the samples of random delays, or the scenarios of a picture."""

import hashlib
from collections.abc import Callable, Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from cpmodels.delays.distributions import Delays, Outcomes
from cpmodels.runtime.arrays import Floats
from cpmodels.shops.scaled import HasModes
from cpmodels.timing import walking
from cpmodels.timing.events import Event, EventGraph, Kind
from cpmodels.timing.shop import StageLengths, TimedShop

_MOST_CELLS = 2**26  # events times samples, were a walk to hold all at once
_MOST_AT_A_TIME = 20_000  # samples


class SampleLayers:
    """Each of `count` layers is one outcome. `outcomes_of(operation)` is asked once for each operation.

    Times stay in whole steps, in which a float holds a whole delay exactly.
    """

    def __init__(self, count: int, outcomes_of: Callable[[int], Outcomes | StageLengths]) -> None:
        self._count = count
        self._outcomes_of = outcomes_of
        self._operation = -1
        self._outcomes: Outcomes | StageLengths = Outcomes(1, 0)  # those of the operation at hand, for all its events

    def origin(self) -> Floats:
        return np.zeros(self._count)

    def later(self, one: Floats, other: Floats) -> Floats:
        return np.maximum(one, other)

    def end(self, event: Event, ready: Floats) -> Floats:
        if event.kind not in (Kind.SETUP, Kind.RUN, Kind.NEXT_PART):
            return walking.finish_each(event, ready, event.duration)
        if event.operation != self._operation:
            self._operation = event.operation
            self._outcomes = self._outcomes_of(event.operation)
        return walking.finish_each(event, ready, np.full(self._count, self._lengths(event), np.float64))

    def _lengths(self, event: Event) -> Floats | float:
        if isinstance(self._outcomes, Outcomes):
            factor, share = self._outcomes
            return float(event.duration) * factor + float(event.deviation) * share
        setup, part = self._outcomes
        self._outcomes = StageLengths(0, part)
        if event.kind is Kind.SETUP:
            return setup
        return setup + part  # without an event of its own, what is left of the setup holds up the first part


class Purpose(IntEnum):
    """What samples are drawn for. Each purpose has samples of its own, so that none flatters what another chose."""

    REPORT = 0
    CHOICE = 1  # among the plans of a search
    SIMULATION = 2


class Luck(NamedTuple):
    """So many `samples` of the `delays`. An operation's draws follow from its name, and not from any plan."""

    delays: Delays
    samples: int
    seed: int
    purpose: Purpose

    def _outcomes(self, shop: TimedShop, operation: int, mode: int, samples: range) -> Outcomes | StageLengths:
        name = shop.names[operation]
        key = int.from_bytes(hashlib.blake2s(name.encode(errors="replace"), digest_size=8).digest())
        rng = np.random.default_rng([self.seed, self.purpose, samples.start, key])
        return shop.drawn(operation, mode, self.delays, rng, len(samples))

    def completions(self, plan: HasModes, graph: EventGraph) -> Iterator[tuple[int, slice, Floats]]:
        """Yield a job, a range of the samples, and its completions in those; until each job has had all."""
        shop = graph.shop
        walk = walking.ForgetfulWalk(graph)
        batch = min(_MOST_AT_A_TIME, max(1, _MOST_CELLS // shop.event_count))

        def layers(first: int, count: int) -> SampleLayers:
            samples = range(first, first + count)
            return SampleLayers(count, lambda step: self._outcomes(shop, step, plan.modes[step], samples))

        for first in range(0, self.samples, batch):
            count = min(batch, self.samples - first)
            for job, times in walk.completions(layers(first, count)):
                yield job, slice(first, first + count), times
