"""The parts of a column's header: its words, its unit, and what stands in brackets."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from instances.dates import SECONDS

_UNIT_WORDS = {
    "s": "s, sec, secs, second, seconds, sek, sekunden",
    "min": "min, mins, minute, minutes, minuten",
    "h": "h, hr, hrs, hour, hours, std, stunde, stunden",
    "d": "d, day, days, tag, tage",
    "%": "%, pct, percent, percentage",
}
UNITS = {word: unit for unit, words in _UNIT_WORDS.items() for word in words.split(", ")}
PIECES = {
    "piece",
    "pieces",
    "unit",
    "units",
    "part",
    "parts",
    "item",
    "items",
    "pc",
    "pcs",
    "ea",
    "each",
    "stk",
    "stuck",
}
LABELS = {"id", "ids", "no", "nr", "num", "number", "name", "code", "ref", "index", "idx"}
CLOCK_UNIT = re.compile(r"h+ mm( ss)?|mm? ss")
DISTANCE = re.compile(r"[cm]?m|ft|feet|inch(es)?|(milli|centi)?met(er|re)s?")
MEASURE = re.compile(rf"{DISTANCE.pattern}|m[23]|dm2|l|lit(er|re)s?|gal(lons?)?|k?g|lbs?|t|tons?|tonnes?|kw|eur|usd")
TRAYS = {"tray", "trays", "rack", "racks", "basket", "baskets", "pallet", "pallets"}
UNIT_OF_AMOUNT = re.compile(rf"( in)? (?P<unit>kilograms?|{MEASURE.pattern}|{'|'.join(sorted(PIECES | TRAYS))})$")

MONEY = "money"  # the unit of a price, or of a rate of pay

_DESCRIBES = re.compile(
    r"(.* )?(notes?|remarks?|comments?|desc|descr|description|title|text|memo|customers?|client|drawing|reason|contact"
    r"|address|price|costs?|author|created|modified|changed|bemerkung|beschreibung|bezeichnung|kunde|legend|readme"
    r"|read me|instructions|about|help)"
    r"|(created|modified|changed|entered|updated) (by|on|at|date)|customer (po|order)"
)
_CURRENCY = re.compile(r"[$€£¥₹]|\b(eur|usd|gbp|chf|pln|cad|aud|euros?|dollars?)\b", re.IGNORECASE)
_WORKING_DAYS = re.compile(r"[(\[]work(ing)? ?days[)\]]", re.IGNORECASE)
_WHOLE_ORDER = {"batch", "lot", "order", "job", "run", "load", "setup", "op", "operation"}
_HUNDREDS = {"hundred": 100, "thousand": 1000, "dozen": 12}
_JOINED_ID = ("job", "order", "machine", "task", "operation")
# Words in brackets that make a column something else than its name says.
_QUALIFIER = re.compile(
    r"\b(max|maximum|minimum|longest|shortest|optimistic|pessimistic|likely|best|worst|actual|real|remaining|left|done"
    r"|old|previous|last|before|after|setup|set up|run|wait|queue|transport|move|alternative|alt|scrap|variance|sd)\b"
)


class Heading(NamedTuple):
    """A header, taken apart. "Setup (min)", "setup_minutes" and "Setup in minutes" all have the stem "setup".

    Attributes:
        words: all that stands outside brackets.
        stem: the same without the unit and without "per piece".
        bare: the stem without a closing "id", "no" or "name".
        unit: "s", "min", "h", "d" or "%"; or else whatever other text stands in brackets.
        qualifier: words in brackets that change the meaning, such as "max".
        pieces: for how many pieces a time is, or 0 if it does not say.
        is_rate: whether it counts pieces in one `unit` of time.
    """

    words: str
    stem: str
    bare: str
    unit: str = ""
    qualifier: str = ""
    pieces: int = 0
    is_rate: bool = False

    @property
    def shown_unit(self) -> str:
        """The unit as a header would give it."""
        if self.is_rate:
            return f"pieces per {self.unit}"
        if self.pieces > 1:
            return f"{self.unit} per {self.pieces} pieces".strip()
        return self.unit


def words_of(text: str) -> list[str]:
    """Return the words without accents and case, split at signs and humps: "OrderId" is "order", "id"."""
    plain = "".join(sign for sign in unicodedata.normalize("NFKD", text) if not unicodedata.combining(sign))
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain).replace("/", " per ")
    spaced = re.sub(r"(?<=\d)[,.](?=000)", "", spaced)
    return ["per" if word in ("pro", "je") else word for word in re.findall(r"[^\W_]+|%", spaced.casefold())]


class _Per(NamedTuple):
    """What is left of some words when "per piece", "per 100" or "per hour" is taken off their end."""

    rest: list[str]
    pieces: int = 0
    time_unit: str = ""


def _per(words: list[str]) -> _Per:
    if "per" not in words[:-1]:
        return _Per(words)
    index = len(words) - 1 - words[::-1].index("per")
    rest = words[:index]
    first, *others = words[index + 1 :] or [""]
    units = [word for word in others if word in UNITS]  # as in "time per piece in minutes"
    if not set(others) <= {*PIECES, *units, "in"}:
        return _Per(words)
    if first in PIECES:
        return _Per(rest + units, pieces=1)
    count = re.fullmatch(r"([1-9]\d{0,6})(pcs?|stk)?", first)
    if count or first in _HUNDREDS:
        return _Per(rest + units, pieces=int(count[1]) if count else _HUNDREDS[first])
    if first in _WHOLE_ORDER and rest:
        return _Per(rest + units)
    counts_pieces = not any(word in UNITS for word in rest) and not (rest and MEASURE.fullmatch(rest[-1]))
    if UNITS.get(first) in SECONDS and not others and counts_pieces:
        return _Per(rest, time_unit=UNITS[first])
    return _Per(words)


def _unit_among(words: list[str], *, before_per: bool) -> int | None:
    """Return which of the words is a unit. A short word is one only at the end: "min duration" is a minimum."""
    for index in reversed(range(len(words))):
        word = words[index]
        at_the_end = index == len(words) - 1 and (index > 0 or before_per)
        if word in UNITS and (at_the_end or len(word) > 3 or word in ("%", "hrs")):
            return index
    return None


def _bare(stem: list[str]) -> list[str]:
    if len(stem) > 1 and stem[-1] in LABELS:
        return stem[:-1]
    if len(stem) == 1 and stem[0].removesuffix("id") in _JOINED_ID:
        return [stem[0].removesuffix("id")]
    return stem


def _split_brackets(text: str) -> tuple[str, list[str]]:
    inside = re.findall(r"[(\[]([^()\[\]]*)[)\]]", text)
    outside = re.sub(r"[(\[][^()\[\]]*[)\]]", " ", text)
    return outside, [part for group in inside for part in re.split(r"[,;] ", group)]


@lru_cache(maxsize=4096)
def heading(text: str, *, min_is_minimum: bool = False) -> Heading:
    """Take a header apart. "(min)" stands for minutes, unless it is known to be a minimum here."""
    outside, groups = _split_brackets(_WORKING_DAYS.sub("(d)", text[:200]))
    words = words_of(outside)
    if _CURRENCY.search(text.replace("_", " ")) and not {"penalty", "weight"}.intersection(words):
        return Heading(" ".join(words), " ".join(words), " ".join(words), unit=MONEY)
    stem, pieces, rate_unit = _per(words)
    unit = ""
    qualifiers = []
    for group in groups:
        inside = _per([word for word in words_of(group) if word != "in"])
        pieces = inside.pieces or pieces
        rate_unit = inside.time_unit or rate_unit
        remark = " ".join(inside.rest)
        if any(UNITS.get(word) == "%" for word in inside.rest):
            unit = "%"
        elif _QUALIFIER.search(remark) or (remark == "min" and min_is_minimum):
            qualifiers += [word for word in inside.rest if word not in UNITS or remark == "min"]
            unit = next((UNITS[word] for word in inside.rest[1:] if word in UNITS), unit)
        elif remark and not inside.time_unit:
            unit = UNITS.get(remark, remark)
    index = _unit_among(stem, before_per=bool(pieces))
    if index is not None and (not unit or UNITS[stem[index]] == unit):
        unit = UNITS[stem[index]]
        stem = [word for word in stem[:index] + stem[index + 1 :] if word != "in"]
    return Heading(
        words=" ".join(words),
        stem=" ".join(stem),
        bare=" ".join(_bare(stem)),
        unit=rate_unit or unit,
        qualifier=" ".join(qualifiers),
        pieces=pieces,
        is_rate=bool(rate_unit),
    )


def describes(text: str) -> bool:
    """Return whether a header or a title plainly describes the work, and so says nothing of how it is done."""
    found = heading(text)
    if re.search(r"status|state|priorit|set ?up|\bdue\b", found.words) and found.unit != MONEY:
        return False
    return found.unit == MONEY or bool(_DESCRIBES.fullmatch(found.bare) and found.unit not in SECONDS)
