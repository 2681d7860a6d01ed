"""What the local searches share: a small and varied population of plans, and threads that work on it."""

import math
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeVar

import numpy as np

from cpmodels.runtime.arrays import Floats, Indices, Integers
from cpmodels.runtime.threads import side_by_side
from cpmodels.shops.scaled import ScaledMode, ScaledShop, Sequencing
from decomposition import Deadline, Search

AnyPlan = TypeVar("AnyPlan")

# A kernel's work grows with the budget, as it keeps a layer of times for each number of late operations.
_GREATEST_LAYERED_BUDGET = 40
# Unless it is told otherwise, a search gives up after so many steps without a record, for each operation.
_IDLE_STEPS_AN_OPERATION = 20
# The kernels' own generator of random numbers has states from 1 to just below this.
_RANDOM_MODULUS = 2**31 - 1

# The least and the greatest share that a child takes from its first parent.
PARENT_SHARES = (0.3, 0.7)


class StandIn(NamedTuple):
    """The uncertainty that a kernel works with. It is simpler than the true one where that would be slow.

    Attributes:
        budget: how many operations the kernel lets be late.
        times: gives a mode with the duration and the deviation that the kernel is to use.
        exact: whether the kernel's values are the true ones.
    """

    budget: int
    times: Callable[[ScaledMode], ScaledMode]
    exact: bool


def _certain(threshold: int, *, exact: bool) -> StandIn:
    """Return the stand-in without uncertainty in which each deviation counts by what it exceeds the threshold."""

    def times(mode: ScaledMode) -> ScaledMode:
        excess = max(0, mode.deviation - threshold)
        return ScaledMode(mode.machine, mode.duration + excess, 0)

    return StandIn(budget=0, times=times, exact=exact)


def stand_in(shop: ScaledShop, budget: int) -> StandIn:
    """Return the uncertainty with which a kernel is to search the shop."""
    if not budget or not shop.uncertain:
        return StandIn(budget=0, times=lambda mode: ScaledMode(mode.machine, mode.duration, 0), exact=True)
    if budget >= len(shop.uncertain):
        return _certain(threshold=0, exact=True)

    # A critical path has about as many operations as a machine, or as the longest job, and hardly ever twice that.
    operations_a_machine = shop.size // max(1, len(shop.machines))
    path_length = max(operations_a_machine, *map(len, shop.jobs))
    if budget >= 2 * path_length:
        return _certain(threshold=0, exact=False)
    if budget <= _GREATEST_LAYERED_BUDGET:
        return StandIn(budget=budget, times=lambda mode: mode, exact=True)
    if budget >= path_length:
        return _certain(threshold=0, exact=False)

    # On a long path the late operations are about those whose deviation is above this quantile.
    quickest_modes = [min(modes, key=lambda mode: mode.duration) for modes in shop.modes]
    deviations = sorted((mode.deviation for mode in quickest_modes), reverse=True)
    return _certain(threshold=deviations[shop.size * budget // path_length], exact=False)


def first_modes(shop: ScaledShop) -> Integers:
    """Number the modes of all operations in a row. Return each operation's first number, and last the total."""
    return np.cumsum([0, *map(len, shop.modes)], dtype=np.int64)


class KernelPlan(NamedTuple):
    """A plan as a kernel takes it: each operation's mode, as `first_modes` numbers it, and one order of them all."""

    modes: Integers
    order: Indices


class Member(NamedTuple):
    """A `KernelPlan` with the value that the kernel gave it."""

    value: int
    modes: Integers
    order: Indices


class Parent(NamedTuple):
    """A plan in a form that can be blended: by operation, its mode, and its place in the order on a scale of 0 to 1."""

    modes: Integers
    places: Floats

    @classmethod
    def of(cls, plan: KernelPlan | Member) -> "Parent":
        return cls(plan.modes, np.argsort(plan.order) / len(plan.order))


def _distance(one: Member, other: Member) -> float:
    """Return the share of the modes that differ, plus how far an operation has moved as a share of the order."""
    other_modes = np.mean(one.modes != other.modes)
    places_moved = np.abs(np.argsort(one.order) - np.argsort(other.order))
    return float(other_modes + places_moved.mean() / len(one.order))


class Population(ABC):
    """Good plans, the *members*, from which each step of a local search breeds a child and improves it.

    Threads may call `step` at the same time, and share the members. Good plans go to `offer`.

    Attributes:
        capacity: the most members that there can be.
        twin_distance: plans that differ by less than this are twins, and only one of them can be a member.
        restart_steps: after so many steps without a record the members are all alike, and are dropped.
        tiny: up to so many operations the kernel runs as Python, which is quicker than loading numba.
        idle_steps: how many steps in a row have set no record. A caller may reset it.
    """

    capacity: int
    twin_distance: float
    restart_steps: int
    tiny: int

    def __init__(
        self,
        shop: ScaledShop,
        budget: int,
        starts: Iterable[Sequencing],
        offer: Callable[[Sequencing], object],
        seed: int,
    ) -> None:
        self._size = shop.size
        self._offer = offer
        self._stand_in = stand_in(shop, budget)
        self._first_mode = first_modes(shop)
        self._rng = np.random.default_rng(seed)
        self._lock = threading.Lock()
        self._members: list[Member] = []
        self._waiting: list[KernelPlan] = []
        self._record = math.inf
        self._steps_towards_restart = 0
        self.idle_steps = 0
        for plan in starts:
            self.add(plan)

    @abstractmethod
    def step(self, deadline: Deadline, bound: int) -> None:
        """Do one bounded piece of search, which ends early at a plan that meets `bound`."""

    @abstractmethod
    def _child(self) -> KernelPlan:
        """Return a new plan that is bred from the members. The caller holds the lock."""

    def add(self, plan: Sequencing) -> None:
        """Have a plan from elsewhere improved next."""
        modes = self._first_mode[:-1] + plan.modes
        order = np.array(plan.order, np.uint32)
        with self._lock:
            self._waiting.append(KernelPlan(modes, order))

    def best_plans(self, count: int) -> list[Sequencing]:
        """Return the plans of up to so many members, the best first."""
        with self._lock:
            ranked = sorted(self._members, key=lambda member: member.value)
        return [self._sequencing_of(member) for member in ranked[:count]]

    def _sequencing_of(self, member: Member) -> Sequencing:
        modes = member.modes - self._first_mode[:-1]
        return Sequencing(modes.tolist(), member.order.tolist())

    def run(
        self,
        search: Search[AnyPlan],
        workers: int,
        idle_steps: int | None = None,
        may_end: threading.Event | None = None,
    ) -> None:
        """Step on several threads until the search is done, or so many steps in a row have set no record.

        Until `may_end` is set, only the first of these ends it.
        """
        if idle_steps is None:
            idle_steps = _IDLE_STEPS_AN_OPERATION * self._size
        if self._is_tiny:  # threads do not speed Python up
            workers = 1

        def is_spent() -> bool:
            return self.idle_steps >= idle_steps and (may_end is None or may_end.is_set())

        def keep_stepping() -> None:
            while not search.done and not is_spent():
                self.step(search.deadline, math.floor(search.bound or 0))

        side_by_side([keep_stepping] * workers, search.deadline)

    @property
    def _is_tiny(self) -> bool:
        return self._size <= self.tiny

    @property
    def _is_full(self) -> bool:
        return len(self._members) >= self.capacity

    def _next_start(self) -> KernelPlan:
        """Return the plan that a step is to improve: one that waits, or else a child. The caller holds the lock."""
        if self._waiting:
            return self._waiting.pop()
        return self._child()

    def _draw_random_state(self) -> Integers:
        """Return a state for a kernel's own generator of random numbers. The caller holds the lock."""
        return self._rng.integers(1, _RANDOM_MODULUS, size=1)

    def _parents(self) -> list[Parent]:
        """Return two random members, or as many as there are."""
        ranked = sorted(self._members, key=lambda member: member.value)
        picks = self._rng.permutation(len(ranked))[:2]
        return [Parent.of(ranked[pick]) for pick in picks]

    def _report(self, member: Member) -> bool:
        """Offer the plan if it may be the best so far. Return whether it sets a record."""
        with self._lock:
            improved = member.value < self._record
            self._record = min(self._record, member.value)
        # Of two plans that tie under an inexact stand-in, either may truly be the better.
        if improved or (member.value == self._record and not self._stand_in.exact):
            self._offer(self._sequencing_of(member))
        return improved

    def _admit(self, newcomer: Member, improved: bool) -> None:
        """End a step. Its plan takes a free place, or that of its rival if it is no worse."""
        with self._lock:
            self._count_step(improved)
            rival = self._rival_of(newcomer)
            if rival is None:
                self._members.append(newcomer)
            elif newcomer.value <= self._members[rival].value:
                self._members[rival] = newcomer

    def _count_step(self, improved: bool) -> None:
        """Count the steps without a record, and drop all members when it is time for a restart."""
        if improved:
            self.idle_steps = 0
            self._steps_towards_restart = 0
            return
        self.idle_steps += 1
        self._steps_towards_restart += 1
        if self._steps_towards_restart == self.restart_steps:
            self._steps_towards_restart = 0
            self._members = []

    def _rival_of(self, newcomer: Member) -> int | None:
        """Return the index of the member with which the newcomer competes, or `None` if it gets a free place.

        The rival is its twin if it has one, which keeps the population varied, and else the worst member.
        """
        distances = [_distance(newcomer, member) for member in self._members]
        if distances and min(distances) < self.twin_distance:
            return distances.index(min(distances))
        if not self._is_full:
            return None
        values = [member.value for member in self._members]
        return values.index(max(values))
