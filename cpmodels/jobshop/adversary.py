"""What a goal allows to be late, whichever way it says so."""

from collections.abc import Sequence

from cpmodels.core.goal import Goal
from cpmodels.jobshop.limits import Limits, WithinLimits
from cpmodels.jobshop.objectives import Objective
from cpmodels.jobshop.plan import to_plan
from cpmodels.jobshop.scaled import ScaledJobShop
from cpmodels.jobshop.timing import Timetable
from cpmodels.jobshop.uncertainty import Outlook, Trusted, outlook
from cpmodels.shops.scaled import Scenario
from decomposition import Deadline
from instances.errors import place


class Adversary:
    def __init__(self, shop: ScaledJobShop, objective: Objective, goal: Goal) -> None:
        self._shop, self._objective, self._goal = shop, objective, goal
        self.limits = Limits(shop, goal.limits) if goal.limits else None
        self.listed: Sequence[Scenario] | None = (
            None if goal.scenarios is None else list(map(shop.scenario, goal.scenarios))
        )

    def outlook(self, timetable: Timetable, deadline: Deadline) -> Outlook:
        if self._goal.own_set:
            late = self._goal.own_set.worst_scenario(to_plan(self._shop, timetable.plan))
            with place("the worst scenario of your own set"):
                return Trusted(timetable, self._objective, self._shop.scenario(late))
        if self._goal.trusted and self.listed:
            return Trusted(timetable, self._objective, self.listed[0])
        if self.limits:
            return WithinLimits(timetable, self.limits, deadline)
        return outlook(timetable, self._shop.budget, self.listed)
