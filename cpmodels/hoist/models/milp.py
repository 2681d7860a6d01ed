"""Che's MILP: one binary for the order of each pair of moves, with big-M rows. These are the paper's (11) to (24).

Its answer is an order, which is then timed exactly. Where tolerances, or travel that breaks the triangle inequality,
leave a gap to the solver's bound, that order is cut off and the model is solved again.
"""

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
    """The starts, the slacks and the pattern, with the run's goal as the objective."""

    def __init__(self, run: HoistRun) -> None:
        self._run = run
        self._line = run.line
        horizon = run.cycle_time or run.search.objective or run.line.longest_cycle(run.robustness)
        milp.check_magnitude(horizon)
        self._horizon = float(horizon)

        model = milp.new_model()
        self.model = model
        moves = range(run.line.size)
        shortest = self._horizon if run.cycle_time else 0
        self._cycle_time = model.add_variable(lb=shortest, ub=self._horizon, name="cycle_time")
        self._starts = []
        for move in moves:
            latest = 0 if move == 0 else self._horizon
            self._starts.append(model.add_variable(lb=0, ub=latest, name=f"start[{move}]"))
        self._loaded_slacks = [model.add_variable(lb=0, name=f"loaded_slack[{move}]") for move in moves]
        self._empty_slacks = [model.add_variable(lb=0, name=f"empty_slack[{move}]") for move in moves]
        self.pattern = PatternVariables(
            run.line, lambda name: model.add_binary_variable(name=name), model.add_linear_constraint
        )

        self._keep_windows()
        self._keep_moves_apart()
        robustness = self._robustness()
        if run.cycle_time is None:  # the least cycle time that is robust enough (43)
            model.add_linear_constraint(robustness >= float(run.robustness))
            model.minimize(self._cycle_time)
        else:
            model.minimize(-robustness)

    def _unless(self, choices: Choices) -> milp.Expression:
        """Return 0 if all the choices are made, and at least 1 if not."""
        return milp.total(1 - variable if value else variable for variable, value in self.pattern.literals(choices))

    def _keep_windows(self) -> None:
        """Let each soak keep its window, with slack to spare, however often it spans the cycle's end (11 to 16)."""
        line = self._line
        for step, wraps, choices in self.pattern.cases():
            filler = line.filler(step)
            time = self._starts[step] - self._starts[filler] + wraps * self._cycle_time
            leeway = line.capacity[step] * self._horizon * self._unless(choices)  # no two cases differ by more
            self.model.add_linear_constraint(time >= line.least[step] + self._loaded_slacks[filler] - leeway)
            most = line.most[step]
            if most is not None:
                self.model.add_linear_constraint(time <= most + leeway)

    def _keep_moves_apart(self) -> None:
        """Let the hoist reach each move in time, and be back for move 0 when the cycle ends (18 to 21).

        If two moves are in the other order, the hoist still gets there one cycle later. So the horizon is a big M.
        """
        for earlier, later in permutations(range(self._line.size), 2):
            self._run.deadline.check()
            arrival = self._starts[earlier] + self._line.nearest[earlier][later] + self._empty_slacks[earlier]
            if later == 0:
                self.model.add_linear_constraint(arrival <= self._cycle_time)
            else:
                leeway = self._horizon * self._unless(Choices({(earlier, later)}, {}))
                self.model.add_linear_constraint(arrival <= self._starts[later] + leeway)

    def _robustness(self) -> milp.Expression:
        """Return the least slack (23), or the sum of all. A loaded slack is at most the empty one after it (22)."""
        for loaded, empty in zip(self._loaded_slacks, self._empty_slacks):
            self.model.add_linear_constraint(loaded <= empty)
        if self._run.sums_slacks:
            return milp.total([*self._loaded_slacks, *self._empty_slacks])
        least = self.model.add_variable(lb=0)
        for loaded in self._loaded_slacks:
            self.model.add_linear_constraint(least <= loaded)
        return least

    def cut_off(self, pattern: Pattern) -> None:
        """Forbid the pattern, and with it others that are known to be no better."""
        if self._run.sums_slacks:
            choices = Choices(set(pairwise(pattern.order)), dict(enumerate(pattern.laps)))
        else:
            choices = choices_behind(self._line, pattern, self._run.ray)
        self.model.add_linear_constraint(self._unless(choices) >= 1)


def _rounded_up(run: HoistRun, bound: Fraction) -> Fraction:
    """Return the next value that an optimum could have, by the wraps or delays that a circuit can have."""
    grid = (run.cycle_time or run.robustness).denominator  # on which what was asked for is whole
    if not run.sums_slacks:
        largest_denominator = run.line.most_wraps
    elif run.cycle_time:
        largest_denominator = 1  # the slacks of one order are those of a network flow
    else:
        largest_denominator = run.line.size * run.line.most_wraps + 1
    return farey.at_least(bound * grid, largest_denominator) / grid


def to_export(run: HoistRun) -> Exportable:
    if run.line.nearest != run.line.direct:
        warnings.warn("this line's travel breaks the triangle inequality, so the model is a relaxation", stacklevel=2)
    sign = -1 if run.cycle_time else 1
    return Exportable(_Model(run).model, is_milp=True, factor=Fraction(sign, run.scale))


def solve(run: HoistRun) -> None:
    model = _Model(run)
    search = run.search
    while not search.done:
        outcome = milp.solve(model.model, run.deadline, run.settings)
        if outcome.infeasible:
            run.exhaust()
        pattern = model.pattern.read(outcome.solution) if outcome.solution else None
        if pattern:
            search.offer(pattern)
        if outcome.bound is not None:
            bound = _rounded_up(run, outcome.bound)
            if search.objective is not None:  # the bound says nothing of the patterns that were cut off
                bound = min(bound, Fraction(search.objective))
            search.raise_bound(bound)
        if not pattern:
            return
        model.cut_off(pattern)
