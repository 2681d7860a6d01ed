"""A cyclic shop as a graph, and a plan as the arcs that it adds."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import TypeAlias

import attrs

from cpmodels.cyclic.circuits.graph import BadCircuitError, Graph, WorstCircuit
from cpmodels.shops.scaled import ScaledMode, ScaledShop, Sequencing, as_tuple
from decomposition import Deadline
from instances.shop import CyclicShop

Arc: TypeAlias = tuple[int, int, int]  # from, to, height


@attrs.frozen
class Pattern(Sequencing):
    """A plan: `order` is the order within one period, and operation i runs `offsets[i]` periods behind the first."""

    offsets: tuple[int, ...] = attrs.field(converter=as_tuple)

    def shift(self, a: int, b: int, in_order: bool) -> int:
        """The occurrence shift K[a, b], given whether a comes before b in `order`."""
        return self.offsets[a] - self.offsets[b] + (not in_order)

    def all_shifts(self, shop: ScaledShop) -> list[Arc]:
        return [
            (a, b, self.shift(a, b, i < j))
            for sequence in self.sequences(shop)
            for i, a in enumerate(sequence)
            for j, b in enumerate(sequence)
            if a != b
        ]

    def neighbour_shifts(self, shop: ScaledShop) -> list[Arc]:
        """The arcs between neighbours on a machine, which imply all others."""
        arcs = []
        for sequence in filter(None, self.sequences(shop)):
            arcs += [(a, b, self.shift(a, b, True)) for a, b in pairwise(sequence)]
            arcs.append((sequence[-1], sequence[0], self.shift(sequence[-1], sequence[0], False)))
        return arcs


@attrs.frozen
class Network:
    """Nodes are the operations and then the gate: the end of one occurrence of all jobs, and the start of another."""

    shop: ScaledShop
    wip: int | None
    extra_arcs: list[Arc]
    deadline: Deadline | None = None

    @classmethod
    def of(cls, problem: CyclicShop, shop: ScaledShop, deadline: Deadline | None = None) -> "Network":
        arcs = [(shop.numbers[arc.source], shop.numbers[arc.target], arc.height) for arc in problem.arcs]
        return cls(shop, problem.wip, arcs, deadline)

    @property
    def gate(self) -> int:
        return self.shop.size

    def precedences(self, wip: int | None) -> list[Arc]:
        """The jobs' arcs, the extra arcs, and those of this WIP."""
        arcs = [(a, b, 0) for job in self.shop.jobs for a, b in pairwise(job)] + self.extra_arcs
        if wip is not None:
            arcs += [arc for job in self.shop.jobs for arc in ((self.gate, job[0], 0), (job[-1], self.gate, wip))]
        return arcs

    def graph(self, machine_arcs: Iterable[Arc] = ()) -> Graph:
        """With a loop on each operation, since its occurrences do not overlap."""
        loops = [(operation, operation, 1) for operation in range(self.shop.size)]
        tails, heads, heights = zip(*self.precedences(self.wip), *machine_arcs, *loops)
        return Graph(self.gate + 1, tails, heads, heights, self.deadline)

    def worst_circuit(self, machine_arcs: Iterable[Arc], modes: Sequence[ScaledMode], budget: int) -> WorstCircuit:
        durations, deviations = [mode.duration for mode in modes], [mode.deviation for mode in modes]
        worst = self.graph(machine_arcs).worst_circuit([*durations, 0], [*deviations, 0], budget)
        return worst._replace(nodes=[node for node in worst.nodes if node != self.gate])

    def pattern(self, modes: Iterable[int], machine_arcs: Iterable[Arc]) -> Pattern:
        """A plan that keeps these shifts. Raises `BadCircuitError` if no schedule can."""
        return pattern_at(modes, self.graph(machine_arcs).unit_starts()[:-1], self.gate + 1)

    def fault(self, error: BadCircuitError) -> str:
        names = [self.shop.names[node] if node != self.gate else f"(WIP {self.wip})" for node in error.nodes]
        return (
            f"the circuit {' -> '.join([*names, names[0]])} has height {error.height}, "
            "so its operations wait for each other; every circuit needs a height of at least 1"
        )


def pattern_at(modes: Iterable[int], starts: Sequence[int], period: int) -> Pattern:
    """The plan of a schedule in which no operation has zero length."""
    order = sorted(range(len(starts)), key=lambda operation: starts[operation] % period)
    return Pattern(modes, order, [start // period for start in starts])
