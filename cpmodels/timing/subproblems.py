"""Juvin's two models of a plan's worst case. Where the objective is a sum, they are solved once for each job.

For the worst sum in one scenario, each is solved once, with a term for each job.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Generic, NamedTuple, TypeAlias

import attrs

from cpmodels.backends import cpsat, milp
from cpmodels.backends.failure import SolverError
from cpmodels.shops.run import Plan
from cpmodels.shops.scenarios import Scenario
from cpmodels.timing.events import ORIGIN, EventGraph
from cpmodels.timing.objectives import Cost
from cpmodels.timing.run import TimedRun
from cpmodels.timing.uncertainty.limits import Limits
from cpmodels.timing.uncertainty.outlook import ScenarioOutlook, all_late, nominal
from decomposition import Deadline, Separation

# By event (or `ORIGIN`), a time to add to its end. Together they stand for the greatest of those sums.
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


def _beyond(graph: EventGraph, targets: Mapping[int, int]) -> dict[int, int]:
    """Return the lags that stand for the most by which one of these jobs passes its target."""
    lags: dict[int, int] = {}
    for job, target in targets.items():
        for event, lag in graph.completions[job]:
            lags[event] = max(lag - target, lags.get(event, lag - target))
    return lags


def _latest(ends: Mapping[int, int], lags: _Lags) -> int:
    """Return the greatest of these events' times plus their lags."""
    return max(ends[operation] + lag for operation, lag in lags.items())


class _Subproblem(ABC, Generic[Plan]):
    """Finds the scenarios in which a plan fares worst. Each subclass does so with a model of its own."""

    name: str

    def __init__(self, run: TimedRun[Plan]) -> None:
        self.run = run

    def _limit_delays(
        self,
        late: Sequence[cpsat.Variable | milp.Variable],
        plan: Plan,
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
    def _worst_case(self, plan: Plan, terms: Sequence[_Term], deadline: Deadline) -> _WorstCase | None:
        """Return the greatest that the sum of the terms can be, or `None` if time runs out."""

    def _worst_lateness(self, plan: Plan, targets: Mapping[int, int], deadline: Deadline) -> _WorstCase | None:
        """Return the most by which one of these jobs can pass its target, or `None` if time runs out."""
        if not targets:
            return _WorstCase(0, Scenario())
        return self._worst_case(plan, [_Term(_beyond(self.run.graph(plan), targets))], deadline)

    def _worst_sum(self, plan: Plan, deadline: Deadline) -> Separation[Scenario] | None:
        graph = self.run.graph(plan)
        objective = self.run.objective.on(graph)
        terms = []
        for job, target in objective.targets.items():
            lags = _beyond(graph, {job: target})
            terms.append(_Term(lags | {ORIGIN: 0}, objective.weights[job], objective.shape is Cost.MISS))
        worst = self._worst_case(plan, terms, deadline)
        return worst and Separation(objective.constant + worst.value, [worst.scenario])

    def solve(self, plan: Plan, deadline: Deadline) -> Separation[Scenario] | None:
        """Return the plan's objective with the scenarios that cause it, or `None` if time runs out."""
        run = self.run
        breaking = run.breaking_scenario(plan)
        if breaking is not None:
            return Separation(None, [breaking])
        if run.criterion:
            return self._worst_sum(plan, deadline)
        objective = run.objective.on(run.graph(plan))
        promises = [0] * len(run.shop.job_names)
        scenarios = {}
        # A sum needs a promise for each job, and so do the jobs of which the user's constraints speak.
        for job in {*(objective.targets if objective.is_sum else ()), *run.shop.promised}:
            worst = self._worst_lateness(plan, {job: 0}, deadline)
            if worst is None:
                return None
            promises[job] = worst.value
            scenarios[job] = worst.scenario
        if objective.is_sum:
            causes = [scenarios[job] for job in (*objective.deciding_jobs(promises), *run.shop.promised)]
            return Separation(objective.value(promises), run.merged(plan, causes))
        worst = self._worst_lateness(plan, objective.targets, deadline)
        if worst is None:
            return None
        return Separation(objective.constant + worst.value, run.merged(plan, [worst.scenario, *scenarios.values()]))


class MilpSubproblem(_Subproblem[Plan]):
    """Each operation picks a predecessor to start behind: (16) to (24), with the row Σd ≥ 1 that the paper omits."""

    name = "milp"

    def _worst_case(self, plan: Plan, terms: Sequence[_Term], deadline: Deadline) -> _WorstCase | None:
        graph = self.run.graph(plan)
        pieces = {piece.event: piece for piece in self.run.pieces(plan)}
        slowest = all_late(graph)
        earliest_ends = nominal(graph).times
        latest_starts = {event: slowest.ready(event) for event in pieces}
        most = sum(term.value(slowest.times) for term in terms)
        milp.check_magnitude(max(abs(most), *slowest.times.values()))

        model = milp.new_model()
        starts = {event: model.add_variable(lb=0, ub=latest) for event, latest in latest_starts.items()}  # (20)
        late = [model.add_binary_variable() for _ in plan.modes]  # (22)

        def end_of(event: int) -> milp.Expression:
            if event == ORIGIN:
                return 0
            _, operation, _, times = pieces[event]
            return starts[event] + times.duration + times.deviation * late[operation]

        def follow_one_of(time: milp.Variable, latest: int, others: _Lags) -> None:
            """`time`, which is at most `latest`, is no later than the end of one of the others plus its lag."""
            picks = [model.add_binary_variable() for _ in others]
            model.add_linear_constraint(milp.total(picks) >= 1)
            for other, pick in zip(sorted(others), picks):
                big_m = max(0, latest - earliest_ends[other] - others[other])
                model.add_linear_constraint(time - end_of(other) - others[other] <= big_m * (1 - pick))

        self._limit_delays(late, plan, model.add_linear_constraint)
        for event, piece in pieces.items():
            deadline.check()
            if piece.lags.keys() != {ORIGIN}:  # else its upper bound says all
                follow_one_of(starts[event], latest_starts[event], piece.lags)  # none idles: (18), (19), (23)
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


class CpSubproblem(_Subproblem[Plan]):
    """Each deviation is an optional interval: (25) to (30). Successors wait for it too, which the paper omits."""

    name = "cp"

    def _worst_case(self, plan: Plan, terms: Sequence[_Term], deadline: Deadline) -> _WorstCase | None:
        pieces = self.run.pieces(plan)
        latest_ends = all_late(self.run.graph(plan)).times

        model = cpsat.Model()
        events = [*(piece.event for piece in pieces), ORIGIN]
        starts = {event: model.new_int_var(0, latest_ends[event], "") for event in events}
        ends = {event: model.new_int_var(0, latest_ends[event], "") for event in events}
        late = [model.new_bool_var("") for _ in plan.modes]

        def follow_last_of(time: cpsat.Variable, others: _Lags) -> None:
            """`time` is the greatest of the others' ends plus their lags."""
            model.add_max_equality(time, [ends[other] + lag for other, lag in others.items()])

        for event, operation, lags, times in pieces:
            deadline.check()
            # It starts as soon as its job (26) and its machine (27) allow.
            follow_last_of(starts[event], lags)
            # Its delay is an interval from its nominal end on, which is there only if it is late (28).
            nominal_end = starts[event] + times.duration
            model.new_optional_interval_var(nominal_end, times.deviation, ends[event], late[operation], "")
            model.add(ends[event] == nominal_end).only_enforce_if(~late[operation])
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

        outcome = cpsat.solve(
            model, deadline, attrs.evolve(self.run.settings, cp_parameters=())
        )  # those are the master's
        self._check_feasible(outcome)
        if not outcome.finished or outcome.solution is None:
            return None
        scenario = Scenario(operation for operation, literal in enumerate(late) if outcome.solution(literal))
        return _WorstCase(sum(weight * outcome.solution(value) for value, weight in values), scenario)
