"""Hanen's MILP, (18) to (24) of Hamaz et al. (2022); where machines are a choice, (6) of Quinton et al. (2020).

Times are measured in units of the longest operation, so that τ is at most 1, as (6e) assumes.
"""

from collections.abc import Sequence
from fractions import Fraction

from cpmodels.backends import milp
from cpmodels.core import farey
from cpmodels.cyclic.models.shifts import ShiftBounds, rivals, span
from cpmodels.cyclic.network import Pattern
from cpmodels.cyclic.run import CyclicRun
from cpmodels.shops.models.milp_assignment import MilpAssignment
from cpmodels.shops.scaled import Lengths
from cpmodels.shops.scenarios import Scenario
from decomposition import Proposal, Request

_FINEST_SHARE = 1e-4


class Decisions:
    """Machines, shifts and the throughput τ, with nothing yet to tie them together."""

    def __init__(self, run: CyclicRun) -> None:
        run.check_model_size(4)
        milp.check_magnitude(run.shop.total_work)
        self.run, self.shop, self.unit = run, run.shop, run.longest_operation
        self.limits, self.rivals = ShiftBounds.of(run), rivals(run)
        self.arcs = run.network.precedences(span(run.network))
        self.model = milp.new_model()
        self.assignment = MilpAssignment(self.model, run.shop)  # each operation has one machine (6g, 6l)
        self.throughput = self.model.add_variable(lb=0, ub=1, name="throughput")
        self.model.maximize(self.throughput)  # which is 1 over the cycle time (18)
        self.solution: milp.Solution | None = None
        self.shifts: dict[tuple[int, int], milp.Variable] = {}
        for pair in self.rivals:  # each shift is a whole number within Hanen's bounds (22, 23)
            run.deadline.check()
            low, high = self.limits.range(*pair)
            self.shifts[pair] = self.model.add_integer_variable(
                lb=low, ub=high, name=f"shift[{','.join(run.shop.named(pair))}]"
            )

    @property
    def has_tiny_operations(self) -> bool:
        """Whether a circuit of height 0 could be so short that a solver's tolerance hides it."""
        shortest = min(mode.duration for modes in self.shop.modes for mode in modes)
        return shortest <= _FINEST_SHARE * self.shop.total_work

    def shift(self, a: int, b: int) -> milp.Expression:
        """The two shifts of a pair add up to 1 (21)."""
        return self.shifts[a, b] if a < b else 1 - self.shifts[b, a]

    def big_m(self, a: int, b: int) -> int:
        """How far a pair's row can fail. The paper's P1 is too small where times are small beside the WIP."""
        low, high = self.limits.range(a, b)
        return high - low + 1

    def add_starts(self, lengths: Sequence[Sequence[milp.Expression]]) -> None:
        """Start times in periods. `lengths` are in periods too, by operation and mode, and 0 for a mode not used."""
        model, uses = self.model, self.assignment.uses
        starts = [model.add_variable(lb=0, name=f"start[{name}]") for name in (*self.shop.names, "gate")]
        totals = [*map(milp.total, lengths), 0]
        for total in totals[:-1]:  # an operation fits one period (6a)
            model.add_linear_constraint(total <= 1)
        for tail, head, height in self.arcs:  # each precedence holds (19, 6b)
            model.add_linear_constraint(starts[head] + height >= starts[tail] + totals[tail])
        for (a, b), mode_pairs in self.rivals.items():  # operations on one machine keep their shift (20, 6c)
            self.run.deadline.check()
            for mode_a, mode_b in mode_pairs:
                off = self.big_m(a, b) * (2 - uses[a][mode_a] - uses[b][mode_b])
                model.add_linear_constraint(off + starts[b] + self.shift(a, b) >= starts[a] + lengths[a][mode_a])
                model.add_linear_constraint(off + starts[a] + self.shift(b, a) >= starts[b] + lengths[b][mode_b])

    def split_throughput(self, uses: list[milp.Variable]) -> list[milp.Variable]:
        """The throughput τ for the mode that is used, and 0 for the others (6d to 6f)."""
        if len(uses) == 1:
            return [self.throughput]
        rates = [self.model.add_variable(lb=0) for _ in uses]
        self.model.add_linear_constraint(milp.total(rates) == self.throughput)
        for rate, binary in zip(rates, uses):
            self.model.add_linear_constraint(rate <= binary)
        return rates

    def limit_loads(self, rates: Sequence[Sequence[milp.Variable]], lengths: Lengths) -> None:
        """Each machine's work fits one period. The paper has no such row, and so has a far weaker bound."""
        for pairs in self.shop.candidates:
            load = (rates[operation][mode] * (lengths[operation][mode] / self.unit) for operation, mode in pairs)
            self.model.add_linear_constraint(milp.total(load) <= 1)

    def forbid_deadlock(self) -> None:
        """Operations of zero length could wait for each other in a circuit of height 0; equal lengths cannot."""
        self.add_starts([[uses / self.shop.size for uses in modes] for modes in self.assignment.uses])

    def plan(self, value: milp.Solution) -> Pattern:
        modes, arcs = self.assignment.modes(value), []
        for (a, b), mode_pairs in self.rivals.items():
            if (modes[a], modes[b]) in mode_pairs:
                shift = round(value(self.shifts[a, b]))
                arcs += [(a, b, shift), (b, a, 1 - shift)]
        return self.run.network.pattern(modes, arcs)

    def solve(self, request: Request[Pattern]) -> Proposal[Pattern]:
        """The best plan gives a cut-off but no hint: from a hint, HiGHS has "proved" a wrong optimum of this model."""
        run = self.run
        if request.objective is not None:
            slowest = run.just_below(request.objective) if request.stop_early else request.objective
            if slowest < max(Fraction(self.unit), Fraction(request.bound or 0)):
                return Proposal(None, exhausted=True)
            self.throughput.lower_bound = float(Fraction(self.unit) / slowest)
        if request.bound:
            self.throughput.upper_bound = min(1, float(Fraction(self.unit) / request.bound))
        steps = float(run.upper**2 * run.denominators / self.unit)  # near cycle times have far nearer throughputs
        outcome = milp.solve(self.model, request.deadline, run.settings, first_solution=request.stop_early, steps=steps)
        self.solution = outcome.solution
        bound = farey.at_least(self.unit / outcome.bound, run.denominators) if outcome.bound else None
        return Proposal(self.plan(outcome.solution) if outcome.solution else None, bound, outcome.infeasible)


class MilpModel(Decisions):
    """With start times for each scenario that is added, under the same shifts (44, 45)."""

    def __init__(self, run: CyclicRun, *, load_rows: bool = False) -> None:
        super().__init__(run)
        self._has_load_rows = load_rows
        self._rates = [self.split_throughput(uses) for uses in self.assignment.uses]
        if self.has_tiny_operations:
            self.forbid_deadlock()

    def add(self, scenario: Scenario) -> None:
        by_operation = zip(self._rates, scenario.lengths(self.shop))
        self.add_starts([[rate * (time / self.unit) for rate, time in zip(*pair)] for pair in by_operation])
        if self._has_load_rows:
            self.limit_loads(self._rates, scenario.lengths(self.shop))
