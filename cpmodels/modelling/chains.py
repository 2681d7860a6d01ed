"""Chains between tasks, and whether they keep a capacity whatever the durations are.

A *chain* leads from one task's end to another's start, with no negative lag. A capacity holds if each task can get
its demand from the initial stock, or from tasks that a chain puts before it. Where that fails, the search for such a
flow has found tasks that may all run at once and do not fit. Sets of tasks are the bits of an integer.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import TypeAlias

from cpmodels.modelling.arrangement import Link, Links, Pair
from cpmodels.modelling.scaled import ScaledCapacity, ScaledModel

Before: TypeAlias = dict[int, int]  # by task, the set of those that are before it


def bits(members: Iterable[int]) -> int:
    return sum(1 << member for member in set(members))


def members_of(group: int) -> Iterator[int]:
    while group:
        member = group.bit_length() - 1
        yield member
        group ^= 1 << member


def _reached_by(links: Iterable[Link], before: Mapping[int, int]) -> int:
    """Return the tasks whose ends lead to a start that has these links."""
    group = 0
    for link in links:
        if link.lag >= 0:
            group |= before.get(link.task, 0)
            if not link.from_start:
                group |= 1 << link.task
    return group


def chains_of(links: Links, order: Sequence[int]) -> Before:
    """Return by task those from which a chain leads to it. Of two with a chain each way, the lower is before."""
    before = dict.fromkeys(order, 0)
    has_changed = True
    while has_changed:
        has_changed = False
        for task in order:
            group = _reached_by(links[task], before)
            has_changed |= group != before[task]
            before[task] = group
    on_circles = [task for task in order if before[task] >> task & 1]
    backwards = {
        task: bits(other for other in on_circles if other >= task and before[other] >> task & 1) for task in on_circles
    }
    return {task: group & ~backwards.get(task, 0) for task, group in before.items()}


class _Flow:
    """How the units of one capacity pass from task to task. The initial stock is a giver with a number of its own."""

    def __init__(self, capacity: ScaledCapacity, stock: int, before: Before) -> None:
        self._demands = capacity.demands
        self._stock = stock
        self._before = before
        self._spare = {stock: capacity.capacity} if capacity.capacity else {}
        self._givers = 1 << stock
        self._needs: dict[int, int] = {}
        self.given = defaultdict[int, dict[int, int]](dict)  # by giver and taker

    def _change(self, giver: int, taker: int, amount: int) -> None:
        total = self.given[giver].get(taker, 0) + amount
        self.given[giver][taker] = total
        if not total:
            del self.given[giver][taker]

    def _spend(self, giver: int, taker: int, amount: int) -> None:
        self._needs[taker] -= amount
        self._spare[giver] -= amount
        if not self._spare[giver]:
            del self._spare[giver]

    def _may_give(self, taker: int) -> int:
        return (self._before[taker] | 1 << self._stock) & self._givers

    def take(self, task: int, rank: Callable[[int], tuple[float, ...]]) -> list[int]:
        """Hand the task what is spare before it, the lowest rank first. Return the tasks that have given some."""
        self._needs[task] = self._demands[task]
        allowed = self._may_give(task)
        givers = []
        for giver in sorted((giver for giver in self._spare if allowed >> giver & 1), key=rank):
            amount = min(self._needs[task], self._spare[giver])
            if amount:
                self._change(giver, task, amount)
                self._spend(giver, task, amount)
                givers.append(giver)
        self._spare[task] = self._demands[task]
        self._givers |= 1 << task
        return [giver for giver in givers if giver != self._stock]

    def _reroute(self, task: int) -> list[int]:
        """Bring the task more along an augmenting path. If there is none, return tasks that do not fit together."""
        asked_by: dict[int, int] = {}  # by giver, the taker that has reached it
        fed_by = {task: self._stock}  # by taker, the giver that has reached it
        unseen = self._givers
        takers = [task]
        for taker in takers:  # which grows meanwhile
            for giver in members_of(self._may_give(taker) & unseen):
                unseen ^= 1 << giver
                asked_by[giver] = taker
                if giver in self._spare:
                    self._augment(giver, task, asked_by, fed_by)
                    return []
                others = [other for other in self.given[giver] if other not in fed_by]
                fed_by |= dict.fromkeys(others, giver)
                takers += others
        return [taker for taker in takers if taker not in asked_by]

    def _augment(self, source: int, task: int, asked_by: Mapping[int, int], fed_by: Mapping[int, int]) -> None:
        more = [(source, asked_by[source])]
        less = []
        while more[-1][1] != task:
            taker = more[-1][1]
            less.append((fed_by[taker], taker))
            more.append((fed_by[taker], asked_by[fed_by[taker]]))
        amount = min(self._needs[task], self._spare[source], *(self.given[giver][taker] for giver, taker in less))
        for giver, taker in more:
            self._change(giver, taker, amount)
        for giver, taker in less:
            self._change(giver, taker, -amount)
        self._spend(source, task, amount)

    def completed(self, task: int) -> list[int]:
        """Meet the rest of the task's demand. Return tasks with no chain between them that do not fit, or none."""
        while self._needs[task]:
            too_many = self._reroute(task)
            if too_many:
                return too_many
        return []


def overload(shop: ScaledModel, capacity: ScaledCapacity, before: Before, order: Sequence[int]) -> list[int]:
    """Return tasks with no chain between any two that need more than the capacity; or none, if it always holds."""
    flow = _Flow(capacity, shop.size, before)
    users = [task for task in order if task in capacity.demands]
    latest_first = {task: -turn for turn, task in enumerate(users, 1)}  # the earlier can give to more
    for task in users:
        flow.take(task, lambda giver: (latest_first.get(giver, 0),))
    for task in users:
        too_many = flow.completed(task)
        if too_many:
            return sorted(too_many)
    return []


def _without_implied(links: Links, order: Sequence[int], flows: Sequence[_Flow]) -> tuple[tuple[Pair, ...], ...]:
    """Return by capacity the pairs along which its units pass, unless other arcs make a chain of them."""
    turns = {task: turn for turn, task in enumerate(order)}
    givers = defaultdict[int, list[tuple[int, int]]](list)
    for capacity, flow in enumerate(flows):
        for giver in turns.keys() & flow.given.keys():
            for taker in flow.given[giver]:
                givers[taker].append((giver, capacity))
    arcs: list[list[Pair]] = [[] for _ in flows]
    before: Before = {}
    for task in order:
        before[task] = _reached_by(links[task], before)
        for giver, capacity in sorted(givers[task], key=lambda pair: -turns[pair[0]]):
            if not before[task] >> giver & 1:
                arcs[capacity].append((giver, task))
                before[task] |= _reached_by([Link(giver)], before)
    return tuple(map(tuple, arcs))


def needed_arcs(
    shop: ScaledModel, links: Links, order: Sequence[int], allowed: Before, ends: Mapping[int, float]
) -> tuple[tuple[Pair, ...], ...]:
    """Return by capacity a few arcs that keep it, beside the `links` that the plan has anyway.

    A task takes its demand from those that are before it already, then from the stock, and then from those with the
    earliest `ends`. These are among the tasks that are `allowed` before it; failing that, earlier in the `order`.
    """
    allowed = dict(allowed)
    flows = [_Flow(capacity, shop.size, allowed) for capacity in shop.capacities]
    before: Before = {}

    def rank(task: int, giver: int) -> tuple[int, float]:
        if giver == shop.size:
            return 1, 0
        if before[task] >> giver & 1:
            return 0, -ends[giver]
        return 2, ends[giver]

    for task in order:
        before[task] = _reached_by(links[task], before)
        for capacity, flow in zip(shop.capacities, flows):
            if task in capacity.demands:
                givers = flow.take(task, partial(rank, task))
                before[task] |= _reached_by(map(Link, givers), before)
    for turn, task in enumerate(order):
        for capacity, flow in zip(shop.capacities, flows):
            if task in capacity.demands and flow.completed(task):
                allowed |= {
                    later: allowed[later] | bits(order[:place]) for place, later in enumerate(order[: turn + 1])
                }
                flow.completed(task)
    return _without_implied(links, order, flows)
