"""`evaluate`: the one judge."""

from collections.abc import Iterable
from typing import TypeAlias, overload

from cpmodels.cyclic import evaluation as cyclic
from cpmodels.goal import Goal
from cpmodels.hoist import evaluation as hoist
from cpmodels.jobshop import evaluation as jobshop
from cpmodels.result import Result
from instances.errors import InputError
from instances.hoist import HoistLine
from instances.problem import Problem
from instances.shop import CyclicShop, JobShop

Evaluation: TypeAlias = jobshop.JobShopEvaluation | cyclic.CyclicEvaluation | hoist.HoistEvaluation
_Budget: TypeAlias = int | str | None
_Scenarios: TypeAlias = Iterable[Iterable[str]] | None


def plan_of(plan: object) -> object:
    """A plan, given itself or a result that holds it."""
    if isinstance(plan, Result) and plan.plan is None:
        raise InputError(f"the result has no plan: its status is {plan.status}")
    return plan.plan if isinstance(plan, Result) else plan


@overload
def evaluate(
    problem: JobShop, plan: object, *, budget: _Budget = None, scenarios: _Scenarios = None
) -> jobshop.JobShopEvaluation: ...
@overload
def evaluate(
    problem: CyclicShop, plan: object, *, budget: _Budget = None, scenarios: _Scenarios = None
) -> cyclic.CyclicEvaluation: ...
@overload
def evaluate(
    problem: HoistLine, plan: object, *, budget: _Budget = None, scenarios: _Scenarios = None
) -> hoist.HoistEvaluation: ...
def evaluate(problem: Problem, plan: object, *, budget: _Budget = None, scenarios: _Scenarios = None) -> Evaluation:
    """How a plan, or a result's plan, fares at worst. Exact, and with no solver.

    Args:
        budget: shops: how many operations may be late, as a count or a share such as "20%". The default is 0.
        scenarios: shops: lists of late operations, in place of a budget. The worst of them counts.

    Raises:
        InputError: the plan cannot run. The message names the operations, moves or tanks at fault.
    """
    goal = Goal.of(problem, budget=budget, scenarios=scenarios)
    if isinstance(problem, HoistLine):
        return hoist.evaluate(problem, plan_of(plan))
    if isinstance(problem, CyclicShop):
        return cyclic.evaluate(problem, plan_of(plan), goal.budget or 0, goal.scenarios)
    return jobshop.evaluate(problem, plan_of(plan), goal.budget or 0, goal.scenarios)
