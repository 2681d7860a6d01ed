"""Masters and subproblems that users wrote. They see names, and their own unit of time."""

from collections.abc import Callable
from typing import Generic, TypeVar, cast

import attrs

from cpmodels.core.options import OwnMaster, OwnSubproblem
from cpmodels.shops.run import Plan, ShopRun
from cpmodels.shops.scenarios import Scenario
from decomposition import Deadline, Proposal, Request, Separation
from instances import values
from instances.errors import InputError, place, quoted

Part = TypeVar("Part")


def made(part: Part | Callable[..., Part], run: ShopRun[Plan]) -> Part:
    """A class or a function is called with the shop and the budget; an object is used as it is."""
    if isinstance(part, type) or not hasattr(part, "solve"):
        return cast(Callable[..., Part], part)(run.problem, run.budget)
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
            bound = _steps(run, answer.bound, "the bound")
            known = [
                value
                for value in (run.search.objective, None if plan is None else run.judge(plan))
                if value is not None
            ]
            claimed = max((value for value in (bound, run.search.bound) if value is not None), default=None)
            if known and claimed is not None and claimed > min(known):
                raise InputError(
                    f"it claims a bound of {values.spell(run.user_value(claimed) or 0)}, but a plan of "
                    f"{values.spell(run.user_value(min(known)) or 0)} is known. A master must be a relaxation: it may "
                    "leave out scenarios, but never plans. For a side constraint, give constraints= to solve"
                )
            return Proposal(plan, bound, answer.exhausted)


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
            scenarios = [Scenario.named(self.run.shop, late) for late in answer.scenarios]
            # The master's bound would not hold for a scenario beyond the budget.
            for late in (late for late in scenarios if not self.run.admits(plan, late)):
                allowed = self.run.goal.limits or (self.run.budget if self.run.goal.plain_budget else "another set")
                raise InputError(f"a scenario has {len(late.late)} late operations, but the budget is {allowed}")
            return Separation(_steps(self.run, answer.value, "the value"), scenarios)
