"""What each job takes if it has the machines to itself, and the times that this leaves to its operations.

A *row* has one time for each number of late operations, from 0 up to the budget.
"""

from collections.abc import Mapping, Sequence
from functools import reduce
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import attrs
import numpy as np

from cpmodels.jobshop.data.changeovers import START
from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.jobshop.judge.graph import events_of, first_arrival_arcs, part_event
from cpmodels.runtime.arrays import Integers
from cpmodels.shops.scaled import ScaledMode
from cpmodels.timing.events import Event
from cpmodels.timing.objectives import Objective
from cpmodels.timing.uncertainty.budget import BudgetLayers
from cpmodels.timing.walking import Walk

Row: TypeAlias = list[int]

NO_TAIL = -(10**30)  # the tail of an operation that no job which counts waits for


class Earliest(NamedTuple):
    """No plan has an operation's first part ready before its `heads`, or a job complete before its `promises`."""

    heads: list[Row]
    promises: list[int]


def _distinct_modes(shop: ScaledJobShop, operation: int) -> list[int]:
    """Return one of each set of the operation's modes that differ only in who does the work."""
    modes = shop.modes[operation]
    return list({(mode, shop.setup(operation, index)): index for index, mode in enumerate(modes)}.values())


def earliest(shop: ScaledJobShop, budget: int) -> Earliest:
    """Walk the shop with each operation in its quickest mode, and behind none but those that its machine runs first."""
    pinned_after = {after: before for first in shop.first for before, after in pairwise([START, *first])}
    walk = Walk(BudgetLayers(shop, budget))

    def ends_in(operation: int, index: int, numbers: list[int]) -> list[Integers]:
        mode = shop.modes[operation][index]
        previous = START
        changeover = 0
        if operation in pinned_after:
            previous = pinned_after[operation]
            changeover = shop.changeovers.between(mode.machine, previous, operation)
        elif shop.first[mode.machine]:
            previous = shop.first[mode.machine][-1]
        # To leave an arc out only weakens the bound. In an oven, the two may share a run.
        if previous not in walk.times or mode.machine in shop.ovens.capacity:
            previous = START
        walk.visit(events_of(shop, operation, index, mode, previous, changeover))
        return [walk.times[number] for number in numbers]

    for operation in shop.in_order:
        numbers = [part_event(shop, operation, part) for part in range(shop.parts.count_of(operation))]
        by_mode = [ends_in(operation, index, numbers) for index in _distinct_modes(shop, operation)]
        for number, ends in zip(numbers, zip(*by_mode)):
            walk.times[number] = reduce(np.minimum, ends)
    heads = [walk.after(first_arrival_arcs(shop, operation)).tolist() for operation in range(shop.size)]
    return Earliest(heads, [int(layers[-1]) for layers in walk.completions(shop.completions)])


def _last_parts(shop: ScaledJobShop, operation: int) -> list[ScaledMode]:
    """Return by mode the work that surely follows the arrival of the operation's last part."""
    works = []
    for index, mode in enumerate(shop.modes[operation]):
        count = shop.parts_in(operation, index)
        if count > 1:
            run = mode.duration - shop.setup(operation, index)
            works.append(ScaledMode(mode.machine, run // count, mode.deviation // count))
        else:
            works.append(mode)
    return works


def _nominal_tails(shop: ScaledJobShop, targets: Mapping[int, int], *, own_job: bool) -> list[int]:
    """Return `tails` with nothing late. Plain numbers take a fraction of the time that arrays of one do."""
    found = [NO_TAIL] * shop.size
    from_start: dict[int, int] = {}
    for operation in reversed(shop.in_order):
        job = shop.job_of[operation]
        successors = [other for other in shop.after[operation] if not own_job or shop.job_of[other] == job]
        ways = [from_start[other] for other in successors if other in from_start]
        if job in targets:
            ways.append(-targets[job])
        if ways:
            found[operation] = max(ways) + shop.wait[operation]
            from_start[operation] = found[operation] + min([mode.duration for mode in shop.modes[operation]])
    return found


def tails(shop: ScaledJobShop, targets: Mapping[int, int], budget: int, *, own_job: bool = False) -> list[Row]:
    """Return for each operation a row such that some job passes its target by at least the operation's end plus that.

    With `own_job`, only the operation's own job is looked at. A path is as long backwards as forwards, so the walk's
    layers serve here too. Calendars can only lengthen a path, and are left out.
    """
    if not budget and not shop.parts.counts:
        return [[tail] for tail in _nominal_tails(shop, targets, own_job=own_job)]
    layers = BudgetLayers(shop, budget)
    rows = [[NO_TAIL] * (budget + 1)] * shop.size
    from_start: dict[int, Integers] = {}  # the tail with the operation's own time
    from_last_part: dict[int, Integers] = {}

    def with_work(operation: int, modes: Sequence[ScaledMode], tail: Integers) -> Integers:
        works = [Event(operation, operation, (), mode.duration, mode.deviation, None, 0) for mode in modes]
        return reduce(np.minimum, [layers.end(work, tail) for work in works])

    for operation in reversed(shop.in_order):
        job = shop.job_of[operation]
        successors = [other for other in shop.after[operation] if not own_job or shop.job_of[other] == job]
        ways = [
            from_last_part[other] if shop.passes_parts(operation, other) else from_start[other]
            for other in successors
            if other in from_start
        ]
        if job in targets:
            ways.append(layers.origin() - targets[job])
        if not ways:
            continue
        tail = reduce(layers.later, ways) + shop.wait[operation]
        rows[operation] = tail.tolist()
        from_start[operation] = with_work(operation, shop.modes[operation], tail)
        if shop.parts.count_of(operation) > 1:
            from_last_part[operation] = with_work(operation, _last_parts(shop, operation), tail)
    return rows


def longest_chain(shop: ScaledJobShop) -> int:
    """Return the most operations that follow each other by precedence."""
    depth = [0] * shop.size
    for operation in shop.in_order:
        depth[operation] = 1 + max((depth[other] for other in shop.before[operation]), default=0)
    return max(depth)


def matters_until(shop: ScaledJobShop, objective: Objective, deadlines: Mapping[int, int]) -> int:
    """Return the last moment that can change the objective, or a promise that the user's constraints speak of."""
    times = [deadlines.get(job, target) for job, target in objective.targets.items()]
    times += [deadlines.get(job, shop.horizon) for job in shop.promised]
    return min(shop.horizon, max([0, *times]))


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
        alone = earliest(shop, 0)
        deadlines = objective.deadlines(most, alone.promises)
        starts = [row[0] for row in alone.heads]
        rooms = [shop.room(operation, mode) for pairs in shop.candidates for operation, mode in pairs]
        for oven in shop.ovens.capacity:  # a member that may pause needs room too, if another may not
            members = [shop.modes[operation][mode] for operation, mode in shop.candidates[oven]]
            rooms += [mode.duration + mode.deviation for mode in members]
        until = matters_until(shop, objective, deadlines) + max(rooms)
        # An operation that no deadline binds needs only to fit somewhere: after all closed time, and after all others.
        reopened = [calendar.opening(until) for calendar in shop.all_calendars]
        far = max(shop.last_release, *starts, *reopened) + shop.in_a_row
        latest = [min(far, -row[0]) for row in tails(shop, deadlines, 0)]
        return cls(starts, latest, alone.promises, deadlines, until)
