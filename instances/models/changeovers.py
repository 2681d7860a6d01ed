"""Changeovers between neighbours, as those of a model, which hold between any two entries of a sequence."""

from collections.abc import Callable, Sequence
from itertools import permutations
from typing import NamedTuple, TypeAlias

from instances import limits
from instances.errors import InputError
from instances.models.builder import Pair
from instances.models.words import Activity, Task, tasks_of
from instances.values import Time, spell

# The time from one family to another. The first is `None` at the start.
Between: TypeAlias = Callable[[str | None, str], Time]


class Use(NamedTuple):
    """An `entry` of a sequence, by which an `operation` holds it for at least the `duration`."""

    entry: Activity
    operation: str
    family: str
    duration: Time


def uses_of(operation: Activity, tasks: Sequence[Task], family: str) -> list[Use]:
    """Return the entries for those of an operation's tasks that hold a sequence. If all do, one entry is enough."""
    if len(tasks) == len(tasks_of(operation)):
        return [Use(operation, operation.name, family, min(task.duration for task in tasks))]
    return [Use(task, operation.name, family, task.duration) for task in tasks]


def _direct(earlier: Use | None, later: Use, by_duration: Sequence[Use], between: Between) -> Time:
    source = earlier.family if earlier else None
    origin = earlier.operation if earlier else None
    time = between(source, later.family)
    for third in by_duration:
        if third.duration >= time:
            break
        way_round = between(source, third.family) + third.duration + between(third.family, later.family)
        if way_round < time and third.operation not in (origin, later.operation):
            raise InputError(
                f"a model cannot say the changeover from {origin or 'the start'} to {later.operation}: it takes "
                f"{spell(time)}, and the way round by {third.operation} takes only {spell(way_round)}"
            )
    return time


def direct_changeovers(uses: Sequence[Use], between: Between) -> dict[Pair, Time]:
    """Return the changeovers for `no_overlap`. One that is longer than the way round by a third entry is refused."""
    limits.at_most(len(uses) ** 2, limits.MODES, "pairs of tasks that may need a changeover")
    by_duration = sorted(uses, key=lambda use: use.duration)
    for use in uses:
        _direct(None, use, by_duration, between)
    times: dict[Pair, Time] = {}
    for earlier, later in permutations(uses, 2):
        if earlier.operation != later.operation:
            times[earlier.entry, later.entry] = _direct(earlier, later, by_duration, between)
    return times
