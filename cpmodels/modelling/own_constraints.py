"""The user's own constraints, checked by CP-SAT with the plan fixed. This is all that the judge needs a solver for."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from cpmodels.backends.settings import Settings
from cpmodels.modelling.scaled import ScaledModel
from decomposition import Deadline
from instances.errors import InputError, listed

if TYPE_CHECKING:
    from cpmodels.backends import cpsat

_MOST_SECONDS = 60


def _with_fixed(shop: ScaledModel, known: Mapping[int, int]) -> "tuple[cpsat.Model, list[cpsat.Variable]]":
    """Return a copy of the user's CP model in which these variables are fixed, and all its variables."""
    model = shop.stage.cp.clone()
    variables = [model.get_int_var_from_proto_index(index) for index in range(len(model.proto.variables))]
    for index, value in known.items():
        model.add(variables[index] == value)
    return model, variables


def _solved(model: "cpsat.Model") -> "cpsat.Solution | None":
    from cpmodels.backends import cpsat

    outcome = cpsat.solve(model, Deadline(_MOST_SECONDS), Settings())
    if not outcome.finished:
        raise InputError(f"the constraints of model.cp were not decided in {_MOST_SECONDS} s; give the plan all values")
    return outcome.solution


def are_met(shop: ScaledModel, known: Mapping[int, int]) -> bool:
    """Return whether these values of all the variables meet the user's constraints."""
    if not shop.stage.is_used:
        return True
    model, _ = _with_fixed(shop, known)
    return _solved(model) is not None


def cheapest_values(shop: ScaledModel, known: Mapping[int, int]) -> dict[int, int]:
    """Return the cheapest values of the user's own variables that agree with the `known` ones, or refuse those.

    A variable that switches a precedence changes the times too, so it must be known, or follow from those that are.
    """
    stage = shop.stage
    if not stage.is_used:
        return {}
    from cpmodels.backends import cpsat

    names = stage.own_names()
    model, variables = _with_fixed(shop, known)
    if not names.keys() <= known.keys():
        model.minimize(
            cpsat.total((variables[index], int(cost * shop.cost_scale)) for index, cost in stage.costs.items())
        )
    solution = _solved(model)
    if solution is None:
        raise InputError("the plan breaks the constraints of model.cp")
    switches = {max(arc.when, -1 - arc.when) for arc in shop.precedences if arc.when is not None}
    open_switches = sorted(switches - known.keys())
    if open_switches:
        other, same = _with_fixed(shop, known)
        other.add_bool_or([~same[index] if solution(same[index]) else same[index] for index in open_switches])
        second = _solved(other)
        if second is not None:
            unsure = [names[index] for index in open_switches if second(same[index]) != solution(same[index])]
            raise InputError(f"the plan's values must have {listed(unsure)}, on which a precedence depends")
    return {index: solution(variables[index]) for index in names}
