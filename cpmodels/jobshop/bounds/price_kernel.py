"""The cheapest schedules at given prices, and subgradient steps on the prices. A kernel: see `runtime.compiled`.

`price_tables` explains the arrays.
"""

import math
from collections.abc import Callable
from typing import cast

import numpy as np

from cpmodels.jobshop.bounds.price_tables import NO_HOLDER, NONE, Controls, Means, Node, Relaxation, Work
from cpmodels.runtime.arrays import Integers
from cpmodels.runtime.compiled import not_inlined

_ROUNDING = 1e-9  # the share of the sums' size by which floats may be off
_LEAST_SHARE = 1e-4  # from which a share can still recover

# With an unsigned index, numba needs no test for a negative one.
unsigned = cast(Callable[[int], int], np.uint32)


def payment(tables: Relaxation, work: Work, way: int, start: int) -> float:
    """Return what the machine and the people cost for as long as this way holds them."""
    end = tables.ends[way, start]
    machine = work.paid_until[tables.machine[way]]
    people = work.paid_until[tables.people[way]]
    paid: float = (machine[end] - machine[start]) + (people[end] - people[start])
    return paid


def outlay(tables: Relaxation, node: Node, work: Work, operation: int, way: int, start: int) -> float:
    """Return the least that an operation and all before it come to, if it starts in this way and slot."""
    own = node.shares[operation] * tables.costs[way, start] + payment(tables, work, way, start)
    total: float = work.to_start[operation, start] + own
    return total


@not_inlined
def add_up_prices(tables: Relaxation, node: Node, work: Work) -> float:
    """Fill `paid_until`, and return what all the time of all holders is worth."""
    holders, slots = node.prices.shape
    worth = 0.0
    for holder in range(NO_HOLDER + 1, holders):
        paid = 0.0
        for slot in range(slots):
            work.paid_until[holder, slot] = paid
            paid += node.prices[holder, slot]
        worth += paid * tables.capacity[holder]
    return worth


def try_starts(tables: Relaxation, node: Node, work: Work, operation: int, way: int) -> None:
    """Note the `outlay` of each start in one way. Most of the time goes here, so the rows are fetched only once."""
    machine = work.paid_until[tables.machine[way]]
    people = work.paid_until[tables.people[way]]
    ends = tables.ends[way]
    readies = tables.readies[way]
    costs = tables.costs[way]
    share = node.shares[operation]
    to_start = work.to_start[operation]
    to_finish = work.to_finish[operation]
    for start in range(unsigned(node.earliest[operation]), unsigned(node.latest[operation] + 1)):
        end = ends[start]
        paid = (machine[end] - machine[start]) + (people[end] - people[start])
        total = to_start[start] + (share * costs[start] + paid)
        to_finish[readies[start]] = min(to_finish[readies[start]], total)


@not_inlined
def least_outlay(tables: Relaxation, node: Node, work: Work) -> float:
    """Fill `to_start` and `to_finish` by dynamic programming, and return what the cheapest schedule comes to."""
    slots = node.prices.shape[1]
    total = 0.0
    work.to_start.fill(0)
    for operation in tables.in_order:
        to_finish = work.to_finish[operation]
        to_finish.fill(math.inf)
        for way in range(tables.first_way[operation], tables.first_way[operation + 1]):
            try_starts(tables, node, work, operation, way)
        least = math.inf
        for slot in range(unsigned(node.earliest[operation]), unsigned(slots)):
            if to_finish[slot] < least:
                least = to_finish[slot]
            else:
                to_finish[slot] = least
        successor = tables.successor[operation]
        if successor == NONE:
            total += least
        else:
            to_start = work.to_start[successor]
            for slot in range(unsigned(slots)):
                to_start[slot] += to_finish[slot]
    return total


def cheapest_start(tables: Relaxation, node: Node, work: Work, operation: int, by: int) -> tuple[int, int]:
    """Return the way and the slot in which the operation costs least, if its successor is to be ready `by` a slot."""
    to_finish = work.to_finish[operation]
    ready = by
    while ready > 0 and to_finish[ready - 1] == to_finish[by]:
        ready -= 1
    least = math.inf
    found = (0, 0)
    for way in range(tables.first_way[operation], tables.first_way[operation + 1]):
        start = min(ready, node.latest[operation])
        while start >= node.earliest[operation] and tables.readies[way, start] >= ready:
            if tables.readies[way, start] == ready:
                total = outlay(tables, node, work, operation, way, start)
                if total < least:
                    least = total
                    found = (way, start)
            start -= 1
    return found


@not_inlined
def count_schedule(tables: Relaxation, node: Node, work: Work, means: Means, freshness: float) -> None:
    """Read the cheapest schedule off, from the last operation backwards, and take it into the means."""
    holders, slots = node.prices.shape
    work.use_changes.fill(0)
    for place in range(len(tables.in_order) - 1, -1, -1):
        operation = tables.in_order[place]
        by = slots - 1
        if tables.successor[operation] != NONE:
            by = work.starts[tables.successor[operation]]
        way, start = cheapest_start(tables, node, work, operation, by)
        work.starts[operation] = start
        for holder in (tables.machine[way], tables.people[way]):
            work.use_changes[holder, start] += 1
            work.use_changes[holder, tables.ends[way, start]] -= 1
        means.starts[operation] += freshness * (start - means.starts[operation])
        means.squares[operation] += freshness * (start * start - means.squares[operation])
        means.costs[operation] += freshness * (tables.costs[way, start] - means.costs[operation])
        means.payments[operation] += freshness * (payment(tables, work, way, start) - means.payments[operation])
    for holder in range(NO_HOLDER + 1, holders):
        excess = -tables.capacity[holder]
        for slot in range(slots - 1):
            excess += work.use_changes[holder, slot]
            means.excess[holder, slot] += freshness * (excess - means.excess[holder, slot])


@not_inlined
def move_prices(node: Node, means: Means, gain: float) -> None:
    """Raise the prices where holders are overbooked, and lower them elsewhere, by a step that aims at this gain."""
    holders, slots = node.prices.shape
    squared_length = 0.0
    for holder in range(holders):
        for slot in range(slots):
            excess = means.excess[holder, slot]
            if excess > 0 or node.prices[holder, slot] > 0:
                squared_length += excess * excess
    if squared_length == 0:
        return
    step = gain / squared_length
    for holder in range(holders):
        for slot in range(slots):
            node.prices[holder, slot] = max(0.0, node.prices[holder, slot] + step * means.excess[holder, slot])


@not_inlined
def move_shares(tables: Relaxation, node: Node, work: Work, means: Means, rate: float) -> None:
    """Move each payer's shares towards the operations whose starts cost it most. A share of 0 stays."""
    work.highest.fill(0)
    work.lowest.fill(math.inf)
    work.total.fill(0)
    for operation, payer in enumerate(tables.payer):
        if node.shares[operation]:
            work.highest[payer] = max(work.highest[payer], means.costs[operation])
            work.lowest[payer] = min(work.lowest[payer], means.costs[operation])
    for operation, payer in enumerate(tables.payer):
        if node.shares[operation]:
            spread = max(1.0, work.highest[payer] - work.lowest[payer])
            shortfall = (work.highest[payer] - means.costs[operation]) / spread
            node.shares[operation] = _LEAST_SHARE + node.shares[operation] * math.exp(-rate * shortfall)
            work.total[payer] += node.shares[operation]
    for operation, payer in enumerate(tables.payer):
        if node.shares[operation]:
            node.shares[operation] /= work.total[payer]


@not_inlined
def note_as_best(node: Node, work: Work) -> None:
    holders, slots = node.prices.shape
    for holder in range(holders):
        for slot in range(slots):
            work.best_prices[holder, slot] = node.prices[holder, slot]
    for operation, share in enumerate(node.shares):
        work.best_shares[operation] = share


def improve(tables: Relaxation, node: Node, work: Work, means: Means, controls: Controls, stop: Integers) -> float:
    """Move the node's prices and shares, and return the best bound that they give. It is infinite if no plan fits."""
    best = -math.inf
    rate = controls.rate
    idle_steps = 0
    for step in range(controls.steps):
        worth = add_up_prices(tables, node, work)
        total = least_outlay(tables, node, work)
        if total == math.inf:
            return math.inf
        bound = total - worth - _ROUNDING * (1 + total + worth)
        idle_steps += 1
        if bound > best:
            best = bound
            idle_steps = 0
            note_as_best(node, work)
        if idle_steps >= controls.patience:
            rate *= controls.rate_fall
            idle_steps = 0
        count_schedule(tables, node, work, means, max(controls.freshness, 1 / (step + 1)))
        if best > controls.upper - 1 or rate < controls.least_rate or stop[0]:
            break
        move_prices(node, means, rate * (controls.upper - best))
        move_shares(tables, node, work, means, rate * controls.share_rate)
    return best
