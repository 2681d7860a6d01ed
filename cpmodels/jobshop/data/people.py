"""A shop's people and tools, by number, and the calendars that they share with machines and with each other."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import NamedTuple, TypeAlias

from cpmodels.timing.calendars import Calendars, ScaledCalendar
from instances.crews import share_of
from instances.jobs import Mode
from instances.relays import AND, Parties, Party, members_in
from instances.resources import RUN, SETUP, Need
from instances.shop import JobShop

NOBODY = -1  # in place of a setter who is not needed
SEATS = 12  # of each person. A half takes six of them, a third four, and a quarter three.

Crew: TypeAlias = tuple[int, ...]  # for each need of an operation, the party that meets it


class Role(NamedTuple):
    """A need. One of the parties in `choices` is held for the changeover and the setup, for the run, or for both.

    It takes so many `seats` of each member.
    """

    choices: tuple[int, ...]
    in_setup: bool
    in_run: bool
    seats: int = SEATS

    def overlaps(self, other: "Role") -> bool:
        """Return whether both are held at the same time, so that one resource cannot fill both."""
        return (self.in_setup and other.in_setup) or (self.in_run and other.in_run)


class _Numbering:
    """Numbers the parties: each resource as the shop lists it, and then the relays."""

    def __init__(self, shop: JobShop) -> None:
        self.parties = Parties(shop.resources)
        self.numbers: dict[Party, int] = {(resource.name,): number for number, resource in enumerate(shop.resources)}
        self._choices = cache(self._list_choices)

    def _list_choices(self, need: Need, at_work: frozenset[str]) -> tuple[int, ...]:
        """Those who are `at_work` on the operation now stay in its relay."""
        staying = at_work.intersection(need.one_of) if need.handover else frozenset()
        parties = [party for party in self.parties.meeting(need) if staying.issubset(party)]
        return tuple(self.numbers.setdefault(party, len(self.numbers)) for party in parties)

    def role(self, need: Need, at_work: Iterable[str] = ()) -> Role:
        choices = self._choices(need, frozenset(at_work))
        return Role(choices, need.during != RUN, need.during != SETUP, int(need.share * SEATS))


def _first_seats(shop: JobShop) -> dict[int, dict[int, range]]:
    """Return `People.first`."""
    operations = {operation.name: number for number, operation in enumerate(shop.operations)}
    first = defaultdict[int, dict[int, range]](dict)
    for number, resource in enumerate(shop.resources):
        taken = 0
        for operation in map(operations.__getitem__, resource.first):
            count = int(SEATS * share_of(shop.operations[operation], resource.name))
            first[number][operation] = range(taken, taken + count)
            taken += count
    return dict(first)


class People(NamedTuple):
    """The resources, and who is needed where. A shop in which no operation needs any has no `roles`.

    Attributes:
        names: by resource.
        members, calendars: by *party*. The first parties are the resources themselves, and any others are relays.
        roles: by operation and mode. The operation's own needs come first, and the mode's resource last.
        own_needs: by operation, how many of its roles are the same in all modes.
        first: by resource that has some, the operations under way, each with the seats that it has before all others.
        shared: the resources of whom some need takes a share.
    """

    names: Sequence[str] = ()
    members: Sequence[tuple[int, ...]] = ()
    calendars: Sequence[ScaledCalendar | None] = ()
    roles: Sequence[Sequence[tuple[Role, ...]]] = ()
    own_needs: Sequence[int] = ()
    first: Mapping[int, Mapping[int, range]] = {}
    shared: frozenset[int] = frozenset()

    @classmethod
    def of(cls, shop: JobShop, modes: Sequence[Sequence[Mode]], calendars: Calendars, scale: int) -> "People":
        if not shop.resources:
            return cls()
        numbers = {resource.name: number for number, resource in enumerate(shop.resources)}
        numbering = _Numbering(shop)
        at_work = defaultdict(list)
        for resource in shop.resources:
            for name in resource.first:
                at_work[name].append(resource.name)
        roles = []
        for operation, choices in zip(shop.operations, modes):
            own = tuple(numbering.role(need, at_work.get(operation.name, ())) for need in operation.needs)
            roles.append([(*own, numbering.role(Need(mode.with_))) if mode.with_ else own for mode in choices])
        if not any(map(any, roles)):
            roles = []
        needs = [need for operation in shop.operations for need in operation.needs]
        return cls(
            first=_first_seats(shop),
            shared=frozenset(numbers[name] for need in needs if need.share < 1 for name in need.one_of),
            names=list(numbers),
            members=[tuple(numbers[name] for name in party) for party in numbering.numbers],
            calendars=[calendars.of(numbering.parties.hours(party).scaled(scale)) for party in numbering.numbers],
            roles=roles,
            own_needs=[len(operation.needs) for operation in shop.operations],
        )

    def roles_in(self, operation: int, mode: int) -> tuple[Role, ...]:
        if not self.roles:
            return ()
        return self.roles[operation][mode]

    @property
    def has_relays(self) -> bool:
        return len(self.members) > len(self.names)

    def members_of(self, party: int) -> tuple[int, ...]:
        return () if party == NOBODY else self.members[party]

    def filled(self, operation: int, mode: int, crew: Crew) -> list[tuple[Role, int]]:
        """Return each resource in the crew with its role."""
        parties = zip(self.roles_in(operation, mode), crew)
        return [(role, member) for role, party in parties for member in self.members_of(party)]

    def able(self, role: Role) -> tuple[int, ...]:
        """Return the resources that may serve in the role, alone or in a relay."""
        if not self.has_relays:
            return role.choices
        return tuple(dict.fromkeys(member for party in role.choices for member in self.members[party]))

    def label(self, party: int) -> str:
        """Return the party as a plan's crews have it."""
        return AND.join(self.named(self.members[party]))

    def party_in(self, role: Role, label: str | None) -> int:
        """Return the party for this role that a plan's crews name, or `NOBODY`."""
        names = set(members_in(label, self.names)) if label else set()
        return next((party for party in role.choices if set(self.named(self.members[party])) == names), NOBODY)

    def named(self, resources: Iterable[int]) -> list[str]:
        return [self.names[resource] for resource in resources]
