"""Each step's factor, which is its actual time over its planned one, and what follows from many of those."""

import math
from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean, median
from typing import NamedTuple

import numpy as np

from cpmodels.delays.distributions import ANY_MACHINE, MOST_FACTOR, Delays
from cpmodels.delays.learning.steps import Step
from cpmodels.delays.learnt import Standard
from cpmodels.runtime.arrays import Floats

ENOUGH_STEPS = 30  # a machine with fewer borrows the rest from the whole shop
LEVELS = (0.5, 0.8, 0.9, 0.95)
_MOST_FACTORS = 200  # kept for a machine
_EARLIER_SHARE = 0.6
_LEAST_TESTED = 20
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
    return Delays.observed(factors)


def factor_at(delays: Delays, machine: str, level: float) -> float:
    """Return the factor that a share `level` of a machine's steps stay within."""
    return float(np.max(delays._at(np.array([level]), machine).factor))


class BackTest(NamedTuple):
    """By level, the share of the `tested` later steps that ended within the factor that the earlier ones gave.

    Those shares are blind to a few wild factors, which a promise adds up all the same. They show in `mean_ratio`, the
    mean factor of the earlier steps over that of the later ones.
    """

    shares: dict[float, float]
    tested: int
    mean_ratio: float | None


def back_test(steps: Sequence[Step]) -> BackTest:
    """Learn on the earlier steps, standards included, and try that on the later ones."""
    cut = round(_EARLIER_SHARE * len(steps))
    earlier = observed(steps[:cut], steps[:cut])
    later = observed(steps[cut:], steps[:cut])
    if min(len(earlier), len(later)) < _LEAST_TESTED:
        return BackTest({}, 0, None)
    delays = delays_from(earlier)
    shares = {}
    for level in LEVELS:
        limits = {machine: factor_at(delays, machine, level) for machine in {step.machine for step, _ in later}}
        shares[level] = sum(float(f"{factor:.4g}") <= limits[step.machine] for step, factor in later) / len(later)
    mean_ratio = fmean(factor for _, factor in earlier) / fmean(factor for _, factor in later)
    return BackTest(shares, len(later), mean_ratio)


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


def correlation(observations: Sequence[Observed]) -> float | None:
    """Return that of the logarithms of two factors of one order, or `None` if there are too few such pairs."""
    logarithms = np.log([factor for _, factor in observations])
    by_order = defaultdict(list)
    for (step, _), deviation in zip(observations, logarithms - logarithms.mean()):
        by_order[step.order].append(deviation)
    pairs = sum(len(own) * (len(own) - 1) for own in by_order.values())
    if pairs < 2 * _LEAST_PAIRS or not logarithms.var():
        return None
    products = sum(sum(own) ** 2 - sum(deviation**2 for deviation in own) for own in by_order.values())
    return float(products / pairs / logarithms.var())
