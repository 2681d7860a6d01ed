"""Masters and subproblems that users wrote. They see names, and their own unit of time."""

import inspect
from collections.abc import Callable
from typing import Generic, TypeVar, cast

import attrs

from cpmodels.core.goal import PROMISES
from cpmodels.core.options import OwnMaster, OwnSubproblem
from cpmodels.shops.run import Plan, ShopRun
from cpmodels.shops.scenarios import NumberedScenario, Scenario
from decomposition import Deadline, Proposal, Request, Separation
from instances import values
from instances.errors import InputError, place, quoted

Part = TypeVar("Part")


def _is_a_maker(part: object) -> bool:
    return isinstance(part, type) or not hasattr(part, "solve")


def _what_to_tell(part: object, run: ShopRun[Plan]) -> dict[str, object]:
    """Return what else is known of the run, as far as the part's class or function has arguments of those names."""
    if not _is_a_maker(part):
        return {}
    facts: dict[str, object] = {"seed": run.settings.seed, "workers": run.settings.workers}
    if run.goal.objective_name is not None:
        facts |= {"objective": run.goal.objective_name, "criterion": run.goal.criterion or PROMISES}
    arguments = inspect.signature(cast(Callable[..., object], part)).parameters
    return {name: value for name, value in facts.items() if name in arguments}


def is_left_in_the_dark(part: object, run: ShopRun[Plan]) -> bool:
    """Return whether the part is not told all that it must know of what is minimised."""
    told = _what_to_tell(part, run)
    lacks_objective = run.goal.unusual_objective is not None and "objective" not in told
    return lacks_objective or (run.goal.has_own_criterion and "criterion" not in told)


def made(part: Part | Callable[..., Part], run: ShopRun[Plan]) -> Part:
    """Return the user's part. A class or a function is called with the shop and the budget; an object is kept."""
    if _is_a_maker(part):
        return cast(Callable[..., Part], part)(run.problem, run.budget, **_what_to_tell(part, run))
    return cast(Part, part)


def _in_steps(run: ShopRun[Plan], value: object, what: str) -> values.Time | None:
    """Return a value of the user's in the run's steps of time. An error calls it `what`."""
    if value is None:
        return None
    return values.simplest(values.exact(value, what) * run.scale)


def _check_bound(run: ShopRun[Plan], bound: values.Time | None, plan: Plan | None) -> None:
    """Refuse a master's answer if its bound, or an earlier one, is beaten by its plan or by the best so far."""
    objectives = [run.search.objective]
    if plan is not None:
        objectives.append(run.judge(plan))
    best = min((value for value in objectives if value is not None), default=None)
    claimed = max((value for value in (bound, run.search.bound) if value is not None), default=None)
    if best is not None and claimed is not None and claimed > best:
        raise InputError(
            f"it claims a bound of {values.spell(run.user_value(claimed) or 0)}, but a plan of "
            f"{values.spell(run.user_value(best) or 0)} is known. A master must be a relaxation: it may "
            "leave out scenarios, but never plans. For a side constraint, give constraints= to solve"
        )


def _check_scenario(run: ShopRun[Plan], plan: Plan, scenario: Scenario) -> None:
    """Refuse a scenario beyond the budget, since the master's bound would not hold with it."""
    if run.goal.own_set or run.admits(plan, scenario):  # a set of their own is trusted, and so are its scenarios
        return
    if run.goal.numbers:
        raise InputError("a scenario must be one of those that were given, such as cases[0]")
    if run.goal.limits:
        allowed = f"{run.goal.limits}"
    elif run.goal.plain_budget:
        allowed = f"{run.budget}"
    else:
        allowed = "another set"
    raise InputError(f"a scenario has {len(scenario.late)} late operations, but the budget is {allowed}")


@attrs.frozen
class UserMaster(Generic[Plan]):
    """A user's master as the loop sees it. Requests are put in the user's terms, and answers are checked."""

    run: ShopRun[Plan]
    part: OwnMaster

    def add(self, scenario: Scenario) -> None:
        if isinstance(scenario, NumberedScenario):
            self.part.add(scenario.cases[scenario.number])
        else:
            self.part.add(self.run.user_scenario(scenario))

    def solve(self, request: Request[Plan]) -> Proposal[Plan]:
        run = self.run
        start = None
        if request.start is not None:
            start = run.export(request.start)
        user_request = Request(
            deadline=request.deadline,
            start=start,
            objective=run.user_value(request.objective),
            bound=run.user_value(request.bound),
            stop_early=request.stop_early,
            gap=request.gap,
        )
        answer = self.part.solve(user_request)
        with place("the master's answer"):
            if not isinstance(answer, Proposal):
                raise InputError(f"expected a Proposal, not {quoted(answer)}")
            plan = None
            if answer.plan is not None:
                plan = run.adopt(answer.plan)
            bound = _in_steps(run, answer.bound, "the bound")
            _check_bound(run, bound, plan)
            return Proposal(plan, bound, answer.exhausted)


@attrs.frozen
class UserSubproblem(Generic[Plan]):
    """A user's subproblem as the loop sees it. Plans are put in the user's terms, and answers are checked."""

    run: ShopRun[Plan]
    part: OwnSubproblem

    def solve(self, plan: Plan, deadline: Deadline) -> Separation[Scenario] | None:
        answer = self.part.solve(self.run.export(plan), deadline)
        if answer is None:
            return None
        with place("the subproblem's answer"):
            if not isinstance(answer, Separation):
                raise InputError(f"expected a Separation or None, not {quoted(answer)}")
            scenarios = [self.run.scenario_named(late) for late in answer.scenarios]
            for scenario in scenarios:
                _check_scenario(self.run, plan, scenario)
            return Separation(_in_steps(self.run, answer.value, "the value"), scenarios)
