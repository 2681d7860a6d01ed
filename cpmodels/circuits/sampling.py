"""A graph's cycle times under random delays. As in a scenario, a node's delay returns in every cycle."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from cpmodels.circuits.graph import Graph
from cpmodels.delays.sampling import Floats, Trial
from cpmodels.runtime.cores import cores
from cpmodels.shops.scaled import ScaledMode

_CELLS_AT_A_TIME = 2**21
_GRID_BITS = 24
_MOST_THREADS = 8


def _renumbered(graph: Graph, order: Sequence[int]) -> Graph:
    numbers = {node: number for number, node in enumerate(order)}
    tails = [numbers[tail] for tail in graph.tails]
    heads = [numbers[head] for head in graph.heads]
    return Graph(graph.nodes, tails, heads, graph.heights)


def sampled_cycle_times(
    graph: Graph, lags: Sequence[int], times: Sequence[ScaledMode], order: Sequence[int], trial: Trial
) -> Floats:
    """Return the cycle time in each sample. An arc takes its lag, and the drawn time of its tail.

    No circuit may have a negative height, and one of height 0 must have no length in any sample. This is quickest if
    nearly all arcs lead forwards in the `order` of the nodes.
    """
    graph = _renumbered(graph, order)
    durations = np.array([mode.duration for mode in times], float)
    deviations = np.array([mode.deviation for mode in times], float)
    # Howard's algorithm needs whole lengths. A power of two keeps whole steps exact on the finer grid.
    longest = max([int((durations + deviations).max()), *lags])
    grid = 2.0 ** (_GRID_BITS - longest.bit_length())
    ratios_of = partial(graph.sampled_ratios, [int(lag * grid) for lag in lags])

    batch = max(1, _CELLS_AT_A_TIME // graph.nodes)
    threads = min(cores(), _MOST_THREADS)
    ratios: list[Floats] = []
    with ThreadPoolExecutor(threads) as pool:
        for done in range(0, trial.samples, batch):
            count = min(batch, trial.samples - done)
            lengths = durations + deviations * trial.shares((count, graph.nodes))
            rows = np.ascontiguousarray((lengths * grid).astype(np.int64)[:, order])
            ratios += pool.map(ratios_of, np.array_split(rows, min(threads, count)))
    return np.asarray(np.concatenate(ratios) / grid)
