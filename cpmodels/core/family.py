"""The record through which code outside a family reaches it."""

from collections.abc import Callable, Mapping
from typing import Any, Generic, Literal, TypeVar

import attrs

from cpmodels.backends.settings import Settings
from cpmodels.core.goal import Goal
from cpmodels.core.run import Methods, Run
from cpmodels.delays.sampling import Samples, Trial
from cpmodels.display import Tabular
from decomposition import Deadline, Progress

Problem = TypeVar("Problem")
Plan = TypeVar("Plan")
Evaluation = TypeVar("Evaluation", bound=Tabular)


@attrs.frozen
class FrontRequest:
    """The arguments of `tradeoff` for a family that sweeps a front, as the user gave them."""

    robustness: object
    measure: str | None
    points: int | None


@attrs.frozen(kw_only=True)
class Family(Generic[Problem, Plan, Evaluation]):
    """One kind of problem, and all that can be done with it.

    Attributes:
        kind: its name in files and in `methods()`.
        level: the argument that says how much may go wrong.
        goal: checks the user's arguments, which leave out those that are `None`.
        evaluate: the one judge. It checks the plan, and uses no solver.
        plan_fields, read_plan: a plan as the keys of a stored document, and back.
        new_run: the state of one call of `solve`.
        methods: loads the solvers, and so is called only when one is needed.
        sample: runs a plan under random delays.
        front: the trade-off, where it is not a solve at each budget.
        picture: how a schedule is drawn.
    """

    kind: str
    plan_type: type[Plan]
    evaluation_type: type[Evaluation]
    level: Literal["budget", "robustness"]
    goal: Callable[[Problem, Mapping[str, object]], Goal]
    evaluate: Callable[[Problem, object, Goal], Evaluation]
    plan_fields: Callable[[Plan], dict[str, object]]
    read_plan: Callable[[object], Plan]
    new_run: Callable[[Problem, Goal, Settings, Deadline, Callable[[Progress], object] | None], Run[Any]]
    methods: Callable[[], Methods]
    sample: Callable[[Problem, Plan, Goal, Trial], Samples]
    front: Callable[[Problem, FrontRequest, Deadline, Settings], Tabular] | None = None
    picture: Literal["gantt", "cyclic gantt", "time-way"]
