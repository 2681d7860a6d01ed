"""Annealing for a replan: within limits on the promises, and at a price for each operation that moves."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from cpmodels.core.goal import Goal
from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.jobshop.portfolio import at_a_chance
from cpmodels.jobshop.search.annealing import moves_kernel
from cpmodels.jobshop.search.annealing.anneal_tables import NEVER
from cpmodels.jobshop.search.annealing.crew_annealing import CrewAnnealing
from cpmodels.jobshop.search.annealing.crew_kernel import Controls
from cpmodels.jobshop.search.annealing.crew_tables import ANYONE, Choices
from cpmodels.jobshop.search.annealing.lot_tables import JOIN
from cpmodels.jobshop.search.annealing.term_tables import NEW, Terms
from cpmodels.jobshop.search.tuning import TUNING, Temperatures
from cpmodels.runtime.arrays import Integers
from cpmodels.shops.scaled import Sequencing
from cpmodels.timing.objectives import Objective
from decomposition import Deadline


class Freedom(NamedTuple):
    """What a search may do.

    Attributes:
        going_on: the plan against which moves are counted.
        old, frozen: the operations of the old plan, and those of them that must stay.
        price: what it costs to move one of the others, in steps of time at the mean weight. It may be infinite.
        slack: by job that has a limit and by budget, how much later than in the first plan its promise may be.
        urgent: the jobs for which an earlier promise is worth a little, even where the objective is the same.
    """

    going_on: Sequencing
    old: Collection[int]
    frozen: Collection[int]
    price: float
    slack: Mapping[int, Sequence[int]]
    urgent: Collection[int]


class AnnealingUnderTerms(CrewAnnealing):
    """Each cooling starts from the best plan so far, and keeps its crews."""

    def __init__(
        self,
        shop: ScaledJobShop,
        goal: Goal,
        objective: Objective,
        start: Sequencing,
        offer: Callable[[Sequencing], object],
        seed: int,
    ) -> None:
        searched = at_a_chance.typical_shop(shop, goal) if goal.chance else shop
        super().__init__(searched, goal.budget or 0, objective, start, offer, seed)
        self._tries_recipes = False
        self._nights = None  # ramps would move work that is to stay
        self._movers = self._size
        if goal.chance:
            self.tiny = 0
            self._samples = at_a_chance.samples_for_search(shop, goal, self._horizon, self._rng)
            self._layers = 3
            self._effort_a_booking = len(self._samples.ready) // at_a_chance.SAMPLES_A_LAYER

    def _own_promises(self, deadline: Deadline) -> Integers:
        """Return the first plan's completions by job and layer, as the kernel sees them."""
        controls = self._first_controls(self._rng, 0)
        _, plan, work = self._run_kernel(self._first_choices, controls, np.zeros((1, moves_kernel.DRAWS)), deadline)
        ends = plan.times[work.end_row] + self._tables.wait[: self._size, np.newaxis]
        return np.array([ends[finals].max(axis=0) for finals in self._shop.finals])

    def _limits(self, slack: Mapping[int, Sequence[int]], deadline: Deadline) -> Integers:
        """Return the limits in the kernel's own terms, which differ from the judge's where it has a stand-in."""
        promises = self._own_promises(deadline)
        limits = np.full_like(promises, NEVER)
        for job, by_budget in slack.items():
            if len(by_budget) != self._layers:
                by_budget = [min(by_budget)] * self._layers
            limits[job] = promises[job] + np.minimum(by_budget, NEVER // 2)
        return limits

    def agree_to(self, freedom: Freedom, deadline: Deadline) -> None:
        """Set the terms. Until then there are none."""
        shop = self._shop
        old = self._choices_of(freedom.going_on)
        is_old = np.zeros(self._size, np.bool_)
        is_old[list(freedom.old)] = True
        price = np.full(self._size, freedom.price, np.float64)
        price[list(freedom.frozen)] = math.inf
        is_urgent = np.zeros(len(shop.jobs))
        is_urgent[list(freedom.urgent)] = 1
        free = np.flatnonzero(~is_old) if freedom.price == math.inf else np.zeros(0, np.int64)
        limits = self._limits(freedom.slack, deadline)
        self._movers = len(free) or self._size
        self._costs = self._costs._replace(urgency=is_urgent)
        self._terms = Terms(
            apply=True,
            limits=limits,
            old_rank=np.where(is_old, np.argsort(old.order), NEW),
            old_mode=old.modes,
            old_joined=old.joins == JOIN,
            old_crew=old.wishes,
            price=price,
            pull=TUNING.replanning.pull * is_urgent[shop.job_of] * ~is_old,
            free=free,
            last_rank=np.zeros(len(shop.machines) + len(shop.people.names), np.int64),
        )

    def _next_choices(self) -> Choices:
        return self._best.choices

    def _ways_to_begin(self, start: Choices) -> list[Choices]:
        """New work may change its people at will, and old work keeps its own."""
        is_new = self._terms.old_rank == NEW
        return [start._replace(wishes=np.where(is_new[:, np.newaxis], ANYONE, start.wishes)), start]

    @property
    def _temperatures(self) -> Temperatures:
        return TUNING.replanning.temperatures

    def _moves_of_a_cooling(self) -> int:
        tuning = TUNING.replanning
        if self._is_tiny:
            return tuning.tiny_moves * self._movers
        return (
            tuning.moves_an_operation if self._movers == self._size else tuning.moves_a_new_operation
        ) * self._movers

    def _first_controls(self, rng: np.random.Generator, bound: int) -> Controls:
        controls = (
            super()._first_controls(rng, bound)._replace(bound=-NEVER, promise_rate=TUNING.replanning.promise_rate)
        )
        if len(self._terms.free):
            return controls._replace(critical_share=0.0)
        return controls
