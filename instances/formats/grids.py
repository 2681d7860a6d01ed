"""Rows of cells, from and to CSV, xlsx and DataFrames. What the cells mean is for `tables`."""

import csv
import io
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple

from instances import limits
from instances.errors import InputError, one_of
from instances.values import spell

if TYPE_CHECKING:
    import pandas as pd

DELIMITERS = ",;\t|"

_END = "\uffff"
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell +ref="([A-Z]+[0-9]+:[A-Z]+[0-9]+)"')
_FORMULA = re.compile(r"'*[=+\-@]")


class Row(NamedTuple):
    """Cells, `None` where empty, and the place that a message gives for them."""

    place: str
    cells: list[Any]


class Unreadable(NamedTuple):
    """A cell that is an error only if its column is used."""

    cause: str


def _from_text(cell: str) -> str | None:
    text = cell.strip()
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text or None


def declared_delimiter(text: str) -> str | None:
    """The delimiter that Excel's `sep=` line declares."""
    declared = re.match(r'\s*"?sep=(.)', text, re.IGNORECASE)
    return declared[1] if declared else None


def csv_rows(text: str, delimiter: str) -> Iterator[Row]:
    # An open quote swallows all that follows, so a mark after the last line comes back alone only if there is none.
    lines = chain(io.StringIO(text if text.endswith("\n") else text + "\n"), [_END])
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != " ")
    cells, line = 0, 1
    try:
        for row in reader:
            cells += len(row) + 1
            limits.at_most(cells, limits.CELLS, "cells")
            if row == [_END]:
                return
            inner = (part for cell in row for part in cell.split("\n")[1:-1])
            if row and (row[-1].endswith(_END) or any(part.count(delimiter) >= 3 for part in inner)):
                raise InputError(f"line {line}: a quote is not closed, and swallows the rows below it")
            if any(row):
                yield Row(f"line {line}", [_from_text(cell) for cell in row])
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line}: not valid CSV ({error})") from None


def _from_workbook(stored: Any, written: Any) -> object:
    value = stored.value
    if value is None:
        if written.data_type == "f" and stored.data_type == "n":
            return Unreadable("holds a formula with no stored value; open the workbook and save it again")
        return None
    if stored.data_type == "e":
        return Unreadable(f"holds the error {value}")
    if isinstance(value, str):
        return value.strip() or None
    if isinstance(value, int | float) and "%" in (stored.number_format or ""):
        return Unreadable(f"is a percentage ({value:.0%}), not a time")
    return value


def _fill_merged(rows: dict[int, Row], sheet_xml: bytes) -> None:
    """A cell that is merged downwards holds for each of its rows. Reading row by row, openpyxl does not tell."""
    from openpyxl.utils.cell import range_boundaries

    cells = 0
    for area in _MERGED.findall(sheet_xml):
        column, top, _, bottom = (edge or 0 for edge in range_boundaries(area.decode()))
        cells += (bottom - top + 1) * column
        limits.at_most(cells, limits.CELLS, "merged cells")
        if top in rows and column <= len(rows[top].cells):
            for row in (rows[number] for number in range(top + 1, bottom + 1) if number in rows):
                if any(cell is not None for cell in row.cells):
                    row.cells.extend([None] * (column - len(row.cells)))
                    row.cells[column - 1] = rows[top].cells[column - 1]


def xlsx_sheets(data: bytes) -> dict[str, list[Row]]:
    import openpyxl

    sheets: dict[str, list[Row]] = {}
    cells = 0
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            limits.at_most(sum(part.file_size for part in archive.infolist()), limits.UNPACKED_BYTES, "unpacked bytes")
        # A second view with formulas tells an empty cell from a formula that was never calculated.
        books = [openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only) for only in (True, False)]
        for stored, written in zip(books[0].worksheets, books[1].worksheets):
            rows: dict[int, Row] = {}
            for sheet in (stored, written):
                sheet.reset_dimensions()
            for number, pair in enumerate(zip(stored.iter_rows(), written.iter_rows()), 1):
                cells += len(pair[0]) + 1
                limits.at_most(cells, limits.CELLS, "cells")
                if pair[0]:
                    rows[number] = Row(f"sheet {stored.title!r}, row {number}", list(map(_from_workbook, *pair)))
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                _fill_merged(rows, archive.read(stored._worksheet_path))  # type: ignore[attr-defined]
            sheets[stored.title] = list(rows.values())
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever zip, XML or lookup error a damaged file causes
        raise InputError(f"not a readable xlsx workbook; it may be truncated or of another kind ({error})") from None
    return sheets


def frame_rows(frame: "pd.DataFrame") -> list[Row]:
    if any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    limits.at_most(frame.size, limits.CELLS, "cells")
    rows = [Row("the column names", [str(name) for name in frame.columns])]
    columns = [frame.iloc[:, column].to_numpy() for column in range(frame.shape[1])]
    for label, cells, empty in zip(frame.index, zip(*columns), frame.isna().to_numpy()):
        known = [None if missing else cell for cell, missing in zip(cells, empty)]
        rows.append(Row(f"row {label}", [cell.strip() or None if isinstance(cell, str) else cell for cell in known]))
    return rows


def _to_text(cell: object) -> object:
    if isinstance(cell, Fraction):  # a fourth decimal tells 1.125 from a thousand and more
        return spell(cell) + "0" * bool(re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", spell(cell)))
    # A leading apostrophe stops a spreadsheet from running a name as a formula; reading removes it again.
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def _xlsx_bytes(rows: Iterable[Sequence[object]]) -> bytes:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("cpmodels")

    def to_cell(value: Any) -> object:
        if isinstance(value, Fraction):
            number = float(f"{float(value):.15g}")
            value = number if Fraction(repr(number)) == value else spell(value)
        if not isinstance(value, str):
            return value
        cell = WriteOnlyCell(sheet, value)
        cell.data_type = "s"
        return cell

    for row in rows:
        sheet.append([to_cell(value) for value in row])
    with io.BytesIO() as buffer:
        book.save(buffer)
        return buffer.getvalue()


def to_bytes(rows: Iterable[Sequence[object]], format: str) -> bytes:
    """Rows as a csv, tsv or xlsx file in which no text can become a formula."""
    if one_of(format, ("csv", "tsv", "xlsx"), "table format") == "xlsx":
        return _xlsx_bytes(rows)
    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter="," if format == "csv" else "\t", lineterminator="\n")
    writer.writerows([_to_text(cell) for cell in row] for row in rows)
    text = buffer.getvalue()
    return text.encode("ascii" if text.isascii() else "utf-8-sig")  # without the mark, Excel assumes a code page
