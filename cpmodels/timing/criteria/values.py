"""A plan's value under a criterion, in whole numbers."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

from cpmodels.core.goal import MEAN, REGRET, Goal
from cpmodels.core.scenarios import CVaR, whole_weights
from cpmodels.shops.scaled import HasModes
from cpmodels.shops.scenarios import Scenario
from cpmodels.timing.criteria.worst_sum import WorstSumSearch
from cpmodels.timing.events import EventGraph
from cpmodels.timing.objectives import Objective
from cpmodels.timing.shop import TimedShop
from cpmodels.timing.uncertainty.kinds import luck_of
from cpmodels.timing.uncertainty.limits import Limits
from cpmodels.timing.uncertainty.listed import ScenarioList
from cpmodels.timing.uncertainty.outlook import Uncertainty
from cpmodels.timing.uncertainty.samples import Luck
from decomposition import Deadline
from instances.values import Time

Term: TypeAlias = Any  # a linear expression of CP-SAT or of a MILP, which are unrelated types

_PARTS_OF_A_STEP = 1000  # to which a sampled mean is rounded


class Valued(NamedTuple):
    """A plan's value, and the scenario in which it fares worst.

    Attributes:
        at_most: this is above the value if the search for the worst scenario did not finish.
        error: the standard error of a value that is sampled.
    """

    value: int
    scenario: Scenario
    at_most: int
    error: float | None = None

    @property
    def is_proved(self) -> bool:
        return self.value == self.at_most


class Criterion(ABC):
    """How a plan's objectives in many scenarios become one value.

    Attributes:
        scale: how much of that value makes one of the objective's own steps.
        least_in_one: no plan has a lower objective in any scenario.
        is_mean: whether the value adds up the scenarios. Otherwise it is the greatest, each less its `offset`.
    """

    scale = 1
    is_mean = False

    def __init__(self, shop: TimedShop, objective: Objective) -> None:
        self.shop = shop
        self.objective = objective
        self.least_in_one = objective.value(shop.not_complete_before)

    @abstractmethod
    def of(self, plan: HasModes, graph: EventGraph, deadline: Deadline, *, enough: float = math.inf) -> Valued:
        """Return the plan's value. It may be left unproved at the deadline, or once it is known to pass `enough`."""

    def offset(self, scenario: Scenario) -> int:
        """Return what is taken off the objective in this scenario."""
        return 0

    def covering(self, scenario: Scenario) -> Scenario:
        """Return the scenario that a master is to take for this one."""
        return scenario

    def bound_from(self, least_in_one: int) -> int:
        """Return a bound on the value, from one on the objective in any scenario."""
        return self.scale * least_in_one

    def most_in_one(self, value: int) -> int:
        """Return the greatest objective that a plan of this value can have in one scenario."""
        return value


class WorstSum(Criterion):
    """The greatest sum in one scenario of a budget."""

    def __init__(self, shop: TimedShop, objective: Objective, uncertainty: Uncertainty) -> None:
        super().__init__(shop, objective)
        self._uncertainty = uncertainty

    def of(self, plan: HasModes, graph: EventGraph, deadline: Deadline, *, enough: float = math.inf) -> Valued:
        uncertainty = self._uncertainty
        modes = self.shop.chosen(plan.modes)

        def admits(scenario: Scenario) -> bool:
            return uncertainty.admits(scenario, modes)

        worst = uncertainty.outlook(plan, graph, deadline)
        objective = self.objective.on(graph)
        late: set[int] = set()
        for job in objective.deciding_jobs(worst.promises):  # if all their causes fit, that is the answer
            more = late.union(worst.cause(job).late)
            if not admits(Scenario(more)):
                break
            late = more
        has_limits = isinstance(uncertainty, Limits)
        search = WorstSumSearch(graph, objective, uncertainty.budget, admits if has_limits else None)
        found = search.run(objective.value(worst.promises), Scenario(late), deadline, enough=enough)
        return Valued(found.value, found.scenario, found.at_most)


class WorstOfList(Criterion):
    """The greatest objective in the listed `scenarios`."""

    def __init__(self, shop: TimedShop, objective: Objective, listed: ScenarioList) -> None:
        super().__init__(shop, objective)
        self._listed = listed
        self.scenarios = listed.scenarios()

    def combined(self, objectives: Sequence[int]) -> int:
        """Return the value of a plan that has these objectives, by scenario. It never falls as one of them rises."""
        return max(objective - self.offset(scenario) for objective, scenario in zip(objectives, self.scenarios))

    def valued(self, objectives: Sequence[int]) -> Valued:
        """Return that value with the scenario that is worst."""
        excesses = [objective - self.offset(scenario) for objective, scenario in zip(objectives, self.scenarios)]
        value = self.combined(objectives)
        return Valued(value, self.scenarios[excesses.index(max(excesses))], value)

    def of(self, plan: HasModes, graph: EventGraph, deadline: Deadline, *, enough: float = math.inf) -> Valued:
        objective = self.objective.on(graph)
        return self.valued(list(map(objective.value, self._listed.completions(graph))))


class MeanOfList(WorstOfList):
    """The weighted mean over the worst part of the listed scenarios: all of them for the mean, and less for a CVaR.

    Attributes:
        weights: by scenario, whole.
        scale: how much of that weight counts. To stay whole, the value is the weighted sum.
    """

    is_mean = True

    def __init__(
        self, shop: TimedShop, objective: Objective, listed: ScenarioList, weights: Sequence[int], level: Time
    ) -> None:
        super().__init__(shop, objective, listed)
        tail = Fraction(1 - level) * sum(weights)
        self.weights = [weight * tail.denominator for weight in weights]
        self.scale = tail.numerator

    def combined(self, objectives: Sequence[int]) -> int:
        total = 0
        weight_left = self.scale
        for objective, weight in sorted(zip(objectives, self.weights), reverse=True):
            counted = min(weight, weight_left)
            total += counted * objective
            weight_left -= counted
        return total

    def for_a_solver(self, objectives: Sequence[Term], threshold: Term, excess_over: Callable[[Term], Term]) -> Term:
        """Return an expression whose least is the value (Rockafellar and Uryasev 2000).

        Args:
            threshold: a new variable with the range of an objective.
            excess_over: gives a new variable that is at least 0, and at least this expression.
        """
        if self.scale == sum(self.weights):
            return sum(weight * objective for weight, objective in zip(self.weights, objectives))
        excesses = [excess_over(objective - threshold) for objective in objectives]
        return self.scale * threshold + sum(weight * excess for weight, excess in zip(self.weights, excesses))

    def most_in_one(self, value: int) -> int:
        least_counted = min(*self.weights, self.scale)
        return (value - (self.scale - least_counted) * self.least_in_one) // least_counted


class Regret(WorstOfList):
    """The greatest distance, in the listed scenarios, to that scenario's own optimum."""

    def __init__(self, shop: TimedShop, objective: Objective, listed: ScenarioList, optima: Sequence[int]) -> None:
        super().__init__(shop, objective, listed)
        self._optima = dict(zip(self.scenarios, optima, strict=True))

    def offset(self, scenario: Scenario) -> int:
        return self._optima[scenario]

    def covering(self, scenario: Scenario) -> Scenario:
        """Only a listed scenario has an optimum, so one with fewer delays gives way to that."""
        if scenario in self._optima:
            return scenario
        return next(listed for listed in self.scenarios if scenario.late <= listed.late)

    def bound_from(self, least_in_one: int) -> int:
        return 0

    def most_in_one(self, value: int) -> int:
        return value + max(self._optima.values())


class SampledMean(Criterion):
    """The mean over the samples of some `luck`."""

    scale = _PARTS_OF_A_STEP
    is_mean = True

    def __init__(self, shop: TimedShop, objective: Objective, luck: Luck) -> None:
        super().__init__(shop, objective)
        self.luck = luck

    def of(self, plan: HasModes, graph: EventGraph, deadline: Deadline, *, enough: float = math.inf) -> Valued:
        values = self.objective.on(graph).value_each(self.luck.samples, self.luck.completions(plan, graph))
        mean = round(self.scale * float(values.mean()))
        error = self.scale * float(values.std()) / math.sqrt(max(1, len(values) - 1))
        return Valued(mean, Scenario(), mean, error)


def criterion_of(shop: TimedShop, objective: Objective, uncertainty: Uncertainty, goal: Goal) -> Criterion | None:
    """Return the goal's criterion, or `None` where the value is the objective of the promises."""
    if not goal.has_own_criterion:
        return None
    if goal.is_sampled_mean:
        return SampledMean(shop, objective, luck_of(goal))
    if goal.scenarios is None:
        return WorstSum(shop, objective, uncertainty)
    assert isinstance(uncertainty, ScenarioList)
    if goal.criterion == MEAN or isinstance(goal.criterion, CVaR):
        weights = whole_weights(goal.numbers.weights) if goal.numbers else [1] * len(goal.scenarios)
        level = goal.criterion.level if isinstance(goal.criterion, CVaR) else 0
        return MeanOfList(shop, objective, uncertainty, weights, level)
    if goal.criterion == REGRET:
        assert goal.optima is not None
        return Regret(shop, objective, uncertainty, [math.floor(value * objective.scale) for value in goal.optima])
    return WorstOfList(shop, objective, uncertainty)
