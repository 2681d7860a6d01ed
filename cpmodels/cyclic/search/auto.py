"""`auto` and `local` for cyclic shops: bounds first, tabu search for plans, and CP-SAT at fixed cycle times."""

import math

from cpmodels.core import farey
from cpmodels.cyclic import bounds
from cpmodels.cyclic.models import branch_and_bound
from cpmodels.cyclic.models.cp import Structure, next_trial
from cpmodels.cyclic.run import CyclicRun
from cpmodels.cyclic.search.probing import FIRST_EFFORT, Prober
from cpmodels.cyclic.stages import Stages
from cpmodels.runtime.threads import side_by_side
from cpmodels.shops.loads import Margin
from cpmodels.shops.models.assignment import least_load
from cpmodels.shops.scaled import Sequencing
from cpmodels.shops.search import dispatching, tabu
from cpmodels.shops.search.tabu import TabuSearch

# Up to this many operations CP-SAT alone is quicker than loading numba; beyond the second, scenarios cost too much.
_SMALL, _LARGE = 24, 400
_IDLE_STEPS = 8


class _StagedSearch:
    """Tabu search on the job shop of the stages."""

    def __init__(self, run: CyclicRun) -> None:
        self._run, self._stages = run, Stages(run.network, run.budget)
        starts = dispatching.first_plans(self._stages.shop, run.budget)[-1:]
        self.tabu = TabuSearch(self._stages.shop, run.budget, starts, self._offer, run.settings.seed)

    def _offer(self, plan: Sequencing) -> None:
        if pattern := self._stages.pattern(plan):
            self._run.search.offer(pattern)

    def start_from(self, modes: list[int] | None) -> None:
        if modes:
            shop = self._stages.shop
            self.tabu.add(dispatching.dispatch(shop, modes, dispatching.typical_lengths(shop, self._run.budget)))


def local(run: CyclicRun) -> None:
    run.search.raise_bound(bounds.quick_bound(run))
    _StagedSearch(run).tabu.run(run.search, run.settings.workers)


def _balance(run: CyclicRun) -> list[int] | None:
    """Raise the bound to the least load of the busiest machine, and return machines that achieve it."""
    if not run.shop.flexible or not run.fits(3 * sum(map(len, run.shop.modes))):
        return None
    margins = [Margin(pairs, 0, run.budget) for pairs in run.shop.candidates if pairs]
    span, settings = (0, math.floor(run.upper)), run.settings.with_workers(1)
    return least_load(run.shop, margins, span, run.deadline, settings, effort=0.5, on_bound=run.search.raise_bound)


def _close_gap(run: CyclicRun, modes: list[int] | None) -> None:
    """Try the bound, which most shops meet; then work down from the best plan. Effort grows when both stall."""
    prober, conflicts = Prober(run), FIRST_EFFORT
    while not run.search.done:
        # One model for machines and shifts together finds little, so the balanced machines are tried first.
        for percent in (0, 1, 2, 4, 8) if modes and run.shop.size > _SMALL else ():
            cycle_time = run.lower + math.ceil(run.lower * percent / 100)
            if cycle_time >= run.upper or prober.try_stand_ins(cycle_time, conflicts, modes):
                break
        floor = run.lower
        if not run.search.done:
            prober.decide(floor, conflicts)
        while not run.search.done and (floor := max(floor, run.lower)) < run.upper:
            if run.just_below(run.upper) < run.lower:
                run.search.exhaust()
            elif not prober.decide(trial := next_trial(run, floor, run.upper), conflicts):
                floor = farey.above(trial, run.denominators)
        conflicts = min(4 * conflicts, 10**9)


def _question_stand_ins(run: CyclicRun, modes: list[int] | None, staged: _StagedSearch) -> None:
    """Without scenarios the model grows only with the operations, so it serves large shops too."""
    prober, conflicts = Prober(run), FIRST_EFFORT
    while not run.search.done:
        trial = floor = run.lower
        while not run.search.done and trial < run.upper:
            if not prober.try_stand_ins(trial, conflicts, modes):
                floor = farey.above(trial, run.denominators)
            floor = max(floor, run.lower)
            trial = max(floor, next_trial(run, floor, run.upper))
        staged.tabu.run(run.search, 1, 2 * staged.tabu.idle_steps + _IDLE_STEPS)
        conflicts = min(4 * conflicts, 10**9)


def _solve_large(run: CyclicRun) -> None:
    """Tabu search knows only plans in stages, and no extra arcs; so one worker goes on to CP-SAT."""
    staged, workers = _StagedSearch(run), run.settings.workers

    def helper() -> None:
        staged.tabu.step(run.deadline, math.floor(run.lower))
        staged.start_from(modes := _balance(run))
        staged.tabu.run(run.search, 1, 1 if run.network.extra_arcs else _IDLE_STEPS)
        if Structure(run).needs_no_shifts and run.fits(10 * sum(map(len, run.shop.modes))):
            _question_stand_ins(run, modes, staged)
        staged.tabu.run(run.search, 1)

    side_by_side([helper, lambda: staged.tabu.run(run.search, workers - 1)], run.deadline)


def _solve_without_cp(run: CyclicRun) -> None:
    """For times that CP-SAT's integers cannot hold. The branch and bound computes with numbers of any size."""
    _StagedSearch(run).tabu.run(run.search, run.settings.workers, None if run.shop.flexible else _IDLE_STEPS)
    if not run.search.done:
        branch_and_bound.solve(run)


def solve(run: CyclicRun) -> None:
    run.search.raise_bound(bounds.quick_bound(run))
    if run.search.done:
        return
    searchable = run.shop.size > _SMALL and tabu.worth_starting(run.deadline)
    if run.shop.size > _LARGE or not run.fits(run.model_size()):
        if searchable:
            _solve_large(run)
        return
    if not Structure(run).can_hold(run.upper):
        _solve_without_cp(run)
        return
    modes = _balance(run)
    if searchable and not run.search.done:
        staged = _StagedSearch(run)
        staged.start_from(modes)
        staged.tabu.run(run.search, run.settings.workers, _IDLE_STEPS)
    if not run.search.done:
        _close_gap(run, modes)
