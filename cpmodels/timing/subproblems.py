"""Juvin's two models of a plan's worst case. Where the objective is a sum, they are solved once for each job.

For the worst sum in one scenario, each is solved once, with a term for each job.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from cpmodels.backends import cpsat, milp
from cpmodels.backends.failure import SolverError
from cpmodels.jobshop.changeovers import START
from cpmodels.jobshop.graph import Graph
from cpmodels.jobshop.run import JobShopRun
from cpmodels.shops.scaled import Sequencing
from cpmodels.shops.scenarios import Scenario
from cpmodels.timing.objectives import Cost
from cpmodels.timing.uncertainty.limits import Limits
from cpmodels.timing.uncertainty.outlook import ScenarioOutlook, all_late, nominal
from decomposition import Deadline, Separation

# By operation (or `START`), a time to add to its end. Together they stand for the greatest of those sums.
_Lags: TypeAlias = Mapping[int, int]


class _WorstCase(NamedTuple):
    """The greatest `value` that something can have, and a `scenario` in which it has it."""

    value: int
    scenario: Scenario


class _Term(NamedTuple):
    """A part of what is maximised: `weight` times the greatest of some `lags`, or times 1 if a miss and above 0."""

    lags: _Lags
    weight: int = 1
    is_miss: bool = False

    def value(self, ends: Mapping[int, int]) -> int:
        latest = _latest(ends, self.lags)
        return self.weight * (min(1, latest) if self.is_miss else latest)


def _start_lags(graph: Graph, operation: int) -> _Lags:
    """Return the operations (or `START`) that this one follows, and the least time after each. No calendars count."""
    lags: dict[int, int] = {}
    set_up = graph.changeover(operation)
    for other, lag in graph.events[operation].arcs:
        if set_up and other == set_up.number:  # a changeover is a lag behind the machine's previous operation
            other = set_up.arcs[0].event
            lag = set_up.duration
        lags[other] = max(lag, lags.get(other, 0))
    if lags.get(START) == 0 and len(lags) > 1:  # any other lag implies this one
        del lags[START]
    return lags


def _latest(ends: Mapping[int, int], lags: _Lags) -> int:
    """Return the greatest of these operations' ends plus their lags."""
    return max(ends[operation] + lag for operation, lag in lags.items())


class _Subproblem(ABC):
    """Finds the scenarios in which a plan fares worst. Each subclass does so with a model of its own."""

    name: str

    def __init__(self, run: JobShopRun) -> None:
        self.run = run

    def _limit_delays(
        self,
        late: Sequence[cpsat.Variable | milp.Variable],
        plan: Sequencing,
        add_row: Callable[[cpsat.Comparison | milp.Constraint], object],
    ) -> None:
        """The whole budget is spent (17, 29). Under further limits that may be impossible, and each gets a row."""
        uncertainty = self.run.uncertainty
        if not isinstance(uncertainty, Limits):
            add_row(sum(late) == uncertainty.budget)
            return
        add_row(sum(late) <= uncertainty.budget)
        for group in uncertainty.binding_groups(self.run.shop.chosen(plan.modes)):
            add_row(sum(late[operation] for operation in group.operations) <= group.limit)

    def _check_feasible(self, outcome: cpsat.Outcome | milp.Outcome) -> None:
        if outcome.infeasible:
            raise SolverError(f'the solver called the {self.name} subproblem infeasible, which it never is; try "dp"')

    @abstractmethod
    def _worst_case(self, plan: Sequencing, terms: Sequence[_Term], deadline: Deadline) -> _WorstCase | None:
        """Return the greatest that the sum of the terms can be, or `None` if time runs out."""

    def _worst_lateness(self, plan: Sequencing, targets: Mapping[int, int], deadline: Deadline) -> _WorstCase | None:
        """Return the most by which one of these jobs can pass its target, or `None` if time runs out."""
        shop = self.run.shop
        lags = {}
        for job, target in targets.items():
            for operation in shop.finals[job]:
                lags[operation] = shop.wait[operation] - target
        return self._worst_case(plan, [_Term(lags)], deadline)

    def _worst_sum(self, plan: Sequencing, deadline: Deadline) -> Separation[Scenario] | None:
        shop = self.run.shop
        objective = self.run.objective
        terms = []
        for job, target in objective.targets.items():
            lags = {operation: shop.wait[operation] - target for operation in shop.finals[job]}
            terms.append(_Term(lags | {START: 0}, objective.weights[job], objective.shape is Cost.MISS))
        worst = self._worst_case(plan, terms, deadline)
        return worst and Separation(worst.value, [worst.scenario])

    def _jobs_that_need_a_promise(self) -> set[int]:
        """Return the jobs of an objective that is a sum, and those whose promise the user's constraints speak of."""
        jobs: set[int] = set()
        if self.run.objective.is_sum:
            jobs.update(self.run.objective.targets)
        jobs.update(self.run.shop.promised)
        return jobs

    def solve(self, plan: Sequencing, deadline: Deadline) -> Separation[Scenario] | None:
        """Return the plan's objective with the scenarios that cause it, or `None` if time runs out."""
        run = self.run
        if run.criterion:
            return self._worst_sum(plan, deadline)
        promises = [0] * len(run.shop.jobs)
        scenarios = {}
        for job in self._jobs_that_need_a_promise():
            worst = self._worst_lateness(plan, {job: 0}, deadline)
            if worst is None:
                return None
            promises[job] = worst.value
            scenarios[job] = worst.scenario
        if run.objective.is_sum:
            causes = [scenarios[job] for job in run.jobs_to_separate(promises)]
            return Separation(run.objective.value(promises), run.merged(plan, causes))
        worst = self._worst_lateness(plan, run.objective.targets, deadline)
        if worst is None:
            return None
        return Separation(worst.value, run.merged(plan, [worst.scenario, *scenarios.values()]))


class MilpSubproblem(_Subproblem):
    """Each operation picks a predecessor to start behind: (16) to (24), with the row Σd ≥ 1 that the paper omits."""

    name = "milp"

    def _worst_case(self, plan: Sequencing, terms: Sequence[_Term], deadline: Deadline) -> _WorstCase | None:
        shop = self.run.shop
        modes = shop.chosen(plan.modes)
        graph = Graph.of(shop, plan)
        slowest = all_late(graph)
        earliest_ends = nominal(graph).times
        latest_starts = [slowest.ready(operation) for operation in range(shop.size)]
        most = sum(term.value(slowest.times) for term in terms)
        milp.check_magnitude(max(abs(most), *slowest.times.values()))

        model = milp.new_model()
        starts = [model.add_variable(lb=0, ub=latest) for latest in latest_starts]  # (20)
        late = [model.add_binary_variable() for _ in modes]  # (22)

        def end_of(operation: int) -> milp.Expression:
            if operation == START:
                return 0
            return starts[operation] + modes[operation].duration + modes[operation].deviation * late[operation]

        def follow_one_of(time: milp.Variable, latest: int, others: _Lags) -> None:
            """`time`, which is at most `latest`, is no later than the end of one of the others plus its lag."""
            picks = [model.add_binary_variable() for _ in others]
            model.add_linear_constraint(milp.total(picks) >= 1)
            for other, pick in zip(sorted(others), picks):
                big_m = max(0, latest - earliest_ends[other] - others[other])
                model.add_linear_constraint(time - end_of(other) - others[other] <= big_m * (1 - pick))

        self._limit_delays(late, plan, model.add_linear_constraint)
        for operation in range(shop.size):
            deadline.check()
            start_lags = _start_lags(graph, operation)
            if start_lags.keys() != {START}:  # else its upper bound says all
                follow_one_of(starts[operation], latest_starts[operation], start_lags)  # none idles: (18), (19), (23)
        values = []
        for lags, weight, is_miss in terms:
            latest = _latest(slowest.times, lags)
            if is_miss:
                latest = min(1, latest)
            value = model.add_integer_variable(lb=min(0, *lags.values()), ub=latest)
            follow_one_of(value, latest, lags)  # some job sets the value: (21) and (24)
            values.append(weight * value)
        model.maximize(milp.total(values))  # (16)

        outcome = milp.solve(model, deadline, self.run.settings)
        self._check_feasible(outcome)
        if not outcome.finished or outcome.solution is None or outcome.bound is None:
            return None
        scenario = Scenario(operation for operation, binary in enumerate(late) if outcome.solution(binary) > 0.5)
        # The solver's bound is a float, and may lie just below what the scenario is sure to reach.
        ends = ScenarioOutlook(graph, scenario).times
        reached = sum(term.value(ends) for term in terms)
        return _WorstCase(max(math.floor(outcome.bound), reached), scenario)


class CpSubproblem(_Subproblem):
    """Each deviation is an optional interval: (25) to (30). Successors wait for it too, which the paper omits."""

    name = "cp"

    def _worst_case(self, plan: Sequencing, terms: Sequence[_Term], deadline: Deadline) -> _WorstCase | None:
        shop = self.run.shop
        graph = Graph.of(shop, plan)
        latest_ends = all_late(graph).times

        model = cpsat.Model()
        events = [*range(shop.size), START]
        starts = {event: model.new_int_var(0, latest_ends[event], "") for event in events}
        ends = {event: model.new_int_var(0, latest_ends[event], "") for event in events}
        late = [model.new_bool_var("") for _ in shop.names]

        def follow_last_of(time: cpsat.Variable, others: _Lags) -> None:
            """`time` is the greatest of the others' ends plus their lags."""
            model.add_max_equality(time, [ends[other] + lag for other, lag in others.items()])

        for operation, mode in enumerate(shop.chosen(plan.modes)):
            deadline.check()
            # It starts as soon as its job (26) and its machine (27) allow.
            follow_last_of(starts[operation], _start_lags(graph, operation))
            # Its delay is an interval from its nominal end on, which is there only if it is late (28).
            nominal_end = starts[operation] + mode.duration
            model.new_optional_interval_var(nominal_end, mode.deviation, ends[operation], late[operation], "")
            model.add(ends[operation] == nominal_end).only_enforce_if(~late[operation])
        self._limit_delays(late, plan, model.add)
        values = []
        for lags, weight, is_miss in terms:
            value = model.new_int_var(min(lags.values()), _latest(latest_ends, lags), "")
            follow_last_of(value, lags)  # some job sets the value (30)
            if is_miss:
                misses = model.new_bool_var("")
                model.add(misses <= value)
                value = misses
            values.append((value, weight))
        model.maximize(cpsat.total(values))  # (25)

        outcome = cpsat.solve(model, deadline, self.run.settings)
        self._check_feasible(outcome)
        if not outcome.finished or outcome.solution is None:
            return None
        scenario = Scenario(operation for operation, literal in enumerate(late) if outcome.solution(literal))
        return _WorstCase(sum(weight * outcome.solution(value) for value, weight in values), scenario)
