"""`check --ask`: the questions on a book, put on a terminal or printed."""

import sys

from instances.errors import InputError
from instances.formats.open_points import Answer, OpenPoint
from instances.formats.questions import Interview


def _about_a_column(point: OpenPoint) -> Answer | None:
    return next((answer for answer in point.answers if point.unused and answer.header), None)


def _print(number: int, point: OpenPoint, *, with_options: bool) -> None:
    print(f"\nQuestion {number}: {point.text}{' is not used. What is it?' if point.unused else ''}")
    if point.cells:
        print(f"  It holds {', '.join(point.cells)}")
    for turn, answer in enumerate(point.answers, 1):
        print(f"  {answer.as_typed}: {answer.means}" if with_options else f"  {turn}. {answer.means}")


def _meant_by(reply: str, point: OpenPoint) -> Answer:
    if reply.isdecimal() and 1 <= int(reply) <= len(point.answers):
        return point.answers[int(reply) - 1]
    column = _about_a_column(point)
    if column is None or reply.isdecimal():
        raise InputError(f"give a number from 1 to {len(point.answers)}")
    return Answer.for_column(column.sheet, column.header, reply)


def _take_answer(interview: Interview, point: OpenPoint) -> None:
    or_a_name = ", or the name of another column of ours" if _about_a_column(point) else ""
    while reply := input(f"Its number{or_a_name}; Enter leaves it open: ").strip():
        try:
            interview.answer(_meant_by(reply, point))
        except InputError as error:
            print(f"  That will not do: {error}")
        else:
            return


def ask(interview: Interview) -> None:
    """Put each question. Without a terminal, print it with the options that answer it."""
    on_a_terminal = sys.stdin.isatty()
    for number, point in enumerate(interview.questions(), 1):
        _print(number, point, with_options=not on_a_terminal)
        if on_a_terminal and point.answers:
            try:
                _take_answer(interview, point)
            except (EOFError, KeyboardInterrupt):  # the answers so far are kept
                return
