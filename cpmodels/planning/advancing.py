"""`advance`: the shop that is left, some way into a plan."""

import datetime
import os
from collections.abc import Mapping

from cpmodels.core.goal import Goal
from cpmodels.planning.remainder.old_plan import NO_PLAN, OldPlan
from cpmodels.planning.remainder.progress import Doubts, Progress
from cpmodels.planning.remainder.rest import Rest
from instances import dates, values
from instances.errors import InputError, place, quoted
from instances.formats import saved_mapping
from instances.formats.files import FilePath
from instances.formats.reading import Notes, Options
from instances.formats.tables import progress as progress_table
from instances.problem import clock_of
from instances.shop import JobShop
from instances.values import Number, Time


def time_of(given: object, shop: JobShop, what: str) -> Time:
    """Return a user's time on the shop's clock. It may be a number or a date, or the text of either.

    A date with a fraction of a second is a clock's reading, and is rounded up to the shop's unit or to the minute.
    """
    if isinstance(given, datetime.date) or (isinstance(given, str) and not values.NUMBER.fullmatch(given.strip())):
        with place(what):
            date = dates.checked_start(given)
            assert date is not None  # only `None` gives that
            if date.microsecond:
                step = datetime.timedelta(seconds=1 if shop.unit == "s" else 60)
                date += (datetime.datetime.min - date) % step
            given = clock_of(shop).time(date)
    return values.length(given, what)


def _name_of(bookings: object) -> str:
    return str(bookings) if isinstance(bookings, str | os.PathLike) else "progress"


def log_of(
    shop: JobShop, bookings: object, options: Options, notes: Notes, now: Time | None = None
) -> progress_table.Log:
    """Return the bookings on the shop's clock."""
    with place(_name_of(bookings)):
        return progress_table.read_log(() if bookings is None else bookings, clock_of(shop), options, notes, now)


def progress_of(shop: JobShop, now: object, bookings: object, old: OldPlan, options: Options, notes: Notes) -> Progress:
    """Return what the bookings say. Its `doubts` are still to be told."""
    if not isinstance(shop, JobShop):
        raise InputError(f"only a job shop has progress, not {quoted(shop)}")
    time = time_of(now, shop, "now")
    log = log_of(shop, bookings, options, notes, time)
    with place(_name_of(bookings)):
        return Progress(shop, time, log, old, Doubts())


def remainder(shop: JobShop, now: object, bookings: object, options: Options, notes: Notes) -> JobShop:
    """Do what `advance` does, with checked options. The caller passes on the `notes`."""
    progress = progress_of(shop, now, bookings, NO_PLAN, options, notes)
    rest = Rest(progress, Goal(budget=0))
    if rest.is_empty:
        raise InputError("all work is finished, so no shop is left")
    progress.doubts.tell(notes)
    return rest.shop


def advance(
    shop: JobShop,
    *,
    now: Number | datetime.date,
    progress: object = (),
    columns: Mapping[str, str | None] | None = None,
    sheet: str | None = None,
    day_first: bool | None = None,
    decimal_mark: str | None = None,
    encoding: str | None = None,
    mapping: FilePath | None = None,
) -> JobShop:
    """Return the work that remains of `shop` at `now`, as a new job shop on the same clock.

    Nothing starts before `now`. Finished work is gone, but its waits and its machine's family remain. Work under way
    runs first on its machine, with the nominal time and the deviation that it has left. `replan` does this too, and
    then keeps the dates that were given.

    Args:
        now: a time, or a date if the shop has dates.
        progress: a table of `operation, machine, start, end`, with `end` empty for work under way: a file, a
            DataFrame, or a list of such rows. Work that has not begun is left out of it. Where work under way had a
            choice of people or tools, a fifth column `crew` names those that it holds, in the order of its needs.
        columns, sheet, day_first, decimal_mark, encoding, mapping: how to read that table, as for `read`.
    """
    options = Options(columns=columns, sheet=sheet, day_first=day_first, decimal_mark=decimal_mark, encoding=encoding)
    notes = Notes()
    rest = remainder(shop, now, progress, saved_mapping.applied(mapping, options), notes)
    notes.warn()
    return rest
