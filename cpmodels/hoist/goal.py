"""What is asked of a hoist line: a robustness, or a cycle time."""

from collections.abc import Mapping

from cpmodels.core.goal import Goal, check_arguments
from instances import values
from instances.errors import one_of
from instances.hoist import HoistLine

MEASURES = ("min", "sum")


def line_goal(_: HoistLine, given: Mapping[str, object]) -> Goal:
    check_arguments(given, "a hoist line", "robustness", "cycle_time", "measure")
    measure = one_of(given.get("measure", "min"), MEASURES, "measure")
    if "cycle_time" in given:
        return Goal(cycle_time=values.length(given["cycle_time"], "the cycle time"), measure=measure)
    return Goal(robustness=values.length(given.get("robustness", 0), "the robustness"), measure=measure)
