"""A shop and its objective as the arrays that the annealing kernel works on.

The sequences on the machines are linked lists of *nodes*. With n operations, the nodes below n are the operations,
node n + m is the start of machine m, and the last node stands for "none".

Arrays of `Indices` are unsigned, which spares numba a test for a negative index at each use.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, cast

import numpy as np

from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.runtime.arrays import Flags, Floats, Indices, Integers
from cpmodels.shops.search.population import StandIn, first_modes
from cpmodels.timing.objectives import Cost, Objective

# Operations and modes are stored unsigned. With one type for them in all calls, each function is compiled once.
signed = cast(Callable[[int], int], np.int64)

NEVER = 1 << 60
NOT_PINNED = -1

# The entries of `Work.counters`.
TOUCHED = 0  # how many nodes `Work.touched` lists
STALE = 1  # how many operations are stale
FIRST_CHANGED = 2  # the first place in the order that the move has changed
LAST_CHANGED = 3  # the last such place
PATH_LENGTH = 4  # how many operations `Work.path` lists
EFFORT = 5  # the effort that the call has spent
RELOCATIONS = 6  # how many rows of `Work.relocations` the move has
_COUNTERS = 7

# The columns of `Work.relocations`.
OPERATION = 0
MODE = 1
PLACE = 2
_COLUMNS = 3

# This keeps the tables within memory. The search then misjudges plans, but the judge does not.
_MOST_CHANGEOVERS = 20_000_000

# Where late jobs are counted, one of the mean weight is fined so many mean lengths of an operation.
_FINE = 4
# A fine alone gives a search nothing to follow. So a job pays this share more for each mean length that it is late.
_SLOPE = 0.03


class Links(NamedTuple):
    """Many lists in one array. List i is `items[starts[i]:starts[i + 1]]`."""

    starts: Indices
    items: Indices


class Tables(NamedTuple):
    """The shop.

    Attributes:
        first_mode: the modes of operation o are numbered from `first_mode[o]` up to `first_mode[o + 1]`.
        machine, duration, deviation: by mode.
        room: by mode, the open stretch that the work needs in one piece, or 0 if it may pause.
        before, after: by operation, its predecessors and its successors.
        first_before: by operation, the first of its predecessors, or else the node "none".
        wait: by node, the wait after it.
        release, job: by operation, its release, and its job.
        family: by node. That of a machine's start is the family for which it is set up at first.
        pinned_after: by operation, the node that it must follow on its machine, or `NOT_PINNED`.
        changeovers: the times, by table, family before and family after.
        changeover_table: by machine, which of those tables it uses.
    """

    first_mode: Integers
    machine: Indices
    duration: Integers
    deviation: Integers
    room: Integers
    before: Links
    after: Links
    first_before: Indices
    wait: Integers
    release: Integers
    job: Indices
    family: Indices
    pinned_after: Integers
    changeovers: Integers
    changeover_table: Indices


class Relief(NamedTuple):
    """How much earlier than it is the search takes a promise to be, as `nights` explains.

    Time is cut into cells that are 2 to the power of `cell_bits` long. The last cell is endless.
    """

    by_cell: Floats
    cell_bits: int


NO_RELIEF = Relief(by_cell=np.zeros(1), cell_bits=0)


class Costs(NamedTuple):
    """The jobs, and what their promises cost. All but the `relief` is by job.

    Attributes:
        first_operation: the operations of job j are numbered from `first_operation[j]` up to `first_operation[j + 1]`.
        finals: the operations that no other of the job waits for, in rising order.
        weight: its weight in the objective, or 0 if it does not count.
        target: the time beyond which it pays.
        rate: what the search has it pay for each step beyond its target.
        fine: what the search has it pay for being beyond its target at all.
        urgency: 1 if an earlier promise is worth a little even where it is not late, and else 0.
    """

    first_operation: Integers
    finals: Links
    weight: Integers
    target: Integers
    rate: Floats
    fine: Floats
    urgency: Floats
    relief: Relief


class Plan(NamedTuple):
    """A plan with its times.

    Attributes:
        order: by place, the operation.
        place, modes: by operation, its place in the order, and its mode.
        previous, following: by node, its neighbours on its machine.
        end: by node and layer, the latest end. Layer g allows g late operations.
        clock: the same moments on the machine's clock, if it has a calendar.
        promise: by job, its latest completion.
    """

    order: Indices
    place: Integers
    modes: Indices
    previous: Indices
    following: Indices
    end: Integers
    clock: Integers
    promise: Integers


class Work(NamedTuple):
    """The kernel's working memory, since it allocates none itself.

    Attributes:
        counters: single numbers, whose entries are named at the top of this module.
        touched, is_touched: the nodes in which the trial plan may differ from the kept one, as a list and by node.
        is_stale: by operation, whether its ends must be computed again.
        carried, is_carried: the operations that a relocation takes along, as a list and by operation.
        path: a critical path, from its end backwards.
        relocations: the parts of the move at hand. Each row is an operation, with its new mode and its new place.
        guess: by job, by how much the move at hand seems to raise its cost, before its promise is known.
    """

    counters: Integers
    touched: Indices
    is_touched: Flags
    is_stale: Flags
    carried: Indices
    is_carried: Flags
    path: Integers
    relocations: Integers
    guess: Floats


class _Changeovers(NamedTuple):
    """The fields of `Tables` that hold the changeovers."""

    family: Indices
    times: Integers
    table: Indices


def _integers(numbers: Iterable[int]) -> Integers:
    return np.array(list(numbers), np.int64)


def _indices(numbers: Iterable[int]) -> Indices:
    return np.array(list(numbers), np.uint32)


def _links(lists: Sequence[Sequence[int]]) -> Links:
    starts = np.cumsum([0, *map(len, lists)])
    return Links(_indices(starts), _indices(item for items in lists for item in items))


def _changeovers(shop: ScaledJobShop) -> _Changeovers:
    """Return the changeovers as dense tables. Table 0 serves all machines that have no times of their own."""
    rules = shop.changeovers
    family_by_node = [*rules.family, *rules.initial]
    number_of = {family: number for number, family in enumerate(sorted(set(family_by_node)))}
    machines_with_own = [machine for machine, times in enumerate(rules.own) if times]
    table_count = 1 + len(machines_with_own)
    table_of = np.zeros(len(shop.machines), np.uint32)
    if table_count * len(number_of) ** 2 > _MOST_CHANGEOVERS:
        # The search goes without changeovers.
        one_family = np.zeros(len(family_by_node), np.uint32)
        return _Changeovers(one_family, np.zeros((1, 1, 1), np.int64), table_of)

    times = np.zeros((table_count, len(number_of), len(number_of)), np.int64)
    for (source, target), time in rules.general.items():
        if source in number_of and target in number_of:
            times[:, number_of[source], number_of[target]] = time
    for table, machine in enumerate(machines_with_own, start=1):
        table_of[machine] = table
        for (source, target), time in rules.own[machine].items():
            if source in number_of and target in number_of:
                times[table, number_of[source], number_of[target]] = time
    return _Changeovers(_indices(number_of[family] for family in family_by_node), times, table_of)


def _pinned_after(shop: ScaledJobShop) -> Integers:
    """Return for each operation the node that it must follow on its machine, or `NOT_PINNED`."""
    pinned_after = np.full(shop.size, NOT_PINNED, np.int64)
    for machine, pinned in enumerate(shop.first):
        previous = shop.size + machine
        for operation in pinned:
            pinned_after[operation] = previous
            previous = operation
    return pinned_after


def tables(shop: ScaledJobShop, stand_in: StandIn) -> Tables:
    """Return the shop as arrays, with the stand-in's durations and deviations."""
    modes = []
    rooms = []
    for operation, choices in enumerate(shop.modes):
        for number, mode in enumerate(choices):
            modes.append(stand_in.times(mode))
            rooms.append(shop.room(operation, number))
    changeovers = _changeovers(shop)
    none = _count_nodes(shop) - 1
    return Tables(
        first_mode=first_modes(shop),
        machine=_indices(mode.machine for mode in modes),
        duration=_integers(mode.duration for mode in modes),
        deviation=_integers(mode.deviation for mode in modes),
        room=_integers(rooms),
        before=_links(shop.before),
        after=_links(shop.after),
        first_before=_indices(others[0] if others else none for others in shop.before),
        wait=_integers([*shop.wait, *[0] * (none + 1 - shop.size)]),
        release=_integers(map(shop.release_of, range(shop.size))),
        job=_indices(shop.job_of),
        family=changeovers.family,
        pinned_after=_pinned_after(shop),
        changeovers=changeovers.times,
        changeover_table=changeovers.table,
    )


def mean_length_of(shop: Tables) -> float:
    """Return the mean duration of the operations, each in its quickest mode, and at least 1."""
    shortest_durations = np.minimum.reduceat(shop.duration, shop.first_mode[:-1])
    return max(1.0, float(shortest_durations.mean()))


def costs(shop: ScaledJobShop, objective: Objective, mean_length: float) -> Costs:
    """Return the costs in steps of time at the mean weight, so that one scale of temperatures suits all objectives."""
    jobs = range(len(shop.jobs))
    weights = _integers(objective.weights.get(job, 0) for job in jobs)
    mean_weight = 1.0
    if weights.any():
        mean_weight = weights[weights > 0].mean()
    relative_weights = weights / mean_weight

    if objective.shape is Cost.MISS:
        rates = relative_weights * (_FINE * _SLOPE)
        fines = relative_weights * _FINE * mean_length
    else:
        rates = relative_weights
        fines = np.zeros(len(jobs))
    return Costs(
        first_operation=_integers([*(job.start for job in shop.jobs), shop.size]),
        finals=_links(shop.finals),
        weight=weights,
        target=_integers(objective.targets.get(job, 0) for job in jobs),
        rate=rates,
        fine=fines,
        urgency=np.ones(len(jobs)),
        relief=NO_RELIEF,
    )


def _count_nodes(shop: ScaledJobShop) -> int:
    return shop.size + len(shop.machines) + 1


def empty_plan(shop: ScaledJobShop, budget: int) -> Plan:
    """Return room for a plan, in which no node is linked yet."""
    nodes = _count_nodes(shop)
    none = nodes - 1
    return Plan(
        order=np.zeros(shop.size, np.uint32),
        place=np.zeros(shop.size, np.int64),
        modes=np.zeros(shop.size, np.uint32),
        previous=np.full(nodes, none, np.uint32),
        following=np.full(nodes, none, np.uint32),
        end=np.zeros((nodes, budget + 1), np.int64),
        clock=np.zeros((nodes, budget + 1), np.int64),
        promise=np.zeros(len(shop.jobs), np.int64),
    )


def empty_work(shop: ScaledJobShop) -> Work:
    """Return the working memory for one call of the kernel."""
    nodes = _count_nodes(shop)
    return Work(
        counters=np.zeros(_COUNTERS, np.int64),
        touched=np.zeros(nodes, np.uint32),
        is_touched=np.zeros(nodes, np.bool_),
        is_stale=np.zeros(shop.size, np.bool_),
        carried=np.zeros(shop.size, np.uint32),
        is_carried=np.zeros(shop.size, np.bool_),
        path=np.zeros(shop.size, np.int64),
        relocations=np.zeros((shop.size + 1, _COLUMNS), np.int64),
        guess=np.zeros(len(shop.jobs)),
    )
