"""When an operation can start, and when it then ends. Every rule of a job shop has its meaning here. No solver.

An operation's end never falls when a predecessor's rises. That is why a worst case needs no list of scenarios.
Times may be numbers, or arrays: one entry for each number of late operations, or for each sample of a simulation.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from cpmodels.jobshop.calendars import Times
from cpmodels.jobshop.changeovers import START
from cpmodels.jobshop.scaled import ScaledJobShop
from cpmodels.runtime.compiled import INT64_ROOM
from cpmodels.shops.scaled import ScaledMode, Sequencing
from instances.errors import InputError

_MOST_CELLS = 10**8

Later: TypeAlias = Callable[[Times, Times], Times]  # `max`, or `np.maximum`
Ends: TypeAlias = Any  # by operation, with time 0 at the index `START`


def arrival(shop: ScaledJobShop, operation: int, ends: Ends, earliest: Times, later: Later = max) -> Times:
    """When the job is released and the predecessors' waits are over; and not before `earliest`."""
    for other in shop.before[operation]:
        earliest = later(earliest, ends[other] + shop.wait[other] if shop.wait[other] else ends[other])
    release = shop.release[shop.job_of[operation]]
    return later(earliest, release) if release else earliest


def changed_over(shop: ScaledJobShop, machine: int, free: Times, changeover: int) -> Times:
    """A changeover starts when the machine is free, and uses open time."""
    if not changeover:
        return free
    calendar = shop.calendars[machine]
    return calendar.finish(free, changeover) if calendar else free + changeover


def finish(shop: ScaledJobShop, operation: int, mode: int, ready: Times, length: Times) -> Times:
    """The end of an operation that may start at `ready`, and takes `length` of open time."""
    calendar = shop.calendars[shop.modes[operation][mode].machine]
    if calendar is None:
        return ready + length
    if room := shop.room(operation, mode):
        return calendar.first_fit(ready, room) + length
    return calendar.finish(ready, length)


def worst_finish(shop: ScaledJobShop, operation: int, mode: int, ready: Times, deviation: int) -> Times:
    """Entry g allows g late operations: all of them before this one, or one fewer and this one too."""
    duration = shop.modes[operation][mode].duration
    ends = finish(shop, operation, mode, ready, duration)
    if deviation and len(ready) > 1:
        np.maximum(ends[1:], finish(shop, operation, mode, ready[:-1], duration + deviation), out=ends[1:])
    return ends


def completion(shop: ScaledJobShop, job: int, ends: Ends, later: Later = max) -> Times:
    """When the job's last wait is over."""
    time = ends[START]
    for operation in shop.finals[job]:
        time = later(time, ends[operation] + shop.wait[operation])
    return time


def longest_plan(shop: ScaledJobShop) -> int:
    """A time that no plan passes: all operations in a row, each as slow and as badly placed as it can be."""
    calendars = [calendar for calendar in shop.calendars if calendar]
    pace = max((-(-calendar.period // calendar.open_a_period) for calendar in calendars if calendar.period), default=1)
    # A changeover and an operation may each wait for up to a period before the pace holds.
    waiting = 3 * shop.size * max((calendar.period for calendar in calendars), default=0)
    return max([*shop.release, *(calendar.last_closed for calendar in calendars)]) + pace * shop.in_a_row + waiting


def new_table(shop: ScaledJobShop, budget: int) -> Ends:
    """Room for ends by operation and by number of late operations, in integers that cannot overflow."""
    if (cells := shop.size * budget) > _MOST_CELLS:
        raise InputError(
            f"the worst case of {shop.size:,} operations at a budget of {budget:,} needs {8 * cells / 1e9:.1f} GB; "
            f"the budget may be up to {_MOST_CELLS // shop.size:,}, or as large as the longest path has operations"
        )
    return np.zeros((shop.size + 1, budget + 1), np.int64 if longest_plan(shop) < INT64_ROOM else object)


class Timetable:
    """A plan in which each operation starts as early as it can.

    Attributes:
        modes: by operation. They may be given with smaller deviations, to see a plan fare without those.
        previous: by operation, the one before it on its machine, or `START`.
        changeover: by operation, the time that it takes to change over from that one.
    """

    def __init__(self, shop: ScaledJobShop, plan: Sequencing, modes: Sequence[ScaledMode] | None = None) -> None:
        self.shop, self.plan, self.modes = shop, plan, modes or shop.chosen(plan.modes)
        self.previous, self.changeover = [START] * shop.size, [0] * shop.size
        last = [START] * len(shop.machines)
        for operation in plan.order:
            machine = self.modes[operation].machine
            self.previous[operation], last[machine] = last[machine], operation
        for operation in plan.order if shop.has_changeovers else ():
            machine = self.modes[operation].machine
            self.changeover[operation] = shop.changeovers.between(machine, self.previous[operation], operation)

    def machine_ready(self, operation: int, ends: Ends) -> Times:
        machine, free = self.modes[operation].machine, ends[self.previous[operation]]
        return changed_over(self.shop, machine, free, self.changeover[operation])

    def ready(self, operation: int, ends: Ends, later: Later = max) -> Times:
        """When both the machine and the part are there."""
        return arrival(self.shop, operation, ends, self.machine_ready(operation, ends), later)

    def finish(self, operation: int, ready: Times, length: Times) -> Times:
        return finish(self.shop, operation, self.plan.modes[operation], ready, length)

    def start(self, operation: int, ends: Ends) -> int:
        """When work on the operation begins."""
        ready: int = self.ready(operation, ends)
        calendar = self.shop.calendars[self.modes[operation].machine]
        if calendar is None or ends[operation] == ready:
            return ready
        return int(calendar.first_fit(ready, self.shop.room(operation, self.plan.modes[operation]) or 1))

    def lengths(self, late: frozenset[int] | range = frozenset()) -> list[int]:
        return [mode.duration + mode.deviation * (operation in late) for operation, mode in enumerate(self.modes)]

    def ends(self, lengths: Sequence[int]) -> list[int]:
        """In one scenario."""
        ends = [0] * (self.shop.size + 1)
        for operation in self.plan.order:
            ends[operation] = self.finish(operation, self.ready(operation, ends), lengths[operation])
        return ends

    def times(self, late: Any) -> Any:
        """For pictures: many scenarios at once, in floats. `late[o, s]` is 1 if operation o is late in scenario s.

        Entry `[o, :, s]` is the operation's start and end, and the start and end of its changeover.
        """
        ends, times = np.zeros((self.shop.size + 1, late.shape[1])), np.zeros((self.shop.size, 4, late.shape[1]))
        for operation in self.plan.order:
            machine, duration, deviation = self.modes[operation]
            start = ready = self.ready(operation, ends, np.maximum)
            ends[operation] = self.finish(operation, ready, float(duration) + float(deviation) * late[operation])
            if calendar := self.shop.calendars[machine]:
                opening = calendar.first_fit(ready, self.shop.room(operation, self.plan.modes[operation]) or 1)
                start = np.where(ends[operation] == ready, ready, opening)
            times[operation] = (
                start,
                ends[operation],
                ends[self.previous[operation]],
                self.machine_ready(operation, ends),
            )
        return times

    def worst_ends(self, budget: int) -> Ends:
        """`ends[o, g]`: the latest end of operation o with at most g late operations. O(operations × budget)."""
        ends = new_table(self.shop, budget)
        for operation in self.plan.order:
            ready, deviation = self.ready(operation, ends, np.maximum), self.modes[operation].deviation
            ends[operation] = worst_finish(self.shop, operation, self.plan.modes[operation], ready, deviation)
        return ends

    def lags(self, operation: int) -> dict[int, int]:
        """Without calendars: the operations (or `START`) that this one follows, and the least time after each."""
        shop = self.shop
        lags = {START: shop.release[shop.job_of[operation]]} | {o: shop.wait[o] for o in shop.before[operation]}
        previous = self.previous[operation]
        lags[previous] = max(lags.get(previous, 0), self.changeover[operation])
        return {other: lag for other, lag in lags.items() if other != START or lag or len(lags) == 1}

    def held_up_by(self, operation: int, ends: Ends) -> int:
        """The operation whose end makes this one ready; `START` if it is a release or the machine's first turn."""
        ready = self.ready(operation, ends)
        for other in self.shop.before[operation]:
            if ends[other] + self.shop.wait[other] == ready:
                return other
        return self.previous[operation] if self.machine_ready(operation, ends) == ready else START
