"""Many outcomes at once, in floats: the samples of random delays, or the scenarios of a picture."""

import hashlib
from collections.abc import Callable, Iterator
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np

from cpmodels.delays.distributions import Delays, Draws, Outcomes
from cpmodels.runtime.arrays import Floats
from cpmodels.shops.scaled import HasModes
from cpmodels.timing import walking
from cpmodels.timing.events import Event, EventGraph, Kind
from cpmodels.timing.shop import StageLengths

_MOST_CELLS = 2**26  # events times samples, were a walk to hold all at once
_MOST_AT_A_TIME = 20_000  # samples
_ORDERS_KEPT = 256  # whose scores are not drawn again

Watch: TypeAlias = Callable[[Event, Floats], None]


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
        lengths = np.full(self._count, self._lengths(event), np.float64)
        return walking.finish_each(event, ready, self._with_repairs(event, lengths))

    def _with_repairs(self, event: Event, lengths: Floats) -> Floats:
        return lengths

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


def _key(name: str) -> int:
    return int.from_bytes(hashlib.blake2s(name.encode(errors="replace"), digest_size=8).digest())


class _RandomLayers(SampleLayers):
    """A range of the `samples` of some luck. `watch` is told of each event, and of when it is ready."""

    def __init__(self, luck: "Luck", plan: HasModes, graph: EventGraph, samples: range, watch: Watch | None) -> None:
        super().__init__(len(samples), self._draw)
        self._delays = luck.delays
        self._plan = plan
        self._graph = graph
        self._watch = watch
        self._stream = [luck.seed, luck.purpose, samples.start]
        self._rng = np.random.default_rng(self._stream)  # that of the operation at hand
        self._longest_in_the_oven = np.zeros(len(samples))
        self._order_scores = lru_cache(_ORDERS_KEPT)(self._draw_for_order)

    def _draw_for_order(self, job: int) -> Floats:
        stream = [*self._stream, _key(self._graph.shop.job_names[job]), 1]
        return np.random.default_rng(stream).standard_normal(self._count)

    def _draw(self, operation: int) -> Outcomes | StageLengths:
        shop = self._graph.shop
        self._rng = np.random.default_rng([*self._stream, _key(shop.names[operation])])
        order = self._order_scores(shop.job_of[operation]) if self._delays.correlation else None
        return shop.drawn(operation, self._plan.modes[operation], self._delays, Draws(self._rng, self._count, order))

    def _with_repairs(self, event: Event, lengths: Floats) -> Floats:
        """An oven fails once for all members of a run. So the last of them stands for the longest, with the repairs."""
        if not self._delays.breakdowns:
            return lengths
        shop = self._graph.shop
        mates = self._graph.mates_of(event.operation)
        if mates:
            is_first = event.operation == mates[0]
            self._longest_in_the_oven = lengths if is_first else np.maximum(self._longest_in_the_oven, lengths)
            if event.operation != mates[-1]:
                return lengths
            lengths = self._longest_in_the_oven
        machine = shop.machines[shop.modes[event.operation][self._plan.modes[event.operation]].machine]
        return lengths + self._delays._repairs(self._rng, lengths, machine, shop.scale)

    def end(self, event: Event, ready: Floats) -> Floats:
        if self._watch:
            self._watch(event, ready)
        return super().end(event, ready)


class Luck(NamedTuple):
    """So many `samples` of the `delays`. An operation's draws follow from its name, and not from any plan."""

    delays: Delays
    samples: int
    seed: int
    purpose: Purpose

    def completions(
        self, plan: HasModes, graph: EventGraph, watch: Watch | None = None
    ) -> Iterator[tuple[int, slice, Floats]]:
        """Yield a job, a range of the samples, and when it is ready in those; until each job has had all."""
        walk = walking.ForgetfulWalk(graph)
        batch = min(_MOST_AT_A_TIME, max(1, _MOST_CELLS // graph.shop.event_count))
        for first in range(0, self.samples, batch):
            samples = range(first, min(first + batch, self.samples))
            for job, times in walk.completions(_RandomLayers(self, plan, graph, samples, watch)):
                yield job, slice(samples.start, samples.stop), times
