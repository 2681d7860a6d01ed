"""The adapter for OR-Tools' minimum cost flow."""

import numpy as np
from numpy.typing import NDArray
from ortools.graph.python import min_cost_flow


def least_assignment(costs: NDArray[np.int64], places: NDArray[np.int64]) -> int | None:
    """Return the least cost of giving each row a column, where column k takes `places[k]` rows; `None` on overflow."""
    rows, columns = costs.shape
    tails = np.repeat(np.arange(rows), columns)
    heads = rows + np.tile(np.arange(columns), rows)
    supplies = np.concatenate([np.ones(rows, np.int64), -places])
    flow = min_cost_flow.SimpleMinCostFlow()
    flow.add_arcs_with_capacity_and_unit_cost(tails, heads, np.ones(rows * columns, np.int64), costs.ravel())
    flow.set_nodes_supplies(np.arange(rows + columns), supplies)
    if flow.solve() != flow.OPTIMAL:
        return None
    return int(flow.optimal_cost())
