"""The local search for a maximum in a certain shop with people and no calendars. One step is one cooling."""

from collections.abc import Callable

import numpy as np

from cpmodels.jobshop.data.people import NOBODY
from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.jobshop.plans import staffing
from cpmodels.jobshop.search.annealing import anneal_tables
from cpmodels.jobshop.search.annealing.anneal_tables import NEVER
from cpmodels.jobshop.search.annealing.breeding import Breeding
from cpmodels.jobshop.search.sweep import sweep_kernel, sweep_tables
from cpmodels.jobshop.search.sweep.sweep_kernel import Controls
from cpmodels.jobshop.search.sweep.sweep_tables import Plan
from cpmodels.jobshop.search.tuning import TUNING
from cpmodels.runtime import compiled
from cpmodels.runtime.threads import when_expired
from cpmodels.shops.scaled import Sequencing
from cpmodels.shops.search.population import Member, stand_in
from cpmodels.timing.objectives import Objective
from decomposition import Deadline

_PLACES_A_CALL = 20_000  # sweeps times operations: some hundredths of a second
_SECONDS_BETWEEN_OFFERS = 1.0


def worth_starting(deadline: Deadline) -> bool:
    """Return whether the compiled kernel is loaded, or there is time to load it."""
    return compiled.worth_loading(sweep_kernel.anneal, deadline)


class Sweeping(Breeding):
    """Annealing in a window that sweeps over the plan, as `sweep_kernel` explains."""

    def __init__(
        self,
        shop: ScaledJobShop,
        budget: int,
        objective: Objective,
        start: Sequencing,
        offer: Callable[[Sequencing], object],
        seed: int,
    ) -> None:
        tables = anneal_tables.tables(shop, stand_in(shop, budget))
        super().__init__(shop, budget, tables, start, offer, seed)
        self._mean_length = anneal_tables.mean_length_of(tables)
        self._holders = sweep_tables.Holders(shop)
        self._modes = sweep_tables.modes_of(shop, self._tables, self._holders)
        self._views = sweep_tables.views(shop, objective)
        self.add(start)

    def step(self, deadline: Deadline, bound: int = 0) -> None:
        """Cool one plan from hot to cold. Where time is short for that, it cools with the clock."""
        with self._lock:
            start = self._next_start()
            cooling = self._draw_controls(bound)
            random = self._draw_random_state()
        trial, kept, best = (sweep_tables.empty_plan(self._modes) for _ in range(3))
        trial.order[:] = start.order
        trial.modes[:] = start.modes
        work = sweep_tables.empty_work(self._modes)
        stop = np.zeros(1, np.int64)

        sweeps_a_call = max(1, min(cooling.sweeps, _PLACES_A_CALL // self._size))
        fall = cooling.cold / cooling.hot
        value = NEVER
        improved = False
        began = deadline.elapsed
        last_offer = began
        progress = 0.0
        while progress < 1 and not deadline.expired and value > cooling.bound:
            hot = cooling.hot * fall**progress
            progress += sweeps_a_call / cooling.sweeps
            controls = cooling._replace(sweeps=sweeps_a_call, hot=hot, cold=cooling.hot * fall**progress)
            call = sweep_kernel.Call(trial, kept, best, work, controls, random, stop)
            arguments = (self._views, self._modes, call, value)
            with when_expired(deadline, lambda: stop.fill(1)):
                if self._is_tiny:
                    value = int(sweep_kernel.anneal(*arguments))
                else:
                    value = compiled.run(sweep_kernel.anneal, *arguments, deadline=deadline)
            if value == NEVER:
                break
            if cooling.sweeps > sweeps_a_call:  # a short cooling ignores the clock, and so repeats exactly
                spent = deadline.elapsed - began
                progress = max(progress, spent / (spent + deadline.remaining + 1e-9))
            if deadline.elapsed - last_offer > _SECONDS_BETWEEN_OFFERS:
                improved |= self._offer_if_record(value, best)
                last_offer = deadline.elapsed
        if value == NEVER:
            self._admit(Member(NEVER, start.modes, start.order), improved=False)
            return
        improved |= self._offer_if_record(value, best)
        self._admit(Member(value, best.modes.astype(np.int64), best.order), improved)

    def _offer_if_record(self, value: int, plan: Plan) -> bool:
        with self._lock:
            if value >= self._record:
                return False
            self._record = value
        self._offer(self.sequencing(plan))
        return True

    def sequencing(self, plan: Plan) -> Sequencing:
        """Return the plan that the kernel has found."""
        modes = (plan.modes - self._first_mode[:-1]).tolist()
        wishes = []
        for operation, holders in enumerate(plan.holders.tolist()):
            crew = self._holders.crew_of(operation, modes[operation], holders)
            need_count = len(self._shop.people.roles_in(operation, modes[operation]))
            wishes.append(tuple(crew.get(need, NOBODY) for need in range(need_count)))
        return staffing.staffed(self._shop, Sequencing(modes, plan.order.tolist()), wishes)

    def _draw_controls(self, bound: int) -> Controls:
        """Return the controls for a whole cooling. No one setting suits all shops, so each cooling draws its own."""
        tuning = TUNING.sweeps
        if not self._stand_in.exact:  # the bound says nothing about the kernel's values
            bound = -NEVER
        sweeps = tuning.sweeps * self._size
        if self._is_tiny:
            sweeps = tuning.tiny_sweeps
        temperatures = tuning.temperatures
        band_rate = tuning.band_rate
        if self._shop.flexible:
            band_rate = tuning.flexible_band_rate
            temperatures = tuning.flexible_temperatures
        return Controls(
            sweeps=max(1, int(sweeps)),
            hot=temperatures.hot * self._mean_length * self._rng.lognormal(0, tuning.spread),
            cold=temperatures.cold * self._mean_length,
            width=int(self._rng.integers(tuning.least_width, tuning.most_width + 1)),
            moves=tuning.moves,
            band=1 + int(tuning.band * self._mean_length * self._rng.lognormal(0, tuning.spread)),
            band_rate=band_rate,
            price_rate=tuning.price_rate * self._rng.lognormal(0, tuning.spread),
            bound=bound,
        )
