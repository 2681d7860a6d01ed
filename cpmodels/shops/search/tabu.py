"""Plans that are improved by tabu search, and bred with each other."""

from collections.abc import Callable, Iterable

import numpy as np

from cpmodels.runtime import compiled
from cpmodels.runtime.arrays import Indices, Integers
from cpmodels.runtime.threads import when_expired
from cpmodels.shops.scaled import NO_MACHINE, ScaledShop, Sequencing
from cpmodels.shops.search import tabu_kernel
from cpmodels.shops.search.dispatching import typical_lengths
from cpmodels.shops.search.population import (
    PARENT_SHARES,
    KernelPlan,
    Member,
    Parent,
    Population,
    StandIn,
    first_modes,
)
from cpmodels.shops.search.tabu_kernel import Controls, Memory, Plan, Side, Tables
from decomposition import Deadline

# An iteration fills a cell for each operation and layer. So many cells take about a third of a second.
_CELLS_A_CALL = 10**8
# An operation costs as much as one cell for each unit of the budget, and so many more.
_FIXED_CELLS = 4
_FEWEST_ITERATIONS = 100
# A call ends after so many iterations without a record, for each operation.
_PATIENCE = 10
# One in so many steps without a record breeds with a random plan, which keeps the population varied.
_RANDOM_PARENT_EVERY = 20

# No one setting suits all shops, so each step draws its own from these.
_ADDED_WORK_WEIGHTS = (0, 4, 8)  # how much it counts against a change of machine that it adds work
_TENURES = range(3, 13)  # for how many iterations, at least, undoing a move is tabu


def worth_starting(deadline: Deadline) -> bool:
    """Return whether the compiled kernel is loaded, or there is time to load it."""
    return compiled.worth_loading(tabu_kernel.search, deadline)


def _machines(shop: ScaledShop) -> Integers:
    """Return the machine of each mode. An operation that needs no machine gets one of its own."""
    machines = []
    for operation, modes in enumerate(shop.modes):
        for mode in modes:
            if mode.machine == NO_MACHINE:
                machines.append(len(shop.machines) + operation)
            else:
                machines.append(mode.machine)
    return np.array(machines, np.int64)


def _work_of_modes(shop: ScaledShop, budget: int, total_duration: int) -> Integers:
    """Return the typical length of each mode, scaled such that they add up to about `total_duration`."""
    typical = np.array([length for lengths in typical_lengths(shop, budget) for length in lengths], float)
    scaled = typical * (total_duration + 1) / (typical.sum() + 1)
    return np.array(scaled.round(), np.int64)


def _tables(shop: ScaledShop, budget: int, stand_in: StandIn) -> Tables:
    """Return the shop as the kernel's arrays."""
    modes = [stand_in.times(mode) for choices in shop.modes for mode in choices]
    durations = [mode.duration for mode in modes]

    none = shop.size  # the kernel's number for "no operation"
    job_before = np.full(shop.size + 1, none, np.uint32)
    job_after = np.full(shop.size + 1, none, np.uint32)
    for job in shop.jobs:
        job_before[job[1:]] = job[:-1]
        job_after[job[:-1]] = job[1:]

    return Tables(
        first_mode=first_modes(shop),
        machine=_machines(shop),
        duration=np.array(durations, np.int64),
        deviation=np.array([mode.deviation for mode in modes], np.int64),
        work=_work_of_modes(shop, budget, sum(durations)),
        job_before=job_before,
        job_after=job_after,
    )


def _empty_plan(tables: Tables, size: int, budget: int) -> Plan:
    """Return room for the plan of one call of the kernel. All its links are `size`, which stands for "none"."""

    def side(job_links: Indices) -> Side:
        # Beyond the row for "none", the kernel uses one more as scratch.
        longest = np.zeros((size + 2, budget + 1), np.int64)
        return Side(job=job_links, machine=np.full(size + 1, size, np.uint32), longest=longest)

    return Plan(
        modes=np.zeros(size, np.int64),
        duration=np.zeros(size + 1, np.int64),
        deviation=np.zeros(size + 1, np.int64),
        rank=np.zeros(size + 1, np.int64),
        order=np.zeros(size, np.uint32),
        first=np.full(tables.machine.max() + 1, size, np.int64),
        past=side(tables.job_before),
        future=side(tables.job_after),
    )


def _empty_memory(tables: Tables, size: int) -> Memory:
    """Return the memory for one call of the kernel, in which nothing is tabu yet."""
    return Memory(
        order_tabu_until=np.zeros(tabu_kernel.TABU_SLOTS, np.int64),
        mode_tabu_until=np.zeros(len(tables.machine), np.int64),
        move=np.zeros(tabu_kernel.MOVE_FIELDS, np.int64),
        path=np.zeros(size, np.int64),
        estimates=np.zeros(size, np.int64),
        displaced=np.zeros(size, np.int64),
        is_displaced=np.zeros(size + 1, np.int64),
    )


class TabuSearch(Population):
    """The local search for the makespan of a shop that has no further rules."""

    capacity = 8
    twin_distance = 0.1
    restart_steps = 250
    tiny = 12

    def __init__(
        self,
        shop: ScaledShop,
        budget: int,
        starts: Iterable[Sequencing],
        offer: Callable[[Sequencing], object],
        seed: int,
    ) -> None:
        super().__init__(shop, budget, starts, offer, seed)
        self._shop = shop
        self._tables = _tables(shop, budget, self._stand_in)

    def step(self, deadline: Deadline, bound: int = 0) -> None:
        """Improve one plan by one call of the kernel. If that ends while it still gains, the next step goes on."""
        with self._lock:
            modes, order = self._next_start()
            random = self._draw_random_state()
            controls = self._draw_controls(bound)

        plan = _empty_plan(self._tables, self._size, self._stand_in.budget)
        memory = _empty_memory(self._tables, self._size)
        stop = np.zeros(1, np.int64)
        # The kernel writes the best plan that it finds into `modes` and `order`.
        arguments = (self._tables, plan, memory, modes, order, controls, random, stop)
        with when_expired(deadline, lambda: stop.fill(1)):
            if self._is_tiny:
                value, stalled = tabu_kernel.search(*arguments)
            else:
                value, stalled = compiled.run(tabu_kernel.search, *arguments, deadline=deadline)

        found = Member(value, modes, order)
        improved = self._report(found)
        self._admit(found, improved)
        if improved and not stalled:
            with self._lock:
                self._waiting.append(KernelPlan(modes.copy(), order.copy()))

    def _draw_controls(self, bound: int) -> Controls:
        """Return how one call of the kernel is to search. The caller holds the lock."""
        added_work_weight = self._rng.choice(_ADDED_WORK_WEIGHTS)
        tenure = self._rng.integers(_TENURES.start, _TENURES.stop)
        cells_an_iteration = self._size * (self._stand_in.budget + _FIXED_CELLS)
        if not self._stand_in.exact:  # the bound says nothing about the kernel's values
            bound = 0
        return Controls(
            iterations=max(_FEWEST_ITERATIONS, _CELLS_A_CALL // cells_an_iteration),
            patience=_PATIENCE * self._size,
            added_work_weight=int(added_work_weight),
            tenure=int(tenure),
            bound=bound,
        )

    def _child(self) -> KernelPlan:
        """Return a blend of two members. While there are few, and now and then later, one parent is a random plan."""
        parents = self._parents()
        share = self._rng.uniform(*PARENT_SHARES)
        if self._is_full and (self.idle_steps + 1) % _RANDOM_PARENT_EVERY != 0:
            first, second = parents
        else:
            second = self._random_parent()
            first = parents[0] if parents else second
        # A weighted mean of two orders that each respect the jobs respects them too.
        places = share * first.places + (1 - share) * second.places
        order = np.argsort(places, kind="stable")
        from_first = self._rng.random(self._size) < share
        return KernelPlan(np.where(from_first, first.modes, second.modes), order.astype(np.uint32))

    def _random_parent(self) -> Parent:
        """Return random modes, and random places that respect the jobs."""
        places = np.concatenate([np.sort(self._rng.random(len(job))) for job in self._shop.jobs])
        modes = self._rng.integers(self._first_mode[:-1], self._first_mode[1:])
        return Parent(modes, places)
