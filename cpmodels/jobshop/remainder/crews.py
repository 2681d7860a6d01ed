"""Who is on an operation that has begun."""

from collections.abc import Iterator, Sequence
from itertools import islice, product
from typing import NamedTuple

import attrs

from cpmodels.jobshop.remainder.progress import Progress
from instances.crews import has_room, needs_in, overlap
from instances.errors import listed
from instances.jobs import Mode, Operation
from instances.resources import RUN, SETUP, Need

_MOST_WAYS = 1000


class Staffed(NamedTuple):
    """A mode, with a need of one resource for each that it holds. The mode's own resource is among them."""

    mode: Mode
    needs: tuple[Need, ...]

    def names(self, *, but: str | None = None) -> list[str]:
        """Return who is held, without those who are needed only during the stage `but`."""
        return [need.one_of[0] for need in self.needs if but is None or need.during != but]


def _clash(needs: Sequence[Need]) -> bool:
    """Return whether one resource would meet two of the needs at the same time."""
    return any(
        one.one_of == other.one_of and overlap(one.during, other.during)
        for index, one in enumerate(needs)
        for other in needs[:index]
    )


def _modes_on(operation: Operation, machine: str) -> list[Mode]:
    """Return the operation's modes on the machine. On one that it was not to use, it takes its longest times."""
    own = [mode for mode in operation.modes if mode.machine == machine]
    if own:
        return own
    return [attrs.evolve(max(operation.modes, key=lambda mode: mode.duration + mode.deviation), machine=machine)]


def _ways_to_staff(operation: Operation, machine: str, named: Sequence[str]) -> Iterator[Staffed]:
    """Yield the modes and crews that the operation could have. A need is met by those `named`, if any can."""
    for mode in _modes_on(operation, machine):
        # A changeover is over once work has begun, so without a setup no setter is left.
        needs = [need for need in needs_in(operation, mode) if need.during != SETUP or mode.setup]
        likely = [[name for name in named if name in need.one_of] or need.one_of for need in needs]
        for choices in (likely, [need.one_of for need in needs]):
            for names in islice(product(*choices), _MOST_WAYS):
                filled = tuple(Need(name, during=need.during) for name, need in zip(names, needs))
                if not _clash(filled):
                    yield Staffed(mode, filled)


def planned_setters(progress: Progress, name: str, machine: str) -> list[str]:
    """Return those whom the old plan holds for an operation's changeover: not those for the run alone."""
    operation = progress.operations[name]
    planned = [holder for holder in progress.old.holders[name] if holder not in progress.machines]
    stated = progress.old.plan.crews.get(name)
    if stated:
        stages = [*(need.during for need in operation.needs), None]  # the last is for the mode's own resource
        return list(dict.fromkeys(person for person, stage in zip(stated, stages) if person and stage != RUN))
    for mode in _modes_on(operation, machine):
        needs = needs_in(operation, mode)
        choices = [[person for person in need.one_of if person in planned] for need in needs]
        for names in islice(product(*choices), _MOST_WAYS):
            way = Staffed(mode, tuple(Need(person, during=need.during) for person, need in zip(names, needs)))
            if set(names) == set(planned) and not _clash(way.needs):
                return way.names(but=RUN)
    return planned


def staffed(progress: Progress, name: str) -> Staffed:
    """Return the mode and the crew of work that has begun: as its row says, or else as the old plan does."""
    operation = progress.operations[name]
    state = progress.states[name]
    if not operation.needs and not any(mode.with_ for mode in operation.modes):
        return Staffed(_modes_on(operation, state.machine)[0], ())
    old = progress.old
    holders = old.memo.crews.get(name) or old.plan.crews.get(name) or old.holders.get(name, ())
    planned = [person for person in holders if person and person not in progress.machines]
    named = [*state.crew, *planned]
    setters = {person for need in operation.needs if need.during == SETUP for person in need.one_of}

    def misfit(way: Staffed) -> tuple[int, ...]:
        crew = way.names()
        never_in_together = not all(
            has_room(progress.hours(state.machine, way.names(but=stage)), 0) for stage in (SETUP, RUN)
        )
        left_out = len(set(state.crew) - set(crew))
        strangers = len(set(crew) - set(named))
        unused = set(planned) - set(crew)
        is_in_other_order = (crew != list(state.crew), crew != planned[-len(crew) :])
        return never_in_together, left_out, strangers, len(unused), len(unused - setters), *is_in_other_order

    ways = list(_ways_to_staff(operation, state.machine, named))
    best = min(ways, key=misfit)
    guessed = [
        person for person in best.names() if person not in named and any(person not in way.names() for way in ways)
    ]
    if guessed and state.goes_on:
        progress.doubts.add(
            "a column 'crew' can name who is on it, in the order of its needs",
            f"{state.place}: {name} is taken to have {listed(guessed)}",
        )
    return best
