"""The exact timing of one order under the paper's other measure, the sum of all slacks: a small linear program."""

from collections import defaultdict
from collections.abc import Hashable, Mapping
from fractions import Fraction
from typing import TypeAlias

from cpmodels.hoist.orders import Arc, Schedule, arcs_of
from cpmodels.hoist.scaled import Pattern, ScaledLine

# A linear expression: factors by variable, and the constant under the key `_CONSTANT`.
_Linear: TypeAlias = dict[Hashable, Fraction]

_CONSTANT = "constant"
_CYCLE_TIME = "cycle"


def _combine(*terms: tuple[Fraction | int, Mapping[Hashable, Fraction | int]]) -> _Linear:
    """Return the sum of these expressions, each times its weight."""
    total: dict[Hashable, Fraction | int] = defaultdict(int)
    for weight, expression in terms:
        for variable, factor in expression.items():
            total[variable] += weight * factor
    return {variable: Fraction(factor) for variable, factor in total.items() if factor}


def _substituted(expression: _Linear, variable: Hashable, value: _Linear) -> _Linear:
    if variable not in expression:
        return expression
    others = {other: factor for other, factor in expression.items() if other != variable}
    return _combine((1, others), (expression[variable], value))


def _minimise(cost: _Linear, rows: list[_Linear]) -> _Linear | None:
    """Return the values that minimise the cost while no row and no variable is negative, or `None` if none do.

    This is the dual simplex method with Bland's rule, so the cost may have no negative factor. It computes in
    fractions: the solvers at hand work in floats, and an objective must be exact.
    """
    basis: dict[Hashable, _Linear] = {("row", number): row for number, row in enumerate(rows)}
    while negative := [variable for variable, row in basis.items() if row.get(_CONSTANT, 0) < 0]:
        leaving = min(negative, key=str)
        row = basis.pop(leaving)
        rising = [variable for variable, factor in row.items() if variable != _CONSTANT and factor > 0]
        if not rising:
            return None
        entering = min(rising, key=lambda variable: (cost.get(variable, 0) / row[variable], str(variable)))
        pivot = row.pop(entering)
        value = _combine((1 / pivot, {leaving: 1}), (-1 / pivot, row))
        cost = _substituted(cost, entering, value)
        basis = {variable: _substituted(other, entering, value) for variable, other in basis.items()}
        basis[entering] = value
    return {variable: row.get(_CONSTANT, Fraction(0)) for variable, row in basis.items()}


def _start(move: int) -> _Linear:
    if move == 0:
        return {}
    return {("start", move): Fraction(1)}


def _slack(arc: Arc) -> _Linear:
    """Return by how much the arc's head starts later than it must."""
    return _combine((1, _start(arc.head)), (-1, _start(arc.tail)), (1, {_CYCLE_TIME: arc.wraps, _CONSTANT: -arc.time}))


def time_order(
    line: ScaledLine, pattern: Pattern, *, total_slack: Fraction, cycle_time: Fraction | None
) -> Schedule | None:
    """Return the times with the least cycle time for a total slack; or, at a cycle time, those with the most slack.

    A loaded slack is written as the empty slack less a loss, so that both goals minimise something positive.
    """
    arcs = list(arcs_of(line, pattern))
    empty = {arc.tail: _slack(arc) for arc in arcs if arc.window is None}
    loaded = {move: _combine((1, slack), (-1, {("loss", move): 1})) for move, slack in empty.items()}
    rows = list(loaded.values())
    for arc in arcs:
        if arc.window is not None:  # each window holds, and a minimum does so with the loaded slack used up
            rows.append(_combine((1, _slack(arc)), (-arc.delays, loaded[arc.tail])))

    cost: _Linear
    if cycle_time is None:
        all_slacks = [(1, slack) for slack in (*empty.values(), *loaded.values())]
        rows.append(_combine(*all_slacks, (-1, {_CONSTANT: total_slack})))
        cost = {_CYCLE_TIME: Fraction(1)}
    else:
        for sign in (1, -1):
            rows.append(_combine((sign, {_CYCLE_TIME: 1, _CONSTANT: -cycle_time})))
        cost = {("loss", move): Fraction(1) for move in pattern.order}
    solution = _minimise(cost, rows)
    if solution is None:
        return None
    starts = [solution.get(("start", move), Fraction(0)) for move in range(line.size)]
    return Schedule(starts, solution[_CYCLE_TIME])
