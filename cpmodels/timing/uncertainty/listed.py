"""A list of scenarios that the user wrote down."""

from collections.abc import Sequence

from cpmodels.shops.scaled import HasModes
from cpmodels.shops.scenarios import Listed, Scenario
from cpmodels.timing.events import EventGraph
from cpmodels.timing.uncertainty.outlook import Cause, Outlook, ScenarioOutlook, Uncertainty
from decomposition import Deadline


class _ListOutlook:
    """Each job's promise is its latest completion in any of the scenarios."""

    def __init__(self, graph: EventGraph, scenarios: Sequence[Scenario]) -> None:
        self._graph = graph
        self._scenarios = scenarios
        by_scenario = [ScenarioOutlook(graph, scenario).promises for scenario in scenarios]
        self._by_job = list(zip(*by_scenario))
        self.promises = [max(completions) for completions in self._by_job]

    def cause(self, job: int) -> Cause:
        worst = self._scenarios[self._by_job[job].index(self.promises[job])]
        return ScenarioOutlook(self._graph, worst).cause(job)


class ScenarioList(Listed, Uncertainty):
    """Any one scenario of the list may come true."""

    def outlook(self, plan: HasModes, graph: EventGraph, deadline: Deadline) -> Outlook:
        return _ListOutlook(graph, self.scenarios())
