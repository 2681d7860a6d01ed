"""One call of `solve`, as a problem family sees it."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar

import attrs

from cpmodels.backends.failure import SolverError
from cpmodels.backends.settings import Settings
from cpmodels.core.changes import Changes
from cpmodels.core.goal import Goal
from cpmodels.core.phases import PhaseLog, named_phase
from cpmodels.core.rules import Rules, Scope, require
from cpmodels.display import number
from cpmodels.runtime.threads import interruptibly
from decomposition import Deadline, Progress, Search, Status
from decomposition.search import FalseBoundError
from instances.errors import InputError
from instances.values import Time, simplest, spell

Plan = TypeVar("Plan")

OWN = "own"  # in a table of masters or subproblems, a part of the user's

FINEST_STEPS = 10**6
MOST_STEPS = 10**12

_SECONDS_FOR_A_SECOND_AIM = 3


@attrs.frozen
class Method:
    """A row of a family's table of methods. `run` takes the run and, for a method that has options, those too.

    `parts` say which rules it handles: those that all of them do. By default that is none.
    Unless it has its `own_start`, a method is handed a plan that needs no search, for its horizon and big-Ms.
    A false bound from a method that has `user_parts` is an error for the user to see, not a solver's failure.
    One that `has_load_rows` takes a `MILP` with that option.
    A `second_aim` takes the run and a deadline after a proof, and may put an equally good plan in place of the best.
    """

    summary: str
    run: Callable[..., None]
    parts: Sequence[Scope] = (Scope("this method"),)
    own_start: bool = False
    user_parts: bool = False
    has_load_rows: bool = False
    second_aim: Callable[..., None] | None = None


@attrs.frozen
class Exportable:
    """A solver's model. Our objective is `factor` times the model's, or over it if it is `reciprocal`."""

    model: Any
    is_milp: bool
    factor: Fraction
    reciprocal: bool = False


@attrs.frozen
class Methods:
    """A family's methods by name; and, where users may bring a master or a subproblem, what runs those.

    `masters` and `subproblems` give the rules that each such part handles, under "own" for a user's. `load` imports
    what the methods would otherwise import as they run, for a caller who times them. `exports` build the models that
    can be written to a file.
    """

    named: Mapping[str, Method]
    with_own_parts: Callable[..., None] | None = None
    masters: Mapping[str, Scope] = attrs.field(factory=dict)
    subproblems: Mapping[str, Scope] = attrs.field(factory=dict)
    load: Callable[[], None] = lambda: None
    exports: Mapping[str, Callable[[Any], Exportable]] = attrs.field(factory=dict)

    def require(self, method: Method, rules: Rules) -> None:
        """Refuse rules that the method does not handle, and say which methods do."""
        require(method.parts, rules, {name: row.parts for name, row in self.named.items()})


def check_solvable(scale: int, total: int) -> None:
    """Refuse times that would overflow a solver, given their common scale and their scaled sum."""
    if scale > FINEST_STEPS:
        raise InputError(
            f"the times are too finely divided for the solver: they need steps of {spell(Fraction(1, scale))}, and the "
            f"finest is 1/{FINEST_STEPS:,}; round them, as in read(..., decimals=3) or --decimals 3"
        )
    if total > MOST_STEPS:
        raise InputError(
            f"the times add up to {total:,} steps, over the solver's limit of {MOST_STEPS:,}; use a larger unit of "
            "time, or round them with decimals= (--decimals)"
        )


class Unproved(NamedTuple, Generic[Plan]):
    """A plan whose value is known only to lie from `least` to `most`. The latter `is_safe` to promise on."""

    plan: Plan
    least: Time
    most: Time
    is_safe: bool


class Run(ABC, Generic[Plan]):
    """Methods work in whole steps and numbered operations. A run judges their plans and translates for the user."""

    def __init__(
        self, scale: int, settings: Settings, deadline: Deadline, on_progress: Callable[[Progress], object] | None
    ) -> None:
        self.scale = scale
        self.settings = settings
        self.failure = ""
        self._whole_call = deadline
        self._given: Plan | None = None
        self.trusts_master = False  # whether its bounds are those of the user's method, or of a master left in the dark
        self._listeners: list[Callable[[Progress], object]] = []
        self._log = PhaseLog()
        if settings.verbose:
            self._listeners.append(self._log.note)
        if on_progress:
            self._listeners.append(on_progress)
        self.search: Search[Plan] = Search(deadline, judge=self.judge, on_progress=self._report, gap=settings.gap)
        self.deadline = self.search.deadline

    def _report(self, progress: Progress) -> None:
        for listener in self._listeners:
            listener(self.user_progress(progress))

    def hide_phases(self) -> None:
        """Keep this run out of the log, because it serves another run and has another goal."""
        if self._log.note in self._listeners:
            self._listeners.remove(self._log.note)

    @property
    def rules(self) -> Rules:
        """All that a method must handle to be right on this run."""
        return frozenset()

    @abstractmethod
    def judge(self, plan: Plan) -> Time | None:
        """The exact value to minimise, in steps, by code that uses no solver; `None` if the plan misses the goal."""

    def exact_value(self, plan: Plan) -> Time | None:
        """Like `judge`, but with no shortcut for a plan that is not the best."""
        return self.judge(plan)

    def goal_met(self, goal: Goal) -> Goal:
        """Return the goal as the result is to have it."""
        return goal

    @abstractmethod
    def begin(self) -> None:
        """Note a first bound, or that the problem plainly has no plan."""

    @abstractmethod
    def first_plans(self) -> Iterable[Plan]:
        """Plans that need no search."""

    @abstractmethod
    def export(self, plan: Plan) -> object:
        """The plan as users see it."""

    @abstractmethod
    def adopt(self, plan: object) -> Plan:
        """A user's plan, checked, as methods see it."""

    def adopt_start(self, plan: object) -> Plan:
        """The plan to start from. A family may take one that was made for a slightly different problem."""
        return self.adopt(plan)

    def changes(self, start: object, promises: Mapping[str, Time] | None) -> Changes | None:
        """How the best plan differs from the start, which made these `promises`; for a family that can tell."""
        return None

    @property
    def settled(self) -> bool:
        """Whether there is a proof, of the best plan or that there is none."""
        return self.search.status in (Status.OPTIMAL, Status.INFEASIBLE)

    def carry_out(self, method: Method, start: object = None, bound: Time | None = None) -> bool:
        """Run the method from a user's plan and a proved bound, if any. Returns whether Ctrl-C ended it."""
        try:
            self.begin()
            if not self.settled:
                self._offer_first_plans(method, start)
                if bound is not None:
                    self.search.raise_bound(simplest(bound * self.scale))
            if not self.settled and self._search_with(method):
                return True
            if self.search.plan is self._given:  # a plan of the user's is not changed for nothing
                return False
            return self._serve_second_aim(method)
        except KeyboardInterrupt:
            if self.search.plan is None:
                raise
            return True
        finally:
            self.search.close()

    def _serve_second_aim(self, method: Method) -> bool:
        """Use a little of the time that a proof has left. Return whether Ctrl-C ended that."""
        deadline = self._whole_call.within(_SECONDS_FOR_A_SECOND_AIM)
        if method.second_aim is None or self.search.status != Status.OPTIMAL or deadline.expired:
            return False
        return interruptibly(partial(method.second_aim, self, deadline), deadline)

    def _offer_first_plans(self, method: Method, start: object) -> None:
        given = []
        if start is not None:
            self._given = self.adopt_start(start)
            given.append(self._given)
        dispatched = []
        if not method.own_start:
            dispatched = list(self.first_plans())
        for name, plans in (("the plan that was given", given), ("dispatching", dispatched)):
            with named_phase(name):
                for plan in plans:
                    self.search.offer(plan)

    def _search_with(self, method: Method) -> bool:
        first_bound = self.search.bound
        try:
            return interruptibly(lambda: method.run(self), self.deadline)
        except SolverError as error:
            self.failure = str(error)
        except FalseBoundError:
            if method.user_parts:
                raise
            claimed = number(self.user_value(self.search.bound))
            self.failure = f"the solver claimed a bound of {claimed}, which a plan beats; its bounds are set aside"
            self.search.close()
            self.search._retract(first_bound)
        warnings.warn(f"the search ended early: {self.failure}", RuntimeWarning, stacklevel=2)
        return False

    def user_value(self, value: Time | None) -> Time | None:
        return None if value is None else simplest(Fraction(value, self.scale))

    def best_unproved(self) -> Unproved[Plan] | None:
        """The best plan that could not be judged in time, for a family that can tell."""
        return None

    def reported_objective(self) -> Time | None:
        """The best plan's objective as the user is told it."""
        return self.user_value(self.search.objective)

    def user_progress(self, progress: Progress) -> Progress:
        return Progress(progress.seconds, self.user_value(progress.objective), self.user_value(progress.bound))

    def user_scenario(self, scenario: object) -> tuple[str, ...]:
        """The late operations of a scenario or a cut, by name. What the user's own method has added is spelt out."""
        if isinstance(scenario, tuple | list) and all(isinstance(name, str) for name in scenario):
            return tuple(scenario)
        return (repr(scenario),)
