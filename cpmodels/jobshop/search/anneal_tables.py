"""A shop and its objective as the arrays that the annealing kernel works on."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from cpmodels.jobshop.changeovers import START
from cpmodels.jobshop.objectives import Cost, Objective
from cpmodels.jobshop.scaled import ScaledJobShop
from cpmodels.shops.search.population import StandIn

Array: TypeAlias = Any

NEVER = 1 << 60
NOT_PINNED = -1
# The counters in `Work.counts`. `LOW` and `HIGH` bound the places in the order that a move has changed.
TOUCHED, PENDING, LOW, HIGH, PATH, EFFORT, SETTLED, STEPS = range(8)

_MOST_STRETCHES = 200_000
_MOST_CHANGEOVERS = 20_000_000
# A job that is late at all pays its whole weight, which gives a search nothing to follow. So it pays this much
# more for being late by the mean length of an operation.
_SLOPE = 0.03


class Links(NamedTuple):
    """The list for item i is `items[starts[i]:starts[i + 1]]`."""

    starts: Array
    items: Array


class Tables(NamedTuple):
    """The shop. The modes of operation o are numbered from `first_mode[o]` up to `first_mode[o + 1]`."""

    first_mode: Array
    machine: Array  # this and the next three: by mode
    duration: Array
    deviation: Array
    room: Array
    before: Links
    after: Links
    wait: Array  # this and the next four: by operation
    release: Array
    job: Array
    family: Array
    pinned_after: Array
    changeovers: Array  # by table, family before and family after
    table: Array  # by machine


class Hours(NamedTuple):
    """The open stretches of all machines, each machine's in a row between an empty one and an endless one."""

    first: Array  # by machine: its first stretch, or 0 if it is always open
    opens: Array
    closes: Array
    closed_before: Array  # real time less the machine's clock


class Costs(NamedTuple):
    """By job. Each job that `counts` pays `rate` for each step beyond its target, and a `fine` for being beyond it."""

    first_operation: Array
    finals: Links
    counts: Array
    target: Array
    rate: Array
    fine: Array


class Plan(NamedTuple):
    """Column g of `end` allows g late operations. `clock` is the same moment in the machine's open time."""

    order: Array
    rank: Array
    modes: Array
    previous: Array
    following: Array
    end: Array
    clock: Array
    promise: Array


class Work(NamedTuple):
    """`touched` lists the operations in which the trial differs from the kept plan. `stale` ones need evaluating."""

    counts: Array
    touched: Array
    is_touched: Array
    stale: Array
    marked: Array
    held: Array
    path: Array
    steps: Array  # of the move at hand, each an operation with its mode and its place
    stretch: Array  # by mode, where its last search for a stretch ended
    ready: Array


def _integers(numbers: Iterable[int]) -> Array:
    return np.array(list(numbers), np.int64)


def _indices(numbers: Iterable[int]) -> Array:
    """Unsigned, which spares numba a test at each use."""
    return np.array(list(numbers), np.uint32)


def _links(lists: Sequence[Sequence[int]]) -> Links:
    return Links(_indices(np.cumsum([0, *map(len, lists)])), _indices(item for items in lists for item in items))


def _changeovers(shop: ScaledJobShop) -> tuple[Array, Array, Array]:
    """The family of each operation and machine, the tables of times, and which of those each machine uses."""
    rules = shop.changeovers
    families, numbers = np.unique([*rules.family, *rules.initial], return_inverse=True)
    own = [machine for machine, times in enumerate(rules.own) if times]
    table = np.zeros(len(shop.machines), np.uint32)
    if (1 + len(own)) * len(families) ** 2 > _MOST_CHANGEOVERS:  # the search goes without; the judge still counts them
        return np.zeros(len(numbers), np.uint32), np.zeros((1, 1, 1), np.int64), table
    table[own] = range(1, 1 + len(own))
    times, number = (
        np.zeros((1 + len(own), len(families), len(families)), np.int64),
        dict(zip(families.tolist(), range(len(families)))),
    )
    for where, rows in [(slice(None), rules.general), *((table[machine], rules.own[machine]) for machine in own)]:
        for (source, target), time in rows.items():
            if source in number and target in number:
                times[where, number[source], number[target]] = time
    return _indices(numbers), times, table


def tables(shop: ScaledJobShop, stand_in: StandIn) -> Tables:
    modes = [(operation, index, mode) for operation, row in enumerate(shop.modes) for index, mode in enumerate(row)]
    _, durations, deviations = zip(*(stand_in.times(mode) for _, _, mode in modes))
    pinned_after = np.full(shop.size, NOT_PINNED, np.int64)
    for machine, first in enumerate(shop.first):
        for before, after in zip([START, *first], first):
            pinned_after[after] = shop.size + machine if before == START else before
    family, changeovers, table = _changeovers(shop)
    return Tables(
        first_mode=_integers(np.cumsum([0, *map(len, shop.modes)])),
        machine=_indices(mode.machine for _, _, mode in modes),
        duration=_integers(durations),
        deviation=_integers(deviations),
        room=_integers(shop.room(operation, index) for operation, index, _ in modes),
        before=_links(shop.before),
        after=_links(shop.after),
        wait=_integers(shop.wait),
        release=_integers(shop.release[job] for job in shop.job_of),
        job=_indices(shop.job_of),
        family=family,
        pinned_after=pinned_after,
        changeovers=changeovers,
        table=table,
    )


def hours(shop: ScaledJobShop, until: int) -> Hours:
    """Beyond `until`, or sooner if the stretches would be too many, the machines are taken to stay open."""
    calendars = list(dict.fromkeys(filter(None, shop.calendars)))
    rows, first = [(0, 0, 0)], {}
    for calendar in calendars:
        rows.append((-NEVER, -NEVER, 0))
        first[calendar], opens, closed = len(rows), 0, 0
        for _, gap in zip(range(_MOST_STRETCHES // len(calendars)), calendar.gaps(until)):
            rows += [(opens, gap.start, closed)] if gap.start else []
            opens, closed = gap.end, gap.end - gap.clock
        rows.append((opens, NEVER, closed))
    return Hours(_integers(first[c] if c else 0 for c in shop.calendars), *map(_integers, zip(*rows)))


def costs(shop: ScaledJobShop, objective: Objective, mean_length: float) -> Costs:
    """In steps of time at the mean weight, so that one scale of temperatures suits all objectives."""
    counts = _integers(objective.weights.get(job, 0) for job in range(len(shop.jobs)))
    shares, missed = counts / (counts[counts > 0].mean() if counts.any() else 1), objective.shape is Cost.MISS
    return Costs(
        first_operation=_integers([*(job.start for job in shop.jobs), shop.size]),
        finals=_links(shop.finals),
        counts=counts,
        target=_integers(objective.targets.get(job, 0) for job in range(len(shop.jobs))),
        rate=shares * (4 * _SLOPE if missed else 1),
        fine=shares * 4 * mean_length * missed,
    )


def empty_plan(shop: ScaledJobShop, budget: int) -> Plan:
    nodes = shop.size + len(shop.machines) + 1
    return Plan(
        order=np.zeros(shop.size, np.uint32),
        rank=np.zeros(shop.size, np.int64),
        modes=np.zeros(shop.size, np.uint32),
        previous=np.full(nodes, nodes - 1, np.uint32),
        following=np.full(nodes, nodes - 1, np.uint32),
        end=np.zeros((nodes, budget + 1), np.int64),
        clock=np.zeros((nodes, budget + 1), np.int64),
        promise=np.zeros(len(shop.jobs), np.int64),
    )


def empty_work(shop: ScaledJobShop, budget: int, first_stretches: Array) -> Work:
    nodes = shop.size + len(shop.machines) + 1
    return Work(
        counts=np.zeros(STEPS + 1, np.int64),
        touched=np.zeros(nodes, np.uint32),
        is_touched=np.zeros(nodes, np.bool_),
        stale=np.zeros(shop.size, np.bool_),
        marked=np.zeros(shop.size, np.bool_),
        held=np.zeros(shop.size, np.uint32),
        path=np.zeros(shop.size, np.int64),
        steps=np.zeros((shop.size + 1, 3), np.int64),
        stretch=first_stretches.copy(),
        ready=np.zeros(budget + 1, np.int64),
    )
