"""The grids of a spreadsheet: xlsx (Strict too), xls or ods."""

import datetime
import io
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from instances import limits
from instances.errors import InputError
from instances.formats.tables.grid import markup as markups
from instances.formats.tables.grid.grids import Row, Sheet, Unreadable, Value, column_letters
from instances.formats.tables.grid.markup import Area, Markup
from instances.formats.tables.grid.number_formats import Look
from instances.values import simplest, spell

if TYPE_CHECKING:
    from python_calamine import CalamineWorkbook

_ZIP = b"PK\x03\x04"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_DIGITS = 15  # that a cell holds; what lies beyond them is left over from binary arithmetic
_FIRST_INEXACT = 10.0**_DIGITS
_DAY_ZERO = datetime.datetime(1899, 12, 30)
_LAST_DAY = 2_958_465  # in the year 9999


def is_spreadsheet(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_OFFICE))


def _markups(data: bytes) -> dict[str, Markup]:
    if data.startswith(_OLD_OFFICE):
        if "EncryptedPackage".encode("utf-16-le") in data:
            raise InputError("the workbook has a password; save a copy without one")
        return markups.of_xls(data)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.at_most(sum(part.file_size for part in archive.infolist()), limits.UNPACKED_BYTES, "unpacked bytes")
        if "content.xml" in archive.namelist():
            return markups.of_ods(archive)
        if "xl/workbook.bin" in archive.namelist():
            raise InputError("this is a binary workbook (xlsb), whose percentages cannot be told; save it as xlsx")
        return markups.of_xlsx(archive)


def _value(cell: object) -> Value:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < _FIRST_INEXACT:
        return int(cell)
    if isinstance(cell, float):
        return float(f"{cell:.{_DIGITS}g}")
    if isinstance(cell, bool):
        return str(cell).upper()
    if cell in (_DAY_ZERO, _DAY_ZERO.date()):  # what a formula gives for a date that is empty
        return None
    if isinstance(cell, int | datetime.date | datetime.time | datetime.timedelta):
        return cell
    return None


def _with_its_hours(time: datetime.time | datetime.timedelta) -> Value:
    """Return a time of under an hour as "0:05:00", so that no header can have it taken for five hours."""
    if isinstance(time, datetime.time) and not time.hour:
        return f"0:{time.isoformat()[3:]}"
    if isinstance(time, datetime.timedelta) and 0 <= time.total_seconds() < 3600:
        return str(time)
    return time


def _as_shown(value: Value, look: Look) -> Value:
    if look.is_date and look.has_day and value in (0, datetime.time()):  # an empty date, by a formula
        return None
    if look.has_seconds and isinstance(value, datetime.time | datetime.timedelta):
        return _with_its_hours(value)
    if not isinstance(value, int | float) or look.has_seconds:
        return value
    if look.is_date and 0 <= value < 1:
        return datetime.timedelta(seconds=round(86400 * value))
    if look.is_date and 1 <= value <= _LAST_DAY:
        return _DAY_ZERO + datetime.timedelta(seconds=round(86400 * value))
    number = Fraction(repr(value))
    if look.in_hundredths:
        number *= 100
    text = spell(simplest(number))
    if len(text.partition(".")[2]) == 3:  # a fourth decimal tells 1.125 from a thousand and more
        text += "0"
    return text + look.suffix


def _sparse_values(data: bytes, title: str) -> Iterator[Sequence[object]]:
    """Yield the rows of a sheet that has a few values far from the others, without the room between them."""
    import openpyxl

    sheet = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)[title]
    sheet.reset_dimensions()
    yield from sheet.iter_rows(values_only=True)


def _cells_by_row(rows: Iterable[Sequence[object]]) -> dict[int, list[Value]]:
    """Return the values of the rows that have any, by row from 0."""
    cells = {}
    for index, row in enumerate(rows):
        if row.count("") + row.count(None) < len(row):
            cells[index] = [
                (cell.strip() or None) if type(cell) is str else _value(cell) for cell in _without_empty_end(row)
            ]
    return cells


def _without_empty_end(row: Sequence[object]) -> Sequence[object]:
    """A sheet with one very long row would otherwise make every row as long."""
    end = len(row)
    if end <= 64:
        return row
    while end > 64 and row[end // 2 : end].count("") == end - end // 2:
        end //= 2
    return row[:end]


def _put(cells: dict[int, list[Value]], row: int, column: int, value: Value) -> None:
    values = cells.setdefault(row, [])
    values += [None] * (column + 1 - len(values))
    values[column] = value


def _get(cells: dict[int, list[Value]], row: int, column: int) -> Value:
    return Row("", cells.get(row, [])).at(column)


def _apply_markup(cells: dict[int, list[Value]], markup: Markup, *, nothing_calculated: bool) -> list[str]:
    """Put into the cells what only the markup tells of them. Returns the doubts that remain."""
    for (row, column), look in markup.looks.items():
        value = _get(cells, row, column)
        if value is not None:
            cells[row][column] = _as_shown(value, look)
    for (row, column), length in markup.lengths.items():
        _put(cells, row, column, length)
    for (row, column), error in markup.errors.items():
        _put(cells, row, column, Unreadable(f"holds the error {error}"))
    zeros = []
    for (row, column), result in markup.formulas.items():
        if result is None or (nothing_calculated and markup.asks_to_be_calculated):
            _put(cells, row, column, Unreadable("holds a formula that was never calculated; recalculate and save it"))
        elif result == "0" and (nothing_calculated or markup.asks_to_be_calculated):
            zeros.append(f"{column_letters(column)}{row + 1}")
    if zeros:
        return [
            f"the formula in cell {zeros[0]} is read as 0, but may never have been calculated; recalculate to be sure"
        ]
    return []


def _fill_merged(cells: dict[int, list[Value]], areas: Iterable[Area]) -> dict[int, list[range]]:
    """Let a cell that is merged downwards hold for each of its rows. Returns those merged sideways, by row number."""
    across = defaultdict(list)
    last_row = max(cells, default=0)
    filled = 0
    for area in areas:
        value = _get(cells, area.rows.start, area.columns.start)
        if value is None:
            continue
        rows = range(area.rows.start, min(area.rows.stop, last_row + 1))
        filled += len(rows) * len(area.columns)
        limits.at_most(filled, limits.CELLS, "merged cells")
        for row in filter(cells.__contains__, rows):
            _put(cells, row, area.columns.start, value)
            if len(area.columns) > 1:
                across[row + 1].append(area.columns)
    return dict(across)


def _sheet(book: "CalamineWorkbook", data: bytes, index: int, markup: Markup, prefix: str, calculated: bool) -> Sheet:
    from python_calamine import SheetVisibleEnum

    metadata = book.sheets_metadata[index]
    label = f"{prefix}sheet {metadata.name!r}"
    areas = list(markup.merged)
    if markup.extent <= markups.MOST_EXTENT:
        is_xls = data.startswith(_OLD_OFFICE)
        values = book.get_sheet_by_index(index, load_merged_cells=is_xls)
        cells = _cells_by_row(values.to_python(skip_empty_area=False))
        for (top, left), (bottom, right) in values.merged_cell_ranges if is_xls else ():
            areas.append(Area(range(top, bottom + 1), range(left, right + 1)))
    elif b"xl/workbook.xml" not in data:
        raise InputError(f"{label} has a value very far from the others; delete it, or copy the table to a new sheet")
    else:
        cells = _cells_by_row(_sparse_values(data, metadata.name))
    doubts = _apply_markup(cells, markup, nothing_calculated=not calculated)
    across = _fill_merged(cells, areas)
    rows = [Row(f"{label}, row {row + 1}", cells[row], row + 1) for row in sorted(cells)]
    return Sheet(
        metadata.name,
        label,
        [row for row in rows if row.cells.count(None) < len(row.cells)],
        has_addresses=True,
        is_hidden=metadata.visible != SheetVisibleEnum.Visible,
        hidden_rows=frozenset(row + 1 for row in markup.hidden_rows),
        hidden_columns=frozenset(markup.hidden_columns),
        merged_across=across,
        doubts=tuple((f"formulas of {label}", f"{label}: {doubt}") for doubt in doubts),
    )


def sheets_of(data: bytes, prefix: str = "") -> list[Sheet]:
    """Return the sheets of a spreadsheet. `prefix` goes in front of each one's label."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    try:
        by_title = _markups(data)
        # A program that does not calculate stores 0, or nothing, for every formula.
        calculated = any(
            result not in (None, "0") for markup in by_title.values() for result in markup.formulas.values()
        )
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        return [
            _sheet(book, data, index, by_title.get(metadata.name, Markup()), prefix, calculated)
            for index, metadata in enumerate(book.sheets_metadata)
            if metadata.typ == SheetTypeEnum.WorkSheet
        ]
    except InputError:
        raise
    except Exception as error:  # the libraries pass on whatever zip, XML or lookup error a damaged file causes
        raise InputError(f"not a readable workbook; it may be truncated or of another kind ({error})") from None
    except BaseException as error:
        if type(error).__name__ != "PanicException":  # that of python-calamine, which cannot be imported
            raise
        raise InputError(
            f"a cell cannot be read ({error}); look for a long number that is formatted as a date, and shows as ####"
        ) from None
