"""A set of the user's own that answers with numbers.

Nothing is known beforehand of its times, or of the steps that they need. So the master is the whole problem for the
rows so far, solved anew in each round.
"""

from collections.abc import Callable
from typing import TypeAlias, cast

import attrs

from cpmodels.core.goal import Goal
from cpmodels.core.scenarios import Scenarios, joined
from cpmodels.families import Plan, family_of
from cpmodels.result import Result
from decomposition import (
    Deadline,
    Iteration,
    Progress,
    Proposal,
    Request,
    Search,
    Separation,
    Status,
    column_and_constraint_generation,
)
from decomposition.search import FalseBoundError
from instances.errors import InputError, quoted
from instances.problem import Problem
from instances.values import Time

Solver: TypeAlias = Callable[[Goal, Deadline, object], Result]  # with a plan to start from, or `None`

_MASTERS_SHARE = 0.5  # of the time that is left


def goal_in(goal: Goal, row: Scenarios) -> Goal:
    """Return the goal for a plan whose worst scenario the set has named."""
    if goal.delays:
        raise InputError("delays cannot be combined with scenarios that have numbers")
    return attrs.evolve(goal, own_set=None, scenarios=row)


def _labels(step: Iteration[object]) -> tuple[tuple[str, ...], ...]:
    """Return for each row of a round the names that it has numbers for."""
    return tuple(row._names for row in step.scenarios if isinstance(row, Scenarios))


@attrs.frozen
class _Adversary:
    """The subproblem. It leaves the plan's value to the judge."""

    worst_row: Callable[[Plan], Scenarios]

    def solve(self, plan: Plan, deadline: Deadline) -> Separation[Scenarios]:
        return Separation(None, [self.worst_row(plan)])


class Generation:
    """The master and the judge of one such run."""

    def __init__(self, problem: Problem, goal: Goal, solve: Solver) -> None:
        self._problem = problem
        self._goal = goal
        self._solve = solve
        self._rows: list[Scenarios] = []
        self._last: Result | None = None
        self._worst: list[tuple[Plan, Scenarios]] = []

    def _worst_row(self, plan: Plan) -> Scenarios:
        for known, row in self._worst:
            if known is plan:
                return row
        assert self._goal.own_set
        answer = self._goal.own_set.worst_scenario(plan)
        if not isinstance(answer, Scenarios) or len(answer) > 1:
            raise InputError(f"a set of your own that gives numbers must always give one row, not {quoted(answer)}")
        self._worst.append((plan, answer))
        return answer

    def _judge(self, plan: Plan) -> Time | None:
        problem = self._problem
        goal = goal_in(self._goal, self._worst_row(plan))
        try:
            check = family_of(problem).evaluate(problem, plan, goal)
        except InputError:  # the plan cannot run in that row; if the row itself is at fault, the master says so next
            return None
        return cast(Time, check.objective)

    def add(self, row: Scenarios) -> None:
        self._rows.append(row)

    def solve(self, request: Request[Plan]) -> Proposal[Plan]:
        goal = attrs.evolve(goal_in(self._goal, joined(self._rows)), trusted=False)
        deadline = request.deadline.within(_MASTERS_SHARE * request.deadline.remaining)
        result = self._solve(goal, deadline, request.start)
        self._last = result
        if result.interrupted:
            request.deadline.cancel()
        return Proposal(result.plan, result.bound, exhausted=result.status == Status.INFEASIBLE)

    def result(
        self, first: Scenarios, deadline: Deadline, gap: float, progress: Callable[[Progress], object] | None
    ) -> Result:
        """Generate rows from the `first` on, and return the outcome."""
        search = Search(deadline, judge=self._judge, on_progress=progress, gap=gap)
        try:
            column_and_constraint_generation(self, _Adversary(self._worst_row), search, [first])
        except FalseBoundError:
            raise InputError("your set named a row that is not the worst; an earlier one is worse") from None
        if self._last is None:  # even a run with no time has a first plan
            self.add(first)
            plan = self.solve(Request(deadline)).plan
            if plan:
                search.offer(plan)
        assert self._last
        iterations = [
            Iteration(step.objective, step.bound, _labels(step), step.master_seconds, step.subproblem_seconds)
            for step in search.iterations
        ]
        return attrs.evolve(
            self._last,
            status=search.status,
            objective=search.objective,
            bound=search.bound,
            plan=search.plan,
            history=tuple(search.history),
            iterations=tuple(iterations),
            runtime=deadline.elapsed,
            scenarios=self._worst_row(search.plan) if search.plan else first,
            trusted=True,
        )
