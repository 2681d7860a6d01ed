"""The hoist's time-way diagram."""

from collections.abc import Collection
from typing import TYPE_CHECKING, Any

from cpmodels.core.display import number, rows_of
from cpmodels.hoist.evaluation import HoistEvaluation, line_of
from cpmodels.plot import style
from instances import values
from instances.hoist import HoistLine

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LANES_WIDTH = 0.8  # of the distance between two stations


def segments(rows: list[dict[str, Any]], period: float, periods: int) -> dict[str, list[Any]]:
    """By kind, the diagram's lines, each from one (time, station) to another."""
    parts: dict[str, list[Any]] = {"soak": [], "slack": [], "empty travel": [], "loaded move": []}
    for cycle in range(-1 - max(row.get("laps", 0) for row in rows), periods):
        shift = period * cycle
        for row, following in zip(rows, [*rows[1:], rows[0]]):
            move, start, end = row["move"], shift + float(row["start"]), shift + float(row["end"])
            due = shift + (float(following["start"]) or period)
            arrival = due - float(row["empty_slack"])
            parts["loaded move"].append([(start, move), (end, move + 1)])
            parts["empty travel"].append([(end, move + 1), (arrival, following["move"])])
            parts["slack"].append([(arrival, following["move"]), (due, following["move"])])
            if row["soak"] is not None:
                baths = row.get("laps", 0) + 1  # parts that soak side by side each get a lane
                lane = move + 1 + _LANES_WIDTH * (cycle % baths - (baths - 1) / 2) / baths
                for height in (lane, 0) if move + 1 == len(rows) else (lane,):  # unloading is loading too
                    parts["soak"].append([(end, height), (end + float(row["soak"]), height)])
    return parts


def tight_segments(rows: list[dict[str, Any]], period: float, critical: Collection[str]) -> list[Any]:
    """Return the lines of the soaks and the empty ways that a plan's `critical` names, as `segments` gives them."""
    parts = segments(rows, period, 1)
    last = len(rows)
    tight_ways = {row["move"] + 1 for row in rows if f"move {row['move']}" in critical}
    tight_soaks = {step for step in range(1, last) if f"tank {step}" in critical}
    if "load" in critical:
        tight_soaks |= {0, last}
    lines = [line for line in parts["empty travel"] if line[0][1] in tight_ways]
    lines += [line for line in parts["loaded move"] if line[1][1] in tight_ways]
    return lines + [line for line in parts["soak"] if round(line[0][1]) in tight_soaks]


def station_labels(line: HoistLine) -> list[str]:
    """Each station's name, with the label of its tank and the number of its baths."""
    labels = list(line.stations)
    for step, tank in enumerate(line.tanks, 1):
        notes = [tank.tank or ""] * (tank.tank not in (None, labels[step])) + [f"{tank.capacity} baths"] * (
            tank.capacity > 1
        )
        labels[step] += f" ({', '.join(notes)})" * bool(notes)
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
    period, periods = float(check.objective), values.whole(periods, "periods", 1, 100)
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
