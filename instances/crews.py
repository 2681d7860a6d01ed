"""Who can work together. An operation's *crew* has one resource for each of its needs.

Work goes on only while its machine and all who are held are open. So a crew is of use only if they share some hours.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

from instances.calendars import Calendar
from instances.errors import InputError, listed, suggestion
from instances.hours import calendar_of
from instances.jobs import Mode, Operation
from instances.machines import Machine
from instances.relays import Parties, Party
from instances.resources import RUN, SETUP, Need, Resource
from instances.values import Time, spell

_ALWAYS = Calendar()
_MOST_TRIES = 100_000  # partial crews, for one mode


def needs_in(operation: Operation, mode: Mode) -> tuple[Need, ...]:
    """Return the operation's needs in this mode. The mode's own resource is one more, and comes last."""
    if mode.with_ is None:
        return operation.needs
    return (*operation.needs, Need(mode.with_))


def share_of(operation: Operation, person: str) -> Time:
    """Return the most that an operation with one mode may take of a person at any time."""
    needs = needs_in(operation, operation.modes[0])
    return max((need.share for need in needs if person in need.one_of), default=0)


def overlap(one: str | None, other: str | None) -> bool:
    """Return whether two needs with these values of `during` hold their resources at the same time."""
    return {one, other} != {SETUP, RUN}


def has_room(calendar: Calendar, room: Time) -> bool:
    """Return whether the calendar opens again and again, for at least `room` in one piece."""
    longest = calendar.longest_stretch
    return longest is None or (longest > 0 and longest >= room)


class _Partial(NamedTuple):
    """The parties for the first few needs, and the hours that are left for each stage."""

    parties: tuple[Party, ...]
    setup_hours: Calendar
    run_hours: Calendar


class Staff:
    """A shop's machines and resources, which can say whether an operation has a crew."""

    def __init__(self, machines: Sequence[Machine], resources: Sequence[Resource]) -> None:
        self._machines = {machine.name: calendar_of(machine) for machine in machines}
        self._resources = {resource.name for resource in resources}
        self._parties = Parties(resources)
        self._shared = cache(Calendar.__and__)
        self._has_crew = cache(self._search)

    def check_names(self, operation: Operation) -> None:
        """Refuse an operation that needs a resource which the shop does not have."""
        names = [name for need in operation.needs for name in need.one_of]
        names += [mode.with_ for mode in operation.modes if mode.with_]
        for name in names:
            if name not in self._resources:
                raise InputError(
                    f"operation {operation.name} needs {name!r}, but the shop has no such "
                    f"resource{suggestion(name, sorted(self._resources))}"
                )

    def _with_one_more(self, crew: _Partial, needs: Sequence[Need], room: Time) -> Iterator[_Partial]:
        need = needs[len(crew.parties)]
        at_once = [party for party, other in zip(crew.parties, needs) if overlap(need.during, other.during)]
        taken = {name for party in at_once for name in party}
        for party in self._parties.meeting(need):
            setup_hours = crew.setup_hours
            run_hours = crew.run_hours
            if need.during != RUN:
                setup_hours = self._shared(setup_hours, self._parties.hours(party))
            if need.during != SETUP:
                run_hours = self._shared(run_hours, self._parties.hours(party))
            if taken.isdisjoint(party) and has_room(setup_hours, 0) and has_room(run_hours, room):
                yield _Partial((*crew.parties, party), setup_hours, run_hours)

    def _search(self, hours: Calendar, needs: tuple[Need, ...], room: Time) -> bool:
        """Return whether the needs can all be met within these hours, with `room` in one piece for the run."""
        if not has_room(hours, room):
            return False
        # The needs with the fewest choices go first, so that a dead end shows early.
        in_turn = sorted(needs, key=lambda need: len(need.one_of))
        open_ends = [_Partial((), hours, hours)]
        for _ in range(_MOST_TRIES):
            if not open_ends:
                return False
            crew = open_ends.pop()
            if len(crew.parties) == len(needs):
                return True
            open_ends += reversed(list(self._with_one_more(crew, in_turn, room)))  # single people leave most free
        raise InputError(f"no crew was found in {_MOST_TRIES:,} tries; are there fewer people than needs?")

    def obstacle(self, operation: Operation, mode: Mode, *, with_setters: bool) -> str | None:
        """Return why the operation cannot run in this mode, in words, or `None` if it can."""
        needs = tuple(need for need in needs_in(operation, mode) if with_setters or need.during != SETUP)
        hours = self._machines.get(mode.machine or "", _ALWAYS)
        room: Time = 0
        if operation.unbroken:
            room = mode.duration - mode.setup + mode.deviation
        if self._has_crew(hours, needs, room):
            return None
        if not needs:
            longest = spell(hours.longest_stretch or 0)
            return f"on {mode.machine} it takes up to {spell(room)}, and the longest shift is {longest}"
        people = listed(dict.fromkeys(name for need in needs for name in need.one_of))
        if self._has_crew(hours, needs, 0):
            return f"on {mode.machine} it takes up to {spell(room)}, and no shift shared with {people} is so long"
        for need in needs:
            if not self._has_crew(hours, (need,), 0):
                return f"no shift of {listed(need.one_of)} overlaps one of {mode.machine}"
        return f"on {mode.machine} it needs several of {people} at once, and too few are ever in together"
