"""Finding a table's row of column names, and reading its cells by name."""

import difflib
import numbers
import re
from collections.abc import Iterable
from itertools import islice

from instances import values
from instances.errors import InputError, quoted
from instances.formats.grids import Row, Unreadable
from instances.formats.numerals import Numerals
from instances.values import Time

SHOP = ("job", "operation", "machine", "duration")
HOIST = ("station", "min", "max", "move", "position")
LATENESS = ("deviation", "max_duration")

_TIMES = ("duration", *LATENESS, *HOIST[1:])
_TITLE_ROWS = 100
_NO_TIME = re.compile(r"%|percent|pct|^(in )?([cm]?m|ft|met(er|re)s?)$")
_FLOAT = re.compile(r"\d+\.0")
_HEADING = re.compile(r"([^(\[]*)(?:[(\[]([^()\[\]]*)[)\]])?")


def _heading(cell: object) -> tuple[str, str]:
    """A column's name and unit: "Max Duration (min)" is ("max_duration", "min")."""
    text = cell.strip().lower() if isinstance(cell, str) else ""
    parts = _HEADING.fullmatch(text)
    name, unit = (parts[1], parts[2] or "") if parts else (text, "")
    return "_".join(re.split(r"[\s_-]+", name.strip())), unit.strip()


def _score(row: Row) -> float:
    names = {_heading(cell)[0] for cell in row.cells}
    return max(len(names.intersection(required)) / len(required) for required in (SHOP, HOIST))


def find_header(rows: Iterable[Row]) -> tuple[float, int]:
    """The share of the required columns that the likeliest row names, and that row's index."""
    scores = []
    for row in islice(rows, _TITLE_ROWS):
        scores.append(_score(row))
        if scores[-1] == 1:
            break
    return (max(scores), scores.index(max(scores))) if scores else (0, 0)


def _resembles_lateness(name: str) -> bool:
    words = set(name.strip(".").split("_"))
    close = difflib.get_close_matches(name[:60], LATENESS, cutoff=0.7)
    return bool(close or "deviat" in name or words & {"dev", "delay", "delays", "max", "maximum"})


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


class Table:
    """The rows under a header."""

    def __init__(self, rows: list[Row], decimal_mark: str | None, *, delimiter: str | None = None) -> None:
        index = find_header(rows)[1]
        self._header = rows[index]
        headings = [_heading(cell) for cell in self._header.cells]
        names = [name for name, _ in headings]
        self.is_shop = len(set(names) & set(SHOP)) / len(SHOP) >= len(set(names) & set(HOIST)) / len(HOIST)
        known = (*SHOP, *LATENESS) if self.is_shop else HOIST
        self.columns = {name: column for column, name in enumerate(names) if name in known}
        self._check_names(names)
        self._check_units({unit for name, unit in headings if unit and name in known and name in _TIMES})
        self.rows = [row for row in rows[index + 1 :] if any(cell is not None for cell in row.cells)]
        if not self.rows:
            raise InputError(f"{self._header.place}: no rows follow the column names")
        if delimiter:
            self._check_widths()
        self._floats = {
            name
            for name in self.columns
            if all(_FLOAT.fullmatch(str(self._raw(row, name) or "0.0")) for row in self.rows)
        }
        cells = (self._raw(row, name) for row in self.rows for name in _TIMES)
        self._numerals = Numerals(cells, decimal_mark, points_may_group=delimiter != ",")

    def _check_names(self, names: list[str]) -> None:
        where, required = self._header.place, SHOP if self.is_shop else HOIST
        for name in required:
            if name not in names:
                close = difflib.get_close_matches(name, [other for other in names if other not in self.columns], n=1)
                hint = f" (is {close[0]!r} meant?)" if close else ""
                raise InputError(f"{where}: there is no column {name!r}{hint}; the table needs {', '.join(required)}")
        for column, name in enumerate(names):
            if self.columns.get(name, column) != column:
                raise InputError(f"{where}: there are two columns {name!r}")
            if self.is_shop and name not in self.columns and _resembles_lateness(name):
                if self.columns.keys() & set(LATENESS):
                    continue
                raise InputError(
                    f"{where}: column {quoted(self._header.cells[column])} looks like 'deviation' or 'max_duration'; "
                    "name it so, or give it an unrelated name to have it ignored"
                )

    def _check_units(self, units: set[str]) -> None:
        if len(units) > 1 or any(map(_NO_TIME.search, units)):
            raise InputError(
                f"{self._header.place}: all times need one unit of time, not {' and '.join(sorted(units))}"
            )

    def _check_widths(self) -> None:
        width = len(self._header.cells)
        usual = max(width, min(len(row.cells) for row in self.rows)) if len(self.rows) > 1 else width
        for row in self.rows:
            if len(row.cells) > usual or any(cell is not None for cell in row.cells[width:]):
                raise InputError(f"{row.place}: more cells than column names; quote a cell that holds the delimiter")
        *others, last = self.rows
        cut = len(last.cells) <= max(self.columns.values())
        if cut and others and all(len(row.cells) >= width for row in others):
            raise InputError(f"{last.place}: the last row has {len(last.cells)} of {width} cells; it looks truncated")

    def _raw(self, row: Row, name: str) -> object:
        column = self.columns.get(name, len(row.cells))
        return row.cells[column] if column < len(row.cells) else None

    def _what(self, name: str) -> str:
        return f"the {name} (column {_letters(self.columns[name])})"

    def _cell(self, row: Row, name: str) -> object:
        cell = self._raw(row, name)
        if isinstance(cell, Unreadable):
            raise InputError(f"{self._what(name)} {cell.cause}")
        return cell

    def has(self, row: Row, name: str) -> bool:
        return self._cell(row, name) is not None

    def name(self, row: Row, column: str) -> str:
        cell = self._cell(row, column)
        if (isinstance(cell, numbers.Real) and not isinstance(cell, bool)) or column in self._floats:
            cell = (
                cell if cell is None else str(cell).removesuffix(".0")
            )  # spreadsheets and pandas hold operation 10 as 10.0
        return values.name(cell, self._what(column))

    def number(self, row: Row, column: str) -> Time:
        return self._numerals.read(self._cell(row, column), self._what(column))

    def length(self, row: Row, column: str) -> Time:
        return values.length(self.number(row, column), self._what(column))
