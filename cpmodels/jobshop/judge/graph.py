"""A plan as a graph of events. Every rule of a job shop says here what an operation waits for.

An operation has up to three stages, each of which ends in an event: its machine is *changed over* for it, it is *set
up*, and it has *ended*. A run in parts has an event for each part, and an oven's run has some more. An event waits for
earlier ones along its arcs, and then takes some open time. `timing.walking` walks it, and knows nothing of jobs,
machines or people.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from cpmodels.jobshop.data.changeovers import START
from cpmodels.jobshop.data.people import Crew, Role
from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.jobshop.judge.seating import Seating
from cpmodels.shops.scaled import Lengths, ScaledMode, Seats, Sequencing, Sitting
from cpmodels.timing.calendars import ScaledCalendar
from cpmodels.timing.events import ORIGIN, Arc, Event, EventGraph, Kind
from cpmodels.timing.uncertainty.outlook import ScenarioOutlook
from instances.departures import Departures

# With n operations, an event's number is its operation's plus so many times n. The parts come after all these.
_CHANGED_OVER = 1
_SET_UP = 2
_ARRIVED = 3  # at an oven, or at outside work that collects its lots
_OVEN_LOADED = 4
_WORKED = 5  # in an oven, or at outside work that brings its lots back
_OVEN_UNLOADED = 6
_FIRST_PART = 7


def part_event(shop: ScaledJobShop, operation: int, part: int) -> int:
    """Return the number of the event at which the operation has done one of its parts, which count from 0."""
    if part == shop.parts.count_of(operation) - 1:
        return operation
    return _FIRST_PART * shop.size + shop.parts.offsets[operation] + part


def arrival_arcs(
    shop: ScaledJobShop, operation: int, machine_arcs: Sequence[Arc] = (), part: int | None = None
) -> list[Arc]:
    """Return what the operation's lot, or one `part` of it, waits for: its predecessors and its release.

    The `machine_arcs` stand between those two.
    """
    if part is None:
        arcs = [Arc(other, shop.wait[other]) for other in shop.before[operation]]
        release = shop.release_of(operation)
    else:
        arcs = [
            Arc(part_event(shop, other, part) if shop.passes_parts(other, operation) else other, shop.wait[other])
            for other in shop.before[operation]
        ]
        release = shop.release_of(operation, part)
    arcs += machine_arcs
    if release or not arcs:
        arcs.append(Arc(ORIGIN, release))
    return arcs


def first_arrival_arcs(shop: ScaledJobShop, operation: int) -> list[Arc]:
    """Return what the operation waits for in any mode: its first part if it can take parts, and else its lot."""
    if shop.parts.count_of(operation) > 1:
        return arrival_arcs(shop, operation, part=0)
    return arrival_arcs(shop, operation)


class Stage(NamedTuple):
    """What a stage of an operation has from its crew: the `arcs` that make all free, and the hours that all share."""

    arcs: Sequence[Arc]
    calendar: ScaledCalendar | None


class Stages(NamedTuple):
    """The `setup` is for the changeover too."""

    setup: Stage
    run: Stage


def _in_parts(shop: ScaledJobShop, run: Event, count: int) -> list[Event]:
    """Return the events of a run that is split. Its own arcs are those of its first part."""
    operation = run.operation
    part = run._replace(duration=run.duration // count, deviation=run.deviation // count)
    events = [part._replace(number=part_event(shop, operation, 0))]
    for index in range(1, count):
        arcs = arrival_arcs(shop, operation, [Arc(events[-1].number, 0)], index)
        events.append(part._replace(number=part_event(shop, operation, index), arcs=arcs, kind=Kind.NEXT_PART))
    return events


def _moment(number: int, operation: int, arcs: Sequence[Arc], kind: Kind = Kind.MOMENT) -> Event:
    return Event(number, operation, arcs, 0, 0, None, 0, kind)


def _departure(shop: ScaledJobShop, number: int, operation: int, arcs: Sequence[Arc], departures: Departures) -> Event:
    return _moment(number, operation, arcs)._replace(calendar=shop.calendar_at(departures), room=1)


def _all_parts_at_once(shop: ScaledJobShop, operation: int) -> list[Event]:
    """Return the events of the parts of an operation that gives its lot whole, though another mode would not."""
    parts = range(shop.parts.count_of(operation) - 1)
    return [_moment(part_event(shop, operation, part), operation, [Arc(operation, 0)]) for part in parts]


def oven_events(shop: ScaledJobShop, members: Mapping[int, ScaledMode], room: int, previous: int) -> list[Event]:
    """Return the events of an oven's run. Each member takes its own time, and they all end with the longest."""
    size = shop.size
    first = next(iter(members))
    arrived = [_moment(_ARRIVED * size + member, member, arrival_arcs(shop, member)) for member in members]
    arcs = [Arc(event.number, 0) for event in arrived]
    loaded = _moment(_OVEN_LOADED * size + first, first, [*arcs, Arc(previous, 0)], Kind.SHARED)
    baked = []
    for member, times in members.items():
        hours = shop.calendars[times.machine]
        arcs = [Arc(loaded.number, 0)]
        baked.append(Event(_WORKED * size + member, member, arcs, times.duration, times.deviation, hours, room))
    unloaded = _moment(_OVEN_UNLOADED * size + first, first, [Arc(event.number, 0) for event in baked], Kind.SHARED)
    events = [*arrived, loaded, *baked, unloaded]
    for member in members:
        events.append(_moment(member, member, [Arc(unloaded.number, 0)]))
        events += _all_parts_at_once(shop, member)
    return events


def events_of(
    shop: ScaledJobShop,
    operation: int,
    mode: int,
    times: ScaledMode,
    previous: int,
    changeover: int,
    stages: Stages | None = None,
) -> list[Event]:
    """Return the operation's events in order. In an oven it has a run to itself.

    Args:
        mode: the number of its mode.
        times: that mode, or one with other times in which the plan is to be tried.
        previous: the operation before it on its machine, or `START`.
        changeover: the time that the machine needs between the two.
        stages: what its crew adds, if it has one.
    """
    if times.machine in shop.ovens.capacity:
        return oven_events(shop, {operation: times}, shop.room(operation, mode), previous)
    setup_hours = shop.calendars[times.machine]
    run_hours = setup_hours
    ready = [Arc(previous, 0)]
    setup = shop.setup(operation, mode)
    if stages and (changeover or setup):
        ready += stages.setup.arcs
        setup_hours = stages.setup.calendar
    events = []
    if changeover:  # it does not wait for the part
        number = _CHANGED_OVER * shop.size + operation
        events.append(Event(number, operation, ready, changeover, 0, setup_hours, 0, Kind.CHANGEOVER))
        ready = [Arc(number, 0)]
    parts = shop.parts_in(operation, mode) if shop.parts.counts else 1
    arcs = arrival_arcs(shop, operation, ready, 0 if parts > 1 else None)
    if shop.collected and (collection := shop.collection(operation, times.machine)):
        number = _ARRIVED * shop.size + operation
        events.append(_departure(shop, number, operation, arrival_arcs(shop, operation), collection))
        arcs = [Arc(number, 0), *ready]
    if setup:
        number = _SET_UP * shop.size + operation
        events.append(Event(number, operation, arcs, setup, 0, setup_hours, 0, Kind.SETUP))
        arcs = [Arc(number, 0)]
    if stages:
        arcs += stages.run.arcs
        run_hours = stages.run.calendar
    room = shop.room(operation, mode)
    run = Event(operation, operation, arcs, times.duration - setup, times.deviation, run_hours, room)
    if parts > 1:
        return events + _in_parts(shop, run, parts)
    if times.machine in shop.returned:
        events.append(run._replace(number=_WORKED * shop.size + operation))
        run = _departure(shop, operation, operation, [Arc(events[-1].number, 0)], shop.returned[times.machine])
    events.append(run)
    if shop.parts.counts:
        events += _all_parts_at_once(shop, operation)
    return events


class Graph(EventGraph):
    """The events of a plan. A dispatching rule builds it operation by operation, and `of` builds it at once.

    Attributes:
        last_on: by machine, the operation that was added to it last, or `START`. An unlimited one keeps `START`.
        freed_by: by resource, the event that frees it from its last operation so far.
        seating: the same for each seat of those who are shared.
        held: by operation that has a crew, the resources that it holds. A setter who is not needed is left out.
        mates: by operation in an oven, all the members of its run.
    """

    shop: ScaledJobShop
    events: dict[int, Event]

    def __init__(self, shop: ScaledJobShop, seats: Mapping[Sitting, Seats] | None = None) -> None:
        super().__init__(shop, {}, shop.completions)
        self.last_on = [START] * len(shop.machines)
        self.freed_by = [ORIGIN] * len(shop.people.names)
        self.seating = Seating(shop.people, seats or {})
        self.held: dict[int, list[int]] = {}
        self.mates: dict[int, Sequence[int]] = {}

    @classmethod
    def of(cls, shop: ScaledJobShop, plan: Sequencing, times: Sequence[ScaledMode] | None = None) -> "Graph":
        """Return the plan's graph. With `times`, the operations take those instead of the times of their modes."""
        graph = cls(shop, plan.seats)
        graph.modes = plan.modes
        times = times or shop.chosen(plan.modes)
        for run in plan.runs():
            first = run[0]
            if len(run) > 1:
                graph.add_run({member: times[member] for member in run}, shop.room_of_run(run, plan.modes))
            else:
                graph.add(first, plan.modes[first], times[first], plan.crew(first))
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
        for role, party in zip(shop.people.roles_in(operation, mode), crew, strict=True):
            if role.in_setup and has_setup:
                setup = self._with(setup, operation, role, party)
            if role.in_run:
                run = self._with(run, operation, role, party)
        return Stages(setup, run)

    def _with(self, stage: Stage, operation: int, role: Role, party: int) -> Stage:
        assert party >= 0, "a need is not met"
        people = self.shop.people
        free = []
        for member in people.members[party]:
            if member in people.shared:
                free += [Arc(event, 0) for event in self.seating.awaited(operation, role, member)]
            else:
                free.append(Arc(self.freed_by[member], 0))
        return Stage([*stage.arcs, *free], self.shop.shared_hours(stage.calendar, party))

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
        if times.machine in self.shop.ovens.capacity:
            return self.add_run({operation: times}, self.shop.room(operation, mode))
        events = self.events_if_next(operation, mode, times, crew)
        for event in events:
            self.events[event.number] = event
        if times.machine not in self.shop.unlimited:
            self.last_on[times.machine] = operation
        if crew:
            self._hold(operation, mode, crew, events)
        return events

    def add_run(self, members: Mapping[int, ScaledMode], room: int) -> list[Event]:
        """Put a run behind all others of its oven, and return its events. It needs `room` in one piece, unless 0."""
        run = list(members)
        oven = members[run[0]].machine
        events = oven_events(self.shop, members, room, self.last_on[oven])
        for event in events:
            self.events[event.number] = event
        self.last_on[oven] = run[-1]
        self.mates |= dict.fromkeys(run, run)
        return events

    def _hold(self, operation: int, mode: int, crew: Crew, events: Sequence[Event]) -> None:
        """Note when each of the crew is free again. A setter who stays on for the run is free at its end."""
        filled = self.shop.people.filled(operation, mode, crew)
        freed_by = {}
        preparation = [event for event in events[:2] if event.kind in (Kind.CHANGEOVER, Kind.SETUP)]
        if preparation:
            freed_by = {resource: preparation[-1].number for role, resource in filled if role.in_setup}
        freed_by |= {resource: operation for role, resource in filled if role.in_run}
        for resource, event in freed_by.items():
            self.freed_by[resource] = event
        self.held[operation] = list(freed_by)
        if self.shop.people.shared:
            self._seat(operation, filled, preparation[-1].number if preparation else None)

    def _seat(self, operation: int, filled: Sequence[tuple[Role, int]], prepared: int | None) -> None:
        """Note the seats that the operation takes. `prepared` is the event that frees a setter, if it needs one."""
        seats = {
            Sitting(operation, resource, role.in_run): self.seating.seats(operation, role, resource)
            for role, resource in filled
            if resource in self.shop.people.shared
        }
        for sitting in sorted(seats):  # so one person's setup comes before the run
            until = operation if sitting.in_run else prepared
            if until is not None:
                self.seating.take(sitting, seats[sitting], until)

    def seats_held(self, operation: int) -> list[tuple[int, int]]:
        """Return each resource that the operation holds, with each of its seats. One who is never shared has one."""
        held = self.held.get(operation, ())
        return [(resource, seat) for resource in held for seat in self.seating.held.get((operation, resource), [0])]

    def changeover(self, operation: int) -> Event | None:
        """Return the end of the operation's changeover, if it has one."""
        return self.events.get(_CHANGED_OVER * self.shop.size + operation)

    def setup(self, operation: int) -> Event | None:
        """Return the end of the operation's setup, if it has one."""
        return self.events.get(_SET_UP * self.shop.size + operation)

    def run(self, operation: int) -> list[Event]:
        """Return the work of the operation's run: one event, or one for each part."""
        shop = self.shop
        if _WORKED * shop.size + operation in self.events:
            return [self.events[_WORKED * shop.size + operation]]
        if self.events[operation].kind is Kind.RUN:
            return [self.events[operation]]
        return [self.events[part_event(shop, operation, part)] for part in range(shop.parts.count_of(operation))]

    def mates_of(self, operation: int) -> Sequence[int]:
        return self.mates.get(operation, ())

    def arrival(self, operation: int) -> Event:
        """Return the first event of the operation that waits for its lot."""
        return self.events.get(_ARRIVED * self.shop.size + operation) or self.first_work(operation)

    def first_work(self, operation: int) -> Event:
        """Return the end of the first work on the operation's lot: its setup if it has one, and else its run."""
        return self.setup(operation) or self.run(operation)[0]

    def work_starts(self, outlook: ScenarioOutlook, operation: int) -> int:
        """Return when work on the operation's lot begins in one scenario, which is after any changeover.

        Work that is under way goes on at its release, as far as the plan is concerned.
        """
        shop = self.shop
        run = self.mates.get(operation, [operation])
        start = max(outlook.start(self.first_work(member).number) for member in run)
        if operation in shop.parts.started:
            return min(max(start, shop.release[shop.job_of[operation]]), outlook.times[operation])
        return start
