"""A calendar in whole steps of time, which answers quickly for one time or for an array of them."""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import islice
from typing import NamedTuple, TypeVar

import numpy as np

from cpmodels.core.arrays import Floats, Integers
from cpmodels.runtime.compiled import INT64_ROOM
from instances.calendars import Calendar
from instances.values import Time, simplest

Array = TypeVar("Array", Integers, Floats)

_SHORT_ARRAY = 12  # up to this length, a loop is quicker than NumPy
_MOST_LISTED = 100_000  # stretches


class Gap(NamedTuple):
    """Closed time, from `start` to `end`, during which the calendar's clock stands at `clock`."""

    start: int
    end: int
    clock: int


class _Listing(NamedTuple):
    """The open stretches from time 0 to `until`, with the closed time before each and the clock at its end."""

    until: int
    opens: Integers
    closes: Integers
    closed_before: Integers
    clock_at_close: Integers


def _one_by_one(function: Callable[..., Time], times: Array, *others: Array) -> Array:
    """Apply a calendar's exact arithmetic to each entry. This serves where the stretches are too many to list."""
    rows = zip(times.tolist(), *(array.tolist() for array in others))
    return np.array([function(*(simplest(Fraction(entry)) for entry in row)) for row in rows], times.dtype)


class ScaledCalendar:
    """A `Calendar` whose times are all whole. The methods for one time mean what that class says.

    Attributes:
        value: the calendar itself.
        period, open_a_period: the length of its pattern of shifts, and the open time in it. Without shifts both are 0.
        steady_from: the time from which the pattern alone holds.
    """

    def __init__(self, value: Calendar) -> None:
        self.value = value
        self.steady_from = int(value.steady_from)
        self.period = 0
        self.open_a_period = 0
        if value.pattern.has_breaks:
            self.period = int(value.pattern.period)
            self.open_a_period = int(value.pattern.open_a_period)
        self._recent_stretch = (0, -1)
        self._listing: _Listing | None = None

    def clock(self, time: int) -> int:
        return int(self.value.clock(time))

    def opening(self, time: int) -> int:
        return int(self.value.opening(time))

    def finish(self, ready: int, work: int) -> int:
        # Most work lies in the same open stretch as the work before it.
        opens, closes = self._recent_stretch
        if opens <= ready <= closes - work or not work:
            return ready + work
        end = int(self.value.finish(ready, work))
        _, stays_open_until = next(self.value.stretches(end - 1, end + (self.period or INT64_ROOM)))
        self._recent_stretch = (end - 1, int(stays_open_until))
        return end

    def first_fit(self, ready: int, room: int) -> int:
        opens, closes = self._recent_stretch
        if opens <= ready <= closes - room:
            return ready
        return int(self.value.first_fit(ready, room))

    def gaps(self, until: int) -> Iterator[Gap]:
        """Yield the closed stretches that begin before `until`."""
        closed_from = 0
        clock = 0
        for opens, closes in self.value.stretches(0, until):
            if opens > closed_from:
                yield Gap(closed_from, int(opens), clock)
            closed_from = int(closes)
            clock += int(closes - opens)
        if closed_from < until:
            yield Gap(closed_from, self.opening(closed_from), clock)

    def count_gaps(self, until: int) -> int:
        """Return about how many closed stretches begin before `until`, and no fewer."""
        count = len(self.value.closed) + len(self.value.overtime)
        if self.period:
            count += len(self.value.pattern.shifts) * (until // self.period + 2)
        return count

    def _listed_beyond(self, time: int) -> _Listing | None:
        """Return a listing that holds a stretch which ends after `time`, or `None` if that would be too long."""
        listing = self._listing
        if listing is None or (listing.until <= time and len(listing.opens) < _MOST_LISTED):
            until = min(INT64_ROOM, 2 * self.opening(time) + 1)
            stretches = list(islice(self.value.stretches(0, until), _MOST_LISTED))
            if not stretches:
                return None
            opens, closes = np.array(stretches, np.int64).T
            clock_at_close = np.cumsum(closes - opens)
            listing = _Listing(int(closes[-1]), opens, closes, closes - clock_at_close, clock_at_close)
            self._listing = listing
        if listing.until <= time:
            return None
        return listing

    def clock_each(self, times: Array) -> Array:
        """Return the `clock` at each of the times."""
        listing = self._listed_beyond(math.ceil(times.max()))
        if listing is None:
            return _one_by_one(self.value.clock, times)
        stretch = np.searchsorted(listing.closes, times, "right")
        clocks: Array = np.maximum(times, listing.opens[stretch]) - listing.closed_before[stretch]
        return clocks

    def finish_each(self, ready: Array, work: Array | int) -> Array:
        """Return the `finish` for each of the times. The work is the same for all, or given for each."""
        if isinstance(work, int) and len(ready) <= _SHORT_ARRAY and ready.dtype != float:
            return np.array([self.finish(int(time), work) for time in ready.tolist()], ready.dtype)
        listing = self._listed_beyond(self.finish(math.ceil(ready.max()), math.ceil(np.max(work))))
        if listing is None:
            return _one_by_one(self.value.finish, ready, np.full_like(ready, work))
        clocks = self.clock_each(ready) + work
        stretch = np.searchsorted(listing.clock_at_close, clocks, "left")
        return np.where(work > 0, clocks + listing.closed_before[stretch], ready)

    def first_fit_each(self, ready: Array, room: int) -> Array:
        """Return the `first_fit` for each of the times."""
        if len(ready) <= _SHORT_ARRAY and ready.dtype != float:
            return np.array([self.first_fit(int(time), room) for time in ready.tolist()], ready.dtype)
        listing = self._listed_beyond(self.first_fit(math.ceil(ready.max()), room) + room)
        if listing is None:
            return _one_by_one(self.value.first_fit, ready, np.full_like(ready, room))
        long_enough = listing.closes - listing.opens >= room
        stretch = np.searchsorted(listing.closes[long_enough] - room, ready, "left")
        starts: Array = np.maximum(ready, listing.opens[long_enough][stretch])
        return starts
