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
    if not isinstance(value, Mapping):
        raise InputError(f"sequences must map each machine to its operations, not be {quoted(value)}")
    sequences = {
        values.name(machine, "a machine"): tuple(
            values.name(name, f"an operation on {machine}")
            for name in values.items(names, f"the sequence of {machine}")
        )
        for machine, names in value.items()
    }
    if len(sequences) < len(value):
        raise InputError("a machine has two sequences")
    return sequences


@attrs.frozen
class JobShopPlan:
    """A job shop's plan. `sequences` has, for each machine, the names of its operations in the order it runs them."""

    sequences: dict[str, tuple[str, ...]] = attrs.field(converter=_sequences, hash=False)


def to_plan(shop: ScaledShop, sequencing: Sequencing) -> JobShopPlan:
    return JobShopPlan(dict(zip(shop.machines, map(shop.named, sequencing.sequences(shop)))))


def _mode_on(problem: JobShop, shop: ScaledJobShop, operation: int, machine: str) -> int:
    """Return the operation's mode on the machine. An error says whether it never had one, or a rule forbids it."""
    for index, mode in enumerate(shop.modes[operation]):
        if shop.machines[mode.machine] == machine:
            return index
    if all(mode.machine != machine for mode in problem.operations[operation].modes):
        return shop.mode_on(operation, machine)
    for other, first in zip(shop.machines, shop.first):
        if operation in first:
            raise InputError(f"operation {shop.names[operation]} is among the first on {other}")
    raise InputError(f"operation {shop.names[operation]} is unbroken, and fits no shift of {machine}")


def as_plan(plan: object) -> JobShopPlan:
    plan = JobShopPlan(plan) if isinstance(plan, Mapping) else plan
    if not isinstance(plan, JobShopPlan):
        raise InputError(f"a job shop needs a JobShopPlan, not {quoted(plan)}")
    return plan


def from_plan(problem: JobShop, shop: ScaledJobShop, given: object) -> Sequencing:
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
        raise InputError(f"the plan omits {listed(name for o, name in enumerate(shop.names) if o not in modes)}")
    for machine, first in zip(shop.machines, shop.first):
        if first and sequences[machine][: len(first)] != first:
            raise InputError(f"the plan's sequence for {machine} must begin with {listed(shop.named(first))}")
    return shop.sequencing([modes[operation] for operation in range(shop.size)], list(sequences.values()))


def to_fields(plan: JobShopPlan) -> dict[str, object]:
    return {"sequences": plan.sequences}


def from_document(document: object) -> JobShopPlan:
    return JobShopPlan(record(document, [*HEAD, "sequences"])["sequences"])
