"""Annealing for a replan: within limits on the promises, and at a price for each operation that moves."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from cpmodels.jobshop.search.annealing.anneal_tables import NEVER
from cpmodels.jobshop.search.annealing.engine import Annealing, is_tiny, usual_style
from cpmodels.jobshop.search.annealing.landscape import Landscape
from cpmodels.jobshop.search.annealing.lot_tables import JOIN
from cpmodels.jobshop.search.annealing.term_tables import NEW, Terms
from cpmodels.jobshop.search.tuning import TUNING, Style
from cpmodels.shops.scaled import Sequencing
from decomposition import Deadline

_LEVELS_ON_SAMPLES = 3  # a job's typical completion, its mean, and its promise


class Freedom(NamedTuple):
    """What a search may do.

    Attributes:
        going_on: the plan against which moves are counted.
        old, frozen: the operations of the old plan, and those of them that must stay.
        price: what it costs to move one of the others, in steps of time at the mean weight. It may be infinite.
        slack: by job that has a limit and by budget, how much later than in the first plan its promise may be.
        urgent: the jobs for which an earlier promise is worth a little, even where the objective is the same.
    """

    going_on: Sequencing
    old: Collection[int]
    frozen: Collection[int]
    price: float
    slack: Mapping[int, Sequence[int]]
    urgent: Collection[int]


def under_terms(landscape: Landscape, start: Sequencing, freedom: Freedom, deadline: Deadline) -> Landscape:
    """Return the landscape of a search from `start` that has only this freedom."""
    shop = landscape.shop
    old = landscape.choices_of(freedom.going_on)
    is_old = np.isin(np.arange(shop.size), list(freedom.old))
    price = np.full(shop.size, freedom.price, np.float64)
    price[list(freedom.frozen)] = math.inf
    urgency = np.zeros(len(shop.jobs))
    urgency[list(freedom.urgent)] = 1
    free = np.arange(shop.size)
    if freedom.price == math.inf and not is_old.all():
        free = np.flatnonzero(~is_old)
    levels = _LEVELS_ON_SAMPLES if landscape.samples.number else landscape.sizes.layers
    terms = Terms(
        apply=True,
        limits=np.full((len(shop.jobs), levels), NEVER),
        old_rank=np.where(is_old, np.argsort(old.order), NEW),
        old_mode=old.modes,
        old_joined=old.joins == JOIN,
        old_crew=old.crews,
        price=price,
        pull=TUNING.replanning.pull * urgency[shop.job_of] * ~is_old,
        free=free,
    )
    landscape = attrs.evolve(landscape, terms=terms, costs=landscape.costs._replace(urgency=urgency))

    # The limits are set in the kernel's own terms, which differ from the judge's where it has a stand-in.
    at_no_price = attrs.evolve(landscape, terms=terms._replace(price=np.zeros(shop.size)))
    search = Annealing(at_no_price, style_under_terms(at_no_price), start, lambda _: None, seed=0)
    promises = search.booked(landscape.choices_of(start), deadline).last.promise
    for job, by_budget in freedom.slack.items():
        slack = by_budget if len(by_budget) == levels else [min(by_budget)]
        terms.limits[job] = promises[job] + np.minimum(slack, NEVER // 2)
    return landscape


def style_under_terms(landscape: Landscape) -> Style:
    """Return how to cool under terms: briefly, from the best plan, and without ramps, which would move old work."""
    tuning = TUNING.replanning
    style = usual_style(landscape).at(tuning.temperatures)
    size = landscape.shop.size
    movers = len(landscape.terms.free)
    bookings = tuning.bookings_an_operation
    if movers < size:
        bookings = tuning.bookings_a_new_operation
        style = attrs.evolve(style, critical_share=0)
    if is_tiny(landscape):
        bookings = tuning.tiny_bookings
    return attrs.evolve(
        style,
        sweeps=bookings * movers / size**2,
        promise_rate=tuning.promise_rate,
        has_ramps=False,
        dispatches=False,
        from_best=True,
    )
