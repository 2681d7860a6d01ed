"""A plan's cycle times under random delays. As in a scenario, an operation's delay returns in every cycle."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from cpmodels.core.goal import Goal
from cpmodels.cyclic.circuits.graph import Graph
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


def _in_order_of_one_period(graph: Graph) -> tuple[Graph, list[int]]:
    """The graph with its nodes renumbered so that nearly all arcs lead forwards, and one sweep gets far."""
    ranks = graph.unit_starts()
    nodes = sorted(range(graph.nodes), key=lambda node: ranks[node] % graph.nodes)
    number = {node: place for place, node in enumerate(nodes)}
    tails, heads = ([number[node] for node in ends] for ends in (graph.tails, graph.heads))
    return Graph(graph.nodes, tails, heads, graph.heights), nodes


def _cycle_times(problem: CyclicShop, plan: object, trial: Trial) -> Floats:
    shop = ScaledShop.of(problem)
    network = Network.of(problem, shop)
    pattern = from_plan(network, plan)
    graph, nodes = _in_order_of_one_period(network.graph(pattern.neighbour_shifts(shop)))
    _, durations, deviations = np.array([*shop.chosen(pattern.modes), (0, 0, 0)], float).T
    # Howard's algorithm needs whole lengths. A power of two keeps whole steps exact on the finer grid.
    grid = 2.0 ** (_GRID_BITS - int((durations + deviations).max()).bit_length())
    batch, found = max(1, _CELLS_AT_A_TIME // graph.nodes), list[Floats]()
    with ThreadPoolExecutor(threads := min(cores(), _MOST_THREADS)) as pool:
        for done in range(0, trial.samples, batch):
            lengths = durations + deviations * trial.shares((min(batch, trial.samples - done), graph.nodes))
            rows = np.ascontiguousarray((lengths * grid).astype(np.int64)[:, nodes])
            found += pool.map(graph.sampled_ratios, np.array_split(rows, min(threads, len(rows))))
    return np.asarray(np.concatenate(found) / (grid * shop.scale))


def sample(problem: CyclicShop, plan: object, goal: Goal, trial: Trial) -> Samples:
    guarantee, assumption = evaluate(problem, plan, goal).objective, trial.of_operations()
    return Samples(_cycle_times(problem, plan, trial), "cycle time", guarantee, assumption)
