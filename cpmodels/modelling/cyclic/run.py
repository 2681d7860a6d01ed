"""A run on a cyclic model."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property

from cpmodels.backends.settings import Settings
from cpmodels.circuits.cycle_times import Fit
from cpmodels.core import farey
from cpmodels.core.goal import Goal
from cpmodels.core.run import check_solvable
from cpmodels.display import abridged
from cpmodels.modelling.arrangement import Arrangement
from cpmodels.modelling.cyclic import bounds
from cpmodels.modelling.cyclic.arcs import CyclicModel
from cpmodels.modelling.cyclic.judge import PlanGraph
from cpmodels.modelling.cyclic.plan import from_plan, plan_of_schedule, to_plan
from cpmodels.modelling.plan import ModelPlan
from cpmodels.modelling.scaled import PRESENT, ScaledModel
from cpmodels.modelling.shared_run import RunOnAModel
from cpmodels.shops.scaled import ScaledMode
from cpmodels.shops.scenarios import Budgeted, Listed, Scenario, ScenarioSet
from decomposition import Deadline, OutOfTimeError, Progress
from instances.models.model import Model
from instances.values import Time

_MOST_NAMES = 12


class CyclicModelRun(RunOnAModel):
    """Minimises the worst cycle time. A plan's value is the least cycle time that suits it in every scenario."""

    def __init__(
        self,
        problem: Model,
        goal: Goal,
        settings: Settings,
        deadline: Deadline,
        on_progress: Callable[[Progress], object] | None,
    ) -> None:
        shop = ScaledModel.from_model(problem)
        self.model = CyclicModel.of(shop)
        self._longest_circuit = self.model.longest_circuit
        check_solvable(shop.scale, self._longest_circuit + sum(abs(arc.lag) for arc in shop.precedences))
        uncertainty: ScenarioSet = Budgeted(shop, goal.budget or 0)
        if goal.scenarios is not None:
            uncertainty = Listed(shop, goal.scenarios)
        super().__init__(problem, shop, goal, uncertainty, shop.scale, settings, deadline, on_progress)

    # Judging.

    def graph(self, plan: Arrangement, times: Sequence[ScaledMode] | None = None) -> PlanGraph:
        return PlanGraph(self.model, plan, times, self.deadline)

    def fit(self, graph: PlanGraph) -> Fit:
        return graph.under(self.budget, self.listed).fit()

    def scenarios_behind(self, graph: PlanGraph, fit: Fit) -> list[Scenario]:
        """Return the scenarios that give the plan its value; or those that together leave it no cycle time."""
        return [graph.scenario_of(circuit) for circuit in fit.circuits] or [Scenario()]

    def separate(self, plan: Arrangement, modes: list[ScaledMode]) -> tuple[Fraction, list[Scenario]]:
        graph = self.graph(plan, modes)
        fit = self.fit(graph)
        return fit.least, self.scenarios_behind(graph, fit)

    def breaking_scenario(self, plan: Arrangement) -> Scenario | None:
        graph = self.graph(plan)
        broken = self.fit(graph).broken
        return graph.scenario_of(broken) if broken else None

    def judge(self, plan: Arrangement) -> Time | None:
        try:
            value = self.fit(self.graph(plan)).cycle_time
        except OutOfTimeError:
            return None
        if value is not None and value < self.upper and not self.meets_constraints(plan):
            return None
        return value

    def durations_in(self, scenario: Scenario) -> list[int]:
        return [mode.duration for mode in scenario.applied_to(self.shop.times)]

    # The course of the run.

    @cached_property
    def _sure_circuits(self) -> tuple[Fit, list[str]]:
        return bounds.sure_circuits(self.model, self.budget)

    @cached_property
    def _first_bound(self) -> Fraction:
        fit, _ = self._sure_circuits
        return max(fit.least, bounds.greatest_load(self.shop, self.budget))

    def begin(self) -> None:
        fit, names = self._sure_circuits
        if fit.broken:
            circuit = abridged([*names, names[0]], _MOST_NAMES, " -> ")
            reason = f"the precedences allow no cycle time: none that is long enough suits {circuit}"
            line = self.problem._line
            if line and (line.robustness or line.clearance):
                reason += "; a window there may be too narrow for the robustness or the clearance"
            self.search.exhaust(reason)
        else:
            self.search.raise_bound(self._first_bound)

    @property
    def lower(self) -> Fraction:
        """The best bound so far."""
        return max(self._first_bound, Fraction(self.search.bound or 0))

    @property
    def beyond_any_plan(self) -> Fraction:
        """A value that every plan is below."""
        return Fraction(self._longest_circuit + 1)

    @property
    def upper(self) -> Fraction:
        """The best plan's value; or, without one, a value that every plan is below."""
        if self.search.objective is None:
            return self.beyond_any_plan
        return Fraction(self.search.objective)

    @property
    def largest_denominator(self) -> int:
        """A plan's value is a circuit's length over its height, which is at most this. The bound must be positive."""
        return max(1, math.floor(self._longest_circuit / self.lower))

    def just_below(self, cycle_time: Time) -> Fraction:
        """Return the most that the optimum can be if it is below `cycle_time`."""
        return farey.below(cycle_time, self.largest_denominator)

    def just_above(self, cycle_time: Time) -> Fraction:
        """Return the least that the optimum can be if it is above `cycle_time`."""
        return farey.above(cycle_time, self.largest_denominator)

    def first_choices(self) -> Arrangement | None:
        """Return who is present and the user's values, with the least work, and with no shifts yet."""
        shop = self.shop
        if not shop.stage.is_used and all(shop.is_sure((task,)) for task in range(shop.size)):
            return Arrangement((PRESENT,) * shop.size, (), (), {})
        from cpmodels.modelling.models.presence import cheap_choices

        choices = cheap_choices(shop, self.durations_in(Scenario()), self.deadline)
        if choices is None:
            return None
        modes, values = choices
        return Arrangement(modes, (), (), {index: values[index] for index in shop.stage.own_names()})

    def _one_at_a_time(self, choices: Arrangement) -> list[int]:
        """Return the present tasks as they were written, but each behind those that it waits for within a cycle."""
        successors = defaultdict[int, list[int]](list)
        waits_for = dict.fromkeys(choices.present, 0)
        for arc in self.shop.precedences:
            earlier = choices.chosen(arc.earlier)
            later = choices.chosen(arc.later)
            if earlier is not None and later is not None and arc.height <= 0 <= arc.lag and arc.when is None:
                successors[earlier].append(later)
                waits_for[later] += 1
        ready = [task for task, count in waits_for.items() if not count]
        order = []
        while ready:
            order.append(heapq.heappop(ready))
            for later in successors[order[-1]]:
                waits_for[later] -= 1
                if not waits_for[later]:
                    heapq.heappush(ready, later)
        return order + [task for task, count in waits_for.items() if count]

    def first_plans(self) -> Iterator[Arrangement]:
        """Yield the plan in which one occurrence of all tasks fills one cycle."""
        choices = self.first_choices()
        if choices:
            starts = {task: Fraction(turn) for turn, task in enumerate(self._one_at_a_time(choices))}
            yield plan_of_schedule(self.model, choices, starts, Fraction(self.shop.size))

    def export(self, plan: Arrangement) -> ModelPlan:
        return to_plan(self.model, plan)

    def adopt(self, plan: object) -> Arrangement:
        return from_plan(self.model, plan)
