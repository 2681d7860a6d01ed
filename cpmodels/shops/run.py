"""A run on a shop."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import combinations
from typing import TypeVar, cast

from cpmodels.backends.settings import Settings
from cpmodels.core.goal import Goal
from cpmodels.core.run import Run
from cpmodels.shops.scaled import ScaledMode, ScaledShop, Scenario, Sequencing
from decomposition import Deadline, OutOfTimeError, Progress
from instances.errors import InputError
from instances.shop import Shop
from instances.values import Time

Plan = TypeVar("Plan", bound=Sequencing)

# Pairs of operations on a machine, times scenarios: about a gigabyte of model.
_MOST_CONSTRAINTS = 2_000_000
# A larger model would be built and loaded, but hardly searched.
_WORTH_BUILDING, _CONSTRAINTS_A_SECOND = 400_000, 20_000


class ShopRun(Run[Plan]):
    def __init__(
        self,
        problem: Shop,
        shop: ScaledShop,
        goal: Goal,
        scale: int,
        settings: Settings,
        deadline: Deadline,
        on_progress: Callable[[Progress], object] | None,
    ) -> None:
        self.problem, self.shop, self.goal = problem, shop, goal
        self.listed = None if goal.scenarios is None else [shop.scenario(late) for late in goal.scenarios]
        super().__init__(scale, settings, deadline, on_progress)

    @abstractmethod
    def separate(self, plan: Plan, modes: list[ScaledMode]) -> tuple[Time, list[Scenario]]:
        """The plan's worst objective, were its operations' times those of `modes`; and the scenarios that set it.

        One scenario does, unless the objective is a sum over jobs. The first matters most.
        """

    @abstractmethod
    def meets_constraints(self, plan: Plan) -> bool: ...

    def judge(self, plan: Plan) -> Time | None:
        """A plan does not count if it breaks the user's constraints, or its worst case is not known in time."""
        with suppress(OutOfTimeError):
            value, best = self.value(plan), self.search.objective
            return (
                value
                if not self.goal.constraints or (best is not None and value >= best) or self.meets_constraints(plan)
                else None
            )
        return None

    def value(self, plan: Plan) -> Time:
        return self.separate(plan, self.shop.chosen(plan.modes))[0]

    def worst_scenarios(self, plan: Plan) -> list[Scenario]:
        return self.separate(plan, self.shop.chosen(plan.modes))[1]

    def filled(self, plan: Plan, scenario: Scenario) -> Scenario:
        """The scenario, with the rest of the budget spent on the plan's largest deviations."""
        return scenario.union(self._by_deviation(plan, scenario)[: max(0, self.shop.budget - len(scenario))])

    def _by_deviation(self, plan: Plan, scenario: Scenario) -> list[int]:
        modes = self.shop.chosen(plan.modes)
        return sorted(set(self.shop.uncertain) - scenario, key=lambda operation: -modes[operation].deviation)

    def admits(self, plan: Plan, scenario: Scenario) -> bool:
        """Whether these operations may be late together."""
        if self.listed is not None:
            return any(scenario <= other for other in self.listed)
        return len(scenario) <= self.shop.budget

    def for_master(self, plan: Plan, scenario: Scenario) -> Scenario:
        """A scenario of this plan, in a form that holds for any plan."""
        return scenario

    def user_scenario(self, scenario: object) -> tuple[str, ...]:
        members = cast(Scenario, getattr(scenario, "late", scenario))
        return self.shop.named(sorted({member % self.shop.size for member in members}))

    def model_size(self, layers: int = 1) -> int:
        """About how many constraints a disjunctive model with this many layers of start times has."""
        return layers * (10 * self.shop.size + sum(len(pairs) ** 2 for pairs in self.shop.candidates))

    def fits(self, size: int) -> bool:
        """Whether a model of so many constraints is worth building in the time that is left."""
        return not self.search.done and size <= min(_WORTH_BUILDING, _CONSTRAINTS_A_SECOND * self.deadline.remaining)

    def check_model_size(self, layers: int = 1) -> None:
        if (size := self.model_size(layers)) > _MOST_CONSTRAINTS:
            raise InputError(
                f"this method would build about {size:,} constraints for {self.shop.size:,} operations, over the "
                f'limit of {_MOST_CONSTRAINTS:,}; method "auto" or "local" would do'
            )

    def all_scenarios(self) -> Iterable[Scenario]:
        """The user's list, or else every way to spend the whole budget; spending less is never worse."""
        self.check_model_size(1 if self.listed is None else len(self.listed))
        if self.listed is not None:
            return self.listed
        late = min(self.shop.budget, len(self.shop.uncertain))
        count = math.comb(len(self.shop.uncertain), late)
        if count * self.model_size() > _MOST_CONSTRAINTS:
            shown = f"{count:,}" if count < 10**18 else f"over 10^{math.floor(math.log10(count))}"
            raise InputError(
                f"a budget of {self.shop.budget} gives {shown} scenarios, too many to build; "
                'method "auto" or "ccg-cp-dp" would do'
            )
        return map(frozenset, combinations(self.shop.uncertain, late))
