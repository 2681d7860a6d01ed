"""What a user adds to each scenario in CP-SAT's own words."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, NamedTuple

from instances.errors import InputError, quoted
from instances.models.first_stage import FirstStage
from instances.models.words import Activity

if TYPE_CHECKING:
    from ortools.sat.python import cp_model


class TaskTimes(NamedTuple):
    """The variables of one task in one scenario."""

    start: "cp_model.IntVar"
    end: "cp_model.IntVar"
    interval: "cp_model.IntervalVar"


class ScenarioTimes:
    """One copy of the second stage, as `Model.in_each_scenario` hands it to your function.

    The times of an absent task are free, and its interval is absent.

    Attributes:
        cp: OR-Tools' `CpModel`, for variables and constraints of this scenario. Those of `model.cp` can be used in it.
        scale: how many steps make one unit of time. All times and costs here are in whole steps.
        horizon: the step by which every task has ended.
    """

    def __init__(self, cp: "cp_model.CpModel", scale: int, horizon: int, times_of: Callable[[str], TaskTimes]) -> None:
        self.cp = cp
        self.scale = scale
        self.horizon = horizon
        self._times_of = times_of
        self._known: dict[str, TaskTimes] = {}

    def _of(self, task: object) -> TaskTimes:
        if not isinstance(task, Activity):
            raise InputError(f"expected a task or an alternative, not {quoted(task)}")
        if task.name not in self._known:
            self._known[task.name] = self._times_of(task.name)
        return self._known[task.name]

    def start(self, task: Activity) -> "cp_model.IntVar":
        """Return the variable for the start of the `task`."""
        return self._of(task).start

    def end(self, task: Activity) -> "cp_model.IntVar":
        """Return the variable for the end of the `task`."""
        return self._of(task).end

    def interval(self, task: Activity) -> "cp_model.IntervalVar":
        """Return the interval in which the `task` runs."""
        return self._of(task).interval


class SecondStage(NamedTuple):
    """A user's `function`, with the first `stage` whose variables it speaks of. A stored model has only its `name`."""

    name: str
    function: Callable[[ScenarioTimes], object] | None = None
    stage: FirstStage | None = None


def rehearse(second: SecondStage, tasks: Mapping[str, Activity], scale: int, horizon: int) -> None:
    """Call the function on a scratch model, so that each `present` and `before` which it uses has its variable."""
    if second.function is None or second.stage is None:
        return
    stage = second.stage
    from ortools.sat.python import cp_model, cp_model_helper

    scratch = cp_model.CpModel()

    def times_of(name: str) -> TaskTimes:
        if name not in tasks:
            raise InputError(f"{second.name} speaks of the task {name}, which belongs to another model")
        start, size, end = (scratch.new_int_var(0, horizon, "") for _ in range(3))
        return TaskTimes(start, end, scratch.new_interval_var(start, size, end, ""))

    def own_size() -> tuple[int, int]:
        return len(stage.cp.proto.variables) - len(stage.facts), len(stage.cp.proto.constraints)

    before = own_size()
    cost = second.function(ScenarioTimes(scratch, scale, horizon, times_of))
    if isinstance(cost, cp_model.LinearExpr):
        for variable in cp_model_helper.FlatFloatExpr(cost).vars:
            if variable.model_proto is not scratch.proto and variable.model_proto is not stage.cp.proto:
                raise InputError(f"the cost that {second.name} returns has {variable}, a variable of another model")
    if own_size() != before:
        raise InputError(f"{second.name} adds to model.cp, which all scenarios share; add to times.cp instead")
