"""The machines' sequences in CP-SAT, which all layers share (15).

CP-SAT has no `SameSequence`, so there is a literal for the order of each pair of operations.
"""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from cpmodels.backends import cpsat
from cpmodels.jobshop.changeovers import START
from cpmodels.jobshop.models.sequences import Ancestry, Lane
from cpmodels.jobshop.models.variables import Layer, Variables
from cpmodels.shops.scaled import Sequencing


class _Link(NamedTuple):
    """If all `conditions` hold, the machine is open for `gap` between the end of one operation and the other."""

    before: int
    after: int
    gap: int
    conditions: list[cpsat.Literal]


class Orders:
    """Attributes:
    precedes: for two operations that may meet: "both use one machine, and this one goes first".
    ranks: where times cannot tell the order, because operations may take no time: a place in one list of all.
    """

    def __init__(self, variables: Variables) -> None:
        self._variables, shop = variables, variables.shop
        self._ancestry = Ancestry(shop)
        self._uses = [
            {m.machine: uses for m, uses in zip(*pair)} for pair in zip(shop.modes, variables.assignment.uses)
        ]
        self._lanes = [Lane(shop, machine) for machine in range(len(shop.machines))]
        self.precedes: dict[tuple[int, int], cpsat.Literal] = {}
        self._links: list[_Link] = []
        for lane in self._lanes:
            self._link_to_pinned(lane)
            self._link_pairs(lane)
            if lane.shortcuts:
                self._link_neighbours(lane)
        self._links = [link for link in self._links if link.gap or link.before != START]
        self.ranks = self._ranks() if shop.needs_ranks else None

    def _link_to_pinned(self, lane: Lane) -> None:
        self._links += [_Link(*link, []) for link in lane.fixed_links()]
        for operation in lane.free:
            self._links += [_Link(*link, [self._uses[operation][lane.machine]]) for link in lane.outer_links(operation)]

    def _link_pairs(self, lane: Lane) -> None:
        for a, b in combinations(lane.free, 2):
            if self._ancestry.related(a, b):
                before, after = (a, b) if self._ancestry.precedes(a, b) else (b, a)
                if gap := lane.least_gap(before, after):
                    self._links.append(_Link(before, after, gap, [self._uses[o][lane.machine] for o in (a, b)]))
            elif (a, b) not in self.precedes:
                self._variables.deadline.check()
                self._new_pair(a, b)
                self._link_pair(a, b)
                self._link_pair(b, a)

    def _new_pair(self, a: int, b: int) -> None:
        cp, on_a, on_b = self._variables.cp, self._uses[a], self._uses[b]
        names = self._variables.shop.names
        forth = self.precedes[a, b] = cp.new_bool_var(f"before[{names[a]},{names[b]}]")
        if len(on_a) == len(on_b) == 1:
            self.precedes[b, a] = ~forth
            return
        back = self.precedes[b, a] = cp.new_bool_var(f"before[{names[b]},{names[a]}]")
        cp.add_bool_or([~forth, ~back])
        for machine, uses in on_a.items():
            together = [on_b[machine]] if machine in on_b else []
            cp.add_bool_or([~forth, ~uses, *together])
            cp.add_bool_or([~back, ~uses, *together])
            if together:
                cp.add_bool_or([~uses, ~together[0], forth, back])

    def _link_pair(self, before: int, after: int) -> None:
        literal, uses = self.precedes[before, after], self._uses[before]
        gaps = {m: self._lanes[m].least_gap(before, after) for m in uses if m in self._uses[after]}
        least = min(gaps.values())
        self._links.append(_Link(before, after, least, [literal]))
        self._links += [_Link(before, after, gap, [literal, uses[m]]) for m, gap in gaps.items() if gap > least]

    def _link_neighbours(self, lane: Lane) -> None:
        """A circuit from the head, through the operations that run on the machine, and back by the tail."""
        cp, node = self._variables.cp, {operation: index for index, operation in enumerate(lane.members)}
        arcs = [(node[o], node[o], ~self._uses[o][lane.machine]) for o in lane.free]
        if lane.tail is None:
            arcs += [(index, 0, cp.new_bool_var("")) for index in node.values()]
            idle = arcs[len(lane.free)][2]  # the head's own loop
            for operation in lane.free:
                cp.add_implication(idle, ~self._uses[operation][lane.machine])
        else:
            arcs.append((node[lane.tail], 0, cp.new_constant(1)))
        for before, after in lane.neighbours(self._ancestry):
            self._variables.deadline.check()
            follows = cp.new_bool_var("")
            arcs.append((node[before], node[after], follows))
            if (before, after) in self.precedes:
                cp.add_implication(follows, self.precedes[before, after])
            if (changeover := lane.changeover(before, after)) > lane.least_gap(before, after):
                self._links.append(_Link(before, after, changeover, [follows]))
        cp.add_circuit(arcs)

    def _ranks(self) -> list[cpsat.Variable]:
        shop, cp = self._variables.shop, self._variables.cp
        ranks = [cp.new_int_var(0, shop.size, f"rank[{name}]") for name in shop.names]
        links = [_Link(other, o, 0, []) for o, others in enumerate(shop.before) for other in others]
        for before, after, _, conditions in (*links, *self._links):
            if before != START:
                cp.add(ranks[after] > ranks[before]).only_enforce_if(conditions)
        return ranks

    def impose(self, layer: Layer) -> None:
        """The layer follows the sequences, with their changeovers."""
        cp = self._variables.cp
        for count, (before, after, gap, conditions) in enumerate(self._links):
            if count % 1000 == 0:
                self._variables.deadline.check()
            free = 0 if before == START else layer.clock_ends[before]
            cp.add(layer.clock_starts[after] >= (free + gap if gap else free)).only_enforce_if(conditions)
            if self.ranks and before != START and layer.clock_ends[before] is not layer.ends[before]:
                # Work of no length may end in closed time, where the clock cannot tell earlier from later.
                cp.add(layer.starts[after] >= layer.ends[before]).only_enforce_if(conditions)

    def hints(self, plan: Sequencing) -> Iterator[tuple[cpsat.Variable, int]]:
        modes = self._variables.shop.chosen(plan.modes)
        rank = {operation: position for position, operation in enumerate(plan.order)}
        for (a, b), literal in self.precedes.items():
            if literal.index >= 0:
                yield literal, int(modes[a].machine == modes[b].machine and rank[a] < rank[b])
