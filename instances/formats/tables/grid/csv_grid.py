"""The grid of a text file whose cells stand between delimiters."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import chain

from instances import limits
from instances.errors import InputError
from instances.formats.tables.grid.grids import FORMULA, Row, Value

DELIMITERS = ",;\t|"

# An open quote swallows all that follows. So this mark, after the last line, comes back alone only if there is none.
_END = "\uffff"


def declared_delimiter(text: str) -> str | None:
    """Return the delimiter that Excel's `sep=` line declares, if the text begins with one."""
    declared = re.match(r'\s*"?sep=(.)', text, re.IGNORECASE)
    if declared:
        return declared[1]
    return None


def check_size(text: str, delimiter: str) -> None:
    """Refuse a text with too many cells or rows, before any time is spent on parsing it. Empty cells do not count."""
    if text.count(delimiter) + text.count("\n") <= min(limits.CELLS, limits.MODES):
        return
    import numpy as np

    signs = np.frombuffer(text.encode("ascii", "replace").translate(None, b'" '), np.uint8)
    ends_line = signs == ord("\n")
    ends_cell = ends_line | (signs == ord(delimiter))
    limits.at_most(int(np.count_nonzero(ends_cell[1:] & ~ends_cell[:-1])), limits.CELLS, "cells")
    ends_line = ends_line[ends_line | ~ends_cell]
    limits.at_most(int(np.count_nonzero(ends_line[1:] & ~ends_line[:-1])), limits.MODES + 1, "rows")


def _value(text: str) -> Value:
    if text.startswith("'") and FORMULA.match(text):  # the apostrophe keeps a spreadsheet from running it
        return text[1:]
    return text or None


def _swallows_rows(lines: list[str], width: int, delimiter: str) -> bool:
    """Return whether a row of several lines is really several rows, held together by a stray quote."""
    try:
        cells = next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return True
    for cell in cells:
        for line in cell.split("\n")[1:]:
            parts = line.split(delimiter)
            if len(parts) >= max(3, width) and any(part.strip().isdigit() for part in parts):
                return True
    return False


def csv_rows(text: str, delimiter: str, prefix: str = "") -> Iterator[Row]:
    """Yield the rows that are not empty. `prefix` goes in front of each row's place."""
    lines = list(io.StringIO(text.removesuffix("\n") + "\n"))
    reader = csv.reader(chain(lines, [_END]), delimiter=delimiter, skipinitialspace=delimiter != " ")
    has_apostrophes = "'" in text
    number = 1
    try:
        for texts in reader:
            if texts == [_END]:
                return
            has_several_lines = reader.line_num > number
            if has_several_lines and _swallows_rows(lines[number - 1 : reader.line_num], len(texts), delimiter):
                raise InputError(f"{prefix}line {number}: a quote is not closed, and swallows the rows below it")
            if any(texts):
                cells: list[Value] = [cell.strip() or None for cell in texts]
                if has_apostrophes:
                    cells = [_value(cell.strip()) for cell in texts]
                if any(cells):
                    yield Row(f"{prefix}line {number}", cells, number)
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{prefix}line {number}: not valid CSV ({error})") from None
