"""The annealing engine, for any rules and any objective.

One step is one *cooling*, from hot to cold. A long one takes several calls of the kernel, so that good plans are
offered on the way. What is searched is a `Landscape`, and how is a `Style`.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import attrs
import numpy as np

from cpmodels.jobshop.search.annealing import anneal_kernel, moves_kernel
from cpmodels.jobshop.search.annealing.anneal_kernel import Call, Controls
from cpmodels.jobshop.search.annealing.anneal_tables import NEVER
from cpmodels.jobshop.search.annealing.breeding import Breeding
from cpmodels.jobshop.search.annealing.cost_tables import NO_RELIEF, Relief
from cpmodels.jobshop.search.annealing.landscape import Landscape
from cpmodels.jobshop.search.annealing.lot_tables import APART, IF_THERE
from cpmodels.jobshop.search.annealing.nights import Nights, Ramp
from cpmodels.jobshop.search.annealing.plan_arrays import Choices, Found, Plan, empty_work, plan_of
from cpmodels.jobshop.search.annealing.propagation_kernel import Valuation
from cpmodels.jobshop.search.construction.crew_dispatching import Recipes
from cpmodels.jobshop.search.tuning import TUNING, Style
from cpmodels.runtime import compiled
from cpmodels.runtime.arrays import Floats, Integers
from cpmodels.runtime.threads import when_expired
from cpmodels.shops.scaled import Sequencing
from cpmodels.shops.search.population import Member
from cpmodels.timing.objectives import Cost
from decomposition import Deadline

# These are for bookings in a shop of machines alone, at a budget.
_BOOKINGS_A_SECOND = 10**7
_BOOKINGS_A_CALL = 2 * 10**6
_LEAST_BOOKINGS_AN_OPERATION = 100  # in a call, which loads the plan anew
_SAMPLES_A_BOOKING = 32  # take about as long as one such booking

# The odds of the kinds of move. Finer differences between them show in no benchmark.
_USUAL_ODDS = 4
_RARE_ODDS = 1

_SECONDS_BETWEEN_OFFERS = 0.5
_SEARCH_PER_OFFER = 10  # times as long as the offer takes, at the least


_NO_MOVES = Controls(
    effort=0,
    hot=1.0,
    cold=1.0,
    band=0,
    bound=0,
    critical_share=0.0,
    give_up_margin=0.0,
    longest_guess=0,
    cumulative_odds=np.ones(moves_kernel.KINDS),
)


class Ending(NamedTuple):
    """What one call of the kernel gives: the `best` plan on its way, and the `last` one."""

    best: Found
    last: Plan


def worth_starting(deadline: Deadline) -> bool:
    """Return whether the compiled kernel is loaded, or there is time to load it."""
    return compiled.worth_loading(anneal_kernel.anneal, deadline)


def is_tiny(landscape: Landscape) -> bool:
    """Return whether the kernel runs as Python, which is quicker than loading numba."""
    return landscape.shop.size <= Breeding.tiny and not landscape.samples.number


def usual_style(landscape: Landscape) -> Style:
    """Return how to cool plans of this kind and size. Small shops gain most from many short coolings."""
    tuning = TUNING.annealing
    shop = landscape.shop
    is_large = shop.size > TUNING.large
    if not landscape.costs.is_sum:
        style = tuning.large_maximum if is_large else tuning.maximum
    elif not is_large:
        style = tuning.sum
    else:
        style = tuning.large_sum_with_people if shop.people.roles else tuning.large_sum
    sweeps = style.sweeps * max(1, shop.size / tuning.sweeps_grow_from) ** tuning.sweeps_exponent
    if is_tiny(landscape):
        sweeps = tuning.tiny_sweeps
    elif landscape.costs.is_sum and shop.flexible and not is_large:
        sweeps *= tuning.flexible_sum_factor
    is_slow = bool(landscape.staff or landscape.samples.number)
    return attrs.evolve(style, sweeps=sweeps, from_best=is_large and is_slow)


def _cumulative_odds(landscape: Landscape, style: Style) -> Floats:
    """Return for each kind of move the probability of that kind or an earlier one. Useless kinds get none."""
    shop = landscape.shop
    has_more_than_machines = bool(shop.people.roles or shop.unlimited)
    kinds = [moves_kernel.SLIDE]
    if shop.flexible:
        kinds += [moves_kernel.SWITCH, moves_kernel.EXCHANGE]
    if shop.has_changeovers:
        kinds.append(moves_kernel.JOIN_FAMILY)
    if has_more_than_machines:
        kinds += [moves_kernel.HOP, moves_kernel.OVERTAKE]
    if landscape.terms.apply:
        kinds.append(moves_kernel.PULL)
    odds = np.zeros(moves_kernel.KINDS)
    odds[kinds] = _USUAL_ODDS
    odds[moves_kernel.SLIDE] = _USUAL_ODDS if has_more_than_machines else 2 * _USUAL_ODDS
    odds[moves_kernel.SHIFT_JOB] = style.shift_job_odds
    if shop.people.roles:
        odds[moves_kernel.ASSIGN] = _RARE_ODDS
    if shop.ovens.capacity:
        odds[moves_kernel.REGROUP] = _RARE_ODDS
    cumulative: Floats = np.cumsum(odds)
    return cumulative / float(cumulative[-1])


def _temperature(cooling: Controls, progress: float) -> float:
    """Return the temperature when this share of the cooling is done. It falls geometrically."""
    fall: float = (cooling.cold / cooling.hot) ** min(1.0, progress)
    return cooling.hot * fall


class Annealing(Breeding):
    """The local search for a shop with further rules, or with another objective than the makespan."""

    def __init__(
        self, landscape: Landscape, style: Style, start: Sequencing, offer: Callable[[Sequencing], object], seed: int
    ) -> None:
        super().__init__(landscape.shop, landscape.budget, landscape.tables, start, offer, seed)
        self._landscape = landscape
        self._style = style
        self._sizes = landscape.sizes
        self._odds = _cumulative_odds(landscape, style)
        self._slowness = 1 + bool(landscape.staff) + self._sizes.samples / _SAMPLES_A_BOOKING
        self._best = Found(NEVER, landscape.choices_of(start))
        self._added = [self._best.choices]
        self._offered = NEVER
        self._seconds_an_offer = 0.0  # the judge takes a while on a large shop
        self._nights = None
        has_cliffs = landscape.shop.has_calendars and not landscape.samples.number  # samples blur the nights already
        if style.has_ramps and has_cliffs and landscape.objective.shape is not Cost.MISS:
            self._nights = Nights(landscape.shop, landscape.horizon)
        self._recipes = None
        if style.dispatches and landscape.staff and not landscape.samples.number:
            self._recipes = Recipes(landscape, start)

    @property
    def _is_tiny(self) -> bool:
        return is_tiny(self._landscape)

    def add(self, plan: Sequencing) -> None:
        with self._lock:
            self._added.append(self._landscape.choices_of(plan))

    def step(self, deadline: Deadline, bound: int = 0) -> None:
        """Cool one plan from hot to cold. Where time is short for that, it cools with the clock."""
        with self._lock:
            cooling = self._draw_controls(bound if self._landscape.is_exact else -NEVER)
            random = self._draw_random_state()
            ramp = self._draw_ramp()
            rng = self._rng.spawn(1)[0]
        if self._recipes and self._offered == NEVER:
            self._dispatch(self._recipes, rng, deadline)
        own_best = self._next_found(deadline)
        improved = self._keep(own_best)
        choices = own_best.choices
        if not self._landscape.terms.apply:  # so that runs in the ovens follow each move
            choices = choices._replace(joins=np.where(choices.joins == APART, IF_THERE, choices.joins))

        effort_a_call = max(int(_BOOKINGS_A_CALL / self._slowness), _LEAST_BOOKINGS_AN_OPERATION * self._size)
        follows_clock = cooling.effort > effort_a_call  # a short cooling does not, and so repeats exactly
        if self._nights:
            effort_a_call = min(effort_a_call, 1 + cooling.effort // TUNING.nights.least_stages)
        began = deadline.elapsed
        last_offer = began
        effort_spent = 0
        progress = 0.0
        while progress < 1 and not deadline.expired and self._best.merit > cooling.bound:
            hot = _temperature(cooling, progress)
            relief = self._relief_at(progress, ramp)
            effort = min(cooling.effort - effort_spent, effort_a_call)
            share_of_time = self._share_of_time(deadline.elapsed - began, effort_spent, effort, deadline)
            effort_spent += effort
            progress = max(effort_spent / cooling.effort, share_of_time if follows_clock else 0)
            controls = cooling._replace(effort=effort, hot=hot, cold=_temperature(cooling, progress))
            found, last = self.call_kernel(choices, controls, random, deadline, relief)
            choices = last.choices
            if found.merit == NEVER:  # the runs that were left open cannot be booked
                choices = own_best.choices
            if found.merit < own_best.merit:
                own_best = found
                improved |= self._keep(found)
            if deadline.elapsed - last_offer > max(_SECONDS_BETWEEN_OFFERS, _SEARCH_PER_OFFER * self._seconds_an_offer):
                self._offer_best(deadline)
                last_offer = deadline.elapsed
        self._offer_best(deadline)
        self._admit(Member(own_best.merit, own_best.choices.modes.astype(np.int64), own_best.choices.order), improved)

    def after_one_call(self, deadline: Deadline) -> Sequencing:
        """Return the plan at which one short cooling from the start ends, whether or not that is its best."""
        start = self._best.choices
        _, last = self.call_kernel(start, self._draw_controls(-NEVER), self._draw_random_state(), deadline)
        return self._landscape.sequencing(self.booked(last.choices, deadline).best.choices)

    def call_kernel(
        self, start: Choices, controls: Controls, random: Integers, deadline: Deadline, relief: Relief = NO_RELIEF
    ) -> Ending:
        """Search on from `start`, which is left as it is. The state in `random` moves on."""
        land = self._landscape
        call = Call(
            trial=plan_of(start, self._sizes),
            kept=plan_of(start, self._sizes),
            work=empty_work(self._sizes),
            best=start.copied(),
            controls=controls,
            random=random,
            stop=np.zeros(1, np.int64),
        )
        costs = land.costs._replace(relief=relief, promise_rate=float(self._style.promise_rate))
        valuation = Valuation(costs, land.samples.with_own_memory(), land.terms)
        arguments = (land.tables, land.hours, land.staff, land.lots, valuation, call)
        with when_expired(deadline, lambda: call.stop.fill(1)):
            if self._is_tiny:
                merit = anneal_kernel.anneal(*arguments)
            else:
                merit = compiled.run(anneal_kernel.anneal, *arguments, deadline=deadline)
        return Ending(Found(int(merit), call.best), call.trial)

    def booked(self, choices: Choices, deadline: Deadline) -> Ending:
        """Return what these choices come to, with no move."""
        return self.call_kernel(choices, _NO_MOVES, np.ones(1, np.int64), deadline)

    # Where a cooling starts, and what it leaves.

    def _next_found(self, deadline: Deadline) -> Found:
        """Return the plan that a cooling starts from: the best, one that was added, or a child."""
        with self._lock:
            if self._style.from_best:
                choices = self._best.choices
            elif self._added:
                choices = self._added.pop()
            else:
                choices = self._landscape.open_choices(self._child())
        found = self.booked(choices, deadline).best
        if found.merit == NEVER:
            return self.booked(self._best.choices, deadline).best
        return found

    def _dispatch(self, recipes: Recipes, rng: np.random.Generator, deadline: Deadline) -> None:
        """Dispatch with ever better priorities. On a large shop this gains far more at first than moves do."""
        for found in recipes.tries(lambda choices: self.booked(choices, deadline).best, rng, deadline):
            self._keep(found)
        self._offer_best(deadline)

    def _keep(self, found: Found) -> bool:
        """Keep the plan if it is the best so far, and return whether it is."""
        with self._lock:
            if found.merit >= self._best.merit:
                return False
            self._best = found
            return True

    def _offer_best(self, deadline: Deadline) -> None:
        with self._lock:
            merit, choices = self._best
            if merit >= self._offered:
                return
            self._offered = merit
        began = deadline.elapsed
        self._offer(self._landscape.sequencing(choices))
        self._seconds_an_offer = deadline.elapsed - began

    # How a cooling searches.

    def _share_of_time(self, seconds_spent: float, effort_spent: int, next_effort: int, deadline: Deadline) -> float:
        """Return what share of a cooling's time will have gone after the next call, if it lasts until the deadline."""
        seconds_an_effort = self._slowness / _BOOKINGS_A_SECOND
        if effort_spent:
            seconds_an_effort = seconds_spent / effort_spent
        left = max(0, deadline.remaining - self._seconds_an_offer)
        return (seconds_spent + next_effort * seconds_an_effort) / (seconds_spent + left + math.ulp(1))

    def _draw_controls(self, bound: int) -> Controls:
        """Return the controls for a whole cooling. No one setting suits all shops, so each cooling draws its own."""
        tuning = TUNING.annealing
        style = self._style
        mean_length = self._landscape.mean_length
        return Controls(
            effort=max(1, int(style.sweeps * self._size**2)),
            hot=style.hot * mean_length * self._rng.lognormal(0, style.hot_spread),
            cold=style.cold * mean_length,
            band=1 + int(tuning.band * mean_length * self._rng.lognormal(0, tuning.band_spread)),
            bound=bound,
            critical_share=float(style.critical_share),
            give_up_margin=style.give_up_margin * mean_length,
            longest_guess=int(mean_length * style.longest_guess),
            cumulative_odds=self._odds,
        )

    def _draw_ramp(self) -> Ramp:
        """Return the ramp at the start of a cooling. Each favours other orders, so a small shop tries many."""
        tuning = TUNING.nights
        width = tuning.width * self._landscape.mean_length
        if self._size > TUNING.large:
            return Ramp(width, share_before=0)
        if self._rng.random() < tuning.plain_share:
            return Ramp(0, share_before=0)
        width *= self._rng.lognormal(0, tuning.width_spread)
        return Ramp(width, max(0, self._rng.uniform(-tuning.most_share_before, tuning.most_share_before)))

    def _relief_at(self, progress: float, ramp: Ramp) -> Relief:
        """Return the relief when this share of a cooling is done. Its ramp narrows, until nights are cliffs again."""
        if self._nights is None:
            return NO_RELIEF
        share_left = max(0, 1 - progress / TUNING.nights.share_of_a_cooling)
        return self._nights.relief(ramp._replace(width=share_left * ramp.width))
