"""A run on a job shop."""

import math
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cached_property, partial

import attrs

from cpmodels.backends.settings import Settings
from cpmodels.core.changes import Changes
from cpmodels.core.delays import least_samples
from cpmodels.core.goal import REGRET, Goal
from cpmodels.core.rules import Rules, require
from cpmodels.core.run import MOST_STEPS, Method, Unproved, check_solvable
from cpmodels.jobshop import adapting, paths, scopes
from cpmodels.jobshop.graph import Graph
from cpmodels.jobshop.plan import JobShopPlan, as_plan, from_plan, to_plan
from cpmodels.jobshop.scaled import ScaledJobShop
from cpmodels.jobshop.search import most_work_left, priority_rules
from cpmodels.shops.run import ShopRun
from cpmodels.shops.scaled import ScaledMode, Sequencing
from cpmodels.shops.scenarios import Scenario
from cpmodels.timing.criteria.values import SampledMean, Valued, criterion_of
from cpmodels.timing.objectives import Objective
from cpmodels.timing.uncertainty.budget import outlook_at
from cpmodels.timing.uncertainty.chance import AtAChance
from cpmodels.timing.uncertainty.kinds import uncertainty_of
from cpmodels.timing.uncertainty.limits import Limits
from cpmodels.timing.uncertainty.outlook import Outlook, Uncertainty
from cpmodels.timing.uncertainty.samples import Purpose
from decomposition import Deadline, OutOfTimeError, Progress
from instances.errors import InputError
from instances.memory import collector_paused
from instances.shop import JobShop
from instances.values import Time

_MOST_COST = 2**53  # solvers report bounds as floats, which are whole up to here
_CONSTRAINTS_A_GAP = 3  # what a CP model needs for each closed stretch and each operation that could meet it
_GRIDS = (720_720, 5040, 360, 12, 1)  # each divides into more counts of parts than any smaller number
_CONSTRAINTS_A_PART = 10
_HUGE = 15_000  # operations
_DISPATCHED_A_SECOND = 2500  # with the time to judge them
_TIME_FOR_ANOTHER_RULE = 4  # times as long as the last took; it must be judged too, and all reported
_LEAST_SECONDS_TO_PROVE = 0.5
_SECONDS_ON_A_HUGE_SHOP = 2  # that the judge takes for one plan
_SHARE_FOR_A_FIRST_PROOF = 0.15  # of the time, for the worst sum of a plan that needs no search
_SHARE_TO_JUDGE = 0.25  # of the time, for the first plan under further limits
_SAMPLES_FOR_ONE_THAT_CHOOSES = 5


def _check_magnitudes(shop: ScaledJobShop, objective: Objective) -> None:
    """Refuse a shop whose times or weights are too large for a solver."""
    times = [0, shop.last_release, *objective.targets.values()]
    for calendar in shop.all_calendars:
        times += [calendar.period, calendar.steady_from]
    furthest = max(map(abs, times))
    check_solvable(shop.scale, shop.in_a_row + furthest)
    if max(shop.ovens.capacity.values(), default=0) > MOST_STEPS:
        raise InputError("the ovens' capacities and the sizes are too finely divided for the solver; round them")
    weight = 1
    if objective.is_sum:
        weight = sum(objective.weights.values())
    if weight * (shop.horizon + furthest) > _MOST_COST:
        raise InputError(
            f"the {objective.in_words} could pass the solver's limit of {_MOST_COST:,} steps; "
            "use smaller or rounder weights, or a larger unit of time"
        )


def _coarser_grid(problem: JobShop, shop: ScaledJobShop, goal: Goal) -> int | None:
    """Return `None` if solvers can take the shop as it is, and else the finest grid for its parts that they can."""
    grids = iter(_GRIDS if shop.parts.counts and not goal.constraints else ())
    grid = None
    while True:
        try:
            _check_magnitudes(shop, Objective.of(shop, goal.objective_name))
        except InputError as error:
            grid = next(grids, None)
            if grid is None and shop.parts.counts and goal.constraints:
                raise InputError(f"{error}; with side constraints, fewer different counts of parts help too") from None
            if grid is None:
                raise
            shop = ScaledJobShop.from_problem(problem, grid=grid, sampled=goal.is_sampled)
        else:
            return grid


def _proved(valued: Valued) -> Valued:
    """Return the value if it is proved. Otherwise leave the work at hand, as when time is up."""
    if not valued.is_proved:
        raise OutOfTimeError
    return valued


class JobShopRun(ShopRun[Sequencing]):
    """One call of `solve` on a job shop.

    Attributes:
        objective: what is minimised.
        criterion: how that is taken over the scenarios, unless it is from the promises.
        is_too_hard_to_judge: whether the exact worst case under the goal's limits has taken too long.
        constraints: the check of the user's own constraints. It is there only if the goal has some.
        seconds_to_judge: how long the last plan took to judge.
        grid: the grid to which this run's own shop has its parts rounded down, if any.
        coarser_grid: if the shop's parts need steps that are too fine for a solver, the grid on which methods search.
    """

    problem: JobShop
    shop: ScaledJobShop
    uncertainty: Uncertainty
    seconds_to_judge = 0.0
    is_too_hard_to_judge = False
    _is_searching = False
    _unproved: Unproved[Sequencing] | None = None

    def __init__(
        self,
        problem: JobShop,
        goal: Goal,
        settings: Settings,
        deadline: Deadline,
        on_progress: Callable[[Progress], object] | None,
        *,
        grid: int | None = None,
    ) -> None:
        shop = ScaledJobShop.from_problem(problem, grid=grid, sampled=goal.is_sampled)
        self.grid = grid
        self.objective = Objective.of(shop, goal.objective_name)
        self.coarser_grid = _coarser_grid(problem, shop, goal)
        if self.coarser_grid and goal.criterion == REGRET:
            raise InputError("the lots' parts need steps of time that are too fine for a regret; use fewer counts")
        uncertainty = uncertainty_of(shop, self.objective, goal)
        choosing = max((goal.samples or 0) // _SAMPLES_FOR_ONE_THAT_CHOOSES, least_samples(goal.chance or 0) // 2)
        if isinstance(uncertainty, AtAChance):  # the samples that choose a plan would flatter it
            uncertainty.luck = uncertainty.luck._replace(samples=choosing, purpose=Purpose.CHOICE)
        self.criterion = criterion_of(shop, self.objective, uncertainty, goal)
        if isinstance(self.criterion, SampledMean):
            self.criterion.luck = self.criterion.luck._replace(samples=choosing, purpose=Purpose.CHOICE)
        self._last_valued: tuple[Sequencing, Valued] | None = None
        if goal.constraints:
            from cpmodels.shops.models.side_constraints import ConstraintCheck, JobShopModel

            self.constraints = ConstraintCheck(JobShopModel, shop, goal)
            promised = tuple(job for (job,) in self.constraints.asked("promise"))
            if promised and goal.trusted:
                raise InputError("a set of your own gives no promise for each job, so constraints cannot speak of them")
            shop = attrs.evolve(shop, constraints=goal.constraints, promised=promised)
        scale = self.objective.scale * (self.criterion.scale if self.criterion else 1)
        super().__init__(problem, shop, goal, uncertainty, scale, settings, deadline, on_progress)

    @property
    def rules(self) -> Rules:
        return self.shop.rules | self.objective.rules | self.goal.rules

    @property
    def classic(self) -> bool:
        """Whether this is Juvin's problem, in which no rule of the shop or of the objective is in use."""
        return not self.shop.rules and not self.objective.rules

    def carry_out(self, method: Method, start: object = None, bound: Time | None = None) -> bool:
        """A plan that is sure to be better than the best proved one takes its place, although it has no value."""
        interrupted = super().carry_out(method, start, bound)
        best = self.search.objective
        if self.criterion and self._unproved and best is not None and self._unproved.most < best:
            self.search._drop_plan()
        return interrupted

    def _search_with(self, method: Method) -> bool:
        self._is_searching = True
        if self.deadline.expired and self.seconds_to_judge > _SECONDS_ON_A_HUGE_SHOP:
            return False  # even the quick bounds would take about as long again
        if self.coarser_grid:
            method = attrs.evolve(method, run=partial(JobShopRun._search_on_grid, method=method))
        return super()._search_with(method)

    def _search_on_grid(self, method: Method) -> None:
        """Run the method on the shop with its parts rounded down. Its bounds hold, and its plans are judged anew."""

        def pass_on(_: Progress) -> None:
            if inner.search.plan:
                self.search.offer(inner.search.plan)
            if inner.search.bound is not None:
                self.search.raise_bound(math.ceil(Fraction(inner.search.bound * self.scale, inner.scale)))

        inner = JobShopRun(self.problem, self.goal, self.settings, self.deadline, pass_on, grid=self.coarser_grid)
        inner.hide_phases()
        inner._is_searching = True
        inner.begin()
        if self.search.plan:
            inner.search.offer(self.search.plan)
        if not inner.search.done:
            method.run(inner)

    def _outlook(self, plan: Sequencing, modes: list[ScaledMode] | None = None) -> Outlook:
        """Return the plan's worst cases. With `modes`, its operations take those times instead of their own."""
        with collector_paused():
            return self.uncertainty.outlook(plan, Graph.of(self.shop, plan, modes), self.deadline)

    def valued(self, plan: Sequencing, modes: list[ScaledMode] | None = None, *, to_beat_best: bool = False) -> Valued:
        """Return what is known of the plan's value under the criterion. With `modes`, it takes those times.

        The value is proved unless time runs out, or the plan is `to_beat_best` and turns out not to.
        """
        assert self.criterion is not None
        is_as_planned = modes in (None, self.shop.chosen(plan.modes))
        known = self._last_valued
        if is_as_planned and known and known[0] is plan:
            return known[1]
        began = time.perf_counter()
        enough = self.upper - 1 if to_beat_best and self.search.plan else math.inf
        valued = self.criterion.of(plan, Graph.of(self.shop, plan, modes), self._deadline_to_prove(), enough=enough)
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

    def best_unproved(self) -> Unproved[Sequencing] | None:
        return self._unproved

    def _note_unproved(self, found: Unproved[Sequencing]) -> None:
        if self._unproved is None or found.most < self._unproved.most:
            self._unproved = found

    def _value_within(self, limits: Limits, plan: Sequencing) -> int:
        """Return the plan's value. If that takes too long, keep the plan with its promises under the plain budget."""
        graph = Graph.of(self.shop, plan)
        if not self.is_too_hard_to_judge:
            deadline = self.deadline.within(_SHARE_TO_JUDGE * self.deadline.remaining)
            with suppress(OutOfTimeError):
                return self.objective.value(limits.outlook(plan, graph, deadline).promises)
            self.is_too_hard_to_judge = True
        least, most = (outlook_at(graph, budget).promises for budget in (limits.surely_allowed, limits.most))
        if not self.goal.constraints:
            self._note_unproved(Unproved(plan, self.objective.value(least), self.objective.value(most), is_safe=True))
        raise OutOfTimeError

    def value(self, plan: Sequencing) -> int:
        if self.criterion:
            return _proved(self.valued(plan, to_beat_best=True)).value
        began = time.perf_counter()
        if isinstance(self.uncertainty, Limits) and self.search.plan is None:
            value = self._value_within(self.uncertainty, plan)
        else:
            value = self.objective.value(self._outlook(plan).promises)
        self.seconds_to_judge = time.perf_counter() - began
        return value

    def separate(self, plan: Sequencing, modes: list[ScaledMode]) -> tuple[int, list[Scenario]]:
        if self.criterion:
            valued = _proved(self.valued(plan, modes))
            return valued.value, [valued.scenario]
        worst = self._outlook(plan, modes)
        causes = (Scenario(worst.cause(job).late) for job in self.jobs_to_separate(worst.promises))
        value = self.objective.value(worst.promises)
        self.is_too_hard_to_judge = False
        return value, self.merged(plan, causes)

    def jobs_to_separate(self, promises: Sequence[int]) -> list[int]:
        """Return the jobs that make up the objective, and those whose promise the user's constraints speak of."""
        return [*self.objective.deciding_jobs(promises), *self.shop.promised]

    def merged(self, plan: Sequencing, scenarios: Iterable[Scenario]) -> list[Scenario]:
        """Return fewer scenarios that hold the given ones. More delays never help, so a master learns as much."""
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

    def meets_constraints(self, plan: Sequencing) -> bool:
        modes = self.shop.chosen(plan.modes)
        rank = {operation: place for place, run in enumerate(plan.runs()) for operation in run}
        promises: Sequence[int] = ()
        if self.shop.promised:
            promises = self._outlook(plan).promises

        held: Mapping[int, Sequence[int]] = {}
        if plan.crews:
            held = Graph.of(self.shop, plan).held

        def uses(operation: int, machine: int) -> bool:
            return modes[operation].machine == machine

        def holds(operation: int, resource: int) -> bool:
            return resource in held.get(operation, ())

        def before(one: int, other: int) -> bool:
            machine = modes[one].machine
            return machine == modes[other].machine and machine not in self.shop.unlimited and rank[one] < rank[other]

        def promise(job: int) -> int:
            return promises[job]

        facts: dict[str, Callable[..., int]] = {"uses": uses, "holds": holds, "before": before, "promise": promise}
        return self.constraints.holds(facts)

    def begin(self) -> None:
        """Note a first bound: no job is complete before its release. Samples prove nothing, and so get none."""
        if not self.goal.is_sampled:
            self.search.raise_bound(self._least)

    @property
    def _least(self) -> int:
        """The value if each job were complete at its release."""
        least = self.objective.value(self.shop.not_complete_before)
        return self.criterion.bound_from(least) if self.criterion else least

    @property
    def most_in_one_scenario(self) -> int:
        """The greatest objective that a plan can have in any one scenario, if it is no worse than the best."""
        return self.criterion.most_in_one(self.upper) if self.criterion else self.upper

    def reported_objective(self) -> Time | None:
        plan = self.search.plan
        if plan is None or not self.goal.is_sampled:
            return super().reported_objective()
        fresh = criterion_of(self.shop, self.objective, self.uncertainty, self.goal)
        if fresh:
            return self.user_value(fresh.of(plan, Graph.of(self.shop, plan), self.deadline).value)
        return self.user_value(self.objective.value(self.reported_outlook(plan).promises))

    def reported_outlook(self, plan: Sequencing) -> Outlook:
        """Return how the plan fares as `evaluate` sees it, which for a chance is on samples that no search has seen."""
        uncertainty = uncertainty_of(self.shop, self.objective, self.goal)
        return uncertainty.outlook(plan, Graph.of(self.shop, plan), self.deadline)

    def first_plans(self) -> Iterator[Sequencing]:
        if scopes.MOST_WORK_LEFT.handles(self.rules):
            yield from most_work_left.first_plans(self.shop, self.budget)
            return
        require([scopes.PRIORITY_RULES], self.rules, {})
        is_hurried = self.shop.size > max(_HUGE, _DISPATCHED_A_SECOND * self.deadline.remaining)
        if is_hurried and scopes.IN_HASTE.handles(self.shop.rules):
            yield priority_rules.in_haste(self.shop, self.objective)
            return
        for rule in priority_rules.USUAL:
            began = self.deadline.elapsed
            yield priority_rules.dispatch(self.shop, self.budget, self.objective, rule)
            if self.deadline.remaining < _TIME_FOR_ANOTHER_RULE * (self.deadline.elapsed - began):
                return
            if self.search.done or self.shop.people.roles:  # with people, the compiled search dispatches far better
                return

    def export(self, plan: Sequencing) -> JobShopPlan:
        return to_plan(self.shop, plan)

    def adopt(self, plan: object) -> Sequencing:
        return from_plan(self.problem, self.shop, plan)

    def adopt_start(self, plan: object) -> Sequencing:
        """Return the plan to start from, adapted if the shop has moved on since it was made.

        A plan for just these operations is checked as any other, unless the shop pins some. A plan that has none of
        them is for another shop, and so is refused by that check.
        """
        old = as_plan(plan)
        names = adapting.operations_in(old)
        is_for_another_shop = names.isdisjoint(self.shop.names)
        is_up_to_date = names == set(self.shop.names) and not any(self.shop.first) and not self.shop.people.first
        if is_for_another_shop or is_up_to_date:
            self._start = self.adopt(old)
        else:
            self._start = self.adapted(old)
        return self._start

    @cached_property
    def _dispatched(self) -> Sequencing:
        return next(self.first_plans())

    def adapted(self, old: JobShopPlan) -> Sequencing:
        """Return the old plan as far as it still holds, with all else behind it."""
        return adapting.adapted(self.shop, old, lambda: self._dispatched)

    def _promises(self, plan: Sequencing) -> dict[str, Time]:
        """Return the plan's promises by the names of the jobs, in the user's unit."""
        promises = self.reported_outlook(plan).promises
        return dict(zip(self.shop.job_names, map(self.shop.in_units, promises)))

    def _promises_at_start(self, known: set[str]) -> dict[str, Time]:
        """Return what the starting plan would promise now, for the jobs that have one of the `known` operations."""
        shop = self.shop
        known_jobs = {shop.job_names[job] for job, name in zip(shop.job_of, shop.names) if name in known}
        return {job: time for job, time in self._promises(self._start).items() if job in known_jobs}

    def changes(self, start: object, promises: Mapping[str, Time] | None) -> Changes:
        old = as_plan(start)
        best, _ = self.search.best()
        known = adapting.operations_in(old)
        if promises is None:
            promises = self._promises_at_start(known)
        unordered = {self.shop.machines[machine] for machine in self.shop.unlimited}
        changed = {}
        for job, promise in self._promises(best).items():
            if job in promises and promises[job] != promise:
                changed[job] = (promises[job], promise)
        return Changes(
            moved=tuple(dict.fromkeys(adapting.moved(old, self.export(best), unordered))),
            added=tuple(name for name in self.shop.names if name not in known),
            promises=changed,
        )

    @property
    def upper(self) -> int:
        """The best plan's objective; or, without one, a value that every plan is below."""
        best = self.search.objective
        if best is None:
            latest = self.objective.value([self.shop.horizon] * len(self.shop.jobs))
            return self.scale // self.objective.scale * (latest - min(0, self._least)) + 1
        return int(best)

    @property
    def lower(self) -> int:
        """The proved bound; or, without one, the objective if each job were complete at its release."""
        bound = self.search.bound
        if bound is None:
            return self._least
        return int(bound)

    def model_size(self, layers: int = 1) -> int:
        parts_size = _CONSTRAINTS_A_PART * sum(self.shop.parts.counts)
        return super().model_size(layers) + layers * (self.calendar_size() + self._crews_size + parts_size)

    @cached_property
    def _crews_size(self) -> int:
        """About how many constraints the pairs of operations that may want the same resource add to one layer."""
        wanted = Counter[int]()
        for roles_by_mode in self.shop.people.roles:
            wanted.update({resource for roles in roles_by_mode for role in roles for resource in role.choices})
        return sum(count**2 for count in wanted.values())

    def calendar_size(self) -> int:
        """Return about how many constraints the calendars add to one layer of a CP model."""
        shop = self.shop
        if not shop.has_calendars:
            return 0
        deadlines = self.objective.deadlines(self.most_in_one_scenario, shop.not_complete_before)
        until = paths.matters_until(shop, self.objective, deadlines)
        if not scopes.MACHINES_ALONE.handles(shop.rules):
            gaps = sum(calendar.count_gaps(until) for calendar in shop.all_calendars)
            return _CONSTRAINTS_A_GAP * gaps * (shop.size + 2 * sum(shop.parts.counts))
        size = 0
        for calendar, pairs in zip(shop.calendars, shop.candidates):
            if calendar:
                size += _CONSTRAINTS_A_GAP * calendar.count_gaps(until) * len(pairs)
        return size
