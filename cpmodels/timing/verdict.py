"""The one judge of a job shop's plan, in whole steps. `evaluation` puts what it finds in the user's terms."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

import attrs

from cpmodels.core.goal import Goal
from cpmodels.jobshop.graph import Graph
from cpmodels.jobshop.plan import from_plan
from cpmodels.jobshop.scaled import ScaledJobShop
from cpmodels.shops.scaled import ScaledMode, Sequencing
from cpmodels.timing.criteria.values import Criterion, Valued, criterion_of
from cpmodels.timing.objectives import Objective
from cpmodels.timing.uncertainty import outlook
from cpmodels.timing.uncertainty.budget import LayeredOutlook, outlook_at
from cpmodels.timing.uncertainty.chance import chances_of
from cpmodels.timing.uncertainty.kinds import luck_of, uncertainty_of
from cpmodels.timing.uncertainty.outlook import Cause, Outlook, ScenarioOutlook
from cpmodels.timing.uncertainty.own import TrustedOutlook
from decomposition import Deadline
from instances.memory import collector_paused
from instances.shop import JobShop
from instances.values import Time, simplest

_SMALL_BUDGETS = 50  # one walk serves all of these


@attrs.frozen(eq=False)
class Verdict:
    """A checked `plan` with its `graph`, and how it fares at `worst` under the `goal`.

    Where the goal has a criterion of its own, the plan is also `valued` under that.
    """

    problem: JobShop
    goal: Goal
    shop: ScaledJobShop
    objective: Objective
    plan: Sequencing
    graph: Graph
    worst: Outlook
    criterion: Criterion | None
    valued: Valued | None

    @classmethod
    def of(cls, problem: JobShop, given_plan: object, goal: Goal) -> "Verdict":
        with collector_paused():
            shop = ScaledJobShop.from_problem(problem, sampled=goal.is_sampled)
            plan = from_plan(problem, shop, given_plan)
            graph = Graph.of(shop, plan)
        objective = Objective.of(shop, goal.objective_name)
        uncertainty = uncertainty_of(shop, objective, goal)
        worst = uncertainty.outlook(plan, graph, Deadline())
        criterion = criterion_of(shop, objective, uncertainty, goal)
        valued = criterion.of(plan, graph, Deadline(goal.seconds_to_prove)) if criterion else None
        return cls(problem, goal, shop, objective, plan, graph, worst, criterion, valued)

    def under_criterion(self, value: int) -> Time:
        """Return a value of the criterion in the user's unit."""
        assert self.criterion is not None
        return simplest(Fraction(value, self.objective.scale * self.criterion.scale))

    @cached_property
    def modes(self) -> list[ScaledMode]:
        """The mode that the plan has chosen for each operation."""
        return self.shop.chosen(self.plan.modes)

    @cached_property
    def planned(self) -> Sequence[int]:
        """Each job's completion when nothing is late."""
        if isinstance(self.worst, LayeredOutlook):
            return self.worst.promises_at(0)
        return self._nominal.promises

    @cached_property
    def _nominal(self) -> ScenarioOutlook:
        return outlook.nominal(self.graph)

    def brief_cause(self, job: int, most_events: int) -> Cause:
        """Return what sets the job's promise, perhaps with only the end of its path, which is far quicker."""
        if isinstance(self.worst, LayeredOutlook):
            return self.worst.cause(job, most_events)
        if self.goal.chance or (self.goal.plain_budget and not self.goal.budget):
            return Cause(self._nominal.path(job, most_events), [])
        return self.worst.cause(job)

    @cached_property
    def chances(self) -> Sequence[float]:
        """By job, the share of the samples in which it keeps its promise. Without delays there are none."""
        if self.goal.delays is None:
            return ()
        return chances_of(self.worst.promises, self.plan, self.graph, luck_of(self.goal))

    @cached_property
    def leading_cause(self) -> Cause:
        """What sets the promise of the job that adds most to the objective."""
        if self.valued:
            in_scenario = ScenarioOutlook(self.graph, self.valued.scenario)
            return in_scenario.cause(self.objective.leading_job(in_scenario.promises))
        if isinstance(self.worst, TrustedOutlook):
            return self.worst.cause(self.worst.leading_job)
        return self.worst.cause(self.objective.leading_job(self.worst.promises))

    def value(self, promises: Sequence[int]) -> Time:
        """Return the objective of these promises, in the user's unit."""
        return simplest(Fraction(self.objective.value(promises), self.objective.scale))

    @cached_property
    def _at_small_budgets(self) -> LayeredOutlook:
        return LayeredOutlook(self.graph, _SMALL_BUDGETS)

    def promises_at(self, budget: int) -> Sequence[int]:
        """Return the same plan's promises under a plain budget."""
        if budget <= _SMALL_BUDGETS:
            return self._at_small_budgets.promises_at(budget)
        return outlook_at(self.graph, budget).promises
