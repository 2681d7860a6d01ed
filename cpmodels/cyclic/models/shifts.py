"""Which pairs of operations need an occurrence shift, and Hanen's bounds on each."""

from collections.abc import Iterable
from itertools import combinations
from typing import NamedTuple, TypeAlias

import numpy as np

from cpmodels.cyclic.network import Arc, Network
from cpmodels.cyclic.run import CyclicRun
from cpmodels.runtime.arrays import Integers
from instances.errors import InputError

Pair: TypeAlias = tuple[int, int]  # two operations, the lower number first; or a mode of each

_NO_PATH = 2**60
_MOST_OPERATIONS = 1000


def effective_wip(network: Network) -> int:
    """Return the WIP; or, where that is less, a WIP that some optimal plan keeps. It bounds every shift.

    An arc whose height is the number of operations is on no critical circuit, so no arc needs to reach further.
    """
    size = network.shop.size
    reach = [0] * size
    for arc in network.precedences(None):
        reach[arc.tail] = max(reach[arc.tail], size - arc.height)
    enough = sum(reach) + size + 1
    if network.wip is None:
        return enough
    return min(network.wip, enough)


class ShiftRange(NamedTuple):
    """The values that a shift may take. Both ends are among them."""

    low: int
    high: int


class ShiftBounds:
    """The range of each shift: (9) and (10) of Hamaz et al. (2022).

    Attributes:
        least_height: by two nodes, the least height of a path from the first to the second.
    """

    def __init__(self, least_height: Integers) -> None:
        self.least_height = least_height

    @classmethod
    def of(cls, run: CyclicRun) -> "ShiftBounds":
        """Return the bounds that the precedences give, by the algorithm of Floyd and Warshall."""
        run.check_model_size()
        if run.shop.size > _MOST_OPERATIONS:
            raise InputError(f'this method takes up to {_MOST_OPERATIONS:,} operations; method "auto" would do')
        nodes = run.network.gate + 1
        least = np.full((nodes, nodes), _NO_PATH)
        np.fill_diagonal(least, 0)
        for tail, head, height in run.network.precedences(effective_wip(run.network)):
            least[tail, head] = min(least[tail, head], height)
        for via in range(nodes):
            run.deadline.check()
            np.minimum(least, least[:, via, None] + least[via], out=least)
        return cls(least)

    def range(self, tail: int, head: int) -> ShiftRange:
        """Return the shifts with which neither of the pair's two arcs closes a circuit of a height below 1."""
        return ShiftRange(1 - int(self.least_height[head, tail]), int(self.least_height[tail, head]))

    def fixing(self, shifts: Iterable[Arc]) -> "ShiftBounds":
        """Return the bounds once these shifts are fixed. Each must lie within its range."""
        least = self.least_height
        for shift in shifts:
            for tail, head, height in (shift, shift.reverse()):
                least = np.minimum(least, least[:, tail, None] + height + least[head])
        return ShiftBounds(least)


def disjunctions(run: CyclicRun) -> dict[Pair, list[Pair]]:
    """Return the pairs of operations that may share a machine, each with the pairs of modes in which they do."""
    pairs: dict[Pair, list[Pair]] = {}
    for candidates in run.shop.candidates:
        for (one, one_mode), (other, other_mode) in combinations(candidates, 2):
            pairs.setdefault((one, other), []).append((one_mode, other_mode))
    return pairs
