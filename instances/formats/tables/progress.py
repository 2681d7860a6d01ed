"""A table of bookings: `operation, machine, start, end`. It is today's progress, or a log to learn delays from."""

import datetime
import os
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import attrs

from instances.calendars import Stretch
from instances.dates import SECONDS, Clock
from instances.errors import InputError, place, quoted
from instances.formats.reading import Notes, Options
from instances.formats.tables import floor_lists, stages
from instances.formats.tables.grid import sources
from instances.formats.tables.grid.grids import Row, Sheet
from instances.formats.tables.meaning import advice, review
from instances.formats.tables.meaning.entries import Cell, Entry
from instances.formats.tables.meaning.fields import FIELDS, Holds, Topic, fields_of
from instances.formats.tables.meaning.headings import heading
from instances.formats.tables.meaning.layouts import PAST_DOWNTIME, PROGRESS, Layout
from instances.formats.tables.meaning.mapping import table_for
from instances.formats.tables.meaning.renaming import Renaming, renaming_for
from instances.formats.tables.meaning.table import Table
from instances.formats.tables.typed import recording
from instances.formats.tables.typed.cells import CellReader, list_text
from instances.formats.tables.typed.hours_records import on_its_date, span_in
from instances.formats.tables.typed.spellings import clock_seconds, is_compact_date, is_date, is_number
from instances.values import Time, items, names, simplest

COLUMNS = ("operation", "machine", "start", "end")
_DOWNTIME = ("machine", "from", "to")
_LONG_AGO = datetime.datetime(2000, 1, 1)
_SECONDS_A_DAY = 24 * 3600


class Begun(NamedTuple):
    """One booking. Its `end` is `None` while it goes on, and its `start` if only its end was noted.

    Attributes:
        crew: the people and tools that it holds or held.
        pieces_done, pieces_left: those that it has made, and those that were left to make after it.
        quantity, product: those of its order.
        planned: the time that its step should have taken.
    """

    place: str
    operation: str
    job: str | None
    machine: str | None
    start: Time | None
    end: Time | None
    crew: tuple[str, ...] = ()
    pieces_done: Time | None = None
    pieces_left: Time | None = None
    quantity: Time | None = None
    product: str | None = None
    planned: Time | None = None


class Log(NamedTuple):
    """Bookings with a clock of their own, and by its place the fault of each row that could not be read."""

    bookings: list[Begun]
    clock: Clock
    faults: dict[str, str]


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
    return attrs.evolve(options, columns=columns, format=None, sheet=None, saved={}, enquiries=())


def _sheets(source: object, options: Options, columns: Sequence[str] = (*COLUMNS, "crew")) -> list[Sheet]:
    if isinstance(source, str | os.PathLike):
        content = sources.content_of_file(source, options, title="")
        if isinstance(content, str):
            raise InputError("this is no table")
        filled_in = floor_lists.as_one_table(content)
        return [filled_in] if filled_in else content
    if sources.is_frame(source):
        return sources.sheets_of_several(source, options)
    given = items(source, "progress")
    keys = [key for row in given if isinstance(row, Mapping) for key in row]
    headers = list(dict.fromkeys([*columns, *keys]))
    rows = [Row("the column names", [*headers])]
    for number, row in enumerate(given, 1):
        if isinstance(row, Mapping):
            row = [row.get(column) for column in headers]
        elif not isinstance(row, tuple | list) or not 3 <= len(row) <= len(columns):
            raise InputError(f"row {number} must be ({', '.join(columns[: len(COLUMNS)])}), not {quoted(row)}")
        cells = [None if cell == "" else cell for cell in row]
        if len(cells) > len(COLUMNS) and cells[len(COLUMNS)] is not None:
            cells[len(COLUMNS)] = list_text(names(cells[len(COLUMNS)], "the crew")) or None
        rows.append(Row(f"row {number}", cells))
    return [Sheet("", "", rows)]


def _table(sheets: list[Sheet], options: Options, notes: Notes, layout: Layout = PROGRESS) -> Table:
    """Return the table of progress, or of another layout, and name all else as ignored."""
    blocks = stages.blocks_in(sheets, options, notes)
    wanted = [block for block in blocks if options.sheet in (None, block.sheet.title)]
    tables = [table_for(block, renaming_for(block.title, options), layout) for block in wanted]
    general = f"no row names the columns {', '.join(COLUMNS if layout is PROGRESS else _DOWNTIME)}"
    if not tables:
        raise InputError(general)
    table = min(
        tables,
        key=lambda table: (len(layout.missing(table)), layout is not PROGRESS and not table.is_titled(layout.topic)),
    )
    missing = layout.missing(table)
    if missing:
        raise InputError(f"{general}. In {table.place}: {advice.missing_column(table, missing[0][0])}")
    for block in blocks:
        if block is not table.block:
            notes.ignore(block.label, "")
    table = review.reviewed(table, notes)
    review.account(table, "", notes)
    return table


def _on_the_clock(time: Time, reader: CellReader, clock: Clock) -> Time:
    """Return a time in the shop's unit, which may be coarser than the table's."""
    return simplest(time * Fraction(SECONDS[reader.times.unit or "s"], SECONDS[clock.unit or "s"]))


def _lacks_its_day(cell: Cell, clock: Clock, now: Time | None) -> bool:
    """Return whether a cell holds a time of day such as 07:10, which would be wrong if it counted from time 0."""
    start = clock.date(0)
    seconds = clock_seconds(cell.value)
    if start is None or seconds is None or seconds > _SECONDS_A_DAY:
        return False
    if cell.column.unit in SECONDS or isinstance(cell.value, datetime.timedelta):
        return False
    today = None if now is None else clock.date(now)
    is_first_day = today is not None and today.date() == start.date()
    return not is_first_day or start.time() != datetime.time()


def _time(entry: Entry, field: str, reader: CellReader, clock: Clock, now: Time | None) -> Time:
    """Return a start or an end."""
    cell = entry[field]
    if "date" in entry and not is_date(cell.value):
        time = on_its_date(entry, field, reader)
    elif _lacks_its_day(cell, clock, now):
        raise InputError(f"{cell.what} needs its day, as in 2027-01-04 07:10, or the table needs a column Date")
    elif isinstance(cell.value, str) and reader.times.holds_a_date(cell) and reader.times.date(cell).is_bare_day:
        raise InputError(f"{cell.what} needs a time of day")
    else:
        time = reader.times.moment(cell)
    return _on_the_clock(time, reader, clock)


def _booking(entry: Entry, reader: CellReader, clock: Clock, now: Time | None) -> Begun:
    def text(*fields: str) -> str | None:
        cell = next(filter(None, map(entry.filled, fields)), None)
        return reader.text(cell) if cell else None

    def number(field: str) -> Time | None:
        cell = entry.given(field)
        return reader.number(cell) if cell else None

    planned = entry.given("planned")
    crew = [entry[field] for field in entry.columns if field.startswith("crew") and entry.given(field)]
    return Begun(
        place=entry.place,
        operation=reader.text(entry["operation"]),
        job=text("job"),
        machine=text("machine"),
        start=_time(entry, "from", reader, clock, now) if entry.given("from") else None,
        end=_time(entry, "to", reader, clock, now) if entry.given("to") else None,
        crew=tuple(name for cell in crew for name in reader.names(cell)),
        pieces_done=number("pieces_done"),
        pieces_left=number("pieces_left"),
        quantity=number("quantity"),
        product=text("product", "product_text"),
        planned=_on_the_clock(reader.times.length(planned), reader, clock) if planned else None,
    )


def _holds_dates(cells: Sequence[Cell]) -> Cell | None:
    """Return the first start or end that is a date."""
    moments = (cell for cell in cells if cell.column.holds is Holds.MOMENT)
    return next((cell for cell in moments if is_date(cell.value) or is_compact_date(cell.value)), None)


def _own_clock(cells: Sequence[Cell], options: Options) -> Clock:
    """Return a clock for a log that comes without a shop. Only the lengths of its bookings matter."""
    planned = [cell for cell in cells if cell.column.field == "planned"]
    unit = options.unit or next((cell.column.unit for cell in planned if cell.column.unit in SECONDS), None)
    if not _holds_dates(cells):
        units = {cell.column.unit for cell in cells if cell.column.unit in SECONDS}
        return Clock(None, unit or min(units, default=None))
    bare = next((cell for cell in planned if is_number(cell.value)), None)
    if unit is None and bare:
        raise InputError(
            f"the bookings have dates, but {bare.what} has no unit; put one in its header, as in 'Planned (min)', "
            "or give unit= (--unit)"
        )
    return Clock(options.time_zero or _LONG_AGO, unit or "min")


def _reader_on(clock: Clock, cells: Sequence[Cell], sheet: Sheet, options: Options, notes: Notes) -> CellReader:
    dated = _holds_dates(cells)
    if dated and not clock.date(0):
        raise InputError(
            f"{dated.row.place}: {dated.what} is a date, but the shop has no start and unit; give a number"
        )
    options = attrs.evolve(options, time_zero=clock.start, unit=clock.unit)
    reader = CellReader(cells, options, notes, points_may_group=sheet.delimiter == ";", exact_names=True)
    if reader.times.unit and not clock.unit:
        raise InputError(f"these times are in {reader.times.unit}, but the shop's have no unit; give bare numbers")
    return reader


def read_log(source: object, clock: Clock | None, options: Options, notes: Notes, now: Time | None = None) -> Log:
    """Return the bookings until `now`, on a shop's clock if one is given. A row with no time or pieces is none."""
    sheets = _sheets(source, options)
    table = _table(sheets, stages.with_mapping_for(sheets, options), notes)
    entries = [entry for entry in table.entries() if any(map(entry.given, ("from", "to", "pieces_done")))]
    cells = recording.numeric_cells(entries, but=recording.times_of_day_in(entries, Topic.PROGRESS))
    clock = clock or _own_clock(cells, options)
    reader = _reader_on(clock, cells, sheets[0], options, notes)
    log = Log([], clock, {})
    for entry in entries:
        try:
            log.bookings.append(_booking(entry, reader, clock, now))
        except InputError as error:
            log.faults[entry.place] = str(error)
    if "serial" in notes.doubts and now is not None and any((row.start or 0) > now for row in log.bookings):
        raise InputError(notes.doubts["serial"])
    return log


def read_downtime(source: object, clock: Clock, options: Options, notes: Notes) -> list[tuple[str, Stretch]]:
    """Return a table of past downtime on a log's clock: each row's machine, and when it was down."""
    sheets = _sheets(source, options, _DOWNTIME)
    entries = _table(sheets, options, notes, PAST_DOWNTIME).entries()
    cells = recording.numeric_cells(entries, but=recording.times_of_day_in(entries, Topic.DOWNTIME))
    reader = _reader_on(clock, cells, sheets[0], options, notes)
    stops = []
    for entry in entries:
        with place(entry.place):
            start, end = (_on_the_clock(time, reader, clock) for time in span_in(entry, "downtime", reader))
            if end <= start:
                raise InputError("downtime must end after it starts")
            stops.append((reader.text(entry["machine"]), (start, end)))
    return stops
