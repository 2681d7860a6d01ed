"""CP-SAT's part in `auto`: models whose optimum bounds the robust one from below, or equals it."""

from typing import Any

from cpmodels.backends.settings import Settings
from cpmodels.jobshop import bounds
from cpmodels.jobshop.graph import Graph
from cpmodels.jobshop.models import compact, loads
from cpmodels.jobshop.models.cp import CpModel
from cpmodels.jobshop.run import JobShopRun
from cpmodels.jobshop.uncertainty.outlook import nominal
from cpmodels.shops.scaled import Lengths, Sequencing
from cpmodels.shops.scenarios import Scenario
from decomposition import Deadline, Request

# CP-SAT picks its next decision by the conflicts so far. A longer and wider memory of them shortens long proofs.
LONG_MEMORY = {
    "also_bump_variables_in_conflict_reasons": True,
    "variable_activity_decay": 0.95,
    "glucose_max_decay": 0.99,
}
# The compact model has many short rows with a condition. CP-SAT's older propagator takes half the time on those.
_FOR_LAYERS = {"new_linear_propagation": False, "use_sat_inprocessing": False}


def certain_model(run: JobShopRun, lengths: Lengths, most: int, deadline: Deadline, settings: Settings) -> CpModel:
    model = CpModel(run.shop, run.objective, most, deadline, settings)
    model.add_certain(lengths)
    if not run.objective.is_sum:
        loads.add_certain_loads(model, run.objective, lengths)
    return model


def _bound_by(run: JobShopRun, model: CpModel, **effort: Any) -> None:
    """Solve a relaxation of the plans that beat the best one."""
    if run.objective.is_sum:  # each job meets a worst case of its own, which one scenario cannot show
        least = bounds.least_promises(run.shop, run.budget)
        for job in run.objective.targets:
            model.objective.at_least(job, least[job])
    upper = min(run.upper, model.most + 1)
    request: Request[Sequencing] = Request(model.deadline, None, upper, run.lower)
    proposal = model.reporting_to(run.search).solve(request, **LONG_MEMORY, **effort)
    if proposal.exhausted or proposal.bound is not None:
        run.search.raise_bound(upper if proposal.bound is None else min(upper, proposal.bound))


def is_certain(run: JobShopRun) -> bool:
    """Whether the plans that beat the best one all have their worst case when everything is late."""
    return not run.robust or bounds.most_late_on_a_path(run.shop, run.budget, run.objective, run.upper) <= run.budget


def value_under(run: JobShopRun, plan: Sequencing, lengths: Lengths) -> int:
    return run.objective.value(nominal(Graph.with_lengths(run.shop, plan, lengths)).promises)


def worst_lengths(run: JobShopRun) -> Lengths:
    """Return the lengths with everything late, or the nominal ones if the budget is 0."""
    if run.budget:
        return Scenario.all_late(run.shop).lengths(run.shop)
    return Scenario().lengths(run.shop)


def stand_in(run: JobShopRun, threshold: int, settings: Settings, **effort: Any) -> Sequencing | None:
    """A good plan from a shop without uncertainty, in which each deviation counts by what it exceeds `threshold`."""
    lengths = run.shop.lengths_beyond(threshold)
    plan, _ = run.search.best()
    most = value_under(run, plan, lengths)
    model = certain_model(run, lengths, most, run.deadline, settings)
    proposal = model.offering_to(run.search).solve(Request(run.deadline, plan), **effort)
    if threshold == 0 and proposal.bound is not None and run.robust and is_certain(run):
        run.search.raise_bound(min(run.upper, proposal.bound))
    return proposal.plan


def scenario_bound(run: JobShopRun, lengths: Lengths, deadline: Deadline, settings: Settings, **effort: Any) -> None:
    """No plan's worst case is below the optimum of one scenario."""
    _bound_by(run, certain_model(run, lengths, run.upper, deadline, settings), **effort)


def prove(run: JobShopRun, deadline: Deadline, settings: Settings, **effort: Any) -> None:
    """The exact model: the all-late shop where that is the worst case, and otherwise the compact one."""
    shop = run.shop
    if is_certain(run):
        scenario_bound(run, worst_lengths(run), deadline, settings, **effort)
        return
    model = CpModel(shop, run.objective, run.upper - 1, deadline, settings)
    compact.add_layers(model, run.budget)
    if not run.objective.is_sum:
        loads.add_worst_loads(model, run.budget, run.objective)
    if run.classic:
        effort = _FOR_LAYERS | effort
    _bound_by(run, model, **effort)
