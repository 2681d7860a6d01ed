"""A plan as a graph of events. Every rule of a job shop says here what an operation waits for.

An operation has up to three events: its machine is *changed over* for it, it is *set up*, and it has *ended*. An event
waits for earlier ones along its arcs, and then takes some open time. `timing` walks the graph, and knows nothing of
jobs, machines or people.
"""

from collections.abc import Sequence
from typing import NamedTuple

from cpmodels.jobshop.calendars import ScaledCalendar
from cpmodels.jobshop.changeovers import START
from cpmodels.jobshop.people import Crew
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
    release = shop.release_of(operation)
    if release or not arcs:
        arcs.append(Arc(ORIGIN, release))
    return arcs


def completion_arcs(shop: ScaledJobShop, job: int) -> list[Arc]:
    """Return what a job's completion waits for: its final operations, and their waits."""
    return [Arc(operation, shop.wait[operation]) for operation in shop.finals[job]]


class Stage(NamedTuple):
    """What a stage of an operation has from its crew: the `arcs` that make all free, and the hours that all share."""

    arcs: Sequence[Arc]
    calendar: ScaledCalendar | None


class Stages(NamedTuple):
    """The `setup` is for the changeover too."""

    setup: Stage
    run: Stage


def events_of(
    shop: ScaledJobShop,
    operation: int,
    mode: int,
    times: ScaledMode,
    previous: int,
    changeover: int,
    stages: Stages | None = None,
) -> list[Event]:
    """Return the operation's events in order, its end last.

    Args:
        mode: the number of its mode.
        times: that mode, or one with other times in which the plan is to be tried.
        previous: the operation before it on its machine, or `START`.
        changeover: the time that the machine needs between the two.
        stages: what its crew adds, if it has one.
    """
    setup_hours = shop.calendars[times.machine]
    run_hours = setup_hours
    ready = [Arc(previous, 0)]
    setup = shop.setup(operation, mode)
    if stages and (changeover or setup):
        ready += stages.setup.arcs
        setup_hours = stages.setup.calendar
    events = []
    if changeover:  # it does not wait for the part
        events.append(Event(shop.size + operation, operation, ready, changeover, 0, setup_hours, 0))
        ready = [Arc(events[-1].number, 0)]
    arcs = arrival_arcs(shop, operation, ready)
    if setup:
        events.append(Event(2 * shop.size + operation, operation, arcs, setup, 0, setup_hours, 0))
        arcs = [Arc(events[-1].number, 0)]
    if stages:
        arcs += stages.run.arcs
        run_hours = stages.run.calendar
    room = shop.room(operation, mode)
    events.append(Event(operation, operation, arcs, times.duration - setup, times.deviation, run_hours, room))
    return events


class Graph:
    """The events of a plan. A dispatching rule builds it operation by operation, and `of` builds it at once.

    Attributes:
        events: by number, each after all that it waits for.
        last_on: by machine, the operation that was added to it last, or `START`. An unlimited one keeps `START`.
        freed_by: by resource, the event that frees it from its last operation so far.
        held: by operation that has a crew, the resources that it holds. A setter who is not needed is left out.
    """

    def __init__(self, shop: ScaledJobShop) -> None:
        self.shop = shop
        self.events: dict[int, Event] = {}
        self.last_on = [START] * len(shop.machines)
        self.freed_by = [ORIGIN] * len(shop.people.names)
        self.held: dict[int, list[int]] = {}

    @classmethod
    def of(cls, shop: ScaledJobShop, plan: Sequencing, times: Sequence[ScaledMode] | None = None) -> "Graph":
        """Return the plan's graph. With `times`, the operations take those instead of the times of their modes."""
        graph = cls(shop)
        times = times or shop.chosen(plan.modes)
        for operation in plan.order:
            graph.add(operation, plan.modes[operation], times[operation], plan.crew(operation))
        return graph

    @classmethod
    def with_lengths(cls, shop: ScaledJobShop, plan: Sequencing, lengths: Lengths) -> "Graph":
        """Return the plan's graph with operations that surely take so long. Unbroken ones still need all their room."""
        times = [
            ScaledMode(mode.machine, choices[index], 0)
            for mode, choices, index in zip(shop.chosen(plan.modes), lengths, plan.modes)
        ]
        return cls.of(shop, plan, times)

    def changeover_if_next(self, operation: int, machine: int) -> int:
        """Return the changeover that the operation would need, were it added to the machine now."""
        if not self.shop.has_changeovers:
            return 0
        return self.shop.changeovers.between(machine, self.last_on[machine], operation)

    def _stages(self, operation: int, mode: int, crew: Crew, *, has_setup: bool) -> Stages:
        shop = self.shop
        hours = shop.calendars[shop.modes[operation][mode].machine]
        setup = Stage([], hours)
        run = Stage([], hours)
        for role, resource in zip(shop.people.roles_in(operation, mode), crew, strict=True):
            if role.in_setup and has_setup:
                setup = self._with(setup, resource)
            if role.in_run:
                run = self._with(run, resource)
        return Stages(setup, run)

    def _with(self, stage: Stage, resource: int) -> Stage:
        assert resource >= 0, "a need is not met"
        free = Arc(self.freed_by[resource], 0)
        return Stage([*stage.arcs, free], self.shop.shared_hours(stage.calendar, resource))

    def events_if_next(self, operation: int, mode: int, times: ScaledMode, crew: Crew = ()) -> list[Event]:
        """Return the events that the operation would have, were it added now."""
        shop = self.shop
        changeover = self.changeover_if_next(operation, times.machine)
        stages = None
        if shop.people.roles:
            stages = self._stages(operation, mode, crew, has_setup=bool(changeover or shop.setup(operation, mode)))
        return events_of(shop, operation, mode, times, self.last_on[times.machine], changeover, stages)

    def add(self, operation: int, mode: int, times: ScaledMode, crew: Crew = ()) -> list[Event]:
        """Put the operation behind all others of its machine and its crew, and return its events."""
        events = self.events_if_next(operation, mode, times, crew)
        for event in events:
            self.events[event.number] = event
        if times.machine not in self.shop.unlimited:
            self.last_on[times.machine] = operation
        if crew:
            self._hold(operation, mode, crew, events)
        return events

    def _hold(self, operation: int, mode: int, crew: Crew, events: Sequence[Event]) -> None:
        """Note when each of the crew is free again. A setter who stays on for the run is free at its end."""
        filled = list(zip(self.shop.people.roles_in(operation, mode), crew))
        freed_by = {}
        if len(events) > 1:
            freed_by = {resource: events[-2].number for role, resource in filled if role.in_setup}
        freed_by |= {resource: operation for role, resource in filled if role.in_run}
        for resource, event in freed_by.items():
            self.freed_by[resource] = event
        self.held[operation] = list(freed_by)

    def changeover(self, operation: int) -> Event | None:
        """Return the end of the operation's changeover, if it has one."""
        return self.events.get(self.shop.size + operation)

    def first_work(self, operation: int) -> Event:
        """Return the end of the first work on the operation's part: its setup if it has one, and else its run."""
        return self.events.get(2 * self.shop.size + operation) or self.events[operation]
