"""How people write times, dates and blanks in a cell. These tell what a value is, before any unit is settled."""

import datetime
import re
from fractions import Fraction

from instances.dates import SECONDS, in_units
from instances.formats.tables.grid.grids import Value
from instances.formats.tables.meaning.headings import UNITS
from instances.values import Time, simplest

TIME = r"\d[\d.,:]*(?: ?[a-z]+)?"
NUMBERED = re.compile(r"(.*?)(\d+(?:\.\d+)?)")
SEPARATOR = re.compile(r"\s*[;|,]\s*|\s+or\s+")

# How databases and spreadsheets write a date that is empty.
_NO_DATE = r"(0000-00-00|00[./]00[./]0000|1899-12-30|30\.12\.1899|1900-01-00|00[./]01[./]1900|0?1/0?0/1900)([ T][0:]+)?"
_BLANK = re.compile(rf"[-–—]+|n/?a|none|{_NO_DATE}", re.IGNORECASE)
_DAY_NAMES = (
    "monday montag",
    "tuesday tues dienstag",
    "wednesday mittwoch",
    "thursday thurs donnerstag",
    "friday freitag",
    "saturday samstag",
    "sunday sonntag",
)
_NO_MARK = re.compile(r"|no?|nein|false|none|n/?a|0([.,]0+)?|[-–—]+", re.IGNORECASE)
_TIME = re.compile(TIME)
_NUMBER = re.compile(r"[+-]?[\d.,'’ ]*\d(?:[eE][+-]?\d+)?%?|\d+/\d+")
_TOTAL = re.compile(r"(grand |sub ?)?totals?|sum|summe|gesamt|σ", re.IGNORECASE)
_CLOCK = re.compile(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_AMOUNT = re.compile(r"(\d[\d.,]*) ?([^\W\d_]+)\.? ?")
_DATE = re.compile(r"\d{1,4}([-./])\d{1,2}\1\d{1,4}|[^\W\d]{3}.*\d|\d.*[^\W\d]{3}.*\d|\d{4}年")
_COMPACT_DATE = re.compile(r"20\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(([01]\d|2[0-3])[0-5]\d([0-5]\d)?)?")


def weekday_of(word: str) -> int | None:
    """Return the day that a word in lower case names or begins, with Monday as 0."""
    days = [day for day, names in enumerate(_DAY_NAMES) if any(name.startswith(word) for name in names.split())]
    return days[0] if len(word) > 1 and len(days) == 1 else None


def is_marked(cell: object) -> bool:
    """Return whether a cell has a tick, a level or any other mark that does not say no."""
    return not _NO_MARK.fullmatch(str(cell or "").strip())


def is_blank(value: Value) -> bool:
    """Return whether a cell is empty, or holds a dash or "n/a"."""
    return value is None or (isinstance(value, str) and bool(_BLANK.fullmatch(value)))


def is_zero(value: Value) -> bool:
    return bool(re.fullmatch(r"0+([.,]0*)?", str(value)))


def is_total(value: Value) -> bool:
    return isinstance(value, str) and bool(_TOTAL.fullmatch(value.rstrip(": ")))


def is_number(value: Value) -> bool:
    return bool(_NUMBER.fullmatch(str(value)))


def is_time(value: Value) -> bool:
    """Return whether a cell could be a length of time."""
    return bool(_TIME.fullmatch(str(value))) or clock_seconds(value) is not None


def is_word(value: Value) -> bool:
    """Return whether a cell holds text that is no number, time or date, as a header does."""
    if not isinstance(value, str):
        return False
    return not value[0].isdigit() or not (is_number(value) or is_time(value) or is_date(value))


def amounts_in(text: str) -> list[tuple[str, str]]:
    """Return "1 h 30 min" as [("1", "h"), ("30", "min")], or nothing if it is no such text."""
    if not text[-1:].isalpha() and not text.endswith("."):
        return []
    text = re.sub(r"work(ing)? ?days?$", "d", text.lower())
    parts = _AMOUNT.findall(text.lower())
    amounts = []
    for number, word in parts:
        if word == "m" and len(parts) > 1:  # alone it could be metres or months
            word = "min"
        amounts.append((number, UNITS.get(word, "")))
    if _AMOUNT.sub("", text.lower()) or any(unit not in SECONDS for _, unit in amounts):
        return []
    return amounts


def clock_seconds(value: Value) -> Time | None:
    """Return the seconds of a clock time, or of a span such as 1:30, which is hours and minutes."""
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        return in_units(value, "s")
    parts = _CLOCK.fullmatch(value) if isinstance(value, str) else None
    if parts is None:
        return None
    return simplest(3600 * int(parts[1]) + 60 * int(parts[2]) + Fraction(parts[3] or 0))


def is_date(value: Value) -> bool:
    if isinstance(value, str):
        return not value.isdigit() and bool(_DATE.search(value[:60])) and not amounts_in(value)
    return isinstance(value, datetime.date)


def is_compact_date(value: Value) -> bool:
    """Return whether a cell could be a date in bare digits, such as 20270105."""
    return bool(_COMPACT_DATE.fullmatch(str(value).removesuffix(".0")))
