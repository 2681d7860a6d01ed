"""Rows of cells, from CSV, xlsx and DataFrames. What the cells mean is for `workbook`."""

import csv
import io
import re
import zipfile
from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple

from instances import limits
from instances.errors import InputError
from instances.values import spell

if TYPE_CHECKING:
    import pandas as pd

DELIMITERS = ",;\t|"

_END = "\uffff"
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell +ref="([A-Z]+[0-9]+:[A-Z]+[0-9]+)"')
_HAS_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
FORMULA = re.compile(r"'*[=+\-@]")


class Row(NamedTuple):
    """Cells, `None` where empty, and the place that a message gives for them."""

    place: str
    cells: list[Any]
    number: int = 0  # in a workbook, where a cell has an address

    def at(self, column: int) -> Any:
        return self.cells[column] if column < len(self.cells) else None


class Sheet(NamedTuple):
    """The rows that are not empty. `label` names the sheet or the file in a message, where there may be several."""

    title: str
    label: str
    rows: list[Row]
    delimiter: str | None = None


class Unreadable(NamedTuple):
    """A cell that is an error only if its column is used."""

    cause: str


def _from_text(cell: str) -> str | None:
    text = cell.strip()
    return text[1:] if text.startswith("'") and FORMULA.match(text) else text or None


def declared_delimiter(text: str) -> str | None:
    """The delimiter that Excel's `sep=` line declares."""
    declared = re.match(r'\s*"?sep=(.)', text, re.IGNORECASE)
    return declared[1] if declared else None


def csv_rows(text: str, delimiter: str, prefix: str = "") -> Iterator[Row]:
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
                raise InputError(f"{prefix}line {line}: a quote is not closed, and swallows the rows below it")
            if any(map(str.strip, row)):
                yield Row(f"{prefix}line {line}", [_from_text(cell) for cell in row])
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{prefix}line {line}: not valid CSV ({error})") from None


def _from_workbook(stored: Any, written: Any) -> object:
    value = stored.value
    if value is None:
        if written is not stored and written.data_type == "f" and stored.data_type == "n":
            return Unreadable("holds a formula with no stored value; open the workbook and save it again")
        return None
    if stored.data_type == "e":
        return Unreadable(f"holds the error {value}")
    if isinstance(value, str):
        return value.strip() or None
    if isinstance(value, int | float) and "%" in (stored.number_format or ""):
        return f"{spell(100 * Fraction(repr(value)))}%"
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
                row.cells.extend([None] * (column - len(row.cells)))
                row.cells[column - 1] = rows[top].cells[column - 1]


def xlsx_sheets(data: bytes) -> list[Sheet]:
    import openpyxl

    sheets: list[Sheet] = []
    cells = 0

    @cache
    def view(values_only: bool) -> Any:
        return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values_only)

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            limits.at_most(sum(part.file_size for part in archive.infolist()), limits.UNPACKED_BYTES, "unpacked bytes")
            for stored in view(True).worksheets:
                xml, label, rows = archive.read(stored._worksheet_path), f"sheet {stored.title!r}", dict[int, Row]()
                # A second view, with formulas, tells an empty cell from a formula that was never calculated.
                views = [stored, view(False)[stored.title]] if _HAS_FORMULA.search(xml) else [stored]
                for sheet in views:
                    sheet.reset_dimensions()
                for number, row in enumerate(zip(*(sheet.iter_rows() for sheet in views)), 1):
                    cells += len(row[0]) + 1
                    limits.at_most(cells, limits.CELLS, "cells")
                    found = list(map(_from_workbook, row[0], row[-1]))
                    if any(cell is not None for cell in found):
                        rows[number] = Row(f"{label}, row {number}", found, number)
                _fill_merged(rows, xml)
                sheets.append(Sheet(stored.title, label, list(rows.values())))
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever zip, XML or lookup error a damaged file causes
        raise InputError(f"not a readable xlsx workbook; it may be truncated or of another kind ({error})") from None
    return sheets


def frame_rows(frame: "pd.DataFrame", prefix: str = "") -> list[Row]:
    if any(frame.index.names) or frame.index.inferred_type == "string":  # such an index holds names
        frame = frame.reset_index(allow_duplicates=True, names=[name or "" for name in frame.index.names])
    limits.at_most(frame.size, limits.CELLS, "cells")
    names = [None if re.fullmatch(r"(Unnamed: \d+)?", str(name)) else str(name) for name in frame.columns]
    rows = [Row(f"{prefix}the column names", names)]
    # As Python objects, dates are dates; but a float32 would gain digits.
    columns = [column.to_numpy(None if column.dtype.kind == "f" else object) for _, column in frame.items()]
    for label, cells, empty in zip(frame.index, zip(*columns), frame.isna().to_numpy()):
        known = [None if missing else cell for cell, missing in zip(cells, empty)]
        known = [cell.strip() or None if isinstance(cell, str) else cell for cell in known]
        rows += [Row(f"{prefix}row {label}", known)] * any(cell is not None for cell in known)
    return rows
