"""Asking about a file: its open points in turn, each with only those answers that give a sound book."""

import datetime
from collections.abc import Callable, Iterator
from typing import NamedTuple

import attrs

from instances.errors import InputError
from instances.formats.open_points import IGNORE, Answer, NoTimeZeroError, OpenPoint, UnsureError
from instances.formats.reading import Notes, Options, SheetMapping

_MOST_TRIED = 8
_MOST_OFFERED = 4  # beside the answer that changes nothing


def with_answer(options: Options, answer: Answer) -> Options:
    if answer.option == "confirm":
        return attrs.evolve(options, confirm=[*options.confirm, str(answer.value)])
    if answer.option != "columns":
        return attrs.evolve(options, **{answer.option: answer.value})  # type: ignore[arg-type]
    sheet = options.saved.get(answer.sheet, SheetMapping(None, {}))
    if answer.header is None:
        sheet = sheet._replace(topic=str(answer.value))
    else:
        sheet = sheet._replace(columns={**sheet.columns, answer.header: str(answer.value)})
    return attrs.evolve(options, saved={**options.saved, answer.sheet: sheet})


class _Outcome(NamedTuple):
    """What is open under some options. If the file `is_refused`, that is the one question which it is refused with."""

    points: list[OpenPoint]
    is_refused: bool
    notes: Notes


class Interview:
    """The questions on one file, and the `options` that hold the answers so far."""

    def __init__(self, read: Callable[[Options], Notes], options: Options) -> None:
        self._read = read
        self.options = options
        self._now = self._outcome(options)

    def _read_from_any_day(self, options: Options) -> Notes:
        """When the plan starts is no answer to keep, and so must not stand in the way of the questions."""
        try:
            return self._read(options)
        except NoTimeZeroError:
            return self._read(attrs.evolve(options, usual_time_zero=datetime.datetime.now().replace(microsecond=0)))

    def _outcome(self, options: Options) -> _Outcome:
        try:
            notes = self._read_from_any_day(options)
        except UnsureError as error:
            return _Outcome([OpenPoint(str(error), answers=error.answers)], is_refused=True, notes=Notes())
        return _Outcome(notes.open_points, is_refused=False, notes=notes)

    @property
    def notes(self) -> Notes:
        return self._now.notes

    def _after(self, answer: Answer) -> _Outcome:
        """Return what the answer leads to. A file that is refused already may go on to another fault."""
        try:
            return self._outcome(with_answer(self.options, answer))
        except InputError as error:
            if not self._now.is_refused:
                raise
            return _Outcome([OpenPoint(str(error))], is_refused=True, notes=Notes())

    def _is_sound(self, point: OpenPoint, answer: Answer) -> bool:
        """Return whether the answer settles the point, and gives a book that reads, with no more open than before."""
        if answer.option == "confirm" or (answer.value == IGNORE and point.unused):
            return True
        try:
            then = self._after(answer)
        except InputError:
            return False
        if any(one.text == point.text for one in then.points):
            return False
        if self._now.is_refused:
            return not then.is_refused or bool(then.points[0].answers)
        return not then.is_refused and len(then.points) <= len(self._now.points)

    def _with_sound_answers(self, point: OpenPoint) -> OpenPoint:
        *others, last = point.answers
        sound = [answer for answer in others[:_MOST_TRIED] if self._is_sound(point, answer)][:_MOST_OFFERED]
        if self._is_sound(point, last):
            sound.append(last)
        return point._replace(answers=sound or point.answers)  # if none is, the file has a further fault

    def questions(self) -> Iterator[OpenPoint]:
        """Yield each open point once. An answer in between may settle others, or bring new ones."""
        asked = set[str]()
        while point := next((one for one in self._now.points if one.text not in asked), None):
            asked.add(point.text)
            yield self._with_sound_answers(point) if point.answers else point

    def answer(self, answer: Answer) -> None:
        """Take an answer, unless a file that could be read is then refused for good."""
        self._now = self._after(answer)
        self.options = with_answer(self.options, answer)
