"""The phases of `auto`. Each finds plans or raises the bound, and is skipped on a shop with rules that it ignores."""

import random
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, wraps
from typing import Concatenate, ParamSpec

import attrs

from cpmodels.backends.cpsat import Parameters
from cpmodels.core.phases import named_phase
from cpmodels.core.rules import Scope
from cpmodels.jobshop import scopes
from cpmodels.jobshop.bounds import bottlenecks, paths_and_loads, prices, weighted_loads
from cpmodels.jobshop.bounds.ladder import Ladder
from cpmodels.jobshop.bounds.subsets import Subsets
from cpmodels.jobshop.models.cp import compact
from cpmodels.jobshop.models.cp.cp_master import CpModel
from cpmodels.jobshop.portfolio import proofs
from cpmodels.jobshop.run import JobShopRun
from cpmodels.jobshop.search import local, neighbourhood
from cpmodels.jobshop.search.construction import most_work_left, without_people
from cpmodels.jobshop.search.tuning import TUNING
from cpmodels.shops.models.assignment import least_load
from cpmodels.shops.scaled import Sequencing
from cpmodels.shops.search import dispatching
from cpmodels.shops.search.population import Population
from decomposition import Deadline, OutOfTimeError

Arguments = ParamSpec("Arguments")


def _phase(
    scope: Scope,
) -> Callable[[Callable[Concatenate["Phases", Arguments], None]], Callable[Concatenate["Phases", Arguments], None]]:
    """Make a method of `Phases` run only within its scope, and under the scope's name in the log."""

    def guard(
        method: Callable[Concatenate["Phases", Arguments], None],
    ) -> Callable[Concatenate["Phases", Arguments], None]:
        @wraps(method)
        def guarded(phases: "Phases", /, *arguments: Arguments.args, **options: Arguments.kwargs) -> None:
            if scope.handles(phases.run.rules):
                with named_phase(scope.name):
                    method(phases, *arguments, **options)

        return guarded

    return guard


class Phases:
    """The phases of one run, with what they share: a local search, and the ladder of stretched durations."""

    _local: Population

    def __init__(self, run: JobShopRun) -> None:
        self.run = run
        self._rng = random.Random(run.settings.seed)
        self._one_worker = run.settings.with_workers(1)
        self._proof_deadline = Deadline()
        self._prices: prices.Prices | None = None

    @property
    def _best_plan(self) -> Sequencing:
        plan, _ = self.run.search.best()
        return plan

    def _offer(self, plan: Sequencing) -> None:
        """Offer a plan to the run. A proof against a worse plan is a harder one, so it starts again."""
        value_before = self.run.upper
        self.run.search.offer(plan)
        if self.run.upper < value_before:
            self._proof_deadline.cancel()

    # Local search.

    def start_local_search(self) -> None:
        """Set up the search from the best plan. All phases but those for CP-SAT alone need this first."""
        run = self.run
        self._local = local.new_search(
            run.shop, run.budget, run.objective, self._best_plan, self._offer, run.settings.seed
        )

    def count_steps_afresh(self) -> None:
        self._local.idle_steps = 0

    def take_one_step(self) -> None:
        if not self.run.search.done:
            self._local.step(self.run.deadline, self.run.lower)

    def search_locally(self, workers: int, idle_steps: int, may_end: threading.Event | None = None) -> None:
        """Search until so many steps in a row have set no record, and at least until `may_end` is set."""
        self._local.run(self.run.search, workers, idle_steps, may_end)

    @_phase(scopes.WITHOUT_PEOPLE)
    def plan_without_people(self) -> None:
        if not self.run.shop.people.roles:
            return
        for plan in reversed(without_people.plans(self.run)):  # the search takes the last first
            self._offer(plan)
            self._local.add(plan)

    # Bounds.

    def bound_by_loads(self) -> None:
        self.bound_by_pools()
        self.bound_by_weighted_loads()
        self.bound_by_least_load()

    @_phase(scopes.POOLS)
    def bound_by_pools(self) -> None:
        run = self.run
        if run.classic:  # the bounds on loads do as well there
            return
        for bound in bottlenecks.pool_bounds(run.shop, run.budget, run.objective, run.deadline):
            run.search.raise_bound(bound)

    @_phase(scopes.WEIGHTED_LOADS)
    def bound_by_weighted_loads(self) -> None:
        run = self.run
        mode_count = sum(map(len, run.shop.modes))
        if not run.shop.flexible or mode_count > TUNING.most_weighted_modes or not run.fits(10 * mode_count):
            return
        found = weighted_loads.weighted_bounds(run.shop, run.budget, run.objective, run.lower, run.upper, run.deadline)
        for bound in found:
            run.search.raise_bound(bound)

    @_phase(scopes.LEAST_LOAD)
    def bound_by_least_load(self) -> None:
        """Find the least worst-case load over all choices of machines. That choice makes a good start too."""
        run = self.run
        shop = run.shop
        if not shop.flexible or not run.fits(3 * sum(map(len, shop.modes))):
            return
        modes = least_load(
            shop,
            paths_and_loads.margins(shop, run.budget, run.objective),
            (run.lower, run.upper),
            run.deadline,
            self._one_worker,
            effort=TUNING.least_load_effort,
            on_bound=run.search.raise_bound,
        )
        if modes and scopes.MOST_WORK_LEFT.handles(run.rules):
            self._local.add(most_work_left.dispatch(shop, modes, dispatching.typical_lengths(shop, run.budget)))

    @_phase(scopes.ONE_SCENARIO)
    def bound_by_one_scenario(self) -> None:
        """Approach from below the optimum under the best plan's worst scenario."""
        run = self.run
        if not run.fits(4 * proofs.certain_size(run)):
            return
        plan = self._best_plan
        lengths = run.filled(plan, run.worst_scenarios(plan)[0]).lengths(run.shop)
        from_below: Parameters = {
            "max_deterministic_time": TUNING.one_scenario_effort,
            "use_objective_lb_search": True,
            "linearization_level": 1,
        }
        proofs.scenario_bound(run, lengths, run.deadline, self._one_worker, from_below)

    @_phase(scopes.ONE_SCENARIO)
    def bound_sum_from_below(self) -> None:
        """Rule out one value of a sum after the other. With nothing late, this soon passes the other bounds."""
        run = self.run
        if run.objective.is_sum and not run.robust and run.fits(4 * proofs.certain_size(run)):
            from_below: Parameters = {"max_deterministic_time": TUNING.below_effort, "use_objective_lb_search": True}
            proofs.prove(run, run.deadline, self._one_worker, from_below)

    @cached_property
    def _ladder(self) -> Ladder:
        return Ladder(self.run, thorough=self.run.shop.size <= TUNING.medium)

    @_phase(scopes.STRETCHED)
    def bound_by_stretching(self, effort: float) -> None:
        self._ladder.climb(effort)

    @_phase(scopes.PRICES)
    def bound_by_prices(self) -> None:
        if prices.worth_starting(self.run):
            self._prices = prices.Prices(self.run)
            self.run.search.raise_bound(self._prices.bound)

    @_phase(scopes.PRICES)
    def branch_on_prices(self, effort: int) -> None:
        """Raise the bound from prices. Each call goes on where the last has left off."""
        if self._prices is not None:
            self._prices.branch(effort)
            self.run.search.raise_bound(self._prices.bound)

    @cached_property
    def _subsets(self) -> Subsets:
        return Subsets(self.run)

    @_phase(scopes.SUBSETS)
    def bound_by_subsets(self, conflicts: int) -> None:
        """Bound a sum by groups of jobs. Each call goes on where the last has left off."""
        if self.run.objective.is_sum and self.run.shop.size <= TUNING.in_subsets:
            self._subsets.grow(conflicts)

    @_phase(scopes.PROOF)
    def prove(self, conflicts: int | None) -> None:
        """Solve the exact model. With no limit on its conflicts, it starts again whenever there is a better plan."""
        run = self.run
        value_before = run.upper
        # A second worker slows these proofs down, so only cores beyond that join in.
        settings = run.settings.with_workers(max(1, run.settings.workers - 2))
        while run.fits(proofs.exact_size(run)):
            self._proof_deadline = Deadline(parent=run.deadline)
            with suppress(OutOfTimeError):
                proofs.prove(run, self._proof_deadline, settings, {"conflicts": conflicts})
            if conflicts or not self._proof_deadline.cancelled:
                break
        if run.upper < value_before:
            self._local.add(self._best_plan)

    # Plans from CP-SAT.

    @_phase(scopes.STAND_IN)
    def plan_for_stand_in(self) -> None:
        """Plan for the shop in which each deviation counts by what it exceeds the least one that is now late."""
        run = self.run
        if not run.fits(4 * proofs.certain_size(run)) or proofs.is_certain(run):
            return
        plan = self._best_plan
        modes = run.shop.chosen(plan.modes)
        threshold = min((modes[operation].deviation for operation in run.worst_scenarios(plan)[0].late), default=0)
        found = proofs.stand_in(run, threshold, self._one_worker, {"conflicts": TUNING.stand_in_conflicts})
        if found:
            self._local.add(found)

    @_phase(scopes.WINDOWS)
    def replan_windows(self) -> None:
        """Replan stretches of the best plan, for as long as that pays."""
        run = self.run
        layer_size = TUNING.window * (TUNING.window + 20 * max(map(len, run.shop.modes)))
        if not scopes.WINDOW_ALONE.handles(run.rules):
            layer_size += 10 * run.shop.size + run.calendar_size()
        last_start = run.shop.size - TUNING.window
        failures = 0
        while failures < TUNING.window_failures and run.fits((run.budget + 1) * layer_size):
            plan = neighbourhood.by_start(run.shop, self._best_plan)
            value_before = run.upper
            start = self._rng.choice([0, last_start, self._rng.randrange(last_start)])
            window = slice(start, start + TUNING.window)
            found = neighbourhood.replan(
                run.shop, run.budget, run.objective, plan, value_before, window, run.deadline, self._one_worker
            )
            failures += 1
            if found:
                run.search.offer(found)
                self._local.add(found)
            if found and run.upper < value_before:
                failures = 0

    @_phase(scopes.JOBS)
    def replan_jobs(self, tries: int) -> None:
        """Replan some jobs of the best plan. This finds what needs many moves at once, which local search misses."""
        run = self.run
        plan = self._best_plan
        jobs = range(len(run.shop.jobs))
        all_late = proofs.worst_lengths(run)
        for turn in range(tries):
            # The exact model is far slower, so the shop with everything late goes first.
            is_exact = turn >= tries - TUNING.exact_job_tries and not proofs.is_certain(run)
            size = proofs.certain_size(run)
            if is_exact:
                size = proofs.exact_size(run)
            if not run.fits(10 * size):
                return
            settings = attrs.evolve(self._one_worker, seed=self._rng.randrange(2**31))
            if is_exact:
                plan = self._best_plan
                model = CpModel(run.shop, run.objective, run.upper, run.deadline, settings)
                compact.add_layers(model, run.budget)
            else:
                most = proofs.value_under(run, plan, all_late)
                model = proofs.certain_model(run, all_late, most, run.deadline, settings)
            count = max(1, round(len(jobs) * self._rng.uniform(*TUNING.replanned_jobs)))
            plan = neighbourhood.replan_jobs(model, plan, self._rng.sample(jobs, count)) or plan
            value_before = run.upper
            self._offer(plan)
            if run.upper < value_before:
                self._local.add(plan)

    # CP-SAT alone, before or without local search.

    @_phase(scopes.STAND_IN)
    def plan_for_all_late(self) -> None:
        run = self.run
        if run.fits(proofs.certain_size(run)) and not proofs.is_certain(run):
            parameters = neighbourhood.NO_PREPARATION | {"conflicts": TUNING.small_stand_in_conflicts}
            proofs.stand_in(run, 0, self._one_worker, parameters)

    @_phase(scopes.PROOF)
    def prove_at_once(self, conflicts: int | None) -> None:
        run = self.run
        if not run.fits(proofs.certain_size(run)):
            return
        is_small = run.shop.size <= (TUNING.small if run.classic else TUNING.small_with_rules)
        if proofs.is_certain(run) or (is_small and run.fits(proofs.exact_size(run) // 10)):
            proofs.prove(run, run.deadline, self._one_worker, neighbourhood.NO_PREPARATION | {"conflicts": conflicts})
