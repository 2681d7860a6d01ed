"""`evaluate`: the one judge."""

from collections.abc import Iterable
from typing import TypeAlias, overload

from cpmodels.core.budget import Budget, UncertaintySet
from cpmodels.core.delays import Delays
from cpmodels.cyclic.evaluation import CyclicEvaluation
from cpmodels.families import Evaluation, family_of, goal_of
from cpmodels.hoist.evaluation import HoistEvaluation
from cpmodels.jobshop.evaluation import JobShopEvaluation
from cpmodels.result import Result, objective_for, plan_of
from cpmodels.stored import loaded
from instances.formats.files import FilePath
from instances.hoist import HoistLine
from instances.problem import Problem
from instances.shop import CyclicShop, JobShop
from instances.values import Number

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
    chance: Number | None = None,
    delays: Delays | FilePath | None = None,
    samples: int | None = None,
    seed: int | None = None,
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
    chance: Number | None = None,
    delays: Delays | FilePath | None = None,
    samples: int | None = None,
    seed: int | None = None,
) -> Evaluation:
    """How a plan, or a result's plan, fares at worst. Exact, and with no solver; a chance comes from samples.

    Args:
        problem: a shop or a hoist line.
        plan: its plan, a result that holds one, or the file of either. A job shop's may be a dict by machine.
        budget: shops: how many operations may be late over the whole plan, as a count or a share such as "20%".
            The default is 0. A job shop also takes a `Budget`, whose worst case may take long to prove,
            or an `UncertaintySet`.
        scenarios: shops: lists of late operations, in place of a budget. The worst of them counts.
        objective: job shops: as for `solve`. The default is the result's, or "makespan".
        chance, delays: job shops: as for `solve`. With a chance, the default delays are the result's.
        samples, seed: how many samples of the delays to draw, and from which seed. The defaults are as in a result:
            10,000, or more for a chance above 0.99; and 0.

    Raises:
        InputError: the plan cannot run. The message names the operations, moves or tanks at fault.
    """
    plan = loaded(plan)
    if delays is None and chance is not None and isinstance(plan, Result):
        delays = plan.delays
    goal = goal_of(
        problem,
        budget=budget,
        scenarios=scenarios,
        objective=objective_for(problem, plan, objective),
        chance=chance,
        delays=delays,
        samples=samples,
        seed=seed,
    )
    evaluation: Evaluation = family_of(problem).evaluate(problem, plan_of(plan), goal)
    return evaluation
