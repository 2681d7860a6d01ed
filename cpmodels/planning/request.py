"""What a replan, a quote or a what-if is asked, and what the old plan fills in where the user says nothing."""

import datetime
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TypeAlias, cast

import attrs

from cpmodels.core.replanned import Breakdown, Memo
from cpmodels.planning.advancing import log_of, time_of
from cpmodels.planning.remainder.progress import running_count
from cpmodels.planning.yesterday import Old
from instances import values
from instances.errors import InputError
from instances.formats import files
from instances.formats.reading import Notes, Options
from instances.formats.tables.progress import for_a_second_file
from instances.problem import clock_of
from instances.shop import JobShop
from instances.values import Number, Time

Moment: TypeAlias = Number | datetime.date

PROGRESS = "progress"  # in what a plan remembers of its reading, the file of the bookings
FOUND_PROGRESS = "the progress is that in "


@attrs.frozen(kw_only=True)
class Request:
    """The arguments that the three have in common, as the user gave them.

    Attributes:
        breakdowns: downtime that is not in the book. The new plan passes it on.
        options: how to read the progress.
        looks_for_news: whether a missing progress is sought in the old plan's workbook, and in its own progress file.
        reading: what the new plan is to remember of how a command has read its files.
    """

    now: Moment | None = None
    progress: object = None
    freeze: Number | datetime.timedelta = 0
    given: Mapping[str, Moment] | None = None
    breakdowns: Sequence[Breakdown] = ()
    make_up: str | Iterable[str] = ()
    rework: Mapping[str, Number | datetime.timedelta] | None = None
    reading: Mapping[str, object] | None = None
    looks_for_news: bool = True
    time_limit: float = 60
    workers: int | None = None
    seed: int = 0
    options: Options = attrs.field(factory=Options)


def _remembered(options: Options, reading: dict[str, object]) -> Options:
    """Return the options for the progress, with those that a plan's `reading` has. That gets the new ones in turn."""
    before = values.names(reading.get("column", ()), "the columns")
    columns = {theirs: ours for theirs, _, ours in (pair.rpartition("=") for pair in before)} | options.columns
    if columns:
        reading["column"] = [f"{theirs}={ours}" for theirs, ours in columns.items()]
    if options.day_first is not None:
        reading["day_first"] = options.day_first
    both = Options(columns=columns, day_first=cast(bool | None, reading.get("day_first")), shares_columns=bool(before))
    return attrs.evolve(both, columns=for_a_second_file(both).columns | options.columns)


def _has_news(shop: JobShop, request: Request, memo: Memo) -> bool:
    """Return whether the request's progress has bookings that the old plan has not seen."""
    log = log_of(shop, request.progress, request.options, Notes())
    is_later = any(max(row.start or 0, row.end or 0) > memo.now for row in log.bookings)
    return is_later or running_count(log.bookings) != memo.count


def _places_for_news(old: Old) -> Iterator[object]:
    """Yield the old plan's own workbook, and the file of bookings from which that plan was made."""
    if isinstance(old.progress, str | os.PathLike) and files.suffix(old.progress) not in ("csv", "tsv"):
        yield old.progress
    path = old.plan.memo.reading.get(PROGRESS)
    if isinstance(path, str) and Path(path).is_file():
        yield path


def as_before(request: Request, shop: JobShop, old: Old, notes: Notes) -> Request:
    """Return the request with the old plan's way of reading progress, and with all that the new plan is to remember."""
    memo = old.plan.memo
    reading = dict(memo.reading if request.reading is None else request.reading)
    if request.reading is None:
        request = attrs.evolve(request, options=_remembered(request.options, reading))
    if request.progress is None and request.looks_for_news:
        tries = (attrs.evolve(request, progress=path) for path in _places_for_news(old))
        request = next((one for one in tries if _has_news(shop, one, memo)), request)
        last_file = memo.reading.get(PROGRESS)
        is_later = request.now is not None and time_of(request.now, shop, "now") > memo.now
        if request.progress is None and is_later and last_file in _places_for_news(old):
            request = attrs.evolve(request, progress=last_file)  # nothing has been booked since
        if request.progress is not None:
            notes.note(f"{FOUND_PROGRESS}{request.progress}")
    if request.progress is None:
        reading |= {key: value for key, value in memo.reading.items() if key == PROGRESS}
    elif isinstance(request.progress, str | os.PathLike) and request.progress != old.progress:
        reading[PROGRESS] = os.fspath(request.progress)
    else:
        reading.pop(PROGRESS, None)
    return attrs.evolve(request, reading=reading)


def now_in(request: Request, shop: JobShop, memo: Memo) -> Time:
    """Return the user's time. With none, it is the time of day if there are new bookings, or else the old plan's."""
    now = request.now
    if now is None and request.progress is not None:
        made_at = clock_of(shop).date(memo.now)
        time_of_day = datetime.datetime.now()
        if made_at and made_at <= time_of_day and (not memo.now or _has_news(shop, request, memo)):
            now = time_of_day
        elif not memo.now:
            why = "the plan begins after today" if made_at else "the shop has no dates"
            raise InputError(f"progress needs its time, since {why}: give now= (--now)")
    time = memo.now if now is None else time_of(now, shop, "now")
    if time < memo.now:
        raise InputError(f"now is {clock_of(shop).shown(time)}, which is before the old plan was made")
    return time
