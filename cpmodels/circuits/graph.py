"""Circuits and longest paths in a graph whose arcs have lengths and heights. Exact, and with no solver."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from cpmodels.circuits import ratio_kernel
from cpmodels.circuits.ratio_kernel import NO_ARC, NO_LIMITS, Adjacency, Labels, Limits, Numbers
from cpmodels.runtime import compiled
from cpmodels.runtime.arrays import Floats, Integers
from cpmodels.runtime.threads import when_expired
from decomposition import Deadline, OutOfTimeError

# Below this many arcs, running the kernels as Python is quicker than loading numba.
_FEW_ARCS = 400
_GRACE_SECONDS = 0.5  # so that a short limit still leaves time to judge a plan


class Circuit(NamedTuple):
    """A circuit's length over its height, and its arcs by number."""

    ratio: Fraction
    arcs: list[int]


class WorstCircuit(NamedTuple):
    """A circuit's length over its height if these of its nodes are `late`."""

    ratio: Fraction
    nodes: list[int]
    late: list[int]


class _Times(NamedTuple):
    """Each node's duration, and its deviation, which is added for at most `budget` nodes."""

    durations: Sequence[int]
    deviations: Sequence[int]
    budget: int


class Deviations(NamedTuple):
    """Up to `budget` nodes are late. Each then adds its deviation to the arcs that leave it.

    A `threshold` only speeds up the search. It must be 0, unless every circuit has a positive height.
    """

    deviations: Sequence[int]
    budget: int
    threshold: int = 0


class BadCircuitError(Exception):
    """A circuit whose weight is positive, or whose height is not."""

    def __init__(self, nodes: list[int], height: int) -> None:
        super().__init__(nodes, height)
        self.nodes = nodes
        self.height = height


def _magnitude(numbers: Sequence[int]) -> int:
    """Return the largest absolute value, and at least 1."""
    return max(max(numbers, default=0), -min(numbers, default=0), 1)


def _for_kernel(numbers: Sequence[int], *, is_compiled: bool) -> Numbers:
    if is_compiled:
        return np.array(numbers, np.int64)
    return list(numbers)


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
        self.nodes = nodes
        self.tails = tails
        self.heads = heads
        self.heights = heights
        self._deadline = deadline or Deadline()
        self._is_large = len(tails) > _FEW_ARCS
        # The kernels number the arcs in the order of their tails.
        tail_array = np.array(tails, np.int64)
        self._kernel_order = np.argsort(tail_array, kind="stable")
        self._first_arcs = np.searchsorted(tail_array[self._kernel_order], np.arange(nodes + 1))
        self._kernel_heads = np.array(heads, np.int64)[self._kernel_order]

    def _should_compile(self, magnitude: int) -> bool:
        """Return whether to run a kernel compiled, given the largest number that it may meet."""
        pays = self._is_large or compiled.is_loaded(ratio_kernel.howard)
        return pays and magnitude < compiled.INT64_ROOM

    def _adjacency(self, *, is_compiled: bool) -> Adjacency:
        if is_compiled:
            return Adjacency(self._first_arcs, self._kernel_heads)
        return Adjacency(self._first_arcs.tolist(), self._kernel_heads.tolist())

    def _in_kernel_order(self, by_arc: Sequence[int], *, is_compiled: bool) -> Numbers:
        if is_compiled:
            return np.array(by_arc, np.int64)[self._kernel_order]
        return [by_arc[arc] for arc in self._kernel_order.tolist()]

    def _first_labels(self, *, is_compiled: bool) -> Labels:
        """Return the labels of the policy in which no node follows an arc."""

        def filled(value: int) -> Numbers:
            if is_compiled:
                return np.full(self.nodes, value, np.int64)
            return [value] * self.nodes

        return Labels(policy=filled(NO_ARC), numerator=filled(-1), denominator=filled(0), potential=filled(0))

    def _howard(self, lengths: Sequence[int], heights: Sequence[int]) -> Labels:
        """Return the labels of the best policy, as lists. If 64 bits turn out too few, Python starts again."""
        longest = _magnitude(lengths)
        highest = _magnitude(heights)
        if self._should_compile(4 * self.nodes * max(longest, highest)):
            labels = self._first_labels(is_compiled=True)
            limits = Limits(
                numerator=compiled.INT64_ROOM // (2 * self.nodes * highest),
                denominator=compiled.INT64_ROOM // (2 * self.nodes * longest),
            )
            finished = compiled.run(
                ratio_kernel.howard,
                self._adjacency(is_compiled=True),
                self._in_kernel_order(lengths, is_compiled=True),
                self._in_kernel_order(heights, is_compiled=True),
                labels,
                limits,
                deadline=self._deadline,
            )
            if finished:
                return Labels._make(np.asarray(label).tolist() for label in labels)
        labels = self._first_labels(is_compiled=False)
        ratio_kernel.howard(
            self._adjacency(is_compiled=False),
            self._in_kernel_order(lengths, is_compiled=False),
            self._in_kernel_order(heights, is_compiled=False),
            labels,
            NO_LIMITS,
        )
        return labels

    def _best_circuit(self, labels: Labels) -> Circuit | None:
        """Return the best circuit that the policy leads to, if it leads to any."""
        node_with = {ratio: node for node, ratio in enumerate(zip(labels.numerator, labels.denominator))}
        ratios = [(numerator, denominator) for numerator, denominator in node_with if denominator]
        if not ratios:
            return None
        best = max(ratios, key=lambda ratio: Fraction(*ratio))
        node = node_with[best]
        arcs: list[int] = []
        position_of: dict[int, int] = {}
        while node not in position_of:
            position_of[node] = len(arcs)
            arcs.append(int(self._kernel_order[labels.policy[node]]))
            node = self.heads[arcs[-1]]
        return Circuit(Fraction(*best), arcs[position_of[node] :])

    def _heaviest_policy(self, weights: Sequence[int]) -> Labels:
        """Return labels that lead to a circuit of positive weight; if none has, the potentials are heaviest paths."""
        return self._howard([0] * len(weights), weights)

    def critical_circuit(self, lengths: Sequence[int]) -> Circuit | None:
        """Return the circuit of greatest length over height, if there is one. Each must have a positive height."""
        return self._best_circuit(self._howard(lengths, self.heights))

    def sampled_ratios(self, lags: Sequence[int], samples: Integers) -> Floats:
        """Return the critical ratio for each row of lengths by node, which add to the arcs' `lags`.

        All of these must be below 2^24.
        """
        ratios = np.zeros(len(samples))
        compiled.run(
            ratio_kernel.sampled_ratios,
            self._adjacency(is_compiled=True),
            self._in_kernel_order(self.heights, is_compiled=True),
            self._in_kernel_order(lags, is_compiled=True),
            samples,
            self._first_labels(is_compiled=True),
            ratios,
            deadline=self._deadline,
        )
        return ratios

    def _longest_onwards(self, weights: Sequence[int]) -> list[int]:
        """Return for each node the heaviest path that leaves it. Raise `BadCircuitError` if paths grow without end."""
        labels = self._heaviest_policy(weights)
        circuit = self._best_circuit(labels)
        if circuit:
            height = sum(self.heights[arc] for arc in circuit.arcs)
            raise BadCircuitError(self._nodes_of(circuit), height)
        return list(labels.potential)

    def earliest_starts(self, lengths: Sequence[int], cycle_time: Fraction) -> list[int]:
        """Return the least starts from 0 that can repeat at this cycle time, in steps of one over its denominator."""
        backwards = Graph(self.nodes, self.heads, self.tails, self.heights, self._deadline)
        try:
            return backwards._longest_onwards(self._weights(lengths, cycle_time))
        except BadCircuitError as error:
            first, *others = error.nodes
            raise BadCircuitError([first, *reversed(others)], error.height) from None

    def unit_starts(self) -> list[int]:
        """Return the starts if each arc has length 1 and the cycle time is the number of nodes.

        They exist exactly if every circuit has a positive height. If not, this raises `BadCircuitError`.
        """
        return self.earliest_starts([1] * len(self.tails), Fraction(self.nodes))

    def _nodes_of(self, circuit: Circuit) -> list[int]:
        """Return a circuit's nodes, beginning with the least."""
        nodes = [self.tails[arc] for arc in circuit.arcs]
        least = nodes.index(min(nodes))
        return nodes[least:] + nodes[:least]

    def by_tail(self, by_node: Sequence[int]) -> list[int]:
        """Return for each arc the value of its tail."""
        return [by_node[tail] for tail in self.tails]

    def _weights(self, lengths: Sequence[int], cycle_time: Fraction) -> list[int]:
        """Return each arc's length less its height in cycles, in steps of one over the cycle time's denominator."""
        numerator, denominator = cycle_time.as_integer_ratio()
        return [denominator * length - numerator * height for length, height in zip(lengths, self.heights)]

    def worst_circuit(self, durations: Sequence[int], deviations: Sequence[int], budget: int) -> WorstCircuit:
        """Return the critical circuit when at most `budget` nodes are late. The graph must have a circuit.

        This is the robust Howard. Howard's algorithm gives the cycle time of one scenario, and a layered search then
        looks for a scenario that does not fit it.
        """
        times = _Times(durations, deviations, budget)
        worst = self._critical_if_late(times, range(self.nodes) if budget else ())
        if len(worst.late) <= budget:
            return worst
        largest_delays = sorted(worst.late, key=deviations.__getitem__)[-budget:]
        worst = self._critical_if_late(times, largest_delays)
        stop = np.zeros(1, np.int64)
        if not self._is_large:
            return self._worsened(worst, times, stop)
        grace = Deadline(_GRACE_SECONDS)
        with when_expired(self._deadline, lambda: stop.fill(grace.expired)):
            return self._worsened(worst, times, stop)

    def _critical_if_late(self, times: _Times, late: Iterable[int]) -> WorstCircuit:
        lengths = list(times.durations)
        for node in set(late):
            lengths[node] += times.deviations[node]
        circuit = self.critical_circuit(self.by_tail(lengths))
        assert circuit
        nodes = self._nodes_of(circuit)
        return WorstCircuit(circuit.ratio, nodes, [node for node in nodes if lengths[node] > times.durations[node]])

    def _worsened(self, worst: WorstCircuit, times: _Times, stop: Integers) -> WorstCircuit:
        """Go from scenario to worse scenario, and return the circuit whose ratio they all fit."""
        cleared: set[int] = set()
        lengths = self.by_tail(times.durations)
        while True:
            threshold = 0
            if self._is_large and len(worst.late) == times.budget:
                threshold = min(times.deviations[node] for node in worst.late)
            delays = Deviations(times.deviations, times.budget, threshold)
            late = self._overrun(lengths, delays, worst.ratio, cleared, stop)
            if not late:
                return worst
            worst = self._critical_if_late(times, late)

    def too_long(self, lengths: Sequence[int], cycle_time: Fraction) -> list[int]:
        """Return the arcs of a circuit that is longer than its height in cycles, or none. Any height is allowed."""
        circuit = self._best_circuit(self._heaviest_policy(self._weights(lengths, cycle_time)))
        return circuit.arcs if circuit else []

    def too_late(self, lengths: Sequence[int], delays: Deviations, cycle_time: Fraction) -> list[int]:
        """Return nodes whose delays make some circuit `too_long`, or none. No circuit may be so without delays."""
        stop = np.zeros(1, np.int64)
        return self._overrun(lengths, delays, cycle_time, set(), stop)

    def _slacks(self, lengths: Sequence[int], cycle_time: Fraction) -> list[int]:
        """Return each arc's slack in one schedule without delays. Around a circuit, they add up to its spare time."""
        weights = self._weights(lengths, cycle_time)
        onwards = self._longest_onwards(weights)
        return [onwards[tail] - onwards[head] - weight for tail, head, weight in zip(self.tails, self.heads, weights)]

    def _overrun(
        self, lengths: Sequence[int], allowed: Deviations, cycle_time: Fraction, cleared: set[int], stop: Integers
    ) -> list[int]:
        """Return the late nodes of a scenario that does not fit the cycle time, or none if all fit.

        For any threshold, a circuit's delays are at most the budget times the threshold, plus what each delay has
        beyond it. Only circuits that would not fit with that much are suspects. `cleared` collects the nodes through
        which all circuits fit.
        """
        budget = allowed.budget
        slacks = self._slacks(lengths, cycle_time)
        delays = [deviation * cycle_time.denominator for deviation in allowed.deviations]
        threshold = allowed.threshold * cycle_time.denominator
        # With a threshold each circuit's height is at least 1, so this counts the budget's thresholds at least once.
        excesses = [
            max(0, delays[tail] - threshold) + height * budget * threshold - slack
            for tail, height, slack in zip(self.tails, self.heights, slacks)
        ]
        barred = -1 - sum(excess for excess in excesses if excess > 0)  # no circuit with such an arc is a suspect

        is_compiled = self._should_compile(2 * (max(slacks, default=0) + budget * (sum(delays) + 1)))
        tables = (
            self._adjacency(is_compiled=is_compiled),
            self._in_kernel_order(slacks, is_compiled=is_compiled),
            _for_kernel(delays, is_compiled=is_compiled),
        )
        while True:
            weights = [barred if tail in cleared else excess for tail, excess in zip(self.tails, excesses)]
            suspect = self._best_circuit(self._heaviest_policy(weights))
            if suspect is None:
                return []
            source = self.heads[max(suspect.arcs, key=self.heights.__getitem__)]
            if is_compiled:
                late = compiled.run(ratio_kernel.overrun, *tables, source, budget, stop, deadline=self._deadline)
            else:
                late = ratio_kernel.overrun(*tables, source, budget, stop)
            if stop[0]:
                raise OutOfTimeError
            if late:
                return late
            cleared.add(source)
