"""Names, numbers and flags from cells."""

import csv
import numbers
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable

from instances import values
from instances.errors import InputError, quoted
from instances.formats.numerals import Numerals
from instances.formats.reading import Notes, Options
from instances.formats.tables.table import Cell
from instances.formats.tables.timekeeping import LENGTHS, MOMENTS, Timekeeper, readable
from instances.values import Time

BLANK = re.compile(r"[-–—]+|n/?a|none", re.IGNORECASE)
SEPARATOR = re.compile(r"\s*[;|,]\s*|\s+or\s+")

_YES = ("yes", "y", "true", "1", "1.0", "x", "ja", "✓")
_NO = ("no", "n", "false", "0", "0.0", "nein", "-")
_QUOTED = re.compile(r'"(?:[^"]|"")*"(?:; "(?:[^"]|"")*")*')


def is_blank(value: object) -> bool:
    return value is None or (isinstance(value, str) and bool(BLANK.fullmatch(value)))


def list_text(names: Iterable[str]) -> str:
    """Names for one cell. If any could be taken for a list or a blank, all are in quotes."""
    names = list(names)
    if any(
        SEPARATOR.search(name) or re.search(r"[/+&]", name) or is_blank(name) or _QUOTED.fullmatch(name)
        for name in names
    ):
        names = ['"' + name.replace('"', '""') + '"' for name in names]
    return "; ".join(names)


def quoted_names(text: str) -> list[str] | None:
    """The way back, for a list in quotes."""
    names = next(csv.reader([text], delimiter=";", skipinitialspace=True)) if _QUOTED.fullmatch(text) else []
    return names if names and list_text(names) == text else None


class CellReader:
    """Holds what all cells of a file share: the decimal mark, the units, and the names seen so far.

    With `exact_names`, names that look alike are meant to differ.
    """

    def __init__(
        self, cells: list[Cell], options: Options, notes: Notes, *, points_may_group: bool, exact_names: bool
    ) -> None:
        self.options, self.notes, self.exact_names = options, notes, exact_names
        times = [cell for cell in cells if cell.column.role in (*LENGTHS, *MOMENTS)]
        numeric = (cell.value for cell in cells if cell.column.role in (*LENGTHS, *MOMENTS, "quantity", "weight"))
        self._numerals = Numerals(numeric, options.decimal_mark, points_may_group=points_may_group)
        self.times = Timekeeper(times, self._numerals, options, notes)
        self._seen = defaultdict[str, set[str]](set)
        self._alike: dict[tuple[str, str], str] = {}

    def text(self, cell: Cell) -> str:
        value = readable(cell)
        if value is not None and (
            cell.column.floats or (isinstance(value, numbers.Real) and not isinstance(value, bool))
        ):
            value = str(value).removesuffix(".0")  # spreadsheets and pandas hold operation 10 as 10.0
        return values.name(value, cell.what)

    def spelt(self, name: str, what: str, where: str, *, within: str = "") -> str:
        """The name, if no other of its kind differs from it only in case or spaces. One that nearly does is told."""
        kind = f"{what} {within}"
        if name not in self._seen[kind] and not self.exact_names:
            self._seen[kind].add(name)
            if (first := self._alike.setdefault((kind, " ".join(name.casefold().split())), name)) != name:
                raise InputError(
                    f"{what} {name!r} differs from {first!r} only in case or spaces; spell it one way, or rename one"
                )
            letters = re.sub(r"(?<!\d)[\W_]+|[\W_]+(?!\d)", "", unicodedata.normalize("NFKC", name).casefold())
            if (first := self._alike.setdefault((f"loose {kind}", letters or name), name)) != name:
                self.notes.doubt(
                    f"spelling of {what}",
                    f"{where}: {what} {name!r} differs from {first!r} only in punctuation or width, and is read as "
                    f"another",
                )
        return name

    def name(self, cell: Cell, what: str, *, within: str = "") -> str:
        if isinstance(cell.value, str) and cell.value in self._seen[f"{what} {within}"] and not cell.column.floats:
            return cell.value
        return self.spelt(self.text(cell), what, cell.row.place, within=within)

    def names(self, cell: Cell) -> list[str]:
        if is_blank(cell.value):
            return []
        text = self.text(cell)
        return quoted_names(text) or list(filter(None, SEPARATOR.split(text)))

    def number(self, cell: Cell) -> Time:
        value = readable(cell)
        number = self._numerals.read(
            value.removesuffix("%") if isinstance(value, str) and cell.column.role == "deviation" else value, cell.what
        )
        return values.length(number, cell.what)

    def flag(self, cell: Cell) -> bool:
        if (word := str(readable(cell)).lower()) not in (*_YES, *_NO):
            raise InputError(f"{cell.what} must be yes or no, not {quoted(cell.value)}")
        return word in _YES
