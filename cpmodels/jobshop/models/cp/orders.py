"""The machines' sequences in CP-SAT, which all layers share (15).

CP-SAT has no `SameSequence`, so there is a literal for the order of each pair of operations.
"""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from cpmodels.backends import cpsat
from cpmodels.jobshop.data.changeovers import START
from cpmodels.jobshop.models.cp.sequences import Ancestry, MachineSequence
from cpmodels.jobshop.models.cp.variables import Layer, Variables
from cpmodels.shops.scaled import Sequencing

_LINKS_BETWEEN_CHECKS = 1000  # a look at the deadline for every link would slow the building down


class _Link(NamedTuple):
    """If all `conditions` hold, the machine is open for `gap` between the end of `before` and the start of `after`."""

    before: int
    after: int
    gap: int
    conditions: list[cpsat.Literal]


class _CircuitArc(NamedTuple):
    """An arc between two nodes of CP-SAT's circuit constraint. A node with a loop is left out of the circuit."""

    tail: int
    head: int
    taken: cpsat.Literal


class Orders:
    """The literals that decide the machines' sequences, and the links between operations that they switch on.

    Attributes:
        precedes: for two operations that may meet, the literal "both use one machine, and the first goes first".
        ranks: each operation's place in one list of all. There are ranks only if times cannot tell the order,
            because operations may take no time.
    """

    def __init__(self, variables: Variables) -> None:
        shop = variables.shop
        self._variables = variables
        self._ancestry = Ancestry(shop)
        self._runs_on: list[dict[int, cpsat.Variable]] = []  # by operation and machine
        for modes, literals in zip(shop.modes, variables.assignment.uses):
            self._runs_on.append({mode.machine: literal for mode, literal in zip(modes, literals)})
        self._sequences = [MachineSequence(shop, machine) for machine in range(len(shop.machines))]
        self.precedes: dict[tuple[int, int], cpsat.Literal] = {}
        self._links: list[_Link] = []
        for sequence in self._sequences:
            self._link_to_pinned(sequence)
            self._link_pairs(sequence)
            if sequence.has_shortcuts:
                self._link_neighbours(sequence)
        # That an operation starts at time 0 or later goes without saying.
        self._links = [link for link in self._links if link.gap or link.before != START]
        self.ranks: list[cpsat.Variable] | None = None
        if shop.needs_ranks:
            self.ranks = self._new_ranks()

    def _link_to_pinned(self, sequence: MachineSequence) -> None:
        """Keep the pinned operations in their order, and the free ones between them."""
        for spacing in sequence.pinned_spacings():
            self._links.append(_Link(*spacing, conditions=[]))
        for operation in sequence.free:
            runs_here = self._runs_on[operation][sequence.machine]
            for spacing in sequence.spacings_around(operation):
                self._links.append(_Link(*spacing, conditions=[runs_here]))

    def _link_pairs(self, sequence: MachineSequence) -> None:
        """Of two free operations on one machine, one goes first."""
        machine = sequence.machine
        for one, other in combinations(sequence.free, 2):
            if self._ancestry.related(one, other):
                spacing = sequence.related_spacing(self._ancestry, one, other)
                if spacing.gap:  # their order holds already
                    both_here: list[cpsat.Literal] = [self._runs_on[one][machine], self._runs_on[other][machine]]
                    self._links.append(_Link(*spacing, conditions=both_here))
            elif (one, other) not in self.precedes:  # the literals of a pair serve all its machines
                self._variables.deadline.check()
                self._new_pair(one, other)
                self._link_pair(one, other)
                self._link_pair(other, one)

    def _new_pair(self, one: int, other: int) -> None:
        """Make the `precedes` literals of two operations: one is true if they share a machine, and else neither."""
        cp = self._variables.cp
        names = self._variables.shop.names
        one_on = self._runs_on[one]
        other_on = self._runs_on[other]
        forth = cp.new_bool_var(f"before[{names[one]},{names[other]}]")
        self.precedes[one, other] = forth
        if len(one_on) == len(other_on) == 1:  # they surely share it
            self.precedes[other, one] = ~forth
            return
        back = cp.new_bool_var(f"before[{names[other]},{names[one]}]")
        self.precedes[other, one] = back
        cp.add_bool_or([~forth, ~back])
        for machine, one_here in one_on.items():
            if machine in other_on:
                other_here = other_on[machine]
                cp.add_bool_or([~forth, ~one_here, other_here])
                cp.add_bool_or([~back, ~one_here, other_here])
                cp.add_bool_or([~one_here, ~other_here, forth, back])
            else:
                cp.add_bool_or([~forth, ~one_here])
                cp.add_bool_or([~back, ~one_here])

    def _link_pair(self, before: int, after: int) -> None:
        """Link two operations in this order: by the least gap of any machine, and by more on those that need it."""
        precedes = self.precedes[before, after]
        gaps = {}
        for machine in self._runs_on[before]:
            if machine in self._runs_on[after]:
                gaps[machine] = self._sequences[machine].least_gap(before, after)
        least = min(gaps.values())
        self._links.append(_Link(before, after, least, [precedes]))
        for machine, gap in gaps.items():
            if gap > least:
                self._links.append(_Link(before, after, gap, [precedes, self._runs_on[before][machine]]))

    def _link_neighbours(self, sequence: MachineSequence) -> None:
        """Charge full changeovers between neighbours, which a circuit through the machine's operations picks out."""
        cp = self._variables.cp
        nodes = {operation: index for index, operation in enumerate(sequence.members)}
        arcs = []
        for operation in sequence.free:
            runs_elsewhere = ~self._runs_on[operation][sequence.machine]
            arcs.append(_CircuitArc(nodes[operation], nodes[operation], runs_elsewhere))
        arcs += self._arcs_back_to_source(sequence, nodes)
        for before, after in sequence.neighbours(self._ancestry):
            self._variables.deadline.check()
            follows = cp.new_bool_var("")
            arcs.append(_CircuitArc(nodes[before], nodes[after], follows))
            if (before, after) in self.precedes:
                cp.add_implication(follows, self.precedes[before, after])
            changeover = sequence.changeover(before, after)
            if changeover > sequence.least_gap(before, after):
                self._links.append(_Link(before, after, changeover, [follows]))
        cp.add_circuit(arcs)

    def _arcs_back_to_source(self, sequence: MachineSequence, nodes: dict[int, int]) -> list[_CircuitArc]:
        """Return the arcs that close the circuit: from the sink if there is one, and else from any member."""
        cp = self._variables.cp
        source = nodes[sequence.source]
        if sequence.sink is not None:
            return [_CircuitArc(nodes[sequence.sink], source, cp.new_constant(1))]
        idle = cp.new_bool_var("")
        arcs = [_CircuitArc(source, source, idle)]
        for operation in sequence.free:
            is_last = cp.new_bool_var("")
            arcs.append(_CircuitArc(nodes[operation], source, is_last))
        for operation in sequence.free:
            cp.add_implication(idle, ~self._runs_on[operation][sequence.machine])
        return arcs

    def _new_ranks(self) -> list[cpsat.Variable]:
        """Return a rank for each operation, which rises along every precedence and every link that is switched on."""
        shop = self._variables.shop
        cp = self._variables.cp
        ranks = [cp.new_int_var(0, shop.size, f"rank[{name}]") for name in shop.names]
        for operation, predecessors in enumerate(shop.before):
            for predecessor in predecessors:
                cp.add(ranks[operation] > ranks[predecessor])
        for link in self._links:
            if link.before != START:
                cp.add(ranks[link.after] > ranks[link.before]).only_enforce_if(link.conditions)
        return ranks

    def impose(self, layer: Layer) -> None:
        """Make the layer follow the sequences, with their changeovers."""
        cp = self._variables.cp
        for count, (before, after, gap, conditions) in enumerate(self._links):
            if count % _LINKS_BETWEEN_CHECKS == 0:
                self._variables.deadline.check()
            ready: cpsat.Expression
            if before == START:
                ready = gap
            elif gap:
                ready = layer.clock_ends[before] + gap
            else:
                ready = layer.clock_ends[before]
            cp.add(layer.clock_starts[after] >= ready).only_enforce_if(conditions)
            if self.ranks and before != START and layer.has_clock(before):
                # Work of no length may end in closed time, where the clock cannot tell earlier from later.
                cp.add(layer.starts[after] >= layer.ends[before]).only_enforce_if(conditions)

    def hints(self, plan: Sequencing) -> Iterator[tuple[cpsat.Variable, int]]:
        """Yield the variables of `precedes` with the values that they have in the plan."""
        modes = self._variables.shop.chosen(plan.modes)
        place = {operation: index for index, operation in enumerate(plan.order)}
        for (before, after), literal in self.precedes.items():
            if isinstance(literal, cpsat.Variable):  # the others are negations of these
                together = modes[before].machine == modes[after].machine
                yield literal, int(together and place[before] < place[after])
