"""From crews to the lists that a plan has for its people and tools, and back.

A list says only that a resource serves an operation. In which role it does is found here.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from cpmodels.jobshop.data.people import NOBODY, Crew, People, Role
from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.jobshop.judge.graph import Graph
from cpmodels.shops.scaled import Sequencing
from cpmodels.timing.calendars import ScaledCalendar, has_room
from instances.errors import InputError, listed, place
from instances.values import repeated

NamedCrews: TypeAlias = Mapping[str, Sequence[str | None]]  # by the name of an operation


class _Reading(NamedTuple):
    """One way to understand the lists in which an operation stands."""

    mode: int
    crew: Crew


class _Stage(NamedTuple):
    """Who is `held` for a stage, and the `calendars` of the parties that they form."""

    held: frozenset[int] = frozenset()
    calendars: frozenset[ScaledCalendar | None] = frozenset()

    def with_one_more(self, people: People, party: int) -> "_Stage":
        return _Stage(self.held.union(people.members[party]), self.calendars | {people.calendars[party]})


class _Held(NamedTuple):
    """Who is held for each stage. Crews that agree in this give the same times."""

    setup: _Stage = _Stage()
    run: _Stage = _Stage()

    def with_one_more(self, people: People, role: Role, party: int) -> "_Held | None":
        """Return who is held if the party fills the role, or `None` if one of it is busy in another."""
        members = people.members[party]
        if role.in_setup and not self.setup.held.isdisjoint(members):
            return None
        if role.in_run and not self.run.held.isdisjoint(members):
            return None
        setup = self.setup.with_one_more(people, party) if role.in_setup else self.setup
        run = self.run.with_one_more(people, party) if role.in_run else self.run
        return _Held(setup, run)


def needed(roles: Sequence[Role], *, has_setup: bool) -> list[Role]:
    """Return the roles as they are if there is, or is not, a changeover or a setup."""
    if has_setup:
        return list(roles)
    return [role._replace(in_setup=False) for role in roles]


def crews_of(people: People, roles: Sequence[Role], resources: Collection[int]) -> list[Crew]:
    """Return the crews that are made of just these resources, one for each way to hold them."""
    crews: dict[_Held, Crew] = {_Held(): ()}
    for role in roles:
        longer: dict[_Held, Crew] = {}
        parties = [party for party in role.choices if all(member in resources for member in people.members[party])]
        for held, crew in crews.items():
            if not role.in_setup and not role.in_run:
                longer[held] = (*crew, NOBODY)
                continue
            for party in sorted(parties):
                more = held.with_one_more(people, role, party)
                if more:
                    longer.setdefault(more, (*crew, party))
        crews = longer
    return [crew for held, crew in crews.items() if len(held.setup.held | held.run.held) == len(resources)]


def _shares_hours(shop: ScaledJobShop, operation: int, reading: _Reading) -> bool:
    """Return whether the crew and the machine have hours in common for each stage."""
    setup_hours = shop.calendars[shop.modes[operation][reading.mode].machine]
    run_hours = setup_hours
    for role, resource in zip(shop.people.roles_in(operation, reading.mode), reading.crew):
        if role.in_setup and resource != NOBODY:
            setup_hours = shop.shared_hours(setup_hours, resource)
        if role.in_run:
            run_hours = shop.shared_hours(run_hours, resource)
    return has_room(setup_hours, 0) and has_room(run_hours, shop.room(operation, reading.mode))


class _Listed(NamedTuple):
    """An operation as the lists have it: on a `machine` after a `changeover`, and served by these `resources`."""

    operation: int
    machine: int
    changeover: int
    resources: Sequence[int]

    def roles_by_mode(self, shop: ScaledJobShop) -> Iterator[tuple[int, list[Role]]]:
        """Yield each mode on the machine, with the roles that it has to fill."""
        for index, mode in enumerate(shop.modes[self.operation]):
            if mode.machine == self.machine:
                has_setup = bool(self.changeover or shop.setup(self.operation, index))
                yield index, needed(shop.people.roles_in(self.operation, index), has_setup=has_setup)

    def readings(self, shop: ScaledJobShop) -> list[_Reading]:
        found = []
        for mode, roles in self.roles_by_mode(shop):
            found += [_Reading(mode, crew) for crew in crews_of(shop.people, roles, self.resources)]
        return found


class Lists(NamedTuple):
    """Each resource's operations in order, and the crews of the operations for which those leave a doubt."""

    sequences: list[list[int]]
    unclear: dict[str, list[str | None]]


def of_plan(graph: Graph, plan: Sequencing) -> Lists:
    """Return the lists of a plan, whose events are in the graph."""
    shop = graph.shop
    lists = Lists([[] for _ in shop.people.names], {})
    for operation, resources in graph.held.items():
        for resource in resources:
            lists.sequences[resource].append(operation)
        mode = plan.modes[operation]
        changeover = graph.changeover(operation)
        machine = shop.modes[operation][mode].machine
        entry = _Listed(operation, machine, changeover.duration if changeover else 0, resources)
        # A replan does not know of the changeover at first, and might take a member of a relay for an idle setter.
        has_a_relay = any(party >= len(shop.people.names) for party in plan.crews[operation])
        readings = entry.readings(shop)
        may_be_misread = has_a_relay and entry._replace(changeover=1).readings(shop) not in ([], readings)
        if may_be_misread or len(readings) > 1:
            roles = dict(entry.roles_by_mode(shop))[mode]
            lists.unclear[shop.names[operation]] = [
                shop.people.label(party) if role.in_setup or role.in_run else None
                for role, party in zip(roles, plan.crews[operation])
            ]
    return lists


def numbered(shop: ScaledJobShop, sequences: Mapping[str, Sequence[str]]) -> list[list[int]]:
    """Return each resource's list in a user's plan."""
    lists = []
    for resource in shop.people.names:
        names = sequences.get(resource, ())
        with place(f"the plan's sequence for {resource}"):
            twice = repeated(names)
            if twice:
                raise InputError(f"operation {listed(twice)} is in it twice")
            lists.append([shop.number(name) for name in names])
    for number, first in shop.people.first.items():
        foremost = lists[number] if number in shop.people.shared else lists[number][:1]  # the seats tell the rest
        for operation in first.keys() - foremost:
            name = shop.people.names[number]
            raise InputError(f"the plan's sequence for {name} must begin with {shop.names[operation]}")
    return lists


def _misfit(shop: ScaledJobShop, entry: _Listed) -> str:
    """Return why the lists give the operation no crew, in words."""
    ways = []
    for _, roles in entry.roles_by_mode(shop):
        needs = []
        for role in roles:
            names = listed(map(shop.people.label, role.choices))
            if role.in_setup and not role.in_run:
                names += " for its changeover or setup"
            if role.in_setup or role.in_run:
                needs.append(f"one of {names}" if len(role.choices) > 1 else names)
        ways.append(", and ".join(needs) or "nobody")
    given = listed(shop.people.named(entry.resources)) if entry.resources else "nobody"
    machine = shop.machines[entry.machine]
    return f"at its place on {machine} it needs {'; or '.join(ways[:3])}, but the plan gives it {given}"


def _stated_reading(shop: ScaledJobShop, entry: _Listed, names: Sequence[str | None]) -> _Reading:
    """Return the reading that the plan's `crews` spell out, or refuse it if it does not agree with the lists."""
    for mode, roles in entry.roles_by_mode(shop):
        if len(roles) != len(names):
            continue
        narrowed = []
        for role, name in zip(roles, names):
            narrowed.append(role._replace(choices=tuple({shop.people.party_in(role, name)} - {NOBODY})))
        for crew in crews_of(shop.people, narrowed, entry.resources):
            if all(name is None for name, resource in zip(names, crew) if resource == NOBODY):
                return _Reading(mode, crew)
    raise InputError("its entry in the plan's crews does not fit its needs and the lists in which it stands")


def _reading(shop: ScaledJobShop, entry: _Listed, stated: Sequence[str | None] | None) -> _Reading:
    if stated is None:
        readings = entry.readings(shop)
    else:
        readings = [_stated_reading(shop, entry, stated)]
    if not readings:
        raise InputError(_misfit(shop, entry))
    people = listed(shop.people.named(entry.resources))
    workable = [reading for reading in readings if _shares_hours(shop, entry.operation, reading)]
    if not workable:
        raise InputError(f"{shop.machines[entry.machine]} and {people} share no shift, or none that is long enough")
    if len(workable) > 1:
        raise InputError(f"the lists leave open which of {people} meets which need; say it in the plan's crews")
    return workable[0]


def with_crews(shop: ScaledJobShop, plan: Sequencing, lists: Sequence[Sequence[int]], stated: NamedCrews) -> Sequencing:
    """Return the plan with the crews that the lists mean. Of its own modes only the machines count."""
    with place("the plan's crews"):
        stated_crews = {shop.number(name): crew for name, crew in stated.items()}
    resources_of: list[list[int]] = [[] for _ in shop.names]
    for resource, operations in enumerate(lists):
        for operation in operations:
            resources_of[operation].append(resource)
    modes = list(plan.modes)
    crews: list[Crew] = [()] * shop.size
    graph = Graph(shop)
    for operation in plan.order:
        machine = shop.modes[operation][modes[operation]].machine
        entry = _Listed(operation, machine, graph.changeover_if_next(operation, machine), resources_of[operation])
        with place(f"operation {shop.names[operation]}"):
            modes[operation], crews[operation] = _reading(shop, entry, stated_crews.get(operation))
        graph.last_on[machine] = operation
    return Sequencing(modes, plan.order, crews=crews, joined=plan.joined)
