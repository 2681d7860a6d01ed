"""A list of scenarios that the user wrote down: of late operations, or with numbers."""

from collections.abc import Sequence

import numpy as np

from cpmodels.core.scenarios import Scenarios
from cpmodels.shops.scaled import HasModes, ScaledMode
from cpmodels.shops.scenarios import Listed, NumberedScenario, Scenario
from cpmodels.timing import walking
from cpmodels.timing.events import EventGraph
from cpmodels.timing.shop import StageLengths, TimedShop
from cpmodels.timing.uncertainty import numbers
from cpmodels.timing.uncertainty.outlook import Cause, Outlook, ScenarioOutlook, Uncertainty
from cpmodels.timing.uncertainty.samples import SampleLayers
from decomposition import Deadline


class _ListOutlook:
    """Each job's promise is its latest completion in any of the scenarios."""

    def __init__(self, graph: EventGraph, scenarios: "ScenarioList") -> None:
        self._graph = graph
        self._scenarios = scenarios.scenarios()
        self._by_job = list(zip(*scenarios.completions(graph)))
        self.promises = [max(completions) for completions in self._by_job]

    def cause(self, job: int) -> Cause:
        worst = self._scenarios[self._by_job[job].index(self.promises[job])]
        return ScenarioOutlook(self._graph, worst).cause(job)


class ScenarioList(Listed, Uncertainty):
    """Any one scenario of the list may come true."""

    def completions(self, graph: EventGraph) -> list[Sequence[int]]:
        """Return by scenario when each job is complete."""
        return [ScenarioOutlook(graph, scenario).promises for scenario in self.scenarios()]

    def outlook(self, plan: HasModes, graph: EventGraph, deadline: Deadline) -> Outlook:
        return _ListOutlook(graph, self)


class NumberList(ScenarioList):
    """Scenarios with numbers. One walk serves them all."""

    def __init__(self, shop: TimedShop, cases: Scenarios) -> None:
        super().__init__(shop, ())
        self._lengths = numbers.lengths_of(shop, cases)
        numbered = numbers.in_steps(shop, cases, self._lengths)
        self._spans = numbered[0].spans
        self._scenarios = list(numbered)

    def admits(self, scenario: Scenario, modes: Sequence[ScaledMode]) -> bool:
        return isinstance(scenario, NumberedScenario) and scenario in self._scenarios

    def completions(self, graph: EventGraph) -> list[Sequence[int]]:
        shop = graph.shop

        def lengths_of(operation: int) -> StageLengths:
            mode = graph.mode_of(operation)
            first, _ = self._spans[operation]
            setup = shop.setup(operation, mode)
            return StageLengths(setup, (self._lengths[:, first + mode] - setup) / shop.parts_in(operation, mode))

        layers = SampleLayers(len(self._lengths), lengths_of)
        by_job = dict(walking.ForgetfulWalk(graph).completions(layers))
        table = np.array([by_job[job] for job in range(len(graph.completions))]).astype(np.int64)
        return list(table.T.tolist())
