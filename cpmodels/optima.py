"""Each listed scenario's own optimum, from which a regret is measured."""

from collections.abc import Callable, Iterable
from typing import TypeAlias

import attrs

from cpmodels.core.goal import REGRET, Goal
from cpmodels.core.scenarios import Scenarios
from cpmodels.display import number
from cpmodels.result import Result
from decomposition import Deadline, Status
from instances.errors import InputError
from instances.values import Time

Solver: TypeAlias = Callable[[Goal, Deadline], Result]

_LEAST_SECONDS = 0.25  # so that a few easy scenarios are proved even under a limit of 0


def with_optima(goal: Goal, solve: Solver, deadline: Deadline) -> Goal:
    """Return the goal with the optima that its criterion needs. All must be proved before the deadline."""
    if goal.criterion != REGRET or goal.optima is not None:
        return goal
    optima: list[Time] = []
    listed: Iterable[tuple[str, ...] | Scenarios] = goal.scenarios or ()
    for turn, late in enumerate(listed, 1):
        if deadline.elapsed > _LEAST_SECONDS and not deadline.remaining:
            raise InputError(
                f"a regret needs each scenario's own optimum, and only {turn - 1} were proved in time; "
                "give a longer time limit"
            )
        alone = late if isinstance(late, Scenarios) else (late,)
        result = solve(Goal(scenarios=alone, objective_name=goal.objective_name, among=goal.numbers), deadline)
        if result.interrupted:
            raise KeyboardInterrupt
        if result.status == Status.INFEASIBLE:  # then so is the whole goal, whatever stands here
            optima.append(0)
            continue
        if result.status != Status.OPTIMAL or result.objective is None:
            raise InputError(
                f"a regret needs each scenario's own optimum, and that of scenario {turn} was not proved in time: "
                f"it lies between {number(result.bound)} and {number(result.objective)}; give a longer time limit"
            )
        optima.append(result.objective)
    return attrs.evolve(goal, optima=tuple(optima))
