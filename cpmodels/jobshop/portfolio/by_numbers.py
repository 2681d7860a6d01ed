"""`auto` for scenarios with numbers: search on their mean, then on all of them, and then prove."""

from contextlib import suppress

import numpy as np

from cpmodels.core.options import CCG
from cpmodels.core.phases import named_phase
from cpmodels.jobshop.bounds import paths_and_loads
from cpmodels.jobshop.models.catalogue import MODELS, PAIRINGS
from cpmodels.jobshop.portfolio.at_a_chance import plan_for_typical_times
from cpmodels.jobshop.portfolio.by_scenarios import anneal_on
from cpmodels.jobshop.run import JobShopRun
from cpmodels.jobshop.search.annealing import engine
from cpmodels.jobshop.search.tuning import TUNING
from cpmodels.shops.scenarios import Scenario
from cpmodels.timing.criteria.values import WorstOfList
from cpmodels.timing.uncertainty.listed import ScenarioList
from decomposition import OutOfTimeError

_BOUND_SHARE = 0.05  # of the time


def _bound_each_scenario(run: JobShopRun, criterion: WorstOfList) -> None:
    """No plan beats, in any scenario, the bound of that scenario alone. The envelope's bound serves for the rest."""
    deadline = run.deadline.within(_BOUND_SHARE * run.deadline.remaining)
    least = criterion.least_in_one
    bounds: list[int] = []
    for scenario in (Scenario(), *criterion.scenarios):
        bound = None
        if not bounds or not deadline.expired:
            bound = paths_and_loads.quick_bound(run.shop.with_lengths(scenario.lengths(run.shop)), 0, run.objective)
        bounds.append(max(least, bound.value) if bound else least)
        least = bounds[0]
    run.search.raise_bound(criterion.combined(bounds[1:]))


def _search(run: JobShopRun, criterion: WorstOfList, share: float) -> None:
    seconds = max(0, run.deadline.remaining - 2 * run.seconds_to_judge)
    deadline = run.deadline.within(min(TUNING.most_inner_seconds, share * seconds))
    plan, _ = run.search.best()
    if run.shop.size > TUNING.large:
        by_scenario = [scenario.lengths(run.shop) for scenario in criterion.scenarios]
        means = [np.mean(lengths, axis=0).round().astype(int).tolist() for lengths in zip(*by_scenario)]
        with named_phase("the shop with mean times"):
            typical_deadline = deadline.within(TUNING.samples.typical_share * deadline.remaining)
            plan = plan_for_typical_times(run, run.shop.with_lengths(means), typical_deadline)
            run.search.offer(plan)
    with named_phase("annealing on scenarios"):
        run.search.offer(anneal_on(run, criterion, criterion.scenarios, plan, deadline))


def solve(run: JobShopRun) -> None:
    assert isinstance(run.uncertainty, ScenarioList)
    # The sum of the promises is no less than the worst sum, which therefore guides and bounds it too.
    criterion = run.criterion or WorstOfList(run.shop, run.objective, run.uncertainty)
    assert isinstance(criterion, WorstOfList)
    with named_phase("each scenario alone"):
        _bound_each_scenario(run, criterion)
    layers = len(criterion.scenarios) if criterion.is_mean else min(len(criterion.scenarios), 4)
    is_provable = run.fits(layers * run.model_size())
    can_search = run.shop.size > TUNING.criteria.small or not is_provable
    if can_search and run.search.plan and not run.search.done and engine.worth_starting(run.deadline):
        _search(run, criterion, TUNING.criteria.pool_share if is_provable else 1)
    if run.fits(layers * run.model_size()) or (run.search.plan is None and not run.search.done):
        with named_phase("the exact model"), suppress(OutOfTimeError):
            if criterion.is_mean:
                MODELS["cp"](run)
            else:
                PAIRINGS.solve(run, CCG())
