"""A plan's makespans under random delays."""

from collections.abc import Callable
from typing import Any

import numpy as np

from cpmodels.jobshop.plan import from_plan
from cpmodels.shops.scaled import ScaledShop
from instances.shop import JobShop

_CELLS_AT_A_TIME = 2**22


def makespans(problem: JobShop, plan: object, draw: Callable[[Any], Any], samples: int) -> Any:
    """`draw(shape)` gives the shares of their deviations that operations take."""
    shop = ScaledShop.of(problem, 0)
    sequencing = from_plan(shop, plan)
    modes = shop.chosen(sequencing.modes)
    batch, found = max(1, _CELLS_AT_A_TIME // (len(shop.jobs) + len(shop.machines))), []
    for done in range(0, samples, batch):
        count = min(batch, samples - done)
        job_free, machine_free = np.zeros((len(shop.jobs), count)), np.zeros((len(shop.machines), count))
        for operation in sequencing.order:
            machine, duration, deviation = modes[operation]
            end = job_free[shop.job_of[operation]]
            np.maximum(end, machine_free[machine], out=end)
            end += duration / shop.scale + deviation / shop.scale * draw(count)
            machine_free[machine] = end
        found.append(job_free.max(axis=0))
    return np.concatenate(found)
