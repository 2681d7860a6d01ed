"""Juvin's two models of a plan's worst case. Where the objective is a sum, they are solved once for each job."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from cpmodels.backends import cpsat, milp
from cpmodels.backends.failure import SolverError
from cpmodels.jobshop.changeovers import START
from cpmodels.jobshop.graph import Graph
from cpmodels.jobshop.run import JobShopRun
from cpmodels.jobshop.uncertainty.limits import Limits
from cpmodels.jobshop.uncertainty.outlook import ScenarioOutlook, all_late, nominal
from cpmodels.shops.scaled import Sequencing
from cpmodels.shops.scenarios import Scenario
from decomposition import Deadline, Separation


def _lags(graph: Graph, operation: int) -> dict[int, int]:
    """Return the operations (or `START`) that this one follows, and the least time after each. No calendars count."""
    lags: dict[int, int] = {}
    for arc in graph.events[operation].arcs:
        other, lag = arc
        set_up = graph.set_up(operation)
        if set_up and other == set_up.number:
            other = set_up.arcs[0].event
            lag = set_up.duration
        lags[other] = max(lag, lags.get(other, 0))
    if lags.get(START) == 0 and len(lags) > 1:
        del lags[START]
    return lags


class _Subproblem(ABC):
    name: str

    def __init__(self, run: JobShopRun) -> None:
        self.run = run

    def _limit_delays(self, late: Sequence[Any], plan: Sequencing, add: Callable[[Any], object]) -> None:
        """The whole budget is spent (17, 29). Under further limits that may be impossible, and each gets a row."""
        uncertainty = self.run.uncertainty
        if not isinstance(uncertainty, Limits):
            add(sum(late) == uncertainty.budget)
            return
        add(sum(late) <= uncertainty.budget)
        for operations, limit in uncertainty.binding_groups(self.run.shop.chosen(plan.modes)):
            add(sum(late[operation] for operation in operations) <= limit)

    def _check_feasible(self, outcome: cpsat.Outcome | milp.Outcome) -> None:
        if outcome.infeasible:
            raise SolverError(f'the solver called the {self.name} subproblem infeasible, which it never is; try "dp"')

    @abstractmethod
    def _worst(self, plan: Sequencing, lags: Mapping[int, int], deadline: Deadline) -> tuple[int, Scenario] | None:
        """The greatest that any of these operations' ends plus its lag can be, and a scenario in which it is."""

    def _beyond(self, plan: Sequencing, targets: Mapping[int, int], deadline: Deadline) -> tuple[int, Scenario] | None:
        """The most by which one of these jobs can pass its target."""
        shop = self.run.shop
        lags = {o: shop.wait[o] - target for job, target in targets.items() for o in shop.finals[job]}
        return self._worst(plan, lags, deadline)

    def solve(self, plan: Sequencing, deadline: Deadline) -> Separation[Scenario] | None:
        shop, objective = self.run.shop, self.run.objective
        promises, scenarios = [0] * len(shop.jobs), dict[int, Scenario]()
        for job in {*(objective.targets if objective.is_sum else ()), *shop.promised}:
            if (worst := self._beyond(plan, {job: 0}, deadline)) is None:
                return None
            promises[job], scenarios[job] = worst
        if objective.is_sum:
            costly = (scenarios[job] for job in self.run.jobs_to_separate(promises))
            return Separation(objective.value(promises), self.run.merged(plan, costly))
        worst = self._beyond(plan, objective.targets, deadline)
        return None if worst is None else Separation(worst[0], self.run.merged(plan, [worst[1], *scenarios.values()]))


class MilpSubproblem(_Subproblem):
    """Each operation picks a predecessor to start behind: (16) to (24), with the row Σd ≥ 1 that the paper omits."""

    name = "milp"

    def _worst(self, plan: Sequencing, lags: Mapping[int, int], deadline: Deadline) -> tuple[int, Scenario] | None:
        shop, modes, model = self.run.shop, self.run.shop.chosen(plan.modes), milp.new_model()
        graph = Graph.of(shop, plan)
        slowest = all_late(graph)
        earliest_end, latest_end = nominal(graph).times, slowest.times
        most = max(latest_end[operation] + lag for operation, lag in lags.items())
        milp.check_magnitude(max(abs(most), *latest_end.values()))
        latest = [slowest.ready(operation) for operation in range(shop.size)]
        starts = [model.add_variable(lb=0, ub=limit) for limit in latest]  # (20)
        late = [model.add_binary_variable() for _ in modes]  # (22)
        value = model.add_integer_variable(lb=min(0, *lags.values()), ub=most)

        def follow_one_of(time: milp.Variable, limit: int, others: Mapping[int, int]) -> None:
            """`time` is no later than the end of one of the others, plus its lag."""
            picks = [model.add_binary_variable() for _ in others]
            model.add_linear_constraint(milp.total(picks) >= 1)
            for (o, lag), pick in zip(sorted(others.items()), picks):
                end = 0 if o == START else starts[o] + modes[o].duration + modes[o].deviation * late[o]
                model.add_linear_constraint(time - end - lag <= (limit - earliest_end[o] - lag) * (1 - pick))

        self._limit_delays(late, plan, model.add_linear_constraint)
        for operation in range(shop.size):
            deadline.check()
            if START not in (others := _lags(graph, operation)) or len(others) > 1:
                follow_one_of(starts[operation], latest[operation], others)  # none idles: (18), (19) and (23)
        follow_one_of(value, most, lags)  # some job sets the value: (21) and (24)
        model.maximize(value)  # (16)
        outcome = milp.solve(model, deadline, self.run.settings)
        self._check_feasible(outcome)
        if not outcome.finished or outcome.solution is None or outcome.bound is None:
            return None
        scenario = Scenario(o for o, variable in enumerate(late) if outcome.solution(variable) > 0.5)
        ends = ScenarioOutlook(graph, scenario).times
        return max(math.floor(outcome.bound), *(ends[operation] + lag for operation, lag in lags.items())), scenario


class CpSubproblem(_Subproblem):
    """Each deviation is an optional interval: (25) to (30). Successors wait for it too, which the paper omits."""

    name = "cp"

    def _worst(self, plan: Sequencing, lags: Mapping[int, int], deadline: Deadline) -> tuple[int, Scenario] | None:
        shop, model = self.run.shop, cpsat.Model()
        graph = Graph.of(shop, plan)
        times = all_late(graph).times
        latest_end = [*(times[operation] for operation in range(shop.size)), times[START]]
        starts, ends = ([model.new_int_var(0, limit, "") for limit in latest_end] for _ in range(2))
        late = [model.new_bool_var("") for _ in shop.names]
        for operation, (_, duration, deviation) in enumerate(shop.chosen(plan.modes)):
            deadline.check()
            # It starts as soon as its job (26) and its machine (27) allow.
            model.add_max_equality(starts[operation], [ends[o] + lag for o, lag in _lags(graph, operation).items()])
            on_time = starts[operation] + duration
            model.new_optional_interval_var(on_time, deviation, ends[operation], late[operation], "")  # the delay (28)
            model.add(ends[operation] == on_time).only_enforce_if(~late[operation])
        self._limit_delays(late, plan, model.add)
        value = model.new_int_var(min(lags.values()), max(latest_end[o] + lag for o, lag in lags.items()), "")
        model.add_max_equality(value, [ends[o] + lag for o, lag in lags.items()])  # some job sets the value (30)
        model.maximize(value)  # (25)
        outcome = cpsat.solve(model, deadline, self.run.settings)
        self._check_feasible(outcome)
        if not outcome.finished or outcome.solution is None:
            return None
        return outcome.solution(value), Scenario(o for o, literal in enumerate(late) if outcome.solution(literal))
