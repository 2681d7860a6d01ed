"""What every kind of uncertainty must say about a plan, and the simplest case: one scenario."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import NamedTuple, Protocol

from cpmodels.shops.scaled import HasModes
from cpmodels.shops.scenarios import NumberedScenario, Scenario, ScenarioSet
from cpmodels.timing import walking
from cpmodels.timing.events import ORIGIN, Event, EventGraph, Kind
from decomposition import Deadline


class Cause(NamedTuple):
    """The `events` on the path that sets a job's promise, from first to last, and the operations that are `late`."""

    events: list[Event]
    late: list[int]
    numbered: NumberedScenario | None = None

    @property
    def scenario(self) -> Scenario:
        """The scenario in which that path is so long."""
        return self.numbered or Scenario(self.late)

    @property
    def path(self) -> list[int]:
        """The operations on the path."""
        return list(dict.fromkeys(event.operation for event in self.events if event.kind is not Kind.SHARED))


class Outlook(Protocol):
    """How one plan fares under some uncertainty."""

    @property
    def promises(self) -> Sequence[int]:
        """Each job's latest completion."""

    def cause(self, job: int) -> Cause:
        """Return what sets the job's promise."""


class Uncertainty(ScenarioSet):
    """A job shop's set of scenarios, which can find the worst case of a plan."""

    @abstractmethod
    def outlook(self, plan: HasModes, graph: EventGraph, deadline: Deadline) -> Outlook:
        """Return how the plan, whose events are in the `graph`, fares at worst."""


class ScenarioOutlook:
    """How a plan fares in one scenario.

    Attributes:
        times: by event. The end of an operation has the operation's number.
        promises: by job, its completion.
    """

    def __init__(self, graph: EventGraph, scenario: Scenario) -> None:
        self._graph = graph
        self._scenario = scenario
        self._numbered = scenario if isinstance(scenario, NumberedScenario) else None
        self.layer = walking.NumberedLayer(self._numbered, graph) if self._numbered else walking.OneLayer(scenario)
        self._walk = walking.walk(graph, self.layer)
        self.times = self._walk.times
        self.promises = self._walk.completions(graph.completions)

    def ready(self, event: int) -> int:
        """Return when all is over that the event's work waits for."""
        return self._walk.after(self._graph.events[event].arcs)

    def start(self, event: int) -> int:
        """Return when the event's work begins."""
        return walking.start(self._graph.events[event], self.ready(event), self.times[event])

    def path(self, job: int, most_events: float = math.inf) -> list[Event]:
        """Return the events that hold up the job's completion, from first to last; or only the last so many."""
        path: list[Event] = []
        number = walking.binding_arc(self._graph.completions[job], self.times).event
        while number != ORIGIN and len(path) < most_events:
            path.append(self._graph.events[number])
            number = walking.binding_arc(path[-1].arcs, self.times).event
        return path[::-1]

    def cause(self, job: int) -> Cause:
        return Cause(self.path(job), sorted(self._scenario.late), self._numbered)


def nominal(graph: EventGraph) -> ScenarioOutlook:
    """Return how the plan fares when nothing is late."""
    return ScenarioOutlook(graph, Scenario())


def all_late(graph: EventGraph) -> ScenarioOutlook:
    """Return how the plan fares when everything is late."""
    return ScenarioOutlook(graph, Scenario.all_late(graph.shop))
