"""What a replan's terms make of a plan. A kernel: see `runtime.compiled`. `term_tables` explains the arrays."""

import math

from cpmodels.jobshop.data.people import NOBODY
from cpmodels.jobshop.search.annealing.anneal_tables import Tables
from cpmodels.jobshop.search.annealing.crew_tables import NO_OPERATION, Plan, Staff
from cpmodels.jobshop.search.annealing.lot_tables import MATE
from cpmodels.jobshop.search.annealing.term_tables import NEW, Terms


def takes_turn(terms: Terms, holder: int, rank: int) -> bool:
    """Note that an old operation is next on a machine or a resource, and return whether that is out of its turn."""
    is_out_of_turn = bool(rank < terms.last_rank[holder])
    terms.last_rank[holder] = rank
    return is_out_of_turn


def has_moved(shop: Tables, staff: Staff, terms: Terms, plan: Plan, operation: int) -> bool:
    """Return whether an operation that is booked next has left its old place. Call this for each, in their order."""
    rank = terms.old_rank[operation]
    if rank == NEW:
        return False
    mode = plan.modes[operation]
    machine = int(shop.machine[mode])
    moved = bool(mode != terms.old_mode[operation])
    if not moved and not staff.unlimited[machine]:
        moved = takes_turn(terms, machine, rank)
    moved |= bool((plan.runs[operation, MATE] != NO_OPERATION) != terms.old_joined[operation])
    for role in range(plan.crews.shape[1]):
        resource = plan.crews[operation, role]
        if resource != NOBODY and resource != terms.old_crew[operation, role]:
            moved = True
        elif resource != NOBODY:
            moved |= takes_turn(terms, len(staff.unlimited) + resource, rank)
    return moved


def cost_under_terms(shop: Tables, staff: Staff, terms: Terms, plan: Plan, operation: int) -> float:
    """Return what the operation that is booked next adds to the cost. That is infinite if it breaks the terms."""
    member = operation
    while member != NO_OPERATION:  # the others in its oven now end when it does
        if staff.is_final[member]:
            for layer in range(plan.times.shape[1]):
                if plan.times[operation, layer] + shop.wait[member] > terms.limits[shop.job[member], layer]:
                    return math.inf
        member = plan.runs[member, MATE]
    cost: float = terms.pull[operation] * plan.times[operation, 0]
    if has_moved(shop, staff, terms, plan, operation):
        cost += terms.price[operation]
    return cost
