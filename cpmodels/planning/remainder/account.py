"""The account of one operation that has begun: the time that each stage has had, and so what is left of it.

The bookings do not tell how long the operation takes in all. So each answer here is for a given `factor` on its setup
and its run, and for some `extra` time on its run. A budget asks for two such cases, and random delays for all of them.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import attrs

from cpmodels.planning.remainder.progress import Count
from instances.calendars import Calendar, Stretch
from instances.crews import has_room
from instances.jobs import Mode
from instances.values import Time, rounded_up, simplest

_GRID = 10**6  # factors and shares are found to so many parts of 1
_MOST_FACTOR = 10**6


def time_within(stretches: Sequence[Stretch], since: Time = 0, until: Time | None = None) -> Time:
    """Return how much of the stretches lies between two times."""
    total: Time = 0
    for start, end in stretches:
        if until is not None:
            end = min(end, until)
        total += max(0, end - max(start, since))
    return total


class Visit(NamedTuple):
    """One stay of an operation on its machine. Each begins with the whole setup.

    Attributes:
        booked: the stretches that were booked.
        setup_time, run_time: the parts of those in which each stage had its machine and its people.
    """

    booked: Sequence[Stretch]
    setup_time: Sequence[Stretch]
    run_time: Sequence[Stretch] = ()

    @property
    def start(self) -> Time:
        return self.booked[0][0]

    @property
    def end(self) -> Time:
        return self.booked[-1][1]

    def set_up(self, length: Time) -> Time | None:
        """Return when a setup of this length was over, or `None` if it has not had so much time."""
        if not length:
            return self.start
        for start, end in self.setup_time:
            if length <= end - start:
                return simplest(start + length)
            length -= end - start
        return None


def _greatest(holds: Callable[[Time], bool], most: int) -> Time:
    """Return the greatest number on the grid, from 0 to `most`, for which this holds. It must not hold beyond that."""
    first_not = bisect_left(range(most * _GRID + 1), True, key=lambda step: not holds(Fraction(step, _GRID)))
    return simplest(Fraction(max(0, first_not - 1), _GRID))


@attrs.frozen(kw_only=True)
class Account:
    """What an operation has had of its time.

    Attributes:
        mode: the one that it is in.
        visits: its stays on that mode's machine.
        goes_on: whether the last of them still does.
        run_hours: when its run can go on.
        is_unbroken: whether its run began only where all of it fitted.
        pieces: their last count.
        arrivals: when each part of its lot was there, if it gets them one by one.
        scale: a time that follows from pieces is rounded up, to so many steps in the unit of time.
    """

    mode: Mode
    visits: Sequence[Visit]
    goes_on: bool
    run_hours: Calendar
    is_unbroken: bool
    pieces: Count | None
    arrivals: Sequence[Time] = ()
    scale: int

    @property
    def run(self) -> Time:
        return self.mode.duration - self.mode.setup

    @property
    def room(self) -> Time:
        """The open stretch that the run has waited for, or 0."""
        room = self.run + self.mode.deviation
        if self.is_unbroken and self.mode.setup and has_room(self.run_hours, room):
            return room
        return 0

    @property
    def has_made_pieces(self) -> bool:
        """Whether pieces of the last visit were counted, which shows that its run has begun."""
        return self.pieces is not None and self.pieces.share_left < 1 and self.pieces.grew_at > self.visits[-1].start

    def rounded(self, time: Time) -> Time:
        return rounded_up(time, self.scale)

    @staticmethod
    def on_grid(number: Time) -> Time:
        return simplest(Fraction(math.floor(number * _GRID), _GRID))

    def with_nothing_worked(self) -> "Account":
        """Return the account of a run that may have stood still all the time. Only its pieces count."""
        return attrs.evolve(self, visits=[visit._replace(run_time=()) for visit in self.visits])

    def run_began(self, visit: Visit, factor: Time = 1) -> Time | None:
        """Return when the run of a visit began, or `None` if it has not."""
        set_up = visit.set_up(self.mode.setup * factor)
        if set_up is None:
            return None
        began = next((max(start, set_up) for start, end in visit.run_time if end >= set_up), None)
        if began is not None and self.room:
            began = self.run_hours.first_fit(began, self.room)
        if began is None or began > visit.end:
            return None
        return began

    def worked(self, factor: Time = 1, *, since: Time = 0, until: Time | None = None) -> Time:
        """Return the time that the run has had."""
        total: Time = 0
        for visit in self.visits:
            began = self.run_began(visit, factor)
            if began is not None:
                total += time_within(visit.run_time, max(began, since), until)
        return total

    def setup_left(self, factor: Time = 1) -> Time:
        if self.has_made_pieces:
            return 0
        return simplest(max(0, self.mode.setup * factor - time_within(self.visits[-1].setup_time)))

    def _left_by_time(self, factor: Time, extra: Time) -> Time:
        """Return the run's length less its time so far. No part can have been worked on before it came."""
        length = self.run * factor + extra
        left = length - self.worked(factor)
        parts = len(self.arrivals)
        for done, arrival in enumerate(self.arrivals):
            left = max(left, length * Fraction(parts - done, parts) - self.worked(factor, since=arrival))
        return simplest(left)

    def _left_by_pieces(self, count: Count, factor: Time, extra: Time) -> Time:
        """Return the time for the pieces that were left at the count, less the time since."""
        return self.rounded(count.share_left * (self.run * factor + extra)) - self.worked(factor, since=count.at)

    def run_left(self, factor: Time = 1, extra: Time = 0) -> Time:
        """Return what is left of the run. That is below 0 if such a run would be over."""
        if self.pieces is None:
            return self._left_by_time(factor, extra)
        return self._left_by_pieces(self.pieces, factor, extra)

    def keeps_pace(self, extra: Time) -> bool:
        """Return whether the pieces that were counted are those that a run so long has made in its time so far."""
        if self.pieces is None or not self.goes_on:
            return False
        one_fewer = (self.pieces.share_left - self.pieces.piece) * (self.run + extra)
        least = one_fewer - self.worked(since=self.pieces.at)
        return least <= self._left_by_time(1, extra) <= self.run_left(extra=extra)

    def run_left_at_pace(self, extra: Time) -> Time:
        """Return `run_left`, less the work on the piece in hand if the run keeps its pace."""
        if self.keeps_pace(extra):
            return self._left_by_time(1, extra)
        return self.run_left(extra=extra)

    def _is_too_short(self, factor: Time, extra: Time) -> bool:
        """Return whether so short an operation would be over by now, or would have made more pieces."""
        if self.goes_on and not self.setup_left(factor) and self.run_left(factor, extra) <= 0:
            return True
        if self.pieces is None:
            return False
        one_more = min(1, 1 - self.pieces.share_left + self.pieces.piece)
        if self.pieces.share_left == 1:  # many floors count the pieces only when a booking ends
            one_more = 1
        return one_more * (self.run * factor + extra) <= self.worked(factor, until=self.pieces.grew_at)

    def least_factor(self) -> Time:
        """Return the greatest factor that the bookings rule out."""
        if not self.mode.duration:
            return 0
        return _greatest(lambda factor: self._is_too_short(factor, 0), _MOST_FACTOR // 2)

    def least_extra(self) -> Time | None:
        """Return the most extra time that the bookings rule out, or `None` if the operation may be on time."""
        if not self.worked() or not self._is_too_short(1, 0):
            return None
        return self.mode.deviation * _greatest(lambda share: self._is_too_short(1, share * self.mode.deviation), 1)

    def _turning_points(self) -> Iterator[Fraction]:
        """Yield the factors at which the end of the setup meets the start or the end of some stretch of time."""
        for visit in self.visits:
            times = [time for stretch in (*visit.setup_time, *visit.run_time) for time in stretch]
            times += self.arrivals
            if self.pieces:
                times.append(self.pieces.at)
            if self.room:
                times += [end - self.room for _, end in self.run_hours.stretches(visit.start, visit.end + self.room)]
            for time in times:
                yield Fraction(time_within(visit.setup_time, until=time), self.mode.setup)

    def factors_from(self, least: Time) -> list[Time]:
        """Return factors from `least` on, between which what is left grows along straight lines."""
        just_over = _greatest(lambda factor: self.run_left(factor) <= 0, _MOST_FACTOR // 2)
        factors: set[Time] = {least, just_over, 1, _MOST_FACTOR}
        if self.mode.setup:
            for factor in self._turning_points():
                step = math.floor(factor * _GRID)
                factors |= {Fraction(step, _GRID), Fraction(step + 1, _GRID)}  # it may jump here
        return sorted(simplest(factor) for factor in factors if least <= factor <= _MOST_FACTOR)
