"""Re-planning a window of a plan, or some of its jobs, with CP-SAT, while the rest keeps its machines and its order."""

from collections.abc import Container, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import attrs

from cpmodels.backends.cpsat import Parameters
from cpmodels.backends.settings import Settings
from cpmodels.core.goal import MAKESPAN
from cpmodels.jobshop import scopes
from cpmodels.jobshop.bounds.paths import Row
from cpmodels.jobshop.data.changeovers import START
from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.jobshop.judge.graph import Graph
from cpmodels.jobshop.models.cp import compact
from cpmodels.jobshop.models.cp.cp_master import CpModel
from cpmodels.jobshop.search.tuning import TUNING
from cpmodels.shops.scaled import Sequencing
from cpmodels.timing import walking
from cpmodels.timing.objectives import Objective
from cpmodels.timing.uncertainty.budget import BudgetLayers
from cpmodels.timing.uncertainty.outlook import nominal
from decomposition import Deadline, Request

# On a small model these take longer than the search.
NO_PREPARATION: Parameters = {"cp_model_presolve": False, "symmetry_level": 0, "use_sat_inprocessing": False}


def by_start(shop: ScaledJobShop, plan: Sequencing) -> Sequencing:
    """Return the same plan, ordered by nominal time, so that a stretch of its order is a window of time."""
    times = nominal(Graph.of(shop, plan))
    return Sequencing(plan.modes, sorted(plan.order, key=times.start))


class _Frontier(NamedTuple):
    """The longest paths that end on each job and on each machine, by number of late operations."""

    jobs: list[Row]
    machines: list[Row]

    def longest(self, job: int, machine: int, late: int) -> int:
        """Return the longest path with so many late operations that leads to an operation of this job and machine."""
        return max(self.jobs[job][late], self.machines[machine][late])


def _frontier(shop: ScaledJobShop, budget: int, modes: Sequence[int], order: Sequence[int]) -> _Frontier:
    """Return the longest paths through the operations in `order`."""
    graph = Graph(shop)
    walk = walking.Walk(BudgetLayers(shop, budget))
    walk.times |= dict.fromkeys(range(shop.size), walk.layers.origin())  # those outside `order` are over
    last_of_job = [START] * len(shop.jobs)
    for operation in order:
        mode = modes[operation]
        walk.visit(graph.add(operation, mode, shop.modes[operation][mode]))
        last_of_job[shop.job_of[operation]] = operation
    return _Frontier(
        jobs=[walk.times[last].tolist() for last in last_of_job],
        machines=[walk.times[last].tolist() for last in graph.last_on],
    )


def _replan_classic(
    shop: ScaledJobShop,
    budget: int,
    plan: Sequencing,
    upper: int,
    window: slice,
    deadline: Deadline,
    settings: Settings,
) -> Sequencing | None:
    """Do as `replan`, for the makespan of a shop without further rules.

    All outside the window then comes down to constant heads and tails, so the model holds the window alone.
    """
    earlier = plan.order[: window.start]
    free = sorted(plan.order[window])
    later = plan.order[window.stop :]
    heads = _frontier(shop, budget, plan.modes, earlier)
    backwards = attrs.evolve(shop, before=shop.after)
    tails = _frontier(backwards, budget, plan.modes, later[::-1])
    part = shop.plain_part([list(operations) for _, operations in groupby(free, key=shop.job_of.__getitem__)])
    model = CpModel(part, Objective.of(part, MAKESPAN), upper, deadline, settings)
    compact.add_layers(model, budget)
    for index, operation in enumerate(free):
        job = shop.job_of[operation]
        for uses, mode in zip(model.variables.assignment.uses[index], shop.modes[operation]):
            for late, layer in enumerate(model.layers):
                head = heads.longest(job, mode.machine, late)
                tail = tails.longest(job, mode.machine, budget - late)
                model.cp.add(layer.starts[index] >= head).only_enforce_if(uses)
                model.cp.add(layer.ends[index] + tail <= model.objective.value).only_enforce_if(uses)
    number_in_part = {operation: index for index, operation in enumerate(free)}
    start = Sequencing(
        modes=[plan.modes[operation] for operation in free],
        order=[number_in_part[operation] for operation in plan.order[window]],
    )
    found = model.solve(Request(deadline, start, upper), {"conflicts": TUNING.window_conflicts}).plan
    if found is None:
        return None
    modes = list(plan.modes)
    for operation, index in zip(free, found.modes):
        modes[operation] = index
    replanned = [free[index] for index in found.order]
    return Sequencing(modes, [*earlier, *replanned, *later])


def _pinned_outside(shop: ScaledJobShop, plan: Sequencing, window: slice) -> ScaledJobShop:
    """Return the shop in which machines run first what the plan has before the window, and last what it has after."""
    already_first = {operation for first in shop.first for operation in first}
    earlier = []
    for place, operation in enumerate(plan.order):
        if place < window.start or operation in already_first:
            earlier.append(operation)
    later = [operation for operation in plan.order[window.stop :] if operation not in already_first]
    modes = list(shop.modes)
    for operation in (*earlier, *later):
        modes[operation] = (shop.modes[operation][plan.modes[operation]],)
    first = Sequencing(plan.modes, earlier).sequences(shop)
    last = Sequencing(plan.modes, later).sequences(shop)
    return attrs.evolve(shop, modes=tuple(modes), first=first, last=last)


def replan(
    shop: ScaledJobShop,
    budget: int,
    objective: Objective,
    plan: Sequencing,
    upper: int,
    window: slice,
    deadline: Deadline,
    settings: Settings,
) -> Sequencing | None:
    """Return a plan that differs only in `window` of the order and beats `upper`, or `None` if none is found.

    If the objective is a maximum, it may be that only the paths through the window beat `upper`.
    """
    if scopes.WINDOW_ALONE.handles(shop.rules | objective.rules):
        return _replan_classic(shop, budget, plan, upper, window, deadline, settings)
    part = _pinned_outside(shop, plan, window)
    model = CpModel(part, objective, upper - 1, deadline, settings)
    compact.add_layers(model, budget)
    parameters: Parameters = {"conflicts": TUNING.window_conflicts, "cp_model_presolve": True}
    found = model.solve(Request(deadline), parameters).plan
    if found is None:
        return None
    # Pinned operations have only one mode in the part, so their modes have other numbers in the shop.
    modes = [choices.index(mode) for choices, mode in zip(shop.modes, part.chosen(found.modes))]
    return Sequencing(modes, found.order)


def replan_jobs(model: CpModel, plan: Sequencing, free: Container[int]) -> Sequencing | None:
    """Return the best plan found in which all jobs but the `free` ones keep their machines and their order there."""
    for sequence in plan.sequences(model.shop):
        kept = [operation for operation in sequence if model.shop.job_of[operation] not in free]
        for operation in kept:
            model.cp.add(model.variables.uses(operation, plan.modes[operation]) == 1)
        for layer in model.layers:
            for before, after in pairwise(kept):
                model.cp.add(layer.clock_starts[after] >= layer.clock_ends[before])
    parameters = NO_PREPARATION | {"conflicts": 2 * TUNING.window_conflicts}
    return model.solve(Request(model.deadline), parameters).plan
