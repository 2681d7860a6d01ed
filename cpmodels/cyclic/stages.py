"""A cyclic shop as a job shop: cut each job into WIP stages, and let every period run each stage once.

Any plan of that job shop is a cyclic plan whose worst cycle time is at most its worst makespan.
"""

from itertools import accumulate, groupby

import attrs

from cpmodels.cyclic.circuits.graph import BadCircuitError
from cpmodels.cyclic.network import Network, Pattern
from cpmodels.shops.scaled import Sequencing, chains
from cpmodels.shops.search.dispatching import typical_lengths


def _before_and_after(network: Network, lengths: list[int]) -> tuple[list[int], list[int]]:
    """By operation, the longest chain that comes before it within one occurrence, and the longest from it on."""
    arcs = [(a, b) for a, b, height in network.precedences(None) if height <= 0]
    before, onwards = [0] * len(lengths), list(lengths)
    if network.extra_arcs:  # otherwise the jobs' arcs are in order already
        ranks = network.graph().unit_starts()
        arcs.sort(key=lambda arc: ranks[arc[0]])
    for a, b in arcs:
        before[b] = max(before[b], before[a] + lengths[a])
    for a, b in reversed(arcs):
        onwards[a] = max(onwards[a], lengths[a] + onwards[b])
    return before, onwards


def _offsets(network: Network, budget: int) -> list[int]:
    """Each operation has a stage of its own where the WIP allows; or else the one that holds its midpoint."""
    work, wip = [min(lengths) for lengths in typical_lengths(network.shop, budget)], network.wip
    chains_through = zip(*_before_and_after(network, [1] * len(work)), *_before_and_after(network, work), work)
    offsets = [
        earlier if wip is None or wip >= earlier + later else (2 * before + own) * wip // (2 * (before + onwards) + 1)
        for earlier, later, before, onwards, own in chains_through
    ]
    for job in network.shop.jobs:  # with extra arcs, the two rules may meet within a job
        offsets[job.start : job.stop] = accumulate(offsets[job.start : job.stop], max)
    return offsets


class Stages:
    def __init__(self, network: Network, budget: int) -> None:
        self._network, self._offsets, shop = network, _offsets(network, budget), network.shop
        sizes = (len(list(stage)) for _, stage in groupby(zip(shop.job_of, self._offsets)))
        self.shop = attrs.evolve(shop, jobs=chains(sizes))

    def pattern(self, plan: Sequencing) -> Pattern | None:
        """The cyclic plan, unless it breaks one of the shop's extra arcs."""
        pattern = Pattern(plan.modes, plan.order, self._offsets)
        if not self._network.extra_arcs:
            return pattern
        try:
            return self._network.pattern(plan.modes, pattern.neighbour_shifts(self.shop))
        except BadCircuitError:
            return None
