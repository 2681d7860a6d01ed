"""What a master and a subproblem must do."""

from collections.abc import Sequence
from typing import Generic, Protocol, TypeVar

import attrs

from decomposition.deadline import Deadline
from decomposition.search import Plan, Value

Scenario = TypeVar("Scenario")
Scenario_contra = TypeVar("Scenario_contra", contravariant=True)
Plan_contra = TypeVar("Plan_contra", contravariant=True)


@attrs.frozen
class Request(Generic[Plan]):
    """What a master may use.

    Attributes:
        deadline: when it must return.
        start: the best plan so far, to start from, if any.
        objective: that plan's objective. The master may ignore plans that are no better.
        bound: the proved bound so far, if any.
        stop_early: whether the first plan that beats `objective` in the master will do.
        gap: a plan will do that is proved to be this close to the master's optimum, as a share.
    """

    deadline: Deadline
    start: Plan | None = None
    objective: Value | None = None
    bound: Value | None = None
    stop_early: bool = False
    gap: float = 0


@attrs.frozen
class Proposal(Generic[Plan]):
    """A master's answer.

    Attributes:
        plan: its best plan, if it found one.
        bound: what it proved. After a time-out that is the solver's bound, never the plan's value.
        exhausted: whether it proved that no plan beats the request's objective (or, without one, that none exists).
    """

    plan: Plan | None
    bound: Value | None = None
    exhausted: bool = False


@attrs.frozen
class Separation(Generic[Scenario]):
    """A subproblem's proved answer.

    Attributes:
        value: the plan's worst case, or `None` if the plan is infeasible or was only shown to fall short.
        scenarios: what the master should learn: scenarios (or cuts), the worst first.
    """

    value: Value | None
    scenarios: Sequence[Scenario]


class Master(Protocol[Plan, Scenario_contra]):
    """A relaxation that grows."""

    def add(self, scenario: Scenario_contra, /) -> None:
        """Take one more `scenario` (or cut) into account."""

    def solve(self, request: Request[Plan], /) -> Proposal[Plan]:
        """Find the best plan for what has been added, within what the `request` allows."""


class Subproblem(Protocol[Plan_contra, Scenario]):
    """The adversary."""

    def solve(self, plan: Plan_contra, deadline: Deadline, /) -> Separation[Scenario] | None:
        """Find the worst case of the `plan`. Return `None` if the `deadline` came before it was proved."""
