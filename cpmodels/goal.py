"""What is asked of a problem: a budget or scenarios for a shop, a robustness or a cycle time for a hoist line."""

from typing import Any

import attrs

from cpmodels.shops.scaled import count_of
from instances import values
from instances.errors import InputError, one_of
from instances.hoist import HoistLine
from instances.problem import Problem, kind_of
from instances.values import Time

MEASURES = ("min", "sum")


@attrs.frozen
class Goal:
    budget: int | None = None
    scenarios: tuple[tuple[str, ...], ...] | None = None
    robustness: Time | None = None
    cycle_time: Time | None = None
    measure: str | None = None

    @classmethod
    def of(cls, problem: Problem, **given: Any) -> "Goal":
        """The checked goal, from the arguments that are not `None`."""
        kind_of(problem)
        given = {name: value for name, value in given.items() if value is not None}
        is_line = isinstance(problem, HoistLine)
        fitting = ("robustness", "cycle_time", "measure") if is_line else ("budget", "scenarios")
        for name in given:
            if name not in fitting:
                what = "a hoist line" if is_line else "a shop"
                raise InputError(f"{name} does not apply to {what}, which takes {fitting[0]} or {fitting[1]}")
        if fitting[0] in given and fitting[1] in given:
            raise InputError(f"give {fitting[0]} or {fitting[1]}, not both")
        if isinstance(problem, HoistLine):
            measure = one_of(given.get("measure", "min"), MEASURES, "measure")
            if "cycle_time" in given:
                return cls(cycle_time=values.length(given["cycle_time"], "the cycle time"), measure=measure)
            return cls(robustness=values.length(given.get("robustness", 0), "the robustness"), measure=measure)
        if "scenarios" in given:
            return cls(scenarios=_scenarios(given["scenarios"]))
        return cls(budget=count_of(given.get("budget", 0), len(problem.operations)))


def _scenarios(given: object) -> tuple[tuple[str, ...], ...]:
    def names(late: object) -> tuple[str, ...]:
        members = sorted(late, key=str) if isinstance(late, set | frozenset) else values.items(late, "a scenario")
        return tuple(values.name(name, "a late operation") for name in members)

    scenarios = tuple(map(names, values.items(given, "scenarios")))
    if not scenarios:
        raise InputError("the list of scenarios is empty; [[]] is the nominal scenario alone")
    return scenarios
