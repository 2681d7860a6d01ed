"""Juvin's MILP (1) to (8): a binary for the order of each pair, and big-M rows on each scenario's start times."""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from cpmodels.backends import milp
from cpmodels.jobshop import paths
from cpmodels.jobshop.changeovers import START
from cpmodels.jobshop.models.sequences import Ancestry, Lane
from cpmodels.jobshop.objectives import Cost
from cpmodels.jobshop.paths import Spans
from cpmodels.jobshop.run import JobShopRun
from cpmodels.shops.models.milp_assignment import MilpAssignment
from cpmodels.shops.scaled import Lengths, Sequencing
from cpmodels.shops.scenarios import Scenario
from decomposition import Proposal, Request


class _Link(NamedTuple):
    """On `machine`, one operation starts at least `gap` after the other's end; unless `off` is 1 or more."""

    machine: int
    before: int
    after: int
    gap: int
    off: milp.Expression


class _Sequences:
    """The binaries that decide the machines' sequences (8), and the links that they switch on."""

    def __init__(self, run: JobShopRun, model: milp.Model, assignment: MilpAssignment) -> None:
        self._run, self._model, self._ancestry = run, model, Ancestry(run.shop)
        self.precedes: dict[tuple[int, int], milp.Variable] = {}
        self.links: list[_Link] = []
        for machine in range(len(run.shop.machines)):
            lane = Lane(run.shop, machine)
            uses = {operation: assignment.uses[operation][mode] for operation, mode in lane.free.items()}
            self.links += [_Link(machine, *link, 0) for link in lane.fixed_links()]
            self.links += [_Link(machine, *link, 1 - uses[o]) for o in uses for link in lane.outer_links(o)]
            self._link_pairs(lane, uses)
            if lane.shortcuts:
                self._link_neighbours(lane, uses)
        self.links = [link for link in self.links if link.gap or link.before != START]

    def _link_pairs(self, lane: Lane, uses: dict[int, milp.Variable]) -> None:
        """Of two operations on one machine, one goes first: (4) and (5)."""
        for a, b in combinations(lane.free, 2):
            self._run.deadline.check()
            apart = 2 - uses[a] - uses[b]
            if self._ancestry.related(a, b):
                before, after = (a, b) if self._ancestry.precedes(a, b) else (b, a)
                if gap := lane.least_gap(before, after):
                    self.links.append(_Link(lane.machine, before, after, gap, apart))
                continue
            if (a, b) not in self.precedes:
                names = self._run.shop.names
                self.precedes[a, b] = self._model.add_binary_variable(name=f"before[{names[a]},{names[b]}]")
            order = self.precedes[a, b]
            self.links.append(_Link(lane.machine, a, b, lane.least_gap(a, b), apart + 1 - order))
            self.links.append(_Link(lane.machine, b, a, lane.least_gap(b, a), apart + order))

    def _link_neighbours(self, lane: Lane, uses: dict[int, milp.Variable]) -> None:
        """Each operation on the machine directly follows one other, and at most one follows it."""
        follows = {pair: self._model.add_binary_variable() for pair in lane.neighbours(self._ancestry)}
        for operation in lane.members:
            self._run.deadline.check()
            present = uses.get(operation, 1)
            if leaving := [binary for (before, _), binary in follows.items() if before == operation]:
                self._model.add_linear_constraint(milp.total(leaving) <= present)
            if operation != lane.head:
                entering = (binary for (_, after), binary in follows.items() if after == operation)
                self._model.add_linear_constraint(milp.total(entering) == present)
        self.links += [_Link(lane.machine, *pair, lane.changeover(*pair), 1 - on) for pair, on in follows.items()]


class MilpModel:
    def __init__(self, run: JobShopRun) -> None:
        run.check_model_size(4)
        self._run, self._shop = run, run.shop
        self.model = milp.new_model()
        self._spans = Spans.of(run.shop, run.objective, run.upper)
        milp.check_magnitude(max(abs(run.upper), *self._spans.latest))
        self._assignment = MilpAssignment(self.model, run.shop)  # each operation runs in one mode: (2) and (7)
        self._sequences = _Sequences(run, self.model, self._assignment)
        self._value = self.model.add_integer_variable(lb=run.lower, ub=run.upper, name=run.objective.name)
        self.model.minimize(self._value)  # (1)
        self._promises = self._new_promises()
        self._ranks = self._new_ranks() if run.shop.needs_ranks else None
        self._layers: list[tuple[list[milp.Variable], Lengths]] = []

    def _new_promises(self) -> dict[int, milp.Expression]:
        """By job that counts, the completion that the objective pays for."""
        objective, shop, model = self._run.objective, self._shop, self.model
        if not objective.is_sum:
            return {job: self._value + target for job, target in objective.targets.items()}
        promises, costs = {}, []
        for job, target in objective.targets.items():
            most = max(0, *(self._spans.latest[o] + shop.wait[o] - target for o in shop.finals[job]))
            missed = objective.shape is Cost.MISS
            cost = model.add_integer_variable(lb=0, ub=1 if missed else most, name=f"cost[{shop.job_names[job]}]")
            promises[job] = target + (most * cost if missed else cost)
            costs.append(objective.weights[job] * cost)
        model.add_linear_constraint(milp.total(costs) <= self._value)
        return promises

    def _new_ranks(self) -> list[milp.Variable]:
        """Operations that take no time could wait for each other in a circle. A place in one list of all forbids it."""
        shop, model = self._shop, self.model
        ranks = [model.add_variable(lb=0, ub=shop.size - 1) for _ in shop.names]
        links = [(other, operation, 0) for operation, others in enumerate(shop.before) for other in others]
        for before, after, off in (*links, *((link.before, link.after, link.off) for link in self._sequences.links)):
            if before != START:
                model.add_linear_constraint(ranks[before] + 1 - shop.size * off <= ranks[after])
        return ranks

    def add(self, scenario: Scenario) -> None:
        lengths = scenario.lengths(self._shop)
        certain = self._shop.with_lengths(lengths)
        earliest = [head for (head,) in paths.earliest(certain, 0).heads]
        ends = zip(self._spans.latest, paths.tails(certain, self._spans.deadlines, 0))
        latest = [min(end, -tail) - min(times) for (end, (tail,)), times in zip(ends, lengths)]
        names = (f"start[{name},{len(self._layers)}]" for name in self._shop.names)
        starts = [
            self.model.add_variable(lb=head, ub=last, name=name) for head, last, name in zip(earliest, latest, names)
        ]
        self._follow_jobs(starts, lengths)
        self._follow_sequences(starts, lengths, earliest, latest)
        self._layers.append((starts, lengths))

    def _follow_jobs(self, starts: list[milp.Variable], lengths: Lengths) -> None:
        """An operation and its wait are over before its successors start (3), and by its job's promise (6)."""
        shop = self._shop
        for operation, start in enumerate(starts):
            over, job = (
                start + self._assignment.length(operation, lengths) + shop.wait[operation],
                shop.job_of[operation],
            )
            for other in shop.after[operation]:
                self.model.add_linear_constraint(over <= starts[other])
            if job in self._promises and operation in shop.finals[job]:
                self.model.add_linear_constraint(over <= self._promises[job])

    def _follow_sequences(
        self, starts: list[milp.Variable], lengths: Lengths, earliest: list[int], latest: list[int]
    ) -> None:
        """Each link's big-M is the most by which the first operation's end can pass the second's start."""
        on = [{mode.machine: time for mode, time in zip(*pair)} for pair in zip(self._shop.modes, lengths)]
        for machine, before, after, gap, off in self._sequences.links:
            self._run.deadline.check()
            start, last, length = (
                (0, 0, 0) if before == START else (starts[before], latest[before], on[before][machine])
            )
            big_m = max(0, last + length + gap - earliest[after])
            self.model.add_linear_constraint(start + length + gap - big_m * off <= starts[after])

    def _hints(self, plan: Sequencing) -> Iterator[tuple[milp.Variable, float]]:
        yield from self._assignment.hints(plan.modes)
        rank = {operation: position for position, operation in enumerate(plan.order)}
        yield from ((variable, rank[a] < rank[b]) for (a, b), variable in self._sequences.precedes.items())

    def _plan(self, value: milp.Solution) -> Sequencing:
        modes = self._assignment.modes(value)
        if self._ranks:
            return self._shop.by_time(modes, list(map(value, self._ranks)))
        midpoints = [
            sum(value(starts[operation]) + lengths[operation][mode] / 2 for starts, lengths in self._layers)
            for operation, mode in enumerate(modes)
        ]
        return self._shop.by_time(modes, midpoints)

    def solve(self, request: Request[Sequencing]) -> Proposal[Sequencing]:
        if request.objective is not None:
            self._value.upper_bound = math.ceil(request.objective) - request.stop_early
        if request.bound is not None:
            self._value.lower_bound = math.ceil(request.bound)
        outcome = milp.solve(
            self.model,
            request.deadline,
            self._run.settings,
            hints=self._hints(request.start) if request.start else (),
            first_solution=request.stop_early,
        )
        bound = None if outcome.bound is None else math.ceil(outcome.bound)
        return Proposal(self._plan(outcome.solution) if outcome.solution else None, bound, outcome.infeasible)
