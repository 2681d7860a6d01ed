"""Plans that are improved by simulated annealing, and bred with each other. For any rules and any objective.

One step is one *cooling*, from hot to cold. A long one takes several calls of the kernel, so that good plans are
offered on the way. The numbers are in `tuning`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.jobshop.search.annealing import anneal_kernel, anneal_tables
from cpmodels.jobshop.search.annealing.anneal_kernel import Controls
from cpmodels.jobshop.search.annealing.anneal_tables import NEVER, Costs
from cpmodels.jobshop.search.annealing.breeding import Breeding
from cpmodels.jobshop.search.annealing.hours_tables import hours_of
from cpmodels.jobshop.search.tuning import TUNING, SizeTuning
from cpmodels.runtime import compiled
from cpmodels.runtime.arrays import Floats, Integers
from cpmodels.runtime.threads import when_expired
from cpmodels.shops.scaled import Sequencing
from cpmodels.shops.search.population import KernelPlan, Member
from cpmodels.timing.objectives import Objective
from decomposition import Deadline

# About how much effort the compiled kernel gets through in a second.
_EFFORT_A_SECOND = 10**7
# The effort of one call. On a huge shop it grows with the operations, since each call loads the plan anew.
_EFFORT_A_CALL = 3 * 10**6
_LEAST_EFFORT_AN_OPERATION = 200
# Just enough to keep a divisor above 0.
_EPSILON = 1e-9


class _Outcome(NamedTuple):
    """What one call of the kernel gives: the best plan on its way, and the one at which it ended."""

    best: Member
    last: KernelPlan


def worth_starting(deadline: Deadline) -> bool:
    """Return whether the compiled kernel is loaded, or there is time to load it."""
    return compiled.worth_loading(anneal_kernel.anneal, deadline)


def _temperature(cooling: Controls, progress: float) -> float:
    """Return the temperature when this share of the cooling is done. It falls geometrically."""
    fall: float = (cooling.cold / cooling.hot) ** min(1.0, progress)
    return cooling.hot * fall


def _share_of_time(seconds_spent: float, next_effort: int, deadline: Deadline) -> float:
    """Return what share of a cooling's time will have gone after the next call, if it lasts until the deadline."""
    seconds_after_call = seconds_spent + next_effort / _EFFORT_A_SECOND
    return seconds_after_call / (seconds_spent + deadline.remaining + _EPSILON)


class Annealing(Breeding):
    """The local search for a shop with further rules, or with another objective than the makespan."""

    def __init__(
        self,
        shop: ScaledJobShop,
        budget: int,
        objective: Objective,
        start: Sequencing,
        offer: Callable[[Sequencing], object],
        seed: int,
    ) -> None:
        super().__init__(shop, budget, objective, start, offer, seed)
        self._hours = hours_of(shop.calendars, until=self._horizon)
        self.add(start)

    def step(self, deadline: Deadline, bound: int = 0) -> None:
        """Cool one plan from hot to cold. Where time is short for that, it cools with the clock."""
        with self._lock:
            plan = self._next_start()
            cooling = self._draw_controls(bound)
            random = self._draw_random_state()
            ramp = self._draw_ramp(self._rng)

        effort_a_call = max(_EFFORT_A_CALL, _LEAST_EFFORT_AN_OPERATION * self._size)
        if self._nights is not None:
            effort_a_call = min(effort_a_call, 1 + cooling.effort // TUNING.nights.least_stages)
        best = Member(NEVER, plan.modes, plan.order)
        improved = False
        began = deadline.elapsed
        effort_spent = 0
        progress = 0.0
        while progress < 1 and not deadline.expired and best.value > cooling.bound:
            hot = _temperature(cooling, progress)
            costs = self._costs_at(progress, ramp)
            effort = min(cooling.effort - effort_spent, effort_a_call)
            effort_spent += effort
            progress = effort_spent / cooling.effort
            if cooling.effort > _EFFORT_A_CALL:  # a short cooling ignores the clock, and so repeats exactly
                progress = max(progress, _share_of_time(deadline.elapsed - began, effort, deadline))
            cold = _temperature(cooling, progress)

            controls = cooling._replace(effort=effort, hot=hot, cold=cold)
            found, plan = self._call_kernel(plan, costs, controls, random, deadline)
            if found.value < best.value:
                best = found
                if self._report(found):
                    improved = True
        self._admit(best, improved)

    def hastened(self, start: Sequencing, deadline: Deadline) -> Sequencing:
        """Return the plan after a short cooling in which early promises are all that there is to gain."""
        tuning = TUNING.earlier
        controls = self._draw_controls(-NEVER)._replace(
            effort=min(tuning.most_effort, tuning.sweeps * self._size**2),
            hot=tuning.temperatures.hot * self._mean_length,
            cold=tuning.temperatures.cold * self._mean_length,
            promise_rate=tuning.promise_rate,
            critical_share=0.0,
        )
        plan = KernelPlan(self._first_mode[:-1] + start.modes, np.array(start.order, np.uint32))
        _, last = self._call_kernel(plan, self._costs, controls, self._draw_random_state(), deadline)
        return Sequencing((last.modes - self._first_mode[:-1]).tolist(), last.order.tolist())

    def _call_kernel(
        self, start: KernelPlan, costs: Costs, controls: Controls, random: Integers, deadline: Deadline
    ) -> _Outcome:
        """Search on from `start`, which is left as it is. The state in `random` moves on."""
        budget = self._stand_in.budget
        trial = anneal_tables.empty_plan(self._shop, budget)
        trial.modes[:] = start.modes
        trial.order[:] = start.order
        kept = anneal_tables.empty_plan(self._shop, budget)
        work = anneal_tables.empty_work(self._shop)
        best_modes = trial.modes.copy()
        best_order = trial.order.copy()
        stop = np.zeros(1, np.int64)

        problem = (self._tables, self._hours, costs)
        arguments = (*problem, trial, kept, work, best_modes, best_order, controls, random, stop)
        with when_expired(deadline, lambda: stop.fill(1)):
            if self._is_tiny:
                value = anneal_kernel.anneal(*arguments)
            else:
                value = compiled.run(anneal_kernel.anneal, *arguments, deadline=deadline)
        return _Outcome(
            best=Member(int(value), best_modes.astype(np.int64), best_order),
            last=KernelPlan(trial.modes.astype(np.int64), trial.order),
        )

    # How a cooling searches.

    @property
    def _size_tuning(self) -> SizeTuning:
        if self._size > TUNING.annealing.large_above:
            return TUNING.annealing.large
        return TUNING.annealing.ordinary

    def _draw_controls(self, bound: int) -> Controls:
        """Return the controls for a whole cooling. No one setting suits all shops, so each cooling draws its own."""
        tuning = TUNING.annealing
        by_size = self._size_tuning
        if self._objective.is_sum:
            temperatures = by_size.sum_temperatures
            promise_rate = tuning.sum_promise_rate
            give_up_margin = by_size.sum_give_up_margin
        else:
            temperatures = by_size.maximum_temperatures
            promise_rate = tuning.maximum_promise_rate
            give_up_margin = by_size.maximum_give_up_margin
        if not self._stand_in.exact:  # the bound says nothing about the kernel's values
            bound = -NEVER

        hot_factor = self._rng.lognormal(0, by_size.hot_spread)
        band_factor = self._rng.lognormal(tuning.band_log_mean, tuning.band_spread)
        return Controls(
            effort=self._cooling_effort(),
            hot=temperatures.hot * self._mean_length * hot_factor,
            cold=temperatures.cold * self._mean_length,
            is_sum=self._objective.is_sum,
            band=int(self._mean_length * band_factor) + 1,
            promise_rate=promise_rate,
            bound=bound,
            critical_share=by_size.critical_share,
            give_up_margin=give_up_margin * self._mean_length,
            longest_guess=int(tuning.longest_guess * self._mean_length),
            cumulative_odds=self._cumulative_odds(),
        )

    def _cooling_effort(self) -> int:
        """Return the effort of a cooling. Small shops gain most from many short ones, and large shops from one long."""
        tuning = TUNING.annealing
        growth = max(1, self._size / tuning.sweeps_grow_from) ** tuning.sweeps_exponent
        if self._is_tiny:
            sweeps = tuning.tiny_sweeps
        elif self._objective.is_sum:
            sweeps = tuning.sum_sweeps * growth
        else:
            sweeps = tuning.maximum_sweeps * growth
        if self._objective.is_sum and self._shop.flexible:
            sweeps *= self._size_tuning.flexible_sum_factor
        return int(sweeps * self._size**2)

    def _cumulative_odds(self) -> Floats:
        """Return for each kind of move the probability of that kind or an earlier one. Useless kinds get none."""
        tuning = TUNING.annealing
        odds = np.zeros(anneal_kernel.KINDS)
        odds[anneal_kernel.SLIDE] = tuning.slide_odds
        odds[anneal_kernel.SHIFT_JOB] = self._size_tuning.shift_job_odds
        if self._shop.flexible:
            odds[anneal_kernel.SWITCH] = tuning.switch_odds
            odds[anneal_kernel.EXCHANGE] = tuning.exchange_odds
        if self._shop.has_changeovers:
            odds[anneal_kernel.JOIN] = tuning.join_odds
        return np.cumsum(odds) / float(odds.sum())
