"""What a machine's sequence may look like, as both the CP and the MILP models need to know it. No solver."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from cpmodels.jobshop.changeovers import START
from cpmodels.jobshop.scaled import ScaledJobShop


class Ancestry:
    """Which operations wait for which, directly or not."""

    def __init__(self, shop: ScaledJobShop) -> None:
        self._ancestors = [0] * shop.size  # as bits
        for operation in shop.in_order:
            for other in shop.before[operation]:
                self._ancestors[operation] |= self._ancestors[other] | 1 << other

    def precedes(self, before: int, after: int) -> bool:
        return bool(self._ancestors[after] >> before & 1)

    def related(self, one: int, other: int) -> bool:
        return self.precedes(one, other) or self.precedes(other, one)


class Lane:
    """One machine's sequence: its pinned operations up to `head`, any of the `free` ones, and those from `tail` on.

    A changeover binds only neighbours. Between any two operations lies at least `least_gap`, which is shorter where a
    detour over a third family is quicker. Only if there are such `shortcuts` must a model know who is next to whom.

    Attributes:
        free: the mode of each operation that may run on the machine, and has no fixed place there.
        head, tail: the neighbours of the free stretch. `head` may be `START`, and `tail` may be `None`.
    """

    def __init__(self, shop: ScaledJobShop, machine: int) -> None:
        self._shop, self.machine = shop, machine
        first, last = shop.first[machine], shop.last[machine]
        pinned = {*first, *last}
        self.free = {operation: mode for operation, mode in shop.candidates[machine] if operation not in pinned}
        self.head, self.tail = first[-1] if first else START, last[0] if last else None
        self.members = [self.head, *self.free, *last[:1]]
        self._index = {operation: index for index, operation in enumerate(self.members)}
        self._least: list[list[int]] = []
        self.shortcuts = False
        if shop.changeovers.on(machine):
            self._find_shortcuts()

    def changeover(self, before: int, after: int) -> int:
        return self._shop.changeovers.between(self.machine, before, after)

    def _find_shortcuts(self) -> None:
        """Floyd and Warshall's shortest paths, in which passing an operation costs its duration."""
        members = self.members
        direct = np.array(
            [[0 if b in (a, self.head) or a == self.tail else self.changeover(a, b) for b in members] for a in members]
        )
        least = direct.copy()
        for index, (operation, mode) in enumerate(self.free.items(), 1):
            duration = self._shop.modes[operation][mode].duration
            np.minimum(least, least[:, [index]] + duration + least[[index], :], out=least)
        self._least, self.shortcuts = least.tolist(), bool((least < direct).any())

    def least_gap(self, before: int, after: int) -> int:
        return self._least[self._index[before]][self._index[after]] if self._least else 0

    def fixed_links(self) -> Iterator[tuple[int, int, int]]:
        """(before, after, gap) for all that holds whichever free operations run on the machine."""
        for pinned in ([START, *self._shop.first[self.machine]], self._shop.last[self.machine]):
            yield from ((before, after, self.changeover(before, after)) for before, after in pairwise(pinned))
        if self.tail is not None:
            yield self.head, self.tail, self.least_gap(self.head, self.tail)

    def outer_links(self, operation: int) -> Iterator[tuple[int, int, int]]:
        """(before, after, gap) for a free operation that runs on the machine."""
        yield self.head, operation, self.least_gap(self.head, operation)
        if self.tail is not None:
            yield operation, self.tail, self.least_gap(operation, self.tail)

    def neighbours(self, ancestry: Ancestry) -> Iterator[tuple[int, int]]:
        """The pairs that may follow each other directly."""
        for before in (self.head, *self.free):
            for after in self.members[1:]:
                if before != after and (before == START or not ancestry.precedes(after, before)):
                    yield before, after
