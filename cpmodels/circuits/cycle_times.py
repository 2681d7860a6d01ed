"""The cycle times that a graph suits, where lengths and heights may have any sign.

Each circuit must be no longer than its height in cycles. So one of positive height limits the cycle time from below,
and one of negative height from above. Newton's method finds both ends: it goes from one circuit that does not fit to
the next.
"""

from collections.abc import Collection, Sequence
from fractions import Fraction
from typing import NamedTuple

import attrs

from cpmodels.circuits.graph import Deviations, Graph
from decomposition import Deadline


class Binding(NamedTuple):
    """A circuit by its `arcs`, with its `height`, and its `length` when these of its nodes are `late`."""

    arcs: Sequence[int]
    late: Sequence[int]
    length: int
    height: int

    @property
    def ratio(self) -> Fraction:
        return Fraction(self.length, self.height)


class Fit(NamedTuple):
    """The least cycle time that all circuits of positive height allow, and whether the others allow it too.

    Attributes:
        least: that cycle time.
        critical: the circuit that sets it, unless it is 0.
        broken: a circuit that allows neither it nor any longer one. Then no cycle time suits the graph.
    """

    least: Fraction
    critical: Binding | None
    broken: Binding | None

    @property
    def cycle_time(self) -> Fraction | None:
        """The least cycle time that suits the graph, if any does."""
        return None if self.broken else self.least

    @property
    def circuits(self) -> list[Binding]:
        return [circuit for circuit in (self.critical, self.broken) if circuit]


@attrs.frozen
class UncertainGraph:
    """A graph whose arcs have `lengths`. A late node adds its deviation to each arc that leaves it.

    Any nodes may be late up to the `budget`; or, where `scenarios` are given, the nodes of any one of those.
    """

    graph: Graph
    lengths: Sequence[int]
    deviations: Sequence[int]
    budget: int = 0
    scenarios: Sequence[Collection[int]] = ()
    deadline: Deadline = attrs.field(factory=Deadline)

    def lengths_if(self, late: Collection[int]) -> list[int]:
        """Return the arcs' lengths when these nodes are late."""
        lengths = list(self.lengths)
        for arc, tail in enumerate(self.graph.tails):
            if tail in late:
                lengths[arc] += self.deviations[tail]
        return lengths

    def _binding(self, arcs: Sequence[int], may_be_late: Collection[int], most_late: int) -> Binding:
        """Return the circuit of these arcs, with the largest of its deviations."""
        nodes = [self.graph.tails[arc] for arc in arcs]
        uncertain = [node for node in nodes if node in may_be_late and self.deviations[node]]
        late = sorted(uncertain, key=lambda node: -self.deviations[node])[:most_late]
        length = sum(self.lengths[arc] for arc in arcs) + sum(self.deviations[node] for node in late)
        return Binding(arcs, sorted(late), length, sum(self.graph.heights[arc] for arc in arcs))

    def _misfit(self, cycle_time: Fraction) -> Binding | None:
        """Return a circuit that does not fit the cycle time in some scenario, if there is one."""
        graph = self.graph
        if self.scenarios:
            for late in self.scenarios:
                self.deadline.check()
                arcs = graph.too_long(self.lengths_if(late), cycle_time)
                if arcs:
                    return self._binding(arcs, late, len(late))
            return None
        arcs = graph.too_long(self.lengths, cycle_time)
        if not arcs and self.budget and any(self.deviations):
            self.deadline.check()
            late = graph.too_late(self.lengths, Deviations(self.deviations, self.budget), cycle_time)
            if late:
                arcs = graph.too_long(self.lengths_if(set(late)), cycle_time)
        return self._binding(arcs, range(graph.nodes), self.budget) if arcs else None

    def fit(self) -> Fit:
        """Return the least cycle time, with the circuits that decide it."""
        least = Fraction(0)
        critical = None
        while circuit := self._misfit(least):
            if circuit.height <= 0:
                return Fit(least, critical, circuit)
            least = circuit.ratio
            critical = circuit
        return Fit(least, critical, None)

    def upper_limit(self) -> Binding | None:
        """Return the circuit that sets the longest cycle time, if there is a limit. Some cycle time must suit."""
        cycle_time = Fraction(1 + sum(map(abs, self.lengths)) + sum(self.deviations))  # above any circuit's ratio
        limit = None
        while circuit := self._misfit(cycle_time):
            cycle_time = circuit.ratio
            limit = circuit
        return limit
