"""Plans that need no search: balance the machines, then dispatch."""

import heapq
from collections.abc import Callable, Sequence
from typing import TypeAlias

from cpmodels.shops.scaled import NO_MACHINE, Lengths, ScaledShop, Sequencing

# Takes an operation, its mode, the time and its length. Returns its end.
Start: TypeAlias = Callable[[int, int, int, int], int]

_BALANCING_PASSES = 3


def typical_lengths(shop: ScaledShop, budget: int) -> Lengths:
    """Each duration with the share of its deviation that the budget gives to a long path, times a constant."""
    path = max(shop.size // max(1, len(shop.machines)), *map(len, shop.jobs))
    return shop.lengths(lambda mode: path * mode.duration + min(path, budget) * mode.deviation)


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


def _after_its_length(operation: int, mode: int, now: int, length: int) -> int:
    return now + length


class _Dispatcher:
    """The machines as they run. Each operation joins its machine's queue when the one before it in its job ends."""

    def __init__(self, shop: ScaledShop, modes: Sequence[int], lengths: Lengths, start: Start) -> None:
        self._shop = shop
        self._modes = modes
        self._start = start
        self._lengths = [choices[index] for choices, index in zip(lengths, modes)]
        self._machines = [mode.machine for mode in shop.chosen(modes)]
        for operation, machine in enumerate(self._machines):
            if machine == NO_MACHINE:  # it gets a machine of its own
                self._machines[operation] = len(shop.machines) + operation
        self._work_after = [0] * shop.size
        for job in shop.jobs:
            for operation in reversed(job[:-1]):
                self._work_after[operation] = self._work_after[operation + 1] + self._lengths[operation + 1]
        # Each queue is a heap of (minus the work after it, operation), and `_running` is one of (end, operation).
        self._queues: dict[int, list[tuple[int, int]]] = {machine: [] for machine in self._machines}
        self._running: list[tuple[int, int]] = []
        self._busy: set[int] = set()
        self._order: list[int] = []

    def _enqueue(self, operation: int) -> None:
        heapq.heappush(self._queues[self._machines[operation]], (-self._work_after[operation], operation))

    def _start_next(self, machine: int, now: int) -> None:
        if machine in self._busy or not self._queues[machine]:
            return
        _, operation = heapq.heappop(self._queues[machine])
        self._busy.add(machine)
        self._order.append(operation)
        end = self._start(operation, self._modes[operation], now, self._lengths[operation])
        heapq.heappush(self._running, (end, operation))

    def run(self) -> Sequencing:
        shop = self._shop
        for job in shop.jobs:
            self._enqueue(job[0])
        for machine in self._queues:
            self._start_next(machine, 0)
        while self._running:
            now, operation = heapq.heappop(self._running)
            self._busy.remove(self._machines[operation])
            successor = operation + 1
            if successor in shop.jobs[shop.job_of[operation]]:
                self._enqueue(successor)
                self._start_next(self._machines[successor], now)
            self._start_next(self._machines[operation], now)
        return Sequencing(self._modes, self._order)


def dispatch(shop: ScaledShop, modes: Sequence[int], lengths: Lengths, start: Start = _after_its_length) -> Sequencing:
    """Whenever a machine is free, start its waiting operation whose job has the most work left after it.

    `start` is told of each operation that starts, and says when it ends. The default serves a cyclic shop's stages.
    """
    return _Dispatcher(shop, modes, lengths, start).run()


def first_modes(shop: ScaledShop, lengths: Lengths) -> list[list[int]]:
    """Return the choices of modes that are worth a first plan."""
    if not shop.flexible:
        return [shortest_modes(lengths)]
    return [shortest_modes(lengths), balanced_modes(shop, lengths)]


def first_plans(shop: ScaledShop, budget: int) -> list[Sequencing]:
    lengths = typical_lengths(shop, budget)
    return [dispatch(shop, modes, lengths) for modes in first_modes(shop, lengths)]
