"""A cyclic shop's plan, and its check against the shop."""

from collections.abc import Mapping
from itertools import combinations, pairwise

import attrs

from cpmodels.cyclic.circuits.graph import BadCircuitError
from cpmodels.cyclic.cycles import Cycles
from cpmodels.cyclic.network import Arc, Network, Pattern
from cpmodels.shops.scaled import NO_MACHINE, ScaledShop
from instances import values
from instances.errors import InputError, listed, place, quoted
from instances.formats.json_text import FORMAT, FORMAT_2, HEAD, record

_LARGEST_SHIFT = 10**9
_MOST_PAIRS = 5_000  # up to here a file lists the pairs, so that release 0.1 opens it too


def _machines(value: Mapping[str, str | None]) -> dict[str, str | None]:
    if not isinstance(value, Mapping):
        raise InputError(f"machines must map each operation to its machine, not be {quoted(value)}")
    return {
        values.name(name, "an operation"): None if machine is None else values.name(machine, f"the machine of {name}")
        for name, machine in value.items()
    }


def _shifts(value: Mapping[tuple[str, str], int]) -> Mapping[tuple[str, str], int]:
    if isinstance(value, Cycles):
        return value
    if not isinstance(value, Mapping):
        raise InputError(f"shifts must map pairs of operations to whole numbers, not be {quoted(value)}")
    shifts = dict(value)
    for pair, shift in shifts.items():
        if not isinstance(pair, tuple) or len(pair) != 2:
            raise InputError(f"a shift belongs to a pair of operations, not to {quoted(pair)}")
        shifts[pair] = values.whole(shift, f"the shift of {pair}", -_LARGEST_SHIFT, _LARGEST_SHIFT)
    return shifts


@attrs.frozen
class CyclicPlan:
    """Where and in which order a cyclic shop's operations run.

    Attributes:
        machines: each operation's machine. One that has no choice may be left out.
        shifts: for the operations that share a machine. With `shifts[a, b] == K`, occurrence k + K of b waits for the
            end of occurrence k of a, and `shifts[b, a]` is 1 - K. A plan written by hand may give one of the two.
    """

    machines: dict[str, str | None] = attrs.field(converter=_machines, hash=False)
    shifts: Mapping[tuple[str, str], int] = attrs.field(converter=_shifts, hash=False)


def to_plan(shop: ScaledShop, pattern: Pattern) -> CyclicPlan:
    machines = {name: shop.machine_name(mode.machine) for name, mode in zip(shop.names, shop.chosen(pattern.modes))}
    cycles = (((shop.names[o], pattern.offsets[o]) for o in sequence) for sequence in pattern.sequences(shop))
    return CyclicPlan(machines, Cycles(cycles))


def _modes(shop: ScaledShop, plan: CyclicPlan) -> list[int]:
    modes = {shop.number(name): shop.mode_on(shop.number(name), machine) for name, machine in plan.machines.items()}
    if missing := [name for o, name in enumerate(shop.names) if o not in modes and len(shop.modes[o]) > 1]:
        raise InputError(f"it omits the machine of {listed(missing)}")
    return [modes.get(operation, 0) for operation in range(shop.size)]


def _arcs(shop: ScaledShop, plan: CyclicPlan, modes: list[int]) -> list[Arc]:
    given, machines = plan.shifts, [mode.machine for mode in shop.chosen(modes)]
    shifts: dict[tuple[int, int], int] = {}
    for first, second in given.neighbours() if isinstance(given, Cycles) else given:
        a, b, shift = shop.number(first), shop.number(second), given[first, second]
        if a == b or machines[a] != machines[b] or machines[a] == NO_MACHINE:
            raise InputError(f"it has a shift for {first} and {second}, which are not two operations on one machine")
        if shifts.setdefault((a, b), shift) != shift:
            raise InputError(f"the shifts of {first} and {second} must add up to 1")
        shifts[b, a] = 1 - shift
    for pairs in shop.candidates:
        names = [shop.names[operation] for operation, mode in pairs if modes[operation] == mode]
        for pair in pairwise(names) if isinstance(given, Cycles) else combinations(names, 2):
            if pair not in given and pair[::-1] not in given:
                raise InputError(f"it omits the shift of {pair[0]} and {pair[1]}, which share a machine")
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


def _compact(shifts: Mapping[tuple[str, str], int]) -> Cycles | None:
    if len(shifts) <= _MOST_PAIRS:
        return None
    return shifts if isinstance(shifts, Cycles) else Cycles.equal_to(shifts)


def to_fields(plan: CyclicPlan) -> dict[str, object]:
    if compact := _compact(plan.shifts):
        return {"format": FORMAT_2, "machines": plan.machines, "cycles": compact.cycles}
    return {"machines": plan.machines, "shifts": [(*pair, shift) for pair, shift in plan.shifts.items()]}


def _stored_shifts(entries: object) -> dict[tuple[str, str], int]:
    shifts = {}
    for entry in values.items(entries, "shifts"):
        if not isinstance(entry, list) or len(entry) != 3:
            raise InputError(f"a shift is [operation, operation, number], not {quoted(entry)}")
        pair = (values.name(entry[0], "an operation"), values.name(entry[1], "an operation"))
        if pair in shifts:
            raise InputError(f"the shift of {pair[0]} and {pair[1]} is given twice")
        shifts[pair] = entry[2]
    return shifts


def _stored_cycles(entries: object) -> Cycles:
    cycles, seen = [], set()
    for number, steps in enumerate(values.items(entries, "cycles"), 1):
        cycles.append(cycle := list[tuple[str, int]]())
        with place(f"cycle {number}"):
            for step in values.items(steps, "it"):
                if not isinstance(step, list) or len(step) != 2:
                    raise InputError(f"an entry is [operation, offset], not {quoted(step)}")
                if (name := values.name(step[0], "an operation")) in seen:
                    raise InputError(f"{name} is listed twice")
                seen.add(name)
                cycle.append((name, values.whole(step[1], f"the offset of {name}", -_LARGEST_SHIFT, _LARGEST_SHIFT)))
    return Cycles(cycles)


def from_document(document: object) -> CyclicPlan:
    if isinstance(document, dict) and "cycles" in document and document.get("format") != FORMAT:
        fields = record(document, [*HEAD, "machines", "cycles"])
        return CyclicPlan(fields["machines"], _stored_cycles(fields["cycles"]))
    fields = record(document, [*HEAD, "machines", "shifts"])
    plan = CyclicPlan(fields["machines"], _stored_shifts(fields["shifts"]))
    return attrs.evolve(plan, shifts=_compact(plan.shifts) or plan.shifts)
