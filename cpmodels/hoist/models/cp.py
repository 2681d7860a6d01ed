"""The hoist line in CP-SAT: (11) to (21) with every slack equal to R, and a literal for the order of two moves.

CP-SAT needs whole numbers, and optima may be fractions. So the model is a relaxation: the cycle time is known only
to lie in a cell of the grid, and each constraint takes the end of the cell that suits it. Every order found is timed
exactly and then cut off through its critical circuits, until no order is left.
"""

import math
from fractions import Fraction
from itertools import permutations

from cpmodels.backends import cpsat
from cpmodels.core import farey
from cpmodels.hoist.models.patterns import PatternVariables
from cpmodels.hoist.orders import Choices, choices_behind
from cpmodels.hoist.run import HoistRun
from cpmodels.hoist.scaled import Pattern
from decomposition import Deadline

_FINEST_CELL = 4  # cells a step: on a finer grid CP-SAT creeps, and the cuts do the work sooner


class _Model:
    """Times are in steps of 1/`grid`. The cycle time lies between `shortest` and `longest`."""

    def __init__(self, run: HoistRun, grid: int, horizon: Fraction) -> None:
        self._run, self._line, self._grid = run, run.line, grid
        self.model = cpsat.Model()
        self._starts = [
            self.model.new_int_var(0, math.ceil(grid * horizon) * bool(i), "") for i in range(run.line.size)
        ]
        self._pattern = PatternVariables(run.line, self.model.new_bool_var, self.model.add)

    def _literals(self, choices: Choices) -> list[cpsat.Literal]:
        return [variable if value else ~variable for variable, value in self._pattern.literals(choices)]

    def post(self, robustness: cpsat.Expression, shortest: cpsat.Expression, longest: cpsat.Expression) -> None:
        self._keep_windows(robustness, shortest, longest)
        self._keep_moves_apart(robustness, longest)

    def _keep_windows(
        self, robustness: cpsat.Expression, shortest: cpsat.Expression, longest: cpsat.Expression
    ) -> None:
        """Each soak keeps its window, with slack to spare, whether or not it spans the cycle's end (11 to 16)."""
        line = self._line
        for step, wraps, choices in self._pattern.cases():
            apart, chosen = self._starts[step] - self._starts[line.filler(step)], self._literals(choices)
            self.model.add(apart + wraps * longest >= self._grid * line.least[step] + robustness).only_enforce_if(
                chosen
            )
            if (most := line.most[step]) is not None:
                self.model.add(apart + wraps * shortest <= self._grid * most).only_enforce_if(chosen)

    def _keep_moves_apart(self, robustness: cpsat.Expression, longest: cpsat.Expression) -> None:
        """The hoist reaches each move in time, and is back for move 0 when the cycle ends (17 to 21)."""
        for a, b in permutations(range(self._line.size), 2):
            self._run.deadline.check()
            ready = self._starts[a] + self._grid * self._line.nearest[a][b] + robustness
            if b:
                self.model.add(ready <= self._starts[b]).only_enforce_if(self._literals(Choices({(a, b)}, {})))
            else:
                self.model.add(ready <= longest)

    def cut_off(self, pattern: Pattern) -> None:
        choices = choices_behind(self._line, pattern, self._run.ray)
        self.model.add_bool_or([~literal for literal in self._literals(choices)])

    def solve(self, seen: list[Pattern]) -> cpsat.Outcome:
        """Offers each pattern found, and adds it to `seen`. It stops if CP-SAT merely retimes one, step by step."""
        turn = Deadline(parent=self._run.deadline)

        def offer(value: cpsat.Solution) -> None:
            if (pattern := self._pattern.read(value)) in seen:
                turn.cancel()
            else:
                seen.append(pattern)
                self._run.search.offer(pattern)

        for pattern in seen:
            self.cut_off(pattern)
        outcome = cpsat.solve(self.model, turn, self._run.settings, on_solution=offer)
        self._run.deadline.check()
        return outcome


def _least_cycle_time(run: HoistRun) -> None:
    search, seen, unit = run.search, list[Pattern](), min(run.robustness.denominator, _FINEST_CELL)
    exact, robustness, wraps = run.robustness.denominator, math.floor(run.robustness * unit), run.line.most_wraps
    while True:
        best = Fraction(search.objective or run.line.longest_cycle(run.robustness) + 1)
        lowest, last = math.floor((search.bound or 0) * unit), math.ceil(best * unit) - 1
        if lowest < last:  # the cells wholly below the best
            model = _Model(run, unit, best)
            shortest = model.model.new_int_var(lowest, last - 1, "")
            model.post(robustness, shortest, shortest + 1)
            model.model.minimize(shortest)
            outcome = model.solve(seen)
            floor = Fraction(last if outcome.infeasible else outcome.bound or lowest, unit)
            search.raise_bound(min(floor, search.objective or floor))
        else:  # the best one's own cell, up to the last fraction that could be an optimum
            top = farey.at_least(farey.below(best * exact, wraps) / exact * unit, wraps)
            model = _Model(run, unit * top.denominator, best + 1)
            model.post(math.floor(run.robustness * unit * top.denominator), last * top.denominator, top.numerator)
            if model.solve(seen).infeasible:
                return run.exhaust()


def _most_robustness(run: HoistRun, cycle_time: Fraction) -> None:
    search, seen, exact = run.search, list[Pattern](), cycle_time.denominator
    while True:
        # A circuit has at most one delay a move, so this is the next robustness that could be an optimum.
        least = (
            Fraction(0) if search.objective is None else farey.above(-search.objective * exact, run.line.size) / exact
        )
        grid = min(math.lcm(exact, least.denominator), _FINEST_CELL * run.line.size)
        model = _Model(run, grid, cycle_time)
        gain = model.model.new_int_var(0, math.ceil(cycle_time), "")
        model.post(math.floor(least * grid) + grid * gain, math.floor(cycle_time * grid), math.ceil(cycle_time * grid))
        model.model.maximize(gain)
        if model.solve(seen).infeasible:
            return run.exhaust()


def solve(run: HoistRun) -> None:
    run.require_least_slack("cp")
    if run.cycle_time is None:
        _least_cycle_time(run)
    else:
        _most_robustness(run, run.cycle_time)
