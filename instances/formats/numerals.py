"""Numbers as people type them: decimal commas, grouped thousands, and the forms that could be either."""

import datetime
import re
from collections.abc import Iterable

from instances import values
from instances.errors import InputError, quoted
from instances.values import Time

_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_PLAIN = re.compile(r"[+-]?\d*([.,])\d+(?:[eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '’\xa0\u202f])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?")
_MONTH = r"(jan|f[eé][bv]|m[aä][ryi]|mrz|a[pbv]r|ju[nli]|a[ugo][goû]|sep|o[ck]t|nov|d[eéi][cz])[^\W\d]*\.?"
_DATE = re.compile(
    rf"\d{{1,4}}([-./])\d{{1,2}}\1\d{{1,4}}([ T].*)?|\d{{1,2}}[-. ]+{_MONTH}([- ]\d+)?|{_MONTH}[-. ]+\d{{1,4}}"
    r"|\d+:\d\d(:\d\d)?( ?[AP]M)?",
    re.IGNORECASE,
)


def _shown_mark(text: str) -> str | None:
    """The decimal mark that this number proves, if any."""
    if _EITHER.fullmatch(text):
        return None
    if plain := _PLAIN.fullmatch(text):
        return plain[1]
    grouped = _GROUPED.fullmatch(text)
    return grouped[2] if grouped else None


class Numerals:
    """Reads the numbers of one file. `1,250` is read only if `decimal` or the file's other numbers settle it."""

    def __init__(self, cells: Iterable[object], decimal: str | None, *, points_may_group: bool = False) -> None:
        self._given = decimal
        self._points_may_group = points_may_group
        self._shown = {_shown_mark(cell.strip()) for cell in cells if isinstance(cell, str) and not cell.isdigit()}
        self._shown.discard(None)

    def read(self, cell: object, what: str) -> Time:
        if isinstance(cell, datetime.date | datetime.time | datetime.timedelta):
            raise self._date_error(str(cell), what)
        if not isinstance(cell, str):
            return values.exact(cell, what)
        text = cell.strip()
        if text.isascii() and text.isdigit() and len(text) < 19:
            return int(text)
        if either := _EITHER.fullmatch(text):
            return values.exact(text.replace(either[1], "." if self._is_decimal(text, either[1], what) else ""), what)
        if self._given and _shown_mark(text) not in (None, self._given):
            raise InputError(f"{what} {text} does not use the decimal mark {self._given!r}")
        if _PLAIN.fullmatch(text):
            return values.exact(text.replace(",", "."), what)
        if grouped := _GROUPED.fullmatch(text):
            return values.exact(text.replace(grouped[1], "").replace(",", "."), what)
        if _DATE.fullmatch(text):
            raise self._date_error(text, what)
        return values.exact(text or None, what)

    def _is_decimal(self, text: str, mark: str, what: str) -> bool:
        if self._given:
            return mark == self._given
        if self._shown == {mark} or (mark == "." and "," not in self._shown and not self._points_may_group):
            return True
        raise InputError(
            f"{what} {text} is ambiguous: {mark!r} may mark decimals or thousands; "
            "name the decimal mark with decimal_mark= (--decimal-mark)"
        )

    @staticmethod
    def _date_error(text: str, what: str) -> InputError:
        return InputError(
            f"{what} {quoted(text)} is a date or a clock time; a spreadsheet may have turned a number into it: "
            "format the cell as a number and type it again"
        )
