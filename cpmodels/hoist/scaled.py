"""A hoist line in whole steps of time, as distances between the starts of moves."""

from fractions import Fraction
from functools import cached_property
from typing import TypeAlias

import attrs
import numpy as np

from cpmodels.core.run import check_solvable
from instances import values
from instances.hoist import HoistLine

Order: TypeAlias = tuple[int, ...]


@attrs.frozen
class ScaledLine:
    """From the start of move i-1 to that of move i there are `least[i]` to `most[i]` steps, by tank i's window.

    `direct[a][b]` is the time from the start of move a to that of b, if the hoist drives straight there.
    """

    least: tuple[int, ...]
    most: tuple[int | None, ...]
    direct: list[list[int]]
    scale: int

    @classmethod
    def of(cls, line: HoistLine) -> "ScaledLine":
        limits = [time for tank in line.tanks for time in (tank.min, tank.max or 0)]
        scale = values.common_scale([*limits, *line.moves, *(time for row in line.travel for time in row)])
        check_solvable(scale, int(scale * (sum(limits) + sum(line.moves) + sum(map(max, line.travel)))))
        before = list(zip(line.moves, line.tanks))
        least = (0, *(int(scale * (move + tank.min)) for move, tank in before))
        most = (None, *(None if tank.max is None else int(scale * (move + tank.max)) for move, tank in before))
        direct = [[int(scale * (move + time)) for time in row[:-1]] for move, row in zip(line.moves, line.travel[1:])]
        return cls(least, most, direct, scale)

    @property
    def size(self) -> int:
        """The number of moves."""
        return len(self.least)

    @cached_property
    def nearest(self) -> list[list[int]]:
        """Like `direct`, but by way of any other moves. It is less only where travel breaks the triangle inequality."""
        times = np.array(self.direct)
        for via in range(self.size):
            np.minimum(times, times[:, via, None] + times[via], out=times)
        return times.tolist()  # type: ignore[no-any-return]

    @cached_property
    def narrowest(self) -> tuple[int, int] | None:
        """The least width of a window, which no robustness exceeds (Proposition 2), and its tank."""
        widths = [(most - self.least[tank], tank) for tank, most in enumerate(self.most) if most is not None]
        return min(widths, default=None)

    def shortest_cycle(self, robustness: Fraction) -> Fraction:
        """A lower bound: the hoist makes every move; and a tank is filled, soaks and is emptied within one cycle."""
        moves = range(self.size)
        work = sum(min(self.direct[a][b] for b in moves if b != a) for a in moves) + self.size * robustness
        return max(work, max(self.least[i] + self.nearest[i][i - 1] for i in moves[1:]) + 2 * robustness)

    def longest_cycle(self, robustness: Fraction) -> Fraction:
        """No order's least cycle time is above this: a circuit leaves each move once, and wraps at least once."""
        return sum(max(*row, least) for row, least in zip(self.direct, (*self.least[1:], 0))) + self.size * robustness
