"""The search of a replan: from the old plan to a better one, in which no promise passes its limit.

This speaks the user's names and unit. Each plan that a search proposes is judged here, limits included.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, TypeAlias

import attrs

from cpmodels.backends.settings import Settings
from cpmodels.core.goal import Goal
from cpmodels.jobshop.bounds import paths_and_loads
from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.jobshop.judge.graph import Graph
from cpmodels.jobshop.judge.verdict import JobShopVerdict
from cpmodels.jobshop.plans import adapting
from cpmodels.jobshop.plans.in_time import in_order_of_time
from cpmodels.jobshop.plans.plan import JobShopPlan
from cpmodels.jobshop.portfolio.at_a_chance import sampled_landscape
from cpmodels.jobshop.run import JobShopRun
from cpmodels.jobshop.search.annealing import engine
from cpmodels.jobshop.search.annealing.landscape import Landscape
from cpmodels.jobshop.search.annealing.lot_tables import MOST_MILESTONES
from cpmodels.jobshop.search.annealing.under_terms import Freedom, style_under_terms, under_terms
from cpmodels.jobshop.search.tuning import TUNING
from cpmodels.planning.pins import Pin, as_precedences, slow_elsewhere
from cpmodels.shops.scaled import Sequencing
from cpmodels.shops.search.population import stand_in
from cpmodels.timing.objectives import Cost, Objective
from cpmodels.timing.uncertainty.budget import LayeredOutlook
from cpmodels.timing.uncertainty.chance import chances_of
from cpmodels.timing.uncertainty.kinds import luck_of
from cpmodels.timing.uncertainty.outlook import nominal
from decomposition import Deadline, OutOfTimeError, Request, Search
from instances.shop import JobShop
from instances.values import Time

# By job, one time for each budget from 0 up to the plan's, or one for its chance.
Dates: TypeAlias = Mapping[str, Sequence[Time]]

LEAST_GAIN = Fraction(1, 100)  # for less, nothing moves
_MOST_JUDGED = 3  # of the plans of one search
_MOST_CONSTRAINTS = 40_000


class Aim(NamedTuple):
    """An objective for some of the jobs.

    Attributes:
        name: as for `solve`.
        jobs: those that count.
        dates: by job, what takes the place of its due date.
        wants_early: whether an earlier promise for a new job is worth a little, even where the objective is the same.
    """

    name: str
    jobs: Collection[str]
    dates: Mapping[str, Time] | None = None
    wants_early: bool = False

    def objective_on(self, shop: ScaledJobShop) -> Objective:
        if self.dates is not None:
            due = [math.floor(self.dates[job] * shop.scale) if job in self.dates else None for job in shop.job_names]
            shop = attrs.evolve(shop, due=due)
        whole = Objective.of(shop, self.name)
        counted = [job for job in whole.targets if shop.job_names[job] in self.jobs]
        return attrs.evolve(
            whole,
            targets={job: whole.targets[job] for job in counted},
            weights={job: whole.weights[job] for job in counted},
        )


class Judged(NamedTuple):
    """A plan, with the steps by which each job is ready: by budget, or at the chance."""

    plan: Sequencing
    promises: Sequence[Sequence[int]]

    @property
    def last(self) -> list[int]:
        """The promises at the plan's own budget or chance."""
        return [row[-1] for row in self.promises]


class Kept(NamedTuple):
    """What a replan must leave as it is.

    Attributes:
        frozen: the operations that stay in all their lists.
        pins: the operations that stay in their machine's list.
        plan: the old plan, if it has already been adapted to today's work.
    """

    frozen: Collection[str] = ()
    pins: Collection[Pin] = ()
    plan: JobShopPlan | None = None


class Replanner:
    """The plans of one shop that start from an old plan.

    Attributes:
        going_on: the old plan, with the new work at its end.
        new_jobs: those with some operation that the old plan does not have.
        pins: those that the old plan still keeps on today's work.
        was_starved: whether some search has had no time at all.
    """

    def __init__(
        self,
        problem: JobShop,
        goal: Goal,
        old: JobShopPlan,
        kept: Kept,
        settings: Settings,
        deadline: Deadline,
    ) -> None:
        self._run = JobShopRun(problem, goal, settings, deadline, None)
        self._shop = self._run.shop
        self._old = old
        known = adapting.operations_in(old)
        self._old_operations = {number for number, name in enumerate(self._shop.names) if name in known}
        self._old_operations.update(operation for first in self._shop.first for operation in first)
        self._frozen = {self._shop.numbers[name] for name in kept.frozen}
        self.new_jobs = [
            name for name, job in zip(self._shop.job_names, self._shop.jobs) if not self._old_operations.issuperset(job)
        ]
        self._searches = 0
        self.was_starved = False
        self.going_on = self.judged(in_order_of_time(self._shop, self._run.adapted(kept.plan or old)))
        self.pins: list[Pin] = []
        if kept.pins:
            going_on = self.exported(self.going_on)
            self.pins = [pin for pin in kept.pins if pin.holds_in(going_on)]

    # Between the user's terms and the search's.

    def judged(self, plan: Sequencing) -> Judged:
        if self._run.goal.chance:
            return Judged(plan, [[promise] for promise in self._run.reported_outlook(plan).promises])
        budget = self._run.budget
        outlook = LayeredOutlook(Graph.of(self._shop, plan), budget)
        return Judged(plan, list(zip(*map(outlook.promises_at, range(budget + 1)))))

    def adopted(self, plan: JobShopPlan) -> Judged:
        return self.judged(in_order_of_time(self._shop, self._run.adopt(plan)))

    def exported(self, judged: Judged) -> JobShopPlan:
        return self._run.export(judged.plan)

    def moved_since_the_old_plan(self, judged: Judged) -> list[str]:
        unordered = {self._shop.machines[machine] for machine in self._shop.unlimited}
        return list(dict.fromkeys(adapting.moved(self._old, self.exported(judged), unordered)))

    def dates(self, judged: Judged) -> dict[str, list[Time]]:
        shop = self._shop
        by_job = zip(*map(shop.shipped, zip(*judged.promises)))
        return {job: [shop.in_units(time) for time in row] for job, row in zip(shop.job_names, by_job)}

    def promises_in(self, changed: JobShop, plan: JobShopPlan) -> dict[str, Time]:
        """Return the promises of a plan in a shop that has other hours."""
        verdict = JobShopVerdict(changed, plan, self._run.goal)
        return verdict.by_job(verdict.promises)

    def chances(self, judged: Judged, dates: Mapping[str, Time]) -> dict[str, float]:
        """Return for some jobs the share of the samples in which each is complete by its date."""
        shop = self._shop
        ready = [
            shop.ready_by(job, math.floor(dates.get(name, 0) * shop.scale)) for name, job in shop.job_numbers.items()
        ]
        chances = chances_of(ready, judged.plan, Graph.of(shop, judged.plan), luck_of(self._run.goal))
        return {job: chances[shop.job_numbers[job]] for job in dates}

    def planned(self, judged: Judged) -> dict[str, Time]:
        """Return each job's completion if nothing is late."""
        completions = self._shop.shipped(nominal(Graph.of(self._shop, judged.plan)).promises)
        return dict(zip(self._shop.job_names, map(self._shop.in_units, completions)))

    def value(self, judged: Judged, aim: Aim) -> Fraction:
        """Return what the plan costs under the aim, in the user's unit."""
        objective = aim.objective_on(self._shop)
        if not objective.targets:
            return Fraction(0)
        return Fraction(objective.value(judged.last), objective.scale)

    def moved(self, plan: Sequencing, before: Sequencing) -> list[str]:
        """Return the old operations that have another place in the plan than `before`."""
        unordered = {self._shop.machines[machine] for machine in self._shop.unlimited}
        known = set(self._shop.named(self._old_operations))
        lists = self._run.export(before).sequences
        old = JobShopPlan({holder: [name for name in names if name in known] for holder, names in lists.items()})
        return list(dict.fromkeys(adapting.moved(old, self._run.export(plan), unordered)))

    def _in_steps(self, limits: Dates) -> dict[int, list[int]]:
        shop = self._shop
        by_number = {shop.job_numbers[job]: row for job, row in limits.items()}
        return {
            job: [shop.ready_by(job, math.floor(time * shop.scale)) for time in row] for job, row in by_number.items()
        }

    # Judging.

    def _too_late(self, judged: Judged, limits: Mapping[int, Sequence[int]]) -> list[int]:
        return [job for job, row in limits.items() if any(map(int.__gt__, judged.promises[job], row))]

    def keeps(self, judged: Judged, limits: Dates) -> bool:
        return not self._too_late(judged, self._in_steps(limits))

    def _is_allowed(self, plan: Sequencing, staying: Sequencing | None) -> bool:
        """Return whether pinned and frozen work is where it was. With a plan, all old work must stay as it has it."""
        if self.pins:
            exported = self._run.export(plan)
            if not all(pin.holds_in(exported) for pin in self.pins):
                return False
        if staying:
            return not self.moved(plan, staying)
        return not self._frozen or self._frozen.isdisjoint(map(self._shop.number, self.moved(plan, self.going_on.plan)))

    # Searching.

    @cached_property
    def _searched_shop(self) -> ScaledJobShop:
        run = self._run
        if run.coarser_grid is None:
            return self._shop
        return ScaledJobShop.from_problem(run.problem, grid=run.coarser_grid, sampled=run.goal.chance is not None)

    @property
    def _misjudges(self) -> bool:
        """Whether the kernel's promises may differ from the judge's."""
        run = self._run
        has_many_parts = max(self._shop.parts.counts, default=1) > MOST_MILESTONES
        is_layered = stand_in(self._shop, run.budget).budget == run.budget
        return bool(run.goal.chance or run.coarser_grid or has_many_parts or not is_layered or self.pins)

    def _price(self, start: Judged, objective: Objective, share: float) -> float:
        """Return what a move costs a search from this plan, in its own steps at the mean weight."""
        tuning = TUNING.replanning
        shop = self._searched_shop
        mean_length = sum(min(mode.duration for mode in modes) for modes in shop.modes) / shop.size
        least = tuning.least_sampled_price if self._run.goal.chance else tuning.least_price
        value = abs(objective.value(start.last)) * Fraction(shop.scale, self._shop.scale)
        if objective.shape is Cost.MISS:
            return least * mean_length
        if objective.is_sum:
            value /= Fraction(sum(objective.weights.values()), len(objective.weights))
        return max(least * mean_length, share * float(value))

    def _annealed(self, start: Judged, aim: Aim, freedom: Freedom, deadline: Deadline) -> list[Sequencing]:
        """Return the plans that one search has found, the best first."""
        run = self._run
        shop = slow_elsewhere(as_precedences(self._searched_shop, self.pins, start.plan), self.pins)
        found: list[Sequencing] = []
        self._searches += 1
        seed = run.settings.seed + self._searches
        if run.goal.chance:
            landscape = sampled_landscape(shop, run.goal, aim.objective_on(shop), start.plan, seed)
        else:
            landscape = Landscape.of(shop, run.goal.budget or 0, aim.objective_on(shop), start.plan)
        landscape = under_terms(landscape, start.plan, freedom, deadline)
        search = engine.Annealing(landscape, style_under_terms(landscape), start.plan, found.append, seed)
        search.run(Search[Sequencing](deadline), run.settings.workers, TUNING.replanning.idle_coolings)
        return found[::-1]

    def _searched(
        self, start: Judged, aim: Aim, limits: Mapping[int, Sequence[int]], price: float, deadline: Deadline
    ) -> Judged:
        """Return the best plan that annealing finds at this price for a move, and that the judge allows."""
        tuning = TUNING.replanning
        shop = self._shop
        ratio = Fraction(self._searched_shop.scale, shop.scale)
        shares = dict.fromkeys(limits, Fraction(tuning.share_of_slack) if self._misjudges else Fraction(1))
        urgent = [shop.job_numbers[job] for job in self.new_jobs if job in aim.jobs] if aim.wants_early else []
        for rounds_left in range(tuning.rounds, 0, -1):
            slack = {
                job: [math.floor((limit - time) * ratio * shares[job]) for limit, time in zip(row, start.promises[job])]
                for job, row in limits.items()
            }
            staying = start.plan if price == math.inf else self.going_on.plan
            freedom = Freedom(staying, self._old_operations, self._frozen, price, slack, urgent)
            share = 0.6 if self._misjudges and rounds_left > 1 else 1
            found = self._annealed(start, aim, freedom, deadline.within(share * deadline.remaining))
            for turn, plan in enumerate(found[:_MOST_JUDGED]):
                judged = self.judged(plan)
                too_late = self._too_late(judged, limits)
                if not too_late and self._is_allowed(plan, staying if price == math.inf else None):
                    if self.value(judged, aim) <= self.value(start, aim):
                        start = judged
                    if turn == 0:
                        return start
                    break
                shares |= dict.fromkeys(too_late, Fraction(0))
                if deadline.expired:
                    break
            if deadline.expired or not found:
                break
        return start

    def _by_cp(self, start: Judged, aim: Aim, limits: Mapping[int, Sequence[int]], deadline: Deadline) -> Judged:
        """Return the best plan of a small shop under a budget, whatever moves; or `start` if there is no better."""
        run = self._run
        if run.goal.chance or run.coarser_grid or run.shop.size > TUNING.small or deadline.expired:
            return start
        if run.model_size(run.budget + 1) > _MOST_CONSTRAINTS:
            return start
        from cpmodels.jobshop.models.cp import compact
        from cpmodels.jobshop.models.cp.choice import new_model

        objective = aim.objective_on(self._shop)
        value = objective.value(start.last)
        shop = attrs.evolve(as_precedences(self._shop, self.pins, start.plan), promised=tuple(limits))
        with suppress(OutOfTimeError):
            model = new_model(shop, objective, value, deadline, run.settings.with_workers(1))
            compact.add_layers(model, run.budget)
            for pin in self.pins:
                stays = model.variables.assignment.on(shop.numbers[pin.operation], shop.machines.index(pin.machine))
                model.cp.add_bool_or([stays])
            for job, row in limits.items():
                for layer, limit in zip(model.layers, row):
                    for final in shop.finals[job]:
                        model.cp.add(layer.ends[final] + shop.wait[final] <= limit)
            plan = model.solve(Request(deadline, objective=value), {"conflicts": TUNING.replanning.conflicts}).plan
            if plan and self._is_allowed(plan, None):
                judged = self.judged(in_order_of_time(self._shop, plan))
                if not self._too_late(judged, limits):
                    return judged
        return start

    def _is_at_its_least(self, judged: Judged, objective: Objective) -> bool:
        value = objective.value(judged.last)
        if objective.is_sum and not value:
            return True
        if self._run.goal.chance:
            return False
        return value == objective.value(paths_and_loads.least_promises(self._shop, self._run.budget))

    def improved(
        self, start: Judged, aim: Aim, limits: Dates, deadline: Deadline, *, least_gain: Fraction = LEAST_GAIN
    ) -> Judged:
        """Return a plan that is no worse than `start`, which must keep the limits.

        First the new work looks for gaps. Old work moves only if that gains the share `least_gain` on top.
        """
        objective = aim.objective_on(self._shop)
        in_steps = self._in_steps(limits)
        can_search = self._shop.size <= engine.Annealing.tiny and not self._run.goal.chance
        if not can_search and (deadline.expired or not engine.worth_starting(deadline)):
            self.was_starved = True
            return start
        self.was_starved |= deadline.expired
        has_new_work = any(job in aim.jobs for job in self.new_jobs)
        may_move_old_work = True
        if not objective.targets and has_new_work:
            aim = Aim("flow_time", aim.jobs, wants_early=True)
            objective = aim.objective_on(self._shop)
            may_move_old_work = False  # what the objective does not count is no reason to move anything
        if not objective.targets:
            return start
        if has_new_work:
            start = self._searched(start, aim, in_steps, math.inf, deadline.within(deadline.remaining / 2))
        value = self.value(start, aim)
        if not may_move_old_work or self._is_at_its_least(start, objective):
            return start
        if deadline.expired and not can_search:
            return start
        price = self._price(start, objective, TUNING.replanning.price_share if least_gain else 0)
        best = self._searched(start, aim, in_steps, price, deadline)
        exact = self._by_cp(best, aim, in_steps, deadline)
        if self.value(best, aim) - self.value(exact, aim) > least_gain * abs(value):
            kept = {
                job: [promise[-1]] * len(promise)
                for job, promise in enumerate(exact.promises)
                if job in objective.targets
            }
            tight = {job: [min(pair) for pair in zip(row, in_steps.get(job, row))] for job, row in kept.items()}
            best = self._searched(exact, aim, in_steps | tight, price, deadline)  # this moves back what it can
        gain = value - self.value(best, aim)
        if gain > 0 and gain >= least_gain * abs(value):
            return best
        return start
