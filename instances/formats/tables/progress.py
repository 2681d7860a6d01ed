"""A table of the work that has begun: `operation, machine, start, end`."""

import os
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from instances.dates import SECONDS, Clock
from instances.errors import InputError, place, quoted
from instances.formats import dispatch
from instances.formats.reading import Notes, Options
from instances.formats.tables import grids
from instances.formats.tables.cells import CellReader, is_blank
from instances.formats.tables.grids import Row, Sheet
from instances.formats.tables.table import TITLE_ROWS, Cell, Renaming, Table, has, place_of
from instances.formats.tables.timekeeping import is_date
from instances.values import Time, items, simplest

COLUMNS = ("operation", "machine", "start", "end")

_ROLES = ("operation", "machine", "from", "to", "job")


class Begun(NamedTuple):
    """`end` is `None` for work under way."""

    place: str
    operation: str
    job: str | None
    machine: str
    start: Time
    end: Time | None


def _sheets(source: Any) -> list[Sheet]:
    if isinstance(source, str | os.PathLike):
        if isinstance(content := dispatch.content_of(source, Options(), ""), str):
            raise InputError("this is no table")
        return content
    if dispatch.is_frame(source):
        return [Sheet("", "", grids.frame_rows(source))]
    rows = [Row("the column names", list(COLUMNS))]
    for number, row in enumerate(items(source, "progress"), 1):
        if isinstance(row, Mapping) and row.keys() <= {*COLUMNS}:
            row = [row.get(column) for column in COLUMNS]
        if not isinstance(row, tuple | list) or len(row) not in (3, 4):
            raise InputError(f"row {number} must be ({', '.join(COLUMNS)}), not {quoted(row)}")
        rows.append(Row(f"row {number}", [None if cell == "" else cell for cell in row]))
    return [Sheet("", "", rows)]


def _table(sheets: list[Sheet], notes: Notes) -> Table:
    tables = (
        Table.of(sheet, top, Renaming({}, ()), _ROLES)
        for sheet in sheets
        for top in range(min(TITLE_ROWS, len(sheet.rows)))
    )
    if (table := next((table for table in tables if table.columns.keys() >= set(_ROLES[:4])), None)) is None:
        raise InputError(f"no row names the columns {', '.join(COLUMNS)}")
    for sheet in (sheet for sheet in sheets if sheet.rows and sheet is not table.sheet):
        notes.ignore(sheet.label, "")
    table.account(notes)
    return table


def read(source: object, clock: Clock, notes: Notes) -> list[Begun]:
    """In the shop's own times. Rows with neither a start nor an end have not begun."""
    entries = _table(_sheets(source), notes).entries()
    entries = [entry for entry in entries if not (is_blank(entry["from"].value) and is_blank(entry["to"].value))]
    cells = [cell for entry in entries for cell in entry.values()]
    for cell in (
        cell for cell in cells if cell.column.role in ("from", "to") and is_date(cell.value) and not clock.date(0)
    ):
        raise InputError(f"{cell.row.place}: {cell.what} is a date, but the shop has no start and unit; give a number")
    reader = CellReader(
        cells, Options(time_zero=clock.start, unit=clock.unit), notes, points_may_group=False, exact_names=True
    )
    if reader.times.unit and not clock.unit:
        raise InputError(f"these times are in {reader.times.unit}, but the shop's have no unit; give bare numbers")

    def time(cell: Cell) -> Time:
        if is_date(cell.value) and isinstance(cell.value, str) and reader.times.date(cell)[1]:
            raise InputError(f"{cell.what} needs a time of day")
        return simplest(
            reader.times.moment(cell) * Fraction(SECONDS[reader.times.unit or "s"], SECONDS[clock.unit or "s"])
        )

    begun = []
    for entry in entries:
        with place(where := place_of(entry)):
            job, end = reader.text(entry["job"]) if has(entry, "job") else None, entry["to"]
            operation, machine = reader.text(entry["operation"]), reader.text(entry["machine"])
            begun.append(
                Begun(where, operation, job, machine, time(entry["from"]), None if is_blank(end.value) else time(end))
            )
    return begun
