"""A cyclic shop as a job shop: cut each job into WIP stages, and let every period run each stage once.

Any plan of that job shop is a cyclic plan whose worst cycle time is at most its worst makespan.
"""

from itertools import accumulate, groupby
from typing import NamedTuple

import attrs

from cpmodels.circuits.graph import BadCircuitError
from cpmodels.cyclic.network import Network, Pattern
from cpmodels.shops.scaled import Sequencing, chains
from cpmodels.shops.search.dispatching import typical_lengths


class _Chains(NamedTuple):
    """By operation, the longest chain of one occurrence that comes `before` it, and the longest from it `onwards`."""

    before: list[int]
    onwards: list[int]

    def through(self, operation: int) -> int:
        return self.before[operation] + self.onwards[operation]


def _longest_chains(network: Network, lengths: list[int]) -> _Chains:
    arcs = [arc for arc in network.precedences(None) if arc.height <= 0]
    if network.extra_arcs:  # otherwise the jobs' arcs are in order already
        starts = network.graph().unit_starts()
        arcs.sort(key=lambda arc: starts[arc.tail])
    before = [0] * len(lengths)
    for tail, head, _ in arcs:
        before[head] = max(before[head], before[tail] + lengths[tail])
    onwards = list(lengths)
    for tail, head, _ in reversed(arcs):
        onwards[tail] = max(onwards[tail], lengths[tail] + onwards[head])
    return _Chains(before, onwards)


def _offsets(network: Network, budget: int) -> list[int]:
    """Return each operation's stage: one of its own where the WIP allows, or else the one that holds its midpoint."""
    lengths = [min(by_mode) for by_mode in typical_lengths(network.shop, budget)]
    in_operations = _longest_chains(network, [1] * len(lengths))
    in_time = _longest_chains(network, lengths)
    offsets = []
    for operation, length in enumerate(lengths):
        if network.wip is None or network.wip >= in_operations.through(operation):
            offsets.append(in_operations.before[operation])
        else:
            # These count half steps. The one that is added keeps the last midpoint within the last stage.
            midpoint = 2 * in_time.before[operation] + length
            whole_chain = 2 * in_time.through(operation) + 1
            offsets.append(network.wip * midpoint // whole_chain)
    for job in network.shop.jobs:  # with extra arcs, the two rules may meet within a job
        offsets[job.start : job.stop] = accumulate(offsets[job.start : job.stop], max)
    return offsets


class Stages:
    """The job `shop` that has a job for each stage, and the way back from its plans."""

    def __init__(self, network: Network, budget: int) -> None:
        self._network = network
        self._offsets = _offsets(network, budget)
        stages = groupby(zip(network.shop.job_of, self._offsets))
        sizes = [len(list(operations)) for _, operations in stages]
        self.shop = attrs.evolve(network.shop, jobs=chains(sizes))

    def pattern(self, plan: Sequencing) -> Pattern | None:
        """Return the cyclic plan, or `None` if it breaks one of the shop's extra arcs."""
        pattern = Pattern(plan.modes, plan.order, self._offsets)
        if not self._network.extra_arcs:
            return pattern
        try:
            return self._network.pattern(plan.modes, pattern.neighbour_shifts(self.shop))
        except BadCircuitError:
            return None
