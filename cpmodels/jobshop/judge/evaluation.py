"""The exact evaluation of a job shop's plan."""

from collections.abc import Iterable, Mapping
from functools import cached_property

import attrs

from cpmodels.core.goal import MEAN, PROMISES, REGRET, Goal
from cpmodels.core.record import unusual_endings
from cpmodels.core.replanned import Memo, families_in, hours_of
from cpmodels.core.scenarios import CVaR, Scenarios
from cpmodels.delays.distributions import Delays
from cpmodels.display import OPEN_POINTS, Fact, Summary, abridged, number, percent
from cpmodels.jobshop.judge import latest, schedule
from cpmodels.jobshop.judge.schedule import JobShopSchedule
from cpmodels.jobshop.judge.verdict import JobShopVerdict
from cpmodels.jobshop.plans.plan import pins_of, to_plan
from cpmodels.shops.evaluation import ShopEvaluation
from cpmodels.shops.scenarios import Scenario
from cpmodels.shops.schedule import Span
from cpmodels.timing.objectives import Cost
from cpmodels.timing.uncertainty.numbers import scenario_named
from cpmodels.timing.uncertainty.outlook import ScenarioOutlook
from cpmodels.timing.verdict import WorstCase
from instances.dates import spell_date
from instances.errors import InputError, listed, quoted, suggestion
from instances.problem import clock_of
from instances.shop import JobShop
from instances.values import Time

_MOST_AT_RISK = 5  # orders that a summary names
_MOST_CHANCES = 12  # likewise, the least likely first


@attrs.frozen(kw_only=True, repr=False)
class JobShopEvaluation(ShopEvaluation):
    """How a plan fares when at most `budget` operations are late, or under random delays.

    Attributes:
        objective: the value of the objective, computed from the promises.
        objective_name: which objective that is.
        nominal: its value when nothing is late.
        budget: the budget, as a count.
        promises: by job, its latest completion: a date that holds whichever operations are late. With a `chance`,
            a date that holds with that chance. It comes from samples, and so does the objective then.
        chance, delays, samples: what was asked, and how many samples were drawn; or `None`.
        scenario, critical: the `worst_case` of the job that adds most to the objective.
        criterion: how the objective is taken over the scenarios. Unless that is "promises", `objective` is its value
            under the criterion, and `scenario` is the one in which the plan fares worst.
        error: the standard error of a mean under random delays; or `None`.
    """

    objective_name: str
    promises: dict[str, Time] = attrs.field(hash=False)
    chance: float | None = None
    delays: Delays | None = None
    samples: int | None = None
    criterion: str = PROMISES
    error: float | None = None
    _verdict: JobShopVerdict = attrs.field(eq=False)
    _given: Mapping[str, Time] = attrs.field(factory=dict, eq=False)  # after a replan

    @property
    def chances(self) -> dict[str, float]:
        """By job, the share of the samples in which it keeps its promise. Without `delays` this is empty."""
        return dict(zip(self.promises, self._verdict.chances))

    @property
    def by_scenario(self) -> tuple[Time, ...]:
        """The objective in each of the given `scenarios`. Without those it is empty."""
        return self._verdict.by_scenario()

    def worst_case(self, job: str) -> WorstCase:
        """Return the promise of the named `job`, with the late operations and the path that set it."""
        if not isinstance(job, str) or job not in self.promises:
            raise InputError(f"there is no job {quoted(job)}{suggestion(job, self.promises)}")
        cause = self._verdict.worst.cause(self._shop.job_numbers[job])
        waits = tuple(schedule.waits_for_people(self._verdict, cause))
        return WorstCase(self.promises[job], self._verdict.late_in(cause), self._shop.named(cause.path), waits=waits)

    @cached_property
    def _latest_releases(self) -> dict[str, Time]:
        return latest.latest_releases(self._verdict, self._given)

    def latest_releases(self) -> dict[str, Time]:
        """Return by job how late it may be released, all at once, if the plan is kept.

        No promise then passes the later of what it is now and its due date, or its given date if it has one. At a
        budget, no job could be released later still. Otherwise each has the same share of its own slack.
        """
        return dict(self._latest_releases)

    def _outlook_if(self, late: Iterable[str] | Scenarios) -> ScenarioOutlook:
        return ScenarioOutlook(self._verdict.graph, scenario_named(self._verdict.shop, late))

    def starts(self, late: Iterable[str] | Scenarios = ()) -> dict[str, Time]:
        """Return when work on each operation begins, if those named in `late` are late.

        That is after any changeover and closed time. `starts()` is the nominal schedule, and
        `starts(evaluation.scenario)` the worst. `late` may also be one of the scenarios with numbers.
        """
        outlook = self._outlook_if(late)
        return self._named(self._verdict.graph.work_starts(outlook, step) for step in range(self._shop.size))

    def ends(self, late: Iterable[str] | Scenarios = ()) -> dict[str, Time]:
        """Return when each operation ends, after any pauses and before any wait, if those named in `late` are late."""
        times = self._outlook_if(late).times
        return self._named(times[operation] for operation in range(self._shop.size))

    def _objective_at(self, budget: int) -> Time:
        return self._verdict.value(self._verdict.promises_at(budget))

    def _promises_at(self, budget: int) -> dict[str, Time]:
        return dict(zip(self.promises, map(self._shop.in_units, self._verdict.promises_at(budget))))

    def _schedule(self) -> JobShopSchedule:
        verdict = self._verdict
        nominal = schedule.slots(verdict, Scenario())
        worst = schedule.slots(verdict, verdict.leading_cause.scenario)
        plain_budget = None
        if verdict.goal.plain_budget:
            plain_budget = self.budget
        bookings = self._bookings(nominal, worst)
        for operation, crew in schedule.duties(verdict).items():
            bookings[operation] = bookings[operation]._replace(crew=crew)
        for operation, run in schedule.oven_runs(verdict).items():
            bookings[operation] = bookings[operation]._replace(run=run)
        plan = to_plan(verdict.shop, verdict.plan)
        return JobShopSchedule(
            bookings=bookings,
            resources=verdict.shop.people.names,
            clock=clock_of(verdict.problem),
            quantity=self._quantity,
            has_pauses=verdict.shop.has_calendars,
            has_changeovers=verdict.shop.has_changeovers,
            has_ovens=bool(verdict.shop.ovens.capacity),
            has_parts=bool(verdict.shop.parts.counts),
            orders=schedule.orders_of(verdict),
            sequences=plan.sequences,
            unclear_crews=plan.crews,
            seats=plan.seats,
            goal=verdict.goal,
            plain_budget=plain_budget,
            verdict=verdict,
            releases=self.latest_releases,
        )

    @property
    def _quantity(self) -> str:
        return self._verdict.objective.in_words

    @property
    def _conditions(self) -> str:
        goal = self._verdict.goal
        if goal.trusted:
            return "in the worst case of your own set, whose answer is trusted"
        if goal.limits and goal.upper_limits:
            return f"with late operations up to {goal.limits}; this and the promises are upper limits"
        if goal.limits:
            return f"with late operations up to {goal.limits}"
        return super()._conditions

    def _amount(self, value: Time) -> str:
        objective = self._verdict.objective
        clock = clock_of(self._verdict.problem)
        text = number(value)
        if clock.unit and objective.shape is not Cost.MISS:
            text += f" {clock.unit}"
        if objective.is_makespan and clock.date(value):
            text += f" ({clock.shown(value)})"
        return text

    def _order_facts(self) -> list[Fact]:
        """Return how many orders are at risk, and a line on each of those that are furthest behind."""
        verdict = self._verdict
        dated = [order for order in schedule.orders_of(verdict) if order.due is not None]
        if not dated:
            return []
        at_risk = sorted((order for order in dated if order.at_risk), key=lambda order: order.margin or 0)
        count = f"{len(at_risk) or 'none'} of {len(dated)} orders with a due date"
        if len(at_risk) > _MOST_AT_RISK:
            count += f"; the {_MOST_AT_RISK} furthest behind"
        facts = [("At risk", count)]
        shown = clock_of(verdict.problem).shown
        for order in at_risk[:_MOST_AT_RISK]:
            dates = f"due {shown(order.due or 0)}, promise {shown(order.promise)}"
            facts.append(("", f"{order.job}: {dates}; {schedule.why_at_risk(verdict, order)}"))
        if verdict.objective.is_makespan:
            facts.append(("Due dates", "the makespan takes no notice of them; try --objective tardiness (objective=)"))
        return facts

    def _sequences_by_run(self) -> dict[str, list[str]]:
        """Return each sequence, with an oven's run as one entry, such as "[a.2 + b.2: 5 of 6]"."""
        shop = self._verdict.shop
        runs = {shop.names[operation]: run for operation, run in schedule.oven_runs(self._verdict).items()}
        plan = to_plan(shop, self._verdict.plan)

        def entry(name: str) -> str:
            if name not in runs:
                return name
            return f"[{' + '.join(runs[name].members)}: {runs[name].fill}]"

        return {
            holder: [entry(name) for name in names if name not in plan.joined]
            for holder, names in plan.sequences.items()
        }

    def _facts_at_a_chance(self, chance: float) -> list[Fact]:
        objective = f"their {self._quantity} is {self._amount(self.objective)}"
        return [
            (
                "Promises",
                f"each holds with a chance of {100 * chance:g} %; {objective}",
            ),
            ("Nominal", f"{self._quantity} {self._amount(self.nominal)}"),
            ("Critical path", abridged(self.critical, 12, " -> ")),
        ]

    def _facts_under_criterion(self) -> list[Fact]:
        value = self._amount(self.objective)
        if self.error is not None:
            estimate = f"about {float(self.objective):.6g}, with a standard error of {self.error:.2g}"
            return [
                ("Mean", f"{self._quantity} {estimate}"),
                ("Nominal", f"{self._quantity} {self._amount(self.nominal)}"),
            ]
        first, *others = self._facts("Critical path")
        if self.criterion == MEAN or isinstance(self.criterion, CVaR):
            label, scenarios = self._verdict.criterion_in_words
            first = (label, f"{self._quantity} {value} {scenarios}")
        elif self.criterion == REGRET:
            first = (
                "Regret",
                f"{self._quantity} at most {number(self.objective)} above the optimum {self._conditions}",
            )
        promised = self._amount(self._verdict.value(self._verdict.worst.promises))
        return [
            first,
            ("Promises", f"each job has a worst case of its own; their {self._quantity} is {promised}"),
            *others,
        ]

    def _leading_facts(self) -> list[Fact]:
        if self.chance:
            return self._facts_at_a_chance(self.chance)
        if self._verdict.valued:
            return self._facts_under_criterion()
        return self._facts("Critical path")

    def _delay_facts(self) -> list[Fact]:
        """Return what is assumed of the delays and, under a budget, how often its promises then hold."""
        if self.delays is None:
            return []
        if self.error is not None:
            return [("Delays", f"{self.delays._in_words}; sampled {self.samples:,} times")]
        facts = []
        if self.chance is None:
            chances = self.chances
            jobs = sorted(chances, key=chances.__getitem__)
            least, median, greatest = (percent(chances[jobs[index]]) for index in (0, len(jobs) // 2, -1))
            facts.append(
                ("Chances", f"the promises hold with chances from {least} to {greatest}; the median is {median}")
            )
            facts.append(("", listed((f"{job} {percent(chances[job])}" for job in jobs), _MOST_CHANCES)))
        facts.append(("Delays", f"{self.delays._in_words}; sampled {self.samples:,} times"))
        facts.append(("", "a chance is for each order by itself, and is only as true as these delays"))
        return facts

    def _summary(self) -> Summary:
        guarantee, *others = self._leading_facts()
        open_points = self._verdict.problem._open_points
        first = [guarantee, (OPEN_POINTS, open_points)] if open_points else [guarantee]
        waits = schedule.waits_for_people(self._verdict, self._verdict.leading_cause)
        if waits:
            others.append(("On that path", abridged([f"{name} waits for {person}" for name, person in waits], 3)))
        rows = self._machine_rows("sequence", self._sequences_by_run())
        return Summary("A job shop's plan", [*first, *self._order_facts(), *self._delay_facts(), *others], rows)


def evaluate(problem: JobShop, plan: object, goal: Goal) -> JobShopEvaluation:
    """Check a plan against the shop, and return how it fares under the goal."""
    verdict = JobShopVerdict(problem, plan, goal)
    shop = verdict.shop
    return JobShopEvaluation(
        objective=verdict.proved_value(),
        criterion=goal.criterion or PROMISES,
        error=verdict.error,
        objective_name=verdict.objective.name,
        nominal=verdict.value(verdict.planned),
        budget=goal.budget or 0,
        promises=dict(zip(shop.job_names, map(shop.in_units, verdict.promises))),
        scenario=verdict.late_in(verdict.leading_cause),
        critical=shop.named(verdict.leading_cause.path),
        chance=goal.chance,
        delays=goal.delays,
        samples=goal.samples,
        shop=shop,
        modes=verdict.modes,
        listed=len(goal.scenarios or ()),
        verdict=verdict,
    )


def schedule_of_job_shop(evaluation: JobShopEvaluation) -> JobShopSchedule:
    """Return the times and the orders of an evaluated plan."""
    return evaluation._schedule()


def problem_of(evaluation: JobShopEvaluation) -> JobShop:
    return evaluation._verdict.problem


def first_memo(evaluation: JobShopEvaluation) -> Memo:
    """Return what a plan that is no replan passes on: its promises, where its shop has no given dates."""
    shop = evaluation._verdict.problem
    own = {job.name: job.given for job in shop.jobs if job.given is not None}
    return Memo(
        start=spell_date(shop.start) if shop.start else None,
        given=evaluation.promises | own,
        promises=dict(evaluation.promises),
        hours=hours_of(shop),
        families=families_in(shop),
        quantities={job.name: job.quantity for job in shop.jobs if job.quantity is not None},
        pins=pins_of(evaluation._verdict.given_plan, shop.machines),
        endings=unusual_endings(shop.jobs),
    )


def planned_times(evaluation: JobShopEvaluation) -> tuple[dict[str, Span], dict[str, Span]]:
    """Return by operation when it is worked on if nothing is late, and when its machine is changed over for it."""
    slots = dict(zip(evaluation._shop.names, schedule.slots(evaluation._verdict, Scenario())))
    work = {name: Span(slot.start, slot.end) for name, slot in slots.items()}
    return work, {name: slot.changeover for name, slot in slots.items() if slot.changeover}
