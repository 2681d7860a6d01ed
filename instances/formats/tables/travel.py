"""A hoist's empty travel as a matrix: from the row's station to the column's."""

import re
from collections.abc import Sequence

import attrs

from instances.errors import InputError, listed, place, suggestion
from instances.formats.reading import Notes, Options, Used
from instances.formats.tables.grid.grids import Row, Sheet
from instances.formats.tables.meaning import advice
from instances.formats.tables.meaning.blocks import Block
from instances.formats.tables.meaning.columns import Column
from instances.formats.tables.meaning.entries import Cell
from instances.formats.tables.meaning.fields import Topic
from instances.formats.tables.meaning.headings import UNITS, heading
from instances.formats.tables.meaning.renaming import renaming_for
from instances.formats.tables.meaning.table import TITLES, Table, is_titled
from instances.formats.tables.typed.cells import CellReader
from instances.formats.tables.typed.spellings import is_blank
from instances.formats.tables.writing.grid_files import Page
from instances.hoist import HoistLine
from instances.values import Time


def _grid(sheet: Sheet) -> list[Row]:
    """The rows, without titles."""
    filled = [sum(cell is not None for cell in row.cells) for row in sheet.rows]
    return sheet.rows[next((index for index, count in enumerate(filled) if count > 1), len(filled)) :]


def _width(rows: list[Row]) -> int:
    return max((index + 1 for row in rows for index, cell in enumerate(row.cells) if cell is not None), default=0)


def _unit_in(text: str) -> str:
    """Any unit, known or not, so that a distance is refused. A remark in brackets is no unit."""
    unit = UNITS.get(text.strip().lower()) or heading(text).unit
    return "" if re.search(TITLES[Topic.TRAVEL] + "|from|hoist", unit) or len(unit.split()) > 3 else unit


@attrs.frozen
class Matrix:
    """`origins` and `goals` name its rows and its columns; a matrix of bare numbers has none."""

    sheet: Sheet
    origins: list[Cell]
    goals: list[Cell]
    cells: list[list[Cell]]

    @classmethod
    def of(cls, sheet: Sheet, stations: list[str]) -> "Matrix":
        rows = _grid(sheet)
        if (width := _width(rows)) != len(rows) or not rows:
            raise InputError(
                f"{sheet.label}: a matrix of travel times is square, not {len(rows)} rows by {width} columns"
            )
        corner, titles = rows[0].at(0), sheet.rows[: len(sheet.rows) - width]
        worded = corner is None or re.search(r"[^\W\d]{2}", str(corner))
        edges = [str(cell) for cell in (*rows[0].cells[1:width], *(row.at(0) for row in rows[1:]))]
        named = int(width != len(stations) or bool(worded) or set(edges) == set(stations))
        texts = (*[str(corner or "")] * named, sheet.title, *(str(row.at(0) or "") for row in titles))
        unit = next(filter(None, map(_unit_in, texts)), "")
        places = range(named, width)
        origins = []
        goals = []
        if named:
            names = [Column(index, "", heading(""), "station", sheet.has_addresses) for index in range(width)]
            origins = [Cell(row.at(0), names[0], row) for row in rows[1:]]
            goals = [Cell(rows[0].at(index), names[index], rows[0]) for index in places]
        with_unit = heading("")._replace(unit=unit)
        columns = [Column(index, sheet.title, with_unit, "travel", sheet.has_addresses) for index in places]
        cells = [[Cell(row.at(column.position), column, row) for column in columns] for row in rows[named:]]
        return cls(sheet, origins, goals, cells)

    @property
    def filled(self) -> list[Cell]:
        return [cell for row in self.cells for cell in row if not is_blank(cell.value)]

    def _places(
        self, cells: list[Cell], stations: list[str], labels: list[str | None], reader: CellReader
    ) -> list[int]:
        """Where each station stands among the names. A shared tank may be listed once, by its label."""
        with place(self.sheet.label):
            names = list(map(reader.text, cells))
            if not names or names == stations:
                return list(range(len(stations)))
            wanted = [label if label in names and name not in names else name for name, label in zip(stations, labels)]
            for name in wanted:
                if name not in names:
                    raise InputError(f"there are no travel times for station {name!r}{suggestion(name, names)}")
                if names.count(name) > 1:
                    raise InputError(f"{name!r} is listed twice, so the stations must be in the line's own order")
        for name in (name for name in names if name not in wanted):
            reader.notes.ignore(f"station {name!r} of {self.sheet.label}", "the line does not use it")
        return [names.index(name) for name in wanted]

    def times(self, stations: list[str], labels: list[str | None], reader: CellReader) -> list[list[Time]]:
        """Only the way from a station to itself may be left blank."""

        def time(cell: Cell, *, stays: bool) -> Time:
            with place(cell.row.place):
                return 0 if stays and is_blank(cell.value) else reader.times.length(cell)

        rows, columns = (self._places(cells, stations, labels, reader) for cells in (self.origins, self.goals))
        return [
            [time(self.cells[row][column], stays=column == own) for column in columns]
            for row, own in zip(rows, columns)
        ]


def _sheet_of_travel(line: Table, blocks: Sequence[Block], options: Options) -> Sheet | None:
    """Return the sheet whose title says so; or, for a line without positions, the one that has the size for it."""
    others = [block for block in blocks if block.sheet is not line.block.sheet]
    found = [block.sheet for block in others if is_titled(block, renaming_for(block.title, options), Topic.TRAVEL)]
    if not found and not line.columns.has("position"):
        for block in others:
            rows = _grid(block.sheet)
            if len(rows) == _width(rows) and len(rows) - len(line.block.rows) in (0, 1):
                found.append(block.sheet)
    sheets = list(dict.fromkeys(found))
    if len(sheets) > 1:
        raise InputError(
            f"{listed(sheet.label for sheet in sheets)} could each be the empty travel; "
            "have all but one ignored, with --column 'SHEET=ignore' (columns=)"
        )
    return sheets[0] if sheets else None


def with_matrix(line: Table, blocks: Sequence[Block], options: Options, notes: Notes) -> tuple[Table, Matrix | None]:
    """Return a line's table, and its matrix of travel times if it has one. That takes the place of positions."""
    sheet = _sheet_of_travel(line, blocks, options)
    position = line.columns.by_field.get("position")
    if sheet is None and position is None:
        raise InputError(f"{line.place}: {advice.missing_column(line, 'position')}, or add a sheet 'Travel'")
    if sheet is None:
        return line, None
    stations = [str(row.at(line.columns.by_field["station"].position)) for row in line.block.rows]
    matrix = Matrix.of(sheet, stations)
    notes.topics[sheet.title] = Topic.TRAVEL
    notes.used.append(Used(sheet.title, "(all)", "empty travel", matrix.cells[0][0].column.unit, is_field=False))
    if position:
        notes.ignore(f"column {position.header!r}", f"{sheet.label} gives the travel")
        line = attrs.evolve(line, columns=line.columns.without([position]))
    return line, matrix


def to_page(line: HoistLine) -> Page:
    return Page([("from / to", *line.stations), *((name, *row) for name, row in zip(line.stations, line.travel))])
