"""Che's MILP: one binary for the order of each pair of moves, with big-M rows. These are the paper's (11) to (24).

Its answer is an order, which is then timed exactly. Where tolerances, or travel that breaks the triangle inequality,
leave a gap to the solver's bound, that order is cut off and the model is solved again.
"""

import math
import warnings
from fractions import Fraction
from itertools import combinations, pairwise, permutations

from cpmodels.backends import milp
from cpmodels.core import farey
from cpmodels.core.run import Exportable
from cpmodels.hoist import orders
from cpmodels.hoist.run import HoistRun
from cpmodels.hoist.scaled import Order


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
        # The cycle begins with move 0 (17), and each other pair of moves has an order (24).
        self._starts = [
            model.add_variable(lb=0, ub=self._horizon * bool(move), name=f"start[{move}]") for move in moves
        ]
        self._loaded, self._empty = (
            [model.add_variable(lb=0, name=f"{kind}_slack[{move}]") for move in moves] for kind in ("loaded", "empty")
        )
        self._binaries = {
            (a, b): model.add_binary_variable(name=f"before[{a},{b}]") for a, b in combinations(moves[1:], 2)
        }
        self._keep_windows()
        self._keep_moves_apart()
        robustness = self._measure()
        if run.cycle_time is None:  # the least cycle time that is robust enough (43)
            model.add_linear_constraint(robustness >= float(run.robustness))
            model.minimize(self._cycle_time)
        else:
            model.minimize(-robustness)

    def _unless(self, a: int, b: int) -> milp.Expression:
        """0 if move a comes before b, and 1 if not."""
        return 0 if a == 0 else 1 - self._binaries[a, b] if a < b else self._binaries[b, a]

    def _keep_windows(self) -> None:
        """Each soak keeps its window, with slack to spare, whether or not it spans the cycle's end (11 to 16)."""
        for tank in range(1, self._line.size):
            apart, least, most = (
                self._starts[tank] - self._starts[tank - 1],
                self._line.least[tank],
                self._line.most[tank],
            )
            cases = [(apart, self._unless(tank - 1, tank))]
            if tank > 1:
                cases.append((apart + self._cycle_time, self._unless(tank, tank - 1)))
            for time, off in cases:  # the two cases differ by one cycle time, so that is a tight big-M
                self._model.add_linear_constraint(time >= least + self._loaded[tank - 1] - self._horizon * off)
                if most is not None:
                    self._model.add_linear_constraint(time <= most + self._horizon * off)

    def _keep_moves_apart(self) -> None:
        """The hoist reaches each move in time, and is back for move 0 when the cycle ends (18 to 21).

        Where b comes first, the hoist still reaches it one cycle later, so the same big-M will do.
        """
        for a, b in permutations(range(self._line.size), 2):
            self._run.deadline.check()
            ready = self._starts[a] + self._line.nearest[a][b] + self._empty[a]
            due = self._starts[b] + self._horizon * self._unless(a, b) if b else self._cycle_time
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

    def cut_off(self, order: Order) -> None:
        pairs = set(pairwise(order[1:]))
        if not self._run.sums:
            circuits = orders.time_order(self._line, order, self._run.ray).circuits
            pairs = orders.precedences_behind(self._line, order, circuits)
        self._model.add_linear_constraint(milp.total(self._unless(a, b) for a, b in pairs) >= 1)

    def solve(self) -> tuple[Order | None, milp.Outcome]:
        outcome = milp.solve(self._model, self._run.deadline, self._run.settings)
        if (value := outcome.solution) is None:
            return None, outcome
        return tuple(sorted(range(self._line.size), key=lambda move: value(self._starts[move]))), outcome


def _rounded(run: HoistRun, bound: Fraction) -> Fraction:
    """Up to the next value that an optimum could have: a circuit has at most one wrap or delay for each move."""
    unit, size = (run.cycle_time or run.robustness).denominator, run.line.size
    if run.sums and run.cycle_time:
        return Fraction(math.ceil(bound * unit), unit)  # the slacks of one order are those of a network flow
    return farey.at_least(bound * unit, size * size + 1 if run.sums else size) / unit


def to_export(run: HoistRun) -> Exportable:
    if run.line.nearest != run.line.direct:
        warnings.warn("this line's travel breaks the triangle inequality, so the model is a relaxation", stacklevel=2)
    return Exportable(_Model(run)._model, is_milp=True, factor=Fraction(-1 if run.cycle_time else 1, run.scale))


def solve(run: HoistRun) -> None:
    model, search = _Model(run), run.search
    while not search.done:
        order, outcome = model.solve()
        if outcome.infeasible:
            run.exhaust()
        if order:
            search.offer(order)
        if outcome.bound is not None:
            bound = _rounded(run, outcome.bound)
            search.raise_bound(bound if search.objective is None else min(bound, search.objective))
        if not order:
            break
        model.cut_off(order)
