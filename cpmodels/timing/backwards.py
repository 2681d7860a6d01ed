"""How late each event of a plan may be ready, if every job is to meet a deadline. This is the walk turned round."""

from collections.abc import Sequence
from functools import cache

from cpmodels.timing import walking
from cpmodels.timing.events import Event, EventGraph, Kind


def _latest_start(event: Event, length: int, end: int) -> int:
    """Return how late the event's work may be ready, for it to finish by `end`."""
    if event.calendar is None or not (length or event.room):
        return end - length
    if event.room:
        return walking.least_ready(event, length, end + 1) - 1
    hours = event.calendar.value
    return int(hours.time_at(hours.clock(end) - length, starting=True))


def _latest_starts(event: Event, length: int, ends: Sequence[int]) -> list[int]:
    latest = cache(lambda end: _latest_start(event, length, end))
    return list(map(latest, ends))


def latest_ready(graph: EventGraph, deadlines: Sequence[int], budget: int) -> dict[int, int]:
    """Return that time by event, if it and those after it may have so many late operations. The plan must meet them.

    Layer g of a row allows for g late operations from there on.
    """
    ends: dict[int, list[int]] = {}

    def limit(event: int, row: list[int]) -> None:
        ends[event] = list(map(min, ends[event], row)) if event in ends else row

    for deadline, arcs in zip(deadlines, graph.completions):
        for arc in arcs:
            limit(arc.event, [deadline - arc.lag] * (budget + 1))
    found = {}
    next_part_if_late: list[int] = []
    for event in reversed(list(graph.events.values())):
        if event.number not in ends:
            continue
        row = ends.pop(event.number)
        ready = _latest_starts(event, event.duration, row)
        if event.deviation and budget:
            ends_if_late = list(map(min, row, next_part_if_late)) or row[:-1]  # all parts of a run are late together
            if_late = _latest_starts(event, event.duration + event.deviation, ends_if_late)
            ready[1:] = map(min, ready[1:], if_late)
            next_part_if_late = if_late if event.kind is Kind.NEXT_PART else []
        found[event.number] = ready[-1]
        for arc in event.arcs:
            limit(arc.event, [time - arc.lag for time in ready])
    return found
