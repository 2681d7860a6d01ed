"""A table's rows with their cells by field. Every layout is turned into these."""

from collections.abc import Callable, Iterable, Mapping
from operator import itemgetter
from typing import Generic, NamedTuple, TypeVar

from instances.errors import InputError
from instances.formats.tables.grid.grids import Row, Unreadable, Value, column_letters
from instances.formats.tables.meaning.columns import Column
from instances.formats.tables.meaning.headings import heading
from instances.formats.tables.typed.spellings import is_blank

T = TypeVar("T")

_NO_ROW = Row("the options", [])


class Cell(NamedTuple):
    value: Value
    column: Column
    row: Row

    @property
    def what(self) -> str:
        """How a message names it, such as "the duration (column D, cell D7)"."""
        if self.row is _NO_ROW:
            return self.column.header
        letters = column_letters(self.column.position)
        address = f"column {letters}"
        if self.column.has_addresses:
            address += f", cell {letters}{self.row.number}"
        return f"the {self.column.field.replace('_', ' ')} ({address})"

    def readable(self) -> Value:
        """Return the value, or refuse a cell that holds an error."""
        if isinstance(self.value, Unreadable):
            raise InputError(f"{self.what} {self.value.cause}")
        return self.value


def given_cell(value: Value, option: str) -> Cell:
    """Return what the user gives beside the file as a cell, so that it is read as one."""
    return Cell(value, Column(0, f"{option}= (--{option.replace('_', '-')})", heading("")), _NO_ROW)


_NO_CELLS: Mapping[str, Cell] = {}


class Entry:
    """One row's cells by field: those in the `columns` of its table, and any `own` ones that its layout has added."""

    __slots__ = ("columns", "own", "row")

    def __init__(self, row: Row, columns: Mapping[str, Column], own: Mapping[str, Cell] | None = None) -> None:
        self.row = row
        self.columns = columns
        self.own = own or _NO_CELLS

    def __contains__(self, field: str) -> bool:
        return field in self.columns or field in self.own

    def __getitem__(self, field: str) -> Cell:
        if field in self.own:
            return self.own[field]
        column = self.columns[field]
        return Cell(self.row.at(column.position), column, self.row)

    def value(self, field: str) -> Value:
        """Return what the field's cell holds. The entry must have that field."""
        if field in self.own:
            return self.own[field].value
        return self.row.at(self.columns[field].position)

    def filled(self, field: str) -> Cell | None:
        """Return the field's cell, unless there is no such column or the cell is empty."""
        if field in self.own:
            cell = self.own[field]
            return None if cell.value is None else cell
        column = self.columns.get(field)
        if column is None:
            return None
        value = self.row.at(column.position)
        if value is None:
            return None
        return Cell(value, column, self.row)

    def given(self, field: str) -> Cell | None:
        """Return the field's cell if it is `filled`, and not with a dash or "n/a"."""
        cell = self.filled(field)
        if cell is None or is_blank(cell.value):
            return None
        return cell

    def with_cells(self, **cells: Cell) -> "Entry":
        return Entry(self.row, self.columns, {**self.own, **cells})

    @property
    def place(self) -> str:
        return self.row.place


class Remembered(Generic[T]):
    """Reads something from a few fields of each entry, and only once for rows that hold the same in those fields.

    Long tables repeat most of their values, and reading a cell takes far longer than comparing it.
    """

    def __init__(self, read: Callable[[Entry], T], fields: Iterable[str], like: Entry) -> None:
        """`like` is any entry of the table."""
        self._read = read
        self._columns = like.columns
        positions = [like.columns[field].position for field in fields if field in like.columns]
        self._width = max(positions, default=-1) + 1
        self._values_in: Callable[[list[Value]], object] = itemgetter(*positions) if positions else len
        self._known: dict[object, T] = {}

    def __call__(self, entry: Entry) -> T:
        cells = entry.row.cells
        if entry.own or entry.columns is not self._columns or len(cells) < self._width:
            return self._read(entry)
        key = self._values_in(cells)
        if key not in self._known:
            self._known[key] = self._read(entry)
        return self._known[key]
