"""What the annealings share: children that are blends of two plans."""

from collections.abc import Callable

import numpy as np

from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.jobshop.search.annealing.anneal_tables import NOT_PINNED, Tables
from cpmodels.jobshop.search.tuning import TUNING
from cpmodels.runtime.arrays import Floats, Indices
from cpmodels.shops.scaled import Sequencing
from cpmodels.shops.search.population import PARENT_SHARES, KernelPlan, Parent, Population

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
        tables: Tables,
        start: Sequencing,
        offer: Callable[[Sequencing], object],
        seed: int,
    ) -> None:
        super().__init__(shop, budget, [], offer, seed)
        self._shop = shop
        self._start = KernelPlan(self._first_mode[:-1] + start.modes, np.array(start.order, np.uint32))
        self._tables = tables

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
        if self._rng.integers(2):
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
        spread = tuning.job_shift_spread * min(1, (TUNING.large / self._size) ** 2)
        shifts = self._rng.normal(0, spread, job_count)
        shifts[stays] = 0
        return shifts[self._tables.job]

    def _order_by(self, places: list[float]) -> Indices:
        """Return the operations by their places. One whose place is before a predecessor's goes right behind that."""
        for operation in self._shop.in_order:
            for other in self._shop.before[operation]:
                places[operation] = max(places[operation], places[other] + _EPSILON)
        return np.argsort(places, kind="stable").astype(np.uint32)
