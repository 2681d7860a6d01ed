"""Yesterday's plan on today's shop, and what has changed since."""

import heapq
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import NamedTuple

from cpmodels.jobshop.plan import JobShopPlan
from cpmodels.jobshop.scaled import ScaledJobShop
from cpmodels.shops.scaled import Sequencing


class _Standing(IntEnum):
    """How an operation that could come next stands to the old plan. The lowest goes first."""

    IN_TURN = 0  # it is the first in its old sequence, or the one ahead of it there has its place
    NEW = 1  # it has no old place to keep
    OUT_OF_TURN = 2  # it would jump its old sequence, which happens only if nothing else can go


class _Candidate(NamedTuple):
    """An operation whose predecessors all have their places. `rank` is its place in the fallback plan."""

    standing: _Standing
    rank: int
    operation: int


def operations_in(plan: JobShopPlan) -> set[str]:
    """Return the names of all operations in the plan."""
    return {name for names in plan.sequences.values() for name in names}


def _bound_by_pins(shop: ScaledJobShop) -> set[int]:
    """Return the operations that machines run first, and all that those wait for."""
    bound = {operation for first in shop.first for operation in first}
    for operation in reversed(shop.in_order):
        if operation in bound:
            bound.update(shop.before[operation])
    return bound


def _merged_order(
    shop: ScaledJobShop, sequences: Sequence[Sequence[int]], pinned: set[int], fallback: Sequence[int]
) -> list[int]:
    """Return an order of all operations that keeps these sequences as far as the predecessors allow.

    The `pinned` operations come first. The `fallback` order decides among them, and among equal candidates.
    """
    ahead: dict[int, int | None] = {}
    for sequence in sequences:
        previous = None
        for operation in sequence:
            ahead[operation] = previous
            previous = operation
    behind = {other: operation for operation, other in ahead.items()}
    rank = {operation: position for position, operation in enumerate(fallback)}
    order = [operation for operation in fallback if operation in pinned]
    placed = set(order)
    candidates: list[_Candidate] = []  # a heap, which an operation enters again when its standing improves

    def consider(operation: int) -> None:
        if operation in placed or not placed.issuperset(shop.before[operation]):
            return
        if operation not in ahead:
            standing = _Standing.NEW
        elif ahead[operation] is None or ahead[operation] in placed:
            standing = _Standing.IN_TURN
        else:
            standing = _Standing.OUT_OF_TURN
        heapq.heappush(candidates, _Candidate(standing, rank[operation], operation))

    for operation in fallback:
        consider(operation)
    while candidates:
        operation = heapq.heappop(candidates).operation
        if operation in placed:
            continue
        order.append(operation)
        placed.add(operation)
        for successor in shop.after[operation]:
            consider(successor)
        if operation in behind:
            consider(behind[operation])
    return order


def adapted(shop: ScaledJobShop, old: JobShopPlan, fallback: Sequencing) -> Sequencing:
    """Return a plan that keeps the old machines and sequences as far as it can.

    New work goes behind the old, on the machines and in the order that `fallback` gives it.
    """
    pinned = _bound_by_pins(shop)
    modes = list(fallback.modes)
    sequences = []
    for machine, names in old.sequences.items():
        remaining = [shop.numbers[name] for name in dict.fromkeys(names) if name in shop.numbers]
        kept = []
        for operation in remaining:
            allowed = [shop.machines[mode.machine] for mode in shop.modes[operation]]
            if operation not in pinned and machine in allowed:
                modes[operation] = allowed.index(machine)
                kept.append(operation)
        sequences.append(kept)
    return Sequencing(modes, _merged_order(shop, sequences, pinned, fallback.order))


def _out_of_order(ranks: Sequence[int]) -> set[int]:
    """Return the fewest ranks to take out so that the rest rise: those outside a longest increasing subsequence."""
    if not ranks:
        return set()
    ends: list[int] = []  # for each length from 1 on, the least rank in which a rising subsequence ends
    previous: dict[int, int] = {}  # the rank before each in its subsequence
    for rank in ranks:
        length_before = bisect_left(ends, rank)
        if length_before:
            previous[rank] = ends[length_before - 1]
        if length_before == len(ends):
            ends.append(rank)
        else:
            ends[length_before] = rank
    kept = [ends[-1]]
    while kept[-1] in previous:
        kept.append(previous[kept[-1]])
    return set(ranks).difference(kept)


def moved(old: JobShopPlan, new: JobShopPlan) -> Iterator[str]:
    """Yield the operations that went to another machine, and the fewest that changed their place on the same one."""
    known = operations_in(old)
    for machine, names in new.sequences.items():
        old_turns = {name: turn for turn, name in enumerate(old.sequences.get(machine, ()))}
        jumped = _out_of_order([old_turns[name] for name in names if name in old_turns])
        for name in names:
            came_over = name in known and name not in old_turns
            changed_place = name in old_turns and old_turns[name] in jumped
            if came_over or changed_place:
                yield name
