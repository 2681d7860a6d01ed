"""Yesterday's plan on today's shop, and what has changed since."""

import heapq
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from enum import IntEnum
from itertools import pairwise
from typing import NamedTuple

from cpmodels.jobshop import staffing
from cpmodels.jobshop.people import NOBODY, Crew
from cpmodels.jobshop.plan import JobShopPlan
from cpmodels.jobshop.scaled import ScaledJobShop
from cpmodels.shops.scaled import Sequencing
from instances.errors import InputError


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
    bound.update(shop.under_way)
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
    ahead: dict[int, set[int]] = {operation: set() for sequence in sequences for operation in sequence}
    behind = defaultdict[int, list[int]](list)
    for sequence in sequences:
        for before, after in pairwise(sequence):
            ahead[after].add(before)
            behind[before].append(after)
    rank = {operation: position for position, operation in enumerate(fallback)}
    order = [operation for operation in fallback if operation in pinned]
    placed = set(order)
    candidates: list[_Candidate] = []  # a heap, which an operation enters again when its standing improves

    def consider(operation: int) -> None:
        if operation in placed or not placed.issuperset(shop.before[operation]):
            return
        if operation not in ahead:
            standing = _Standing.NEW
        elif placed.issuperset(ahead[operation]):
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
        for successor in (*shop.after[operation], *behind[operation]):
            consider(successor)
    return order


def _old_mode(shop: ScaledJobShop, operation: int, machine: str, served_by: Collection[int]) -> int | None:
    """Return the operation's mode on its old machine, if it has one: with its old people, if there is a choice."""
    on_machine = [index for index, mode in enumerate(shop.modes[operation]) if shop.machines[mode.machine] == machine]

    def strangers(mode: int) -> int:
        return sum(set(role.choices).isdisjoint(served_by) for role in shop.people.roles_in(operation, mode))

    return min(on_machine, key=strangers, default=None)


def _old_crew(shop: ScaledJobShop, operation: int, mode: int, served_by: Sequence[int]) -> Crew:
    """Return for each of the operation's roles one of its old people who can fill it, or `NOBODY`."""
    crew: list[int] = []
    for role in shop.people.roles_in(operation, mode):
        able = [resource for resource in served_by if resource in role.choices]
        crew.append(min(able, key=crew.count, default=NOBODY))
    return tuple(crew)


def _run_labels(plan: JobShopPlan) -> dict[str, str]:
    """Return by operation that shares an oven's run the name of the run's first member."""
    labels: dict[str, str] = {}
    for names in plan.sequences.values():
        for earlier, later in pairwise(names):
            if later in plan.joined:
                labels[later] = labels.setdefault(earlier, earlier)
    return labels


def _with_old_runs(shop: ScaledJobShop, plan: Sequencing, old: JobShopPlan, fallback: Sequencing) -> Sequencing:
    """Return the plan with the runs of the old plan, and for new work those of the fallback, where they still fit."""
    labels: dict[int, object] = {operation: run[0] for run in fallback.runs() for operation in run}
    old_labels = _run_labels(old)
    for name in operations_in(old).intersection(shop.numbers):
        labels[shop.numbers[name]] = old_labels.get(name, name)
    joined = set()
    sequences = plan.sequences(shop)
    for oven in shop.ovens.capacity:
        run: list[int] = []
        for operation in sequences[oven]:
            were_together = bool(run) and labels[run[-1]] == labels[operation]
            if operation in shop.ovens.must_join or (
                were_together and not shop.obstacle_to_run([*run, operation], plan.modes)
            ):
                joined.add(operation)
                run.append(operation)
            else:
                run = [operation]
    in_turn = [sequence for machine, sequence in enumerate(sequences) if machine not in shop.unlimited]
    rank = {operation: place for place, operation in enumerate(plan.order)}
    served = [
        sorted(
            {shop.numbers[name] for name in old.sequences.get(resource, ()) if name in shop.numbers} - joined,
            key=rank.__getitem__,
        )
        for resource in shop.people.names
    ]
    try:
        return shop.sequencing(plan.modes, in_turn + served, joined)
    except InputError:  # new predecessors make the old runs deadlock
        return shop.sequencing(plan.modes, in_turn, shop.ovens.must_join)


def adapted(shop: ScaledJobShop, old: JobShopPlan, fallback: Sequencing) -> Sequencing:
    """Return a plan that keeps the old machines, people and sequences as far as it can.

    New work goes behind the old, on the machines and in the order that `fallback` gives it.
    """
    pinned = _bound_by_pins(shop)
    remaining = {}
    for holder, names in old.sequences.items():
        remaining[holder] = [shop.numbers[name] for name in dict.fromkeys(names) if name in shop.numbers]
    sequences = []
    served_by = defaultdict[int, list[int]](list)
    for resource, name in enumerate(shop.people.names):
        sequences.append([operation for operation in remaining.pop(name, ()) if operation not in pinned])
        for operation in sequences[-1]:
            served_by[operation].append(resource)
    modes = list(fallback.modes)
    unlimited = {shop.machines[machine] for machine in shop.unlimited}
    for machine, operations in remaining.items():
        kept = []
        for operation in operations:
            mode = _old_mode(shop, operation, machine, served_by[operation])
            if operation not in pinned and mode is not None:
                modes[operation] = mode
                kept.append(operation)
        if machine in unlimited:
            sequences += [[operation] for operation in kept]
        else:
            sequences.append(kept)
    plan = Sequencing(modes, _merged_order(shop, sequences, pinned, fallback.order))
    if shop.ovens.capacity:
        plan = _with_old_runs(shop, plan, old, fallback)
    wishes = [_old_crew(shop, operation, mode, served_by[operation]) for operation, mode in enumerate(modes)]
    return staffing.staffed(shop, plan, wishes)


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
