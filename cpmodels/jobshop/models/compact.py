"""The compact model: the evaluator's recurrence in CP-SAT, one layer for each number of late operations.

It needs no scenarios. Bold and Goerigk (2021) use the idea for project scheduling.
"""

from cpmodels.jobshop import bounds
from cpmodels.jobshop.models.cp import CpModel
from cpmodels.jobshop.run import JobShopRun
from cpmodels.shops.extended import solve_once


def add_layers(model: CpModel, budget: int) -> None:
    """Layer g holds each operation's latest start and end with at most g late operations."""
    shop = model.shop
    on_time, late = shop.lengths_in(()), shop.lengths_beyond(0)
    layers = [model.new_layer(None) for _ in range(budget + 1)]
    for count, layer in enumerate(layers):
        for operation in range(shop.size):
            model.last_at_least(operation, layer.starts[operation], on_time, layer.ends[operation])
            if count:
                model.last_at_least(operation, layers[count - 1].starts[operation], late, layer.ends[operation])
        model.share_orders(layer)
    model.end_by_makespan(layers[-1])
    model.keep_machines_apart(layers[0], on_time)


def useful_budget(run: JobShopRun) -> int:
    """The budget, or less where no path of a better plan could spend it."""
    shop = run.shop
    return min(shop.budget, bounds.most_operations([shop.modes[o] for o in shop.uncertain], shop.budget, run.upper) + 1)


def solve(run: JobShopRun) -> None:
    budget = useful_budget(run)
    run.check_model_size(budget + 1)
    model = CpModel(run.shop, run.upper, run.deadline, run.settings)
    add_layers(model, budget)
    solve_once(run, model.reporting_to(run.search).solve)
