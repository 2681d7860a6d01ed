"""Re-planning a window of a plan, or some of its jobs, with CP-SAT, while the rest keeps its machines and its order."""

from collections.abc import Container, Sequence
from itertools import groupby, pairwise, product
from typing import Any

import attrs

from cpmodels.backends.cpsat import Parameters
from cpmodels.backends.settings import Settings
from cpmodels.core.goal import MAKESPAN
from cpmodels.jobshop import scopes, timing
from cpmodels.jobshop.changeovers import START
from cpmodels.jobshop.graph import Graph
from cpmodels.jobshop.models import compact
from cpmodels.jobshop.models.cp import CpModel
from cpmodels.jobshop.objectives import Objective
from cpmodels.jobshop.scaled import ScaledJobShop
from cpmodels.jobshop.search.tuning import TUNING
from cpmodels.jobshop.uncertainty.budget import BudgetLayers
from cpmodels.jobshop.uncertainty.outlook import nominal
from cpmodels.shops.scaled import Sequencing
from decomposition import Deadline, Request

# On a small model these take longer than the search.
NO_PREPARATION: Parameters = {"cp_model_presolve": False, "symmetry_level": 0, "use_sat_inprocessing": False}


def by_start(shop: ScaledJobShop, plan: Sequencing) -> Sequencing:
    """The same plan, ordered by nominal time, so that a stretch of its order is a window of time."""
    return Sequencing(plan.modes, sorted(plan.order, key=nominal(Graph.of(shop, plan)).start))


def _frontier(shop: ScaledJobShop, budget: int, modes: Sequence[int], order: Sequence[int]) -> tuple[Any, Any]:
    """The longest paths through `order` that end on each job and on each machine, by number of late operations."""
    graph = Graph(shop)
    walk = timing.Walk(BudgetLayers(shop, budget))
    walk.times |= dict.fromkeys(range(shop.size), walk.layers.origin())  # those outside `order` are over
    last_of_job = [START] * len(shop.jobs)
    for operation in order:
        walk.visit(graph.add(operation, modes[operation], shop.modes[operation][modes[operation]]))
        last_of_job[shop.job_of[operation]] = operation
    return [walk.times[last].tolist() for last in last_of_job], [walk.times[last].tolist() for last in graph.last_on]


def _replan_classic(
    shop: ScaledJobShop,
    budget: int,
    plan: Sequencing,
    upper: int,
    window: slice,
    deadline: Deadline,
    settings: Settings,
) -> Sequencing | None:
    """For the makespan of a plain shop, all outside the window comes down to constants: the model is of it alone."""
    earlier, free, later = plan.order[: window.start], sorted(plan.order[window]), plan.order[window.stop :]
    job_ready, machine_ready = _frontier(shop, budget, plan.modes, earlier)
    job_left, machine_left = _frontier(attrs.evolve(shop, before=shop.after), budget, plan.modes, later[::-1])
    part = shop.plain_part([list(steps) for _, steps in groupby(free, key=shop.job_of.__getitem__)])
    model = CpModel(part, Objective.of(part, MAKESPAN), upper, deadline, settings)
    compact.add_layers(model, budget)
    for index, operation in enumerate(free):
        job = shop.job_of[operation]
        for uses, mode in zip(model.variables.assignment.uses[index], shop.modes[operation]):
            for late, layer in enumerate(model.layers):
                ready = max(job_ready[job][late], machine_ready[mode.machine][late])
                left = max(job_left[job][budget - late], machine_left[mode.machine][budget - late])
                model.cp.add(layer.starts[index] >= ready).only_enforce_if(uses)
                model.cp.add(layer.ends[index] + left <= model.objective.value).only_enforce_if(uses)
    position = {operation: index for index, operation in enumerate(free)}
    start = Sequencing([plan.modes[o] for o in free], [position[o] for o in plan.order[window]])
    proposal = model.solve(Request(deadline, start, upper), {"conflicts": TUNING.window_conflicts})
    if proposal.plan is None:
        return None
    chosen = dict(enumerate(plan.modes)) | dict(zip(free, proposal.plan.modes))
    return Sequencing(chosen.values(), (*earlier, *(free[index] for index in proposal.plan.order), *later))


def _pinned_outside(shop: ScaledJobShop, plan: Sequencing, window: slice) -> ScaledJobShop:
    """The shop in which each machine runs first what the plan has before the window, and last what it has after."""
    already = {operation for first in shop.first for operation in first}
    earlier = [o for place, o in enumerate(plan.order) if place < window.start or o in already]
    later = [operation for operation in plan.order[window.stop :] if operation not in already]
    pinned = {*earlier, *later}
    modes = (
        choices[index : index + 1] if o in pinned else choices
        for o, (choices, index) in enumerate(zip(shop.modes, plan.modes))
    )
    first, last = (Sequencing(plan.modes, part).sequences(shop) for part in (earlier, later))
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
    """A plan that differs only in `window` of the order, and beats `upper`: for a maximum, on paths through there."""
    if scopes.WINDOW_ALONE.handles(shop.rules | objective.rules):
        return _replan_classic(shop, budget, plan, upper, window, deadline, settings)
    part = _pinned_outside(shop, plan, window)
    model = CpModel(part, objective, upper - 1, deadline, settings)
    compact.add_layers(model, budget)
    if (
        found := model.solve(Request(deadline), {"conflicts": TUNING.window_conflicts, "cp_model_presolve": True}).plan
    ) is None:
        return None
    return Sequencing((choices.index(mode) for choices, mode in zip(shop.modes, part.chosen(found.modes))), found.order)


def replan_jobs(model: CpModel, plan: Sequencing, free: Container[int]) -> Sequencing | None:
    """The model's best plan in which all jobs but the `free` ones keep their machines, and their order among them."""
    for sequence in plan.sequences(model.shop):
        kept = [operation for operation in sequence if model.shop.job_of[operation] not in free]
        for operation in kept:
            model.cp.add(model.variables.uses(operation, plan.modes[operation]) == 1)
        for layer, (before, after) in product(model.layers, pairwise(kept)):
            model.cp.add(layer.clock_starts[after] >= layer.clock_ends[before])
    return model.solve(Request(model.deadline), NO_PREPARATION | {"conflicts": 2 * TUNING.window_conflicts}).plan
