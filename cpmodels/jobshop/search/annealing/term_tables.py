"""The terms on which a replan may change the old plan, as the arrays that `terms_kernel` works on."""

from typing import NamedTuple

import numpy as np

from cpmodels.runtime.arrays import Flags, Floats, Integers

NEW = -1  # in place of the old rank of an operation that the old plan does not have


class Terms(NamedTuple):
    """What a plan must keep to, and what it costs to change the old one.

    Attributes:
        apply: whether there are any terms. If not, the arrays are empty.
        limits: by job and layer, the latest completion that is allowed.
        old_rank, old_mode, old_joined: by operation: its place in the old order, its mode, and whether it was joined.
        old_crew: by operation and role.
        price: by operation, what it costs to move it. That is infinite if it must stay.
        pull: by operation, what each step of its end costs. This draws a new order forward one operation at a time.
        free: the operations that moves start from, or none for all.
        last_rank: working memory: by machine and then by resource, the old rank of the last old operation so far.
    """

    apply: bool
    limits: Integers
    old_rank: Integers
    old_mode: Integers
    old_joined: Flags
    old_crew: Integers
    price: Floats
    pull: Floats
    free: Integers
    last_rank: Integers


_NONE = np.zeros(0, np.int64)
_NO_ROWS = np.zeros((0, 0), np.int64)
NO_TERMS = Terms(False, _NO_ROWS, _NONE, _NONE, np.zeros(0, np.bool_), _NO_ROWS, np.zeros(0), np.zeros(0), _NONE, _NONE)
