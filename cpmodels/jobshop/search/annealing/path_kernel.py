"""Critical paths, from which most moves start. A kernel: see `runtime.compiled`.

They pay no heed to calendars or parts, since they only guide the choice of moves.
"""

from cpmodels.jobshop.data.people import NOBODY
from cpmodels.jobshop.search.annealing.anneal_tables import Tables, signed
from cpmodels.jobshop.search.annealing.cost_kernel import promise_of
from cpmodels.jobshop.search.annealing.cost_tables import Costs
from cpmodels.jobshop.search.annealing.order_kernel import along_machine
from cpmodels.jobshop.search.annealing.plan_arrays import EFFORT, PATH_LENGTH, Plan, Work
from cpmodels.jobshop.search.annealing.random_kernel import draw, heads
from cpmodels.jobshop.search.annealing.rows_kernel import changeover_before, no_node, owner_of
from cpmodels.runtime.arrays import Integers

DRAWS_FROM_PATH = 4  # how often to draw for an operation whose neighbour is critical too


def draw_late_job(costs: Costs, plan: Plan, offset: int, random: Integers) -> int:
    """Return a random job: one that is beyond its target, unless as many draws as there are jobs find none."""
    job_count = len(plan.promise)
    job = draw(random, job_count)
    for _ in range(job_count):
        if costs.weight[job] and promise_of(plan, job) > costs.ready_by[job] + offset:
            break
        job = draw(random, job_count)
    return job


def last_to_end(costs: Costs, plan: Plan, job: int) -> int:
    """Return that one of the job's final operations which ends last in the top layer."""
    top_layer = plan.times.shape[1] - 1
    finals = costs.finals
    last = signed(finals.items[finals.starts[job]])
    for index in range(finals.starts[job] + 1, finals.starts[job + 1]):
        final = signed(finals.items[index])
        if plan.times[final, top_layer] > plan.times[last, top_layer]:
            last = final
    return last


def longest_wait(shop: Tables, plan: Plan, operation: int, layer: int, random: Integers) -> tuple[int, int]:
    """Return the node that the operation waits for longest, and until when. A draw breaks a tie with its machine."""
    cause = signed(plan.previous[operation])
    latest = plan.times[cause, layer] + changeover_before(shop, plan, operation) + heads(random)
    for role in range(plan.crews.shape[1]):
        row = plan.freed[operation, role]
        if plan.crews[operation, role] != NOBODY and plan.times[row, layer] >= latest:
            cause = owner_of(plan, row)
            latest = plan.times[row, layer]
    if shop.release[operation] >= latest:
        cause = no_node(plan)
        latest = shop.release[operation]
    for index in range(shop.before.starts[operation], shop.before.starts[operation + 1]):
        other = signed(shop.before.items[index])
        arrives = plan.times[other, layer] + shop.wait[other]
        if arrives >= latest:
            cause = other
            latest = arrives
    return cause, latest


def trace_path(shop: Tables, costs: Costs, plan: Plan, work: Work, offset: int, random: Integers) -> None:
    """Fill `work.path` with the operations that set the promise of a random job, if possible one that is late."""
    operation = last_to_end(costs, plan, draw_late_job(costs, plan, offset, random))
    layer = plan.times.shape[1] - 1
    length = 0
    while operation < len(plan.order):
        work.path[length] = operation
        length += 1
        cause, start = longest_wait(shop, plan, operation, layer, random)
        if layer > 0:  # if the operation ends later by being late itself, the path goes on in the layer below
            cause_below, start_below = longest_wait(shop, plan, operation, layer - 1, random)
            if start_below + shop.deviation[plan.modes[operation]] > start:
                cause = cause_below
                layer -= 1
        operation = cause
    work.counters[PATH_LENGTH] = length
    work.counters[EFFORT] += length


def draw_from_path(plan: Plan, work: Work, direction: int, random: Integers) -> int:
    """Return an operation of the traced path: if possible one whose next on the machine, this way, is on it too."""
    length = work.counters[PATH_LENGTH]
    index = 0
    for _ in range(DRAWS_FROM_PATH):
        index = draw(random, length)
        beside = index - direction  # the path runs backwards in time
        if 0 <= beside < length and work.path[beside] == along_machine(plan, work.path[index], direction, signed(1)):
            break
    operation: int = work.path[index]
    return operation
