"""The exact evaluation of a job shop's plan."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import attrs

from cpmodels.core.display import Summary
from cpmodels.core.goal import Goal
from cpmodels.jobshop.adversary import Adversary
from cpmodels.jobshop.objectives import Cost, Objective
from cpmodels.jobshop.plan import from_plan, to_plan
from cpmodels.jobshop.scaled import ScaledJobShop
from cpmodels.jobshop.timing import Ends, Timetable, completion
from cpmodels.jobshop.uncertainty import OneScenario, Outlook, Trusted, outlook
from cpmodels.shops.evaluation import ShopEvaluation
from decomposition import Deadline
from instances.dates import Clock
from instances.errors import InputError, quoted, suggestion
from instances.shop import JobShop
from instances.values import Time, simplest

_MOST_AT_RISK = 5
_SMALL_BUDGETS = 50  # one table serves all of these


@attrs.frozen
class WorstCase:
    """What sets one job's promise.

    Attributes:
        promise: the job's latest completion.
        scenario: late operations under which it is complete just then.
        critical: the path to the job's completion in that case, from first to last.
    """

    promise: Time
    scenario: tuple[str, ...]
    critical: tuple[str, ...]


@attrs.frozen(kw_only=True, repr=False)
class JobShopEvaluation(ShopEvaluation):
    """How a plan fares when at most `budget` operations are late.

    Attributes:
        objective: the value of the objective, computed from the promises.
        objective_name: which objective that is.
        nominal: its value when nothing is late.
        budget: the budget, as a count.
        promises: by job, its latest completion: a date that holds whichever operations are late.
        scenario, critical: the `worst_case` of the job that adds most to the objective.
    """

    objective_name: str
    promises: dict[str, Time] = attrs.field(hash=False)
    _problem: JobShop = attrs.field(eq=False)
    _goal: Goal = attrs.field(eq=False)
    _timetable: Timetable = attrs.field(eq=False)
    _outlook: Outlook = attrs.field(eq=False)
    _objective: Objective = attrs.field(eq=False, alias="minimised")

    def worst_case(self, job: str) -> WorstCase:
        """The promise of the named `job`, with the late operations and the path that set it."""
        if not isinstance(job, str) or job not in self.promises:
            raise InputError(f"there is no job {quoted(job)}{suggestion(job, self.promises)}")
        path, late = self._outlook.cause(self._shop.job_names.index(job))
        return WorstCase(self.promises[job], self._shop.named(late), self._shop.named(path))

    @cached_property
    def _ends_at_small_budgets(self) -> Ends:
        return self._timetable.worst_ends(_SMALL_BUDGETS)

    def _objective_at(self, budget: int) -> Time:
        shop = self._timetable.shop
        if budget <= _SMALL_BUDGETS:
            ends = self._ends_at_small_budgets[:, budget].tolist()
            promises: Sequence[int] = [completion(shop, job, ends) for job in range(len(shop.jobs))]
        else:
            promises = outlook(self._timetable, budget).promises
        return simplest(Fraction(self._objective.value(promises), self._objective.scale))

    def _ends(self, late: Iterable[str]) -> list[int]:
        return self._timetable.ends(self._timetable.lengths(self._shop.scenario(late)))

    def starts(self, late: Iterable[str] = ()) -> dict[str, Time]:
        """When work on each operation begins, after any changeover and closed time, if those named in `late` are late.

        `starts()` is the nominal schedule, and `starts(evaluation.scenario)` the worst.
        """
        ends = self._ends(late)
        return self._named(self._timetable.start(operation, ends) for operation in range(self._shop.size))

    def ends(self, late: Iterable[str] = ()) -> dict[str, Time]:
        """When each operation ends, after any pauses and before any wait, if those named in `late` are late."""
        return self._named(self._ends(late))

    def _changeovers(self, ends: list[int]) -> Iterator[tuple[int, int] | None]:
        """By operation, when its changeover starts and ends."""
        timetable = self._timetable
        for operation, changeover in enumerate(timetable.changeover):
            free, calendar = (
                ends[timetable.previous[operation]],
                timetable.shop.calendars[self._modes[operation].machine],
            )
            start = calendar.opening(free) if calendar and changeover else free
            yield (start, timetable.machine_ready(operation, ends)) if changeover else None

    def _times(self, late: Iterable[str]) -> list[dict[str, Time | None]]:
        timetable, shop = self._timetable, self._timetable.shop
        lengths = timetable.lengths(shop.scenario(late))
        ends, rows = timetable.ends(lengths), list[dict[str, Time | None]]()
        for operation, changeover in enumerate(self._changeovers(ends)):
            start, end = timetable.start(operation, ends), ends[operation]
            steps: dict[str, int | None] = {"start": start, "end": end}
            if shop.has_calendars:
                steps["paused"] = end - start - lengths[operation]
            if shop.has_changeovers:
                steps["changeover_start"], steps["changeover_end"] = changeover or (None, None)
            rows.append({key: None if time is None else shop.in_units(time) for key, time in steps.items()})
        return rows

    def _closed(self, machine: str, until: Time) -> list[tuple[Time, Time]]:
        shop = self._timetable.shop
        calendar = shop.calendars[shop.machines.index(machine)]
        gaps = calendar.gaps(0, int(until * shop.scale) + 1) if calendar else ()
        return [(shop.in_units(gap.start), shop.in_units(gap.end)) for gap in gaps]

    @property
    def _clock(self) -> Clock:
        return Clock(self._problem.start, self._problem.unit)

    def _delayed_from(self) -> dict[str, Time]:
        timetable, shop, ends = self._timetable, self._shop, self._ends(self.scenario)
        late = map(shop.number, self.scenario)
        return {
            shop.names[o]: shop.in_units(timetable.finish(o, timetable.ready(o, ends), self._modes[o].duration))
            for o in late
        }

    @property
    def _quantity(self) -> str:
        return self._objective.in_words

    def _orders(self) -> list[dict[str, Any]]:
        """Each job's planned completion, promise, due date and margin."""
        planned = map(self._shop.in_units, OneScenario(self._timetable).promises)
        return [
            {
                "job": job.name,
                "planned": end,
                "promise": promise,
                "due": job.due,
                "margin": None if job.due is None else simplest(job.due - promise),
            }
            for job, end, promise in zip(self._problem.jobs, planned, self.promises.values())
        ]

    @property
    def _conditions(self) -> str:
        if self._goal.trusted:
            return "in the worst case of your own set, whose answer is trusted"
        return f"with late operations up to {self._goal.limits}" if self._goal.limits else super()._conditions

    def _amount(self, value: Time) -> str:
        text, clock = super()._amount(value), self._clock
        if clock.unit and self._objective.shape is not Cost.MISS:
            text += f" {clock.unit}"
        return f"{text} ({clock.shown(value)})" if self._objective.is_makespan and clock.date(value) else text

    def _cause_in_words(self, order: dict[str, Any]) -> str:
        """Why an order that is at risk would miss its due date."""
        delays = self._delays(late := self.worst_case(order["job"]).scenario, 3)
        worse = f"if {delays} {'runs' if len(late) == 1 else 'run'} late"
        if order["planned"] <= order["due"]:
            return worse
        return "late even with no delay" + f", and by this much {worse}" * bool(late)

    def _order_facts(self) -> Iterator[tuple[str, str]]:
        orders, shown = self._orders(), self._clock.shown
        dated = [order for order in orders if order["due"] is not None]
        at_risk = sorted((order for order in dated if order["margin"] < 0), key=lambda order: order["margin"])
        if dated:
            worst_first = f"; the {_MOST_AT_RISK} furthest behind" * (len(at_risk) > _MOST_AT_RISK)
            yield "At risk", f"{len(at_risk) or 'none'} of {len(dated)} orders with a due date{worst_first}"
        for order in at_risk[:_MOST_AT_RISK]:
            yield (
                "",
                f"{order['job']}: due {shown(order['due'])}, promise {shown(order['promise'])}; "
                f"{self._cause_in_words(order)}",
            )
        if dated and self._objective.is_makespan:
            yield "Due dates", "the makespan takes no notice of them; try --objective tardiness (objective=)"

    def _summary(self) -> Summary:
        guarantee, *others = self._facts("Critical path")
        rows = self._machine_rows("sequence", to_plan(self._shop, self._timetable.plan).sequences)
        return Summary("A job shop's plan", [guarantee, *self._order_facts(), *others], rows)


def evaluate(problem: JobShop, plan: object, goal: Goal) -> JobShopEvaluation:
    shop = ScaledJobShop.from_problem(problem, goal.budget or 0)
    timetable, objective = Timetable(shop, from_plan(problem, shop, plan)), Objective.of(shop, goal.objective_name)
    worst = Adversary(shop, objective, goal).outlook(timetable, Deadline())
    path, late = worst.cause(worst.leading_job if isinstance(worst, Trusted) else objective.leading_job(worst.promises))
    return JobShopEvaluation(
        objective=simplest(Fraction(objective.value(worst.promises), objective.scale)),
        objective_name=objective.name,
        nominal=simplest(Fraction(objective.value(OneScenario(timetable).promises), objective.scale)),
        budget=shop.budget,
        promises=dict(zip(shop.job_names, map(shop.in_units, worst.promises))),
        scenario=shop.named(late),
        critical=shop.named(path),
        shop=shop,
        modes=list(timetable.modes),
        listed=len(goal.scenarios or ()),
        goal=goal,
        problem=problem,
        timetable=timetable,
        outlook=worst,
        minimised=objective,
    )
