"""The separation MILP of Hamaz et al. (2022), and their row generation."""

from fractions import Fraction
from typing import NamedTuple

import attrs

from cpmodels.backends import milp
from cpmodels.cyclic.models.milp import MilpModel
from cpmodels.cyclic.network import Pattern
from cpmodels.cyclic.run import CyclicRun
from cpmodels.shops.scenarios import Scenario
from decomposition import Deadline, Proposal, Request, Separation, benders


class Cut(NamedTuple):
    """Circuits that do not fit in the `scenario`: their length, their fixed height, and their machine arcs."""

    scenario: Scenario
    length: int
    height: int
    pairs: tuple[tuple[int, int], ...]


def separate(run: CyclicRun, plan: Pattern, cycle_time: Fraction, deadline: Deadline) -> list[Cut] | None:
    """The circuits that most exceed the cycle time, if any do (26 to 33). `None` if time ran out.

    (29), (30) and (32) cover the machine arcs too, which the paper omits. Flows are declared whole, as a basic
    solution's are, so that the cut is exact.
    """
    shop, model = run.shop, milp.new_model()
    modes = shop.chosen(plan.modes)
    durations, deviations = [*(mode.duration for mode in modes), 0], [*(mode.deviation for mode in modes), 0]
    fixed = [*run.network.precedences(run.network.wip), *((o, o, 1) for o in range(shop.size))]
    arcs = fixed + plan.all_shifts(shop)
    late = [model.add_binary_variable() for _ in durations]  # an operation is late or not (33)
    model.add_linear_constraint(milp.total(late) <= run.budget)  # within the budget (27)
    flows, excess = [], []
    balance: list[list[milp.Expression]] = [[] for _ in durations]
    for tail, head, height in arcs:
        deadline.check()
        # An arc is used or not (31, 32). It counts as late only if it is used (29) and its tail is late (30).
        flow, late_flow = model.add_binary_variable(), model.add_variable(lb=0, ub=1)
        model.add_linear_constraint(late_flow <= flow)
        model.add_linear_constraint(late_flow <= late[tail])
        excess.append(float(durations[tail] - height * cycle_time) * flow + deviations[tail] * late_flow)
        balance[tail].append(-flow)
        balance[head].append(flow)
        flows.append(flow)
    for terms in filter(None, balance):
        model.add_linear_constraint(milp.total(terms) == 0)  # the arcs used form circuits (28)
    model.maximize(cycle_time.denominator * milp.total(excess))  # their length beyond their periods (26)
    outcome = milp.solve(model, deadline, run.settings)
    if not outcome.finished or (value := outcome.solution) is None:
        return None
    used = [index for index, flow in enumerate(flows) if value(flow) > 0.5]
    tails = [arcs[index][0] for index in used]
    scenario = frozenset(tail for tail in tails if deviations[tail] and value(late[tail]) > 0.5)
    length = sum(durations[tail] + deviations[tail] * (tail in scenario) for tail in tails)
    if length <= cycle_time * sum(arcs[index][2] for index in used):
        return []
    height = sum(arcs[index][2] for index in used if index < len(fixed))
    return [Cut(Scenario(scenario), length, height, tuple(arcs[index][:2] for index in used if index >= len(fixed)))]


@attrs.frozen
class MilpSubproblem:
    """Separates at the master's cycle time, and again at a higher one while the plan may still be the best."""

    run: CyclicRun

    def solve(self, plan: Pattern, deadline: Deadline) -> Separation[Scenario] | None:
        run, cycle_time, found = self.run, self.run.lower, list[Scenario]()
        while cycle_time < run.upper:
            if (cuts := separate(run, plan, cycle_time, deadline)) is None:
                return None
            if not cuts:
                return Separation(cycle_time, found)
            found = [cuts[0].scenario]
            cycle_time = run.worst_case(plan, found[0].applied_to(run.shop.chosen(plan.modes)), 0)[0]
        return Separation(None, found)


@attrs.frozen
class _CutSubproblem:
    run: CyclicRun

    def solve(self, plan: Pattern, deadline: Deadline) -> Separation[Cut] | None:
        cuts = separate(self.run, plan, self.run.lower, deadline)
        return None if cuts is None else Separation(None if cuts else self.run.lower, cuts)


class _RowMaster:
    """The nominal model, with cuts."""

    def __init__(self, run: CyclicRun) -> None:
        self._nominal = MilpModel(run)
        self._nominal.add(Scenario())

    def add(self, cut: Cut) -> None:
        """The circuits' height must hold their length at the throughput (41)."""
        nominal = self._nominal
        height = cut.height + milp.total(nominal.shift(a, b) for a, b in cut.pairs)
        nominal.model.add_linear_constraint(nominal.throughput * (cut.length / nominal.unit) <= height)

    def solve(self, request: Request[Pattern]) -> Proposal[Pattern]:
        return self._nominal.solve(request)


def row_generation(run: CyclicRun) -> None:
    run.require_fixed_machines("row-generation")
    benders(_RowMaster(run), _CutSubproblem(run), run.search)
