"""`evaluate`: the one judge."""

import warnings
from collections.abc import Iterable
from typing import TypeAlias, overload

import attrs

from cpmodels.core.budget import Budget, UncertaintySet
from cpmodels.core.scenarios import Scenarios
from cpmodels.cyclic.evaluation import CyclicEvaluation
from cpmodels.delays.distributions import Delays
from cpmodels.families import Evaluation, family_of, goal_of
from cpmodels.hoist.evaluation import HoistEvaluation
from cpmodels.jobshop.judge.evaluation import JobShopEvaluation
from cpmodels.modelling.cyclic.evaluation import CyclicModelEvaluation
from cpmodels.modelling.evaluation import ModelEvaluation
from cpmodels.optima import with_optima
from cpmodels.own_numbers import goal_in
from cpmodels.result import Result, objective_for, plan_of
from cpmodels.solving import checked_seconds, checked_settings, optimiser
from cpmodels.stored import loaded
from cpmodels.timing.uncertainty.own import GivesNumbersError
from decomposition import Deadline
from instances.formats.files import FilePath
from instances.hoist import HoistLine
from instances.models.model import Model
from instances.problem import Problem
from instances.shop import CyclicShop, JobShop
from instances.values import Number

_Budget: TypeAlias = int | str | Budget | UncertaintySet | None
_Scenarios: TypeAlias = Iterable[Iterable[str]] | Scenarios | None


def _warn_of_budget_0(result: Result) -> None:
    """Warn if the result was made for some delays, and is about to be evaluated for none."""
    if result.chance:
        made_for = f"chance={result.chance}"
    elif result.scenarios:
        made_for = "scenarios=result.scenarios"
    elif result.budget:
        made_for = "budget=result.limits" if result.limits else f"budget={result.budget}"
    else:
        return
    warnings.warn(
        f"these are the figures of budget 0, with nothing late, though the result was made for {made_for}; "
        "give that, or use result.evaluation. With budget=0 there is no warning",
        stacklevel=3,
    )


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
    criterion: str | None = None,
    time_limit: float = 60,
) -> JobShopEvaluation: ...
@overload
def evaluate(
    problem: Model,
    plan: object,
    *,
    budget: _Budget = None,
    scenarios: _Scenarios = None,
    objective: str | None = None,
    chance: Number | None = None,
    delays: Delays | FilePath | None = None,
    samples: int | None = None,
    seed: int | None = None,
    criterion: str | None = None,
    time_limit: float = 60,
) -> ModelEvaluation | CyclicModelEvaluation: ...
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
    criterion: str | None = None,
    time_limit: float = 60,
) -> Evaluation:
    """How a plan, or a result's plan, fares at worst. Exact, and with no solver; a chance comes from samples.

    Args:
        problem: a shop, a hoist line, or a `Model`, which takes all that a job shop does.
        plan: its plan, a result that holds one, or the file of either. A job shop's may be a dict by machine,
            and a model's a dict by sequence.
        budget: shops: how many operations may be late over the whole plan, as a count or a share such as "20%".
            The default is 0, for a result too, which then gets a warning. A job shop also takes a `Budget`, whose
            worst case may take long to prove, or an `UncertaintySet`.
        scenarios: shops: lists of late operations, in place of a budget. Each job is promised its latest
            completion in any of them, so a sum may be above that of any one; `criterion="worst"` gives the greatest.
        objective: job shops: as for `solve`. The default is the result's, or "makespan".
        chance, delays: job shops: as for `solve`. With a chance, the default delays are the result's.
        samples, seed: how many samples of the delays to draw, and from which seed. The defaults are as in a result:
            10,000, or more for a chance above 0.99; and 0.
        criterion: job shops: as for `solve`. The default is "promises", also for a result.
        time_limit: the seconds in which a worst sum, the optima behind a regret, or a second stage must be proved.

    Raises:
        InputError: the plan cannot run. The message names the operations, moves or tanks at fault.
    """
    plan = loaded(plan)
    if isinstance(plan, Result) and budget is None and scenarios is None and chance is None and criterion is None:
        _warn_of_budget_0(plan)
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
        criterion=criterion,
    )
    if goal.criterion:
        deadline = Deadline(checked_seconds(time_limit))
        goal = with_optima(goal, optimiser(problem, checked_settings(None, 0)), deadline)
        goal = attrs.evolve(goal, seconds_to_prove=deadline.remaining)
    judge = family_of(problem).evaluate
    try:
        evaluation: Evaluation = judge(problem, plan_of(plan), goal)
    except GivesNumbersError as answer:
        evaluation = judge(problem, plan_of(plan), goal_in(goal, answer.row))
    return evaluation
