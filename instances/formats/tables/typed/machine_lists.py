"""The machines in a step's cell: one name, or a choice of several."""

import re
from collections import Counter
from collections.abc import Iterable
from fractions import Fraction

from instances.errors import InputError
from instances.formats.open_points import Answer
from instances.formats.tables.grid.grids import Value
from instances.formats.tables.meaning.entries import Cell
from instances.formats.tables.typed.cells import CellReader, bracketed_names, quoted_names
from instances.formats.tables.typed.spellings import NUMBERED, SEPARATOR
from instances.values import Time, simplest

_AS_ONE_NAME = "machine_lists=False (--no-machine-lists)"


def stem_and_number(text: str) -> tuple[str, Time] | None:
    """Return "Op 20" as ("Op ", 20), or `None` if it ends in no number. In "J1.10" the number is 10."""
    if text.isascii() and text.isdigit() and len(text) < 19:
        return "", int(text)
    parts = NUMBERED.fullmatch(text) if text[0].isdigit() else re.fullmatch(r"(.*?)(\d+)", text)
    if parts is None or len(parts[2]) >= 30:
        return None
    if "." in parts[2]:
        return parts[1], simplest(Fraction(parts[2]))
    return parts[1], int(parts[2])


def stem_of(name: str) -> str:
    numbered = stem_and_number(name)
    return numbered[0] if numbered else name


class MachineLists:
    """Reads the cells of machines. What the other cells hold tells a list from a name that has a sign in it."""

    def __init__(self, values: Iterable[Value], reader: CellReader, *, is_own_table: bool) -> None:
        """`is_own_table` says that the table looks as release 0.1 wrote it, which put no name in quotes."""
        self._reader = reader
        self._is_own_table = is_own_table
        texts = set(map(str, values))
        self._mentions = Counter(part for text in texts for part in set(map(str.strip, re.split(r"[;|,/+&]", text))))
        self._known: dict[tuple[type, Value], list[str]] = {}

    def machines_in(self, cell: Cell) -> list[str]:
        key = (type(cell.value), cell.value)
        if key not in self._known:
            names = self._split(self._reader.text(cell), cell.row.place)
            self._known[key] = [self._reader.spellings.checked(name, "machine", cell.row.place) for name in names]
        return self._known[key]

    def _are_machines(self, parts: list[str]) -> bool:
        """Return whether the parts of a text occur elsewhere too, or are numbered alike."""
        return all(parts) and (len(set(map(stem_of, parts))) == 1 or any(self._mentions[part] > 1 for part in parts))

    def _check_not_together(self, text: str, where: str) -> None:
        parts = [part.strip() for part in re.split(r"[+&]", text)]
        if len(parts) < 2 or not all(parts):
            return
        if all(self._mentions[part] > 1 for part in parts):
            raise InputError(
                f"machine {text!r} looks like a list of machines that work together, which is not modelled; "
                f"{_AS_ONE_NAME} keeps it as one name"
            )
        if self._is_own_table:
            return
        if "+" in text or any(self._mentions[part] > 1 for part in parts):
            self._reader.notes.doubt(
                "together",
                f"{where}: {text!r} is read as one machine of that name. If it is a machine and something else that "
                f"the step needs, that would change the answer; {_AS_ONE_NAME} confirms the one name",
            )

    def _split(self, text: str, where: str) -> list[str]:
        wanted = self._reader.options.machine_lists
        if wanted is False:
            return [text]
        plainly_listed = quoted_names(text) or bracketed_names(text)
        if plainly_listed:
            return plainly_listed
        self._check_not_together(text, where)
        names = list(filter(None, SEPARATOR.split(text))) or [text]
        is_prose = all(name.islower() for name in names[1:]) and not names[0].islower()  # as "Saw, large" is
        if self._is_own_table and wanted is None and not self._are_machines(names):
            if len(names) > 1 and not is_prose:
                self._doubt_one_name(text, where)
            return [text]
        # Names have slashes too, so a slash needs more to make a list.
        slashed = [part.strip() for name in names for part in name.split("/")]
        if (wanted and all(slashed)) or self._are_machines(slashed):
            names = slashed
        if wanted is None and len(names) > 1:
            self._reader.notes.doubt(
                "lists",
                f"{where}: {text!r} is read as a choice of machines; {_AS_ONE_NAME} keeps it as one name",
                Answer("it is one machine's name", "machine_lists", False),
            )
        elif wanted is None and len(slashed) > 1:
            self._doubt_one_name(text, where)
        return names

    def _doubt_one_name(self, text: str, where: str) -> None:
        self._reader.notes.doubt(
            "one name",
            f"{where}: {text!r} is read as one machine; machine_lists=True (--machine-lists) makes it a choice",
            Answer("it is a choice of machines", "machine_lists", True),
        )
