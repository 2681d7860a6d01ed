"""What a replan, a quote and a what-if all begin with."""

import datetime
from collections.abc import Container, Mapping
from typing import TypeAlias

import attrs

from cpmodels.core.delays import Delays
from cpmodels.core.goal import KEPT
from cpmodels.jobshop.advancing import progress_of, time_of
from cpmodels.jobshop.morning import Morning, Outcome, rest_of
from cpmodels.planning.yesterday import old_of
from cpmodels.result import REPLAN, Result
from cpmodels.solving import checked_seconds, checked_settings
from decomposition import Deadline, Progress, Status
from instances import values
from instances.dates import in_units
from instances.errors import InputError
from instances.formats.reading import Notes, Options
from instances.problem import clock_of
from instances.shop import JobShop
from instances.values import Number, Time

Moment: TypeAlias = Number | datetime.date

_TIMES_AS_LONG_TO_FINISH = 0.5  # as it took to begin


@attrs.frozen(kw_only=True)
class Request:
    """The arguments that the three have in common, as the user gave them. The `options` are for the progress."""

    now: Moment | None = None
    progress: object = None
    freeze: Number | datetime.timedelta = 0
    given: Mapping[str, Moment] | None = None
    time_limit: float = 60
    workers: int | None = None
    seed: int = 0
    options: Options = attrs.field(factory=Options)


def _length(given: object, shop: JobShop, what: str) -> Time:
    if not isinstance(given, datetime.timedelta):
        return values.length(given, what)
    if shop.unit is None:
        raise InputError(f"{what} is a timedelta, but the shop has no unit; give a number")
    return values.length(in_units(given, shop.unit), what)


class Day:
    """Today's book after the old plan and the progress so far.

    Attributes:
        deadline: that of the whole call.
        rest: the work that is left.
        now: without one from the user, that of the old plan.
    """

    def __init__(self, shop: JobShop, old: object, request: Request, notes: Notes) -> None:
        self.deadline = Deadline(checked_seconds(request.time_limit))
        self._settings = checked_settings(request.workers, request.seed)
        self._notes = notes
        plan, self.yesterday = old_of(old, shop, request.given)
        self._freeze = _length(request.freeze, shop, "freeze")
        now = request.now
        progress = request.progress
        if now is None and progress is not None and not self.yesterday.now:
            raise InputError("progress needs its time: give now= (--now)")
        self.now = self.yesterday.now if now is None else time_of(now, shop, "now")
        if self.now < self.yesterday.now:
            raise InputError(f"now is {clock_of(shop).shown(self.now)}, which is before the old plan was made")
        if progress is None and self.yesterday.now and self._has_begun(shop, plan.holders):
            raise InputError(
                "the old plan is for the work that was left; give progress= (--progress) with all bookings"
            )
        self._progress = progress_of(shop, self.now, progress, plan, request.options, notes)
        self.rest = rest_of(self._progress, self.yesterday.goal)

    def _has_begun(self, shop: JobShop, planned: Container[str]) -> bool:
        """Return whether the book has work of an order with a date that the old plan no longer had."""
        dated = [job for job in shop.jobs if job.name in self.yesterday.given and job.given is None]
        return any(step.name not in planned for job in dated for step in job.operations)

    def morning(self, changed: JobShop | None = None, delays: Delays | None = None) -> Morning:
        """Return the plans for the work that is left, or for that work in a `changed` shop with other `delays`."""
        yesterday = self.yesterday
        if delays:
            yesterday = yesterday._replace(goal=attrs.evolve(yesterday.goal, delays=delays))
        morning = Morning(
            self._progress, self.rest, yesterday, self._freeze, self._settings, self.deadline, shop=changed
        )
        self._progress.doubts.tell(self._notes)
        return morning

    def for_searching(self, results: int = 1) -> Deadline:
        """Return the time that is left, less what it will take to judge the last plans and to report so many."""
        to_finish = results * _TIMES_AS_LONG_TO_FINISH * self.deadline.elapsed
        return self.deadline.within(max(0, self.deadline.remaining - min(to_finish, self.deadline.remaining / 2)))

    def result(self, outcome: Outcome) -> Result:
        return Result(
            status=Status.FEASIBLE,
            objective=outcome.objective,
            bound=None,
            plan=outcome.plan,
            method=REPLAN,
            runtime=self.deadline.elapsed,
            history=(Progress(self.deadline.elapsed, outcome.objective, None),),
            changes=outcome.changes,
            problem=outcome.shop,
            replanned=outcome.replanned,
            **{name: getattr(outcome.goal, name) for name in KEPT},
        )
