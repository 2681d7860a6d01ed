"""What the machines' loads say about any plan. No solver."""

import math
from collections.abc import Sequence
from fractions import Fraction

import attrs

from cpmodels.shops.scaled import NO_MACHINE, ScaledMode, ScaledShop, least_mode


def worst_total(modes: Sequence[ScaledMode], budget: int) -> int:
    """Return the time that these operations take in a row, with the `budget` largest deviations."""
    deviations = sorted((mode.deviation for mode in modes), reverse=True)
    return sum(mode.duration for mode in modes) + sum(deviations[:budget])


def quick_load_bound(shop: ScaledShop, budget: int) -> int:
    """Return a load that the busiest machine has in any plan: from the work that it must run, or from the mean."""
    bound = 0
    for pairs in shop.candidates:
        unavoidable = [shop.modes[operation][0] for operation, _ in pairs if len(shop.modes[operation]) == 1]
        bound = max(bound, worst_total(unavoidable, budget))
    on_machines = []
    for modes in shop.modes:
        if all(mode.machine != NO_MACHINE for mode in modes):
            on_machines.append(least_mode(modes))
    mean_load = Fraction(worst_total(on_machines, budget), max(1, len(shop.machines)))
    return max(bound, math.ceil(mean_load))


@attrs.frozen
class Margin:
    """Time that passes before and after a machine's load, and so adds to it.

    Attributes:
        pairs: the (operation, mode) pairs that may make up the load.
        time: the time that they cannot use.
        budget: the part of the budget that is left for them.
    """

    pairs: Sequence[tuple[int, int]]
    time: int
    budget: int
