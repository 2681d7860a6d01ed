"""The separation MILP of Hamaz et al. (2022), and their row generation."""

from fractions import Fraction
from typing import NamedTuple

import attrs

from cpmodels.backends import milp
from cpmodels.cyclic.models.milp import MilpModel
from cpmodels.cyclic.network import Arc, Pattern
from cpmodels.cyclic.run import CyclicRun
from cpmodels.shops.scaled import ScaledShop
from cpmodels.shops.scenarios import Scenario
from decomposition import Deadline, Proposal, Request, Separation, benders


class Cut(NamedTuple):
    """Circuits that do not fit a cycle time if the operations of the `scenario` are late.

    Attributes:
        length: that of the circuits together.
        fixed_height: the height of those of their arcs that every plan has.
        machine_arcs: the tail and the head of each other arc, whose height is a shift.
    """

    scenario: Scenario

    def in_words(self, shop: ScaledShop) -> tuple[str, ...]:
        """Return the late operations."""
        return shop.named(sorted(self.scenario.late))

    length: int
    fixed_height: int
    machine_arcs: tuple[tuple[int, int], ...]


class _SeparationModel:
    """Chooses late operations, and circuits that then exceed the cycle time by the most (26 to 33).

    (29), (30) and (32) cover the machine arcs too, which the paper omits. Flows are declared whole, as a basic
    solution's are, so that the cut is exact.
    """

    def __init__(self, run: CyclicRun, plan: Pattern, cycle_time: Fraction, deadline: Deadline) -> None:
        modes = run.shop.chosen(plan.modes)
        self._durations = [mode.duration for mode in modes] + [0]  # the last node is the gate
        self._deviations = [mode.deviation for mode in modes] + [0]
        self._cycle_time = cycle_time
        self._deadline = deadline
        self.model = milp.new_model()
        self._late = [self.model.add_binary_variable() for _ in self._durations]  # (33)
        self.model.add_linear_constraint(milp.total(self._late) <= run.budget)  # (27)

        self._excesses: list[milp.Expression] = []
        self._net_inflows: list[list[milp.Expression]] = [[] for _ in self._durations]
        fixed_arcs = run.network.precedences(run.network.wip) + run.network.loops
        self._fixed_flows = [(arc, self._add_flow(arc)) for arc in fixed_arcs]
        self._machine_flows = [(arc, self._add_flow(arc)) for arc in plan.all_shifts(run.shop)]
        for terms in filter(None, self._net_inflows):  # the arcs that are used form circuits (28)
            self.model.add_linear_constraint(milp.total(terms) == 0)
        self.model.maximize(cycle_time.denominator * milp.total(self._excesses))  # (26)

    def _add_flow(self, arc: Arc) -> milp.Variable:
        """Return a variable that says whether the arc is used (31, 32)."""
        self._deadline.check()
        flow = self.model.add_binary_variable()
        # It counts as late only if it is used (29) and its tail is late (30).
        late_flow = self.model.add_variable(lb=0, ub=1)
        self.model.add_linear_constraint(late_flow <= flow)
        self.model.add_linear_constraint(late_flow <= self._late[arc.tail])
        excess_on_time = float(self._durations[arc.tail] - arc.height * self._cycle_time)
        self._excesses.append(excess_on_time * flow + self._deviations[arc.tail] * late_flow)
        self._net_inflows[arc.tail].append(-flow)
        self._net_inflows[arc.head].append(flow)
        return flow

    def cuts(self, value: milp.Solution) -> list[Cut]:
        """Return the solution's circuits as one cut, or none if by exact arithmetic they fit the cycle time."""
        fixed_arcs = [arc for arc, flow in self._fixed_flows if value(flow) > 0.5]
        machine_arcs = [arc for arc, flow in self._machine_flows if value(flow) > 0.5]
        tails = [arc.tail for arc in fixed_arcs + machine_arcs]
        late = frozenset(tail for tail in tails if self._deviations[tail] and value(self._late[tail]) > 0.5)
        length = sum(self._durations[tail] for tail in tails)
        length += sum(self._deviations[tail] for tail in tails if tail in late)
        fixed_height = sum(arc.height for arc in fixed_arcs)
        height = fixed_height + sum(arc.height for arc in machine_arcs)
        if length <= self._cycle_time * height:
            return []
        return [Cut(Scenario(late), length, fixed_height, tuple((arc.tail, arc.head) for arc in machine_arcs))]


def separate(run: CyclicRun, plan: Pattern, cycle_time: Fraction, deadline: Deadline) -> list[Cut] | None:
    """Return the circuits that most exceed the cycle time, if any do; or `None` if the solver did not finish."""
    separation = _SeparationModel(run, plan, cycle_time, deadline)
    outcome = milp.solve(separation.model, deadline, run.settings)
    if not outcome.finished or outcome.solution is None:
        return None
    return separation.cuts(outcome.solution)


@attrs.frozen
class MilpSubproblem:
    """Separates at the master's cycle time, and again at a higher one while the plan may still be the best."""

    run: CyclicRun

    def solve(self, plan: Pattern, deadline: Deadline) -> Separation[Scenario] | None:
        run = self.run
        cycle_time = run.lower
        found: list[Scenario] = []
        while cycle_time < run.upper:
            cuts = separate(run, plan, cycle_time, deadline)
            if cuts is None:
                return None
            if not cuts:
                return Separation(cycle_time, found)
            scenario = cuts[0].scenario
            found = [scenario]
            cycle_time = run.cycle_time_in(plan, scenario)
        return Separation(None, found)


@attrs.frozen
class _CutSubproblem:
    """Separates at the bound. A plan without a cut has that cycle time."""

    run: CyclicRun

    def solve(self, plan: Pattern, deadline: Deadline) -> Separation[Cut] | None:
        cuts = separate(self.run, plan, self.run.lower, deadline)
        if cuts is None:
            return None
        return Separation(None if cuts else self.run.lower, cuts)


class _RowMaster:
    """The nominal model, with cuts."""

    def __init__(self, run: CyclicRun) -> None:
        self._nominal = MilpModel(run)
        self._nominal.add(Scenario())

    def add(self, cut: Cut) -> None:
        """Let the circuits' height hold their length at the throughput (41)."""
        nominal = self._nominal
        height = cut.fixed_height + milp.total(nominal.shift(tail, head) for tail, head in cut.machine_arcs)
        nominal.model.add_linear_constraint(nominal.throughput * (cut.length / nominal.unit) <= height)

    def solve(self, request: Request[Pattern]) -> Proposal[Pattern]:
        return self._nominal.solve(request)


def row_generation(run: CyclicRun) -> None:
    """Solve the nominal model, and add a row for each set of circuits that some scenario makes too long."""
    run.require_fixed_machines("row-generation")
    benders(_RowMaster(run), _CutSubproblem(run), run.search)
