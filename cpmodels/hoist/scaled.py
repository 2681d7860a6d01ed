"""A hoist line in whole steps of time, as distances between the starts of moves."""

from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import attrs
import numpy as np

from cpmodels.core.run import check_solvable
from instances import values
from instances.hoist import HoistLine, steps_by_tank, windows_of


class Pattern(NamedTuple):
    """A schedule without its times: the order of moves, from move 0; and the laps by step, from step 0."""

    order: tuple[int, ...]
    laps: tuple[int, ...]


class Limit(NamedTuple):
    """steps + delays·R ≤ wraps·T, for a robustness R and a cycle time T."""

    steps: int
    delays: int
    wraps: int


@attrs.frozen
class ScaledLine:
    """From the start of move i-1 to that of move i a part takes `least[i]` to `most[i]` steps, by step i's window.

    Step 0 is the loading station, which the last move fills; it counts only if it is among the `windows`.
    `direct[a][b]` is the time from the start of move a to that of b, if the hoist drives straight there.
    `tanks` has, for each tank, the steps that use it.
    """

    least: tuple[int, ...]
    most: tuple[int | None, ...]
    capacity: tuple[int, ...]
    windows: range
    tanks: list[tuple[int, ...]]
    direct: list[list[int]]
    scale: int

    @classmethod
    def of(cls, line: HoistLine) -> "ScaledLine":
        windows, size = windows_of(line), len(line.moves)
        limits = [time for tank in windows.values() for time in (tank.min, tank.max or 0)]
        scale = values.common_scale([*limits, *line.moves, *(time for row in line.travel for time in row)])
        check_solvable(scale, int(scale * (sum(limits) + sum(line.moves) + sum(map(max, line.travel)))))
        least, most = [0] * size, list[int | None]([None] * size)
        for step, tank in windows.items():
            least[step] = int(scale * (line.moves[step - 1] + tank.min))
            most[step] = None if tank.max is None else int(scale * (line.moves[step - 1] + tank.max))
        return cls(
            least=tuple(least),
            most=tuple(most),
            capacity=(1, *(tank.capacity for tank in line.tanks)),
            windows=range(min(windows), size),
            tanks=steps_by_tank(line) + [(0,)] * (0 in windows),
            direct=[[int(scale * (move + t)) for t in row[:-1]] for move, row in zip(line.moves, line.travel[1:])],
            scale=scale,
        )

    @property
    def size(self) -> int:
        """The number of moves."""
        return len(self.least)

    @property
    def most_wraps(self) -> int:
        """The most cycles that a circuit of constraints can span. No least cycle time has a larger denominator."""
        return sum(self.capacity)

    @property
    def shared_tanks(self) -> list[tuple[int, ...]]:
        return [steps for steps in self.tanks if len(steps) > 1]

    @property
    def one_at_a_time(self) -> Pattern:
        return Pattern(tuple(range(self.size)), (0,) * self.size)

    def filler(self, step: int) -> int:
        """The move that brings a part to the step. The move of the step's own number takes it on."""
        return (step - 1) % self.size

    @cached_property
    def nearest(self) -> list[list[int]]:
        """Like `direct`, but by way of any other moves. It is less only where travel breaks the triangle inequality."""
        times = np.array(self.direct)
        for via in range(self.size):
            np.minimum(times, times[:, via, None] + times[via], out=times)
        return times.tolist()  # type: ignore[no-any-return]

    @cached_property
    def narrowest(self) -> tuple[int, int] | None:
        """The least width of a window, which no robustness exceeds (Proposition 2), and its step."""
        widths = [(most - self.least[step], step) for step, most in enumerate(self.most) if most is not None]
        return min(widths, default=None)

    @cached_property
    def _limits(self) -> list[Limit]:
        """In each cycle the hoist makes every move; and each step takes a place in its tank, until that is refilled."""
        moves = range(self.size)
        limits = [Limit(sum(min(self.direct[a][b] for b in moves if b != a) for a in moves), self.size, 1)]
        for steps in self.tanks:
            refills = (min(self.nearest[step][self.filler(other)] for other in steps) for step in steps)
            taken = sum(self.least[step] for step in steps) + sum(refills)
            limits.append(Limit(taken, 2 * len(steps), self.capacity[steps[0]]))
        return limits

    def shortest_cycle(self, robustness: Fraction) -> Fraction:
        """A lower bound on the cycle time."""
        return max((steps + delays * robustness) / wraps for steps, delays, wraps in self._limits)

    def most_robustness(self, cycle_time: Fraction) -> Fraction:
        """An upper bound on the robustness."""
        most = min((wraps * cycle_time - steps) / delays for steps, delays, wraps in self._limits)
        return min(most, Fraction(self.narrowest[0])) if self.narrowest else most

    def longest_cycle(self, robustness: Fraction) -> Fraction:
        """No pattern's least cycle time is above this: a circuit leaves each move once, and wraps at least once."""
        leaving = zip(self.direct, (*self.least[1:], self.least[0]))
        return sum(max(*row, least) for row, least in leaving) + self.size * robustness
