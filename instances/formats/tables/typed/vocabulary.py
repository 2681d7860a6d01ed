"""The words with which cells say what kind of row theirs is, what its time is for, and whether it is in use."""

import re
from enum import StrEnum
from functools import lru_cache
from typing import NamedTuple

from instances.dates import SECONDS
from instances.formats.tables.grid.grids import Value
from instances.formats.tables.meaning.headings import PIECES, UNITS, heading, words_of

COMPONENT = re.compile(r"component|material|ingredient|\bbom\b|\bparts?\b|komponente", re.IGNORECASE)


class Kind(StrEnum):
    """What a row is of its step. Each value matches the words for it."""

    LABOUR = r"labou?r|person|people|operator|worker|employee|human|\bman(power|ual)?\b|crew|staff"
    SETUP = r"set ?up|setting|prep|make ?ready|change ?over|rust"
    TEARDOWN = r"tear ?down|clean|wash ?up|dismantl"
    RUN = r"run|process|produc|machin|equip|work ?cent|operat|cycle|asset|bearbeit"


def kind_of_row(value: Value) -> Kind | None:
    words = words_of(str(value))
    return next((kind for kind in Kind if len(words) < 4 and re.search(kind, " ".join(words))), None)


class Basis(NamedTuple):
    """What a cell says of a time: its `unit`, and the field that it is `of`, with its `pieces`. Each may be empty."""

    unit: str
    of: str = ""
    pieces: int = 0


_FOR_THE_LOT = {"lot", "batch", "order", "job", "total", "fixed", "flat", "op", "operation"}


@lru_cache(maxsize=1024)
def basis_in(value: Value) -> Basis | None:
    """Return what "min", "min/pc", "per lot" or "pcs/h" says, or `None` for any other text."""
    words = ["h" if word == "hr" else word for word in words_of(str(value))]
    units = [UNITS[word] for word in words if UNITS.get(word) in SECONDS]
    unit = units[0] if units else ""
    others = {word for word in words if word not in UNITS and word not in ("per", "time", "for", "a", "the", "whole")}
    has_words = bool(unit) or not PIECES.isdisjoint(others) or not _FOR_THE_LOT.isdisjoint(others)
    if len(units) > 1 or not (has_words or re.fullmatch(r"per \w+", str(value).lower())):
        return None
    if not others and "per" not in words:
        return Basis(unit)
    if others and others <= _FOR_THE_LOT:
        return Basis(unit, "duration")
    found = heading(f"time ({' '.join(words)})")
    if found.is_rate:
        return Basis(unit, "rate") if others <= PIECES else None
    if (
        found.pieces
        or (others and others <= {*PIECES, "variable"} and not unit and "per" in words)
        or others == {"each"}
    ):
        return Basis(unit, "time_per_piece", found.pieces or 1)
    return None


_YES = re.compile(r"y(es)?|true|1(\.0)?|x|ja")
_NO = re.compile(r"no?|false|0(\.0)?|nein")
_IN_USE = (
    r"active|available|in (service|use|operation|order)|valid|current|enabled|operational|present|usable|approved"
    r"|on ?line|on (duty|site)|working|aktiv"
)
_OUT_OF_USE = (
    r"inactive|unavailable|out of (service|use|order|action)|invalid|obsolete|superseded|expired|disabled|retired|down"
    r"|broken( down)?|off ?line|absent|away|sick|(on )?(sick )?(leave|holiday|vacation)|decommissioned|scrapped"
    rf"|archived|(in|under|down for) (maintenance|repair)|maintenance|not ({_IN_USE})|inaktiv|defekt"
)
_ALSO_IN_USE = r"ok|up|in|idle|running|ready|busy|released"
_OF_A_STATE = re.compile(r"status|state|condition|availab|attendance")


def is_in_use(header: str, value: Value) -> bool | None:
    """Return what a cell under this header says of that, or `None` if it says nothing."""
    subject = " ".join(word for word in words_of(header) if word not in ("is", "flag", "today"))
    text = " ".join(words_of(str(value)))
    for pattern, yes_means in ((_OUT_OF_USE, False), (_IN_USE, True)):
        if re.fullmatch(pattern, text):
            return yes_means
        if re.fullmatch(rf"((version|routing|machine) )?({pattern})( version| routing)?", subject):
            if _YES.fullmatch(str(value).lower()):
                return yes_means
            if _NO.fullmatch(str(value).lower()):
                return not yes_means
    return True if _OF_A_STATE.search(subject) and re.fullmatch(_ALSO_IN_USE, text) else None
