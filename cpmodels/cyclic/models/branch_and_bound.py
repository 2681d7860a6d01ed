"""The branch and bound of Hamaz et al. (2022), section 3.1."""

import random
from collections.abc import Iterator
from fractions import Fraction
from typing import TypeAlias

import numpy as np

from cpmodels.cyclic import bounds
from cpmodels.cyclic.circuits.graph import BadCircuitError
from cpmodels.cyclic.models.shifts import ShiftBounds, rivals
from cpmodels.cyclic.network import Arc, Pattern
from cpmodels.cyclic.run import CyclicRun
from decomposition import Node, best_first

_Node: TypeAlias = Node[tuple[Arc, ...], Pattern]

_LOCAL_STEPS = 100


class _Tree:
    """A node's state is the shifts that were branched on. Those that their bounds then force are fixed as well."""

    def __init__(self, run: CyclicRun) -> None:
        self._run, self._root = run, ShiftBounds.of(run)
        self._pairs = np.array(list(rivals(run)), int).reshape(-1, 2)
        self._choice = [0] * run.shop.size
        self._modes = run.shop.chosen(self._choice)

    def _widths(self, limits: ShiftBounds) -> "np.ndarray":
        """How many values each shift may take. The fewest is where K⁻[a, b] + K⁻[b, a] is greatest."""
        a, b = self._pairs.T
        return np.asarray(limits.least[a, b] + limits.least[b, a])

    def _fixed_arcs(self, limits: ShiftBounds) -> list[Arc]:
        pairs = self._pairs[self._widths(limits) == 1].tolist()
        return [(a, b, limits.range(a, b)[0]) for pair in pairs for a, b in (pair, pair[::-1])]

    def node(self, branched: tuple[Arc, ...], limits: ShiftBounds, floor: Fraction) -> _Node:
        """Section 3.1.3: the robust Howard on the arcs fixed so far."""
        network, arcs = self._run.network, self._fixed_arcs(limits)
        bound = max(floor, network.worst_circuit(arcs, self._modes, self._run.budget).ratio)
        return Node(bound, branched, network.pattern(self._choice, arcs) if len(arcs) == self._pairs.size else None)

    def root(self) -> _Node:
        return self.node((), self._root, bounds.quick_bound(self._run))

    def branch(self, parent: _Node) -> Iterator[_Node]:
        """Section 3.1.4: one child for each value of the open shift that has the fewest."""
        limits = self._root.fixing(parent.state)
        widths = self._widths(limits)
        a, b = self._pairs[np.argmin(np.where(widths > 1, widths, widths.max() + 1))].tolist()
        low, high = limits.range(a, b)
        for shift in range(low, high + 1):
            self._run.deadline.check()
            yield self.node((*parent.state, (a, b, shift)), limits.fixing([(a, b, shift)]), Fraction(parent.bound))

    def greedy(self, rng: random.Random) -> Pattern:
        """Algorithm 1, lines 1 to 5: each shift at random within its bounds."""
        limits = self._root
        for a, b in self._pairs.tolist():
            self._run.deadline.check()
            limits = limits.fixing([(a, b, rng.randint(*limits.range(a, b)))])
        return self._run.network.pattern(self._choice, self._fixed_arcs(limits))

    def improve(self, plan: Pattern, rng: random.Random) -> None:
        """Algorithm 1, lines 6 to 16: raise a shift on the critical circuit where (25) holds: nothing gets worse."""
        run, network = self._run, self._run.network
        worst = network.worst_circuit(plan.neighbour_shifts(run.shop), self._modes, run.budget)
        for _ in range(_LOCAL_STEPS):
            run.deadline.check()
            shifts = {(a, b): shift for a, b, shift in plan.all_shifts(run.shop)}
            critical = [pair for pair in zip(worst.nodes, [*worst.nodes[1:], worst.nodes[0]]) if pair in shifts]
            if not critical:
                return
            a, b = rng.choice(critical)
            shifts[a, b] += 1
            shifts[b, a] -= 1
            try:
                other = network.pattern(self._choice, [(*pair, shift) for pair, shift in shifts.items()])
            except BadCircuitError:
                continue
            circuit = network.worst_circuit(other.neighbour_shifts(run.shop), self._modes, run.budget)
            if circuit.ratio <= worst.ratio:
                plan, worst = other, circuit
                run.search.offer(plan)


def solve(run: CyclicRun) -> None:
    run.require_fixed_machines("bnb")
    tree, rng = _Tree(run), random.Random(run.settings.seed)
    root = tree.root()
    run.search.raise_bound(root.bound)
    run.search.offer(start := tree.greedy(rng))
    tree.improve(start, rng)
    best_first(root, tree.branch, run.search)
