"""Many outcomes at once, in floats: the samples of random delays, or the scenarios of a picture."""

import hashlib
from collections.abc import Callable, Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from cpmodels.core.arrays import Floats
from cpmodels.core.delays import Delays, Outcomes
from cpmodels.jobshop.graph import Event, Graph, Kind
from cpmodels.jobshop.scaled import ScaledJobShop
from cpmodels.shops.scaled import Sequencing
from cpmodels.timing import walking

_MOST_CELLS = 2**26  # events times samples, were a walk to hold all at once
_MOST_AT_A_TIME = 20_000  # samples


class Stages(NamedTuple):
    """For each sample, the steps that work under way still takes for its `setup`, and for each `part` of its run."""

    setup: Floats | float
    part: Floats


def given_so_far(shop: ScaledJobShop, operation: int, mode: int, delays: Delays, levels: Floats) -> Stages:
    """Return what is left of an operation that has begun, at these levels of its conditional distribution."""
    so_far = shop.so_far[operation]
    times = shop.modes[operation][mode]
    machine = shop.machines[times.machine]
    parts = shop.parts_in(operation, mode)
    setup = float(shop.setup(operation, mode))
    run = float(times.duration) - setup
    if delays._uses_deviations:
        shares = delays._at(levels, machine).share
        if so_far.least_share is not None:
            shares = delays._shares_above(float(so_far.least_share), levels)
        return Stages(setup, (run + float(times.deviation) * np.asarray(shares)) / parts)
    factors = delays._factors_above(float(so_far.least_factor), levels, machine)
    if not so_far.left:
        return Stages(setup * factors, run * factors / parts)
    known, setups, runs = np.array(so_far.left, float).T
    setups_left = np.interp(factors, known, setups)
    runs_left = np.interp(factors, known, runs)
    return Stages(float(shop.scale) * setups_left, float(shop.scale) * runs_left / parts)


class SampleLayers:
    """Each of `count` layers is one outcome. `outcomes_of(operation)` is asked once for each operation.

    Times stay in whole steps, in which a float holds a whole delay exactly.
    """

    def __init__(self, count: int, outcomes_of: Callable[[int], Outcomes | Stages]) -> None:
        self._count = count
        self._outcomes_of = outcomes_of
        self._operation = -1
        self._outcomes: Outcomes | Stages = Outcomes(1, 0)  # those of the operation at hand, for all its events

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
        self._outcomes = Stages(0, part)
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

    def _outcomes(self, shop: ScaledJobShop, operation: int, mode: int, samples: range) -> Outcomes | Stages:
        name = shop.names[operation]
        key = int.from_bytes(hashlib.blake2s(name.encode(errors="replace"), digest_size=8).digest())
        rng = np.random.default_rng([self.seed, self.purpose, samples.start, key])
        if operation in shop.so_far:
            return given_so_far(shop, operation, mode, self.delays, rng.random(len(samples)))
        return self.delays._drawn(rng, len(samples), shop.machines[shop.modes[operation][mode].machine])

    def completions(self, plan: Sequencing, graph: Graph) -> Iterator[tuple[int, slice, Floats]]:
        """Yield a job, a range of the samples, and its completions in those; until each job has had all."""
        shop = graph.shop
        walk = walking.ForgetfulWalk(graph)
        batch = min(_MOST_AT_A_TIME, max(1, _MOST_CELLS // max(shop.size, sum(shop.parts.counts))))

        def layers(first: int, count: int) -> SampleLayers:
            samples = range(first, first + count)
            return SampleLayers(count, lambda step: self._outcomes(shop, step, plan.modes[step], samples))

        for first in range(0, self.samples, batch):
            count = min(batch, self.samples - first)
            for job, times in walk.completions(layers(first, count)):
                yield job, slice(first, first + count), times
