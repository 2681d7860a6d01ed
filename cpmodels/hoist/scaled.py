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
    """A schedule without its times: the order of moves, from move 0; and the laps by step, from step 0.

    A *lap* is a whole cycle that a part stays at a step, beyond what the order shows.
    """

    order: tuple[int, ...]
    laps: tuple[int, ...]


class Limit(NamedTuple):
    """It must hold that time + delays·R ≤ wraps·T, for the robustness R and the cycle time T."""

    time: int
    delays: int
    wraps: int


class Window(NamedTuple):
    """How far a step's greatest soak lies above its least."""

    width: int
    step: int


@attrs.frozen
class ScaledLine:
    """A hoist line as the methods see it.

    A *step* is a part's stay at one station. Step i is filled by move i - 1, and emptied by move i. So step 0 is the
    loading station, which the last move fills.

    Attributes:
        least, most: by step, the time from the start of the move that fills it to that of the move that empties it.
        capacity: by step, how many parts its tank holds.
        steps_with_window: all the steps in tanks, and step 0 if the loading station has a window.
        tanks: for each tank, the steps that use it.
        direct: by two moves, the time from the start of one to that of the other, if the hoist drives straight there.
        scale: by how much the user's times are multiplied.
    """

    least: tuple[int, ...]
    most: tuple[int | None, ...]
    capacity: tuple[int, ...]
    steps_with_window: range
    tanks: list[tuple[int, ...]]
    direct: list[list[int]]
    scale: int

    @classmethod
    def of(cls, line: HoistLine) -> "ScaledLine":
        windows = windows_of(line)
        size = len(line.moves)
        soaks = [time for window in windows.values() for time in (window.min, window.max or 0)]
        travels = [time for row in line.travel for time in row]
        scale = values.common_scale([*soaks, *line.moves, *travels])
        horizon = sum(soaks) + sum(line.moves) + sum(map(max, line.travel))
        check_solvable(scale, int(scale * horizon))

        least = [0] * size
        most: list[int | None] = [None] * size
        for step, window in windows.items():
            filling = line.moves[step - 1]
            least[step] = int(scale * (filling + window.min))
            if window.max is not None:
                most[step] = int(scale * (filling + window.max))
        direct = []
        for move, loaded in enumerate(line.moves):
            direct.append([int(scale * (loaded + empty)) for empty in line.travel[move + 1][:size]])
        tanks = steps_by_tank(line)
        if 0 in windows:
            tanks.append((0,))
        return cls(
            least=tuple(least),
            most=tuple(most),
            capacity=(1, *(tank.capacity for tank in line.tanks)),
            steps_with_window=range(min(windows), size),
            tanks=tanks,
            direct=direct,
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
        """The pattern that takes each part through the whole line before the next one enters."""
        return Pattern(tuple(range(self.size)), (0,) * self.size)

    def filler(self, step: int) -> int:
        """Return the move that brings a part to the step. The move of the step's own number takes it on."""
        return (step - 1) % self.size

    @cached_property
    def nearest(self) -> list[list[int]]:
        """Like `direct`, but by way of any other moves. It is less only where travel breaks the triangle inequality."""
        times = np.array(self.direct)
        for via in range(self.size):
            np.minimum(times, times[:, via, None] + times[via], out=times)
        return times.tolist()  # type: ignore[no-any-return]

    @cached_property
    def narrowest(self) -> Window | None:
        """The window of the least width, which no robustness exceeds (Proposition 2)."""
        windows = [Window(most - self.least[step], step) for step, most in enumerate(self.most) if most is not None]
        return min(windows, default=None)

    def _limit_of_hoist(self) -> Limit:
        """Return the limit that in each cycle the hoist makes every move, and drives on to some other."""
        time = 0
        for move, ways in enumerate(self.direct):
            time += min(way for following, way in enumerate(ways) if following != move)
        return Limit(time, delays=self.size, wraps=1)

    def _limit_of_tank(self, steps: tuple[int, ...]) -> Limit:
        """Return the limit that each step takes a place in its tank, from when it is filled until it is refilled."""
        taken = 0
        for step in steps:
            until_refilled = min(self.nearest[step][self.filler(other)] for other in steps)
            taken += self.least[step] + until_refilled
        return Limit(taken, delays=2 * len(steps), wraps=self.capacity[steps[0]])

    @cached_property
    def _limits(self) -> list[Limit]:
        """Those that hold for every pattern."""
        return [self._limit_of_hoist(), *map(self._limit_of_tank, self.tanks)]

    def shortest_cycle(self, robustness: Fraction) -> Fraction:
        """Return a lower bound on the cycle time."""
        return max((limit.time + limit.delays * robustness) / limit.wraps for limit in self._limits)

    def most_robustness(self, cycle_time: Fraction) -> Fraction:
        """Return an upper bound on the robustness."""
        most = min((limit.wraps * cycle_time - limit.time) / limit.delays for limit in self._limits)
        if self.narrowest:
            return min(most, Fraction(self.narrowest.width))
        return most

    def longest_cycle(self, robustness: Fraction) -> Fraction:
        """Return a time that no pattern's least cycle time is above.

        A circuit leaves each move at most once, and wraps at least once.
        """
        longest_circuit = 0
        for move, ways in enumerate(self.direct):
            filled = (move + 1) % self.size
            longest_circuit += max(*ways, self.least[filled])
        return longest_circuit + self.size * robustness
