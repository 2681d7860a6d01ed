"""`auto` and `local` for job shops."""

import random
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from cpmodels.jobshop import bounds
from cpmodels.jobshop.run import JobShopRun
from cpmodels.jobshop.search import neighbourhood, proofs
from cpmodels.runtime.threads import side_by_side
from cpmodels.shops.ccg import filled
from cpmodels.shops.models.assignment import least_load
from cpmodels.shops.scaled import Sequencing
from cpmodels.shops.search import dispatching, local_search
from cpmodels.shops.search.local_search import LocalSearch
from decomposition import Deadline, OutOfTimeError

# Up to this many operations CP-SAT alone is quicker than loading numba; beyond the second figure it rarely proves.
_SMALL, _MEDIUM = 24, 60
_WINDOW = 16
_NEVER = 10**9
# On a small shop these take longer than the search.
_NO_PREPARATION = {"cp_model_presolve": False, "symmetry_level": 0, "use_sat_inprocessing": False}


def local(run: JobShopRun) -> None:
    run.search.raise_bound(bounds.quick_bound(run.shop))
    tabu = LocalSearch(run.shop, [run.search.best()[0]], run.search.offer, run.settings.seed)
    tabu.run(run.search, run.settings.workers)


def _certain_size(run: JobShopRun) -> int:
    """A model without uncertainty has no pairs, but each of its intervals costs CP-SAT about ten constraints."""
    return 10 * sum(map(len, run.shop.modes))


class _Portfolio:
    """Rounds of tabu search and of CP-SAT, with growing effort. Effort is counted in steps, so that runs repeat."""

    def __init__(self, run: JobShopRun) -> None:
        self._run, self._proof = run, Deadline()
        self._tabu = LocalSearch(run.shop, [run.search.best()[0]], self._offer, run.settings.seed)
        self._rng, self._alone = random.Random(run.settings.seed), run.settings.with_workers(1)

    def _share(self, plan: Sequencing | None) -> None:
        if plan:
            self._tabu.add(plan)

    def _bound_loads(self) -> None:
        """The least worst-case load over all assignments. Its machines make a good start too."""
        run, shop = self._run, self._run.shop
        if shop.flexible and run.fits(_certain_size(run) // 4):
            margins, span = bounds.margins(shop), (run.lower, run.upper)
            modes = least_load(
                shop, margins, span, run.deadline, self._alone, effort=0.5, on_bound=run.search.raise_bound
            )
            self._share(dispatching.dispatch(shop, modes, dispatching.typical_lengths(shop)) if modes else None)

    def _bound_scenario(self) -> None:
        """The optimum under the best plan's worst scenario, approached from below."""
        run, plan = self._run, self._run.search.best()[0]
        if run.fits(4 * _certain_size(run)):
            lengths = run.shop.lengths_in(filled(run, plan, run.worst_scenario(plan)))
            effort = {"max_deterministic_time": 0.3, "use_objective_lb_search": True, "linearization_level": 1}
            proofs.scenario_bound(run, lengths, run.deadline, self._alone, **effort)

    def _solve_stand_in(self) -> None:
        """A plan for the shop in which each deviation counts by what it exceeds the least one that is now late."""
        run, plan = self._run, self._run.search.best()[0]
        if run.fits(4 * _certain_size(run)) and not proofs.is_certain(run):
            modes = run.shop.chosen(plan.modes)
            threshold = min((modes[operation].deviation for operation in run.worst_scenario(plan)), default=0)
            self._share(proofs.stand_in(run, threshold, self._alone, conflicts=2000))

    def _replan_windows(self) -> None:
        """CP-SAT on stretches of the best plan, for as long as that pays."""
        run, failures = self._run, 0
        modes = max(map(len, run.shop.modes))
        while failures < 3 and run.fits((run.shop.budget + 1) * _WINDOW * (_WINDOW + 20 * modes)):
            plan, upper = neighbourhood.by_start(run.shop, run.search.best()[0]), run.upper
            first = self._rng.choice([0, run.shop.size - _WINDOW, self._rng.randrange(run.shop.size - _WINDOW)])
            better = neighbourhood.replan(
                run.shop, plan, upper, slice(first, first + _WINDOW), run.deadline, self._alone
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
        while run.fits(_certain_size(run) if proofs.is_certain(run) else run.model_size(run.shop.budget + 1)):
            self._proof = Deadline(parent=run.deadline)
            with suppress(OutOfTimeError):
                proofs.prove(run, self._proof, settings, conflicts=conflicts)
            if not self._proof.cancelled or conflicts:
                break
        self._share(run.search.best()[0] if run.upper < before else None)

    def _beside_tabu(self, jobs: list[Callable[[], None]], idle_steps: int) -> None:
        """One worker does the jobs and then joins the others, who search until so many steps have set no record."""
        run, tabu = self._run, self._tabu

        def helper() -> None:
            for job in jobs:
                if not run.search.done and run.settings.workers == 1:
                    tabu.step(run.deadline, run.lower)
                job()
            tabu.run(run.search, 1, idle_steps)

        tabu.idle_steps = 0
        side_by_side([helper, lambda: tabu.run(run.search, run.settings.workers - 1, idle_steps)], run.deadline)

    def solve_medium(self) -> None:
        """Tabu search soon has the best plan, and the proof is the work. A lone worker must look again first."""
        self._beside_tabu([], 50)
        if self._run.settings.workers == 1:
            self._beside_tabu([self._bound_loads, lambda: self._prove(20_000)], 20 * self._run.shop.size)
            self._beside_tabu([lambda: self._prove(None)], _NEVER)
        else:
            self._beside_tabu([self._bound_loads, lambda: self._prove(None)], 50 * self._run.shop.size)
            self._beside_tabu([], _NEVER)

    def solve_large(self) -> None:
        jobs = [self._bound_loads, self._bound_scenario, self._solve_stand_in]
        idle_steps, conflicts = 100, 3000
        while not self._run.search.done:
            self._beside_tabu([*jobs, self._replan_windows, partial(self._prove, conflicts)], idle_steps)
            jobs, idle_steps, conflicts = [], 2 * idle_steps, min(10**9, 4 * conflicts)


def solve(run: JobShopRun) -> None:
    run.search.raise_bound(bounds.quick_bound(run.shop))
    if run.shop.size > _SMALL and not run.search.done and local_search.worth_starting(run.deadline):
        portfolio = _Portfolio(run)
        (portfolio.solve_large if run.shop.size > _MEDIUM else portfolio.solve_medium)()
    elif run.fits(_certain_size(run)):
        if not proofs.is_certain(run):
            proofs.stand_in(run, 0, run.settings.with_workers(1), conflicts=5000, **_NO_PREPARATION)
        if not run.search.done and (run.shop.size <= _SMALL or proofs.is_certain(run)):
            proofs.prove(run, run.deadline, run.settings.with_workers(1), **_NO_PREPARATION)
