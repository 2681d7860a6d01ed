"""A shop's operations and machines as the arrays that the annealing kernels work on.

The sequences on the machines are linked lists of *nodes*. With n operations, the nodes below n are the operations,
node n + m is the start of machine m, and the last node stands for "none".

Arrays of `Indices` are unsigned, which spares numba a test for a negative index at each use.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import NamedTuple, cast

import numpy as np

from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.runtime.arrays import Flags, Indices, Integers
from cpmodels.shops.search.population import StandIn, first_modes
from cpmodels.timing.calendars import ScaledCalendar

# Operations and modes are stored unsigned. With one type for them in all calls, each function is compiled once.
signed = cast(Callable[[int], int], np.int64)

NEVER = 1 << 60
NOT_PINNED = -1
NO_OPERATION = -1

# This keeps the tables within memory. The search then misjudges plans, but the judge does not.
_MOST_CHANGEOVERS = 20_000_000


class Links(NamedTuple):
    """Many lists in one array. List i is `items[starts[i]:starts[i + 1]]`."""

    starts: Indices
    items: Indices


class Tables(NamedTuple):
    """The shop.

    Attributes:
        first_mode: the modes of operation o are numbered from `first_mode[o]` up to `first_mode[o + 1]`.
        machine, duration, deviation, setup: by mode. The setup is a part of the duration.
        room: by mode, the open stretch that the work needs in one piece, or 0 if it may pause.
        collected, returned: by mode, the calendar of the departures that it waits for. That is 0 if there are none.
        before, after: by operation, its predecessors and its successors.
        wait, release, job: by operation: the wait after it, its release, and its job.
        first_operation: the operations of job j are numbered from `first_operation[j]` up to `first_operation[j + 1]`.
        family: by node. That of a machine's start is the family for which it is set up at first.
        pinned_after: by operation, the node that it must follow on its machine, or `NOT_PINNED`.
        changeovers: the times, by table, family before and family after.
        changeover_table, calendar, is_unlimited: by machine. Calendars are numbered as `machine_calendars` lists them.
    """

    first_mode: Integers
    machine: Indices
    duration: Integers
    deviation: Integers
    setup: Integers
    room: Integers
    collected: Integers
    returned: Integers
    before: Links
    after: Links
    wait: Integers
    release: Integers
    job: Indices
    first_operation: Integers
    family: Indices
    pinned_after: Integers
    changeovers: Integers
    changeover_table: Indices
    calendar: Integers
    is_unlimited: Flags


class _Changeovers(NamedTuple):
    """The fields of `Tables` that hold the changeovers."""

    family: Indices
    times: Integers
    table: Indices


def integers(numbers: Iterable[int]) -> Integers:
    return np.array(list(numbers), np.int64)


def _indices(numbers: Iterable[int]) -> Indices:
    return np.array(list(numbers), np.uint32)


def links(lists: Sequence[Sequence[int]]) -> Links:
    starts = np.cumsum([0, *map(len, lists)])
    return Links(_indices(starts), _indices(item for items in lists for item in items))


def _changeovers(shop: ScaledJobShop) -> _Changeovers:
    """Return the changeovers as dense tables. Table 0 has none, and table 1 has those that the machines share."""
    rules = shop.changeovers
    family_by_node = [*rules.family, *rules.initial, rules.initial[0]]
    number_of = {family: number for number, family in enumerate(sorted(set(family_by_node)))}
    machines_with_own = [machine for machine, times in enumerate(rules.own) if times]
    table_count = 2 + len(machines_with_own)
    if table_count * len(number_of) ** 2 > _MOST_CHANGEOVERS:
        # The search goes without changeovers.
        one_family = np.zeros(len(family_by_node), np.uint32)
        return _Changeovers(one_family, np.zeros((1, 1, 1), np.int64), np.zeros(len(shop.machines), np.uint32))

    table_of = np.ones(len(shop.machines), np.uint32)
    times = np.zeros((table_count, len(number_of), len(number_of)), np.int64)
    for (source, target), time in rules.general.items():
        if source in number_of and target in number_of:
            times[1:, number_of[source], number_of[target]] = time
    for table, machine in enumerate(machines_with_own, start=2):
        table_of[machine] = table
        for (source, target), time in rules.own[machine].items():
            if source in number_of and target in number_of:
                times[table, number_of[source], number_of[target]] = time
    table_of[[*shop.unlimited, *shop.ovens.capacity]] = 0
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


def machine_calendars(shop: ScaledJobShop) -> list[ScaledCalendar | None]:
    """Return each calendar of a machine once, and those of its lorries. The first is always open."""
    lorries = map(shop.calendar_at, [*shop.collected.values(), *shop.returned.values()])
    return list(dict.fromkeys([None, *shop.calendars, *lorries]))


def all_modes(shop: ScaledJobShop) -> list[tuple[int, int]]:
    """Return each mode as its operation and its number there, in the order of `Tables.first_mode`."""
    return [(operation, mode) for operation, modes in enumerate(shop.modes) for mode in range(len(modes))]


def tables(shop: ScaledJobShop, stand_in: StandIn) -> Tables:
    """Return the shop as arrays, with the stand-in's durations and deviations."""
    modes = all_modes(shop)
    times = [stand_in.times(shop.modes[operation][mode]) for operation, mode in modes]
    changeovers = _changeovers(shop)
    calendars = machine_calendars(shop)
    calendar_at = cache(lambda departures: calendars.index(shop.calendar_at(departures)))
    return Tables(
        first_mode=first_modes(shop),
        machine=_indices(mode.machine for mode in times),
        duration=integers(mode.duration for mode in times),
        deviation=integers(mode.deviation for mode in times),
        setup=integers(shop.setup(operation, mode) for operation, mode in modes),
        room=integers(shop.room(operation, mode) for operation, mode in modes),
        collected=integers(calendar_at(shop.collection(step, mode.machine)) for (step, _), mode in zip(modes, times)),
        returned=integers(calendar_at(shop.returned.get(mode.machine)) for mode in times),
        before=links(shop.before),
        after=links(shop.after),
        wait=integers(shop.wait),
        release=integers(map(shop.release_of, range(shop.size))),
        job=_indices(shop.job_of),
        first_operation=integers([*(job.start for job in shop.jobs), shop.size]),
        family=changeovers.family,
        pinned_after=_pinned_after(shop),
        changeovers=changeovers.times,
        changeover_table=changeovers.table,
        calendar=integers(map(calendars.index, shop.calendars)),
        is_unlimited=np.array([machine in shop.unlimited for machine in range(len(shop.machines))], np.bool_),
    )


def mean_length_of(shop: Tables) -> float:
    """Return the mean duration of the operations, each in its quickest mode, and at least 1."""
    shortest_durations = np.minimum.reduceat(shop.duration, shop.first_mode[:-1])
    return max(1.0, float(shortest_durations.mean()))
