"""The compact model: the evaluator's recurrence in CP-SAT, one layer for each number of late operations.

It needs no scenarios. Bold and Goerigk (2021) use the idea for project scheduling.
"""

from cpmodels.jobshop import bounds
from cpmodels.jobshop.models import constraints
from cpmodels.jobshop.models.cp import CpModel
from cpmodels.jobshop.run import JobShopRun
from cpmodels.shops.extended import solve_once
from cpmodels.shops.scenarios import Scenario


def add_layers(model: CpModel, budget: int) -> None:
    """Layer g holds each operation's latest start and end with at most g late operations."""
    on_time, late = Scenario().lengths(model.shop), model.shop.lengths_beyond(0)
    layers = [model.new_layer(None) for _ in range(budget + 1)]
    for count, layer in enumerate(layers):
        constraints.take_time(model.variables, layer, on_time, layer)
        if count:  # or it is late itself, after one fewer
            constraints.take_time(model.variables, layers[count - 1], late, layer)
    model.share_orders()
    model.objective.cover(layers[-1])
    constraints.keep_machines_apart(model.variables, layers[0], on_time)


def build(run: JobShopRun) -> CpModel:
    # No path of a better plan could spend more than this.
    budget = min(run.budget, bounds.most_late_on_a_path(run.shop, run.budget, run.objective, run.upper) + 1)
    budget = run.budget if run.shop.promised else budget
    run.check_model_size(budget + 1)
    model = CpModel(run.shop, run.objective, run.upper, run.deadline, run.settings)
    add_layers(model, budget)
    return model


def solve(run: JobShopRun) -> None:
    solve_once(run, build(run).reporting_to(run.search).solve)
