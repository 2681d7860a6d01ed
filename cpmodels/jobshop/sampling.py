"""A plan's makespans under random delays."""

import numpy as np

from cpmodels.core.goal import Goal
from cpmodels.core.sampling import Delays, Floats, Samples
from cpmodels.jobshop.evaluation import evaluate
from cpmodels.jobshop.plan import from_plan
from cpmodels.shops.scaled import ScaledShop
from instances.shop import JobShop

_CELLS_AT_A_TIME = 2**22


def _makespans(problem: JobShop, plan: object, delays: Delays) -> Floats:
    shop = ScaledShop.of(problem, 0)
    sequencing = from_plan(shop, plan)
    modes = shop.chosen(sequencing.modes)
    batch, found = max(1, _CELLS_AT_A_TIME // (len(shop.jobs) + len(shop.machines))), []
    for done in range(0, delays.samples, batch):
        count = min(batch, delays.samples - done)
        job_free, machine_free = np.zeros((len(shop.jobs), count)), np.zeros((len(shop.machines), count))
        for operation in sequencing.order:
            machine, duration, deviation = modes[operation]
            end = job_free[shop.job_of[operation]]
            np.maximum(end, machine_free[machine], out=end)
            end += duration / shop.scale + deviation / shop.scale * delays.shares(count)
            machine_free[machine] = end
        found.append(job_free.max(axis=0))
    return np.concatenate(found)


def sample(problem: JobShop, plan: object, goal: Goal, delays: Delays) -> Samples:
    guarantee, assumption = evaluate(problem, plan, goal).objective, delays.of_operations()
    return Samples(_makespans(problem, plan, delays), "makespan", guarantee, assumption)
