"""A shop with people and no calendars as the arrays that `sweep_kernel` works on.

Machines and resources are numbered together, as *holders*. A mode has *roles*, each of which one holder fills, and its
machine is the first. Holders are *equal* if they can fill just the same roles, and equal ones have numbers in a row.

Arrays of `Indices` are unsigned, which spares numba a test for a negative index at each use.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import accumulate, chain
from typing import NamedTuple

import numpy as np

from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.jobshop.search.annealing.anneal_tables import NEVER, Tables
from cpmodels.runtime.arrays import Flags, Floats, Indices, Integers
from cpmodels.timing.objectives import Objective

NO_TAIL = -NEVER // 4  # where nothing that counts comes after. Several of these can be added within 64 bits.


class Arcs(NamedTuple):
    """By operation, some others with a lag each. Those of operation o are from `starts[o]` up to `starts[o + 1]`."""

    starts: Indices
    others: Indices
    lags: Integers


class View(NamedTuple):
    """The shop as it is, or with time running backwards. Its longest path is the same either way.

    Attributes:
        before, after: by operation, its predecessors and its successors.
        release: by operation, its earliest start.
        tail: by operation, what is added to its end to give the objective.
    """

    before: Arcs
    after: Arcs
    release: Integers
    tail: Integers


class Modes(NamedTuple):
    """What is the same in both views.

    Attributes:
        first: the modes of operation o are numbered from `first[o]` up to `first[o + 1]`.
        duration: by mode.
        first_role: the roles of mode m are numbered from `first_role[m]` up to `first_role[m + 1]`.
        first_choice, choices: the holders for role r are `choices[first_choice[r]:first_choice[r + 1]]`.
        quickest, next_slower: by mode, the quickest on its machine, and the next slower one there or else itself.
        first_equal, end_of_equals: by holder, the range of those who are equal to it.
    """

    first: Integers
    duration: Integers
    first_role: Indices
    first_choice: Indices
    choices: Indices
    quickest: Indices
    next_slower: Indices
    first_equal: Indices
    end_of_equals: Indices


class Plan(NamedTuple):
    """A plan with its times in the present view.

    Attributes:
        order: by place, the operation.
        modes, ends: by operation.
        holders: by operation and role, who fills it.
    """

    order: Indices
    modes: Indices
    ends: Integers
    holders: Indices


class Work(NamedTuple):
    """The kernel's working memory, since it allocates none itself. The *rest* is all that comes after the window.

    Attributes:
        free_before, free: by holder, when it is free before the window, and after the operations timed so far.
        rest: by holder, the longest path that begins with its first operation in the rest.
        rest_after: by operation and role, what that is for the holder once this operation has entered the window.
        by_rest: within each range of equals, the holders from the longest `rest` to the shortest.
        takes_over: by holder, who does its work in the rest.
        length_from: by operation, the longest path that begins with it, as the last sweep left it.
        beyond: by operation in the window, the longest path from its end that leaves the window at once.
        has_entered: by operation, whether the window has reached it.
        price: by holder, what a step of its time costs.
        carried, is_carried: the operations that a move takes along, as a list and by operation.
    """

    free_before: Integers
    free: Integers
    rest: Integers
    rest_after: Integers
    by_rest: Indices
    takes_over: Indices
    length_from: Integers
    beyond: Integers
    has_entered: Flags
    price: Floats
    carried: Indices
    is_carried: Flags


def _integers(numbers: Iterable[int]) -> Integers:
    return np.array(list(numbers), np.int64)


def _indices(numbers: Iterable[int]) -> Indices:
    return np.array(list(numbers), np.uint32)


def _starts(lists: Iterable[Sequence[object]]) -> Indices:
    return _indices(accumulate(map(len, lists), initial=0))


def views(shop: ScaledJobShop, objective: Objective) -> tuple[View, View]:
    """Return the shop as it is, and with time running backwards."""
    predecessors = list(chain(*shop.before))
    before = Arcs(_starts(shop.before), _indices(predecessors), _integers(shop.wait[other] for other in predecessors))
    waits = (shop.wait[operation] for operation, others in enumerate(shop.after) for _ in others)
    after = Arcs(_starts(shop.after), _indices(chain(*shop.after)), _integers(waits))
    release = _integers(map(shop.release_of, range(shop.size)))
    tail = np.full(shop.size, NO_TAIL, np.int64)
    for job, target in objective.targets.items():
        for final in shop.finals[job]:
            tail[final] = shop.wait[final] - target
    return View(before, after, release, tail), View(after, before, tail, release)


def _equal_resources(shop: ScaledJobShop) -> list[list[int]]:
    """Return the resources in groups, such that any role that one of a group can fill, all can."""
    all_choices = {role.choices for by_mode in shop.people.roles for roles in by_mode for role in roles}
    groups = defaultdict(list)
    for resource in range(len(shop.people.names)):
        groups[frozenset(choices for choices in all_choices if resource in choices)].append(resource)
    return list(groups.values())


class Holders:
    """The numbers of a shop's machines and resources. Machines keep theirs, and the resources follow.

    Attributes:
        groups: the ranges of equal holders.
    """

    def __init__(self, shop: ScaledJobShop) -> None:
        self._shop = shop
        self.groups = [range(machine, machine + 1) for machine in range(len(shop.machines))]
        self._holder_of: dict[int, int] = {}
        for resources in _equal_resources(shop):
            first = self.groups[-1].stop
            self.groups.append(range(first, first + len(resources)))
            self._holder_of.update(zip(resources, self.groups[-1]))
        self._resource_of = {holder: resource for resource, holder in self._holder_of.items()}

    def _needs_in_turn(self, operation: int, mode: int) -> list[int]:
        """Return which of the mode's needs hold somebody. Those with the fewest choices are best filled first."""
        roles = self._shop.people.roles_in(operation, mode)
        in_run = [index for index, role in enumerate(roles) if role.in_run]
        return sorted(in_run, key=lambda index: len(roles[index].choices))

    def roles_of(self, operation: int, mode: int) -> list[list[int]]:
        """Return for each of the mode's roles the holders that can fill it."""
        roles = self._shop.people.roles_in(operation, mode)
        found = [[self._shop.modes[operation][mode].machine]]
        for index in self._needs_in_turn(operation, mode):
            found.append([self._holder_of[resource] for resource in roles[index].choices])
        return found

    def crew_of(self, operation: int, mode: int, holders: Sequence[int]) -> dict[int, int]:
        """Return by need the resource that meets it, if these holders fill the mode's roles."""
        needs = self._needs_in_turn(operation, mode)
        return {index: self._resource_of[holder] for index, holder in zip(needs, holders[1:])}


def modes_of(shop: ScaledJobShop, tables: Tables, holders: Holders) -> Modes:
    """Return the modes, with the durations that the `tables` have."""
    roles = []
    quickest = np.arange(len(tables.duration), dtype=np.uint32)
    next_slower = quickest.copy()
    for operation, choices in enumerate(shop.modes):
        first = tables.first_mode[operation]
        by_machine = defaultdict(list)
        for index, mode in enumerate(choices):
            roles.append(holders.roles_of(operation, index))
            by_machine[mode.machine].append(first + index)
        for modes in by_machine.values():
            modes.sort(key=tables.duration.__getitem__)
            quickest[modes] = modes[0]
            next_slower[modes[:-1]] = modes[1:]
    all_roles = list(chain(*roles))
    return Modes(
        first=tables.first_mode,
        duration=tables.duration,
        first_role=_starts(roles),
        first_choice=_starts(all_roles),
        choices=_indices(chain(*all_roles)),
        quickest=quickest,
        next_slower=next_slower,
        first_equal=_indices(group.start for group in holders.groups for _ in group),
        end_of_equals=_indices(group.stop for group in holders.groups for _ in group),
    )


def empty_plan(modes: Modes) -> Plan:
    """Return room for a plan."""
    size = len(modes.first) - 1
    most_roles = int(np.diff(modes.first_role).max())
    return Plan(
        order=np.zeros(size, np.uint32),
        modes=np.zeros(size, np.uint32),
        ends=np.zeros(size, np.int64),
        holders=np.zeros((size, most_roles), np.uint32),
    )


def empty_work(modes: Modes) -> Work:
    """Return the working memory for one cooling."""
    size = len(modes.first) - 1
    holder_count = len(modes.first_equal)
    return Work(
        free_before=np.zeros(holder_count, np.int64),
        free=np.zeros(holder_count, np.int64),
        rest=np.zeros(holder_count, np.int64),
        rest_after=np.zeros(empty_plan(modes).holders.shape, np.int64),
        by_rest=np.zeros(holder_count, np.uint32),
        takes_over=np.zeros(holder_count, np.uint32),
        length_from=np.zeros(size, np.int64),
        beyond=np.zeros(size, np.int64),
        has_entered=np.zeros(size, np.bool_),
        price=np.zeros(holder_count),
        carried=np.zeros(size, np.uint32),
        is_carried=np.zeros(size, np.bool_),
    )
