"""A table of known values, against which a study's runs are held."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from cpmodels.core.goal import MAKESPAN
from instances import values
from instances.errors import InputError, place
from instances.formats import files
from instances.formats.files import FilePath
from instances.formats.reading import Options
from instances.formats.tables.grid import sources
from instances.formats.tables.grid.grids import Row, frame_rows
from instances.values import Time

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "FilePath | pd.DataFrame"

_NAME = ("instance", "file")
_LEVEL = ("budget", "robustness")
_VALUE = ("lower", "upper")


class Known(NamedTuple):
    """The optimum is known to be at least `lower`, and some plan reaches `upper`. Either may be missing."""

    lower: Time | None
    upper: Time | None


class Case(NamedTuple):
    """What a known value is for. A table without levels is for level 0, and one without objectives for the makespan."""

    instance: str
    level: Time
    objective: str


def _rows_of(source: Source) -> Sequence[Row]:
    if sources.is_frame(source):
        return frame_rows(source)
    sheets = sources.content_of_file(files.as_path(source), Options(), title="")
    if isinstance(sheets, str):
        raise InputError("this is no table")
    return [row for sheet in sheets for row in sheet.rows]


def _number(cell: object, what: str) -> Time | None:
    if cell is None:
        return None
    return values.exact(cell.replace(",", ".") if isinstance(cell, str) and cell.count(",") == 1 else cell, what)


def _entry(cells: dict[str, object]) -> tuple[Case, Known]:
    name = cells.get("instance") or files.as_path(str(cells.get("file") or "")).stem
    if not name:
        raise InputError("the instance is missing")
    levels = [_number(cells.get(column), f"the {column}") for column in _LEVEL]
    level = next((level for level in levels if level is not None), 0)
    known = Known(*(_number(cells.get(column), column) for column in _VALUE))
    if known.lower is not None and known.upper is not None and known.lower > known.upper:
        raise InputError("lower is above upper")
    return Case(str(name), level, str(cells.get("objective") or MAKESPAN).lower()), known


def read_references(source: Source) -> dict[Case, Known]:
    """Return the known values in a table with the columns instance, and lower or upper. A title may stand above."""
    with place("references" if sources.is_frame(source) else str(source)):
        header: list[str] = []
        found: dict[Case, Known] = {}
        for row in _rows_of(source):
            if not header:
                words = [str(cell or "").strip().lower() for cell in row.cells]
                if set(words) & set(_NAME) and set(words) & set(_VALUE):
                    header = words
                continue
            with place(row.place):
                case, known = _entry(dict(zip(header, row.cells)))
                if found.setdefault(case, known) != known:
                    raise InputError(f"{case.instance} has other values for this level in an earlier row")
        if not header:
            raise InputError("expected the columns instance, budget or robustness, lower and upper")
    return found
