"""A plan's cycle times under random delays. As in a scenario, an operation's delay returns in every cycle."""

from collections.abc import Callable
from typing import Any

import numpy as np

from cpmodels.cyclic.network import Network
from cpmodels.cyclic.plan import from_plan
from cpmodels.shops.scaled import ScaledShop
from instances.shop import CyclicShop

_CELLS_AT_A_TIME = 2**21
_GRID_BITS = 24


def cycle_times(problem: CyclicShop, plan: object, draw: Callable[[Any], Any], samples: int) -> Any:
    """`draw(shape)` gives the shares of their deviations that operations take."""
    shop = ScaledShop.of(problem, 0)
    network = Network.of(problem, shop)
    pattern = from_plan(network, plan)
    graph = network.graph(pattern.neighbour_shifts(shop))
    _, durations, deviations = np.array([*shop.chosen(pattern.modes), (0, 0, 0)], float).T
    # Howard's algorithm needs whole lengths. A power of two keeps whole steps exact on the finer grid.
    grid = 2.0 ** (_GRID_BITS - int((durations + deviations).max()).bit_length())
    batch, found = max(1, _CELLS_AT_A_TIME // graph.nodes), []
    for done in range(0, samples, batch):
        lengths = durations + deviations * draw((min(batch, samples - done), graph.nodes))
        found.append(graph.sampled_ratios((lengths * grid).astype(np.int64)))
    return np.concatenate(found) / (grid * shop.scale)
