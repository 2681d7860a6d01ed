"""The hoist's time-way diagram."""

from collections.abc import Collection, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from cpmodels.display import Row, number, rows_of
from cpmodels.hoist.evaluation import HoistEvaluation, line_of
from cpmodels.plot import style
from instances import values
from instances.hoist import HoistLine

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LANES_WIDTH = 0.8  # of the distance between two stations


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


def time_way(result: object, *, periods: int = 1, ax: "Axes | None" = None) -> "Axes":
    """A hoist's way between the stations over `periods` cycles, with its slack and the parts' soaks.

    Args:
        result: a hoist line's result or evaluation.
        ax: the axes to draw on. The default is those of a new figure.
    """
    from matplotlib.collections import LineCollection

    item, name = style.evaluation_and_name(result)
    check = style.expect(item, HoistEvaluation, "a hoist line's result or evaluation")
    rows = rows_of(check)
    period = float(check.objective)
    periods = values.whole(periods, "periods", 1, 100)
    stations = station_labels(line_of(check))
    parts = segments(rows, period, periods)
    ax = style.axes(ax, min(16, 8 + len(rows) * periods / 6), min(20, max(3.5, 1.2 + 0.28 * len(stations))))
    looks = [(style.FILLS[4], 7, "-"), (style.RED, 2.5, "-"), ("0.3", 1, "--"), ("black", 1.8, "-")]
    entries = [
        (ax.add_collection(LineCollection(lines, colors=color, linewidths=width, linestyles=dashes)), text)
        for (text, lines), (color, width, dashes) in zip(parts.items(), looks)
    ]
    ax.set(xlim=(0, period * periods), ylim=(-0.5, len(rows) + 0.5))
    ax.set_yticks(range(len(stations)), stations, parse_math=False, fontsize=8)
    style.legend(ax, entries[::-1], beside=True)
    style.label(ax, f"{name}cycle time {number(check.objective)}, robustness {number(check.robustness)}", "time")
    return ax
