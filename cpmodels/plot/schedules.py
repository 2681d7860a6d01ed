"""Gantt charts and the hoist's time-way diagram."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple, cast

from cpmodels.core.display import number, rows_of
from cpmodels.families import Evaluation, owner_of
from cpmodels.hoist.evaluation import HoistEvaluation
from cpmodels.plot import style
from cpmodels.result import Result
from cpmodels.shops.evaluation import ShopEvaluation
from instances import values
from instances.errors import InputError, quoted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BAR = 0.76
_FONT = 7
_HATCH = "/////"


class _Bar(NamedTuple):
    row: int
    start: float
    due: float  # its end, had it been on time
    end: float
    job: int
    labels: tuple[str, ...]  # the longest that fits is shown
    critical: bool


def _evaluation(item: object) -> tuple[Any, str]:
    return (
        (item.evaluation, f"{item.problem.name}: " * bool(item.problem.name))
        if isinstance(item, Result)
        else (item, "")
    )


def _bars(
    rows: list[dict[str, Any]], lanes: dict[str, int], jobs: dict[str, int], period: float, periods: int
) -> Iterator[_Bar]:
    """Nominal bars in the upper lanes, and those of the worst case in the lower."""
    for row in rows:
        name, job = row["operation"], row["job"]
        for worst, prefix in enumerate(("", "worst_")):
            start, end = float(row[f"{prefix}start"]), float(row[f"{prefix}end"])
            due = start + float(row["end"] - row["start"])
            lane = 1 + lanes[row["machine"] or f"({name})"] + worst * (len(lanes) + 1)
            for k in range(math.ceil(periods - start / period)) if period else [0]:
                labels = (f"{name} #{k + 1}", f"{job} #{k + 1}", f"{k + 1}") if period else (name, job)
                shift = k * period
                yield _Bar(
                    lane, start + shift, due + shift, end + shift, jobs[job], labels, bool(worst and row["critical"])
                )


def _draw(ax: "Axes", bars: list[_Bar], horizon: float, lanes: int) -> None:
    from matplotlib.collections import PatchCollection
    from matplotlib.patches import Rectangle

    def boxes(chosen: list[_Bar], since: str, **look: Any) -> None:
        shapes = [Rectangle((getattr(b, since), b.row - _BAR / 2), b.end - getattr(b, since), _BAR) for b in chosen]
        ax.add_collection(PatchCollection(shapes, **look))

    boxes(
        bars,
        "start",
        facecolors=[style.FILLS[b.job % len(style.FILLS)] for b in bars],
        edgecolors="white",
        linewidths=0.5,
    )
    boxes([b for b in bars if b.end > b.due], "due", facecolors="none", edgecolors="black", hatch=_HATCH, linewidths=0)
    boxes([b for b in bars if b.critical], "start", facecolors="none", edgecolors="black", linewidths=1.4)
    box = ax.get_window_extent()
    width, height = (72 * size / ax.figure.dpi for size in (box.width, box.height))
    for bar in bars if height / lanes > _FONT else ():
        shown = min(bar.due, horizon) - bar.start
        if text := next((text for text in bar.labels if 0.62 * _FONT * len(text) + 2 < width * shown / horizon), None):
            ax.text(bar.start + shown / 2, bar.row, text, ha="center", va="center", fontsize=_FONT, parse_math=False)


def gantt(result: object, *, periods: int = 3, ax: "Axes | None" = None) -> "Axes":
    """A result or an evaluation: the nominal schedule above the worst case, with delays and the critical path marked.

    A cyclic shop is shown over `periods` cycles, with occurrence numbers. A hoist line gets its `time_way` diagram.

    Args:
        result: a result or an evaluation.
        ax: the axes to draw on. The default is those of a new figure.
    """
    from matplotlib.patches import Patch

    check, name = _evaluation(result)
    if not isinstance(check, Evaluation):
        raise InputError(f"this picture needs a result or an evaluation, not {quoted(check)}")
    if (picture := owner_of(check).picture) == "time-way":
        return time_way(result, ax=ax)
    check = cast(ShopEvaluation, check)
    rows = rows_of(check)
    machines = sorted({row["machine"] or f"({row['operation']})" for row in rows}, key=values.natural_order)
    lanes, jobs = ({key: i for i, key in enumerate(keys)} for keys in (machines, dict.fromkeys(r["job"] for r in rows)))
    cyclic = picture == "cyclic gantt"
    period, periods = float(check.objective) * cyclic, values.whole(periods, "periods", 1, 100)
    if period:
        periods = max(periods, math.ceil(max(row["worst_end"] for row in rows) / check.objective))
    horizon = period * periods or float(check.objective) or 1.0
    panels = 2 if check.scenario else 1
    count = panels * (len(lanes) + 1)
    ax = style.axes(ax, min(16, 9 + len(rows) * (periods if cyclic else 1) / 40), min(24, max(2.8, 1.3 + 0.3 * count)))
    ax.set(xlim=(0, 1.01 * horizon), ylim=(count - 0.4, -0.5))
    bars = list(_bars(rows, lanes, jobs, period, periods))
    if panels == 1:  # the worst case is the nominal one
        bars = [bar._replace(row=bar.row - count) for bar in bars if bar.row > count]
    _draw(ax, bars, 1.01 * horizon, count)
    ax.set_yticks(
        [row for row in range(count) if row % (len(lanes) + 1)], machines * panels, parse_math=False, fontsize=8
    )
    quantity = "cycle time" if cyclic else "makespan"
    nominal = "Nominal times" if cyclic else f"Nominal: makespan {number(check.nominal)}"
    for panel, text in enumerate([nominal, f"Worst case: {len(check.scenario)} late"][:panels]):
        ax.text(0.003 * horizon, panel * (len(lanes) + 1) + 0.1, text, va="center", fontsize=9, fontweight="bold")
    for boundary in [k * period for k in range(1, periods + 1)] if period else [horizon]:
        ax.axvline(boundary, color="0.35", linestyle="--", linewidth=0.8, zorder=0.5)
    entries = [
        (Patch(facecolor=style.FILLS[index]), job) for job, index in jobs.items() if len(jobs) <= len(style.FILLS)
    ]
    entries += [(Patch(facecolor="white", edgecolor="black", hatch=_HATCH, linewidth=0), "delay")] * (panels - 1)
    entries.append((Patch(facecolor="white", edgecolor="black", linewidth=1.4), "critical"))
    style.legend(ax, entries, beside=True)
    style.label(
        ax,
        f"{name}{quantity} at most {number(check.objective)}" + f" at budget {check.budget}" * bool(check.budget),
        "time",
    )
    return ax


def time_way(result: object, *, periods: int = 1, ax: "Axes | None" = None) -> "Axes":
    """A hoist's way between the stations over `periods` cycles, with its slack and the parts' soaks.

    Args:
        result: a hoist line's result or evaluation.
        ax: the axes to draw on. The default is those of a new figure.
    """
    from matplotlib.collections import LineCollection

    check, name = _evaluation(result)
    rows = rows_of(style.expect(check, HoistEvaluation, "a hoist line's result or evaluation"))
    period, periods = float(check.objective), values.whole(periods, "periods", 1, 100)
    stations = {row["move"] + step: row[end] for row in rows for step, end in enumerate(("from", "to"))}
    parts: dict[str, list[Any]] = {"soak": [], "slack": [], "empty travel": [], "loaded move": []}
    for shift in (period * k for k in range(-1, periods)):
        for row, following in zip(rows, [*rows[1:], rows[0]]):
            move, start, end = row["move"], shift + float(row["start"]), shift + float(row["end"])
            due = shift + (float(following["start"]) or period)
            arrival = due - float(row["empty_slack"])
            parts["loaded move"].append([(start, move), (end, move + 1)])
            parts["empty travel"].append([(end, move + 1), (arrival, following["move"])])
            parts["slack"].append([(arrival, following["move"]), (due, following["move"])])
            if row["soak"] is not None:
                parts["soak"].append([(end, move + 1), (end + float(row["soak"]), move + 1)])
    ax = style.axes(ax, min(16, 8 + len(rows) * periods / 6), min(20, max(3.5, 1.2 + 0.28 * len(stations))))
    looks = [(style.FILLS[4], 7, "-"), (style.RED, 2.5, "-"), ("0.3", 1, "--"), ("black", 1.8, "-")]
    entries = [
        (ax.add_collection(LineCollection(lines, colors=color, linewidths=width, linestyles=dashes)), text)
        for (text, lines), (color, width, dashes) in zip(parts.items(), looks)
    ]
    ax.set(xlim=(0, period * periods), ylim=(-0.5, len(rows) + 0.5))
    ax.set_yticks(list(stations), list(stations.values()), parse_math=False, fontsize=8)
    style.legend(ax, entries[::-1], beside=True)
    style.label(ax, f"{name}cycle time {number(check.objective)}, robustness {number(check.robustness)}", "time")
    return ax
