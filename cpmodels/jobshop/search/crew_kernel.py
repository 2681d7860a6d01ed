"""Simulated annealing for shops with people, setups or unlimited machines. A kernel: see `runtime.compiled`.

The search decides one order of all operations and a mode for each. Then the operations are *booked* in that order,
each with whoever has it done soonest. So equal people are never swapped in vain. A *wish* overrules that choice, which
puts every plan within reach. Booking is this module's own copy of the recurrence in `graph` and `timing`.

A move changes the *trial* plan, which is booked again from the first place that has changed. Then it is either copied
to the *kept* plan or undone from it. The entry points are `dispatch`, which makes a plan to start from, and
`anneal`. `crew_tables` explains the arrays.
"""

import math
from typing import NamedTuple

from cpmodels.core.arrays import Flags, Floats, Integers
from cpmodels.jobshop.people import NOBODY
from cpmodels.jobshop.search.anneal_tables import NEVER, NOT_PINNED, Costs, Hours, Tables
from cpmodels.jobshop.search.crew_tables import (
    ALWAYS,
    ANYONE,
    NO_HOURS,
    NO_OPERATION,
    Choices,
    Plan,
    Priorities,
    Staff,
    Work,
)
from cpmodels.runtime.compiled import borrowed

# Each move gets one row of random numbers from 0 to 1. These are its columns.
KIND = 0
IS_CRITICAL = 1
WHICH = 2
DIRECTION = 3
AMOUNT = 4
SECOND_AMOUNT = 5
RISE = 6
DRAWS = 7

# The kinds of move.
SLIDE = 0  # an operation goes some places earlier or later
OVERTAKE = 1  # it changes places with the one that it waits for
SWITCH = 2  # it takes another mode
WISH = 3  # it asks for somebody, or stops asking
SHIFT_JOB = 4  # its job goes earlier or later
KINDS = 5

LONGEST_SHIFT = 20  # a shift takes at most so many of the job's operations on either side
CANDIDATES = 60  # dispatching tries at most so many bookings for each place
MOVES_A_PATH = 8  # a traced path serves for so many moves
MOVES_A_SORT = 200  # after so many moves, one sorts the order by time


class Controls(NamedTuple):
    """How one call searches.

    Attributes:
        temperature: by how much a move may raise the cost, on average.
        is_sum: whether the objective is a sum over the jobs, and not their maximum.
        promise_rate: what each step of each promise costs, late or not. This leads across plateaus.
        bound: a value at which to stop.
        critical_share: the share of the moves that take their operation from a critical path.
        give_up_margin: under a sum, a move is given up once it has lost this much more than is allowed.
        cumulative_odds: by kind of move, the probability of that kind or an earlier one.
    """

    temperature: float
    is_sum: bool
    promise_rate: float
    bound: int
    critical_share: float
    give_up_margin: float
    cumulative_odds: Floats


class Span(NamedTuple):
    """The first and the last place in the order that a move has changed."""

    first: int
    last: int


class Shared(NamedTuple):
    """The calendars that a machine shares with the crew so far, for each stage."""

    setup: int
    run: int


# Booking.


def finish(hours: Hours, work: Work, calendar: int, ready: int, length: int, room: int) -> int:
    """Return when work ends that may start at `ready`. With a `room`, it waits for a stretch that is so long."""
    if calendar == ALWAYS or (length == 0 and room == 0):
        return ready + length
    stretch = work.stretch[calendar]
    while ready >= hours.closes[stretch]:
        stretch += 1
    while ready < hours.closes[stretch - 1]:
        stretch -= 1
    work.stretch[calendar] = stretch
    start: int = max(ready, hours.opens[stretch])
    while start + room > hours.closes[stretch]:
        stretch += 1
        start = hours.opens[stretch]
    end_clock = start - hours.closed_before[stretch] + length
    while end_clock + hours.closed_before[stretch] > hours.closes[stretch]:
        stretch += 1
    end: int = end_clock + hours.closed_before[stretch]
    return end


def is_taken(staff: Staff, plan: Plan, operation: int, first_role: int, role: int, resource: int) -> bool:
    """Return whether the resource already fills a later role of the operation at the same time."""
    for other in range(role + 1, staff.first_role[plan.modes[operation] + 1]):
        if plan.crews[operation, other - first_role] == resource:
            both_in_setup = staff.in_setup[role] and staff.in_setup[other]
            if both_in_setup or (staff.in_run[role] and staff.in_run[other]):
                return True
    return False


def shared_with(staff: Staff, shared: Shared, role: int, resource: int) -> Shared:
    """Return the calendars that are left if the resource fills the role."""
    setup, run = shared
    if staff.in_setup[role] and setup != NO_HOURS:
        setup = staff.shared[setup, resource]
    if staff.in_run[role]:
        run = staff.shared[run, resource]
    return Shared(setup, run)


def pick_crew(
    shop: Tables, staff: Staff, hours: Hours, plan: Plan, work: Work, operation: int, ready: int, setup_work: int
) -> Shared:
    """Fill the operation's roles, the mode's own first. If one cannot be filled, the run has `NO_HOURS`."""
    mode = plan.modes[operation]
    machine_hours = staff.calendar[shop.machine[mode]]
    shared = Shared(machine_hours, machine_hours)
    first_role = staff.first_role[mode]
    plan.crews[operation, :] = NOBODY
    for role in range(staff.first_role[mode + 1] - 1, first_role - 1, -1):
        length = setup_work * staff.in_setup[role] + (shop.duration[mode] - staff.setup[mode]) * staff.in_run[role]
        if not staff.in_run[role] and not setup_work:
            continue
        best = NOBODY
        best_end = NEVER
        best_free = 0
        for choice in range(staff.first_choice[role], staff.first_choice[role + 1]):
            resource = staff.choices[choice]
            free = plan.times[work.freed_by[resource], 0]
            is_wished = resource == plan.wishes[operation, role - first_role]
            if free + length > best_end and not is_wished:
                continue
            first = staff.first_served[resource]
            if first != NO_OPERATION and plan.place[first] > plan.place[operation]:
                continue
            left = shared_with(staff, shared, role, resource)
            if left.run == NO_HOURS or (left.setup == NO_HOURS and setup_work):
                continue
            if staff.longest_stretch[left.run] < shop.room[mode]:
                continue
            if is_taken(staff, plan, operation, first_role, role, resource):
                continue
            if is_wished:
                end = -NEVER
            elif staff.in_run[role]:
                end = finish(hours, work, left.run, max(ready, free), length, shop.room[mode])
            else:
                end = finish(hours, work, left.setup, max(ready, free), length, 0)
            # Of two who tie, the one who has been free for longer may serve an earlier operation yet.
            if end < best_end or (end == best_end and free > best_free):
                best = resource
                best_end = end
                best_free = free
        if best == NOBODY:
            return Shared(NO_HOURS, NO_HOURS)
        plan.crews[operation, role - first_role] = best
        shared = shared_with(staff, shared, role, best)
        ready = max(ready, best_free)
    return shared


def occupy(shop: Tables, staff: Staff, plan: Plan, work: Work, operation: int) -> None:
    """Note that the operation's machine and crew are taken until it frees them."""
    mode = plan.modes[operation]
    if not staff.unlimited[shop.machine[mode]]:
        work.last_on[shop.machine[mode]] = operation
    first_role = staff.first_role[mode]
    for role in range(first_role, staff.first_role[mode + 1]):
        resource = plan.crews[operation, role - first_role]
        if staff.in_run[role]:
            work.freed_by[resource] = operation
        elif resource != NOBODY and work.freed_by[resource] != operation:
            work.freed_by[resource] = len(plan.order) + operation


def wait_for(plan: Plan, times: Integers, operation: int, row: int, lag: int) -> None:
    """Raise the times to those of the row, plus the lag. What is latest of all is the operation's cause."""
    for layer in range(len(times)):
        times[layer] = max(times[layer], plan.times[row, layer] + lag)
    top = plan.times[row, len(times) - 1] + lag
    size = len(plan.order)
    if top > plan.times[operation, 0] and row < 2 * size:
        plan.times[operation, 0] = top  # its end is not known yet, so the entry is free for the latest so far
        plan.cause[operation] = row - size if row >= size else row


def wait_for_crew(staff: Staff, plan: Plan, work: Work, operation: int, is_held: Flags) -> None:
    """Raise `work.set_up` until those are free whose role `is_held` in the next stage."""
    mode = plan.modes[operation]
    first_role = staff.first_role[mode]
    for role in range(first_role, staff.first_role[mode + 1]):
        if is_held[role]:
            wait_for(plan, work.set_up, operation, work.freed_by[plan.crews[operation, role - first_role]], 0)


def changeover_if_next(shop: Tables, staff: Staff, plan: Plan, work: Work, operation: int) -> int:
    """Return the changeover that the operation needs if it is booked next."""
    machine = shop.machine[plan.modes[operation]]
    if staff.unlimited[machine]:
        return 0
    node_before = work.last_on[machine]
    if node_before >= len(plan.order):
        node_before = len(plan.order) + machine
    time: int = shop.changeovers[shop.changeover_table[machine], shop.family[node_before], shop.family[operation]]
    return time


def book(shop: Tables, staff: Staff, hours: Hours, plan: Plan, work: Work, operation: int) -> bool:
    """Give the operation its crew and its times, behind all that are booked. Return whether that can be done."""
    size = len(plan.order)
    layers = len(work.ready)
    mode = plan.modes[operation]
    machine = shop.machine[mode]
    before = work.last_on[machine]
    node_before = before if before < size else size + machine
    if shop.pinned_after[operation] != NOT_PINNED and shop.pinned_after[operation] != node_before:
        return False
    changeover = changeover_if_next(shop, staff, plan, work, operation)
    setup = staff.setup[mode]

    plan.times[operation, 0] = shop.release[operation] - 1
    plan.cause[operation] = NO_OPERATION
    for layer in range(layers):
        work.set_up[layer] = 0
        work.ready[layer] = shop.release[operation]
    wait_for(plan, work.set_up, operation, before, 0)
    for index in range(shop.before.starts[operation], shop.before.starts[operation + 1]):
        other = int(shop.before.items[index])
        wait_for(plan, work.ready, operation, other, shop.wait[other])

    soonest = max(work.set_up[0], work.ready[0] - changeover)
    shared = pick_crew(shop, staff, hours, plan, work, operation, soonest, changeover + setup)
    if shared.run == NO_HOURS:
        return False
    if changeover + setup:
        wait_for_crew(staff, plan, work, operation, staff.in_setup)
        for layer in range(layers):
            time = finish(hours, work, shared.setup, work.set_up[layer], changeover, 0)
            if setup:
                time = finish(hours, work, shared.setup, max(time, work.ready[layer]), setup, 0)
            work.set_up[layer] = time
            plan.times[size + operation, layer] = time
    wait_for_crew(staff, plan, work, operation, staff.in_run)

    # In each layer the run is either on time, or it is late and begins as in the layer below.
    run = shop.duration[mode] - setup
    room = shop.room[mode]
    if_late = 0
    for layer in range(layers):
        ready = max(work.set_up[layer], work.ready[layer])
        plan.times[operation, layer] = max(if_late, finish(hours, work, shared.run, ready, run, room))
        if layer + 1 < layers:
            if_late = finish(hours, work, shared.run, ready, run + shop.deviation[mode], room)
    plan.begins[operation] = max(work.set_up[0], work.ready[0])
    return True


# Costs. The search follows a smoothed *cost*, and keeps the plan with the best *value* of the objective itself.


def completion(shop: Tables, plan: Plan, final: int) -> int:
    """Return when the wait after an operation is over, in the top layer, which allows the whole budget."""
    time: int = plan.times[final, plan.times.shape[1] - 1] + shop.wait[final]
    return time


def cost_of_final(shop: Tables, costs: Costs, plan: Plan, controls: Controls, final: int) -> float:
    """Return what a job's final operation adds to the cost."""
    job = shop.job[final]
    promise = completion(shop, plan, final)
    cost: float = controls.promise_rate * promise
    if controls.is_sum and promise > costs.target[job]:
        cost += costs.rate[job] * (promise - costs.target[job]) + costs.fine[job]
    return cost


def value_of(shop: Tables, costs: Costs, plan: Plan, controls: Controls) -> int:
    """Return the plan's objective."""
    value = 0 if controls.is_sum else -NEVER
    for job in range(len(costs.weight)):
        if not costs.weight[job]:
            continue
        excess = -NEVER
        for index in range(costs.finals.starts[job], costs.finals.starts[job + 1]):
            excess = max(excess, completion(shop, plan, int(costs.finals.items[index])) - costs.target[job])
        if not controls.is_sum:
            value = max(value, excess)
        elif excess > 0 and costs.fine[job]:
            value += costs.weight[job]
        elif excess > 0:
            value += costs.weight[job] * excess
    return value


def book_again(
    shop: Tables,
    staff: Staff,
    hours: Hours,
    costs: Costs,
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
    for place in range(changed.first):
        occupy(shop, staff, trial, work, trial.order[place])
    top = trial.times.shape[1] - 1
    for place in range(changed.first, size):
        operation = trial.order[place]
        if not book(shop, staff, hours, trial, work, operation):
            return place
        occupy(shop, staff, trial, work, operation)
        cost = trial.cost_before[place]
        if staff.is_final[operation]:
            cost += cost_of_final(shop, costs, trial, controls, operation)
        trial.cost_before[place + 1] = cost
        if not controls.is_sum:
            if trial.times[operation, top] + staff.tail[operation] - kept_value > allowed_rise:
                return place
        elif place >= changed.last and cost - kept.cost_before[place + 1] > allowed_rise + controls.give_up_margin:
            return place
    return size


# Dispatching. Here `work.path` holds by operation how many predecessors are not booked, or -1 once it is booked itself.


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
        arrival = shop.release[operation]
        for index in range(shop.before.starts[operation], shop.before.starts[operation + 1]):
            arrival = max(arrival, plan.times[shop.before.items[index], 0] + shop.wait[shop.before.items[index]])
        for mode in range(shop.first_mode[operation], shop.first_mode[operation + 1]):
            machine_is_free = plan.times[work.last_on[shop.machine[mode]], 0]
            if max(arrival, machine_is_free) - priorities.lead[operation] >= least:
                continue
            plan.modes[operation] = mode
            if not book(shop, staff, hours, plan, work, operation):
                continue
            tries += 1
            begins = plan.times[operation, 0] - shop.duration[mode]
            slack = max(0, priorities.slack_until[operation] - begins)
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
    shop = borrowed(shop)
    staff = borrowed(staff)
    hours = borrowed(hours)
    plan = borrowed(plan)
    work = borrowed(work)
    priorities = borrowed(priorities)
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


# Moves.


def relocate(shop: Tables, plan: Plan, work: Work, operation: int, target: int) -> Span:
    """Take an operation to a place in the order, with those of its predecessors or successors that it would pass."""
    origin = plan.place[operation]
    target = min(max(target, 0), len(plan.order) - 1)
    direction = 1
    neighbours = shop.before
    if target < origin:
        direction = -1
        neighbours = shop.after
    work.is_carried[operation] = True
    work.carried[0] = operation
    carried_count = 1
    free_place = origin
    for place in range(origin + direction, target + direction, direction):
        other = plan.order[place]
        for index in range(neighbours.starts[other], neighbours.starts[other + 1]):
            work.is_carried[other] |= work.is_carried[neighbours.items[index]]
        if work.is_carried[other]:
            work.carried[carried_count] = other
            carried_count += 1
        else:
            plan.order[free_place] = other
            plan.place[other] = free_place
            free_place += direction
    for other in work.carried[:carried_count]:
        plan.order[free_place] = other
        plan.place[other] = free_place
        work.is_carried[other] = False
        free_place += direction
    return Span(min(origin, target), max(origin, target))


def distance(shop: Tables, draws: Floats) -> int:
    """Return a number of places to go, which is mostly about as many as there are machines, and now and then far."""
    machine_count = len(shop.changeover_table)
    places: int = 1 + int(draws[AMOUNT] * machine_count / (1.01 - draws[SECOND_AMOUNT]) ** 0.7)
    if draws[DIRECTION] < 0.5:
        return -places
    return places


def shift_job(shop: Tables, costs: Costs, plan: Plan, work: Work, operation: int, places: int) -> Span:
    """Take the operation's job so many places later. The operation in front goes first, and so carries none."""
    job = shop.job[operation]
    first = max(costs.first_operation[job], operation - LONGEST_SHIFT)
    last = min(costs.first_operation[job + 1] - 1, operation + LONGEST_SHIFT)
    changed = Span(len(plan.order), 0)
    for index in range(last - first + 1):
        other = first + index if places < 0 else last - index
        span = relocate(shop, plan, work, other, plan.place[other] + places)
        changed = Span(min(changed.first, span.first), max(changed.last, span.last))
    return changed


def switch_mode(shop: Tables, plan: Plan, operation: int, draws: Floats) -> None:
    """Give the operation the quicker of two other modes."""
    first_mode = shop.first_mode[operation]
    count = shop.first_mode[operation + 1] - first_mode
    present = plan.modes[operation] - first_mode
    one = first_mode + (present + 1 + int(draws[AMOUNT] * (count - 1))) % count
    other = first_mode + (present + 1 + int(draws[SECOND_AMOUNT] * (count - 1))) % count
    plan.modes[operation] = one if shop.duration[one] <= shop.duration[other] else other


def change_wish(staff: Staff, plan: Plan, operation: int, draws: Floats) -> None:
    """Drop the wish for one of the operation's roles, or make one if there is none."""
    first_role = staff.first_role[plan.modes[operation]]
    index = int(draws[AMOUNT] * (staff.first_role[plan.modes[operation] + 1] - first_role))
    first_choice = staff.first_choice[first_role + index]
    count = staff.first_choice[first_role + index + 1] - first_choice
    if plan.wishes[operation, index] == ANYONE:
        plan.wishes[operation, index] = staff.choices[first_choice + int(draws[SECOND_AMOUNT] * count)]
    else:
        plan.wishes[operation, index] = ANYONE


def make_move(
    shop: Tables, staff: Staff, costs: Costs, plan: Plan, work: Work, operation: int, kind: int, draws: Floats
) -> Span:
    """Change the plan around an operation. Where a kind of move finds nothing to do, the operation slides."""
    place = plan.place[operation]
    mode = plan.modes[operation]
    cause = plan.cause[operation]
    if kind == SHIFT_JOB:
        return shift_job(shop, costs, plan, work, operation, 2 * distance(shop, draws))
    if kind == OVERTAKE and cause != NO_OPERATION and shop.job[cause] != shop.job[operation]:
        if draws[DIRECTION] < 0.5:
            return relocate(shop, plan, work, operation, plan.place[cause])
        return relocate(shop, plan, work, cause, place)
    if kind == SWITCH and shop.first_mode[operation + 1] - shop.first_mode[operation] > 1:
        switch_mode(shop, plan, operation, draws)
        reach = len(shop.changeover_table)
        return relocate(shop, plan, work, operation, place + int((2 * draws[DIRECTION] - 1) ** 3 * 2 * reach))
    if kind == WISH and staff.first_role[mode + 1] > staff.first_role[mode]:
        change_wish(staff, plan, operation, draws)
        return Span(place, place)
    plan.wishes[operation, :] = ANYONE
    return relocate(shop, plan, work, operation, place + distance(shop, draws))


def sort_by_time(plan: Plan) -> Span:
    """Sort the order by when the runs begin. The sort is stable, so that none passes what it waits for."""
    order = plan.order
    for unsorted in range(1, len(order)):
        operation = order[unsorted]
        place = unsorted
        while place > 0 and plan.begins[order[place - 1]] > plan.begins[operation]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = operation
    for place in range(len(order)):
        plan.place[order[place]] = place
    return Span(0, len(order) - 1)


def trace_path(shop: Tables, costs: Costs, plan: Plan, work: Work, controls: Controls, draw: float) -> int:
    """List the path to the latest job; or, under a sum, to a random late one. Return its length."""
    finals = costs.finals.items
    offset = int(draw * len(finals))
    operation = int(finals[offset])
    greatest = -NEVER
    for index in range(len(finals)):
        final = int(finals[(offset + index) % len(finals)])
        excess = completion(shop, plan, final) - costs.target[shop.job[final]]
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


def copy_places(source: Plan, copy: Plan, first: int, stop: int) -> None:
    """Make `copy` equal to `source` for the operations at these places, to keep a move or to undo it."""
    size = len(source.order)
    for place in range(first, stop):
        operation = source.order[place]
        copy.order[place] = operation
        copy.place[operation] = place
        copy.modes[operation] = source.modes[operation]
        copy.begins[operation] = source.begins[operation]
        copy.cause[operation] = source.cause[operation]
        copy.cost_before[place + 1] = source.cost_before[place + 1]
        for role in range(source.crews.shape[1]):
            copy.wishes[operation, role] = source.wishes[operation, role]
            copy.crews[operation, role] = source.crews[operation, role]
        for layer in range(source.times.shape[1]):
            copy.times[operation, layer] = source.times[operation, layer]
            copy.times[size + operation, layer] = source.times[size + operation, layer]


def record_choices(plan: Plan, best: Choices) -> None:
    """Copy the plan to `best`, with its crews as the wishes."""
    for index in range(len(plan.order)):
        best.order[index] = plan.order[index]
        best.modes[index] = plan.modes[index]
        for role in range(plan.crews.shape[1]):
            best.wishes[index, role] = plan.crews[index, role]


def anneal(
    shop: Tables,
    staff: Staff,
    hours: Hours,
    costs: Costs,
    trial: Plan,
    kept: Plan,
    work: Work,
    best: Choices,
    controls: Controls,
    all_draws: Floats,
) -> int:
    """Make a move for each row of `all_draws`, from the choices in `trial`. Return the best value on the way.

    The plan with that value is left in `best`, and the one at which the search ended in `trial`. If the first choices
    cannot be booked, the value is `NEVER`.
    """
    shop = borrowed(shop)
    staff = borrowed(staff)
    hours = borrowed(hours)
    costs = borrowed(costs)
    trial = borrowed(trial)
    kept = borrowed(kept)
    work = borrowed(work)
    controls = borrowed(controls)
    all_draws = borrowed(all_draws)
    size = len(trial.order)

    # Booking the first choices counts as the first move, which is accepted at any cost.
    changed = Span(0, size - 1)
    allowed_rise = math.inf
    kept_value = 0
    record = NEVER
    path_length = 0
    for move in range(len(all_draws)):
        # Keep the last move, or undo it.
        reached = book_again(shop, staff, hours, costs, trial, kept, work, controls, changed, allowed_rise, kept_value)
        rise = math.inf
        value = NEVER
        if reached == size:
            value = value_of(shop, costs, trial, controls)
            rise = trial.cost_before[size] - kept.cost_before[size]
            if not controls.is_sum:
                rise += value - kept_value
        elif move == 0:
            return NEVER
        if value < record:
            record = value
            record_choices(trial, best)
        if rise <= allowed_rise:
            copy_places(trial, kept, changed.first, size)
            kept_value = value
        else:
            copy_places(kept, trial, changed.first, min(size, max(reached, changed.last) + 1))
        if record <= controls.bound or move + 1 == len(all_draws):
            break

        # Make the next move.
        draws = all_draws[move]
        allowed_rise = -controls.temperature * math.log(1 - draws[RISE])
        if move % MOVES_A_PATH == 0:
            path_length = trace_path(shop, costs, trial, work, controls, draws[AMOUNT])
        if move % MOVES_A_SORT == MOVES_A_SORT - 1:
            changed = sort_by_time(trial)
            continue
        operation = int(draws[WHICH] * size)
        if draws[IS_CRITICAL] < controls.critical_share:
            operation = work.path[int(draws[WHICH] * path_length)]
        kind = 0
        while draws[KIND] > controls.cumulative_odds[kind]:
            kind += 1
        changed = make_move(shop, staff, costs, trial, work, operation, kind, draws)
    return record
