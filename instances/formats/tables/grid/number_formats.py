"""What a spreadsheet's number format says about the number in its cell."""

import re
from typing import NamedTuple

from instances.dates import SECONDS
from instances.formats.tables.meaning.headings import UNITS

# The built-in formats of ECMA-376, 18.8.30, that change a number's meaning. The higher ones are East Asian and Thai.
_BUILT_IN_PERCENT = (9, 10)
_BUILT_IN_DAYS = (14, 15, 16, 17, 22)
_BUILT_IN_SECONDS = (21, 45, 46, 47)
_BUILT_IN_DATES = (*range(27, 37), *range(50, 59), *range(71, 82))

_LITERAL = re.compile(r'"([^"]*)"|\\(.)')
_NOT_SHOWN = re.compile(r"\[[^\]]*\]|[_*].")


class Look(NamedTuple):
    """How a number is shown.

    Attributes:
        in_hundredths: whether it is shown a hundred times as large, as 0.2 is in "20%".
        suffix: the unit of time, or the percent sign, that is shown behind it.
        is_date: whether it stands for a date, which a reader may not have seen.
        has_day, has_seconds: whether it shows a day; and whether it is a time that shows its seconds.
    """

    in_hundredths: bool = False
    suffix: str = ""
    is_date: bool = False
    has_day: bool = False
    has_seconds: bool = False


PERCENT = Look(in_hundredths=True, suffix="%")
DAY = Look(is_date=True, has_day=True)
WITH_SECONDS = Look(has_seconds=True)


def look_of_text(text: str) -> Look | None:
    """Return the look of a number that is shown with this text behind it, if that is a unit."""
    unit = UNITS.get(text.strip(" .").lower(), "")
    if unit == "%":
        return Look(suffix="%")
    if unit in SECONDS:
        return Look(suffix=f" {unit}")
    return None


def look_of(number: int, code: str | None) -> Look | None:
    """Return what a format does to a number, or `None` if it shows it as it is. A built-in format has no `code`."""
    if number in _BUILT_IN_DATES:
        return Look(is_date=True)
    if number in _BUILT_IN_DAYS:
        return DAY
    if number in _BUILT_IN_SECONDS:
        return WITH_SECONDS
    if code is None:
        return PERCENT if number in _BUILT_IN_PERCENT else None
    for_positive = code.split(";")[0]
    placeholders = _NOT_SHOWN.sub("", _LITERAL.sub("", for_positive))
    if "%" in placeholders:
        return PERCENT
    letters = set(placeholders.lower().replace("general", ""))
    if letters & set("yd"):
        return DAY
    if letters & set("mhs"):
        return WITH_SECONDS if "s" in letters else None
    return look_of_text("".join(quoted or escaped for quoted, escaped in _LITERAL.findall(for_positive)))
