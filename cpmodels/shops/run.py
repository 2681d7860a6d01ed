"""A run on a shop."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterable
from typing import Protocol, TypeVar, runtime_checkable

from cpmodels.backends.settings import Settings
from cpmodels.core.goal import Goal
from cpmodels.core.rules import Rules
from cpmodels.core.run import Run
from cpmodels.shops.scaled import HasModes, ScaledMode, ScaledShop
from cpmodels.shops.scenarios import Listed, NumberedScenario, Scenario, ScenarioSet
from decomposition import Deadline, OutOfTimeError, Progress
from instances.errors import InputError
from instances.problem import Problem
from instances.values import Time

Plan = TypeVar("Plan", bound=HasModes)

# Pairs of operations on a machine, times scenarios: about a gigabyte of model.
_MOST_CONSTRAINTS = 2_000_000
# A larger model would be built and loaded, but hardly searched.
_WORTH_BUILDING = 400_000
# The same goes for a model with more constraints than this for each second that is left.
_CONSTRAINTS_A_SECOND = 20_000
# About what one layer of a model needs for each operation, apart from the pairs on its machines.
_CONSTRAINTS_AN_OPERATION = 10
# From here on, a message gives a count as a power of ten.
_MOST_SPELT_OUT = 10**18


@runtime_checkable
class Cut(Protocol):
    """A row that a master is given in place of a scenario."""

    def in_words(self, shop: ScaledShop) -> tuple[str, ...]:
        """Return the late operations that the row comes from, or else its terms."""


class ShopRun(Run[Plan]):
    """What a run on a job shop and a run on a cyclic shop have in common.

    Attributes:
        uncertainty: what may be late.
        budget: how many operations that may be in all; 0 for a set that is not given by a count.
    """

    def __init__(
        self,
        problem: Problem,
        shop: ScaledShop,
        goal: Goal,
        uncertainty: ScenarioSet,
        scale: int,
        settings: Settings,
        deadline: Deadline,
        on_progress: Callable[[Progress], object] | None,
    ) -> None:
        self.problem = problem
        self.shop = shop
        self.goal = goal
        self.uncertainty = uncertainty
        self.budget = uncertainty.budget
        super().__init__(scale, settings, deadline, on_progress)

    @property
    def rules(self) -> Rules:
        return self.goal.rules

    @property
    def robust(self) -> bool:
        """Whether the budget lets anything be late."""
        return self.budget > 0 and bool(self.shop.uncertain)

    @property
    def listed(self) -> list[Scenario] | None:
        """The user's list of scenarios, if there is one."""
        if isinstance(self.uncertainty, Listed):
            return self.uncertainty.scenarios()
        return None

    @abstractmethod
    def separate(self, plan: Plan, modes: list[ScaledMode]) -> tuple[Time, list[Scenario]]:
        """Return the plan's worst objective if its operations take the times of `modes`, and the scenarios behind it.

        One scenario is enough, unless the objective is a sum over jobs. The first matters most.
        """

    @abstractmethod
    def meets_constraints(self, plan: Plan) -> bool:
        """Return whether the plan meets the user's own constraints."""

    def judge(self, plan: Plan) -> Time | None:
        """Return the plan's value, or `None` if it breaks the user's constraints or is not evaluated in time."""
        try:
            value = self.value(plan)
            best = self.search.objective
            if best is not None and value >= best:  # it will not be kept, so the costly check can be spared
                return value
            if self.goal.constraints and not self.meets_constraints(plan):
                return None
            return value
        except OutOfTimeError:
            return None

    def exact_value(self, plan: Plan) -> Time | None:
        value = self.judge(plan)
        if value is not None and self.goal.constraints and not self.meets_constraints(plan):
            return None
        return value

    def value(self, plan: Plan) -> Time:
        """Return the plan's objective in its worst case."""
        value, _ = self.separate(plan, self.shop.chosen(plan.modes))
        return value

    def worst_scenarios(self, plan: Plan) -> list[Scenario]:
        """Return the scenarios that make up the plan's worst case. The first matters most."""
        _, scenarios = self.separate(plan, self.shop.chosen(plan.modes))
        return scenarios

    def breaking_scenario(self, plan: Plan) -> Scenario | None:
        """Return a scenario in which the plan cannot run at all, if there is one."""
        return None

    def filled(self, plan: Plan, scenario: Scenario) -> Scenario:
        """Return the scenario with the rest of the budget spent on the plan's largest deviations."""
        return self.uncertainty.filled(scenario, self.shop.chosen(plan.modes))

    def admits(self, plan: Plan, scenario: Scenario) -> bool:
        """Return whether these operations may all be late in one scenario of the plan."""
        return self.uncertainty.admits(scenario, self.shop.chosen(plan.modes))

    def for_master(self, plan: Plan, scenario: Scenario) -> Scenario:
        """Return a scenario of this plan in a form that holds for any plan."""
        return self.uncertainty.for_any_plan(scenario, self.shop.chosen(plan.modes))

    @property
    def first_scenario(self) -> Scenario:
        """A scenario that any master may start with."""
        return Scenario()

    def scenario_named(self, given: object) -> Scenario:
        """Return a scenario that the user's code has named."""
        return Scenario.named(self.shop, given)

    def user_scenario(self, scenario: object) -> tuple[str, ...]:
        """Return the names of the operations that are late in a scenario, or in that of a cut."""
        if isinstance(scenario, NumberedScenario):
            return (f"scenario {scenario.number + 1}",)
        if isinstance(scenario, Cut):
            return scenario.in_words(self.shop)
        if isinstance(scenario, Scenario):
            return self.shop.named(sorted(scenario.late))
        return super().user_scenario(scenario)

    def model_size(self, layers: int = 1) -> int:
        """Return about how many constraints a disjunctive model with this many layers of start times has."""
        disjunctions = sum(len(pairs) ** 2 for pairs in self.shop.candidates)
        return layers * (_CONSTRAINTS_AN_OPERATION * self.shop.size + disjunctions)

    def fits(self, size: int) -> bool:
        """Return whether a model of so many constraints is worth building in the time that is left."""
        return not self.search.done and size <= min(_WORTH_BUILDING, _CONSTRAINTS_A_SECOND * self.deadline.remaining)

    def check_model_size(self, layers: int = 1) -> None:
        """Refuse a model with this many layers if it would not fit in memory."""
        size = self.model_size(layers)
        if size > _MOST_CONSTRAINTS:
            raise InputError(
                f"this method would build about {size:,} constraints for {self.shop.size:,} operations, over the "
                f'limit of {_MOST_CONSTRAINTS:,}; method "auto" or "local" would do'
            )

    def count_scenarios(self) -> int:
        """Return about how many scenarios an extended model has."""
        return self.uncertainty.count()

    def all_scenarios(self) -> Iterable[Scenario]:
        """Return the scenarios of an extended model, or refuse if they are too many."""
        self.check_model_size()
        count = self.count_scenarios()
        if count * self.model_size() > _MOST_CONSTRAINTS:
            shown = f"{count:,}"
            if count >= _MOST_SPELT_OUT:
                shown = f"over 10^{math.floor(math.log10(count))}"
            source = "the list"
            if self.listed is None:
                source = f"a budget of {self.budget}"
            raise InputError(
                f'{source} gives {shown} scenarios, too many to build; method "auto" or "ccg-cp-dp" would do'
            )
        return self.uncertainty.scenarios()
