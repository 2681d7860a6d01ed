"""A shop's parts and ovens, as the arrays that `lot_kernel` works on.

Of a lot in many parts, the search times only some: its *milestones*, of which the first and the last are two. Without
closed time that changes nothing. With it, the search may misjudge a plan a little, but the judge does not.
"""

from typing import NamedTuple

import numpy as np

from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.jobshop.search.annealing.anneal_tables import all_modes
from cpmodels.runtime.arrays import Flags, Integers

MOST_MILESTONES = 6
WHOLE_LOT = -1  # in place of a milestone

# Whether an operation is to share the run of the one before it in its oven, where it can.
IF_THERE = 0  # only if it is there when that run could begin
JOIN = 1
APART = 2

# The columns of `Plan.runs`. Each is for the run up to and with that operation.
MATE = 0  # the member before it, or `NO_OPERATION`
LOAD = 1
ON_TIME = 2  # the run's length
IF_LATE = 3  # its length if the member is late for which that is worst
LONGEST = 4  # the same in the true shop, where the search has a stand-in
IS_UNBROKEN = 5
RUN_COLUMNS = 6


class Lots(NamedTuple):
    """How lots are split, and how they are put together.

    Attributes:
        first_milestone: those of operation o are numbered from `first_milestone[o]` up to `first_milestone[o + 1]`.
        parts_since, arrival: by milestone, the parts since the one before it, and the earliest time of its own part.
        parts, longest: by mode: in how many parts it takes the lot, and its duration with its deviation.
        capacity: by machine, or 0 if it is no oven.
        size, recipe, unbroken, must_join: by operation.
        for_ovens: the operations that may use an oven.
        meets_oven: by operation, whether it or one of its predecessors is among those.
        ends_in_oven: by job, whether one of its final operations is.
    """

    first_milestone: Integers
    parts_since: Integers
    arrival: Integers
    parts: Integers
    longest: Integers
    capacity: Integers
    size: Integers
    recipe: Integers
    unbroken: Flags
    must_join: Flags
    for_ovens: Integers
    meets_oven: Flags
    ends_in_oven: Flags


def _milestones(count: int) -> list[int]:
    """Return the parts that are timed, counted from 0. A lot that is whole has none."""
    if count == 1:
        return []
    timed = min(count, MOST_MILESTONES)
    return [index * (count - 1) // (timed - 1) for index in range(timed)]


def lots_of(shop: ScaledJobShop) -> Lots:
    """Return the shop's parts and ovens."""
    operations = range(shop.size)
    modes = all_modes(shop)
    milestones = [_milestones(shop.parts.count_of(operation)) for operation in operations]
    parts_since = [part - before for own in milestones for before, part in zip([-1, *own], own)]
    ovens = shop.ovens
    largest = max(ovens.capacity.values(), default=0)
    for_ovens = {operation for oven in ovens.capacity for operation, _ in shop.candidates[oven]}
    return Lots(
        first_milestone=np.cumsum([0, *map(len, milestones)], dtype=np.int64),
        parts_since=np.array(parts_since, np.int64),
        arrival=np.array([shop.release_of(step, part) for step in operations for part in milestones[step]], np.int64),
        parts=np.array([shop.parts_in(operation, mode) for operation, mode in modes], np.int64),
        longest=np.array([mode.duration + mode.deviation for choices in shop.modes for mode in choices], np.int64),
        capacity=np.array([ovens.capacity.get(machine, 0) for machine in range(len(shop.machines))], np.int64),
        size=np.array([min(size, largest) for size in ovens.size], np.int64),
        recipe=np.array(ovens.recipe, np.int64),
        unbroken=np.array(shop.unbroken, np.bool_),
        must_join=np.array([operation in ovens.must_join for operation in operations], np.bool_),
        for_ovens=np.array(sorted(for_ovens), np.int64),
        meets_oven=np.array([not for_ovens.isdisjoint([step, *shop.before[step]]) for step in operations], np.bool_),
        ends_in_oven=np.array([not for_ovens.isdisjoint(finals) for finals in shop.finals], np.bool_),
    )
