"""A plan as a graph of events. Every rule of a job shop says here what an operation waits for.

An operation has up to two events: its machine is *set up* for it, and it has *ended*. An event waits for earlier ones
along its arcs, and then takes some open time. `timing` walks the graph, and knows nothing of jobs or machines.
"""

from collections.abc import Sequence
from typing import NamedTuple

from cpmodels.jobshop.calendars import ScaledCalendar
from cpmodels.jobshop.changeovers import START
from cpmodels.jobshop.scaled import ScaledJobShop
from cpmodels.shops.scaled import Lengths, ScaledMode, Sequencing

# The event at time 0. It has the number that stands for "no operation yet" on a machine.
ORIGIN = START


class Arc(NamedTuple):
    """What follows this arc begins at least `lag` after the `event`. The lag runs through closed time too."""

    event: int
    lag: int


class Event(NamedTuple):
    """The end of a piece of work.

    Attributes:
        number: what arcs call it. The end of an operation has that operation's number.
        operation: the operation that it belongs to.
        arcs: all that the work waits for. Where several bind at once, the first is named as the cause.
        duration, deviation: the open time that the work takes, and what it takes on top if its operation is late.
        calendar: when the work can go on, or `None` for always.
        room: the open stretch that the work needs in one piece, or 0 if it may pause.
    """

    number: int
    operation: int
    arcs: Sequence[Arc]
    duration: int
    deviation: int
    calendar: ScaledCalendar | None
    room: int

    @property
    def ends_operation(self) -> bool:
        return self.number == self.operation


def arrival_arcs(shop: ScaledJobShop, operation: int, machine_arcs: Sequence[Arc] = ()) -> list[Arc]:
    """Return what the operation's part waits for: its predecessors and its release, with `machine_arcs` between."""
    arcs = [Arc(other, shop.wait[other]) for other in shop.before[operation]]
    arcs += machine_arcs
    release = shop.release[shop.job_of[operation]]
    if release or not arcs:
        arcs.append(Arc(ORIGIN, release))
    return arcs


def completion_arcs(shop: ScaledJobShop, job: int) -> list[Arc]:
    """Return what a job's completion waits for: its final operations, and their waits."""
    return [Arc(operation, shop.wait[operation]) for operation in shop.finals[job]]


def events_of(
    shop: ScaledJobShop, operation: int, mode: int, times: ScaledMode, previous: int, changeover: int
) -> list[Event]:
    """Return the operation's events in order, its end last.

    Args:
        mode: the number of its mode.
        times: that mode, or one with other times in which the plan is to be tried.
        previous: the operation before it on its machine, or `START`.
        changeover: the time that the machine needs between the two.
    """
    calendar = shop.calendars[times.machine]
    events = []
    machine_ready = Arc(previous, 0)
    if changeover:
        # A changeover starts when the machine is free. It does not wait for the part.
        set_up = Event(shop.size + operation, operation, [machine_ready], changeover, 0, calendar, 0)
        events.append(set_up)
        machine_ready = Arc(set_up.number, 0)
    arcs = arrival_arcs(shop, operation, [machine_ready])
    room = shop.room(operation, mode)
    events.append(Event(operation, operation, arcs, times.duration, times.deviation, calendar, room))
    return events


class Graph:
    """The events of a plan. A dispatching rule builds it operation by operation, and `of` builds it at once.

    Attributes:
        events: by number, each after all that it waits for.
        last_on: by machine, the operation that was added to it last, or `START`.
    """

    def __init__(self, shop: ScaledJobShop) -> None:
        self.shop = shop
        self.events: dict[int, Event] = {}
        self.last_on = [START] * len(shop.machines)

    @classmethod
    def of(cls, shop: ScaledJobShop, plan: Sequencing, times: Sequence[ScaledMode] | None = None) -> "Graph":
        """Return the plan's graph. With `times`, the operations take those instead of the times of their modes."""
        graph = cls(shop)
        times = times or shop.chosen(plan.modes)
        for operation in plan.order:
            graph.add(operation, plan.modes[operation], times[operation])
        return graph

    @classmethod
    def with_lengths(cls, shop: ScaledJobShop, plan: Sequencing, lengths: Lengths) -> "Graph":
        """Return the plan's graph with operations that surely take so long. Unbroken ones still need all their room."""
        times = [
            ScaledMode(mode.machine, choices[index], 0)
            for mode, choices, index in zip(shop.chosen(plan.modes), lengths, plan.modes)
        ]
        return cls.of(shop, plan, times)

    def events_if_next(self, operation: int, mode: int, times: ScaledMode) -> list[Event]:
        """Return the events that the operation would have, were it added now."""
        shop = self.shop
        previous = self.last_on[times.machine]
        changeover = 0
        if shop.has_changeovers:
            changeover = shop.changeovers.between(times.machine, previous, operation)
        return events_of(shop, operation, mode, times, previous, changeover)

    def add(self, operation: int, mode: int, times: ScaledMode) -> list[Event]:
        """Put the operation behind all others on its machine, and return its events."""
        events = self.events_if_next(operation, mode, times)
        for event in events:
            self.events[event.number] = event
        self.last_on[times.machine] = operation
        return events

    def set_up(self, operation: int) -> Event | None:
        """Return the end of the operation's changeover, if it has one."""
        return self.events.get(self.shop.size + operation)
