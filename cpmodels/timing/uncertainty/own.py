"""A set of the user's own. All that is known of it is the worst scenario that it names for a plan."""

from collections.abc import Callable, Iterable, Sequence

from cpmodels.shops.scaled import HasModes, ScaledMode
from cpmodels.shops.scenarios import Scenario
from cpmodels.timing.events import EventGraph
from cpmodels.timing.objectives import Objective
from cpmodels.timing.shop import TimedShop
from cpmodels.timing.uncertainty.outlook import Cause, Outlook, ScenarioOutlook, Uncertainty, all_late
from decomposition import Deadline
from instances.errors import InputError, place

_NO_LIST = "a set of your own has no list of scenarios"


class TrustedOutlook:
    """No job can cost more than the plan does in its worst scenario, and that limits each promise.

    Attributes:
        leading_job: the job that sets the objective in that scenario.
    """

    def __init__(self, graph: EventGraph, objective: Objective, worst: Scenario) -> None:
        self._worst = ScenarioOutlook(graph, worst)
        deadlines = objective.deadlines(objective.value(self._worst.promises) - objective.constant, ())
        self.promises = [min(time, deadlines.get(job, time)) for job, time in enumerate(all_late(graph).promises)]
        self.leading_job = objective.leading_job(self._worst.promises)

    def cause(self, job: int) -> Cause:
        return self._worst.cause(job)


class OwnSet(Uncertainty):
    """The user's `worst_scenario` names the late operations for a plan, and its answer is trusted."""

    def __init__(
        self, shop: TimedShop, objective: Objective, worst_scenario: Callable[[HasModes], Iterable[str]]
    ) -> None:
        super().__init__(shop)
        self._objective = objective
        self._worst_scenario = worst_scenario

    def outlook(self, plan: HasModes, graph: EventGraph, deadline: Deadline) -> Outlook:
        names = self._worst_scenario(plan)
        with place("the worst scenario of your own set"):
            return TrustedOutlook(graph, self._objective.on(graph), Scenario.named(self.shop, names))

    def admits(self, scenario: Scenario, modes: Sequence[ScaledMode]) -> bool:
        return not scenario.late

    def count(self) -> int:
        raise InputError(_NO_LIST)

    def scenarios(self) -> Iterable[Scenario]:
        raise InputError(_NO_LIST)
