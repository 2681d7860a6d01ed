"""A model for a solver: one choice of tasks and orders, and a layer of start times for each scenario."""

from collections.abc import Iterator, Sequence

import attrs

from cpmodels.modelling import chains
from cpmodels.modelling.arrangement import Arrangement
from cpmodels.modelling.models.algebra import Algebra, Expression, Literal, Values
from cpmodels.modelling.models.capacities import Capacities
from cpmodels.modelling.models.cliques import heavy_cliques
from cpmodels.modelling.models.layers import Layer, Layers
from cpmodels.modelling.models.orders import Orders
from cpmodels.modelling.models.presence import Presence
from cpmodels.modelling.models.promises import Promises
from cpmodels.modelling.models.window import Window
from cpmodels.modelling.run import ModelRun
from cpmodels.modelling.scaled import PRESENT, ScaledEntry
from cpmodels.modelling.search.construction import with_arcs
from cpmodels.shops.scenarios import Scenario
from cpmodels.timing.criteria.values import MeanOfList
from decomposition import Deadline


def lengths_in(run: ModelRun, scenario: Scenario) -> list[int]:
    """Return how long each task takes in a scenario."""
    return [times.duration for times in scenario.applied_to(run.shop.times)]


class Formulation:
    """A run's problem for the layers that are added.

    Attributes:
        value: what is to be minimised, in the run's steps.
    """

    def __init__(
        self,
        run: ModelRun,
        algebra: Algebra,
        deadline: Deadline,
        *,
        window: Window | None = None,
        by_times: bool = False,
        horizon: int | None = None,
    ) -> None:
        """With `by_times` there will be just one layer, and its times stand for the orders wherever they can."""
        shop = run.shop
        self._run = run
        self._algebra = algebra
        self.by_times = by_times
        self._horizon = shop.horizon if horizon is None else min(horizon, shop.horizon)
        self._presence = Presence(shop, algebra, *((window.plan, window.movers) if window else ()))
        self._orders = Orders(shop, algebra, self._presence, window, deadline, by_times=by_times)
        self._capacities = Capacities(shop, algebra, self._presence, window, deadline, by_times=by_times)
        self._layers = Layers(shop, algebra, self._presence, [*self._orders.waits, *self._capacities.waits], deadline)
        self._cost = self._presence.cost(run.objective.scale)
        self._cliques = [] if window else heavy_cliques(shop)
        self._promises: Promises | None = None
        self._added: list[Layer] = []
        self._scenarios: set[Scenario] = set()
        self.value = algebra.integer(run.least, run.most, "value")

    def _new_promises(self) -> Promises:
        return Promises(self._run.shop, self._algebra, self._presence, self._run.objective)

    def _pay_for(self, layer: Layer) -> None:
        """Let the value be at least the objective of the promises, which cover this layer too."""
        if self._promises is None:
            self._promises = self._new_promises()
            self._algebra.at_least(self.value, self._promises.value + self._cost)
        self._promises.cover(layer)

    def _new_layer(self, lengths: Sequence[int]) -> Layer:
        layer = self._layers.add(lengths, self._horizon)
        self._layers.keep_apart(layer, self._cliques)
        self._added.append(layer)
        return layer

    def add_lengths(self, lengths: Sequence[int]) -> None:
        """Add a layer in which the tasks surely take so long, whatever the run's criterion."""
        self._pay_for(self._new_layer(lengths))

    def _objective_in(self, scenario: Scenario) -> Expression:
        """Add a layer for the scenario, and return the objective in that alone."""
        promises = self._new_promises()
        layer = self._new_layer(lengths_in(self._run, scenario))
        promises.cover(layer)
        return promises.value + self._cost + self._run.cost_in(self._presence, layer)

    def add(self, scenario: Scenario) -> None:
        """Add a layer for the scenario. A mean needs all of its scenarios, and gets them at once."""
        criterion = self._run.criterion
        if criterion:
            scenario = criterion.covering(scenario)
        if scenario in self._scenarios:
            return
        self._scenarios.add(scenario)
        if criterion is None:
            self.add_lengths(lengths_in(self._run, scenario))
        elif not isinstance(criterion, MeanOfList):
            self._algebra.at_least(self.value, self._objective_in(scenario) - criterion.offset(scenario))
        elif not self._added:
            objectives = list(map(self._objective_in, criterion.scenarios))
            threshold = self._algebra.integer(self._run.least_in_one, self._run.most_in_one)
            self._algebra.at_least(self.value, criterion.for_a_solver(objectives, threshold, self._excess_over))

    def _excess_over(self, expression: Expression) -> Expression:
        excess = self._algebra.integer(0, self._run.most_in_one - self._run.least_in_one)
        self._algebra.at_least(excess, expression)
        return excess

    def add_budget(self, budget: int) -> None:
        """Add a layer for each number of late tasks. These do not see a circle that only a delay makes too long."""
        lengths = lengths_in(self._run, Scenario())
        layer = None
        for _ in range(budget + 1):
            layer = self._layers.add(lengths, self._horizon, below=layer)
            self._added.append(layer)
        assert layer is not None
        if not budget:
            self._layers.keep_apart(layer, self._cliques)
        self._pay_for(layer)

    def require_to_fit(self, lengths: Sequence[int], factor: int, makespan: int) -> None:
        """Add a layer of these lengths that must end by this makespan. Both are in steps `factor` times finer."""
        layer = self._layers.add(lengths, makespan, factor=factor)
        self._layers.keep_apart(layer, self._cliques)
        self._added.append(layer)
        for end, is_there in zip(layer.ends, self._presence.of_activity):
            self._algebra.at_least(makespan, end, [is_there])

    def hints(self, plan: Arrangement) -> Iterator[tuple[Literal, int]]:
        """Yield variables with the values that they have in the plan."""
        known: list[tuple[Literal, int]] = [(self._presence.own[index], value) for index, value in plan.values.items()]
        known += [(literal, plan.modes[task] == PRESENT) for task, literal in self._presence.of_task.items()]
        known += self._orders.hints(plan)
        if self._run.shop.capacities and not self.by_times:
            network = self._run.network(plan)
            known += self._capacities.hints(plan, chains.chains_of(network.links, network.order))
        return ((variable, int(value)) for variable, value in known if not isinstance(variable, bool))

    def plan_in(self, values: Values) -> Arrangement:
        """Return a solution's plan."""
        shop = self._run.shop
        layer = self._added[-1]
        unordered = Arrangement(self._presence.modes_in(values), (), (), self._presence.own_values_in(values))
        starts = {task: values(layer.starts[shop.activity_of[task]]) for task in unordered.present}
        ends = {task: start + layer.lengths[task] for task, start in starts.items()}

        def held(entry: ScaledEntry) -> tuple[float, float]:
            task = unordered.chosen(entry.tasks)
            taker = unordered.chosen(entry.until)
            if task is None:
                return 0, 0
            return starts[task], ends[task] if taker is None else max(ends[task], starts[taker])

        times = [list(map(held, sequence.entries)) for sequence in shop.sequences]
        plan = attrs.evolve(unordered, sequences=self._orders.sequences_in(values, times))
        if self.by_times:
            return with_arcs(shop, plan, starts, ends)
        return attrs.evolve(plan, arcs=self._capacities.arcs_in(values, plan, starts, ends))
