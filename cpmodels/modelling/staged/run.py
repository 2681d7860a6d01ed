"""A run on a model with a second stage of the user's. It takes no shortcut that assumes the earliest start."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import attrs

from cpmodels.backends.settings import Settings
from cpmodels.core.goal import Goal
from cpmodels.core.rules import Rule, Rules
from cpmodels.core.run import Method
from cpmodels.display import number
from cpmodels.modelling import verdict
from cpmodels.modelling.arrangement import Arrangement
from cpmodels.modelling.models.algebra import Expression
from cpmodels.modelling.models.layers import Layer
from cpmodels.modelling.models.presence import Presence
from cpmodels.modelling.run import ModelRun
from cpmodels.modelling.staged import judge
from cpmodels.modelling.staged.copies import add_copy
from cpmodels.modelling.staged.judge import Optimum
from cpmodels.shops.scaled import ScaledMode
from cpmodels.shops.scenarios import Scenario
from cpmodels.timing.criteria.values import WorstOfList, WorstSum
from cpmodels.timing.uncertainty.budget import PlainBudget
from cpmodels.timing.uncertainty.listed import ScenarioList
from cpmodels.timing.uncertainty.own import OwnSet
from decomposition import Deadline, OutOfTimeError, Progress, Status, Subproblem
from instances.errors import InputError
from instances.models.model import Model
from instances.values import Time


class Worst(NamedTuple):
    """A plan's `value` and the `scenario` in which it fares worst; or no value, and one in which it cannot run."""

    value: int | None
    scenario: Scenario
    objectives: Sequence[int] = ()


class StagedRun(ModelRun):
    """One call of `solve` or `evaluate` on a model with `in_each_scenario`.

    Attributes:
        adversary: the user's subproblem, where there are too many scenarios to try. Its answers are trusted.
    """

    adversary: Subproblem[Arrangement, Scenario] | None = None

    def __init__(
        self,
        problem: Model,
        goal: Goal,
        settings: Settings,
        deadline: Deadline,
        on_progress: Callable[[Progress], object] | None,
    ) -> None:
        super().__init__(problem, goal, settings, deadline, on_progress)
        if self.criterion is None and isinstance(self.uncertainty, ScenarioList):
            self.criterion = WorstOfList(self.shop, self.objective, self.uncertainty)
        elif self.criterion is None:
            self.criterion = WorstSum(self.shop, self.objective, self.uncertainty)
        self._steps = self.objective.scale // self.shop.scale
        self._cost = judge.cost_range(self.shop)
        self.least_in_one += self._steps * self._cost.least
        self.most_in_one += self._steps * self._cost.most
        self.check_values()
        self._judged: dict[int, tuple[Arrangement, Worst]] = {}  # by the identity of a plan

    @property
    def rules(self) -> Rules:
        return super().rules | {Rule.SECOND_STAGE}

    def cost_in(self, presence: Presence, layer: Layer) -> Expression:
        cost = add_copy(self.shop, presence, layer)
        if cost.least < self._cost.least or cost.most > self._cost.most:
            raise InputError("a function of in_each_scenario must add the same to each copy, but its costs differ")
        return self._steps * cost.value

    # Judging.

    def optimum_in(self, plan: Arrangement, scenario: Scenario, deadline: Deadline | None = None) -> Optimum | None:
        lengths = [mode.duration for mode in scenario.applied_to(self.shop.times)]
        return judge.optimum_in(self.shop, self.objective, plan, lengths, deadline or self._whole_call)

    @property
    def has_too_many_scenarios(self) -> bool:
        return self.listed is None and not self.goal.trusted and self.count_scenarios() > judge.MOST_SETS

    def _scenarios_of(self, plan: Arrangement) -> Iterable[Scenario]:
        if self.listed is not None:
            return self.listed
        if isinstance(self.uncertainty, OwnSet):
            return [self.uncertainty.worst_scenario(plan)]
        if self.adversary:
            answer = self.adversary.solve(plan, self.deadline)
            if answer is None:
                raise OutOfTimeError
            return answer.scenarios or [Scenario()]
        late = [(task,) for task in plan.present if self.shop.times[task].deviation]
        return (scenario for scenario in judge.sets_of(late, self.budget) if self.admits(plan, scenario))

    def worst_of(self, plan: Arrangement, enough: float = math.inf) -> Worst:
        """Try the plan in each scenario. Under a budget that ends at the first in which it is not below `enough`."""
        if id(plan) in self._judged:
            return self._judged[id(plan)][1]
        scenarios = []
        objectives = []
        for scenario in self._scenarios_of(plan):
            optimum = self.optimum_in(plan, scenario)
            if optimum is None:
                return Worst(None, scenario)
            if self.listed is None and optimum.objective >= enough:
                return Worst(optimum.objective, scenario)
            scenarios.append(scenario)
            objectives.append(optimum.objective)
        if isinstance(self.criterion, WorstOfList):
            value, scenario, *_ = self.criterion.valued(objectives)
        else:
            value = max(objectives)
            scenario = scenarios[objectives.index(value)]
        self._judged[id(plan)] = (plan, Worst(value, scenario, objectives))
        return self._judged[id(plan)][1]

    def _fault(self, plan: Arrangement) -> verdict.Fault | None:
        """Return why the plan cannot run even under the shortest lengths. All else is for CP-SAT to find."""
        fault = verdict.fault_of(self.shop, plan, self.network(plan), PlainBudget(self.shop, 0), self._whole_call)
        return fault and verdict.Fault(fault.reason)

    def judge(self, plan: Arrangement) -> Time | None:
        if self._fault(plan) or (self.has_too_many_scenarios and not self.adversary):
            return None
        try:
            return self.worst_of(plan, self.upper).value
        except OutOfTimeError:
            return None

    def exact_value(self, plan: Arrangement) -> Time | None:
        self.check_count()
        try:
            return self.worst_of(plan).value
        except OutOfTimeError:
            return None

    def breaking_scenario(self, plan: Arrangement) -> Scenario | None:
        worst = self.worst_of(plan)
        return worst.scenario if worst.value is None else None

    def separate(self, plan: Arrangement, modes: list[ScaledMode]) -> tuple[int, list[Scenario]]:
        worst = self.worst_of(plan)
        assert worst.value is not None
        return worst.value, [worst.scenario]

    # Scenarios. None stands for another, since a delay may help.

    @property
    def first_scenario(self) -> Scenario:
        if self.listed:
            return self.listed[0]
        if not isinstance(self.uncertainty, OwnSet):
            return Scenario()
        for plan in self.first_plans():
            return self.uncertainty.worst_scenario(plan)
        raise InputError("a set of your own needs a first plan to be asked about; give one as start=")

    def admits(self, plan: Arrangement, scenario: Scenario) -> bool:
        if self.listed is not None:
            return scenario in self.listed
        return super().admits(plan, scenario)

    def filled(self, plan: Arrangement, scenario: Scenario) -> Scenario:
        return scenario

    def _groups(self) -> Sequence[Sequence[int]]:
        if self.goal.plain_budget:
            return self._uncertain_activities()
        return [(task,) for task in self.shop.uncertain]

    def count_scenarios(self) -> int:
        if self.listed is not None:
            return len(self.listed)
        return judge.count_sets(len(self._groups()), self.budget)

    def check_count(self) -> None:
        """Refuse a budget with too many scenarios to try."""
        if self.has_too_many_scenarios:
            judge.check_count(len(self._groups()), self.budget)

    def all_scenarios(self) -> Iterable[Scenario]:
        self.check_count()
        self.check_model_size(self.count_scenarios())
        if self.listed is not None:
            return self.listed
        scenarios = judge.sets_of(map(tuple, self._groups()), self.budget)
        if self.goal.plain_budget:
            return scenarios
        # Of an alternative's tasks only one is present, so it is enough that each set is allowed as it stands.
        return (scenario for scenario in scenarios if self.uncertainty.admits(scenario, self.shop.times))

    # The outcome.

    def carry_out(self, method: Method, start: object = None, bound: Time | None = None) -> bool:
        interrupted = super().carry_out(method, start, bound)
        if self.search.status == Status.INFEASIBLE:
            horizon = number(self.shop.in_units(self.shop.horizon))
            self.search.reason = f"no plan meets the constraints within the horizon of {horizon}; see Model(horizon=)"
        return interrupted

    def goal_met(self, goal: Goal) -> Goal:
        if self.adversary is None or self.search.plan is None:
            return goal
        late = self.user_scenario(self.worst_of(self.search.plan).scenario)
        return attrs.evolve(goal, budget=None, limits=None, scenarios=(late,), trusted=True)
