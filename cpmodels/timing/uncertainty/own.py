"""A set of the user's own. All that is known of it is the worst scenario that it names for a plan."""

from collections.abc import Callable, Iterable, Sequence

from cpmodels.core.budget import UncertaintySet
from cpmodels.core.scenarios import Scenarios
from cpmodels.shops.scaled import HasModes, ScaledMode
from cpmodels.shops.scenarios import NumberedScenario, Scenario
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
        if isinstance(worst, NumberedScenario):  # the set's other numbers may be beyond any deviation
            if any(graph.completions[job] and job not in deadlines for job in range(len(graph.shop.own_jobs))):
                raise InputError("a set of your own that gives numbers can promise nothing to a job with no due date")
            self.promises = [deadlines.get(job, time) for job, time in enumerate(self.promises)]
        self.leading_job = objective.leading_job(self._worst.promises)

    def cause(self, job: int) -> Cause:
        return self._worst.cause(job)


class GivesNumbersError(Exception):
    """A set has answered with a `row` of numbers, for which the shop's steps may be too coarse. Callers start anew."""

    def __init__(self, row: Scenarios) -> None:
        super().__init__(row)
        self.row = row


def ask(shop: TimedShop, own_set: UncertaintySet, plan: object) -> Scenario:
    """Return the late operations that the set names for the user's plan."""
    answer = own_set.worst_scenario(plan)
    with place("the worst scenario of your own set"):
        if not isinstance(answer, Scenarios):
            return Scenario.named(shop, answer)
        if len(answer) > 1:
            raise InputError(f"expected one row of numbers, not {len(answer)}")
    raise GivesNumbersError(answer)


class OwnSet(Uncertainty):
    """The user's `worst_scenario` for a plan is trusted."""

    def __init__(self, shop: TimedShop, objective: Objective, worst_scenario: Callable[[HasModes], Scenario]) -> None:
        super().__init__(shop)
        self._objective = objective
        self.worst_scenario = worst_scenario

    def outlook(self, plan: HasModes, graph: EventGraph, deadline: Deadline) -> Outlook:
        return TrustedOutlook(graph, self._objective.on(graph), self.worst_scenario(plan))

    def admits(self, scenario: Scenario, modes: Sequence[ScaledMode]) -> bool:
        return not scenario.late

    def count(self) -> int:
        raise InputError(_NO_LIST)

    def scenarios(self) -> Iterable[Scenario]:
        raise InputError(_NO_LIST)
