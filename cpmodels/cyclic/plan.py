"""A cyclic shop's plan, and its check against the shop."""

from collections.abc import Iterator, Mapping
from itertools import combinations, permutations

import attrs

from cpmodels.cyclic.circuits.graph import BadCircuitError
from cpmodels.cyclic.network import Arc, Network, Pattern
from cpmodels.shops.scaled import NO_MACHINE, ScaledShop
from instances import values
from instances.errors import InputError, listed, place, quoted
from instances.formats.json_text import HEAD, record

_LARGEST_SHIFT = 10**9


def _machines(value: Mapping[str, str | None]) -> dict[str, str | None]:
    if not isinstance(value, Mapping):
        raise InputError(f"machines must map each operation to its machine, not be {quoted(value)}")
    return {
        values.name(name, "an operation"): None if machine is None else values.name(machine, f"the machine of {name}")
        for name, machine in value.items()
    }


class _Shifts(Mapping[tuple[str, str], int]):
    """The shifts of a plan that we made, worked out when asked for: a large shop has millions of pairs."""

    def __init__(self, shop: ScaledShop, pattern: Pattern) -> None:
        self.names, self.sequences, self.pattern = shop.names, pattern.sequences(shop), pattern
        self._places = {
            shop.names[operation]: (machine, rank, operation)
            for machine, sequence in enumerate(self.sequences)
            for rank, operation in enumerate(sequence)
        }

    def __getitem__(self, pair: tuple[str, str]) -> int:
        (machine, rank, a), (other_machine, other_rank, b) = (self._places[name] for name in pair)
        if machine != other_machine or a == b:
            raise KeyError(pair)
        return self.pattern.shift(a, b, rank < other_rank)

    def __iter__(self) -> Iterator[tuple[str, str]]:
        return ((self.names[a], self.names[b]) for sequence in self.sequences for a, b in permutations(sequence, 2))

    def __len__(self) -> int:
        return sum(len(sequence) * (len(sequence) - 1) for sequence in self.sequences)

    def __repr__(self) -> str:
        return repr(dict(self))


def _shifts(value: Mapping[tuple[str, str], int]) -> Mapping[tuple[str, str], int]:
    if isinstance(value, _Shifts):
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
    return CyclicPlan(machines, _Shifts(shop, pattern))


def _modes(shop: ScaledShop, plan: CyclicPlan) -> list[int]:
    modes = {shop.number(name): shop.mode_on(shop.number(name), machine) for name, machine in plan.machines.items()}
    if missing := [name for o, name in enumerate(shop.names) if o not in modes and len(shop.modes[o]) > 1]:
        raise InputError(f"it omits the machine of {listed(missing)}")
    return [modes.get(operation, 0) for operation in range(shop.size)]


def _arcs(shop: ScaledShop, plan: CyclicPlan, modes: list[int]) -> list[Arc]:
    if isinstance(plan.shifts, _Shifts) and plan.shifts.names == shop.names:
        pattern = attrs.evolve(plan.shifts.pattern, modes=modes)
        if pattern.sequences(shop) == plan.shifts.sequences:
            return pattern.neighbour_shifts(shop)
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


def to_fields(plan: CyclicPlan) -> dict[str, object]:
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


def from_document(document: object) -> CyclicPlan:
    fields = record(document, [*HEAD, "machines", "shifts"])
    return CyclicPlan(fields["machines"], _stored_shifts(fields["shifts"]))
