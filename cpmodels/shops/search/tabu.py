"""Plans that are improved by tabu search, and bred with each other."""

from collections.abc import Callable, Iterable

import numpy as np

from cpmodels.runtime import compiled
from cpmodels.runtime.threads import when_expired
from cpmodels.shops.scaled import NO_MACHINE, ScaledShop, Sequencing
from cpmodels.shops.search import tabu_kernel
from cpmodels.shops.search.dispatching import typical_lengths
from cpmodels.shops.search.population import Member, Population
from cpmodels.shops.search.tabu_kernel import Array, Knobs, Memory, Plan, Side, Tables
from decomposition import Deadline

_CELLS_A_CALL = 10**8  # about a third of a second
_PATIENCE = 10  # iterations without a record, for each operation
_FRESH_BLOOD = 20


def worth_starting(deadline: Deadline) -> bool:
    return compiled.worth_loading(tabu_kernel.search, deadline)


def _tables(shop: ScaledShop, budget: int, times: Callable[[int, int], tuple[int, int]]) -> Tables:
    modes = [(operation, mode) for operation, choices in enumerate(shop.modes) for mode in choices]
    # An operation that needs no machine gets one of its own.
    machines = [len(shop.machines) + o if mode.machine == NO_MACHINE else mode.machine for o, mode in modes]
    durations, deviations = zip(*(times(mode.duration, mode.deviation) for _, mode in modes))
    typical = np.array([length for lengths in typical_lengths(shop, budget) for length in lengths], float)
    costs = typical * (sum(durations) + 1) / (typical.sum() + 1)
    before, after = np.arange(-1, shop.size), np.arange(1, shop.size + 2)
    before[[*(job[0] for job in shop.jobs), -1]] = after[[*(job[-1] for job in shop.jobs), -1]] = shop.size
    columns = (np.cumsum([0, *map(len, shop.modes)]), machines, durations, deviations, costs.round())
    first_mode, machine, duration, deviation, cost = (np.array(column, np.int64) for column in columns)
    return Tables(first_mode, machine, duration, deviation, cost, before.astype(np.uint32), after.astype(np.uint32))


def _room(tables: Tables, budget: int) -> tuple[Plan, Memory]:
    """An empty plan and an empty memory, for one call of the kernel."""
    size = len(tables.first_mode) - 1

    def zeros(*shape: int) -> Array:
        return np.zeros(shape, np.int64)

    def side(job: Array) -> Side:
        return Side(job, machine=np.full(size + 1, size, np.uint32), longest=zeros(size + 2, budget + 1))

    plan = Plan(
        modes=zeros(size),
        duration=zeros(size + 1),
        deviation=zeros(size + 1),
        rank=zeros(size + 1),
        order=np.zeros(size, np.uint32),
        first=np.full(tables.machine.max() + 1, size, np.int64),
        past=side(tables.job_before),
        future=side(tables.job_after),
    )
    memory = Memory(
        orders=zeros(tabu_kernel.TABU_SLOTS),
        modes=zeros(len(tables.machine)),
        move=zeros(tabu_kernel.AFTER + 1),
        path=zeros(size),
        estimates=zeros(size),
        marked=zeros(size + 1),
    )
    return plan, memory


class TabuSearch(Population):
    """For the makespan of a shop that has no further rules."""

    capacity, near_twin, generation, tiny = 8, 0.1, 250, 12

    def __init__(
        self,
        shop: ScaledShop,
        budget: int,
        starts: Iterable[Sequencing],
        offer: Callable[[Sequencing], object],
        seed: int,
    ) -> None:
        super().__init__(shop, budget, starts, offer, seed)
        self._shop, self._tables = shop, _tables(shop, budget, self._stand_in.times)

    def step(self, deadline: Deadline, bound: int = 0) -> None:
        size, budget = self._size, self._stand_in.budget
        with self._lock:
            modes, order = self._waiting.pop() if self._waiting else self._child()
            random = self._rng.integers(1, 2**31 - 1, 1)
            thrift, tenure = self._rng.choice([0, 4, 8]), self._rng.integers(3, 13)
        knobs = Knobs(
            iterations=max(100, _CELLS_A_CALL // (size * (budget + 4))),
            patience=_PATIENCE * size,
            thrift=int(thrift),
            tenure=int(tenure),
            bound=bound * self._stand_in.exact,
        )
        stop = np.zeros(1, np.int64)
        arguments = (self._tables, *_room(self._tables, budget), modes, order, knobs, random, stop)
        with when_expired(deadline, lambda: stop.fill(1)):
            if size <= self.tiny:
                value, stalled = tabu_kernel.search(*arguments)
            else:
                value, stalled = compiled.run(tabu_kernel.search, *arguments, deadline=deadline)
        member = Member(value, modes, order)
        self._admit(member, improved := self._report(member))
        if improved and not stalled:
            with self._lock:
                self._waiting.append((modes.copy(), order.copy()))

    def _child(self) -> tuple[Array, Array]:
        """A blend of two members. While there are few, one parent is random."""
        parents, share = self._parents(), self._rng.uniform(0.3, 0.7)
        if len(self._members) < self.capacity or self.idle_steps % _FRESH_BLOOD == _FRESH_BLOOD - 1:
            times = np.concatenate([np.sort(self._rng.random(len(job))) for job in self._shop.jobs])
            stranger = (self._rng.integers(self._first_mode[:-1], self._first_mode[1:]), times)
            parents = [(parents or [stranger])[0], stranger]
        (modes, times), (other_modes, other_times) = parents
        # A weighted mean of two orders that each respect the jobs respects them too.
        order = np.argsort(share * times + (1 - share) * other_times, kind="stable")
        return np.where(self._rng.random(self._size) < share, modes, other_modes), order.astype(np.uint32)
