"""How a variable of `model.cp` that a user's function holds reaches another process. OR-Tools cannot pickle one."""

import sys
from collections.abc import Callable
from typing import TYPE_CHECKING

from instances.models.first_stage import exact_variable

if TYPE_CHECKING:
    from ortools.sat.python import cp_model


def _variable(index: int, domain: list[int]) -> "cp_model.IntVar":
    """Return a variable with this index, which is all that a constraint keeps of it."""
    from ortools.sat.python import cp_model

    scratch = cp_model.CpModel()
    for _ in range(index):
        scratch.new_bool_var("")
    scratch.new_int_var_from_domain(cp_model.Domain.from_flat_intervals(domain), "")
    return exact_variable()(scratch.proto, index)


def _negation(variable: "cp_model.IntVar") -> object:
    return ~variable


def _sum(variables: "list[cp_model.IntVar]", factors: list[float], offset: float) -> object:
    def whole(number: float) -> float:
        return int(number) if number.is_integer() else number

    return sum(whole(factor) * variable for factor, variable in zip(factors, variables)) + whole(offset)


def reduced_expression(part: object) -> tuple[Callable[..., object], tuple[object, ...]] | None:
    """Return how to rebuild a linear expression of CP-SAT, as pickle wants it, or `None` for anything else."""
    if "ortools.sat.python.cp_model" not in sys.modules:
        return None
    from ortools.sat.python import cp_model, cp_model_helper

    if isinstance(part, cp_model.IntVar):
        return _variable, (part.index, list(part.proto.domain))
    if isinstance(part, cp_model.NotBooleanVariable):
        return _negation, (part.negated(),)
    if isinstance(part, cp_model.LinearExpr):
        flat = cp_model_helper.FlatFloatExpr(part)
        return _sum, (list(flat.vars), list(flat.coeffs), flat.offset)
    return None
