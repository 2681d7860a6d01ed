"""Calendars as the arrays that the kernels work on."""

from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from cpmodels.jobshop.search.annealing.anneal_tables import NEVER
from cpmodels.runtime.arrays import Indices, Integers
from cpmodels.timing.calendars import ScaledCalendar

ALWAYS = 0  # the calendar that is always open

# This keeps the tables within memory. The search then misjudges plans, but the judge does not.
_MOST_STRETCHES = 200_000
# With so many cells for each stretch, few cells hold the end of one.
_CELLS_A_STRETCH = 32
_MOST_CELLS = 1_000_000


class Hours(NamedTuple):
    """The open stretches of numbered calendars. Those of one calendar lie in a row, and the last is endless.

    Time is cut into *cells* of equal length, so that a stretch is found without a search. The last cell is endless.

    Attributes:
        opens, closes: by stretch, in real time.
        cell_bits: a cell is 2 to this power long.
        by_time: by calendar and cell, the first stretch that is not over when the cell begins.
        longest_stretch: by calendar, the longest that it stays open time and again.
    """

    opens: Integers
    closes: Integers
    cell_bits: int
    by_time: Indices
    longest_stretch: Integers


class _Stretch(NamedTuple):
    opens: int
    closes: int


def _stretches(calendar: ScaledCalendar | None, until: int, most_gaps: int) -> list[_Stretch]:
    """Return the open stretches around the calendar's first gaps. The last one never closes."""
    stretches = []
    opens = 0
    for gap in islice(calendar.gaps(until) if calendar else (), most_gaps):
        if gap.start > 0:
            stretches.append(_Stretch(opens, gap.start))
        opens = gap.end
    stretches.append(_Stretch(opens, NEVER))
    return stretches


def hours_of(calendars: Sequence[ScaledCalendar | None], until: int) -> Hours:
    """Return these calendars' open stretches. Beyond `until`, or sooner if they would be too many, all stay open."""
    stretches: list[_Stretch] = []
    rows = []
    for calendar in calendars:
        first = len(stretches)
        stretches += _stretches(calendar, until, _MOST_STRETCHES // len(calendars))
        rows.append(slice(first, len(stretches)))
    opens, closes = (np.array(column, np.int64) for column in zip(*stretches))

    most_in_a_row = max(row.stop - row.start for row in rows)
    most_cells = max(1, min(_CELLS_A_STRETCH * most_in_a_row, _MOST_CELLS // len(calendars)))
    last_opening = int(opens.max())
    cell_bits = (last_opening // most_cells).bit_length()
    cell_starts = np.arange((last_opening >> cell_bits) + 2) << cell_bits
    by_time = [row.start + np.searchsorted(closes[row], cell_starts, side="right") for row in rows]
    return Hours(
        opens=opens,
        closes=closes,
        cell_bits=cell_bits,
        by_time=np.array(by_time, np.uint32),
        longest_stretch=np.array([(hours and hours.longest_stretch) or NEVER for hours in calendars], np.int64),
    )
