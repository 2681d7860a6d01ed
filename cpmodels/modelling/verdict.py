"""The judge of a model's plan: whether it can run in every scenario, and if so how it fares."""

from functools import partial
from typing import NamedTuple

from cpmodels.core.goal import Goal
from cpmodels.delays.distributions import Delays
from cpmodels.display import abridged
from cpmodels.modelling import chains
from cpmodels.modelling.arrangement import Arrangement
from cpmodels.modelling.network import Network
from cpmodels.modelling.plan import from_plan, to_plan
from cpmodels.modelling.scaled import ScaledModel
from cpmodels.shops.scenarios import Listed, NumberedScenario, Scenario
from cpmodels.timing.objectives import Objective
from cpmodels.timing.shop import resolution
from cpmodels.timing.uncertainty import numbers
from cpmodels.timing.uncertainty.budget import PlainBudget
from cpmodels.timing.uncertainty.kinds import uncertainty_of
from cpmodels.timing.uncertainty.outlook import Uncertainty
from cpmodels.timing.verdict import Verdict
from decomposition import Deadline
from instances.errors import InputError, listed
from instances.memory import collector_paused
from instances.models.model import Model
from instances.models.words import Task


class Fault(NamedTuple):
    """Why a plan cannot run, in words; and the `scenario` in which it cannot, unless that is any."""

    reason: str
    scenario: Scenario | None = None


def _against_same_order(shop: ScaledModel, plan: Arrangement) -> Fault | None:
    for one, other in shop.same_order:
        in_both = set(plan.sequences[one]).intersection(plan.sequences[other])
        orders = [[entry for entry in plan.sequences[number] if entry in in_both] for number in (one, other)]
        first, second = shop.sequences[one], shop.sequences[other]
        for ours, theirs in zip(*orders):
            if ours != theirs:
                return Fault(
                    f"{first.name} and {second.name} must have the same order, but {first.entries[ours].name} is "
                    f"before {first.entries[theirs].name}, and {second.entries[ours].name} is after "
                    f"{second.entries[theirs].name}"
                )
    return None


def _over_capacity(shop: ScaledModel, network: Network) -> Fault | None:
    if not shop.capacities:
        return None
    before = chains.chains_of(network.links, network.order)
    for capacity in shop.capacities:
        too_many = chains.overload(shop, capacity, before, network.order)
        if too_many:
            return Fault(
                f"nothing keeps {listed(shop.named(too_many))} from running at once, which needs more than there is "
                f"of {capacity.name}; the plan's arcs must put one behind another"
            )
    return None


def broken_circle(
    shop: ScaledModel, plan: Arrangement, network: Network, uncertainty: Uncertainty, deadline: Deadline
) -> Fault | None:
    """Return the fault if the plan's tasks wait for each other in a circle of positive length, in some scenario."""
    most_late = uncertainty.budget
    if isinstance(uncertainty, Listed):
        most_late = max(len(scenario.late) for scenario in uncertainty.scenarios())
    cause = network.broken(uncertainty, most_late, deadline)
    if cause is None:
        return None
    reason = f"{abridged(shop.named(cause.path), 12)} wait for each other in a circle"
    late = [task for task in cause.late if task in cause.path and shop.times[task].deviation]
    if isinstance(cause.scenario, NumberedScenario):
        reason += f", in scenario {cause.scenario.number + 1}"
    elif late:
        reason += f", if {listed(shop.named(dict.fromkeys(late)))} is late"
    return Fault(reason, cause.scenario)


def for_circles(shop: ScaledModel, goal: Goal, uncertainty: Uncertainty, delays: Delays | None = None) -> Uncertainty:
    """Return the scenarios in which no circle may have a positive length. Where they are unknown, those are all."""
    if goal.trusted or any(each and each._uses_deviations for each in (goal.delays, delays)):
        return PlainBudget(shop, shop.size)
    if goal.chance:  # a factor leaves work of no length as it is
        return PlainBudget(shop, 0)
    return uncertainty


def fault_of(
    shop: ScaledModel, plan: Arrangement, network: Network, uncertainty: Uncertainty, deadline: Deadline
) -> Fault | None:
    """Return why the plan cannot run, or `None` if it can. The user's own constraints are checked apart."""
    return (
        _against_same_order(shop, plan)
        or broken_circle(shop, plan, network, uncertainty, deadline)
        or _over_capacity(shop, network)
    )


def settling_budget(goal: Goal) -> int | None:
    """Return the goal's budget if its worst cases are all that is asked of a graph, as `Network.graph` takes it."""
    if goal.plain_budget and not goal.has_own_criterion and not goal.delays:
        return goal.budget
    return None


def scaled_for(model: Model, goal: Goal, *, to_report: bool = False) -> ScaledModel:
    """Return the model in steps that are fine enough for the goal; for numbers, as their envelope."""
    if goal.numbers:
        durations = [task.duration for task in model.tasks.values() if isinstance(task, Task)]
        shop = ScaledModel.from_model(model, numbers.finest_step(goal.numbers, durations))
        return numbers.enveloped(shop, goal.among or goal.numbers, from_nominal=to_report)
    if not goal.is_sampled:
        return ScaledModel.from_model(model)
    lengths = [task.duration + task.deviation for task in model.tasks.values() if isinstance(task, Task)]
    return ScaledModel.from_model(model, resolution(lengths))


class ModelVerdict(Verdict):
    """The verdict on a user's plan for a model. A plan that cannot run is refused."""

    shop: ScaledModel
    plan: Arrangement

    def __init__(
        self, model: Model, given_plan: object, goal: Goal, delays: Delays | None = None, *, only_names: bool = False
    ) -> None:
        """The plan may be about to meet some `delays` beside those of the goal.

        With `only_names` this verdict is on the nominal plan alone, and another judge has the last word.
        """
        with collector_paused():
            shop = scaled_for(model, goal, to_report=True)
            plan = from_plan(shop, given_plan)
            self.network = Network(shop, plan)
            objective = Objective.of(shop, goal.objective_name)
            if only_names:
                graph = self.network.graph()
                super().__init__(plan, graph, Goal(objective_name=goal.objective_name), PlainBudget(shop, 0))
                self.goal = goal
                return
            uncertainty = uncertainty_of(shop, objective, goal, partial(to_plan, shop))
            fault = fault_of(shop, plan, self.network, for_circles(shop, goal, uncertainty, delays), Deadline())
            if fault:
                raise InputError(f"the plan cannot run: {fault.reason}")
            graph = self.network.graph(budget=None if delays else settling_budget(goal))
            super().__init__(plan, graph, goal, uncertainty)

    def at_budget(self, budget: int) -> list[int] | None:
        """Return the same plan's promises under a plain budget, or `None` if it cannot run there."""
        uncertainty = PlainBudget(self.shop, budget)
        if broken_circle(self.shop, self.plan, self.network, uncertainty, Deadline()):
            return None
        return list(uncertainty.outlook(self.plan, self.network.graph(budget=budget), Deadline()).promises)

    @property
    def quantity(self) -> str:
        if self.shop.stage.costs or self.shop.stage.fixed_cost:
            return f"{super().quantity} plus cost"
        return super().quantity
