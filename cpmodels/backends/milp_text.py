"""A MILP as MPS or LP text. OR-Tools' own writers keep only six digits, and so would write another model."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from cpmodels.backends.milp import Model

_TERMS_A_LINE = 4
_SENSES_IN_LP = {"E": "=", "L": "<=", "G": ">="}


class _Column(NamedTuple):
    name: str
    lower: float
    upper: float
    is_integer: bool


class _Row(NamedTuple):
    """Its `terms`, by the names of columns, are equal to ("E"), at most ("L") or at least ("G") its `right` side."""

    name: str
    terms: dict[str, float]
    sense: str
    right: float


class _Problem(NamedTuple):
    columns: list[_Column]
    rows: list[_Row]
    objective: dict[str, float]
    maximises: bool


def _number(value: float) -> str:
    """Return the shortest text that reads back as the same float."""
    return repr(value).removesuffix(".0")


def _allowed_names(given: Iterable[str]) -> Iterator[str]:
    """Yield names that both formats allow, and that all differ."""
    seen = Counter[str]()
    for text in given:
        name = re.sub(r"[^A-Za-z0-9_.(),]", "_", text.replace("[", "(").replace("]", ")")) or "x"
        seen[name] += 1
        yield name if seen[name] == 1 else f"{name}#{seen[name]}"


def _problem(model: Model) -> _Problem:
    proto = model.export_model()
    variables = proto.variables
    names = dict(zip(variables.ids, _allowed_names(variables.names)))
    columns = list(map(_Column, names.values(), variables.lower_bounds, variables.upper_bounds, variables.integers))
    terms = defaultdict[int, dict[str, float]](dict)
    matrix = proto.linear_constraint_matrix
    for row, column, factor in zip(matrix.row_ids, matrix.column_ids, matrix.coefficients):
        terms[row][names[column]] = factor
    rows: list[_Row] = []
    constraints = proto.linear_constraints
    for row, lower, upper in zip(constraints.ids, constraints.lower_bounds, constraints.upper_bounds):
        sides = {"E": lower} if lower == upper else {"G": lower, "L": upper}
        for sense, right in sides.items():
            if math.isfinite(right):
                rows.append(_Row(f"row{len(rows)}", terms[row], sense, right))
    assert not proto.objective.offset
    factors = proto.objective.linear_coefficients
    objective = {names[column]: factor for column, factor in zip(factors.ids, factors.values)}
    return _Problem(columns, rows, objective, proto.objective.maximize)


def _mps(problem: _Problem) -> Iterator[str]:
    yield "NAME cpmodels"
    if problem.maximises:
        yield from ("OBJSENSE", "  MAX")
    yield from ("ROWS", " N  COST")
    entries = {column.name: {"COST": problem.objective.get(column.name, 0.0)} for column in problem.columns}
    for row in problem.rows:
        yield f" {row.sense}  {row.name}"
        for name, factor in row.terms.items():
            entries[name][row.name] = factor
    yield "COLUMNS"
    for column in problem.columns:
        lines = [f"    {column.name}  {row}  {_number(factor)}" for row, factor in entries[column.name].items()]
        if column.is_integer:
            lines = ["    MARKER  'MARKER'  'INTORG'", *lines, "    MARKER  'MARKER'  'INTEND'"]
        yield from lines
    yield "RHS"
    yield from (f"    RHS  {row.name}  {_number(row.right)}" for row in problem.rows if row.right)
    yield "BOUNDS"
    for name, lower, upper, _ in problem.columns:
        yield f" LO BOUND  {name}  {_number(lower)}" if math.isfinite(lower) else f" MI BOUND  {name}"
        yield f" UP BOUND  {name}  {_number(upper)}" if math.isfinite(upper) else f" PL BOUND  {name}"
    yield "ENDATA"


def _sum_in_lp(terms: dict[str, float]) -> str:
    texts = [f"{'-' if factor < 0 else '+'}{_number(abs(factor))} {name}" for name, factor in terms.items()]
    lines = [" ".join(texts[first : first + _TERMS_A_LINE]) for first in range(0, len(texts), _TERMS_A_LINE)]
    return "\n   ".join(lines)


def _lp(problem: _Problem) -> Iterator[str]:
    nothing = {problem.columns[0].name: 0.0}
    yield "Maximize" if problem.maximises else "Minimize"
    yield f" Obj: {_sum_in_lp(problem.objective or nothing)}"
    yield "Subject to"
    for row in problem.rows:
        yield f" {row.name}: {_sum_in_lp(row.terms or nothing)} {_SENSES_IN_LP[row.sense]} {_number(row.right)}"
    yield "Bounds"
    yield from (f" {_number(lower)} <= {name} <= {_number(upper)}" for name, lower, upper, _ in problem.columns)
    yield "Generals"
    yield from (f" {column.name}" for column in problem.columns if column.is_integer)
    yield "End"


def to_text(model: Model, format: str, comment: str) -> str:
    """Return the model as "mps" or "lp"."""
    if format == "mps":
        return "\n".join([f"* {comment}", *_mps(_problem(model)), ""])
    return "\n".join([f"\\ {comment}", *_lp(_problem(model)), ""])
