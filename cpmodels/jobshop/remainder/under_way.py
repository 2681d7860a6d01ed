"""What is left of an operation that is under way: its crew is settled, and some of its time is used up."""

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import product
from typing import NamedTuple

import attrs

from instances.calendars import Calendar
from instances.crews import has_room, needs_in, overlap
from instances.errors import InputError, listed
from instances.formats.reading import Notes
from instances.formats.tables.progress import Begun
from instances.hours import calendar_of
from instances.jobs import Mode, Operation
from instances.resources import RUN, SETUP, Need
from instances.shop import JobShop
from instances.values import Time, spell


class _Staffed(NamedTuple):
    """A mode, with a need of one resource for each that it holds. The mode's own resource is among them."""

    mode: Mode
    needs: tuple[Need, ...]

    def names(self, *, but: str | None = None) -> list[str]:
        """Return who is held, without those who are needed only during the stage `but`."""
        return [need.one_of[0] for need in self.needs if but is None or need.during != but]


def held_by(rest: Operation) -> list[str]:
    """Return the people and tools that the rest of an operation holds."""
    return [need.one_of[0] for need in needs_in(rest, rest.modes[0])]


def _clash(needs: Sequence[Need]) -> bool:
    """Return whether one resource would meet two of the needs at the same time."""
    return any(
        one.one_of == other.one_of and overlap(one.during, other.during)
        for index, one in enumerate(needs)
        for other in needs[:index]
    )


def _ways_to_staff(operation: Operation, row: Begun) -> Iterator[_Staffed]:
    """Yield the modes and crews that agree with the row. A need that has no choice need not be named in it."""
    modes = [mode for mode in operation.modes if mode.machine == row.machine]
    for mode in modes:
        if len(modes) > 1 and mode.with_ and mode.with_ not in row.crew:
            continue
        # A changeover is over once work has begun, so without a setup no setter is left.
        needs = [need for need in needs_in(operation, mode) if need.during != SETUP or mode.setup]
        choices = [[name for name in row.crew if name in need.one_of] or _only(need) for need in needs]
        setters = {name for need in operation.needs if need.during == SETUP for name in need.one_of}
        for names in product(*choices):
            filled = tuple(Need(name, during=need.during) for name, need in zip(names, needs))
            left_over = set(row.crew).difference(names)
            if not _clash(filled) and (not left_over or (not mode.setup and left_over <= setters)):
                yield _Staffed(mode, filled)


def _only(need: Need) -> Sequence[str]:
    if len(need.one_of) == 1:
        return need.one_of
    return ()


def _staffed(operation: Operation, row: Begun) -> _Staffed:
    """Return the mode and the crew of work under way. Of several, the one in the order of the row's crew is meant."""
    if not operation.needs and not any(mode.with_ for mode in operation.modes):
        return _Staffed(next(mode for mode in operation.modes if mode.machine == row.machine), ())
    ways = list(_ways_to_staff(operation, row))
    in_order = [way for way in ways if tuple(way.names()) == row.crew]
    if in_order or len(ways) == 1:
        return (in_order or ways)[0]
    own = [mode.with_ for mode in operation.modes if mode.machine == row.machine and mode.with_]
    wanted = [listed(need.one_of) for need in operation.needs]
    if own:
        wanted.append(listed(own))
    raise InputError(
        f"operation {operation.name} is under way, so a column 'crew' must name who is on it, in this order: "
        f"one of {'; one of '.join(wanted)}"
    )


class UnderWay:
    """Works out the rest of operations that are under way at `now`. `rows` has all the work that has begun."""

    def __init__(self, shop: JobShop, rows: Sequence[Begun], now: Time, notes: Notes) -> None:
        self._calendars = {machine.name: calendar_of(machine) for machine in shop.machine_rules}
        self._calendars |= {resource.name: calendar_of(resource) for resource in shop.resources}
        self._rows = rows
        self._now = now
        self._notes = notes

    def _hours(self, machine: str, people: Sequence[str]) -> Calendar:
        own = self._calendars.get(machine, Calendar())
        hours = reduce(Calendar.__and__, (self._calendars[name] for name in people), own)
        if not has_room(hours, 0):
            raise InputError(f"{machine} and {listed(people)} share no shift")
        return hours

    def _run_began(self, operation: Operation, row: Begun, staffed: _Staffed, set_up: Time) -> Time:
        """Return when the run began, which may have waited for its people and for room."""
        mode = staffed.mode
        if not mode.setup:
            return row.start
        runners = set(staffed.names(but=SETUP))
        busy_until = [other.end for other in self._rows if other.end is not None and runners.intersection(other.crew)]
        ready = max([set_up, *busy_until])
        room = mode.duration - mode.setup + mode.deviation
        hours = self._hours(row.machine, staffed.names(but=SETUP))
        if operation.unbroken and room and has_room(hours, room):
            return hours.first_fit(ready, room)
        return ready

    def rest_of(self, operation: Operation, row: Begun) -> Operation:
        """Return what is left of the operation. Its nominal time is used up first, and then its deviation."""
        staffed = _staffed(operation, row)
        mode = staffed.mode
        set_up = row.start
        setup_left: Time = 0
        if mode.setup:
            hours = self._hours(row.machine, staffed.names(but=RUN))
            set_up = hours.finish(row.start, mode.setup)
            setup_left = max(0, hours.clock(set_up) - hours.clock(self._now))
        hours = self._hours(row.machine, staffed.names(but=SETUP))
        run_began = self._run_began(operation, row, staffed, set_up)
        worked = max(0, hours.clock(self._now) - hours.clock(run_began))
        run = mode.duration - mode.setup
        longest = run + mode.deviation
        if worked > longest:
            self._notes.doubt(
                operation.name,
                f"{row.place}: {operation.name} has run for {spell(worked)}, beyond its longest time of "
                f"{spell(longest)}; the promises hold only if it ends now",
            )
        run_left = max(0, run - worked)
        deviation = max(0, longest - worked) - run_left
        return attrs.evolve(
            operation,
            modes=Mode(row.machine, setup_left + run_left, deviation, setup=setup_left),
            needs=[need for need in staffed.needs if need.during != SETUP or setup_left],
            release=0,
            unbroken=operation.unbroken and run_began > self._now,
        )
