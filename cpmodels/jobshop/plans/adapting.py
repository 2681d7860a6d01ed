"""Yesterday's plan on today's shop, and what has changed since."""

import heapq
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from enum import IntEnum
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import attrs

from cpmodels.jobshop.data.people import NOBODY, Crew
from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.jobshop.plans import crew_lists, seats, staffing
from cpmodels.jobshop.plans.following import following
from cpmodels.jobshop.plans.plan import JobShopPlan
from cpmodels.shops.scaled import Sequencing
from instances.errors import InputError

_Stated: TypeAlias = Sequence[str | None]  # an operation's entry in a plan's crews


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


def _exact_crew(
    shop: ScaledJobShop, operation: int, mode: int, served_by: Sequence[int], stated: _Stated
) -> Crew | None:
    """Return a crew of just the operation's old people, if this mode has one; as `stated`, if the old plan says."""
    people = shop.people
    roles = people.roles_in(operation, mode)
    if stated:
        crew = tuple(map(people.party_in, roles, stated))
        fits = len(stated) == len(roles) and all(party != NOBODY or not label for party, label in zip(crew, stated))
        return crew if fits else None
    crews = crew_lists.crews_of(people, roles, served_by)
    if not crews and roles and not shop.setup(operation, mode):
        crews = crew_lists.crews_of(people, crew_lists.needed(roles, has_setup=False), served_by)
    return crews[0] if crews else None


def _old_mode(
    shop: ScaledJobShop, operation: int, machine: str, served_by: Sequence[int], stated: _Stated
) -> int | None:
    """Return the operation's mode on its old machine, if it has one: with its old people, if there is a choice."""
    on_machine = [index for index, mode in enumerate(shop.modes[operation]) if shop.machines[mode.machine] == machine]
    if len(on_machine) == 1:
        return on_machine[0]

    def misfit(mode: int) -> tuple[bool, int]:
        strangers = sum(
            set(shop.people.able(role)).isdisjoint(served_by) for role in shop.people.roles_in(operation, mode)
        )
        return _exact_crew(shop, operation, mode, served_by, stated) is None, strangers

    return min(on_machine, key=misfit, default=None)


def _old_crew(shop: ScaledJobShop, operation: int, mode: int, served_by: Sequence[int], stated: _Stated) -> Crew:
    """Return for each of the operation's roles one of its old people who can fill it, or `NOBODY`."""
    exact = _exact_crew(shop, operation, mode, served_by, stated)
    if exact is not None:
        return exact
    crew: list[int] = []
    for role in shop.people.roles_in(operation, mode):
        members = shop.people.members
        able = [party for party in role.choices if set(members[party]).issubset(served_by)]
        crew.append(min(able, key=lambda party: (crew.count(party), -len(members[party]), party), default=NOBODY))
    return tuple(crew)


def _run_labels(plan: JobShopPlan) -> dict[str, str]:
    """Return by operation that shares an oven's run the name of the run's first member."""
    labels: dict[str, str] = {}
    for names in plan.sequences.values():
        for earlier, later in pairwise(names):
            if later in plan.joined:
                labels[later] = labels.setdefault(earlier, earlier)
    return labels


def _old_joins(shop: ScaledJobShop, plan: Sequencing, old: JobShopPlan, fallback: Sequencing) -> set[int]:
    """Return the joins of the old plan, and for new work those of the fallback, as far as they still fit."""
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
    return joined


def _new_work_last(shop: ScaledJobShop, plan: Sequencing, old: Collection[int]) -> Sequencing:
    """Return the plan with the runs that nothing old has to wait for behind all others."""
    needed = set(old)
    runs = plan.runs()
    for run in reversed(runs):
        if not needed.isdisjoint(run):
            needed.update(run, *(shop.before[operation] for operation in run))
    in_turn = sorted(runs, key=needed.isdisjoint)
    return attrs.evolve(plan, order=[operation for run in in_turn for operation in run])


def adapted(shop: ScaledJobShop, old: JobShopPlan, dispatched: Callable[[], Sequencing]) -> Sequencing:
    """Return a plan that keeps the old machines, people, sequences and runs as far as it can.

    New work goes behind the old, on the machines and in the order of the `dispatched` plan. That takes long
    to make, and so is asked for only if it is needed.
    """
    remaining = {}
    for holder, names in old.sequences.items():
        remaining[holder] = [shop.numbers[name] for name in dict.fromkeys(names) if name in shop.numbers]
    of_people = [remaining.pop(name, []) for name in shop.people.names]
    served_by = defaultdict[int, list[int]](list)
    for resource, operations in enumerate(of_people):
        for operation in operations:
            served_by[operation].append(resource)
    stated = [old.crews.get(name, ()) for name in shop.names]
    old_modes = {}
    on_machine: list[list[int]] = [[] for _ in shop.machines]
    for machine, operations in remaining.items():
        for operation in operations:
            mode = _old_mode(shop, operation, machine, served_by[operation], stated[operation])
            if mode is not None:
                old_modes[operation] = mode
                on_machine[shop.modes[operation][mode].machine].append(operation)
    modes = [old_modes[step] if step in old_modes else dispatched().modes[step] for step in range(shop.size)]
    plan = _with_old_lists(shop, modes, on_machine, of_people, old, dispatched)
    wishes = [_old_crew(shop, step, mode, served_by[step], stated[step]) for step, mode in enumerate(plan.modes)]
    return staffing.staffed(shop, attrs.evolve(plan, seats=seats.carried_over(shop, old.seats)), wishes)


def _with_old_lists(
    shop: ScaledJobShop,
    modes: list[int],
    on_machine: Sequence[Sequence[int]],
    of_people: Sequence[Sequence[int]],
    old: JobShopPlan,
    dispatched: Callable[[], Sequencing],
) -> Sequencing:
    """Return a plan without crews that follows the old lists: exactly if it can, and else as far as it can."""
    kept = {operation for operations in on_machine for operation in operations}
    fallback = Sequencing(modes, range(shop.size))
    if len(kept) < shop.size:
        fallback = dispatched()
    new = Sequencing(modes, [operation for operation in fallback.order if operation not in kept]).sequences(shop)
    in_turn = [machine for machine in range(len(shop.machines)) if machine not in shop.unlimited]
    machines = [list(dict.fromkeys([*shop.first[machine], *on_machine[machine], *new[machine]])) for machine in in_turn]
    people = [list(served) for served in of_people]
    for resource, first in shop.people.first.items():
        people[resource] = list(dict.fromkeys([*first, *people[resource]]))
    if old.pinned:
        by_hand = {shop.numbers[name] for name in old.pinned if name in shop.numbers}
        people = following(shop.before, machines, people, by_hand)
    try:
        plan = shop.sequencing(modes, machines + people)
    except InputError:  # work under way or new predecessors stand against the old lists
        pinned = _bound_by_pins(shop)
        fallback = dispatched()
        modes = [fallback.modes[operation] if operation in pinned else mode for operation, mode in enumerate(modes)]
        lists = [[operation for operation in own if operation not in pinned] for own in (*on_machine, *of_people)]
        plan = Sequencing(modes, _merged_order(shop, lists, pinned, fallback.order))
        sequences = plan.sequences(shop)
        machines = [sequences[machine] for machine in in_turn]
        people = []
    if shop.ovens.capacity:
        joined = _old_joins(shop, plan, old, fallback)
        people = [[operation for operation in served if operation not in joined] for served in people]
        try:
            plan = shop.sequencing(modes, machines + people, joined)
        except InputError:  # they stand against the old runs
            plan = shop.sequencing(modes, machines, shop.ovens.must_join)
    return _new_work_last(shop, plan, kept.union(*shop.first, shop.under_way)) if people else plan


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


def moved(old: JobShopPlan, new: JobShopPlan, unordered: Collection[str] = ()) -> Iterator[str]:
    """Yield the operations that went to another machine, and the fewest that changed their place on the same one.

    On the `unordered` machines, a place means nothing. With a shared person it counts only on each seat.
    """
    known = operations_in(old)
    shared = seats.by_person(new.seats)
    for machine, names in new.sequences.items():
        old_turns = {name: turn for turn, name in enumerate(old.sequences.get(machine, ()))}
        stayed = [name for name in names if name in old_turns]
        taken = shared.get(machine, {})
        jumped: set[int] = set()
        for seat in seats.ALL_SEATS if taken else [0]:
            jumped |= _out_of_order([old_turns[name] for name in stayed if seat in taken.get(name, seats.ALL_SEATS)])
        for name in names:
            came_over = name in known and name not in old_turns
            changed_place = machine not in unordered and name in old_turns and old_turns[name] in jumped
            if came_over or changed_place:
                yield name
