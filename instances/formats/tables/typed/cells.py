"""Names, numbers and flags from cells."""

import csv
import numbers
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction

from instances import values
from instances.errors import InputError, quoted
from instances.formats.numerals import Numerals
from instances.formats.reading import Notes, Options
from instances.formats.tables.meaning.entries import Cell
from instances.formats.tables.meaning.fields import Holds
from instances.formats.tables.meaning.headings import PIECES
from instances.formats.tables.typed.spellings import SEPARATOR, is_blank
from instances.formats.tables.typed.timekeeping import Timekeeper
from instances.values import Time, simplest

TIMES = (Holds.LENGTH, Holds.MOMENT, Holds.RATE)
NUMBERS = (*TIMES, Holds.NUMBER, Holds.SHARE, Holds.AMOUNT)

_YES = ("yes", "y", "true", "1", "1.0", "x", "ja", "✓")
_NO = ("no", "n", "false", "0", "0.0", "nein", "-")
_QUOTED = re.compile(r'"(?:[^"]|"")*"(?:; "(?:[^"]|"")*")*')
_PIECES = re.compile(rf" *(?:{'|'.join(sorted(PIECES))})\.?$", re.IGNORECASE)
_LARGEST_BARE_SHARE = 3  # an efficiency of 0.85 is a share, and one of 85 a percentage


def list_text(names: Iterable[str]) -> str:
    """Return names for one cell. If any could be taken for a list or a blank, all are in quotes."""
    names = list(names)
    if any(SEPARATOR.search(name) or re.search(r'[/+&]|^[\[{"]', name) or is_blank(name) for name in names):
        names = ['"' + name.replace('"', '""') + '"' for name in names]
    return "; ".join(names)


def quoted_names(text: str) -> list[str] | None:
    """Return the names in a list that `list_text` has put in quotes, or `None` for any other text."""
    if not _QUOTED.fullmatch(text):
        return None
    names = next(csv.reader([text], delimiter=";", skipinitialspace=True))
    return names if list_text(names) == text else None


def bracketed_names(text: str) -> list[str] | None:
    """Return the names in a list as programs print it, such as "[1 2]" or "['M1', 'M2']"; or `None`."""
    inside = re.fullmatch(r"\[([^\[\]]*)\]|\{([^{}]*)\}", text)
    if inside is None:
        return None
    items = inside[1] or inside[2] or ""
    in_quotes = re.findall(r"""'([^']+)'|"([^"]+)\"""", items)
    if in_quotes:
        return [single or double for single, double in in_quotes]
    if SEPARATOR.search(items):
        return list(filter(None, SEPARATOR.split(items.strip())))
    return items.split()


class Spellings:
    """The names that a file has used so far, so that a slip in spelling does not become a second machine or job.

    Attributes:
        are_exact: whether names that look alike are meant to differ, as in a workbook that cpmodels wrote.
    """

    def __init__(self, notes: Notes, *, are_exact: bool) -> None:
        self.are_exact = are_exact
        self._notes = notes
        self._seen = defaultdict[tuple[str, str], set[str]](set)
        self._first: dict[tuple[str, str, str], str] = {}

    def knows(self, name: str, what: str, within: str = "") -> bool:
        return name in self._seen[what, within]

    def checked(self, name: str, what: str, where: str, within: str = "") -> str:
        """Return the name, unless another of its kind differs from it only in case or spaces."""
        if name in self._seen[what, within]:
            return name
        self._seen[what, within].add(name)
        if self.are_exact:
            return name
        folded = name.casefold()
        first = self._first.setdefault((what, within, " ".join(folded.split())), name)
        if first != name:
            raise InputError(
                f"{what} {name!r} differs from {first!r} only in case or spaces; spell it one way, or rename one"
            )
        letters = folded
        if not (name.isascii() and name.isalnum()):
            letters = re.sub(r"(?<!\d)[\W_]+|[\W_]+(?!\d)", "", unicodedata.normalize("NFKC", name).casefold())
        first = self._first.setdefault((f"loose {what}", within, letters or name), name)
        if first != name:
            self._notes.doubt(
                f"spelling of {what}",
                f"{where}: {what} {name!r} differs from {first!r} only in punctuation or width, and is read as another",
            )
        return name


class CellReader:
    """Reads cells with what all cells of a file share: the decimal mark, the units, and the names seen so far."""

    def __init__(
        self, cells: Sequence[Cell], options: Options, notes: Notes, *, points_may_group: bool, exact_names: bool
    ) -> None:
        """`cells` holds each different value of each column that holds numbers."""
        self.options = options
        self.notes = notes
        self.spellings = Spellings(notes, are_exact=exact_names)
        self._numerals = Numerals((c.value for c in cells), options.decimal_mark, points_may_group=points_may_group)
        self.times = Timekeeper([cell for cell in cells if cell.column.holds in TIMES], self._numerals, options, notes)

    def text(self, cell: Cell) -> str:
        value = cell.readable()
        if isinstance(value, str) and values.PLAIN_NAME.fullmatch(value) and not cell.column.holds_floats:
            return value
        is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
        if value is not None and (is_number or cell.column.holds_floats):
            value = str(value).removesuffix(".0")  # spreadsheets and pandas hold operation 10 as 10.0
        return values.name(value, cell.what)

    def name(self, cell: Cell, what: str, *, within: str = "") -> str:
        """Return the name of a job, a machine or the like, and check its spelling against the others of its kind."""
        return self.spellings.checked(self.text(cell), what, cell.row.place, within)

    def names(self, cell: Cell) -> list[str]:
        """Return the names in a cell that holds a list."""
        if is_blank(cell.value):
            return []
        value = cell.readable()
        text = value if isinstance(value, str) and not cell.column.holds_floats else self.text(cell)
        names = quoted_names(text)
        if names is None:
            names = bracketed_names(text)
        if names is None:
            names = list(filter(None, SEPARATOR.split(text.replace("\n", ";"))))
        return [values.name(name, cell.what) for name in names]

    def number(self, cell: Cell) -> Time:
        """Return a number that is not negative. A quantity may be followed by "pcs"."""
        value = cell.readable()
        if type(value) is int and 0 <= value < 10**9:
            return value
        if isinstance(value, str) and cell.column.field in (
            "quantity",
            "base_quantity",
            "transfer_quantity",
            "pieces_done",
            "pieces_left",
        ):
            value = _PIECES.sub("", value)
        return values.length(self._numerals.read(value, cell.what), cell.what)

    def percentage(self, cell: Cell) -> Time:
        """Return the share that a number of percent is, with or without its sign."""
        value = cell.readable()
        if isinstance(value, str):
            value = value.removesuffix("%")
        return simplest(Fraction(self.number(cell._replace(value=value)), 100))

    def efficiency(self, cell: Cell) -> Time:
        """Return an efficiency as a share, from 85%, 85 or 0.85."""
        share = self.percentage(cell)
        if not str(cell.value).endswith("%") and 100 * share <= _LARGEST_BARE_SHARE:
            share *= 100
        if not share:
            raise InputError(f"{cell.what} is 0, so no work would ever end")
        return share

    def flag(self, cell: Cell) -> bool:
        word = str(cell.readable()).lower()
        if word not in (*_YES, *_NO):
            raise InputError(f"{cell.what} must be yes or no, not {quoted(cell.value)}")
        return word in _YES
