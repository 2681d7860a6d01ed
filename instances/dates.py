"""Times as dates, for a shop that says when time 0 is and in what unit it counts."""

import datetime
import math
import re
from fractions import Fraction

import attrs

from instances.errors import InputError, one_of, quoted
from instances.values import Time, spell

SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86400}

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")

_SHOWN = re.compile(
    rf"((?P<weekday>{'|'.join(WEEKDAYS)})[a-z]*[., ]+)?(?P<date>.*?)(?P<midnight>[ T]24:00(:00)?)?", re.IGNORECASE
)
_DOTTED_TIME = re.compile(r"(?<=[ T])\d{1,2}[.,]\d\d(\.\d\d)?(?= ?(?:[ap]\.?m\.?)?$|[Z+-])", re.IGNORECASE)
_MICROSECOND = datetime.timedelta(microseconds=1)


def checked_unit(value: str | None) -> str | None:
    return None if value is None else one_of(value, SECONDS, "unit")


def with_colons(text: str) -> str:
    """Return a date whose time is written as 14.45 with 14:45, which no parser takes for a fraction."""
    return _DOTTED_TIME.sub(lambda time: re.sub("[.,]", ":", time[0]), text)


def iso_date(text: str) -> datetime.datetime | None:
    """Return a date in ISO 8601, or `None`. As `Clock.shown` writes them, it may follow its weekday or be at 24:00."""
    parts = _SHOWN.fullmatch(with_colons(text.strip()))
    if parts is None:
        return None
    try:
        date = datetime.datetime.fromisoformat(parts["date"])
        end_of_day = date + datetime.timedelta(days=1) if parts["midnight"] else None
    except (ValueError, OverflowError):
        return None
    if parts["weekday"] and parts["weekday"].title() != WEEKDAYS[date.weekday()]:
        raise InputError(f"{quoted(text)} is no date, since {date:%Y-%m-%d} is a {WEEKDAYS[date.weekday()]}")
    return end_of_day or date


def checked_start(value: datetime.date | str | None) -> datetime.datetime | None:
    """A local date and time. A bare date is its midnight."""
    if value is None:
        return None
    start = None
    if isinstance(value, datetime.date | str):
        start = iso_date(value if isinstance(value, str) else value.isoformat())
    if start is None:
        raise InputError(f'the start must be a date such as "2027-01-04T06:00", not {quoted(value)}')
    if start.tzinfo is not None:
        raise InputError(f"the start is local time, and takes no time zone: {value}")
    return start


def spell_date(date: datetime.datetime) -> str:
    """ISO 8601, without seconds where there are none."""
    return date.isoformat(timespec="auto" if date.second or date.microsecond else "minutes")


def in_units(span: datetime.timedelta, unit: str) -> Time:
    microseconds = span // _MICROSECOND
    whole, rest = divmod(microseconds, 10**6 * SECONDS[unit])
    if not rest:
        return whole
    return Fraction(microseconds, 10**6 * SECONDS[unit])


@attrs.frozen
class Clock:
    """What a shop's times mean. They are dates only if both the `start` and the `unit` are known."""

    start: datetime.datetime | None = None
    unit: str | None = None

    def date(self, time: Time) -> datetime.datetime | None:
        """`None` also beyond the years that a date can have."""
        if self.start is None or self.unit is None:
            return None
        try:
            return self.start + round(time * SECONDS[self.unit] * 10**6) * _MICROSECOND
        except OverflowError:
            return None

    def time(self, date: datetime.datetime) -> Time:
        if self.start is None or self.unit is None:
            raise InputError(f"{spell_date(date)} is a date, but the shop has no start and unit; give a number")
        return in_units(date - self.start, self.unit)

    def shown(self, time: Time) -> str:
        """As a date for people, never earlier than it is; or else as a number."""
        if (date := self.date(time)) is None or date.year == datetime.MAXYEAR:
            return spell(time)
        if self.unit != "s":
            date += (datetime.datetime.min - date) % datetime.timedelta(minutes=1)
        if time > 0 and date.time() == datetime.time():  # a due date is the end of its day
            day = date - datetime.timedelta(days=1)
            return f"{WEEKDAYS[day.weekday()]} {day.date().isoformat()} 24:00"
        return f"{WEEKDAYS[date.weekday()]} {spell_date(date).replace('T', ' ')}"

    def length_in_words(self, length: Time) -> str:
        """Return a length of time such as "2 d 3 h 5 min", to the nearest minute. Without a unit it is a number."""
        if self.unit is None or length * SECONDS[self.unit] < SECONDS["min"]:
            return f"{float(length):.6g} {self.unit or ''}".strip()
        hours, minutes = divmod(round(length * Fraction(SECONDS[self.unit], SECONDS["min"])), 60)
        days, hours = divmod(hours, 24)
        return " ".join(f"{amount} {unit}" for amount, unit in ((days, "d"), (hours, "h"), (minutes, "min")) if amount)

    def with_unit(self, text: str) -> str:
        return f"{text} ({self.unit})" if self.unit else text

    def round_dates(self, until: float) -> dict[Time, str]:
        """For an axis: up to about ten round moments with their labels; none without dates."""
        if self.start is None or self.unit is None or (end := self.date(Fraction(until))) is None:
            return {}
        hours = (end - self.start) / datetime.timedelta(hours=1)
        step = next((step for step in (1, 2, 4, 6, 12) if hours <= 10 * step), 24 * math.ceil(hours / 240))
        midnight = datetime.datetime.combine(self.start, datetime.time())
        moments = (midnight + datetime.timedelta(hours=hour) for hour in range(0, int(hours) + 25, step))
        pattern = "%a %d %b" if step >= 24 else "%H:%M\n%a %d %b"
        ticks = {
            in_units(at - self.start, self.unit): at.strftime(pattern) for at in moments if self.start <= at <= end
        }
        return ticks if len(ticks) > 1 else {}
