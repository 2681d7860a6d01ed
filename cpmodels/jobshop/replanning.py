"""Yesterday's plan on today's shop, and what has changed since."""

import heapq
from bisect import bisect_left
from collections.abc import Iterator, Sequence

from cpmodels.jobshop.plan import JobShopPlan
from cpmodels.jobshop.scaled import ScaledJobShop
from cpmodels.shops.scaled import Sequencing

_IN_TURN, _NEW, _OUT_OF_TURN = range(3)


def _bound_by_pins(shop: ScaledJobShop) -> set[int]:
    """The operations that machines run first, and all that those wait for."""
    bound = {operation for first in shop.first for operation in first}
    for operation in reversed(shop.in_order):
        if operation in bound:
            bound.update(shop.before[operation])
    return bound


def adapted(shop: ScaledJobShop, old: JobShopPlan, fallback: Sequencing) -> Sequencing:
    """A plan that keeps the old machines and sequences as far as it can. New work goes behind, as `fallback` has it."""
    bound, modes, queues = _bound_by_pins(shop), list(fallback.modes), list[list[int]]()
    for machine, names in old.sequences.items():
        queues.append([])
        for operation in (shop.numbers[name] for name in dict.fromkeys(names) if name in shop.numbers):
            allowed = [shop.machines[mode.machine] for mode in shop.modes[operation]]
            if operation not in bound and machine in allowed:
                modes[operation] = allowed.index(machine)
                queues[-1].append(operation)
    ahead = {operation: queue[turn - 1] if turn else None for queue in queues for turn, operation in enumerate(queue)}
    behind = {other: operation for operation, other in ahead.items()}
    rank = {operation: position for position, operation in enumerate(fallback.order)}
    order = {operation: None for operation in fallback.order if operation in bound}
    ready: list[tuple[int, int, int]] = []

    def consider(operation: int) -> None:
        if operation not in order and all(other in order for other in shop.before[operation]):
            in_turn = operation in ahead and (ahead[operation] is None or ahead[operation] in order)
            kind = _IN_TURN if in_turn else _OUT_OF_TURN if operation in ahead else _NEW
            heapq.heappush(ready, (kind, rank[operation], operation))

    for operation in fallback.order:
        consider(operation)
    while ready:
        if (operation := heapq.heappop(ready)[2]) not in order:
            order[operation] = None
            for other in (*shop.after[operation], behind.get(operation, operation)):
                consider(other)
    return Sequencing(modes, order)


def _out_of_order(ranks: Sequence[int]) -> set[int]:
    """The fewest to take out, so that the rest rises."""
    ends, previous = list[int](), dict[int, int | None]()
    for rank in ranks:
        length = bisect_left(ends, rank)
        previous[rank], ends[length : length + 1] = ends[length - 1] if length else None, [rank]
    kept, last = set(), ends[-1] if ends else None
    while last is not None:
        kept.add(last)
        last = previous[last]
    return set(ranks) - kept


def moved(old: JobShopPlan, new: JobShopPlan) -> Iterator[str]:
    known = {name for names in old.sequences.values() for name in names}
    for machine, names in new.sequences.items():
        turns = {name: turn for turn, name in enumerate(old.sequences.get(machine, ()))}
        jumped = _out_of_order([turns[name] for name in names if name in turns])
        yield from (name for name in names if name in known and (name not in turns or turns[name] in jumped))
