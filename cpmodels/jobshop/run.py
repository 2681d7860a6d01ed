"""A run on a job shop."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property

from cpmodels.backends.settings import Settings
from cpmodels.core.changes import Changes
from cpmodels.core.goal import Goal
from cpmodels.core.run import check_solvable
from cpmodels.jobshop import replanning, timing
from cpmodels.jobshop.objectives import Objective
from cpmodels.jobshop.plan import JobShopPlan, as_plan, from_plan, to_plan
from cpmodels.jobshop.scaled import ScaledJobShop
from cpmodels.jobshop.search import priority_rules
from cpmodels.jobshop.timing import Timetable
from cpmodels.jobshop.uncertainty import outlook
from cpmodels.shops.run import ShopRun
from cpmodels.shops.scaled import ScaledMode, Scenario, Sequencing
from cpmodels.shops.search import dispatching
from decomposition import Deadline, Progress
from instances.errors import InputError
from instances.shop import JobShop
from instances.values import Time

_MOST_COST = 2**53  # solvers report bounds as floats, which are whole up to here


def _check_magnitudes(shop: ScaledJobShop, objective: Objective) -> None:
    calendars = [time for calendar in shop.calendars if calendar for time in (calendar.period, calendar.last_closed)]
    furthest = max(map(abs, (0, *shop.release, *objective.targets.values(), *calendars)))
    check_solvable(shop.scale, shop.in_a_row + furthest)
    weight = sum(objective.weights.values()) if objective.is_sum else 1
    if weight * (timing.longest_plan(shop) + furthest) > _MOST_COST:
        raise InputError(
            f"the {objective.in_words} could pass the solver's limit of {_MOST_COST:,} steps; "
            "use smaller or rounder weights, or a larger unit of time"
        )


def merged(scenarios: Iterable[Scenario], budget: int) -> list[Scenario]:
    """Fewer scenarios that hold the given ones. More delays never help, so a master learns as much from those."""
    kept: list[Scenario] = []
    for scenario in scenarios:
        host = next((index for index, other in enumerate(kept) if len(other | scenario) <= budget), None)
        if host is None:
            kept.append(scenario)
        else:
            kept[host] |= scenario
    return kept or [frozenset()]


class JobShopRun(ShopRun[Sequencing]):
    problem: JobShop
    shop: ScaledJobShop

    def __init__(
        self,
        problem: JobShop,
        goal: Goal,
        settings: Settings,
        deadline: Deadline,
        on_progress: Callable[[Progress], object] | None,
    ) -> None:
        shop = ScaledJobShop.from_problem(problem, goal.budget or 0)
        self.objective = Objective.of(shop, goal.objective_name)
        _check_magnitudes(shop, self.objective)
        super().__init__(problem, shop, goal, self.objective.scale, settings, deadline, on_progress)

    @cached_property
    def classic(self) -> bool:
        """Whether this is Juvin's problem: the makespan of a shop that has no further rules."""
        return self.shop.plain and self.objective.is_makespan

    def judge(self, plan: Sequencing) -> int:
        return self.objective.value(outlook(Timetable(self.shop, plan), self.shop.budget, self.listed).promises)

    def worst_case(self, plan: Sequencing, modes: list[ScaledMode], budget: int) -> tuple[int, list[Scenario]]:
        worst = outlook(Timetable(self.shop, plan, modes), budget)
        causes = (frozenset(worst.cause(job).late) for job in self.objective.deciding_jobs(worst.promises))
        return self.objective.value(worst.promises), merged(causes, budget)

    def begin(self) -> None:
        self.search.raise_bound(self.objective.value(self.shop.release))

    def first_plans(self) -> Iterator[Sequencing]:
        if self.classic:
            yield from dispatching.first_plans(self.shop)
            return
        for rule in priority_rules.USUAL:
            yield priority_rules.dispatch(self.shop, self.objective, rule)
            if self.search.done:
                return

    def export(self, plan: Sequencing) -> JobShopPlan:
        return to_plan(self.shop, plan)

    def adopt(self, plan: object) -> Sequencing:
        return from_plan(self.problem, self.shop, plan)

    def adopt_start(self, plan: object) -> Sequencing:
        """A plan for just these operations is checked as any other. One for a shop that has moved on is adapted."""
        old = as_plan(plan)
        names = {name for names in old.sequences.values() for name in names}
        if names.isdisjoint(self.shop.names) or (names == set(self.shop.names) and not any(self.shop.first)):
            self._start = self.adopt(old)
        else:
            self._start = replanning.adapted(self.shop, old, next(self.first_plans()))
        return self._start

    def _promises(self, plan: Sequencing) -> dict[str, Time]:
        promises = outlook(Timetable(self.shop, plan), self.shop.budget, self.listed).promises
        return dict(zip(self.shop.job_names, map(self.shop.in_units, promises)))

    def changes(self, start: object, promises: Mapping[str, Time] | None) -> Changes:
        old, best = as_plan(start), self.search.best()[0]
        known = {name for names in old.sequences.values() for name in names}
        if promises is None:
            started = {
                self.shop.job_names[self.shop.job_of[o]] for o, name in enumerate(self.shop.names) if name in known
            }
            promises = {job: time for job, time in self._promises(self._start).items() if job in started}
        return Changes(
            moved=tuple(replanning.moved(old, self.export(best))),
            added=tuple(name for name in self.shop.names if name not in known),
            promises={
                job: (promises[job], new) for job, new in self._promises(best).items() if promises.get(job, new) != new
            },
        )

    @property
    def upper(self) -> int:
        """The best plan's objective."""
        return int(self.search.best()[1])

    @property
    def lower(self) -> int:
        bound = self.search.bound
        return self.objective.value(self.shop.release) if bound is None else int(bound)

    def model_size(self, layers: int = 1) -> int:
        return super().model_size(layers) + layers * self.calendar_size()

    def calendar_size(self) -> int:
        """About how many constraints the calendars add to one layer of a CP model."""
        shop = self.shop
        if not shop.has_calendars:
            return 0
        deadlines = self.objective.deadlines(self.upper, shop.release)
        until = max((deadlines.get(job, target) for job, target in self.objective.targets.items()), default=0)
        until = min(max(0, until), timing.longest_plan(shop))
        gaps = (
            calendar.count_gaps(until) * len(pairs)
            for calendar, pairs in zip(shop.calendars, shop.candidates)
            if calendar
        )
        return 3 * sum(gaps)

    def refuse_calendars(self, part: str) -> None:
        if self.shop.has_calendars:
            raise InputError(
                f"{part} cannot handle shifts or closed periods; "
                'method "auto", "compact", "local", "cp" or "ccg-cp-dp" would do'
            )
