"""A hoist's empty travel as a matrix: from the row's station to the column's."""

import re
from collections.abc import Sequence

import attrs

from instances.errors import InputError, listed, place, suggestion
from instances.formats.reading import Notes, Used
from instances.formats.tables.cells import CellReader, is_blank
from instances.formats.tables.grid_files import Page
from instances.formats.tables.grids import Row, Sheet
from instances.formats.tables.headings import UNITS, heading
from instances.formats.tables.table import Cell, Column, Renaming
from instances.hoist import HoistLine
from instances.values import Time

KIND = "travel"
_TITLE = r"travel|empty|unloaded|distance|fahrzeit|leerfahrt"


def _grid(sheet: Sheet) -> list[Row]:
    """The rows, without titles."""
    filled = [sum(cell is not None for cell in row.cells) for row in sheet.rows]
    return sheet.rows[next((index for index, count in enumerate(filled) if count > 1), len(filled)) :]


def _width(rows: list[Row]) -> int:
    return max((index + 1 for row in rows for index, cell in enumerate(row.cells) if cell is not None), default=0)


def _is_titled(sheet: Sheet, renaming: Renaming) -> bool:
    return bool(re.search(_TITLE, heading(renaming.of(sheet.title) or sheet.title).words))


def _unit_in(text: str) -> str:
    """Any unit, known or not, so that a distance is refused. A remark in brackets is no unit."""
    unit = UNITS.get(text.strip().lower()) or heading(text).unit
    return "" if re.search(_TITLE + "|from|hoist", unit) or len(unit.split()) > 3 else unit


@attrs.frozen
class Matrix:
    """`origins` and `goals` name its rows and its columns; a matrix of bare numbers has none."""

    sheet: Sheet
    origins: list[Cell]
    goals: list[Cell]
    cells: list[list[Cell]]

    @classmethod
    def among(
        cls, sheets: Sequence[Sheet], stations: list[str], renaming: Renaming, *, needed: bool
    ) -> "Matrix | None":
        """The sheet whose title says so; or, for a line without positions, the one that has the size for it."""
        found = [sheet for sheet in sheets if _is_titled(sheet, renaming)]
        if needed and not found:
            found = [s for s in sheets if len(_grid(s)) == _width(_grid(s)) and len(_grid(s)) - len(stations) in (0, 1)]
        if len(found) > 1:
            raise InputError(
                f"{listed(sheet.label for sheet in found)} could each be the empty travel; "
                "have all but one ignored, with --column 'SHEET=ignore' (columns=)"
            )
        return cls._of(found[0], stations) if found else None

    @classmethod
    def _of(cls, sheet: Sheet, stations: list[str]) -> "Matrix":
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
        return cls(
            sheet,
            [Cell(row.at(0), Column(0, "", "station"), row) for row in rows[1:] if named],
            [Cell(rows[0].at(index), Column(index, "", "station"), rows[0]) for index in places if named],
            [[Cell(row.at(i), Column(i, sheet.title, KIND, unit), row) for i in places] for row in rows[named:]],
        )

    @property
    def filled(self) -> list[Cell]:
        return [cell for row in self.cells for cell in row if not is_blank(cell.value)]

    def account(self, notes: Notes) -> None:
        notes.used.append(Used(self.sheet.title, "(all)", "empty travel", self.cells[0][0].column.unit))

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


def to_page(line: HoistLine) -> Page:
    return Page([("from / to", *line.stations), *((name, *row) for name, row in zip(line.stations, line.travel))])
