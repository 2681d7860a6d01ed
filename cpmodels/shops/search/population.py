"""What the local searches share: a small and varied population of plans, and threads that work on it."""

import math
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from cpmodels.runtime.threads import side_by_side
from cpmodels.shops.scaled import ScaledShop, Sequencing
from decomposition import Deadline, Search

Array: TypeAlias = Any

_MOST_LAYERS = 40


class StandIn(NamedTuple):
    """The budget and the (duration, deviation) that a kernel works with, and whether its values are the true ones."""

    budget: int
    times: Callable[[int, int], tuple[int, int]]
    exact: bool


def stand_in(shop: ScaledShop, budget: int) -> StandIn:
    if not budget or not shop.uncertain:
        return StandIn(0, lambda duration, _: (duration, 0), True)
    path = max(shop.size // max(1, len(shop.machines)), *map(len, shop.jobs))
    if budget >= min(len(shop.uncertain), 2 * path):
        return StandIn(0, lambda duration, deviation: (duration + deviation, 0), budget >= len(shop.uncertain))
    if budget <= _MOST_LAYERS:
        return StandIn(budget, lambda duration, deviation: (duration, deviation), True)
    # On a long path the late operations are about those whose deviation is above this quantile.
    deviations = sorted((min(modes, key=lambda mode: mode.duration).deviation for modes in shop.modes), reverse=True)
    threshold = deviations[shop.size * budget // path] if budget < path else 0
    return StandIn(0, lambda duration, deviation: (duration + max(0, deviation - threshold), 0), False)


class Member(NamedTuple):
    """A plan as a kernel holds it, with the modes of all operations numbered in a row."""

    value: int
    modes: Array
    order: Array


class Population(ABC):
    """Threads may call `step` at the same time; they share the members. Good plans go to `offer`."""

    capacity: int
    near_twin: float  # plans that differ by less than this share one place
    generation: int  # after so many steps without a record the members are all of one kind, and others get a chance
    tiny: int  # up to this many operations the kernel runs as Python, which is quicker than loading numba

    def __init__(
        self,
        shop: ScaledShop,
        budget: int,
        starts: Iterable[Sequencing],
        offer: Callable[[Sequencing], object],
        seed: int,
    ) -> None:
        self._size, self._offer, self._stand_in = shop.size, offer, stand_in(shop, budget)
        self._first_mode = np.cumsum([0, *map(len, shop.modes)])
        self._rng = np.random.default_rng(seed)
        self._lock = threading.Lock()
        self._members: list[Member] = []
        self._waiting: list[tuple[Array, Array]] = []
        self._record = math.inf
        self.idle_steps = self._age = 0
        for plan in starts:
            self.add(plan)

    @abstractmethod
    def step(self, deadline: Deadline, bound: int) -> None:
        """One bounded piece of search, which ends early at a plan that meets `bound`."""

    def add(self, plan: Sequencing) -> None:
        """Have a plan from elsewhere improved next."""
        with self._lock:
            self._waiting.append((self._first_mode[:-1] + plan.modes, np.array(plan.order, np.uint32)))

    def run(self, search: Search[Any], workers: int, idle_steps: int | None = None) -> None:
        """Step on several threads until the search is done, or so many steps in a row have set no record."""
        limit = 20 * self._size if idle_steps is None else idle_steps

        def keep_stepping() -> None:
            while not search.done and self.idle_steps < limit:
                self.step(search.deadline, math.floor(search.bound or 0))

        side_by_side([keep_stepping] * (1 if self._size <= self.tiny else workers), search.deadline)

    def _parents(self) -> list[tuple[Array, Array]]:
        """Up to two members, each as its modes and each operation's place in its order, from 0 to 1."""
        ranked = sorted(self._members, key=lambda member: member.value)
        picks = self._rng.permutation(len(ranked))[:2]
        return [(ranked[pick].modes, np.argsort(ranked[pick].order) / self._size) for pick in picks]

    def _report(self, member: Member) -> bool:
        """Pass a plan on if it may be the best so far. Returns whether it sets a record."""
        with self._lock:
            improved = member.value < self._record
            self._record = min(self._record, member.value)
        if improved or (member.value == self._record and not self._stand_in.exact):
            self._offer(Sequencing((member.modes - self._first_mode[:-1]).tolist(), member.order.tolist()))
        return improved

    def _admit(self, member: Member, improved: bool) -> None:
        """End a step. A newcomer competes with its near twin if it has one, which keeps the population varied."""
        with self._lock:
            self.idle_steps = 0 if improved else self.idle_steps + 1
            self._age = 0 if improved else (self._age + 1) % self.generation
            if not self._age and not improved:
                self._members = []
            distances = [self._distance(member, other) for other in self._members]
            if distances and min(distances) < self.near_twin:
                rival = distances.index(min(distances))
            elif len(self._members) < self.capacity:
                self._members.append(member)
                return
            else:
                rival = max(range(len(self._members)), key=lambda index: self._members[index].value)
            if member.value <= self._members[rival].value:
                self._members[rival] = member

    def _distance(self, one: Member, other: Member) -> float:
        moved = np.abs(np.argsort(one.order) - np.argsort(other.order)).mean() / self._size
        return float(np.mean(one.modes != other.modes) + moved)
