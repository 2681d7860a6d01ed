"""Tabu search on the worst-case critical path. This is a kernel: see `runtime.compiled`.

Two tables hold the longest paths, with a row for each operation and a column for each number of late operations. In
`ends` the paths end with the operation, and in `tails` they start with it. The number after the last operation stands
for "none", and its rows are zero. Moves are rated from these tables, after Mastrolilli and Gambardella (2000) and Balas
and Vazacopoulos (1998). A *block* is a stretch of the critical path that lies on one machine.
"""

from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np

from cpmodels.runtime.arrays import Indices, Integers

# Links are unsigned, which spares numba a test at each use as an index; arithmetic on them needs a sign.
signed = cast(Callable[[int], int], np.int64)

NEVER = 1 << 60
TABU_SCORE = NEVER - 1  # so a move that is tabu is made only if there is no other
SCORE_UNIT = 16  # what one step of the makespan counts in a move's score
TABU_SLOTS = 1 << 16
MOST_CANDIDATES = 60  # of a longer critical path, about so many operations are drawn, beside the ends of its blocks

FORWARDS = 1
BACKWARDS = -1

# The fields of the best move so far: it puts an operation, in a mode, between two others.
MOVE_FIELDS = 6
SCORE, TIES, OPERATION, MODE, BEFORE, AFTER = range(MOVE_FIELDS)


class Tables(NamedTuple):
    """The shop.

    Attributes:
        first_mode: by operation. Its modes are numbered from there up to the next operation's first.
        machine, duration, deviation: by mode.
        work: by mode, its typical length.
        job_before, job_after: by operation, its neighbours in its job.
    """

    first_mode: Integers
    machine: Integers
    duration: Integers
    deviation: Integers
    work: Integers
    job_before: Indices
    job_after: Indices


class Controls(NamedTuple):
    """How one call searches."""

    iterations: int
    patience: int  # iterations without a record, after which the search has stalled
    added_work_weight: int  # how much it counts against a change of machine that it adds work
    tenure: int  # for how many iterations, at least, undoing a move is tabu
    bound: int  # a makespan at which to stop


class Side(NamedTuple):
    """What lies to one side of each operation in time: its neighbours there, and the longest paths to it from there."""

    job: Indices
    machine: Indices
    longest: Integers


class Plan(NamedTuple):
    """The plan that is being changed.

    Attributes:
        modes, duration, deviation: by operation.
        order: all operations, such that each comes after those that it waits for.
        rank: each operation's place in that order.
        first: by machine, its first operation.
        past, future: their longest paths are the ends and the tails.
    """

    modes: Integers
    duration: Integers
    deviation: Integers
    rank: Integers
    order: Indices
    first: Integers
    past: Side
    future: Side


class Memory(NamedTuple):
    """What the search remembers, and room for its work.

    Attributes:
        order_tabu_until: by `tabu_slot`, the iteration until which one operation may not come before another.
        mode_tabu_until: by mode, the iteration until which it may not be taken.
        move: the best move of this iteration so far.
        path: the critical path.
        estimates: the makespans that `estimate_slides` finds.
        displaced, is_displaced: the operations that `repair_order` moves, as a list and by operation.
    """

    order_tabu_until: Integers
    mode_tabu_until: Integers
    move: Integers
    path: Integers
    estimates: Integers
    displaced: Integers
    is_displaced: Integers


class Iteration(NamedTuple):
    """An iteration's number, and the least makespan so far. A move that promises less is never tabu."""

    number: int
    record: int


class Place(NamedTuple):
    """A place on a machine, between two operations, and the estimate of the makespan with an operation put there."""

    estimate: int
    before: int
    after: int


def draw(random: Integers, limit: int) -> int:
    """Return a random number from 0 up to `limit`, by Lehmer's generator."""
    random[0] = random[0] * 48271 % 2147483647
    return signed(random[0] % limit)


def update_paths(plan: Plan, side: Side, first_rank: int, stop_rank: int, direction: int) -> None:
    """Work out one side's longest paths anew, for the operations of these ranks."""
    longest = side.longest
    for rank in range(first_rank, stop_rank, direction):
        operation = plan.order[rank]
        in_job = side.job[operation]
        on_machine = side.machine[operation]
        duration = plan.duration[operation]
        deviation = plan.deviation[operation]
        start_with_one_fewer = -NEVER
        for late in range(longest.shape[1]):
            start = max(longest[in_job, late], longest[on_machine, late])
            longest[operation, late] = duration + max(start, start_with_one_fewer + deviation)
            start_with_one_fewer = start


def worst_through(
    past: Side, future: Side, operation: int, duration: int, deviation: int, before: int, after: int
) -> int:
    """Return the worst path through an operation, if it takes these times and lies between these two on a machine."""
    ends = past.longest
    tails = future.longest
    job_before = past.job[operation]
    job_after = future.job[operation]
    budget = ends.shape[1] - 1
    worst = 0
    start_with_one_fewer = -NEVER
    for late in range(budget + 1):
        start = max(ends[job_before, late], ends[before, late])
        tail = max(tails[job_after, budget - late], tails[after, budget - late])
        worst = max(worst, max(start, start_with_one_fewer + deviation) + tail)
        start_with_one_fewer = start
    return worst + duration


def may_reach(past: Side, future: Side, duration: Integers, source: int, target: int) -> bool:
    """Return false only if there is surely no path from one operation to the other."""
    if source == target:
        return True
    if past.longest[source, 0] > past.longest[target, 0] - duration[target]:
        return False
    return bool(future.longest[target, 0] <= future.longest[source, 0] - duration[source])


def tabu_slot(earlier: int, later: int) -> int:
    """Return where the tabu list keeps this order of two operations."""
    return (signed(earlier) * 40503 + signed(later)) % TABU_SLOTS


def critical_path(plan: Plan, makespan: int, random: Integers, path: Integers) -> int:
    """Fill `path` with a random worst-case critical path, from its end backwards. Return its length."""
    ends = plan.past.longest
    none = len(plan.order)
    late = ends.shape[1] - 1
    operation = none
    ties = 0
    for candidate in range(none):
        if ends[candidate, late] == makespan:
            ties += 1
            if draw(random, ties) == 0:
                operation = candidate

    length = 0
    while operation != none:
        path[length] = operation
        length += 1
        job_before = signed(plan.past.job[operation])
        machine_before = signed(plan.past.machine[operation])
        start = ends[operation, late] - plan.duration[operation]
        if max(ends[job_before, late], ends[machine_before, late]) != start:  # so this operation is one of the late
            start -= plan.deviation[operation]
            late -= 1
        if ends[machine_before, late] != start or (ends[job_before, late] == start and draw(random, 2) == 0):
            operation = job_before
        else:
            operation = machine_before
    return length


def consider(best: Integers, score: int, operation: int, mode: int, before: int, after: int, random: Integers) -> None:
    """Keep in `best` the move of least score. Each of those that tie has the same chance."""
    if score > best[SCORE]:
        return
    if score == best[SCORE]:
        best[TIES] += 1
    else:
        best[TIES] = 1
    if draw(random, best[TIES]) == 0:
        best[SCORE] = score
        best[OPERATION] = operation
        best[MODE] = mode
        best[BEFORE] = before
        best[AFTER] = after


def estimate_slides(plan: Plan, past: Side, future: Side, operation: int, places: int, estimates: Integers) -> int:
    """Estimate the makespan with the operation 1, 2, ... places later on its machine. Return how many are safe.

    With the two sides swapped, it moves to earlier places.
    """
    ends = past.longest
    tails = future.longest
    budget = ends.shape[1] - 1
    none = len(plan.order)
    last_passed = none + 1  # a spare row, for the new ends of the operation that was passed last
    for late in range(budget + 1):
        ends[last_passed, late] = ends[past.machine[operation], late]
    job_after = future.job[operation]
    passed = future.machine[operation]
    worst_of_passed = 0  # the worst path that leaves one of them for its job's next operation
    for place in range(places):
        if job_after != none and may_reach(past, future, plan.duration, job_after, passed):
            return place
        start_with_one_fewer = -NEVER
        for late in range(budget + 1):
            start = max(ends[past.job[passed], late], ends[last_passed, late])
            end = plan.duration[passed] + max(start, start_with_one_fewer + plan.deviation[passed])
            ends[last_passed, late] = end
            worst_of_passed = max(worst_of_passed, end + tails[future.job[passed], budget - late])
            start_with_one_fewer = start
        passed = future.machine[passed]
        duration = plan.duration[operation]
        deviation = plan.deviation[operation]
        own = worst_through(past, future, operation, duration, deviation, last_passed, passed)
        estimates[place] = max(worst_of_passed, own)
    return places


def best_place(shop: Tables, plan: Plan, operation: int, mode: int) -> Place:
    """Return the best safe place for the operation on this mode's machine. Without one, the estimate is `NEVER`."""
    past = plan.past
    future = plan.future
    ends = past.longest
    tails = future.longest
    budget = ends.shape[1] - 1
    none = len(plan.order)
    duration = shop.duration[mode]
    deviation = shop.deviation[mode]
    job_before = past.job[operation]
    job_after = future.job[operation]
    best = Place(NEVER, none, none)
    before = none
    after = signed(plan.first[shop.machine[mode]])
    while before == none or job_after == none or not may_reach(past, future, plan.duration, job_after, before):
        # Waiting behind an operation that ends before the job is ready costs nothing, so such places are skipped.
        if after == none or ends[after, budget] > ends[job_before, budget]:
            estimate = worst_through(past, future, operation, duration, deviation, before, after)
            if estimate < best.estimate:
                best = Place(estimate, before, after)
            if after == none or tails[after, budget] <= tails[job_after, budget]:
                break
        before = after
        after = signed(future.machine[after])
    return best


def repair_order(plan: Plan, memory: Memory, side: Side, operation: int, anchor: int, direction: int) -> None:
    """Move the operation, and whatever now depends on it from this side, to just beyond `anchor` in the order."""
    order = plan.order
    is_displaced = memory.is_displaced
    first_rank = plan.rank[operation]
    stop_rank = plan.rank[anchor] + direction
    free_rank = first_rank
    count = 0
    for rank in range(first_rank, stop_rank, direction):
        other = order[rank]
        if other == operation or is_displaced[side.job[other]] or is_displaced[side.machine[other]]:
            is_displaced[other] = True
            memory.displaced[count] = other
            count += 1
        else:
            order[free_rank] = other
            plan.rank[other] = free_rank
            free_rank += direction
    for index in range(count):
        other = memory.displaced[index]
        is_displaced[other] = False
        order[free_rank] = other
        plan.rank[other] = free_rank
        free_rank += direction


def link(plan: Plan, machine: int, before: int, after: int) -> None:
    """Make two operations neighbours on a machine. Either may be none."""
    none = len(plan.order)
    if before == none:
        plan.first[machine] = after
    else:
        plan.future.machine[before] = after
    if after != none:
        plan.past.machine[after] = before


def set_mode(shop: Tables, plan: Plan, operation: int, mode: int) -> None:
    plan.modes[operation] = mode
    plan.duration[operation] = shop.duration[mode]
    plan.deviation[operation] = shop.deviation[mode]


def load(shop: Tables, plan: Plan, modes: Integers, order: Indices) -> None:
    """Fill an empty plan, whose machine links are all none."""
    for rank in range(len(order) - 1, -1, -1):
        operation = signed(order[rank])
        plan.order[rank] = operation
        plan.rank[operation] = rank
        set_mode(shop, plan, operation, modes[operation])
        machine = shop.machine[modes[operation]]
        link(plan, machine, operation, plan.first[machine])
        plan.first[machine] = operation


def rate_slides(
    plan: Plan, memory: Memory, operation: int, later: int, earlier: int, iteration: Iteration, random: Integers
) -> None:
    """Consider moving the operation within its block, which has so many `later` and `earlier` operations."""
    is_an_end = later == 0 or earlier == 0
    for direction in (FORWARDS, BACKWARDS):
        if direction == FORWARDS:
            behind = plan.past
            ahead = plan.future
            places = later
        else:
            behind = plan.future
            ahead = plan.past
            places = earlier
        passed = operation
        is_tabu = False
        for place in range(estimate_slides(plan, behind, ahead, operation, places, memory.estimates)):
            passed = signed(ahead.machine[passed])
            slot = tabu_slot(passed, operation) if direction == FORWARDS else tabu_slot(operation, passed)
            if memory.order_tabu_until[slot] > iteration.number:
                is_tabu = True
            if not is_an_end and place < places - 1:  # with both ends of the block in place, the path stays as long
                continue
            estimate = memory.estimates[place]
            score = SCORE_UNIT * estimate
            if is_tabu and estimate >= iteration.record:
                score = TABU_SCORE
            beyond = signed(ahead.machine[passed])
            before = passed if direction == FORWARDS else beyond
            after = beyond if direction == FORWARDS else passed
            consider(memory.move, score, operation, plan.modes[operation], before, after, random)


def rate_machines(
    shop: Tables, plan: Plan, memory: Memory, operation: int, controls: Controls, iteration: Iteration, random: Integers
) -> None:
    """Consider moving the operation to each of its other machines."""
    none = len(plan.order)
    present_mode = plan.modes[operation]
    for mode in range(shop.first_mode[operation], shop.first_mode[operation + 1]):
        if mode == present_mode:
            continue
        penalty = controls.added_work_weight * (shop.work[mode] - shop.work[present_mode])
        duration = shop.duration[mode]
        deviation = shop.deviation[mode]
        if_alone = worst_through(plan.past, plan.future, operation, duration, deviation, none, none)
        if SCORE_UNIT * if_alone + penalty > memory.move[SCORE]:  # no place on the machine does better than that
            continue
        place = best_place(shop, plan, operation, mode)
        if place.estimate == NEVER:
            continue
        score = SCORE_UNIT * place.estimate + penalty
        if memory.mode_tabu_until[mode] > iteration.number and place.estimate >= iteration.record:
            score = TABU_SCORE
        consider(memory.move, score, operation, mode, place.before, place.after, random)


def find_move(
    shop: Tables, plan: Plan, memory: Memory, makespan: int, controls: Controls, iteration: Iteration, random: Integers
) -> bool:
    """Put the best move of an operation on a critical path into the memory. Return whether there is any."""
    path = memory.path
    length = critical_path(plan, makespan, random, path)
    memory.move[SCORE] = NEVER
    # The path runs backwards in time, so a block's latest operation has its lowest index.
    latest = 0
    earliest = -1
    for index in range(length):
        if index > earliest:
            latest = index
            earliest = index
            while earliest + 1 < length and plan.past.machine[path[earliest]] == path[earliest + 1]:
                earliest += 1
        later = index - latest
        earlier = earliest - index
        if length <= MOST_CANDIDATES or later == 0 or earlier == 0 or draw(random, length) < MOST_CANDIDATES:
            rate_slides(plan, memory, path[index], later, earlier, iteration, random)
            rate_machines(shop, plan, memory, path[index], controls, iteration, random)
    return bool(memory.move[SCORE] != NEVER)


def make_move(shop: Tables, plan: Plan, memory: Memory, tabu_until: int) -> tuple[int, int]:
    """Make the best move, and forbid undoing it. Return the first and the last rank whose paths it changes."""
    rank = plan.rank
    none = len(plan.order)
    operation = memory.move[OPERATION]
    mode = memory.move[MODE]
    before = memory.move[BEFORE]
    after = memory.move[AFTER]
    old_mode = plan.modes[operation]
    old_before = signed(plan.past.machine[operation])
    old_after = signed(plan.future.machine[operation])
    goes_later = before != none and rank[before] > rank[operation]

    if mode != old_mode:
        memory.mode_tabu_until[old_mode] = tabu_until
    elif goes_later:
        passed = old_after
        while passed != after:
            memory.order_tabu_until[tabu_slot(operation, passed)] = tabu_until
            passed = signed(plan.future.machine[passed])
    else:
        passed = old_before
        while passed != before:
            memory.order_tabu_until[tabu_slot(passed, operation)] = tabu_until
            passed = signed(plan.past.machine[passed])

    link(plan, shop.machine[old_mode], old_before, old_after)
    link(plan, shop.machine[mode], before, operation)
    link(plan, shop.machine[mode], operation, after)
    set_mode(shop, plan, operation, mode)

    first_rank = rank[operation]
    last_rank = rank[operation]
    if goes_later:
        last_rank = rank[before]
        repair_order(plan, memory, plan.past, operation, before, FORWARDS)
    elif after != none and rank[after] < rank[operation]:
        first_rank = rank[after]
        repair_order(plan, memory, plan.future, operation, after, BACKWARDS)
    return first_rank, last_rank


def search(
    shop: Tables,
    plan: Plan,
    memory: Memory,
    best_modes: Integers,
    best_order: Indices,
    controls: Controls,
    random: Integers,
    stop: Integers,
) -> tuple[int, bool]:
    """Improve the plan in `best_modes` and `best_order`. Return its worst makespan, and whether the search stalled."""
    load(shop, plan, best_modes, best_order)
    size = len(best_order)
    ends = plan.past.longest
    budget = ends.shape[1] - 1
    record = NEVER
    record_set_at = 0
    first_changed = 0
    last_changed = size - 1
    for number in range(1, controls.iterations + 1):
        update_paths(plan, plan.past, first_changed, size, FORWARDS)
        update_paths(plan, plan.future, last_changed, -1, BACKWARDS)
        makespan = 0
        for operation in range(size):
            makespan = max(makespan, ends[operation, budget])
        if makespan < record:
            record = makespan
            record_set_at = number
            for index in range(size):
                best_modes[index] = plan.modes[index]
                best_order[index] = plan.order[index]
        if record <= controls.bound or number - record_set_at > controls.patience or stop[0]:
            return record, True
        if not find_move(shop, plan, memory, makespan, controls, Iteration(number, record), random):
            return record, True
        tenure = controls.tenure + draw(random, controls.tenure + 1)
        first_changed, last_changed = make_move(shop, plan, memory, number + tenure)
    return record, False
