"""Masters and subproblems that users wrote. They see names, and their own unit of time."""

from collections.abc import Callable
from typing import Generic, TypeVar, cast

import attrs

from cpmodels.core.options import OwnMaster, OwnSubproblem
from cpmodels.shops.run import Plan, ShopRun
from cpmodels.shops.scaled import Scenario
from decomposition import Deadline, Proposal, Request, Separation
from instances import values
from instances.errors import InputError, place, quoted

Part = TypeVar("Part")


def made(part: Part | Callable[..., Part], run: ShopRun[Plan]) -> Part:
    """A class or a function is called with the shop and the budget; an object is used as it is."""
    if isinstance(part, type) or not hasattr(part, "solve"):
        return cast(Callable[..., Part], part)(run.problem, run.shop.budget)
    return cast(Part, part)


def _steps(run: ShopRun[Plan], value: object, what: str) -> values.Time | None:
    return None if value is None else values.simplest(values.exact(value, what) * run.scale)


@attrs.frozen
class UserMaster(Generic[Plan]):
    run: ShopRun[Plan]
    part: OwnMaster

    def add(self, scenario: Scenario) -> None:
        self.part.add(self.run.user_scenario(scenario))

    def solve(self, request: Request[Plan]) -> Proposal[Plan]:
        run = self.run
        start = None if request.start is None else run.export(request.start)
        objective, bound = run.user_value(request.objective), run.user_value(request.bound)
        answer = self.part.solve(Request(request.deadline, start, objective, bound, request.stop_early))
        with place("the master's answer"):
            if not isinstance(answer, Proposal):
                raise InputError(f"expected a Proposal, not {quoted(answer)}")
            plan = None if answer.plan is None else run.adopt(answer.plan)
            return Proposal(plan, _steps(self.run, answer.bound, "the bound"), answer.exhausted)


@attrs.frozen
class UserSubproblem(Generic[Plan]):
    run: ShopRun[Plan]
    part: OwnSubproblem

    def solve(self, plan: Plan, deadline: Deadline) -> Separation[Scenario] | None:
        answer = self.part.solve(self.run.export(plan), deadline)
        if answer is None:
            return None
        with place("the subproblem's answer"):
            if not isinstance(answer, Separation):
                raise InputError(f"expected a Separation or None, not {quoted(answer)}")
            scenarios = [self.run.shop.scenario(late) for late in answer.scenarios]
            # The master's bound would not hold for a scenario beyond the budget.
            if (most := max(map(len, scenarios), default=0)) > self.run.shop.budget:
                raise InputError(f"a scenario has {most} late operations, but the budget is {self.run.shop.budget}")
            return Separation(_steps(self.run, answer.value, "the value"), scenarios)
