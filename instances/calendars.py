"""Calendars: when a machine or a person can work."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from enum import Enum, auto
from fractions import Fraction
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple, TypeAlias

import attrs

from instances.errors import InputError
from instances.values import Time, simplest, spell

Stretch: TypeAlias = tuple[Time, Time]

_MOST_SHIFTS = 100_000  # in the period that two calendars have in common


def joined(stretches: Iterable[Stretch]) -> tuple[Stretch, ...]:
    """Return the stretches in order, with those that touch or overlap made one."""
    merged: list[Stretch] = []
    for start, end in sorted(stretches):
        if merged and start <= merged[-1][1]:
            earlier_start, earlier_end = merged[-1]
            merged[-1] = (earlier_start, max(end, earlier_end))
        elif start < end:
            merged.append((start, end))
    return tuple(merged)


def without(stretches: Sequence[Stretch], holes: Sequence[Stretch]) -> list[Stretch]:
    """Return what is left of the stretches when the holes are cut out. Both are in order, and do not overlap."""
    left = []
    for start, end in stretches:
        index = bisect_right(holes, start, key=lambda hole: hole[1])
        while index < len(holes) and holes[index][0] < end:
            hole_start, hole_end = holes[index]
            if start < hole_start:
                left.append((start, hole_start))
            start = hole_end
            index += 1
        if start < end:
            left.append((start, end))
    return left


@attrs.frozen
class Pattern:
    """Shifts that repeat in every period, for ever. The default is open around the clock."""

    shifts: tuple[Stretch, ...] = attrs.field(default=((0, 1),), converter=joined)
    period: Time = 1

    @cached_property
    def has_breaks(self) -> bool:
        return self.shifts != ((0, self.period),)

    @cached_property
    def _starts(self) -> list[Time]:
        return [start for start, _ in self.shifts]

    @cached_property
    def _open_before(self) -> list[Time]:
        """The open time before each shift, and last that of the whole period."""
        return list(accumulate((end - start for start, end in self.shifts), initial=0))

    @property
    def open_a_period(self) -> Time:
        return self._open_before[-1]

    def clock(self, time: Time) -> Time:
        """Return the open time from 0 to `time`."""
        if not self.has_breaks:
            return time
        periods, within = divmod(time, self.period)
        earlier = periods * self.open_a_period
        shift = bisect_right(self._starts, within) - 1
        if shift < 0:
            return earlier
        start, end = self.shifts[shift]
        return earlier + self._open_before[shift] + min(within, end) - start

    def time_at(self, clock: Time, *, starting: bool) -> Time:
        """Return when the open time since 0 is `clock`. See `Calendar.time_at`."""
        if not self.has_breaks:
            return clock
        periods, within = divmod(clock, self.open_a_period)
        if starting:
            shift = bisect_right(self._open_before, within) - 1
        elif within == 0:
            return (periods - 1) * self.period + self.shifts[-1][1]
        else:
            shift = bisect_left(self._open_before, within) - 1
        return periods * self.period + self._starts[shift] + within - self._open_before[shift]

    def pieces(self, since: Time, until: Time) -> Iterator[Stretch]:
        """Yield the open time between `since` and `until`. Shifts that touch across a period's end come apart."""
        if not self.has_breaks:
            yield since, until
            return
        origin = since // self.period * self.period
        while self.shifts and origin < until:
            for start, end in self.shifts:
                if origin + end > since and origin + start < until:
                    yield max(since, origin + start), min(until, origin + end)
            origin += self.period

    def common_period(self, other: "Pattern") -> Time:
        """Return the shortest time after which both patterns repeat."""
        if not self.has_breaks:
            return other.period
        if not other.has_breaks:
            return self.period
        numerator = math.lcm(self.period.numerator, other.period.numerator)
        denominator = math.gcd(self.period.denominator, other.period.denominator)
        period = simplest(Fraction(numerator, denominator))
        if sum(period // pattern.period * len(pattern.shifts) for pattern in (self, other)) > _MOST_SHIFTS:
            raise InputError(
                f"shifts with periods of {spell(self.period)} and {spell(other.period)} repeat together only after "
                f"{spell(period)}, which is too long; let one period be a multiple of the other"
            )
        return period


class _State(Enum):
    ON_PATTERN = auto()
    CLOSED = auto()
    OPEN = auto()


class _Era(NamedTuple):
    """A part of the time line that has one state, from `start` to the start of the next."""

    start: Time
    clock: Time  # the open time before it
    state: _State
    pattern_clock: Time  # the pattern's open time before it


@attrs.frozen
class Calendar:
    """When work can go on: a `pattern` of shifts, less the `closed` stretches, plus the `overtime`.

    Overtime wins over closed time. A calendar is a value: `a | b` is open when either is, and `a & b` when both are.

    A calendar's *clock* shows its open time so far. On that clock work never pauses. So to find when work ends, go
    from the time to the clock, add the work, and go back.
    """

    pattern: Pattern = attrs.field(factory=Pattern)
    closed: tuple[Stretch, ...] = attrs.field(default=(), converter=joined)
    overtime: tuple[Stretch, ...] = attrs.field(default=(), converter=joined)

    @property
    def is_always_open(self) -> bool:
        return not self.pattern.has_breaks and not self._shut

    @property
    def steady_from(self) -> Time:
        """The time from which the pattern alone holds."""
        return self._eras[-1].start

    @cached_property
    def longest_stretch(self) -> Time | None:
        """The longest that the calendar stays open, time and again, or `None` if there is no limit."""
        if not self.pattern.has_breaks:
            return None
        two_periods = joined(self.pattern.pieces(0, 2 * self.pattern.period))
        return max((end - start for start, end in two_periods), default=0)

    @cached_property
    def _shut(self) -> list[Stretch]:
        """The closed time that no overtime lifts."""
        return without(self.closed, self.overtime)

    @cached_property
    def _eras(self) -> list[_Era]:
        exceptions = [(stretch, _State.CLOSED) for stretch in self._shut]
        exceptions += [(stretch, _State.OPEN) for stretch in self.overtime]
        eras = [_Era(0, 0, _State.ON_PATTERN, 0)]
        for (start, end), state in sorted(exceptions, key=lambda exception: exception[0]):
            eras.append(_Era(start, self._clock_in(eras[-1], start), state, self.pattern.clock(start)))
            eras.append(_Era(end, self._clock_in(eras[-1], end), _State.ON_PATTERN, self.pattern.clock(end)))
        return eras

    @cached_property
    def _era_starts(self) -> list[Time]:
        return [era.start for era in self._eras]

    @cached_property
    def _era_clocks(self) -> list[Time]:
        return [era.clock for era in self._eras]

    def _clock_in(self, era: _Era, time: Time) -> Time:
        if era.state is _State.ON_PATTERN:
            return era.clock + self.pattern.clock(time) - era.pattern_clock
        if era.state is _State.OPEN:
            return era.clock + time - era.start
        return era.clock

    def clock(self, time: Time) -> Time:
        """Return the open time from 0 to `time`. All time before 0 counts as open."""
        if time < 0:
            return time
        return self._clock_in(self._eras[bisect_right(self._era_starts, time) - 1], time)

    def time_at(self, clock: Time, *, starting: bool) -> Time:
        """Return when the calendar's clock shows `clock`. The pattern must have some open time.

        The clock stands still while the calendar is closed. Work that is `starting` gets the end of that closed time,
        and work that is ending gets its start.
        """
        if starting:
            era = self._eras[bisect_right(self._era_clocks, clock) - 1]
        elif clock == 0:
            return 0
        else:
            era = self._eras[bisect_left(self._era_clocks, clock) - 1]
        if era.state is _State.OPEN:
            return era.start + clock - era.clock
        return self.pattern.time_at(era.pattern_clock + clock - era.clock, starting=starting)

    def opening(self, time: Time) -> Time:
        """Return the first moment, from `time` on, at which work can go on."""
        return self.time_at(self.clock(time), starting=True)

    def finish(self, ready: Time, work: Time) -> Time:
        """Return when work ends that starts as soon as it can, and pauses while the calendar is closed."""
        if not work:
            return ready
        return self.time_at(self.clock(ready) + work, starting=False)

    def first_fit(self, ready: Time, room: Time) -> Time:
        """Return the first moment, from `ready` on, that begins an open stretch of length `room`.

        The room must be above 0, and at most the `longest_stretch`.
        """
        while True:
            start = self.opening(ready)
            _, end = next(self.stretches(start, start + room))
            if end - start == room:
                return start
            ready = end

    def _pieces(self, since: Time, until: Time) -> Iterator[Stretch]:
        for index in range(bisect_right(self._era_starts, since) - 1, len(self._eras)):
            era = self._eras[index]
            if era.start >= until:
                return
            start = max(since, era.start)
            end = until
            if index + 1 < len(self._eras):
                end = min(until, self._era_starts[index + 1])
            if start < end and era.state is _State.OPEN:
                yield start, end
            elif start < end and era.state is _State.ON_PATTERN:
                yield from self.pattern.pieces(start, end)

    def stretches(self, since: Time, until: Time) -> Iterator[Stretch]:
        """Yield the open stretches between `since` and `until`, in order and cut off at both."""
        current: Stretch | None = None
        for start, end in self._pieces(since, until):
            if current and current[1] == start:
                current = (current[0], end)
                continue
            if current:
                yield current
            current = (start, end)
        if current:
            yield current

    def _open_within(self, spans: Iterable[Stretch]) -> tuple[Stretch, ...]:
        return joined(stretch for since, until in spans for stretch in self.stretches(since, until))

    def __or__(self, other: "Calendar") -> "Calendar":
        period = self.pattern.common_period(other.pattern)
        shifts = [*self.pattern.pieces(0, period), *other.pattern.pieces(0, period)]
        # Closed time stays closed only where the other calendar is not open.
        closed = without(self._shut, other._open_within(self._shut))
        closed += without(other._shut, self._open_within(other._shut))
        return Calendar(Pattern(shifts, period), closed, self.overtime + other.overtime)

    def __and__(self, other: "Calendar") -> "Calendar":
        period = self.pattern.common_period(other.pattern)
        breaks = without([(0, period)], joined(other.pattern.pieces(0, period)))
        shifts = without(joined(self.pattern.pieces(0, period)), breaks)
        # Overtime counts only where the other calendar is open too.
        overtime = other._open_within(self.overtime) + self._open_within(other.overtime)
        return Calendar(Pattern(shifts, period), self._shut + other._shut, overtime)

    def times(self) -> list[Time]:
        """Return every time that the calendar is made of."""
        stretches = (*self.pattern.shifts, *self.closed, *self.overtime)
        return [self.pattern.period, *(time for stretch in stretches for time in stretch)]

    def scaled(self, factor: int) -> "Calendar":
        """Return the calendar with each time multiplied by `factor`."""

        def scale(stretches: Iterable[Stretch]) -> list[Stretch]:
            return [(simplest(start * factor), simplest(end * factor)) for start, end in stretches]

        pattern = Pattern(scale(self.pattern.shifts), simplest(self.pattern.period * factor))
        return Calendar(pattern, scale(self.closed), scale(self.overtime))
