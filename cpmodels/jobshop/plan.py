"""A job shop's plan, and its check against the shop."""

import graphlib
from collections.abc import Iterable, Mapping
from itertools import pairwise

import attrs

from cpmodels.shops.scaled import ScaledShop, Sequencing
from instances import values
from instances.errors import InputError, listed, place, quoted
from instances.formats.json_text import HEAD, record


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


def from_plan(shop: ScaledShop, plan: object) -> Sequencing:
    plan = JobShopPlan(plan) if isinstance(plan, Mapping) else plan
    if not isinstance(plan, JobShopPlan):
        raise InputError(f"a job shop needs a JobShopPlan, not {quoted(plan)}")
    modes: dict[int, int] = {}
    graph: graphlib.TopologicalSorter[int] = graphlib.TopologicalSorter()
    for machine, names in plan.sequences.items():
        with place(f"the plan's sequence for {machine}"):
            sequence = [shop.number(name) for name in names]
            for operation in sequence:
                if operation in modes:
                    raise InputError(f"operation {shop.names[operation]} is in the plan twice")
                modes[operation] = shop.mode_on(operation, machine)
                graph.add(operation)
        for before, after in pairwise(sequence):
            graph.add(after, before)
    if len(modes) < shop.size:
        raise InputError(f"the plan omits {listed(name for o, name in enumerate(shop.names) if o not in modes)}")
    for job in shop.jobs:
        for before, after in pairwise(job):
            graph.add(after, before)
    try:
        return Sequencing([modes[operation] for operation in range(shop.size)], graph.static_order())
    except graphlib.CycleError as error:
        circle = " → ".join(shop.named(error.args[1]))
        raise InputError(f"the plan deadlocks: each of {circle} must end before the next starts") from None


def to_fields(plan: JobShopPlan) -> dict[str, object]:
    return {"sequences": plan.sequences}


def from_document(document: object) -> JobShopPlan:
    return JobShopPlan(record(document, [*HEAD, "sequences"])["sequences"])
