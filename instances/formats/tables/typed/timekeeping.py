"""Times in tables, all in one unit and from one time 0."""

import datetime
import re
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction

from instances import values
from instances.dates import SECONDS, in_units, spell_date
from instances.errors import InputError, place
from instances.formats.numerals import Numerals
from instances.formats.open_points import Answer, NoTimeZeroError, UnsureError
from instances.formats.reading import Notes, Options
from instances.formats.tables.grid.grids import Value
from instances.formats.tables.meaning.columns import Column
from instances.formats.tables.meaning.entries import Cell
from instances.formats.tables.meaning.fields import WORK_TIMES, Holds
from instances.formats.tables.meaning.headings import CLOCK_UNIT, DISTANCE, MEASURE
from instances.formats.tables.typed.date_cells import DAY, Date, DateReader
from instances.formats.tables.typed.spellings import (
    amounts_in,
    clock_seconds,
    is_blank,
    is_compact_date,
    is_date,
    is_number,
    is_zero,
)
from instances.values import Time, simplest

_SERIAL = re.compile(r"[45]\d{4}([.,]\d+)?")  # a spreadsheet's number for a day in the years 2009 to 2064
_UNITS = [Answer(f"times with no unit are in {unit}", "unit", unit) for unit in SECONDS]
_MINUTES_AND_SECONDS = re.compile("mm? ss")


def is_percentage(cell: Cell) -> bool:
    return cell.column.unit == "%" or (isinstance(cell.value, str) and cell.value.endswith("%"))


def needs_unit(cause: str) -> InputError:
    return UnsureError(
        f"{cause}, but the durations have no unit; put one in their header, as in 'Duration (min)', "
        "or give unit= (--unit)"
    ).offering(*_UNITS)


def _own_units(cell: Cell) -> list[str]:
    """Return the units that a cell states by itself."""
    seconds = clock_seconds(cell.value)
    if seconds is not None and (seconds % 60 or _MINUTES_AND_SECONDS.fullmatch(cell.column.unit)):
        return ["s"]
    if seconds is not None and seconds >= SECONDS["d"] and not seconds % SECONDS["h"] and cell.column.unit == "h":
        return ["h"]
    if seconds is not None:
        return ["min"]
    if isinstance(cell.value, str):
        return [unit for _, unit in amounts_in(cell.value)]
    return []


def _may_hold_dates(column: Column) -> bool:
    return column.holds is Holds.MOMENT and column.field != "position"


def _columns_of_compact_dates(cells: Sequence[Cell]) -> set[Column]:
    """Return the columns whose numbers all read as dates, such as 20270105."""
    numbers = defaultdict(list)
    for cell in cells:
        if _may_hold_dates(cell.column) and not is_blank(cell.value) and not is_zero(cell.value):
            numbers[cell.column].append(cell.value)
    return {column for column, found in numbers.items() if all(is_compact_date(v) or is_date(v) for v in found)}


def _foreign_unit(cell: Cell) -> InputError:
    column = cell.column
    if column.field in ("position", "travel") and DISTANCE.fullmatch(column.unit):
        advice = ". A distance needs the speed of the hoist: divide by that, and give the result in seconds"
    else:
        advice = ""
    return InputError(
        f"{cell.row.place}: all times need one unit of time, or units such as s, min, h and d; "
        f"column {column.header!r} has {column.unit!r}{advice}"
    )


class Timekeeper:
    """Reads every time of one file in one unit, the finest that the file uses, and from one time 0.

    Attributes:
        unit, start: that unit and that time 0, as far as they are known.
        converted: whether the file uses several units, or states them in cells.
        guesses_start: whether nobody has said when time 0 is.
        counts_days: whether any work is given in days.
    """

    def __init__(self, cells: Sequence[Cell], numerals: Numerals, options: Options, notes: Notes) -> None:
        self._numerals = numerals
        self._options = options
        self._notes = notes
        self._lengths: dict[tuple[Column, type, Value], Time] = {}
        self._moments: dict[tuple[Column, Value, bool], Time] = {}
        self._compact_dates = _columns_of_compact_dates(cells)
        bare: dict[Column, Cell] = {}  # for each column that holds bare numbers, the first
        stated = set[str]()
        dates = []
        self.counts_days = False
        for cell in cells:
            if is_blank(cell.value) or (cell.column.field == "deviation" and is_percentage(cell)):
                continue
            if self.holds_a_date(cell):
                dates.append(cell)
                continue
            units = _own_units(cell)
            stated.update(units)
            self._doubt_clock_time(cell)
            self.counts_days |= "d" in units and cell.column.field in WORK_TIMES
            if not units and cell.value not in (0, "0"):
                bare.setdefault(cell.column, cell)
        self._units = self._settle_units(bare, stated)
        self.counts_days |= any(unit == "d" and column.field in WORK_TIMES for column, unit in self._units.items())
        known = {unit for unit in (*self._units.values(), *stated, options.unit) if unit}
        self.unit = min(known, key=SECONDS.__getitem__, default=None)
        self.converted = len(known) > 1 or bool(stated)
        self.guesses_start = not options.time_zero and not options.usual_time_zero
        self._dates = DateReader(dates, options.day_first, notes)
        self.start = options.time_zero or self._earliest_release(dates)
        if dates and self.unit is None:
            raise needs_unit(f"{dates[0].row.place}: {dates[0].what} is a date")
        self._doubt_numbers_for_dates(cells, {cell.column for cell in dates})

    def holds_a_date(self, cell: Cell) -> bool:
        if cell.column in self._compact_dates and is_compact_date(cell.value):
            return True
        return _may_hold_dates(cell.column) and is_date(cell.value)

    def _doubt_clock_time(self, cell: Cell) -> None:
        """Under a header in minutes, 45:00 is more likely minutes and seconds than hours and minutes."""
        seconds = clock_seconds(cell.value)
        has_two_parts = not isinstance(cell.value, str) or cell.value.count(":") == 1
        is_length = cell.column.holds is Holds.LENGTH
        if seconds and not seconds % 60 and has_two_parts and is_length and cell.column.unit in ("min", "s"):
            self._notes.doubt(
                "clock",
                f"{cell.row.place}: {cell.what} {cell.value} is read as hours and minutes, although its header is in "
                f"{cell.column.unit}; put (mm:ss) in the header for minutes and seconds, or (h:mm) to confirm this",
            )

    def _doubt_numbers_for_dates(self, cells: Sequence[Cell], with_dates: set[Column]) -> None:
        numbers = defaultdict(list)
        for cell in cells:
            if _may_hold_dates(cell.column) and is_number(cell.value) and not self.holds_a_date(cell):
                numbers[cell.column].append(cell)
        for column, (cell, *others) in numbers.items():
            are_serial = all(_SERIAL.fullmatch(str(one.value)) for one in (cell, *others) if not is_zero(one.value))
            if are_serial and not column.unit and not is_zero(cell.value):
                self._notes.doubt(
                    "serial",
                    f"{cell.row.place}: {cell.what} is read as a time from time 0, but {cell.value} looks like a "
                    "spreadsheet's serial number for a date; if it is one, format the column as dates, and save it",
                )
            elif column in with_dates and not (column.field == "release" and is_zero(cell.value)):
                self._notes.doubt(
                    "mixed", f"{cell.row.place}: {cell.what} is a number among dates, and is read as a time from time 0"
                )

    def _settle_units(self, bare: dict[Column, Cell], stated: set[str]) -> dict[Column, str | None]:
        """Return the unit of each column. One without a unit has that of the durations, or the only one there is."""
        labels = {column: column.unit for column in bare if column.unit and not CLOCK_UNIT.fullmatch(column.unit)}
        known = {label for label in labels.values() if label in SECONDS} | stated
        for column, label in labels.items():
            # A file may count in a unit of its own, such as "ticks", if all its times do.
            is_the_only_one = not known and len(set(labels.values())) == 1
            if label not in SECONDS and (not is_the_only_one or label == "%" or MEASURE.fullmatch(label)):
                raise _foreign_unit(bare[column])
        of_work = {label for column, label in labels.items() if column.field in WORK_TIMES and label in SECONDS}
        usual = {self._options.unit} if self._options.unit else of_work or known
        units = {}
        for column, cell in bare.items():
            units[column] = min(usual, default=None)
            if labels.get(column) in SECONDS:
                units[column] = labels[column]
            elif known and not self._options.unit:
                self._check_borrowed_unit(cell, usual, is_obvious=len(known) == 1 and column.field not in WORK_TIMES)
        return units

    def _check_borrowed_unit(self, cell: Cell, units: set[str], *, is_obvious: bool) -> None:
        header = cell.column.header
        if len(units) > 1:
            raise UnsureError(
                f"{cell.row.place}: column {header!r} has no unit, while others are in {' and '.join(sorted(units))}; "
                "put one in its header, or give unit= (--unit)"
            ).offering(*_UNITS)
        if not is_obvious:
            self._notes.doubt(
                f"unit of {header}",
                f"column {header!r} has no unit, and is read in {min(units)}; unit= (--unit) gives another",
                *(answer for answer in _UNITS if answer.value != min(units)),
            )

    def _earliest_release(self, dates: Sequence[Cell]) -> datetime.datetime | None:
        """Return the midnight before the earliest release, which is time 0 unless the user gives another."""
        releases = []
        for cell in dates:
            if cell.column.field == "release":
                with place(cell.row.place):
                    releases.append(self.date(cell).moment)
        if not dates:
            return None
        if self._options.usual_time_zero:
            return self._options.usual_time_zero
        if not releases:
            raise NoTimeZeroError(
                f"{dates[0].row.place}: {dates[0].what} is a date, but no release date tells when the plan starts; "
                f"give time_zero= (--time-zero 2027-01-04)"
            )
        start = datetime.datetime.combine(min(releases), datetime.time())
        self._notes.facts.append(f"time 0 is {spell_date(start)}, the midnight before the earliest release")
        return start

    def date(self, cell: Cell) -> Date:
        return self._dates.read(cell)

    def from_seconds(self, seconds: Time) -> Time:
        return simplest(Fraction(seconds, SECONDS[self.unit or "s"]))

    def from_date(self, moment: datetime.datetime) -> Time:
        assert self.start and self.unit  # a file with dates has both
        return in_units(moment - self.start, self.unit)

    def _amount(self, cell: Cell) -> Time:
        value = cell.readable()
        if isinstance(value, str) and value.endswith("%"):
            raise InputError(f"{cell.what} is a percentage ({value}), not a time")
        seconds = clock_seconds(value)
        if seconds is not None:
            has_hours = isinstance(value, str) and value.count(":") == 2
            if _MINUTES_AND_SECONDS.fullmatch(cell.column.unit) and not has_hours and not seconds % 60:
                seconds = Fraction(seconds, 60)  # a spreadsheet takes 1:30 for hours and minutes too
            return self.from_seconds(seconds)
        amounts = amounts_in(value) if isinstance(value, str) else []
        if amounts:
            return self.from_seconds(sum(self._numerals.read(n, cell.what) * SECONDS[unit] for n, unit in amounts))
        return self._in_the_files_unit(self._numerals.read(value, cell.what), cell.column)

    def _in_the_files_unit(self, number: Time, column: Column) -> Time:
        unit = self._units.get(column)
        if unit is None or unit == self.unit:
            return number
        return self.from_seconds(number * SECONDS[unit])

    def length(self, cell: Cell) -> Time:
        """Return a length of time."""
        key = (cell.column, type(cell.value), cell.value)
        length = self._lengths.get(key)
        if length is None:
            length = values.length(self._amount(cell), cell.what)
            self._lengths[key] = length
        return length

    def time_for_one_piece(self, rate: Cell) -> Time:
        """Return the time that one piece takes at a rate, such as so many pieces an hour."""
        pieces = values.length(self._numerals.read(rate.readable(), rate.what), rate.what)
        if not pieces:
            raise InputError(f"{rate.what} is 0, so no work would ever end")
        if rate.column.unit not in SECONDS:
            raise InputError(f"{rate.what} needs its unit in the header, as in 'Rate (pieces per hour)'")
        return self._in_the_files_unit(simplest(1 / Fraction(pieces)), rate.column)

    def moment(self, cell: Cell, *, end_of_day: bool = False) -> Time:
        """Return a time from time 0. With `end_of_day`, a bare date means the end of that day."""
        key = (cell.column, cell.value, end_of_day)
        if key not in self._moments:
            self._moments[key] = values.moment(self._moment(cell, end_of_day), cell.what)
        return self._moments[key]

    def _moment(self, cell: Cell, end_of_day: bool) -> Time:
        if not self.holds_a_date(cell):
            return self._amount(cell)
        date = self.date(cell)
        if date.is_bare_day and end_of_day:
            return self.from_date(date.moment + DAY)
        return self.from_date(date.moment)
