"""The machines' sequences in Juvin's MILP, which all scenarios share."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from cpmodels.backends import milp
from cpmodels.jobshop.data.changeovers import START
from cpmodels.jobshop.models.cp.sequences import Ancestry, MachineSequence
from cpmodels.jobshop.run import JobShopRun
from cpmodels.shops.models.milp_assignment import MilpAssignment
from cpmodels.shops.scaled import Sequencing


class Link(NamedTuple):
    """On the `machine`, `after` starts at least `gap` after the end of `before`, unless `off` is 1 or more."""

    machine: int
    before: int
    after: int
    gap: int
    off: milp.Expression


class MilpOrders:
    """The binaries that decide the machines' sequences (8), and the `links` between operations that they switch on."""

    def __init__(self, run: JobShopRun, model: milp.Model, assignment: MilpAssignment) -> None:
        self._run = run
        self._model = model
        self._ancestry = Ancestry(run.shop)
        self._precedes: dict[tuple[int, int], milp.Variable] = {}
        self.links: list[Link] = []
        for machine in range(len(run.shop.machines)):
            sequence = MachineSequence(run.shop, machine)
            runs_here = {operation: assignment.uses[operation][mode] for operation, mode in sequence.free.items()}
            self._link_to_pinned(sequence, runs_here)
            self._link_pairs(sequence, runs_here)
            if sequence.has_shortcuts:
                self._link_neighbours(sequence, runs_here)
        # That an operation starts at time 0 or later goes without saying.
        self.links = [link for link in self.links if link.gap or link.before != START]

    def _link_to_pinned(self, sequence: MachineSequence, runs_here: dict[int, milp.Variable]) -> None:
        """Keep the pinned operations in their order, and the free ones between them."""
        for spacing in sequence.pinned_spacings():
            self.links.append(Link(sequence.machine, *spacing, off=0))
        for operation in sequence.free:
            for spacing in sequence.spacings_around(operation):
                self.links.append(Link(sequence.machine, *spacing, off=1 - runs_here[operation]))

    def _link_pairs(self, sequence: MachineSequence, runs_here: dict[int, milp.Variable]) -> None:
        """Of two free operations on one machine, one goes first: (4) and (5)."""
        machine = sequence.machine
        for one, other in combinations(sequence.free, 2):
            self._run.deadline.check()
            elsewhere = 2 - runs_here[one] - runs_here[other]
            if self._ancestry.related(one, other):
                spacing = sequence.related_spacing(self._ancestry, one, other)
                if spacing.gap:  # their order holds already
                    self.links.append(Link(machine, *spacing, off=elsewhere))
                continue
            one_first = self._order_of(one, other)
            self.links.append(Link(machine, one, other, sequence.least_gap(one, other), elsewhere + 1 - one_first))
            self.links.append(Link(machine, other, one, sequence.least_gap(other, one), elsewhere + one_first))

    def _order_of(self, one: int, other: int) -> milp.Variable:
        """Return the binary that is 1 if `one` goes first. It serves all machines that the two may share."""
        if (one, other) not in self._precedes:
            names = self._run.shop.names
            self._precedes[one, other] = self._model.add_binary_variable(name=f"before[{names[one]},{names[other]}]")
        return self._precedes[one, other]

    def _link_neighbours(self, sequence: MachineSequence, runs_here: dict[int, milp.Variable]) -> None:
        """Each operation on the machine directly follows one other, after a full changeover. At most one follows it."""
        leaving = defaultdict(list)
        entering = defaultdict(list)
        for before, after in sequence.neighbours(self._ancestry):
            follows = self._model.add_binary_variable()
            leaving[before].append(follows)
            entering[after].append(follows)
            self.links.append(Link(sequence.machine, before, after, sequence.changeover(before, after), 1 - follows))
        for operation in sequence.members:
            self._run.deadline.check()
            present = runs_here.get(operation, 1)  # the source and the sink always are
            if leaving[operation]:
                self._model.add_linear_constraint(milp.total(leaving[operation]) <= present)
            if operation != sequence.source:
                self._model.add_linear_constraint(milp.total(entering[operation]) == present)

    def hints(self, plan: Sequencing) -> Iterator[tuple[milp.Variable, float]]:
        """Yield the binaries of the pairs with the values that they have in the plan."""
        place = {operation: index for index, operation in enumerate(plan.order)}
        for (one, other), one_first in self._precedes.items():
            yield one_first, float(place[one] < place[other])
