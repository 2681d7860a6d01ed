"""A cyclic shop's plan, and its check against the shop."""

from collections.abc import Iterable, Mapping
from itertools import combinations, pairwise

import attrs

from cpmodels.circuits.graph import BadCircuitError
from cpmodels.cyclic.cycles import Cycles, Pair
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
    machines: dict[str, str | None] = {}
    for name, machine in value.items():
        operation = values.name(name, "an operation")
        machines[operation] = None if machine is None else values.name(machine, f"the machine of {name}")
    return machines


def _shifts(value: Mapping[Pair, int]) -> Mapping[Pair, int]:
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
    """Return a plan by name, as the user sees it."""
    machines = {name: shop.machine_name(mode.machine) for name, mode in zip(shop.names, shop.chosen(pattern.modes))}
    cycles = []
    for sequence in pattern.sequences(shop):
        cycles.append([(shop.names[operation], pattern.offsets[operation]) for operation in sequence])
    return CyclicPlan(machines, Cycles(cycles))


def _modes(shop: ScaledShop, plan: CyclicPlan) -> list[int]:
    modes = {}
    for name, machine in plan.machines.items():
        operation = shop.number(name)
        modes[operation] = shop.mode_on(operation, machine)
    with_a_choice = [operation for operation in range(shop.size) if len(shop.modes[operation]) > 1]
    missing = [shop.names[operation] for operation in with_a_choice if operation not in modes]
    if missing:
        raise InputError(f"it omits the machine of {listed(missing)}")
    return [modes.get(operation, 0) for operation in range(shop.size)]


def _machine_arcs(shop: ScaledShop, given: Mapping[Pair, int], modes: list[int]) -> list[Arc]:
    """Return both arcs of each pair that is given. Of cycles, the neighbours are enough."""
    machines = [mode.machine for mode in shop.chosen(modes)]
    pairs = given.neighbours() if isinstance(given, Cycles) else given
    shifts: dict[tuple[int, int], int] = {}
    for first, second in pairs:
        tail = shop.number(first)
        head = shop.number(second)
        if tail == head or machines[tail] != machines[head] or machines[tail] == NO_MACHINE:
            raise InputError(f"it has a shift for {first} and {second}, which are not two operations on one machine")
        shift = given[first, second]
        if shifts.get((tail, head), shift) != shift:
            raise InputError(f"the shifts of {first} and {second} must add up to 1")
        shifts[tail, head] = shift
        shifts[head, tail] = 1 - shift
    return [Arc(tail, head, shift) for (tail, head), shift in shifts.items()]


def _check_complete(shop: ScaledShop, given: Mapping[Pair, int], modes: list[int]) -> None:
    """Refuse shifts that leave two operations on one machine without an order."""
    for candidates in shop.candidates:
        names = [shop.names[operation] for operation, mode in candidates if modes[operation] == mode]
        pairs: Iterable[Pair] = combinations(names, 2)
        if isinstance(given, Cycles):  # if each is in the cycle of the next, all are in one
            pairs = pairwise(names)
        for first, second in pairs:
            if (first, second) not in given and (second, first) not in given:
                raise InputError(f"it omits the shift of {first} and {second}, which share a machine")


def from_plan(network: Network, plan: object) -> Pattern:
    """Return the user's plan by number, or refuse it if it does not suit the shop or cannot run."""
    if not isinstance(plan, CyclicPlan):
        raise InputError(f"a cyclic shop needs a CyclicPlan, not {quoted(plan)}")
    with place("the plan"):
        modes = _modes(network.shop, plan)
        arcs = _machine_arcs(network.shop, plan.shifts, modes)
        _check_complete(network.shop, plan.shifts, modes)
        try:
            return network.pattern(modes, arcs)
        except BadCircuitError as error:
            raise InputError(f"it deadlocks: {network.fault(error)}") from None


def _compact(shifts: Mapping[Pair, int]) -> Cycles | None:
    """Return the shifts as cycles, if they are too many to list and can be written so."""
    if len(shifts) <= _MOST_PAIRS:
        return None
    if isinstance(shifts, Cycles):
        return shifts
    return Cycles.equal_to(shifts)


def to_fields(plan: CyclicPlan) -> dict[str, object]:
    """Return what a file holds of the plan."""
    compact = _compact(plan.shifts)
    if compact:
        return {"format": FORMAT_2, "machines": plan.machines, "cycles": compact.cycles}
    return {"machines": plan.machines, "shifts": [(*pair, shift) for pair, shift in plan.shifts.items()]}


def _stored_shifts(entries: object) -> dict[Pair, int]:
    shifts = {}
    for entry in values.items(entries, "shifts"):
        if not isinstance(entry, list) or len(entry) != 3:
            raise InputError(f"a shift is [operation, operation, number], not {quoted(entry)}")
        first = values.name(entry[0], "an operation")
        second = values.name(entry[1], "an operation")
        if (first, second) in shifts:
            raise InputError(f"the shift of {first} and {second} is given twice")
        shifts[first, second] = entry[2]
    return shifts


def _stored_cycle(entries: object, seen: set[str]) -> list[tuple[str, int]]:
    """Return one machine's cycle, and add its operations to those `seen`."""
    cycle = []
    for entry in values.items(entries, "it"):
        if not isinstance(entry, list) or len(entry) != 2:
            raise InputError(f"an entry is [operation, offset], not {quoted(entry)}")
        name = values.name(entry[0], "an operation")
        if name in seen:
            raise InputError(f"{name} is listed twice")
        seen.add(name)
        offset = values.whole(entry[1], f"the offset of {name}", -_LARGEST_SHIFT, _LARGEST_SHIFT)
        cycle.append((name, offset))
    return cycle


def _stored_cycles(stored: object) -> Cycles:
    cycles = []
    seen: set[str] = set()
    for number, entries in enumerate(values.items(stored, "cycles"), 1):
        with place(f"cycle {number}"):
            cycles.append(_stored_cycle(entries, seen))
    return Cycles(cycles)


def from_document(document: object) -> CyclicPlan:
    """Return the plan that a file holds, as cycles or as pairs."""
    if isinstance(document, dict) and "cycles" in document and document.get("format") != FORMAT:
        fields = record(document, [*HEAD, "machines", "cycles"])
        return CyclicPlan(fields["machines"], _stored_cycles(fields["cycles"]))
    fields = record(document, [*HEAD, "machines", "shifts"])
    plan = CyclicPlan(fields["machines"], _stored_shifts(fields["shifts"]))
    return attrs.evolve(plan, shifts=_compact(plan.shifts) or plan.shifts)
