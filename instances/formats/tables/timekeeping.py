"""Times in tables: units, clock times such as 1:30, and dates."""

import datetime
import re
from collections.abc import Iterable
from fractions import Fraction

from instances import values
from instances.dates import SECONDS, in_units, spell_date
from instances.errors import InputError, place, quoted
from instances.formats.numerals import Numerals
from instances.formats.reading import Notes, Options
from instances.formats.tables.grids import Unreadable
from instances.formats.tables.headings import UNITS
from instances.formats.tables.table import Cell, Column
from instances.values import Time, simplest

WORK = ("duration", "time_per_piece")
LENGTHS = (
    *WORK,
    "setup",
    "deviation",
    "max_duration",
    "wait",
    "transport",
    "changeover",
    "period",
    "min",
    "max",
    "move",
    "travel",
)
MOMENTS = ("release", "due", "from", "to", "position")
DAY = datetime.timedelta(days=1)

_CLOCK = re.compile(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_AMOUNT = re.compile(r"(\d[\d.,]*) ?([^\W\d_]+)\.? ?")
_NUMERIC_DATE = re.compile(r"(\d{1,2})([-./])(\d{1,2})\2(?:\d{4}|\d\d)\b")
_DATE = re.compile(r"\d{1,4}([-./])\d{1,2}\1\d{1,4}|[^\W\d]{3}.*\d|\d.*[^\W\d]{3}.*\d")
_SERIAL = re.compile(r"[45]\d{4}([.,]\d+)?")  # the years 2009 to 2064
_NO_TIME = re.compile(r"%|[cm]?m|ft|met(er|re)s?")
_CLOCK_UNIT = re.compile(r"h+ mm( ss)?|mm? ss")


def readable(cell: Cell) -> object:
    if isinstance(cell.value, Unreadable):
        raise InputError(f"{cell.what} {cell.value.cause}")
    return cell.value


def _amounts(text: str) -> list[tuple[str, str]]:
    """ "1 h 30 min" as [("1", "h"), ("30", "min")]; nothing if it is no such text."""
    parts = _AMOUNT.findall(text.lower()) if text[-1:].isalpha() or text[-1:] == "." else []
    amounts = [(number, UNITS.get(word, "min" if word == "m" and len(parts) > 1 else "")) for number, word in parts]
    return (
        amounts if amounts and not _AMOUNT.sub("", text.lower()) and all(unit in SECONDS for _, unit in amounts) else []
    )


def clock_seconds(value: object) -> Time | None:
    """Of a clock time or a span such as 1:30, which is hours and minutes."""
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        return in_units(value, "s")
    parts = _CLOCK.fullmatch(value) if isinstance(value, str) else None
    return simplest(3600 * int(parts[1]) + 60 * int(parts[2]) + Fraction(parts[3] or 0)) if parts else None


def _own_units(cell: Cell) -> list[str]:
    """The units that a cell states by itself."""
    if (seconds := clock_seconds(cell.value)) is not None:
        return [
            "s" if seconds % 60 or (cell.column.unit.startswith("m") and cell.column.unit.endswith("ss")) else "min"
        ]
    return [unit for _, unit in _amounts(cell.value)] if isinstance(cell.value, str) else []


def is_date(value: object) -> bool:
    if isinstance(value, str):
        return not value.isdigit() and bool(_DATE.search(value[:60])) and not _amounts(value)
    return isinstance(value, datetime.date)


def is_percentage(cell: Cell) -> bool:
    return cell.column.unit == "%" or (isinstance(cell.value, str) and cell.value.endswith("%"))


def _holds_a_date(cell: Cell) -> bool:
    return cell.column.role in MOMENTS and cell.column.role != "position" and is_date(cell.value)


class Timekeeper:
    """Reads every time of one file in one unit, the finest that the file uses, and from one time 0.

    Attributes:
        converted: whether the file uses several units, or states them in cells.
    """

    def __init__(self, cells: Iterable[Cell], numerals: Numerals, options: Options, notes: Notes) -> None:
        self._numerals, self._options, self._notes = numerals, options, notes
        plain: dict[Column, Cell] = {}  # the columns that hold bare numbers
        stated, self._dates = set[str](), list[Cell]()
        for cell in cells:
            if cell.value is None or (cell.column.role == "deviation" and is_percentage(cell)):
                continue
            if _holds_a_date(cell):
                self._dates.append(cell)
            elif units := _own_units(cell):
                stated.update(units)
            elif cell.value not in (0, "0"):
                plain.setdefault(cell.column, cell)
        self._units = self._settle_units(plain, stated)
        known = {unit for unit in (*self._units.values(), *stated, options.unit) if unit}
        self.unit, self.converted = min(known, key=SECONDS.__getitem__, default=None), len(known) > 1 or bool(stated)
        self._day_first = self._settle_day_first()
        self.start = options.time_zero or self._earliest_release()
        for cell in self._dates[:1] if self.unit is None else ():
            raise self.needs_unit(f"{cell.row.place}: {cell.what} is a date")
        for cell in (plain[column] for column in {cell.column for cell in self._dates} if column in plain):
            notes.doubt(
                "mixed", f"{cell.row.place}: {cell.what} is a number among dates, and is read as a time from time 0"
            )

        for column, cell in plain.items():
            if "date" in column.header.lower() and _SERIAL.fullmatch(str(cell.value)):
                notes.doubt(
                    "serial",
                    f"{cell.row.place}: {cell.what} is read as a time from time 0; "
                    f"if {cell.value} is a spreadsheet's number for a date, format the column as dates",
                )

    @staticmethod
    def needs_unit(cause: str) -> InputError:
        return InputError(
            f"{cause}, but the durations have no unit; put one in their header, as in 'Duration (min)', or give unit= "
            f"(--unit)"
        )

    def _settle_units(self, plain: dict[Column, Cell], stated: set[str]) -> dict[Column, str | None]:
        """A column without a unit has that of the durations, or else the only one that there is."""
        labels = {column: "" if _CLOCK_UNIT.fullmatch(column.unit) else column.unit for column in plain}
        known = {unit for unit in labels.values() if unit in SECONDS} | stated
        for column, label in labels.items():
            if (
                label
                and label not in SECONDS
                and (known or _NO_TIME.fullmatch(label) or len({*labels.values(), ""}) > 2)
            ):
                raise InputError(
                    f"{plain[column].row.place}: all times need one unit of time, or units such as s, min, h and d; "
                    f"column {column.header!r} has {label!r}"
                )
        of_work = {label for column, label in labels.items() if column.role in WORK and label in SECONDS}
        usual = {self._options.unit} if self._options.unit else of_work or known
        for column in (column for column, label in labels.items() if not label and known and not self._options.unit):
            if len(usual) > 1:
                raise InputError(
                    f"{plain[column].row.place}: column {column.header!r} has no unit, while others are in "
                    f"{' and '.join(sorted(usual))}; put one in its header, or give unit= (--unit)"
                )
            if len(known) > 1 or column.role in WORK:
                self._notes.doubt(
                    f"unit of {column.header}",
                    f"column {column.header!r} has no unit, and is read in {min(usual)}; unit= (--unit) gives another",
                )
        return {column: label if label in SECONDS else min(usual, default=None) for column, label in labels.items()}

    def _settle_day_first(self) -> bool:
        """Whether 03/04/2027 is in April."""
        found = [
            (cell, parts)
            for cell in self._dates
            if (parts := _NUMERIC_DATE.search(str(cell.value)))
            and isinstance(cell.value, str)
            and not cell.value[:4].isdigit()
        ]
        shown = {int(parts[1]) > 12: cell for cell, parts in found if max(int(parts[1]), int(parts[3])) > 12}
        if self._options.day_first is not None or shown:
            day_first = self._options.day_first if self._options.day_first is not None else next(iter(shown))
            if other := shown.get(not day_first):
                raise InputError(
                    f"{other.row.place}: {other.what} {other.value} is no date if the "
                    f"{'day' if day_first else 'month'} comes first, as it does elsewhere"
                )
            return day_first
        for cell, parts in found:
            if parts[2] != "." and int(parts[1]) != int(parts[3]):  # with points, the day always comes first
                raise InputError(
                    f"{cell.row.place}: {cell.what} {cell.value} is ambiguous; "
                    f"say whether the day or the month comes first with day_first= (--day-first, --month-first)"
                )
        return True

    def _earliest_release(self) -> datetime.datetime | None:
        releases = []
        for cell in (cell for cell in self._dates if cell.column.role == "release"):
            with place(cell.row.place):
                releases.append(self.date(cell)[0])
        for cell in () if releases else self._dates[:1]:
            raise InputError(
                f"{cell.row.place}: {cell.what} is a date, but no release date tells when the plan starts; "
                f"give time_zero= (--time-zero 2027-01-04)"
            )
        return datetime.datetime.combine(min(releases), datetime.time()) if releases else None

    def date(self, cell: Cell) -> tuple[datetime.datetime, bool]:
        """The date, and whether it is a bare day. A spreadsheet's cell cannot tell that from midnight."""
        from dateutil import parser

        value = cell.value
        if isinstance(value, str):
            try:
                # Whatever the text leaves out comes from the default, and so differs between the two.
                day_first = self._day_first and not value[:4].isdigit()
                defaults = (datetime.datetime(2001, 1, 1, 0), datetime.datetime(2002, 2, 2, 1))
                value, other = (parser.parse(cell.value, default=default, dayfirst=day_first) for default in defaults)
            except (ValueError, OverflowError):
                raise InputError(
                    f"{cell.what} {quoted(value)} is no date; write it as 2027-01-04 or 2027-01-04 06:00"
                ) from None
            if value.date() != other.date():
                raise InputError(f"{cell.what} {quoted(cell.value)} needs a year, a month and a day")
            bare = value.hour != other.hour
        else:
            value = datetime.datetime.fromisoformat(value.isoformat())
            bare = value.time() == datetime.time()
        if value.tzinfo is not None:
            raise InputError(f"{cell.what} has a time zone; times are local")
        return value, bare

    def from_seconds(self, seconds: Time) -> Time:
        return simplest(Fraction(seconds, SECONDS[self.unit or "s"]))

    def _amount(self, cell: Cell) -> Time:
        value = readable(cell)
        if isinstance(value, str) and value.endswith("%"):
            raise InputError(f"{cell.what} is a percentage ({value}), not a time")
        if (seconds := clock_seconds(value)) is not None:
            return self.from_seconds(Fraction(seconds, 60) if re.fullmatch("mm? ss", cell.column.unit) else seconds)
        if amounts := _amounts(value) if isinstance(value, str) else ():
            return self.from_seconds(
                sum(self._numerals.read(number, cell.what) * SECONDS[unit] for number, unit in amounts)
            )
        number, unit = (
            value if type(value) is int else self._numerals.read(value, cell.what),
            self._units.get(cell.column),
        )
        return number if unit is None or unit == self.unit else self.from_seconds(number * SECONDS[unit])

    def length(self, cell: Cell) -> Time:
        time = self._amount(cell)
        return time if 0 <= time < 10**9 else values.length(time, cell.what)

    def moment(self, cell: Cell, *, end_of_day: bool = False) -> Time:
        """From time 0. With `end_of_day`, a bare date means the end of that day."""
        if not _holds_a_date(cell):
            return values.moment(self._amount(cell), cell.what)
        assert self.start and self.unit
        date, bare = self.date(cell)
        return values.moment(in_units(date - self.start + DAY * (bare and end_of_day), self.unit), cell.what)

    def account(self) -> None:
        if self.start and not self._options.time_zero:
            self._notes.facts.append(f"time 0 is {spell_date(self.start)}, the midnight before the earliest release")
