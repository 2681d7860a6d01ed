"""A cyclic shop's plan, and its check against the shop."""

from collections.abc import Mapping
from itertools import combinations

import attrs

from cpmodels.cyclic.graph import BadCircuitError
from cpmodels.cyclic.network import Arc, Network, Pattern
from cpmodels.shops.scaled import NO_MACHINE, ScaledShop
from instances import values
from instances.errors import InputError, listed, place, quoted

_LARGEST_SHIFT = 10**12


def _machines(value: Mapping[str, str | None]) -> dict[str, str | None]:
    if not isinstance(value, Mapping):
        raise InputError(f"machines must map each operation to its machine, not be {quoted(value)}")
    return {
        values.name(name, "an operation"): None if machine is None else values.name(machine, f"the machine of {name}")
        for name, machine in value.items()
    }


def _shifts(value: Mapping[tuple[str, str], int]) -> dict[tuple[str, str], int]:
    if not isinstance(value, Mapping):
        raise InputError(f"shifts must map pairs of operations to whole numbers, not be {quoted(value)}")
    shifts = dict(value)
    for pair, shift in shifts.items():
        if not isinstance(pair, tuple) or len(pair) != 2:
            raise InputError(f"a shift belongs to a pair of operations, not to {quoted(pair)}")
        if type(shift) is not int:
            shifts[pair] = values.whole(shift, f"the shift of {pair}", -_LARGEST_SHIFT, _LARGEST_SHIFT)
    return shifts


@attrs.frozen
class CyclicPlan:
    """Each operation's machine, and the occurrence shifts of the operations that share one.

    With `shifts[a, b] == K`, occurrence k + K of b waits for the end of occurrence k of a, and `shifts[b, a]` is
    1 - K. A plan written by hand may give one of the two, and may omit the machine of an operation that has no choice.
    """

    machines: dict[str, str | None] = attrs.field(converter=_machines, hash=False)
    shifts: dict[tuple[str, str], int] = attrs.field(converter=_shifts, hash=False)


def to_plan(shop: ScaledShop, pattern: Pattern) -> CyclicPlan:
    machines = {name: shop.machine_name(mode.machine) for name, mode in zip(shop.names, shop.chosen(pattern.modes))}
    return CyclicPlan(machines, {(shop.names[a], shop.names[b]): shift for a, b, shift in pattern.all_shifts(shop)})


def _modes(shop: ScaledShop, plan: CyclicPlan) -> list[int]:
    modes = {shop.number(name): shop.mode_on(shop.number(name), machine) for name, machine in plan.machines.items()}
    if missing := [name for o, name in enumerate(shop.names) if o not in modes and len(shop.modes[o]) > 1]:
        raise InputError(f"it omits the machine of {listed(missing)}")
    return [modes.get(operation, 0) for operation in range(shop.size)]


def _arcs(shop: ScaledShop, plan: CyclicPlan, modes: list[int]) -> list[Arc]:
    machines = [mode.machine for mode in shop.chosen(modes)]
    shifts: dict[tuple[int, int], int] = {}
    for (first, second), shift in plan.shifts.items():
        a, b = shop.number(first), shop.number(second)
        if a == b or machines[a] != machines[b] or machines[a] == NO_MACHINE:
            raise InputError(f"it has a shift for {first} and {second}, which are not two operations on one machine")
        if shifts.setdefault((a, b), shift) != shift:
            raise InputError(f"the shifts of {first} and {second} must add up to 1")
        shifts[b, a] = 1 - shift
    for pairs in shop.candidates:
        for a, b in combinations([operation for operation, mode in pairs if modes[operation] == mode], 2):
            if (a, b) not in shifts:
                raise InputError(f"it omits the shift of {shop.names[a]} and {shop.names[b]}, which share a machine")
    return [(a, b, shift) for (a, b), shift in shifts.items()]


def from_plan(network: Network, plan: object) -> Pattern:
    if not isinstance(plan, CyclicPlan):
        raise InputError(f"a cyclic shop needs a CyclicPlan, not {quoted(plan)}")
    with place("the plan"):
        modes = _modes(network.shop, plan)
        try:
            return network.pattern(modes, _arcs(network.shop, plan, modes))
        except BadCircuitError as error:
            raise InputError(f"it deadlocks: {network.fault(error)}") from None
