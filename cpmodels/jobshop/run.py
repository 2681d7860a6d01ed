"""A run on a job shop."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property, partial

import attrs

from cpmodels.backends.settings import Settings
from cpmodels.core.changes import Changes
from cpmodels.core.goal import REGRET, Goal
from cpmodels.core.rules import Rules, require
from cpmodels.core.run import MOST_STEPS, Method, check_solvable
from cpmodels.jobshop import scopes
from cpmodels.jobshop.bounds import paths
from cpmodels.jobshop.data.changeovers import START
from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.jobshop.judge.graph import Graph
from cpmodels.jobshop.plans import adapting
from cpmodels.jobshop.plans.by_hand import sequencing_of
from cpmodels.jobshop.plans.plan import JobShopPlan, as_plan, to_plan
from cpmodels.jobshop.search.construction import most_work_left, priority_rules
from cpmodels.shops.scaled import ScaledMode, Sequencing
from cpmodels.timing.criteria.values import MeanOfList
from cpmodels.timing.objectives import Objective
from cpmodels.timing.run import Piece, TimedRun
from decomposition import Deadline, Progress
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
_SECONDS_ON_A_HUGE_SHOP = 2  # that the judge takes for one plan


def _check_magnitudes(shop: ScaledJobShop, objective: Objective) -> None:
    """Refuse a shop whose times or weights are too large for a solver."""
    times = [0, shop.last_release, *objective.targets.values()]
    for calendar in shop.all_calendars:
        times += [calendar.period, calendar.steady_from]
    times += [int(departures.period) for departures in shop.shipping.values()]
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
    grids = iter(_GRIDS if shop.parts.counts and not goal.constraints and not goal.numbers else ())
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
            shop = ScaledJobShop.for_goal(problem, goal, grid=grid)
        else:
            return grid


def _start_lags(graph: Graph, operation: int) -> dict[int, int]:
    """Return the operations (or `START`) that this one follows, and the least time after each. No calendars count."""
    lags: dict[int, int] = {}
    set_up = graph.changeover(operation)
    for other, lag in graph.events[operation].arcs:
        if set_up and other == set_up.number:  # a changeover is a lag behind the machine's previous operation
            other = set_up.arcs[0].event
            lag = set_up.duration
        lags[other] = max(lag, lags.get(other, 0))
    if lags.get(START) == 0 and len(lags) > 1:  # any other lag implies this one
        del lags[START]
    return lags


class JobShopRun(TimedRun[Sequencing]):
    """One call of `solve` on a job shop.

    Attributes:
        constraints: the check of the user's own constraints. It is there only if the goal has some.
        grid: the grid to which this run's own shop has its parts rounded down, if any.
        coarser_grid: if the shop's parts need steps that are too fine for a solver, the grid on which methods search.
    """

    problem: JobShop
    shop: ScaledJobShop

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
        shop = ScaledJobShop.for_goal(problem, goal, grid=grid)
        self.grid = grid
        self.coarser_grid = _coarser_grid(problem, shop, goal)
        if self.coarser_grid and goal.criterion == REGRET:
            raise InputError("the lots' parts need steps of time that are too fine for a regret; use fewer counts")
        if goal.constraints:
            from cpmodels.shops.models.side_constraints import ConstraintCheck, JobShopModel

            self.constraints = ConstraintCheck(JobShopModel, shop, goal)
            promised = tuple(job for (job,) in self.constraints.asked("promise"))
            if promised and goal.trusted:
                raise InputError("a set of your own gives no promise for each job, so constraints cannot speak of them")
            shop = attrs.evolve(shop, constraints=goal.constraints, promised=promised)
        super().__init__(problem, shop, goal, settings, deadline, on_progress)
        if isinstance(self.criterion, MeanOfList) and self.upper > _MOST_COST:
            raise InputError("the scenarios' weights or the level are too finely divided for the solver; round them")

    @property
    def rules(self) -> Rules:
        return self.shop.rules | self.objective.rules | self.goal.rules

    @property
    def classic(self) -> bool:
        """Whether this is Juvin's problem, in which no rule of the shop or of the objective is in use."""
        return not self.shop.rules and not self.objective.rules

    def _search_with(self, method: Method) -> bool:
        if self.deadline.expired and self.seconds_to_judge > _SECONDS_ON_A_HUGE_SHOP:
            return False  # even the quick bounds would take about as long again
        if self.coarser_grid:
            method = attrs.evolve(method, run=partial(JobShopRun._search_on_grid, method=method))
        interrupted = super()._search_with(method)
        has_given_up = self.search.plan is None and not self.search.done and not self.failure and not method.user_parts
        if has_given_up and self.shop.promised:
            raise InputError(
                "the constraints hold in the model, but not for the exact promises of its plans: "
                "model.promise serves for upper limits only"
            )
        return interrupted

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

    def graph(self, plan: Sequencing, modes: Sequence[ScaledMode] | None = None) -> Graph:
        with collector_paused():
            return Graph.of(self.shop, plan, modes)

    def pieces(self, plan: Sequencing) -> list[Piece]:
        graph = self.graph(plan)
        modes = self.shop.chosen(plan.modes)
        return [Piece(step, step, _start_lags(graph, step), modes[step]) for step in range(self.shop.size)]

    def meets_constraints(self, plan: Sequencing) -> bool:
        modes = self.shop.chosen(plan.modes)
        rank = {operation: place for place, run in enumerate(plan.runs()) for operation in run}
        promises: Sequence[int] = ()
        if self.shop.promised:
            promises = self.shop.shipped(self.outlook(plan).promises)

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
        return sequencing_of(self.problem, self.shop, plan)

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
        promises = self.shop.shipped(self.reported_outlook(plan).promises)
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
            wanted.update(
                {resource for roles in roles_by_mode for role in roles for resource in self.shop.people.able(role)}
            )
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
