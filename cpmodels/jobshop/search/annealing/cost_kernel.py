"""What a plan's promises cost. A kernel: see `runtime.compiled`. `cost_tables` explains the arrays.

The search follows a smoothed *cost*, and keeps the plan with the best *value* of the objective itself. A maximum is
smoothed into a sum, by moving all targets by an `offset` that follows the record. For a sum that is 0.
"""

from cpmodels.jobshop.search.annealing.anneal_tables import NEVER, Tables, signed
from cpmodels.jobshop.search.annealing.cost_tables import Costs, Relief
from cpmodels.jobshop.search.annealing.lot_tables import Lots
from cpmodels.jobshop.search.annealing.plan_arrays import Plan
from cpmodels.jobshop.search.annealing.rows_kernel import end_row

# Lateness is flat between departures. The search has a job pay this share of it by the time at which it is ready.
SLOPE_TO_A_DEPARTURE = 0.5


def shipped(costs: Costs, job: int, ready: int) -> int:
    """Return when a job that has shipping times leaves."""
    begins = ready // costs.period[job] * costs.period[job]
    index = costs.first_departure[job]
    while begins + costs.departures[index] < ready:
        index += 1
    leaves: int = begins + costs.departures[index]
    return leaves


def relieved(relief: Relief, promise: int) -> float:
    """Return a promise as the search sees it while nights are ramps."""
    cell = max(0, min(promise >> relief.cell_bits, len(relief.by_cell) - 1))
    time: float = promise - relief.by_cell[cell]
    return time


def cost_of(costs: Costs, job: int, promise: int, offset: int) -> float:
    """Return the smoothed cost of this promise for the job."""
    time = relieved(costs.relief, promise)
    cost: float = costs.promise_rate * costs.urgency[job] * time
    if costs.period[job]:
        time = SLOPE_TO_A_DEPARTURE * promise + (1 - SLOPE_TO_A_DEPARTURE) * shipped(costs, job, promise)
    beyond = time - costs.ready_by[job] - offset
    if beyond > 0:
        cost += costs.rate[job] * beyond + costs.fine[job]
    return cost


def promise_of(plan: Plan, job: int) -> int:
    promise: int = plan.promise[job, plan.promise.shape[1] - 1]
    return promise


def find_promise(shop: Tables, lots: Lots | None, costs: Costs, plan: Plan, job: int) -> None:
    """Set the job's levels from its completions in the highest layers."""
    levels = plan.promise.shape[1]
    for level in range(levels):
        layer = max(0, plan.times.shape[1] - levels + level)
        completion = 0
        for index in range(costs.finals.starts[job], costs.finals.starts[job + 1]):
            final = signed(costs.finals.items[index])
            row = end_row(lots, plan, final, len(plan.order))
            completion = max(completion, plan.times[row, layer] + shop.wait[final])
        plan.promise[job, level] = completion


def value_of(costs: Costs, plan: Plan) -> int:
    """Return the objective itself, without what smooths it."""
    total = 0
    greatest = -NEVER
    for job in range(len(plan.promise)):
        if not costs.weight[job]:
            continue
        promise = promise_of(plan, job)
        if costs.period[job]:
            promise = shipped(costs, job, promise)
        beyond = promise - costs.target[job]
        greatest = max(greatest, beyond)
        if beyond <= 0:
            continue
        if costs.fine[job]:  # late jobs are counted, however late they are
            total += costs.weight[job]
        else:
            total += costs.weight[job] * beyond
    if costs.is_sum:
        return total
    return greatest
