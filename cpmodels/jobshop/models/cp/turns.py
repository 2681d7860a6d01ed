"""Whose turn it is in CP-SAT, on machines and with people alike: one order of all operations, for all layers."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, permutations
from typing import NamedTuple

from cpmodels.backends import cpsat
from cpmodels.jobshop.data.changeovers import START
from cpmodels.jobshop.data.people import SEATS, Role
from cpmodels.jobshop.models.cp.picks import Picks
from cpmodels.jobshop.models.cp.runs import Runs
from cpmodels.jobshop.models.cp.seat_flows import Hold, SeatFlow
from cpmodels.jobshop.models.cp.sequences import Ancestry
from cpmodels.jobshop.models.cp.variables import Variables
from cpmodels.shops.scaled import Sequencing


class Handover(NamedTuple):
    """Something that `before` holds goes to `after`.

    Attributes:
        after_run: whether it is free only after the run of `before`, and not after its setup.
        for_setup: whether `after` needs it from its changeover on, and not just for its run.
    """

    before: int
    after: int
    after_run: bool
    for_setup: bool


_WHOLE_MACHINE = Role((), in_setup=True, in_run=True)


class Turns:
    """The order of each two operations that may want the same machine or resource.

    Attributes:
        ranks: each operation's place in one list of all. The members of an oven's run share one.
        handovers: each with the literal that is true if it takes place.
        flows: one for each person who is shared.
    """

    def __init__(self, variables: Variables, picks: Picks, runs: Runs) -> None:
        shop = variables.shop
        self._variables = variables
        self._cp = variables.cp
        self._picks = picks
        self._ancestry = Ancestry(shop)
        self.ranks = [self._cp.new_int_var(0, shop.size, f"rank[{name}]") for name in shop.names]
        for operation, predecessors in enumerate(shop.before):
            for predecessor in predecessors:
                self._cp.add(self.ranks[operation] > self.ranks[predecessor])
        self._together = runs.together
        for (one, other), literal in runs.together.items():
            self._cp.add(self.ranks[one] == self.ranks[other]).only_enforce_if(literal)
        self._lower_first: dict[tuple[int, int], cpsat.Variable] = {}
        self.handovers: dict[Handover, cpsat.Variable] = {}
        for machine in range(len(shop.machines)):
            self._add_machine(machine)
        holds = defaultdict(list)
        for operation, own_picks in enumerate(picks.of):
            for role, resource, literal in own_picks:
                holds[resource].append(Hold(operation, literal, role))
        for of_one_resource in holds.values():
            self._one_at_a_time(of_one_resource)
        self.flows = [
            SeatFlow(variables, one, holds[one], self._handover_between) for one in sorted(shop.people.shared)
        ]
        for resource in shop.people.first.keys() - shop.people.shared:
            (first,) = shop.people.first[resource]
            for hold in holds[resource]:
                if hold.operation != first:
                    self._cp.add_implication(hold.literal, self._goes_first(first, hold.operation))

    def _goes_first(self, before: int, after: int) -> cpsat.Literal:
        """Return the literal for this order of two operations. It counts only where they share something."""
        pair = (min(before, after), max(before, after))
        if pair not in self._lower_first:
            self._lower_first[pair] = self._cp.new_bool_var("")
            if self._ancestry.related(*pair):
                self._cp.add(self._lower_first[pair] == int(self._ancestry.precedes(*pair)))
        if before < after:
            return self._lower_first[pair]
        return ~self._lower_first[pair]

    def _handover(self, handover: Handover) -> cpsat.Variable:
        if handover not in self.handovers:
            literal = self._cp.new_bool_var("")
            self._cp.add_implication(literal, self._goes_first(handover.before, handover.after))
            self._cp.add(self.ranks[handover.after] > self.ranks[handover.before]).only_enforce_if(literal)
            self.handovers[handover] = literal
        return self.handovers[handover]

    def _handover_between(self, first: Hold, second: Hold) -> cpsat.Variable | None:
        """Return the literal that makes the second hold wait for the first, or `None` if that cannot be."""
        if first.operation == second.operation or self._ancestry.precedes(second.operation, first.operation):
            return None
        return self._handover(Handover(first.operation, second.operation, first.role.in_run, second.role.in_setup))

    def _one_at_a_time(self, holds: list[Hold]) -> None:
        """Of two operations that hold the same thing, the first hands it over to the second, unless they share it."""
        for pair in combinations(holds, 2):
            self._variables.deadline.check()
            for first, second in permutations(pair):
                handover = self._handover_between(first, second)
                if handover is None or first.role.seats + second.role.seats <= SEATS:
                    continue
                in_this_order = self._goes_first(first.operation, second.operation)
                clause = [~first.literal, ~second.literal, ~in_this_order, handover]
                numbers = (min(first.operation, second.operation), max(first.operation, second.operation))
                if numbers in self._together:
                    clause.append(self._together[numbers])
                self._cp.add_bool_or(clause)

    def _add_machine(self, machine: int) -> None:
        shop = self._variables.shop
        operations = dict.fromkeys(operation for operation, _ in shop.candidates[machine])
        runs_here = {operation: self._variables.assignment.on(operation, machine) for operation in operations}
        if shop.changeovers.on(machine):
            self._add_changeovers(machine, runs_here)
        else:
            for operation in runs_here.keys() & self._picks.changeovers.keys():
                self._cp.add(self._picks.changeovers[operation] == 0).only_enforce_if(runs_here[operation])
        if machine in shop.unlimited:
            return
        self._one_at_a_time([Hold(operation, literal, _WHOLE_MACHINE) for operation, literal in runs_here.items()])
        behind = dict(runs_here)
        for pinned in shop.first[machine]:
            del behind[pinned]
            for operation, literal in behind.items():
                self._cp.add_implication(literal, self._goes_first(pinned, operation))

    def _add_changeovers(self, machine: int, runs_here: dict[int, cpsat.Variable]) -> None:
        """A circuit through the machine's operations picks out the neighbours, and so each one's changeover."""
        cp = self._cp
        between = self._variables.shop.changeovers.between
        nodes = {operation: node for node, operation in enumerate([START, *runs_here])}
        idle = cp.new_bool_var("")
        arcs: list[tuple[int, int, cpsat.Literal]] = [(nodes[START], nodes[START], idle)]
        for after, literal in runs_here.items():
            self._variables.deadline.check()
            cp.add_implication(idle, ~literal)
            arcs.append((nodes[after], nodes[after], ~literal))
            arcs.append((nodes[after], nodes[START], cp.new_bool_var("")))
            for before in nodes:
                if before == after:
                    continue
                follows = cp.new_bool_var("")
                arcs.append((nodes[before], nodes[after], follows))
                cp.add(self._picks.changeovers[after] == between(machine, before, after)).only_enforce_if(follows)
                if before != START:
                    cp.add_implication(follows, self._goes_first(before, after))
        cp.add_circuit(arcs)

    def hints(self, plan: Sequencing) -> Iterator[tuple[cpsat.Variable, int]]:
        """Yield the ranks and the orders of pairs with the values that they have in the plan."""
        place = {operation: index for index, run in enumerate(plan.runs()) for operation in run}
        for operation, rank in enumerate(self.ranks):
            yield rank, place[operation]
        for (lower, higher), literal in self._lower_first.items():
            yield literal, int(place[lower] < place[higher])
