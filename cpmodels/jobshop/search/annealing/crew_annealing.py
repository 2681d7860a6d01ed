"""The local search for a shop with people, outside work, parts or ovens. One step is one cooling, from hot to cold."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.jobshop.plans import staffing
from cpmodels.jobshop.search.annealing import crew_kernel, crew_tables, moves_kernel
from cpmodels.jobshop.search.annealing.anneal_tables import NEVER, Costs
from cpmodels.jobshop.search.annealing.breeding import Breeding
from cpmodels.jobshop.search.annealing.crew_kernel import Controls
from cpmodels.jobshop.search.annealing.crew_tables import ANYONE, Choices, Plan, Work
from cpmodels.jobshop.search.annealing.lot_tables import APART, IF_THERE, JOIN, MOST_MILESTONES
from cpmodels.jobshop.search.annealing.sample_tables import Samples
from cpmodels.jobshop.search.annealing.term_tables import NO_TERMS
from cpmodels.jobshop.search.construction.crew_dispatching import Recipe, Recipes
from cpmodels.jobshop.search.tuning import TUNING, Temperatures
from cpmodels.runtime import compiled
from cpmodels.runtime.arrays import Floats
from cpmodels.shops.scaled import Sequencing
from cpmodels.shops.search.population import Member
from cpmodels.timing.objectives import Objective
from decomposition import Deadline

_BOOKINGS_A_CALL = 10**6  # moves times operations times layers: some hundredths of a second
_LEAST_MOVES_A_CALL = 10
_SECONDS_BETWEEN_OFFERS = 1.0
_SEARCH_PER_OFFER = 10  # times as long as the offer takes, at the least
_MOST_SECONDS_FOR_RECIPES = 30
_CALLS_TO_HASTEN = 20


class _Found(NamedTuple):
    """A plan with the kernel's value. Its wishes are its crews."""

    value: int
    choices: Choices


class _Outcome(NamedTuple):
    """What one call of the kernel gives: the `best` plan on its way, the `last` one, and its working memory."""

    best: _Found
    last: Plan
    work: Work


def with_runs(shop: ScaledJobShop, plan: Sequencing, joined: frozenset[int]) -> Sequencing:
    """Return the plan with the members of each run together, at the place of the last. A kernel leaves them apart."""
    modes = shop.chosen(plan.modes)
    place = {operation: index for index, operation in enumerate(plan.order)}
    follower: dict[int, int] = {}  # by machine, its next operation
    for operation in reversed(plan.order):
        machine = modes[operation].machine
        if follower.get(machine) in joined:
            place[operation] = place[follower[machine]]
        follower[machine] = operation
    return Sequencing(plan.modes, sorted(plan.order, key=place.__getitem__), joined=joined)


def worth_starting(deadline: Deadline) -> bool:
    """Return whether the compiled kernel is loaded, or there is time to load it."""
    return compiled.worth_loading(crew_kernel.anneal, deadline)


class CrewAnnealing(Breeding):
    """On a large shop there is time for few coolings, so each starts from the best plan, and not from a child."""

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
        self._staff, self._hours = crew_tables.staff_and_hours(shop, objective, until=self._horizon)
        self._most_roles = int(np.diff(self._staff.first_role).max())
        self._best = _Found(NEVER, self._choices_of(start))
        self._offered = NEVER
        self._seconds_an_offer = 0.0  # the judge takes a while on a large shop
        self._first_choices = self._best.choices
        self._added = [self._first_choices]
        self._new_recipes = partial(Recipes, shop, budget, objective, start)
        self._recipe: Recipe | None = None
        self._dispatched = self._best  # the plan that it gave
        self._tries_recipes = self._is_large
        self._samples: Samples | None = None  # on which the kernel values plans, in place of a budget
        self._terms = NO_TERMS
        self._layers = self._stand_in.budget + 1
        self._effort_a_booking = self._stand_in.budget + 1

    def _choices_of(self, plan: Sequencing) -> Choices:
        wishes = np.full((self._size, self._most_roles), ANYONE, np.int64)
        for operation, crew in enumerate(plan.crews):
            wishes[operation, : len(crew)] = crew
        joins = np.full(self._size, APART, np.int64)
        joins[list(plan.joined)] = JOIN
        return Choices(np.array(plan.order, np.int64), self._first_mode[:-1] + plan.modes, wishes, joins)

    def add(self, plan: Sequencing) -> None:
        with self._lock:
            self._added.append(self._choices_of(plan))

    def _next_choices(self) -> Choices:
        """Return the plan that a cooling starts from."""
        with self._lock:
            if self._is_large:
                return self._best.choices
            if self._added:
                return self._added.pop()
            child = self._child()
        open_choices = self._first_choices.without_wishes()
        return Choices(child.order.astype(np.int64), child.modes, open_choices.wishes, np.full(self._size, IF_THERE))

    @property
    def _is_large(self) -> bool:
        return self._size > TUNING.crews.dispatch_above

    def step(self, deadline: Deadline, bound: int = 0) -> None:
        """Cool one plan from hot to cold. Where time is short for that, it cools with the clock."""
        with self._lock:
            rng = self._rng.spawn(1)[0]
        controls = self._first_controls(rng, bound)
        if self._tries_recipes and self._offered == NEVER:
            self._try_recipes(rng, controls, deadline)
            self._offer_best(deadline)
        self._cool(rng, controls, deadline)

    def _try_recipes(self, rng: np.random.Generator, controls: Controls, deadline: Deadline) -> None:
        """Dispatch with ever better priorities. On a large shop this gains far more at first than moves do.

        Much of a plan's worth is luck with the nights. So later tries keep more and more of the best plan's beginning.
        """
        tuning = TUNING.crews
        share = min(tuning.most_dispatch_share, tuning.dispatch_share_an_operation * self._size)
        seconds = min(_MOST_SECONDS_FOR_RECIPES, share * deadline.remaining)
        time = deadline.within(seconds)
        recipes = self._new_recipes()
        recipe = recipes.usual
        no_move = np.zeros((1, moves_kernel.DRAWS))
        for tries in range(tuning.most_recipes):
            progress = max(tries / tuning.most_recipes, 1 - time.remaining / (seconds + math.ulp(1)))
            settled_share = max(0, progress - tuning.from_scratch_share) / (1 - tuning.from_scratch_share)
            start = self._dispatched.choices.without_wishes()
            settled = int(self._size * settled_share**2) if self._recipe else 0
            plan = crew_tables.plan_of(start, self._staff.lots, self._layers - 1)
            plan.joins[plan.order[settled:]] = IF_THERE
            work = crew_tables.empty_work(self._shop, self._layers - 1)
            arguments = (self._tables, self._staff, self._hours, plan, work, recipes.priorities(recipe, settled))
            if not compiled.run(crew_kernel.dispatch, *arguments, deadline=deadline):
                break
            found, _ = self._call_kernel(plan.choices, controls, no_move, deadline)
            self._keep(found)
            with self._lock:
                if found.value < self._dispatched.value:
                    self._recipe = recipe
                    self._dispatched = found
                recipe = (self._recipe or recipe).varied(rng)
            if time.expired:
                break

    def _ways_to_begin(self, start: Choices) -> list[Choices]:
        """Return what a cooling tries to book. Without its wishes, a plan's crews follow each move."""
        return [start.without_wishes(), start, self._best.choices]

    def _cool(self, rng: np.random.Generator, controls: Controls, deadline: Deadline) -> None:
        start = self._next_choices()
        fall = self._temperatures.cold * self._mean_length / controls.temperature
        moves = self._moves_of_a_cooling()
        ramp = self._draw_ramp(rng)
        moves_a_call = max(
            _LEAST_MOVES_A_CALL, min(moves // 20, _BOOKINGS_A_CALL // (self._size * self._effort_a_booking))
        )

        no_move = np.zeros((1, moves_kernel.DRAWS))
        for choices in self._ways_to_begin(start):
            own_best, _ = self._call_kernel(choices, controls, no_move, deadline)
            if own_best.value < NEVER:
                break
        improved = self._keep(own_best)
        began = deadline.elapsed
        last_offer = began
        moves_made = 0
        progress = 0.0
        while progress < 1 and not deadline.expired and self._best.value > controls.bound:
            cooler = controls._replace(temperature=controls.temperature * fall**progress)
            draws = rng.random((moves_a_call, moves_kernel.DRAWS))
            found, choices = self._call_kernel(choices, cooler, draws, deadline, self._costs_at(progress, ramp))
            improved |= self._keep(found)
            if found.value < own_best.value:
                own_best = found
            moves_made += moves_a_call
            progress = moves_made / moves
            if moves * self._size > _BOOKINGS_A_CALL:  # a short cooling ignores the clock, and so repeats exactly
                spent = deadline.elapsed - began
                left = max(0, deadline.remaining - self._seconds_an_offer)
                progress = max(progress, spent / (spent + left + math.ulp(1)))
            between_offers = max(_SECONDS_BETWEEN_OFFERS, _SEARCH_PER_OFFER * self._seconds_an_offer)
            if deadline.elapsed - last_offer > between_offers:
                self._offer_best(deadline)
                last_offer = deadline.elapsed
        self._offer_best(deadline)
        self._admit(Member(own_best.value, own_best.choices.modes, own_best.choices.order.astype(np.uint32)), improved)

    def hastened(self, start: Sequencing, deadline: Deadline) -> Sequencing:
        """Return the plan after a short cooling in which early promises are all that there is to gain."""
        tuning = TUNING.earlier
        hot, cold = tuning.temperatures
        controls = self._first_controls(self._rng, -NEVER)._replace(
            promise_rate=tuning.promise_rate, critical_share=0.0
        )
        moves = min(tuning.most_effort, tuning.sweeps * self._size**2) // (self._size * _CALLS_TO_HASTEN) + 1
        choices = self._choices_of(start)
        for temperature in np.geomspace(hot, cold, _CALLS_TO_HASTEN) * self._mean_length:
            draws = self._rng.random((moves, moves_kernel.DRAWS))
            _, choices = self._call_kernel(choices, controls._replace(temperature=float(temperature)), draws, deadline)
            if deadline.expired:
                break
        last, _ = self._call_kernel(choices, controls, np.zeros((1, moves_kernel.DRAWS)), deadline)
        return self.sequencing(last.choices) if last.value < NEVER else start

    def _run_kernel(
        self, start: Choices, controls: Controls, draws: Floats, deadline: Deadline, costs: Costs | None = None
    ) -> _Outcome:
        samples = self._samples and self._samples.with_own_memory()
        count = len(samples.ready) if samples else 0
        terms = self._terms._replace(last_rank=self._terms.last_rank.copy())
        trial = crew_tables.plan_of(start, self._staff.lots, self._layers - 1, count)
        kept = crew_tables.plan_of(start, self._staff.lots, self._layers - 1, count)
        work = crew_tables.empty_work(self._shop, self._layers - 1)
        best = start.copied()
        problem = (self._tables, self._staff, self._hours, costs or self._costs, samples, terms)
        arguments = (*problem, trial, kept, work, best, controls, draws)
        if self._is_tiny:
            value = crew_kernel.anneal(*arguments)
        else:
            value = compiled.run(crew_kernel.anneal, *arguments, deadline=deadline)
        return _Outcome(_Found(int(value), best), trial, work)

    def _call_kernel(
        self, start: Choices, controls: Controls, draws: Floats, deadline: Deadline, costs: Costs | None = None
    ) -> tuple[_Found, Choices]:
        """Search on from `start`. Return the best plan on the way, and the choices at which the search ended."""
        outcome = self._run_kernel(start, controls, draws, deadline, costs)
        return outcome.best, outcome.last.choices

    def _keep(self, found: _Found) -> bool:
        """Keep the plan if it is the best so far, and return whether it is."""
        with self._lock:
            if found.value >= self._best.value:
                return False
            self._best = found
            return True

    def _offer_best(self, deadline: Deadline) -> None:
        with self._lock:
            value, choices = self._best
            if value >= self._offered:
                return
            self._offered = value
        began = deadline.elapsed
        self._offer(self.sequencing(choices))
        self._seconds_an_offer = deadline.elapsed - began

    def sequencing(self, choices: Choices) -> Sequencing:
        """Return the plan that the kernel has found. Its crews are checked, since its tables may leave things out."""
        modes = choices.modes - self._first_mode[:-1]
        plan = Sequencing(modes.tolist(), choices.order.tolist())
        if self._shop.ovens.capacity:
            plan = with_runs(self._shop, plan, frozenset(np.flatnonzero(choices.joins == JOIN).tolist()))
        return staffing.staffed(self._shop, plan, [tuple(crew) for crew in choices.wishes.tolist()])

    # How a cooling searches.

    @property
    def _temperatures(self) -> Temperatures:
        if self._objective.is_sum and self._is_large:
            return TUNING.crews.large_sum_temperatures
        if self._objective.is_sum:
            return TUNING.crews.sum_temperatures
        return TUNING.crews.maximum_temperatures

    def _first_controls(self, rng: np.random.Generator, bound: int) -> Controls:
        """Return the controls at the start of a cooling. No one temperature suits all shops, so each draws its own."""
        tuning = TUNING.crews
        if self._objective.is_sum:
            promise_rate = tuning.sum_promise_rate
            critical_share = tuning.sum_critical_share
        else:
            promise_rate = tuning.maximum_promise_rate / len(self._shop.jobs)
            critical_share = tuning.maximum_critical_share
        is_exact = self._stand_in.exact and max(self._shop.parts.counts, default=1) <= MOST_MILESTONES
        return Controls(
            temperature=self._temperatures.hot * self._mean_length * rng.lognormal(0, tuning.hot_spread),
            is_sum=self._objective.is_sum,
            promise_rate=promise_rate,
            bound=bound if is_exact else -NEVER,
            critical_share=critical_share,
            give_up_margin=tuning.give_up_margin * self._mean_length,
            longest_guess=int(tuning.longest_guess * self._mean_length),
            cumulative_odds=self._cumulative_odds(),
        )

    def _moves_of_a_cooling(self) -> int:
        tuning = TUNING.crews
        if self._is_tiny:
            sweeps = tuning.tiny_sweeps
        elif self._is_large:
            sweeps = tuning.large_sweeps
        elif self._objective.is_sum:
            sweeps = tuning.sum_sweeps
        else:
            sweeps = tuning.maximum_sweeps
        return int(sweeps * self._size**2)

    def _cumulative_odds(self) -> Floats:
        """Return for each kind of move the probability of that kind or an earlier one. Useless kinds get none."""
        tuning = TUNING.crews
        odds = np.zeros(moves_kernel.KINDS)
        odds[moves_kernel.SLIDE] = tuning.slide_odds
        odds[moves_kernel.PASS] = tuning.pass_odds
        odds[moves_kernel.OVERTAKE] = tuning.overtake_odds
        odds[moves_kernel.SHIFT_JOB] = tuning.shift_job_odds * self._objective.is_sum
        if self._shop.flexible:
            odds[moves_kernel.SWITCH] = tuning.switch_odds
            odds[moves_kernel.EXCHANGE] = tuning.exchange_odds
        if self._shop.has_changeovers:
            odds[moves_kernel.JOIN_FAMILY] = tuning.join_family_odds
        if np.any(np.diff(self._staff.first_choice) > 1):
            odds[moves_kernel.WISH] = tuning.wish_odds
        if self._shop.ovens.capacity:
            odds[moves_kernel.REGROUP] = tuning.regroup_odds
        if self._terms.apply:
            odds[moves_kernel.PULL] = tuning.pull_odds
        cumulative: Floats = np.cumsum(odds)
        return cumulative / float(cumulative[-1])
