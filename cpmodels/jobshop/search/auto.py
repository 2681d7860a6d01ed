"""`auto` and `local` for job shops. OR-Tools and numba are slow to load, so neither is loaded in vain."""

import sys
from collections.abc import Callable
from functools import partial

from cpmodels.jobshop import bounds
from cpmodels.jobshop.run import JobShopRun
from cpmodels.jobshop.search import annealing
from cpmodels.shops.scaled import Sequencing
from cpmodels.shops.search import tabu
from cpmodels.shops.search.population import Population

_SMALL = 24  # up to this many operations, CP-SAT alone is quicker than loading numba
_SECONDS_FOR_BOTH = 1.8


def local_search(run: JobShopRun, offer: Callable[[Sequencing], object]) -> Population:
    plan, seed = run.search.best()[0], run.settings.seed
    if run.classic:
        return tabu.TabuSearch(run.shop, run.budget, [plan], offer, seed)
    return annealing.Annealing(run.shop, run.budget, run.objective, plan, offer, seed)


def local(run: JobShopRun, idle_steps: int | None = None) -> None:
    run.search.raise_bound(bounds.quick_bound(run.shop, run.budget, run.objective))
    local_search(run, run.search.offer).run(run.search, run.settings.workers, idle_steps)


def solve(run: JobShopRun) -> None:
    worth_starting, small = tabu.worth_starting if run.classic else annealing.worth_starting, run.shop.size <= _SMALL
    whole_call = run.deadline._outermost  # of which this may be one short run among many
    hurried = whole_call.remaining < _SECONDS_FOR_BOTH and "cpmodels.backends.cpsat" not in sys.modules
    if hurried and not small and worth_starting(run.deadline):
        local(run, sys.maxsize)
        return
    run.search.raise_bound(bounds.quick_bound(run.shop, run.budget, run.objective))
    if run.search.done:
        return
    from cpmodels.jobshop.search import portfolio

    if small or not worth_starting(run.deadline):
        portfolio.solve_by_cp(run, 10_000 if worth_starting(run.deadline) and not run.classic else None, small=small)
    if not run.search.done and worth_starting(run.deadline):
        portfolio.Portfolio(run, partial(local_search, run)).solve()
