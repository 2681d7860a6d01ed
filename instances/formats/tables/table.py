"""A sheet's row of headers, the role of each column, and the entries under them."""

import difflib
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import attrs

from instances.errors import InputError, listed, quoted, suggestion
from instances.formats.reading import IGNORE, Ignored, Notes, Used
from instances.formats.tables.grids import Row, Sheet
from instances.formats.tables.headings import SYNONYMS, Heading, heading, remark_on, resembles_deviation

TITLE_ROWS = 100
NUMBERED = re.compile(r"(.*?)(\d+(?:\.\d+)?)")

_FLOAT = re.compile(r"\d+\.0")


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


class Column(NamedTuple):
    """`floats`: all its cells read like "10.0", as pandas writes whole numbers."""

    position: int
    header: str
    role: str
    unit: str = ""
    floats: bool = False


class Cell(NamedTuple):
    value: Any
    column: Column
    row: Row

    @property
    def what(self) -> str:
        letters = _letters(self.column.position)
        address = f", cell {letters}{self.row.number}" if self.row.number else ""
        return f"the {self.column.role.replace('_', ' ')} (column {letters}{address})"


# One row of the long table, into which every layout is turned: its cells by role.
Entry: TypeAlias = dict[str, Cell]


def has(entry: Entry, role: str) -> bool:
    return role in entry and entry[role].value is not None


def place_of(entry: Entry) -> str:
    return next(reversed(entry.values())).row.place


def _key(text: str) -> str:
    return " ".join(text.casefold().split())


class Renaming:
    """The user's `columns=`. It may name sheets too."""

    def __init__(self, given: Mapping[str, str], kinds: Iterable[str]) -> None:
        self._given, self._ours = given, {_key(theirs): ours for theirs, ours in given.items()}
        for theirs, ours in given.items():
            if ours.lower() not in (IGNORE, *kinds) and not any(heading(ours).rank(role) for role in SYNONYMS):
                raise InputError(
                    f"column {theirs!r} cannot be read as {ours!r}{suggestion(ours, SYNONYMS)}; "
                    f"choose {IGNORE}, or one of {', '.join(SYNONYMS)}"
                )

    def of(self, text: str) -> str | None:
        """A header may be given without its unit."""
        return self._ours.get(_key(text)) or self._ours.get(_key(re.split(r"[(\[]", text)[0])) if self._ours else None

    def ignores(self, text: str) -> bool:
        return (self.of(text) or "").lower() == IGNORE

    def heading(self, text: str) -> Heading:
        if (ours := self.of(text)) is None:
            return heading(text)
        return heading(ours)._replace(unit=heading(ours).unit or heading(text).unit)

    def check_all_occur(self, sheets: Sequence[Sheet]) -> None:
        texts = [sheet.title for sheet in sheets]
        texts += [str(cell) for sheet in sheets for row in sheet.rows[:TITLE_ROWS] for cell in row.cells] * bool(
            self._given
        )
        known = {_key(part) for text in texts for part in (text, re.split(r"[(\[]", text)[0])}
        for theirs in (theirs for theirs in self._given if _key(theirs) not in known):
            raise InputError(
                f"columns= (--column) names {theirs!r}, but there is no such column{suggestion(theirs, texts)}"
            )


def _is_numbered(cells: Iterable[object]) -> bool:
    return all(cell is None or NUMBERED.fullmatch(str(cell)) for cell in cells)


@attrs.define
class Table:
    """The rows under row `top` of a sheet, whose columns take the best of the `roles` that they name."""

    sheet: Sheet
    top: int
    renaming: Renaming
    columns: dict[str, Column] = attrs.field(factory=dict)
    spare: list[Column] = attrs.field(factory=list)  # those with no role

    @classmethod
    def of(cls, sheet: Sheet, top: int, renaming: Renaming, roles: Sequence[str]) -> "Table":
        table, texts = cls(sheet, top, renaming), [str(cell or "") for cell in sheet.rows[top].cells]
        free = {index: renaming.heading(text) for index, text in enumerate(texts) if not renaming.ignores(text)}
        for role in roles:
            ranks = {
                index: rank for index, found in free.items() if (rank := found.rank(role)) and table._suits(index, role)
            }
            if ranks:
                best = min(ranks, key=lambda index: (renaming.of(texts[index]) is None, ranks[index]))
                found = free.pop(best)
                named_so = found.words in SYNONYMS[role] and found.words != found.without_unit  # as "days" is
                table.columns[role] = Column(best, texts[best], role, "" if named_so else found.unit)
        taken = {column.position for column in table.columns.values()}
        table.spare = [Column(i, text, "", heading(text).unit) for i, text in enumerate(texts) if i not in taken]
        return table

    def _suits(self, position: int, role: str) -> bool:
        """Some names have another meaning too, which the cells or the unit give away."""
        text = str(self.header.cells[position])
        if self.renaming.of(text) is not None:
            return True
        if role == "sequence" and "seq" not in text.lower():
            return _is_numbered(self.cells_in(position))
        return role != "weight" or not heading(text).unit

    @property
    def header(self) -> Row:
        return self.sheet.rows[self.top]

    @property
    def rows(self) -> list[Row]:
        return self.sheet.rows[self.top + 1 :]

    def cells_in(self, position: int) -> Iterator[Any]:
        return (row.at(position) for row in self.rows)

    def has_any(self, *roles: str) -> bool:
        return any(role in self.columns for role in roles)

    def assign(self, column: Column, role: str) -> None:
        """Give a spare column a role, or another column a new one."""
        self.spare = [other for other in self.spare if other != column]
        self.columns.pop(column.role, None)
        self.columns[role] = column._replace(role=role)

    def take(self, columns: Sequence[Column], role: str, notes: Notes) -> list[Column]:
        """Spare columns that a layout reads in its own way."""
        self.spare = [column for column in self.spare if column not in columns]
        notes.used += [Used(self.sheet.title, column.header, role, column.unit) for column in columns]
        return list(columns)

    def entries(self) -> list[Entry]:
        self._check_no_twins()
        if self.sheet.delimiter:
            self._check_widths()
        columns = [
            column._replace(floats=all(_FLOAT.fullmatch(str(cell or "0.0")) for cell in self.cells_in(column.position)))
            for column in self.columns.values()
        ]
        return [{column.role: Cell(row.at(column.position), column, row) for column in columns} for row in self.rows]

    def _check_no_twins(self) -> None:
        for column in self.columns.values():
            if any(
                heading(other.header)[:1] == heading(column.header)[:1] and other.unit == column.unit
                for other in self.spare
                if not self.renaming.ignores(other.header)
            ):
                raise InputError(f"{self.header.place}: there are two columns {heading(column.header).words!r}")

    def _check_widths(self) -> None:
        width, rows = len(self.header.cells), self.rows
        usual = max(width, min(len(row.cells) for row in rows)) if len(rows) > 1 else width
        for row in rows:
            if len(row.cells) > usual or any(cell is not None for cell in row.cells[width:]):
                raise InputError(f"{row.place}: more cells than column names; quote a cell that holds the delimiter")
        if len(rows) > 1 and all(len(row.cells) >= width for row in rows[:-1]):
            last, needed = rows[-1], max((column.position for column in self.columns.values()), default=0)
            if len(last.cells) <= needed:
                raise InputError(
                    f"{last.place}: the last row has {len(last.cells)} of {width} cells; it looks truncated"
                )

    def refuse_a_misspelt_deviation(self) -> None:
        """Without it the plan would look safe."""
        for column in () if self.has_any("deviation", "max_duration") else self.spare:
            if self.renaming.of(column.header) is None and resembles_deviation(heading(column.header)):
                raise InputError(
                    f"{self.header.place}: column {quoted(column.header)} looks like 'deviation' or 'max_duration'; "
                    f"say which with --column '{column.header}=deviation' (columns=), or that it is to be ignored, "
                    f"with ={IGNORE}"
                )

    def account(self, notes: Notes) -> None:
        """Note each column as used or as ignored."""
        title, where = self.sheet.title, f" of {self.sheet.label}" * bool(self.sheet.label)
        notes.used += [Used(title, column.header, column.role, column.unit) for column in sorted(self.columns.values())]
        beyond = range(len(self.header.cells), max((len(row.cells) for row in self.rows), default=0))
        for column in (*self.spare, *(Column(position, "", "") for position in beyond)):
            asked = self.renaming.ignores(column.header)
            if (
                self.renaming.of(column.header)
                and not asked
                and any(map(self.renaming.heading(column.header).rank, self.columns))
            ):
                raise InputError(
                    f"{self.header.place}: two columns are to be read as {self.renaming.of(column.header)!r}"
                )
            if column.header:
                notes.ignored.append(
                    Ignored(f"column {column.header!r}{where}", "" if asked else remark_on(column.header), asked)
                )
            elif any(cell is not None for cell in self.cells_in(column.position)):
                notes.ignored.append(Ignored(f"column {_letters(column.position)}{where}", "it has no header"))

    def complaint(self, needed: Sequence[str]) -> str:
        """That a needed column is missing, with the headers that are there."""
        headers, others = (
            [cell for cell in self.header.cells if cell is not None],
            [c.header for c in self.spare if c.header],
        )
        missing = next(role for role in needed if role not in self.columns)
        close = difflib.get_close_matches(missing, [header.lower() for header in others], n=1)
        guess = next((header for header in others if [header.lower()] == close), others[0] if others else "THEIRS")
        return (
            f"there is no column {missing!r}{f' (is {guess!r} meant?)' * bool(close)}. The headers are "
            f"{listed(map(repr, headers), 30)}; say what they mean with columns={{{guess!r}: {missing!r}}} "
            f"(--column '{guess}={missing}')"
        )
