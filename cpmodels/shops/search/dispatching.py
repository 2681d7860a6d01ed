"""Plans that need no search: balance the machines, then dispatch."""

import heapq
from collections.abc import Callable, Sequence
from typing import TypeAlias

from cpmodels.shops.scaled import NO_MACHINE, Lengths, ScaledShop, Sequencing

# Takes an operation, its mode, the time and its length. Returns its end.
Start: TypeAlias = Callable[[int, int, int, int], int]

# Later passes let an operation react to the moves of those after it.
_BALANCING_PASSES = 3
# A high power makes the busiest machines count most, while the total work still counts.
_LOAD_POWER = 4


def operations_on_a_long_path(shop: ScaledShop) -> int:
    """Return about how many operations a long path has: a mean machine's, or those of the longest job."""
    return max(shop.size // max(1, len(shop.machines)), *map(len, shop.jobs))


def typical_lengths(shop: ScaledShop, budget: int) -> Lengths:
    """Return each duration with the share of its deviation that the budget gives to an operation on a long path.

    So that they stay whole, all lengths are multiplied by the number of operations on that path.
    """
    on_path = operations_on_a_long_path(shop)
    late = min(on_path, budget)
    return shop.lengths(lambda mode: on_path * mode.duration + late * mode.deviation)


def shortest_modes(lengths: Lengths) -> list[int]:
    """Return the number of each operation's shortest mode."""
    return [choices.index(min(choices)) for choices in lengths]


def balanced_modes(shop: ScaledShop, lengths: Lengths) -> list[int]:
    """Return modes that even out the machines' loads.

    Operations move one at a time to where they add least to the sum of the loads, each raised to `_LOAD_POWER`.
    """
    modes = shortest_modes(lengths)
    loads = [0.0] * (len(shop.machines) + 1)  # the last is that of NO_MACHINE
    for operation, index in enumerate(modes):
        loads[shop.modes[operation][index].machine] += lengths[operation][index]
    flexible = [operation for operation in range(shop.size) if len(lengths[operation]) > 1]
    for _ in range(_BALANCING_PASSES):
        for operation in flexible:
            choices = shop.modes[operation]
            times = lengths[operation]
            old = modes[operation]
            loads[choices[old].machine] -= times[old]
            loads[NO_MACHINE] = 0.0  # work that needs no machine is in nobody's way
            growth = []
            for mode, time in zip(choices, times):
                load = loads[mode.machine]
                growth.append((load + time) ** _LOAD_POWER - load**_LOAD_POWER)
            new = growth.index(min(growth))
            modes[operation] = new
            loads[choices[new].machine] += times[new]
    return modes


def _after_its_length(operation: int, mode: int, now: int, length: int) -> int:
    """Return the end of an operation that nothing holds up. This is the simplest `Start`."""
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
        """Start the first operation in the machine's queue, if the machine is free and has one."""
        if machine in self._busy or not self._queues[machine]:
            return
        _, operation = heapq.heappop(self._queues[machine])
        self._busy.add(machine)
        self._order.append(operation)
        end = self._start(operation, self._modes[operation], now, self._lengths[operation])
        heapq.heappush(self._running, (end, operation))

    def run(self) -> Sequencing:
        """Run all operations, and return the plan that results."""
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
    """Return the plan in which a free machine starts the waiting operation whose job has the most work after it.

    `start` is told of each operation that starts, and says when it ends. The default serves a cyclic shop's stages.
    """
    return _Dispatcher(shop, modes, lengths, start).run()


def first_modes(shop: ScaledShop, lengths: Lengths) -> list[list[int]]:
    """Return the choices of modes that are worth a first plan."""
    if not shop.flexible:
        return [shortest_modes(lengths)]
    return [shortest_modes(lengths), balanced_modes(shop, lengths)]


def first_plans(shop: ScaledShop, budget: int) -> list[Sequencing]:
    """Return a dispatched plan for each of the `first_modes`."""
    lengths = typical_lengths(shop, budget)
    return [dispatch(shop, modes, lengths) for modes in first_modes(shop, lengths)]
