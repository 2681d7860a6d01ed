"""Juvin's MILP (1) to (8), with start times for each scenario that is added."""

import math
from collections.abc import Iterator
from itertools import combinations

from cpmodels.backends import milp
from cpmodels.jobshop import bounds
from cpmodels.jobshop.run import JobShopRun
from cpmodels.shops.models.milp_assignment import MilpAssignment
from cpmodels.shops.scaled import Lengths, Scenario, Sequencing
from decomposition import Proposal, Request


class MilpModel:
    def __init__(self, run: JobShopRun) -> None:
        run.check_model_size(4)
        milp.check_magnitude(run.upper)
        self._run, self._shop, self._horizon = run, run.shop, run.upper
        self._model = milp.new_model()
        self._assignment = MilpAssignment(self._model, run.shop)  # (2) and (7)
        self._makespan = self._model.add_integer_variable(lb=0, ub=self._horizon)
        self._model.minimize(self._makespan)  # (1)
        self._precedes: dict[tuple[int, int], milp.Variable] = {}  # (8)
        self._layers: list[tuple[list[milp.Variable], Lengths]] = []

    def add(self, scenario: Scenario) -> None:
        lengths = self._shop.lengths_in(scenario)
        heads, tails = bounds.certain_heads_and_tails(self._shop, lengths)
        latest = [self._horizon - tail - min(times) for tail, times in zip(tails, lengths)]
        starts = [self._model.add_variable(lb=head, ub=last) for head, last in zip(heads, latest)]
        self._follow_jobs(starts, lengths)
        self._keep_machines_apart(starts, lengths, heads, latest)
        self._layers.append((starts, lengths))

    def _follow_jobs(self, starts: list[milp.Variable], lengths: Lengths) -> None:
        """(3) and (6)"""
        for job in self._shop.jobs:
            for operation, following in zip(job, [*starts[job.start + 1 : job.stop], self._makespan]):
                self._model.add_linear_constraint(
                    starts[operation] + self._assignment.length(operation, lengths) <= following
                )

    def _keep_machines_apart(
        self, starts: list[milp.Variable], lengths: Lengths, earliest: list[int], latest: list[int]
    ) -> None:
        """(4) and (5). Each big-M is the most by which the first operation's end can pass the second's start."""
        uses = self._assignment.uses
        for pairs in self._shop.candidates:
            for (a, mode_a), (b, mode_b) in combinations(pairs, 2):
                if self._shop.job_of[a] == self._shop.job_of[b]:
                    continue
                self._run.deadline.check()
                if (a, b) not in self._precedes:
                    self._precedes[a, b] = self._model.add_binary_variable()
                apart, order = 2 - uses[a][mode_a] - uses[b][mode_b], self._precedes[a, b]
                for first, mode, second, off in ((a, mode_a, b, 1 - order), (b, mode_b, a, order)):
                    length = lengths[first][mode]
                    big_m = max(0, latest[first] + length - earliest[second])
                    self._model.add_linear_constraint(starts[first] + length - big_m * (apart + off) <= starts[second])

    def _hints(self, plan: Sequencing) -> Iterator[tuple[milp.Variable, float]]:
        yield from self._assignment.hints(plan.modes)
        rank = {operation: position for position, operation in enumerate(plan.order)}
        yield from ((variable, rank[a] < rank[b]) for (a, b), variable in self._precedes.items())

    def _plan(self, value: milp.Solution) -> Sequencing:
        modes = self._assignment.modes(value)
        midpoints = [
            sum(value(starts[operation]) + lengths[operation][mode] / 2 for starts, lengths in self._layers)
            for operation, mode in enumerate(modes)
        ]
        return Sequencing.by_time(self._shop, modes, midpoints)

    def solve(self, request: Request[Sequencing]) -> Proposal[Sequencing]:
        if request.objective is not None:
            self._makespan.upper_bound = math.ceil(request.objective) - request.stop_early
        self._makespan.lower_bound = math.ceil(request.bound or 0)
        outcome = milp.solve(
            self._model,
            request.deadline,
            self._run.settings,
            hints=self._hints(request.start) if request.start else (),
            first_solution=request.stop_early,
        )
        bound = None if outcome.bound is None else math.ceil(outcome.bound)
        return Proposal(self._plan(outcome.solution) if outcome.solution else None, bound, outcome.infeasible)
