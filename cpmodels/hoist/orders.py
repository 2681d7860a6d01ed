"""The exact timing of one order of moves. No solver.

Let R be the robustness and T the cycle time. Given the order and the laps, each constraint says that one move starts at
least `time + delays·R - wraps·T` after another. So the pairs (R, T) that they allow form a convex region, whose edges
are circuits of such arcs.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import chain, pairwise
from typing import NamedTuple

from cpmodels.hoist.scaled import Limit, Pattern, ScaledLine


class Arc(NamedTuple):
    """The move `head` starts at least `time + delays·R - wraps·T` after the move `tail`."""

    tail: int
    head: int
    time: int
    delays: int
    wraps: int
    window: int | None  # the step whose window this is; or none, for the hoist's way from one move to the next


class Point(NamedTuple):
    robustness: Fraction
    cycle_time: Fraction


class Ray(NamedTuple):
    """The points (robustness + λ·robustness_rate, cycle_time + λ·cycle_rate), for a *parameter* λ from `start` on."""

    robustness: Fraction
    robustness_rate: int
    cycle_time: Fraction
    cycle_rate: int
    start: Fraction

    @classmethod
    def at_robustness(cls, robustness: Fraction, least_cycle: Fraction) -> "Ray":
        """Return the ray whose parameter is the cycle time."""
        return cls(robustness=robustness, robustness_rate=0, cycle_time=Fraction(0), cycle_rate=1, start=least_cycle)

    @classmethod
    def at_cycle_time(cls, cycle_time: Fraction, most_robustness: Fraction) -> "Ray":
        """Return the ray whose parameter is minus the robustness."""
        return cls(
            robustness=Fraction(0), robustness_rate=-1, cycle_time=cycle_time, cycle_rate=0, start=-most_robustness
        )

    def point(self, parameter: Fraction) -> Point:
        return Point(self.robustness + parameter * self.robustness_rate, self.cycle_time + parameter * self.cycle_rate)


class Timing(NamedTuple):
    """How a pattern fares along a ray.

    Attributes:
        parameter, starts: the least that it allows, and its moves' starts there; or `None` and no starts.
        circuits: those that prove it, the one that was met last first. There are none if the ray's start will do.
    """

    parameter: Fraction | None
    starts: list[Fraction]
    circuits: list[list[Arc]]


class Schedule(NamedTuple):
    """A pattern's starts by move, and its cycle time, in steps of time."""

    starts: list[Fraction]
    cycle_time: Fraction


class _Paths(NamedTuple):
    """The earliest starts; or a circuit of positive weight, with which they mean nothing."""

    starts: list[int]
    circuit: list[Arc]


def arcs_of(line: ScaledLine, pattern: Pattern) -> Iterator[Arc]:
    """Yield for each move the hoist's way on, the minimum of the step that it fills, and the maximum of its own."""
    rank = {move: place for place, move in enumerate(pattern.order)}

    def wraps(step: int) -> int:
        """Return how often the cycle ends while a part stays at the step."""
        if rank[step] < rank[line.filler(step)]:
            return pattern.laps[step] + 1
        return pattern.laps[step]

    for move, following in pairwise([*pattern.order, 0]):
        way = line.direct[move][following]
        yield Arc(move, following, way, delays=1, wraps=1 if following == 0 else 0, window=None)
        filled = (move + 1) % line.size
        if filled in line.steps_with_window:
            yield Arc(move, filled, line.least[filled], delays=1, wraps=wraps(filled), window=filled)
        most = line.most[move]
        if most is not None:
            yield Arc(move, line.filler(move), -most, delays=0, wraps=-wraps(move), window=move)


def limit_of(circuit: list[Arc]) -> Limit:
    """Return what a circuit asks of the robustness and the cycle time."""
    return Limit(
        time=sum(arc.time for arc in circuit),
        delays=sum(arc.delays for arc in circuit),
        wraps=sum(arc.wraps for arc in circuit),
    )


def _circuit_behind(move: int, set_by: dict[int, Arc]) -> list[Arc]:
    """Follow the arcs that set the starts backwards from a move. Return the circuit that they enter, if any."""
    trail: list[Arc] = []
    position_of: dict[int, int] = {}
    while move not in position_of:
        if move not in set_by:
            return []
        position_of[move] = len(trail)
        trail.append(set_by[move])
        move = set_by[move].tail
    return trail[position_of[move] :]


def _longest_paths(size: int, arcs: list[Arc], weights: list[int]) -> _Paths:
    """Run the algorithm of Bellman and Ford, and look for a circuit after each pass."""
    starts = [0] * size
    set_by: dict[int, Arc] = {}
    while True:
        pushed = None
        for arc, weight in zip(arcs, weights):
            if starts[arc.tail] + weight > starts[arc.head]:
                starts[arc.head] = starts[arc.tail] + weight
                set_by[arc.head] = arc
                pushed = arc.head
        if pushed is None:
            return _Paths(starts, [])
        circuit = _circuit_behind(pushed, set_by)
        if circuit:
            return _Paths(starts, circuit)


def time_order(line: ScaledLine, pattern: Pattern, ray: Ray) -> Timing:
    """Time the pattern by Newton's method: while a circuit does not fit, go along the ray to where it does."""
    arcs = list(arcs_of(line, pattern))
    parameter = ray.start
    sets_parameter: list[list[Arc]] = []  # the circuit that rules out anything less, once there is one
    while True:
        point = ray.point(parameter)
        grid = math.lcm(point.robustness.denominator, point.cycle_time.denominator)
        delay = int(point.robustness * grid)
        wrap = int(point.cycle_time * grid)
        weights = [arc.time * grid + arc.delays * delay - arc.wraps * wrap for arc in arcs]
        starts, circuit = _longest_paths(line.size, arcs, weights)
        if not circuit:
            return Timing(parameter, [Fraction(start - starts[0], grid) for start in starts], sets_parameter)
        limit = limit_of(circuit)
        easing = limit.wraps * ray.cycle_rate - limit.delays * ray.robustness_rate
        if easing <= 0:  # this circuit rules out the rest of the ray
            return Timing(None, [], [circuit, *sets_parameter])
        parameter = (limit.time + limit.delays * ray.robustness - limit.wraps * ray.cycle_time) / easing
        sets_parameter = [circuit]


class Choices(NamedTuple):
    """Part of a pattern: pairs of moves, the earlier one first, and the laps of some steps."""

    pairs: set[tuple[int, int]]
    laps: dict[int, int]


def choices_behind(line: ScaledLine, pattern: Pattern, ray: Ray) -> Choices:
    """Return choices with which any pattern has this one's critical circuits, or longer ones, and so is no better."""
    pairs = set()
    laps = {}
    for arc in chain.from_iterable(time_order(line, pattern, ray).circuits):
        pairs.add((arc.tail, arc.head))
        if arc.window is not None:
            laps[arc.window] = pattern.laps[arc.window]
        elif line.nearest[arc.tail][arc.head] < arc.time:
            # A move in between could shorten the way, so all others must stay on their side of these two.
            for end in (arc.tail, arc.head):
                pairs.update((other, end) for other in pattern.order if other != end)

    rank = {move: place for place, move in enumerate(pattern.order)}
    ordered = set()
    for one, other in pairs:
        if one != 0 and other != 0:  # move 0 is the first of any order
            ordered.add((one, other) if rank[one] < rank[other] else (other, one))
    return Choices(ordered, laps)
