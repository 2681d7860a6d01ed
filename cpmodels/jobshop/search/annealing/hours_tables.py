"""Calendars as the arrays that the kernels work on. A calendar's *clock* counts only its open time."""

from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from cpmodels.jobshop.search.annealing.anneal_tables import NEVER
from cpmodels.runtime.arrays import Flags, Indices, Integers
from cpmodels.timing.calendars import ScaledCalendar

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
        closed_before: by stretch, the closed time before it, which is real time less the clock.
        cell_bits: a cell is 2 to this power long.
        by_time, by_clock: by calendar and cell, the first stretch that is not over when the cell begins.
        is_always_open: by calendar.
    """

    opens: Integers
    closes: Integers
    closed_before: Integers
    cell_bits: int
    by_time: Indices
    by_clock: Indices
    is_always_open: Flags


class _Stretch(NamedTuple):
    opens: int
    closes: int
    closed_before: int


def _stretches(calendar: ScaledCalendar | None, until: int, most_gaps: int) -> list[_Stretch]:
    """Return the open stretches around the calendar's first gaps. The last one never closes."""
    stretches = []
    opens = 0
    closed_before = 0
    for gap in islice(calendar.gaps(until) if calendar else (), most_gaps):
        if gap.start > 0:
            stretches.append(_Stretch(opens, gap.start, closed_before))
        opens = gap.end
        closed_before = gap.end - gap.clock
    stretches.append(_Stretch(opens, NEVER, closed_before))
    return stretches


def hours_of(in_turn: Sequence[ScaledCalendar | None], until: int) -> Hours:
    """Return these calendars' open stretches. Beyond `until`, or sooner if they would be too many, all stay open."""
    calendars = list(dict.fromkeys(in_turn))
    stretches: list[_Stretch] = []
    rows: dict[ScaledCalendar | None, slice] = {}
    for calendar in calendars:
        first = len(stretches)
        stretches += _stretches(calendar, until, _MOST_STRETCHES // len(calendars))
        rows[calendar] = slice(first, len(stretches))
    opens, closes, closed_before = (np.array(column, np.int64) for column in zip(*stretches))

    most_in_a_row = max(row.stop - row.start for row in rows.values())
    most_cells = max(1, min(_CELLS_A_STRETCH * most_in_a_row, _MOST_CELLS // len(in_turn)))
    last_opening = int(opens.max())
    cell_bits = (last_opening // most_cells).bit_length()
    cell_starts = np.arange((last_opening >> cell_bits) + 2) << cell_bits
    by_time = []
    by_clock = []
    for calendar in in_turn:
        row = rows[calendar]
        by_time.append(row.start + np.searchsorted(closes[row], cell_starts, side="right"))
        by_clock.append(row.start + np.searchsorted(closes[row] - closed_before[row], cell_starts))
    return Hours(
        opens=opens,
        closes=closes,
        closed_before=closed_before,
        cell_bits=cell_bits,
        by_time=np.array(by_time, np.uint32),
        by_clock=np.array(by_clock, np.uint32),
        is_always_open=np.array([calendar is None for calendar in in_turn], np.bool_),
    )
