"""The hours of a machine or a person, as a user gives them."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Protocol

from instances import values
from instances.calendars import Calendar, Pattern, Stretch
from instances.errors import InputError, quoted
from instances.values import Number, Time, spell


class HasHours(Protocol):
    """A machine or a resource."""

    @property
    def shifts(self) -> tuple[Stretch, ...]: ...

    @property
    def period(self) -> Time | None: ...

    @property
    def closed(self) -> tuple[Stretch, ...]: ...

    @property
    def open(self) -> tuple[Stretch, ...]: ...


def _shown(stretch: Stretch) -> str:
    start, end = stretch
    return f"{spell(start)} to {spell(end)}"


def _stretches(value: Iterable[Iterable[Number]], what: str) -> tuple[Stretch, ...]:
    stretches = []
    for number, pair in enumerate(values.items(value, f"the {what}s"), 1):
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise InputError(f"{what} {number} must be a pair (start, end), not {quoted(pair)}")
        start = values.length(pair[0], f"the start of {what} {number}")
        end = values.length(pair[1], f"the end of {what} {number}")
        if end <= start:
            raise InputError(f"{what} {number} runs from {_shown((start, end))}, but must end after it starts")
        stretches.append((start, end))
    return tuple(sorted(stretches))


def checked_shifts(value: Iterable[Iterable[Number]]) -> tuple[Stretch, ...]:
    shifts = _stretches(value, "shift")
    for first, second in pairwise(shifts):
        if second[0] < first[1]:
            raise InputError(f"the shifts from {_shown(first)} and from {_shown(second)} overlap")
    return shifts


def checked_closed(value: Iterable[Iterable[Number]]) -> tuple[Stretch, ...]:
    return _stretches(value, "closed period")


def checked_overtime(value: Iterable[Iterable[Number]]) -> tuple[Stretch, ...]:
    return _stretches(value, "open period")


def checked_period(value: Number | None) -> Time | None:
    if value is None:
        return None
    period = values.length(value, "the period")
    if period == 0:
        raise InputError("the period must be above 0")
    return period


def check_shifts_fit_period(owner: HasHours) -> None:
    if not owner.shifts:
        return
    if owner.period is None:
        raise InputError("shifts need the period after which they repeat, such as 1440 for a day of minutes")
    if owner.shifts[-1][1] > owner.period:
        raise InputError(
            f"the shift from {_shown(owner.shifts[-1])} ends after the period of {spell(owner.period)}; "
            "write it as two, of which one begins at 0"
        )


def calendar_of(owner: HasHours) -> Calendar:
    """Return when the machine or the resource is open."""
    pattern = Pattern()
    if owner.shifts and owner.period is not None:
        pattern = Pattern(owner.shifts, owner.period)
    return Calendar(pattern, owner.closed, owner.open)
