"""The exact timing of one order under the paper's other measure, the sum of all slacks: a small linear program."""

from collections import Counter
from collections.abc import Hashable, Mapping
from fractions import Fraction
from typing import Any, TypeAlias

from cpmodels.hoist.orders import Arc, arcs_of
from cpmodels.hoist.scaled import Pattern, ScaledLine

# A linear expression: factors by variable, and the constant under the key 1.
_Linear: TypeAlias = dict[Hashable, Fraction]


def _combine(*terms: tuple[Fraction | int, Mapping[Any, Fraction | int]]) -> _Linear:
    total: Counter[Hashable] = Counter()
    for factor, expression in terms:
        total.update({key: factor * value for key, value in expression.items()})
    return {key: Fraction(value) for key, value in total.items() if value}


def _minimise(cost: _Linear, rows: list[_Linear]) -> _Linear | None:
    """The dual simplex method in fractions, with Bland's rule. Variables, rows and costs are at least 0.

    The solvers at hand work in floats, and an objective must be exact.
    """
    basis: dict[Hashable, _Linear] = {("row", number): row for number, row in enumerate(rows)}
    while negative := [key for key, row in basis.items() if row.get(1, 0) < 0]:
        row = basis.pop(leaving := min(negative, key=str))
        rising = [key for key, factor in row.items() if key != 1 and factor > 0]
        if not rising:
            return None
        entering = min(rising, key=lambda key: (cost.get(key, 0) / row[key], str(key)))
        pivot = row.pop(entering)
        solved = _combine((1 / pivot, {leaving: 1}), (-1 / pivot, row))
        for expression in (cost, *basis.values()):
            if factor := expression.pop(entering, None):
                merged = _combine((1, expression), (factor, solved))
                expression.clear()
                expression.update(merged)
        basis[entering] = solved
    return {key: row.get(1, Fraction(0)) for key, row in basis.items()}


def time_order(
    line: ScaledLine, pattern: Pattern, *, total_slack: Fraction | None, cycle_time: Fraction | None
) -> tuple[list[Fraction], Fraction] | None:
    """The starts and the least cycle time for a total slack; or, at a cycle time, the starts with the most slack.

    A loaded slack is written as the empty slack less a loss, so that both goals minimise something positive.
    """

    def slack(arc: Arc) -> _Linear:
        ends = [(sign, {("start", move): 1}) for sign, move in ((1, arc.head), (-1, arc.tail)) if move]
        return _combine(*ends, (1, {"cycle": arc.wraps, 1: -arc.steps}))

    arcs = list(arcs_of(line, pattern))
    empty = {arc.tail: slack(arc) for arc in arcs if arc.window is None}
    loaded = {move: _combine((1, spare), (-1, {("loss", move): 1})) for move, spare in empty.items()}
    rows = [*loaded.values()]
    rows += [_combine((1, slack(arc)), (-arc.delays, loaded[arc.tail])) for arc in arcs if arc.window is not None]
    if cycle_time is None:
        slacks = ((1, spare) for spare in (*empty.values(), *loaded.values()))
        rows.append(_combine(*slacks, (-1, {1: total_slack or 0})))
        solution = _minimise({"cycle": Fraction(1)}, rows)
    else:
        rows += [_combine((sign, {"cycle": 1, 1: -cycle_time})) for sign in (1, -1)]
        solution = _minimise({("loss", move): Fraction(1) for move in pattern.order}, rows)
    if solution is None:
        return None
    return [solution.get(("start", move), Fraction(0)) for move in range(line.size)], solution["cycle"]
