"""Dates in cells. All dates of a file have their day and their month in the same order."""

import datetime
import re
from collections.abc import Sequence
from typing import NamedTuple

from instances.dates import iso_date, with_colons
from instances.errors import InputError, quoted
from instances.formats.open_points import Answer, UnsureError
from instances.formats.reading import Notes
from instances.formats.tables.meaning.entries import Cell
from instances.formats.tables.typed.spellings import is_compact_date

DAY = datetime.timedelta(days=1)

_YEAR_FIRST = re.compile(r"(?<![\d:])\d{4} ?[-./年]")
_DAY_AND_MONTH = re.compile(r"(?<!\d)(\d{1,2})([-./])(\d{1,2})\2(?:\d{4}|\d\d)\b")
_END_OF_DAY = re.compile(r"[ T]+24:00(:00)?$")


class Date(NamedTuple):
    """A `moment`, and whether its cell gives a bare day. A spreadsheet's own date cannot tell that from midnight."""

    moment: datetime.datetime
    is_bare_day: bool


class DateReader:
    def __init__(self, cells: Sequence[Cell], day_first: bool | None, notes: Notes) -> None:
        """`cells` are the file's dates, and `day_first` is what the user says, if anything."""
        self._day_first = _settled_order(cells, day_first)
        self._notes = notes
        self._offsets = set[datetime.timedelta]()

    def read(self, cell: Cell) -> Date:
        value = cell.readable()
        if isinstance(value, datetime.date):
            moment = datetime.datetime.fromisoformat(value.isoformat())
            date = Date(moment, moment.time() == datetime.time())
        elif is_compact_date(value):
            digits = str(value).removesuffix(".0")
            date = self._parse(f"{digits[:8]}T{digits[8:]}".removesuffix("T"), cell)
        else:
            date = self._parse(str(value), cell)
        self._check_offset(date.moment.utcoffset(), cell)
        return date._replace(moment=date.moment.replace(tzinfo=None))

    def _check_offset(self, offset: datetime.timedelta | None, cell: Cell) -> None:
        """One offset from UTC is that of the shop, and so is another for the summer."""
        if offset is None:
            return
        self._offsets.add(offset)
        if max(self._offsets) - min(self._offsets) > datetime.timedelta(hours=1):
            raise InputError(f"{cell.what} has another time zone than other dates; give all in the shop's local time")
        if len(self._offsets) > 1 or not offset:
            self._notes.doubt(
                "time zone",
                f"{cell.row.place}: {cell.what} {cell.value} is read as the shop's local time, whatever its time zone",
            )

    def _parse(self, text: str, cell: Cell) -> Date:
        from dateutil import parser

        moment = iso_date(text)
        if moment:
            return Date(moment, not re.search(r"\d[ T]\d", text))
        if _END_OF_DAY.search(text):
            return Date(self._parse(_END_OF_DAY.sub("", text), cell).moment + DAY, is_bare_day=False)
        if re.search(r"\d{4}", text):  # without a year in full, 04.01.27 could be the date
            text = with_colons(text)
        else:
            text = re.sub(r"(?<=\d) (\d{1,2})\.(\d\d)$", r" \1:\2", text)
        text = re.sub("[年月]", "-", text).replace("日", " ")
        year_first = bool(_YEAR_FIRST.search(text)) and not _DAY_AND_MONTH.search(text)
        day_first = self._day_first and not year_first
        try:
            # Whatever the text leaves out comes from the default, and so differs between the two.
            moment = parser.parse(text, default=datetime.datetime(2001, 1, 1, 0), dayfirst=day_first)
            other = parser.parse(text, default=datetime.datetime(2002, 2, 2, 1), dayfirst=day_first)
        except (ValueError, OverflowError):
            raise InputError(
                f"{cell.what} {quoted(cell.value)} is no date; write it as 2027-01-04 or 2027-01-04 06:00"
            ) from None
        if moment.date() != other.date():
            raise InputError(f"{cell.what} {quoted(cell.value)} needs a year, a month and a day")
        return Date(moment, moment.hour != other.hour)


def _settled_order(cells: Sequence[Cell], day_first: bool | None) -> bool:
    """Return whether 03/04/2027 is in April: as the user says, or else as the file's other dates show."""
    shown: dict[bool, Cell] = {}
    ambiguous = []
    for cell in cells:
        parts = _DAY_AND_MONTH.search(cell.value) if isinstance(cell.value, str) else None
        if parts is None:
            continue
        first = int(parts[1])
        second = int(parts[3])
        if max(first, second) > 12:
            shown[first > 12] = cell
        elif parts[2] != "." and first != second:  # with points, the day always comes first
            ambiguous.append(cell)
    if day_first is None and shown:
        day_first = next(iter(shown))
    if day_first is None and ambiguous:
        raise UnsureError(
            f"{ambiguous[0].row.place}: {ambiguous[0].what} {ambiguous[0].value} is ambiguous; "
            f"say whether the day or the month comes first with day_first= (--day-first, --month-first)"
        ).offering(Answer("the day comes first", "day_first", True), Answer("the month does", "day_first", False))
    if day_first is None:
        return True
    if (not day_first) in shown:
        other = shown[not day_first]
        raise InputError(
            f"{other.row.place}: {other.what} {other.value} is no date if the {'day' if day_first else 'month'} "
            "comes first, as it does elsewhere"
        )
    return day_first
