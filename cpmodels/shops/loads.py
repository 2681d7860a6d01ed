"""What the machines' loads say about any plan. No solver."""

from collections.abc import Sequence

import attrs

from cpmodels.shops.scaled import NO_MACHINE, ScaledMode, ScaledShop, least_mode


def worst_total(modes: Sequence[ScaledMode], budget: int) -> int:
    """The time of these operations in a row, with the `budget` largest deviations."""
    deviations = sorted((mode.deviation for mode in modes), reverse=True)
    return sum(mode.duration for mode in modes) + sum(deviations[:budget])


def quick_load_bound(shop: ScaledShop, budget: int) -> int:
    """No plan's busiest machine is less loaded than this: by what it must run, or by the mean of all."""
    bound = 0
    for pairs in shop.candidates:
        bound = max(bound, worst_total([shop.modes[o][0] for o, _ in pairs if len(shop.modes[o]) == 1], budget))
    least = [least_mode(modes) for modes in shop.modes if all(mode.machine != NO_MACHINE for mode in modes)]
    return max(bound, -(-worst_total(least, budget) // max(1, len(shop.machines))))


@attrs.frozen
class Margin:
    """Time that a machine's candidates `pairs` cannot use, and the part of the budget that is left for them."""

    pairs: Sequence[tuple[int, int]]
    time: int
    budget: int
