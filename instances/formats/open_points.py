"""Open points: what a reader has guessed at, or has not used, while nobody has said that this is right.

Each is a question, with the answers that may fit it. Until it is answered, every plan says what it does not count.
"""

import shlex
from collections.abc import Sequence
from typing import NamedTuple

from instances.errors import InputError, listed

IGNORE = "ignore"
ON_SHEET = "!"  # as in "Orders!Date", for a header that means something else on another sheet
_ADVICE = "cpmodels check FILE --ask puts the questions, and keeps your answers"


class Answer(NamedTuple):
    """One way to settle an open point: what it `means`, and the `value` for an `option` of `read`.

    The option "columns" takes a field for the `header` of a `sheet`; or with no header, a topic for that sheet.
    """

    means: str
    option: str
    value: str | bool
    sheet: str = ""
    header: str | None = None

    @classmethod
    def for_column(cls, sheet: str, header: str | None, ours: str) -> "Answer":
        means = "it makes no difference to the plan" if ours == IGNORE else f"read it as {ours.replace('_', ' ')}"
        return cls(means, "columns", ours, sheet, header)

    @classmethod
    def confirming(cls, topic: str) -> "Answer":
        return cls("that is right", "confirm", topic)

    @property
    def as_typed(self) -> str:
        """The option of the command line that gives this answer."""
        if self.option == "columns":
            theirs = ON_SHEET.join(filter(None, (self.sheet, self.header)))
            return f"--column {shlex.quote(f'{theirs}={self.value}')}"
        return as_typed(self.option, self.value)


def as_typed(option: str, value: object) -> str:
    """Return an option of `read` as the command line takes it."""
    flag = option.replace("_", "-")
    if value is False:
        return "--month-first" if option == "day_first" else f"--no-{flag}"
    if value is True:
        return f"--{flag}"
    return " ".join(f"--{flag} {shlex.quote(str(one))}" for one in (value if isinstance(value, list) else [value]))


class OpenPoint(NamedTuple):
    """A question on a file.

    Attributes:
        text: what was done.
        cells: a few of those that it is about.
        answers: those that may fit. They have not been tried.
        unused: the column or the table that the plan does not count, if it is about one.
    """

    text: str
    cells: Sequence[str] = ()
    answers: Sequence[Answer] = ()
    unused: str = ""


class UnsureError(InputError):
    """A file cannot be read until one of these `answers` is given."""

    answers: Sequence[Answer] = ()

    def offering(self, *answers: Answer) -> "UnsureError":
        self.answers = answers
        return self


class NoTimeZeroError(InputError):
    """A file has dates, but nothing says when its plan starts."""


def in_one_line(points: Sequence[OpenPoint]) -> str:
    """Return what a plan must say while these points are open, or "" if there are none."""
    unused = [point.unused for point in points if point.unused]
    guesses = len(points) - len(unused)
    parts = []
    if unused:
        parts.append(f"does not count {listed(unused, 5)}")
    if guesses:
        parts.append(f"rests on {guesses} {'guess' if guesses == 1 else 'guesses'} at the file's meaning")
    return f"this plan {', and '.join(parts)}; see cpmodels check --ask" if parts else ""


def in_full(points: Sequence[OpenPoint]) -> str:
    """Return all open points as one message."""
    unused = [point.text for point in points if point.unused]
    lines = [f"ignored: {'; '.join(unused)}"] if unused else []
    lines += [point.text for point in points if not point.unused]
    count = "1 open point" if len(points) == 1 else f"{len(points)} open points"
    return "\n  ".join([*lines, f"That is {count}: {_ADVICE}"])
