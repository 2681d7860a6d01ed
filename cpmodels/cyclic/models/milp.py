"""Hanen's MILP, (18) to (24) of Hamaz et al. (2022); where machines are a choice, (6) of Quinton et al. (2020).

The *throughput* τ is 1 over the cycle time. Times are measured in units of the longest operation, so that τ is at most
1, as (6e) assumes.
"""

from collections.abc import Sequence
from fractions import Fraction

from cpmodels.backends import milp
from cpmodels.cyclic.models.shifts import Pair, ShiftBounds, disjunctions, effective_wip
from cpmodels.cyclic.network import Arc, Pattern
from cpmodels.cyclic.run import CyclicRun
from cpmodels.shops.models.milp_assignment import MilpAssignment
from cpmodels.shops.scaled import Lengths
from cpmodels.shops.scenarios import Scenario
from decomposition import Proposal, Request

_FINEST_SHARE = 1e-4  # of the total work


class Decisions:
    """Machines, shifts and the throughput, with nothing yet to tie them together."""

    def __init__(self, run: CyclicRun) -> None:
        run.check_model_size(4)
        milp.check_magnitude(run.shop.total_work)
        self.run = run
        self.shop = run.shop
        self.unit = run.longest_operation
        self._shift_bounds = ShiftBounds.of(run)
        self.disjunctions = disjunctions(run)
        self.arcs = run.network.precedences(effective_wip(run.network))
        self.model = milp.new_model()
        self.assignment = MilpAssignment(self.model, run.shop)  # each operation has one machine (6g, 6l)
        self.throughput = self.model.add_variable(lb=0, ub=1, name="throughput")
        self.model.maximize(self.throughput)  # (18)
        self.solution: milp.Solution | None = None
        self.shifts: dict[Pair, milp.Variable] = {}
        for pair in self.disjunctions:  # each shift is a whole number within Hanen's bounds (22, 23)
            run.deadline.check()
            low, high = self._shift_bounds.range(*pair)
            name = f"shift[{','.join(run.shop.named(pair))}]"
            self.shifts[pair] = self.model.add_integer_variable(lb=low, ub=high, name=name)

    @property
    def has_tiny_operations(self) -> bool:
        """Whether a circuit of height 0 could be so short that a solver's tolerance hides it."""
        shortest = min(mode.duration for modes in self.shop.modes for mode in modes)
        return shortest <= _FINEST_SHARE * self.shop.total_work

    def shift(self, tail: int, head: int) -> milp.Expression:
        """Return the shift from one operation to another. The two shifts of a pair add up to 1 (21)."""
        if tail < head:
            return self.shifts[tail, head]
        return 1 - self.shifts[head, tail]

    def unless_together(self, operations: Pair, modes: Pair) -> milp.Expression:
        """Return 0 if the operations take these modes, and else a big M by which their rows cannot fail.

        The paper's P1 is too small where times are small beside the WIP.
        """
        one, other = operations
        one_mode, other_mode = modes
        low, high = self._shift_bounds.range(one, other)
        big_m = high - low + 1
        return big_m * (2 - self.assignment.uses[one][one_mode] - self.assignment.uses[other][other_mode])

    def add_starts(self, lengths: Sequence[Sequence[milp.Expression]]) -> None:
        """Add start times in periods. `lengths` are in periods too, by operation and mode, and 0 for an unused mode."""
        add_row = self.model.add_linear_constraint
        starts = [self.model.add_variable(lb=0, name=f"start[{name}]") for name in (*self.shop.names, "gate")]
        chosen_lengths = [milp.total(by_mode) for by_mode in lengths]
        for length in chosen_lengths:  # an operation fits one period (6a)
            add_row(length <= 1)
        chosen_lengths.append(0)  # the gate
        for tail, head, height in self.arcs:  # each precedence holds (19, 6b)
            add_row(starts[head] + height >= starts[tail] + chosen_lengths[tail])
        for (one, other), mode_pairs in self.disjunctions.items():  # those on one machine keep their shift (20, 6c)
            self.run.deadline.check()
            for one_mode, other_mode in mode_pairs:
                leeway = self.unless_together((one, other), (one_mode, other_mode))
                add_row(leeway + starts[other] + self.shift(one, other) >= starts[one] + lengths[one][one_mode])
                add_row(leeway + starts[one] + self.shift(other, one) >= starts[other] + lengths[other][other_mode])

    def split_throughput(self, uses: list[milp.Variable]) -> list[milp.Variable]:
        """Return a rate for each mode of one operation: the throughput if it is used, and else 0 (6d to 6f)."""
        if len(uses) == 1:
            return [self.throughput]
        rates = [self.model.add_variable(lb=0) for _ in uses]
        self.model.add_linear_constraint(milp.total(rates) == self.throughput)
        for rate, is_used in zip(rates, uses):
            self.model.add_linear_constraint(rate <= is_used)
        return rates

    def limit_loads(self, rates: Sequence[Sequence[milp.Variable]], lengths: Lengths) -> None:
        """Let each machine's work fit one period. The paper has no such row, and so has a far weaker bound."""
        for candidates in self.shop.candidates:
            load = (rates[operation][mode] * (lengths[operation][mode] / self.unit) for operation, mode in candidates)
            self.model.add_linear_constraint(milp.total(load) <= 1)

    def forbid_deadlock(self) -> None:
        """Add starts for equal lengths. Operations of no length could wait for each other in a circuit of height 0."""
        self.add_starts([[is_used / self.shop.size for is_used in uses] for uses in self.assignment.uses])

    def plan(self, value: milp.Solution) -> Pattern:
        modes = self.assignment.modes(value)
        arcs = []
        for (one, other), mode_pairs in self.disjunctions.items():
            if (modes[one], modes[other]) in mode_pairs:
                arc = Arc(one, other, round(value(self.shifts[one, other])))
                arcs += [arc, arc.reverse()]
        return self.run.network.pattern(modes, arcs)

    def solve(self, request: Request[Pattern]) -> Proposal[Pattern]:
        """Solve with the best plan as a cut-off but no hint: from a hint, HiGHS has "proved" a wrong optimum here."""
        run = self.run
        unit = Fraction(self.unit)
        if request.objective is not None:
            slowest = run.just_below(request.objective) if request.stop_early else request.objective
            if slowest < max(unit, Fraction(request.bound or 0)):
                return Proposal(None, exhausted=True)
            self.throughput.lower_bound = float(unit / slowest)
        if request.bound:
            self.throughput.upper_bound = min(1, float(unit / request.bound))
        steps = float(run.upper**2 * run.largest_denominator / unit)  # near cycle times have far nearer throughputs
        outcome = milp.solve(
            self.model, request.deadline, run.settings, first_solution=request.stop_early, steps=steps, gap=request.gap
        )
        self.solution = outcome.solution
        bound = run.rounded_up(self.unit / outcome.bound) if outcome.bound else None
        plan = self.plan(outcome.solution) if outcome.solution else None
        return Proposal(plan, bound, outcome.infeasible)


class MilpModel(Decisions):
    """The decisions with start times for each scenario that is added, all under the same shifts (44, 45)."""

    def __init__(self, run: CyclicRun, *, load_rows: bool = False) -> None:
        super().__init__(run)
        self._has_load_rows = load_rows
        self._rates = [self.split_throughput(uses) for uses in self.assignment.uses]
        if self.has_tiny_operations:
            self.forbid_deadlock()

    def add(self, scenario: Scenario) -> None:
        lengths = scenario.lengths(self.shop)
        in_periods = []
        for rates, by_mode in zip(self._rates, lengths):
            in_periods.append([rate * (length / self.unit) for rate, length in zip(rates, by_mode)])
        self.add_starts(in_periods)
        if self._has_load_rows:
            self.limit_loads(self._rates, lengths)
