"""The search for promises at a chance, or for a mean: first with typical times, and then on samples of the delays."""

from collections.abc import Callable
from functools import partial

import numpy as np

from cpmodels.core.goal import Goal
from cpmodels.core.phases import named_phase
from cpmodels.jobshop import scopes
from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.jobshop.judge.graph import Graph
from cpmodels.jobshop.run import JobShopRun
from cpmodels.jobshop.search import local
from cpmodels.jobshop.search.annealing import crew_annealing, sample_tables
from cpmodels.jobshop.search.annealing.anneal_tables import NEVER
from cpmodels.jobshop.search.annealing.crew_annealing import CrewAnnealing
from cpmodels.jobshop.search.annealing.crew_kernel import Controls
from cpmodels.jobshop.search.annealing.sample_tables import Samples
from cpmodels.jobshop.search.tuning import TUNING, Temperatures
from cpmodels.shops.scaled import Sequencing
from cpmodels.timing.objectives import Objective
from cpmodels.timing.uncertainty.outlook import nominal
from decomposition import Deadline, Search

SAMPLES_A_LAYER = 16  # take about as long as one layer of a budget
_CHANCE_FOR_A_MEAN = 0.6  # the quantile that guides a search for the mean


def _sample_count(size: int, chance: float) -> int:
    """Return how many samples to search on: the more, the smaller the shop and the rarer a broken promise."""
    tuning = TUNING.samples
    count = max(tuning.least_samples, tuning.cells // size, round(tuning.least_in_the_tail / min(chance, 1 - chance)))
    count = min(count, tuning.most_samples)
    return count - count % tuning.multiple_of


def samples_for_search(shop: ScaledJobShop, goal: Goal, horizon: int, rng: np.random.Generator) -> Samples:
    assert goal.delays
    chance = goal.chance or _CHANCE_FOR_A_MEAN
    samples = sample_tables.samples_of(shop, goal.delays, chance, _sample_count(shop.size, chance), horizon, rng)
    return samples._replace(worth=sample_tables.MEAN) if goal.is_sampled_mean else samples


class SampleAnnealing(CrewAnnealing):
    """Annealing in which a plan is worth what its samples say. Crews and runs follow from the `typical` shop."""

    tiny = 0

    def __init__(
        self,
        typical: ScaledJobShop,
        objective: Objective,
        samples_until: Callable[[int, np.random.Generator], Samples],
        start: Sequencing,
        offer: Callable[[Sequencing], object],
        seed: int,
    ) -> None:
        """`samples_until` returns the samples for a horizon."""
        super().__init__(typical, 0, objective, start, offer, seed)
        self._samples = samples_until(self._horizon, self._rng)
        self._layers = 2
        self._tries_recipes = False
        self._nights = None  # the samples blur them already
        self._effort_a_booking = max(2, len(self._samples.ready) // SAMPLES_A_LAYER)

    @property
    def _temperatures(self) -> Temperatures:
        if not self._is_large:
            return super()._temperatures
        if self._objective.is_sum:
            return TUNING.samples.large_sum_temperatures
        return TUNING.samples.large_maximum_temperatures

    def _first_controls(self, rng: np.random.Generator, bound: int) -> Controls:
        """Samples flatter a plan, so even one that costs nothing in them is worth improving."""
        return super()._first_controls(rng, bound)._replace(bound=-NEVER)


def typical_shop(shop: ScaledJobShop, goal: Goal) -> ScaledJobShop:
    """Return the shop with each duration stretched, and the more so the higher the chance."""
    assert goal.delays
    chance = goal.chance or _CHANCE_FOR_A_MEAN
    return sample_tables.stretched(shop, goal.delays, TUNING.samples.spreads * (2 * chance - 1))


def _plan_for_typical_times(run: JobShopRun, typical: ScaledJobShop, deadline: Deadline) -> Sequencing:
    """Return a good plan for the typical shop. A search without samples makes far more moves in the same time."""

    def value(plan: Sequencing) -> int:
        return run.objective.value(nominal(Graph.of(typical, plan)).promises)

    start, _ = run.search.best()
    search: Search[Sequencing] = Search(deadline, judge=value)
    search.offer(start)
    search.raise_bound(run.objective.value(typical.not_complete_before))
    annealing = local.new_search(typical, 0, run.objective, start, search.offer, run.settings.seed)
    annealing.run(search, run.settings.workers)
    plan, _ = search.best()
    return plan


def solve(run: JobShopRun) -> None:
    """Search until the time is up, no job is late any more, or many coolings in a row have brought nothing."""
    tuning = TUNING.samples
    if not crew_annealing.worth_starting(run.deadline):
        return
    plan, _ = run.search.best()
    for_the_report = tuning.report_over_choice * run.seconds_to_judge
    deadline = run.deadline.within(max(0, run.deadline.remaining - for_the_report))
    typical = typical_shop(run.shop, run.goal)
    if run.shop.size > TUNING.crews.dispatch_above:
        seconds = min(TUNING.most_inner_seconds, tuning.typical_share * deadline.remaining)
        with named_phase("the shop with typical times"):
            plan = _plan_for_typical_times(run, typical, deadline.within(seconds))
            run.search.offer(plan)
    on_samples: Search[Sequencing] = Search(deadline)

    def offer(found: Sequencing) -> None:
        run.search.offer(found)
        if run.upper <= run.lower:
            on_samples.close()

    with named_phase(scopes.SAMPLE_ANNEALING.name):
        samples_until = partial(samples_for_search, run.shop, run.goal)
        search = SampleAnnealing(typical, run.objective, samples_until, plan, offer, run.settings.seed)
        search.run(on_samples, run.settings.workers, tuning.idle_coolings + run.shop.size)
