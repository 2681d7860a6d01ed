"""What a machine's sequence may look like, as both the CP and the MILP models need to know it. No solver."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cpmodels.jobshop.data.changeovers import START
from cpmodels.jobshop.data.scaled import ScaledJobShop


class Ancestry:
    """Which operations wait for which, directly or not."""

    def __init__(self, shop: ScaledJobShop) -> None:
        self._ancestors = [0] * shop.size  # by operation, a bit for each one that it waits for
        for operation in shop.in_order:
            for predecessor in shop.before[operation]:
                self._ancestors[operation] |= self._ancestors[predecessor] | (1 << predecessor)

    def precedes(self, before: int, after: int) -> bool:
        """Return whether `after` waits for `before`."""
        return bool((self._ancestors[after] >> before) & 1)

    def related(self, one: int, other: int) -> bool:
        """Return whether either operation waits for the other."""
        return self.precedes(one, other) or self.precedes(other, one)


class Spacing(NamedTuple):
    """A machine is open for at least `gap` between the end of `before` and the start of `after`."""

    before: int
    after: int
    gap: int


class MachineSequence:
    """One machine's sequence: pinned operations up to `source`, any of the `free` ones, and pinned ones from `sink` on.

    A changeover binds only neighbours. Between any two operations lies at least `least_gap`, which is shorter than
    their changeover where a detour over a third family is quicker. Such a detour is a *shortcut*.

    Attributes:
        free: the mode of each operation that may run on the machine, and has no fixed place there.
        source: the pinned operation just before the free ones, or `START`.
        sink: the pinned operation just after the free ones, or `None`.
        members: the source, the free operations, and the sink if there is one.
        has_shortcuts: whether there are any. Only then must a model know which operations are neighbours.
    """

    def __init__(self, shop: ScaledJobShop, machine: int) -> None:
        self._shop = shop
        self.machine = machine
        first = shop.first[machine]
        last = shop.last[machine]
        pinned = {*first, *last}
        self.free = {operation: mode for operation, mode in shop.candidates[machine] if operation not in pinned}
        self.source = START
        if first:
            self.source = first[-1]
        self.members = [self.source, *self.free]
        self.sink: int | None = None
        if last:
            self.sink = last[0]
            self.members.append(self.sink)
        self._index = {operation: index for index, operation in enumerate(self.members)}
        self._least_gaps: list[list[int]] = []
        self.has_shortcuts = False
        if shop.changeovers.on(machine):
            self._find_least_gaps()

    def changeover(self, before: int, after: int) -> int:
        """Return the time that the machine needs between two operations if they are neighbours."""
        return self._shop.changeovers.between(self.machine, before, after)

    def _changeovers_from(self, before: int) -> list[int]:
        """Return the changeover from this member to each member, with 0 for those that cannot follow it."""
        if before == self.sink:
            return [0] * len(self.members)
        return [0 if after in (before, self.source) else self.changeover(before, after) for after in self.members]

    def _find_least_gaps(self) -> None:
        """Find Floyd and Warshall's shortest paths between the members. Passing an operation costs its duration."""
        direct = np.array([self._changeovers_from(member) for member in self.members])
        least = direct.copy()
        for operation, mode in self.free.items():
            index = self._index[operation]
            duration = self._shop.modes[operation][mode].duration
            detours = least[:, [index]] + duration + least[[index], :]
            np.minimum(least, detours, out=least)
        self._least_gaps = least.tolist()
        self.has_shortcuts = bool((least < direct).any())

    def least_gap(self, before: int, after: int) -> int:
        """Return the least open time between two members, whatever runs between them."""
        if not self._least_gaps:
            return 0
        return self._least_gaps[self._index[before]][self._index[after]]

    def _least_spacing(self, before: int, after: int) -> Spacing:
        return Spacing(before, after, self.least_gap(before, after))

    def pinned_spacings(self) -> Iterator[Spacing]:
        """Yield the spacings between pinned operations, which hold whichever free ones run on the machine."""
        first = [START, *self._shop.first[self.machine]]
        last = self._shop.last[self.machine]
        for before, after in (*pairwise(first), *pairwise(last)):
            yield Spacing(before, after, self.changeover(before, after))
        if self.sink is not None:
            yield self._least_spacing(self.source, self.sink)

    def spacings_around(self, operation: int) -> Iterator[Spacing]:
        """Yield the spacings that keep a free operation between source and sink, if it runs on the machine."""
        yield self._least_spacing(self.source, operation)
        if self.sink is not None:
            yield self._least_spacing(operation, self.sink)

    def related_spacing(self, ancestry: Ancestry, one: int, other: int) -> Spacing:
        """Return the spacing of two free operations of which one waits for the other, if both run on the machine."""
        if ancestry.precedes(one, other):
            return self._least_spacing(one, other)
        return self._least_spacing(other, one)

    def neighbours(self, ancestry: Ancestry) -> Iterator[tuple[int, int]]:
        """Yield the pairs of members of which the second may directly follow the first."""
        for before in (self.source, *self.free):
            for after in self.members[1:]:
                if before == after:
                    continue
                if before == START or not ancestry.precedes(after, before):
                    yield before, after
