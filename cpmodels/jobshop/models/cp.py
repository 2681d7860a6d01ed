"""The job shop in CP-SAT: one set of machines and orders, shared by layers of start times.

With a layer for each scenario this is Juvin's model (9) to (15). CP-SAT has no `SameSequence`, so the layers
share a literal for the order of each pair of operations.
"""

import math
from collections.abc import Callable, Iterator
from itertools import combinations, pairwise
from typing import Any, NamedTuple

from cpmodels.backends import cpsat
from cpmodels.backends.settings import Settings
from cpmodels.jobshop import bounds, paths
from cpmodels.jobshop.run import JobShopRun
from cpmodels.shops.models.assignment import Assignment
from cpmodels.shops.scaled import Lengths, ScaledShop, Scenario, Sequencing
from decomposition import Deadline, Proposal, Request, Search


class Layer(NamedTuple):
    """`lengths` is None in the compact model, whose layers stand for no one scenario."""

    starts: list[cpsat.Variable]
    ends: list[cpsat.Variable]
    lengths: Lengths | None


class CpModel:
    """Plans whose makespan is at most `horizon` in every layer."""

    def __init__(self, shop: ScaledShop, horizon: int, deadline: Deadline, settings: Settings) -> None:
        self.shop, self.horizon, self.deadline, self.settings = shop, horizon, deadline, settings
        self.model = cpsat.Model()
        self.assignment = Assignment(self.model, shop)  # (12) and (14)
        self.makespan = self.model.new_int_var(0, horizon, "")
        self.model.minimize(self.makespan)  # (9)
        self._on_plan: Callable[[Sequencing], object] | None = None
        self._on_bound: Callable[[int], object] | None = None
        self.layers: list[Layer] = []
        self._precedes: dict[tuple[int, int], cpsat.Literal] | None = None

    def add(self, scenario: Scenario) -> None:
        self.add_certain(self.shop.lengths_in(scenario))

    def add_certain(self, lengths: Lengths) -> None:
        """A layer in which every operation's length is known."""
        layer = self.new_layer(lengths)
        for operation in range(self.shop.size):
            self.last_at_least(operation, layer.starts[operation], lengths, layer.ends[operation])
        self.end_by_makespan(layer)
        if len(self.layers) == 1:  # a single layer needs no literals for its orders
            self.keep_machines_apart(layer, lengths)
            return
        if len(self.layers) == 2:
            self.share_orders(self.layers[0])
        self.share_orders(layer)  # with (15) this implies (13), which would only slow the search

    def new_layer(self, lengths: Lengths | None) -> Layer:
        """Start and end times that follow the jobs (11)."""
        self.deadline.check()
        starts, ends = ([self.model.new_int_var(0, self.horizon, "") for _ in self.shop.names] for _ in range(2))
        for job in self.shop.jobs:
            for before, after in pairwise(job):
                self.model.add(starts[after] >= ends[before])
        self.layers.append(Layer(starts, ends, lengths))
        return self.layers[-1]

    def last_at_least(self, operation: int, start: cpsat.Variable, lengths: Lengths, end: cpsat.Variable) -> None:
        """From `start` to `end` is at least the length of the chosen mode (12)."""
        self.model.add(end >= start + min(lengths[operation]))
        for uses, length in zip(self.assignment.uses[operation], lengths[operation]):
            if length > min(lengths[operation]):
                self.model.add(end >= start + length).only_enforce_if(uses)

    def end_by_makespan(self, layer: Layer) -> None:
        """(10)"""
        for job in self.shop.jobs:
            self.model.add(self.makespan >= layer.ends[job[-1]])

    def keep_machines_apart(self, layer: Layer, lengths: Lengths) -> None:
        """(13)"""
        for pairs in self.shop.candidates:
            self.deadline.check()
            self.model.add_no_overlap(
                self.model.new_optional_fixed_size_interval_var(
                    layer.starts[operation], lengths[operation][mode], self.assignment.uses[operation][mode], ""
                )
                for operation, mode in pairs
            )

    def share_orders(self, layer: Layer) -> None:
        """(15)"""
        if self._precedes is None:
            self._precedes = self._order_literals()
        for count, ((before, after), literal) in enumerate(self._precedes.items()):
            if count % 1000 == 0:
                self.deadline.check()
            self.model.add(layer.starts[after] >= layer.ends[before]).only_enforce_if(literal)

    def _order_literals(self) -> dict[tuple[int, int], cpsat.Literal]:
        """For operations of different jobs: "both use one machine, and this one goes first"."""
        shop, model = self.shop, self.model
        on = [{mode.machine: uses for mode, uses in zip(*pair)} for pair in zip(shop.modes, self.assignment.uses)]
        precedes: dict[tuple[int, int], cpsat.Literal] = {}
        for pairs in shop.candidates:
            for (a, _), (b, _) in combinations(pairs, 2):
                if shop.job_of[a] == shop.job_of[b] or (a, b) in precedes:
                    continue
                self.deadline.check()
                forth = precedes[a, b] = model.new_bool_var("")
                if len(on[a]) == len(on[b]) == 1:
                    precedes[b, a] = ~forth
                    continue
                back = precedes[b, a] = model.new_bool_var("")
                model.add_bool_or([~forth, ~back])
                for machine, uses in on[a].items():
                    together = [on[b][machine]] if machine in on[b] else []
                    model.add_bool_or([~forth, ~uses, *together])
                    model.add_bool_or([~back, ~uses, *together])
                    if together:
                        model.add_bool_or([~uses, ~together[0], forth, back])
        return precedes

    def add_load_bounds(self, lengths: Lengths) -> None:
        """Redundant: a machine's load, between the least head and tail of its operations, fits the makespan."""
        heads, tails = bounds.certain_heads_and_tails(self.shop, lengths)
        for pairs in filter(None, self.shop.candidates):
            self.deadline.check()
            for subset in bounds.subsets(pairs, heads, tails):
                margin = min(heads[o] for o, _ in subset) + min(tails[o] for o, _ in subset)
                self.model.add(self.assignment.load(subset, lengths) + margin <= self.makespan)

    def _hints(self, plan: Sequencing) -> Iterator[tuple[cpsat.Variable, int]]:
        yield from self.assignment.hints(plan.modes)
        modes = self.shop.chosen(plan.modes)
        rank = {operation: position for position, operation in enumerate(plan.order)}
        for (a, b), literal in (self._precedes or {}).items():
            if literal.index >= 0:
                yield literal, int(modes[a].machine == modes[b].machine and rank[a] < rank[b])
        before = paths.predecessors(self.shop, plan.order, modes)
        for layer in self.layers:
            if layer.lengths:
                lengths = [choices[index] for choices, index in zip(layer.lengths, plan.modes)]
                for operation, end in enumerate(paths.ends(plan.order, before, lengths)[:-1]):
                    yield layer.starts[operation], end - lengths[operation]
                    yield layer.ends[operation], end

    def _plan(self, value: cpsat.Solution) -> Sequencing:
        modes = self.assignment.modes(value)

        def twice_the_midpoint(layer: Layer, operation: int) -> int:
            start = value(layer.starts[operation])
            return start + (
                start + layer.lengths[operation][modes[operation]] if layer.lengths else value(layer.ends[operation])
            )

        midpoints = [sum(twice_the_midpoint(layer, o) for layer in self.layers) for o in range(self.shop.size)]
        return Sequencing.by_time(self.shop, modes, midpoints)

    def offering_to(self, search: Search[Sequencing]) -> "CpModel":
        """Have plans passed on as they are found."""
        self._on_plan = search.offer
        return self

    def reporting_to(self, search: Search[Sequencing]) -> "CpModel":
        """Have plans and bounds passed on as they are found. The model must be a relaxation of the search's problem."""
        self._on_plan, self._on_bound = search.offer, search.raise_bound
        return self

    def solve(self, request: Request[Sequencing], **parameters: Any) -> Proposal[Sequencing]:
        on_plan, on_bound = self._on_plan, self._on_bound
        if request.objective is not None:
            self.model.add(self.makespan <= math.ceil(request.objective) - 1)
        if request.bound:
            self.model.add(self.makespan >= math.ceil(request.bound))
        ceiling = self.horizon + 1 if request.objective is None else math.ceil(request.objective)
        parameters.setdefault("cp_model_presolve", len(self.layers) == 1)  # with more, it costs more than it saves
        outcome = cpsat.solve(
            self.model,
            request.deadline,
            self.settings,
            hints=self._hints(request.start) if request.start else (),
            on_solution=(lambda value: on_plan(self._plan(value))) if on_plan else None,
            on_bound=(lambda bound: on_bound(min(bound, ceiling))) if on_bound else None,
            first_solution=request.stop_early,
            **parameters,
        )
        return Proposal(self._plan(outcome.solution) if outcome.solution else None, outcome.bound, outcome.infeasible)


def master(run: JobShopRun) -> CpModel:
    run.check_model_size(2)
    return CpModel(run.shop, run.upper, run.deadline, run.settings)
