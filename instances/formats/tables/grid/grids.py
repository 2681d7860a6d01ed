"""Stage 1, the grid: rows of cells that know where they stand, and whether they are hidden. Nothing has a meaning yet.

`csv_grid` and `spreadsheets` make grids from files, and this module makes one from a DataFrame.
"""

import datetime
import re
from collections.abc import Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import attrs

from instances import limits

if TYPE_CHECKING:
    import pandas as pd

FORMULA = re.compile(r"'*[=+\-@]")  # text that a spreadsheet would run


class Unreadable(NamedTuple):
    """A cell that is an error only if its column is used."""

    cause: str


Value: TypeAlias = str | float | Fraction | datetime.date | datetime.time | datetime.timedelta | Unreadable | None


class Row(NamedTuple):
    """A row that is not empty.

    Attributes:
        place: how a message names it.
        cells: its values, with `None` where a cell is empty.
        number: its number in its file, or 0 if it has none.
    """

    place: str
    cells: list[Value]
    number: int = 0

    def at(self, column: int) -> Value:
        if column < len(self.cells):
            return self.cells[column]
        return None

    @property
    def filled(self) -> list[Value]:
        return [cell for cell in self.cells if cell is not None]


@attrs.frozen(eq=False)
class Sheet:
    """One sheet of a workbook, one text file, or one DataFrame.

    Attributes:
        title: what the user calls it.
        label: how a message names it. It is empty where there is only the one table.
        delimiter: of a text file.
        has_addresses: whether its cells have addresses such as B7.
        is_hidden, hidden_rows, hidden_columns: what its owner does not see. Rows count from 1, and columns from 0.
        merged_across: by the number of a row, the columns of each cell in it that is merged sideways.
        doubts: what the user should be told if the sheet is used, each after its topic.
    """

    title: str
    label: str
    rows: list[Row]
    delimiter: str | None = None
    has_addresses: bool = False
    is_hidden: bool = False
    hidden_rows: frozenset[int] = frozenset()
    hidden_columns: frozenset[int] = frozenset()
    merged_across: Mapping[int, list[range]] = attrs.field(factory=dict)
    doubts: tuple[tuple[str, str], ...] = ()


def column_letters(column: int) -> str:
    """Return a column's name in a spreadsheet: "A" for 0, and "AA" for 26."""
    letter = chr(ord("A") + column % 26)
    if column < 26:
        return letter
    return column_letters(column // 26 - 1) + letter


def _frame_header(name: object) -> str | None:
    if re.fullmatch(r"(Unnamed: \d+(_level_\d+)?)?", str(name)):
        return None
    return str(name)


def frame_rows(frame: "pd.DataFrame", prefix: str = "") -> list[Row]:
    """Return a DataFrame's column names, a row for each level of them, and then its rows."""
    if any(frame.index.names) or frame.index.inferred_type == "string":  # such an index holds names
        frame = frame.reset_index(allow_duplicates=True, names=[name or "" for name in frame.index.names])
    is_empty = frame.isna().to_numpy()
    limits.at_most(frame.size - int(is_empty.sum()), limits.CELLS, "cells")
    rows = []
    for level in range(frame.columns.nlevels):
        rows.append(Row(f"{prefix}the column names", list(map(_frame_header, frame.columns.get_level_values(level)))))
    # As Python objects, dates are dates; but a float32 would gain digits.
    columns = [column.to_numpy(None if column.dtype.kind == "f" else object) for _, column in frame.items()]
    for label, cells, empty in zip(frame.index, zip(*columns), is_empty):
        values: list[Value] = []
        for cell, missing in zip(cells, empty):
            if missing:
                values.append(None)
            elif isinstance(cell, str):
                values.append(cell.strip() or None)
            elif isinstance(cell, list | tuple):  # such as a list of machines
                values.append("; ".join(map(str, cell)) or None)
            else:
                values.append(cell)
        if any(value is not None for value in values):
            rows.append(Row(f"{prefix}row {label}", values))
    return rows
