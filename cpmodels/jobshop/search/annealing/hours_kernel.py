"""From real time to a calendar's clock, and back. A kernel: see `runtime.compiled`.

`hours_tables` explains the arrays.
"""

from cpmodels.jobshop.search.annealing.anneal_tables import Relief, signed
from cpmodels.jobshop.search.annealing.hours_tables import Hours


def cell_of(hours: Hours, time: int) -> int:
    return max(0, min(time >> hours.cell_bits, int(hours.by_time.shape[1]) - 1))


def stretch_at(hours: Hours, calendar: int, time: int) -> int:
    """Return the stretch that is open at this time, or else the next one."""
    stretch = signed(hours.by_time[calendar, cell_of(hours, time)])
    while time >= hours.closes[stretch]:
        stretch += 1
    return stretch


def clock_at(hours: Hours, calendar: int, time: int) -> int:
    """Return the open time before this moment."""
    stretch = stretch_at(hours, calendar, time)
    clock: int = max(time, hours.opens[stretch]) - hours.closed_before[stretch]
    return clock


def time_at(hours: Hours, calendar: int, clock: int) -> int:
    """Return the first moment that has so much open time before it."""
    stretch = signed(hours.by_clock[calendar, cell_of(hours, clock)])
    while clock + hours.closed_before[stretch] > hours.closes[stretch]:
        stretch += 1
    time: int = clock + hours.closed_before[stretch] * (clock > 0)
    return time


def first_room(hours: Hours, calendar: int, ready: int, room: int) -> int:
    """Return the first moment, from `ready` on, after which the calendar stays open for as long as the `room`."""
    stretch = stretch_at(hours, calendar, ready)
    start: int = max(ready, hours.opens[stretch])
    while start + room > hours.closes[stretch]:
        stretch += 1
        start = hours.opens[stretch]
    return start


def finish(hours: Hours, calendar: int, ready: int, length: int, room: int) -> int:
    """Return when work ends that may start at `ready`. With a `room`, it waits for a stretch that is so long."""
    if room:
        ready = first_room(hours, calendar, ready, room)
    if hours.is_always_open[calendar] or length == 0:
        return ready + length
    return time_at(hours, calendar, clock_at(hours, calendar, ready) + length)


def relieved(relief: Relief, promise: int) -> float:
    """Return a promise as the search sees it while nights are ramps."""
    cell = max(0, min(promise >> relief.cell_bits, len(relief.by_cell) - 1))
    time: float = promise - relief.by_cell[cell]
    return time
