"""Juvin's MILP (1) to (8): a binary for the order of each pair, and big-M rows on each scenario's start times."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from cpmodels.backends import milp
from cpmodels.jobshop.bounds import paths
from cpmodels.jobshop.bounds.paths import Spans
from cpmodels.jobshop.data.changeovers import START
from cpmodels.jobshop.models.milp.milp_orders import MilpOrders
from cpmodels.jobshop.run import JobShopRun
from cpmodels.shops.models.milp_assignment import MilpAssignment
from cpmodels.shops.scaled import Lengths, Sequencing
from cpmodels.shops.scenarios import Scenario
from cpmodels.timing.criteria.values import Criterion, MeanOfList
from cpmodels.timing.objectives import Cost
from decomposition import Proposal, Request

_SIZE_IN_LAYERS = 4  # in the check of a model's size, a MILP counts as so many layers of a CP model


class _Layer(NamedTuple):
    """The operations' `starts` in one scenario, with the `earliest` and the `latest` that each can be."""

    starts: list[milp.Variable]
    earliest: list[int]
    latest: list[int]
    lengths: Lengths


class MilpModel:
    """One choice of machines and sequences, with a layer of start times for each scenario that is added."""

    def __init__(self, run: JobShopRun) -> None:
        run.check_model_size(_SIZE_IN_LAYERS)
        self._run = run
        self._shop = run.shop
        self.model = milp.new_model()
        self._spans = Spans.of(run.shop, run.objective, run.most_in_one_scenario)
        milp.check_magnitude(max(abs(run.upper), *self._spans.latest))
        self._assignment = MilpAssignment(self.model, run.shop)  # each operation runs in one mode: (2) and (7)
        self._orders = MilpOrders(run, self.model, self._assignment)
        self._value = self.model.add_integer_variable(lb=run.lower, ub=run.upper, name=run.objective.name)
        self.model.minimize(self._value)  # (1)
        self._promises = {} if run.criterion else self._new_promises(self._value)
        self._in_layers: list[milp.Variable] = []  # under a criterion, each scenario's own objective
        self._ranks: list[milp.Variable] | None = None
        if run.shop.needs_ranks:
            self._ranks = self._new_ranks()
        self._layers: list[_Layer] = []

    def _new_promises(self, value: milp.Variable) -> dict[int, milp.Expression]:
        """Return for each job that counts the completion that this value of the objective pays for."""
        objective = self._run.objective
        if not objective.is_sum:
            return {job: value + target for job, target in objective.targets.items()}
        promises = {}
        costs = []
        for job, target in objective.targets.items():
            most_excess = max(0, self._latest_completion(job) - target)
            name = f"cost[{self._shop.job_names[job]}]"
            if objective.shape is Cost.MISS:
                cost = self.model.add_integer_variable(lb=0, ub=1, name=name)
                promises[job] = target + most_excess * cost
            else:
                cost = self.model.add_integer_variable(lb=0, ub=most_excess, name=name)
                promises[job] = target + cost
            costs.append(objective.weights[job] * cost)
        self.model.add_linear_constraint(milp.total(costs) <= value)
        return promises

    def _latest_completion(self, job: int) -> int:
        shop = self._shop
        return max(self._spans.latest[operation] + shop.wait[operation] for operation in shop.finals[job])

    def _new_ranks(self) -> list[milp.Variable]:
        """Return each operation's place in one list of all, so that those of no length cannot wait in a circle."""
        shop = self._shop
        model = self.model
        ranks = [model.add_variable(lb=0, ub=shop.size - 1) for _ in shop.names]
        for operation, predecessors in enumerate(shop.before):
            for predecessor in predecessors:
                model.add_linear_constraint(ranks[predecessor] + 1 <= ranks[operation])
        for link in self._orders.links:
            if link.before != START:
                model.add_linear_constraint(ranks[link.before] + 1 - shop.size * link.off <= ranks[link.after])
        return ranks

    def add(self, scenario: Scenario) -> None:
        """Add a layer for the scenario."""
        if self._run.criterion:
            self._promises = self._new_promises(self._new_objective_in(scenario, self._run.criterion))
        layer = self._new_layer(scenario.lengths(self._shop))
        self._follow_jobs(layer)
        self._follow_sequences(layer)
        self._layers.append(layer)

    def _new_objective_in(self, scenario: Scenario, criterion: Criterion) -> milp.Variable:
        """Return a variable for the objective in one scenario, for which the criterion's value must answer."""
        name = f"{criterion.objective.name}[{len(self._layers)}]"
        own = self.model.add_integer_variable(lb=criterion.least_in_one, name=name)
        self._in_layers.append(own)
        if not isinstance(criterion, MeanOfList):
            self.model.add_linear_constraint(self._value >= own - criterion.offset(scenario))
        elif len(self._in_layers) == len(criterion.scenarios):  # they come in the order of their list
            threshold = self.model.add_variable(lb=criterion.least_in_one, name="threshold")
            mean = criterion.for_a_solver(self._in_layers, threshold, self._excess_over)
            self.model.add_linear_constraint(self._value >= mean)
        return own

    def _excess_over(self, expression: milp.Expression) -> milp.Variable:
        excess = self.model.add_variable(lb=0)
        self.model.add_linear_constraint(excess >= expression)
        return excess

    def _new_layer(self, lengths: Lengths) -> _Layer:
        """Return new starts, each within the times that its job leaves to it under these lengths."""
        certain_shop = self._shop.with_lengths(lengths)
        heads = paths.earliest(certain_shop, 0).heads
        tails = paths.tails(certain_shop, self._spans.deadlines, 0)
        layer = _Layer(starts=[], earliest=[], latest=[], lengths=lengths)
        for operation, name in enumerate(self._shop.names):
            earliest = heads[operation][0]
            # An end plus its tail is how far a deadline is passed, which may be 0 at most.
            latest_end = min(self._spans.latest[operation], -tails[operation][0])
            latest = latest_end - min(lengths[operation])
            start = self.model.add_variable(lb=earliest, ub=latest, name=f"start[{name},{len(self._layers)}]")
            layer.starts.append(start)
            layer.earliest.append(earliest)
            layer.latest.append(latest)
        return layer

    def _follow_jobs(self, layer: _Layer) -> None:
        """An operation and its wait are over before its successors start (3), and by its job's promise (6)."""
        shop = self._shop
        for operation, start in enumerate(layer.starts):
            over = start + self._assignment.length(operation, layer.lengths) + shop.wait[operation]
            for successor in shop.after[operation]:
                self.model.add_linear_constraint(over <= layer.starts[successor])
            job = shop.job_of[operation]
            if job in self._promises and operation in shop.finals[job]:
                self.model.add_linear_constraint(over <= self._promises[job])

    def _follow_sequences(self, layer: _Layer) -> None:
        """Each link holds unless it is switched off. Its big-M is the most by which it could be broken."""
        length_on = []  # by operation and machine
        for modes, mode_lengths in zip(self._shop.modes, layer.lengths):
            length_on.append({mode.machine: length for mode, length in zip(modes, mode_lengths)})
        for machine, before, after, gap, off in self._orders.links:
            self._run.deadline.check()
            if before == START:
                end = 0
                latest_end = 0
            else:
                end = layer.starts[before] + length_on[before][machine]
                latest_end = layer.latest[before] + length_on[before][machine]
            big_m = max(0, latest_end + gap - layer.earliest[after])
            self.model.add_linear_constraint(end + gap - big_m * off <= layer.starts[after])

    def _hints(self, plan: Sequencing) -> Iterator[tuple[milp.Variable, float]]:
        """Yield binaries with the values that they have in the plan."""
        yield from self._assignment.hints(plan.modes)
        yield from self._orders.hints(plan)

    def _plan(self, solution: milp.Solution) -> Sequencing:
        """Return the solution's plan. Its order is that of the ranks if there are any, and else that of the times."""
        modes = self._assignment.modes(solution)
        if self._ranks:
            return self._shop.by_time(modes, [solution(rank) for rank in self._ranks])
        midpoints = []
        for operation, mode in enumerate(modes):
            by_layer = (
                solution(layer.starts[operation]) + layer.lengths[operation][mode] / 2 for layer in self._layers
            )
            midpoints.append(sum(by_layer))
        return self._shop.by_time(modes, midpoints)

    def _limit_objective(self, request: Request[Sequencing]) -> None:
        """Keep the objective between the request's bound and its best value."""
        if request.objective is not None:
            most = math.ceil(request.objective)
            if request.stop_early:  # the first solution is taken, so it must be a better one
                most -= 1
            self._value.upper_bound = most
        if request.bound is not None:
            self._value.lower_bound = math.ceil(request.bound)

    def solve(self, request: Request[Sequencing]) -> Proposal[Sequencing]:
        """Look for the best plan for the scenarios so far."""
        self._limit_objective(request)
        hints: Iterable[tuple[milp.Variable, float]] = ()
        if request.start:
            hints = self._hints(request.start)
        outcome = milp.solve(
            self.model,
            request.deadline,
            self._run.settings,
            hints=hints,
            first_solution=request.stop_early,
            gap=request.gap,
        )
        plan = None
        if outcome.solution:
            plan = self._plan(outcome.solution)
        bound = None
        if outcome.bound is not None:
            bound = math.ceil(outcome.bound)
        return Proposal(plan, bound, outcome.infeasible)
