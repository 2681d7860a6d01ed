"""What a replan, a quote and a what-if all begin with."""

import copy
import datetime
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import TypeVar

import attrs

from cpmodels.core.goal import KEPT
from cpmodels.core.replanned import Breakdown, Memo
from cpmodels.delays.distributions import Delays
from cpmodels.planning.advancing import progress_of
from cpmodels.planning.amendments import Amendments, lots_for, rework_for
from cpmodels.planning.morning import Morning, Outcome
from cpmodels.planning.remainder.progress import Progress as Bookings
from cpmodels.planning.remainder.rest import Rest
from cpmodels.planning.request import Request, as_before, now_in
from cpmodels.planning.yesterday import Old, given_dates, old_of
from cpmodels.result import REPLAN, Result
from cpmodels.runtime.threads import sheltered
from cpmodels.solving import checked_seconds, checked_settings
from decomposition import Deadline, Progress, Status
from instances import values
from instances.calendars import Stretch
from instances.capacity import owners_in, with_downtime
from instances.dates import in_units
from instances.errors import InputError, quoted
from instances.formats.reading import Notes, Options
from instances.problem import clock_of
from instances.shop import JobShop
from instances.values import Time

Answer = TypeVar("Answer")

_TIMES_AS_LONG_TO_FINISH = 0.5  # as it took to begin
_SHARE_TO_JUDGE = 0.15  # of the time, for one plan at a chance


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
        found = old_of(old, shop)
        memo = found.plan.memo
        breakdowns = _all_breakdowns(shop, memo.breakdowns, request.breakdowns)
        for breakdown in breakdowns:
            shop = with_downtime(shop, breakdown.name, (breakdown.start, breakdown.end))
        seconds_to_judge = _SHARE_TO_JUDGE * request.time_limit / shops
        goal = found.yesterday.goal.within(seconds_to_judge, len(shop.operations))
        request = as_before(request, shop, found, notes)
        self.yesterday = found.yesterday._replace(breakdowns=breakdowns, goal=goal, reading=request.reading or {})
        self._freeze = _length(request.freeze, shop, "freeze")
        self.now = now_in(request, shop, memo)
        bookings = request.progress
        options = request.options
        if bookings is None:
            bookings = self._progress_without_news(found)
            options = Options()
        self._progress_in = partial(
            progress_of, now=self.now, bookings=bookings, old=found.plan, options=options, notes=notes
        )
        self._progress = self._amended(shop, request, memo)
        self._doubt_missing_quotes(memo)
        self.rest = Rest(self._progress, self.yesterday.goal)

    def _amended(self, book: JobShop, request: Request, memo: Memo) -> Bookings:
        """Return the progress in the book with all lots and rework, old and new, and note the dates that they have."""
        amendments = Amendments(memo.lots, memo.reworks).still_in(book)
        for lot in memo.lots:
            if lot not in amendments.lots and lot.name in memo.promises:
                text = f"{lot.name} is no longer planned, since the book has no quantity of {lot.order} any more"
                self._notes.doubt(lot.name, text)
        progress = self._progress_in(amendments.applied_to(book))
        lots = lots_for(progress, values.names(request.make_up, "make_up"))
        if not isinstance(request.rework, Mapping | None):
            raise InputError(f"rework must map steps to their extra times, not be {quoted(request.rework)}")
        reworks = [
            rework_for(progress, values.name(step, "a step to rework"), _length(time, book, f"the rework of {step}"))
            for step, time in (request.rework or {}).items()
        ]
        if lots or reworks:
            amendments = Amendments((*amendments.lots, *lots), (*amendments.reworks, *reworks))
            progress = self._progress_in(amendments.applied_to(book))
        given = {**self.yesterday.given, **given_dates(progress.shop, None)}
        given |= {lot.name: given[lot.order] for lot in lots if lot.order in given}
        given |= given_dates(progress.shop, request.given)
        self.yesterday = self.yesterday._replace(given=given, amendments=amendments)
        return progress

    def _doubt_missing_quotes(self, memo: Memo) -> None:
        shop = self._progress.shop
        for order in sorted(set(memo.accepted).difference(job.name for job in shop.jobs)):
            date = clock_of(shop).shown(memo.given[order])
            self._notes.doubt(
                f"quote for {order}",
                f"the quote for {order} was accepted, but the book has no such order, so nothing is planned for it; "
                f"add it, or if it has another name, give that its date: --given 'NAME={date}'",
            )

    def with_absences(self, absences: Iterable[tuple[str, Stretch]]) -> "Day":
        """Return the day on which these people are away as well, so that others may take over their work under way."""
        shop = self._progress.shop
        for name, stretch in absences:
            shop = with_downtime(shop, name, stretch)
        day = copy.copy(self)
        day._progress = self._progress_in(shop)
        day.rest = Rest(day._progress, self.yesterday.goal)
        return day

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
        if any(morning.replanner.was_starved for morning in mornings):
            self.tell_that_time_was_up()

    def tell_that_time_was_up(self) -> None:
        if not self.deadline.cancelled:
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
