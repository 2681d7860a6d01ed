"""What `solve` returns."""

from typing import Any, cast

import attrs

from cpmodels.core.budget import Budget
from cpmodels.core.changes import Changes, facts_on
from cpmodels.core.delays import Delays
from cpmodels.core.display import Summary, Tabular, number, percent
from cpmodels.core.goal import KEPT, Goal
from cpmodels.core.replanned import Booked, GivenDate, Memo, Replanned
from cpmodels.families import Evaluation, Plan, family_of
from cpmodels.jobshop.evaluation import JobShopEvaluation, first_memo
from decomposition import Iteration, Progress, Status
from decomposition.search import relative_gap
from instances.errors import InputError
from instances.problem import Problem, clock_of
from instances.shop import JobShop
from instances.values import Time

REPLAN = "replan"  # the method of a result that `replan`, `quote` or `what_if` has made


@attrs.frozen(kw_only=True, repr=False)
class Result(Tabular):
    """The outcome of one run. Times are in the problem's unit, as `int` or `Fraction`.

    Attributes:
        status: "optimal", "feasible", "infeasible" or "unknown".
        objective: the exact evaluation of `plan`: a job shop's objective or the worst cycle time, or with
            `cycle_time=` the robustness. `None` without a plan. With a `chance` it is sampled.
        bound: proved: no plan is better. It is kept where no plan was found. With a `chance` there is none.
        plan: a `JobShopPlan`, `CyclicPlan` or `HoistPlan`, or `None`.
        method: the method's name, with any options that differ from the defaults.
        runtime: seconds of wall time, without the one-off compilation of a search.
        history: objective and bound at each change.
        iterations: the rounds of a decomposition.
        reason: why the problem is infeasible.
        failure: how a solver failed, if one did. The run then ended early; its plan and its bound hold.
        interrupted: whether Ctrl-C ended the run.
        changes: job shops: how the plan differs from the `start`, if one was given.
        problem, budget, scenarios, robustness, cycle_time, measure: what was asked; the budget as a count.
        objective_name: job shops: which objective that is, such as "makespan".
        limits: the `Budget`, if it had further limits than its total.
        trusted: whether the worst case is that of an `UncertaintySet`, taken on trust. `scenarios` then holds it.
        constrained: whether the run had `constraints`. Plan, bound and proof are then those under them.
        chance, delays, samples: job shops: the chance and the delays that were asked for, and how many fresh samples
            the promises or their chances come from.
    """

    status: Status
    objective: Time | None
    bound: Time | None
    plan: Plan | None
    method: str
    runtime: float
    history: tuple[Progress, ...] = ()
    iterations: tuple[Iteration[tuple[str, ...]], ...] = ()
    reason: str = ""
    failure: str = ""
    interrupted: bool = False
    changes: Changes | None = None
    problem: Problem
    budget: int | None = None
    scenarios: tuple[tuple[str, ...], ...] | None = None
    robustness: Time | None = None
    cycle_time: Time | None = None
    measure: str | None = None
    objective_name: str | None = None
    limits: Budget | None = None
    trusted: bool = False
    constrained: bool = False
    chance: float | None = None
    delays: Delays | None = None
    samples: int | None = None
    _replanned: Replanned | None = None

    @property
    def given(self) -> dict[str, Time]:
        """Job shops: each order's given date: its promise in the first plan that held it, or its own `given`."""
        return memo_of(self).given

    @property
    def dates(self) -> dict[str, GivenDate]:
        """After a replan, how each open order stands to the date that it had been given. Otherwise this is empty."""
        return self._replanned.dates if self._replanned else {}

    @property
    def gap(self) -> float | None:
        """The distance between objective and bound, as a share of the larger."""
        return relative_gap(self.objective, self.bound)

    @property
    def evaluation(self) -> Evaluation:
        """The plan, evaluated for what was asked."""
        evaluation: Evaluation = family_of(self.problem).evaluate(self.problem, plan_of(self), self._goal)
        return evaluation

    @property
    def _goal(self) -> Goal:
        return Goal(**{name: getattr(self, name) for name in KEPT})

    def _rows(self) -> list[dict[str, Any]]:
        return self.evaluation._rows()

    def _summary(self) -> Summary:
        verdicts = {
            Status.OPTIMAL: "proved: no plan is better",
            Status.FEASIBLE: f"not proved best: no plan beats {number(self.bound)}, a gap of {percent(self.gap)}",
            Status.INFEASIBLE: self.reason,
            Status.UNKNOWN: f"no plan was found; none beats {number(self.bound)}",
        }
        if self.chance:
            verdicts[Status.FEASIBLE] = "the best plan that was found; samples cannot prove that none is better"
        how = f"{self.method}, {self.runtime:.2f} s" + (", interrupted" if self.interrupted else "")
        title = f"{self.problem.name or type(self.problem).__name__}: {self.status} ({how})"
        plan = Summary("", []) if self.plan is None else self.evaluation._summary()
        changes = list(facts_on(self.changes, clock_of(self.problem))) if self.changes else []
        if self._replanned:
            clock = clock_of(self.problem)
            dates = self._replanned.facts(
                {job.name: self.given[job.name] for job in cast(JobShop, self.problem).jobs}, clock
            )
            title = f"{self.problem.name or 'JobShop'}: the plan from {clock.shown(self._replanned.memo.now)} ({how})"
            return Summary(title, [*dates, *changes, *plan.facts], plan.rows)
        return Summary(
            title,
            [
                *plan.facts,
                *changes,
                *[("Ended early", self.failure)] * bool(self.failure),
                (
                    "Status",
                    verdicts[self.status]
                    + ", under the constraints that were given" * (self.constrained and self.plan is not None),
                ),
            ],
            plan.rows,
        )

    def __repr__(self) -> str:
        figures = f"objective {number(self.objective)}, bound {number(self.bound)}"
        return f"<Result {self.status}: {figures}, {self.method}, {self.runtime:.2f} s>"


def memo_of(item: Result | JobShopEvaluation) -> Memo:
    """Return what a job shop's plan passes on to the next."""
    if isinstance(item, Result) and item._replanned:
        return item._replanned.memo
    check = item.evaluation if isinstance(item, Result) else item
    if not isinstance(check, JobShopEvaluation):
        raise InputError("only a job shop's plan gives dates")
    return first_memo(check)


def bookings_of(result: Result) -> tuple[Booked, ...]:
    """Return the progress from which a replan was made."""
    return result._replanned.bookings if result._replanned else ()


def plan_of(plan: object) -> object:
    """A plan, given itself or a result that holds it."""
    if isinstance(plan, Result) and plan.plan is None:
        raise InputError(f"the result has no plan: its status is {plan.status}")
    return plan.plan if isinstance(plan, Result) else plan


def objective_for(problem: Problem, plan: object, objective: str | None) -> str | None:
    """The objective that is given, or else the one that a result was solved for."""
    inherits = objective is None and isinstance(plan, Result) and type(plan.problem) is type(problem)
    return cast(Result, plan).objective_name if inherits else objective
