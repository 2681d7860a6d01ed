"""When work ends on a calendar. A kernel: see `runtime.compiled`. `hours_tables` explains the arrays."""

from cpmodels.jobshop.search.annealing.anneal_tables import signed
from cpmodels.jobshop.search.annealing.hours_tables import ALWAYS, Hours


def stretch_at(hours: Hours, calendar: int, time: int) -> int:
    """Return the stretch that is open at this time, or else the next one."""
    cell = max(0, min(time >> hours.cell_bits, int(hours.by_time.shape[1]) - 1))
    stretch = signed(hours.by_time[calendar, cell])
    while time >= hours.closes[stretch]:
        stretch += 1
    return stretch


def finish(hours: Hours, calendar: int, ready: int, length: int, room: int) -> int:
    """Return when work ends that may start at `ready`. With a `room`, it waits for a stretch that is so long."""
    if calendar == ALWAYS or not (length or room):
        return ready + length
    stretch = stretch_at(hours, calendar, ready)
    start: int = max(ready, hours.opens[stretch])
    while start + max(length, room) > hours.closes[stretch]:
        if not room:
            length -= hours.closes[stretch] - start
        stretch += 1
        start = hours.opens[stretch]
    return start + length
