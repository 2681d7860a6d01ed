"""JSON with exact numbers, strict keys and a format version."""

import json
import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from json.encoder import encode_basestring
from typing import Any

from instances import limits
from instances.errors import InputError, quoted, suggestion
from instances.values import spell

# A file has the lowest format that holds its data, so that an older release opens all that it can.
FORMAT = 1
FORMAT_2 = 2
FORMAT_3 = 3
FORMAT_4 = 4
NEWEST_FORMAT = FORMAT_4
HEAD = ("format", "kind")  # the keys of every stored document

_STRING_OR_BRACKET = re.compile(r'"(?:[^"\\]++|\\.?)*+"?|[\[\]{}]', re.DOTALL)
_LINE_WIDTH = 118
_SEQUENCES = (list, tuple)


def _check_nesting(text: str) -> None:
    depth = 0
    for token in _STRING_OR_BRACKET.finditer(text):
        first = text[token.start()]
        depth += (first in "[{") - (first in "]}")
        if depth > limits.NESTING:
            line = text.count("\n", 0, token.start()) + 1
            raise InputError(f"line {line}: nesting is deeper than the limit of {limits.NESTING}")


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record: dict[str, Any] = {}
    for key, value in pairs:
        if key in record:
            raise InputError(f"key {quoted(key)} is given twice, as {quoted(record[key])} and {quoted(value)}")
        record[key] = value
    return record


def loads(text: str, most_values: int = limits.CELLS) -> Any:
    """Parse JSON. Decimals become `Decimal`s, so that none is rounded."""
    limits.at_most(text.count(",") + text.count("[") + text.count("{"), most_values, "values")
    _check_nesting(text)
    try:
        return json.loads(text, parse_float=Decimal, object_pairs_hook=_unique_keys)
    except json.JSONDecodeError as error:
        cut = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        cause = "the file ends early; it looks truncated" if cut else f"not valid JSON ({error.msg})"
        raise InputError(f"line {error.lineno}, column {error.colno}: {cause}") from None
    except InputError:
        raise
    except (ValueError, ArithmeticError):
        raise InputError(f"a number has more than {limits.DIGITS} digits") from None


def one_line(value: object) -> str:
    """JSON on one line. A fraction is a number if a decimal spells it, and otherwise a string such as "92/3"."""
    if isinstance(value, str):
        return encode_basestring(value)
    if type(value) in (int, Decimal):
        return str(value)
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(one_line, value)) + "]"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{one_line(key)}: {one_line(item)}" for key, item in value.items()) + "}"
    if isinstance(value, Fraction):
        text = spell(value)
        return f'"{text}"' if "/" in text else text
    return json.dumps(value)


def dumps(value: object, indent: str = "") -> str:
    """JSON for people: what fits on a line stays on one. Each value is spelt once, however deep it lies."""
    inner = indent + " "
    if isinstance(value, dict):
        brackets, members = "{}", [f"{one_line(key)}: {dumps(item, inner)}" for key, item in value.items()]
    elif isinstance(value, _SEQUENCES) and value and isinstance(value[0], (dict, *_SEQUENCES)):
        brackets, members = "[]", [dumps(item, inner) for item in value]
    else:
        return one_line(value)
    if sum(map(len, members)) + 2 * len(members) + len(indent) <= _LINE_WIDTH:
        return brackets[0] + ", ".join(members) + brackets[1]
    return f"{brackets[0]}\n{inner}" + f",\n{inner}".join(members) + f"\n{indent}{brackets[1]}"


def record(value: object, required: Iterable[str], optional: Iterable[str] = ()) -> dict[str, Any]:
    """An object with these keys, in any letter case, and no others."""
    if not isinstance(value, dict):
        raise InputError(f"expected an object {{...}}, not {quoted(value)}")
    known = [*required, *optional]
    fields = _unique_keys([(key.strip().lower(), item) for key, item in value.items()])
    for key in fields:
        if key not in known:
            raise InputError(f"unknown key {quoted(key)}{suggestion(key, known)}; the keys are {', '.join(known)}")
    for key in required:
        if key not in fields:
            raise InputError(f"key {key!r} is missing")
    return fields


def document_kind(document: object) -> str:
    """The kind of a stored document, once its format version is known to be readable."""
    if not isinstance(document, dict):
        raise InputError(f'expected an object with "format" and "kind", not {quoted(document)}')
    head = {key.strip().lower(): value for key, value in document.items()}
    version = head.get("format")
    if type(version) is int and version > NEWEST_FORMAT:
        raise InputError(f"format {version} is newer than this cpmodels reads ({NEWEST_FORMAT}); upgrade cpmodels")
    if type(version) is not int or version < FORMAT:
        found = "and is missing" if version is None else f"not {one_line(version)[:60]}"
        raise InputError(f'"format" must be {FORMAT} to {NEWEST_FORMAT}, {found}')
    if not isinstance(head.get("kind"), str):
        raise InputError('key "kind" is missing or is not text')
    return str(head["kind"]).strip().lower()


def ascii_only(text: str) -> str:
    """The same JSON, with escapes for all that is not ASCII."""
    return re.sub(r"[^\x00-\x7f]+", lambda match: json.dumps(match[0])[1:-1], text)
