"""What a replan, a quote and a what-if all begin with."""

import datetime
from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias, TypeVar

import attrs

from cpmodels.core.goal import KEPT
from cpmodels.core.replanned import Breakdown, Memo
from cpmodels.delays.distributions import Delays
from cpmodels.planning.advancing import log_of, progress_of, time_of
from cpmodels.planning.morning import Morning, Outcome
from cpmodels.planning.remainder.progress import running_count
from cpmodels.planning.remainder.rest import Rest
from cpmodels.planning.yesterday import Old, old_of
from cpmodels.result import REPLAN, Result
from cpmodels.runtime.threads import sheltered
from cpmodels.solving import checked_seconds, checked_settings
from decomposition import Deadline, Progress, Status
from instances import values
from instances.capacity import owners_in, with_downtime
from instances.dates import in_units
from instances.errors import InputError
from instances.formats.reading import Notes, Options
from instances.problem import clock_of
from instances.shop import JobShop
from instances.values import Number, Time

Moment: TypeAlias = Number | datetime.date
Answer = TypeVar("Answer")

_TIMES_AS_LONG_TO_FINISH = 0.5  # as it took to begin
_SHARE_TO_JUDGE = 0.15  # of the time, for one plan at a chance


@attrs.frozen(kw_only=True)
class Request:
    """The arguments that the three have in common, as the user gave them.

    Attributes:
        breakdowns: downtime that is not in the book. The new plan passes it on.
        options: how to read the progress.
    """

    now: Moment | None = None
    progress: object = None
    freeze: Number | datetime.timedelta = 0
    given: Mapping[str, Moment] | None = None
    breakdowns: Sequence[Breakdown] = ()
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


def _all_breakdowns(shop: JobShop, earlier: Sequence[Breakdown], new: Sequence[Breakdown]) -> tuple[Breakdown, ...]:
    """Return the old plan's breakdowns and the new ones. A new one corrects any earlier one that it overlaps."""

    def is_corrected(old: Breakdown) -> bool:
        return any(one.name == old.name and one.start < old.end and old.start < one.end for one in new)

    owners = owners_in(shop)
    return (*(old for old in earlier if old.name in owners and not is_corrected(old)), *new)


class Day:
    """Today's book after the old plan and the progress so far.

    Attributes:
        deadline: that of the whole call.
        rest: the work that is left.
        now: without one from the user, that of the old plan; or the time of day, if there are newer bookings.
    """

    def __init__(self, shop: JobShop, old: object, request: Request, notes: Notes, *, shops: int = 1) -> None:
        """The time must do for so many `shops`, each with plans of its own."""
        self.deadline = Deadline(checked_seconds(request.time_limit))
        self._settings = checked_settings(request.workers, request.seed)
        self._notes = notes
        found = old_of(old, shop, request.given)
        breakdowns = _all_breakdowns(shop, found.plan.memo.breakdowns, request.breakdowns)
        for breakdown in breakdowns:
            shop = with_downtime(shop, breakdown.name, (breakdown.start, breakdown.end))
        seconds_to_judge = _SHARE_TO_JUDGE * request.time_limit / shops
        goal = found.yesterday.goal.within(seconds_to_judge, len(shop.operations))
        self.yesterday = found.yesterday._replace(breakdowns=breakdowns, goal=goal)
        self._freeze = _length(request.freeze, shop, "freeze")
        now = request.now
        progress = request.progress
        if now is None and progress is not None:
            now = self._time_of_day(shop, request, found.plan.memo)
        if now is None and progress is not None and not self.yesterday.now:
            raise InputError("progress needs its time: give now= (--now)")
        self.now = self.yesterday.now if now is None else time_of(now, shop, "now")
        if self.now < self.yesterday.now:
            raise InputError(f"now is {clock_of(shop).shown(self.now)}, which is before the old plan was made")
        options = request.options
        if progress is None:
            progress = self._progress_without_news(found)
            options = Options()
        self._progress = progress_of(shop, self.now, progress, found.plan, options, notes)
        self.rest = Rest(self._progress, self.yesterday.goal)

    def _time_of_day(self, shop: JobShop, request: Request, memo: Memo) -> datetime.datetime | None:
        """Return what the clock says, if the shop has dates and something was booked since the old plan."""
        made_at = clock_of(shop).date(self.yesterday.now)
        reading = datetime.datetime.now()
        if made_at is None or reading < made_at:
            return None
        log = log_of(shop, request.progress, request.options, Notes())
        has_news = any(max(row.start or 0, row.end or 0) > self.yesterday.now for row in log.bookings)
        if self.yesterday.now and not has_news and running_count(log.bookings) == memo.count:
            return None
        return reading

    def _progress_without_news(self, old: Old) -> object:
        """Return the bookings where the user gives none. Those of the old plan serve only at its own time."""
        has_begun = bool(old.plan.memo.last_work)
        if self.now == self.yesterday.now:
            return old.progress if has_begun else ()
        if has_begun:
            raise InputError(
                "the old plan is for the work that was left; give progress= (--progress) with all bookings"
            )
        if any(span.start < self.now for span in old.plan.work.values()):
            self._notes.doubt("no progress", "no progress= (--progress) is given, so no work is taken to have begun")
        return ()

    def tell_if_starved(self, *mornings: Morning) -> None:
        """Warn if a search had no time at all, so that its answer says nothing."""
        if any(morning.replanner.was_starved for morning in mornings) and not self.deadline.cancelled:
            self._notes.doubt(
                "starved",
                "the time was up before all searches had run, so better plans may have been missed; "
                "give a longer time_limit= (--time-limit)",
            )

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

    def interruptibly(self, work: Callable[[], Answer]) -> Answer:
        """Return what the work has found when it ends. Ctrl-C ends its searches, as the time limit would."""
        return sheltered(work, self.deadline)

    def result(self, outcome: Outcome) -> Result:
        return Result(
            status=Status.FEASIBLE,
            objective=outcome.objective,
            bound=None,
            plan=outcome.plan,
            method=REPLAN,
            runtime=self.deadline.elapsed,
            history=(Progress(self.deadline.elapsed, outcome.objective, None),),
            interrupted=self.deadline.cancelled,
            changes=outcome.changes,
            problem=outcome.shop,
            replanned=outcome.replanned,
            **{name: getattr(outcome.goal, name) for name in KEPT},
        )
