"""Which work may have a person at the same time as other work, by its share and by the old plan's seats."""

from collections.abc import Iterator, Mapping
from functools import cache
from typing import NamedTuple

from cpmodels.jobshop.plans.seats import ALL_SEATS, Entry
from cpmodels.planning.remainder.crews import Staffed, planned_crew
from cpmodels.planning.remainder.progress import Progress
from instances.crews import needs_in
from instances.resources import RUN, SETUP
from instances.values import Time


class Stage(NamedTuple):
    """The setup or the run of an operation."""

    operation: str
    during: str


class Sharing:
    """The shares that a shop's work takes of its people.

    Attributes:
        shared: the people of whom some need takes a share.
    """

    def __init__(self, progress: Progress, crews: Mapping[str, Staffed]) -> None:
        """`crews` has those of the work that has begun."""
        self._crews = crews
        self._progress = progress
        needs = [need for operation in progress.shop.operations for need in operation.needs]
        self.shared = {person for need in needs if need.share < 1 for person in need.one_of}
        self._planned_seats = cache(self._list_seats)

    def share(self, person: str, stage: Stage) -> Time:
        """Return the most that the stage may take of a person who is held for it."""
        if person not in self.shared:
            return 1
        operation = self._progress.operations[stage.operation]
        crew = self._crews.get(stage.operation)
        needs = [need for mode in ([crew.mode] if crew else operation.modes) for need in needs_in(operation, mode)]
        held = [need for need in needs if person in need.one_of and need.during in (None, stage.during)]
        return max((need.share for need in held), default=1)

    def both_fit(self, person: str, one: Stage, other: Stage) -> bool:
        return self.are_planned_apart(person, one, other) or self.share(person, one) + self.share(person, other) <= 1

    def _list_seats(self, person: str, stage: Stage) -> frozenset[int]:
        """Return the person's seats that the old plan gives a stage. Work that it gives to others may take any."""
        progress = self._progress
        name = stage.operation
        machine = progress.planned_machine(name)
        if machine is None or person not in progress.old.holders[name]:
            return ALL_SEATS
        if name in self._crews and self._crews[name].mode.machine != machine:
            return ALL_SEATS
        entries = map(Entry.read, progress.old.plan.seats.get(name, ()))
        seats = {SETUP if not entry.in_run else RUN: entry.seats for entry in entries if entry.person == person}
        own = [need for party, need in planned_crew(progress, name, machine) if person in party]
        held = [need for need in own if need.during in (None, stage.during)]
        if own and not held:
            return frozenset()
        if not held or held[0].share == 1:
            return ALL_SEATS
        return frozenset(seats.get(held[0].during or RUN, ALL_SEATS))

    def are_planned_apart(self, person: str, one: Stage, other: Stage) -> bool:
        """Return whether the old plan gives the two different seats of the person."""
        if person not in self.shared:
            return False
        return self._planned_seats(person, one).isdisjoint(self._planned_seats(person, other))

    def awaited(self, person: str, stage: Stage) -> Iterator[Stage]:
        """Yield the work that must let go of a person before the stage, as the old plan has it.

        A setup is named only if its run leaves the stage its seats.
        """
        progress = self._progress
        for other in progress.old.all_before(person, stage.operation):
            if other not in progress.operations:
                continue
            run = Stage(other, RUN)
            setup = Stage(other, SETUP)
            if not self.are_planned_apart(person, stage, run):
                yield run
            elif not self.are_planned_apart(person, stage, setup):
                yield setup
