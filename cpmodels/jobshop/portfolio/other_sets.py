"""`auto` under another uncertainty set than a plain budget: search under budgets near the set, then prove."""

from typing import NamedTuple

from cpmodels.core.goal import Goal
from cpmodels.core.options import CCG
from cpmodels.core.phases import named_phase
from cpmodels.jobshop.models.catalogue import PAIRINGS
from cpmodels.jobshop.portfolio import auto, constrained
from cpmodels.jobshop.run import JobShopRun
from cpmodels.jobshop.search.tuning import TUNING
from cpmodels.timing.uncertainty.limits import Limits

_SHARE_TO_SEARCH = 0.9


class _NearbyBudgets(NamedTuple):
    """The set holds every scenario of the `least` budget, and has about `most` late operations at the most."""

    least: int
    most: int


def _nearby_budgets(run: JobShopRun) -> _NearbyBudgets:
    if isinstance(run.uncertainty, Limits):
        return _NearbyBudgets(run.uncertainty.surely_allowed, run.uncertainty.most)
    scenarios = run.listed or []
    if not scenarios and run.search.plan:
        scenarios = run.worst_scenarios(run.search.plan)
    return _NearbyBudgets(0, max((len(scenario.late) for scenario in scenarios), default=0))


def solve(run: JobShopRun) -> None:
    least, most = _nearby_budgets(run)
    budgets = sorted({least, (least + most) // 2, most}, reverse=True)
    if run.is_too_hard_to_judge and not run.goal.constraints:  # only the promises under `most` will be reported
        with named_phase(f"the plain budget of {most}"):
            constrained.inner_run(
                run, Goal(budget=most, objective_name=run.objective.name), _SHARE_TO_SEARCH, auto.solve
            )
        return
    is_provable = run.fits(8 * run.model_size())
    method = auto.solve
    if run.goal.constraints:
        method = constrained.solve
    for done, budget in enumerate(budgets):
        if run.search.done:
            return
        share = 1 / (len(budgets) - done)
        if is_provable:
            share = TUNING.nearby_budget_share
        with named_phase(f"the plain budget of {budget}"):
            goal = Goal(budget=budget, objective_name=run.objective.name, constraints=run.goal.constraints)
            inner = constrained.inner_run(run, goal, share, method)
            if budget == least and inner.search.bound is not None:
                run.search.raise_bound(inner.search.bound)
    if run.fits(2 * run.model_size()) or (run.search.plan is None and not run.search.done):
        with named_phase("scenario generation"):
            PAIRINGS.solve(run, CCG())
