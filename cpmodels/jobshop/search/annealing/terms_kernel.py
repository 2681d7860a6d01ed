"""What a replan's terms make of a plan. A kernel: see `runtime.compiled`. `term_tables` explains the arrays.

An old operation has *moved* if it has another machine, person or run; or if it is out of turn, which is when the last
old work that is left before it on its machine or with its people used to come after it.
"""

from cpmodels.jobshop.data.people import NOBODY
from cpmodels.jobshop.search.annealing.anneal_tables import NEVER, NO_OPERATION, signed
from cpmodels.jobshop.search.annealing.cost_kernel import cost_of, promise_of
from cpmodels.jobshop.search.annealing.cost_tables import Costs
from cpmodels.jobshop.search.annealing.lot_tables import MATE
from cpmodels.jobshop.search.annealing.plan_arrays import Plan
from cpmodels.jobshop.search.annealing.rows_kernel import owner_of
from cpmodels.jobshop.search.annealing.term_tables import NEW, Terms


def rank_before_on_machine(terms: Terms, plan: Plan, operation: int) -> int:
    """Return the old rank of the last old work that has stayed on the operation's machine before it, or `NEW`."""
    other = signed(plan.previous[operation])
    while other < len(plan.order):
        if terms.old_rank[other] != NEW and plan.modes[other] == terms.old_mode[other]:
            return signed(terms.old_rank[other])
        other = signed(plan.previous[other])
    return NEW


def rank_before_with(terms: Terms, plan: Plan, operation: int, role: int) -> int:
    """Return the old rank of the last old work that has stayed with one of the operation's crew before it, or `NEW`."""
    resource = plan.crews[operation, role]
    other = owner_of(plan, plan.freed[operation, role])
    while other < len(plan.order):
        role = 0
        while plan.crews[other, role] != resource:
            role += 1
        if terms.old_rank[other] != NEW and terms.old_crew[other, role] == resource:
            return signed(terms.old_rank[other])
        other = owner_of(plan, plan.freed[other, role])
    return NEW


def has_moved(terms: Terms, plan: Plan, operation: int) -> bool:
    """Return whether an operation that has just been booked has left its old place."""
    rank = terms.old_rank[operation]
    if rank == NEW:
        return False
    if plan.modes[operation] != terms.old_mode[operation] or rank < rank_before_on_machine(terms, plan, operation):
        return True
    for role in range(plan.crews.shape[1]):
        resource = plan.crews[operation, role]
        if resource == NOBODY:
            continue
        if resource != terms.old_crew[operation, role] or rank < rank_before_with(terms, plan, operation, role):
            return True
    return bool((plan.runs[operation, MATE] != NO_OPERATION) != terms.old_joined[operation])


def keeps_limits(terms: Terms, plan: Plan, job: int) -> bool:
    for level in range(plan.promise.shape[1]):  # noqa: SIM110 (numba has no `all` of a generator)
        if plan.promise[job, level] > terms.limits[job, level]:
            return False
    return True


def whole_cost(costs: Costs, plan: Plan, value: int) -> int:
    """Return what a plan of this value costs with all its prices. A maximum counts as it is, and is not smoothed."""
    total = 0.0
    offset = 0
    if not costs.is_sum:
        total += value
        offset = NEVER
    for job in range(len(plan.promise)):
        total += cost_of(costs, job, promise_of(plan, job), offset)
    for operation in range(len(plan.price)):
        total += plan.price[operation]
    return int(total)
