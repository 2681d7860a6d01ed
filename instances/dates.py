"""Times as dates, for a shop that says when time 0 is and in what unit it counts."""

import datetime
from fractions import Fraction

from instances.errors import InputError, one_of, quoted
from instances.values import Time, simplest

SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86400}

_MICROSECOND = datetime.timedelta(microseconds=1)


def checked_unit(value: str | None) -> str | None:
    return None if value is None else one_of(value, SECONDS, "unit")


def checked_start(value: datetime.date | str | None) -> datetime.datetime | None:
    """A local date and time. A bare date is its midnight."""
    if value is None:
        return None
    try:
        start = datetime.datetime.fromisoformat(
            value.isoformat() if isinstance(value, datetime.date) else value.strip()
        )
    except (AttributeError, TypeError, ValueError):
        raise InputError(f'the start must be a date such as "2027-01-04T06:00", not {quoted(value)}') from None
    if start.tzinfo is not None:
        raise InputError(f"the start is local time, and takes no time zone: {value}")
    return start


def spell_date(date: datetime.datetime) -> str:
    """ISO 8601, without seconds where there are none."""
    return date.isoformat(timespec="auto" if date.second or date.microsecond else "minutes")


def in_units(span: datetime.timedelta, unit: str) -> Time:
    return simplest(Fraction(span // _MICROSECOND, 10**6 * SECONDS[unit]))


def date_of(time: Time, start: datetime.datetime, unit: str) -> datetime.datetime | None:
    """`None` beyond the years that a date can have."""
    try:
        return start + round(time * SECONDS[unit] * 10**6) * _MICROSECOND
    except OverflowError:
        return None
