"""One morning's replan: the work that is left, the dates that were given, and the aims in their order."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import attrs

from cpmodels.backends.settings import Settings
from cpmodels.core.changes import Changes
from cpmodels.core.goal import MAKESPAN, Goal
from cpmodels.core.record import unusual_endings
from cpmodels.core.replanned import (
    WAITING,
    Breakdown,
    GivenDate,
    LastWork,
    Memo,
    OldPlace,
    Replanned,
    families_in,
    hours_of,
)
from cpmodels.jobshop.judge.evaluation import evaluate, planned_times
from cpmodels.jobshop.judge.verdict import JobShopVerdict
from cpmodels.jobshop.plans.plan import JobShopPlan
from cpmodels.planning import pins
from cpmodels.planning.amendments import Amendments
from cpmodels.planning.remainder import shortfall
from cpmodels.planning.remainder.causes import Causes
from cpmodels.planning.remainder.deliveries import record_after
from cpmodels.planning.remainder.progress import Progress, running_count
from cpmodels.planning.remainder.rest import Rest
from cpmodels.planning.replanning import Aim as Aim
from cpmodels.planning.replanning import Dates as Dates
from cpmodels.planning.replanning import Judged as Judged
from cpmodels.planning.replanning import Kept, Replanner
from cpmodels.timing.objectives import KINDS
from decomposition import Deadline
from instances.dates import spell_date
from instances.errors import InputError, quoted, suggestion
from instances.machines import Machine
from instances.shop import JobShop
from instances.values import Time, simplest, spell


class Yesterday(NamedTuple):
    """What and when the old plan was made for, what it promised, and all that was given beside the book so far."""

    goal: Goal
    promises: Mapping[str, Time]
    given: Mapping[str, Time]
    now: Time
    breakdowns: tuple[Breakdown, ...] = ()
    amendments: Amendments = Amendments()
    reading: Mapping[str, object] = {}


class Outcome(NamedTuple):
    """A replan, with all that a result needs."""

    shop: JobShop
    goal: Goal
    plan: JobShopPlan
    objective: Time
    changes: Changes
    replanned: Replanned


class Morning:
    """The plans for what is left of a shop, after the old plan.

    Attributes:
        shop, goal: that work, and what is asked of it.
        given: by open order that has one, its given date.
        replanner: searches and judges the plans.
    """

    def __init__(
        self,
        progress: Progress,
        rest: Rest,
        yesterday: Yesterday,
        freeze: Time,
        settings: Settings,
        deadline: Deadline,
        *,
        shop: JobShop | None = None,
    ) -> None:
        self._progress = progress
        self._rest = rest
        self._yesterday = yesterday
        self._settings = settings
        self.shop = shop or rest.shop
        self.goal = yesterday.goal
        if self.goal.budget:
            self.goal = attrs.evolve(self.goal, budget=min(self.goal.budget, len(self.shop.operations)))
        has_due_dates = any(job.due is not None for job in self.shop.jobs)
        if KINDS[self.goal.objective_name or MAKESPAN].needs_due_dates and not has_due_dates:
            self.goal = attrs.evolve(self.goal, objective_name=MAKESPAN)
            progress.doubts.add("the objective is the makespan until one has", "no open order has a due date")
        self._short = shortfall.shortfalls(progress)
        for order, pieces in self._short.items():
            if progress.old.memo.short.get(order) != pieces:
                progress.doubts.add(
                    "nothing is planned to make those pieces", f"{order} will be short by {spell(pieces)}"
                )
        self.jobs = [job.name for job in self.shop.jobs]
        old = progress.old.plan
        wished = list(pins.open_pins(progress))
        self.replanner = Replanner(self.shop, self.goal, old, Kept(pins=wished), settings, deadline)
        for pin in wished:
            if pin not in self.replanner.pins:
                case = f"{pin.operation} cannot keep its place on {pin.machine}"
                progress.doubts.add("the routings or the work under way stand against that, so it loses its pin", case)
        frozen = self._frozen(freeze)
        if frozen:
            names = [name for first in frozen.values() for name in first]
            kept = Kept(names, wished, self.replanner.exported(self.replanner.going_on))
            self.replanner = Replanner(self._with_first(frozen), self.goal, old, kept, settings, deadline)
        promises = self.replanner.dates(self.replanner.going_on)
        self.given = {job: yesterday.given[job] for job in self.jobs if job in yesterday.given}
        for job in self.shop.jobs:  # a bare plan is taken to have promised what it would now
            if job.name not in self.given and any(step.name in progress.old.holders for step in job.operations):
                self.given[job.name] = promises[job.name][-1]

    def check_is_open(self, order: str) -> None:
        if order not in self.jobs:
            raise InputError(f"there is no open order {quoted(order)}{suggestion(order, self.jobs)}")

    # What must stay.

    def _frozen(self, freeze: Time) -> dict[str, list[str]]:
        """Return by machine that is not down the work that the old plan starts within `freeze` of now."""
        if not freeze:
            return {}
        progress = self._progress
        work = progress.old.work
        until = progress.now + freeze
        frozen = {}
        for name, names in self.replanner.exported(self.replanner.going_on).sequences.items():
            machine = progress.machines.get(name)
            soon = [index for index, step in enumerate(names, 1) if step in work and work[step].start < until]
            if machine is None or name == WAITING or not soon:
                continue
            last_end = max(until, work[names[soon[-1] - 1]].end)
            if not any(closes < last_end and opens > progress.now for closes, opens in machine.closed):
                frozen[name] = [step for step in names[: soon[-1]] if not machine.unlimited or step in work]
        return frozen

    def _with_first(self, frozen: Mapping[str, Sequence[str]]) -> JobShop:
        machines = {machine.name: machine for machine in self.shop.machine_rules}
        for name, first in frozen.items():
            machine = machines.get(name, Machine(name))
            if not machine.unlimited and len(first) > len(machine.first):
                machines[name] = attrs.evolve(machine, first=first)
        return attrs.evolve(self.shop, machines=machines.values())

    @cached_property
    def limits(self) -> dict[str, list[Time]]:
        """No order pays for another: at no budget may it be promised later than its date, or than if all went on."""
        going_on = self.replanner.dates(self.replanner.going_on)
        return {job: [max(date, time) for time in going_on[job]] for job, date in self.given.items()}

    def no_later(self, plan: Judged, limits: Dates) -> dict[str, list[Time]]:
        """Return the limits, tightened so that no order gets further from its given date than in this plan."""
        dates = self.replanner.dates(plan)
        latest = {job: max(date, dates[job][-1]) for job, date in self.given.items()}
        return {
            job: [min(time, latest[job]) for time in limits.get(job, [latest[job]] * len(dates[job]))] for job in latest
        }

    # The aims.

    @property
    def new_jobs(self) -> list[str]:
        return [job for job in self.jobs if job not in self.given]

    @property
    def lateness(self) -> Aim:
        """The weighted lateness of the promises against the given dates."""
        return Aim("tardiness", self.given, self.given)

    def objective(self, jobs: Sequence[str]) -> Aim:
        return Aim(self.goal.objective_name or MAKESPAN, set(jobs), wants_early=True)

    def _goes_as_planned(self, deadline: Deadline) -> bool:
        """Return whether the old plan kept all given dates, and nothing has happened since that it did not foresee."""
        progress = self._progress
        old = progress.old
        promised = self._yesterday.promises
        if any(job not in promised or promised[job] > date for job, date in self.given.items()):
            return False
        if old.memo.hours != hours_of(progress.shop):
            return False
        for name, planned in old.work.items():
            state = progress.states.get(name)
            if state and (state.start > planned.start or progress.finished.get(name, progress.now) > planned.end):
                return False
        no_delay = Goal(budget=0)
        shop = Rest(progress, no_delay).shop
        replanner = Replanner(shop, no_delay, old.plan, Kept(), self._settings, deadline)
        work, _ = planned_times(evaluate(shop, replanner.exported(replanner.going_on), no_delay))
        steps = [name for name in work if name in progress.job_of and progress.job_of[name].name in self.given]
        return all(name in old.work and work[name].end <= old.work[name].end for name in steps)

    def keeping_dates(self, limits: Dates, deadline: Deadline) -> Judged:
        """Return the plan that meets the first aim best. New work stays behind, unless it has a date to keep."""
        going_on = self.replanner.going_on
        if not self.replanner.value(going_on, self.lateness):
            return going_on
        # At a chance, a promise gets a little later when work can no longer end early. That is no reason to move any.
        if self.goal.chance and self._goes_as_planned(deadline):
            return going_on
        return self.replanner.improved(going_on, self.lateness, limits, deadline)

    def best_plan(self, deadline: Deadline, *, improve: bool, trade: bool) -> Judged:
        """Return the plan that keeps the given dates best, then has the best objective, and moves little."""
        jobs = self.jobs if improve else self.new_jobs
        limits = {} if trade else self.limits
        plan = self.keeping_dates(limits, deadline.within(deadline.remaining / 2) if jobs else deadline)
        if not jobs:
            return plan
        return self.replanner.improved(plan, self.objective(jobs), self.no_later(plan, limits), deadline)

    # What comes of it.

    def _dates(
        self, plan: JobShopPlan, promises: Mapping[str, Time], planned: Mapping[str, Time]
    ) -> dict[str, GivenDate]:
        dates = {job: GivenDate(date, promises[job], planned[job]) for job, date in self.given.items()}
        late = [job for job, date in dates.items() if date.promise > date.given]
        if late:
            goal = Goal(budget=self.goal.budget or 0)
            causes = Causes(self._progress, JobShopVerdict(self.shop, plan, goal), at_a_chance=bool(self.goal.chance))
            for job in late:
                was_late = self._yesterday.promises.get(job, self.given[job]) > self.given[job]
                slip = promises[job] - self.given[job]
                dates[job] = attrs.evolve(dates[job], cause=causes.of(job, slip, was_late_before=was_late))
        return dates

    def _memo(self, promises: dict[str, Time]) -> Memo:
        progress = self._progress
        yesterday = self._yesterday
        asked = yesterday.goal
        in_book = {job.name for job in progress.shop.jobs}
        awaited = [
            job for job in progress.old.memo.accepted if job not in in_book and yesterday.given[job] > progress.now
        ]
        earlier_dates = {job: date for job, date in yesterday.given.items() if job in in_book or job in awaited}
        last_work = {
            machine: LastWork(name, progress.now if worked.end is None else worked.end)
            for machine, (name, worked) in progress.last_on.items()
        }
        families = {name: family for name, _ in progress.last_on.values() if (family := progress.family_of(name))}
        return Memo(
            now=progress.now,
            start=spell_date(self.shop.start) if self.shop.start else None,
            given=earlier_dates | promises | self.given,
            promises=promises,
            budget=None if self.goal.budget == asked.budget else asked.budget,
            objective=None if self.goal.objective_name == asked.objective_name else asked.objective_name,
            breakdowns=yesterday.breakdowns,
            hours=hours_of(progress.shop),
            changeovers_left=self._rest.changeovers_left,
            last_work=last_work,
            families=families_in(self.shop) | families,
            crews=self._rest.under_way.crews(),
            runs_began=self._rest.under_way.runs_began(),
            stand_ins=self._rest.under_way.stand_ins,
            quantities=shortfall.made_for(progress),
            count=running_count(progress.bookings),
            short=self._short,
            pins=pins.as_memo(self.replanner.pins),
            lots=yesterday.amendments.lots,
            reworks=yesterday.amendments.reworks,
            accepted=tuple(awaited),
            reading=dict(yesterday.reading),
            record=record_after(progress, yesterday.given, yesterday.amendments.lots, self._short),
            endings=unusual_endings([job for job in progress.shop.jobs if job.name in promises]),
        )

    def outcome(self, judged: Judged) -> Outcome:
        progress = self._progress
        replanner = self.replanner
        plan = attrs.evolve(replanner.exported(judged), pinned=[pin.operation for pin in replanner.pins])
        promises = {job: row[-1] for job, row in replanner.dates(judged).items()}
        old_promises = self._yesterday.promises
        steps = [step for step in self.shop.operations if step.name in progress.operations]
        names = [step.name for step in steps if step.family != WAITING]
        to_do = {name for name in names if name not in progress.states}
        changes = Changes(
            moved=tuple(name for name in replanner.moved_since_the_old_plan(judged) if name in to_do),
            added=tuple(name for name in names if name not in progress.old.holders),
            promises={
                job: (old_promises[job], time) for job, time in promises.items() if old_promises.get(job, time) != time
            },
        )
        dates = self._dates(plan, promises, replanner.planned(judged))
        old_places = {
            name: OldPlace(machine, progress.old.work[name].start)
            for name in changes.moved
            if name in progress.old.work and (machine := progress.planned_machine(name))
        }
        return Outcome(
            shop=self.shop,
            goal=self.goal,
            plan=plan,
            objective=simplest(replanner.value(judged, self.objective(self.jobs))),
            changes=changes,
            replanned=Replanned(
                memo=self._memo(promises), dates=dates, bookings=tuple(progress.bookings), moved_from=old_places
            ),
        )
