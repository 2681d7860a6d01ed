"""A calendar in whole steps of time, which answers quickly for one time or for an array of them."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import islice
from typing import NamedTuple, TypeVar

import numpy as np

from cpmodels.runtime.arrays import Floats, Integers
from cpmodels.runtime.compiled import INT64_ROOM
from instances.calendars import Calendar
from instances.departures import Departures
from instances.values import Time, simplest

Array = TypeVar("Array", Integers, Floats)

_SHORT_ARRAY = 12  # up to this length, a loop is quicker than NumPy
_FEW_GAPS = 12  # up to so many, a pass over all samples for each gap is quicker than a search for each sample
_ROUNDING = 1e-12  # floats this close to the end of a shift, as a share of the time, are taken to meet it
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

    def finish_each(self, ready: Integers, work: int) -> Integers:
        """Return when work of some length ends, from each of these times. Beyond the listing, raise `IndexError`."""
        stretch = self.closes.searchsorted(ready, "right")
        clocks = np.maximum(ready, self.opens[stretch]) - self.closed_before[stretch] + work
        ends: Integers = clocks + self.closed_before[self.clock_at_close.searchsorted(clocks)]
        return ends


class _PlainListing(NamedTuple):
    """A `_Listing` in plain lists, which are far quicker than arrays for one time."""

    until: int
    opens: list[int]
    closes: list[int]
    closed_before: list[int]
    clock_at_close: list[int]


def _one_by_one(function: Callable[..., Time], times: Array, *others: Array) -> Array:
    """Apply a calendar's exact arithmetic to each entry. This serves where the stretches are too many to list."""
    rows = zip(times.tolist(), *(array.tolist() for array in others))
    return np.array([function(*(simplest(Fraction(entry)) for entry in row)) for row in rows], times.dtype)


class ScaledCalendar:
    """A `Calendar` whose times are all whole. The methods for one time mean what that class says.

    Attributes:
        value: the calendar itself.
        period, open_a_period: the length of its pattern of shifts, and the open time in it. Without shifts both are 0.
        longest_stretch: the longest that it stays open, time and again, or `None` if there is no limit.
        steady_from: the time from which the pattern alone holds.
    """

    def __init__(self, value: Calendar) -> None:
        self.value = value
        self.steady_from = int(value.steady_from)
        self.longest_stretch = value.longest_stretch
        self.period = 0
        self.open_a_period = 0
        if value.pattern.has_breaks:
            self.period = int(value.pattern.period)
            self.open_a_period = int(value.pattern.open_a_period)
        self._plain_listing = _PlainListing(0, [], [], [], [])
        self._listing: _Listing | None = None

    def clock(self, time: int) -> int:
        return int(self.value.clock(time))

    def opening(self, time: int) -> int:
        return int(self.value.opening(time))

    def finish(self, ready: int, work: int) -> int:
        if not work:
            return ready
        listing = self._plain_listing
        if 0 <= ready < listing.until:
            stretch = bisect_right(listing.closes, ready)
            clock = max(ready, listing.opens[stretch]) - listing.closed_before[stretch] + work
            stretch = bisect_left(listing.clock_at_close, clock, stretch)
            if stretch < len(listing.closes):
                return clock + listing.closed_before[stretch]
        end = int(self.value.finish(ready, work))
        self._list_beyond(end)
        return end

    def _list_beyond(self, time: int) -> None:
        """List the stretches for `finish`, unless they would be too many."""
        if len(self._plain_listing.opens) < _MOST_LISTED:
            listing = self._listed_beyond(min(time, INT64_ROOM // 4))
            if listing and listing.until > self._plain_listing.until:
                self._plain_listing = _PlainListing(listing.until, *(column.tolist() for column in listing[1:]))

    def first_fit(self, ready: int, room: int) -> int:
        if self.finish(ready, room) == ready + room:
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

    def _finish_samples(self, ready: Array, work: Array | int) -> Array | None:
        """Return `finish_each` for times that span few gaps, or else `None`. Each gap delays the work that meets it."""
        ends = ready + work
        lengths = np.asarray(work)
        latest = self.finish(math.ceil(ready.max()), math.ceil(lengths.max()) + 1)
        listing = self._plain_listing
        first = bisect_right(listing.opens, float(ready.min()))
        last = bisect_right(listing.opens, latest)
        if latest > listing.until or last - first > _FEW_GAPS:
            return None
        for stretch in range(first, last):
            opens = listing.opens[stretch]
            closes = listing.closes[stretch - 1] if stretch else 0
            pause = opens - np.maximum(ready, closes)
            pause *= (pause > 0) & (ends > closes * (1 + _ROUNDING))
            ends += pause
        if last > first and not lengths.min():
            return np.where(work > 0, ends, ready)
        return ends

    def finish_each(self, ready: Array, work: Array | int) -> Array:
        """Return the `finish` for each of the times. The work is the same for all, or given for each."""
        if isinstance(work, int) and len(ready) <= _SHORT_ARRAY and ready.dtype != float:
            return np.array([self.finish(int(time), work) for time in ready.tolist()], ready.dtype)
        if self._listing and isinstance(work, int) and work and ready.dtype == np.int64:
            with suppress(IndexError):  # this is the usual case, and far quicker than asking first how far to list
                return self._listing.finish_each(ready.view(np.int64), work).view(ready.dtype)
        if ready.dtype == float:
            ends = self._finish_samples(ready, work)
            if ends is not None:
                return ends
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
        last_end = self.first_fit(math.ceil(ready.max()), room) + room
        listing = self._listed_beyond(last_end)
        if listing is None:
            return _one_by_one(self.value.first_fit, ready, np.full_like(ready, room))
        near = slice(np.searchsorted(listing.closes, ready.min()), np.searchsorted(listing.closes, last_end) + 1)
        opens = listing.opens[near]
        closes = listing.closes[near]
        long_enough = closes - opens >= room
        stretch = np.searchsorted(closes[long_enough] - room, ready, "left")
        starts: Array = np.maximum(ready, opens[long_enough][stretch])
        return starts


def first_departures(departures: Departures, times: Array) -> Array:
    """Return the first departure at or after each of the times. The departures are whole."""
    period = int(departures.period)
    moments = np.array([*departures.at, period + departures.at[0]], times.dtype)
    sure = times * (1 - _ROUNDING) if times.dtype == float else times
    periods = sure // period * period
    leaving: Array = periods + moments[np.searchsorted(moments, sure - periods)]
    return leaving


def has_room(calendar: ScaledCalendar | None, room: int) -> bool:
    """Return whether the calendar opens again and again, for at least `room` in one piece."""
    if calendar is None or calendar.longest_stretch is None:
        return True
    return calendar.longest_stretch >= max(1, room)


class Calendars:
    """The calendars of one shop. Equal ones are one object, and `None` stands for "always open"."""

    def __init__(self) -> None:
        self._by_value: dict[Calendar, ScaledCalendar] = {}
        self._shared: dict[tuple[ScaledCalendar, ScaledCalendar], ScaledCalendar | None] = {}

    def of(self, value: Calendar) -> ScaledCalendar | None:
        if value.is_always_open:
            return None
        if value not in self._by_value:
            self._by_value.setdefault(value, ScaledCalendar(value))
        return self._by_value[value]

    def shared(self, one: ScaledCalendar | None, other: ScaledCalendar | None) -> ScaledCalendar | None:
        """Return the calendar that is open when both are."""
        if one is None or other is None or one is other:
            return one or other
        if (one, other) not in self._shared:
            self._shared[one, other] = self.of(one.value & other.value)
        return self._shared[one, other]
