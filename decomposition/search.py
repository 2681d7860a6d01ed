"""What every method keeps while it runs: the best plan, the proved bound, and how both moved."""

import threading
from collections.abc import Callable
from enum import StrEnum
from fractions import Fraction
from typing import Generic, TypeAlias, TypeVar

import attrs

from decomposition.deadline import Deadline

Value: TypeAlias = int | Fraction
Plan = TypeVar("Plan")
Added = TypeVar("Added", covariant=True)


class FalseBoundError(RuntimeError):
    """A plan is better than a bound that was said to be proved."""


class Status(StrEnum):
    """How a run ended."""

    OPTIMAL = "optimal"  # a proved bound equals the plan's objective
    FEASIBLE = "feasible"  # a plan, without that proof
    INFEASIBLE = "infeasible"  # proved: there is no plan
    UNKNOWN = "unknown"  # no plan and no proof


def relative_gap(objective: Value | None, bound: Value | None) -> float | None:
    """The distance between objective and bound, as a share of the larger in size; 1 where their signs differ."""
    if objective is None or bound is None:
        return None
    larger = max(abs(Fraction(objective)), abs(Fraction(bound)))
    return min(1.0, float(abs(Fraction(objective - bound)) / larger)) if larger else 0.0


@attrs.frozen
class Progress:
    """The best `objective` and the proved `bound`, `seconds` into a run."""

    seconds: float
    objective: Value | None
    bound: Value | None

    @property
    def gap(self) -> float | None:
        """The distance between objective and bound, as a share of the larger."""
        return relative_gap(self.objective, self.bound)


@attrs.frozen
class Iteration(Generic[Added]):
    """One round of master and subproblem.

    Attributes:
        objective, bound: the run's best value and proved bound after the round.
        scenarios: the scenarios (or cuts) that the round added.
        master_seconds, subproblem_seconds: the time spent in each.
    """

    objective: Value | None
    bound: Value | None
    scenarios: tuple[Added, ...]
    master_seconds: float
    subproblem_seconds: float


class Search(Generic[Plan]):
    """The state of one minimisation, safe to share between threads.

    Args:
        deadline: when to stop. A proof ends the search's own copy of it.
        judge: gives each plan's objective, whatever its proposer believes; or `None` for a plan that does not count.
        on_progress: called whenever the objective or the bound improves.
        gap: the search is done once it is this close, as a share.
    """

    def __init__(
        self,
        deadline: Deadline,
        *,
        judge: Callable[[Plan], Value | None] | None = None,
        on_progress: Callable[[Progress], object] | None = None,
        gap: float = 0,
    ) -> None:
        self.deadline = Deadline(parent=deadline)
        self.plan: Plan | None = None
        self.objective: Value | None = None
        self.bound: Value | None = None
        self.reason = ""
        self.history: list[Progress] = []
        self.iterations: list[Iteration[object]] = []
        self._judge, self._gap = judge, gap
        self._on_progress = on_progress
        self._infeasible = False
        self._closed = False
        self._lock = threading.RLock()

    @property
    def status(self) -> Status:
        """How the search would end, were it to stop now."""
        if self.plan is None:
            return Status.INFEASIBLE if self._infeasible else Status.UNKNOWN
        return Status.OPTIMAL if self.objective == self.bound else Status.FEASIBLE

    @property
    def done(self) -> bool:
        """Whether there is a proof, or a gap that will do, or no time left."""
        return self.deadline.expired

    def best(self) -> tuple[Plan, Value]:
        """The best plan with its objective, for methods that always hold one."""
        with self._lock:
            if self.plan is None or self.objective is None:
                raise LookupError("the search holds no plan yet")
            return self.plan, self.objective

    def offer(self, plan: Plan, value: Value | None = None) -> None:
        """Keep the `plan` if it is the best so far. Without a judge, only a certified `value` makes it count."""
        if self._judge:
            value = self._judge(plan)
        with self._lock:
            if value is not None and not self._closed and (self.objective is None or value < self.objective):
                self.plan, self.objective = plan, value
                self._record()

    def raise_bound(self, bound: Value) -> None:
        """Note that no plan is better than `bound`."""
        with self._lock:
            if not self._closed and (self.bound is None or bound > self.bound):
                self.bound = bound
                self._record()

    def exhaust(self, reason: str = "") -> None:
        """Note that no plan is better than the best: it is optimal, or else there is none, for this `reason`."""
        with self._lock:
            if self.objective is not None:
                self.raise_bound(self.objective)
            elif not self._closed:
                self._infeasible, self.reason, self.bound = True, reason, None
                self.deadline.cancel()

    def close(self) -> None:
        """Freeze the state, so that a straggling thread cannot change what is reported."""
        with self._lock:
            self._closed = True
            self.deadline.cancel()

    def _exchange(self, plan: Plan) -> None:
        """Take another plan in place of the best, if the judge finds it just as good."""
        value = self._judge(plan) if self._judge else None
        with self._lock:
            if value is not None and value == self.objective and not self._closed:
                self.plan = plan

    def _retract(self, bound: Value | None) -> None:
        """Go back to an earlier bound, as those since cannot be trusted."""
        with self._lock:
            self.bound = bound
            self.history = [attrs.evolve(point, bound=bound) for point in self.history]
            self.history.append(Progress(self.deadline.elapsed, self.objective, bound))

    def _drop_plan(self) -> None:
        """Go without a plan, as one that could not be judged is known to be better."""
        with self._lock:
            self.plan = None
            self.objective = None
            self.history = [attrs.evolve(point, objective=None) for point in self.history]

    def _record(self) -> None:
        if self.objective is not None and self.bound is not None:
            if self.bound > self.objective:
                raise FalseBoundError(f"a method's bound {self.bound} is above a plan's objective {self.objective}")
            if self.bound == self.objective or (relative_gap(self.objective, self.bound) or 1) <= self._gap:
                self.deadline.cancel()
        self.history.append(Progress(self.deadline.elapsed, self.objective, self.bound))
        if self._on_progress:
            self._on_progress(self.history[-1])
