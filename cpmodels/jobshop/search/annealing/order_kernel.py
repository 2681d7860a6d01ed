"""A plan's order and its sequences on the machines, and how to change them. A kernel: see `runtime.compiled`.

A *relocation* takes an operation to another place in the order, and carries along whatever must stay ahead of it or
behind it; so none makes a plan that deadlocks. What it changes is *touched*, and what must be booked again is *stale*.
"""

from cpmodels.jobshop.data.people import NOBODY
from cpmodels.jobshop.search.annealing.anneal_tables import NO_OPERATION, Tables, signed
from cpmodels.jobshop.search.annealing.lot_tables import JOIN, MATE, Lots
from cpmodels.jobshop.search.annealing.plan_arrays import (
    EFFORT,
    FIRST_CHANGED,
    LAST_CHANGED,
    STALE,
    TOUCHED,
    Plan,
    Work,
)
from cpmodels.jobshop.search.annealing.random_kernel import EARLIER, LATER
from cpmodels.jobshop.search.annealing.rows_kernel import no_node, owner_of

# Effort is counted in bookings. This is what a relocation is worth, and one more for so many places that it passes.
RELOCATION_EFFORT = 4
PLACES_AN_EFFORT = 4


def touch(work: Work, node: int) -> None:
    """Note that the trial plan may differ from the kept one at this node."""
    if not work.is_touched[node]:
        work.is_touched[node] = True
        work.touched[work.counters[TOUCHED]] = node
        work.counters[TOUCHED] += 1


def make_stale(work: Work, node: int) -> None:
    """Note that the node must be booked again, if it is an operation."""
    if node < len(work.is_stale) and not work.is_stale[node]:
        work.is_stale[node] = True
        work.counters[STALE] += 1
        touch(work, node)


def make_successors_stale(shop: Tables, work: Work, operation: int) -> None:
    for index in range(shop.after.starts[operation], shop.after.starts[operation + 1]):
        make_stale(work, signed(shop.after.items[index]))


def note_places(work: Work, one: int, other: int) -> None:
    """Note that the move at hand has changed the plan between these two places."""
    work.counters[FIRST_CHANGED] = min(work.counters[FIRST_CHANGED], one, other)
    work.counters[LAST_CHANGED] = max(work.counters[LAST_CHANGED], one, other)


def connect(plan: Plan, work: Work, before: int, after: int) -> None:
    """Make two nodes neighbours on a machine."""
    plan.following[before] = after
    plan.previous[after] = before
    touch(work, before)
    make_stale(work, after)


def unlink(plan: Plan, work: Work, operation: int) -> None:
    """Take an operation out of its machine's sequence."""
    connect(plan, work, signed(plan.previous[operation]), signed(plan.following[operation]))


def last_on(shop: Tables, plan: Plan, machine: int, place: int) -> int:
    """Return the operation that the machine runs last before this place in the order, or else the machine's start."""
    for earlier in range(place - 1, -1, -1):
        operation = plan.order[earlier]
        if shop.machine[plan.modes[operation]] == machine:
            return signed(operation)
    return len(plan.order) + machine


def link(shop: Tables, plan: Plan, work: Work, operation: int) -> None:
    """Put an operation into its machine's sequence, where the order has it."""
    machine = signed(shop.machine[plan.modes[operation]])
    before = no_node(plan)
    after = no_node(plan)
    if not shop.is_unlimited[machine]:
        before = last_on(shop, plan, machine, plan.place[operation])
        after = signed(plan.following[before])
    connect(plan, work, operation, after)
    connect(plan, work, before, operation)


def dismiss_crew(plan: Plan, operation: int) -> None:
    """Leave the operation's crew to its next booking."""
    for index in range(plan.crews.shape[1]):
        plan.crews[operation, index] = NOBODY


def relocate(shop: Tables, plan: Plan, work: Work, operation: int, mode: int, target: int, keep_others: bool) -> None:
    """Give an operation a mode, and take it to the place `target` in the order.

    Of the operations that it passes, its predecessors or successors are carried along. With `keep_others` those keep
    their places on their machines, and so carry along their neighbours there too.
    """
    size = len(plan.order)
    origin = plan.place[operation]
    # An operation that is passed is carried if one of these, which must stay on the side of the origin, is carried.
    if target > origin:
        direction = LATER
        job_neighbours = shop.before
        machine_neighbour = plan.previous
    else:
        direction = EARLIER
        job_neighbours = shop.after
        machine_neighbour = plan.following

    unlink(plan, work, operation)
    if mode != plan.modes[operation]:
        plan.modes[operation] = mode
        dismiss_crew(plan, operation)
    work.is_carried[operation] = True
    work.carried[0] = operation
    carried_count = 1

    # Pick up what must be carried. The others close ranks towards the origin.
    free_place = origin
    for place in range(origin + direction, target + direction, direction):
        other = signed(plan.order[place])
        must_carry = keep_others and machine_neighbour[other] < size and work.is_carried[machine_neighbour[other]]
        for index in range(job_neighbours.starts[other], job_neighbours.starts[other + 1]):
            must_carry |= work.is_carried[job_neighbours.items[index]]
        if must_carry:
            work.is_carried[other] = True
            work.carried[carried_count] = other
            carried_count += 1
            if not keep_others:
                unlink(plan, work, other)
        else:
            plan.order[free_place] = other
            plan.place[other] = free_place
            free_place += direction

    # Put the carried ones down in the places that are left.
    for index in range(carried_count):
        other = signed(work.carried[index])
        plan.order[free_place] = other
        plan.place[other] = free_place
        work.is_carried[other] = False
        free_place += direction

    # Link them from the earliest on, since each is linked behind one that must be linked already.
    for index in range(carried_count):
        if direction == LATER:
            other = signed(work.carried[index])
        else:
            other = signed(work.carried[carried_count - 1 - index])
        if other == operation or not keep_others:
            link(shop, plan, work, other)

    note_places(work, origin, target)
    work.counters[EFFORT] += RELOCATION_EFFORT + abs(target - origin) // PLACES_AN_EFFORT


def along_machine(plan: Plan, operation: int, direction: int, count: int) -> int:
    """Return the operation that is so many places further along the machine, or the last that there is."""
    if direction == LATER:
        neighbour = plan.following
    else:
        neighbour = plan.previous
    for _ in range(count):
        if neighbour[operation] < len(plan.order):
            operation = signed(neighbour[operation])
    return operation


def find_keys(shop: Tables, lots: Lots | None, plan: Plan, work: Work) -> None:
    """Give each operation the time at which it begins as its key, but no less than that of any that it waits for."""
    for operation in range(len(plan.order)):
        work.keys[operation] = plan.begins[operation]
    if lots is not None:
        for place in range(len(plan.order) - 1, -1, -1):  # a run begins when its last member is there
            operation = signed(plan.order[place])
            mate = plan.runs[operation, MATE]
            if mate != NO_OPERATION:
                touch(work, operation)
                plan.joins[operation] = JOIN
                work.keys[mate] = work.keys[operation]
    for place in range(len(plan.order)):
        operation = signed(plan.order[place])
        key = max(work.keys[operation], work.keys[plan.previous[operation]])
        for index in range(shop.before.starts[operation], shop.before.starts[operation + 1]):
            key = max(key, work.keys[shop.before.items[index]])
        for role in range(plan.crews.shape[1]):
            if plan.crews[operation, role] != NOBODY:
                key = max(key, work.keys[owner_of(plan, plan.freed[operation, role])])
        work.keys[operation] = key


def sort_by_time(shop: Tables, lots: Lots | None, plan: Plan, work: Work) -> None:
    """Sort the order, and keep all sequences. Places then stand for times, and a move meets the work that is near."""
    find_keys(shop, lots, plan, work)
    # Insertion sort suits an order that is nearly sorted. It is stable too, so none passes what it waits for.
    order = plan.order
    for unsorted in range(1, len(order)):
        operation = order[unsorted]
        place = unsorted
        while place > 0 and work.keys[order[place - 1]] > work.keys[operation]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = operation
    for place in range(len(order)):
        plan.place[order[place]] = place
    note_places(work, signed(0), len(order) - 1)


def load(shop: Tables, plan: Plan, work: Work) -> None:
    """Link a plan that has only its choices, and make all of it stale."""
    size = len(plan.order)
    for place in range(size - 1, -1, -1):
        operation = signed(plan.order[place])
        plan.place[operation] = place
        make_stale(work, operation)
        machine = shop.machine[plan.modes[operation]]
        if not shop.is_unlimited[machine]:
            connect(plan, work, operation, signed(plan.following[size + machine]))
            connect(plan, work, size + machine, operation)
    work.counters[FIRST_CHANGED] = 0
    work.counters[LAST_CHANGED] = size - 1
