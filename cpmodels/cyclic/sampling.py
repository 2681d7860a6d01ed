"""A plan's cycle times under random delays. As in a scenario, an operation's delay returns in every cycle."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from cpmodels.circuits.graph import Graph
from cpmodels.core.goal import Goal
from cpmodels.cyclic.evaluation import evaluate
from cpmodels.cyclic.network import Network
from cpmodels.cyclic.plan import from_plan
from cpmodels.delays.sampling import Floats, Samples, Trial
from cpmodels.runtime.cores import cores
from cpmodels.shops.scaled import ScaledShop
from instances.shop import CyclicShop

_CELLS_AT_A_TIME = 2**21
_GRID_BITS = 24
_MOST_THREADS = 8


def _order_of_one_period(graph: Graph) -> list[int]:
    """Return the nodes in an order in which nearly all arcs lead forwards, so that one sweep over them gets far."""
    starts = graph.unit_starts()
    return sorted(range(graph.nodes), key=lambda node: starts[node] % graph.nodes)


def _renumbered(graph: Graph, order: list[int]) -> Graph:
    numbers = {node: number for number, node in enumerate(order)}
    tails = [numbers[tail] for tail in graph.tails]
    heads = [numbers[head] for head in graph.heads]
    return Graph(graph.nodes, tails, heads, graph.heights)


def _cycle_times(problem: CyclicShop, plan: object, trial: Trial) -> Floats:
    shop = ScaledShop.of(problem)
    network = Network.of(problem, shop)
    pattern = from_plan(network, plan)
    graph = network.graph(pattern.neighbour_shifts(shop))
    order = _order_of_one_period(graph)
    graph = _renumbered(graph, order)

    modes = shop.chosen(pattern.modes)
    durations = np.array([mode.duration for mode in modes] + [0], float)  # the last node is the gate
    deviations = np.array([mode.deviation for mode in modes] + [0], float)
    # Howard's algorithm needs whole lengths. A power of two keeps whole steps exact on the finer grid.
    longest = int((durations + deviations).max())
    grid = 2.0 ** (_GRID_BITS - longest.bit_length())

    batch = max(1, _CELLS_AT_A_TIME // graph.nodes)
    threads = min(cores(), _MOST_THREADS)
    ratios: list[Floats] = []
    with ThreadPoolExecutor(threads) as pool:
        for done in range(0, trial.samples, batch):
            count = min(batch, trial.samples - done)
            lengths = durations + deviations * trial.shares((count, graph.nodes))
            rows = np.ascontiguousarray((lengths * grid).astype(np.int64)[:, order])
            ratios += pool.map(graph.sampled_ratios, np.array_split(rows, min(threads, count)))
    return np.asarray(np.concatenate(ratios) / (grid * shop.scale))


def sample(problem: CyclicShop, plan: object, goal: Goal, trial: Trial) -> Samples:
    """Return the plan's cycle time in each sample, beside the one that it guarantees."""
    guarantee = evaluate(problem, plan, goal).objective
    assumption = trial.of_operations()
    return Samples(_cycle_times(problem, plan, trial), "cycle time", guarantee, assumption)
