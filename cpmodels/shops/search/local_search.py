"""A small population of plans, each improved by tabu search and bred with the others."""

import math
import threading
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from cpmodels.runtime import compiled
from cpmodels.runtime.threads import side_by_side, when_expired
from cpmodels.shops.scaled import NO_MACHINE, ScaledShop, Sequencing
from cpmodels.shops.search import tabu_kernel
from cpmodels.shops.search.dispatching import typical_lengths
from cpmodels.shops.search.tabu_kernel import Array, Knobs, Memory, Plan, Side, Tables
from decomposition import Deadline, Search

# Up to this many operations the kernel runs as Python, which is quicker than loading numba.
TINY = 12

_POPULATION = 8
_MOST_LAYERS = 40
_CELLS_A_CALL = 10**8  # about a third of a second
_PATIENCE = 10  # iterations without a record, for each operation
_FRESH_BLOOD = 20
_NEAR_TWIN = 0.1


def worth_starting(deadline: Deadline) -> bool:
    return compiled.worth_loading(tabu_kernel.search, deadline)


class _Member(NamedTuple):
    value: int
    modes: Array
    order: Array


def _stand_in(shop: ScaledShop) -> tuple[int, Callable[[int, int], tuple[int, int]], bool]:
    """The budget and times that the kernel works with, and whether its makespans are the true ones."""
    if not shop.robust:
        return 0, lambda duration, _: (duration, 0), True
    path = max(shop.size // max(1, len(shop.machines)), *map(len, shop.jobs))
    if shop.budget >= min(len(shop.uncertain), 2 * path):
        return 0, lambda duration, deviation: (duration + deviation, 0), shop.budget >= len(shop.uncertain)
    if shop.budget <= _MOST_LAYERS:
        return shop.budget, lambda duration, deviation: (duration, deviation), True
    # On a long path the late operations are about those whose deviation is above this quantile.
    deviations = sorted((min(modes, key=lambda mode: mode.duration).deviation for modes in shop.modes), reverse=True)
    threshold = deviations[shop.size * shop.budget // path] if shop.budget < path else 0
    return 0, lambda duration, deviation: (duration + max(0, deviation - threshold), 0), False


def _tables(shop: ScaledShop, times: Callable[[int, int], tuple[int, int]]) -> Tables:
    modes = [(operation, mode) for operation, choices in enumerate(shop.modes) for mode in choices]
    # An operation that needs no machine gets one of its own.
    machines = [len(shop.machines) + o if mode.machine == NO_MACHINE else mode.machine for o, mode in modes]
    durations, deviations = zip(*(times(mode.duration, mode.deviation) for _, mode in modes))
    typical = np.array([length for lengths in typical_lengths(shop) for length in lengths], float)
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


class LocalSearch:
    """Threads may call `step` at the same time; they share the population. Good plans go to `offer`."""

    def __init__(
        self, shop: ScaledShop, starts: Iterable[Sequencing], offer: Callable[[Sequencing], object], seed: int
    ) -> None:
        self._shop, self._offer = shop, offer
        self._budget, times, self._exact = _stand_in(shop)
        self._tables = _tables(shop, times)
        self._rng = np.random.default_rng(seed)
        self._lock = threading.Lock()
        self._members: list[_Member] = []
        self._waiting: list[tuple[Array, Array]] = []
        self._record = tabu_kernel.NEVER
        self.idle_steps = 0
        for plan in starts:
            self.add(plan)

    def add(self, plan: Sequencing) -> None:
        """Have a plan from elsewhere improved next."""
        with self._lock:
            self._waiting.append((self._tables.first_mode[:-1] + plan.modes, np.array(plan.order, np.uint32)))

    def run(self, search: Search[Any], workers: int, idle_steps: int | None = None) -> None:
        """Step on several threads until the search is done, or so many steps in a row have set no record."""
        limit = 20 * self._shop.size if idle_steps is None else idle_steps

        def keep_stepping() -> None:
            while not search.done and self.idle_steps < limit:
                self.step(search.deadline, math.floor(search.bound or 0))

        side_by_side([keep_stepping] * (1 if self._shop.size <= TINY else workers), search.deadline)

    def step(self, deadline: Deadline, bound: int = 0) -> None:
        """One bounded piece of tabu search, which ends early at a plan that meets `bound`."""
        size = self._shop.size
        with self._lock:
            modes, order = self._waiting.pop() if self._waiting else self._child()
            random = self._rng.integers(1, 2**31 - 1, 1)
            thrift, tenure = self._rng.choice([0, 4, 8]), self._rng.integers(3, 13)
        knobs = Knobs(
            iterations=max(100, _CELLS_A_CALL // (size * (self._budget + 4))),
            patience=_PATIENCE * size,
            thrift=int(thrift),
            tenure=int(tenure),
            bound=bound * self._exact,
        )
        stop = np.zeros(1, np.int64)
        arguments = (self._tables, *_room(self._tables, self._budget), modes, order, knobs, random, stop)
        with when_expired(deadline, lambda: stop.fill(1)):
            if size <= TINY:
                value, stalled = tabu_kernel.search(*arguments)
            else:
                value, stalled = compiled.run(tabu_kernel.search, *arguments, deadline=deadline)
        with self._lock:
            improved = value < self._record
            self._record = min(self._record, value)
            self.idle_steps = 0 if improved else self.idle_steps + 1
            self._admit(_Member(value, modes, order))
            if improved and not stalled:
                self._waiting.append((modes.copy(), order.copy()))
        if improved or (value == self._record and not self._exact):
            self._offer(Sequencing((modes - self._tables.first_mode[:-1]).tolist(), order.tolist()))

    def _child(self) -> tuple[Array, Array]:
        """A blend of two members. While there are few, one parent is random."""
        size, first_mode = self._shop.size, self._tables.first_mode
        ranked = sorted(self._members, key=lambda member: member.value)
        picks = self._rng.permutation(len(ranked))[:2]
        parents = [(ranked[pick].modes, np.argsort(ranked[pick].order) / size) for pick in picks]
        share = self._rng.uniform(0.3, 0.7)
        if len(ranked) < _POPULATION or self.idle_steps % _FRESH_BLOOD == _FRESH_BLOOD - 1:
            times = np.concatenate([np.sort(self._rng.random(len(job))) for job in self._shop.jobs])
            stranger = (self._rng.integers(first_mode[:-1], first_mode[1:]), times)
            parents = [(parents or [stranger])[0], stranger]
        (modes, times), (other_modes, other_times) = parents
        # A weighted mean of two orders that each respect the jobs respects them too.
        order = np.argsort(share * times + (1 - share) * other_times, kind="stable")
        return np.where(self._rng.random(size) < share, modes, other_modes), order.astype(np.uint32)

    def _admit(self, member: _Member) -> None:
        """A newcomer competes with its near twin if it has one, which keeps the population varied."""
        distances = [self._distance(member, other) for other in self._members]
        if distances and min(distances) < _NEAR_TWIN:
            rival = distances.index(min(distances))
        elif len(self._members) < _POPULATION:
            self._members.append(member)
            return
        else:
            rival = max(range(len(self._members)), key=lambda index: self._members[index].value)
        if member.value <= self._members[rival].value:
            self._members[rival] = member

    def _distance(self, one: _Member, other: _Member) -> float:
        moved = np.abs(np.argsort(one.order) - np.argsort(other.order)).mean() / self._shop.size
        return float(np.mean(one.modes != other.modes) + moved)
