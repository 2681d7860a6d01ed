"""The people and tools that a row of the operations asks for, as it writes them."""

import math
import re
from fractions import Fraction

from instances import limits, values
from instances.errors import InputError
from instances.formats.tables.meaning.entries import Cell, Entry
from instances.formats.tables.typed.cells import CellReader
from instances.formats.tables.typed.records import NeedText
from instances.resources import RUN, SETUP, SHARES
from instances.values import Time, spell

NEED_FIELDS = ("needs", "setter", "operator", "tool")
AND = " + "  # between two needs in one cell

_ROUNDING = Fraction(1, 100)  # so that 0.33 is a third
_NOBODY = re.compile(r"none|nobody|no|unattended|unmanned|auto(matic)?", re.IGNORECASE)
_PART = re.compile(
    r"(?:(?P<during>setup|run): *)?(?:(?i:(?P<no>no )?(?P<handover>handover)): *)?"
    r"(?:(?P<count>\d+(?:[./]\d+)?) *[x×] +)?(?P<names>.*)",
    re.DOTALL,
)


def need_fields(entry: Entry) -> list[str]:
    """Return the entry's fields that hold needs, with those that repeat, such as "tool 2"."""
    fields = [*entry.columns, *entry.own]
    return [field for kind in NEED_FIELDS for field in fields if field.split()[0] == kind]


def _so_many(need: NeedText, size: Time, cell: Cell, reader: CellReader) -> list[NeedText]:
    """Return so many of a need: whole people, and one share for the rest. An odd share is rounded up."""
    limits.at_most(math.ceil(size), limits.NEEDS, "needs of one operation")
    whole = math.floor(size)
    if whole == size:
        return [need] * whole
    share = min(share for share in SHARES if whole + share + _ROUNDING > size)
    if whole + share - size >= _ROUNDING:
        planned = f"{whole} and {share}" if whole and share < 1 else whole + share
        reader.notes.doubt("crew size", f"{cell.row.place}: {cell.what} is {spell(size)}, and is planned as {planned}")
    return [*[need] * whole, need._replace(share=share)]


def _needs_in(cell: Cell, during: str | None, reader: CellReader) -> list[NeedText]:
    """A list in a cell is a choice. "Ann + Bob" asks for both, "2 x welder" for two, and "1/2 x" for a half."""
    text = reader.text(cell)
    if _NOBODY.fullmatch(text) and not reader.spellings.are_exact:
        return []
    needs = []
    for written in re.split(r" [+&] " if reader.spellings.are_exact else r" [+&] |(?<=\w)\+(?=\w)", text):
        part = _PART.fullmatch(written)
        assert part  # all of the pattern but "anything" is optional
        names = reader.names(cell._replace(value=part["names"]))
        if cell.column.field == "tool" and len(names) > 1 and not re.search(r"\sor\s|^[\[{]", part["names"]):
            reader.notes.doubt(
                "tools",
                f"{cell.row.place}: {cell.what} is read as a choice of one tool; "
                f"write {AND.join(names)!r} if all are needed, or {' or '.join(names)!r} to confirm",
            )
        handover = not part["no"] if part["handover"] else None
        need = NeedText(tuple(names), part["during"] or during, cell.column.field, handover)
        needs += _so_many(need, values.length(part["count"] or 1, cell.what), cell, reader)
    return needs


def _with_crew_size(needs: list[NeedText], cell: Cell, reader: CellReader) -> list[NeedText]:
    """Return the needs with as many of the row's operator as the cell says."""
    operators = [need for need in needs if need.field == "operator"]
    size = reader.number(cell)
    if len(operators) > 1 and len(operators) != size:
        raise InputError(f"{cell.what} is {spell(size)}, but the row names {len(operators)} operators")
    if len(operators) != 1 or size == 1:
        return needs
    turn = needs.index(operators[0])
    return [*needs[:turn], *_so_many(operators[0]._replace(share=1), size, cell, reader), *needs[turn + 1 :]]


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
