"""Shared people as the kernels see them: each *block* of a person's seats is a resource of its own.

A share is then a party of blocks, as a relay is one of people. The search tries only seats that lie side by side.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import attrs

from cpmodels.jobshop.data.people import NOBODY, SEATS, Crew, People, Role
from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.jobshop.judge.graph import Graph
from cpmodels.jobshop.judge.seating import Seating
from cpmodels.shops.scaled import Seats, Sequencing, Sitting


class _Seated(NamedTuple):
    """A `party` of people, with the `seats` of each member."""

    party: int
    seats: tuple[Seats, ...]


def _block_sizes(people: People, taken: Mapping[Sitting, Seats]) -> list[int]:
    """Return by resource the most seats that always go together."""
    sizes = [SEATS] * len(people.names)
    for role in {role for by_mode in people.roles for role in by_mode[0]}:
        for resource in people.able(role):
            sizes[resource] = math.gcd(sizes[resource], role.seats)
    for sitting, seats in taken.items():
        edges = set(seats).symmetric_difference(seat + 1 for seat in seats)
        sizes[sitting.resource] = math.gcd(sizes[sitting.resource], *edges)
    for resource, first in people.first.items():
        sizes[resource] = math.gcd(sizes[resource], *(own.start for own in first.values()))
    return sizes


class Blocks:
    """Translates between a shop with shared people and the kernels' one.

    Attributes:
        shop: the shop whose resources are blocks.
        person_of: by block, its resource in the real shop.
        seats_of: by party of blocks, how many seats it has of each member, or 0 if it is only a step towards a party.
    """

    def __init__(
        self, shop: ScaledJobShop, start: Sequencing, narrowed: Callable[[tuple[int, ...]], tuple[int, ...]]
    ) -> None:
        """The search may take the seats of the `start`, and of each need the parties that are left if `narrowed`."""
        people = shop.people
        self._real = shop
        self._narrowed = narrowed
        start = attrs.evolve(start, seats=Graph.of(shop, start).seating.taken)
        self._sizes = _block_sizes(people, start.seats)
        self.person_of = [resource for resource, size in enumerate(self._sizes) for _ in range(SEATS // size)]
        self._numbers: dict[tuple[int, ...], int] = {(block,): block for block in range(len(self.person_of))}
        self._seated: dict[int, _Seated] = {}
        self._known: dict[_Seated, int] = {}
        self._unseated = Seating(people, {})
        seating = Seating(people, start.seats)
        roles = [
            [
                tuple(self._role(operation, role, self._in_plan(start, seating, operation, role)) for role in own)
                for own in by_mode
            ]
            for operation, by_mode in enumerate(people.roles)
        ]
        seated = [self._seated.get(party) for party in range(len(self._numbers))]
        self.seats_of = [len(one.seats[0]) if one else 0 for one in seated]
        first = {
            block: {operation: range(SEATS)}
            for resource, operations in people.first.items()
            for operation, own in operations.items()
            for block in self._blocks(resource, own)
        }
        in_blocks = People(
            names=people.named(self.person_of),
            members=list(self._numbers),
            calendars=[people.calendars[one.party] if one else None for one in seated],
            roles=roles,
            own_needs=people.own_needs,
            first=first,
        )
        self.shop = attrs.evolve(shop, people=in_blocks)

    def _blocks(self, resource: int, seats: Sequence[int]) -> list[int]:
        first = self.person_of.index(resource)
        return list(dict.fromkeys(first + seat // self._sizes[resource] for seat in seats))

    def _number(self, seated: _Seated) -> int:
        """Return the number of a party of blocks. Kernels build it up block by block, so each step has one too."""
        if seated not in self._known:
            members = zip(self._real.people.members[seated.party], seated.seats)
            blocks = tuple(block for member, seats in members for block in self._blocks(member, seats))
            for count in range(1, len(blocks) + 1):
                self._numbers.setdefault(blocks[:count], len(self._numbers))
            self._known[seated] = self._numbers[blocks]
            self._seated[self._numbers[blocks]] = seated
        return self._known[seated]

    def _in_plan(self, plan: Sequencing, seating: Seating, operation: int, role: Role) -> Iterator[_Seated]:
        """Yield who fills this role of the operation in a plan."""
        people = self._real.people
        for own, party in zip(people.roles_in(operation, plan.modes[operation]), plan.crew(operation)):
            seats = tuple(seating.fixed(operation, role, member) or () for member in people.members_of(party))
            if own == role and seats and all(seats):
                yield _Seated(party, seats)

    def _role(self, operation: int, role: Role, further: Iterator[_Seated]) -> Role:
        ways = list(further)
        for party in self._narrowed(role.choices):
            fixed = [self._unseated.fixed(operation, role, member) for member in self._real.people.members[party]]
            for start in range(0, SEATS, role.seats):
                block = tuple(range(start, start + role.seats))
                ways.append(_Seated(party, tuple(seats or block for seats in fixed)))
        return role._replace(choices=tuple(sorted(set(map(self._number, ways)))))

    def crews_in(self, plan: Sequencing) -> list[Crew]:
        """Return a plan's crews as parties of blocks. One that the search does not know is left open."""
        people = self._real.people
        seating = Graph.of(self._real, plan).seating
        seating.wished |= seating.taken
        crews = []
        for operation, mode in enumerate(plan.modes):
            crew = []
            roles = zip(people.roles_in(operation, mode), self.shop.people.roles_in(operation, mode))
            for (role, in_blocks), party in zip(roles, plan.crews[operation]):
                seats = tuple(seating.fixed(operation, role, member) or () for member in people.members_of(party))
                number = self._known.get(_Seated(party, seats), NOBODY)
                crew.append(number if number in in_blocks.choices else NOBODY)
            crews.append(tuple(crew))
        return crews

    def with_crews(self, plan: Sequencing, crews: Sequence[Crew]) -> Sequencing:
        """Return the plan with the people and the seats that these crews of blocks stand for."""
        people = self._real.people
        real_crews = []
        seats = {}
        for operation, crew in enumerate(crews):
            seated = [self._seated.get(party, _Seated(NOBODY, ())) for party in crew]
            real_crews.append(tuple(one.party for one in seated))
            for role, one in zip(people.roles_in(operation, plan.modes[operation]), seated):
                for member, own in zip(people.members_of(one.party), one.seats):
                    seats[Sitting(operation, member, role.in_run)] = own
        return attrs.evolve(plan, crews=real_crews, seats=seats)
