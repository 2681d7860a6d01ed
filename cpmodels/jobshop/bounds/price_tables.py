"""The relaxation behind `prices`, as the arrays that its kernel works on.

Time is cut into *slots*, and each moment is rounded down to the start of its slot. The last slot is endless, and free.
A *holder* is a machine, or a class of people who are alike. A *way* is a mode of an operation with one such class.
An operation with several successors keeps only one, so that the operations form trees.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate, chain
from typing import NamedTuple

import numpy as np

from cpmodels.jobshop.bounds import paths
from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.runtime.arrays import Floats, Indices, Integers
from cpmodels.timing.calendars import ScaledCalendar, has_room
from cpmodels.timing.objectives import Objective

NONE = -1
NO_HOLDER = 0  # which has room for all, and so never a price

_MOST_LATE = 5  # in what follows an operation; more would add little, and cost memory


class Relaxation(NamedTuple):
    """What the operations can do if machines and people never run short.

    Attributes:
        in_order: the operations, each after its predecessors.
        successor: by operation, the one successor that waits for it here, or `NONE`.
        payer: by operation, the job whose cost its start tells of, or `NONE`.
        earliest: by operation, the first slot in which it can start.
        first_way: by operation. One more entry closes the last.
        machine, people: by way, the two holders that it takes from its start until its end.
        ends: by way and slot of its start, the slot of its end with nothing late.
        readies: the same after its wait.
        costs: by way and slot of its start, the least that its payer then costs.
        capacity: by holder.
    """

    in_order: Integers
    successor: Integers
    payer: Integers
    earliest: Integers
    first_way: Integers
    machine: Integers
    people: Integers
    ends: Indices
    readies: Indices
    costs: Floats
    capacity: Floats


class Node(NamedTuple):
    """The plans in which each operation starts between its `earliest` and its `latest` slot, with prices for them.

    Attributes:
        prices: by holder and slot.
        shares: by operation, how much its cost counts. Those of one payer add up to 1.
    """

    earliest: Integers
    latest: Integers
    prices: Floats
    shares: Floats

    def copied(self) -> "Node":
        return Node(self.earliest.copy(), self.latest.copy(), self.prices.copy(), self.shares.copy())


class Controls(NamedTuple):
    """How the prices move.

    Attributes:
        steps: the most that are taken.
        upper: the best plan's value. A bound that reaches it is good enough.
        rate: at first, the share of the step that would reach that value.
        patience, rate_fall, least_rate: after so many steps without a better bound, the rate falls by this factor.
            The prices have settled once it is below the least.
        freshness: the weight of the last schedule in the `Means`.
        share_rate: how fast the shares move, beside the rate.
    """

    steps: int
    upper: float
    rate: float
    patience: int
    rate_fall: float
    least_rate: float
    freshness: float
    share_rate: float


class Means(NamedTuple):
    """Running means over the cheapest schedules. They are what a solution of the linear programme would be.

    Attributes:
        starts, squares, costs, payments: by operation, its slot, the square of that, its cost and what it pays.
        excess: by holder and slot, the use beyond its capacity.
    """

    starts: Floats
    squares: Floats
    costs: Floats
    payments: Floats
    excess: Floats


class Work(NamedTuple):
    """Room for the kernel.

    Attributes:
        paid_until: by holder and slot, the sum of the prices before it.
        use_changes: by holder and slot, how many more operations hold it than in the slot before.
        to_start: by operation and slot, the least that all before it cost if it starts then.
        to_finish: the same with the operation itself, if its successor is to be ready by then.
        starts: by operation, its slot in the cheapest schedule.
        highest, lowest, total: by job, among the operations that it pays for.
        best_prices, best_shares: those of the best bound so far.
    """

    paid_until: Floats
    use_changes: Floats
    to_start: Floats
    to_finish: Floats
    starts: Integers
    highest: Floats
    lowest: Floats
    total: Floats
    best_prices: Floats
    best_shares: Floats


def empty_means(node: Node) -> Means:
    return Means(
        starts=np.zeros_like(node.shares),
        squares=np.zeros_like(node.shares),
        costs=np.zeros_like(node.shares),
        payments=np.zeros_like(node.shares),
        excess=np.zeros_like(node.prices),
    )


def empty_work(node: Node, jobs: int) -> Work:
    by_operation_and_slot = (len(node.shares), node.prices.shape[1])
    return Work(
        paid_until=np.zeros_like(node.prices),
        use_changes=np.zeros_like(node.prices),
        to_start=np.zeros(by_operation_and_slot),
        to_finish=np.zeros(by_operation_and_slot),
        starts=np.zeros_like(node.earliest),
        highest=np.zeros(jobs),
        lowest=np.zeros(jobs),
        total=np.zeros(jobs),
        best_prices=np.zeros_like(node.prices),
        best_shares=np.zeros_like(node.shares),
    )


class _Way(NamedTuple):
    machine: int
    people: int
    calendar: ScaledCalendar | None
    duration: int
    deviation: int

    def finish(self, starts: Integers, *, is_late: bool) -> Integers:
        work = self.duration
        if is_late:
            work += self.deviation
        if self.calendar is None or not work:
            return starts + work
        return self.calendar.finish_each(starts, work)


class _Holders:
    """The numbers of the holders. People are alike if they have the same hours, and meet the same needs."""

    def __init__(self, shop: ScaledJobShop) -> None:
        self._shop = shop
        roles = chain.from_iterable(chain.from_iterable(shop.people.roles))
        all_choices = list(dict.fromkeys(role.choices for role in roles))
        classes = defaultdict(list)
        for resource, calendar in enumerate(shop.people.calendars):
            classes[calendar, *(resource in choices for choices in all_choices)].append(resource)
        self.capacity = [shop.size, *[1] * len(shop.machines)]
        self._class_of: dict[int, int] = {}
        for members in classes.values():
            self._class_of |= dict.fromkeys(members, len(self.capacity))
            self.capacity.append(len(members))

    def ways(self, operation: int) -> list[_Way]:
        indices = range(len(self._shop.modes[operation]))
        return list(dict.fromkeys(way for index in indices for way in self._ways_in(operation, index)))

    def _ways_in(self, operation: int, index: int) -> list[_Way]:
        """Return the ways of one mode. Of the needs that last from its start to its end, the narrowest counts."""
        shop = self._shop
        mode = shop.modes[operation][index]
        machine = NO_HOLDER if mode.machine in shop.unlimited else 1 + mode.machine
        alone = _Way(machine, NO_HOLDER, shop.calendars[mode.machine], mode.duration, mode.deviation)
        has_setup = shop.setup(operation, index) > 0
        roles = shop.people.roles_in(operation, index)
        lasting = [role.choices for role in roles if role.in_run and (role.in_setup or not has_setup)]
        if not lasting:
            return [alone]
        ways = [
            alone._replace(people=self._class_of[resource], calendar=shop.shared_hours(alone.calendar, resource))
            for resource in min(lasting, key=len)
        ]
        return [way for way in ways if has_room(way.calendar, 0)] or [alone]


def _slot_starts(calendars: Sequence[ScaledCalendar | None], horizon: int, most_slots: int) -> Integers:
    """Return when the slots begin. They are equally long, but a time in which nothing works is one slot."""

    def with_length(length: int) -> Integers:
        times = np.arange(0, horizon + length, length)
        has_work = np.zeros(len(times) - 1, np.bool_)
        for calendar in calendars:
            if calendar is None:
                return times
            has_work |= np.diff(calendar.clock_each(times)) > 0
        follows_work = np.concatenate([[True], has_work])
        precedes_work = np.concatenate([has_work, [True]])
        kept: Integers = times[follows_work | precedes_work]
        return kept

    length = 1 + horizon // most_slots
    kept_share = len(with_length(length)) / (horizon / length + 1)
    return with_length(1 + int(kept_share * horizon) // most_slots)


def _slots_of(slot_starts: Integers, times: Integers) -> Integers:
    return slot_starts.searchsorted(times, "right") - 1


def _successor(shop: ScaledJobShop, operation: int) -> int:
    """Return a successor, of the operation's own job if there is one."""
    own = [other for other in shop.after[operation] if shop.job_of[other] == shop.job_of[operation]]
    return next(chain(own, shop.after[operation]), NONE)


def _payers(shop: ScaledJobShop, objective: Objective, successors: Sequence[int]) -> list[int]:
    """Return for each operation its own job if that counts, and otherwise the payer of its successor."""
    payers = [NONE] * shop.size
    for operation in reversed(shop.in_order):
        if shop.job_of[operation] in objective.targets:
            payers[operation] = shop.job_of[operation]
        elif successors[operation] != NONE:
            payers[operation] = payers[successors[operation]]
    return payers


class _Promises:
    """Works out, from the last operation backwards, how early a payer can be promised if the budget hits what is left.

    Its arrays are by number of late operations and by slot.
    """

    def __init__(self, slot_starts: Integers, budget: int) -> None:
        self._slot_starts = slot_starts
        self._budget = budget
        self._from_start: dict[int, Integers] = {}  # by operation, in its best way

    def _once_ready(self, successor: int, times: Integers) -> Integers:
        if successor == NONE:
            return np.tile(times, (self._budget + 1, 1))
        return self._from_start[successor][:, _slots_of(self._slot_starts, times)]

    def add(self, operation: int, successor: int, on_time: Integers, if_late: Integers) -> Integers:
        """Return the promises at the whole budget for one way, whose wait is over at these times."""
        promises = self._once_ready(successor, on_time)
        promises[1:] = np.maximum(promises[1:], self._once_ready(successor, if_late)[:-1])
        self._from_start[operation] = np.minimum(promises, self._from_start.get(operation, promises))
        at_whole_budget: Integers = promises[-1]
        return at_whole_budget


def relaxation(shop: ScaledJobShop, objective: Objective, budget: int, horizon: int, most_cells: int) -> Relaxation:
    """Return the relaxation under a sum. A table by way and slot has about `most_cells` entries at the most."""
    holders = _Holders(shop)
    ways_by_operation = [holders.ways(operation) for operation in range(shop.size)]
    ways = list(chain.from_iterable(ways_by_operation))
    first_way = [0, *accumulate(map(len, ways_by_operation))]
    calendars = list(dict.fromkeys(way.calendar for way in ways))
    slot_starts = _slot_starts(calendars, max(1, horizon), max(2, most_cells // len(ways)))
    successors = [_successor(shop, operation) for operation in range(shop.size)]
    payers = _payers(shop, objective, successors)
    heads = [row[0] for row in paths.earliest(shop, 0).heads]
    least_promises = paths.earliest(shop, budget).promises

    ends = np.zeros((len(ways), len(slot_starts)), np.uint32)
    readies = np.zeros_like(ends)
    costs = np.zeros(ends.shape)
    promises = _Promises(slot_starts, min(budget, _MOST_LATE))
    for operation in reversed(shop.in_order):
        starts = np.maximum(slot_starts, heads[operation])
        wait = shop.wait[operation]
        payer = payers[operation]
        successor = successors[operation]
        if successor != NONE and payers[successor] != payer:
            successor = NONE
        for number, way in enumerate(ways_by_operation[operation], first_way[operation]):
            on_time = way.finish(starts, is_late=False)
            ends[number] = _slots_of(slot_starts, on_time)
            readies[number] = _slots_of(slot_starts, on_time + wait)
            if payer != NONE:
                promised = promises.add(operation, successor, on_time + wait, way.finish(starts, is_late=True) + wait)
                promised = np.maximum(promised, least_promises[payer])
                costs[number] = objective.cost_each(payer, promised.astype(np.float64))
    return Relaxation(
        in_order=np.array(shop.in_order),
        successor=np.array(successors),
        payer=np.array(payers),
        earliest=_slots_of(slot_starts, np.array(heads)),
        first_way=np.array(first_way),
        machine=np.array([way.machine for way in ways]),
        people=np.array([way.people for way in ways]),
        ends=ends,
        readies=readies,
        costs=costs,
        capacity=np.array(holders.capacity, np.float64),
    )
