"""Re-planning a window of a plan with the compact model. What lies before and after it is a matter of constants."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import attrs

from cpmodels.backends.settings import Settings
from cpmodels.jobshop import paths
from cpmodels.jobshop.models import compact
from cpmodels.jobshop.models.cp import CpModel
from cpmodels.shops.scaled import ScaledMode, ScaledShop, Sequencing, chains
from decomposition import Deadline, Request

_CONFLICTS = 500


def _frontier(shop: ScaledShop, order: Sequence[int], modes: list[ScaledMode]) -> tuple[Any, Any]:
    """The longest paths through `order` that end on each job and on each machine, by number of late operations."""
    longest = paths.layered_ends(order, paths.predecessors(shop, order, modes), modes, shop.budget)
    by_job, by_machine = [paths.NONE] * len(shop.jobs), [paths.NONE] * len(shop.machines)
    for operation in order:
        by_job[shop.job_of[operation]] = by_machine[modes[operation].machine] = operation
    return longest[by_job].tolist(), longest[by_machine].tolist()


def by_start(shop: ScaledShop, plan: Sequencing) -> Sequencing:
    """The same plan, ordered by nominal time, so that a stretch of its order is a window of time."""
    modes = shop.chosen(plan.modes)
    ends = paths.ends(plan.order, paths.predecessors(shop, plan.order, modes), [mode.duration for mode in modes])
    return Sequencing(plan.modes, sorted(plan.order, key=lambda operation: ends[operation] - modes[operation].duration))


def replan(
    shop: ScaledShop, plan: Sequencing, upper: int, window: slice, deadline: Deadline, settings: Settings
) -> Sequencing | None:
    """A plan that differs only in `window` of the order, and in which no path through the window reaches `upper`."""
    earlier, free, later = plan.order[: window.start], sorted(plan.order[window]), plan.order[window.stop :]
    modes = shop.chosen(plan.modes)
    job_ready, machine_ready = _frontier(shop, earlier, modes)
    job_left, machine_left = _frontier(shop, later[::-1], modes)
    jobs = chains(len(list(steps)) for _, steps in groupby(free, key=shop.job_of.__getitem__))
    part = attrs.evolve(shop, names=shop.named(free), jobs=jobs, modes=tuple(shop.modes[o] for o in free))
    model = CpModel(part, upper, deadline, settings)
    compact.add_layers(model, shop.budget)
    for index, operation in enumerate(free):
        job = shop.job_of[operation]
        for uses, mode in zip(model.assignment.uses[index], shop.modes[operation]):
            for late, layer in enumerate(model.layers):
                ready = max(job_ready[job][late], machine_ready[mode.machine][late])
                left = max(job_left[job][shop.budget - late], machine_left[mode.machine][shop.budget - late])
                model.model.add(layer.starts[index] >= ready).only_enforce_if(uses)
                model.model.add(layer.ends[index] + left <= model.makespan).only_enforce_if(uses)
    position = {operation: index for index, operation in enumerate(free)}
    start = Sequencing([plan.modes[o] for o in free], [position[o] for o in plan.order[window]])
    proposal = model.solve(Request(deadline, start, upper), conflicts=_CONFLICTS)
    if proposal.plan is None:
        return None
    chosen = dict(enumerate(plan.modes)) | dict(zip(free, proposal.plan.modes))
    return Sequencing(chosen.values(), (*earlier, *(free[index] for index in proposal.plan.order), *later))
