"""A shop with more or less capacity: one more machine or person, overtime, or downtime."""

from collections.abc import Collection, Iterable, Mapping

import attrs

from instances.calendars import Stretch, joined, without
from instances.errors import InputError, suggestion
from instances.jobs import Operation
from instances.machines import Machine
from instances.resources import Resource
from instances.shop import JobShop


def owners_in(shop: JobShop) -> dict[str, Machine | Resource]:
    """Return each machine and each resource by its name."""
    owners: dict[str, Machine | Resource] = {name: Machine(name) for name in shop.machines}
    owners |= {machine.name: machine for machine in shop.machine_rules}
    return owners | {resource.name: resource for resource in shop.resources}


def _owner(shop: JobShop, name: str) -> Machine | Resource:
    owners = owners_in(shop)
    if name not in owners:
        raise InputError(f"there is no machine, person or tool {name!r}{suggestion(name, owners)}")
    return owners[name]


def with_owner(shop: JobShop, owner: Machine | Resource) -> JobShop:
    if isinstance(owner, Machine):
        return attrs.evolve(shop, machines=({m.name: m for m in shop.machine_rules} | {owner.name: owner}).values())
    return attrs.evolve(shop, resources=({r.name: r for r in shop.resources} | {owner.name: owner}).values())


def with_overtime(shop: JobShop, stretches: Mapping[str, Iterable[Stretch]]) -> JobShop:
    """Return the shop in which each of these machines and people is open for its stretches too."""
    machines = {machine.name: machine for machine in shop.machine_rules}
    resources = {resource.name: resource for resource in shop.resources}
    for name, own in stretches.items():
        owner = _owner(shop, name)
        if isinstance(owner, Machine):
            machines[name] = attrs.evolve(owner, open=joined([*owner.open, *own]))
        else:
            resources[name] = attrs.evolve(owner, open=joined([*owner.open, *own]))
    return attrs.evolve(shop, machines=machines.values(), resources=resources.values())


def with_downtime(shop: JobShop, name: str, stretch: Stretch) -> JobShop:
    """Return the shop in which a machine or a person is out for a stretch, overtime or not."""
    owner = _owner(shop, name)
    closed = joined([*owner.closed, stretch])
    return with_owner(shop, attrs.evolve(owner, closed=closed, open=without(joined(owner.open), [stretch])))


def name_for_copy(shop: JobShop, name: str) -> str:
    taken = owners_in(shop)
    names = (f"{name} (copy)" if number == 1 else f"{name} (copy {number})" for number in range(1, len(taken) + 2))
    return next(free for free in names if free not in taken)


def _with_choice(operation: Operation, name: str, copy: str) -> Operation:
    """Return the operation that may use the copy wherever it may use the original."""
    modes = list(operation.modes)
    modes += [attrs.evolve(mode, machine=copy) for mode in operation.modes if mode.machine == name]
    modes += [attrs.evolve(mode, with_=copy) for mode in operation.modes if mode.with_ == name]
    needs = [
        attrs.evolve(need, one_of=[*need.one_of, copy]) if name in need.one_of else need for need in operation.needs
    ]
    return attrs.evolve(operation, modes=modes, needs=needs)


def with_copy(shop: JobShop, name: str, holidays: Collection[Stretch], under_way: Collection[str]) -> JobShop:
    """Return the shop with one more machine, person or tool like this one. Work that is `under_way` stays where it is.

    The copy has the same shifts and overtime. Of all closed time it has only the `holidays`.
    """
    owner = _owner(shop, name)
    copy = name_for_copy(shop, name)
    if isinstance(owner, Machine) and owner.unlimited:
        raise InputError(f"machine {name} is unlimited already, so one more would change nothing")
    if isinstance(owner, Machine):
        owner = attrs.evolve(owner, loaded=0)
    shop = with_owner(shop, attrs.evolve(owner, name=copy, closed=joined(holidays), first=()))
    jobs = [
        attrs.evolve(
            job,
            operations=[step if step.name in under_way else _with_choice(step, name, copy) for step in job.operations],
        )
        for job in shop.jobs
    ]
    changeovers = [attrs.evolve(row, machine=copy) for row in shop.changeovers if row.machine == name]
    return attrs.evolve(shop, jobs=jobs, changeovers=[*shop.changeovers, *changeovers])


def holidays_of(shop: JobShop, name: str, others: Collection[str] = ()) -> list[Stretch]:
    """Return the closed time that a machine or a person shares with all machines, but for these `others`."""
    common = list(joined(_owner(shop, name).closed))
    for owner in owners_in(shop).values():
        if isinstance(owner, Machine) and not owner.unlimited and owner.name not in others:
            common = without(common, without(common, joined(owner.closed)))
    return common
