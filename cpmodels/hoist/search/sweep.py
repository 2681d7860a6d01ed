"""The exact front, swept from low robustness to high.

At each step the best order just beyond the last breakpoint gives a line. It is the front until that order leaves
it, or until a search along a line just below meets another order. "Just" is exact: every corner of an order's region
is a fraction with a bounded denominator, so there is none that near.
"""

import math
import threading
from collections.abc import Iterator
from fractions import Fraction

import attrs

from cpmodels.core.run import check_solvable
from cpmodels.hoist.front import Front, Piece
from cpmodels.hoist.orders import Arc, Ray, Timing, time_order, totals
from cpmodels.hoist.scaled import Pattern, ScaledLine
from cpmodels.hoist.search import insertion
from cpmodels.runtime.threads import interruptibly
from decomposition import Deadline, Search
from instances.errors import NoPlanError
from instances.values import Time, simplest


@attrs.frozen
class _Edge:
    """The line wraps·T = steps + delays·R, on which a circuit is tight."""

    steps: int
    delays: int
    wraps: int

    @classmethod
    def of(cls, circuit: list[Arc]) -> "_Edge":
        numbers = totals(circuit)
        return cls(*(number // math.gcd(*numbers) for number in numbers))

    def at(self, robustness: Fraction) -> Fraction:
        return (self.steps + self.delays * robustness) / self.wraps

    def meets(self, other: "_Edge") -> Fraction:
        return Fraction(
            other.steps * self.wraps - self.steps * other.wraps, self.delays * other.wraps - other.delays * self.wraps
        )

    def ray(self, start: Fraction, direction: int, drop: Fraction = Fraction(0)) -> Ray:
        """Along the line, or `drop` below it, from a robustness."""
        height = Fraction(self.steps, self.wraps) - drop
        rate = direction * self.wraps
        return Ray(Fraction(0), rate, height, direction * self.delays, start / rate)


class Sweep:
    """All values are in steps. While `proving` is off, only the orders already known are considered."""

    def __init__(self, line: ScaledLine, deadline: Deadline, workers: int) -> None:
        self._line, self._deadline, self._workers = line, deadline, workers
        self._corner = 2 * line.size * line.most_wraps  # no corner has a larger denominator
        self.known: list[Pattern] = [line.one_at_a_time]
        self.proving = True

    def _first_along(self, ray: Ray, last: Fraction, deadline: Deadline | None = None) -> tuple[Pattern, Timing] | None:
        def judge(pattern: Pattern) -> Fraction | None:
            parameter = time_order(self._line, pattern, ray).parameter
            return parameter if parameter is not None and parameter <= last else None

        search = Search(deadline or self._deadline, judge=judge)
        for pattern in self.known:
            search.offer(pattern)
        if self.proving:
            exhausted = insertion.minimise(self._line, ray, last, search, self._workers)
            self.proving = exhausted or (search.plan is not None and search.objective == search.bound)
        if search.plan is None:
            return None
        if search.plan not in self.known:
            self.known.append(search.plan)
        return search.plan, time_order(self._line, search.plan, ray)

    def best_at(self, robustness: Fraction, deadline: Deadline | None = None) -> tuple[Pattern, Timing] | None:
        # Starting below the bound makes sure that a circuit is met, and so named.
        ray = Ray.at_robustness(robustness, Fraction(math.ceil(self._line.shortest_cycle(robustness)) - 1))
        return self._first_along(ray, self._line.longest_cycle(robustness), deadline)

    def _piece(self, start: Fraction, end: Fraction, edge: _Edge, pattern: Pattern, reached: Fraction) -> Piece:
        low, high, first, last = (simplest(x / self._line.scale) for x in (start, end, edge.at(start), edge.at(end)))
        is_open = edge.at(start) != reached
        return Piece(
            start=low,
            end=high,
            start_cycle_time=first,
            end_cycle_time=last,
            open=is_open,
            order=pattern.order,
            laps=pattern.laps[1:] if any(pattern.laps) else (),
            proved=self.proving,
        )

    def pieces(self, start: Fraction, stop: Fraction) -> Iterator[Piece]:
        """The point at `start`, and then the pieces up to `stop`, or up to where no order can run."""
        if (best := self.best_at(start)) is None:
            return
        pattern, edge = best[0], _Edge.of(best[1].circuits[0])
        yield self._piece(start, start, edge, pattern, edge.at(start))
        while start < stop:
            reached = edge.at(start)
            beyond = min(stop, start + Fraction(1, start.denominator * (self._corner + 1)))
            if (best := self.best_at(beyond)) is None:
                if not self.proving:  # the front may go on
                    yield self._piece(start, start, edge, pattern, reached)
                return
            pattern, edge = best[0], _Edge.of(best[1].circuits[0])
            back = edge.ray(stop, -1)
            end = back.point(time_order(self._line, pattern, back).parameter or Fraction(0))[0]
            below = edge.ray(
                beyond, 1, Fraction(1, edge.wraps * (max(self._corner, end.denominator * self._line.most_wraps) + 1))
            )
            if rival := self._first_along(below, end / edge.wraps):
                end = edge.meets(_Edge.of(rival[1].circuits[0]))
            yield self._piece(start, end, edge, pattern, reached)
            start = end


def exact_front(line: ScaledLine, low: Time, high: Time, deadline: Deadline, workers: int) -> Front:
    """The front over a range of robustness. Where time runs out, the orders found so far give the rest, unproved."""
    start, stop = Fraction(low * line.scale), Fraction(high * line.scale)
    check_solvable(line.scale * math.lcm(start.denominator, stop.denominator), 0)
    work, pieces = Deadline(parent=deadline), list[Piece]()
    sweep = Sweep(line, work, workers)

    complete = threading.Event()

    def sweep_all() -> None:
        sweep.best_at(stop, work.within(work.remaining / 4))  # its order serves wherever time runs out
        sweep.proving = True
        for piece in sweep.pieces(start, stop):
            pieces.append(piece)
            work.check()
        if sweep.proving:
            complete.set()

    interrupted = interruptibly(sweep_all, work)
    found = list(pieces)
    if not complete.is_set():
        rest = Sweep(line, work, workers)
        rest.known, rest.proving = list(sweep.known), False
        found += list(rest.pieces(Fraction(found[-1].end * line.scale) if found else start, stop))[bool(found) :]
    if not found:
        raise NoPlanError("there is no trade-off, as no order of moves was found that keeps every window")
    if len(found) > 1 and not found[1].open and found[0].proved == found[1].proved:
        del found[0]  # the next piece begins at this point anyway
    return Front(pieces=tuple(dict.fromkeys(found)), interrupted=interrupted)
