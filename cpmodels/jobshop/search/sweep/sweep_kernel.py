"""Simulated annealing in a window that sweeps over the plan. A kernel: see `runtime.compiled`.

It is for a maximum over the jobs, in a shop with people and no calendars. There the objective is a longest path, so a
move needs only the few operations in the window timed again: what comes before them is known as the times at which
machines and people are free, and what comes after them as the length of the path that each still has ahead. Equal
people may swap all that they have ahead, so whoever is free first takes the longest.

A sweep leaves each operation's end. With time running backwards those ends are the paths ahead, so the next sweep goes
the other way. `anneal` is the entry point, and comes last. `sweep_tables` explains the arrays.
"""

import math
from typing import NamedTuple

from cpmodels.jobshop.search.annealing.anneal_tables import NEVER, signed
from cpmodels.jobshop.search.annealing.random_kernel import chance, draw
from cpmodels.jobshop.search.sweep.sweep_tables import NO_TAIL, Modes, Plan, View, Work
from cpmodels.runtime.arrays import Integers
from cpmodels.runtime.compiled import not_inlined

NOBODY = -1
STRIDE = 2  # the window moves on by so many places at a time
KEEP_MODE_ONE_IN = 4  # one in so many moves leaves the mode as it is
KEEP_MACHINE_ONE_IN = 3  # and of the others, one in so many the machine
PRICE_EXPONENT = 4  # a holder's price is this power of the share of the time for which it is busy


class Controls(NamedTuple):
    """How one call searches.

    Attributes:
        sweeps: how often the window goes there and back.
        hot, cold: the temperature at the start, and at the end.
        width, moves: the places in the window, and the moves that are tried before it moves on.
        band, band_rate: each path out of the window pays this rate from so far below the record. That leads across
            the plateaus of a maximum.
        price_rate: what a step of a holder's time costs if it is always busy. That leads work away from bottlenecks.
        bound: a value at which to stop.
    """

    sweeps: int
    hot: float
    cold: float
    width: int
    moves: int
    band: int
    band_rate: float
    price_rate: float
    bound: int


class Span(NamedTuple):
    """The places in the order from `first` up to just before `stop`."""

    first: int
    stop: int


# Timing.


class Call(NamedTuple):
    """All that one call of the kernel changes, with its `controls`. `random` is the state of its generator."""

    trial: Plan
    kept: Plan
    best: Plan
    work: Work
    controls: Controls
    random: Integers
    stop: Integers


def arrival(view: View, plan: Plan, operation: int) -> int:
    """Return when the operation's part is there."""
    time: int = view.release[operation]
    for arc in range(view.before.starts[operation], view.before.starts[operation + 1]):
        time = max(time, plan.ends[view.before.others[arc]] + view.before.lags[arc])
    return time


def role_count(modes: Modes, plan: Plan, operation: int) -> int:
    mode = plan.modes[operation]
    return signed(modes.first_role[mode + 1]) - signed(modes.first_role[mode])


def occupy(modes: Modes, plan: Plan, free: Integers, operation: int) -> None:
    """Note that the operation's holders are taken until its end."""
    for role in range(role_count(modes, plan, operation)):
        free[plan.holders[operation, role]] = plan.ends[operation]


def time_as_staffed(view: View, modes: Modes, plan: Plan, free: Integers, operation: int) -> None:
    """Time the operation next, with the holders that it has."""
    start = arrival(view, plan, operation)
    for role in range(role_count(modes, plan, operation)):
        start = max(start, free[plan.holders[operation, role]])
    plan.ends[operation] = start + modes.duration[plan.modes[operation]]
    occupy(modes, plan, free, operation)


def best_fit(modes: Modes, free: Integers, role: int, start: int) -> int:
    """Return who is to fill the role: of those who are free by `start` the last to be so, and else the first."""
    first_choice = modes.first_choice[role]
    if first_choice + 1 == modes.first_choice[role + 1] and free[modes.choices[first_choice]] != NEVER:
        return signed(modes.choices[first_choice])
    best = NOBODY
    least_misfit = NEVER
    for choice in range(first_choice, modes.first_choice[role + 1]):
        holder = signed(modes.choices[choice])
        delay = free[holder] - start
        misfit = abs(delay) + (delay > 0) * (NEVER // 2)
        if misfit < least_misfit:
            best = holder
            least_misfit = misfit
    return best


def time_and_staff(view: View, modes: Modes, plan: Plan, free: Integers, operation: int) -> bool:
    """Time the operation next, with whoever lets it start soonest. Return whether all its roles could be filled."""
    mode = plan.modes[operation]
    first_role = signed(modes.first_role[mode])
    start = arrival(view, plan, operation)
    for role in range(first_role, signed(modes.first_role[mode + 1])):
        holder = best_fit(modes, free, role, start)
        if holder == NOBODY:
            return False
        plan.holders[operation, role - first_role] = holder
        start = max(start, free[holder])
        free[holder] = NEVER  # so that it fills no second role
    plan.ends[operation] = start + modes.duration[mode]
    occupy(modes, plan, free, operation)
    return True


# The cost of the window.


def rank_among_equals(modes: Modes, times: Integers, holder: int) -> int:
    """Return the holder's place if equal ones are sorted by their times, counted from the first of them."""
    rank = 0
    own = times[holder]
    for other in range(modes.first_equal[holder], modes.end_of_equals[holder]):
        rank += times[other] < own + (other < holder)
    return rank


def stands_in_for(modes: Modes, work: Work, holder: int) -> int:
    """Return whose work in the rest the holder is to do: the sooner it is free, the longer the path that it takes."""
    return signed(work.by_rest[modes.first_equal[holder] + rank_among_equals(modes, work.free, holder)])


def cost_of(modes: Modes, plan: Plan, work: Work, window: Span, threshold: int, band_rate: float) -> float:
    """Return by how much the longest path out of the window passes the threshold, plus a rate on what all do."""
    greatest = 0
    total = 0
    for holder in range(len(work.free)):
        other = holder
        if modes.end_of_equals[holder] > modes.first_equal[holder] + 1:
            other = stands_in_for(modes, work, holder)
        excess = max(0, work.free[holder] + work.rest[other] - threshold)
        greatest = max(greatest, excess)
        total += excess
    for place in range(window.first, window.stop):
        operation = plan.order[place]
        excess = max(0, plan.ends[operation] + work.beyond[operation] - threshold)
        greatest = max(greatest, excess)
        total += excess
    return greatest + band_rate * total


def price_of(modes: Modes, work: Work, mode: int) -> float:
    """Return what the time of the mode's holders costs."""
    price = 0.0
    for role in range(modes.first_role[mode], modes.first_role[mode + 1]):
        price += work.price[modes.choices[modes.first_choice[role]]]
    return float(price * modes.duration[mode])


def free_as_kept(modes: Modes, plan: Plan, work: Work, places: Span) -> None:
    """Set `work.free` to the times after these places, which begin where the window does."""
    for holder in range(len(work.free)):
        work.free[holder] = work.free_before[holder]
    for place in range(places.first, places.stop):
        occupy(modes, plan, work.free, plan.order[place])


# Moves.


def draw_mode(modes: Modes, plan: Plan, operation: int, random: Integers) -> int:
    """Return a mode on a random machine or on the present one. The quicker its worker, the likelier it is."""
    mode = modes.first[operation] + draw(random, modes.first[operation + 1] - modes.first[operation])
    if draw(random, KEEP_MACHINE_ONE_IN) == 0:
        mode = signed(plan.modes[operation])
    mode = signed(modes.quickest[mode])
    while draw(random, 2):
        mode = signed(modes.next_slower[mode])
    return mode


def relocate(view: View, plan: Plan, work: Work, origin: int, target: int) -> None:
    """Take an operation to another place, with those of its predecessors or successors that it would pass."""
    direction = 1
    arcs = view.before
    if target < origin:
        direction = -1
        arcs = view.after
    carried_count = 0
    free_place = origin
    for place in range(origin, target + direction, direction):
        operation = plan.order[place]
        must_carry = place == origin
        for arc in range(arcs.starts[operation], arcs.starts[operation + 1]):
            must_carry |= work.is_carried[arcs.others[arc]]
        if must_carry:
            work.is_carried[operation] = True
            work.carried[carried_count] = operation
            carried_count += 1
        else:
            plan.order[free_place] = operation
            free_place += direction
    for index in range(carried_count):
        plan.order[free_place] = work.carried[index]
        work.is_carried[work.carried[index]] = False
        free_place += direction


def copy_places(source: Plan, copy: Plan, places: Span) -> None:
    """Make `copy` equal to `source` at these places."""
    for place in range(places.first, places.stop):
        operation = source.order[place]
        copy.order[place] = operation
        copy.modes[operation] = source.modes[operation]
        copy.ends[operation] = source.ends[operation]
        for role in range(source.holders.shape[1]):
            copy.holders[operation, role] = source.holders[operation, role]


def improve_window(view: View, modes: Modes, call: Call, window: Span, threshold: int, temperature: float) -> None:
    """Try some moves within the window. Each changes the `trial` plan, and is then copied to `kept` or undone."""
    trial, kept, _, work, controls, random, _ = call
    width = window.stop - window.first
    cost = cost_of(modes, trial, work, window, threshold, controls.band_rate)
    for _ in range(controls.moves):
        origin = window.first + draw(random, width)
        target = window.first + draw(random, width)
        operation = trial.order[origin]
        old_mode = trial.modes[operation]
        if modes.first[operation + 1] - modes.first[operation] > 1 and draw(random, KEEP_MODE_ONE_IN):
            trial.modes[operation] = draw_mode(modes, trial, operation, random)
            if draw(random, 2):
                target = origin
        if target == origin and trial.modes[operation] == old_mode:
            continue
        relocate(view, trial, work, origin, target)

        changed = Span(min(origin, target), window.stop)
        free_as_kept(modes, trial, work, Span(window.first, changed.first))
        is_staffed = True
        for place in range(changed.first, changed.stop):
            is_staffed = is_staffed and time_and_staff(view, modes, trial, work.free, trial.order[place])
        new_cost = math.inf
        if is_staffed:
            new_cost = cost_of(modes, trial, work, window, threshold, controls.band_rate)

        rise = new_cost - cost
        if trial.modes[operation] != old_mode:
            rise += price_of(modes, work, trial.modes[operation]) - price_of(modes, work, old_mode)
        if rise <= 0 or rise <= -temperature * math.log(chance(random)):
            copy_places(trial, kept, changed)
            cost = new_cost
        else:
            copy_places(kept, trial, changed)


# Sweeps.


def turn_round(modes: Modes, plan: Plan, work: Work) -> None:
    """Let time run the other way. The ends become the paths ahead, and the order is by those, the longest first."""
    size = len(plan.order)
    for place in range(size):
        work.carried[place] = plan.order[size - 1 - place]
    # Insertion sort suits an order that is nearly sorted. It is stable too, so none passes what it waits for.
    for unsorted in range(size):
        operation = work.carried[unsorted]
        place = unsorted
        while place > 0 and plan.ends[plan.order[place - 1]] < plan.ends[operation]:
            plan.order[place] = plan.order[place - 1]
            place -= 1
        plan.order[place] = operation

    for holder in range(len(work.rest)):
        work.rest[holder] = NO_TAIL
        work.free_before[holder] = NO_TAIL
        work.takes_over[holder] = holder
    for place in range(size - 1, -1, -1):
        operation = plan.order[place]
        work.length_from[operation] = plan.ends[operation]
        work.has_entered[operation] = False
        for role in range(role_count(modes, plan, operation)):
            holder = plan.holders[operation, role]
            work.rest_after[operation, role] = work.rest[holder]
            work.rest[holder] = plan.ends[operation]


def set_prices(modes: Modes, plan: Plan, work: Work, price_rate: float) -> None:
    """Price each holder's time by its load, as a share of the span of the plan."""
    for holder in range(len(work.price)):
        work.price[holder] = 0
    first_start = NEVER
    last_end = NO_TAIL
    for operation in range(len(plan.order)):
        duration = modes.duration[plan.modes[operation]]
        last_end = max(last_end, plan.ends[operation])
        if plan.ends[operation] > NO_TAIL // 2:
            first_start = min(first_start, plan.ends[operation] - duration)
        for role in range(role_count(modes, plan, operation)):
            work.price[plan.holders[operation, role]] += duration
    span = max(1, last_end - first_start)
    for holder in range(len(work.price)):
        work.price[holder] = price_rate * min(1.0, work.price[holder] / span) ** PRICE_EXPONENT


def enter(view: View, modes: Modes, plan: Plan, work: Work, operation: int) -> None:
    """Take the first operation of the rest into the window."""
    work.has_entered[operation] = True
    for role in range(role_count(modes, plan, operation)):
        holder = plan.holders[operation, role]
        work.rest[holder] = work.rest_after[operation, role]
        plan.holders[operation, role] = work.takes_over[holder]
    time_as_staffed(view, modes, plan, work.free, operation)


def look_ahead(view: View, modes: Modes, plan: Plan, work: Work, window: Span) -> None:
    """Set `work.beyond` and `work.by_rest` for the window as it now stands."""
    for place in range(window.first, window.stop):
        operation = plan.order[place]
        longest = view.tail[operation]
        for arc in range(view.after.starts[operation], view.after.starts[operation + 1]):
            other = view.after.others[arc]
            if not work.has_entered[other]:
                longest = max(longest, view.after.lags[arc] + work.length_from[other])
        work.beyond[operation] = longest
    for holder in range(len(work.rest)):
        work.by_rest[modes.end_of_equals[holder] - 1 - rank_among_equals(modes, work.rest, holder)] = holder


@not_inlined
def sweep(view: View, modes: Modes, call: Call, threshold: int, temperature: float) -> None:
    """Move the window over the whole plan, which is timed in the other view, and leave it timed in this one."""
    trial, kept, _, work, controls, _, _ = call
    size = len(trial.order)
    set_prices(modes, trial, work, controls.price_rate)
    turn_round(modes, trial, work)
    free_as_kept(modes, trial, work, Span(0, 0))
    entered = 0
    for first in range(0, size, STRIDE):
        window = Span(first, min(size, first + max(STRIDE, controls.width)))
        for place in range(entered, window.stop):
            enter(view, modes, trial, work, trial.order[place])
        copy_places(trial, kept, Span(entered, window.stop))
        entered = window.stop
        look_ahead(view, modes, trial, work, window)
        improve_window(view, modes, call, window, threshold, temperature)

        free_as_kept(modes, trial, work, window)
        for holder in range(len(work.free)):
            work.takes_over[stands_in_for(modes, work, holder)] = holder
        for place in range(first, min(size, first + STRIDE)):
            occupy(modes, trial, work.free_before, trial.order[place])


def value_of(view: View, plan: Plan) -> int:
    """Return the objective of a plan that is timed in this view."""
    value = NO_TAIL
    for operation in range(len(plan.order)):
        value = max(value, plan.ends[operation] + view.tail[operation])
    return value


def anneal(views: tuple[View, View], modes: Modes, call: Call, record: int) -> int:
    """Search on from the plan in `trial`. Return the best value on the way, or the `record` if none is below it.

    A plan that is below the record is left in `best`, and the one at which the search ended in `trial`. With `NEVER` as
    the record, the plan has no holders yet; if none can be found, that stays the record. Another thread can end the
    search by setting `stop[0]`.
    """
    trial, _, best, work, controls, _, stop = call
    size = len(trial.order)
    if record == NEVER:
        for holder in range(len(work.free)):
            work.free[holder] = NO_TAIL
        for place in range(size):
            if not time_and_staff(views[0], modes, trial, work.free, trial.order[place]):
                return NEVER
    least = value_of(views[0], trial)  # in either view
    for turn in range(2 * controls.sweeps + 1):
        if turn % 2 == 0:
            value = value_of(views[0], trial)
            if value < record:
                record = value
                copy_places(trial, best, Span(0, size))
            if record <= controls.bound or stop[0] or turn == 2 * controls.sweeps:
                break
        view = views[1 - turn % 2]
        temperature = controls.hot * (controls.cold / controls.hot) ** (turn / (2 * controls.sweeps))
        sweep(view, modes, call, min(least, record) - controls.band, temperature)
        least = min(least, value_of(view, trial))
    return record
