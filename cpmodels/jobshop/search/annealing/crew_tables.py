"""A shop's people and tools as the arrays that `crew_kernel` works on."""

from collections import Counter
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from cpmodels.jobshop.data.people import NOBODY, SEATS, Crew, People, Role
from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.jobshop.search.annealing.anneal_tables import NO_OPERATION, all_modes, integers, machine_calendars
from cpmodels.jobshop.search.annealing.hours_tables import ALWAYS
from cpmodels.jobshop.search.annealing.seat_tables import Blocks
from cpmodels.jobshop.search.tuning import TUNING
from cpmodels.runtime.arrays import Flags, Integers
from cpmodels.timing.calendars import ScaledCalendar, has_room

NO_HOURS = -1  # in place of the calendar of those who are never in together

_MOST_CALENDARS = 500  # with more, the search takes the further ones to be always open


class Staff(NamedTuple):
    """Who is needed where, and when they can work together.

    A role holds one resource. So a need that may take a relay has several roles in a row, of which the last *leads*.

    Attributes:
        first_role: the roles of mode m are numbered from `first_role[m]` up to `first_role[m + 1]`.
        in_setup, in_run: by role.
        width: by role that leads, how many its need has; for any other 0.
        first_choice, choices: the parties for role r are `choices[first_choice[r]:first_choice[r + 1]]`.
            A role that does not lead has only `NOBODY`.
        members: by party, its resources, and then `NOBODY`.
        joined: by party and resource, the relay that they form, or `NOBODY`.
        shared: by calendar and party, the calendar that is open when both are, or `NO_HOURS`.
        first_served: by resource, the operation that it must serve before all others, or `NO_OPERATION`.
        person: by resource, whose block of seats it is; and last `NOBODY`.
        seats_needed, seats_had: by role and by party, how many seats of each person.
    """

    first_role: Integers
    in_setup: Flags
    in_run: Flags
    width: Integers
    first_choice: Integers
    choices: Integers
    members: Integers
    joined: Integers
    shared: Integers
    first_served: Integers
    person: Integers
    seats_needed: Integers
    seats_had: Integers


def _most_held(shop: ScaledJobShop) -> int:
    """Return the most needs that any stage has."""
    crews = {roles for by_mode in shop.people.roles for roles in by_mode}
    counts = [(sum(role.in_setup for role in roles), sum(role.in_run for role in roles)) for roles in crews]
    return max(map(max, counts), default=0)


def shared_calendars(shop: ScaledJobShop) -> tuple[list[ScaledCalendar | None], Integers]:
    """Return the machines' calendars and all that they share with any crew, with the table `Staff.shared`."""
    calendars = machine_calendars(shop)
    numbers = {calendar: number for number, calendar in enumerate(calendars)}
    parties = range(len(shop.people.members))

    def number_of(shared: ScaledCalendar | None) -> int:
        if not has_room(shared, 0):
            return NO_HOURS
        if shared not in numbers and len(calendars) < _MOST_CALENDARS:
            numbers[shared] = len(calendars)
            calendars.append(shared)
        return numbers.get(shared, ALWAYS)

    rows: list[list[int]] = []
    for _ in range(_most_held(shop)):
        for calendar in calendars[len(rows) :]:
            rows.append([number_of(shop.shared_hours(calendar, party)) for party in parties])
    rows += [[ALWAYS] * len(parties) for _ in calendars[len(rows) :]]  # no stage narrows these any further
    return calendars, np.array(rows, np.int64)


def width_of(people: People, role: Role) -> int:
    """Return how many resources the need may hold."""
    return max(len(people.members[party]) for party in role.choices)


def as_row(people: People, roles: Sequence[Role], crew: Crew) -> list[int]:
    """Return a crew as a kernel holds it."""
    row = []
    for role, party in zip(roles, crew):
        members = people.members_of(party)
        row += [NOBODY] * (width_of(people, role) - len(members))
        row += reversed(members)
    return row


def as_crew(people: People, roles: Sequence[Role], row: Sequence[int], joined: Integers) -> Crew:
    """Return the crew in a kernel's row."""
    crew = []
    end = 0
    for role in roles:
        start, end = end, end + width_of(people, role)
        party = row[end - 1]
        for member in reversed(row[start : end - 1]):
            if NOBODY not in (party, member):
                party = int(joined[party, member])
        crew.append(party)
    return tuple(crew)


def _joined(people: People) -> Integers:
    joined = np.full((len(people.members), len(people.names) if people.has_relays else 0), NOBODY, np.int64)
    numbers = {frozenset(members): party for party, members in enumerate(people.members)}
    for members, party in numbers.items():
        for member in members:
            if members - {member} in numbers:
                joined[numbers[members - {member}], member] = party
    return joined


def _standing_teams(people: People, choices: tuple[int, ...]) -> tuple[int, ...]:
    """Return the parties that a large search picks from: single people, and a few relays with a place for each.

    People who always work together are free together, while mixed relays each wait for their last member.
    """

    def usual_share(party: int) -> Fraction:
        hours = people.calendars[party]
        return Fraction(hours.open_a_period, hours.period) if hours and hours.period else Fraction(1)

    alone = [party for party in choices if len(people.members[party]) == 1]
    relays = [party for party in choices if party not in alone]
    if len(alone) <= 1:  # it is under way
        return choices
    shares = {party: usual_share(party) for party in choices}
    places = Counter[int]()
    teams = []

    def merit(party: int) -> tuple[Fraction, int, int]:
        return shares[party], -len(people.members[party]), -sum(places[member] for member in people.members[party])

    for person in alone:
        if not places[person]:
            team = max([person, *(party for party in relays if person in people.members[party])], key=merit)
            teams.append(team)
            places.update(people.members[team])
    return tuple(dict.fromkeys([*alone, *teams]))


def narrowing(shop: ScaledJobShop) -> Callable[[tuple[int, ...]], tuple[int, ...]]:
    """Return a function from the parties for a need to those that the search picks from."""
    if shop.size <= TUNING.small or not shop.people.has_relays:
        return tuple
    return cache(partial(_standing_teams, shop.people))


def staff_of(shop: ScaledJobShop, shared: Integers, blocks: Blocks | None) -> Staff:
    """Return the shop's people, given the table of their `shared_calendars`. With `blocks`, it is their shop."""
    people = shop.people
    roles: list[Role] = []
    widths = []
    first_role = [0]
    teams_of = tuple if blocks else narrowing(shop)
    for operation, mode in all_modes(shop):
        for role in people.roles_in(operation, mode):
            width = width_of(people, role)
            if width > 1:
                role = role._replace(choices=teams_of(role.choices))
            roles += [*[role._replace(choices=(NOBODY,))] * (width - 1), role]
            widths += [*[0] * (width - 1), width]
        first_role.append(len(roles))
    most_members = max(map(len, people.members), default=0)
    members = np.full((len(people.members), most_members + 1), NOBODY, np.int64)
    for party, own in enumerate(people.members):
        members[party, : len(own)] = own
    return Staff(
        first_role=integers(first_role),
        in_setup=np.array([role.in_setup for role in roles], np.bool_),
        in_run=np.array([role.in_run for role in roles], np.bool_),
        width=integers(widths),
        first_choice=np.cumsum([0, *(len(role.choices) for role in roles)], dtype=np.int64),
        choices=integers(party for role in roles for party in role.choices),
        members=members,
        joined=_joined(people),
        shared=shared,
        first_served=integers(min(people.first.get(number, [NO_OPERATION])) for number in range(len(people.names))),
        person=integers([*(blocks.person_of if blocks else range(len(people.names))), NOBODY]),
        seats_needed=integers(role.seats for role in roles),
        seats_had=integers(blocks.seats_of if blocks else [SEATS] * len(people.members)),
    )
