"""Shifts that have a column for each day of the week."""

import re

from instances.dates import WEEKDAYS
from instances.errors import InputError, quoted
from instances.formats.reading import Notes
from instances.formats.tables.meaning.entries import Cell, Entry
from instances.formats.tables.meaning.table import Table
from instances.formats.tables.typed.spellings import is_marked, weekday_of

_HOURS = re.compile(r"(\d[\w:. ]*?) *(?:[-–]|to) *(\d[\w:. ]*)")
_A_MARK = re.compile(r"1(\.0)?|\D{1,4}")
_LEAST_DAYS = 5


def find_weekday_columns(table: Table) -> Table | None:
    days = [column for column in table.columns.spare if weekday_of(column.heading.words) is not None]
    if len(days) < _LEAST_DAYS or table.taking(days).mentions("job", "operation") or table.columns.has("days"):
        return None
    cells = [str(cell) for column in days for cell in table.block.given(column.position) if _is_working(cell)]
    has_hours = table.columns.has("from") and table.columns.has("to")
    if not cells or not all((_A_MARK if has_hours else _HOURS).fullmatch(cell) for cell in cells):
        return None
    return table.taking([column.read_as("days") for column in days])


def _is_working(cell: object) -> bool:
    return is_marked(cell) and str(cell).lower() not in ("off", "closed", "free")


def weekday_columns(table: Table, notes: Notes) -> list[Entry]:
    """Return an entry for each day that a row marks, or gives hours for as in "06:00-14:00"."""
    entries = []
    for entry in table.entries():
        for column in table.taken:
            cell = Cell(entry.row.at(column.position), column, entry.row)
            if not _is_working(cell.value):
                continue
            cells = {"days": cell._replace(value=WEEKDAYS[weekday_of(column.heading.words) or 0])}
            if "from" not in entry:
                hours = _HOURS.fullmatch(str(cell.value))
                if hours is None:
                    raise InputError(f"{entry.place}: {cell.what} must read like 06:00-14:00, not {quoted(cell.value)}")
                cells |= {"from": cell._replace(value=hours[1]), "to": cell._replace(value=hours[2])}
            entries.append(entry.with_cells(**cells))
    return entries
