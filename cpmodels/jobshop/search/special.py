"""`auto` under the user's own constraints, or under another uncertainty set than the plain budget."""

import random
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import attrs

from cpmodels.core.goal import Goal
from cpmodels.core.options import CCG
from cpmodels.jobshop import bounds
from cpmodels.jobshop.models import compact
from cpmodels.jobshop.models.catalogue import PAIRINGS
from cpmodels.jobshop.models.cp import CpModel
from cpmodels.jobshop.run import JobShopRun
from cpmodels.jobshop.search import annealing, auto, neighbourhood, proofs
from cpmodels.jobshop.uncertainty.limits import Limits
from cpmodels.shops.extended import solve_once
from cpmodels.shops.scaled import Lengths, Sequencing
from cpmodels.shops.search import tabu
from decomposition import OutOfTimeError, Request

_SMALL = 24  # operations
_WINDOW = 16


def _plain_run(
    run: JobShopRun, budget: int, share: float, constraints: Callable[..., object] | None = None
) -> JobShopRun:
    """`auto` on the same shop under a plain budget, for a share of the time. Its plan goes to the run's own judge."""
    goal = Goal(budget=budget, objective_name=run.objective.name, constraints=constraints)
    inner = JobShopRun(
        run.problem, goal, run.settings, run.deadline.within(min(60, share * run.deadline.remaining)), None
    )
    inner.begin()
    for plan in (*inner.first_plans(), *filter(None, [run.search.plan])):
        inner.search.offer(plan)
    with suppress(OutOfTimeError):
        if not inner.search.done:
            (_constrained if constraints else auto.solve)(inner)
    if inner.search.plan:
        run.search.offer(inner.search.plan)
    return inner


def _other_set(run: JobShopRun) -> None:
    """Search under plain budgets that are near the set, and close with scenario generation."""
    least = 0  # the set holds this budget, so its bound is one for the set
    most = 0
    if isinstance(run.uncertainty, Limits):
        least = run.uncertainty.surely_allowed
        most = run.uncertainty.most
    elif run.listed:
        most = max(len(scenario.late) for scenario in run.listed)
    elif run.search.plan:
        most = max(len(scenario.late) for scenario in run.worst_scenarios(run.search.plan))
    provable = run.fits(8 * run.model_size())
    for index, budget in enumerate(budgets := list(dict.fromkeys([most, (least + most) // 2, least]))):
        if run.search.done:
            return
        inner = _plain_run(run, budget, 0.08 if provable else 1 / (len(budgets) - index), run.goal.constraints)
        if budget == least and inner.search.bound is not None:
            run.search.raise_bound(inner.search.bound)
    if run.fits(2 * run.model_size()) or (run.search.plan is None and not run.search.done):
        PAIRINGS.solve(run, CCG())


class _Constrained:
    """Local search knows nothing of the constraints. So CP-SAT finds a plan that meets them, and what they speak of
    then stays as it is there while the search goes on."""

    def __init__(self, run: JobShopRun, guide: Sequencing) -> None:
        self._run, self._guide, self._rng = run, guide, random.Random(run.settings.seed)

    def _model(self, lengths: Lengths, most: int) -> CpModel:
        run = self._run
        settings = attrs.evolve(run.settings, seed=self._rng.randrange(2**31))
        model = CpModel(run.shop, run.objective, most, run.deadline, settings)
        model.add_certain(lengths)
        return model

    def repair(self, conflicts: int) -> None:
        """From the best plan without constraints, on stand-ins. What fits with everything late keeps every promise."""
        run, shop = self._run, self._run.shop
        deviations = sorted(mode.deviation for modes in shop.modes for mode in modes)
        for threshold in dict.fromkeys(
            [0, deviations[len(deviations) // 2], deviations[-1]][0 if run.budget else -1 :]
        ):
            lengths = shop.lengths_beyond(threshold)
            near = proofs.value_under(run, self._guide, lengths)
            far = run.objective.value([shop.horizon] * len(shop.jobs))
            for most in (near + abs(near) // 2 + 1, far):
                if not run.fits(
                    10 * sum(map(len, shop.modes)) + shop.needs_orders * run.model_size() + run.calendar_size()
                ):
                    return
                if (
                    plan := self._model(lengths, most)
                    .offering_to(run.search)
                    .solve(Request(run.deadline, self._guide), conflicts=conflicts)
                    .plan
                ):
                    run.search.offer(plan)
                    break
            if run.search.plan:
                return

    def search(self, idle_steps: int) -> None:
        run, shop, plan = self._run, self._run.shop, self._run.search.best()[0]
        pairs, chosen, before = run.constraints.asked("before"), shop.chosen(plan.modes), list(map(list, shop.before))
        fixed = {operation for operation, _ in run.constraints.asked("uses")} | {o for pair in pairs for o in pair}
        for pair in (pair for pair in pairs if chosen[pair[0]].machine == chosen[pair[1]].machine):
            first, second = sorted(pair, key=plan.order.index)
            before[second] += [first] * (first not in before[second])
        modes = tuple((chosen[o],) if o in fixed else choices for o, choices in enumerate(shop.modes))
        part = attrs.evolve(shop, modes=modes, before=before, constraints=None)

        def offer(found: Sequencing) -> None:
            run.search.offer(
                Sequencing((plan.modes[o] if o in fixed else mode for o, mode in enumerate(found.modes)), found.order)
            )

        start, seed = (
            Sequencing((0 if o in fixed else mode for o, mode in enumerate(plan.modes)), plan.order),
            self._rng.randrange(2**31),
        )
        local = (
            tabu.TabuSearch(part, run.budget, [start], offer, seed)
            if part.plain and run.objective.is_makespan
            else annealing.Annealing(part, run.budget, run.objective, start, offer, seed)
        )
        local.run(run.search, run.settings.workers, idle_steps)

    def replan_windows(self, patience: int) -> None:
        """These hold the constraints exactly, promises too."""
        run, failures = self._run, 0
        while failures < patience and run.fits((run.budget + 1) * (20 * run.shop.size + run.calendar_size())):
            plan, upper = neighbourhood.by_start(run.shop, run.search.best()[0]), run.upper
            first = self._rng.randrange(max(1, run.shop.size - _WINDOW + 1))
            window = slice(first, first + _WINDOW)
            if better := neighbourhood.replan(
                run.shop, run.budget, run.objective, plan, upper, window, run.deadline, run.settings.with_workers(1)
            ):
                run.search.offer(better)
            failures = 0 if run.upper < upper else failures + 1


def _constrained(run: JobShopRun) -> None:
    run.search.raise_bound(bounds.quick_bound(run.shop, run.budget, run.objective))
    if run.shop.size <= _SMALL and run.fits(run.model_size(run.budget + 1) // 10):
        compact.solve(run)
        return
    free = _plain_run(run, run.budget, 0.2)
    run.search.raise_bound(free.lower)  # constraints can only cost
    steps, conflicts, patience = _Constrained(run, free.search.best()[0]), 2000, 3
    while not run.search.done:
        steps.repair(conflicts)
        if run.search.plan and not run.search.done:
            steps.search(5 * patience)
            steps.replan_windows(patience)
        if run.fits(run.model_size(run.budget + 1)):
            solve_once(run, partial(compact.build(run).reporting_to(run.search).solve, conflicts=conflicts))
        elif run.search.plan is None and conflicts > 10**6:
            return
        conflicts, patience = min(10**9, 4 * conflicts), 2 * patience


def solve(run: JobShopRun) -> None:
    (_constrained if run.goal.plain_budget else _other_set)(run)
