"""`auto` and `local` for job shops."""

import random
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from cpmodels.jobshop import bounds
from cpmodels.jobshop.run import JobShopRun
from cpmodels.jobshop.search import annealing, bottlenecks, neighbourhood, proofs
from cpmodels.jobshop.search.annealing import Annealing
from cpmodels.runtime.threads import side_by_side
from cpmodels.shops.ccg import filled
from cpmodels.shops.models.assignment import least_load
from cpmodels.shops.scaled import Sequencing
from cpmodels.shops.search import dispatching, tabu
from cpmodels.shops.search.population import Population
from cpmodels.shops.search.tabu import TabuSearch
from decomposition import Deadline, OutOfTimeError

# Up to this many operations CP-SAT alone is quicker than loading numba; beyond the second figure it rarely proves.
_SMALL, _MEDIUM = 24, 60
_WINDOW = 16
_PROVABLE_GAP = 0.3  # on a large shop, CP-SAT does not close a wider one
_NEVER = 10**9
# On a small shop these take longer than the search.
_NO_PREPARATION = {"cp_model_presolve": False, "symmetry_level": 0, "use_sat_inprocessing": False}


def _local_search(run: JobShopRun, offer: Callable[[Sequencing], object]) -> Population:
    plan, seed = run.search.best()[0], run.settings.seed
    return (
        TabuSearch(run.shop, [plan], offer, seed)
        if run.classic
        else Annealing(run.shop, run.objective, plan, offer, seed)
    )


def _bound_by_pools(run: JobShopRun) -> None:
    for bound in bottlenecks.pool_bounds(run.shop, run.objective, run.deadline):
        run.search.raise_bound(bound)


def local(run: JobShopRun) -> None:
    run.search.raise_bound(bounds.quick_bound(run.shop, run.objective))
    _local_search(run, run.search.offer).run(run.search, run.settings.workers)


def _certain_size(run: JobShopRun) -> int:
    """A model without uncertainty needs no pairs as a rule, but each of its intervals costs about ten constraints."""
    return run.model_size() if run.shop.needs_orders else 10 * sum(map(len, run.shop.modes)) + run.calendar_size()


def _exact_size(run: JobShopRun) -> int:
    return _certain_size(run) if proofs.is_certain(run) else run.model_size(run.shop.budget + 1)


class _Portfolio:
    """Rounds of local search and of CP-SAT, with growing effort. Effort is counted in steps, so that runs repeat."""

    def __init__(self, run: JobShopRun) -> None:
        self._run, self._proof = run, Deadline()
        self._local = _local_search(run, self._offer)
        self._rng, self._alone = random.Random(run.settings.seed), run.settings.with_workers(1)

    def _share(self, plan: Sequencing | None) -> None:
        if plan:
            self._local.add(plan)

    def _bound_loads(self) -> None:
        """The least worst-case load over all assignments. Its machines make a good start too."""
        run, shop = self._run, self._run.shop
        if not run.classic:
            _bound_by_pools(run)
        if (
            shop.flexible
            and not run.objective.is_sum
            and not shop.has_calendars
            and run.fits(3 * sum(map(len, shop.modes)))
        ):
            margins, span = bounds.margins(shop, run.objective), (run.lower, run.upper)
            modes = least_load(
                shop, margins, span, run.deadline, self._alone, effort=0.5, on_bound=run.search.raise_bound
            )
            if modes and run.classic:
                self._share(dispatching.dispatch(shop, modes, dispatching.typical_lengths(shop)))

    def _bound_scenario(self) -> None:
        """The optimum under the best plan's worst scenario, approached from below."""
        run, plan = self._run, self._run.search.best()[0]
        if run.fits(4 * _certain_size(run)):
            lengths = run.shop.lengths_in(filled(run, plan, run.worst_scenarios(plan)[0]))
            effort = {"max_deterministic_time": 0.3, "use_objective_lb_search": True, "linearization_level": 1}
            proofs.scenario_bound(run, lengths, run.deadline, self._alone, **effort)

    def _solve_stand_in(self) -> None:
        """A plan for the shop in which each deviation counts by what it exceeds the least one that is now late."""
        run, plan = self._run, self._run.search.best()[0]
        if run.fits(4 * _certain_size(run)) and not proofs.is_certain(run):
            modes = run.shop.chosen(plan.modes)
            threshold = min((modes[operation].deviation for operation in run.worst_scenarios(plan)[0]), default=0)
            self._share(proofs.stand_in(run, threshold, self._alone, conflicts=2000))

    def _replan_windows(self) -> None:
        """CP-SAT on stretches of the best plan, for as long as that pays."""
        run, failures = self._run, 0
        layer = _WINDOW * (_WINDOW + 20 * max(map(len, run.shop.modes)))
        layer += 0 if run.classic else 10 * run.shop.size + run.calendar_size()
        while failures < 3 and run.fits((run.shop.budget + 1) * layer):
            plan, upper = neighbourhood.by_start(run.shop, run.search.best()[0]), run.upper
            first = self._rng.choice([0, run.shop.size - _WINDOW, self._rng.randrange(run.shop.size - _WINDOW)])
            better = neighbourhood.replan(
                run.shop, run.objective, plan, upper, slice(first, first + _WINDOW), run.deadline, self._alone
            )
            if better:
                run.search.offer(better)
            self._share(better)
            failures = 0 if better and run.upper < upper else failures + 1

    def _offer(self, plan: Sequencing) -> None:
        """A proof against a worse plan is a harder one, so it starts again."""
        before = self._run.upper
        self._run.search.offer(plan)
        if self._run.upper < before:
            self._proof.cancel()

    def _prove(self, conflicts: int | None) -> None:
        run, before = self._run, self._run.upper
        # A second worker slowed these proofs down, so only cores beyond that join in.
        settings = run.settings.with_workers(max(1, run.settings.workers - 2))
        while run.fits(_exact_size(run)):
            self._proof = Deadline(parent=run.deadline)
            with suppress(OutOfTimeError):
                proofs.prove(run, self._proof, settings, conflicts=conflicts)
            if not self._proof.cancelled or conflicts:
                break
        self._share(run.search.best()[0] if run.upper < before else None)

    def _beside_search(self, jobs: list[Callable[[], None]], idle_steps: int) -> None:
        """One worker does the jobs and then joins the others, who search until so many steps have set no record."""
        run, local = self._run, self._local

        def helper() -> None:
            for job in jobs:
                if not run.search.done and run.settings.workers == 1:
                    local.step(run.deadline, run.lower)
                job()
            local.run(run.search, 1, idle_steps)

        local.idle_steps = 0
        side_by_side([helper, lambda: local.run(run.search, run.settings.workers - 1, idle_steps)], run.deadline)

    def solve_medium(self) -> None:
        """Local search soon has the best plan, and the proof is the work. A lone worker must look again first."""
        self._beside_search([], 50)
        if self._run.settings.workers == 1:
            self._beside_search([self._bound_loads, lambda: self._prove(20_000)], 20 * self._run.shop.size)
            self._beside_search([lambda: self._prove(None)], _NEVER)
        else:
            self._beside_search([self._bound_loads, lambda: self._prove(None)], 50 * self._run.shop.size)
            self._beside_search([], _NEVER)

    def solve_large(self) -> None:
        run, idle_steps, conflicts = self._run, 100, 3000
        if run.classic:
            jobs = [self._bound_loads, self._bound_scenario, self._solve_stand_in]
        else:  # CP-SAT is slow on these, and is best given a good plan first
            self._beside_search([self._bound_loads], 20)
            jobs = [self._bound_scenario]
        while not run.search.done:
            within_reach = run.classic or (run.search.history[-1].gap or 0) < _PROVABLE_GAP
            proof = [partial(self._prove, conflicts)] * within_reach
            self._beside_search([*jobs, self._replan_windows, *proof], idle_steps)
            jobs, idle_steps, conflicts = [], (2 if run.classic else 4) * idle_steps, min(10**9, 4 * conflicts)


def _solve_by_cp(run: JobShopRun, conflicts: int | None) -> None:
    alone = run.settings.with_workers(1)
    if not run.fits(_certain_size(run)):
        return
    if not proofs.is_certain(run):
        proofs.stand_in(run, 0, alone, conflicts=5000, **_NO_PREPARATION)
    if not run.search.done and (
        proofs.is_certain(run) or (run.shop.size <= _SMALL and run.fits(_exact_size(run) // 10))
    ):
        proofs.prove(run, run.deadline, alone, conflicts=conflicts, **_NO_PREPARATION)


def solve(run: JobShopRun) -> None:
    run.search.raise_bound(bounds.quick_bound(run.shop, run.objective))
    worth_starting = tabu.worth_starting if run.classic else annealing.worth_starting
    if run.shop.size <= _SMALL or not worth_starting(run.deadline):
        _solve_by_cp(run, 10_000 if worth_starting(run.deadline) and not run.classic else None)
    if not run.search.done and worth_starting(run.deadline):
        portfolio = _Portfolio(run)
        (portfolio.solve_large if run.shop.size > _MEDIUM else portfolio.solve_medium)()
