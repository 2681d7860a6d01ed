"""The branch and bound of Hamaz et al. (2022), section 3.1."""

import random
from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from cpmodels.circuits.graph import BadCircuitError, WorstCircuit
from cpmodels.cyclic import bounds
from cpmodels.cyclic.models.shifts import ShiftBounds, disjunctions
from cpmodels.cyclic.network import Arc, Pattern
from cpmodels.cyclic.run import CyclicRun
from cpmodels.runtime.arrays import Integers
from decomposition import Node, best_first

_Node: TypeAlias = Node[tuple[Arc, ...], Pattern]

_LOCAL_STEPS = 100


class _Tree:
    """A node's state is the shifts that were branched on. Those that their bounds then force are fixed as well."""

    def __init__(self, run: CyclicRun) -> None:
        self._run = run
        self._root_bounds = ShiftBounds.of(run)
        self._pairs = np.array(list(disjunctions(run)), int).reshape(-1, 2)
        self._mode_numbers = [0] * run.shop.size  # each operation has only one
        self._modes = run.shop.chosen(self._mode_numbers)

    def _widths(self, shift_bounds: ShiftBounds) -> Integers:
        """Return how many values each shift may take. The fewest is where the paper's K⁻[a, b] + K⁻[b, a] is most."""
        tails, heads = self._pairs.T
        return np.asarray(shift_bounds.least_height[tails, heads] + shift_bounds.least_height[heads, tails])

    def _fixed_arcs(self, shift_bounds: ShiftBounds) -> list[Arc]:
        """Return both arcs of each pair whose shift has only one value left."""
        arcs = []
        for tail, head in self._pairs[self._widths(shift_bounds) == 1].tolist():
            arc = Arc(tail, head, shift_bounds.range(tail, head).low)
            arcs += [arc, arc.reverse()]
        return arcs

    def _worst_circuit(self, machine_arcs: list[Arc]) -> WorstCircuit:
        return self._run.network.worst_circuit(machine_arcs, self._modes, self._run.budget)

    def _pattern(self, machine_arcs: list[Arc]) -> Pattern:
        return self._run.network.pattern(self._mode_numbers, machine_arcs)

    def _node(self, branched: tuple[Arc, ...], shift_bounds: ShiftBounds, known_bound: Fraction) -> _Node:
        """Return a node whose bound is the robust Howard on the arcs fixed so far (section 3.1.3)."""
        arcs = self._fixed_arcs(shift_bounds)
        bound = max(known_bound, self._worst_circuit(arcs).ratio)
        is_leaf = len(arcs) == 2 * len(self._pairs)
        return Node(bound, branched, self._pattern(arcs) if is_leaf else None)

    def root(self) -> _Node:
        return self._node((), self._root_bounds, bounds.quick_bound(self._run))

    def branch(self, parent: _Node) -> Iterator[_Node]:
        """Yield one child for each value of the open shift that has the fewest (section 3.1.4)."""
        shift_bounds = self._root_bounds.fixing(parent.state)
        widths = self._widths(shift_bounds)
        still_open = np.flatnonzero(widths > 1)
        narrowest = still_open[np.argmin(widths[still_open])]
        tail, head = self._pairs[narrowest].tolist()
        low, high = shift_bounds.range(tail, head)
        for shift in range(low, high + 1):
            self._run.deadline.check()
            arc = Arc(tail, head, shift)
            yield self._node((*parent.state, arc), shift_bounds.fixing([arc]), Fraction(parent.bound))

    def random_plan(self, rng: random.Random) -> Pattern:
        """Return a plan in which each shift is drawn within its bounds (algorithm 1, lines 1 to 5)."""
        shift_bounds = self._root_bounds
        for tail, head in self._pairs.tolist():
            self._run.deadline.check()
            low, high = shift_bounds.range(tail, head)
            shift_bounds = shift_bounds.fixing([Arc(tail, head, rng.randint(low, high))])
        return self._pattern(self._fixed_arcs(shift_bounds))

    def improve(self, plan: Pattern, rng: random.Random) -> None:
        """Raise shifts on the critical circuit where nothing gets worse by it (algorithm 1, lines 6 to 16, and 25)."""
        run = self._run
        worst = self._worst_circuit(plan.neighbour_shifts(run.shop))
        for _ in range(_LOCAL_STEPS):
            run.deadline.check()
            shifts = {(arc.tail, arc.head): arc.height for arc in plan.all_shifts(run.shop)}
            critical = [pair for pair in pairwise([*worst.nodes, worst.nodes[0]]) if pair in shifts]
            if not critical:
                return
            tail, head = rng.choice(critical)
            shifts[tail, head] += 1
            shifts[head, tail] -= 1
            try:
                neighbour = self._pattern([Arc(*pair, shift) for pair, shift in shifts.items()])
            except BadCircuitError:
                continue
            circuit = self._worst_circuit(neighbour.neighbour_shifts(run.shop))
            if circuit.ratio <= worst.ratio:
                plan = neighbour
                worst = circuit
                run.search.offer(plan)


def solve(run: CyclicRun) -> None:
    """Improve a random plan, and then search the tree, the node of least bound first."""
    run.require_fixed_machines("bnb")
    tree = _Tree(run)
    root = tree.root()
    run.search.raise_bound(root.bound)
    rng = random.Random(run.settings.seed)
    start = tree.random_plan(rng)
    run.search.offer(start)
    tree.improve(start, rng)
    best_first(root, tree.branch, run.search)
