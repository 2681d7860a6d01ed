"""`max_cycle_ratio`, for any graph."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import attrs

from instances import values
from instances.errors import InputError, listed, quoted
from instances.values import Number, Time


@attrs.frozen
class CycleRatio:
    """The greatest `ratio` of length to height; the nodes of a `circuit` that has it; and its `arcs`, by index."""

    ratio: Time
    circuit: tuple[Hashable, ...]
    arcs: tuple[int, ...]


def _scaled(column: Sequence[Any], what: str) -> tuple[Sequence[int], int]:
    if set(map(type, column)) <= {int}:
        return column, 1
    numbers = [values.exact(value, f"the {what} of arc {index}") for index, value in enumerate(column)]
    scale = values.common_scale(numbers)
    return [int(number * scale) for number in numbers], scale


def max_cycle_ratio(arcs: Iterable[tuple[Hashable, Hashable, Number, Number]]) -> CycleRatio | None:
    """The circuit with the greatest length over height, exactly, by Howard's algorithm; `None` if there is none.

    The `arcs` are `(from, to, length, height)`. Loops, parallel arcs, negative lengths and heights, and several
    components are allowed, but every circuit needs a positive height.
    """
    from cpmodels.cyclic.circuits.graph import BadCircuitError, Graph

    given = values.items(arcs, "the arcs")
    for index, arc in enumerate(given):
        if not hasattr(arc, "__len__") or len(arc) != 4:
            raise InputError(f"arc {index} must be (from, to, length, height), not {quoted(arc)}")
    numbers: dict[Hashable, int] = {}
    try:
        tails, heads = ([numbers.setdefault(arc[end], len(numbers)) for arc in given] for end in (0, 1))
    except TypeError as error:
        raise InputError(f"nodes must be hashable: {error}") from None
    lengths, length_scale = _scaled([arc[2] for arc in given], "length")
    heights, height_scale = _scaled([arc[3] for arc in given], "height")
    if not given:
        return None
    graph, nodes = Graph(len(numbers), tails, heads, heights), list(numbers)
    if min(heights) <= 0:
        try:
            graph.ranks()
        except BadCircuitError as error:
            circuit = listed(nodes[node] for node in error.nodes)
            raise InputError(f"the circuit through {circuit} has no positive height, so it has no ratio") from None
    best = graph.critical_circuit(lengths)
    if best is None:
        return None
    ratio = values.simplest(best.ratio * height_scale / length_scale)
    return CycleRatio(ratio, tuple(nodes[tails[arc]] for arc in best.arcs), tuple(best.arcs))
