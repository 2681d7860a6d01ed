"""An objective as the arrays that `cost_kernel` works on."""

from typing import NamedTuple

import numpy as np

from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.jobshop.search.annealing.anneal_tables import Links, integers, links
from cpmodels.runtime.arrays import Flags, Floats, Integers
from cpmodels.timing.objectives import Cost, Objective

# Where late jobs are counted, one of the mean weight is fined so many mean lengths of an operation.
_FINE = 4
# A fine alone gives a search nothing to follow. So a job pays this share more for each mean length that it is late.
_SLOPE = 0.03


class Relief(NamedTuple):
    """How much earlier than it is the search takes a promise to be, as `nights` explains.

    Time is cut into cells that are 2 to the power of `cell_bits` long. The last cell is endless.
    """

    by_cell: Floats
    cell_bits: int


NO_RELIEF = Relief(by_cell=np.zeros(1), cell_bits=0)


class Costs(NamedTuple):
    """What the jobs' promises cost. The arrays are by job, but for `is_final`.

    Attributes:
        is_sum: whether the objective is a sum over the jobs, and not their maximum.
        finals, is_final: the operations that no other of their job waits for, as lists and by operation.
        weight: its weight in the objective, or 0 if it does not count.
        target: the time beyond which it pays.
        ready_by: the time beyond which the search has it pay: in a sum, its last departure up to the target.
        period, first_departure, departures: its shipping, with the period 0 if it has none. Job j leaves at
            `departures[first_departure[j]:first_departure[j + 1]]`, the last of which is in the next period.
        rate: what the search has it pay for each step beyond its target.
        fine: what the search has it pay for being beyond its target at all.
        urgency: 1 if an earlier promise is worth a little even where it is not late, and else 0.
        promise_rate: what each step of such a promise costs. This leads across plateaus.
    """

    is_sum: bool
    finals: Links
    is_final: Flags
    weight: Integers
    target: Integers
    ready_by: Integers
    period: Integers
    first_departure: Integers
    departures: Integers
    rate: Floats
    fine: Floats
    urgency: Floats
    promise_rate: float
    relief: Relief


def costs_of(shop: ScaledJobShop, objective: Objective, mean_length: float) -> Costs:
    """Return the costs in steps of time at the mean weight, so that one scale of temperatures suits all objectives."""
    jobs = range(len(shop.jobs))
    weights = integers(objective.weights.get(job, 0) for job in jobs)
    mean_weight = 1.0
    if weights.any():
        mean_weight = weights[weights > 0].mean()
    relative_weights = weights / mean_weight

    if objective.shape is Cost.MISS:
        rates = relative_weights * (_FINE * _SLOPE)
        fines = relative_weights * _FINE * mean_length
    else:
        rates = relative_weights
        fines = np.zeros(len(jobs))
    finals = links(shop.finals)
    targets = [objective.targets.get(job, 0) for job in jobs]
    shipping = [objective.shipping.get(job) for job in jobs]
    moments = [(*one.at, one.at[0] + one.period) if one else () for one in shipping]
    return Costs(
        is_sum=objective.is_sum,
        finals=finals,
        is_final=np.isin(np.arange(shop.size), finals.items),
        weight=weights,
        target=integers(targets),
        ready_by=integers(map(shop.ready_by, jobs, targets) if objective.is_sum and objective.shipping else targets),
        period=integers(int(one.period) if one else 0 for one in shipping),
        first_departure=np.cumsum([0, *map(len, moments)], dtype=np.int64),
        departures=integers(int(moment) for own in moments for moment in own),
        rate=rates,
        fine=fines,
        urgency=(weights > 0).astype(np.float64),
        promise_rate=0.0,
        relief=NO_RELIEF,
    )
