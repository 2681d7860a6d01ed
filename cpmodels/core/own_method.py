"""A method of the user's own: a function that is handed the run."""

import inspect
import threading
from collections.abc import Callable
from fractions import Fraction
from typing import Any, cast

import attrs

from cpmodels.core.budget import Budget, UncertaintySet
from cpmodels.core.goal import PROMISES, Goal
from cpmodels.core.run import Run
from decomposition import Deadline, Progress, Search, Status
from decomposition.search import FalseBoundError
from instances import values
from instances.errors import InputError, place
from instances.problem import Problem
from instances.values import Number, Time, spell


@attrs.frozen(kw_only=True)
class OwnRun:
    """What a method of your own is called with. It offers plans, may raise the bound, and returns by the deadline.

    Attributes:
        problem, budget, scenarios, robustness, seed, workers: as `solve` was given them; a share as a count.
        objective, criterion: their names, for a job shop or a model.
        deadline: it also ends with a proof, and at Ctrl-C.
        search: the same run as the loops of `decomposition` take it, as in `benders(master, subproblem, run.search)`.
    """

    problem: Problem
    budget: int | Budget | UncertaintySet | None
    scenarios: object
    robustness: Time | None
    objective: str | None
    criterion: str | None
    seed: int
    workers: int
    deadline: Deadline
    search: Search[object]
    _bridge: "_Bridge"

    def offer(self, plan: object) -> Time | None:
        """Judge the `plan` exactly, keep it if it is the best, and return its value.

        That is `None` if it breaks the constraints or cannot run in some scenario, or if time ran out.
        """
        self.search.offer(plan)
        return self._bridge.last_value

    def raise_bound(self, bound: Number) -> None:
        """Note that no plan is better than the `bound`. That is taken on trust, and the result says so."""
        self.search.raise_bound(values.exact(bound, "the bound"))


class _Bridge:
    """Passes what a search in the user's terms learns on to the run."""

    def __init__(self, run: Run[Any], goal: Goal) -> None:
        self._run = run
        self._goal = goal
        self._values = threading.local()  # a method may offer plans from several threads

    @property
    def last_value(self) -> Time | None:
        """The value of the plan that this thread had judged last."""
        return cast(Time | None, self._values.last)

    def judge(self, plan: object) -> Time | None:
        run = self._run
        with place("the plan that was offered"):
            numbered = run.adopt(plan)
        value = run.exact_value(numbered)
        self._values.last = run.user_value(value)
        if value is not None and (run.search.objective is None or value < run.search.objective):
            run.search.offer(numbered)
        return self.last_value

    def note(self, progress: Progress) -> None:
        run = self._run
        if progress.bound is None:
            return
        if self._goal.is_sampled:
            raise InputError("samples prove nothing, so a run under random delays takes no bound")
        bound = values.simplest(Fraction(progress.bound) * run.scale)
        if run.search.bound is None or bound > run.search.bound:
            run.trusts_master = True
            run.search.raise_bound(bound)


def _budget_of(goal: Goal) -> int | Budget | UncertaintySet | None:
    if goal.own_set is not None:
        return goal.own_set
    return goal.budget if goal.limits is None else goal.limits


def _check_takes_the_run(function: Callable[[OwnRun], object]) -> None:
    try:
        inspect.signature(function).bind(None)
    except TypeError:
        raise InputError("a method of your own must take one argument, the run") from None


def call(function: Callable[[OwnRun], object], problem: Problem, goal: Goal, run: Run[Any]) -> None:
    """Carry out the user's method."""
    if goal.cycle_time is not None:
        raise InputError("a method of your own minimises, and so cannot handle cycle_time=")
    _check_takes_the_run(function)
    bridge = _Bridge(run, goal)

    search: Search[object] = Search(run.deadline, judge=bridge.judge, on_progress=bridge.note)
    search.iterations = run.search.iterations
    own_run = OwnRun(
        problem=problem,
        budget=_budget_of(goal),
        scenarios=goal.scenarios,
        robustness=goal.robustness,
        objective=goal.objective_name,
        criterion=goal.criterion or (PROMISES if goal.objective_name else None),
        seed=run.settings.seed,
        workers=run.settings.workers,
        deadline=search.deadline,
        search=search,
        bridge=bridge,
    )
    if run.search.plan is not None:
        search.offer(run.export(run.search.plan))
    try:
        answer = function(own_run)
    except FalseBoundError:
        best = min(value for value in (search.objective, run.reported_objective()) if value is not None)
        claim = f"your method claims a bound of {spell(search.bound or 0)}"
        raise InputError(f"{claim}, but a plan of {spell(best)} is known") from None
    if answer is not None:
        raise InputError("a method of your own returns nothing; hand its plan to run.offer")
    if search.status == Status.INFEASIBLE:
        run.trusts_master = True
        run.search.exhaust("your method says that there is no plan")
