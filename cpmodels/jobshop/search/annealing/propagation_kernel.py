"""Following a move through the plan: what it makes stale, and what it costs. A kernel: see `runtime.compiled`."""

import math
from typing import NamedTuple

from cpmodels.jobshop.search.annealing.anneal_tables import NO_OPERATION, Tables, signed
from cpmodels.jobshop.search.annealing.booking_kernel import book
from cpmodels.jobshop.search.annealing.cost_kernel import cost_of, find_promise, promise_of
from cpmodels.jobshop.search.annealing.cost_tables import Costs
from cpmodels.jobshop.search.annealing.crew_kernel import crew_has_news, find_freed_by, occupy
from cpmodels.jobshop.search.annealing.crew_tables import Staff
from cpmodels.jobshop.search.annealing.hours_tables import Hours
from cpmodels.jobshop.search.annealing.lot_tables import MATE, Lots
from cpmodels.jobshop.search.annealing.order_kernel import make_stale, make_successors_stale, touch
from cpmodels.jobshop.search.annealing.plan_arrays import (
    EFFORT,
    FIRST_CHANGED,
    LAST_CHANGED,
    STALE,
    TOUCHED,
    Plan,
    Work,
)
from cpmodels.jobshop.search.annealing.rows_kernel import setup_row
from cpmodels.jobshop.search.annealing.sample_kernel import find_sampled_promise, time_samples
from cpmodels.jobshop.search.annealing.sample_tables import Samples
from cpmodels.jobshop.search.annealing.term_tables import NEW, Terms
from cpmodels.jobshop.search.annealing.terms_kernel import has_moved, keeps_limits


class Valuation(NamedTuple):
    """What gives a plan its worth."""

    costs: Costs
    samples: Samples
    terms: Terms


class Tolerance(NamedTuple):
    """How a move is weighed.

    Attributes:
        offset: by which all targets are moved, as `cost_kernel` explains.
        give_up_rise: the move is given up half booked, once it seems to raise the cost by more.
        longest_guess: meanwhile a job is taken to shift as its last booked operation does, but by no more than this.
    """

    offset: int
    give_up_rise: float
    longest_guess: int


def disturb_run(shop: Tables, plan: Plan, work: Work, last: int) -> None:
    """Note that the oven's run which ends with this member, if there is any, may end at another time."""
    member = last
    while member != NO_OPERATION:
        touch(work, member)
        make_successors_stale(shop, work, member)
        member = plan.runs[member, MATE]


def note_lot_changes(shop: Tables, plan: Plan, work: Work, operation: int, old_mate: int) -> None:
    """Note what a booking may have changed beside the operation's own end: its runs, and how it hands on its parts."""
    mate = plan.runs[operation, MATE]
    disturb_run(shop, plan, work, old_mate)
    disturb_run(shop, plan, work, mate)
    shares_a_run = mate != NO_OPERATION or old_mate != NO_OPERATION
    may_have_moved = plan.place[operation] <= work.counters[LAST_CHANGED]
    if shares_a_run or may_have_moved or work.has_changed[setup_row(plan, operation)]:
        work.has_changed[operation] = True


def update_promise(shop: Tables, lots: Lots | None, valuation: Valuation, plan: Plan, job: int, offset: int) -> float:
    """Find the job's promise anew, and return by how much its cost rises. That is infinite beyond its limits."""
    costs, samples, terms = valuation
    old_cost = cost_of(costs, job, promise_of(plan, job), offset)
    find_promise(shop, lots, costs, plan, job)
    if samples.number:
        find_sampled_promise(shop, lots, costs, samples, plan, job)
    if terms.apply and not keeps_limits(terms, plan, job):
        return math.inf
    return cost_of(costs, job, promise_of(plan, job), offset) - old_cost


def update_price(terms: Terms, plan: Plan, work: Work, operation: int) -> float:
    """Find the price of an operation that has just been booked, and return by how much it rises."""
    price = terms.pull[operation] * plan.times[operation, 0]
    is_displaced = has_moved(terms, plan, operation)
    if is_displaced:
        price += terms.price[operation]
    if is_displaced or terms.old_rank[operation] == NEW or plan.price[operation]:
        # Whether the next work is out of turn may depend on what comes before this.
        work.has_changed[operation] = True
        work.has_changed[setup_row(plan, operation)] = True
    rise: float = price - plan.price[operation]
    plan.price[operation] = price
    return rise


def guess_for(costs: Costs, plan: Plan, job: int, shift: int, tolerance: Tolerance) -> float:
    """Return by how much the job's cost would rise if it ended later by the shift, but not by a whole night."""
    promise = promise_of(plan, job)
    guessed = promise + min(max(shift, -tolerance.longest_guess), tolerance.longest_guess)
    return cost_of(costs, job, guessed, tolerance.offset) - cost_of(costs, job, promise, tolerance.offset)


def update_promises_after_ovens(
    shop: Tables, lots: Lots, valuation: Valuation, plan: Plan, work: Work, offset: int
) -> float:
    """Do `update_promise` for the jobs that may end in an oven, once it is known when each run ends."""
    rise = 0.0
    for index in range(work.counters[TOUCHED]):
        node = work.touched[index]
        if node < len(plan.order) and valuation.costs.is_final[node] and lots.ends_in_oven[shop.job[node]]:
            rise += update_promise(shop, lots, valuation, plan, signed(shop.job[node]), offset)
    return rise


def propagate(
    shop: Tables,
    hours: Hours,
    staff: Staff | None,
    lots: Lots | None,
    valuation: Valuation,
    plan: Plan,
    work: Work,
    tolerance: Tolerance,
) -> float:
    """Book all that is stale, in the plan's order, and return by how much the cost has risen.

    The rise is infinite if the plan cannot be booked, if it breaks the terms, or if the move is given up.
    """
    costs, samples, terms = valuation
    counters = work.counters
    top_layer = plan.times.shape[1] - 1
    rise = 0.0
    guessed_rise = 0.0
    if staff is not None:
        find_freed_by(staff, plan, work, counters[FIRST_CHANGED])
    for place in range(counters[FIRST_CHANGED], len(plan.order)):
        operation = signed(plan.order[place])
        if staff is not None and crew_has_news(plan, work, operation):
            make_stale(work, operation)
        if lots is not None and lots.meets_oven[operation] and place <= counters[LAST_CHANGED]:
            make_stale(work, operation)  # which runs are sealed depends on the order itself
        if not work.is_stale[operation]:
            if staff is not None:
                occupy(staff, plan, work, operation)
            continue
        work.is_stale[operation] = False
        counters[STALE] -= 1
        counters[EFFORT] += 1

        # Book it, and pass on what that changes.
        job = signed(shop.job[operation])
        old_end = plan.times[operation, top_layer]
        old_mate = plan.runs[operation, MATE]
        sets_promise = costs.is_final[operation]
        if not book(shop, hours, staff, lots, plan, work, operation):
            return math.inf
        if staff is not None:
            occupy(staff, plan, work, operation)
        if samples.number:
            time_samples(shop, hours, staff, lots, samples, plan, work, operation)
        if terms.apply:
            rise += update_price(terms, plan, work, operation)
        if lots is not None:
            note_lot_changes(shop, plan, work, operation, old_mate)
            sets_promise &= not lots.ends_in_oven[job]
        if work.has_changed[operation]:
            make_stale(work, signed(plan.following[operation]))
            make_successors_stale(shop, work, operation)

        # Weigh the move so far.
        guess = 0.0
        if sets_promise:
            rise += update_promise(shop, lots, valuation, plan, job, tolerance.offset)
        else:
            guess = guess_for(costs, plan, job, plan.times[operation, top_layer] - old_end, tolerance)
        guessed_rise += guess - work.guess[job]
        work.guess[job] = guess
        if rise == math.inf or (rise + guessed_rise > tolerance.give_up_rise and place >= counters[LAST_CHANGED]):
            return math.inf
        if staff is None and counters[STALE] == 0:
            break
    if lots is not None:
        rise += update_promises_after_ovens(shop, lots, valuation, plan, work, tolerance.offset)
    return rise
