"""Simulated annealing for shops with people, outside work, parts or ovens. A kernel: see `runtime.compiled`.

The search decides one order of all operations and a mode for each. Crews and times follow by `booking_kernel`.

A move changes the *trial* plan, which is booked again from the first place that has changed. Then it is either copied
to the *kept* plan or undone from it. The entry points are `dispatch`, which makes a plan to start from, and
`anneal`. `crew_tables` explains the arrays.
"""

import math
from typing import NamedTuple

from cpmodels.jobshop.search.annealing.anneal_tables import NEVER, Costs, Tables
from cpmodels.jobshop.search.annealing.booking_kernel import (
    WHOLE_LOT,
    book,
    changeover_if_next,
    copy_operation,
    deciding_layer,
    differs,
    is_stale,
    occupy,
    release_of,
    row_given_by,
)
from cpmodels.jobshop.search.annealing.crew_tables import (
    NO_OPERATION,
    Choices,
    Plan,
    Priorities,
    Staff,
    Work,
)
from cpmodels.jobshop.search.annealing.hours_kernel import relieved
from cpmodels.jobshop.search.annealing.hours_tables import Hours
from cpmodels.jobshop.search.annealing.lot_tables import APART, JOIN, MATE
from cpmodels.jobshop.search.annealing.moves_kernel import (
    AMOUNT,
    IS_CRITICAL,
    KIND,
    RISE,
    WHICH,
    Span,
    copy_choices,
    make_move,
    sort_by_time,
)
from cpmodels.jobshop.search.annealing.sample_kernel import time_samples, worth_by_sample
from cpmodels.jobshop.search.annealing.sample_tables import QUANTILES, Samples
from cpmodels.jobshop.search.annealing.term_tables import NEW, Terms
from cpmodels.jobshop.search.annealing.terms_kernel import cost_under_terms, has_moved
from cpmodels.runtime.arrays import Floats
from cpmodels.runtime.compiled import not_inlined

CANDIDATES = 60  # dispatching tries at most so many bookings for each place
MOVES_A_PATH = 8  # a traced path serves for so many moves
MOVES_A_SORT = 200  # after so many moves, one sorts the order by time
PARTS_OF_A_VALUE = 64  # to which a mean over samples is rounded
GUIDANCE = 0.1  # beside that mean or the worst sample, the usual cost counts by this share, to lead across plateaus


class Controls(NamedTuple):
    """How one call searches.

    Attributes:
        temperature: by how much a move may raise the cost, on average.
        is_sum: whether the objective is a sum over the jobs, and not their maximum.
        promise_rate: what each step of each promise costs, late or not. This leads across plateaus.
        bound: a value at which to stop.
        critical_share: the share of the moves that take their operation from a critical path.
        give_up_margin: under a sum, a move is given up once it seems to lose this much more than is allowed.
        longest_guess: meanwhile a job is taken to shift as its last booked operation does, but by no more than this.
        cumulative_odds: by kind of move, the probability of that kind or an earlier one.
    """

    temperature: float
    is_sum: bool
    promise_rate: float
    bound: int
    critical_share: float
    give_up_margin: float
    longest_guess: int
    cumulative_odds: Floats


# Costs. The search follows a smoothed *cost*, and keeps the plan with the best *value* of the objective itself.


def completion(shop: Tables, plan: Plan, final: int, row: int) -> int:
    """Return when the wait is over after an operation whose end is in the row, with the whole budget."""
    time: int = plan.times[row, plan.times.shape[1] - 1] + shop.wait[final]
    return time


def cost_of_promise(costs: Costs, controls: Controls, job: int, promise: int) -> float:
    time = relieved(costs.relief, promise)
    cost: float = controls.promise_rate * time * costs.urgency[job]
    if controls.is_sum and time > costs.target[job]:
        cost += costs.rate[job] * (time - costs.target[job]) + costs.fine[job]
    return cost


def cost_of_final(shop: Tables, costs: Costs, plan: Plan, controls: Controls, final: int, row: int) -> float:
    """Return what a job's final operation adds to the cost."""
    return cost_of_promise(costs, controls, shop.job[final], completion(shop, plan, final, row))


def guess_for(shop: Tables, costs: Costs, trial: Plan, kept: Plan, controls: Controls, operation: int) -> float:
    """Return by how much the cost of the operation's job would rise if all the rest of it shifted as this has."""
    layer = deciding_layer(trial)
    shift = trial.times[operation, layer] - kept.times[operation, layer]
    shift = min(max(shift, -controls.longest_guess), controls.longest_guess)
    job = shop.job[operation]
    last = costs.first_operation[job + 1] - 1
    promise = completion(shop, kept, last, last)
    return cost_of_promise(costs, controls, job, promise + shift) - cost_of_promise(costs, controls, job, promise)


def value_of(shop: Tables, costs: Costs, plan: Plan, work: Work, controls: Controls) -> int:
    """Return the plan's objective."""
    value = 0 if controls.is_sum else -NEVER
    for job in range(len(costs.weight)):
        if not costs.weight[job]:
            continue
        excess = -NEVER
        for index in range(costs.finals.starts[job], costs.finals.starts[job + 1]):
            final = int(costs.finals.items[index])
            excess = max(excess, completion(shop, plan, final, work.end_row[final]) - costs.target[job])
        if not controls.is_sum:
            value = max(value, excess)
        elif excess > 0 and costs.fine[job]:
            value += costs.weight[job]
        elif excess > 0:
            value += costs.weight[job] * excess
    return value


def cost_of_a_value(costs: Costs, controls: Controls) -> float:
    """Return what one step of the objective adds to the cost."""
    for job in range(len(costs.weight)):
        if controls.is_sum and costs.weight[job]:
            return float((costs.rate[job] + costs.fine[job]) / costs.weight[job])
    return 1.0


@not_inlined
def book_again(
    shop: Tables,
    staff: Staff,
    hours: Hours,
    costs: Costs,
    samples: Samples | None,
    terms: Terms,
    trial: Plan,
    kept: Plan,
    work: Work,
    controls: Controls,
    changed: Span,
    allowed_rise: float,
    kept_value: int,
) -> int:
    """Book the trial plan from its first change on. Return the place at which it was given up, or else its size."""
    size = len(trial.order)
    work.last_on[:] = 2 * size
    work.freed_by[:] = 2 * size
    work.guess[:] = 0
    terms.last_rank[:] = NEW
    for place in range(changed.first):
        occupy(shop, staff, trial, work, trial.order[place])
        if terms.apply:
            has_moved(shop, staff, terms, trial, trial.order[place])
    is_all_new = changed.last - changed.first + 1 == size
    touched = 0
    guessed_rise = 0.0
    for place in range(changed.first, size):
        operation = trial.order[place]
        if is_all_new or is_stale(shop, staff, trial, kept, work, operation):
            work.touched[touched] = operation
            touched += 1
            work.touched[touched] = NO_OPERATION
            if not book(shop, staff, hours, trial, work, operation):
                return place
            if samples is not None:
                time_samples(shop, staff, hours, samples, trial, work, operation)
            work.has_changed[operation] = differs(staff, trial, kept, operation)
            guess = 0.0
            if not staff.is_final[operation]:
                guess = guess_for(shop, costs, trial, kept, controls, operation)
            guessed_rise += guess - work.guess[shop.job[operation]]
            work.guess[shop.job[operation]] = guess
        occupy(shop, staff, trial, work, operation)
        cost = trial.cost_before[place]
        if staff.is_final[operation]:
            cost += cost_of_final(shop, costs, trial, controls, operation, operation)
        mate = trial.runs[operation, MATE]
        member = mate
        while member != NO_OPERATION:  # the others in its oven now end when it does
            if staff.is_final[member]:
                cost += cost_of_final(shop, costs, trial, controls, member, operation)
                cost -= cost_of_final(shop, costs, trial, controls, member, mate)
            member = trial.runs[member, MATE]
        if terms.apply:
            cost += cost_under_terms(shop, staff, terms, trial, operation)
            if cost == math.inf:
                return place
        trial.cost_before[place + 1] = cost
        if not controls.is_sum:
            # Typical times say nothing sure of the quantiles.
            if samples is None and trial.times[operation, -1] + staff.tail[operation] - kept_value > allowed_rise:
                return place
        elif place >= changed.last:
            rise_so_far = cost - kept.cost_before[place + 1]
            if rise_so_far + guessed_rise > allowed_rise + controls.give_up_margin:
                return place
    return size


# Dispatching. Here `work.path` holds by operation how many predecessors are not booked, or -1 once it is booked itself.


def expected_time(plan: Plan, priorities: Priorities, row: int) -> float:
    """Return a mean of the row's times with nothing late and with the whole budget."""
    on_time = plan.times[row, 0]
    return float(on_time + priorities.worst_share * (plan.times[row, plan.times.shape[1] - 1] - on_time))


def soonest_start(
    shop: Tables, staff: Staff, plan: Plan, work: Work, priorities: Priorities, operation: int, mode: int
) -> float:
    """Return a time before which the operation cannot begin in this mode, if it is booked next."""
    machine = shop.machine[mode]
    milestone = 0 if staff.lots.parts[mode] > 1 else WHOLE_LOT
    time = float(release_of(shop, staff, operation, milestone))
    if not staff.lots.capacity[machine]:
        time = max(time, expected_time(plan, priorities, work.last_on[machine]))
    for index in range(shop.before.starts[operation], shop.before.starts[operation + 1]):
        other = int(shop.before.items[index])
        row = row_given_by(shop, staff, plan, work, other, operation, milestone)
        time = max(time, expected_time(plan, priorities, row) + shop.wait[other])
    return time


def most_pressing(
    shop: Tables, staff: Staff, hours: Hours, plan: Plan, work: Work, priorities: Priorities
) -> tuple[int, int]:
    """Return the operation and the mode that could begin first, if each counts as sooner by its lead."""
    best = (NO_OPERATION, 0)
    least = math.inf
    tries = 0
    for operation in priorities.by_lead:
        if work.path[operation] != 0:
            continue
        for mode in range(shop.first_mode[operation], shop.first_mode[operation + 1]):
            soonest = soonest_start(shop, staff, plan, work, priorities, operation, mode)
            if soonest - priorities.lead[operation] >= least:
                continue
            plan.modes[operation] = mode
            if not book(shop, staff, hours, plan, work, operation):
                continue
            tries += 1
            begins = expected_time(plan, priorities, operation) - shop.duration[mode]
            slack = max(0.0, priorities.slack_until[operation] - begins)
            waste = changeover_if_next(shop, staff, plan, work, operation)
            waste += shop.duration[mode] - priorities.shortest[operation]
            score = begins - priorities.lead[operation] + priorities.slack_rate * slack + priorities.waste_rate * waste
            if score < least:
                least = score
                best = (operation, mode)
        if tries >= CANDIDATES:
            break
    return best


def dispatch(shop: Tables, staff: Staff, hours: Hours, plan: Plan, work: Work, priorities: Priorities) -> bool:
    """Give the plan an order and modes, by booking the most pressing operation again and again.

    Return whether all could be booked.
    """
    size = len(plan.order)
    work.last_on[:] = 2 * size
    work.freed_by[:] = 2 * size
    for operation in range(size):
        work.path[operation] = shop.before.starts[operation + 1] - shop.before.starts[operation]
    for place in range(size):
        operation = plan.order[place]
        if place >= priorities.fixed_count:
            operation, mode = most_pressing(shop, staff, hours, plan, work, priorities)
            if operation == NO_OPERATION:
                return False
            plan.order[place] = operation
            plan.modes[operation] = mode
        if not book(shop, staff, hours, plan, work, operation):
            return False
        occupy(shop, staff, plan, work, operation)
        work.path[operation] = -1
        for index in range(shop.after.starts[operation], shop.after.starts[operation + 1]):
            work.path[shop.after.items[index]] -= 1
    return True


@not_inlined
def trace_path(shop: Tables, costs: Costs, plan: Plan, work: Work, controls: Controls, draw: float) -> int:
    """List the path to the latest job; or, under a sum, to a random late one. Return its length."""
    finals = costs.finals.items
    offset = int(draw * len(finals))
    operation = int(finals[offset])
    greatest = -NEVER
    for index in range(len(finals)):
        final = int(finals[(offset + index) % len(finals)])
        excess = completion(shop, plan, final, final) - costs.target[shop.job[final]]
        if costs.weight[shop.job[final]] and excess > greatest:
            operation = final
            greatest = excess
        if controls.is_sum and greatest > 0:
            break
    length = 0
    while operation != NO_OPERATION:
        work.path[length] = operation
        length += 1
        operation = plan.cause[operation]
    return length


# The search.


@not_inlined
def copy_changes(staff: Staff, source: Plan, copy: Plan, work: Work, changed: Span) -> None:
    """Make `copy` equal to `source` again, to keep a move or to undo it."""
    copy_choices(source, copy, changed)
    for place in range(changed.first, len(source.order)):
        copy.cost_before[place + 1] = source.cost_before[place + 1]
    for operation in work.touched:
        if operation == NO_OPERATION:
            break
        copy_operation(staff, source, copy, operation)
        work.has_changed[operation] = False
    work.touched[0] = NO_OPERATION


@not_inlined
def record_choices(plan: Plan, best: Choices) -> None:
    """Copy the plan to `best`, with its crews and its runs as the wishes."""
    for index in range(len(plan.order)):
        best.order[index] = plan.order[index]
        best.modes[index] = plan.modes[index]
        best.joins[index] = APART if plan.runs[index, MATE] == NO_OPERATION else JOIN
        for role in range(plan.crews.shape[1]):
            best.wishes[index, role] = plan.crews[index, role]


def anneal(
    shop: Tables,
    staff: Staff,
    hours: Hours,
    costs: Costs,
    samples: Samples | None,
    terms: Terms,
    trial: Plan,
    kept: Plan,
    work: Work,
    best: Choices,
    controls: Controls,
    all_draws: Floats,
) -> int:
    """Make a move for each row of `all_draws`, from the choices in `trial`. Return the best value on the way.

    The plan with that value is left in `best`, and the one at which the search ended in `trial`. If the first choices
    cannot be booked, the value is `NEVER`. With `samples`, a plan has two layers: typical times, and the quantiles.
    Under `terms` the value is the whole cost, with the price of what has moved.
    """
    size = len(trial.order)

    # Booking the first choices counts as the first move, which is accepted at any cost.
    changed = Span(0, size - 1)
    allowed_rise = math.inf
    kept_value = 0
    record = NEVER
    path_length = 0
    for move in range(len(all_draws)):
        # Keep the last move, or undo it.
        reached = book_again(
            shop, staff, hours, costs, samples, terms, trial, kept, work, controls, changed, allowed_rise, kept_value
        )
        rise = math.inf
        value = NEVER
        if reached == size:
            value = value_of(shop, costs, trial, work, controls)
            rise = trial.cost_before[size] - kept.cost_before[size]
            if not controls.is_sum:
                rise += value - kept_value
            if samples is not None and samples.worth != QUANTILES:
                value = round(PARTS_OF_A_VALUE * worth_by_sample(shop, costs, samples, trial, work, controls.is_sum))
                rise = GUIDANCE * (trial.cost_before[size] - kept.cost_before[size])
                rise += (value - kept_value) / PARTS_OF_A_VALUE * cost_of_a_value(costs, controls)
        elif move == 0:
            return NEVER
        merit = value
        if terms.apply and reached == size:
            merit = int(trial.cost_before[size]) + (0 if controls.is_sum else value)
        if merit < record:
            record = merit
            record_choices(trial, best)
        if rise <= allowed_rise:
            copy_changes(staff, trial, kept, work, changed)
            kept_value = value
        else:
            copy_changes(staff, kept, trial, work, changed)
        if record <= controls.bound or move + 1 == len(all_draws):
            break

        # Make the next move.
        draws = all_draws[move]
        allowed_rise = -controls.temperature * math.log(1 - draws[RISE])
        if move % MOVES_A_PATH == 0:
            path_length = trace_path(shop, costs, trial, work, controls, draws[AMOUNT])
        if move % MOVES_A_SORT == MOVES_A_SORT - 1:
            changed = sort_by_time(shop, trial)
            continue
        operation = int(draws[WHICH] * size)
        if len(terms.free):
            operation = terms.free[int(draws[WHICH] * len(terms.free))]
        if draws[IS_CRITICAL] < controls.critical_share:
            operation = work.path[int(draws[WHICH] * path_length)]
        kind = 0
        while draws[KIND] > controls.cumulative_odds[kind]:
            kind += 1
        changed = make_move(shop, staff, costs, trial, work, operation, kind, draws)
    return record
