"""Gantt charts."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from cpmodels.display import number
from cpmodels.families import Evaluation, owner_of
from cpmodels.jobshop.judge.evaluation import JobShopEvaluation
from cpmodels.modelling.cyclic.evaluation import CyclicModelEvaluation
from cpmodels.modelling.evaluation import ModelEvaluation
from cpmodels.modelling.picture import cyclic_picture_of, picture_of
from cpmodels.plot import style
from cpmodels.plot.hoist_diagram import time_way
from cpmodels.plot.model_chart import model_gantt
from cpmodels.shops.evaluation import ShopEvaluation, schedule_of
from cpmodels.shops.schedule import Booking, Span
from instances import values
from instances.dates import SECONDS
from instances.errors import InputError, quoted
from instances.values import Time

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BAR = 0.76
_FONT = 7
_SQUEEZED, _MOST_NIGHTS = 0.02, 25  # a night's width, as a share of all open time
_LETTER = 0.62 * _FONT  # its width, in points
_LOOKS: dict[str, dict[str, Any]] = {
    "changeover": {"facecolor": "0.35", "linewidth": 0},
    "waits for a part": {"facecolor": "white", "edgecolor": "0.35", "hatch": ".....", "linewidth": 0},
    "oven's run": {"facecolor": "none", "edgecolor": "0.35", "linewidth": 0.8},
    "delay": {"facecolor": "none", "edgecolor": "black", "hatch": "/////", "linewidth": 0},
    "critical": {"facecolor": "none", "edgecolor": "black", "linewidth": 1.4},
    "closed": {"facecolor": "0.93", "alpha": 0.85, "linewidth": 0},  # drawn last, so that paused work shines through
}


class _Box(NamedTuple):
    """The `band` is the part of the lane that it fills, as two shares of its height from the bottom."""

    lane: int
    start: float
    end: float
    band: tuple[float, float] = (0, 1)


class _Bar(NamedTuple):
    """An operation. The longest of its `labels` that fits is shown, in `room`: its longest piece of plain work."""

    box: _Box
    job: int
    labels: tuple[str, ...]
    room: tuple[float, float]


def _longest_piece(start: float, end: float, closed: Iterable[_Box]) -> tuple[float, float]:
    edges = [
        start,
        *(time for gap in closed if start < gap.start < end for time in (gap.start, min(gap.end, end))),
        end,
    ]
    return max(zip(edges[::2], edges[1::2]), key=lambda piece: piece[1] - piece[0])


def _tracks(spans: Mapping[str, Span]) -> dict[str, tuple[float, float]]:
    """Return a band for each operation of one lane, such that those which overlap lie above each other."""
    free_from: list[Time] = []  # by track
    tracks = {}
    for operation, span in sorted(spans.items(), key=lambda item: item[1]):
        track = next((index for index, free in enumerate(free_from) if free <= span.start), len(free_from))
        if track == len(free_from):
            free_from.append(span.end)
        free_from[track] = span.end
        tracks[operation] = track
    return {operation: (track / len(free_from), (track + 1) / len(free_from)) for operation, track in tracks.items()}


class _Chart:
    """The nominal schedule in the upper lanes, and the worst case, if it differs, in the lower."""

    def __init__(self, check: ShopEvaluation, periods: int) -> None:
        self.schedule = schedule_of(check)
        bookings = self.schedule.bookings
        self.machines = sorted({booking.lane for booking in bookings}, key=values.natural_order)
        self.machines += self.schedule.resources  # these have lanes as machines do
        self.jobs = {job: index for index, job in enumerate(self.schedule.jobs)}
        last_end = max(booking.worst.end for booking in bookings)
        self.period = 0.0
        self.periods = 1
        if periods and check.objective:
            self.period = float(check.objective)
            self.periods = max(periods, math.ceil(last_end / check.objective))
        self.horizon = self.period * self.periods or float(last_end) or 1.0
        self.panels = 2 if check.scenario else 1
        self.bars: list[_Bar] = []
        self.marks: dict[str, list[_Box]] = {kind: [] for kind in _LOOKS}
        for panel in range(self.panels):
            self._add_panel(panel)

    def all_closed(self, until: float) -> list[tuple[float, float]]:
        """The stretches in which no machine is open."""
        edges = sorted(edge for box in self.marks["closed"] for edge in ((box.start, 1), (min(box.end, until), -1)))
        counts = accumulate(step for _, step in edges)
        everywhere = self.panels * len(self.machines)
        return [(a, b) for ((a, _), (b, _)), count in zip(pairwise(edges), counts) if count == everywhere and a < b]

    def _occurrences(self, booking: Booking, start: float) -> Iterator[tuple[float, tuple[str, ...]]]:
        """Yield how far each occurrence of the operation is shifted, and its labels."""
        if not self.period:
            yield 0, (booking.operation, booking.job)
            return
        for k in range(math.ceil(self.periods - start / self.period)):
            yield k * self.period, (f"{booking.operation} #{k + 1}", f"{booking.job} #{k + 1}", f"{k + 1}")

    def _bands(self, *, is_worst: bool) -> dict[str, dict[str, tuple[float, float]]]:
        """Return by lane each operation's band. Ovens, outside work and shared people have several at once."""
        bands = defaultdict[str, dict[str, tuple[float, float]]](dict)
        by_lane = defaultdict[str, dict[str, Span]](dict)
        for booking in self.schedule.bookings:
            slot = booking.worst if is_worst else booking.nominal
            bands[booking.lane][booking.operation] = booking.band
            if booking.run is None and not self.period:
                by_lane[booking.lane][booking.operation] = Span(slot.start, slot.end)
            for duty in booking.crew:
                by_lane[duty.resource][booking.operation] = duty.span(slot)
        for lane, spans in by_lane.items():
            bands[lane] |= _tracks(spans)
        return bands

    def _add_panel(self, panel: int) -> None:
        is_worst = panel == self.panels - 1
        lanes = {name: panel * (len(self.machines) + 1) + index for index, name in enumerate(self.machines, 1)}
        until = math.ceil(1.01 * self.horizon)
        closed: dict[str, list[_Box]] = {}
        for name, lane in lanes.items():
            closed[name] = [_Box(lane, float(start), float(end)) for start, end in self.schedule.closed(name, until)]
            self.marks["closed"] += closed[name]
        bands = self._bands(is_worst=is_worst)
        for booking in self.schedule.bookings:
            lane = lanes[booking.lane]
            slot = booking.worst if is_worst else booking.nominal
            if slot.changeover:
                self.marks["changeover"].append(_Box(lane, float(slot.changeover.start), float(slot.changeover.end)))
            start = float(slot.start)
            on_time_until = float(slot.on_time_until)
            first, last = _longest_piece(start, on_time_until, closed[booking.lane] if slot.paused else ())
            self.marks["waits for a part"] += [_Box(lane, float(span.start), float(span.end)) for span in slot.starved]
            if booking.run and booking.operation == booking.run.members[0]:
                self.marks["oven's run"].append(_Box(lane, start, float(slot.end)))
            for shift, labels in self._occurrences(booking, start):
                box = _Box(lane, start + shift, float(slot.end) + shift, bands[booking.lane][booking.operation])
                self.bars.append(_Bar(box, self.jobs[booking.job], labels, (first + shift, min(last + shift, until))))
                if slot.on_time_until < slot.end:
                    self.marks["delay"].append(box._replace(start=on_time_until + shift))
                if is_worst and booking.critical:
                    self.marks["critical"].append(box)
            for duty in booking.crew:
                held_from, held_until = map(float, duty.span(slot))
                room = _longest_piece(held_from, held_until, closed[duty.resource])
                box = _Box(lanes[duty.resource], held_from, held_until, bands[duty.resource][booking.operation])
                self.bars.append(_Bar(box, self.jobs[booking.job], (booking.operation, booking.job), room))


def _draw(ax: "Axes", chart: _Chart) -> None:
    from matplotlib.collections import PatchCollection
    from matplotlib.patches import Rectangle

    def add(boxes: Iterable[_Box], height: float, **look: Any) -> None:
        shapes = [
            Rectangle((start, lane + height * (0.5 - top)), end - start, height * (top - bottom))
            for lane, start, end, (bottom, top) in boxes
        ]
        ax.add_collection(PatchCollection(shapes, **look))

    fills = [style.fill(bar.job) for bar in chart.bars]
    add((bar.box for bar in chart.bars), _BAR, facecolors=fills, edgecolors="white", linewidths=0.5)
    for kind, boxes in chart.marks.items():
        if boxes:
            add(boxes, {"closed": 1, "changeover": _BAR / 2}.get(kind, _BAR), **_LOOKS[kind])


def _label_bars(ax: "Axes", chart: _Chart, lanes: int) -> None:
    """A label that does not fit across a bar may fit upright."""
    points = 72 / ax.figure.dpi
    full_height = points * ax.get_window_extent().height * _BAR / lanes
    for bar in chart.bars:
        bottom, top = bar.box.band
        height = full_height * (top - bottom)
        if height <= 0.75 * _FONT:
            continue
        start, end = bar.room
        left, right = ax.transData.transform([(start, 0), (min(end, 1.01 * chart.horizon), 0)])[:, 0]
        across = 0.88 * points * (right - left)  # the legend will take some of the width
        ways = [(text, 0) for text in bar.labels if _LETTER * len(text) + 2 < across]
        ways += [(text, 90) for text in bar.labels if _LETTER * len(text) < height and across > 0.8 * _FONT]
        for text, angle in ways[:1]:
            place = ((start + end) / 2, bar.box.lane + _BAR * (1 - bottom - top) / 2)
            ax.text(*place, text, ha="center", va="center", rotation=angle, fontsize=_FONT, parse_math=False)


def _time_axis(ax: "Axes", chart: _Chart) -> str:
    """Squeezes the time in which all machines are closed, and shows dates if there are any. Returns the axis's name."""
    clock, end = chart.schedule.clock, 1.01 * chart.horizon
    nights = chart.all_closed(end)
    narrow = _SQUEEZED * (end - sum(last - first for first, last in nights))
    if not nights or len(nights) > _MOST_NIGHTS or not narrow:
        ticks = {float(time): text for time, text in clock.round_dates(chart.horizon).items()}
    else:
        times = [-end, *(time for night in nights for time in night), 2 * end]
        widths = [min(b - a, narrow) if index % 2 else b - a for index, (a, b) in enumerate(pairwise(times))]
        places = list(accumulate(widths, initial=0.0))
        ax.set_xscale(
            "function", functions=(lambda t: np.interp(t, times, places), lambda x: np.interp(x, places, times))
        )
        days = [(opens, closes) for opens, closes in zip([0, *times[2:-1:2]], [*times[1:-1:2], end]) if opens < closes]
        parts = max(1, min(4, 9 // len(days)))
        hour = max(1, 3600 // SECONDS[clock.unit or "h"])
        spans = ((a, b, hour * max(1, round((b - a) / parts / hour))) for a, b in days[:: 1 + len(days) // 11])
        moments = [time for a, b, step in spans for time in range(round(a), math.ceil(b), step)[:parts]]
        ticks = {
            time: f"{date:%H:%M}\n{date:%a %d %b}" if (date := clock.date(time)) else str(time) for time in moments
        }
    if ticks:
        ax.set_xticks(list(ticks), list(ticks.values()), fontsize=8)
    return "date" if ticks and clock.date(0) else clock.with_unit("time")


class _NotGiven(int):
    """A default that can be told from the same number when a caller gives it."""


_USUAL_PERIODS = _NotGiven(3)
_PERIODS_OF_A_MODEL = 2


def gantt(result: object, *, periods: int = _USUAL_PERIODS, ax: "Axes | None" = None) -> "Axes":
    """A result or an evaluation: the nominal schedule above the worst case, with delays and the critical path marked.

    Changeovers are dark, and closed time is grey; nights and weekends are squeezed. A cyclic shop is shown over
    `periods` cycles, with occurrence numbers. A hoist line gets its `time_way` diagram. A model has a lane for
    each sequence, and a profile for each capacity. A cyclic one is shown over two cycles, unless `periods` is given.

    Args:
        result: a result or an evaluation.
        ax: the axes to draw on. The default is those of a new figure.
    """
    from matplotlib.patches import Patch

    check, name = style.evaluation_and_name(result)
    if not isinstance(check, Evaluation):
        raise InputError(f"this picture needs a result or an evaluation, not {quoted(check)}")
    if isinstance(check, ModelEvaluation):
        return model_gantt(check, picture_of(check), name, ax)
    if isinstance(check, CyclicModelEvaluation):
        cycles = _PERIODS_OF_A_MODEL if periods is _USUAL_PERIODS else values.whole(periods, "periods", 1, 100)
        return model_gantt(check, cyclic_picture_of(check, cycles), name, ax)
    if (picture := owner_of(check).picture) == "time-way":
        return time_way(result, ax=ax)
    check, cyclic = cast(ShopEvaluation, check), picture == "cyclic gantt"
    chart = _Chart(check, values.whole(periods, "periods", 1, 100) * cyclic)
    panel = len(chart.machines) + 1
    lanes, lane_height = chart.panels * panel, 0.3 if len(chart.bars) < 20 * chart.panels else 0.42
    ax = style.axes(ax, min(16, 9 + len(chart.bars) / chart.panels / 14), min(24, max(2.8, 1.3 + lane_height * lanes)))
    ax.set(xlim=(0, 1.01 * chart.horizon), ylim=(lanes - 0.4, -0.5))
    axis_name = _time_axis(ax, chart)
    _draw(ax, chart)
    _label_bars(ax, chart, lanes)
    ax.set_yticks(
        [lane for lane in range(lanes) if lane % panel], chart.machines * chart.panels, parse_math=False, fontsize=8
    )
    nominal = "Nominal times" if cyclic else f"Nominal: {chart.schedule.quantity} {number(check.nominal)}"
    for index, text in enumerate([nominal, f"Worst case: {len(check.scenario)} late"][: chart.panels]):
        ax.text(0.003 * chart.horizon, index * panel + 0.1, text, va="center", fontsize=9, fontweight="bold")
    for boundary in [k * chart.period for k in range(1, chart.periods + 1)] if chart.period else [chart.horizon]:
        ax.axvline(boundary, color="0.35", linestyle="--", linewidth=0.8, zorder=0.5)
    named = chart.jobs if len(chart.jobs) <= style.MOST_FILLS else {}
    entries = [(Patch(facecolor=style.fill(index)), job) for job, index in named.items()]
    style.legend(ax, entries + [(Patch(**_LOOKS[kind]), kind) for kind in _LOOKS if chart.marks[kind]], beside=True)
    title = f"{name}{chart.schedule.quantity} at most {number(check.objective)}"
    if check.budget:
        title += f" at budget {check.budget}"
    if isinstance(check, JobShopEvaluation) and check.chance:
        title = f"{name}{chart.schedule.quantity} {number(check.objective)}, of promises at {100 * check.chance:g} %"
    style.label(ax, title, axis_name)
    return ax
