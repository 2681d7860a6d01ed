"""Lower bounds from the jobs' paths and the machines' loads."""

from collections.abc import Iterator, Sequence
from itertools import accumulate

from cpmodels.shops.loads import Margin, quick_load_bound, worst_total
from cpmodels.shops.scaled import Lengths, ScaledMode, ScaledShop

_MOST_LATE_IN_A_JOB = 50
_MOST_THRESHOLDS = 12


def _least_paths(modes: Sequence[Sequence[ScaledMode]], budget: int) -> list[list[int]]:
    """Row k, column g: what the first k of these operations take at least, with g of them late."""
    rows = [[0] * (budget + 1)]
    for choices in modes:
        last = rows[-1]
        rows.append(
            [
                min(mode.duration + max(last[g], last[g - 1] + mode.deviation if g else 0) for mode in choices)
                for g in range(budget + 1)
            ]
        )
    return rows


def heads_and_tails(shop: ScaledShop, budget: int) -> tuple[list[list[int]], list[list[int]]]:
    """For each operation and each number of late operations, the least that its job takes before and after it."""
    heads, tails = [], []
    for job in shop.jobs:
        modes = shop.modes[job.start : job.stop]
        heads += _least_paths(modes, budget)[:-1]
        tails += _least_paths(modes[::-1], budget)[-2::-1]
    return heads, tails


def certain_heads_and_tails(shop: ScaledShop, lengths: Lengths) -> tuple[list[int], list[int]]:
    heads, tails = [], []
    for job in shop.jobs:
        done = list(accumulate((min(lengths[operation]) for operation in job), initial=0))
        heads += done[:-1]
        tails += [done[-1] - time for time in done[1:]]
    return heads, tails


def subsets(
    pairs: Sequence[tuple[int, int]], heads: Sequence[int], tails: Sequence[int]
) -> Iterator[list[tuple[int, int]]]:
    """A machine's candidates, and those of them that start late or end early: they leave the wider margins."""
    seen = set()
    for times in (heads, tails):
        levels = sorted({times[operation] for operation, _ in pairs})
        for level in levels[:: -(-len(levels) // _MOST_THRESHOLDS)]:
            subset = [pair for pair in pairs if times[pair[0]] >= level]
            if tuple(subset) not in seen:
                seen.add(tuple(subset))
                yield subset


def margins_of(
    pairs: Sequence[tuple[int, int]], heads: list[list[int]], tails: list[list[int]], budget: int
) -> list[Margin]:
    """A machine waits for its first operation's job, and its last one's job goes on. Either may use some budget."""
    head, tail = ([min(column) for column in zip(*(times[o] for o, _ in pairs))] for times in (heads, tails))
    splits = {(head.index(before), tail.index(after)) for before, after in zip(head, tail)}
    return [Margin(pairs, head[a] + tail[b], budget - a - b) for a, b in sorted(splits)]


def margins(shop: ScaledShop) -> list[Margin]:
    heads, tails = heads_and_tails(shop, min(1, shop.budget // 2))
    return [margin for pairs in shop.candidates if pairs for margin in margins_of(pairs, heads, tails, shop.budget)]


def quick_bound(shop: ScaledShop) -> int:
    """The best of the bounds that take about linear time."""
    bound = quick_load_bound(shop)
    for job in shop.jobs:
        late = min(shop.budget, len(job), _MOST_LATE_IN_A_JOB)
        bound = max(bound, _least_paths(shop.modes[job.start : job.stop], late)[-1][-1])
    heads, tails = heads_and_tails(shop, min(shop.budget, 2))
    for pairs in shop.candidates:
        if fixed := [operation for operation, _ in pairs if len(shop.modes[operation]) == 1]:
            head, tail = ([min(row) for row in zip(*(times[o] for o in fixed))] for times in (heads, tails))
            modes = [shop.modes[operation][0] for operation in fixed]
            for a, b in ((a, b) for a in range(len(head)) for b in range(len(tail)) if a + b <= shop.budget):
                bound = max(bound, head[a] + worst_total(modes, shop.budget - a - b) + tail[b])
    return bound


def most_operations(modes: Sequence[Sequence[ScaledMode]], budget: int, upper: int) -> int:
    """How many of these operations one path can hold, in a plan whose worst makespan is below `upper`."""

    def too_long(count: int) -> bool:
        # A path's `budget` largest deviations are at least their share budget / count of all its deviations.
        late = min(budget, count)
        shares = sorted(min(count * m.duration + late * m.deviation for m in choices) for choices in modes)
        return sum(shares[:count]) > count * (upper - 1)

    low, high = 0, len(modes)
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (low, middle - 1) if too_long(middle) else (middle, high)
    return low


def all_late_is_exact(shop: ScaledShop, upper: int) -> bool:
    """Whether the budget covers every path of every plan better than `upper`."""
    return most_operations([shop.modes[o] for o in shop.uncertain], shop.budget, upper) <= shop.budget
