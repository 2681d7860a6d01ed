"""The search for promises at a chance, or for a mean: first with typical times, and then on samples of the delays."""

import attrs
import numpy as np

from cpmodels.core.goal import Goal
from cpmodels.core.phases import named_phase
from cpmodels.jobshop import scopes
from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.jobshop.judge.graph import Graph
from cpmodels.jobshop.run import JobShopRun
from cpmodels.jobshop.search import local
from cpmodels.jobshop.search.annealing import engine, sample_tables
from cpmodels.jobshop.search.annealing.landscape import Landscape
from cpmodels.jobshop.search.tuning import TUNING, Style
from cpmodels.shops.scaled import Sequencing
from cpmodels.timing.objectives import Objective
from cpmodels.timing.uncertainty.outlook import nominal
from decomposition import Deadline, Search

_CHANCE_FOR_A_MEAN = 0.6  # the quantile that guides a search for the mean


def _sample_count(size: int, chance: float) -> int:
    """Return how many samples to search on: the more, the smaller the shop and the rarer a broken promise."""
    tuning = TUNING.samples
    count = max(tuning.least_samples, tuning.cells // size, round(tuning.least_in_the_tail / min(chance, 1 - chance)))
    count = min(count, tuning.most_samples)
    return count - count % tuning.multiple_of


def sampled_landscape(shop: ScaledJobShop, goal: Goal, objective: Objective, start: Sequencing, seed: int) -> Landscape:
    """Return the landscape in which a plan is worth what samples say. Crews and runs follow from typical times."""
    assert goal.delays
    landscape = Landscape.of(typical_shop(shop, goal), 0, objective, start)
    chance = goal.chance or _CHANCE_FOR_A_MEAN
    count = _sample_count(shop.size, chance)
    samples = sample_tables.samples_of(shop, goal.delays, chance, count, landscape.horizon, np.random.default_rng(seed))
    if goal.is_sampled_mean:
        samples = samples._replace(worth=sample_tables.MEAN)
    return attrs.evolve(landscape, samples=samples)


def style_on_samples(landscape: Landscape) -> Style:
    """Return how to cool on samples. On a large shop the plan comes from a search with typical times, and is good."""
    style = engine.usual_style(landscape)
    if landscape.shop.size <= TUNING.large:
        return style
    if landscape.costs.is_sum:
        return style.at(TUNING.samples.large_sum_temperatures)
    return style.at(TUNING.samples.large_maximum_temperatures)


def typical_shop(shop: ScaledJobShop, goal: Goal) -> ScaledJobShop:
    """Return the shop with each duration stretched, and the more so the higher the chance."""
    assert goal.delays
    chance = goal.chance or _CHANCE_FOR_A_MEAN
    return sample_tables.stretched(shop, goal.delays, TUNING.samples.spreads * (2 * chance - 1))


def plan_for_typical_times(run: JobShopRun, typical: ScaledJobShop, deadline: Deadline) -> Sequencing:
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
    if not engine.worth_starting(run.deadline):
        return
    plan, _ = run.search.best()
    for_the_report = tuning.report_over_choice * run.seconds_to_judge
    deadline = run.deadline.within(max(0, run.deadline.remaining - for_the_report))
    if run.shop.size > TUNING.large:
        seconds = min(TUNING.most_inner_seconds, tuning.typical_share * deadline.remaining)
        with named_phase("the shop with typical times"):
            plan = plan_for_typical_times(run, typical_shop(run.shop, run.goal), deadline.within(seconds))
            run.search.offer(plan)
    on_samples: Search[Sequencing] = Search(deadline)

    def offer(found: Sequencing) -> None:
        run.search.offer(found)
        if run.upper <= run.lower:
            on_samples.close()

    with named_phase(scopes.SAMPLE_ANNEALING.name):
        landscape = sampled_landscape(run.shop, run.goal, run.objective, plan, run.settings.seed)
        search = engine.Annealing(landscape, style_on_samples(landscape), plan, offer, run.settings.seed)
        search.run(on_samples, run.settings.workers, tuning.idle_coolings + run.shop.size)
