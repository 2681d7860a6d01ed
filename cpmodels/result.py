"""What `solve` returns."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, cast

import attrs

from cpmodels.core.budget import Budget
from cpmodels.core.changes import Changes, facts_on
from cpmodels.core.goal import KEPT, Goal
from cpmodels.core.record import Delivery
from cpmodels.core.replanned import WAITING, Booked, GivenDate, Memo, Replanned
from cpmodels.core.scenarios import Scenarios
from cpmodels.delays.distributions import Delays
from cpmodels.display import Summary, Tabular, number, percent
from cpmodels.families import Evaluation, Plan, family_of
from cpmodels.jobshop.judge.evaluation import JobShopEvaluation, first_memo
from decomposition import Iteration, Progress, Status
from decomposition.search import relative_gap
from instances.errors import InputError
from instances.models.model import Model
from instances.problem import Problem, clock_of
from instances.shop import JobShop
from instances.values import Time

REPLAN = "replan"  # the method of a result that `replan`, `quote` or `what_if` has made
_WIDE_GAP = 0.1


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
            It is also set if the bound is that of a method of your own, or of a master that was not told the objective.
        constrained: whether the run had `constraints`. Plan, bound and proof are then those under them.
        chance, delays, samples: job shops: the chance and the delays that were asked for, and how many fresh samples
            the promises or their chances come from.
        criterion: job shops: "worst", "mean" or "regret", if one was asked for. A regret has each scenario's `optima`.
        between: if the worst case of `plan` was not proved in time, the least and the most that its objective can be.
            Under a `Budget`'s limits, `objective` is then that most, and the promises are upper limits too.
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
    scenarios: tuple[tuple[str, ...], ...] | Scenarios | None = None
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
    criterion: str | None = None
    optima: tuple[Time, ...] | None = None
    between: tuple[Time, Time] | None = None
    _trusts_master: bool = False
    _replanned: Replanned | None = None
    _reading: Mapping[str, object] | None = attrs.field(default=None, eq=False)

    @property
    def given(self) -> dict[str, Time]:
        """Job shops: each order's given date: its promise in the first plan that held it, or its own `given`."""
        return memo_of(self).given

    @property
    def dates(self) -> dict[str, GivenDate]:
        """After a replan, how each open order stands to the date that it had been given. Otherwise this is empty."""
        return self._replanned.dates if self._replanned else {}

    @property
    def record(self) -> tuple[Delivery, ...]:
        """After a replan, the orders that have been finished since the first plan, and those that are overdue."""
        return self._replanned.memo.record if self._replanned else ()

    @property
    def gap(self) -> float | None:
        """The distance between objective and bound, as a share of the larger."""
        return relative_gap(self.objective, self.bound)

    @cached_property
    def evaluation(self) -> Evaluation:
        """The plan, evaluated for what was asked; or for its promises, if its worst case was not proved."""
        goal = attrs.evolve(self._goal, criterion=None, upper_limits=True) if self.between else self._goal
        evaluation: Evaluation = family_of(self.problem).evaluate(self.problem, plan_of(self), goal)
        if self._replanned and isinstance(evaluation, JobShopEvaluation):
            return attrs.evolve(evaluation, given=self._replanned.memo.given)
        if has_second_stage(self) and evaluation.objective != self.objective:
            raise InputError(
                f"a function of in_each_scenario has changed since this result: its plan was worth "
                f"{number(self.objective)}, and is now worth {number(evaluation.objective)}; solve or evaluate it anew"
            )
        return evaluation

    def _plan_summary(self) -> Summary:
        if self.plan is None:
            return Summary("", [])
        if isinstance(self.problem, Model) and self.problem._lacks_code:
            advice = "to see its times, give result.problem its function of in_each_scenario again"
            return Summary("", [("Objective", number(self.objective)), ("Plan", advice)])
        return self.evaluation._summary()

    @property
    def _goal(self) -> Goal:
        goal = Goal(**{name: getattr(self, name) for name in KEPT})
        return attrs.evolve(goal, trusted=False) if self._trusts_master else goal

    def _rows(self) -> list[dict[str, Any]]:
        return self.evaluation._rows()

    def _status_in_words(self) -> str:
        if self.between:
            least, most = map(number, self.between)
            return f"this plan's worst case was not proved in time; it lies between {least} and {most}"
        if self.plan is not None and self._goal.is_sampled:
            return "the best plan that was found; samples cannot prove that none is better"
        text = {
            Status.OPTIMAL: "proved: no plan is better",
            Status.FEASIBLE: f"not proved best: no plan beats {number(self.bound)}, a gap of {percent(self.gap)}",
            Status.INFEASIBLE: self.reason,
            Status.UNKNOWN: f"no plan was found; none beats {number(self.bound)}",
        }[self.status]
        if self.status == Status.FEASIBLE and (self.gap or 0) > _WIDE_GAP:
            found_at = min((point.seconds for point in self.history if point.objective == self.objective), default=0)
            ago = max(0, self.runtime - found_at)
            text += f"; so wide a gap says little, and the plan last improved {ago:.1f} s before the end"
        if self.constrained and self.plan is not None:
            text += ", under the constraints that were given"
        if self._trusts_master:
            text += f"; that is {self._trust_in_words}"
        return text

    @property
    def _trust_in_words(self) -> str:
        if self.method.startswith("ccg-"):
            return "taken on trust from your master, which was not told the objective"
        return "taken on trust from your method"

    @property
    def _has_nothing_left(self) -> bool:
        steps = cast(JobShop, self.problem).operations
        return all(step.family == WAITING and not step.wait for step in steps)

    def _summary(self) -> Summary:
        how = f"{self.method}, {self.runtime:.2f} s"
        if self.interrupted:
            how += ", interrupted"
        name = self.problem.name or type(self.problem).__name__
        clock = clock_of(self.problem)
        plan = self._plan_summary()
        changes = list(facts_on(self.changes, clock)) if self.changes else []
        if self._replanned:
            given = {job.name: self.given[job.name] for job in cast(JobShop, self.problem).jobs}
            title = f"{name}: the plan from {clock.shown(self._replanned.memo.now)} ({how})"
            if self._has_nothing_left:
                done = ("Nothing left", "all work is finished, so there is nothing to plan")
                return Summary(title, [done, *self._replanned.facts({}, clock, self.chance)])
            return Summary(title, [*self._replanned.facts(given, clock, self.chance), *changes, *plan.facts], plan.rows)
        facts = [*plan.facts, *changes]
        if self.failure:
            facts.append(("Ended early", self.failure))
        facts.append(("Status", self._status_in_words()))
        return Summary(f"{name}: {self.status} ({how})", facts, plan.rows)

    def __repr__(self) -> str:
        figures = f"objective {number(self.objective)}, bound {number(self.bound)}"
        return f"<Result {self.status}: {figures}, {self.method}, {self.runtime:.2f} s>"


def has_second_stage(result: Result) -> bool:
    """Return whether the result is that of a model with `in_each_scenario`."""
    return isinstance(result.problem, Model) and bool(result.problem._second_stages)


def memo_of(item: Result | JobShopEvaluation) -> Memo:
    """Return what a job shop's plan passes on to the next."""
    if isinstance(item, Result) and item._replanned:
        return item._replanned.memo
    check = item.evaluation if isinstance(item, Result) else item
    if not isinstance(check, JobShopEvaluation):
        raise InputError("only a job shop's plan gives dates")
    return attrs.evolve(first_memo(check), reading=dict(reading_of(item)) if isinstance(item, Result) else {})


def with_given_dates(replan: Result, dates: Mapping[str, Time], accepted: Sequence[str] = ()) -> Result:
    """Return a replan that passes on these given dates too, some of which may be for `accepted` quotes."""
    replanned = replan._replanned
    assert replanned
    memo = replanned.memo
    memo = attrs.evolve(memo, given=memo.given | dict(dates), accepted=(*memo.accepted, *accepted))
    states = {
        job: attrs.evolve(old, given=dates[job], cause="") for job, old in replanned.dates.items() if job in dates
    }
    return attrs.evolve(replan, replanned=attrs.evolve(replanned, memo=memo, dates=replanned.dates | states))


def reading_of(result: Result) -> Mapping[str, object]:
    """Return the options with which a command has read the result's book and its progress."""
    return result._replanned.memo.reading if result._replanned else result._reading or {}


def replanned_of(result: Result) -> Replanned | None:
    return result._replanned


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
