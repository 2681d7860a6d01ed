"""Permutation flow shops and open shops, which are no job shops, as models."""

from itertools import pairwise

import attrs

from instances.errors import InputError
from instances.models.model import Model
from instances.shop import JobShop


def permutation_flow_shop(shop: JobShop) -> Model:
    """Return the flow shop in which all machines take the jobs in one order."""
    model = Model.of(shop)
    if any(len(sequence.entries) != len(shop.jobs) for sequence in model.sequences.values()):
        raise InputError("in a permutation flow shop each job visits each machine, and here some job skips one")
    for first, second in pairwise(model.sequences.values()):
        model.same_order(first, second)
    return model


def open_shop(shop: JobShop) -> Model:
    """Return the shop in which each job's operations run in any order, one at a time."""
    model = Model.of(attrs.evolve(shop, jobs=[attrs.evolve(job, chain=False) for job in shop.jobs]))
    for job in shop.jobs:
        model.no_overlap(job.name, [model.tasks[operation.name] for operation in job.operations])
    return model
