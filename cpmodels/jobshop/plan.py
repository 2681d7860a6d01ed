"""A job shop's plan, and its check against the shop."""

from collections.abc import Iterable, Mapping

import attrs

from cpmodels.jobshop.scaled import ScaledJobShop
from cpmodels.shops.scaled import ScaledShop, Sequencing
from instances import values
from instances.errors import InputError, listed, place, quoted
from instances.formats.json_text import HEAD, record
from instances.shop import JobShop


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


@attrs.frozen
class JobShopPlan:
    """A job shop's plan. `sequences` has, for each machine, the names of its operations in the order it runs them."""

    sequences: dict[str, tuple[str, ...]] = attrs.field(converter=_sequences, hash=False)


def to_plan(shop: ScaledShop, sequencing: Sequencing) -> JobShopPlan:
    """Return the plan as users see it, with names in place of numbers."""
    sequences = zip(shop.machines, sequencing.sequences(shop))
    return JobShopPlan({machine: shop.named(operations) for machine, operations in sequences})


def _mode_on(problem: JobShop, shop: ScaledJobShop, operation: int, machine: str) -> int:
    """Return the operation's mode on the machine. An error says whether it never had one, or a rule forbids it."""
    for index, mode in enumerate(shop.modes[operation]):
        if shop.machines[mode.machine] == machine:
            return index
    if all(mode.machine != machine for mode in problem.operations[operation].modes):
        return shop.mode_on(operation, machine)  # which refuses it, and lists the machines that would do
    for other, first in zip(shop.machines, shop.first):
        if operation in first:
            raise InputError(f"operation {shop.names[operation]} is among the first on {other}")
    raise InputError(f"operation {shop.names[operation]} is unbroken, and fits no shift of {machine}")


def as_plan(plan: object) -> JobShopPlan:
    """Return what a user gave as a `JobShopPlan`. A mapping from machines to their operations will do."""
    if isinstance(plan, Mapping):
        return JobShopPlan(plan)
    if not isinstance(plan, JobShopPlan):
        raise InputError(f"a job shop needs a JobShopPlan, not {quoted(plan)}")
    return plan


def from_plan(problem: JobShop, shop: ScaledJobShop, given: object) -> Sequencing:
    """Return a user's plan in numbers, or refuse it if the shop cannot run it."""
    plan = as_plan(given)
    modes: dict[int, int] = {}
    sequences: dict[str, list[int]] = {}
    for machine, names in plan.sequences.items():
        with place(f"the plan's sequence for {machine}"):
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
            raise InputError(f"the plan's sequence for {machine} must begin with {listed(shop.named(first))}")
    return shop.sequencing([modes[operation] for operation in range(shop.size)], list(sequences.values()))


def to_fields(plan: JobShopPlan) -> dict[str, object]:
    """Return the fields of the plan's JSON document."""
    return {"sequences": plan.sequences}


def from_document(document: object) -> JobShopPlan:
    """Return the plan in a JSON document."""
    return JobShopPlan(record(document, [*HEAD, "sequences"])["sequences"])
