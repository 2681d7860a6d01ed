"""A time that no plan of a job shop passes."""

import math
from collections.abc import Sequence
from fractions import Fraction

from cpmodels.timing.calendars import ScaledCalendar

# On a machine with shifts, a changeover and an operation may each wait for up to a period before they get their share
# of open time. One more period is a margin.
_PERIODS_OF_WAITING = 3
_PERIODS_FOR_A_SETUP = 1  # likewise, where the setup is a stage of its own


def horizon(
    calendars: Sequence[ScaledCalendar], last_release: int, in_a_row: int, operations: int, *, has_setups: bool
) -> int:
    """Return when all operations are done in a row, each as slow and as badly placed as it can be.

    Args:
        calendars: every calendar that some work may follow, those that machines share with crews too.
        in_a_row: the open time that the operations take one after the other.
    """
    steady_from = max([last_release, *(calendar.steady_from for calendar in calendars)])
    with_shifts = [calendar for calendar in calendars if calendar.period]
    if not with_shifts:
        return steady_from + in_a_row
    slowdown = max(math.ceil(Fraction(calendar.period, calendar.open_a_period)) for calendar in with_shifts)
    periods = _PERIODS_OF_WAITING
    if has_setups:
        periods += _PERIODS_FOR_A_SETUP
    waiting = periods * operations * max(calendar.period for calendar in with_shifts)
    return steady_from + slowdown * in_a_row + waiting
