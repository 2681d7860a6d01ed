"""The adapter for OR-Tools' minimum cost flow."""

from typing import Any

import numpy as np
from ortools.graph.python import min_cost_flow


def least_assignment(costs: Any, places: Any) -> int | None:
    """The least cost of giving each row a column, where column k takes `places[k]` rows; `None` on overflow."""
    rows, columns = costs.shape
    flow = min_cost_flow.SimpleMinCostFlow()
    tails, heads = np.repeat(np.arange(rows), columns), rows + np.tile(np.arange(columns), rows)
    flow.add_arcs_with_capacity_and_unit_cost(tails, heads, np.ones(rows * columns, np.int64), costs.ravel())
    flow.set_nodes_supplies(np.arange(rows + columns), np.concatenate([np.ones(rows, np.int64), -places]))
    return int(flow.optimal_cost()) if flow.solve() == flow.OPTIMAL else None
