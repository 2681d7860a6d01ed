"""The back-test: learn on the earlier steps, and try that on the later steps and on their whole orders."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import NamedTuple

import attrs
import numpy as np

from cpmodels.delays.distributions import Delays, Draws
from cpmodels.delays.learning import factors
from cpmodels.delays.learning.breakdowns import breakdowns_in
from cpmodels.delays.learning.factors import Observed
from cpmodels.delays.learning.steps import Step, StepsOfLog

LEVELS = (0.5, 0.8, 0.9, 0.95)
_EARLIER_SHARE = 0.6
_LEAST_TESTED = 20
_MOST_ORDERS = 1000
_SAMPLES = 1000


class BackTest(NamedTuple):
    """What the later bookings did, beside what the earlier ones gave.

    Attributes:
        shares, tested: by level, the share of so many steps that ended within their factor for it.
        order_shares, orders: by level, the share of so many orders whose total time was within that of their sum.
        mean_ratio: the mean factor of the earlier steps over that of the later ones. A few wild factors show there.
    """

    shares: Mapping[float, float] = {}
    tested: int = 0
    order_shares: Mapping[float, float] = {}
    orders: int = 0
    mean_ratio: float | None = None


def _level_of(order: Sequence[Observed], delays: Delays, rng: np.random.Generator) -> float:
    """Return the share of random outcomes in which an order's steps take less time together than they did."""
    draws = Draws(rng, _SAMPLES, rng.standard_normal(_SAMPLES))
    totals = np.zeros(_SAMPLES)
    for step, factor in order:
        lengths = np.broadcast_to(delays._drawn(draws, step.machine).factor * step.actual / factor, _SAMPLES)
        totals += lengths + delays._repairs(rng, lengths, step.machine, 1)
    actual = sum(step.actual + step.repairs for step, _ in order)
    return float(np.mean(totals < actual * (1 - 1e-3)))  # factors are kept to four digits


def _levels_of_orders(later: Sequence[Observed], delays: Delays) -> list[float]:
    by_order = defaultdict(list)
    for observation in later:
        by_order[observation.step.order].append(observation)
    orders = [order for order in by_order.values() if len(order) > 1][-_MOST_ORDERS:]
    rng = np.random.default_rng(0)
    return [_level_of(order, delays, rng) for order in orders] if len(orders) >= _LEAST_TESTED else []


def back_test(found: StepsOfLog, steps: Sequence[Step]) -> BackTest:
    cut = round(_EARLIER_SHARE * len(steps))
    earlier = factors.observed(steps[:cut], steps[:cut])
    later = factors.observed(steps[cut:], steps[:cut])
    if min(len(earlier), len(later)) < _LEAST_TESTED:
        return BackTest()
    delays = attrs.evolve(factors.delays_from(earlier), breakdowns=breakdowns_in(found, steps[:cut]))
    machines = {step.machine for step, _ in later}
    shares = {}
    for level in LEVELS:
        limits = {machine: factors.factor_at(delays, machine, level) for machine in machines}
        shares[level] = fmean(float(f"{factor:.4g}") <= limits[step.machine] for step, factor in later)
    levels = _levels_of_orders(later, delays)
    return BackTest(
        shares=shares,
        tested=len(later),
        order_shares={level: fmean(own <= level for own in levels) for level in LEVELS if levels},
        orders=len(levels),
        mean_ratio=fmean(factor for _, factor in earlier) / fmean(factor for _, factor in later),
    )
