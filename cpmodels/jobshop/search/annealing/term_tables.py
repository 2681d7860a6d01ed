"""The terms on which a replan may change the old plan, as the arrays that `terms_kernel` works on."""

from typing import NamedTuple

import numpy as np

from cpmodels.runtime.arrays import Flags, Floats, Indices, Integers

NEW = -1  # in place of the old rank of an operation that the old plan does not have


class Terms(NamedTuple):
    """What a plan must keep to, and what it costs to change the old one.

    Attributes:
        apply: whether there are any terms. If not, the arrays are empty.
        limits: by job and level, the latest promise that is allowed. `Plan.promise` explains the levels.
        old_rank, old_mode, old_joined: by operation: its place in the old order, its mode, and whether it was joined.
        old_crew: by operation and role.
        price: by operation, what it costs to move it. That is infinite if it must stay.
        pull: by operation, what each step of its end costs. This draws a new order forward one operation at a time.
        free: the operations that moves start from.
    """

    apply: bool
    limits: Integers
    old_rank: Integers
    old_mode: Indices
    old_joined: Flags
    old_crew: Integers
    price: Floats
    pull: Floats
    free: Integers


NO_TERMS = Terms(
    apply=False,
    limits=np.zeros((0, 0), np.int64),
    old_rank=np.zeros(0, np.int64),
    old_mode=np.zeros(0, np.uint32),
    old_joined=np.zeros(0, np.bool_),
    old_crew=np.zeros((0, 0), np.int64),
    price=np.zeros(0),
    pull=np.zeros(0),
    free=np.zeros(0, np.int64),
)
