"""Che's MILP: one binary for the order of each pair of moves, with big-M rows. These are the paper's (11) to (24).

Its answer is an order, which is then timed exactly. Where tolerances, or travel that breaks the triangle inequality,
leave a gap to the solver's bound, that order is cut off and the model is solved again.
"""

import math
import warnings
from fractions import Fraction
from itertools import pairwise, permutations

from cpmodels.backends import milp
from cpmodels.core import farey
from cpmodels.core.run import Exportable
from cpmodels.hoist.models.patterns import PatternVariables
from cpmodels.hoist.orders import Choices, choices_behind
from cpmodels.hoist.run import HoistRun
from cpmodels.hoist.scaled import Pattern


class _Model:
    def __init__(self, run: HoistRun) -> None:
        self._run, self._line, self._model = run, run.line, milp.new_model()
        model, moves = self._model, range(run.line.size)
        horizon = run.cycle_time or run.search.objective or run.line.longest_cycle(run.robustness)
        milp.check_magnitude(horizon)
        self._horizon = float(horizon)
        self._cycle_time = model.add_variable(
            lb=self._horizon if run.cycle_time else 0, ub=self._horizon, name="cycle_time"
        )
        self._starts = [
            model.add_variable(lb=0, ub=self._horizon * bool(move), name=f"start[{move}]") for move in moves
        ]
        self._loaded, self._empty = (
            [model.add_variable(lb=0, name=f"{kind}_slack[{move}]") for move in moves] for kind in ("loaded", "empty")
        )
        self._pattern = PatternVariables(
            run.line, lambda name: model.add_binary_variable(name=name), model.add_linear_constraint
        )
        self._keep_windows()
        self._keep_moves_apart()
        robustness = self._measure()
        if run.cycle_time is None:  # the least cycle time that is robust enough (43)
            model.add_linear_constraint(robustness >= float(run.robustness))
            model.minimize(self._cycle_time)
        else:
            model.minimize(-robustness)

    def _unless(self, choices: Choices) -> milp.Expression:
        """0 if all the choices are made, and at least 1 if not."""
        return milp.total(1 - variable if value else variable for variable, value in self._pattern.literals(choices))

    def _keep_windows(self) -> None:
        """Each soak keeps its window, with slack to spare, however often it spans the cycle's end (11 to 16)."""
        line = self._line
        for step, wraps, choices in self._pattern.cases():
            filler = line.filler(step)
            time = self._starts[step] - self._starts[filler] + wraps * self._cycle_time
            leeway = line.capacity[step] * self._horizon * self._unless(choices)  # no two cases differ by more
            self._model.add_linear_constraint(time >= line.least[step] + self._loaded[filler] - leeway)
            if (most := line.most[step]) is not None:
                self._model.add_linear_constraint(time <= most + leeway)

    def _keep_moves_apart(self) -> None:
        """The hoist reaches each move in time, and is back for move 0 when the cycle ends (18 to 21).

        Where b comes first, the hoist still reaches it one cycle later, so the same big-M will do.
        """
        for a, b in permutations(range(self._line.size), 2):
            self._run.deadline.check()
            ready = self._starts[a] + self._line.nearest[a][b] + self._empty[a]
            due = self._starts[b] + self._horizon * self._unless(Choices({(a, b)}, {})) if b else self._cycle_time
            self._model.add_linear_constraint(ready <= due)

    def _measure(self) -> milp.Expression:
        """A loaded slack is at most the empty one after it (22). Robustness is the least (23), or the sum of all."""
        for loaded, empty in zip(self._loaded, self._empty):
            self._model.add_linear_constraint(loaded <= empty)
        if self._run.sums:
            return milp.total([*self._loaded, *self._empty])
        robustness = self._model.add_variable(lb=0)
        for loaded in self._loaded:
            self._model.add_linear_constraint(robustness <= loaded)
        return robustness

    def cut_off(self, pattern: Pattern) -> None:
        if self._run.sums:
            choices = Choices(set(pairwise(pattern.order)), dict(enumerate(pattern.laps)))
        else:
            choices = choices_behind(self._line, pattern, self._run.ray)
        self._model.add_linear_constraint(self._unless(choices) >= 1)

    def solve(self) -> tuple[Pattern | None, milp.Outcome]:
        outcome = milp.solve(self._model, self._run.deadline, self._run.settings)
        return None if outcome.solution is None else self._pattern.read(outcome.solution), outcome


def _rounded(run: HoistRun, bound: Fraction) -> Fraction:
    """Up to the next value that an optimum could have, by the wraps or delays that a circuit can have."""
    unit, wraps = (run.cycle_time or run.robustness).denominator, run.line.most_wraps
    if run.sums and run.cycle_time:
        return Fraction(math.ceil(bound * unit), unit)  # the slacks of one order are those of a network flow
    return farey.at_least(bound * unit, run.line.size * wraps + 1 if run.sums else wraps) / unit


def to_export(run: HoistRun) -> Exportable:
    if run.line.nearest != run.line.direct:
        warnings.warn("this line's travel breaks the triangle inequality, so the model is a relaxation", stacklevel=2)
    return Exportable(_Model(run)._model, is_milp=True, factor=Fraction(-1 if run.cycle_time else 1, run.scale))


def solve(run: HoistRun) -> None:
    model, search = _Model(run), run.search
    while not search.done:
        pattern, outcome = model.solve()
        if outcome.infeasible:
            run.exhaust()
        if pattern:
            search.offer(pattern)
        if outcome.bound is not None:
            bound = _rounded(run, outcome.bound)
            search.raise_bound(bound if search.objective is None else min(bound, search.objective))
        if not pattern:
            break
        model.cut_off(pattern)
