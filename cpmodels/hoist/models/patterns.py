"""What the CP model and the MILP share: a pattern as 0-1 variables, and what follows from those alone."""

from collections.abc import Callable, Iterator
from itertools import combinations
from typing import Any, NamedTuple

from cpmodels.hoist.orders import Choices
from cpmodels.hoist.scaled import Pattern, ScaledLine


class Case(NamedTuple):
    """If a pattern makes these choices, a part's stay at `step` spans the cycle's end `wraps` times."""

    step: int
    wraps: int
    choices: Choices


class PatternVariables:
    """One variable for the order of each two moves (24), and one for each number of laps that a step allows."""

    def __init__(self, line: ScaledLine, binary: Callable[[str], Any], add_row: Callable[[Any], object]) -> None:
        self._line = line
        self._first = {(a, b): binary(f"before[{a},{b}]") for a, b in combinations(range(1, line.size), 2)}
        self._laps = {
            step: [binary(f"laps[{step},{laps}]") for laps in range(capacity)]
            for step, capacity in enumerate(line.capacity)
            if capacity > 1
        }
        for variables in self._laps.values():
            add_row(sum(variables) == 1)
        for steps in line.shared_tanks:
            for filled in steps:  # a tank is fullest just after it is filled
                add_row(sum(self._held(step, filled - 1) for step in steps) <= line.capacity[filled])

    def _before(self, a: int, b: int) -> Any:
        """1 if move a is b, or comes before it. The cycle begins with move 0 (17)."""
        if a in (0, b) or b == 0:
            return int(a in (0, b))
        return self._first[a, b] if a < b else 1 - self._first[b, a]

    def _held(self, step: int, move: int) -> Any:
        """The parts at the step after the move: those there as the cycle begins, plus one brought, less one taken."""
        laps = sum(count * chosen for count, chosen in enumerate(self._laps.get(step, ())))
        return laps + self._before(step, step - 1) + self._before(step - 1, move) - self._before(step, move)

    def literals(self, choices: Choices) -> list[tuple[Any, bool]]:
        """The variables behind the choices, each with the value that it then has."""
        pairs = [(self._first[min(pair), max(pair)], pair[0] < pair[1]) for pair in sorted(choices.pairs) if pair[0]]
        return pairs + [(self._laps[step][laps], True) for step, laps in choices.laps.items() if step in self._laps]

    def cases(self) -> Iterator[Case]:
        for step in self._line.windows:
            filler = self._line.filler(step)
            for wraps, pair in enumerate([(filler, step), (step, filler)]):
                for laps in range(self._line.capacity[step]) if pair[1] else ():  # nothing comes before move 0
                    yield Case(step, wraps + laps, Choices({pair}, {step: laps}))

    def read(self, value: Callable[[Any], float]) -> Pattern:
        earlier = [0] + [1] * (self._line.size - 1)
        for (a, b), variable in self._first.items():
            earlier[b if value(variable) > 0.5 else a] += 1
        laps = {step: [value(laps) > 0.5 for laps in variables].index(True) for step, variables in self._laps.items()}
        moves = range(self._line.size)
        return Pattern(tuple(sorted(moves, key=earlier.__getitem__)), tuple(laps.get(step, 0) for step in moves))
