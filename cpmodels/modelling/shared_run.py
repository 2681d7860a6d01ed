"""What a run on a model does, whether that is cyclic or not: a task may be absent, or one of an alternative."""

import math
from collections.abc import Iterable, Sequence
from itertools import combinations

from cpmodels.modelling import own_constraints
from cpmodels.modelling.arrangement import Arrangement, all_values
from cpmodels.modelling.scaled import PRESENT, ScaledModel
from cpmodels.shops.run import ShopRun
from cpmodels.shops.scenarios import Budgeted, Scenario
from instances.models.model import Model

_CONSTRAINTS_A_TASK = 10


class RunOnAModel(ShopRun[Arrangement]):
    """The user's constraints, the scenarios and the size of a model."""

    problem: Model
    shop: ScaledModel

    def meets_constraints(self, plan: Arrangement) -> bool:
        return own_constraints.are_met(self.shop, all_values(self.shop, plan))

    def model_size(self, layers: int = 1) -> int:
        shop = self.shop
        users = {shop.activity_of[task] for capacity in shop.capacities for task in capacity.demands}
        pairs = len(users) ** 2 + sum(len(sequence.entries) ** 2 for sequence in shop.sequences)
        return layers * (_CONSTRAINTS_A_TASK * shop.size + len(shop.precedences) + pairs)

    # Scenarios.

    def _of_present(self, plan: Arrangement, scenario: Scenario) -> Scenario:
        """Return the scenario without the tasks that the plan leaves out, where those would use up a budget."""
        if not isinstance(self.uncertainty, Budgeted):
            return scenario
        return Scenario(task for task in scenario.late if plan.modes[task] == PRESENT)

    def admits(self, plan: Arrangement, scenario: Scenario) -> bool:
        return super().admits(plan, self._of_present(plan, scenario))

    def filled(self, plan: Arrangement, scenario: Scenario) -> Scenario:
        return super().filled(plan, self._of_present(plan, scenario))

    def for_master(self, plan: Arrangement, scenario: Scenario) -> Scenario:
        """Under a plain budget an alternative is late whichever of its tasks is chosen, and counts once."""
        shop = self.shop
        if not super().admits(plan, scenario):
            scenario = self._of_present(plan, scenario)
        if not self.goal.plain_budget:
            return scenario
        return Scenario(other for task in scenario.late for other in shop.activities[shop.activity_of[task]])

    def user_scenario(self, scenario: object) -> tuple[str, ...]:
        """Return the names of the late tasks. An alternative stands for its tasks, if all of those are late."""
        if type(scenario) is not Scenario:
            return super().user_scenario(scenario)
        names: list[str] = []
        for name, tasks in zip(self.shop.activity_names, self.shop.activities):
            late = [task for task in tasks if task in scenario.late]
            names += [name] if len(late) == len(tasks) else self.shop.named(late)
        return tuple(names)

    def _uncertain_activities(self) -> list[Sequence[int]]:
        return [tasks for tasks in self.shop.activities if any(self.shop.times[task].deviation for task in tasks)]

    def count_scenarios(self) -> int:
        if not self.goal.plain_budget:
            return super().count_scenarios()
        uncertain = len(self._uncertain_activities())
        return math.comb(uncertain, min(self.budget, uncertain))

    def all_scenarios(self) -> Iterable[Scenario]:
        scenarios = super().all_scenarios()  # first, since it may refuse
        if not self.goal.plain_budget:
            return scenarios
        uncertain = self._uncertain_activities()
        choices = combinations(uncertain, min(self.budget, len(uncertain)))
        return (Scenario(task for tasks in late for task in tasks) for late in choices)
