"""Plans that need no search, under any rules: each free machine takes the most urgent work.

For the sums the rule is apparent tardiness cost (Vepsäläinen and Morton 1987), with changeovers after Lee, Bhaskaran
and Pinedo (1997). For the maxima it is the longest way still to go.
"""

import heapq
import math
from bisect import insort
from typing import NamedTuple

from cpmodels.jobshop import paths, timing
from cpmodels.jobshop.graph import Graph, arrival_arcs
from cpmodels.jobshop.objectives import Cost, Objective
from cpmodels.jobshop.scaled import ScaledJobShop
from cpmodels.shops.scaled import ScaledMode, Sequencing

_WAITING_SEEN, _COMING_SEEN = 40, 3  # how far into its queues a machine looks
_ALLOWANCE = 2  # the rest of a job is expected to take so many times its work
_HOPELESS = 10.0  # what a job loses in urgency once it is sure to be late, where only that counts


class Rule(NamedTuple):
    """Times are in mean lengths of an operation.

    Attributes:
        foresight: the slack at which a job is e times less urgent.
        thrift: the weight of lost time: changeovers, idling, and a slow machine.
        myopia: from 0 to 1, how much an operation's own length counts, against that of the rest of its job.
    """

    foresight: float
    thrift: float
    myopia: float


USUAL = (Rule(foresight=14, thrift=1.5, myopia=0.7), Rule(foresight=3, thrift=1.5, myopia=0.3))


class _Urgency:
    """How much an operation gains from starting now, on a logarithmic scale."""

    def __init__(self, shop: ScaledJobShop, objective: Objective, rule: Rule, lengths: list[list[int]]) -> None:
        self.shortest = list(map(min, lengths))
        self.mean = max(1.0, sum(self.shortest) / shop.size)
        self._fading = 1 / (rule.foresight * self.mean) if objective.is_sum else 0.0
        certain, self._all_or_nothing = shop.with_lengths(lengths), objective.shape is Cost.MISS
        beyond = [row[0] for row in paths.tails(certain, objective.targets, 0)]
        ahead = [row[0] for row in paths.tails(certain, dict.fromkeys(range(len(shop.jobs)), 0), 0)]
        self._last_chance = [-tail - length for tail, length in zip(beyond, self.shortest)]
        self._pressing_from = [
            time - (_ALLOWANCE - 1) * (left + length)
            for time, left, length in zip(self._last_chance, ahead, self.shortest)
        ]
        if not objective.is_sum:
            self.base = [-time / (rule.foresight * self.mean) for time in self._last_chance]
            return
        weights = [objective.weights.get(job, 0) for job in shop.job_of]
        for operation in reversed(shop.in_order):  # a part matters as much as what it goes into
            weights[operation] = max([weights[operation], *(weights[other] for other in shop.after[operation])])
        self.base = [
            math.log((weight or 1e-9) / (length + 1) ** rule.myopia / (left + length + 1) ** (1 - rule.myopia))
            for weight, length, left in zip(weights, self.shortest, ahead)
        ]

    def at(self, operation: int, now: int) -> float:
        if self._all_or_nothing and now > self._last_chance[operation]:
            return self.base[operation] - _HOPELESS
        return self.base[operation] - max(0, self._pressing_from[operation] - now) * self._fading


class _Floor:
    """The shop as it runs. An operation queues at each of its machines once its predecessors have started."""

    def __init__(self, shop: ScaledJobShop, budget: int, objective: Objective, rule: Rule) -> None:
        self._shop, machines = shop, range(len(shop.machines))
        path = max(shop.size // len(shop.machines), *map(len, shop.jobs))
        self._lengths = shop.lengths(lambda mode: mode.duration + mode.deviation * min(path, budget) // path)
        self._urgency = _Urgency(shop, objective, rule, self._lengths)
        self._thrift = rule.thrift / self._urgency.mean
        self._pinned = [list(reversed(first)) for first in shop.first]
        self._coming: list[list[tuple[int, int, int]]] = [[] for _ in machines]  # heaps of (arrival, operation, mode)
        self._waiting: list[list[tuple[float, int, int]]] = [[] for _ in machines]  # the most urgent last
        self._graph = Graph(shop)
        self._walk = timing.Walk(timing.NOMINAL)
        self._arrival: dict[int, int] = {}  # of the operations in the queues
        self._unstarted = list(map(len, shop.before))
        self._turns: list[tuple[int, int]] = []  # a heap of (time, machine)
        self._turn: list[int | None] = [None for _ in machines]
        self._modes, self._order = [0] * shop.size, list[int]()

    def _opening(self, machine: int, time: int) -> int:
        calendar = self._shop.calendars[machine]
        return calendar.finish(time, 1) - 1 if calendar else time

    def _call(self, machine: int, time: int) -> None:
        """Have the machine look at its queue, once it is free and open."""
        time = self._opening(machine, max(time, self._walk.times[self._graph.last_on[machine]]))
        if (turn := self._turn[machine]) is None or time < turn:
            self._turn[machine] = time
            heapq.heappush(self._turns, (time, machine))

    def _enqueue(self, operation: int) -> None:
        self._arrival[operation] = arrival = self._walk.after(arrival_arcs(self._shop, operation))
        for index, mode in enumerate(self._shop.modes[operation]):
            heapq.heappush(self._coming[mode.machine], (arrival, operation, index))
            self._call(mode.machine, arrival)

    def _choose(self, machine: int, now: int) -> int | None:
        coming, waiting, queued = self._coming[machine], self._waiting[machine], self._arrival
        if self._pinned[machine]:
            return self._pinned[machine][-1] if self._pinned[machine][-1] in queued else None
        while coming and (coming[0][0] <= now or coming[0][1] not in queued):
            _, operation, mode = heapq.heappop(coming)
            insort(waiting, (self._urgency.base[operation], operation, mode))
        seen: list[tuple[float, int, int]] = []
        while waiting and len(seen) < _WAITING_SEEN:
            if (entry := waiting.pop())[1] in queued:
                seen.append(entry)
        waiting += reversed(seen)
        if not seen:
            return None
        between, last, urgency = self._shop.changeovers.between, self._graph.last_on[machine], self._urgency

        def priority(entry: tuple[float, int, int]) -> float:
            _, operation, mode = entry
            lost = max(between(machine, last, operation), queued[operation] - now)
            lost += self._lengths[operation][mode] - urgency.shortest[operation]
            return urgency.at(operation, now) - self._thrift * lost

        return max([*seen, *(entry for entry in coming[:_COMING_SEEN] if entry[1] in queued)], key=priority)[1]

    def _times(self, operation: int, mode: int) -> ScaledMode:
        return ScaledMode(self._shop.modes[operation][mode].machine, self._lengths[operation][mode], 0)

    def _end_in(self, operation: int, mode: int) -> int:
        self._walk.visit(self._graph.events_if_next(operation, mode, self._times(operation, mode)))
        return self._walk.times[operation]

    def _start(self, operation: int) -> None:
        """On the machine that has it done soonest, which need not be the one that chose it."""
        modes = self._shop.modes[operation]
        allowed = [index for index, mode in enumerate(modes) if self._pinned[mode.machine][-1:] in ([], [operation])]
        mode = allowed[0]
        if len(allowed) > 1:
            mode = min(allowed, key=lambda index: self._end_in(operation, index))
        self._walk.visit(self._graph.add(operation, mode, self._times(operation, mode)))
        self._modes[operation] = mode
        machine = modes[mode].machine
        self._turn[machine] = None
        del self._arrival[operation], self._pinned[machine][-1:]
        self._order.append(operation)
        self._call(machine, 0)
        for other in self._shop.after[operation]:
            self._unstarted[other] -= 1
            if not self._unstarted[other]:
                self._enqueue(other)

    def run(self) -> Sequencing:
        for operation, others in enumerate(self._shop.before):
            if not others:
                self._enqueue(operation)
        while self._turns:
            now, machine = heapq.heappop(self._turns)
            if self._turn[machine] != now:
                continue
            self._turn[machine] = None
            if (chosen := self._choose(machine, now)) is not None:
                self._start(chosen)
                self._call(machine, now)
            elif self._coming[machine] and not self._pinned[machine]:
                self._call(machine, self._coming[machine][0][0])
        return Sequencing(self._modes, self._order)


def dispatch(shop: ScaledJobShop, budget: int, objective: Objective, rule: Rule) -> Sequencing:
    return _Floor(shop, budget, objective, rule).run()
