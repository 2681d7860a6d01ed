"""The Benders decomposition and the q-Flex heuristic of Quinton, Hamaz and Houssin (2020)."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import NamedTuple

from cpmodels.backends import milp
from cpmodels.core.options import Benders, QFlex
from cpmodels.cyclic import bounds
from cpmodels.cyclic.models.milp import Decisions, MilpModel
from cpmodels.cyclic.network import Pattern
from cpmodels.cyclic.run import CyclicRun
from cpmodels.shops.models.milp_assignment import MilpAssignment
from cpmodels.shops.scaled import ScaledShop
from cpmodels.shops.scenarios import Scenario
from decomposition import Deadline, Request, Separation, benders
from instances.errors import InputError

_LARGEST_DUAL = 1e3
_SMALLEST_FACTOR = 1e-6  # anything less is the noise of the linear programs
_DECIMALS = 9  # of a cut's numbers
_OPTIMALITY_TOLERANCE = 1e-8


class _Cut(NamedTuple):
    """A limit on the throughput: τ ≤ constant + Σ factor × variable, over the master's variables by number (7c)."""

    constant: float
    factors: tuple[tuple[int, float], ...]

    def in_words(self, shop: ScaledShop) -> tuple[str, ...]:
        """Return the terms, with the master's variables by number."""
        terms = (f"{factor:+.6g} x{number}" for number, factor in self.factors)
        return (f"throughput <= {self.constant:.6g}", *terms)

    def at(self, point: Mapping[int, float]) -> float:
        """Return the limit for these values of the master's variables."""
        return self.constant + sum(factor * point[number] for number, factor in self.factors)


class _Row(NamedTuple):
    """A row of the subproblem: `left`, over its own columns, is at most `right`, over the master's variables."""

    left: Mapping[Hashable, float]
    right: milp.Expression


class _Dual(NamedTuple):
    """The dual variable of a row, and the row's right side: a constant, and factors of the master's variables."""

    variable: milp.Variable
    constant: float
    factors: dict[int, float]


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
        if self.has_tiny_operations:
            self.forbid_deadlock()  # (8) would not notice a circuit of such short operations
            return
        least_throughput = 1 / max(1, sum(map(max, lengths)))
        in_periods = []
        for uses, by_mode in zip(self.assignment.uses, lengths):
            in_periods.append([is_used * length * least_throughput for is_used, length in zip(uses, by_mode)])
        self.add_starts(in_periods)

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
    """Yield the rows that limit the throughput, given the master's machines and shifts (9).

    The columns are "throughput", ("start", operation), and ("rate", operation, mode): the throughput in that mode.
    """
    lengths = [[length / master.unit for length in by_mode] for by_mode in Scenario().lengths(master.shop)]

    def overlap(tail: int, head: int, tails_modes: Iterable[int]) -> dict[Hashable, float]:
        """Return by how many periods the tail ends after the head starts."""
        left: dict[Hashable, float] = {("rate", tail, mode): lengths[tail][mode] for mode in tails_modes}
        if tail != head:
            left["start", tail] = 1
            left["start", head] = -1
        return left

    for operation, (uses, by_mode) in enumerate(zip(master.assignment.uses, lengths)):
        # An operation fits one period (9a).
        yield _Row({"throughput": 1}, milp.total(is_used / max(length, 1) for is_used, length in zip(uses, by_mode)))
        rates = [("rate", operation, mode) for mode in range(len(uses))]
        for sign in (1, -1):  # its modes share the throughput (9d)
            left: dict[Hashable, float] = {"throughput": -sign}
            left.update(dict.fromkeys(rates, sign))
            yield _Row(left, 0)
        for rate, is_used in zip(rates, uses):  # and only the chosen one has any (9e)
            yield _Row({rate: 1}, is_used)
    for tail, head, height in master.arcs:  # each precedence holds (9b)
        mode_count = 0 if tail == master.run.network.gate else len(lengths[tail])
        yield _Row(overlap(tail, head, range(mode_count)), height)
    for (one, other), mode_pairs in master.disjunctions.items():  # those on one machine keep their shift (9c)
        for one_mode, other_mode in mode_pairs:
            leeway = master.unless_together((one, other), (one_mode, other_mode))
            yield _Row(overlap(one, other, [one_mode]), leeway + master.shift(one, other))
            yield _Row(overlap(other, one, [other_mode]), leeway + master.shift(other, one))


class _DualSubproblem:
    """The dual of (9), whose solution is a cut (10); and among its optima the one that cuts deepest (11).

    It is derived from (9) here, since the printed one omits the duals of (9d) and (9e).
    """

    def __init__(self, master: _Master, pareto_cuts: bool) -> None:
        self._master = master
        self._pareto_cuts = pareto_cuts
        self._model = milp.new_model()
        self._duals: list[_Dual] = []
        self._core_point: dict[int, float] = defaultdict(float)
        columns: dict[Hashable, list[milp.Expression]] = defaultdict(list)
        for row in _primal_rows(master):
            master.run.deadline.check()
            variable = self._model.add_variable(lb=0, ub=_LARGEST_DUAL)  # the core point need not bound (11)
            constant, factors = milp.coefficients(row.right)
            self._duals.append(_Dual(variable, constant, factors))
            for column, factor in row.left.items():
                columns[column].append(factor * variable)
        for column, terms in columns.items():
            in_objective = 1 if column == "throughput" else 0
            self._model.add_linear_constraint(milp.total(terms) >= in_objective)

    def _objective(self, point: Mapping[int, float]) -> milp.Expression:
        """Return the dual's objective for these values of the master's variables."""
        terms = []
        for dual in self._duals:
            right_side = dual.constant + sum(factor * point[number] for number, factor in dual.factors.items())
            terms.append(right_side * dual.variable)
        return milp.total(terms)

    def _cut(self, value: milp.Solution) -> _Cut:
        """Return the rows' right sides, added up with their dual values as weights."""
        constant = 0.0
        factors: dict[int, float] = defaultdict(float)
        for dual in self._duals:
            weight = value(dual.variable)
            constant += weight * dual.constant
            for number, factor in dual.factors.items():
                factors[number] += weight * factor
        rounded = [(number, round(factor, _DECIMALS)) for number, factor in factors.items()]
        return _Cut(round(constant, _DECIMALS), tuple((number, factor) for number, factor in rounded if factor))

    def _pareto_cut(self, cut: _Cut, point: Mapping[int, float], deadline: Deadline) -> _Cut:
        """Return a cut that is as deep as this one at the point, and the deepest such at the core point (11)."""
        for number, value in point.items():
            self._core_point[number] = (self._core_point[number] + value) / 2
        model = self._model
        still_optimal = model.add_linear_constraint(self._objective(point) <= cut.at(point) + _OPTIMALITY_TOLERANCE)
        model.minimize(self._objective(self._core_point))
        solution = milp.solve(model, deadline, self._master.run.settings).solution
        model.delete_linear_constraint(still_optimal)
        return self._cut(solution) if solution else cut

    def solve(self, plan: Pattern, deadline: Deadline) -> Separation[_Cut] | None:
        master = self._master
        assert master.solution
        point = {variable.id: round(master.solution(variable)) for variable in master.model.variables()}
        self._model.minimize(self._objective(point))
        outcome = milp.solve(self._model, deadline, master.run.settings)
        if not outcome.finished or outcome.solution is None:
            return None
        cut = self._cut(outcome.solution)
        if self._pareto_cuts:
            cut = self._pareto_cut(cut, point, deadline)
        return Separation(None, (master.well_scaled(cut),))


def solve_benders(run: CyclicRun, options: Benders) -> None:
    """Run algorithm 4.2. A plan's cycle time comes from the evaluator, exactly, rather than from the LP."""
    _require_nominal(run, "benders")
    master = _Master(run, load_rows=options.load_rows)
    benders(master, _DualSubproblem(master, options.pareto_cuts), run.search)


def _kept_modes(run: CyclicRun, count: int) -> list[list[int]] | None:
    """Return `count` modes for each operation, or all that it has, such that the loads are level (12)."""
    modes = run.shop.modes
    model = milp.new_model()
    assignment = MilpAssignment(model, run.shop, count)
    largest_load = model.add_integer_variable(lb=0)
    for candidates in run.shop.candidates:
        load = (assignment.uses[operation][mode] * modes[operation][mode].duration for operation, mode in candidates)
        model.add_linear_constraint(milp.total(load) <= largest_load)
    model.minimize(largest_load)
    deadline = run.deadline.within(run.deadline.remaining / 4)
    value = milp.solve(model, deadline, run.settings).solution
    if value is None:
        return None
    return [[mode for mode, is_kept in enumerate(uses) if value(is_kept) > 0.5] for uses in assignment.uses]


def solve_qflex(run: CyclicRun, options: QFlex) -> None:
    """Solve the MILP (6) with fewer machines. Its bound holds for the whole shop only if no machine was dropped."""
    _require_nominal(run, "qflex")
    run.check_model_size(4)
    run.search.raise_bound(bounds.quick_bound(run))
    kept = _kept_modes(run, options.q)
    if kept is None:
        return
    shortest = [min(modes, key=lambda mode: choices[mode].duration) for modes, choices in zip(kept, run.shop.modes)]
    start = run.network.pattern(shortest, ())
    run.search.offer(start)

    model = MilpModel(run)
    model.add(Scenario())
    dropped = []
    for uses, modes in zip(model.assignment.uses, kept):
        dropped += [is_used for mode, is_used in enumerate(uses) if mode not in modes]
    for is_used in dropped:
        is_used.upper_bound = 0
    proposal = model.solve(Request(run.deadline, start))
    if proposal.plan:
        run.search.offer(proposal.plan)
    if proposal.bound is not None and not dropped:
        run.search.raise_bound(proposal.bound)
