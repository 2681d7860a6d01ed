"""When a machine is open, in whole steps of time.

A machine's *clock* shows its open time so far. On that clock work never pauses, so to find when it ends we go to the
clock, add the work, and go back. Times may be numbers or NumPy arrays of them.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from instances.calendars import joined

Times: TypeAlias = Any  # a number, or an array of them

_SHORT_ARRAY = 12  # up to this length, a loop is quicker than NumPy


def _where(condition: Times, then: Times, otherwise: Times) -> Times:
    if isinstance(condition, np.ndarray):
        return np.where(condition, then, otherwise)
    return then if condition else otherwise


class _Column:
    """Sorted numbers that are looked up by a number or by an array."""

    def __init__(self, numbers: Iterable[int]) -> None:
        self.numbers = list(numbers)
        self._array = np.array(self.numbers, np.int64 if max(self.numbers, default=0) < 2**62 else object)

    def count_up_to(self, limit: Times, *, inclusive: bool) -> Times:
        if isinstance(limit, np.ndarray):
            return np.searchsorted(self._array, limit, "right" if inclusive else "left")
        return (bisect_right if inclusive else bisect_left)(self.numbers, limit)

    def __getitem__(self, index: Times) -> Times:
        return self._array[index] if isinstance(index, np.ndarray) else self.numbers[index]


class _Gaps:
    """Stretches that are cut out of a time line. They are sorted, and do not touch."""

    def __init__(self, gaps: Sequence[tuple[int, int]]) -> None:
        self.count = len(gaps)
        self._lost = _Column(accumulate((end - start for start, end in gaps), initial=0))
        self._starts, self._ends = _Column(start for start, _ in gaps), _Column([0, *(end for _, end in gaps)])
        self._cuts = _Column(start - lost for (start, _), lost in zip(gaps, self._lost.numbers))

    def without(self, time: Times) -> Times:
        """The time on the line without the gaps."""
        begun = self._starts.count_up_to(time, inclusive=True)
        return _where(time < self._ends[begun], self._ends[begun], time) - self._lost[begun]

    def restored(self, time: Times, *, after_gap: bool) -> Times:
        """The way back. A time at a cut may be the start of its gap or the end."""
        return time + self._lost[self._cuts.count_up_to(time, inclusive=after_gap)]

    def until_next(self, time: Times, most: Times) -> Times:
        """The time to the start of the next gap, or `most` if that is less."""
        if not self.count:
            return most
        begun = self._starts.count_up_to(time, inclusive=True)
        ahead = self._starts[_where(begun < self.count, begun, 0)] - time
        return _where((begun < self.count) & (ahead < most), ahead, most)


class Gap(NamedTuple):
    """Closed time, from `start` to `end`, during which the machine's clock stands at `clock`."""

    start: int
    end: int
    clock: int


class Calendar:
    """Open in the `shifts` of each `period`, or always if there are none; less the `closed` stretches."""

    def __init__(self, shifts: Sequence[tuple[int, int]], period: int, closed: Sequence[tuple[int, int]]) -> None:
        shifts, closed = joined(shifts), joined(closed)
        edges = [0, *(time for shift in shifts for time in shift), period]
        breaks = [(start, end) for start, end in zip(edges[::2], edges[1::2]) if shifts and start < end]
        self.period = period if breaks else 0
        self.open_a_period = sum(end - start for start, end in shifts)
        self.last_closed = closed[-1][1] if closed else 0
        # Two periods, so that the next break is always among them.
        self._breaks = _Gaps(joined([*breaks, *((start + period, end + period) for start, end in breaks)]))
        self._closed = _Gaps(closed)
        on_shift = ((self._shift_time(start), self._shift_time(end)) for start, end in closed)
        self._closed_on_shift = _Gaps(joined((start, end) for start, end in on_shift if start < end))
        self._last_stretch = (0, -1)

    def _shift_time(self, time: Times) -> Times:
        if not self.period:
            return time
        return time // self.period * self.open_a_period + self._breaks.without(time % self.period)

    def clock(self, time: Times) -> Times:
        """The open time so far."""
        return self._closed_on_shift.without(self._shift_time(time))

    def time_at(self, clock: Times, *, starting: bool) -> Times:
        """When the clock shows this. Where it stands still, work that is `starting` has the last such moment."""
        time = self._closed_on_shift.restored(clock, after_gap=starting)
        if not self.period:
            return time
        periods = time // self.open_a_period if starting else -(-time // self.open_a_period) - 1
        within = self._breaks.restored(time - periods * self.open_a_period, after_gap=starting)
        return periods * self.period + within

    def opening(self, time: Times) -> Times:
        """The first moment, from `time` on, at which work can go on."""
        return self.time_at(self.clock(time), starting=True)

    def open_for(self, time: Times, most: Times) -> Times:
        """For how long a machine that is open at `time` stays so, or `most` if that is less."""
        most = self._closed.until_next(time, most)
        return self._breaks.until_next(time % self.period, most) if self.period else most

    def finish(self, ready: Times, work: Times) -> Times:
        """When work ends that starts as soon as it can, and pauses while the machine is closed."""
        if type(ready) is int and type(work) is int:
            return self._finish_one(ready, work)
        if type(work) is int and ready.dtype != float and len(ready) <= _SHORT_ARRAY:
            return np.array([self._finish_one(time, work) for time in ready.tolist()], ready.dtype)
        return np.where(work > 0, self.time_at(self.clock(ready) + work, starting=False), ready)

    def _finish_one(self, ready: int, work: int) -> int:
        opens, closes = self._last_stretch  # most work lies in the same open stretch as the work before
        if opens <= ready <= closes - work or not work:
            return ready + work
        end: int = self.time_at(self.clock(ready) + work, starting=False)
        self._last_stretch = (end - 1, end - 1 + self.open_for(end - 1, 2**62))
        return end

    def first_fit(self, ready: Times, room: int) -> Times:
        """The first moment, from `ready` on, after which the machine is open for `room`. Some shift is that long."""
        while True:
            start = self.opening(ready)
            available = self.open_for(start, room)
            if np.all(available == room):
                return start
            ready = _where(available == room, start, start + available)

    def gaps(self, since: int, until: int) -> Iterator[Gap]:
        """The closed stretches that end after `since` and begin before `until`."""
        time = since
        if self.opening(since) > since:  # the gap began earlier
            time = self.time_at(self.clock(since), starting=False) if self.clock(since) else 0
        while time < until:
            if (end := self.opening(time)) > time:
                yield Gap(time, end, self.clock(time))
            time = end + self.open_for(end, max(0, until - end))

    def count_gaps(self, until: int) -> int:
        """About how many closed stretches begin before `until`, and no fewer."""
        return self._closed.count + (self._breaks.count * (until // self.period + 1) // 2 + 1 if self.period else 0)
