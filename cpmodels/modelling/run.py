"""A run on a model."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from cpmodels.backends.settings import Settings
from cpmodels.core.goal import Goal
from cpmodels.core.rules import Rules
from cpmodels.core.run import Unproved, check_solvable
from cpmodels.modelling import verdict
from cpmodels.modelling.arrangement import Arrangement
from cpmodels.modelling.network import Network
from cpmodels.modelling.plan import ModelPlan, from_plan, to_plan
from cpmodels.modelling.scaled import ScaledModel
from cpmodels.modelling.search import construction
from cpmodels.modelling.shared_run import RunOnAModel
from cpmodels.shops.scaled import NO_MACHINE, ScaledMode
from cpmodels.shops.scenarios import Scenario
from cpmodels.timing.events import ORIGIN, EventGraph
from cpmodels.timing.objectives import Cost
from cpmodels.timing.run import Piece, TimedRun
from decomposition import Deadline, OutOfTimeError, Progress
from instances.errors import InputError
from instances.models.model import Model
from instances.values import Time

if TYPE_CHECKING:
    from cpmodels.modelling.models.algebra import Expression
    from cpmodels.modelling.models.layers import Layer
    from cpmodels.modelling.models.presence import Presence

_MOST_COST = 2**53  # solvers report bounds as floats, which are whole up to here


class ModelRun(RunOnAModel, TimedRun[Arrangement]):
    """One call of `solve` on a model.

    Attributes:
        least_in_one, most_in_one: no plan has a lower, or a higher, objective in any one scenario.
    """

    shop: ScaledModel

    def __init__(
        self,
        problem: Model,
        goal: Goal,
        settings: Settings,
        deadline: Deadline,
        on_progress: Callable[[Progress], object] | None,
    ) -> None:
        if goal.is_sampled:
            raise InputError(
                "a model cannot be solved at a chance, or for the mean under random delays; solve it at a budget or "
                "for scenarios, and give the chance or the delays to evaluate or simulate"
            )
        shop = verdict.scaled_for(problem, goal)
        super().__init__(problem, shop, goal, settings, deadline, on_progress)
        self._last_network: tuple[Arrangement, Network] | None = None
        objective = self.objective
        least_cost, most_cost = (int(cost * objective.scale) for cost in shop.cost_range)
        least_of_times = 0
        if objective.shape is Cost.DISTANCE:
            least_of_times = min([0, *(-target for target in objective.targets.values())])
        self.least_in_one = least_cost + least_of_times
        self.most_in_one = most_cost + max(0, objective.value([shop.horizon] * len(shop.job_names)))
        furthest = max(abs(time) for time in (0, *objective.targets.values(), *(arc.lag for arc in shop.precedences)))
        check_solvable(shop.scale, shop.horizon + furthest)
        self.check_values()

    def check_values(self) -> None:
        """Refuse an objective that is too large for a solver."""
        if max(self.most_in_one, -self.least_in_one) * self.scale // self.objective.scale > _MOST_COST:
            raise InputError(
                f"the objective could pass the solver's limit of {_MOST_COST:,} steps; use smaller or rounder weights "
                "and costs, narrower variables, or a larger unit of time"
            )

    @property
    def rules(self) -> Rules:
        return self.shop.rules | self.objective.rules | self.goal.rules

    def cost_in(self, presence: "Presence", layer: "Layer") -> "Expression":
        """Add to a solver's layer what the user has written for each scenario, and return what that costs."""
        return 0

    # Judging.

    def network(self, plan: Arrangement) -> Network:
        known = self._last_network
        if known is None or known[0] is not plan:
            known = (plan, Network(self.shop, plan))
            self._last_network = known
        return known[1]

    def graph(self, plan: Arrangement, modes: Sequence[ScaledMode] | None = None) -> EventGraph:
        return self.network(plan).graph(modes, verdict.settling_budget(self.goal))

    def pieces(self, plan: Arrangement) -> list[Piece]:
        pieces = []
        for event in self.graph(plan).events.values():
            lags = {ORIGIN: 0}
            for other, lag in event.arcs:
                lags[other] = max(lag, lags.get(other, lag))
            pieces.append(
                Piece(event.number, event.operation, lags, ScaledMode(NO_MACHINE, event.duration, event.deviation))
            )
        return pieces

    def _fault(self, plan: Arrangement) -> verdict.Fault | None:
        uncertainty = verdict.for_circles(self.shop, self.goal, self.uncertainty)
        return verdict.fault_of(self.shop, plan, self.network(plan), uncertainty, self.deadline)

    def breaking_scenario(self, plan: Arrangement) -> Scenario | None:
        fault = self._fault(plan)
        if fault is None:
            return None
        return fault.scenario or Scenario()

    def judge(self, plan: Arrangement) -> Time | None:
        """Return the plan's value, or `None` if it cannot run or is not evaluated in time."""
        try:
            if self._fault(plan):
                return None
            value = self.value(plan)
        except OutOfTimeError:
            return None
        best = self.search.objective
        if (best is None or value < best) and not self.meets_constraints(plan):
            return None
        return value

    def _note_unproved(self, found: Unproved[Arrangement]) -> None:
        if self.meets_constraints(found.plan):
            super()._note_unproved(found)

    # The course of the run.

    def begin(self) -> None:
        if not self.goal.is_sampled:
            self.search.raise_bound(self.least)

    @property
    def least(self) -> int:
        """A value that no plan is below."""
        return self.criterion.bound_from(self.least_in_one) if self.criterion else self.least_in_one

    @property
    def most(self) -> int:
        """A value that no plan is above."""
        if self.criterion and self.criterion.is_mean:
            return self.criterion.scale * self.most_in_one
        return max(self.most_in_one, self.most_in_one - self.least_in_one)

    @property
    def lower(self) -> int:
        """The proved bound."""
        return self.least if self.search.bound is None else int(self.search.bound)

    @property
    def upper(self) -> int:
        """The best plan's value; or, without one, a value that every plan is below."""
        return self.most + 1 if self.search.objective is None else int(self.search.objective)

    @property
    def latest_end(self) -> int:
        """A time that no task passes in any scenario, in a plan that is no worse than the best."""
        if not self.objective.is_makespan or self.criterion:
            return self.shop.horizon
        return min(self.shop.horizon, self.upper - self.least_in_one)

    @property
    def has_a_compact_model(self) -> bool:
        return self.goal.plain_budget and not self.criterion

    @cached_property
    def only_scenario(self) -> Scenario | None:
        """The one scenario that decides the value of every plan, if there is such."""
        if self.listed is not None:
            return self.listed[0] if len(self.listed) == 1 else None
        if self.goal.own_set:
            return None
        if not self.robust:
            return Scenario()
        if self.goal.plain_budget and self.budget >= len(self._uncertain_activities()):
            return Scenario.all_late(self.shop)
        return None

    def first_plans(self) -> Iterator[Arrangement]:
        return construction.first_plans(self.shop, self.objective, self.budget, self.deadline)

    def export(self, plan: Arrangement) -> ModelPlan:
        return to_plan(self.shop, plan)

    def adopt(self, plan: object) -> Arrangement:
        """Return a user's plan in numbers. It is refused unless a scenario is all that can keep it from running."""
        numbered = from_plan(self.shop, plan)
        fault = self._fault(numbered)
        if fault and fault.scenario is None:
            raise InputError(f"the plan cannot run: {fault.reason}")
        return numbered
