"""Exact times, whole numbers and names, from whatever spells them."""

import math
import numbers
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Set
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias, TypeVar

from instances import limits
from instances.errors import InputError, quoted

T = TypeVar("T")
Time: TypeAlias = int | Fraction
Number: TypeAlias = int | float | Fraction | Decimal | str

NUMBER = re.compile(r"[+-]?(?:\d+/\d+|(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d{1,4})?)", re.ASCII)
PLAIN_NAME = re.compile(r"[!-~]([ -~]{0,99}[!-~])?")
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


def simplest(value: Time) -> Time:
    """An `int` where the value is whole."""
    return value.numerator if value.denominator == 1 else value


def exact(value: object, what: str) -> Time:
    """The number that `value` spells. A float counts as the decimal it prints as, so 0.1 is a tenth."""
    if type(value) is int or isinstance(value, Fraction):
        return simplest(value)
    if value is None:
        raise InputError(f"{what} is missing")
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal | str):
        raise InputError(f"{what} must be a number, not {quoted(value)}")
    text = str(value).strip()
    if len(text) > 4 * limits.DIGITS:
        raise InputError(f"{what} has too many digits: {quoted(text)}")
    if not NUMBER.fullmatch(text):
        raise InputError(f"{what} must be a finite number, not {quoted(text)}")
    try:
        number = Fraction(text)
    except ZeroDivisionError:
        raise InputError(f"{what} divides by zero: {text}") from None
    if max(abs(number.numerator), number.denominator) > 10**limits.DIGITS:
        raise InputError(f"{what} has more than {limits.DIGITS} digits: {quoted(text)}")
    return simplest(number)


def moment(value: object, what: str) -> Time:
    """A point in time, before or after time 0: exact, and within the limit."""
    time = exact(value, what)
    if not -limits.TIME <= time <= limits.TIME:
        raise InputError(f"{what} is beyond the limit of {limits.TIME:,}; use a larger unit of time")
    return time


def length(value: object, what: str) -> Time:
    """A length of time: exact, not negative, and within the limit."""
    if type(value) is int and 0 <= value <= limits.TIME:
        return value
    time = moment(value, what)
    if time < 0:
        raise InputError(f"{what} is negative ({spell(time)})")
    return time


def whole(value: object, what: str, least: int, most: int) -> int:
    """A whole number from `least` to `most`."""
    number = exact(value, what)
    if not isinstance(number, int) or not least <= number <= most:
        shown = value if isinstance(value, int) else str(value)
        raise InputError(f"{what} must be a whole number from {least:,} to {most:,}, not {quoted(shown)}")
    return number


def percentage(text: str, what: str) -> Time:
    """The share that text such as "20%" spells."""
    return simplest(Fraction(length(text.strip().removesuffix("%"), what), 100))


def share(value: object, what: str) -> float:
    """From 0 to 1, given as such or as "20%"."""
    number = percentage(value, what) if isinstance(value, str) and "%" in value else exact(value, what)
    if not 0 <= number <= 1:
        raise InputError(f'{what} must be from 0 to 1, or a percentage such as "2%", not {value}')
    return float(number)


def name(value: object, what: str) -> str:
    """A name without stray spaces. A whole number is taken as its digits."""
    if type(value) is str and PLAIN_NAME.fullmatch(value):
        return value
    if value is None:
        raise InputError(f"{what} is missing")
    if isinstance(value, numbers.Integral) and not isinstance(value, bool) and abs(int(value)) < 10**limits.DIGITS:
        return str(value)
    if not isinstance(value, str):
        raise InputError(f"{what} must be text, not {quoted(value)}")
    text = unicodedata.normalize("NFC", value).strip()
    if not text:
        raise InputError(f"{what} is empty")
    limits.at_most(len(text), limits.NAME_LENGTH, f"characters in {what}")
    if _UNPRINTABLE.search(text):
        raise InputError(f"{what} holds a line break or a control character: {quoted(text)}")
    return text


def optional_name(value: object) -> str:
    """A name, or "" where none is given."""
    return "" if value is None or (isinstance(value, str) and not value.strip()) else name(value, "the name")


def names(value: object, what: str) -> tuple[str, ...]:
    """A list of names, or one name."""
    if value is None or (isinstance(value, list | tuple) and not value):
        return ()
    if isinstance(value, str | numbers.Integral):
        value = [value]
    return tuple(name(member, f"a name in {what}") for member in items(value, what))


def family(value: object) -> str | None:
    """The name of a family of products, or `None`."""
    return None if value is None else name(value, "the family")


def flag(value: object, what: str) -> bool:
    """True or false, and nothing that merely counts as one."""
    if not isinstance(value, bool) and type(value).__name__ not in ("bool", "bool_"):  # NumPy has its own
        raise InputError(f"{what} must be true or false, not {quoted(value)}")
    return bool(value)


def items(value: object, what: str) -> list[Any]:
    """The members of a list, or of anything else that has an order."""
    if type(value) is list or type(value) is tuple:
        return list(value)
    if isinstance(value, str | bytes | Mapping | Set) or not isinstance(value, Iterable):
        raise InputError(f"{what} must be a list, not {quoted(value)}")
    return list(value)


def spell(time: Time) -> str:
    """A time as exact text: "12", "0.1", or "92/3" where no decimal spells it."""
    if time.denominator == 1:
        return str(time.numerator)
    places = time.denominator.bit_length()
    shifted = abs(time) * 10**places
    if shifted.denominator != 1:
        return str(time)
    digits = str(shifted).rjust(places + 1, "0")
    return f"{'-' * (time < 0)}{digits[:-places]}.{digits[-places:].rstrip('0')}"


def rounded_up(time: Time, scale: int) -> Time:
    """Return the time rounded up to one of so many steps in its unit."""
    return simplest(Fraction(math.ceil(time * scale), scale))


def common_scale(times: Iterable[Time]) -> int:
    """The least factor that makes all the times whole."""
    scale = 1
    for denominator in {time.denominator for time in times}:
        scale = math.lcm(scale, denominator)
        if scale > 10 ** (2 * limits.DIGITS):
            raise InputError("the times have no common unit; round them with decimals=3 (--decimals 3)")
    return scale


def natural_order(text: str) -> tuple[list[str | int], str]:
    """A sort key that puts M2 before M10."""
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"([0-9]+)", text))], text


def repeated(keys: Iterable[T]) -> list[T]:
    """The keys that occur more than once."""
    return [key for key, count in Counter(keys).items() if count > 1]
