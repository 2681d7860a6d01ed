"""When the events of a plan happen. No other module walks a plan, and this one uses no solver.

Each event happens as early as it can, so its time never falls when an earlier one's rises. That is why one walk finds
a worst case, with no list of scenarios: the walk carries several *layers* of time at once, such as one for each
number of late operations, or one for each sample of a simulation.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Generic, Protocol, TypeVar

import numpy as np

from cpmodels.runtime.arrays import Floats, Integers
from cpmodels.shops.scenarios import NumberedScenario, Scenario
from cpmodels.timing.calendars import Array
from cpmodels.timing.events import ORIGIN, Arc, Event, EventGraph, Kind

Times = TypeVar("Times", int, Integers, Floats)  # one time, or one for each layer


def finish(event: Event, ready: int, length: int) -> int:
    """Return when the event's work ends, if it may start at `ready` and takes `length` of open time."""
    if event.calendar is None:
        return ready + length
    if event.room:
        return event.calendar.first_fit(ready, event.room) + length
    return event.calendar.finish(ready, length)


def finish_each(event: Event, ready: Array, length: Array | int) -> Array:
    """Return the `finish` in each layer."""
    if event.calendar is None:
        return ready + length
    if event.room:
        return event.calendar.first_fit_each(ready, event.room) + length
    return event.calendar.finish_each(ready, length)


def start(event: Event, ready: int, end: int) -> int:
    """Return when the event's work begins. Work of no length needs no open time, and so begins when it is ready."""
    if event.calendar is None or end == ready:
        return ready
    return event.calendar.first_fit(ready, event.room or 1)


def start_each(event: Event, ready: Array, end: Array) -> Array:
    """Return the `start` in each layer."""
    if event.calendar is None:
        return ready
    return np.where(end == ready, ready, event.calendar.first_fit_each(ready, event.room or 1))


def least_ready(event: Event, length: int, end: int) -> int:
    """Return how late the event's work must be ready, at the least, for it to finish at `end` or later."""
    if event.calendar is None:
        return end - length
    return bisect_left(range(max(0, end)), end, key=lambda ready: finish(event, ready, length))


class Layers(Protocol[Times]):
    """The times that a walk carries, and how a delay couples them."""

    def origin(self) -> Times:
        """Return time 0."""

    def later(self, one: Times, other: Times, /) -> Times:
        """Return the later of two times, layer by layer."""

    def end(self, event: Event, ready: Times, /) -> Times:
        """Return when the event happens, if all that it waits for is over at `ready`."""


class OneLayer:
    """The times in one scenario."""

    def __init__(self, scenario: Scenario) -> None:
        self._late = scenario.late

    def origin(self) -> int:
        return 0

    def later(self, one: int, other: int) -> int:
        return max(one, other)

    def length(self, event: Event) -> int:
        """Return the open time that the event's work takes."""
        if event.operation in self._late:
            return event.duration + event.deviation
        return event.duration

    def end(self, event: Event, ready: int) -> int:
        return finish(event, ready, self.length(event))


class NumberedLayer(OneLayer):
    """The times of a graph in one scenario with numbers. What those differ from its own times falls on the runs."""

    def __init__(self, scenario: NumberedScenario, graph: EventGraph) -> None:
        self._graph = graph
        self._lengths = scenario.lengths(graph.shop)

    def length(self, event: Event) -> int:
        if event.kind not in (Kind.RUN, Kind.NEXT_PART):
            return event.duration
        shop = self._graph.shop
        mode = self._graph.mode_of(event.operation)
        run = self._lengths[event.operation][mode] - shop.setup(event.operation, mode)
        return run // shop.parts_in(event.operation, mode)


NOMINAL = OneLayer(Scenario())


def latest(arcs: Iterable[Arc], times: Mapping[int, Times], layers: Layers[Times]) -> Times:
    """Return when all of the arcs are over."""
    ready: Times | None = None
    for event, lag in arcs:
        over = times[event]
        if lag:
            over = over + lag
        if ready is None:
            ready = over
        else:
            ready = layers.later(ready, over)
    if ready is None:
        return layers.origin()
    return ready


def binding_arc(arcs: Sequence[Arc], times: Mapping[int, int]) -> Arc:
    """Return the first of the arcs that are over last. What waits for nothing waits for time 0."""
    return max(arcs, key=lambda arc: times[arc.event] + arc.lag, default=Arc(ORIGIN, 0))


class Walk(Generic[Times]):
    """The times of events, which are visited in the order of their graph.

    Attributes:
        times: by event, for those visited so far.
    """

    def __init__(self, layers: Layers[Times], events: Iterable[Event] = ()) -> None:
        self.layers: Layers[Times] = layers
        self.times: dict[int, Times] = {ORIGIN: layers.origin()}
        self.visit(events)

    def visit(self, events: Iterable[Event]) -> None:
        """Find the times of these events. To visit an event again replaces its time, so a choice can be tried."""
        times = self.times
        layers = self.layers
        for event in events:
            times[event.number] = layers.end(event, latest(event.arcs, times, layers))

    def after(self, arcs: Iterable[Arc]) -> Times:
        """Return when all of the arcs are over."""
        return latest(arcs, self.times, self.layers)

    def completions(self, jobs: Iterable[Sequence[Arc]]) -> list[Times]:
        """Return when each job is complete, given what each waits for."""
        return [self.after(arcs) for arcs in jobs]


def walk(graph: EventGraph, layers: Layers[Times]) -> Walk[Times]:
    """Return the times of all events of a plan."""
    return Walk(layers, graph.events.values())


class ForgetfulWalk:
    """A walk that drops an event's times once nothing needs them, so that very many layers fit in memory."""

    def __init__(self, graph: EventGraph) -> None:
        self._graph = graph
        turns = {number: turn for turn, number in enumerate(graph.events)}
        self._complete_at = defaultdict[int, list[int]](list)  # by event, the jobs that wait for no later one
        for job, arcs in enumerate(graph.completions):
            self._complete_at[max((arc.event for arc in arcs), key=turns.__getitem__, default=ORIGIN)].append(job)
        last_reader = {}
        for event in graph.events.values():
            arcs = list(event.arcs)
            for job in self._complete_at.get(event.number, ()):
                arcs += graph.completions[job]
            for arc in arcs:
                last_reader[arc.event] = event.number
        last_reader.pop(ORIGIN, None)
        self._spent_at = defaultdict[int, list[int]](list)
        for number, reader in last_reader.items():
            self._spent_at[reader].append(number)

    def completions(self, layers: Layers[Times]) -> Iterator[tuple[int, Times]]:
        """Yield each job with its completions, as soon as they are known."""
        state = Walk(layers)
        for job in self._complete_at.get(ORIGIN, ()):
            yield job, layers.origin()
        for event in self._graph.events.values():
            state.visit([event])
            for job in self._complete_at.get(event.number, ()):
                yield job, state.after(self._graph.completions[job])
            for number in self._spent_at[event.number]:
                del state.times[number]
