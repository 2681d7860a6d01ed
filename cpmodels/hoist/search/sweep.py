"""The exact front, swept from low robustness to high.

At each step the best order just beyond the last breakpoint gives a line. It is the front until that order leaves
it, or until a search along a line just below meets another order. "Just" is exact: every corner of an order's region
is a fraction with a bounded denominator, so there is none that near.
"""

import math
import threading
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import attrs

from cpmodels.core.run import check_solvable
from cpmodels.hoist.front import Front, Piece
from cpmodels.hoist.orders import Arc, Ray, limit_of, time_order
from cpmodels.hoist.scaled import Pattern, ScaledLine
from cpmodels.hoist.search import insertion
from cpmodels.runtime.threads import interruptibly
from decomposition import Deadline, Search
from instances.errors import NoPlanError
from instances.values import Time, simplest


@attrs.frozen
class _Edge:
    """The straight line on which a circuit is tight: wraps × cycle time = time + delays × robustness."""

    time: int
    delays: int
    wraps: int

    @classmethod
    def of(cls, circuit: list[Arc]) -> "_Edge":
        limit = limit_of(circuit)
        divisor = math.gcd(*limit)
        return cls(limit.time // divisor, limit.delays // divisor, limit.wraps // divisor)

    def cycle_time(self, robustness: Fraction) -> Fraction:
        return (self.time + self.delays * robustness) / self.wraps

    def crossing(self, other: "_Edge") -> Fraction:
        """Return the robustness at which the two edges meet."""
        apart = other.time * self.wraps - self.time * other.wraps
        closing = self.delays * other.wraps - other.delays * self.wraps
        return Fraction(apart, closing)

    def ray(self, start: Fraction, direction: int, drop: Fraction = Fraction(0)) -> Ray:
        """Return the ray along the edge, or `drop` below it, from the robustness `start` up (1) or down (-1)."""
        robustness_rate = direction * self.wraps
        return Ray(
            robustness=Fraction(0),
            robustness_rate=robustness_rate,
            cycle_time=Fraction(self.time, self.wraps) - drop,
            cycle_rate=direction * self.delays,
            start=start / robustness_rate,
        )


class _Hit(NamedTuple):
    """The pattern whose region a ray enters first, and the edge at which it does."""

    pattern: Pattern
    edge: _Edge


class _Sweep:
    """All values are in steps of time. While `proving` is off, only the patterns already `known` are considered."""

    def __init__(self, line: ScaledLine, deadline: Deadline, workers: int) -> None:
        self._line = line
        self._deadline = deadline
        self._workers = workers
        self._largest_denominator = 2 * line.size * line.most_wraps  # of the robustness at any corner
        self.known: list[Pattern] = [line.one_at_a_time]
        self.proving = True

    def _first_along(self, ray: Ray, last: Fraction, deadline: Deadline | None = None) -> _Hit | None:
        """Return what the ray meets first, up to the parameter `last`. If that stays unproved, turn `proving` off."""

        def judge(pattern: Pattern) -> Fraction | None:
            parameter = time_order(self._line, pattern, ray).parameter
            if parameter is None or parameter > last:
                return None
            return parameter

        search = Search(deadline or self._deadline, judge=judge)
        for pattern in self.known:
            search.offer(pattern)
        if self.proving:
            exhausted = insertion.minimise(self._line, ray, last, search, self._workers)
            meets_bound = search.plan is not None and search.objective == search.bound
            self.proving = exhausted or meets_bound
        if search.plan is None:
            return None
        if search.plan not in self.known:
            self.known.append(search.plan)
        circuit = time_order(self._line, search.plan, ray).circuits[0]
        return _Hit(search.plan, _Edge.of(circuit))

    def best_at(self, robustness: Fraction, deadline: Deadline | None = None) -> _Hit | None:
        """Return the pattern with the least cycle time at this robustness, if any can run."""
        # Starting below the bound makes sure that a circuit is met, and so named.
        too_short = Fraction(math.ceil(self._line.shortest_cycle(robustness)) - 1)
        ray = Ray.at_robustness(robustness, too_short)
        return self._first_along(ray, self._line.longest_cycle(robustness), deadline)

    def _piece(self, start: Fraction, end: Fraction, best: _Hit, cycle_time_before: Fraction) -> Piece:
        scale = self._line.scale
        laps = best.pattern.laps[1:]
        return Piece(
            start=simplest(start / scale),
            end=simplest(end / scale),
            start_cycle_time=simplest(best.edge.cycle_time(start) / scale),
            end_cycle_time=simplest(best.edge.cycle_time(end) / scale),
            open=best.edge.cycle_time(start) != cycle_time_before,
            order=best.pattern.order,
            laps=laps if any(laps) else (),
            proved=self.proving,
        )

    def _point(self, robustness: Fraction, best: _Hit) -> Piece:
        return self._piece(robustness, robustness, best, best.edge.cycle_time(robustness))

    def _end_of_piece(self, best: _Hit, start: Fraction, stop: Fraction) -> Fraction:
        """Return the robustness up to which the edge that is best at `start` stays the front, and at most `stop`."""
        edge = best.edge
        # Coming back along the edge, the pattern can first run where it leaves the edge.
        backwards = edge.ray(stop, direction=-1)
        parameter = time_order(self._line, best.pattern, backwards).parameter or Fraction(0)
        end = backwards.point(parameter).robustness

        # A region that reaches below the edge before that end does so by more than this drop.
        denominator = max(self._largest_denominator, end.denominator * self._line.most_wraps)
        drop = Fraction(1, edge.wraps * (denominator + 1))
        rival = self._first_along(edge.ray(start, direction=1, drop=drop), end / edge.wraps)
        if rival:
            return edge.crossing(rival.edge)
        return end

    def pieces(self, start: Fraction, stop: Fraction) -> Iterator[Piece]:
        """Yield the point at `start`, and then the pieces up to `stop`, or up to where no order can run."""
        best = self.best_at(start)
        if best is None:
            return
        yield self._point(start, best)
        while start < stop:
            just_beyond = min(stop, start + Fraction(1, start.denominator * (self._largest_denominator + 1)))
            following = self.best_at(just_beyond)
            if following is None:
                if not self.proving:  # the front may go on, which an unproved point says
                    yield self._point(start, best)
                return
            end = self._end_of_piece(following, just_beyond, stop)
            yield self._piece(start, end, following, best.edge.cycle_time(start))
            best = following
            start = end


def exact_front(line: ScaledLine, low: Time, high: Time, deadline: Deadline, workers: int) -> Front:
    """Return the front over a range of robustness. If time runs out, the orders found give the rest, unproved."""
    start = Fraction(low * line.scale)
    stop = Fraction(high * line.scale)
    check_solvable(line.scale * math.lcm(start.denominator, stop.denominator), 0)
    own_deadline = Deadline(parent=deadline)
    sweep = _Sweep(line, own_deadline, workers)
    swept: list[Piece] = []
    complete = threading.Event()

    def sweep_all() -> None:
        # The best order at the far end serves wherever time runs out. It need not be proved yet.
        sweep.best_at(stop, own_deadline.within(own_deadline.remaining / 4))
        sweep.proving = True
        for piece in sweep.pieces(start, stop):
            swept.append(piece)
            own_deadline.check()
        if sweep.proving:
            complete.set()

    interrupted = interruptibly(sweep_all, own_deadline)
    pieces = list(swept)  # the thread may still be running, so what it writes to is copied
    if not complete.is_set():
        rest = _Sweep(line, own_deadline, workers)
        rest.known = list(sweep.known)
        rest.proving = False
        if pieces:
            reached = Fraction(pieces[-1].end * line.scale)
            pieces += list(rest.pieces(reached, stop))[1:]  # without the point that has been reached
        else:
            pieces = list(rest.pieces(start, stop))
    if not pieces:
        raise NoPlanError("there is no trade-off, as no order of moves was found that keeps every window")
    if len(pieces) > 1 and not pieces[1].open and pieces[0].proved == pieces[1].proved:
        del pieces[0]  # the next piece begins at this point anyway
    return Front(pieces=tuple(dict.fromkeys(pieces)), interrupted=interrupted)
