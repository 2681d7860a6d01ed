"""Times as a workbook's cells."""

import datetime
from fractions import Fraction

from instances.dates import SECONDS, Clock
from instances.values import Time

_FIRST_YEAR = 1901  # that a spreadsheet shows rightly


def as_number(time: Time | None) -> float | None:
    """Return a time that a spreadsheet can sort and add, to two decimals."""
    if time is None or isinstance(time, int):
        return time
    return round(float(time), 2)


def _date(time: Time, clock: Clock) -> datetime.datetime | None:
    """Return the time as a date, if the clock has dates and a spreadsheet can show this one."""
    date = clock.date(time)
    if date and _FIRST_YEAR <= date.year < datetime.MAXYEAR:
        return date
    return None


def _is_midnight(date: datetime.datetime) -> bool:
    return date.time() == datetime.time()


def moment(time: Time | None, clock: Clock) -> object:
    """Return a date to the minute, and never earlier than the time; or else the number."""
    if time is None:
        return None
    date = _date(time, clock)
    if date is None:
        return time if isinstance(time, int) else float(time)
    precision = datetime.timedelta(seconds=1 if clock.unit == "s" else 60)
    date += (datetime.datetime.min - date) % precision  # which rounds it up
    if _is_midnight(date):  # a cell cannot tell midnight from a bare day, which may mean its end
        return clock.shown(time)
    return date


def to_the_minute_before(time: Time, clock: Clock) -> Time:
    """Return the time rounded down to a minute, if the clock shows it as a date to the minute."""
    if clock.date(0) and clock.unit and clock.unit != "s":
        return time - time % Fraction(SECONDS["min"], SECONDS[clock.unit])
    return time


def moment_before(time: Time, clock: Clock) -> object:
    """Return a date to the minute, and never later than the time."""
    return moment(to_the_minute_before(time, clock), clock)


def due_date(time: Time | None, clock: Clock) -> object:
    """Return a due date as it was typed: one at the end of a day is that bare day."""
    date = None if time is None else _date(time, clock)
    if date and _is_midnight(date):
        return date.date() - datetime.timedelta(days=1)
    return moment(time, clock)


def exact_moment(time: Time | None, clock: Clock) -> object:
    """Return a cell that reads back as just this time: a date if it is a whole minute, and else the number."""
    if time is None or clock.unit is None or _date(time, clock) is None:
        return time
    is_whole_minute = time * SECONDS[clock.unit] % 60 == 0
    return moment(time, clock) if is_whole_minute else time
