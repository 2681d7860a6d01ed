"""The hoist's time-way diagram."""

import math
from collections.abc import Collection, Sequence
from fractions import Fraction
from itertools import groupby, pairwise
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from cpmodels.display import Row, number, rows_of
from cpmodels.hoist.evaluation import HoistEvaluation, line_of
from cpmodels.modelling.cyclic.evaluation import CyclicModelEvaluation, program_of
from cpmodels.modelling.cyclic.programs import Lift
from cpmodels.plot import style
from instances import values
from instances.hoist import HoistLine

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LANES_WIDTH = 0.8  # of the distance between two stations
_LOOKS = {
    "soak": (style.FILLS[4], 7, "-"),
    "slack": (style.RED, 2.5, "-"),
    "empty travel": ("0.3", 1, "--"),
    "loaded move": ("black", 1.8, "-"),
}


class Point(NamedTuple):
    """A place in the diagram. Stations are numbered from 0, and parallel baths lie a little off their station."""

    time: float
    station: float


Line: TypeAlias = tuple[Point, Point]


class _Move(NamedTuple):
    """One of the hoist's moves, with the soak that it begins. It takes a part from station `number` to the next."""

    number: int
    start: float
    end: float
    empty_slack: float
    soak: float | None
    laps: int


def _number(cell: object) -> float:
    assert isinstance(cell, int | Fraction)
    return float(cell)


def _move(row: Row) -> _Move:
    return _Move(
        number=int(_number(row["move"])),
        start=_number(row["start"]),
        end=_number(row["end"]),
        empty_slack=_number(row["empty_slack"]),
        soak=None if row["soak"] is None else _number(row["soak"]),
        laps=int(_number(row.get("laps", 0))),
    )


def _soaks(move: _Move, cycle: int, period: float, last_station: int) -> list[Line]:
    if move.soak is None:
        return []
    station = move.number + 1
    baths = move.laps + 1  # parts that soak side by side each get a lane
    heights = [station + _LANES_WIDTH * (cycle % baths - (baths - 1) / 2) / baths]
    if station == last_station:  # unloading is loading too
        heights.append(0)
    start = cycle * period + move.end
    return [(Point(start, height), Point(start + move.soak, height)) for height in heights]


def segments(rows: Sequence[Row], period: float, periods: int) -> dict[str, list[Line]]:
    """Return the diagram's lines by kind, from the rows of an evaluation."""
    moves = list(map(_move, rows))
    parts: dict[str, list[Line]] = {"soak": [], "slack": [], "empty travel": [], "loaded move": []}
    first_cycle = -1 - max(move.laps for move in moves)  # its soaks may last into cycle 0
    for cycle in range(first_cycle, periods):
        shift = period * cycle
        for move, following in zip(moves, [*moves[1:], moves[0]]):
            lifted = Point(shift + move.start, move.number)
            lowered = Point(shift + move.end, move.number + 1)
            due = Point(shift + (following.start or period), following.number)
            arrived = Point(due.time - move.empty_slack, following.number)
            parts["loaded move"].append((lifted, lowered))
            parts["empty travel"].append((lowered, arrived))
            parts["slack"].append((arrived, due))
            parts["soak"] += _soaks(move, cycle, period, len(moves))
    return parts


def _soaks_at(stations: Collection[int], rows: Sequence[Row], period: float) -> list[Line]:
    """Return the lines of the soaks at these stations. The last station stands for the first too."""
    wanted = {*stations, 0} if len(rows) in stations else stations
    return [(start, end) for start, end in segments(rows, period, 1)["soak"] if round(start.station) in wanted]


def tight_segments(rows: Sequence[Row], period: float, critical: Collection[str]) -> list[Line]:
    """Return the lines of the soaks and the ways that a plan's `critical` names."""
    parts = segments(rows, period, 1)
    last = len(rows)
    ways_from = {move + 1 for move in range(last) if f"move {move}" in critical}
    stations = {step for step in range(1, last) if f"tank {step}" in critical}
    if "load" in critical:
        stations.add(last)
    lines = [(start, end) for start, end in parts["empty travel"] if start.station in ways_from]
    lines += [(start, end) for start, end in parts["loaded move"] if end.station in ways_from]
    return lines + _soaks_at(stations, rows, period)


def longest_soaks(rows: Sequence[Row], period: float) -> list[Line]:
    """Return the lines of the soaks that are at the end of their windows."""
    stations = {_move(row).number + 1 for row in rows if row["max"] is not None and row["soak"] == row["max"]}
    return _soaks_at(stations, rows, period)


def station_labels(line: HoistLine) -> list[str]:
    """Return each station's name, with the label of its tank and the number of its baths."""
    labels = list(line.stations)
    for step, tank in enumerate(line.tanks, 1):
        notes = []
        if tank.tank is not None and tank.tank != labels[step]:
            notes.append(tank.tank)
        if tank.capacity > 1:
            notes.append(f"{tank.capacity} baths")
        if notes:
            labels[step] += f" ({', '.join(notes)})"
    return labels


def program_segments(lifts: Sequence[Lift], period: float, periods: int) -> dict[str, list[Line]]:
    """Return the lines by kind for the programs of a model's hoists. An empty hoist spreads its time over its way."""
    parts: dict[str, list[Line]] = {"soak": [], "empty travel": [], "loaded move": []}
    longest_soak = max(float(lift.soak or 0) for lift in lifts)
    for cycle in range(-2 - math.ceil(longest_soak / period), periods):
        shift = period * cycle
        for _, own in groupby(lifts, key=lambda lift: lift.hoist):
            program = list(own)
            dues = [Point(shift + lift.start, lift.move) for lift in program]
            dues.append(Point(dues[0].time + period, dues[0].station))
            for lift, (lifted, due) in zip(program, pairwise(dues)):
                lowered = Point(shift + lift.end, lift.move + 1)
                parts["loaded move"].append((lifted, lowered))
                parts["empty travel"].append((lowered, due))
                if lift.soak is not None:
                    parts["soak"].append((lowered, Point(lowered.time + lift.soak, lowered.station)))
    return parts


class _Diagram(NamedTuple):
    title: str
    stations: Sequence[str]
    lines: dict[str, list[Line]]


def _of_a_line(check: HoistEvaluation, periods: int) -> _Diagram:
    title = f"cycle time {number(check.objective)}, robustness {number(check.robustness)}"
    return _Diagram(title, station_labels(line_of(check)), segments(rows_of(check), float(check.objective), periods))


def _of_a_model(check: CyclicModelEvaluation, periods: int) -> _Diagram:
    line, lifts = program_of(check)
    title = f"cycle time {number(check.objective)}"
    if len(line.parts) > 1:
        title += f" for {len(line.parts)} parts"
    if len(line.zones) > 1:
        title += f" with {len(line.zones)} hoists"
    return _Diagram(title, line.stations, program_segments(lifts, float(check.objective), periods))


def time_way(result: object, *, periods: int = 1, ax: "Axes | None" = None) -> "Axes":
    """The hoists' ways between the stations over `periods` cycles, with their slack and the parts' soaks.

    Args:
        result: the result or the evaluation of a hoist line, or of its `Model.of`.
        ax: the axes to draw on. The default is those of a new figure.
    """
    from matplotlib.collections import LineCollection

    item, name = style.evaluation_and_name(result)
    periods = values.whole(periods, "periods", 1, 100)
    check: CyclicModelEvaluation | HoistEvaluation
    if isinstance(item, CyclicModelEvaluation):
        check = item
        diagram = _of_a_model(check, periods)
    else:
        check = style.expect(item, HoistEvaluation, "a hoist line's result or evaluation")
        diagram = _of_a_line(check, periods)
    stations = diagram.stations
    ax = style.axes(ax, min(16, 8 + len(stations) * periods / 6), min(20, max(3.5, 1.2 + 0.28 * len(stations))))
    entries = []
    for kind, lines in diagram.lines.items():
        color, width, dashes = _LOOKS[kind]
        entries.append(
            (ax.add_collection(LineCollection(lines, colors=color, linewidths=width, linestyles=dashes)), kind)
        )
    ax.set(xlim=(0, float(check.objective) * periods), ylim=(-0.5, len(stations) - 0.5))
    ax.set_yticks(range(len(stations)), stations, parse_math=False, fontsize=8)
    style.legend(ax, entries[::-1], beside=True)
    style.label(ax, f"{name}{diagram.title}", "time")
    return ax
