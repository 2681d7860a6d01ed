"""The schedule of a model that stands for a hoist line, as one program for each hoist."""

from collections.abc import Mapping
from typing import NamedTuple

from cpmodels.display import Row, number
from instances.models.builder import LineLayout
from instances.values import Time, simplest


class Lift(NamedTuple):
    """One line of a hoist's program. Hoists and parts count from 1.

    Attributes:
        move: it takes the part from the station of this number to the next.
        start, end: within the cycle, which begins with the first part's move 0. The end may lie in the next cycle.
        soak: how long the part then stays, unless it leaves the line.
    """

    hoist: int
    part: int
    move: int
    start: Time
    end: Time
    soak: Time | None


def lifts_of(layout: LineLayout, starts: Mapping[str, Time], ends: Mapping[str, Time], cycle_time: Time) -> list[Lift]:
    """Return all moves of a cycle, hoist by hoist and in the order of time."""
    origin = starts[layout.parts[0][0]]
    lifts = []
    for hoist, zone in enumerate(layout.zones, 1):
        for part, tasks in enumerate(layout.parts, 1):
            for move in zone:
                task = tasks[move]
                start = simplest((starts[task] - origin) % (cycle_time or 1))
                soak = None
                if move + 1 < len(tasks):
                    soak = simplest(starts[tasks[move + 1]] - ends[task])
                lifts.append(Lift(hoist, part, move, start, simplest(start + ends[task] - starts[task]), soak))
    return sorted(lifts, key=lambda lift: (lift.hoist, lift.start))


def row_of(layout: LineLayout, lift: Lift) -> Row:
    return {
        "hoist": lift.hoist,
        "start": lift.start,
        "end": lift.end,
        "part": lift.part,
        "move": lift.move,
        "from": layout.stations[lift.move],
        "to": layout.stations[lift.move + 1],
        "soak": lift.soak,
    }


def row_in_words(layout: LineLayout, lift: Lift) -> Row:
    row = row_of(layout, lift)
    del row["soak"], row["end"]
    return row | {"start": number(lift.start), "soak there": None if lift.soak is None else number(lift.soak)}
