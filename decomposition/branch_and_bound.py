"""Best-first branch and bound."""

import heapq
import itertools
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Generic, TypeVar

import attrs

from decomposition.deadline import OutOfTimeError
from decomposition.search import Plan, Search, Value

State = TypeVar("State")


@attrs.frozen
class Node(Generic[State, Plan]):
    """A set of plans, none better than `bound`. A leaf holds its one `plan`, whose value is the bound.

    Attributes:
        state: what the branching needs to know of the set.
    """

    bound: Value
    state: State
    plan: Plan | None = None


def best_first(
    root: Node[State, Plan], branch: Callable[[Node[State, Plan]], Iterable[Node[State, Plan]]], search: Search[Plan]
) -> None:
    """Always branch on the open node of least bound; among equals on the newest, which dives towards a plan.

    Args:
        root: the node of all plans.
        branch: gives a node's children, which together hold all its plans.
        search: holds the deadline, and receives the outcome.
    """
    age = itertools.count(0, -1)
    open_nodes: list[tuple[Value, int, Node[State, Plan]]] = []

    def visit(node: Node[State, Plan]) -> None:
        if node.plan is not None:
            search.offer(node.plan, node.bound)
        elif search.objective is None or node.bound < search.objective:
            heapq.heappush(open_nodes, (node.bound, next(age), node))

    visit(root)
    with suppress(OutOfTimeError):
        while open_nodes and (search.objective is None or open_nodes[0][0] < search.objective):
            bound, _, node = heapq.heappop(open_nodes)
            search.raise_bound(bound)
            search.deadline.check()
            for child in branch(node):
                visit(child)
        search.exhaust("no branch holds a plan")
