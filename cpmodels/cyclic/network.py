"""A cyclic shop as a graph, and a plan as the arcs that it adds."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import pairwise, permutations
from typing import NamedTuple

import attrs

from cpmodels.circuits.graph import BadCircuitError, Graph, WorstCircuit
from cpmodels.shops.scaled import ScaledMode, ScaledShop, Sequencing, as_tuple
from decomposition import Deadline
from instances.shop import CyclicShop


class Arc(NamedTuple):
    """Occurrence k + `height` of the `head` waits for the end of occurrence k of the `tail`.

    Between two operations on one machine, the height is a decision, and is called their *shift*.
    """

    tail: int
    head: int
    height: int

    def reverse(self) -> "Arc":
        """Return the other arc between two operations on one machine. The two shifts add up to 1."""
        return Arc(self.head, self.tail, 1 - self.height)


@attrs.frozen
class Pattern(Sequencing):
    """A plan: `order` is the order within one period, and operation i runs `offsets[i]` periods behind the first."""

    offsets: tuple[int, ...] = attrs.field(converter=as_tuple)

    def shift(self, tail: int, head: int, *, in_order: bool) -> int:
        """Return the shift from one operation to another, given whether the tail comes first in `order`."""
        apart = self.offsets[tail] - self.offsets[head]
        return apart if in_order else apart + 1

    def all_shifts(self, shop: ScaledShop) -> list[Arc]:
        """Return the arcs between any two operations on a machine."""
        arcs = []
        for sequence in self.sequences(shop):
            for (tail_rank, tail), (head_rank, head) in permutations(enumerate(sequence), 2):
                arcs.append(Arc(tail, head, self.shift(tail, head, in_order=tail_rank < head_rank)))
        return arcs

    def neighbour_shifts(self, shop: ScaledShop) -> list[Arc]:
        """Return the arcs between neighbours on a machine, which imply all others."""
        arcs = []
        for sequence in filter(None, self.sequences(shop)):
            arcs += [Arc(tail, head, self.shift(tail, head, in_order=True)) for tail, head in pairwise(sequence)]
            first = sequence[0]
            last = sequence[-1]
            arcs.append(Arc(last, first, self.shift(last, first, in_order=False)))
        return arcs


@attrs.frozen
class Network:
    """The arcs that every plan has. The nodes are the operations, and then the *gate*.

    The gate takes no time. It stands for the end of one occurrence of all jobs, and the start of the one `wip` later.
    """

    shop: ScaledShop
    wip: int | None
    extra_arcs: list[Arc]
    deadline: Deadline | None = None

    @classmethod
    def of(cls, problem: CyclicShop, shop: ScaledShop, deadline: Deadline | None = None) -> "Network":
        arcs = [Arc(shop.numbers[arc.source], shop.numbers[arc.target], arc.height) for arc in problem.arcs]
        return cls(shop, problem.wip, arcs, deadline)

    @property
    def gate(self) -> int:
        return self.shop.size

    @cached_property
    def _job_arcs(self) -> list[Arc]:
        return [Arc(tail, head, 0) for job in self.shop.jobs for tail, head in pairwise(job)]

    @cached_property
    def loops(self) -> list[Arc]:
        """An arc from each operation to itself, since its occurrences do not overlap."""
        return [Arc(operation, operation, 1) for operation in range(self.shop.size)]

    def precedences(self, wip: int | None) -> list[Arc]:
        """Return the jobs' arcs, the extra arcs, and those that keep this WIP."""
        arcs = self._job_arcs + self.extra_arcs
        if wip is not None:
            for job in self.shop.jobs:
                arcs.append(Arc(self.gate, job[0], 0))
                arcs.append(Arc(job[-1], self.gate, wip))
        return arcs

    def graph(self, machine_arcs: Iterable[Arc] = ()) -> Graph:
        arcs = [*self.precedences(self.wip), *machine_arcs, *self.loops]
        return Graph(
            nodes=self.gate + 1,
            tails=[arc.tail for arc in arcs],
            heads=[arc.head for arc in arcs],
            heights=[arc.height for arc in arcs],
            deadline=self.deadline,
        )

    def worst_circuit(self, machine_arcs: Iterable[Arc], modes: Sequence[ScaledMode], budget: int) -> WorstCircuit:
        """Return the circuit that sets the cycle time when up to `budget` operations are late, without the gate."""
        durations = [mode.duration for mode in modes]
        deviations = [mode.deviation for mode in modes]
        worst = self.graph(machine_arcs).worst_circuit([*durations, 0], [*deviations, 0], budget)
        return worst._replace(nodes=[node for node in worst.nodes if node != self.gate])

    def pattern(self, modes: Iterable[int], machine_arcs: Iterable[Arc]) -> Pattern:
        """Return a plan that keeps these shifts. Raise `BadCircuitError` if no schedule can."""
        graph = self.graph(machine_arcs)
        return pattern_at(modes, graph.unit_starts()[: self.gate], graph.nodes)

    def fault(self, error: BadCircuitError) -> str:
        """Return in words why no schedule can keep this circuit."""
        names = [f"(WIP {self.wip})" if node == self.gate else self.shop.names[node] for node in error.nodes]
        return (
            f"the circuit {' -> '.join([*names, names[0]])} has height {error.height}, "
            "so its operations wait for each other; every circuit needs a height of at least 1"
        )


def pattern_at(modes: Iterable[int], starts: Sequence[int], period: int) -> Pattern:
    """Return the plan of a schedule in which no operation has zero length."""
    order = sorted(range(len(starts)), key=lambda operation: starts[operation] % period)
    return Pattern(modes, order, [start // period for start in starts])
