"""Circuits and longest paths in a graph whose arcs have lengths and heights. Exact, and with no solver."""

from collections.abc import Sequence
from contextlib import nullcontext
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from cpmodels.cyclic.circuits import ratio_kernel
from cpmodels.cyclic.circuits.ratio_kernel import STOP, Labels
from cpmodels.runtime import compiled
from cpmodels.runtime.threads import when_expired
from decomposition import Deadline, OutOfTimeError

# Below this many arcs, running the kernels as Python is quicker than loading numba.
_FEW_ARCS = 400
_GRACE_SECONDS = 0.5  # so that a short limit still leaves time to judge a plan
_FIRST_LABELS = Labels(policy=STOP, numerator=-1, denominator=0, potential=0)


class Circuit(NamedTuple):
    ratio: Fraction
    arcs: list[int]


class WorstCircuit(NamedTuple):
    ratio: Fraction
    nodes: list[int]
    late: list[int]


class BadCircuitError(Exception):
    """A circuit whose weight is positive, or whose height is not."""

    def __init__(self, nodes: list[int], height: int) -> None:
        super().__init__(nodes, height)
        self.nodes, self.height = nodes, height


def _largest(numbers: Sequence[int]) -> int:
    return max(max(numbers, default=0), -min(numbers, default=0), 1)


class Graph:
    """Arc k runs from `tails[k]` to `heads[k]`. Loops and parallel arcs are allowed."""

    def __init__(
        self,
        nodes: int,
        tails: Sequence[int],
        heads: Sequence[int],
        heights: Sequence[int],
        deadline: Deadline | None = None,
    ) -> None:
        self.nodes, self.tails, self.heads, self.heights = nodes, tails, heads, heights
        self._deadline = deadline or Deadline()
        starts = np.array(tails, np.int64)
        self._arcs = np.argsort(starts, kind="stable")
        self._first = np.searchsorted(starts[self._arcs], np.arange(nodes + 1))
        self._heads = np.array(heads, np.int64)[self._arcs]

    def _compile(self, magnitude: int) -> bool:
        wanted = len(self.tails) > _FEW_ARCS or compiled.is_loaded(ratio_kernel.howard)
        return wanted and magnitude < compiled.INT64_ROOM

    def _sorted(self, by_arc: Sequence[int], dtype: Any) -> Any:
        return np.array(by_arc, dtype)[self._arcs]

    def _howard(self, lengths: Sequence[int], heights: Sequence[int]) -> tuple[Circuit | None, list[int]]:
        """The best circuit of positive height; and, if there is none, each node's highest path onwards."""
        longest, highest = _largest(lengths), _largest(heights)
        done = False
        if self._compile(self.nodes * max(longest, highest) * 4):
            labels = Labels._make(np.full(self.nodes, start, np.int64) for start in _FIRST_LABELS)
            room = tuple(compiled.INT64_ROOM // (2 * self.nodes * other) for other in (highest, longest))
            arrays = (self._first, self._heads, self._sorted(lengths, np.int64), self._sorted(heights, np.int64))
            done = compiled.run(ratio_kernel.howard, *arrays, labels, room, deadline=self._deadline)
            labels = Labels._make(label.tolist() for label in labels)
        if not done:
            labels = Labels._make([start] * self.nodes for start in _FIRST_LABELS)
            arrays = (self._first, self._heads, self._sorted(lengths, object), self._sorted(heights, object))
            first, heads, sorted_lengths, sorted_heights = (array.tolist() for array in arrays)
            ratio_kernel.howard(first, heads, sorted_lengths, sorted_heights, labels, (0, 0))
        policy, numerators, denominators, potentials = labels
        holders = {ratio: node for node, ratio in enumerate(zip(numerators, denominators)) if ratio[1]}
        if not holders:
            return None, potentials
        best = max(holders, key=lambda ratio: Fraction(*ratio))
        node, visited = holders[best], dict[int, int]()
        while node not in visited:
            visited[node] = int(self._arcs[policy[node]])
            node = self.heads[visited[node]]
        return Circuit(Fraction(*best), list(visited.values())[list(visited).index(node) :]), potentials

    def critical_circuit(self, lengths: Sequence[int]) -> Circuit | None:
        """The circuit of greatest length over height, by Howard's algorithm. All heights of circuits are positive."""
        return self._howard(lengths, self.heights)[0]

    def sampled_ratios(self, samples: Any) -> Any:
        """The critical ratio, as a float, for each row of whole lengths by node. Lengths are below 2^24."""
        labels, ratios = (
            Labels._make(np.full(self.nodes, start, np.int64) for start in _FIRST_LABELS),
            np.zeros(len(samples)),
        )
        arrays = (self._first, self._heads, self._sorted(self.heights, np.int64), samples)
        compiled.run(ratio_kernel.sampled_ratios, *arrays, labels, ratios, deadline=self._deadline)
        return ratios

    def longest_onwards(self, weights: Sequence[int]) -> list[int]:
        """For each node the heaviest path that leaves it. Raises `BadCircuitError` if there is none."""
        circuit, potentials = self._howard([0] * len(weights), weights)
        if circuit:
            raise BadCircuitError(self.nodes_of(circuit.arcs), sum(self.heights[arc] for arc in circuit.arcs))
        return potentials

    def earliest_starts(self, lengths: Sequence[int], period: Fraction) -> list[int]:
        """The least start times from 0 that repeat with this period, in steps of one over its denominator."""
        backwards = Graph(self.nodes, self.heads, self.tails, self.heights, self._deadline)
        try:
            return backwards.longest_onwards(self._weights(lengths, period))
        except BadCircuitError as error:
            raise BadCircuitError([error.nodes[0], *error.nodes[:0:-1]], error.height) from None

    def ranks(self) -> list[int]:
        """Starts for arcs of length 1 and a period of `nodes`. They exist if all circuits have positive height."""
        return self.earliest_starts([1] * len(self.tails), Fraction(self.nodes))

    def nodes_of(self, arcs: Sequence[int]) -> list[int]:
        """A circuit's nodes, from its least."""
        nodes = [self.tails[arc] for arc in arcs]
        least = nodes.index(min(nodes))
        return nodes[least:] + nodes[:least]

    def by_tail(self, by_node: Sequence[int]) -> list[int]:
        return [by_node[tail] for tail in self.tails]

    def _weights(self, lengths: Sequence[int], period: Fraction) -> list[int]:
        top, bottom = period.numerator, period.denominator
        return [bottom * length - top * height for length, height in zip(lengths, self.heights)]

    def worst_circuit(self, durations: Sequence[int], deviations: Sequence[int], budget: int) -> WorstCircuit:
        """The robust Howard: the critical circuit when at most `budget` nodes are late. The graph has a circuit.

        Howard's algorithm gives one scenario's cycle time; a layered search then finds a scenario that does not fit
        it, if any.
        """

        def critical(late: Sequence[int]) -> WorstCircuit:
            lengths = list(durations)
            for node in set(late):
                lengths[node] += deviations[node]
            circuit = self.critical_circuit(self.by_tail(lengths))
            assert circuit
            nodes = self.nodes_of(circuit.arcs)
            return WorstCircuit(circuit.ratio, nodes, [node for node in nodes if lengths[node] > durations[node]])

        worst = critical(range(self.nodes) if budget else ())
        if len(worst.late) <= budget:
            return worst
        worst = critical(sorted(worst.late, key=deviations.__getitem__)[-budget:])
        cleared, stop, grace = set[int](), np.zeros(1, np.int64), Deadline(_GRACE_SECONDS)
        large = len(self.tails) > _FEW_ARCS
        with when_expired(self._deadline, lambda: stop.fill(grace.expired)) if large else nullcontext():
            while late := self._overrun(durations, deviations, budget, worst, cleared, stop):
                worst = critical(late)
        return worst

    def _overrun(
        self,
        durations: Sequence[int],
        deviations: Sequence[int],
        budget: int,
        worst: WorstCircuit,
        cleared: set[int],
        stop: Any,
    ) -> list[int]:
        """A scenario that does not fit the worst ratio so far. `cleared` collects nodes through which all circuits fit.

        For any θ, a circuit's delays are at most θ for each of the budget, plus what each delay has beyond θ. Only
        circuits that would not fit with that are suspects.
        """
        period = worst.ratio
        weights = self._weights(self.by_tail(durations), period)
        onwards = self.longest_onwards(weights)
        slacks = [onwards[tail] - onwards[head] - weight for tail, head, weight in zip(self.tails, self.heads, weights)]
        delays = [deviation * period.denominator for deviation in deviations]
        large = len(self.tails) > _FEW_ARCS and len(worst.late) == budget
        theta = min(delays[node] for node in worst.late) if large else 0
        by_arc = zip(self.tails, self.heights, slacks)
        excesses = [max(0, delays[tail] - theta) + height * budget * theta - slack for tail, height, slack in by_arc]
        barred = sum(excess for excess in excesses if excess > 0) + 1
        fast = self._compile(2 * (max(slacks) + budget * (sum(delays) + 1)))
        dtype = np.int64 if fast else object
        arrays = (self._first, self._heads, self._sorted(slacks, dtype), np.array(delays, dtype))
        while True:
            excess = [-barred if tail in cleared else own for tail, own in zip(self.tails, excesses)]
            suspect = self._howard([0] * len(excess), excess)[0]
            if suspect is None:
                return []
            source = self.heads[max(suspect.arcs, key=self.heights.__getitem__)]
            if fast:
                late = compiled.run(ratio_kernel.overrun, *arrays, source, budget, stop, deadline=self._deadline)
            else:
                first, heads, sorted_slacks, _ = (array.tolist() for array in arrays)
                late = ratio_kernel.overrun(first, heads, sorted_slacks, delays, source, budget, stop)
            if stop[0]:
                raise OutOfTimeError
            if late:
                return late
            cleared.add(source)
