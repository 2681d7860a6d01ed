"""Longest paths through a plan, with and without late operations. No solver."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from cpmodels.runtime.compiled import INT64_ROOM
from cpmodels.shops.scaled import ScaledMode, ScaledShop

NONE = -1


class WorstCase(NamedTuple):
    makespan: int
    path: list[int]
    late: list[int]


def predecessors(shop: ScaledShop, order: Sequence[int], modes: Sequence[ScaledMode]) -> list[tuple[int, int]]:
    """For each operation, the one before it in its job and on its machine, or `NONE`."""
    last_of_job, last_on_machine = [NONE] * len(shop.jobs), [NONE] * len(shop.machines)
    before = [(NONE, NONE)] * shop.size
    for operation in order:
        job, machine = shop.job_of[operation], modes[operation].machine
        before[operation] = last_of_job[job], last_on_machine[machine]
        last_of_job[job] = last_on_machine[machine] = operation
    return before


def ends(order: Sequence[int], before: Sequence[tuple[int, int]], lengths: Sequence[int]) -> list[int]:
    """Each operation's earliest end, and then a 0 for `NONE`."""
    end = [0] * (len(lengths) + 1)
    for operation in order:
        job, machine = before[operation]
        end[operation] = max(end[job], end[machine]) + lengths[operation]
    return end


def layered_ends(
    order: Sequence[int], before: Sequence[tuple[int, int]], modes: Sequence[ScaledMode], budget: int
) -> Any:
    """`end[o, g]`, the latest end of operation o with at most g late operations; the last row is for `NONE`."""
    fits = sum(mode.duration + mode.deviation for mode in modes) < INT64_ROOM
    end = np.zeros((len(modes) + 1, budget + 1), np.int64 if fits else object)
    for operation in order:
        (job, machine), (_, duration, deviation) = before[operation], modes[operation]
        row = np.maximum(end[job], end[machine], out=end[operation])
        np.maximum(row[1:], row[:-1] + deviation, out=row[1:])
        row += duration
    return end


def _longest(order: Sequence[int], before: Sequence[tuple[int, int]], lengths: Sequence[int]) -> tuple[int, list[int]]:
    end = ends(order, before, lengths)
    path = [max(order, key=end.__getitem__)]
    while before[path[-1]] != (NONE, NONE):
        path.append(max((other for other in before[path[-1]] if other != NONE), key=end.__getitem__))
    return end[path[0]], path[::-1]


def worst_case(shop: ScaledShop, order: Sequence[int], modes: Sequence[ScaledMode], budget: int) -> WorstCase:
    """The worst makespan with at most `budget` late operations, in O(operations × budget)."""
    before = predecessors(shop, order, modes)
    makespan, path = _longest(order, before, [mode.duration + mode.deviation * bool(budget) for mode in modes])
    late = [operation for operation in path if budget and modes[operation].deviation]
    if len(late) <= budget:  # the budget covers the longest path of the shop with everything late
        return WorstCase(makespan, path, late)
    end = layered_ends(order, before, modes, budget)
    operation, left = int(np.argmax(end[:-1, budget])), budget
    makespan, path, late = int(end[operation, budget]), [], []
    while operation != NONE:
        path.append(operation)
        job, machine = before[operation]
        if max(end[job, left], end[machine, left]) + modes[operation].duration < end[operation, left]:
            late.append(operation)
            left -= 1
        operation = job if machine == NONE or (job != NONE and end[job, left] >= end[machine, left]) else machine
    return WorstCase(makespan, path[::-1], late[::-1])
