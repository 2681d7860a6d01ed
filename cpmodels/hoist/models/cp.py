"""The hoist line in CP-SAT: (11) to (21) with every slack equal to R, and a literal for the order of two moves.

CP-SAT needs whole numbers, and optima may be fractions. So the model is a relaxation: the cycle time is known only
to lie in a cell of the grid, and each constraint takes the end of the cell that suits it. Every order found is timed
exactly and then cut off through its critical circuits, until no order is left.
"""

import math
from fractions import Fraction
from itertools import permutations
from typing import NamedTuple

from cpmodels.backends import cpsat
from cpmodels.core import farey
from cpmodels.hoist.models.patterns import PatternVariables
from cpmodels.hoist.orders import Choices, choices_behind
from cpmodels.hoist.run import HoistRun
from cpmodels.hoist.scaled import Pattern
from decomposition import Deadline

_FINEST_CELL = 4  # cells a step: on a finer grid CP-SAT creeps, and the cuts do the work sooner


class _Cell(NamedTuple):
    """The cycle time lies from `shortest` to `longest`."""

    shortest: cpsat.Expression
    longest: cpsat.Expression


class _Model:
    """The starts and the pattern. Times are multiplied by `grid`, but for the `horizon`, which no start exceeds."""

    def __init__(self, run: HoistRun, grid: int, horizon: Fraction) -> None:
        self._run = run
        self._line = run.line
        self._grid = grid
        self.model = cpsat.Model()
        latest = math.ceil(grid * horizon)
        self._starts = [self.model.new_int_var(0, 0 if move == 0 else latest, "") for move in range(run.line.size)]
        self._pattern = PatternVariables(run.line, self.model.new_bool_var, self.model.add)

    def _literals(self, choices: Choices) -> list[cpsat.Literal]:
        return [variable if value else ~variable for variable, value in self._pattern.literals(choices)]

    def post(self, robustness: cpsat.Expression, cycle_time: _Cell) -> None:
        """Add the constraints for this robustness and this cycle time."""
        self._keep_windows(robustness, cycle_time)
        self._keep_moves_apart(robustness, cycle_time)

    def _keep_windows(self, robustness: cpsat.Expression, cycle_time: _Cell) -> None:
        """Let each soak keep its window, with slack to spare, however often it spans the cycle's end (11 to 16)."""
        line = self._line
        for step, wraps, choices in self._pattern.cases():
            chosen = self._literals(choices)
            apart = self._starts[step] - self._starts[line.filler(step)]
            least = self._grid * line.least[step] + robustness
            self.model.add(apart + wraps * cycle_time.longest >= least).only_enforce_if(chosen)
            most = line.most[step]
            if most is not None:
                self.model.add(apart + wraps * cycle_time.shortest <= self._grid * most).only_enforce_if(chosen)

    def _keep_moves_apart(self, robustness: cpsat.Expression, cycle_time: _Cell) -> None:
        """Let the hoist reach each move in time, and be back for move 0 when the cycle ends (17 to 21)."""
        for earlier, later in permutations(range(self._line.size), 2):
            self._run.deadline.check()
            arrival = self._starts[earlier] + self._grid * self._line.nearest[earlier][later] + robustness
            if later == 0:
                self.model.add(arrival <= cycle_time.longest)
            else:
                in_this_order = self._literals(Choices({(earlier, later)}, {}))
                self.model.add(arrival <= self._starts[later]).only_enforce_if(in_this_order)

    def _cut_off(self, pattern: Pattern) -> None:
        choices = choices_behind(self._line, pattern, self._run.ray)
        self.model.add_bool_or([~literal for literal in self._literals(choices)])

    def solve(self, seen: list[Pattern]) -> cpsat.Outcome:
        """Solve without the patterns `seen`. Offer each new one, and add it to those.

        The solve stops when one comes again, since CP-SAT then merely retimes it, step by step.
        """
        turn = Deadline(parent=self._run.deadline)

        def offer(value: cpsat.Solution) -> None:
            pattern = self._pattern.read(value)
            if pattern in seen:
                turn.cancel()
            else:
                seen.append(pattern)
                self._run.search.offer(pattern)

        for pattern in seen:
            self._cut_off(pattern)
        outcome = cpsat.solve(self.model, turn, self._run.settings, on_solution=offer)
        self._run.deadline.check()
        return outcome


def _search_lower_cells(run: HoistRun, grid: int, cells: range, best: Fraction, seen: list[Pattern]) -> None:
    """Look for the lowest of these cells that has a pattern, and raise the bound to its lower end."""
    model = _Model(run, grid, best)
    shortest = model.model.new_int_var(cells[0], cells[-1], "")
    model.post(math.floor(run.robustness * grid), _Cell(shortest, shortest + 1))
    model.model.minimize(shortest)
    outcome = model.solve(seen)
    if outcome.infeasible:
        bound = Fraction(cells.stop, grid)
    else:
        bound = Fraction(outcome.bound or cells.start, grid)
    # The patterns that were cut off may lie lower, but none of them is better than the best.
    run.search.raise_bound(min(bound, run.search.objective or bound))


def _own_cell_is_empty(run: HoistRun, grid: int, cell: int, best: Fraction, seen: list[Pattern]) -> bool:
    """Search the cell of the best cycle time, as far as a better one could lie. Return whether no pattern is left."""
    most_wraps = run.line.most_wraps
    exact_grid = run.robustness.denominator
    # On the grid on which the robustness is whole, a least cycle time has its circuit's wraps as the denominator.
    next_better = farey.below(best * exact_grid, most_wraps) / exact_grid
    # The model's grid may be coarser than that. Rounding up keeps the model a relaxation, and its numbers small.
    longest = farey.at_least(next_better * grid, most_wraps)
    finer_grid = grid * longest.denominator
    model = _Model(run, finer_grid, best + 1)
    model.post(math.floor(run.robustness * finer_grid), _Cell(cell * longest.denominator, longest.numerator))
    return model.solve(seen).infeasible


def _least_cycle_time(run: HoistRun) -> None:
    """Clear the cells wholly below the best cycle time, and then its own. Cell k is from k to k + 1 on the grid."""
    grid = min(run.robustness.denominator, _FINEST_CELL)
    seen: list[Pattern] = []
    while True:
        best = Fraction(run.search.objective or run.line.longest_cycle(run.robustness) + 1)
        cell_of_bound = math.floor((run.search.bound or 0) * grid)
        cell_of_best = math.ceil(best * grid) - 1
        if cell_of_bound < cell_of_best:
            _search_lower_cells(run, grid, range(cell_of_bound, cell_of_best), best, seen)
        elif _own_cell_is_empty(run, grid, cell_of_best, best, seen):
            run.exhaust()
            return


def _next_robustness(run: HoistRun, cycle_time: Fraction) -> Fraction:
    """Return the least robustness that a pattern could have if it is better than the best."""
    if run.search.objective is None:
        return Fraction(0)
    best = -run.search.objective
    # On the grid on which the cycle time is whole, the denominator is a circuit's delays: at most one for each move.
    exact_grid = cycle_time.denominator
    return farey.above(best * exact_grid, run.line.size) / exact_grid


def _most_robustness(run: HoistRun, cycle_time: Fraction) -> None:
    """Ask for more robustness than the best pattern has, until no pattern is left."""
    seen: list[Pattern] = []
    while True:
        least = _next_robustness(run, cycle_time)
        grid = min(math.lcm(cycle_time.denominator, least.denominator), _FINEST_CELL * run.line.size)
        model = _Model(run, grid, cycle_time)
        gain = model.model.new_int_var(0, math.ceil(cycle_time), "")
        cell = _Cell(math.floor(cycle_time * grid), math.ceil(cycle_time * grid))
        model.post(math.floor(least * grid) + grid * gain, cell)
        model.model.maximize(gain)
        if model.solve(seen).infeasible:
            run.exhaust()
            return


def solve(run: HoistRun) -> None:
    run.require_least_slack("cp")
    if run.cycle_time is None:
        _least_cycle_time(run)
    else:
        _most_robustness(run, run.cycle_time)
