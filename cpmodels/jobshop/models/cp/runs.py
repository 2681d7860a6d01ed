"""Which operations share a run of an oven, in CP-SAT."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, pairwise

from cpmodels.backends import cpsat
from cpmodels.jobshop.models.cp.clocks import Room
from cpmodels.jobshop.models.cp.sequences import Ancestry
from cpmodels.jobshop.models.cp.variables import Layer, Variables
from cpmodels.shops.scaled import Sequencing


class Runs:
    """A literal for each two operations that may share a run.

    `Turns` gives those that do one rank, and all others in the same oven different ranks. So two operations that each
    share a run with a third share it with each other too.

    Attributes:
        together: by pair of operations, the lower number first.
    """

    def __init__(self, variables: Variables) -> None:
        self._variables = variables
        self._cp = variables.cp
        self.together: dict[tuple[int, int], cpsat.Variable] = {}
        self._mates = defaultdict[int, dict[int, cpsat.Variable]](dict)
        shop = variables.shop
        if not shop.ovens.capacity:
            return
        for (one, other), ovens in self._ovens_by_pair().items():
            self._add_pair(one, other, ovens)
        for oven, capacity in shop.ovens.capacity.items():
            for operation, mode in shop.candidates[oven]:
                others = [(literal, shop.ovens.size[mate]) for mate, literal in self._mates[operation].items()]
                if others:
                    fits = cpsat.total(others) <= capacity - shop.ovens.size[operation]
                    self._cp.add(fits).only_enforce_if(variables.uses(operation, mode))
            for operation in shop.ovens.must_join.intersection(shop.first[oven]):
                self._cp.add_bool_or([self._mates[operation][shop.first[oven][0]]])

    def _ovens_by_pair(self) -> dict[tuple[int, int], list[int]]:
        """Return the pairs that may share a run, each with the ovens in which it may."""
        shop = self._variables.shop
        ancestry = Ancestry(shop)
        found = defaultdict(list)
        for oven in shop.ovens.capacity:
            modes = dict(shop.candidates[oven])
            for pair in combinations(modes, 2):
                self._variables.deadline.check()
                if not ancestry.related(*pair) and not shop.obstacle_to_run(pair, modes):
                    found[pair].append(oven)
        return found

    def _add_pair(self, one: int, other: int, ovens: list[int]) -> None:
        on = self._variables.assignment.on
        literal = self._cp.new_bool_var("")
        self.together[one, other] = literal
        self._mates[one][other] = literal
        self._mates[other][one] = literal
        self._cp.add_bool_or([~literal, *(on(one, oven) for oven in ovens)])
        for oven in ovens:
            self._cp.add(on(one, oven) == on(other, oven)).only_enforce_if(literal)

    def rooms(self, operation: int, mode: int) -> Iterator[Room]:
        """Yield the open stretch that the operation needs in one piece for the sake of each unbroken mate."""
        shop = self._variables.shop
        times = shop.modes[operation][mode]
        if shop.unbroken[operation] or times.machine not in shop.ovens.capacity:
            return
        for mate, literal in self._mates[operation].items():
            if shop.unbroken[mate] and times.duration + times.deviation:
                yield Room(times.duration + times.deviation, [literal, self._variables.uses(operation, mode)])

    def start_and_end_together(self, layer: Layer) -> None:
        """The members of a run have one start and one end, so the run lasts as long as its longest."""
        for (one, other), literal in self.together.items():
            for own, others in zip(layer.work(one), layer.work(other)):
                self._cp.add(own == others).only_enforce_if(literal)

    def hints(self, plan: Sequencing) -> Iterator[tuple[cpsat.Variable, int]]:
        run_of = {operation: run[0] for run in plan.runs() for operation in run}
        for (one, other), literal in self.together.items():
            yield literal, int(run_of[one] == run_of[other])

    def with_runs(self, solution: cpsat.Solution, modes: tuple[int, ...], ranks: list[int]) -> Sequencing:
        """Return the solution's plan. In each run, the operations that its oven runs first stand first."""
        shop = self._variables.shop
        leader = list(range(shop.size))
        for (one, other), literal in self.together.items():
            if solution(literal):
                leader[other] = min(leader[other], one)
        turn = {operation: index for first in shop.first for index, operation in enumerate(first)}
        order = sorted(range(shop.size), key=lambda step: (ranks[step], leader[step], turn.get(step, shop.size)))
        joined = frozenset(later for earlier, later in pairwise(order) if leader[earlier] == leader[later])
        return Sequencing(modes, order, joined=joined)
