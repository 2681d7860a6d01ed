"""A text file of numbers, line by line, without its comments and titles."""

import io
import re
from typing import NamedTuple

from instances import limits
from instances.formats.reading import unknown_format

_STARTS_WITH_NUMBER = re.compile(r"\s*[+-]?\d[\d.,]*(\s|$)")


class Line(NamedTuple):
    number: int
    words: list[str]


class NumberLines(NamedTuple):
    """The first of the `lines` is the header. `headings` are Taillard's "times", "machines" and the like."""

    lines: list[Line]
    headings: list[str]


def number_lines(text: str) -> NumberLines:
    lines, headings, words = list[Line](), [], text.count("\n")
    limits.at_most(words, limits.CELLS, "lines")
    for number, line in enumerate(io.StringIO(text), 1):
        content = line.partition("#")[0].strip()
        if (heading := content.lower().rstrip(": ")) in ("times", "machines", "processing times"):
            headings.append(heading)
        elif content and not content.startswith("++") and (lines or _STARTS_WITH_NUMBER.match(content)):
            lines.append(Line(number, content.split()))
            words += len(lines[-1].words)
            limits.at_most(words, limits.CELLS, "numbers")
    if not lines:
        raise unknown_format()
    return NumberLines(lines, headings)


def digits(word: str) -> int | str:
    return int(word) if word.isascii() and word.isdigit() and len(word) < 19 else word
