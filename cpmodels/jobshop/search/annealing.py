"""Plans that are improved by simulated annealing, and bred with each other. For any rules and any objective."""

from collections.abc import Callable

import numpy as np

from cpmodels.jobshop.graph import Graph
from cpmodels.jobshop.objectives import Objective
from cpmodels.jobshop.scaled import ScaledJobShop
from cpmodels.jobshop.search import anneal_kernel, anneal_tables
from cpmodels.jobshop.search.anneal_kernel import Knobs
from cpmodels.jobshop.search.anneal_tables import NEVER, Array
from cpmodels.jobshop.uncertainty.outlook import all_late
from cpmodels.runtime import compiled
from cpmodels.runtime.threads import when_expired
from cpmodels.shops.scaled import Sequencing
from cpmodels.shops.search.population import KernelPlan, Member, Parent, Population
from decomposition import Deadline

_EFFORT_A_CALL = 3 * 10**6  # about a fifth of a second
_EFFORT_A_SECOND = 10**7
_LARGE = 150  # operations: from here on a move is given up early, and the order of the jobs is kept more


def worth_starting(deadline: Deadline) -> bool:
    return compiled.worth_loading(anneal_kernel.anneal, deadline)


class Annealing(Population):
    capacity, twin_distance, restart_steps, tiny = 10, 0.06, 150, 8

    def __init__(
        self,
        shop: ScaledJobShop,
        budget: int,
        objective: Objective,
        start: Sequencing,
        offer: Callable[[Sequencing], object],
        seed: int,
    ) -> None:
        super().__init__(shop, budget, [start], offer, seed)
        self._shop, self._objective, self._start = shop, objective, self._waiting[0]
        self._tables = anneal_tables.tables(shop, self._stand_in)
        self._mean_length = max(1.0, float(np.minimum.reduceat(self._tables.duration, self._first_mode[:-1]).mean()))
        self._hours = anneal_tables.hours(shop, 3 * max(all_late(Graph.of(shop, start)).promises))
        self._costs = anneal_tables.costs(shop, objective, self._mean_length)

    def _knobs(self, bound: int) -> Knobs:
        """For a whole run from hot to cold. No one setting suits all shops, so each run draws its own."""
        shop, is_sum, length, size = self._shop, self._objective.is_sum, self._mean_length, self._size
        large, machines = size > _LARGE, 4 * shop.flexible
        if is_sum:
            hot, cold = (3, 0.25) if large else (1.4, 0.22)
        else:
            hot, cold = (0.3, 0.03) if large else (0.15, 0.06)
        # Small shops gain most from many short runs, and large ones from one long run.
        sweeps = (70 if is_sum else 200) * max(1, size / 100) ** 2.5 if size > self.tiny else 8
        sweeps *= 6 if is_sum and shop.flexible and not large else 1
        odds = {
            anneal_kernel.SLIDE: 10,
            anneal_kernel.SWITCH: machines,
            anneal_kernel.EXCHANGE: machines,
            anneal_kernel.JOIN: 3 * shop.has_changeovers,
            anneal_kernel.SHIFT_JOB: 1.5 if large else 0.5,
        }
        return Knobs(
            effort=int(sweeps * size**2),
            hot=hot * length * self._rng.lognormal(0, 0.3 * (not large)),
            cold=cold * length,
            is_sum=is_sum,
            band=int(length * self._rng.lognormal(-1, 0.6)) + 1,
            haste=0.05 if is_sum else 0.02,
            bound=bound if self._stand_in.exact else -NEVER,
            critical=0.6 if large else 0.85,
            hope=length if large else np.inf,
            odds=np.cumsum([odds[kind] for kind in range(len(odds))]) / sum(odds.values()),
        )

    def step(self, deadline: Deadline, bound: int = 0) -> None:
        """One run from hot to cold. Where time is short for that, it cools with the clock."""
        with self._lock:
            modes, order = self._waiting.pop() if self._waiting else self._child()
            knobs, random = self._knobs(bound), self._rng.integers(1, 2**31 - 1, 1)
        best, improved = Member(NEVER, modes, order), False
        began, spent, progress = deadline.elapsed, 0, 0.0
        while progress < 1 and not deadline.expired and best.value > knobs.bound:
            effort = min(knobs.effort - spent, max(_EFFORT_A_CALL, 200 * self._size))
            spent, seconds = spent + effort, deadline.elapsed - began
            by_clock = (seconds + effort / _EFFORT_A_SECOND) / (seconds + deadline.remaining + 1e-9)
            span = (progress, progress := max(spent / knobs.effort, by_clock if knobs.effort > _EFFORT_A_CALL else 0))
            hot, cold = (knobs.hot * (knobs.cold / knobs.hot) ** min(1.0, share) for share in span)
            found, (modes, order) = self._walk(
                modes, order, knobs._replace(effort=effort, hot=hot, cold=cold), random, deadline
            )
            if found.value < best.value:
                best = found
                improved |= self._report(found)
        self._admit(best, improved)

    def _walk(
        self, modes: Array, order: Array, knobs: Knobs, random: Array, deadline: Deadline
    ) -> tuple[Member, tuple[Array, Array]]:
        """One call of the kernel. Returns the best plan on its way, and the one at which it ended."""
        shop, budget, stop = self._shop, self._stand_in.budget, np.zeros(1, np.int64)
        plan, kept = anneal_tables.empty_plan(shop, budget), anneal_tables.empty_plan(shop, budget)
        plan.modes[:], plan.order[:] = modes, order
        work = anneal_tables.empty_work(shop, budget, self._hours.first[self._tables.machine])
        best = (plan.modes.copy(), plan.order.copy())
        arguments = (self._tables, self._hours, self._costs, plan, kept, work, *best, knobs, random, stop)
        with when_expired(deadline, lambda: stop.fill(1)):
            if self._size <= self.tiny:
                value = anneal_kernel.anneal(*arguments)
            else:
                value = compiled.run(anneal_kernel.anneal, *arguments, deadline=deadline)
        return Member(int(value), best[0].astype(np.int64), best[1]), (plan.modes, plan.order)

    def _child(self) -> KernelPlan:
        """A blend of two members, in which a job may go far ahead or behind. While there are few, all jobs do."""
        rng, jobs, job_of = self._rng, len(self._shop.jobs), self._tables.job
        parents = self._parents() or [Parent.of(self._start)]
        (modes, times), (other_modes, other_times) = parents[0], parents[-1]
        share = rng.uniform(0.3, 0.7) if rng.random() < 0.5 else rng.integers(0, 2, jobs)[job_of]
        moved = np.ones(jobs) if len(self._members) < self.capacity else np.arange(jobs) == rng.integers(2 * jobs)
        reach = 0.3 * min(1, (_LARGE / self._size) ** 2)
        places = share * times + (1 - share) * other_times + (moved * rng.normal(0, reach, jobs))[job_of]
        # Up to the last pinned operation the child follows one parent, which is known to keep the pins.
        kept = times <= times[self._tables.pinned_after != anneal_tables.NOT_PINNED].max(initial=-1)
        places[kept] = times[kept] + places.min() - 1
        modes = np.where(kept | (rng.random(self._size) < share), modes, other_modes)
        return KernelPlan(modes, self._order_by(places.tolist()))

    def _order_by(self, places: list[float]) -> Array:
        """An operation whose place is before a predecessor's goes right behind it."""
        for operation in self._shop.in_order:
            for other in self._shop.before[operation]:
                places[operation] = max(places[operation], places[other] + 1e-9)
        return np.argsort(places, kind="stable")
