"""The job shop in CP-SAT: one set of machines and orders, shared by layers of start times.

With a layer for each scenario this is Juvin's model (9) to (15). Its parts are in `variables`, `constraints`,
`orders` and `objective`.
"""

import math
from collections.abc import Callable, Iterator
from functools import cached_property

from cpmodels.backends import cpsat
from cpmodels.backends.settings import Settings
from cpmodels.jobshop.graph import Graph
from cpmodels.jobshop.models import constraints
from cpmodels.jobshop.models.objective import CpObjective
from cpmodels.jobshop.models.orders import Orders
from cpmodels.jobshop.models.variables import Layer, Variables
from cpmodels.jobshop.objectives import Objective
from cpmodels.jobshop.paths import Spans
from cpmodels.jobshop.run import JobShopRun
from cpmodels.jobshop.scaled import ScaledJobShop
from cpmodels.jobshop.uncertainty.outlook import nominal
from cpmodels.shops.models.side_constraints import JobShopModel
from cpmodels.shops.scaled import Lengths, Sequencing
from cpmodels.shops.scenarios import Scenario
from decomposition import Deadline, Proposal, Request, Search


class CpModel:
    """Plans whose objective, over all layers, is at `most` some value."""

    def __init__(
        self, shop: ScaledJobShop, objective: Objective, most: int, deadline: Deadline, settings: Settings
    ) -> None:
        self.shop, self.most, self.deadline, self.settings = shop, most, deadline, settings
        self.variables = Variables(shop, Spans.of(shop, objective, most), deadline)
        self.cp, self.layers = self.variables.cp, self.variables.layers
        self.objective = CpObjective(self.variables, objective, most)
        self._clocks = constraints.Clocks(self.variables)
        self.effort = 0.0  # of the last solve
        self.own_intervals = False  # whether every scenario gets its own, as in the paper
        self._constrained = False
        self._ordered = 0  # how many layers follow the shared orders
        self._on_plan: Callable[[Sequencing], object] | None = None
        self._on_bound: Callable[[int], object] | None = None

    @cached_property
    def orders(self) -> Orders:
        return Orders(self.variables)

    def new_layer(self, lengths: Lengths | None) -> Layer:
        """Times that follow the jobs and the calendars."""
        layer = self.variables.new_layer(lengths)
        constraints.follow_predecessors(self.variables, layer)
        self._clocks.tie(layer)
        return layer

    def share_orders(self) -> None:
        """All layers so far have the same sequences (15)."""
        for layer in self.layers[self._ordered :]:
            self.orders.impose(layer)
        self._ordered = len(self.layers)

    def add(self, scenario: Scenario) -> None:
        self.add_certain(scenario.lengths(self.shop))

    def add_certain(self, lengths: Lengths) -> None:
        """A layer in which every operation's length is known."""
        shop, layer = self.shop, self.new_layer(lengths)
        constraints.take_time(self.variables, layer, lengths, layer)
        self.objective.cover(layer)
        if len(self.layers) == 1 or self.own_intervals:  # in further layers the shared orders imply it
            constraints.keep_machines_apart(self.variables, layer, lengths)
        if len(self.layers) > 1 or shop.needs_orders:
            self.share_orders()

    def _before(self, first: int, second: int) -> cpsat.Variable:
        times = self.orders.ranks if self._ordered and self.orders.ranks else self.layers[0].clock_starts
        together, literal = self.variables.assignment.together(first, second), self.cp.new_bool_var("")
        self.cp.add_implication(literal, together)
        self.cp.add(times[first] < times[second]).only_enforce_if(literal)
        self.cp.add(times[first] > times[second]).only_enforce_if([~literal, together])
        return literal

    def completed(self) -> cpsat.Model:
        """With the user's constraints, which need a first layer."""
        if self.shop.constraints and not self._constrained:
            self._constrained = True
            makers: dict[str, Callable[..., cpsat.Variable]] = {
                "uses": self.variables.assignment.on,
                "before": self._before,
                "promise": self.objective.for_constraints.__getitem__,
            }
            JobShopModel(self.cp, self.shop, makers).post(self.shop.constraints)
        return self.cp

    def _hints(self, plan: Sequencing) -> Iterator[tuple[cpsat.Variable, int]]:
        yield from self.variables.assignment.hints(plan.modes)
        if self._ordered:
            yield from self.orders.hints(plan)
        for layer in self.layers:
            if layer.lengths:
                schedule = nominal(Graph.with_lengths(self.shop, plan, layer.lengths))
                for operation in range(self.shop.size):
                    yield layer.starts[operation], schedule.start(operation)
                    yield layer.ends[operation], schedule.times[operation]

    def _plan(self, value: cpsat.Solution) -> Sequencing:
        shop, modes = self.shop, self.variables.assignment.modes(value)
        if self._ordered and (ranks := self.orders.ranks):
            return Sequencing(modes, sorted(range(shop.size), key=lambda operation: value(ranks[operation])))

        def twice_the_midpoint(layer: Layer, o: int) -> int:
            start = value(layer.clock_starts[o])
            return start + (start + layer.lengths[o][modes[o]] if layer.lengths else value(layer.clock_ends[o]))

        return shop.by_time(
            modes, [sum(twice_the_midpoint(layer, o) for layer in self.layers) for o in range(shop.size)]
        )

    def offering_to(self, search: Search[Sequencing]) -> "CpModel":
        """Have plans passed on as they are found."""
        self._on_plan = search.offer
        return self

    def reporting_to(self, search: Search[Sequencing]) -> "CpModel":
        """Have plans and bounds passed on as they are found. The model must be a relaxation of the search's problem."""
        self._on_plan, self._on_bound = search.offer, search.raise_bound
        return self

    def solve(self, request: Request[Sequencing], parameters: cpsat.Parameters | None = None) -> Proposal[Sequencing]:
        on_plan, on_bound = self._on_plan, self._on_bound
        ceiling = self.most + 1 if request.objective is None else math.ceil(request.objective)
        self.cp.add(self.objective.value < ceiling)
        if request.bound is not None:
            self.cp.add(self.objective.value >= math.ceil(request.bound))
        # With more than one layer, presolve costs more than it saves.
        parameters = {"cp_model_presolve": len(self.layers) == 1} | (parameters or {})
        outcome = cpsat.solve(
            self.completed(),
            request.deadline,
            self.settings,
            hints=self._hints(request.start) if request.start else (),
            on_solution=(lambda value: on_plan(self._plan(value))) if on_plan else None,
            on_bound=(lambda bound: on_bound(min(bound, ceiling))) if on_bound else None,
            first_solution=request.stop_early,
            parameters=parameters,
        )
        self.effort = outcome.effort
        return Proposal(self._plan(outcome.solution) if outcome.solution else None, outcome.bound, outcome.infeasible)


def master(run: JobShopRun, own_intervals: bool = False) -> CpModel:
    run.check_model_size(2)
    model = CpModel(run.shop, run.objective, run.upper, run.deadline, run.settings)
    model.own_intervals = own_intervals
    return model
