"""A plan's seats as users see them: "Ann @1-6" for a run, and "Ann @setup 1-3+7-9" for a setup alone."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

from cpmodels.jobshop.data.people import SEATS
from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.shops.scaled import Seats, Sitting
from instances.calendars import joined
from instances.errors import InputError

NamedSeats: TypeAlias = Mapping[str, Sequence[str]]  # by the name of an operation

ALL_SEATS = frozenset(range(SEATS))
_ENTRY = re.compile(r"(?P<person>.+) @(?P<setup>setup )?(?P<seats>\d\d?-\d\d?(\+\d\d?-\d\d?)*)")


class Entry(NamedTuple):
    """The `seats` of a `person` that an operation takes, for its run or else for its setup alone."""

    person: str
    in_run: bool
    seats: Seats

    @classmethod
    def read(cls, text: str) -> "Entry":
        found = _ENTRY.fullmatch(text)
        seats: set[int] = set()
        for block in found["seats"].split("+") if found else ():
            first, last = map(int, block.split("-"))
            seats.update(range(first - 1, last))
        if not found or not seats or not seats <= ALL_SEATS:
            raise InputError(f'seats go from 1 to {SEATS}, and are written as in "Ann @1-6", not {text!r}')
        return cls(found["person"], not found["setup"], tuple(sorted(seats)))

    def __str__(self) -> str:
        blocks = "+".join(f"{start + 1}-{end}" for start, end in joined((seat, seat + 1) for seat in self.seats))
        return f"{self.person} @{'' if self.in_run else 'setup '}{blocks}"


def named(shop: ScaledJobShop, taken: Mapping[Sitting, Seats]) -> dict[str, list[str]]:
    found = defaultdict(list)
    for sitting, seats in sorted(taken.items()):
        entry = Entry(shop.people.names[sitting.resource], sitting.in_run, seats)
        found[shop.names[sitting.operation]].append(str(entry))
    return dict(found)


def numbered(shop: ScaledJobShop, stated: NamedSeats) -> dict[Sitting, Seats]:
    """Return the seats of those operations and people that the shop has."""
    people = {name: number for number, name in enumerate(shop.people.names)}
    found = {}
    for name in stated.keys() & shop.numbers.keys():
        for entry in map(Entry.read, stated[name]):
            if entry.person in people:
                found[Sitting(shop.numbers[name], people[entry.person], entry.in_run)] = entry.seats
    return found


def by_person(stated: NamedSeats) -> dict[str, dict[str, frozenset[int]]]:
    """Return by person and operation all the seats that it takes. One that is left out takes the whole person."""
    found = defaultdict[str, dict[str, frozenset[int]]](dict)
    for name, texts in stated.items():
        for entry in map(Entry.read, texts):
            found[entry.person][name] = found[entry.person].get(name, frozenset()).union(entry.seats)
    return dict(found)


def carried_over(shop: ScaledJobShop, stated: NamedSeats) -> dict[Sitting, Seats]:
    """Return an old plan's seats, numbered anew such that work under way has those that today's shop gives it."""
    old = numbered(shop, stated)
    new_numbers = {}
    for resource, first in shop.people.first.items():
        renamed: dict[int, int] = {}
        for operation, own in first.items():
            seats = [seat for in_run in (True, False) for seat in old.get(Sitting(operation, resource, in_run), ())]
            renamed |= dict(zip([seat for seat in dict.fromkeys(seats) if seat not in renamed], own))
        renamed |= dict(zip(sorted(ALL_SEATS.difference(renamed)), sorted(ALL_SEATS.difference(renamed.values()))))
        new_numbers[resource] = renamed
    for sitting, taken in old.items():
        if sitting.resource in new_numbers:
            old[sitting] = tuple(sorted(new_numbers[sitting.resource][seat] for seat in taken))
    return old
