"""The judge of a cyclic model's plan: its graph, and the cycle times that it suits."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import attrs

from cpmodels.circuits.cycle_times import Binding, UncertainGraph
from cpmodels.circuits.graph import Graph
from cpmodels.modelling.arrangement import Arrangement, all_values, is_true
from cpmodels.modelling.cyclic.arcs import Arc, CyclicModel
from cpmodels.shops.scaled import ScaledMode
from cpmodels.shops.scenarios import Scenario
from decomposition import Deadline


class Cut(NamedTuple):
    """What a circuit asks of any plan that has its `tasks` and its `arcs`: a height that holds its `length`."""

    tasks: Sequence[int]
    arcs: Sequence[Arc]
    length: int


class _Edge(NamedTuple):
    """An arc of a plan's graph. It stands for an `arc` of the model, or else leads from a task's start to its end."""

    tail: int
    head: int
    length: int
    height: int
    arc: Arc | None


class PlanGraph:
    """A plan as a graph. The nodes are the starts of all tasks, and then their ends."""

    def __init__(
        self,
        model: CyclicModel,
        plan: Arrangement,
        times: Sequence[ScaledMode] | None = None,
        deadline: Deadline | None = None,
    ) -> None:
        """The tasks may be given other `times` than their own."""
        shop = model.shop
        self._size = shop.size
        times = times or shop.times
        self._edges = [_Edge(task, task + shop.size, times[task].duration, 0, None) for task in plan.present]
        known = all_values(shop, plan)
        chosen = {tasks: plan.chosen(tasks) for tasks in shop.named_tasks.values()}
        for arc in model.arcs:
            tail = chosen[arc.tail]
            head = chosen[arc.head]
            if tail is None or head is None or (arc.holder and chosen[arc.holder] is None):
                continue
            if arc.when is None or is_true(arc.when, known):
                node = tail if arc.from_start else tail + shop.size
                self._edges.append(_Edge(node, head, arc.lag, arc.height(plan.shifts), arc))
        graph = Graph(
            nodes=2 * shop.size,
            tails=[edge.tail for edge in self._edges],
            heads=[edge.head for edge in self._edges],
            heights=[edge.height for edge in self._edges],
            deadline=deadline,
        )
        deviations = [0] * shop.size + [mode.deviation for mode in times]
        self.nominal = UncertainGraph(graph, [edge.length for edge in self._edges], deviations)

    def _ends_of(self, scenario: Scenario) -> set[int]:
        return {task + self._size for task in scenario.late}

    def under(self, budget: int = 0, scenarios: Sequence[Scenario] | None = None) -> UncertainGraph:
        """Return the graph in which so many tasks may be late; or else those of one of the `scenarios`."""
        return attrs.evolve(self.nominal, budget=budget, scenarios=list(map(self._ends_of, scenarios or ())))

    def scenario_of(self, circuit: Binding | None) -> Scenario:
        return Scenario(node - self._size for node in circuit.late) if circuit else Scenario()

    def tasks_on(self, circuit: Binding | None) -> list[int]:
        """Return the circuit's tasks in turn, beginning with the least."""
        if circuit is None:
            return []
        nodes = (self._edges[edge].tail for edge in circuit.arcs)
        tasks = [node for node in nodes if node < self._size]
        first = tasks.index(min(tasks))
        return tasks[first:] + tasks[:first]

    def cut(self, circuit: Binding) -> Cut:
        arcs = (self._edges[edge].arc for edge in circuit.arcs)
        return Cut(self.tasks_on(circuit), [arc for arc in arcs if arc], circuit.length)

    def starts(self, scenario: Scenario, cycle_time: Fraction) -> list[Fraction]:
        """Return each task's earliest start from 0 in this scenario, which the cycle time must suit."""
        lengths = self.nominal.lengths_if(self._ends_of(scenario))
        starts = self.nominal.graph.earliest_starts(lengths, cycle_time)
        return [Fraction(start, cycle_time.denominator) for start in starts[: self._size]]
