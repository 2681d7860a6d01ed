"""Plans that need no search: balance the machines, then dispatch."""

import heapq
from collections.abc import Sequence

from cpmodels.shops.scaled import NO_MACHINE, Lengths, ScaledShop, Sequencing

_BALANCING_PASSES = 3


def typical_lengths(shop: ScaledShop) -> Lengths:
    """Each duration with the share of its deviation that the budget gives to a long path, times a constant."""
    path = max(shop.size // max(1, len(shop.machines)), *map(len, shop.jobs))
    return shop.lengths(lambda mode: path * mode.duration + min(path, shop.budget) * mode.deviation)


def shortest_modes(lengths: Lengths) -> list[int]:
    return [choices.index(min(choices)) for choices in lengths]


def balanced_modes(shop: ScaledShop, lengths: Lengths) -> list[int]:
    """Move operations one at a time to where they add least to the sum of the machines' loads to the fourth power."""
    modes = shortest_modes(lengths)
    loads = [0.0] * (len(shop.machines) + 1)
    for operation, index in enumerate(modes):
        loads[shop.modes[operation][index].machine] += lengths[operation][index]
    flexible = [operation for operation in range(shop.size) if len(lengths[operation]) > 1]
    for operation in flexible * _BALANCING_PASSES:
        choices, times = shop.modes[operation], lengths[operation]
        loads[choices[modes[operation]].machine] -= times[modes[operation]]
        loads[NO_MACHINE] = 0.0
        growth = [(loads[mode.machine] + time) ** 4 - loads[mode.machine] ** 4 for mode, time in zip(choices, times)]
        modes[operation] = growth.index(min(growth))
        loads[choices[modes[operation]].machine] += times[modes[operation]]
    return modes


def dispatch(shop: ScaledShop, modes: Sequence[int], lengths: Lengths) -> Sequencing:
    """Whenever a machine is free, start its waiting operation whose job has the most work left after it."""
    length = [choices[index] for choices, index in zip(lengths, modes)]
    # An operation that needs no machine gets one of its own.
    machine = [~o if mode.machine == NO_MACHINE else mode.machine for o, mode in enumerate(shop.chosen(modes))]
    work_after = [0] * shop.size
    for job in shop.jobs:
        for operation in reversed(job[:-1]):
            work_after[operation] = work_after[operation + 1] + length[operation + 1]
    waiting: dict[int, list[tuple[int, int]]] = {number: [] for number in machine}
    busy: set[int] = set()
    running: list[tuple[int, int]] = []
    order: list[int] = []

    def release(operation: int) -> None:
        heapq.heappush(waiting[machine[operation]], (-work_after[operation], operation))

    def start_next(number: int, now: int) -> None:
        if number not in busy and waiting[number]:
            operation = heapq.heappop(waiting[number])[1]
            busy.add(number)
            order.append(operation)
            heapq.heappush(running, (now + length[operation], operation))

    for job in shop.jobs:
        release(job[0])
    for number in waiting:
        start_next(number, 0)
    while running:
        now, operation = heapq.heappop(running)
        busy.remove(machine[operation])
        if operation + 1 in shop.jobs[shop.job_of[operation]]:
            release(operation + 1)
            start_next(machine[operation + 1], now)
        start_next(machine[operation], now)
    return Sequencing(tuple(modes), tuple(order))


def first_plans(shop: ScaledShop) -> list[Sequencing]:
    lengths = typical_lengths(shop)
    choices = [shortest_modes(lengths), *([balanced_modes(shop, lengths)] if shop.flexible else [])]
    return [dispatch(shop, modes, lengths) for modes in choices]
