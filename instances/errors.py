"""The error for bad input, and the means to say where it is."""

import difflib
from collections.abc import Collection, Iterable


class InputError(ValueError):
    """Bad input. The message names the place and the cause."""


class NoPlanError(InputError):
    """A trade-off was asked of a problem that has no plan."""


class place:  # noqa: N801 (it is used as a function is)
    """Put `where` in front of any `InputError` raised inside. It is a class since readers enter one for each row."""

    __slots__ = ("_where",)

    def __init__(self, where: str) -> None:
        self._where = where

    def __enter__(self) -> None:
        """There is nothing to set up."""

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, InputError):
            placed = type(error)(f"{self._where}: {error}")
            vars(placed).update(vars(error))
            raise placed from None


def quoted(value: object) -> str:
    """A value as a message shows it, cut short if long."""
    text = "a huge number" if isinstance(value, int) and value.bit_length() > 1000 else repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def listed(names: Iterable[object], most: int = 8) -> str:
    """Names in a row, with a count for those beyond `most`."""
    texts = [str(name) for name in names]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most} more" if len(texts) > most else "")


def suggestion(word: object, known: Iterable[str]) -> str:
    """A pointer to the known word that `word` most resembles, or nothing."""
    close = difflib.get_close_matches(str(word)[:100], list(known), n=1)
    return f" (did you mean {close[0]!r}?)" if close else ""


def one_of(value: object, choices: Collection[str], what: str) -> str:
    """`value`, if it is among the choices."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"unknown {what} {quoted(value)}{suggestion(value, choices)}; choose {', '.join(choices)}")
    return value
