"""The one judge of a job shop's plan, in whole steps. `evaluation` puts what it finds in the user's terms."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

import attrs

from cpmodels.core.goal import Goal
from cpmodels.jobshop.graph import Graph
from cpmodels.jobshop.objectives import Objective
from cpmodels.jobshop.plan import from_plan
from cpmodels.jobshop.scaled import ScaledJobShop
from cpmodels.jobshop.uncertainty import outlook
from cpmodels.jobshop.uncertainty.budget import LayeredOutlook, outlook_at
from cpmodels.jobshop.uncertainty.chance import chances_of
from cpmodels.jobshop.uncertainty.kinds import luck_of, uncertainty_of
from cpmodels.jobshop.uncertainty.outlook import Cause, Outlook
from cpmodels.jobshop.uncertainty.own import TrustedOutlook
from cpmodels.shops.scaled import ScaledMode, Sequencing
from decomposition import Deadline
from instances.memory import collector_paused
from instances.shop import JobShop
from instances.values import Time, simplest

_SMALL_BUDGETS = 50  # one walk serves all of these


@attrs.frozen(eq=False)
class Verdict:
    """A checked `plan` with its `graph`, and how it fares at `worst` under the `goal`."""

    problem: JobShop
    goal: Goal
    shop: ScaledJobShop
    objective: Objective
    plan: Sequencing
    graph: Graph
    worst: Outlook

    @classmethod
    def of(cls, problem: JobShop, given_plan: object, goal: Goal) -> "Verdict":
        with collector_paused():
            shop = ScaledJobShop.from_problem(problem, sampled=goal.chance is not None)
            plan = from_plan(problem, shop, given_plan)
            graph = Graph.of(shop, plan)
        objective = Objective.of(shop, goal.objective_name)
        worst = uncertainty_of(shop, objective, goal).outlook(plan, graph, Deadline())
        return cls(problem, goal, shop, objective, plan, graph, worst)

    @cached_property
    def modes(self) -> list[ScaledMode]:
        """The mode that the plan has chosen for each operation."""
        return self.shop.chosen(self.plan.modes)

    @cached_property
    def planned(self) -> Sequence[int]:
        """Each job's completion when nothing is late."""
        if isinstance(self.worst, LayeredOutlook):
            return self.worst.promises_at(0)
        return outlook.nominal(self.graph).promises

    @cached_property
    def chances(self) -> Sequence[float]:
        """By job, the share of the samples in which it keeps its promise. Without delays there are none."""
        if self.goal.delays is None:
            return ()
        return chances_of(self.worst.promises, self.plan, self.graph, luck_of(self.goal))

    @cached_property
    def leading_cause(self) -> Cause:
        """What sets the promise of the job that adds most to the objective."""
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
