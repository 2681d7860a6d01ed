"""The one judge of a plan, in whole steps. A family's evaluation puts what it finds in the user's terms."""

from collections.abc import Container, Sequence
from fractions import Fraction
from functools import cached_property

import attrs

from cpmodels.core.goal import Goal
from cpmodels.core.scenarios import CVaR
from cpmodels.display import number
from cpmodels.shops.scaled import HasModes, ScaledMode
from cpmodels.timing.criteria.values import criterion_of
from cpmodels.timing.events import EventGraph
from cpmodels.timing.objectives import Objective
from cpmodels.timing.uncertainty import numbers, outlook
from cpmodels.timing.uncertainty.budget import LayeredOutlook, outlook_at
from cpmodels.timing.uncertainty.chance import chances_of
from cpmodels.timing.uncertainty.kinds import luck_of
from cpmodels.timing.uncertainty.listed import ScenarioList
from cpmodels.timing.uncertainty.outlook import Cause, ScenarioOutlook, Uncertainty
from cpmodels.timing.uncertainty.own import TrustedOutlook
from decomposition import Deadline
from instances.errors import InputError
from instances.values import Time, simplest, spell

_SMALL_BUDGETS = 50  # one walk serves all of these


@attrs.frozen
class WorstCase:
    """What sets one job's promise.

    Attributes:
        promise: the job's latest completion.
        scenario: late operations under which it is complete just then.
        critical: the path to the job's completion in that case, from first to last.
        waits: each operation on that path which waits for a person or a tool, as a pair with that one's name.
    """

    promise: Time
    scenario: tuple[str, ...]
    critical: tuple[str, ...]
    waits: tuple[tuple[str, str], ...] = attrs.field(default=(), kw_only=True)


class Verdict:
    """A checked `plan` with its `graph`, and how it fares at `worst` under the `goal`.

    Where the goal has a criterion of its own, the plan is also `valued` under that.
    """

    def __init__(self, plan: HasModes, graph: EventGraph, goal: Goal, uncertainty: Uncertainty) -> None:
        self.goal = goal
        self.shop = graph.shop
        self.plan = plan
        self.graph = graph
        self.uncertainty = uncertainty
        objective = Objective.of(graph.shop, goal.objective_name)
        self.objective = objective.on(graph)
        self.worst = uncertainty.outlook(plan, graph, Deadline())
        self.criterion = criterion_of(graph.shop, objective, uncertainty, goal)
        self.valued = self.criterion.of(plan, graph, Deadline(goal.seconds_to_prove)) if self.criterion else None

    def proved_value(self) -> Time:
        """Return the plan's value in the user's unit, or refuse if its worst sum has not been proved."""
        if self.valued is None:
            return self.value(self.worst.promises)
        value = self.under_criterion(self.valued.value)
        if not self.valued.is_proved:
            raise InputError(
                f"the worst {self.objective.in_words} in one scenario was not proved in time: it lies between "
                f"{number(value)} and {number(self.under_criterion(self.valued.at_most))}; give a longer time limit"
            )
        return value

    @property
    def error(self) -> float | None:
        """The standard error of a value that is a sampled mean."""
        if self.valued is None or self.valued.error is None:
            return None
        return self.valued.error * float(self.under_criterion(1))

    def under_criterion(self, value: int) -> Time:
        """Return a value of the criterion in the user's unit."""
        assert self.criterion is not None
        return simplest(Fraction(value, self.objective.scale * self.criterion.scale))

    @cached_property
    def named_jobs(self) -> dict[int, str]:
        """By number, the user's jobs that the plan has."""
        names = self.shop.job_names[: len(self.shop.own_jobs)]
        return {job: name for job, name in enumerate(names) if self.graph.completions[job]}

    def by_job(self, times: Sequence[int]) -> dict[str, Time]:
        """Return a time in steps for each job by the jobs' names, and in the user's unit."""
        return {name: self.shop.in_units(times[job]) for job, name in self.named_jobs.items()}

    @cached_property
    def modes(self) -> list[ScaledMode]:
        """The mode that the plan has chosen for each operation."""
        return self.shop.chosen(self.plan.modes)

    @cached_property
    def promises(self) -> Sequence[int]:
        """Each job's latest completion."""
        return self.shop.shipped(self.worst.promises)

    @cached_property
    def planned(self) -> Sequence[int]:
        """Each job's completion when nothing is late."""
        return self.shop.shipped(self.ready)

    @cached_property
    def ready(self) -> Sequence[int]:
        """When each job is ready to be shipped, if nothing is late."""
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
        return chances_of(self.promises, self.plan, self.graph, luck_of(self.goal))

    @cached_property
    def leading_cause(self) -> Cause:
        """What sets the promise of the job that adds most to the objective."""
        if self.valued:
            in_scenario = ScenarioOutlook(self.graph, self.valued.scenario)
            return in_scenario.cause(self.objective.leading_job(in_scenario.promises))
        if isinstance(self.worst, TrustedOutlook):
            return self.worst.cause(self.worst.leading_job)
        return self.worst.cause(self.objective.leading_job(self.worst.promises))

    def late_in(self, cause: Cause, among: Container[int] | None = None) -> tuple[str, ...]:
        """Return the scenario of a cause as an evaluation gives it. Only the operations `among` some may be named."""
        late = (step for step in dict.fromkeys(cause.late) if among is None or step in among)
        return numbers.names_of_late(self.shop, cause.scenario, self.plan.modes, late)

    def by_scenario(self) -> tuple[Time, ...]:
        """Return the objective in each of the listed scenarios, if there is a list."""
        if not isinstance(self.uncertainty, ScenarioList):
            return ()
        return tuple(map(self.value, self.uncertainty.completions(self.graph)))

    @property
    def criterion_in_words(self) -> tuple[str, str]:
        """A label, and what a mean over listed scenarios is taken over."""
        count = len(self.goal.scenarios or ())
        if isinstance(self.goal.criterion, CVaR):
            share = spell(100 * (1 - self.goal.criterion.level))
            return "CVaR", f"over the worst {share} % of the {count:,} given scenarios"
        return "Mean", f"over the {count:,} given scenarios"

    @property
    def quantity(self) -> str:
        """What `value` measures, in words."""
        return self.objective.in_words

    def value(self, promises: Sequence[int]) -> Time:
        """Return the objective of these promises, in the user's unit."""
        return simplest(Fraction(self.objective.value(promises), self.objective.scale))

    @cached_property
    def _at_small_budgets(self) -> LayeredOutlook:
        return LayeredOutlook(self.graph, _SMALL_BUDGETS)

    def promises_at(self, budget: int) -> Sequence[int]:
        """Return the same plan's promises under a plain budget."""
        if budget <= _SMALL_BUDGETS:
            return self.shop.shipped(self._at_small_budgets.promises_at(budget))
        return self.shop.shipped(outlook_at(self.graph, budget).promises)
