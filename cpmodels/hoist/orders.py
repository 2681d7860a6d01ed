"""The exact timing of one order of moves. No solver.

Given the order and the laps, each constraint says that one move starts at least `steps + delays·R - wraps·T` after
another. So the pairs (R, T) that they allow form a convex region, whose edges are circuits of such arcs.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from cpmodels.hoist.scaled import Limit, Pattern, ScaledLine


class Arc(NamedTuple):
    tail: int
    head: int
    steps: int
    delays: int
    wraps: int
    window: int | None  # the step whose window this is; or none, for the hoist's way from one move to the next


class Ray(NamedTuple):
    """The points (R, T) = (robustness + λ·robustness_rate, cycle_time + λ·cycle_rate) for λ from `start` on."""

    robustness: Fraction
    robustness_rate: int
    cycle_time: Fraction
    cycle_rate: int
    start: Fraction

    @classmethod
    def at_robustness(cls, robustness: Fraction, least_cycle: Fraction) -> "Ray":
        """λ is the cycle time."""
        return cls(robustness, 0, Fraction(0), 1, least_cycle)

    @classmethod
    def at_cycle_time(cls, cycle_time: Fraction, most_robustness: Fraction) -> "Ray":
        """λ is minus the robustness."""
        return cls(Fraction(0), -1, cycle_time, 0, -most_robustness)

    def point(self, parameter: Fraction) -> tuple[Fraction, Fraction]:
        return self.robustness + parameter * self.robustness_rate, self.cycle_time + parameter * self.cycle_rate


class Timing(NamedTuple):
    """The least λ that the order allows, with its starts, or `None`; and the circuits that show it, the last first."""

    parameter: Fraction | None
    starts: list[Fraction]
    circuits: list[list[Arc]]


def arcs_of(line: ScaledLine, pattern: Pattern) -> Iterator[Arc]:
    order = pattern.order
    rank = {move: position for position, move in enumerate(order)}

    def wraps(step: int) -> int:
        return pattern.laps[step] + (rank[step] < rank[line.filler(step)])

    for move, following in zip(order, [*order[1:], 0]):
        yield Arc(move, following, line.direct[move][following], 1, following == 0, None)
        if (filled := (move + 1) % line.size) in line.windows:
            yield Arc(move, filled, line.least[filled], 1, wraps(filled), filled)
        if (most := line.most[move]) is not None:
            yield Arc(move, line.filler(move), -most, 0, -wraps(move), move)


def totals(circuit: list[Arc]) -> Limit:
    return Limit(*(sum(getattr(arc, field) for arc in circuit) for field in Limit._fields))


def _longest_paths(size: int, arcs: list[Arc], weights: list[int]) -> tuple[list[int], list[Arc]]:
    """Bellman-Ford: the earliest starts, or a circuit of positive weight."""
    starts, reason = [0] * size, dict[int, Arc]()
    while True:
        moved = None
        for arc, weight in zip(arcs, weights):
            if starts[arc.tail] + weight > starts[arc.head]:
                starts[arc.head], reason[arc.head], moved = starts[arc.tail] + weight, arc, arc.head
        if moved is None:
            return starts, []
        trail: dict[int, Arc] = {}
        while moved in reason and moved not in trail:
            trail[moved] = reason[moved]
            moved = reason[moved].tail
        if moved in trail:
            return starts, list(trail.values())[list(trail).index(moved) :]


def time_order(line: ScaledLine, pattern: Pattern, ray: Ray) -> Timing:
    """Newton's method: while a circuit does not fit, go along the ray to where it does."""
    arcs, parameter, circuits = list(arcs_of(line, pattern)), ray.start, list[list[Arc]]()
    while True:
        robustness, cycle_time = ray.point(parameter)
        grid = math.lcm(robustness.denominator, cycle_time.denominator)
        delay, wrap = int(robustness * grid), int(cycle_time * grid)
        weights = [arc.steps * grid + arc.delays * delay - arc.wraps * wrap for arc in arcs]
        starts, circuit = _longest_paths(line.size, arcs, weights)
        if not circuit:
            return Timing(parameter, [Fraction(start - starts[0], grid) for start in starts], circuits[:1])
        circuits.insert(0, circuit)
        steps, delays, wraps = totals(circuit)
        easing = wraps * ray.cycle_rate - delays * ray.robustness_rate
        if easing <= 0:
            return Timing(None, [], circuits[:2])
        parameter = (steps + delays * ray.robustness - wraps * ray.cycle_time) / easing


class Choices(NamedTuple):
    """Part of a pattern: pairs of moves (a before b), and the laps of some steps."""

    pairs: set[tuple[int, int]]
    laps: dict[int, int]


def choices_behind(line: ScaledLine, pattern: Pattern, ray: Ray) -> Choices:
    """Every pattern with all these choices has this one's critical circuits, or longer ones, and so is no better."""
    rank = {move: position for position, move in enumerate(pattern.order)}
    pairs, laps = set(), {}
    for arc in (arc for circuit in time_order(line, pattern, ray).circuits for arc in circuit):
        pairs.add((arc.tail, arc.head))
        if arc.window is not None:
            laps[arc.window] = pattern.laps[arc.window]
        elif line.nearest[arc.tail][arc.head] < arc.steps:  # a move in between could shorten the way
            pairs |= {(other, end) for other in rank for end in (arc.tail, arc.head) if other != end}
    return Choices({(a, b) if rank[a] < rank[b] else (b, a) for a, b in pairs if a and b}, laps)
