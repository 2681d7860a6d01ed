"""The judge of a plan with a second stage of the user's. Each value is an optimum that CP-SAT has proved."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from cpmodels.backends import cpsat
from cpmodels.backends.settings import Settings
from cpmodels.modelling.arrangement import Arrangement, all_values, links_of
from cpmodels.modelling.models.algebra import CpAlgebra
from cpmodels.modelling.models.layers import Layers
from cpmodels.modelling.models.orders import Wait
from cpmodels.modelling.models.presence import Presence
from cpmodels.modelling.models.promises import Promises
from cpmodels.modelling.scaled import OneOf, ScaledModel
from cpmodels.modelling.staged.copies import Cost, add_copy
from cpmodels.shops.scenarios import Scenario
from cpmodels.timing.objectives import Objective
from decomposition import Deadline, OutOfTimeError
from instances.errors import InputError

MOST_SETS = 5000  # of late tasks, that are tried for one plan


class Optimum(NamedTuple):
    """A plan's least `objective` in one scenario, with the `ends` of its present tasks there."""

    objective: int
    ends: dict[int, int]


def cost_range(shop: ScaledModel) -> Cost:
    """Return the range of what one copy of the second stage costs. It is the same in each scenario."""
    algebra = CpAlgebra()
    presence = Presence(shop, algebra)
    lengths = [mode.duration for mode in shop.times]
    return add_copy(shop, presence, Layers(shop, algebra, presence, (), Deadline()).add(lengths, shop.horizon))


def optimum_in(
    shop: ScaledModel, objective: Objective, plan: Arrangement, lengths: Sequence[int], deadline: Deadline
) -> Optimum | None:
    """Return the plan's best times under these lengths, or `None` if it has none within the horizon."""
    algebra = CpAlgebra()
    presence = Presence(shop, algebra, plan)
    for index, value in all_values(shop, plan).items():
        algebra.equal(presence.own[index], value)
    waits = [
        Wait(shop.activity_of[link.task], shop.activity_of[task], link.lag, link.from_start, [])
        for task, links in links_of(shop, plan).items()
        for link in links
    ]
    layer = Layers(shop, algebra, presence, waits, deadline).add(lengths, shop.horizon)
    promises = Promises(shop, algebra, presence, objective)
    promises.cover(layer)
    own_cost = objective.scale // shop.scale * add_copy(shop, presence, layer).value
    algebra.model.minimize(promises.value + presence.cost(objective.scale) + own_cost)
    outcome = cpsat.solve(algebra.model, deadline, Settings(), linearization_level=1)
    if not outcome.finished:
        raise OutOfTimeError
    if outcome.solution is None or outcome.bound is None:
        return None
    starts = {task: outcome.solution(layer.starts[shop.activity_of[task]]) for task in plan.present}
    return Optimum(outcome.bound, {task: start + lengths[task] for task, start in starts.items()})


def count_sets(uncertain: int, budget: int) -> int:
    """Return how many sets of at most so many there are."""
    return sum(math.comb(uncertain, size) for size in range(min(budget, uncertain) + 1))


def check_count(uncertain: int, budget: int) -> None:
    count = count_sets(uncertain, budget)
    if count > MOST_SETS:
        raise InputError(
            f"with in_each_scenario a delay may help, so each of the {count:,} sets of at most {budget} late tasks "
            f"must be tried, and the limit is {MOST_SETS:,}; give scenarios=, a smaller budget, or a subproblem or a "
            "set of your own"
        )


def sets_of(groups: Iterable[OneOf], budget: int) -> Iterator[Scenario]:
    """Yield each scenario in which at most so many of these groups of tasks are late, the largest first."""
    uncertain = list(groups)
    check_count(len(uncertain), budget)
    for size in reversed(range(min(budget, len(uncertain)) + 1)):
        for late in combinations(uncertain, size):
            yield Scenario(task for tasks in late for task in tasks)
