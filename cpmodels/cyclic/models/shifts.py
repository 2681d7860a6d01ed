"""Which pairs of operations need an occurrence shift, and Hanen's bounds on each."""

from collections.abc import Iterable
from itertools import combinations
from typing import Any

import numpy as np

from cpmodels.cyclic.network import Network
from cpmodels.cyclic.run import CyclicRun
from instances.errors import InputError

_FAR = 2**60
_MOST_OPERATIONS = 1000


def span(network: Network) -> int:
    """The WIP; or, where that is less, a WIP that some optimal plan keeps. It bounds every shift.

    An arc that reaches n periods ahead is on no critical circuit, so no arc needs to reach further.
    """
    size, reach = network.shop.size, [0] * network.shop.size
    for tail, _, height in network.precedences(None):
        reach[tail] = max(reach[tail], size - height)
    enough = sum(reach) + size + 1
    return enough if network.wip is None else min(network.wip, enough)


class ShiftBounds:
    """The shift K[a, b] lies between 1 - least[b, a] and least[a, b]: (9) and (10) of Hamaz et al. (2022).

    `least[a, b]` is the least height of a path from a to b.
    """

    def __init__(self, least: Any) -> None:
        self.least = least

    @classmethod
    def of(cls, run: CyclicRun) -> "ShiftBounds":
        run.check_model_size()
        if (nodes := run.shop.size + 1) > _MOST_OPERATIONS + 1:
            raise InputError(f'this method takes up to {_MOST_OPERATIONS:,} operations; method "auto" would do')
        least = np.full((nodes, nodes), _FAR)
        np.fill_diagonal(least, 0)
        for tail, head, height in run.network.precedences(span(run.network)):
            least[tail, head] = min(least[tail, head], height)
        for via in range(nodes):
            run.deadline.check()
            np.minimum(least, least[:, via, None] + least[via], out=least)
        return cls(least)

    def range(self, a: int, b: int) -> tuple[int, int]:
        return 1 - int(self.least[b, a]), int(self.least[a, b])

    def fixing(self, shifts: Iterable[tuple[int, int, int]]) -> "ShiftBounds":
        """The bounds once each K[a, b] is fixed, within its range."""
        least = self.least
        for a, b, shift in shifts:
            for tail, head, height in ((a, b, shift), (b, a, 1 - shift)):
                least = np.minimum(least, least[:, tail, None] + height + least[head])
        return ShiftBounds(least)


def rivals(run: CyclicRun) -> dict[tuple[int, int], list[tuple[int, int]]]:
    """The pairs of operations that may share a machine, each with the pairs of modes in which they do."""
    pairs: dict[tuple[int, int], list[tuple[int, int]]] = {}
    for candidates in run.shop.candidates:
        for (a, mode_a), (b, mode_b) in combinations(candidates, 2):
            pairs.setdefault((a, b), []).append((mode_a, mode_b))
    return pairs
