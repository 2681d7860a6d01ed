"""What the CP model and the MILP share: a pattern as 0-1 variables, and what follows from those alone."""

from collections.abc import Callable, Iterator
from itertools import combinations
from typing import Any, NamedTuple, TypeAlias

from cpmodels.hoist.orders import Choices
from cpmodels.hoist.scaled import Pattern, ScaledLine

# A variable, a sum or a comparison of either solver. Their classes have nothing in common but the operators.
Term: TypeAlias = Any


class Case(NamedTuple):
    """If a pattern makes these choices, a part's stay at `step` spans the cycle's end `wraps` times."""

    step: int
    wraps: int
    choices: Choices


class PatternVariables:
    """One variable for the order of each two moves (24), and one for each number of laps that a step allows."""

    def __init__(self, line: ScaledLine, new_binary: Callable[[str], Term], add_row: Callable[[Term], object]) -> None:
        self._line = line
        self._in_order: dict[tuple[int, int], Term] = {}  # by two moves, the lower number first
        for low, high in combinations(range(1, line.size), 2):
            self._in_order[low, high] = new_binary(f"before[{low},{high}]")
        self._has_laps: dict[int, list[Term]] = {}  # by step and number of laps
        for step, capacity in enumerate(line.capacity):
            if capacity > 1:
                self._has_laps[step] = [new_binary(f"laps[{step},{laps}]") for laps in range(capacity)]

        for variables in self._has_laps.values():
            add_row(sum(variables) == 1)
        for steps in line.shared_tanks:
            for filled in steps:  # a tank is fullest just after it is filled
                add_row(sum(self._held(step, line.filler(filled)) for step in steps) <= line.capacity[filled])

    def _no_later(self, move: int, other: int) -> Term:
        """Return 1 if a move is the other, or comes before it, and else 0. The cycle begins with move 0 (17)."""
        if move in (0, other):
            return 1
        if other == 0:
            return 0
        if move < other:
            return self._in_order[move, other]
        return 1 - self._in_order[other, move]

    def _held(self, step: int, move: int) -> Term:
        """Return how many parts are at the step after the move."""
        filler = self._line.filler(step)
        laps = sum(count * is_chosen for count, is_chosen in enumerate(self._has_laps.get(step, ())))
        as_cycle_begins = laps + self._no_later(step, filler)
        brought = self._no_later(filler, move)
        taken = self._no_later(step, move)
        return as_cycle_begins + brought - taken

    def literals(self, choices: Choices) -> list[tuple[Term, bool]]:
        """Return the variables behind the choices, each with the value that it then has."""
        literals = []
        for earlier, later in sorted(choices.pairs):
            if earlier == 0:  # which it always is
                continue
            if earlier < later:
                literals.append((self._in_order[earlier, later], True))
            else:
                literals.append((self._in_order[later, earlier], False))
        for step, laps in choices.laps.items():
            if step in self._has_laps:
                literals.append((self._has_laps[step][laps], True))
        return literals

    def cases(self) -> Iterator[Case]:
        """Yield each way in which a step with a window can be filled and emptied."""
        for step in self._line.steps_with_window:
            filler = self._line.filler(step)
            possible_laps = range(self._line.capacity[step])
            # Nothing comes before move 0.
            if step != 0:
                yield from (Case(step, laps, Choices({(filler, step)}, {step: laps})) for laps in possible_laps)
            if filler != 0:
                yield from (Case(step, laps + 1, Choices({(step, filler)}, {step: laps})) for laps in possible_laps)

    def read(self, value: Callable[[Term], float]) -> Pattern:
        """Return the pattern of a solution."""
        size = self._line.size
        moves_before = [0] + [1] * (size - 1)  # move 0 is before all others
        for (low, high), in_order in self._in_order.items():
            later = high if value(in_order) > 0.5 else low
            moves_before[later] += 1
        laps = [0] * size
        for step, variables in self._has_laps.items():
            laps[step] = next(count for count, is_chosen in enumerate(variables) if value(is_chosen) > 0.5)
        return Pattern(tuple(sorted(range(size), key=moves_before.__getitem__)), tuple(laps))
