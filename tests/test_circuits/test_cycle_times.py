"""The cycle times that a graph suits, against a list of all its circuits."""

import math
import random
from fractions import Fraction

import pytest

from cpmodels.circuits.cycle_times import UncertainGraph
from cpmodels.circuits.graph import Graph
from cpmodels.core import farey


def all_circuits(tails, heads):
    def onwards(path):
        root = tails[path[0]]
        if heads[path[-1]] == root:
            yield path
            return
        seen = {tails[arc] for arc in path}
        for arc, tail in enumerate(tails):
            if tail == heads[path[-1]] and tail > root and tail not in seen:
                yield from onwards([*path, arc])

    for first in range(len(tails)):
        yield from onwards([first])


def draw(seed):
    """Arcs are drawn around a schedule at a cycle time of 20, so that many graphs suit some cycle time."""
    rng = random.Random(seed)
    nodes = rng.randint(1, 6)
    starts = [rng.randint(0, 50) for _ in range(nodes)]
    tails, heads = ([rng.randrange(nodes) for _ in range(2 * nodes + 1)] for _ in range(2))
    heights = [rng.randint(-1, 2) for _ in tails]
    room = [starts[head] + 20 * height - starts[tail] for tail, head, height in zip(tails, heads, heights)]
    lengths = [most - rng.choice([0, 2, 9, 15]) for most in room]
    deviations = [rng.choice([0, 1, 4]) for _ in starts]
    graph = Graph(nodes, tails, heads, heights)
    if seed % 3:
        return UncertainGraph(graph, lengths, deviations, budget=rng.randint(0, 3))
    scenarios = [set(rng.sample(range(nodes), rng.randint(0, nodes))) for _ in range(2)]
    return UncertainGraph(graph, lengths, deviations, scenarios=scenarios)


def interval_by_listing(uncertain):
    graph = uncertain.graph
    least, most = Fraction(0), math.inf
    for arcs in all_circuits(graph.tails, graph.heads):
        delays = {graph.tails[arc]: uncertain.deviations[graph.tails[arc]] for arc in arcs}
        delay = sum(sorted(delays.values(), reverse=True)[: uncertain.budget])
        if uncertain.scenarios:
            delay = max(sum(delays.get(node, 0) for node in late) for late in uncertain.scenarios)
        length = delay + sum(uncertain.lengths[arc] for arc in arcs)
        height = sum(graph.heights[arc] for arc in arcs)
        if height > 0:
            least = max(least, Fraction(length, height))
        elif height < 0:
            most = min(most, Fraction(length, height))
        elif length > 0:
            return None
    return (least, most) if least <= most else None


def test_the_interval_is_that_of_all_circuits():
    kinds = set()
    for seed in range(600):
        uncertain = draw(seed)
        found = None
        least = uncertain.fit().cycle_time
        if least is not None:
            limit = uncertain.upper_limit()
            found = (least, limit.ratio if limit else math.inf)
        assert found == interval_by_listing(uncertain), seed
        kinds.add(found and found[1] < math.inf)
    assert kinds == {None, True, False}


@pytest.mark.parametrize("most", [1, 2, 7, 12])
def test_neighbours_among_fractions(most):
    fractions = sorted({Fraction(top, bottom) for top in range(-40, 41) for bottom in range(1, most + 1)})
    for value in (Fraction(top, 60) for top in range(-120, 121)):
        assert farey.above(value, most) == min(other for other in fractions if other > value)
        assert farey.at_least(value, most) == min(other for other in fractions if other >= value)
        assert farey.below(value, most) == max(other for other in fractions if other < value)
