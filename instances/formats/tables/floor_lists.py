"""A plan's workbook as progress: the floor has written actual times and pieces into the machines' lists."""

import datetime
from collections.abc import Iterator, Sequence

from instances.errors import InputError, quoted
from instances.formats.tables.grid.grids import Row, Sheet, Unreadable, Value, column_letters
from instances.formats.tables.typed.spellings import is_blank, is_compact_date, is_date, is_marked, is_number, is_time

ACTUAL_START = "actual start"
ACTUAL_END = "actual end"
PIECES_DONE = "pieces done"
PIECES_LEFT = "pieces left"
AS_PLANNED = "done as planned"
TO_FILL_IN = (ACTUAL_START, ACTUAL_END, PIECES_DONE)
BOOKING = ("operation", "machine", *TO_FILL_IN, PIECES_LEFT, "crew")  # the columns of the earlier bookings

_FIGURES = (*TO_FILL_IN, PIECES_LEFT)
_LIST_OF = "turn on "
_MOST_FAULTS = 20
_FIRST_YEAR = 1910  # a spreadsheet counts days from 1900, so that 710 and 2359 become dates before this


def _headers(sheet: Sheet) -> list[str]:
    return [str(cell).lower() for cell in sheet.rows[0].cells]


def _machine_of(sheet: Sheet) -> str | None:
    """Return the machine whose list this is, or `None` if it is another sheet."""
    first = str(sheet.rows[0].at(0))
    return first.removeprefix(_LIST_OF) if first.startswith(_LIST_OF) else None


def _what_is_needed(header: str, value: Value, *, has_dates: bool) -> str | None:
    """Return what a cell should hold, unless it does. A bare 07:10 would otherwise count from time 0."""
    if is_blank(value):
        return None
    if header in (PIECES_DONE, PIECES_LEFT):
        return None if is_number(value) else "a number"
    was_a_number = isinstance(value, datetime.date) and value.year < _FIRST_YEAR
    if (is_date(value) or is_compact_date(value)) and not was_a_number:
        return None
    if has_dates:
        return "a day and a time, as in 2027-01-04 07:10"
    return None if is_number(value) or is_time(value) else "a time"


def _faults_in(sheet: Sheet, *, has_dates: bool) -> Iterator[str]:
    """Yield what is wrong in a list, by the cells' own addresses. Those are lost once the lists are joined."""
    headers = _headers(sheet)
    for row in sheet.rows[1:]:
        for column, (header, value) in enumerate(zip(headers, row.cells)):
            if header not in _FIGURES:
                continue
            where = f"{row.place}: the {header} (column {column_letters(column)})"
            needed = _what_is_needed(header, value, has_dates=has_dates)
            if isinstance(value, Unreadable):
                yield f"{where} {value.cause}"
            elif needed:
                yield f"{where} needs {needed}, not {quoted(str(value))}"


def _refuse_faults(lists: Sequence[Sheet]) -> None:
    starts = [dict(zip(_headers(sheet), row.cells)).get("start") for sheet in lists for row in sheet.rows[1:]]
    has_dates = any(map(is_date, starts))
    faults = [fault for sheet in lists for fault in _faults_in(sheet, has_dates=has_dates)]
    if faults:
        more = [f"and {len(faults) - _MOST_FAULTS} more"] if len(faults) > _MOST_FAULTS else []
        raise InputError("\n  ".join(faults[:_MOST_FAULTS] + more))


def _bookings_in(sheet: Sheet) -> Iterator[Row]:
    """Yield the rows in which something is filled in. A row that was moved to another list is on that machine."""
    headers = _headers(sheet)
    machine = _machine_of(sheet)
    for row in sheet.rows[1:]:
        cells = dict(zip(headers, row.cells))
        if machine is not None:
            cells["machine"] = machine
        if is_marked(cells.get(AS_PLANNED)):
            for actual, planned in ((ACTUAL_START, "start"), (ACTUAL_END, "end")):
                if is_blank(cells.get(actual)):
                    cells[actual] = cells.get(planned)
        if any(cells.get(header) is not None for header in _FIGURES):
            yield Row(row.place, [cells.get(header) for header in BOOKING])


def as_one_table(sheets: Sequence[Sheet]) -> Sheet | None:
    """Return the bookings in all lists of a plan's workbook, or `None` if the sheets are no such workbook."""
    fillable = [sheet for sheet in sheets if sheet.rows and not set(_headers(sheet)).isdisjoint(_FIGURES)]
    lists = [sheet for sheet in fillable if _machine_of(sheet) is not None]
    if not lists:
        return None
    _refuse_faults(lists)
    rows = [row for sheet in fillable for row in _bookings_in(sheet)]
    return Sheet("", "", [Row("the column names", [*BOOKING]), *rows])
