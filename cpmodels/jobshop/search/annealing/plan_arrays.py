"""A plan as the annealing kernels hold it, and their working memory.

Times are kept in *rows*. The first rows are those of the nodes: an operation's is its end, and the others stay at 0.
Then each operation has a row for the end of its changeover and setup; in an oven, that is when the run up to it could
begin. The milestones of lots in parts follow.
"""

from typing import NamedTuple

import numpy as np

from cpmodels.jobshop.search.annealing.anneal_tables import NO_OPERATION
from cpmodels.jobshop.search.annealing.lot_tables import RUN_COLUMNS
from cpmodels.runtime.arrays import Flags, Floats, Indices, Integers, Ticks

# The entries of `Work.counters`.
TOUCHED = 0  # how many nodes `Work.touched` lists
STALE = 1  # how many operations are stale
FIRST_CHANGED = 2  # the first place in the order that the move has changed
LAST_CHANGED = 3  # the last such place
PATH_LENGTH = 4  # how many operations `Work.path` lists
EFFORT = 5  # the effort that the call has spent
RELOCATIONS = 6  # how many rows of `Work.relocations` the move has
SETUP_CALENDAR = 7  # the calendar that the operation booked last follows in its setup
RUN_CALENDAR = 8  # and in its run
_COUNTERS = 9

# The columns of `Work.relocations`.
OPERATION = 0
MODE = 1
PLACE = 2
_COLUMNS = 3


class Choices(NamedTuple):
    """What the search decides.

    Attributes:
        order: by place, the operation.
        modes: by operation.
        crews: by operation and role, the resource that fills it. Where that is `NOBODY`, booking picks one if needed.
        joins: by operation, whether it is to share an oven's run: `IF_THERE`, `JOIN` or `APART`.
    """

    order: Indices
    modes: Indices
    crews: Integers
    joins: Integers

    def copied(self) -> "Choices":
        return Choices(self.order.copy(), self.modes.copy(), self.crews.copy(), self.joins.copy())


class Found(NamedTuple):
    """A plan with the merit that `anneal_kernel` gave it."""

    merit: int
    choices: Choices


class Plan(NamedTuple):
    """`Choices`, with all that follows from them.

    Attributes:
        place: by operation, its place in the order.
        previous, following: by node, its neighbours on its machine. On an unlimited machine it has none.
        freed: by operation and role, the row of the time from which that resource is free for it.
        times: by row and layer. Layer g allows g late operations.
        samples: by row and sample, in a search on samples.
        begins: by operation, when its run is ready to begin if nothing is late.
        runs: by operation in an oven, the columns that `lot_tables` names.
        promise: by job and *level*. The last level is the promise itself. Under terms, the others are its completions
            in the lower layers; or, on samples, its typical and its mean completion.
        price: by operation, what it costs under terms.
    """

    order: Indices
    modes: Indices
    crews: Integers
    joins: Integers
    place: Integers
    previous: Indices
    following: Indices
    freed: Integers
    times: Integers
    samples: Ticks
    begins: Integers
    runs: Integers
    promise: Integers
    price: Floats

    @property
    def choices(self) -> Choices:
        return Choices(self.order, self.modes, self.crews, self.joins)


class Work(NamedTuple):
    """The kernels' working memory, since they allocate none themselves.

    Attributes:
        counters: single numbers, whose entries are named at the top of this module.
        touched, is_touched: the nodes in which the trial plan may differ from the kept one, as a list and by node.
        is_stale: by operation, whether it must be booked again.
        has_changed: by row, whether the move at hand has changed anything for those who wait for it.
        freed_by: by resource, the row of the time from which it is free at the place at hand.
        ready, if_late: by layer, for the operation at hand: when its run or next part can begin, and if it is late.
        carried, is_carried: the operations that a relocation takes along, as a list and by operation.
        keys: by operation, what the order is sorted by.
        path: a critical path, from its end backwards.
        relocations: the parts of the move at hand. Each row is an operation, with its new mode and its new place.
        guess: by job, by how much the move at hand seems to raise its cost, before its promise is known.
    """

    counters: Integers
    touched: Indices
    is_touched: Flags
    is_stale: Flags
    has_changed: Flags
    freed_by: Integers
    ready: Integers
    if_late: Integers
    carried: Indices
    is_carried: Flags
    keys: Integers
    path: Integers
    relocations: Integers
    guess: Floats


class Sizes(NamedTuple):
    """How many there are of each thing that a `Plan` or `Work` has entries for."""

    operations: int
    machines: int
    jobs: int
    resources: int
    milestones: int
    layers: int
    levels: int = 1
    samples: int = 0

    @property
    def nodes(self) -> int:
        return self.operations + self.machines + 1

    @property
    def rows(self) -> int:
        return self.nodes + self.operations + self.milestones


def plan_of(choices: Choices, sizes: Sizes) -> Plan:
    """Return a plan with a copy of these choices, in which no node is linked yet."""
    none = sizes.nodes - 1
    return Plan(
        *choices.copied(),
        place=np.zeros(sizes.operations, np.int64),
        previous=np.full(sizes.nodes, none, np.uint32),
        following=np.full(sizes.nodes, none, np.uint32),
        freed=np.full_like(choices.crews, none),
        times=np.zeros((sizes.rows, sizes.layers), np.int64),
        samples=np.zeros((sizes.rows, sizes.samples), np.int32),
        begins=np.zeros(sizes.operations, np.int64),
        runs=np.full((sizes.operations, RUN_COLUMNS), NO_OPERATION, np.int64),
        promise=np.zeros((sizes.jobs, sizes.levels), np.int64),
        price=np.zeros(sizes.operations),
    )


def empty_work(sizes: Sizes) -> Work:
    """Return the working memory for one call of a kernel."""
    return Work(
        counters=np.zeros(_COUNTERS, np.int64),
        touched=np.zeros(sizes.nodes, np.uint32),
        is_touched=np.zeros(sizes.nodes, np.bool_),
        is_stale=np.zeros(sizes.operations, np.bool_),
        has_changed=np.zeros(sizes.rows, np.bool_),
        freed_by=np.full(sizes.resources, sizes.nodes - 1, np.int64),
        ready=np.zeros(sizes.layers, np.int64),
        if_late=np.zeros(sizes.layers, np.int64),
        carried=np.zeros(sizes.operations, np.uint32),
        is_carried=np.zeros(sizes.operations, np.bool_),
        keys=np.zeros(sizes.rows, np.int64),
        path=np.zeros(sizes.operations, np.int64),
        relocations=np.zeros((sizes.operations + 1, _COLUMNS), np.int64),
        guess=np.zeros(sizes.jobs),
    )
