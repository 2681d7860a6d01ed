"""The job shop in CP-SAT: one set of machines and orders, shared by layers of start times.

With a layer for each scenario this is Juvin's model (9) to (15). Its parts are in `variables`, `constraints`,
`clocks`, `orders` and `objective`.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, partial

from cpmodels.backends import cpsat
from cpmodels.backends.settings import Settings
from cpmodels.jobshop.bounds.paths import Spans
from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.jobshop.judge.graph import Graph
from cpmodels.jobshop.models.cp import constraints, symmetry
from cpmodels.jobshop.models.cp.clocks import Clocks
from cpmodels.jobshop.models.cp.objective import CpObjective, ScenarioObjectives
from cpmodels.jobshop.models.cp.orders import Orders
from cpmodels.jobshop.models.cp.variables import Layer, Variables
from cpmodels.shops.models.side_constraints import JobShopModel, Makers
from cpmodels.shops.scaled import Lengths, Sequencing
from cpmodels.shops.scenarios import Scenario
from cpmodels.timing.criteria.values import Criterion
from cpmodels.timing.objectives import Objective
from cpmodels.timing.uncertainty.outlook import nominal
from decomposition import Deadline, Proposal, Request, Search


def _twice_the_midpoint(solution: cpsat.Solution, layer: Layer, operation: int, mode: int) -> int:
    """Return the operation's start plus its end, on its machine's clock."""
    start = solution(layer.clock_starts[operation])
    if layer.lengths:
        end = start + layer.lengths[operation][mode]
    else:
        end = solution(layer.clock_ends[operation])
    return start + end


class CpModel:
    """The plans whose objective is no more than `most` in any layer. A new model has no layers yet.

    Attributes:
        cp: OR-Tools' model.
        effort: what the last solve took, in CP-SAT's deterministic seconds.
        own_intervals: whether every scenario gets intervals of its own, as in the paper, and not just the first.
    """

    def __init__(
        self, shop: ScaledJobShop, objective: Objective, most: int, deadline: Deadline, settings: Settings
    ) -> None:
        self.shop = shop
        self.most = most
        self.deadline = deadline
        self.settings = settings
        self.variables = Variables(shop, Spans.of(shop, objective, most), deadline)
        self.cp = self.variables.cp
        self.layers = self.variables.layers
        self.objective = CpObjective(self.variables, objective, most)
        self.effort = 0.0
        self.own_intervals = False
        self._clocks = Clocks(self.variables)
        self._has_users_constraints = False
        self._equal_machines: list[list[int]] = []  # the groups that are used in turn
        self._ordered_layers = 0  # how many layers follow the shared orders
        self._on_plan: Callable[[Sequencing], object] | None = None
        self._on_bound: Callable[[int], object] | None = None

    # Building.

    @cached_property
    def orders(self) -> Orders:
        """The machines' sequences. They join the model on first use, since one layer can often do without them."""
        return Orders(self.variables)

    @property
    def _ranks(self) -> list[cpsat.Variable] | None:
        """The operations' ranks, if the model has any so far."""
        if not self._ordered_layers:
            return None
        return self.orders.ranks

    def new_layer(self, lengths: Lengths | None) -> Layer:
        """Add and return a layer of times that follow the jobs and the calendars."""
        layer = self.variables.new_layer(lengths)
        constraints.follow_predecessors(self.variables, layer)
        self._clocks.tie(layer)
        return layer

    def take_time(self, start_layer: Layer, lengths: Lengths, end_layer: Layer) -> None:
        """Make each operation last its length, from its start in one layer to its end in the same or the next."""
        constraints.take_time(self.variables, start_layer, lengths, end_layer)

    def keep_machines_apart(self, layer: Layer, lengths: Lengths) -> None:
        constraints.keep_machines_apart(self.variables, layer, lengths)

    def share_orders(self) -> None:
        """Make all layers so far have the same sequences (15)."""
        for layer in self.layers[self._ordered_layers :]:
            self.orders.impose(layer)
        self._ordered_layers = len(self.layers)

    def add(self, scenario: Scenario) -> None:
        """Add a layer for the scenario."""
        self.add_certain(scenario.lengths(self.shop))
        if isinstance(self.objective, ScenarioObjectives):
            self.objective.cover_scenario(self.layers[-1], scenario)

    def minimise_instead(self, criterion: Criterion, most: int) -> None:
        """Minimise a criterion over the scenarios that will be added, among plans of up to this value."""
        self.most = most
        self.objective = ScenarioObjectives(self.variables, criterion, most)

    def add_certain(self, lengths: Lengths) -> None:
        """Add a layer in which the operations take these lengths."""
        layer = self.new_layer(lengths)
        is_first = len(self.layers) == 1
        self.take_time(layer, lengths, layer)
        self.objective.cover(layer)
        if is_first or self.own_intervals:  # in further layers the shared orders imply it
            self.keep_machines_apart(layer, lengths)
        if not is_first or self.shop.needs_orders:
            self.share_orders()

    def use_equal_machines_in_turn(self) -> None:
        """Leave out the plans that only swap equal machines. After this, no operation may be tied to one of those."""
        if self.shop.constraints or self._equal_machines:  # constraints may tell machines apart
            return
        self._equal_machines = symmetry.equal_machines(self.shop)
        on = self.variables.assignment.on
        for group in self._equal_machines:
            operations = dict.fromkeys(operation for operation, _ in self.shop.candidates[group[0]])
            symmetry.use_in_turn(self.cp, [[on(operation, machine) for operation in operations] for machine in group])

    def _new_before(self, first: int, second: int) -> cpsat.Variable:
        """Return a new literal that is true exactly if both operations run on one machine, in this order."""
        places = self._ranks or self.layers[0].clock_starts
        together = self.variables.assignment.together(first, second)
        literal = self.cp.new_bool_var("")
        self.cp.add_implication(literal, together)
        self.cp.add(places[first] < places[second]).only_enforce_if(literal)
        if self.shop.ovens.capacity:  # in one run, neither is before the other
            self.cp.add(places[first] >= places[second]).only_enforce_if([~literal, together])
        else:
            self.cp.add(places[first] > places[second]).only_enforce_if([~literal, together])
        return literal

    def _new_holds(self, operation: int, resource: int) -> cpsat.Variable:
        """Return a literal that is true exactly if the operation holds the resource. Here none holds any."""
        return self.cp.new_constant(0)

    def completed(self) -> cpsat.Model:
        """Return OR-Tools' model with the user's constraints in it. They come last, since they need a layer."""
        if self.shop.constraints and not self._has_users_constraints:
            self._has_users_constraints = True
            makers: Makers = {
                "uses": self.variables.assignment.on,
                "holds": self._new_holds,
                "before": self._new_before,
                "promise": lambda job: self.objective.for_constraints[job],
            }
            JobShopModel(self.cp, self.shop, makers).post(self.shop.constraints)
        return self.cp

    # From plans to solutions, and back.

    def _hints(self, plan: Sequencing) -> Iterator[tuple[cpsat.Variable, int]]:
        """Yield variables with the values that they have in the plan."""
        yield from self.variables.assignment.hints(plan.modes)
        if self._ordered_layers:
            yield from self.orders.hints(plan)
        for layer in self.layers:
            if layer.lengths:
                graph = Graph.with_lengths(self.shop, plan, layer.lengths)
                schedule = nominal(graph)
                for operation in range(self.shop.size):
                    yield layer.starts[operation], schedule.start(graph.run(operation)[0].number)
                    yield layer.ends[operation], schedule.times[operation]

    def _plan(self, solution: cpsat.Solution) -> Sequencing:
        """Return the solution's plan. Its order is that of the ranks if there are any, and else that of the times."""
        modes = self.variables.assignment.modes(solution)
        ranks = self._ranks
        if ranks:
            order = sorted(range(self.shop.size), key=lambda operation: solution(ranks[operation]))
            return Sequencing(modes, order)
        midpoints = []
        for operation, mode in enumerate(modes):
            midpoints.append(sum(_twice_the_midpoint(solution, layer, operation, mode) for layer in self.layers))
        return self.shop.by_time(modes, midpoints)

    # Solving.

    def offering_to(self, search: Search[Sequencing]) -> "CpModel":
        """Have plans passed on as they are found."""
        self._on_plan = search.offer
        return self

    def reporting_to(self, search: Search[Sequencing]) -> "CpModel":
        """Have plans and bounds passed on as they are found. The model must be a relaxation of the search's problem."""
        self.use_equal_machines_in_turn()
        self._on_plan = search.offer
        self._on_bound = search.raise_bound
        return self

    def _pass_on_plan(self, solution: cpsat.Solution) -> None:
        assert self._on_plan
        self._on_plan(self._plan(solution))

    def _pass_on_bound(self, ceiling: int, bound: int) -> None:
        """The model holds only plans below the `ceiling`, so its bound says nothing beyond that."""
        assert self._on_bound
        self._on_bound(min(bound, ceiling))

    def _limit_objective(self, request: Request[Sequencing]) -> int:
        """Keep only the plans that the request asks for, and return the value that they are all below."""
        if request.objective is None:
            ceiling = self.most + 1
        else:
            ceiling = math.ceil(request.objective)
        self.cp.add(self.objective.value < ceiling)
        if request.bound is not None:
            self.cp.add(self.objective.value >= math.ceil(request.bound))
        return ceiling

    def solve(self, request: Request[Sequencing], parameters: cpsat.Parameters | None = None) -> Proposal[Sequencing]:
        """Look for the best plan that beats the request's objective. That limit stays in the model for good."""
        ceiling = self._limit_objective(request)
        hints: Iterable[tuple[cpsat.Variable, int]] = ()
        if request.start:
            hints = self._hints(symmetry.with_machines_in_turn(self.shop, self._equal_machines, request.start))
        # With more than one layer, presolve costs more than it saves.
        defaults: cpsat.Parameters = {"cp_model_presolve": len(self.layers) == 1}
        outcome = cpsat.solve(
            self.completed(),
            request.deadline,
            self.settings,
            hints=hints,
            on_solution=self._pass_on_plan if self._on_plan else None,
            on_bound=partial(self._pass_on_bound, ceiling) if self._on_bound else None,
            first_solution=request.stop_early,
            parameters=defaults | (parameters or {}),
            relative_gap_limit=request.gap,
        )
        self.effort = outcome.effort
        plan = None
        if outcome.solution:
            plan = self._plan(outcome.solution)
        return Proposal(plan, outcome.bound, outcome.infeasible)
