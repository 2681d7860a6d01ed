"""A run on a job shop."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

import attrs

from cpmodels.backends.settings import Settings
from cpmodels.core.changes import Changes
from cpmodels.core.goal import Goal
from cpmodels.core.rules import Rules, require
from cpmodels.core.run import check_solvable
from cpmodels.jobshop import paths, replanning, scopes
from cpmodels.jobshop.graph import Graph
from cpmodels.jobshop.objectives import Objective
from cpmodels.jobshop.plan import JobShopPlan, as_plan, from_plan, to_plan
from cpmodels.jobshop.scaled import ScaledJobShop
from cpmodels.jobshop.search import most_work_left, priority_rules
from cpmodels.jobshop.uncertainty.kinds import uncertainty_of
from cpmodels.jobshop.uncertainty.outlook import Outlook, Uncertainty
from cpmodels.shops.run import ShopRun
from cpmodels.shops.scaled import ScaledMode, Sequencing
from cpmodels.shops.scenarios import Scenario
from decomposition import Deadline, Progress
from instances.errors import InputError
from instances.shop import JobShop
from instances.values import Time

_MOST_COST = 2**53  # solvers report bounds as floats, which are whole up to here


def _check_magnitudes(shop: ScaledJobShop, objective: Objective) -> None:
    calendars = [time for calendar in shop.calendars if calendar for time in (calendar.period, calendar.steady_from)]
    furthest = max(map(abs, (0, *shop.release, *objective.targets.values(), *calendars)))
    check_solvable(shop.scale, shop.in_a_row + furthest)
    weight = sum(objective.weights.values()) if objective.is_sum else 1
    if weight * (shop.horizon + furthest) > _MOST_COST:
        raise InputError(
            f"the {objective.in_words} could pass the solver's limit of {_MOST_COST:,} steps; "
            "use smaller or rounder weights, or a larger unit of time"
        )


class JobShopRun(ShopRun[Sequencing]):
    problem: JobShop
    shop: ScaledJobShop
    uncertainty: Uncertainty

    def __init__(
        self,
        problem: JobShop,
        goal: Goal,
        settings: Settings,
        deadline: Deadline,
        on_progress: Callable[[Progress], object] | None,
    ) -> None:
        shop = ScaledJobShop.from_problem(problem)
        self.objective = Objective.of(shop, goal.objective_name)
        _check_magnitudes(shop, self.objective)
        uncertainty = uncertainty_of(shop, self.objective, goal)
        if goal.constraints:
            from cpmodels.shops.models.side_constraints import ConstraintCheck, JobShopModel

            self.constraints = ConstraintCheck(JobShopModel, shop, goal)
            promised = tuple(job for (job,) in self.constraints.asked("promise"))
            if promised and goal.trusted:
                raise InputError("a set of your own gives no promise for each job, so constraints cannot speak of them")
            shop = attrs.evolve(shop, constraints=goal.constraints, promised=promised)
        super().__init__(problem, shop, goal, uncertainty, self.objective.scale, settings, deadline, on_progress)

    @property
    def rules(self) -> Rules:
        return self.shop.rules | self.objective.rules | self.goal.rules

    @property
    def classic(self) -> bool:
        """Whether this is Juvin's problem, in which no rule of the shop or of the objective is in use."""
        return not self.shop.rules and not self.objective.rules

    def _outlook(self, plan: Sequencing, modes: list[ScaledMode] | None = None) -> Outlook:
        return self.uncertainty.outlook(plan, Graph.of(self.shop, plan, modes), self.deadline)

    def value(self, plan: Sequencing) -> int:
        return self.objective.value(self._outlook(plan).promises)

    def separate(self, plan: Sequencing, modes: list[ScaledMode]) -> tuple[int, list[Scenario]]:
        worst = self._outlook(plan, modes)
        causes = (Scenario(worst.cause(job).late) for job in self.jobs_to_separate(worst.promises))
        return self.objective.value(worst.promises), self.merged(plan, causes)

    def jobs_to_separate(self, promises: Sequence[int]) -> list[int]:
        """Those that make up the objective, and those whose promise the user's constraints speak of."""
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
        modes, rank = self.shop.chosen(plan.modes), {operation: place for place, operation in enumerate(plan.order)}
        promises = self._outlook(plan).promises if self.shop.promised else ()
        facts: dict[str, Callable[..., int]] = {
            "uses": lambda operation, machine: modes[operation].machine == machine,
            "before": lambda a, b: modes[a].machine == modes[b].machine and rank[a] < rank[b],
            "promise": promises.__getitem__,
        }
        return self.constraints.holds(facts)

    def begin(self) -> None:
        self.search.raise_bound(self.objective.value(self.shop.release))

    def first_plans(self) -> Iterator[Sequencing]:
        if scopes.MOST_WORK_LEFT.handles(self.rules):
            yield from most_work_left.first_plans(self.shop, self.budget)
            return
        require([scopes.PRIORITY_RULES], self.rules, {})
        for rule in priority_rules.USUAL:
            yield priority_rules.dispatch(self.shop, self.budget, self.objective, rule)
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
        promises = self._outlook(plan).promises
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
        """The best plan's objective; or, without one, a value that every plan is below."""
        if (best := self.search.objective) is None:
            return self.objective.value([self.shop.horizon] * len(self.shop.jobs)) + 1
        return int(best)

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
        until = paths.matters_until(shop, self.objective, self.objective.deadlines(self.upper, shop.release))
        gaps = (
            calendar.count_gaps(until) * len(pairs)
            for calendar, pairs in zip(shop.calendars, shop.candidates)
            if calendar
        )
        return 3 * sum(gaps)
