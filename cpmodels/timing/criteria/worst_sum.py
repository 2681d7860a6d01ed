"""The scenario within a budget in which a sum over the jobs is greatest, by branch and bound.

A *node* is a set of late operations. The operations are ranked, and a node's children add one that ranks behind all of
its own. No scenario below a node costs more than the promises do when its operations are late, and the rest of the
budget may go to any that rank behind. One walk of the plan finds that bound for thousands of nodes at once.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from cpmodels.runtime.arrays import Integers
from cpmodels.runtime.compiled import INT64_ROOM
from cpmodels.shops.scenarios import Scenario
from cpmodels.timing import walking
from cpmodels.timing.events import Event, EventGraph, Kind
from cpmodels.timing.objectives import Objective
from cpmodels.timing.uncertainty.outlook import ScenarioOutlook
from decomposition import Deadline

_TIMES_A_WALK = 8192  # nodes times layers; with more, the arrays no longer fit the processor's cache
_MOST_GREEDY_STEPS = 12


class Worst(NamedTuple):
    """The worst `scenario` that was found, with its `value`. No scenario is worse than `at_most`."""

    scenario: Scenario
    value: int
    at_most: int


def _finish_all(event: Event, ready: Integers, lengths: Integers | int) -> Integers:
    """Return when the event's work ends, for a table of times. A calendar takes them in one row."""
    in_a_row = lengths if isinstance(lengths, int) else lengths.ravel()
    return walking.finish_each(event, ready.ravel(), in_a_row).reshape(ready.shape)


class _NodeLayers:
    """The times of many nodes, each in a column. Row g allows g more late operations among those that rank behind."""

    def __init__(self, nodes: Integers, ranks: Mapping[int, int], spare: int, zeros: Integers) -> None:
        self._nodes = nodes
        self._last_ranks = nodes.max(axis=1)
        self._ranks = ranks
        self._spare = spare
        self._zeros = zeros
        self._part_before_if_late = zeros

    def origin(self) -> Integers:
        return self._zeros

    def later(self, one: Integers, other: Integers) -> Integers:
        return np.maximum(one, other)

    def end(self, event: Event, ready: Integers) -> Integers:
        if not event.deviation:
            return _finish_all(event, ready, event.duration)
        rank = self._ranks[event.operation]
        is_late = (self._nodes == rank).any(axis=1)
        lengths = self._zeros + event.duration
        lengths[:, is_late] += event.deviation
        ends = _finish_all(event, ready, lengths)
        may_be_late = self._last_ranks < rank
        if self._spare and may_be_late.any():
            ready_if_late = ready[:-1]
            if event.kind is Kind.NEXT_PART:
                ready_if_late = np.maximum(ready_if_late, self._part_before_if_late)
            if_late = _finish_all(event, ready_if_late, event.duration + event.deviation)
            self._part_before_if_late = if_late
            ends[1:] = np.where(may_be_late, np.maximum(ends[1:], if_late), ends[1:])
        return ends


class _Batch(NamedTuple):
    """Some nodes of one size, as rows of ranks, and by node the most that a scenario below it can cost."""

    nodes: Integers
    bounds: Integers


class WorstSumSearch:
    """The search for one plan. `admits` says whether further limits allow a scenario, if there are any."""

    def __init__(
        self, graph: EventGraph, objective: Objective, budget: int, admits: Callable[[Scenario], bool] | None
    ) -> None:
        self._graph = graph
        self._objective = objective
        self._admits = admits
        self._walk = walking.ForgetfulWalk(graph)
        uncertain = (event.operation for event in graph.events.values() if event.deviation)
        self._ranked = list(dict.fromkeys(uncertain))
        self._budget = min(budget, len(self._ranked))
        fits = graph.shop.horizon * max(1, sum(objective.weights.values())) + abs(objective.constant) < INT64_ROOM
        self._type = np.int64 if fits else object
        self._best = Scenario()
        self._value = objective.value(ScenarioOutlook(graph, self._best).promises)

    def _scenario(self, node: Sequence[int]) -> Scenario:
        return Scenario(self._ranked[rank] for rank in node)

    def _admitted(self, nodes: Integers) -> Integers:
        admits = self._admits
        if admits is None:
            return nodes
        allowed: Integers = nodes[np.array([admits(self._scenario(node)) for node in nodes.tolist()], dtype=bool)]
        return allowed

    def _costs(self, nodes: Integers, spare: int) -> Integers:
        """Return by node its own value in the first row, and its bound in the last. Keep the worst node."""
        zeros: Integers = np.zeros((spare + 1, len(nodes)), self._type)
        ranks = {operation: rank for rank, operation in enumerate(self._ranked)}
        costs = zeros + self._objective.constant
        for job, completions in self._walk.completions(_NodeLayers(nodes, ranks, spare, zeros)):
            if job in self._objective.targets:
                costs += self._objective.cost_each(job, completions)
        worst = int(costs[0].argmax())
        if costs[0, worst] > self._value:
            self._value = int(costs[0, worst])
            self._best = self._scenario(nodes[worst].tolist())
        return costs

    def _try(self, scenario: Scenario) -> None:
        if len(scenario.late) <= self._budget and (self._admits is None or self._admits(scenario)):
            value = self._objective.value(ScenarioOutlook(self._graph, scenario).promises)
            if value > self._value:
                self._value = value
                self._best = scenario

    def _begin_greedily(self, deadline: Deadline) -> None:
        """Find a bad scenario, one operation at a time. Rank the operations by the harm that each does alone."""
        count = len(self._ranked)
        harm = self._costs(np.arange(count).reshape(-1, 1), 0)[0] if self._admits is None else np.zeros(count)
        self._ranked = [self._ranked[rank] for rank in np.argsort(-harm, kind="stable")]
        chosen: list[int] = []
        while len(chosen) < min(self._budget, _MOST_GREEDY_STEPS) and not deadline.expired:
            nodes = self._admitted(np.array([[*chosen, rank] for rank in range(count) if rank not in chosen]))
            if not len(nodes):
                return
            chosen = nodes[self._costs(nodes, 0)[0].argmax()].tolist()

    def _children(self, parents: Integers) -> Iterator[Integers]:
        """Yield the children of these nodes, as many at a time as suit one walk."""
        last_ranks = parents.max(axis=1, initial=-1)
        parent, rank = np.nonzero(np.arange(len(self._ranked)) > last_ranks[:, np.newaxis])
        children = self._admitted(np.column_stack([parents[parent], rank]))
        at_a_time = max(1, _TIMES_A_WALK // (self._budget - parents.shape[1]))
        for first in range(0, len(children), at_a_time):
            yield children[first : first + at_a_time]

    def _branch(self, parents: Integers) -> list[_Batch]:
        """Return the children that may hold a worse scenario, in batches, the most promising last."""
        spare = self._budget - parents.shape[1] - 1
        batches = [_Batch(nodes, self._costs(nodes, spare)[-1]) for nodes in self._children(parents)]
        if not spare or not batches:
            return []
        nodes = np.concatenate([batch.nodes for batch in batches])
        bounds = np.concatenate([batch.bounds for batch in batches])
        in_turn = np.argsort(bounds, kind="stable")
        in_turn = in_turn[bounds[in_turn] > self._value]
        size = max(1, 2 * _TIMES_A_WALK // (spare * len(self._ranked)))
        parts = [in_turn[first : first + size] for first in range(0, len(in_turn), size)]
        return [_Batch(nodes[part], bounds[part]) for part in parts]

    def run(self, at_most: int, likely: Scenario, deadline: Deadline, *, enough: float = math.inf) -> Worst:
        """Search until the worst scenario is proved, or the deadline has come.

        Args:
            at_most: the objective of the promises.
            likely: a scenario to try first, which need not be within the budget.
            enough: the search also ends once it has a scenario that costs more than this.
        """
        self._try(likely)
        if self._value < at_most and self._budget:
            self._begin_greedily(deadline)
        waiting = [_Batch(np.zeros((1, 0), np.int64), np.array([at_most]))] if self._budget else []
        while waiting and self._value <= enough and not deadline.expired:
            batch = waiting.pop()
            parents = batch.nodes[batch.bounds > self._value]
            if len(parents):
                waiting += self._branch(parents)
        open_bound = max((int(batch.bounds.max()) for batch in waiting), default=self._value)
        return Worst(self._best, self._value, max(self._value, min(at_most, open_bound)))
