"""A bound on a maximum from a weighted mean of the machines' loads, under stretched durations.

Take the lengths that are stretched for a value C. If a plan's objective is at most C, then no machine's load plus its
margin passes that objective, and so no weighted mean of them does. That mean is least if each operation takes the
machine where its length times the weight is least. So every plan's objective is above C, or at least this least mean.

An LP picks the weights. The mean itself is exact, so the LP's tolerances cannot make the bound false.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

from cpmodels.backends import sharing
from cpmodels.backends.sharing import Share
from cpmodels.jobshop.bounds import paths_and_loads
from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.shops.scenarios import Scenario
from cpmodels.timing.objectives import Objective
from decomposition import Deadline

_GRID = 100_000  # steps on the longest path, so that rounding the lengths down loses little
_WEIGHT_STEPS = 10**6
_ROUNDS = 3  # the weights are picked again for each better bound, which changes the lengths


class _Loads(NamedTuple):
    """The ways to do each operation that counts, and each machine's least head plus its least tail."""

    tasks: list[list[Share]]
    margins: dict[int, int]

    def least_mean(self, weights: Mapping[int, int]) -> Fraction:
        """Return the least weighted mean of the machines' loads plus margins."""
        total = sum(weights[machine] * margin for machine, margin in self.margins.items())
        for shares in self.tasks:
            total += min(weights[share.machine] * share.work for share in shares)
        return Fraction(total, sum(weights.values()))


def _stretched_loads(shop: ScaledJobShop, budget: int, objective: Objective, value: int) -> _Loads:
    """Return the loads under the lengths that a plan must fit if its objective is at most `value`."""
    longest = paths_and_loads.longest_path(shop, objective, value)
    lengths = paths_and_loads.stretched_lengths(shop, budget, longest, Scenario())
    heads_and_tails = paths_and_loads.HeadsAndTails(shop.with_lengths(lengths), objective, 0)
    tasks = defaultdict(list)
    margins = {}
    for machine, candidates in heads_and_tails.candidates.items():
        least = heads_and_tails.least([operation for operation, _ in candidates])
        margins[machine] = least.head[0] + least.tail[0]
        for operation, mode in candidates:
            tasks[operation].append(Share(machine, lengths[operation][mode]))
    return _Loads(list(tasks.values()), margins)


def weighted_bounds(
    shop: ScaledJobShop, budget: int, objective: Objective, lower: int, upper: int, deadline: Deadline
) -> Iterator[int]:
    """Yield ever better bounds above `lower`, which is one already, and up to `upper`, which a plan has."""
    finer = max(1, _GRID // paths_and_loads.longest_path(shop, objective, upper))
    fine_shop = shop.refined(finer)
    fine_objective = Objective.of(fine_shop, objective.name)

    def loads_at(value: int) -> _Loads:
        deadline.check()
        return _stretched_loads(fine_shop, budget, fine_objective, finer * value)

    for _ in range(_ROUNDS):
        value = lower
        loads = loads_at(value)
        duals = sharing.machine_weights(loads.tasks, loads.margins, deadline.remaining)
        if duals is None:
            return
        weights = {machine: max(0, round(_WEIGHT_STEPS * dual)) for machine, dual in duals.items()}
        lower_before = lower
        most = upper  # these weights can prove no more, since the mean falls as the value grows
        while True:
            mean = math.ceil(loads.least_mean(weights) / finer)
            lower = max(lower, min(value + 1, mean))
            most = min(most, max(value, mean))
            yield lower
            if lower >= most:
                break
            value = (lower + most) // 2
            loads = loads_at(value)
        if lower in (lower_before, upper):
            return
