"""The method `local`, and the choice between the local searches."""

from collections.abc import Callable

from cpmodels.core.phases import named_phase
from cpmodels.core.rules import Scope, require
from cpmodels.jobshop import scopes
from cpmodels.jobshop.bounds import paths_and_loads
from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.jobshop.run import JobShopRun
from cpmodels.jobshop.search.annealing import engine
from cpmodels.jobshop.search.annealing.landscape import Landscape
from cpmodels.jobshop.search.sweep import sweeping
from cpmodels.shops.scaled import Sequencing
from cpmodels.shops.search import tabu
from cpmodels.shops.search.population import Population, stand_in
from cpmodels.timing.objectives import Objective
from decomposition import Deadline


def scope_for(shop: ScaledJobShop, budget: int, objective: Objective) -> Scope:
    """Return which search suits the shop. The fewer rules a search handles, the stronger it is."""
    rules = shop.rules | objective.rules
    if scopes.TABU_SEARCH.handles(rules):
        return scopes.TABU_SEARCH
    if shop.people.roles and scopes.SWEEPING.handles(rules) and not stand_in(shop, budget).budget:
        return scopes.SWEEPING
    require([scopes.ANNEALING], rules, {})
    return scopes.ANNEALING


def new_search(
    shop: ScaledJobShop,
    budget: int,
    objective: Objective,
    start: Sequencing,
    offer: Callable[[Sequencing], object],
    seed: int,
) -> Population:
    """Return a search that begins at `start`, and passes its good plans to `offer`."""
    scope = scope_for(shop, budget, objective)

    def offer_by_name(plan: Sequencing) -> None:
        with named_phase(scope.name):
            offer(plan)

    if scope is scopes.TABU_SEARCH:
        return tabu.TabuSearch(shop, budget, [start], offer_by_name, seed)
    if scope is scopes.SWEEPING:
        return sweeping.Sweeping(shop, budget, objective, start, offer_by_name, seed)
    landscape = Landscape.of(shop, budget, objective, start)
    return engine.Annealing(landscape, engine.usual_style(landscape), start, offer_by_name, seed)


def worth_starting(run: JobShopRun, deadline: Deadline | None = None) -> bool:
    """Return whether the run's compiled search is loaded, or there is time to load it."""
    scope = scope_for(run.shop, run.budget, run.objective)
    if scope is scopes.TABU_SEARCH:
        return tabu.worth_starting(deadline or run.deadline)
    if scope is scopes.SWEEPING:
        return sweeping.worth_starting(deadline or run.deadline)
    return engine.worth_starting(deadline or run.deadline)


def raise_quick_bound(run: JobShopRun) -> None:
    """Raise the run's bound to the best of those that take about linear time."""
    bound = paths_and_loads.quick_bound(run.shop, run.budget, run.objective)
    if bound is not None:
        with named_phase(bound.source.name):
            run.search.raise_bound(bound.value)


def solve(run: JobShopRun, idle_steps: int | None = None) -> None:
    """Search until the plan meets a quick bound, or so many steps in a row have set no record."""
    raise_quick_bound(run)
    start, _ = run.search.best()
    search = new_search(run.shop, run.budget, run.objective, start, run.search.offer, run.settings.seed)
    search.run(run.search, run.settings.workers, idle_steps)
