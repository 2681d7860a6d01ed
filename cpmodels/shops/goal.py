"""What may be late in a shop: a budget, or a list of scenarios."""

import math
from collections.abc import Mapping

from cpmodels.core.budget import Budget, UncertaintySet
from cpmodels.core.goal import Goal, check_arguments
from cpmodels.core.scenarios import Longer, Scenarios
from instances import values
from instances.errors import InputError, quoted


def count_of(budget: object, operations: int) -> int:
    """Return how many of the operations a budget lets be late. It is a count, or a share that is rounded down."""
    if isinstance(budget, str) and budget.strip().endswith("%"):
        share = values.percentage(budget, "the budget")
        if share > 1:
            raise InputError(f"the budget {budget} is more than all operations")
        return math.floor(share * operations)
    count = values.exact(budget, "the budget")
    if 0 < count < 1:
        raise InputError(f'the budget counts late operations; for a share write "{values.spell(count * 100)}%"')
    if count < 0 or not isinstance(count, int):
        raise InputError(f'the budget must be a count such as 2 or a share such as "20%", not {quoted(budget)}')
    return min(count, operations)


def _late_names(scenario: object) -> tuple[str, ...]:
    """Return the names in one of the user's scenarios. A set is sorted, so that runs repeat."""
    if isinstance(scenario, Scenarios | Longer | Mapping):
        raise InputError("scenarios with numbers are given as one Scenarios(durations=[...]), and not in a list")
    if isinstance(scenario, set | frozenset):
        members = sorted(scenario, key=str)
    else:
        members = values.items(scenario, "a scenario")
    return tuple(values.name(name, "a late operation") for name in members)


def _scenarios(given: object) -> tuple[tuple[str, ...], ...]:
    """Return the user's list of scenarios, checked."""
    if isinstance(given, Scenarios):
        raise InputError("scenarios with numbers are for job shops, and for models that are not cyclic")
    scenarios = tuple(_late_names(scenario) for scenario in values.items(given, "scenarios"))
    if not scenarios:
        raise InputError("the list of scenarios is empty; [[]] is the nominal scenario alone")
    return scenarios


def shop_goal(size: int, given: Mapping[str, object]) -> Goal:
    """Return the goal that the user's arguments ask of so many operations. `timed_goal` takes further ones."""
    if "objective" in given:
        raise InputError("objective applies to job shops; a cyclic shop's is always its cycle time")
    check_arguments(given, "a shop", "budget", "scenarios", "constraints")
    constraints = given.get("constraints")
    if constraints is not None and not callable(constraints):
        raise InputError(f"constraints must be a function that adds to a model, not {quoted(constraints)}")
    if "scenarios" in given:
        return Goal(scenarios=_scenarios(given["scenarios"]), constraints=constraints)
    budget = given.get("budget", 0)
    if isinstance(budget, Budget | UncertaintySet):
        raise InputError("a cyclic shop's budget is a count or a share; other sets are for job shops")
    return Goal(budget=count_of(budget, size), constraints=constraints)
