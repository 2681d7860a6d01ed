"""The compact model: the evaluator's recurrence in CP-SAT, one layer for each number of late operations.

It needs no scenarios. Bold and Goerigk (2021) use the idea for project scheduling.
"""

from cpmodels.jobshop.bounds import paths_and_loads
from cpmodels.jobshop.models.cp.choice import new_model
from cpmodels.jobshop.models.cp.cp_master import CpModel
from cpmodels.jobshop.run import JobShopRun
from cpmodels.shops.extended import solve_once
from cpmodels.shops.scenarios import Scenario


def add_layers(model: CpModel, budget: int) -> None:
    """Add a layer for each count from 0 to `budget`: the latest starts and ends with so many operations late."""
    on_time = Scenario().lengths(model.shop)
    late = model.shop.lengths_beyond(0)
    layers = [model.new_layer(None) for _ in range(budget + 1)]
    for count, layer in enumerate(layers):
        # An operation is on time after `count` late ones, or it is late itself after one fewer.
        model.take_time(layer, on_time, layer)
        if count > 0:
            model.take_time(layers[count - 1], late, layer)
    model.share_orders()
    model.objective.cover(layers[-1])
    model.keep_machines_apart(layers[0], on_time)


def _useful_budget(run: JobShopRun) -> int:
    """Return the budget, less the part that no path could spend in a plan that beats the best one."""
    if run.shop.promised:  # the objective sets no limit to the paths that the user's constraints speak of
        return run.budget
    most_late = paths_and_loads.most_late_on_a_path(run.shop, run.budget, run.objective, run.upper)
    # With one more, the model sees that a path which holds more is too long.
    return min(run.budget, most_late + 1)


def build(run: JobShopRun) -> CpModel:
    """Return the run's compact model, or refuse if it would be too large."""
    budget = _useful_budget(run)
    run.check_model_size(budget + 1)
    model = new_model(run.shop, run.objective, run.upper, run.deadline, run.settings)
    add_layers(model, budget)
    return model


def solve(run: JobShopRun) -> None:
    """Solve the run with the compact model alone."""
    model = build(run).reporting_to(run.search)
    solve_once(run, model.solve)
