"""What each job takes if it has the machines to itself, and the times that this leaves to its operations.

A row has an entry for each number of late operations, from 0.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import attrs
import numpy as np

from cpmodels.jobshop import timing
from cpmodels.jobshop.changeovers import START
from cpmodels.jobshop.objectives import Objective
from cpmodels.jobshop.scaled import ScaledJobShop
from cpmodels.shops.scaled import ScaledMode

Row: TypeAlias = list[int]

NO_TAIL = -(10**30)  # of an operation that no job which counts waits for


def _each(choose: Callable[..., int], rows: Sequence[Row]) -> Row:
    return rows[0] if len(rows) == 1 else list(map(choose, *rows))


def _extended(row: Row, mode: ScaledMode) -> Row:
    """A path with one more operation, on a machine that is always open."""
    _, duration, deviation = mode
    return [row[0] + duration, *(duration + max(time, fewer + deviation) for fewer, time in pairwise(row))]


def _shifted(row: Row, time: int) -> Row:
    return [entry + time for entry in row] if time else row


class Earliest(NamedTuple):
    """By operation, no plan has it ready sooner; and by job, none has it complete sooner."""

    heads: list[Row]
    promises: list[int]


def earliest(shop: ScaledJobShop, budget: int) -> Earliest:
    """Through releases, waits and calendars, and behind the operations that a machine runs first."""
    heads, ends = [[0] * (budget + 1)] * shop.size, [[0] * (budget + 1)] * (shop.size + 1)
    pinned_after = {after: before for first in shop.first for before, after in zip([START, *first], first)}

    def end_in(operation: int, index: int) -> Row:
        mode, ready = shop.modes[operation][index], heads[operation]
        if first := shop.first[mode.machine]:
            before = pinned_after.get(operation, first[-1])
            changeover = shop.changeovers.between(mode.machine, before, operation) * (operation in pinned_after)
            ready = _each(max, [ready, [timing.changed_over(shop, mode.machine, t, changeover) for t in ends[before]]])
        if shop.calendars[mode.machine] is None:
            return _extended(ready, mode)
        return list(timing.worst_finish(shop, operation, index, np.array(ready), mode.deviation).tolist())

    for operation in shop.in_order:
        released = [shop.release[shop.job_of[operation]]] * (budget + 1)
        heads[operation] = _each(max, [released, *(_shifted(ends[o], shop.wait[o]) for o in shop.before[operation])])
        ends[operation] = _each(min, [end_in(operation, index) for index in range(len(shop.modes[operation]))])
    worst = [row[-1] for row in ends]
    return Earliest(heads, [timing.completion(shop, job, worst) for job in range(len(shop.jobs))])


def tails(shop: ScaledJobShop, targets: Mapping[int, int], budget: int, *, own_job: bool = False) -> list[Row]:
    """By operation: some job (or its `own_job`) passes its target by at least the operation's end plus this.

    Calendars only lengthen a path, and are left out.
    """
    rows, with_own_time = [[NO_TAIL] * (budget + 1)] * shop.size, [[NO_TAIL]] * shop.size
    for operation in reversed(shop.in_order):
        job = shop.job_of[operation]
        ways = [with_own_time[o] for o in shop.after[operation] if not own_job or shop.job_of[o] == job]
        ways = [way for way in ways if way[0] != NO_TAIL] + ([[-targets[job]] * (budget + 1)] if job in targets else [])
        if ways:
            rows[operation] = row = _shifted(_each(max, ways), shop.wait[operation])
            with_own_time[operation] = _each(min, [_extended(row, mode) for mode in shop.modes[operation]])
    return rows


def longest_chain(shop: ScaledJobShop) -> int:
    """The most operations that follow each other by precedence."""
    depth = [0] * shop.size
    for operation in shop.in_order:
        depth[operation] = 1 + max((depth[other] for other in shop.before[operation]), default=0)
    return max(depth)


def matters_until(shop: ScaledJobShop, objective: Objective, deadlines: Mapping[int, int]) -> int:
    """The last moment that can change the objective, or a promise that the user's constraints speak of."""
    longest = timing.longest_plan(shop)
    times = [deadlines.get(job, target) for job, target in objective.targets.items()]
    return min(longest, max([0, *times, *(deadlines.get(job, longest) for job in shop.promised)]))


@attrs.frozen
class Spans:
    """The times that are left in a plan whose objective is at most some value.

    Attributes:
        earliest, latest: by operation, its earliest start and its latest end.
        promises, deadlines: by job, its earliest completion, and its latest if the objective sets one.
        matters_until: what happens later cannot change the objective, so a model may take machines to be open then.
    """

    earliest: list[int]
    latest: list[int]
    promises: list[int]
    deadlines: dict[int, int]
    matters_until: int

    @classmethod
    def of(cls, shop: ScaledJobShop, objective: Objective, most: int) -> "Spans":
        heads, promises = earliest(shop, 0)
        deadlines = objective.deadlines(most, promises)
        starts = [row[0] for row in heads]
        rooms = (shop.room(o, mode) for o in range(shop.size) if shop.unbroken[o] for mode in range(len(shop.modes[o])))
        until = matters_until(shop, objective, deadlines) + max(rooms, default=0)
        # An operation that no deadline binds needs only to fit somewhere: after all closed time, and after all others.
        reopened = (calendar.opening(until) for calendar in shop.calendars if calendar)
        far = max([*starts, *reopened]) + shop.in_a_row
        latest = [min(far, -row[0]) for row in tails(shop, deadlines, 0)]
        return cls(starts, latest, promises, deadlines, until)
