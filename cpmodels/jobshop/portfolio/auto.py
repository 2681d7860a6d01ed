"""`auto` for job shops under a plain budget: which phases run, in which order, on a shop of which size.

The phases themselves are in `phases`, and the numbers in `tuning`. OR-Tools and numba are slow to load, so neither is
loaded in vain: that is why `phases` is imported late.
"""

import sys
import threading
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, TypeAlias

from cpmodels.jobshop import scopes
from cpmodels.jobshop.run import JobShopRun
from cpmodels.jobshop.search import local
from cpmodels.jobshop.search.tuning import TUNING
from cpmodels.runtime.threads import side_by_side

if TYPE_CHECKING:
    from cpmodels.jobshop.portfolio.phases import Phases

Phase: TypeAlias = Callable[[], None]

_ENDLESS = sys.maxsize  # steps


def solve(run: JobShopRun) -> None:
    is_small = _is_small(run)
    if not is_small and _is_hurried(run) and local.worth_starting(run):
        local.solve(run, _ENDLESS)
        return
    local.raise_quick_bound(run)
    if run.search.done:
        return
    from cpmodels.jobshop.portfolio.phases import Phases

    phases = Phases(run)
    if is_small or not local.worth_starting(run):
        _by_cp_alone(phases)
    if run.search.done or not local.worth_starting(run):
        return
    phases.start_local_search()
    phases.plan_without_people()
    if run.shop.size <= (TUNING.medium_sum if run.objective.is_sum else TUNING.medium):
        _medium_shop(phases)
    else:
        _large_shop(phases)


def _is_small(run: JobShopRun) -> bool:
    """Return whether CP-SAT alone is likely to be done before a search is loaded, let alone compiled."""
    return run.shop.size <= (TUNING.small if run.classic else TUNING.small_with_rules)


def _is_hurried(run: JobShopRun) -> bool:
    """Return whether the whole call, of which this may be one short run among many, has no time to load OR-Tools."""
    is_loaded = "cpmodels.backends.cpsat" in sys.modules
    return not is_loaded and run.deadline._outermost.remaining < TUNING.seconds_to_load_both


def _in_turn(phases: Sequence[Phase]) -> None:
    for phase in phases:
        phase()


def _grown(conflicts: int, factor: int) -> int:
    return min(TUNING.most_conflicts, factor * conflicts)


def _by_cp_alone(phases: "Phases") -> None:
    """Solve a small shop, or one for which there is no time to load a search."""
    run = phases.run
    conflicts = None
    if local.worth_starting(run) and not run.classic:
        conflicts = TUNING.small_proof_conflicts
    phases.plan_for_all_late()
    phases.prove_at_once(conflicts)


def _medium_shop(phases: "Phases") -> None:
    """Local search soon has a good plan, and the proof is the work. So one worker does nothing else."""
    run = phases.run
    workers = run.settings.workers
    _beside_local_search(phases, [], TUNING.medium_first_steps)
    if workers == 1:
        phases.bound_by_loads()
        _medium_rounds(phases, workers, with_proof=True)
        return
    prover: list[Phase] = [
        phases.bound_by_loads,
        partial(phases.prove, None),
        partial(phases.search_locally, 1, _ENDLESS),
    ]
    side_by_side(
        [partial(_in_turn, prover), partial(_medium_rounds, phases, workers - 1, with_proof=False)], run.deadline
    )


def _medium_rounds(phases: "Phases", workers: int, *, with_proof: bool) -> None:
    size = phases.run.shop.size
    steps = TUNING.medium_steps * size
    job_tries = size // 2
    effort = TUNING.medium_effort
    conflicts = TUNING.medium_conflicts
    while not phases.run.search.done:
        this_round: list[Phase] = [
            phases.count_steps_afresh,
            partial(phases.search_locally, workers, steps),
            partial(phases.replan_jobs, job_tries),
            partial(phases.bound_by_stretching, effort),
        ]
        if with_proof:
            this_round.append(partial(phases.prove, conflicts))
        _in_turn(this_round)
        job_tries = steps // 3
        steps = int(TUNING.medium_steps_growth * steps)
        effort *= TUNING.medium_effort_growth
        conflicts = _grown(conflicts, TUNING.medium_conflicts_growth)


def _large_shop(phases: "Phases") -> None:
    """Local search is the work. Beside it, one worker raises the bound and tries CP-SAT on parts of the plan."""
    steps = TUNING.large_steps
    effort = TUNING.large_effort
    conflicts = TUNING.large_conflicts
    branching = TUNING.branching_effort
    openings: list[list[Phase]]  # what each of the first rounds begins with
    if phases.run.classic:
        steps_growth = TUNING.classic_steps_growth
        effort_growth = TUNING.classic_effort_growth
        first_round: list[Phase] = [
            phases.bound_by_loads,
            partial(phases.bound_by_stretching, 3 * effort),
            phases.bound_by_one_scenario,
        ]
        openings = [first_round, [], [phases.plan_for_stand_in]]
    else:
        steps_growth = TUNING.large_steps_growth
        effort_growth = TUNING.large_effort_growth
        # CP-SAT is slow on these shops, and is best given a good plan first.
        first_bounds: list[Phase] = [phases.bound_by_loads, partial(phases.bound_by_stretching, effort / 3)]
        if phases.run.objective.is_sum and scopes.PRICES.handles(phases.run.rules):
            first_bounds = [phases.bound_by_loads, phases.bound_by_prices]
        _beside_local_search(phases, first_bounds, TUNING.large_first_steps)
        by_subsets = partial(phases.bound_by_subsets, conflicts)
        openings = [[phases.bound_by_one_scenario], [phases.bound_sum_from_below, by_subsets]]
    while not phases.run.search.done:
        effort *= effort_growth
        this_round: list[Phase] = [
            partial(phases.branch_on_prices, branching),
            phases.replan_windows,
            partial(_stretch_then_prove, phases, effort, conflicts),
        ]
        if openings:
            this_round = openings.pop(0) + this_round
        _beside_local_search(phases, this_round, steps)
        steps *= steps_growth
        branching *= TUNING.branching_growth
        conflicts = _grown(conflicts, TUNING.large_conflicts_growth)


def _stretch_then_prove(phases: "Phases", effort: float, conflicts: int) -> None:
    """The proof waits while the gap is wide and stretching still narrows it, which is cheaper."""
    run = phases.run
    bound_before = run.lower
    phases.bound_by_stretching(effort)
    gap = run.search.history[-1].gap or 0
    if run.classic:
        worth_a_try = gap < TUNING.narrow_gap or run.lower == bound_before
    else:
        worth_a_try = gap < TUNING.provable_gap or run.shop.size <= TUNING.medium
    if worth_a_try:
        phases.prove(conflicts)


def _beside_local_search(phases: "Phases", work: Sequence[Phase], steps: int) -> None:
    """One worker does the work. The others search meanwhile, and then all do until so many steps set no record."""
    run = phases.run
    work_is_over = threading.Event()

    def work_then_search() -> None:
        try:
            for phase in work:
                if run.settings.workers == 1:
                    phases.take_one_step()
                phase()
        finally:
            work_is_over.set()
        phases.search_locally(1, steps)

    search_meanwhile = partial(phases.search_locally, run.settings.workers - 1, steps, work_is_over)
    phases.count_steps_afresh()
    side_by_side([work_then_search, search_meanwhile], run.deadline)
