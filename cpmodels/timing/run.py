"""A run whose plans are graphs of events: how it judges them, and which scenarios it learns from them."""

import math
import time
from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from cpmodels.backends.settings import Settings
from cpmodels.core.goal import REGRET, Goal
from cpmodels.core.run import Method, Unproved
from cpmodels.delays.distributions import least_samples
from cpmodels.shops.run import Plan, ShopRun
from cpmodels.shops.scaled import ScaledMode
from cpmodels.shops.scenarios import Scenario
from cpmodels.timing.criteria.values import SampledMean, Valued, criterion_of
from cpmodels.timing.events import EventGraph
from cpmodels.timing.objectives import Objective
from cpmodels.timing.shop import TimedShop
from cpmodels.timing.uncertainty import numbers
from cpmodels.timing.uncertainty.budget import outlook_at
from cpmodels.timing.uncertainty.chance import AtAChance
from cpmodels.timing.uncertainty.kinds import uncertainty_of
from cpmodels.timing.uncertainty.limits import Limits
from cpmodels.timing.uncertainty.outlook import Outlook, Uncertainty
from cpmodels.timing.uncertainty.samples import Purpose
from decomposition import Deadline, OutOfTimeError, Progress
from instances.memory import collector_paused
from instances.problem import Problem
from instances.values import Time

_LEAST_SECONDS_TO_PROVE = 0.5
_SHARE_FOR_A_FIRST_PROOF = 0.15  # of the time, for the worst sum of a plan that needs no search
_SHARE_TO_JUDGE = 0.25  # of the time, for the first plan under further limits
_SAMPLES_FOR_ONE_THAT_CHOOSES = 5


class Piece(NamedTuple):
    """An `event` of an `operation`, for a solver: it has these `times`, and starts its `lags` after some others."""

    event: int
    operation: int
    lags: Mapping[int, int]
    times: ScaledMode


def _proved(valued: Valued) -> Valued:
    """Return the value if it is proved. Otherwise leave the work at hand, as when time is up."""
    if not valued.is_proved:
        raise OutOfTimeError
    return valued


class TimedRun(ShopRun[Plan]):
    """What a run on a job shop and a run on a model have in common.

    Attributes:
        objective: what is minimised.
        criterion: how that is taken over the scenarios, unless it is from the promises.
        is_too_hard_to_judge: whether the exact worst case under the goal's limits has taken too long.
        seconds_to_judge: how long the last plan took to judge.
    """

    shop: TimedShop
    uncertainty: Uncertainty
    seconds_to_judge = 0.0
    is_too_hard_to_judge = False
    _is_searching = False
    _unproved: Unproved[Plan] | None = None

    def __init__(
        self,
        problem: Problem,
        shop: TimedShop,
        goal: Goal,
        settings: Settings,
        deadline: Deadline,
        on_progress: Callable[[Progress], object] | None,
    ) -> None:
        self.objective = Objective.of(shop, goal.objective_name)
        uncertainty = uncertainty_of(shop, self.objective, goal, self.export)
        choosing = max((goal.samples or 0) // _SAMPLES_FOR_ONE_THAT_CHOOSES, least_samples(goal.chance or 0) // 2)
        if isinstance(uncertainty, AtAChance):  # the samples that choose a plan would flatter it
            uncertainty.luck = uncertainty.luck._replace(samples=choosing, purpose=Purpose.CHOICE)
        self.criterion = criterion_of(shop, self.objective, uncertainty, goal)
        if isinstance(self.criterion, SampledMean):
            self.criterion.luck = self.criterion.luck._replace(samples=choosing, purpose=Purpose.CHOICE)
        self._last_valued: tuple[Plan, Valued] | None = None
        scale = self.objective.scale * (self.criterion.scale if self.criterion else 1)
        super().__init__(problem, shop, goal, uncertainty, scale, settings, deadline, on_progress)

    @abstractmethod
    def graph(self, plan: Plan, modes: Sequence[ScaledMode] | None = None) -> EventGraph:
        """Return the plan's events. With `modes`, its operations take those times instead of their own."""

    @abstractmethod
    def pieces(self, plan: Plan) -> list[Piece]:
        """Return the plan's events as the subproblems `cp` and `milp` take them. No calendars count."""

    def carry_out(self, method: Method, start: object = None, bound: Time | None = None) -> bool:
        """A plan that is sure to be better than the best proved one takes its place, although it has no value."""
        interrupted = super().carry_out(method, start, bound)
        best = self.search.objective
        if self.criterion and self._unproved and best is not None and self._unproved.most < best:
            self.search._drop_plan()
        return interrupted

    def _search_with(self, method: Method) -> bool:
        self._is_searching = True
        return super()._search_with(method)

    def _outlook_of(self, plan: Plan, graph: EventGraph) -> Outlook:
        with collector_paused():
            return self.uncertainty.outlook(plan, graph, self.deadline)

    def outlook(self, plan: Plan) -> Outlook:
        """Return the plan's worst cases."""
        return self._outlook_of(plan, self.graph(plan))

    def valued(self, plan: Plan, modes: list[ScaledMode] | None = None, *, to_beat_best: bool = False) -> Valued:
        """Return what is known of the plan's value under the criterion. With `modes`, it takes those times.

        The value is proved unless time runs out, or the plan is `to_beat_best` and turns out not to.
        """
        assert self.criterion is not None
        is_as_planned = modes in (None, self.shop.chosen(plan.modes))
        known = self._last_valued
        if is_as_planned and known and known[0] is plan:
            return known[1]
        began = time.perf_counter()
        enough = math.inf
        if to_beat_best and self.search.objective is not None:
            enough = int(self.search.objective) - 1
        valued = self.criterion.of(plan, self.graph(plan, modes), self._deadline_to_prove(), enough=enough)
        if is_as_planned and valued.is_proved:
            self._last_valued = (plan, valued)
            self.seconds_to_judge = time.perf_counter() - began
        elif is_as_planned:
            self._note_unproved(Unproved(plan, valued.value, valued.at_most, is_safe=False))
        return valued

    def _deadline_to_prove(self) -> Deadline:
        """The plans that come before any search are seldom the last, and so must leave time for it."""
        if self._is_searching:
            return self.deadline
        if self._unproved and self.search.plan is None:  # the next would be no easier
            return Deadline(0)
        seconds = _SHARE_FOR_A_FIRST_PROOF * self.deadline.remaining
        if self.search.plan is None:  # even a run with no time has a first plan
            return Deadline(max(seconds, _LEAST_SECONDS_TO_PROVE))
        return self.deadline.within(seconds)

    def best_unproved(self) -> Unproved[Plan] | None:
        return self._unproved

    def _note_unproved(self, found: Unproved[Plan]) -> None:
        if self._unproved is None or found.most < self._unproved.most:
            self._unproved = found

    def _value_within(self, limits: Limits, plan: Plan) -> int:
        """Return the plan's value. If that takes too long, keep the plan with its promises under the plain budget."""
        graph = self.graph(plan)
        objective = self.objective.on(graph)
        if not self.is_too_hard_to_judge:
            deadline = self.deadline.within(_SHARE_TO_JUDGE * self.deadline.remaining)
            with suppress(OutOfTimeError):
                return objective.value(limits.outlook(plan, graph, deadline).promises)
            self.is_too_hard_to_judge = True
        least, most = (outlook_at(graph, budget).promises for budget in (limits.surely_allowed, limits.most))
        if not self.goal.constraints:
            self._note_unproved(Unproved(plan, objective.value(least), objective.value(most), is_safe=True))
        raise OutOfTimeError

    def exact_value(self, plan: Plan) -> Time | None:
        with suppress(OutOfTimeError):
            if self.criterion and self.breaking_scenario(plan) is None:
                self.valued(plan)  # which is kept, so that the judge does not stop at the first bad scenario
        return super().exact_value(plan)

    def value(self, plan: Plan) -> int:
        if self.criterion:
            return _proved(self.valued(plan, to_beat_best=True)).value
        began = time.perf_counter()
        if isinstance(self.uncertainty, Limits) and self.search.plan is None:
            value = self._value_within(self.uncertainty, plan)
        else:
            graph = self.graph(plan)
            value = self.objective.on(graph).value(self._outlook_of(plan, graph).promises)
        self.seconds_to_judge = time.perf_counter() - began
        return value

    def separate(self, plan: Plan, modes: list[ScaledMode]) -> tuple[int, list[Scenario]]:
        if self.criterion:
            valued = _proved(self.valued(plan, modes))
            return valued.value, [valued.scenario]
        graph = self.graph(plan, modes)
        objective = self.objective.on(graph)
        worst = self._outlook_of(plan, graph)
        jobs = [*objective.deciding_jobs(worst.promises), *self.shop.promised]
        causes = (worst.cause(job).scenario for job in jobs)
        value = objective.value(worst.promises)
        self.is_too_hard_to_judge = False
        return value, self.merged(plan, causes)

    def merged(self, plan: Plan, scenarios: Iterable[Scenario]) -> list[Scenario]:
        """Return fewer scenarios that hold the given ones. More delays never help, so a master learns as much."""
        if self.goal.numbers:
            return list(dict.fromkeys(scenarios)) or [self.first_scenario]
        kept: list[Scenario] = []
        for scenario in scenarios:
            for index, other in enumerate(kept):
                both = Scenario(other.late | scenario.late)
                if both == other or self.admits(plan, both):
                    kept[index] = both
                    break
            else:
                kept.append(scenario)
        return kept or [Scenario()]

    @property
    def first_scenario(self) -> Scenario:
        if self.listed and (self.goal.numbers or self.goal.criterion == REGRET):
            return self.listed[0]  # the nominal one may be none of them, or has no optimum
        return Scenario()

    def scenario_named(self, given: object) -> Scenario:
        if self.goal.numbers:
            return numbers.scenario_named(self.shop, given)
        return super().scenario_named(given)

    def for_master(self, plan: Plan, scenario: Scenario) -> Scenario:
        if self.criterion:
            scenario = self.criterion.covering(scenario)
        return super().for_master(plan, scenario)

    def reported_objective(self) -> Time | None:
        plan = self.search.plan
        if plan is None or not self.goal.is_sampled:
            return super().reported_objective()
        fresh = criterion_of(self.shop, self.objective, self.uncertainty, self.goal)
        if fresh:
            return self.user_value(fresh.of(plan, self.graph(plan), self.deadline).value)
        return self.user_value(self.objective.value(self.reported_outlook(plan).promises))

    def reported_outlook(self, plan: Plan) -> Outlook:
        """Return how the plan fares as `evaluate` sees it, which for a chance is on samples that no search has seen."""
        uncertainty = uncertainty_of(self.shop, self.objective, self.goal, self.export)
        return uncertainty.outlook(plan, self.graph(plan), self.deadline)
