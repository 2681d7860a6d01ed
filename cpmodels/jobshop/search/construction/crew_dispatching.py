"""Priorities for the dispatching of `dispatch_kernel`, and a search for better ones."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from cpmodels.jobshop.data.people import SEATS
from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.jobshop.search.annealing.anneal_tables import NEVER
from cpmodels.jobshop.search.annealing.dispatch_kernel import Priorities, dispatch
from cpmodels.jobshop.search.annealing.landscape import Landscape
from cpmodels.jobshop.search.annealing.lot_tables import IF_THERE
from cpmodels.jobshop.search.annealing.plan_arrays import Choices, Found, empty_work, plan_of
from cpmodels.jobshop.search.construction.priority_rules import PriorityRule, Urgency, expected_lengths
from cpmodels.jobshop.search.tuning import TUNING
from cpmodels.runtime import compiled
from cpmodels.runtime.arrays import Floats
from cpmodels.shops.scaled import Lengths, Sequencing
from decomposition import Deadline

# People are shared by all steps of a job, so the rest of the job counts, and not a step's own length.
_RULE = PriorityRule(look_ahead=14, lost_time_weight=0, own_length_weight=0)
_MOST_SECONDS = 30


class Recipe(NamedTuple):
    """What a search varies.

    Attributes:
        urgency_weight: the lead that one unit of urgency gives, in mean lengths of an operation.
        slack_factor: how much slack counts, against the usual rule.
        waste_rate, worst_share: as in `Priorities`.
        favours: by job, what is added to its urgency.
    """

    urgency_weight: float
    slack_factor: float
    waste_rate: float
    worst_share: float
    favours: Floats

    def varied(self, rng: np.random.Generator) -> "Recipe":
        """Return a recipe with other weights, or with other favours for some jobs."""
        tuning = TUNING.recipes
        if rng.random() < tuning.weight_change_share:
            urgency, slack, waste = rng.lognormal(0, tuning.weight_spread, 3)
            worst_share = self.worst_share + rng.normal(0, tuning.worst_share_spread)
            return self._replace(
                urgency_weight=self.urgency_weight * urgency,
                slack_factor=self.slack_factor * slack,
                waste_rate=self.waste_rate * waste,
                worst_share=min(1.0, max(0.0, worst_share)),
            )
        count = len(self.favours)
        changes = rng.normal(0, tuning.favour_spread, count) * (rng.random(count) < tuning.favoured_share)
        return self._replace(favours=self.favours + changes)


def _uses(shop: ScaledJobShop, operation: int, mode: int) -> Iterator[tuple[int, float]]:
    """Yield the machine and the people that a mode may use, with the time to expect of each. People come last."""
    machine, duration, _ = shop.modes[operation][mode]
    setup = shop.setup(operation, mode)
    if machine in shop.ovens.capacity:
        yield machine, duration * shop.ovens.size[operation] / shop.ovens.capacity[machine]
    elif machine not in shop.unlimited:
        yield machine, duration
    for role in shop.people.roles_in(operation, mode):
        time = setup * role.in_setup + (duration - setup) * role.in_run
        able = shop.people.able(role)
        for resource in able:
            yield len(shop.machines) + resource, time * role.seats / SEATS / len(able)


def _priced_lengths(shop: ScaledJobShop) -> Lengths:
    """Return lengths in which time counts for the more, the nearer its machine or its people are to the bottleneck."""
    calendars = [*shop.calendars, *shop.people.calendars]
    loads = np.zeros(len(calendars))
    for operation, modes in enumerate(shop.modes):
        for mode in range(len(modes)):
            for holder, time in _uses(shop, operation, mode):
                loads[holder] += time / len(modes)
    for holder, calendar in enumerate(calendars):
        if calendar and calendar.period:
            loads[holder] *= calendar.period / calendar.open_a_period
    prices = (loads / max(1, loads.max())) ** TUNING.recipes.price_exponent
    lengths = []
    for operation, modes in enumerate(shop.modes):
        costs = [
            sum(prices[holder] * time for holder, time in _uses(shop, operation, mode)) for mode in range(len(modes))
        ]
        lengths.append([round(cost) for cost in costs])
    return lengths


class _Try(NamedTuple):
    recipe: Recipe
    found: Found


class Recipes:
    """Turns recipes into priorities for one shop. Up to its last pinned operation, the `start` is kept."""

    def __init__(self, landscape: Landscape, start: Sequencing) -> None:
        shop = landscape.shop
        objective = landscape.objective
        self._landscape = landscape
        self._sizes = landscape.sizes
        self._urgency = Urgency(shop, objective, _RULE, expected_lengths(shop, landscape.budget))
        self._base = np.array(self._urgency.base, float)
        if objective.is_sum:
            self._base = np.array(Urgency(shop, objective, _RULE, _priced_lengths(shop)).base, float)
        self._slack_until = np.array(self._urgency.slack_until, float)
        self._job_of = np.array(shop.job_of)
        self._shortest = np.array([min(mode.duration for mode in modes) for modes in shop.modes], np.int64)
        pinned = {*shop.under_way, *(operation for first in shop.first for operation in first)}
        self._fixed_count = max((place for place, step in enumerate(start.order, 1) if step in pinned), default=0)
        tuning = TUNING.recipes
        usual = Recipe(
            urgency_weight=tuning.urgency_weight,
            slack_factor=1,
            waste_rate=tuning.waste_rate,
            worst_share=tuning.worst_share,
            favours=np.zeros(len(shop.jobs)),
        )
        self._best = _Try(usual, Found(NEVER, landscape.choices_of(start)))  # which all threads share

    def _priorities(self, recipe: Recipe, settled: int) -> Priorities:
        """Return the recipe's priorities, for all but so many `settled` places at the start of the order."""
        unit = recipe.urgency_weight * self._urgency.mean_length
        lead = unit * (self._base + recipe.favours[self._job_of])
        return Priorities(
            lead=lead,
            slack_until=self._slack_until,
            shortest=self._shortest,
            slack_rate=float(unit * self._urgency.slack_weight * recipe.slack_factor),
            waste_rate=float(recipe.waste_rate),
            worst_share=float(recipe.worst_share),
            by_lead=np.argsort(-lead, kind="stable"),
            fixed_count=max(settled, self._fixed_count),
        )

    def _dispatched(self, recipe: Recipe, settled: int, deadline: Deadline) -> Choices | None:
        """Return the plan that the recipe makes of the best one, of which so many places are settled."""
        land = self._landscape
        priorities = self._priorities(recipe, settled)
        plan = plan_of(self._best.found.choices, self._sizes)
        plan.joins[plan.order[priorities.fixed_count :]] = IF_THERE
        arguments = (land.tables, land.hours, land.staff, land.lots, plan, empty_work(self._sizes), priorities)
        if not compiled.run(dispatch, *arguments, deadline=deadline):
            return None
        return plan.choices

    def tries(
        self, valued: Callable[[Choices], Found], rng: np.random.Generator, deadline: Deadline
    ) -> Iterator[Found]:
        """Yield ever better plans, for a share of the time.

        Much of a plan's worth is luck with the nights. So later tries keep more and more of the best plan's beginning.
        """
        tuning = TUNING.recipes
        size = self._sizes.operations
        share = min(tuning.most_share, tuning.share_an_operation * size)
        seconds = min(_MOST_SECONDS, share * deadline.remaining)
        time = deadline.within(seconds)
        recipe = self._best.recipe
        settled = 0
        for count in range(1, tuning.most_tries + 1):
            choices = self._dispatched(recipe, settled, deadline)
            if choices is None:
                return
            found = valued(choices)
            if found.merit < self._best.found.merit:
                self._best = _Try(recipe, found)
                yield found
            if time.expired:
                return
            recipe = self._best.recipe.varied(rng)
            progress = max(count / tuning.most_tries, 1 - time.remaining / (seconds + math.ulp(1)))
            settled_share = max(0, progress - tuning.from_scratch_share) / (1 - tuning.from_scratch_share)
            settled = int(size * settled_share**2)
