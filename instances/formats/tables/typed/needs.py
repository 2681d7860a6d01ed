"""The people and tools that a row of the operations asks for, as it writes them."""

import re

from instances import limits
from instances.formats.tables.meaning.entries import Cell, Entry
from instances.formats.tables.typed.cells import CellReader
from instances.formats.tables.typed.records import NeedText
from instances.resources import RUN, SETUP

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
    return tuple(needs)
