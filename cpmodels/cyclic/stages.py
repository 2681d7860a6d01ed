"""A cyclic shop as a job shop: cut each job into WIP stages, and let every period run each stage once.

Any plan of that job shop is a cyclic plan whose worst cycle time is at most its worst makespan.
"""

from itertools import accumulate, groupby

import attrs

from cpmodels.cyclic.circuits.graph import BadCircuitError
from cpmodels.cyclic.network import Network, Pattern
from cpmodels.shops.scaled import Sequencing, chains
from cpmodels.shops.search.dispatching import typical_lengths


class Stages:
    def __init__(self, network: Network) -> None:
        self._network = network
        shop, lengths = network.shop, typical_lengths(network.shop)
        self._offsets: list[int] = []
        for job in shop.jobs:
            if network.wip is None or network.wip >= len(job):
                self._offsets += range(len(job))
                continue
            work = [min(lengths[operation]) for operation in job]
            # An operation belongs to the stage that holds its midpoint.
            whole = 2 * sum(work) + 1
            self._offsets += [(2 * end - own) * network.wip // whole for end, own in zip(accumulate(work), work)]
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
