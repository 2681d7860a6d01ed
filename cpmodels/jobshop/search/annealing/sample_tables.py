"""Samples of the delays, as the arrays that `sample_kernel` works on.

The samples are the last dimension of each array, so that one vector instruction serves several. Their times are in
*ticks*, of which a step has a power of two, chosen so that 32 bits hold all that matters.
"""

import math
from collections.abc import Sequence
from functools import cache
from statistics import NormalDist
from typing import NamedTuple

import attrs
import numpy as np

from cpmodels.delays.distributions import Delays, Outcomes
from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.runtime.arrays import Floats, Integers, Ticks
from cpmodels.shops.scaled import Lengths, ScaledMode

LAST_TICK = 2**30 - 1  # later times count as this one
_TICKS_TO_THE_HORIZON = 2**26
_LONGEST_WORK = 2**28
# A search follows the mean of the quantiles around the chance: half way to 0 or 1, but no further than this.
_WIDEST_BAND = 0.05
_LEVELS_FOR_A_MEAN = 400

# What a plan is worth: the objective of each job's quantile; or the mean, or the greatest, of the samples' objectives.
QUANTILES = 0
MEAN = 1
GREATEST = 2


class Samples(NamedTuple):
    """The lengths in each sample.

    Attributes:
        number: how many there are. A search at a budget has none.
        setups, runs: by mode and sample. A shop in which no setup matters has no `setups`.
        ticks_a_step: the unit.
        lower, upper: the levels between which the quantiles are averaged.
        worth: `QUANTILES`, `MEAN` or `GREATEST`.
        offsets: by sample, what is taken off its objective.
        weights: by sample, its share of a mean. Where they add up to more than 1, only the worst samples count.
        ready, lengths, ends, objectives: working memory, by sample.
    """

    number: int
    setups: Ticks
    runs: Ticks
    ticks_a_step: float
    lower: float
    upper: float
    worth: int
    offsets: Floats
    weights: Floats
    ready: Ticks
    lengths: Ticks
    ends: Ticks
    objectives: Floats

    def with_own_memory(self) -> "Samples":
        return self._replace(
            ready=self.ready.copy(),
            lengths=self.lengths.copy(),
            ends=self.ends.copy(),
            objectives=self.objectives.copy(),
        )


NO_SAMPLES = Samples(
    number=0,
    setups=np.zeros((0, 0), np.int32),
    runs=np.zeros((0, 0), np.int32),
    ticks_a_step=1.0,
    lower=0.0,
    upper=1.0,
    worth=QUANTILES,
    offsets=np.zeros(0),
    weights=np.zeros(0),
    ready=np.zeros(0, np.int32),
    lengths=np.zeros(0, np.int32),
    ends=np.zeros(0, np.int32),
    objectives=np.zeros(0),
)


def _as_samples(shop: ScaledJobShop, setups: Floats, runs: Floats, chance: float, horizon: int) -> Samples:
    """Return the samples with these lengths in steps, for promises at the chance."""
    ticks_a_step = 2.0 ** math.floor(math.log2(_TICKS_TO_THE_HORIZON / max(1, horizon)))
    count = runs.shape[1]

    def in_ticks(steps: Floats) -> Ticks:
        return np.ascontiguousarray(np.minimum(np.round(steps * ticks_a_step), _LONGEST_WORK), np.int32)

    band = min(chance / 2, (1 - chance) / 2, _WIDEST_BAND)
    return Samples(
        number=count,
        setups=in_ticks(setups)[: len(runs) if shop.setups else 0],
        runs=in_ticks(runs),
        ticks_a_step=ticks_a_step,
        lower=chance - band,
        upper=chance + band,
        worth=QUANTILES,
        offsets=np.zeros(count),
        weights=np.full(count, 1 / count),
        ready=np.zeros(count, np.int32),
        lengths=np.zeros(count, np.int32),
        ends=np.zeros(count, np.int32),
        objectives=np.zeros(count),
    )


def of_scenarios(shop: ScaledJobShop, scenarios: Sequence[Lengths], offsets: Sequence[int], horizon: int) -> Samples:
    """Return a sample for each scenario's lengths. A plan is worth the worst of them."""
    lengths = np.array([[length for own in scenario for length in own] for scenario in scenarios], np.float64).T
    setups = [[shop.setup(operation, index)] for operation, own in enumerate(shop.modes) for index in range(len(own))]
    in_each = np.repeat(np.array(setups, np.float64), len(scenarios), axis=1)
    samples = _as_samples(shop, in_each, lengths - in_each, 0.5, horizon)
    return samples._replace(worth=GREATEST, offsets=np.array(offsets, np.float64))


def _evenly_spread(count: int) -> Floats:
    return (np.arange(count) + 0.5) / count


def _turns(shop: ScaledJobShop, delays: Delays, count: int, rng: np.random.Generator) -> Integers:
    """Return by operation and sample which of so many levels it meets. Each operation meets each level once."""

    def shuffled(rows: int) -> Integers:
        return rng.permuted(np.tile(np.arange(count), (rows, 1)), axis=1)

    own = shuffled(shop.size)
    if not delays.correlation:
        return own
    scores = np.array(list(map(NormalDist().inv_cdf, _evenly_spread(count).tolist())))
    together = delays._together(scores[own], scores[shuffled(len(shop.jobs))[shop.job_of]])
    return together.argsort(axis=1).argsort(axis=1)


def samples_of(
    shop: ScaledJobShop, delays: Delays, chance: float, count: int, horizon: int, rng: np.random.Generator
) -> Samples:
    """Return stratified samples: each operation meets each of `count` evenly spread levels of luck once."""
    levels = _evenly_spread(count)
    tables = [delays._at(levels, machine) for machine in shop.machines]
    factors = np.array([np.broadcast_to(table.factor, count) for table in tables], float)
    shares = np.array([np.broadcast_to(table.share, count) for table in tables])
    modes = [(operation, index, mode) for operation, own in enumerate(shop.modes) for index, mode in enumerate(own)]
    turns = _turns(shop, delays, count, rng)[[operation for operation, _, _ in modes]]
    machines, durations, deviations = np.array([mode for _, _, mode in modes]).T[:, :, np.newaxis]
    setups = np.array([[shop.setup(operation, index)] for operation, index, _ in modes])
    runs = (durations - setups) * factors[machines, turns] + deviations * shares[machines, turns]
    drawn_setups = setups * factors[machines, turns]
    for row, (operation, index, mode) in enumerate(modes):
        if operation in shop.so_far:
            setup, part = shop.given_so_far(operation, index, delays, levels[turns[row]])
            runs[row] = part * shop.parts_in(operation, index)
            if setups[row]:
                drawn_setups[row] = setup
            else:
                runs[row] += setup
        if delays.breakdowns:
            for lengths in (drawn_setups, runs):
                lengths[row] += delays._repairs(rng, lengths[row], shop.machines[mode.machine], shop.scale)
    return _as_samples(shop, drawn_setups, runs, chance, horizon)


def stretched(shop: ScaledJobShop, delays: Delays, spreads: float) -> ScaledJobShop:
    """Return the shop in which each operation takes its mean time plus so many standard deviations.

    Work that must fit a shift keeps the room that it needs, and so is no longer than that.
    """

    @cache
    def typical(machine: int) -> Outcomes:
        outcomes = delays._at(_evenly_spread(_LEVELS_FOR_A_MEAN), shop.machines[machine])
        return Outcomes(*(max(0.0, float(np.mean(each) + spreads * np.std(each))) for each in outcomes))

    def stretched_mode(operation: int, index: int, mode: ScaledMode) -> ScaledMode:
        factor, share = typical(mode.machine)
        between, repair = delays._breakdowns_of(shop.machines[mode.machine]) or (1, 0)
        working = float(mode.duration * factor + mode.deviation * share)
        length = max(shop.setup(operation, index), round(working * (1 + repair / between)))
        if not shop.unbroken[operation] and mode.machine not in shop.ovens.capacity:
            return ScaledMode(mode.machine, length, 0)
        longest = mode.duration + mode.deviation
        length = min(length, longest)
        return ScaledMode(mode.machine, length, longest - length)

    modes = [
        tuple(stretched_mode(operation, index, mode) for index, mode in enumerate(own))
        for operation, own in enumerate(shop.modes)
    ]
    return attrs.evolve(shop, modes=tuple(modes))
