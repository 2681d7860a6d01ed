"""What raises a model's bound by a solver: certain problems, and the exact model."""

import math
from contextlib import suppress

import attrs

from cpmodels.core.options import CCG
from cpmodels.core.phases import named_phase
from cpmodels.modelling.models.catalogue import PAIRINGS, solve_until_it_runs, useful_budget
from cpmodels.modelling.models.masters import CpMaster
from cpmodels.modelling.run import ModelRun
from cpmodels.modelling.search import bounds
from cpmodels.shops.scenarios import Scenario
from decomposition import Deadline, OutOfTimeError, Request

_LARGEST_MODEL = 400_000  # constraints; a larger one would be built, but hardly searched
_CONSTRAINTS_A_SECOND = 20_000
_MOST_FAILURES = 2  # of the stretched problem, before a bound is left where it is


class Prover:
    """Solves with so many `workers`, and gives each solve up after so many `conflicts`, if that is given.

    Attributes:
        best_found: the least value that its own models have given a plan.
    """

    def __init__(self, run: ModelRun, workers: int, conflicts: int | None = None) -> None:
        self._run = run
        self._workers = workers
        self._conflicts = conflicts
        self.best_found = math.inf

    def _master(self, deadline: Deadline, *, by_times: bool, horizon: int | None = None) -> CpMaster:
        master = CpMaster(self._run, deadline, by_times=by_times, horizon=horizon)
        master.settings = attrs.evolve(self._run.settings, workers=self._workers)
        master.parameters |= {"conflicts": self._conflicts}
        master.on_value = self._note
        return master

    def _note(self, value: int) -> None:
        self.best_found = min(self.best_found, value)

    def one_scenario(self, scenario: Scenario, deadline: Deadline) -> None:
        """Solve the problem of one scenario. No plan that beats the best may fare better than it does in that."""
        run = self._run
        with suppress(OutOfTimeError), named_phase("one scenario"):
            master = self._master(deadline, by_times=True, horizon=run.latest_end)
            master.add(scenario)
            solve_until_it_runs(run, master, deadline)

    def _fits_stretched(self, value: int, deadline: Deadline) -> bool | None:
        """Return whether some plan fits the stretched durations below this value, or `None` if that stays open."""
        run = self._run
        master = self._master(deadline, by_times=True)
        master.require_to_fit(*bounds.stretched_below(run, value))
        proposal = master.solve(Request(deadline, stop_early=True))
        if proposal.exhausted:
            run.search.raise_bound(min(value, run.upper))
            return False
        if proposal.plan is None:
            return None
        run.search.offer(proposal.plan)
        return True

    def stretched(self, deadline: Deadline) -> None:
        """Raise the bound to each value below which the stretched problem has no plan. That gets harder as it rises."""
        run = self._run
        too_high = run.upper + 1  # at this value the stretched problem has a plan, or was too hard
        failures = 0
        with suppress(OutOfTimeError), named_phase("stretched durations"):
            while run.lower + 1 < min(too_high, run.upper + 1) and failures < _MOST_FAILURES:
                value = run.lower + max(1, (min(too_high, run.upper + 1) - run.lower) // 3)
                answer = self._fits_stretched(value, deadline.within(deadline.remaining / 2))
                if answer is not False:
                    too_high = value
                if answer is None:
                    failures += 1

    def bound(self, deadline: Deadline) -> None:
        """Raise the bound by a certain problem."""
        run = self._run
        plan = run.search.plan
        if bounds.can_stretch(run):
            self.stretched(deadline)
        elif plan is not None and not (run.criterion and run.criterion.is_mean):
            self.one_scenario(run.for_master(plan, run.filled(plan, run.worst_scenarios(plan)[0])), deadline)

    def is_worth_trying(self, deadline: Deadline) -> bool:
        """Return whether the exact model is small enough to be searched in the time."""
        run = self._run
        if bounds.deciding_scenario(run) is not None:
            return True
        layers = useful_budget(run) + 1 if run.has_a_compact_model else 2
        return run.model_size(layers) <= min(_LARGEST_MODEL, _CONSTRAINTS_A_SECOND * deadline.remaining)

    def prove(self, deadline: Deadline) -> None:
        """Solve the exact model."""
        run = self._run
        scenario = bounds.deciding_scenario(run)
        if scenario is not None:
            self.one_scenario(scenario, deadline)
            # A capacity's times cannot order tasks of no length, so the exact model may still be needed.
            if not run.shop.has_timeless_demands:
                return
        if run.search.done or deadline.expired:
            return
        if not run.has_a_compact_model:
            with named_phase("scenario generation"):
                PAIRINGS.solve(run, CCG())
            return
        with suppress(OutOfTimeError), named_phase("the compact model"):
            master = self._master(deadline, by_times=False, horizon=run.latest_end)
            master.add_budget(useful_budget(run))
            if bounds.can_stretch(run) and run.search.plan is not None:
                master.require_to_fit(*bounds.stretched_below(run, run.upper))
            solve_until_it_runs(run, master, deadline)
