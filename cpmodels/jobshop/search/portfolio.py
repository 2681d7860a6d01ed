"""Local search, bounds and CP-SAT side by side: `auto`, once there is time to load them all."""

import random
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import attrs

from cpmodels.jobshop import bounds
from cpmodels.jobshop.models import compact
from cpmodels.jobshop.models.cp import CpModel
from cpmodels.jobshop.run import JobShopRun
from cpmodels.jobshop.search import bottlenecks, most_work_left, neighbourhood, proofs
from cpmodels.jobshop.search.ladder import Ladder
from cpmodels.runtime.threads import side_by_side
from cpmodels.shops.models.assignment import least_load
from cpmodels.shops.scaled import Sequencing
from cpmodels.shops.search import dispatching
from cpmodels.shops.search.population import Population
from decomposition import Deadline, OutOfTimeError

# Beyond this many operations CP-SAT rarely proves a plan.
_MEDIUM = 60
_WINDOW = 16
_EXACT_TRIES = 5  # of a round's tries at replanning jobs, the last so many use the exact model
_PROVABLE_GAP = 0.3  # on a large shop, CP-SAT does not close a wider one
_NARROW_GAP = 0.04  # below this the proof is always worth a try
_NEVER = 10**9

Task = Callable[[], None]


def _bound_by_pools(run: JobShopRun) -> None:
    for bound in bottlenecks.pool_bounds(run.shop, run.budget, run.objective, run.deadline):
        run.search.raise_bound(bound)


def _certain_size(run: JobShopRun) -> int:
    """A model without uncertainty needs no pairs as a rule, but each of its intervals costs about ten constraints."""
    return run.model_size() if run.shop.needs_orders else 10 * sum(map(len, run.shop.modes)) + run.calendar_size()


def _exact_size(run: JobShopRun) -> int:
    return _certain_size(run) if proofs.is_certain(run) else run.model_size(run.budget + 1)


class Portfolio:
    """Rounds of local search and of CP-SAT, with growing effort. Effort is counted in steps, so that runs repeat."""

    def __init__(self, run: JobShopRun, new_search: Callable[[Callable[[Sequencing], object]], Population]) -> None:
        self._run, self._proof = run, Deadline()
        self._local = new_search(self._offer)
        self._ladder = Ladder(run, thorough=run.shop.size <= _MEDIUM)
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
            margins, span = bounds.margins(shop, run.budget, run.objective), (run.lower, run.upper)
            modes = least_load(
                shop, margins, span, run.deadline, self._alone, effort=0.5, on_bound=run.search.raise_bound
            )
            if modes and run.classic:
                self._share(most_work_left.dispatch(shop, modes, dispatching.typical_lengths(shop, run.budget)))

    def _bound_scenario(self) -> None:
        """The optimum under the best plan's worst scenario, approached from below."""
        run, plan = self._run, self._run.search.best()[0]
        if run.fits(4 * _certain_size(run)):
            lengths = run.filled(plan, run.worst_scenarios(plan)[0]).lengths(run.shop)
            effort = {"max_deterministic_time": 0.3, "use_objective_lb_search": True, "linearization_level": 1}
            proofs.scenario_bound(run, lengths, run.deadline, self._alone, **effort)

    def _solve_stand_in(self) -> None:
        """A plan for the shop in which each deviation counts by what it exceeds the least one that is now late."""
        run, plan = self._run, self._run.search.best()[0]
        if run.fits(4 * _certain_size(run)) and not proofs.is_certain(run):
            modes = run.shop.chosen(plan.modes)
            threshold = min((modes[operation].deviation for operation in run.worst_scenarios(plan)[0].late), default=0)
            self._share(proofs.stand_in(run, threshold, self._alone, conflicts=2000))

    def _replan_windows(self) -> None:
        """CP-SAT on stretches of the best plan, for as long as that pays."""
        run, failures = self._run, 0
        layer = _WINDOW * (_WINDOW + 20 * max(map(len, run.shop.modes)))
        layer += 0 if run.classic else 10 * run.shop.size + run.calendar_size()
        while failures < 3 and run.fits((run.budget + 1) * layer):
            plan, upper = neighbourhood.by_start(run.shop, run.search.best()[0]), run.upper
            first = self._rng.choice([0, run.shop.size - _WINDOW, self._rng.randrange(run.shop.size - _WINDOW)])
            better = neighbourhood.replan(
                run.shop,
                run.budget,
                run.objective,
                plan,
                upper,
                slice(first, first + _WINDOW),
                run.deadline,
                self._alone,
            )
            if better:
                run.search.offer(better)
            self._share(better)
            failures = 0 if better and run.upper < upper else failures + 1

    def _replan_jobs(self, tries: int) -> None:
        """CP-SAT on some jobs of the best plan. It finds what needs many moves at once, which local search misses."""
        run, plan = self._run, self._run.search.best()[0]
        jobs, all_late = range(len(run.shop.jobs)), proofs.worst_lengths(run)
        for turn in range(tries):
            # The exact model is far slower, so the all-late shop goes first.
            exact = turn >= tries - _EXACT_TRIES and not proofs.is_certain(run)
            if not run.fits(10 * (_exact_size(run) if exact else _certain_size(run))):
                break
            settings = attrs.evolve(self._alone, seed=self._rng.randrange(2**31))
            if exact:
                plan, model = run.search.best()[0], CpModel(run.shop, run.objective, run.upper, run.deadline, settings)
                compact.add_layers(model, run.budget)
            else:
                model = proofs.certain_model(
                    run, all_late, proofs.value_under(run, plan, all_late), run.deadline, settings
                )
            free = self._rng.sample(jobs, max(1, round(len(jobs) * self._rng.uniform(0.3, 0.55))))
            plan, upper = neighbourhood.replan_jobs(model, plan, free) or plan, run.upper
            self._offer(plan)
            self._share(plan if run.upper < upper else None)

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

    def _beside_search(self, tasks: list[Task], idle_steps: int) -> None:
        """One worker does the tasks and then joins the others, who search until so many steps have set no record."""
        run, local = self._run, self._local

        def helper() -> None:
            for task in tasks:
                if not run.search.done and run.settings.workers == 1:
                    local.step(run.deadline, run.lower)
                task()
            local.run(run.search, 1, idle_steps)

        local.idle_steps = 0
        side_by_side([helper, lambda: local.run(run.search, run.settings.workers - 1, idle_steps)], run.deadline)

    def _search_and_climb(self, workers: int, proving: bool) -> None:
        """By turns, with growing effort. A lone worker takes turns with the proof too."""
        run, size = self._run, self._run.shop.size
        idle_steps, tries, effort, conflicts = 8 * size, size // 2, 0.75, 20_000
        while not run.search.done:
            self._local.idle_steps = 0
            self._local.run(run.search, workers, idle_steps)
            self._replan_jobs(tries)
            self._ladder.climb(effort)
            if proving:
                self._prove(conflicts)
            idle_steps, tries = 5 * idle_steps // 4, idle_steps // 3
            effort, conflicts = 3 * effort, min(10**9, 8 * conflicts)

    def _solve_medium(self) -> None:
        """Local search soon has a good plan, and the proof is the work."""
        run = self._run
        self._beside_search([], 50)
        if run.settings.workers == 1:
            self._bound_loads()
            self._search_and_climb(1, proving=True)
            return

        def prover() -> None:
            self._bound_loads()
            self._prove(None)
            self._local.run(run.search, 1, _NEVER)

        side_by_side([prover, lambda: self._search_and_climb(run.settings.workers - 1, proving=False)], run.deadline)

    def _climb_and_prove(self, effort: float, conflicts: int) -> None:
        """The proof waits while the gap is wide and the ladder still narrows it, which is cheaper."""
        run, lower = self._run, self._run.lower
        self._ladder.climb(effort)
        gap = run.search.history[-1].gap or 0
        if (gap < _NARROW_GAP or run.lower == lower) if run.classic else gap < _PROVABLE_GAP:
            self._prove(conflicts)

    def _solve_large(self) -> None:
        run, idle_steps, conflicts, effort = self._run, 100, 3000, 0.15
        extras: list[list[Task]]  # for the first rounds
        if run.classic:
            first_climb = partial(self._ladder.climb, 3 * effort)
            extras = [[self._bound_loads, first_climb, self._bound_scenario], [], [self._solve_stand_in]]
        else:  # CP-SAT is slow on these, and is best given a good plan first
            self._beside_search([self._bound_loads, partial(self._ladder.climb, effort / 3)], 20)
            extras = [[self._bound_scenario]]
        while not run.search.done:
            effort *= 3 if run.classic else 1.5
            tasks: list[Task] = [self._replan_windows, partial(self._climb_and_prove, effort, conflicts)]
            self._beside_search([*(extras.pop(0) if extras else ()), *tasks], idle_steps)
            idle_steps, conflicts = (2 if run.classic else 4) * idle_steps, min(10**9, 4 * conflicts)

    def solve(self) -> None:
        (self._solve_large if self._run.shop.size > _MEDIUM else self._solve_medium)()


def solve_by_cp(run: JobShopRun, conflicts: int | None, *, small: bool) -> None:
    alone = run.settings.with_workers(1)
    if not run.fits(_certain_size(run)):
        return
    if not proofs.is_certain(run):
        proofs.stand_in(run, 0, alone, conflicts=5000, **neighbourhood.NO_PREPARATION)
    if not run.search.done and (proofs.is_certain(run) or (small and run.fits(_exact_size(run) // 10))):
        proofs.prove(run, run.deadline, alone, conflicts=conflicts, **neighbourhood.NO_PREPARATION)
