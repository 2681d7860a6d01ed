"""`auto` and `local` for cyclic shops: bounds first, tabu search for plans, and CP-SAT at fixed cycle times."""

import math
from fractions import Fraction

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

_SMALL = 24  # up to so many operations, CP-SAT alone is quicker than loading numba
_LARGE = 400  # beyond so many operations, scenarios cost too much
_IDLE_STEPS = 8  # of tabu search without a record, before CP-SAT gets its turn
_PERCENTS_ABOVE_BOUND = (0, 1, 2, 4, 8)  # the cycle times at which balanced machines are tried
_EFFORT_GROWTH = 4
_MOST_EFFORT = 10**9  # conflicts


class _StagedSearch:
    """Tabu search on the job shop of the stages."""

    def __init__(self, run: CyclicRun) -> None:
        self._run = run
        self._stages = Stages(run.network, run.budget)
        starts = dispatching.first_plans(self._stages.shop, run.budget)[-1:]
        self.tabu = TabuSearch(self._stages.shop, run.budget, starts, self._offer, run.settings.seed)

    def _offer(self, plan: Sequencing) -> None:
        pattern = self._stages.pattern(plan)
        if pattern:
            self._run.search.offer(pattern)

    def start_from(self, modes: list[int] | None) -> None:
        """Have a plan on these modes improved next, if there are any."""
        if modes:
            shop = self._stages.shop
            lengths = dispatching.typical_lengths(shop, self._run.budget)
            self.tabu.add(dispatching.dispatch(shop, modes, lengths))


def local(run: CyclicRun) -> None:
    """Run tabu search alone."""
    run.search.raise_bound(bounds.quick_bound(run))
    _StagedSearch(run).tabu.run(run.search, run.settings.workers)


def _count_modes(run: CyclicRun) -> int:
    return sum(map(len, run.shop.modes))


def _more_effort(conflicts: int) -> int:
    return min(_EFFORT_GROWTH * conflicts, _MOST_EFFORT)


def _balance(run: CyclicRun) -> list[int] | None:
    """Raise the bound to the least load of the busiest machine, and return modes that achieve it."""
    if not run.shop.flexible or not run.fits(3 * _count_modes(run)):
        return None
    margins = [Margin(candidates, 0, run.budget) for candidates in run.shop.candidates if candidates]
    span = (0, math.floor(run.upper))
    settings = run.settings.with_workers(1)
    return least_load(run.shop, margins, span, run.deadline, settings, effort=0.5, on_bound=run.search.raise_bound)


def _try_balanced_machines(run: CyclicRun, prober: Prober, conflicts: int, modes: list[int]) -> None:
    """Look for a plan on these modes, at the bound and then ever further above it."""
    for percent in _PERCENTS_ABOVE_BOUND:
        cycle_time = run.lower + math.ceil(run.lower * percent / 100)
        if cycle_time >= run.upper or prober.try_stand_ins(cycle_time, conflicts, modes):
            return


def _work_down(run: CyclicRun, prober: Prober, conflicts: int, floor: Fraction) -> None:
    """Ask about cycle times between `floor` and the best plan's. The floor rises above each that stays undecided."""
    while not run.search.done:
        floor = max(floor, run.lower)
        if floor >= run.upper:
            return
        if run.just_below(run.upper) < run.lower:  # no optimum can lie between the bound and the best plan
            run.search.exhaust()
            return
        trial = next_trial(run, floor, run.upper)
        if not prober.decide(trial, conflicts):
            floor = run.just_above(trial)


def _close_gap(run: CyclicRun, modes: list[int] | None) -> None:
    """Try the bound, which most shops meet, and then work down from the best plan. Effort grows when both stall."""
    prober = Prober(run)
    conflicts = FIRST_EFFORT
    while not run.search.done:
        if modes and run.shop.size > _SMALL:  # one model for machines and shifts together finds little
            _try_balanced_machines(run, prober, conflicts, modes)
        bound = run.lower
        if not run.search.done:
            prober.decide(bound, conflicts)
        _work_down(run, prober, conflicts, bound)
        conflicts = _more_effort(conflicts)


def _question_stand_ins(run: CyclicRun, modes: list[int] | None, staged: _StagedSearch) -> None:
    """Take turns between stand-ins and tabu search. A model without scenarios grows only with the operations."""
    prober = Prober(run)
    conflicts = FIRST_EFFORT
    while not run.search.done:
        floor = run.lower
        trial = floor
        while not run.search.done and trial < run.upper:
            if not prober.try_stand_ins(trial, conflicts, modes):
                floor = run.just_above(trial)
            floor = max(floor, run.lower)
            trial = max(floor, next_trial(run, floor, run.upper))
        staged.tabu.run(run.search, workers=1, idle_steps=2 * staged.tabu.idle_steps + _IDLE_STEPS)
        conflicts = _more_effort(conflicts)


def _solve_large(run: CyclicRun) -> None:
    """Run tabu search. It knows only plans in stages, and no extra arcs, so one worker goes on to CP-SAT."""
    staged = _StagedSearch(run)

    def first_worker() -> None:
        staged.tabu.step(run.deadline, math.floor(run.lower))
        modes = _balance(run)
        staged.start_from(modes)
        staged.tabu.run(run.search, workers=1, idle_steps=1 if run.network.extra_arcs else _IDLE_STEPS)
        if Structure(run).needs_no_shifts and run.fits(10 * _count_modes(run)):
            _question_stand_ins(run, modes, staged)
        staged.tabu.run(run.search, workers=1)

    def other_workers() -> None:
        staged.tabu.run(run.search, run.settings.workers - 1)

    side_by_side([first_worker, other_workers], run.deadline)


def _solve_without_cp(run: CyclicRun) -> None:
    """Solve a shop whose times CP-SAT's integers cannot hold. The branch and bound takes numbers of any size."""
    idle_steps = None if run.shop.flexible else _IDLE_STEPS
    _StagedSearch(run).tabu.run(run.search, run.settings.workers, idle_steps)
    if not run.search.done:
        branch_and_bound.solve(run)


def solve(run: CyclicRun) -> None:
    """Run what suits the shop's size and the time that is left."""
    run.search.raise_bound(bounds.quick_bound(run))
    if run.search.done:
        return
    tabu_pays = run.shop.size > _SMALL and tabu.worth_starting(run.deadline)
    if run.shop.size > _LARGE or not run.fits(run.model_size()):
        if tabu_pays:
            _solve_large(run)
        return
    if not Structure(run).can_hold(run.upper):
        _solve_without_cp(run)
        return
    modes = _balance(run)
    if tabu_pays and not run.search.done:
        staged = _StagedSearch(run)
        staged.start_from(modes)
        staged.tabu.run(run.search, run.settings.workers, _IDLE_STEPS)
    if not run.search.done:
        _close_gap(run, modes)
