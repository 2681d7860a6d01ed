"""A table of the work that has begun: `operation, machine, start, end`."""

import os
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

import attrs

from instances.dates import SECONDS, Clock
from instances.errors import InputError, place, quoted
from instances.formats.reading import Notes, Options
from instances.formats.tables import advice, recording, review, sources, stages
from instances.formats.tables.cells import CellReader, list_text
from instances.formats.tables.entries import Entry
from instances.formats.tables.fields import FIELDS, Topic, fields_of
from instances.formats.tables.grids import Row, Sheet
from instances.formats.tables.headings import heading
from instances.formats.tables.hours_records import on_its_date
from instances.formats.tables.layouts import PROGRESS
from instances.formats.tables.mapping import table_for
from instances.formats.tables.renaming import Renaming, renaming_for
from instances.formats.tables.spellings import is_compact_date, is_date
from instances.formats.tables.table import Table
from instances.values import Time, items, names, simplest

COLUMNS = ("operation", "machine", "start", "end")


class Begun(NamedTuple):
    """`end` is `None` for work under way. The `crew` is the people and tools that it holds or held."""

    place: str
    operation: str
    job: str | None
    machine: str
    start: Time
    end: Time | None
    crew: tuple[str, ...] = ()


def for_a_second_file(options: Options) -> Options:
    """Return a book's options as they serve its progress too, without what they say of the book alone."""
    renaming = Renaming(options.columns)
    needed = [FIELDS[field] for (field,) in PROGRESS.needs]
    columns = {}
    for theirs, ours in options.columns.items():
        if renaming.ignores(theirs):
            is_for_progress = not any(field.rank(heading(theirs)) for field in needed)
        else:
            is_for_progress = any(renaming.says(theirs, field) for field in fields_of(Topic.PROGRESS))
        if is_for_progress:
            columns[theirs] = ours
    return attrs.evolve(options, columns=columns, format=None, sheet=None, saved={})


def _sheets(source: object, options: Options) -> list[Sheet]:
    if isinstance(source, str | os.PathLike):
        content = sources.content_of_file(source, options, title="")
        if isinstance(content, str):
            raise InputError("this is no table")
        return content
    if sources.is_frame(source):
        return sources.sheets_of_several(source, options)
    headers = [*COLUMNS, "crew"]
    rows = [Row("the column names", [*headers])]
    for number, row in enumerate(items(source, "progress"), 1):
        if isinstance(row, Mapping) and row.keys() <= {*headers}:
            row = [row.get(column) for column in headers]
        if not isinstance(row, tuple | list) or len(row) not in (3, 4, 5):
            raise InputError(f"row {number} must be ({', '.join(COLUMNS)}), not {quoted(row)}")
        cells = [None if cell == "" else cell for cell in row]
        if len(cells) == len(headers) and cells[-1] is not None:
            cells[-1] = list_text(names(cells[-1], "the crew")) or None
        rows.append(Row(f"row {number}", cells))
    return [Sheet("", "", rows)]


def _table(sheets: list[Sheet], options: Options, notes: Notes) -> Table:
    """Return the table of progress, and name all else as ignored."""
    blocks = stages.blocks_in(sheets, options, notes)
    wanted = [block for block in blocks if options.sheet in (None, block.sheet.title)]
    tables = [table_for(block, renaming_for(block.title, options), PROGRESS) for block in wanted]
    general = f"no row names the columns {', '.join(COLUMNS)}"
    if not tables:
        raise InputError(general)
    table = min(tables, key=lambda table: len(PROGRESS.missing(table)))
    missing = PROGRESS.missing(table)
    if missing:
        raise InputError(f"{general}. In {table.place}: {advice.missing_column(table, missing[0][0])}")
    for block in blocks:
        if block is not table.block:
            notes.ignore(block.label, "")
    table = review.reviewed(table, notes)
    review.account(table, "", notes)
    return table


def _time(entry: Entry, field: str, reader: CellReader, clock: Clock) -> Time:
    """Return a start or an end in the shop's unit, which may be coarser than the table's."""
    cell = entry[field]
    if "date" in entry and not is_date(cell.value):
        time = on_its_date(entry, field, reader)
    elif isinstance(cell.value, str) and reader.times.holds_a_date(cell) and reader.times.date(cell).is_bare_day:
        raise InputError(f"{cell.what} needs a time of day")
    else:
        time = reader.times.moment(cell)
    return simplest(time * Fraction(SECONDS[reader.times.unit or "s"], SECONDS[clock.unit or "s"]))


def read(source: object, clock: Clock, options: Options, notes: Notes) -> list[Begun]:
    """Return the work that has begun, in the shop's own times. Rows with neither a start nor an end have not."""
    sheets = _sheets(source, options)
    table = _table(sheets, stages.with_mapping_for(sheets, options), notes)
    entries = [entry for entry in table.entries() if entry.given("from") or entry.given("to")]
    cells = recording.numeric_cells(entries, but=recording.times_of_day_in(entries, Topic.PROGRESS))
    for cell in cells:
        if (is_date(cell.value) or is_compact_date(cell.value)) and not clock.date(0):
            raise InputError(
                f"{cell.row.place}: {cell.what} is a date, but the shop has no start and unit; give a number"
            )
    options = attrs.evolve(options, time_zero=clock.start, unit=clock.unit)
    reader = CellReader(cells, options, notes, points_may_group=sheets[0].delimiter == ";", exact_names=True)
    if reader.times.unit and not clock.unit:
        raise InputError(f"these times are in {reader.times.unit}, but the shop's have no unit; give bare numbers")
    begun = []
    for entry in entries:
        with place(entry.place):
            job = entry.filled("job")
            crew = [entry[field] for field in entry.columns if field.startswith("crew") and entry.given(field)]
            begun.append(
                Begun(
                    place=entry.place,
                    operation=reader.text(entry["operation"]),
                    job=reader.text(job) if job else None,
                    machine=reader.text(entry["machine"]),
                    start=_time(entry, "from", reader, clock),
                    end=_time(entry, "to", reader, clock) if entry.given("to") else None,
                    crew=tuple(name for cell in crew for name in reader.names(cell)),
                )
            )
    return begun
