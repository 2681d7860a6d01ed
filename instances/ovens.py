"""What an oven can take, and what it cannot be combined with."""

from collections.abc import Mapping, Sequence

from instances.errors import InputError
from instances.jobs import Mode, Operation
from instances.machines import Machine
from instances.values import Time, spell


def capacities_of(machines: Sequence[Machine]) -> dict[str | None, Time]:
    """Return each oven's capacity, by its name."""
    return {machine.name: machine.capacity for machine in machines if machine.capacity}


def _refuse_people_and_setups(operation: Operation, mode: Mode) -> None:
    given = {"a setup": mode.setup, 'a resource ("with")': mode.with_, "needs for people or tools": operation.needs}
    for what, is_given in given.items():
        if is_given:
            raise InputError(f"operation {operation.name} has {what}, but {mode.machine} is an oven, which takes none")


def modes_with_room(
    operation: Operation, modes: Sequence[Mode], capacities: Mapping[str | None, Time]
) -> tuple[Mode, ...]:
    """Return the modes, less those in an oven that is too small. An operation that fits nowhere is refused."""
    for mode in operation.modes:
        if mode.machine in capacities:
            _refuse_people_and_setups(operation, mode)
    roomy = tuple(mode for mode in modes if operation.size <= capacities.get(mode.machine, operation.size))
    if not roomy:
        largest = max((mode.machine for mode in modes), key=capacities.__getitem__)
        raise InputError(
            f"operation {operation.name} has a size of {spell(operation.size)}, but the capacity of {largest} is "
            f"{spell(capacities[largest])}; split its order into lots that fit"
        )
    return roomy


def check_load(oven: Machine, inside: Sequence[Operation]) -> None:
    """Refuse operations that are said to be in an oven now, if they could not be one run."""
    load = sum(operation.size for operation in inside)
    if load > (oven.capacity or 0):
        raise InputError(f"oven {oven.name} is loaded with {spell(load)}, which is above its capacity")
    if any(operation.unbroken for operation in inside):
        raise InputError(f"what is in oven {oven.name} has begun, and so cannot wait for room as unbroken work does")
