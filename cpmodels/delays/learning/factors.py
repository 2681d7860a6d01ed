"""Each step's factor, which is its actual time over its planned one, and what follows from many of those."""

import math
from collections import defaultdict
from collections.abc import Sequence
from statistics import NormalDist, median
from typing import NamedTuple

import numpy as np

from cpmodels.delays.distributions import ANY_MACHINE, MOST_FACTOR, Delays
from cpmodels.delays.learning.steps import Step
from cpmodels.delays.learnt import Standard
from cpmodels.runtime.arrays import Floats

ENOUGH_STEPS = 30  # a machine with fewer borrows the rest from the whole shop
_MOST_FACTORS = 200  # kept for a machine
_LEAST_PAIRS = 50
_FAR_OFF = 1.3  # a planned time is far off if the median factor is beyond this, or below its inverse
_ORDERS_FOR_A_VERDICT = 3


class Observed(NamedTuple):
    step: Step
    factor: float


def _by_kind(steps: Sequence[Step]) -> dict[tuple[str, str], list[Step]]:
    """Return the steps that may set a standard, by part and name."""
    kinds = defaultdict(list)
    for step in steps:
        if step.sets_standard:
            kinds[step.part, step.name].append(step)
    return kinds


def _median_of_others(times: Sequence[float], own: int | None) -> float | None:
    """Return the median of sorted times without the one at index `own`, or `None` if none is left."""
    count = len(times) - (own is not None)
    if not count:
        return None
    middle = [index + (own is not None and index >= own) for index in ((count - 1) // 2, count // 2)]
    return (times[middle[0]] + times[middle[1]]) / 2


def observed(steps: Sequence[Step], known: Sequence[Step]) -> list[Observed]:
    """Return the steps that have a factor. One with no planned time is compared with the `known` of other orders.

    Its own time must not go into its standard, or it would look more punctual than it was.
    """
    piece_times = {}
    index_of: dict[Step, int] = {}
    for kind, alike in _by_kind(known).items():
        alike.sort(key=lambda step: step.actual / step.quantity)
        piece_times[kind] = [step.actual / step.quantity for step in alike]
        index_of |= {step: index for index, step in enumerate(alike)}
    found = []
    for step in steps:
        planned = step.planned
        if planned is None:
            standard = _median_of_others(piece_times.get((step.part, step.name), ()), index_of.get(step))
            planned = standard and standard * step.quantity
        if planned:
            found.append(Observed(step, min(step.actual / planned, MOST_FACTOR)))
    return found


def _thinned(factors: Floats, weights: Floats, count: int) -> list[float]:
    """Return so many factors of equal weight. Each is the mean of a slice of the given ones, so the mean is kept."""
    order = np.argsort(factors)
    levels = np.concatenate([[0], np.cumsum(weights[order])]) / weights.sum()
    areas = np.concatenate([[0], np.cumsum(factors[order] * weights[order])]) / weights.sum()
    means = np.diff(np.interp(np.linspace(0, 1, count + 1), levels, areas)) * count
    return [float(f"{mean:.4g}") for mean in means]


def delays_from(observations: Sequence[Observed]) -> Delays:
    whole_shop = np.array([factor for _, factor in observations])
    by_machine = defaultdict(list)
    for step, factor in observations:
        by_machine[step.machine].append(factor)
    factors = {ANY_MACHINE: _thinned(whole_shop, np.ones(len(whole_shop)), min(len(whole_shop), _MOST_FACTORS))}
    for machine, own in by_machine.items():
        if len(own) >= ENOUGH_STEPS:
            factors[machine] = _thinned(np.array(own), np.ones(len(own)), min(len(own), _MOST_FACTORS))
        else:
            borrowed = np.full(len(whole_shop), (ENOUGH_STEPS - len(own)) / len(whole_shop))
            weights = np.concatenate([np.ones(len(own)), borrowed])
            factors[machine] = _thinned(np.concatenate([own, whole_shop]), weights, _MOST_FACTORS)
    together = correlation(observations)
    return Delays.observed(factors, correlation=round(together.value, 3) if together and together.is_clear else 0)


def factor_at(delays: Delays, machine: str, level: float) -> float:
    """Return the factor that a share `level` of a machine's steps stay within."""
    return float(np.max(delays._at(np.array([level]), machine).factor))


def standards(steps: Sequence[Step]) -> list[Standard]:
    found = []
    for (part, name), alike in _by_kind(steps).items():
        factors = [step.actual / step.planned for step in alike if step.planned]
        time = median(step.actual / step.quantity for step in alike)
        found.append(Standard(part, name, time, median(factors) if factors else None, len(alike)))
    return found


def far_off(all_standards: Sequence[Standard]) -> list[Standard]:
    """Return those whose planned time is far from the actual one in several orders, the furthest first."""

    def distance(standard: Standard) -> float:
        return abs(math.log(standard.factor or 1))

    judged = [standard for standard in all_standards if standard.orders >= _ORDERS_FOR_A_VERDICT]
    return sorted((one for one in judged if distance(one) > math.log(_FAR_OFF)), key=distance, reverse=True)


class Correlation(NamedTuple):
    """Its `value`, from so many `pairs` of steps."""

    value: float
    pairs: int

    @property
    def is_clear(self) -> bool:
        """Whether it is above 0 by more than luck."""
        return self.value > 2 / math.sqrt(self.pairs)


def _normal_scores(observations: Sequence[Observed]) -> Floats:
    """Return each factor's normal score among those of its machine, or of the whole shop if the machine has few."""
    factors = np.array([factor for _, factor in observations])
    machines = np.array([step.machine for step, _ in observations])
    levels = np.zeros(len(factors))
    for machine in np.unique(machines):
        own = machines == machine
        among = np.sort(factors[own] if own.sum() >= ENOUGH_STEPS else factors)
        ranks = np.searchsorted(among, factors[own], "left") + np.searchsorted(among, factors[own], "right")
        levels[own] = ranks / 2 / len(among)
    return np.array(list(map(NormalDist().inv_cdf, levels)))


def correlation(observations: Sequence[Observed]) -> Correlation | None:
    """Return that of the normal scores of two steps of one order, or `None` if there are too few such pairs."""
    scores = _normal_scores(observations)
    by_order = defaultdict(list)
    for (step, _), score in zip(observations, scores - scores.mean()):
        by_order[step.order].append(score)
    pairs = sum(math.comb(len(own), 2) for own in by_order.values())
    if pairs < _LEAST_PAIRS or not scores.var():
        return None
    products = sum(sum(own) ** 2 - sum(score**2 for score in own) for own in by_order.values()) / 2
    return Correlation(min(1, float(products / pairs / scores.var())), pairs)
