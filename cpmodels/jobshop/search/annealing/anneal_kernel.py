"""Simulated annealing for shops with any rules and any objective. A kernel: see `runtime.compiled`.

A plan is one order of all operations, with a mode and a crew for each. After a move, only those operations are booked
again whose times it may change. `anneal` is the entry point, and comes last.

People and lots are each `None` where a shop has none, and their code is then not compiled.
"""

import math
from typing import NamedTuple

from cpmodels.jobshop.search.annealing.anneal_tables import NEVER, Tables
from cpmodels.jobshop.search.annealing.cost_kernel import value_of
from cpmodels.jobshop.search.annealing.cost_tables import Costs
from cpmodels.jobshop.search.annealing.crew_tables import Staff
from cpmodels.jobshop.search.annealing.hours_tables import Hours
from cpmodels.jobshop.search.annealing.lot_tables import Lots
from cpmodels.jobshop.search.annealing.moves_kernel import (
    ASSIGN,
    REGROUP,
    assign,
    make_relocations,
    propose_move,
    propose_regrouping,
)
from cpmodels.jobshop.search.annealing.order_kernel import load, sort_by_time
from cpmodels.jobshop.search.annealing.path_kernel import draw_from_path, trace_path
from cpmodels.jobshop.search.annealing.plan_arrays import (
    EFFORT,
    PATH_LENGTH,
    Choices,
    Plan,
    Work,
)
from cpmodels.jobshop.search.annealing.propagation_kernel import Tolerance, Valuation, propagate
from cpmodels.jobshop.search.annealing.random_kernel import chance, draw, draw_direction
from cpmodels.jobshop.search.annealing.sample_kernel import worth_by_sample
from cpmodels.jobshop.search.annealing.sample_tables import QUANTILES
from cpmodels.jobshop.search.annealing.term_tables import Terms
from cpmodels.jobshop.search.annealing.terms_kernel import whole_cost
from cpmodels.jobshop.search.annealing.undo_kernel import copy_changes, record_choices
from cpmodels.runtime.arrays import Floats, Integers

# Effort is counted in bookings.
MOVE_EFFORT = 2
SORT_EVERY = 20  # the effort between two sorts of the order, for each operation

# A traced path serves for at most so many moves. One that is accepted counts as several, as it may change the path.
MOVES_A_PATH = 48
ACCEPTED_COUNTS_AS = 4

PARTS_OF_A_VALUE = 64  # to which a mean over samples is rounded
GUIDANCE = 0.1  # beside that mean or the worst sample, the usual cost counts by this share, to lead across plateaus


class Controls(NamedTuple):
    """How one call searches.

    Attributes:
        effort: how long it searches. Booking an operation counts as one.
        hot, cold: the temperature at its start, and at its end.
        band: a maximum is smoothed into a sum, in which each job pays from this far below the record.
        bound: a value at which to stop.
        critical_share: the share of the moves that take their operation from a critical path.
        give_up_margin: a move is given up half booked, once it seems to lose this much more than is allowed.
        longest_guess: meanwhile a job is taken to shift as its last booked operation does, but by no more than this.
        cumulative_odds: by kind of move, the probability of that kind or an earlier one.
    """

    effort: int
    hot: float
    cold: float
    band: int
    bound: int
    critical_share: float
    give_up_margin: float
    longest_guess: int
    cumulative_odds: Floats


class Call(NamedTuple):
    """One call of `anneal`.

    Attributes:
        trial, kept: the two plans of `undo_kernel`. The trial plan is left where the search ends.
        best: here it leaves the best plan on its way.
        random: the state of its random numbers, which moves on.
        stop: another thread can end the call by setting the one entry.
    """

    trial: Plan
    kept: Plan
    work: Work
    best: Choices
    controls: Controls
    random: Integers
    stop: Integers


def cost_of_a_value(costs: Costs) -> float:
    """Return what one step of the objective adds to the cost."""
    for job in range(len(costs.weight)):
        if costs.is_sum and costs.weight[job]:
            return float((costs.rate[job] + costs.fine[job]) / costs.weight[job])
    return 1.0


def make_move(
    shop: Tables,
    staff: Staff | None,
    lots: Lots | None,
    terms: Terms,
    plan: Plan,
    work: Work,
    controls: Controls,
    random: Integers,
) -> None:
    """Change the plan at random. Some moves find nothing to do."""
    direction = draw_direction(random)
    if chance(random) < controls.critical_share:
        operation = draw_from_path(plan, work, direction, random)
    elif terms.apply:
        operation = terms.free[draw(random, len(terms.free))]
    else:
        operation = draw(random, len(plan.order))
    drawn = chance(random)
    kind = 0
    while drawn > controls.cumulative_odds[kind]:
        kind += 1
    if staff is not None and kind == ASSIGN:
        assign(staff, plan, work, operation, random)
    elif lots is not None and kind == REGROUP:
        propose_regrouping(shop, lots, plan, work, random)
    else:
        propose_move(shop, plan, work, operation, kind, direction, random)
    make_relocations(shop, plan, work, kind, random)
    work.counters[EFFORT] += MOVE_EFFORT


def draw_allowed_rise(controls: Controls, effort_spent: int, random: Integers) -> float:
    """Return by how much the next move may raise the cost, by Metropolis's rule under geometric cooling."""
    progress = effort_spent / controls.effort
    temperature: float = controls.hot * (controls.cold / controls.hot) ** progress
    return -temperature * math.log(chance(random))


def anneal(shop: Tables, hours: Hours, staff: Staff | None, lots: Lots | None, valuation: Valuation, call: Call) -> int:
    """Search on from the choices in the trial plan. Return the best merit on the way, or `NEVER` if they are not valid.

    A plan's *merit* is its value; or its worth by sample, in `PARTS_OF_A_VALUE`; or under terms its whole cost.
    """
    costs, samples, terms = valuation
    trial, kept, work, best, controls, random, stop = call
    counters = work.counters

    # Loading counts as the first move, which is accepted at any finite cost.
    load(shop, trial, work)
    allowed_rise = math.inf
    record = NEVER
    least_value = NEVER
    kept_merit = 0
    offset = 0
    moves_left_on_path = 0
    next_sort = 0
    while True:
        # Keep the last move, or undo it.
        tolerance = Tolerance(offset, allowed_rise + controls.give_up_margin, controls.longest_guess)
        rise = propagate(shop, hours, staff, lots, valuation, trial, work, tolerance)
        merit = NEVER
        if samples.worth != QUANTILES and rise < math.inf:
            merit = round(PARTS_OF_A_VALUE * worth_by_sample(shop, lots, costs, samples, trial))
            rise = GUIDANCE * rise + (merit - kept_merit) / PARTS_OF_A_VALUE * cost_of_a_value(costs)
        is_accepted = rise < allowed_rise
        if is_accepted:
            moves_left_on_path -= ACCEPTED_COUNTS_AS
            value = value_of(costs, trial)
            if value < least_value and not costs.is_sum:
                least_value = value
                offset = value - controls.band
            if terms.apply:
                merit = whole_cost(costs, trial, value)
            elif merit == NEVER:
                merit = value
            kept_merit = merit
            if merit < record:
                record = merit
                record_choices(trial, best)
            copy_changes(shop, lots, trial, kept, work)
        elif record == NEVER:
            return NEVER
        else:
            moves_left_on_path -= 1
            copy_changes(shop, lots, kept, trial, work)
        if counters[EFFORT] >= controls.effort or record <= controls.bound or stop[0]:
            return record

        # Make the next move. Now and then that is a sort, which changes next to nothing.
        if moves_left_on_path <= 0 and controls.critical_share:
            trace_path(shop, costs, trial, work, offset, random)
            moves_left_on_path = min(counters[PATH_LENGTH], MOVES_A_PATH)
        if counters[EFFORT] >= next_sort:
            sort_by_time(shop, lots, trial, work)
            next_sort = counters[EFFORT] + SORT_EVERY * len(trial.order)
        else:
            make_move(shop, staff, lots, terms, trial, work, controls, random)
        allowed_rise = draw_allowed_rise(controls, counters[EFFORT], random)
