"""The Benders decomposition and the q-Flex heuristic of Quinton, Hamaz and Houssin (2020)."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from typing import NamedTuple

from cpmodels.backends import milp
from cpmodels.core.options import Benders, QFlex
from cpmodels.cyclic import bounds
from cpmodels.cyclic.models.milp import Decisions, MilpModel
from cpmodels.cyclic.network import Pattern
from cpmodels.cyclic.run import CyclicRun
from cpmodels.shops.models.milp_assignment import MilpAssignment
from cpmodels.shops.scenarios import Scenario
from decomposition import Deadline, Request, Separation, benders
from instances.errors import InputError

_LARGEST_DUAL = 1e3
_SMALLEST_FACTOR = 1e-6  # anything less is the noise of the linear programs


class _Cut(NamedTuple):
    """A limit on the throughput: τ ≤ constant + Σ factor × variable, over the master's variables by number (7c)."""

    constant: float
    factors: tuple[tuple[int, float], ...]
    scenario: Scenario = Scenario()


class _Row(NamedTuple):
    """A row of the subproblem: `left`, over its own columns, is at most `right`, over the master's variables."""

    left: Mapping[Hashable, float]
    right: milp.Expression


def _require_nominal(run: CyclicRun, method: str) -> None:
    if run.robust:
        raise InputError(f'method "{method}" takes no budget; "auto" or "ccg-cp-dp" would do')


class _Master(Decisions):
    """Chooses machines and shifts for the most throughput (7), among those that can run at some slow pace (8)."""

    def __init__(self, run: CyclicRun, *, load_rows: bool) -> None:
        super().__init__(run)
        lengths = Scenario().lengths(run.shop)
        if load_rows:
            self.limit_loads([self.split_throughput(uses) for uses in self.assignment.uses], lengths)
        least_throughput = 1 / max(1, sum(map(max, lengths)))
        if self.has_tiny_operations:
            self.forbid_deadlock()  # (8) would not notice a circuit of such short operations
        else:
            by_operation = zip(self.assignment.uses, lengths)
            self.add_starts([[uses * time * least_throughput for uses, time in zip(*pair)] for pair in by_operation])

    def well_scaled(self, cut: _Cut) -> _Cut:
        """Return the cut without its tiny and its huge factors. It allows all that it allowed before.

        A Pareto cut has factors from 10⁻⁹ to 10³, which is more than a solver can tell apart in one row.
        """
        variables = {number: self.model.get_variable(number) for number, _ in cut.factors}
        lowest = cut.constant
        for number, factor in cut.factors:
            lowest += min(factor * variables[number].lower_bound, factor * variables[number].upper_bound)
        # Each variable is a whole number, and no throughput exceeds 1. So one step never needs to add more than this.
        largest_factor = max(0.0, 1 - lowest)
        constant = lowest
        factors = []
        for number, factor in cut.factors:
            variable = variables[number]
            size = min(abs(factor), largest_factor)
            if size < _SMALLEST_FACTOR:
                constant += size * (variable.upper_bound - variable.lower_bound)
            elif factor > 0:
                constant -= size * variable.lower_bound
                factors.append((number, size))
            else:
                constant += size * variable.upper_bound
                factors.append((number, -size))
        return _Cut(constant, tuple(factors))

    def add(self, cut: _Cut) -> None:
        terms = (factor * self.model.get_variable(number) for number, factor in cut.factors)
        self.model.add_linear_constraint(self.throughput <= cut.constant + milp.total(terms))


def _primal_rows(master: _Master) -> Iterator[_Row]:
    """The most throughput that the master's machines and shifts allow (9).

    Columns are the throughput "τ", the starts ("u", operation), and the throughput in each mode ("y", operation, mode).
    """
    uses = master.assignment.uses
    lengths = [[time / master.unit for time in times] for times in Scenario().lengths(master.shop)]

    def wait(tail: int, head: int, modes: range | list[int]) -> dict[Hashable, float]:
        left: dict[Hashable, float] = {("y", tail, mode): lengths[tail][mode] for mode in modes}
        return left if tail == head else left | {("u", tail): 1, ("u", head): -1}

    for o, times in enumerate(lengths):
        # An operation fits one period (9a).
        yield _Row({"τ": 1}, milp.total(binary / max(time, 1) for binary, time in zip(uses[o], times)))
        for sign in (1, -1):  # its modes share the throughput (9d)
            yield _Row({"τ": -sign, **{("y", o, mode): sign for mode in range(len(times))}}, 0)
        for mode, binary in enumerate(uses[o]):  # and only the chosen one has any (9e)
            yield _Row({("y", o, mode): 1}, binary)
    for tail, head, height in master.arcs:  # each precedence holds (9b)
        yield _Row(wait(tail, head, range(len(lengths[tail])) if tail < len(lengths) else []), height)
    for (a, b), mode_pairs in master.rivals.items():  # operations on one machine keep their shift (9c)
        for mode_a, mode_b in mode_pairs:
            off = master.big_m(a, b) * (2 - uses[a][mode_a] - uses[b][mode_b])
            yield _Row(wait(a, b, [mode_a]), off + master.shift(a, b))
            yield _Row(wait(b, a, [mode_b]), off + master.shift(b, a))


class _DualSubproblem:
    """The dual of (9), whose solution is a cut (10); and among its optima the one that cuts deepest (11).

    It is derived from (9) here, since the printed one omits the duals of (9d) and (9e).
    """

    def __init__(self, master: _Master, pareto_cuts: bool) -> None:
        self._master, self._pareto_cuts = master, pareto_cuts
        self._model = milp.new_model()
        self._rights: list[tuple[milp.Variable, float, dict[int, float]]] = []
        self._core: dict[int, float] = defaultdict(float)
        columns: dict[Hashable, list[milp.Expression]] = defaultdict(list)
        for left, right in _primal_rows(master):
            master.run.deadline.check()
            dual = self._model.add_variable(lb=0, ub=_LARGEST_DUAL)  # the core point need not bound (11)
            self._rights.append((dual, *milp.coefficients(right)))
            for column, factor in left.items():
                columns[column].append(factor * dual)
        for column, terms in columns.items():
            self._model.add_linear_constraint(milp.total(terms) >= (column == "τ"))

    def _objective(self, point: Mapping[int, float]) -> milp.Expression:
        return milp.total(
            (constant + sum(factor * point[number] for number, factor in factors.items())) * dual
            for dual, constant, factors in self._rights
        )

    def _cut(self, duals: milp.Solution) -> _Cut:
        total, merged = 0.0, defaultdict[int, float](float)
        for dual, constant, factors in self._rights:
            total += duals(dual) * constant
            for number, factor in factors.items():
                merged[number] += duals(dual) * factor
        return _Cut(round(total, 9), tuple((number, round(f, 9)) for number, f in merged.items() if round(f, 9)))

    def solve(self, plan: Pattern, deadline: Deadline) -> Separation[_Cut] | None:
        master, model = self._master, self._model
        assert master.solution
        point = {variable.id: round(master.solution(variable)) for variable in master.model.variables()}
        model.minimize(self._objective(point))
        outcome = milp.solve(model, deadline, master.run.settings)
        if not outcome.finished or (duals := outcome.solution) is None:
            return None
        if self._pareto_cuts:
            self._core.update({number: (self._core[number] + value) / 2 for number, value in point.items()})
            cut = self._cut(duals)
            optimum = cut.constant + sum(factor * point[number] for number, factor in cut.factors)
            # Only the optima of the first problem count (11a).
            still_optimal = model.add_linear_constraint(self._objective(point) <= optimum + 1e-8)
            model.minimize(self._objective(self._core))
            duals = milp.solve(model, deadline, master.run.settings).solution or duals
            model.delete_linear_constraint(still_optimal)
        return Separation(None, (master.well_scaled(self._cut(duals)),))


def solve_benders(run: CyclicRun, options: Benders) -> None:
    """Algorithm 4.2. A plan's cycle time comes from the evaluator, exactly, rather than from the LP."""
    _require_nominal(run, "benders")
    master = _Master(run, load_rows=options.load_rows)
    benders(master, _DualSubproblem(master, options.pareto_cuts), run.search)


def _kept_modes(run: CyclicRun, q: int) -> list[list[int]] | None:
    """Keep q machines for each operation, or all that it has, so that the loads are level (12)."""
    model = milp.new_model()
    assignment, largest = MilpAssignment(model, run.shop, q), model.add_integer_variable(lb=0)
    for pairs in run.shop.candidates:
        load = milp.total(assignment.uses[o][mode] * run.shop.modes[o][mode].duration for o, mode in pairs)
        model.add_linear_constraint(load <= largest)
    model.minimize(largest)
    value = milp.solve(model, run.deadline.within(run.deadline.remaining / 4), run.settings).solution
    if value is None:
        return None
    return [[mode for mode, binary in enumerate(uses) if value(binary) > 0.5] for uses in assignment.uses]


def solve_qflex(run: CyclicRun, options: QFlex) -> None:
    """The MILP (6) on the shop with fewer machines. Its bound holds for the whole only if no machine was dropped."""
    _require_nominal(run, "qflex")
    run.check_model_size(4)
    run.search.raise_bound(bounds.quick_bound(run))
    if (kept := _kept_modes(run, options.q)) is None:
        return
    shortest = [min(modes, key=lambda mode: choices[mode].duration) for modes, choices in zip(kept, run.shop.modes)]
    run.search.offer(start := run.network.pattern(shortest, ()))
    model = MilpModel(run)
    model.add(Scenario())
    dropped = [
        b for uses, modes in zip(model.assignment.uses, kept) for mode, b in enumerate(uses) if mode not in modes
    ]
    for binary in dropped:
        binary.upper_bound = 0
    proposal = model.solve(Request(run.deadline, start))
    if proposal.plan:
        run.search.offer(proposal.plan)
    if proposal.bound is not None and not dropped:
        run.search.raise_bound(proposal.bound)
