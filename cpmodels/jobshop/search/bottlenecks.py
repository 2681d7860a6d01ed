"""Lower bounds from pools of machines that some operations cannot avoid.

A pool is taken as one machine that works as fast as its open members together, and may interrupt work at will.
"""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from cpmodels.backends import flow
from cpmodels.jobshop import bounds, paths
from cpmodels.jobshop.objectives import Objective
from cpmodels.jobshop.paths import NO_TAIL
from cpmodels.jobshop.scaled import ScaledJobShop
from cpmodels.shops.scaled import least_mode
from decomposition import Deadline

_MOST_POOLS = 30
_MOST_THRESHOLDS = 12
_MOST_PLACES = 60


class _Pool:
    def __init__(self, shop: ScaledJobShop, machines: frozenset[int], operations: list[int]) -> None:
        self.operations, self._latest = operations, shop.horizon
        self._calendars = Counter(shop.calendars[machine] for machine in machines)

    def capacity(self, times: Any) -> Any:
        """The work that the pool can do by each of these times."""
        return sum(
            count * (calendar.clock_each(times) if calendar else times) for calendar, count in self._calendars.items()
        )

    def times_for(self, work: Any) -> Any:
        """The least time by which it can do each of these amounts."""
        low, high = np.zeros_like(work), np.full_like(work, self._latest)
        while (low < high).any():
            middle = (low + high) // 2
            enough = (self.capacity(middle) >= work) | (low == high)
            low, high = np.where(enough, low, middle + 1), np.where(enough, middle, high)
        return low


def _pools(shop: ScaledJobShop) -> list[_Pool]:
    """All machines, and the sets that operations choose from; those with the most work for each machine."""
    by_choice = defaultdict(list)
    for operation, modes in enumerate(shop.modes):
        by_choice[frozenset(mode.machine for mode in modes)].append(operation)
    work = {
        choice: sum(least_mode(shop.modes[o]).duration for o in operations) for choice, operations in by_choice.items()
    }
    busiest = heapq.nlargest(_MOST_POOLS, by_choice, key=lambda choice: work[choice] / len(choice))
    return [
        _Pool(shop, machines, [o for choice in by_choice if choice <= machines for o in by_choice[choice]])
        for machines in dict.fromkeys([frozenset(range(len(shop.machines))), *busiest])
    ]


def _for_maximum(shop: ScaledJobShop, budget: int, objective: Objective, deadline: Deadline) -> Iterator[int]:
    """Operations with at least some head and some tail must all pass the pool in between (Jackson's bound)."""
    heads, tails = paths.earliest(shop, 0).heads, paths.tails(shop, objective.targets, 0)
    for pool in _pools(shop):
        deadline.check()
        rows = [(heads[o][0], tails[o][0], *least_mode(shop.modes[o])[1:]) for o in pool.operations]
        if not (rows := sorted((row for row in rows if row[1] != NO_TAIL), key=lambda row: -row[1])):
            continue
        levels, cases = sorted({row[0] for row in rows}), []
        for level in levels[:: -(-len(levels) // _MOST_THRESHOLDS)]:
            work, late = 0, list[int]()
            for _, tail, duration, deviation in (row for row in rows if row[0] >= level):
                heapq.heappush(late, deviation)
                work += duration + deviation - (heapq.heappop(late) if len(late) > budget else 0)
                cases.append((level, work, tail))
        starts, works, afterwards = np.array(cases, np.int64).T
        yield int((pool.times_for(pool.capacity(starts) + works) + afterwards).max())


def _shortest_first(releases: Sequence[int], works: Sequence[int]) -> list[int]:
    """When one machine completes its first, second, ... job at the earliest: it always runs what has least left."""
    coming, waiting, ends, now = sorted(zip(releases, works), reverse=True), list[int](), [], 0
    while coming or waiting:
        now = now if waiting else max(now, coming[-1][0])
        while coming and coming[-1][0] <= now:
            heapq.heappush(waiting, coming.pop()[1])
        left = heapq.heappop(waiting)
        if coming and coming[-1][0] < now + left:
            heapq.heappush(waiting, now + left - coming[-1][0])
            now = coming[-1][0]
        else:
            ends.append(now := now + left)
    return ends


def _for_sum(shop: ScaledJobShop, budget: int, objective: Objective, deadline: Deadline) -> Iterator[int]:
    """Some job leaves the pool first, some second, and so on: the cheapest way to hand out those times (Chu 1992)."""
    promises, heads = bounds.least_promises(shop, budget), paths.earliest(shop, 0).heads
    late = min(budget, max(map(len, shop.jobs)), 5)
    tails = paths.tails(shop, dict.fromkeys(objective.targets, 0), late, own_job=True)
    alone = objective.costs(promises)

    def rest(operation: int) -> int:
        """From its nominal end to its job's promise."""
        row = tails[operation]
        return max(row[-1], least_mode(shop.modes[operation]).deviation + row[-2]) if late else row[-1]

    for pool in _pools(shop):
        deadline.check()
        visits = defaultdict(list)
        for operation in pool.operations:
            if shop.job_of[operation] in alone:
                visits[shop.job_of[operation]].append(operation)
        if len(visits) < 2:
            continue
        releases = pool.capacity(np.array([min(heads[o][0] for o in visit) for visit in visits.values()], np.int64))
        works = [sum(least_mode(shop.modes[o]).duration for o in visit) for visit in visits.values()]
        ends = _shortest_first(releases.tolist(), works)
        # Many places are grouped, and each group gets the time of its first.
        firsts = np.arange(0, len(ends), -(-len(ends) // _MOST_PLACES))
        times = pool.times_for(np.array(ends, np.int64)[firsts])
        costs = [objective.cost_each(j, np.maximum(promises[j], times + min(map(rest, visits[j])))) for j in visits]
        if (least := flow.least_assignment(np.array(costs, np.int64), np.diff([*firsts, len(ends)]))) is not None:
            yield least + sum(cost for job, cost in alone.items() if job not in visits)


def pool_bounds(shop: ScaledJobShop, budget: int, objective: Objective, deadline: Deadline) -> Iterator[int]:
    """One lower bound for each pool."""
    return (_for_sum if objective.is_sum else _for_maximum)(shop, budget, objective, deadline)
