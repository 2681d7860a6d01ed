"""Lower bounds from pools of machines that some operations cannot avoid.

A pool is taken as one machine that works as fast as its open members together, and may interrupt work at will.
"""

import heapq
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cpmodels.backends import flow
from cpmodels.jobshop.bounds import paths, paths_and_loads
from cpmodels.jobshop.bounds.paths import NO_TAIL, Row
from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.runtime.arrays import Integers
from cpmodels.shops.scaled import least_mode
from cpmodels.timing.objectives import Objective
from decomposition import Deadline

# These limits keep the bounds quick on a large shop. Each can only weaken them.
_MOST_POOLS = 30
_MOST_THRESHOLDS = 12  # the heads from which Jackson's bound is tried
_MOST_PLACES = 60  # the different times that Chu's bound hands out
_MOST_LATE_IN_A_TAIL = 5


class _Pool:
    """Some machines, and the `operations` that can run on no others."""

    def __init__(self, shop: ScaledJobShop, machines: frozenset[int], operations: list[int]) -> None:
        self.operations = operations
        self._horizon = shop.horizon
        self._calendars = Counter(shop.calendars[machine] for machine in machines)

    def capacity(self, times: Integers) -> Integers:
        """Return the work that the pool can do by each of these times."""
        work = np.zeros_like(times)
        for calendar, count in self._calendars.items():
            if calendar:
                work = work + count * calendar.clock_each(times)
            else:
                work = work + count * times
        return work

    def times_for(self, work: Integers) -> Integers:
        """Return the least time by which the pool can do each of these amounts of work, by bisection."""
        low = np.zeros_like(work)
        high = np.full_like(work, self._horizon)
        while (low < high).any():
            middle = (low + high) // 2
            enough = (self.capacity(middle) >= work) | (low == high)
            low = np.where(enough, low, middle + 1)
            high = np.where(enough, middle, high)
        return low


def _least_work(shop: ScaledJobShop, operations: Sequence[int]) -> int:
    """Return the time that these operations take in a row, each on time in its quickest mode."""
    return sum(least_mode(shop.modes[operation]).duration for operation in operations)


def _stride(count: int, most: int) -> int:
    """Return the least n such that every n-th of `count` things makes no more than `most`."""
    return (count + most - 1) // most


def _pools(shop: ScaledJobShop) -> list[_Pool]:
    """Return the pool of all machines, and the busiest of the sets of machines that operations choose from."""
    by_choice = defaultdict(list)
    for operation, modes in enumerate(shop.modes):
        by_choice[frozenset(mode.machine for mode in modes)].append(operation)
    work_a_machine = {choice: _least_work(shop, operations) / len(choice) for choice, operations in by_choice.items()}
    busiest = heapq.nlargest(_MOST_POOLS, by_choice, key=work_a_machine.__getitem__)
    all_machines = frozenset(range(len(shop.machines)))
    pools = []
    for machines in dict.fromkeys([all_machines, *busiest]):
        confined = []
        for choice, operations in by_choice.items():
            if choice <= machines:
                confined += operations
        pools.append(_Pool(shop, machines, confined))
    return pools


class _Passage(NamedTuple):
    """An operation in a pool: the least time before it and after it, and its own least times."""

    head: int
    tail: int
    duration: int
    deviation: int


def _worst_works(passages: Sequence[_Passage], budget: int) -> list[int]:
    """Return the work of the first passage, of the first two, and so on, each with its `budget` largest deviations."""
    works = []
    work = 0
    late: list[int] = []  # a heap of the deviations that count
    for _, _, duration, deviation in passages:
        heapq.heappush(late, deviation)
        work += duration + deviation
        if len(late) > budget:
            work -= heapq.heappop(late)
        works.append(work)
    return works


def _jackson_bound(pool: _Pool, passages: Sequence[_Passage], budget: int) -> int:
    """Return Jackson's bound: operations with at least some head and some tail must all pass the pool in between."""
    longest_tail_first = sorted(passages, key=lambda passage: -passage.tail)
    thresholds = sorted({passage.head for passage in passages})
    # These three have an entry for each set of operations that is tried.
    heads: list[int] = []
    works: list[int] = []
    tails: list[int] = []
    for threshold in thresholds[:: _stride(len(thresholds), _MOST_THRESHOLDS)]:
        included = [passage for passage in longest_tail_first if passage.head >= threshold]
        heads += [threshold] * len(included)
        works += _worst_works(included, budget)
        tails += [passage.tail for passage in included]
    ends = pool.times_for(pool.capacity(np.array(heads, np.int64)) + np.array(works, np.int64))
    return int((ends + np.array(tails, np.int64)).max())


def _for_maximum(shop: ScaledJobShop, budget: int, objective: Objective, deadline: Deadline) -> Iterator[int]:
    """Yield Jackson's bound for each pool that a job which counts must pass."""
    heads = paths.earliest(shop, 0).heads
    tails = paths.tails(shop, objective.targets, 0)
    for pool in _pools(shop):
        deadline.check()
        passages = []
        for operation in pool.operations:
            tail = tails[operation][0]
            if tail != NO_TAIL:
                least = least_mode(shop.modes[operation])
                passages.append(_Passage(heads[operation][0], tail, least.duration, least.deviation))
        if passages:
            yield _jackson_bound(pool, passages, budget)


class _Arrival(NamedTuple):
    """A job that brings so much `work` to a pool at its `release`."""

    release: int
    work: int


def _shortest_first(arrivals: Sequence[_Arrival]) -> list[int]:
    """Return the earliest times at which one machine can complete its first job, its second, and so on.

    It meets them all if it always runs the job that has the least work left.
    """
    coming = sorted(arrivals, reverse=True)  # the next is last
    waiting: list[int] = []  # a heap of the work that jobs have left
    ends = []
    now = 0
    while coming or waiting:
        if not waiting:
            now = max(now, coming[-1].release)
        while coming and coming[-1].release <= now:
            heapq.heappush(waiting, coming.pop().work)
        end = now + heapq.heappop(waiting)
        if coming and coming[-1].release < end:  # the next arrival interrupts the job
            now = coming[-1].release
            heapq.heappush(waiting, end - now)
        else:
            now = end
            ends.append(end)
    return ends


def _departures(shop: ScaledJobShop, pool: _Pool, visits: Collection[list[int]], heads: Sequence[Row]) -> list[int]:
    """Return the pool's capacity by the time that the first job can have left it, the second, and so on.

    Each of the `visits` has one job's operations in the pool.
    """
    first_heads = []
    for operations in visits:
        first_heads.append(min(heads[operation][0] for operation in operations))
    releases = pool.capacity(np.array(first_heads, np.int64)).tolist()
    arrivals = [_Arrival(release, _least_work(shop, operations)) for release, operations in zip(releases, visits)]
    return _shortest_first(arrivals)


def _for_sum(shop: ScaledJobShop, budget: int, objective: Objective, deadline: Deadline) -> Iterator[int]:
    """Yield Chu's (1992) bound for each pool that several jobs which count must pass.

    Some job leaves the pool first, some second, and so on. The bound is the cheapest way to hand out those places.
    """
    promises = paths_and_loads.least_promises(shop, budget)
    heads = paths.earliest(shop, 0).heads
    late = min(budget, max(map(len, shop.jobs)), _MOST_LATE_IN_A_TAIL)
    tails = paths.tails(shop, dict.fromkeys(objective.targets, 0), late, own_job=True)
    costs_alone = objective.costs(promises)

    def time_to_promise(operation: int) -> int:
        """Return the least time from the operation's nominal end to its job's promise."""
        tail = tails[operation]
        if not late:
            return tail[0]
        if_late_itself = least_mode(shop.modes[operation]).deviation + tail[late - 1]
        return max(tail[late], if_late_itself)

    for pool in _pools(shop):
        deadline.check()
        visits = defaultdict(list)
        for operation in pool.operations:
            job = shop.job_of[operation]
            if job in costs_alone:
                visits[job].append(operation)
        if len(visits) < 2:
            continue
        departures = _departures(shop, pool, visits.values(), heads)
        # Many places are grouped, and each group gets the time of its first.
        firsts = np.arange(0, len(departures), _stride(len(departures), _MOST_PLACES))
        group_sizes = np.diff([*firsts, len(departures)])
        times = pool.times_for(np.array(departures, np.int64)[firsts])
        costs = []
        for job, operations in visits.items():
            completions = times + min(map(time_to_promise, operations))
            costs.append(objective.cost_each(job, np.maximum(promises[job], completions)))
        least = flow.least_assignment(np.array(costs, np.int64), group_sizes)
        if least is not None:
            yield least + sum(cost for job, cost in costs_alone.items() if job not in visits)


def pool_bounds(shop: ScaledJobShop, budget: int, objective: Objective, deadline: Deadline) -> Iterator[int]:
    """Return the pools' lower bounds, each of which is worked out when it is asked for."""
    if objective.is_sum:
        return _for_sum(shop, budget, objective, deadline)
    return _for_maximum(shop, budget, objective, deadline)
