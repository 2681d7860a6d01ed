"""Who is on an operation that has begun."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import islice, product
from typing import NamedTuple

import attrs

from cpmodels.planning.remainder.progress import Progress
from instances.crews import has_room, needs_in, overlap
from instances.errors import listed
from instances.jobs import Mode, Operation
from instances.relays import Party
from instances.resources import RUN, SETUP, Need
from instances.values import Time

_MOST_WAYS = 1000


class Staffed(NamedTuple):
    """A mode, with a need of one resource or one relay for each that it holds. The mode's own resource is among them.

    Attributes:
        doubtful: the needs, with all their choices, for which neither a booking nor the old plan names that one.
        leaving: those who are its setter and its operator, and may have left in between.
    """

    mode: Mode
    needs: tuple[Need, ...]
    doubtful: tuple[Need, ...] = ()
    leaving: tuple[str, ...] = ()

    def names(self) -> list[str]:
        return [person for need in self.needs for person in need.one_of]

    def parties(self, stage: str) -> list[Party]:
        """Return who is held during the setup, or during the run, need by need."""
        return [need.one_of for need in self.needs if need.during in (None, stage)]

    def during(self, stage: str) -> list[str]:
        return [person for party in self.parties(stage) for person in party]

    def only_during(self, stage: str) -> list[str]:
        """Return who comes for this stage, and need not be there for the other."""
        other = self.during(RUN if stage == SETUP else SETUP)
        return [person for person in self.during(stage) if person not in other or person in self.leaving]

    def at_the_start(self) -> list[str]:
        """Return who was there when its booking began."""
        return self.during(SETUP if self.mode.setup else RUN)

    def known(self) -> list[str]:
        """Return those of whom there is no doubt."""
        return [person for person in self.names() if not any(person in need.one_of for need in self.doubtful)]

    def from_start_to_end(self) -> list[str]:
        """Return those who are held as long as the operation is booked."""
        return [person for person in self.during(RUN) if not self.mode.setup or person not in self.only_during(RUN)]

    def candidates(self, stage: str | None = None) -> list[str]:
        """Return all who may be held during a stage, or during any."""
        needs = [need for need in (*self.needs, *self.doubtful) if stage is None or need.during in (None, stage)]
        return list(dict.fromkeys(person for need in needs for person in need.one_of))


class _Misfit(NamedTuple):
    """What speaks against a crew, the weightiest first. Among equals, the one that has come least far is the safest."""

    is_never_in_together: bool
    differs_from_the_row: bool
    left_out: int
    elsewhere: int
    strangers: int
    unused: int
    unused_for_the_run: int
    relays_split: int
    differs_from_the_plan: bool
    time_ahead: Time


def _clash(needs: Sequence[Need]) -> bool:
    """Return whether one resource would meet two of the needs at the same time."""
    return any(
        not set(one.one_of).isdisjoint(other.one_of) and overlap(one.during, other.during)
        for index, one in enumerate(needs)
        for other in needs[:index]
    )


def _modes_on(operation: Operation, machine: str) -> list[Mode]:
    """Return the operation's modes on the machine. On one that it was not to use, it takes its longest times."""
    own = [mode for mode in operation.modes if mode.machine == machine]
    if own:
        return own
    return [attrs.evolve(max(operation.modes, key=lambda mode: mode.duration + mode.deviation), machine=machine)]


def replaced(parties: Sequence[Party], person: str, other: str) -> list[Party]:
    """Return the parties with the other in the person's place."""
    return [tuple(other if member == person else member for member in party) for party in parties]


def filled(party: Party, need: Need) -> Need:
    """Return the need as this party meets it."""
    return attrs.evolve(need, one_of=party, handover=len(party) > 1)


def _among(progress: Progress, need: Need, people: Sequence[str]) -> list[Party]:
    """Return the parties for a need that are made of these people, the first of them first."""
    found = [party for party in progress.parties.meeting(need) if set(party).issubset(people)]
    return sorted(found, key=lambda party: people.index(party[0]))


def _ways_to_staff(progress: Progress, operation: Operation, machine: str, named: Sequence[str]) -> Iterator[Staffed]:
    """Yield the modes and crews that the operation could have. A need is met by those `named`, if any can."""
    for mode in _modes_on(operation, machine):
        # A changeover is over once work has begun, so without a setup no setter is left.
        needs = [need for need in needs_in(operation, mode) if need.during != SETUP or mode.setup]
        anybody = [progress.parties.meeting(need) for need in needs]
        likely = [_among(progress, need, named) or parties for need, parties in zip(needs, anybody)]
        for choices in (likely, anybody):
            for parties in islice(product(*choices), _MOST_WAYS):
                way = Staffed(mode, tuple(map(filled, parties, needs)))
                if not _clash(way.needs):
                    yield way


def planned_crew(progress: Progress, name: str, machine: str) -> list[tuple[Party, Need]]:
    """Return the parties that the old plan holds for an operation, each with its need."""
    operation = progress.operations[name]
    planned = [holder for holder in progress.old.holders[name] if holder not in progress.machines]
    stated = progress.stated_crew(name)
    if stated:
        further = [Need(party) for party in stated[len(operation.needs) :] if party]  # for the mode's own resource
        return [(party, need) for party, need in zip(stated, [*operation.needs, *further]) if party]
    # The setters of work that was under way may have gone.
    for with_setters, mode in product((True, False), _modes_on(operation, machine)):
        has_setup = with_setters and bool(mode.setup or name in progress.old.changeovers)
        needs = [need for need in needs_in(operation, mode) if need.during != SETUP or has_setup]
        for parties in islice(product(*(_among(progress, need, planned) for need in needs)), _MOST_WAYS):
            way = Staffed(mode, tuple(map(filled, parties, needs)))
            if set(way.names()) == set(planned) and not _clash(way.needs):
                return list(zip(parties, needs))
    return [((person,), Need(person)) for person in planned]


def planned_setters(progress: Progress, name: str, machine: str) -> list[Party]:
    """Return the parties that the old plan holds for an operation's changeover: not those for the run alone."""
    return list(dict.fromkeys(party for party, need in planned_crew(progress, name, machine) if need.during != RUN))


def _is_as_named(operation: Operation, way: Staffed, names: Sequence[str]) -> bool:
    """Return whether a row has this crew in the order of the needs. It may name a setter who has gone, or not."""
    needs = needs_in(operation, way.mode)
    has_one_for_each = len(names) == len(needs) and all(name in need.one_of for name, need in zip(names, needs))
    if has_one_for_each and not way.mode.setup:
        names = [name for name, need in zip(names, needs) if need.during != SETUP]
    return way.names() == list(names)


def _staffed(progress: Progress, name: str, busy: Collection[str]) -> Staffed:
    """Return the mode and the crew of work that has begun: as its row says, or else as the old plan does.

    Those who were `busy` with other work when it began are taken only if its row names them, or nobody else can do it.
    """
    operation = progress.operations[name]
    state = progress.states[name]
    if not operation.needs and not any(mode.with_ for mode in operation.modes):
        return Staffed(_modes_on(operation, state.machine)[0], ())
    old = progress.old
    stated = progress.last_crew(name)
    holders = [person for party in stated for person in party] or old.holders.get(name, ())
    relays = {frozenset(party) for party in state.relays or stated if len(party) > 1}
    planned = [person for person in holders if person not in progress.machines]
    named = [*state.crew, *planned]
    setters = {person for need in operation.needs if need.during == SETUP for person in need.one_of}

    def misfit(way: Staffed) -> _Misfit:
        crew = way.names()
        hours = [progress.hours(state.machine, way.parties(stage)) for stage in (SETUP, RUN)]
        unused = set(planned) - set(crew)
        relays_split = len(relays.difference(frozenset(need.one_of) for need in way.needs))
        is_as_named = _is_as_named(operation, way, state.crew) and not (state.relays and relays_split)
        if relays and not relays_split and state.crew:  # the names of a relay may look like one for each need
            is_as_named |= crew[: len(state.crew)] == list(state.crew)
        return _Misfit(
            is_never_in_together=not all(has_room(calendar, 0) for calendar in hours),
            left_out=len(set(state.crew) - set(crew)),
            elsewhere=len(set(way.at_the_start()).intersection(busy)),
            strangers=len(set(crew) - set(named)),
            unused=len(unused),
            unused_for_the_run=len(unused - setters),
            differs_from_the_row=not is_as_named,
            relays_split=relays_split,
            differs_from_the_plan=not _is_as_named(operation, way, planned) and crew != planned[-len(crew) :],
            time_ahead=hours[1].clock(progress.now) - hours[1].clock(state.start) - way.mode.duration,
        )

    ways = list(_ways_to_staff(progress, operation, state.machine, named))
    best = min(ways, key=misfit)
    guessed = [
        person for person in best.names() if person not in named and any(person not in way.names() for way in ways)
    ]
    if guessed and state.goes_on:
        progress.doubts.add(
            "a column 'crew' can name who is on it, in the order of its needs",
            f"{state.place}: {name} is taken to have {listed(guessed)}",
        )
    needs = [need for need in needs_in(operation, best.mode) if need.during != SETUP or best.mode.setup]
    doubtful = [need for need, own in zip(needs, best.needs) if not set(own.one_of).isdisjoint(guessed)]
    return best._replace(doubtful=tuple(doubtful))


def crews_so_far(progress: Progress) -> dict[str, Staffed]:
    """Return the mode and the crew of each operation that has begun."""
    crews: dict[str, Staffed] = {}
    busy_until: dict[str, Time] = {}
    for name, state in progress.states.items():
        busy = [person for person, time in busy_until.items() if time > state.start]
        crews[name] = _staffed(progress, name, busy)
        if len(state.worked) == 1 and (state.goes_on or not crews[name].doubtful):
            end = state.worked[0].end
            wholly = [person for need in crews[name].needs if need.share == 1 for person in need.one_of]
            taken = set(wholly).intersection(crews[name].from_start_to_end())
            busy_until |= dict.fromkeys(taken, progress.now + 1 if end is None else end)
    return _with_those_who_left(progress, crews)


def _with_those_who_left(progress: Progress, crews: Mapping[str, Staffed]) -> dict[str, Staffed]:
    """Return the crews, each with the setters who were to stay on for the run, and may have done other work first."""
    seen = defaultdict[str, list[tuple[str, Time]]](list)  # by person, work that they were on at some moment
    for name, crew in crews.items():
        state = progress.states[name]
        ran_until = state.end
        if state.last_made_pieces is not None:
            ran_until = state.last_made_pieces
        for person in crew.known():
            if person in crew.at_the_start():
                seen[person].append((name, state.start))
            if person in crew.during(RUN) and ran_until is not None:
                seen[person].append((name, ran_until))
        for need in crew.doubtful:  # the one who was planned may have come after all
            for person in set(need.one_of).intersection(progress.old.holders.get(name, ())):
                seen[person].append((name, ran_until or state.start))
    found = {}
    for name, crew in crews.items():
        state = progress.states[name]
        until = progress.now + 1 if state.end is None else state.end
        setters = [person for need in crew.needs if need.during == SETUP for person in need.one_of]
        leaving = [
            person
            for person in setters
            if any(other != name and state.start < time < until for other, time in seen[person])
        ]
        found[name] = crew._replace(leaving=tuple(leaving))
    return found
