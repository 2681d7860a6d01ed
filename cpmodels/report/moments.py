"""Times as a workbook's cells."""

import datetime

from instances.dates import SECONDS, Clock
from instances.values import Time

_FIRST_YEAR = 1901  # that a spreadsheet shows rightly


def as_number(time: Time | None) -> float | None:
    """Return a time that a spreadsheet can sort and add, to two decimals."""
    if time is None or isinstance(time, int):
        return time
    return round(float(time), 2)


def _date(time: Time, clock: Clock) -> datetime.datetime | None:
    date = clock.date(time)
    return date if date and _FIRST_YEAR <= date.year < datetime.MAXYEAR else None


def moment(time: Time | None, clock: Clock) -> object:
    """Return a date to the minute, and never earlier than the time; or else the number."""
    if time is None:
        return None
    date = _date(time, clock)
    if date is None:
        return time if isinstance(time, int) else float(time)
    date += (datetime.datetime.min - date) % datetime.timedelta(seconds=1 if clock.unit == "s" else 60)
    if date.time() == datetime.time():  # a cell cannot tell midnight from a bare day, which may mean its end
        return clock.shown(time)
    return date


def due_date(time: Time | None, clock: Clock) -> object:
    """Return a due date as it was typed: one at the end of a day is that bare day."""
    date = None if time is None else _date(time, clock)
    if date and date.time() == datetime.time():
        return date.date() - datetime.timedelta(days=1)
    return moment(time, clock)


def exact_moment(time: Time | None, clock: Clock) -> object:
    """Return a cell that reads back as just this time: a date if it is a whole minute, and else the number."""
    if time is None or clock.unit is None or _date(time, clock) is None or time * SECONDS[clock.unit] % 60:
        return time
    return moment(time, clock)
