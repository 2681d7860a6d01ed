"""Copies of the user's second stage, each tied to one layer of times."""

from numbers import Integral
from typing import NamedTuple

from cpmodels.backends import cpsat
from cpmodels.modelling.models.algebra import CpAlgebra, Expression
from cpmodels.modelling.models.layers import Layer
from cpmodels.modelling.models.presence import Presence
from cpmodels.modelling.scaled import ScaledModel
from instances.errors import InputError, quoted
from instances.models.first_stage import exact_variable
from instances.models.second_stage import ScenarioTimes, TaskTimes


class Cost(NamedTuple):
    """What one copy costs, in steps of time, with the `least` and the `most` that this can be."""

    value: Expression
    least: int
    most: int


def _checked_cost(given: object, name: str, cp: cpsat.Model) -> Cost:
    if given is None:
        return Cost(0, 0, 0)
    if isinstance(given, bool) or not isinstance(given, cpsat.Expression | Integral | float):
        raise InputError(f"{name} must return a cost in whole steps, or nothing, not {quoted(given)}")
    flat = cpsat.flattened(int(given) if isinstance(given, Integral) else given)
    if not all(float(number).is_integer() for number in (flat.offset, *flat.coeffs)):
        raise InputError(f"the cost that {name} returns has a factor that is not whole; count it in whole steps")
    variables = [cp.get_int_var_from_proto_index(variable.index) for variable in flat.vars]
    factors = list(map(int, flat.coeffs))
    least = most = int(flat.offset)
    for variable, factor in zip(variables, factors):
        ends = [factor * end for end in cp.proto.variables[variable.index].domain]
        if not ends:
            raise InputError(f"the cost that {name} returns has a variable whose least value is above its greatest")
        least += min(ends)
        most += max(ends)
    return Cost(cpsat.total(zip(variables, factors)) + int(flat.offset), least, most)


def add_copy(shop: ScaledModel, presence: Presence, layer: Layer) -> Cost:
    """Call the user's functions for this layer, keep it within the horizon, and return what they cost together."""
    algebra = presence.algebra
    assert isinstance(algebra, CpAlgebra)
    cp = algebra.model
    horizon = shop.horizon_under(layer.lengths)
    for end, is_there in zip(layer.ends, presence.of_activity):
        algebra.at_least(horizon, end, [is_there])

    def times_of(name: str) -> TaskTimes:
        tasks = shop.numbers_of(name)
        activity = shop.activity_of[tasks[0]]
        is_there = presence.of(tasks)
        start, size, end = (algebra.integer(0, shop.horizon) for _ in range(3))
        algebra.equal(start, layer.starts[activity], [is_there])
        algebra.equal(end, layer.ends[activity], [is_there])
        interval = cp.new_optional_interval_var(start, size, end, is_there, "")
        return TaskTimes(exact_variable()(cp.proto, start.index), exact_variable()(cp.proto, end.index), interval)

    times = ScenarioTimes(cp, shop.scale, shop.horizon, times_of)
    had_objective = str(cp.proto.objective) if cp.has_objective() else ""
    costs = []
    for name, function, _ in shop.second_stages:
        if function is None:
            raise InputError(
                f"this model was stored without the code of its in_each_scenario; give it the function {name} again"
            )
        costs.append(_checked_cost(function(times), name, cp))
        if (str(cp.proto.objective) if cp.has_objective() else "") != had_objective or len(cp.proto.assumptions):
            raise InputError(f"{name} sets an objective or assumptions; return its cost instead")
    value = algebra.total(cost.value for cost in costs)
    return Cost(value, sum(cost.least for cost in costs), sum(cost.most for cost in costs))
