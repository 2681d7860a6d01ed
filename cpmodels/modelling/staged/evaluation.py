"""The exact evaluation of a plan with a second stage of the user's, in the user's terms."""

from collections.abc import Iterable
from fractions import Fraction
from typing import cast

import attrs

from cpmodels.backends.settings import Settings
from cpmodels.core.goal import WORST, Goal
from cpmodels.core.scenarios import Scenarios
from cpmodels.display import Fact, number
from cpmodels.modelling.evaluation import ModelEvaluation, Times, times_of
from cpmodels.modelling.staged import judge
from cpmodels.modelling.staged.run import StagedRun
from cpmodels.modelling.verdict import ModelVerdict
from cpmodels.shops.scaled import ScaledMode
from cpmodels.shops.scenarios import NumberedScenario, Scenario
from cpmodels.timing.uncertainty import numbers
from cpmodels.timing.uncertainty.outlook import Cause
from decomposition import Deadline, OutOfTimeError
from instances.errors import InputError, listed
from instances.models.model import Model
from instances.values import Time, simplest


@attrs.frozen(kw_only=True, repr=False)
class StagedEvaluation(ModelEvaluation):
    """It has no promises and no critical path. Its `nominal` is `None` if the plan cannot run with nothing late."""

    _run: StagedRun = attrs.field(eq=False)
    _objectives: tuple[Time, ...] = attrs.field(eq=False)

    @property
    def by_scenario(self) -> tuple[Time, ...]:
        """The objective in each of the given `scenarios`. Without those it is empty."""
        return self._objectives

    def _times_if(self, late: Iterable[str] | Scenarios) -> Times:
        shop = self._verdict.shop
        plan = self._verdict.plan
        modes = numbers.scenario_named(shop, late).applied_to(shop.times)
        optimum = _optimum(self._run, self._verdict, modes)
        if optimum is None:
            raise InputError(f"the plan cannot run in this scenario: {_why(self._run)}")
        return times_of(shop, plan, modes, optimum.ends)

    def _objective_at(self, budget: int) -> Time | None:
        goal = Goal(budget=budget, objective_name=self.objective_name, criterion=WORST)
        run = StagedRun(self._model, goal, Settings(), Deadline(), None)
        return run.user_value(run.worst_of(self._verdict.plan).value)

    def _promises_at(self, budget: int) -> dict[str, Time]:
        return {}

    @property
    def _quantity(self) -> str:
        return f"{self._verdict.objective.in_words} plus cost"

    def _leading_facts(self) -> list[Fact]:
        shop = self._run.shop
        horizon = ("Horizon", f"all tasks must end by {number(shop.in_units(shop.horizon))}; see Model(horizon=)")
        return [*super()._leading_facts()[:-1], horizon]


def _optimum(run: StagedRun, verdict: ModelVerdict, modes: list[ScaledMode]) -> judge.Optimum | None:
    return judge.optimum_in(run.shop, run.objective, verdict.plan, [mode.duration for mode in modes], Deadline())


def _why(run: StagedRun) -> str:
    return f"no start times meet in_each_scenario within the horizon of {number(run.shop.in_units(run.shop.horizon))}"


def evaluate(problem: Model, given_plan: object, goal: Goal) -> ModelEvaluation:
    """Check a plan against the model, and return how it fares under the goal."""
    model = problem.copy()  # the user may write on
    run = StagedRun(model, goal, Settings(), Deadline(goal.seconds_to_prove), None)
    plan = run.adopt(given_plan)
    try:
        worst = run.worst_of(plan)
    except OutOfTimeError:
        raise InputError("the plan's value in some scenario was not proved in time; give a longer time limit") from None
    if worst.value is None:
        late = listed(run.user_scenario(worst.scenario)) or "nothing"
        case = f"in {late}" if goal.numbers else f"if {late} is late"
        raise InputError(f"the plan cannot run {case}: {_why(run)}")
    verdict = ModelVerdict(model, given_plan, goal, only_names=True)
    nominal = _optimum(run, verdict, Scenario().applied_to(verdict.shop.times))
    numbered = worst.scenario if isinstance(worst.scenario, NumberedScenario) else None
    cause = Cause([], sorted(worst.scenario.late), numbered)
    scale = run.objective.scale
    return StagedEvaluation(
        objective=simplest(Fraction(worst.value, run.scale)),
        objective_name=run.objective.name,
        criterion=goal.criterion or WORST,
        nominal=cast(Time, nominal and simplest(Fraction(nominal.objective, scale))),
        cost=verdict.graph.cost,
        budget=goal.budget or 0,
        promises={},
        scenario=verdict.late_in(cause, plan.present),
        critical=(),
        shop=verdict.shop,
        modes=verdict.modes,
        listed=len(goal.scenarios or ()),
        verdict=verdict,
        model=model,
        run=run,
        objectives=tuple(simplest(Fraction(value, scale)) for value in worst.objectives if run.listed),
    )
