"""The people and tools that a row of the operations asks for, as it writes them."""

import math
import re

from instances import limits
from instances.errors import InputError
from instances.formats.tables.meaning.entries import Cell, Entry
from instances.formats.tables.typed.cells import CellReader
from instances.formats.tables.typed.records import NeedText
from instances.resources import RUN, SETUP
from instances.values import spell

NEED_FIELDS = ("needs", "setter", "operator", "tool")
AND = " + "  # between two needs in one cell

_NOBODY = re.compile(r"none|nobody|no|unattended|unmanned|auto(matic)?", re.IGNORECASE)
_PART = re.compile(
    r"(?:(?P<during>setup|run): *)?(?:(?i:(?P<no>no )?(?P<handover>handover)): *)?"
    r"(?:(?P<count>\d+) *[x×] +)?(?P<names>.*)",
    re.DOTALL,
)


def need_fields(entry: Entry) -> list[str]:
    """Return the entry's fields that hold needs, with those that repeat, such as "tool 2"."""
    fields = [*entry.columns, *entry.own]
    return [field for kind in NEED_FIELDS for field in fields if field.split()[0] == kind]


def _needs_in(cell: Cell, during: str | None, reader: CellReader) -> list[NeedText]:
    """A list in a cell is a choice. "Ann + Bob" asks for both, and "2 x welder" for two."""
    text = reader.text(cell)
    if _NOBODY.fullmatch(text) and not reader.spellings.are_exact:
        return []
    needs = []
    for written in re.split(r" [+&] " if reader.spellings.are_exact else r" [+&] |(?<=\w)\+(?=\w)", text):
        part = _PART.fullmatch(written)
        assert part  # all of the pattern but "anything" is optional
        count = int(part["count"] or 1)
        limits.at_most(count, limits.NEEDS, "needs of one operation")
        names = reader.names(cell._replace(value=part["names"]))
        if cell.column.field == "tool" and len(names) > 1 and not re.search(r"\sor\s|^[\[{]", part["names"]):
            reader.notes.doubt(
                "tools",
                f"{cell.row.place}: {cell.what} is read as a choice of one tool; "
                f"write {AND.join(names)!r} if all are needed, or {' or '.join(names)!r} to confirm",
            )
        handover = not part["no"] if part["handover"] else None
        needs += [NeedText(tuple(names), part["during"] or during, cell.column.field, handover)] * count
    return needs


def _with_crew_size(needs: list[NeedText], cell: Cell, reader: CellReader) -> list[NeedText]:
    """Return the needs with as many of the row's operator as the cell says."""
    operators = [need for need in needs if need.field == "operator"]
    size = reader.number(cell)
    count = math.ceil(size)
    limits.at_most(count, limits.NEEDS, "needs of one operation")
    if count != size:
        reader.notes.doubt("crew size", f"{cell.row.place}: {cell.what} is {spell(size)}, and is planned as {count}")
    if len(operators) in (0, count):
        return needs
    if len(operators) > 1:
        raise InputError(f"{cell.what} is {count}, but the row names {len(operators)} operators")
    return [copy for need in needs for copy in [need] * (count if need.field == "operator" else 1)]


def operators_in(entry: Entry, reader: CellReader) -> tuple[str, ...]:
    """Return those who can run a machine, from all such columns of its row."""
    cells = filter(None, map(entry.given, need_fields(entry)))
    return tuple(name for cell in cells if not _NOBODY.fullmatch(reader.text(cell)) for name in reader.names(cell))


def needs_of(entry: Entry, fields: list[str], reader: CellReader) -> tuple[NeedText, ...] | None:
    """Return the row's needs, or `None` if its cells are empty. Beside a setter, an operator is for the run alone."""
    cells = [cell for cell in map(entry.given, fields) if cell]
    if not cells:
        return None
    needs: list[NeedText] = []
    for cell in cells:
        during = None
        if cell.column.field == "setter":
            during = SETUP
        elif cell.column.field == "operator" and any(need.field == "setter" for need in needs):
            during = RUN
        needs += _needs_in(cell, during, reader)
    size = entry.given("crew_size")
    return tuple(_with_crew_size(needs, size, reader) if size else needs)
