"""A plain budget: any operations may be late, up to so many in the whole plan."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cpmodels.runtime.arrays import Integers
from cpmodels.runtime.compiled import INT64_ROOM
from cpmodels.shops.scaled import HasModes
from cpmodels.shops.scenarios import Budgeted
from cpmodels.timing import walking
from cpmodels.timing.events import ORIGIN, Arc, Event, EventGraph, Kind
from cpmodels.timing.shop import TimedShop
from cpmodels.timing.uncertainty.outlook import Cause, Outlook, ScenarioOutlook, Uncertainty, all_late, nominal
from decomposition import Deadline
from instances.errors import InputError

_MOST_CELLS = 10**8  # operations times layers
# Beyond this budget it pays to see first whether the budget covers the paths of the shop with everything late.
_SMALL_BUDGET = 100


class BudgetLayers:
    """Layer g holds the latest time that an event can have when at most g operations are late.

    Attributes:
        if_late: by part of a run, its latest end if its operation is late. There, layer g allows g others to be late.
    """

    def __init__(self, shop: TimedShop, budget: int) -> None:
        cells = shop.size * budget
        if cells > _MOST_CELLS:
            raise InputError(
                f"the worst case of {shop.size:,} operations at a budget of {budget:,} needs {8 * cells / 1e9:.1f} GB; "
                f"the budget may be up to {_MOST_CELLS // shop.size:,}, or as large as the longest path has operations"
            )
        self._budget = budget
        self._has_parts = shop.has_parts
        self.if_late: dict[int, Integers] = {}
        self._part_before = ORIGIN
        self._zeros: Integers = np.zeros(budget + 1, np.int64)
        if shop.horizon >= INT64_ROOM:
            self._zeros = self._zeros.astype(object)

    def origin(self) -> Integers:
        return self._zeros

    def later(self, one: Integers, other: Integers) -> Integers:
        return np.maximum(one, other)

    def end(self, event: Event, ready: Integers) -> Integers:
        """Either all g delays came before this operation, or one fewer did and it is late itself."""
        ends = walking.finish_each(event, ready, event.duration)
        if event.deviation and self._budget:
            ready_if_late = ready[:-1]
            if event.kind is Kind.NEXT_PART:  # the parts before it are late too, which costs no more of the budget
                ready_if_late = np.maximum(ready_if_late, self.if_late[self._part_before])
            if_late = walking.finish_each(event, ready_if_late, event.duration + event.deviation)
            if self._has_parts:
                self.if_late[event.number] = if_late
                self._part_before = event.number
            with_delays = ends[1:]
            np.maximum(with_delays, if_late, out=with_delays)
        return ends


class _Link(NamedTuple):
    """One step of a path back from a completion. Paths that meet share the rest of their links.

    Attributes:
        events: those that it adds, from last to first.
        late: the late operations of the whole path up to here, from first to last.
        before: the event and the layer from which the path goes on.
    """

    events: list[Event]
    late: tuple[int, ...]
    before: tuple[int, int]


class LayeredOutlook:
    """The worst case by one walk with a layer for each number of late operations."""

    def __init__(self, graph: EventGraph, budget: int) -> None:
        self._graph = graph
        self._budget = budget
        self._layers = BudgetLayers(graph.shop, budget)
        self._walk = walking.walk(graph, self._layers)
        self._completions: list[list[int]] = [layers.tolist() for layers in self._walk.completions(graph.completions)]
        self.promises = self.promises_at(budget)
        self._links: dict[tuple[int, int], _Link] = {}

    def promises_at(self, budget: int) -> list[int]:
        """Return the promises under this budget, which may be any up to the walk's own."""
        return [layers[budget] for layers in self._completions]

    def _binding(self, arcs: Sequence[Arc], layer: int) -> int:
        """Return the event that holds up these arcs in one layer."""
        times = {arc.event: int(self._walk.times[arc.event][layer]) for arc in arcs}
        return walking.binding_arc(arcs, times).event

    def _late_parts_before(self, event: Event, layer: int) -> list[Event]:
        """Return the earlier parts of a late run that hold this one up, from last to first."""
        if event.kind is not Kind.NEXT_PART:
            return []
        parts = self._graph.run(event.operation)
        found = []
        for part in reversed(parts[: parts.index(event)]):
            if self._layers.if_late[part.number][layer] < self._walk.after(event.arcs)[layer]:
                break
            found.append(part)
            event = part
        return found

    def _step_back(self, number: int, layer: int) -> _Link:
        """Return the link from an event, with only its own delay. Behind a late operation it goes down a layer."""
        event = self._graph.events[number]
        events = [event]
        late: tuple[int, ...] = ()
        if event.ends_operation or event.deviation:
            ends = self._walk.times[number]
            while layer and ends[layer - 1] == ends[layer]:
                layer -= 1  # a delay that changes nothing is no cause
            ready = int(self._walk.after(event.arcs)[layer])
            if walking.finish(event, ready, event.duration) < ends[layer]:
                late = (event.operation,)
                layer -= 1
                events += self._late_parts_before(event, layer)
        return _Link(events, late, (self._binding(events[-1].arcs, layer), layer))

    def _trace(self, place: tuple[int, int]) -> tuple[int, ...]:
        """Find the links back from an event in a layer, as far as they are not known. Return the late operations."""
        new = {}
        while place[0] != ORIGIN and place not in self._links:
            new[place] = self._step_back(*place)
            place = new[place].before
        late = self._links[place].late if place in self._links else ()
        for place, link in reversed(new.items()):
            late += link.late
            self._links[place] = link._replace(late=late)
        return late

    def cause(self, job: int, most_events: float = math.inf) -> Cause:
        """Walk back from the job's completion. With `most_events`, the path has only about so many, at its end."""
        place = (self._binding(self._graph.completions[job], self._budget), self._budget)
        late = self._trace(place)
        path: list[Event] = []
        while place[0] != ORIGIN and len(path) < most_events:
            path += self._links[place].events
            place = self._links[place].before
        return Cause(path[::-1], list(late))


class _AllLateOutlook:
    """The worst case of a budget that covers every job's path in the shop with everything late."""

    def __init__(self, worst: ScenarioOutlook) -> None:
        self._worst = worst
        self.promises = worst.promises

    def cause(self, job: int) -> Cause:
        path = self._worst.path(job)
        return Cause(path, list(dict.fromkeys(event.operation for event in path if event.deviation)))


def _most_delays_on_a_path(graph: EventGraph, worst: ScenarioOutlook) -> int:
    """Return the most operations with a deviation that lie on the path to one job's completion."""
    delays = {ORIGIN: 0}
    for event in graph.events.values():
        delays[event.number] = delays[walking.binding_arc(event.arcs, worst.times).event]
        if event.deviation:
            delays[event.number] += 1
    jobs = range(len(graph.completions))
    return max(delays[walking.binding_arc(graph.completions[job], worst.times).event] for job in jobs)


def outlook_at(graph: EventGraph, budget: int) -> Outlook:
    """Return how a plan fares when any `budget` operations are late, or fewer."""
    if not budget:
        return nominal(graph)
    if budget > _SMALL_BUDGET:
        worst = all_late(graph)
        if _most_delays_on_a_path(graph, worst) <= budget:
            return _AllLateOutlook(worst)
    return LayeredOutlook(graph, budget)


class PlainBudget(Budgeted, Uncertainty):
    """Any operations may be late, up to the budget."""

    def outlook(self, plan: HasModes, graph: EventGraph, deadline: Deadline) -> Outlook:
        return outlook_at(graph, self.budget)
