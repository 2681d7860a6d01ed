"""CP-SAT's part in `auto`: models whose optimum bounds the robust one from below, or equals it."""

from cpmodels.backends.cpsat import Parameters
from cpmodels.backends.settings import Settings
from cpmodels.jobshop.bounds import paths_and_loads
from cpmodels.jobshop.judge.graph import Graph
from cpmodels.jobshop.models.cp import compact, loads, pooled
from cpmodels.jobshop.models.cp.choice import new_model
from cpmodels.jobshop.models.cp.cp_master import CpModel
from cpmodels.jobshop.run import JobShopRun
from cpmodels.shops.scaled import Lengths, Sequencing
from cpmodels.shops.scenarios import Scenario
from cpmodels.timing.uncertainty.outlook import nominal
from decomposition import Deadline, Request

# CP-SAT picks its next decision by the conflicts so far. A longer and wider memory of them shortens long proofs.
LONG_MEMORY: Parameters = {
    "also_bump_variables_in_conflict_reasons": True,
    "variable_activity_decay": 0.95,
    "glucose_max_decay": 0.99,
}
# The compact model has many short rows with a condition. CP-SAT's older propagator takes half the time on those.
_FOR_LAYERS: Parameters = {"new_linear_propagation": False, "use_sat_inprocessing": False}


def is_certain(run: JobShopRun) -> bool:
    """Return whether the plans that beat the best one all have their worst case when everything is late."""
    return (
        not run.robust
        or paths_and_loads.most_late_on_a_path(run.shop, run.budget, run.objective, run.upper) <= run.budget
    )


def certain_size(run: JobShopRun) -> int:
    """Return about how many constraints a model without uncertainty has."""
    if run.shop.needs_orders and not pooled.suits(run.shop):
        return run.model_size()
    # It needs no literals for pairs, but each interval costs as much as about ten constraints.
    return 10 * sum(map(len, run.shop.modes)) + run.calendar_size()


def exact_size(run: JobShopRun) -> int:
    """Return about how many constraints the model of `prove` has."""
    if is_certain(run):
        return certain_size(run)
    return run.model_size(run.budget + 1)


def worst_lengths(run: JobShopRun) -> Lengths:
    """Return the lengths with everything late, or the nominal ones if the budget is 0."""
    if run.budget:
        return Scenario.all_late(run.shop).lengths(run.shop)
    return Scenario().lengths(run.shop)


def value_under(run: JobShopRun, plan: Sequencing, lengths: Lengths) -> int:
    """Return the plan's objective if its operations take these lengths."""
    return run.objective.value(nominal(Graph.with_lengths(run.shop, plan, lengths)).promises)


def certain_model(run: JobShopRun, lengths: Lengths, most: int, deadline: Deadline, settings: Settings) -> CpModel:
    """Return the model of the plans whose objective is at `most` that value if operations take these lengths."""
    model: CpModel
    if pooled.suits(run.shop):
        model = pooled.PooledModel(run.shop, run.objective, most, deadline, settings)
    else:
        model = new_model(run.shop, run.objective, most, deadline, settings)
    model.add_certain(lengths)
    loads.add_certain_loads(model, run.objective, lengths)
    return model


def _bound_by(run: JobShopRun, model: CpModel, parameters: Parameters) -> None:
    """Solve a relaxation of the plans that beat the best one, and raise the bound to what that proves."""
    if run.objective.is_sum:  # each job meets a worst case of its own, which one scenario cannot show
        least = paths_and_loads.least_promises(run.shop, run.budget)
        for job in run.objective.targets:
            model.objective.at_least(job, least[job])
    upper = min(run.upper, model.most + 1)
    request: Request[Sequencing] = Request(model.deadline, objective=upper, bound=run.lower)
    proposal = model.reporting_to(run.search).solve(request, LONG_MEMORY | parameters)
    if proposal.bound is not None:
        run.search.raise_bound(min(upper, proposal.bound))
    elif proposal.exhausted:
        run.search.raise_bound(upper)


def stand_in(run: JobShopRun, threshold: int, settings: Settings, parameters: Parameters) -> Sequencing | None:
    """Return a good plan for the shop in which each deviation surely counts by what it exceeds `threshold`."""
    lengths = run.shop.lengths_beyond(threshold)
    plan, _ = run.search.best()
    model = certain_model(run, lengths, value_under(run, plan, lengths), run.deadline, settings)
    proposal = model.offering_to(run.search).solve(Request(run.deadline, plan), parameters)
    # With everything late, the stand-in may be the worst case itself.
    if threshold == 0 and proposal.bound is not None and run.robust and is_certain(run):
        run.search.raise_bound(min(run.upper, proposal.bound))
    return proposal.plan


def scenario_bound(
    run: JobShopRun, lengths: Lengths, deadline: Deadline, settings: Settings, parameters: Parameters
) -> None:
    """Raise the bound towards the optimum of one scenario, which no plan's worst case is below."""
    _bound_by(run, certain_model(run, lengths, run.upper, deadline, settings), parameters)


def prove(run: JobShopRun, deadline: Deadline, settings: Settings, parameters: Parameters) -> None:
    """Solve the exact model: the shop with everything late where that is the worst case, and else the compact one."""
    if is_certain(run):
        scenario_bound(run, worst_lengths(run), deadline, settings, parameters)
        return
    model = new_model(run.shop, run.objective, run.upper - 1, deadline, settings)
    compact.add_layers(model, run.budget)
    loads.add_worst_loads(model, run.budget, run.objective)
    if run.classic:
        parameters = _FOR_LAYERS | parameters
    _bound_by(run, model, parameters)
