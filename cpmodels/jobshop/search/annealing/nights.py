"""Turns the nights from cliffs into ramps, for as long as a cooling is hot.

An order that misses the evening by a minute is a whole night later. That is far more than a cooling ever accepts, and
no small move hints that the night could be saved. So which orders make it is settled early, and by luck. With a ramp,
an order that ends soon after a night pays only a part of it, and is drawn towards the evening before.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.jobshop.search.annealing.cost_tables import NO_RELIEF, Relief
from cpmodels.runtime.arrays import Floats, Integers

_MOST_CELLS = 2**15


class Ramp(NamedTuple):
    """A night is spread over so much open time, and this share of that lies before it."""

    width: float
    share_before: float


class Nights:
    """The time in which most of a shop's machines are closed, up to some horizon. It is counted in cells."""

    def __init__(self, shop: ScaledJobShop, horizon: int) -> None:
        self._cell_bits = (horizon // _MOST_CELLS).bit_length()
        edges = np.arange((horizon >> self._cell_bits) + 2) << self._cell_bits
        uses = Counter(shop.calendars[mode.machine] for modes in shop.modes for mode in modes)
        closed_uses = np.zeros(len(edges) - 1, np.int64)
        for calendar, count in uses.items():
            if calendar is not None:
                closed_uses += count * (np.diff(calendar.clock_each(edges)) == 0)
        is_closed = 2 * closed_uses > uses.total()
        self._closed_before: Integers = np.cumsum(is_closed) - is_closed
        self._open_before = np.arange(len(is_closed)) - self._closed_before
        self._closed_before_open_cell: Integers = self._closed_before[~is_closed]

    def _spread(self, cells_before: int, cells_after: int) -> Floats:
        """Return by open time the closed time that has passed, if each night is spread over these open cells."""
        padded = np.pad(self._closed_before_open_cell, (cells_after, cells_before), mode="edge")
        sums = np.concatenate([[0], np.cumsum(padded)])
        width = cells_before + cells_after
        means: Floats = (sums[width:] - sums[:-width]) / width
        return means

    def relief(self, ramp: Ramp) -> Relief:
        """Return what turns each night into this ramp."""
        cells = int(ramp.width) >> self._cell_bits
        closed_before = self._closed_before_open_cell
        if cells < 2 or len(closed_before) == 0 or closed_before[0] == self._closed_before[-1]:
            return NO_RELIEF
        cells = min(cells, _MOST_CELLS)
        cells_before = int(ramp.share_before * cells)
        spread = self._spread(cells_before, cells - cells_before)
        in_cells = self._closed_before - spread[self._open_before]
        return Relief(by_cell=in_cells * 2.0**self._cell_bits, cell_bits=self._cell_bits)
