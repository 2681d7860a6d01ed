"""`evaluate`: the one judge."""

from collections.abc import Iterable
from typing import TypeAlias, overload

from cpmodels.core.budget import Budget, UncertaintySet
from cpmodels.cyclic.evaluation import CyclicEvaluation
from cpmodels.families import Evaluation, family_of, goal_of
from cpmodels.hoist.evaluation import HoistEvaluation
from cpmodels.jobshop.evaluation import JobShopEvaluation
from cpmodels.result import objective_for, plan_of
from cpmodels.stored import loaded
from instances.hoist import HoistLine
from instances.problem import Problem
from instances.shop import CyclicShop, JobShop

_Budget: TypeAlias = int | str | Budget | UncertaintySet | None
_Scenarios: TypeAlias = Iterable[Iterable[str]] | None


@overload
def evaluate(
    problem: JobShop,
    plan: object,
    *,
    budget: _Budget = None,
    scenarios: _Scenarios = None,
    objective: str | None = None,
) -> JobShopEvaluation: ...
@overload
def evaluate(
    problem: CyclicShop,
    plan: object,
    *,
    budget: _Budget = None,
    scenarios: _Scenarios = None,
    objective: str | None = None,
) -> CyclicEvaluation: ...
@overload
def evaluate(
    problem: HoistLine,
    plan: object,
    *,
    budget: _Budget = None,
    scenarios: _Scenarios = None,
    objective: str | None = None,
) -> HoistEvaluation: ...
def evaluate(
    problem: Problem,
    plan: object,
    *,
    budget: _Budget = None,
    scenarios: _Scenarios = None,
    objective: str | None = None,
) -> Evaluation:
    """How a plan, or a result's plan, fares at worst. Exact, and with no solver.

    Args:
        problem: a shop or a hoist line.
        plan: its plan, a result that holds one, or the file of either. A job shop's may be a dict by machine.
        budget: shops: how many operations may be late over the whole plan, as a count or a share such as "20%".
            The default is 0. A job shop also takes a `Budget`, whose worst case may take long to prove,
            or an `UncertaintySet`.
        scenarios: shops: lists of late operations, in place of a budget. The worst of them counts.
        objective: job shops: as for `solve`. The default is the result's, or "makespan".

    Raises:
        InputError: the plan cannot run. The message names the operations, moves or tanks at fault.
    """
    plan = loaded(plan)
    goal = goal_of(problem, budget=budget, scenarios=scenarios, objective=objective_for(problem, plan, objective))
    evaluation: Evaluation = family_of(problem).evaluate(problem, plan_of(plan), goal)
    return evaluation
