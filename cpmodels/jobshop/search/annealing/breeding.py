"""What the annealings share: the shop as arrays, and children that are blends of two plans."""

from collections.abc import Callable

import numpy as np

from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.jobshop.judge.graph import Graph
from cpmodels.jobshop.search.annealing import anneal_tables
from cpmodels.jobshop.search.annealing.anneal_tables import NOT_PINNED, Costs
from cpmodels.jobshop.search.annealing.nights import Nights, Ramp
from cpmodels.jobshop.search.tuning import TUNING
from cpmodels.runtime.arrays import Floats, Indices
from cpmodels.shops.scaled import Sequencing
from cpmodels.shops.search.population import PARENT_SHARES, KernelPlan, Parent, Population
from cpmodels.timing.objectives import Cost, Objective
from cpmodels.timing.uncertainty.outlook import all_late

# A kernel knows the calendars for so many times the span of the first plan with everything late.
_HORIZON_FACTOR = 3
# Just enough to keep one place behind another.
_EPSILON = 1e-9


class Breeding(Population):
    """A population of a job shop's plans. Each step cools one child from hot to cold."""

    capacity = 10
    twin_distance = 0.06
    restart_steps = 150
    tiny = 8

    def __init__(
        self,
        shop: ScaledJobShop,
        budget: int,
        objective: Objective,
        start: Sequencing,
        offer: Callable[[Sequencing], object],
        seed: int,
    ) -> None:
        super().__init__(shop, budget, [], offer, seed)
        self._shop = shop
        self._objective = objective
        self._start = KernelPlan(self._first_mode[:-1] + start.modes, np.array(start.order, np.uint32))
        self._tables = anneal_tables.tables(shop, self._stand_in)
        self._mean_length = anneal_tables.mean_length_of(self._tables)
        self._horizon = _HORIZON_FACTOR * max(all_late(Graph.of(shop, start)).promises)
        self._costs = anneal_tables.costs(shop, objective, self._mean_length)
        self._nights: Nights | None = None
        if objective.is_sum and objective.shape is not Cost.MISS and shop.has_calendars:
            self._nights = Nights(shop, self._horizon)

    def _draw_ramp(self, rng: np.random.Generator) -> Ramp:
        """Return the ramp at the start of a cooling. Each favours other orders, so a small shop tries many."""
        tuning = TUNING.nights
        width = tuning.width * self._mean_length
        if self._size > TUNING.annealing.large_above:
            return Ramp(width, share_before=0)
        if rng.random() < tuning.plain_share:
            return Ramp(0, share_before=0)
        width *= rng.lognormal(0, tuning.width_spread)
        return Ramp(width, share_before=max(0, rng.uniform(-tuning.most_share_before, tuning.most_share_before)))

    def _costs_at(self, progress: float, ramp: Ramp) -> Costs:
        """Return the costs when this share of a cooling is done. Its ramp narrows, until nights are cliffs again."""
        if self._nights is None:
            return self._costs
        share_left = max(0, 1 - progress / TUNING.nights.share_of_a_cooling)
        return self._costs._replace(relief=self._nights.relief(ramp._replace(width=share_left * ramp.width)))

    def _child(self) -> KernelPlan:
        """Return a blend of two members, in which jobs may go far ahead or behind."""
        parents = self._parents() or [Parent.of(self._start)]
        first = parents[0]
        second = parents[-1]
        shares = self._draw_shares()
        places = shares * first.places + (1 - shares) * second.places + self._draw_job_shifts()

        # Up to the last pinned operation the child follows the first parent, which is known to keep the pins.
        is_pinned = self._tables.pinned_after != NOT_PINNED
        is_fixed = first.places <= first.places[is_pinned].max(initial=-1)
        places[is_fixed] = first.places[is_fixed] + places.min() - 1

        from_first = is_fixed | (self._rng.random(self._size) < shares)
        return KernelPlan(np.where(from_first, first.modes, second.modes), self._order_by(places.tolist()))

    def _draw_shares(self) -> Floats:
        """Return by operation how much it takes from the first parent: one share for all, or whole jobs from either."""
        if self._rng.random() < TUNING.annealing.even_blend_share:
            return np.full(self._size, self._rng.uniform(*PARENT_SHARES))
        job_shares = self._rng.integers(0, 2, len(self._shop.jobs))
        return job_shares[self._tables.job].astype(np.float64)

    def _draw_job_shifts(self) -> Floats:
        """Return by operation how far its job moves, as a share of the order.

        While there are few members, all jobs move. Later one job moves in half of the children, and none in the rest.
        """
        tuning = TUNING.annealing
        job_count = len(self._shop.jobs)
        stays = np.zeros(job_count, np.bool_)
        if self._is_full:
            stays = np.arange(job_count) != self._rng.integers(2 * job_count)
        spread = tuning.job_shift_spread * min(1, (tuning.large_above / self._size) ** 2)
        shifts = self._rng.normal(0, spread, job_count)
        shifts[stays] = 0
        return shifts[self._tables.job]

    def _order_by(self, places: list[float]) -> Indices:
        """Return the operations by their places. One whose place is before a predecessor's goes right behind that."""
        for operation in self._shop.in_order:
            for other in self._shop.before[operation]:
                places[operation] = max(places[operation], places[other] + _EPSILON)
        return np.argsort(places, kind="stable").astype(np.uint32)
