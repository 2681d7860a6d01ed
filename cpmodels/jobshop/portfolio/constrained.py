"""`auto` under the user's own constraints.

Local search knows nothing of constraints. So CP-SAT finds a plan that meets them, and whatever they speak of then
stays as it is in that plan while the search goes on.
"""

import random
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import attrs

from cpmodels.core.goal import Goal
from cpmodels.core.phases import named_phase
from cpmodels.jobshop import scopes
from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.jobshop.models.cp import compact
from cpmodels.jobshop.models.cp.choice import new_model
from cpmodels.jobshop.portfolio import auto, proofs
from cpmodels.jobshop.run import JobShopRun
from cpmodels.jobshop.search import local, neighbourhood
from cpmodels.jobshop.search.tuning import TUNING
from cpmodels.shops.extended import solve_once
from cpmodels.shops.scaled import Lengths, Sequencing
from decomposition import OutOfTimeError, Request

_HOPELESS_CONFLICTS = 10**6  # with no plan after so many, and no room for the exact model, the run gives up


def inner_run(run: JobShopRun, goal: Goal, share: float, method: Callable[[JobShopRun], None]) -> JobShopRun:
    """Solve the same shop for another goal, in a share of the time. The plan goes to the outer run's own judge."""
    deadline = run.deadline.within(min(TUNING.most_inner_seconds, share * run.deadline.remaining))
    inner = JobShopRun(run.problem, goal, run.settings, deadline, None, grid=run.grid)
    inner.hide_phases()
    inner.begin()
    for plan in list(inner.first_plans()):
        inner.search.offer(plan)
    if run.search.plan:
        inner.search.offer(run.search.plan)
    with suppress(OutOfTimeError):
        if not inner.search.done:
            method(inner)
    if inner.search.plan:
        run.search.offer(inner.search.plan)
    return inner


class _Phases:
    """The phases under constraints. `guide` is a good plan that may break them."""

    def __init__(self, run: JobShopRun, guide: Sequencing) -> None:
        self._run = run
        self._guide = guide
        self._rng = random.Random(run.settings.seed)

    def _plan_for(self, lengths: Lengths, most: int, conflicts: int) -> Sequencing | None:
        run = self._run
        settings = attrs.evolve(run.settings, seed=self._rng.randrange(2**31))
        model = new_model(run.shop, run.objective, most, run.deadline, settings)
        model.add_certain(lengths)
        return model.offering_to(run.search).solve(Request(run.deadline, self._guide), {"conflicts": conflicts}).plan

    def repair(self, conflicts: int) -> None:
        """Find a plan near the guide, on stand-in shops. One that fits with everything late keeps every promise."""
        run = self._run
        shop = run.shop
        deviations = sorted(mode.deviation for modes in shop.modes for mode in modes)
        thresholds = [deviations[-1]]
        if run.budget:
            thresholds = sorted({0, deviations[len(deviations) // 2], deviations[-1]})
        size = 10 * sum(map(len, shop.modes)) + run.calendar_size()
        if shop.needs_orders:
            size += run.model_size()
        for threshold in thresholds:
            lengths = shop.lengths_beyond(threshold)
            guides_value = proofs.value_under(run, self._guide, lengths)
            near = guides_value + abs(guides_value) // 2 + 1
            anywhere = run.objective.value([shop.horizon] * len(shop.jobs))
            for most in (near, anywhere):
                if not run.fits(size):
                    return
                plan = self._plan_for(lengths, most, conflicts)
                if plan:
                    run.search.offer(plan)
                    break
            if run.search.plan:
                return

    def _held_as_in(self, plan: Sequencing, held: set[int]) -> ScaledJobShop:
        """Return the shop without constraints, in which what they speak of can only be as it is in the plan."""
        shop = self._run.shop
        chosen = shop.chosen(plan.modes)
        run_of = {operation: run[0] for run in plan.runs() for operation in run}
        before = [list(others) for others in shop.before]
        for pair in self._run.constraints.asked("before"):
            first, second = sorted(pair, key=plan.order.index)
            is_in_turn = chosen[first].machine == chosen[second].machine and run_of[first] != run_of[second]
            if is_in_turn and first not in before[second]:
                before[second].append(first)
        fixed = shop.with_fixed_modes({operation: plan.modes[operation] for operation in held})
        return attrs.evolve(fixed, before=before, constraints=None)

    def search_locally(self, idle_steps: int) -> None:
        run = self._run
        plan, _ = run.search.best()
        held = {operation for operation, _ in run.constraints.asked("uses")}
        held |= {operation for operation, _ in run.constraints.asked("holds")}
        held.update(*run.constraints.asked("before"))

        def with_held_modes(other: Sequencing, held_modes: tuple[int, ...]) -> Sequencing:
            modes = list(other.modes)
            for operation in held:
                modes[operation] = held_modes[operation]
            return attrs.evolve(other, modes=modes)

        def offer(found: Sequencing) -> None:
            run.search.offer(with_held_modes(found, plan.modes))

        start = with_held_modes(plan, (0,) * run.shop.size)  # each held operation has only one mode there
        shop = self._held_as_in(plan, held)
        search = local.new_search(shop, run.budget, run.objective, start, offer, self._rng.randrange(2**31))
        search.run(run.search, run.settings.workers, idle_steps)

    def replan_windows(self, patience: int) -> None:
        """Replan stretches of the best plan. These models hold the constraints exactly, those on promises too."""
        run = self._run
        settings = run.settings.with_workers(1)
        failures = 0
        while failures < patience and run.fits((run.budget + 1) * (20 * run.shop.size + run.calendar_size())):
            plan = neighbourhood.by_start(run.shop, run.search.best()[0])
            value_before = run.upper
            start = self._rng.randrange(max(1, run.shop.size - TUNING.window + 1))
            window = slice(start, start + TUNING.window)
            found = neighbourhood.replan(
                run.shop, run.budget, run.objective, plan, value_before, window, run.deadline, settings
            )
            if found:
                run.search.offer(found)
            failures += 1
            if run.upper < value_before:
                failures = 0


def solve(run: JobShopRun) -> None:
    local.raise_quick_bound(run)
    can_prove = scopes.COMPACT.handles(run.rules)
    if can_prove and run.shop.size <= TUNING.small and run.fits(run.model_size(run.budget + 1) // 10):
        with named_phase(scopes.COMPACT.name):
            compact.solve(run)
        return
    with named_phase("the shop without constraints"):
        goal = Goal(budget=run.budget, objective_name=run.objective.name)
        unconstrained = inner_run(run, goal, TUNING.unconstrained_share, auto.solve)
        run.search.raise_bound(unconstrained.lower)  # constraints can only cost
    phases = _Phases(run, unconstrained.search.best()[0])
    conflicts = TUNING.repair_conflicts
    patience = TUNING.repair_patience
    while not run.search.done:
        if scopes.REPAIR.handles(run.rules):
            with named_phase(scopes.REPAIR.name):
                phases.repair(conflicts)
        if run.search.plan and not run.search.done:
            phases.search_locally(5 * patience)
        if run.search.plan and scopes.WINDOWS.handles(run.rules):
            with named_phase(scopes.WINDOWS.name):
                phases.replan_windows(patience)
        if can_prove and run.fits(run.model_size(run.budget + 1)):
            with named_phase(scopes.COMPACT.name):
                model = compact.build(run).reporting_to(run.search)
                solve_once(run, partial(model.solve, parameters={"conflicts": conflicts}))
        elif run.search.plan is None and conflicts > _HOPELESS_CONFLICTS:
            return
        conflicts = min(TUNING.most_conflicts, 4 * conflicts)
        patience *= 2
