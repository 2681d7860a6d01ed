"""A job shop's plan, and its check against the shop."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import attrs

from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.jobshop.judge.graph import Graph
from cpmodels.jobshop.plans import crew_lists, seats
from cpmodels.jobshop.plans.in_time import in_order_of_time
from cpmodels.shops.scaled import Sequencing
from instances import values
from instances.errors import InputError, listed, place, quoted, suggestion
from instances.formats.json_text import FORMAT_3, FORMAT_4, HEAD, record
from instances.ovens import capacities_of
from instances.shop import JobShop

_FIRST_FORMAT = {"crews": FORMAT_3, "joined": FORMAT_3, "pinned": FORMAT_4, "seats": FORMAT_4}


def _sequences(value: Mapping[str, Iterable[str]]) -> dict[str, tuple[str, ...]]:
    """Return the user's sequences with their names checked."""
    if not isinstance(value, Mapping):
        raise InputError(f"sequences must map each machine to its operations, not be {quoted(value)}")
    sequences = {}
    for machine, given in value.items():
        machine_name = values.name(machine, "a machine")
        names = values.items(given, f"the sequence of {machine}")
        what = f"an operation on {machine}"
        sequences[machine_name] = tuple([values.name(name, what) for name in names])
    if len(sequences) < len(value):
        raise InputError("a machine has two sequences")
    return sequences


def _crews(value: Mapping[str, Iterable[str | None]]) -> dict[str, tuple[str | None, ...]]:
    if not isinstance(value, Mapping):
        raise InputError(f"crews must map operations to their resources, not be {quoted(value)}")
    crews = {}
    for operation, given in value.items():
        names = values.items(given, f"the crew of {operation}")
        crew = [None if name is None else values.name(name, f"a resource of {operation}") for name in names]
        crews[values.name(operation, "an operation")] = tuple(crew)
    return crews


def _seats(value: Mapping[str, Iterable[str]]) -> dict[str, tuple[str, ...]]:
    if not isinstance(value, Mapping):
        raise InputError(f"seats must map operations to the seats that they take, not be {quoted(value)}")
    found = {}
    for operation, given in value.items():
        entries = [seats.Entry.read(str(text)) for text in values.items(given, f"the seats of {operation}")]
        found[values.name(operation, "an operation")] = tuple(map(str, entries))
    return found


def _set_of_names(value: Iterable[str], what: str) -> frozenset[str]:
    if isinstance(value, set | frozenset):
        value = list(value)
    return frozenset(values.names(value, what))


def _joined(value: Iterable[str]) -> frozenset[str]:
    return _set_of_names(value, "joined")


def _pinned(value: Iterable[str]) -> frozenset[str]:
    return _set_of_names(value, "pinned")


@attrs.frozen(repr=False)
class JobShopPlan:
    """A job shop's plan.

    Attributes:
        sequences: for each machine and each resource, the names of its operations in the order it serves them.
        crews: only for an operation whose lists leave open who does what, such as which of two people is the setter:
            the resource for each of its needs, and last the mode's own. `None` is a setter who is not needed, and
            "Ann + Ben" a relay.
        joined: the operations that share the run of the one before them in an oven's sequence.
        pinned: those that a planner has moved or marked. A replan keeps their places. Where the people's lists do not
            fit the machines' of such a plan, they follow those.
        seats: for an operation that takes a share of a person, which of that one's twelve seats, as in "Ann @1-6". It
            waits only for the work before it on those. Without an entry it gets the seats that were taken longest ago.
    """

    sequences: dict[str, tuple[str, ...]] = attrs.field(converter=_sequences, hash=False)
    crews: dict[str, tuple[str | None, ...]] = attrs.field(factory=dict, converter=_crews, hash=False, kw_only=True)
    joined: frozenset[str] = attrs.field(default=frozenset(), converter=_joined, kw_only=True)
    pinned: frozenset[str] = attrs.field(default=frozenset(), converter=_pinned, kw_only=True)
    seats: dict[str, tuple[str, ...]] = attrs.field(factory=dict, converter=_seats, hash=False, kw_only=True)

    def __repr__(self) -> str:
        shown = f"sequences={self.sequences!r}"
        if self.crews:
            shown += f", crews={self.crews!r}"
        if self.joined:
            shown += f", joined={sorted(self.joined)!r}"
        if self.pinned:
            shown += f", pinned={sorted(self.pinned)!r}"
        if self.seats:
            shown += f", seats={self.seats!r}"
        return f"JobShopPlan({shown})"


def to_plan(shop: ScaledJobShop, sequencing: Sequencing) -> JobShopPlan:
    """Return the plan as users see it, with names in place of numbers."""
    if shop.people.shared:  # the list of such a person would else jump about in time
        sequencing = in_order_of_time(shop, sequencing)
    sequences = dict(zip(shop.machines, map(shop.named, sequencing.sequences(shop))))
    joined = shop.named(sequencing.joined)
    if not shop.people.names:
        return JobShopPlan(sequences, joined=joined)
    lists = crew_lists.of_plan(Graph.of(shop, sequencing), sequencing)
    sequences |= dict(zip(shop.people.names, map(shop.named, lists.sequences)))
    return JobShopPlan(sequences, crews=lists.unclear, joined=joined, seats=seats.named(shop, sequencing.seats))


def _mode_on(problem: JobShop, shop: ScaledJobShop, operation: int, machine: str) -> int:
    """Return the operation's first mode on the machine. An error says if it never had one, or a rule forbids it."""
    for index, mode in enumerate(shop.modes[operation]):
        if shop.machines[mode.machine] == machine:
            return index
    if all(mode.machine != machine for mode in problem.operations[operation].modes):
        return shop.mode_on(operation, machine)  # which refuses it, and lists the machines that would do
    for other, first in zip(shop.machines, shop.first):
        if operation in first:
            raise InputError(f"operation {shop.names[operation]} is among the first on {other}")
    if problem.operations[operation].size > capacities_of(problem.machine_rules).get(machine, math.inf):
        raise InputError(f"operation {shop.names[operation]} is too large for {machine}")
    if any(shop.people.roles_in(operation, 0)):
        raise InputError(f"operation {shop.names[operation]} has no crew that shares enough hours with {machine}")
    raise InputError(f"operation {shop.names[operation]} is unbroken, and fits no shift of {machine}")


def as_plan(plan: object) -> JobShopPlan:
    """Return what a user gave as a `JobShopPlan`. A mapping from machines to their operations will do."""
    if isinstance(plan, Mapping):
        return JobShopPlan(plan)
    if not isinstance(plan, JobShopPlan):
        raise InputError(f"a job shop needs a JobShopPlan, not {quoted(plan)}")
    return plan


def _checked_joins(
    shop: ScaledJobShop, names: Iterable[str], sequences: Mapping[str, Sequence[int]], modes: Sequence[int]
) -> set[int]:
    """Return the plan's joined operations, or refuse them if they make a run that its oven cannot hold."""
    with place("the plan's joined"):
        joined = {shop.number(name) for name in sorted(names)}
    for operation in sorted(joined):
        machine = shop.modes[operation][modes[operation]].machine
        name = shop.machines[machine]
        if machine not in shop.ovens.capacity:
            raise InputError(f"the plan joins {shop.names[operation]} to a run, but {name} is no oven")
        if sequences[name][0] == operation:
            raise InputError(f"the plan joins {shop.names[operation]} to a run, but it is the first on {name}")
    for operation in sorted(shop.ovens.must_join - joined):
        raise InputError(f"the plan must join {shop.names[operation]} to the run that is in its oven now")
    for oven in shop.ovens.capacity:
        name = shop.machines[oven]
        for run in Sequencing(modes, sequences.get(name, ()), joined=frozenset(joined)).runs():
            obstacle = shop.obstacle_to_run(run, modes)
            if obstacle:
                raise InputError(f"{listed(shop.named(run))} cannot share a run of {name}: {obstacle}")
    return joined


class MachineLists(NamedTuple):
    """Each operation's first mode on its machine, the sequences that are `in_order`, and the `joined` operations."""

    modes: list[int]
    in_order: list[list[int]]
    joined: set[int]


def on_machines(problem: JobShop, shop: ScaledJobShop, plan: JobShopPlan) -> MachineLists:
    """Return the machines' lists of a user's plan in numbers, or refuse them."""
    modes: dict[int, int] = {}
    sequences: dict[str, list[int]] = {}
    resources = set(shop.people.names)
    for machine, names in plan.sequences.items():
        if machine in resources:
            continue
        with place(f"the plan's sequence for {machine}"):
            if resources and names and machine not in shop.machines:
                known = [*shop.machines, *resources]
                raise InputError(f"there is no such machine or resource{suggestion(machine, known)}")
            sequences[machine] = [shop.number(name) for name in names]
            for operation in sequences[machine]:
                if operation in modes:
                    raise InputError(f"operation {shop.names[operation]} is in the plan twice")
                modes[operation] = _mode_on(problem, shop, operation, machine)
    if len(modes) < shop.size:
        omitted = [name for operation, name in enumerate(shop.names) if operation not in modes]
        raise InputError(f"the plan omits {listed(omitted)}")
    for machine, first in zip(shop.machines, shop.first):
        if first and sequences[machine][: len(first)] != first:
            raise InputError(
                f"the plan's sequence for {machine} must begin with {listed(shop.named(first))}, "
                "as that is under way or fixed"
            )
    first_modes = [modes[operation] for operation in range(shop.size)]
    unlimited = {shop.machines[machine] for machine in shop.unlimited}
    in_order = [sequence for machine, sequence in sequences.items() if machine not in unlimited]
    return MachineLists(first_modes, in_order, _checked_joins(shop, plan.joined, sequences, first_modes))


def _seated(shop: ScaledJobShop, plan: Sequencing, stated: seats.NamedSeats) -> Sequencing:
    """Return the plan with its seats, or refuse them if they do not fit its shares and the work under way."""
    graph = Graph.of(shop, attrs.evolve(plan, seats=seats.numbered(shop, stated)))
    taken = seats.named(shop, graph.seating.taken)
    for name, entries in stated.items():
        for entry in sorted(set(entries).difference(taken.get(name, ()))):
            raise InputError(f"the plan's seats give {name} {entry!r}, which fits none of its shares")
    for resource, first in shop.people.first.items():
        for operation, own in first.items():
            for other in plan.order[: plan.order.index(operation)]:
                if not graph.seating.held.get((other, resource), set()).isdisjoint(own):
                    person = shop.people.names[resource]
                    raise InputError(f"the plan's sequence for {person} must begin with {shop.names[operation]}")
    return attrs.evolve(plan, seats=graph.seating.taken)


def from_plan(problem: JobShop, shop: ScaledJobShop, plan: JobShopPlan) -> Sequencing:
    """Return a user's plan in numbers, or refuse it if the shop cannot run it as it stands."""
    first_modes, in_order, joined = on_machines(problem, shop, plan)
    if not shop.people.names and not plan.crews and not plan.seats:
        return shop.sequencing(first_modes, in_order, joined)
    lists = crew_lists.numbered(shop, plan.sequences)
    for name, served in zip(shop.people.names, lists):
        for operation in joined.intersection(served):
            raise InputError(f"the plan's sequence for {name} has {shop.names[operation]}, but an oven needs nobody")
    staffed = crew_lists.with_crews(shop, shop.sequencing(first_modes, in_order + lists, joined), lists, plan.crews)
    if shop.people.shared or plan.seats:
        return _seated(shop, staffed, plan.seats)
    return staffed


def to_fields(plan: JobShopPlan) -> dict[str, object]:
    """Return the fields of the plan's JSON document."""
    fields: dict[str, object] = {"sequences": plan.sequences}
    if plan.crews:
        fields |= {"format": FORMAT_3, "crews": plan.crews}
    if plan.joined:
        fields |= {"format": FORMAT_3, "joined": sorted(plan.joined)}
    if plan.pinned:
        fields |= {"format": FORMAT_4, "pinned": sorted(plan.pinned)}
    if plan.seats:
        fields |= {"format": FORMAT_4, "seats": plan.seats}
    return fields


def from_document(document: object) -> JobShopPlan:
    """Return the plan in a JSON document."""
    fields = record(document, [*HEAD, "sequences"], _FIRST_FORMAT)
    for key, version in _FIRST_FORMAT.items():
        if key in fields and fields["format"] < version:
            raise InputError(f'format {fields["format"]} has no {key}; such a plan needs "format": {version}')
    return JobShopPlan(fields["sequences"], **{key: fields[key] for key in _FIRST_FORMAT if key in fields})


def pins_of(plan: JobShopPlan, machines: Iterable[str]) -> dict[str, tuple[str, ...]]:
    """Return by pinned operation the rows in its machine's list."""
    lists = [plan.sequences.get(machine, ()) for machine in machines]
    return {name: names for names in lists for name in names if name in plan.pinned}
