"""`max_cycle_ratio`, for any graph."""

from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple, cast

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


class _Scaled(NamedTuple):
    """Numbers that were multiplied by `scale` to make them whole."""

    whole: Sequence[int]
    scale: int


def _scaled(column: Sequence[Number], what: str) -> _Scaled:
    if set(map(type, column)) <= {int}:
        return _Scaled(cast(Sequence[int], column), 1)
    numbers = [values.exact(value, f"the {what} of arc {index}") for index, value in enumerate(column)]
    scale = values.common_scale(numbers)
    return _Scaled([int(number * scale) for number in numbers], scale)


def max_cycle_ratio(arcs: Iterable[tuple[Hashable, Hashable, Number, Number]]) -> CycleRatio | None:
    """Return the circuit with the greatest length over height, exactly, by Howard's algorithm.

    The `arcs` are `(from, to, length, height)`. Loops, parallel arcs, negative lengths and heights, and several
    components are allowed, but every circuit needs a positive height. A graph without a circuit gives `None`.
    """
    from cpmodels.circuits.graph import BadCircuitError, Graph

    given = values.items(arcs, "the arcs")
    for index, arc in enumerate(given):
        if not hasattr(arc, "__len__") or len(arc) != 4:
            raise InputError(f"arc {index} must be (from, to, length, height), not {quoted(arc)}")
    numbers: dict[Hashable, int] = {}
    try:
        tails = [numbers.setdefault(arc[0], len(numbers)) for arc in given]
        heads = [numbers.setdefault(arc[1], len(numbers)) for arc in given]
    except TypeError as error:
        raise InputError(f"nodes must be hashable: {error}") from None
    lengths = _scaled([arc[2] for arc in given], "length")
    heights = _scaled([arc[3] for arc in given], "height")
    if not given:
        return None
    nodes = list(numbers)
    graph = Graph(len(nodes), tails, heads, heights.whole)
    if min(heights.whole) <= 0:
        try:
            graph.unit_starts()
        except BadCircuitError as error:
            circuit = listed(nodes[node] for node in error.nodes)
            raise InputError(f"the circuit through {circuit} has no positive height, so it has no ratio") from None
    best = graph.critical_circuit(lengths.whole)
    if best is None:
        return None
    ratio = values.simplest(best.ratio * heights.scale / lengths.scale)
    return CycleRatio(ratio, tuple(nodes[tails[arc]] for arc in best.arcs), tuple(best.arcs))
