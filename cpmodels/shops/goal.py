"""What may be late in a shop: a budget, or a list of scenarios."""

import math
from collections.abc import Mapping

from cpmodels.core.budget import Budget, UncertaintySet
from cpmodels.core.goal import Goal, check_arguments
from instances import values
from instances.errors import InputError, quoted
from instances.shop import Shop


def count_of(budget: object, operations: int) -> int:
    """The number of late operations that a budget allows: a count, or a share rounded down; all at most."""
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


def _scenarios(given: object) -> tuple[tuple[str, ...], ...]:
    def names(late: object) -> tuple[str, ...]:
        members = sorted(late, key=str) if isinstance(late, set | frozenset) else values.items(late, "a scenario")
        return tuple(values.name(name, "a late operation") for name in members)

    scenarios = tuple(map(names, values.items(given, "scenarios")))
    if not scenarios:
        raise InputError("the list of scenarios is empty; [[]] is the nominal scenario alone")
    return scenarios


def shop_goal(shop: Shop, given: Mapping[str, object]) -> Goal:
    if "objective" in given:
        raise InputError("objective applies to job shops; a cyclic shop's is always its cycle time")
    check_arguments(given, "a shop", "budget", "scenarios", "constraints")
    if not callable(constraints := given.get("constraints")) and constraints is not None:
        raise InputError(f"constraints must be a function that adds to a model, not {quoted(constraints)}")
    if "scenarios" in given:
        return Goal(scenarios=_scenarios(given["scenarios"]), constraints=constraints)
    if isinstance(budget := given.get("budget", 0), Budget | UncertaintySet):
        raise InputError("a cyclic shop's budget is a count or a share; other sets are for job shops")
    return Goal(budget=count_of(budget, len(shop.operations)), constraints=constraints)
