"""The Gantt chart of a model's plan, with a profile under it for each capacity."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate
from typing import TYPE_CHECKING, Any, NamedTuple

from cpmodels.display import number
from cpmodels.modelling.evaluation import ModelEvaluation, Times
from cpmodels.modelling.picture import Picture
from cpmodels.plot import style
from cpmodels.shops.evaluation import ShopEvaluation
from instances.models.words import Capacity
from instances.values import Time

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BAR = 0.76
_PROFILE = 2.5  # lanes
_MOST_LABELS = 200
_FONT = 7
_LOOKS: dict[str, dict[str, Any]] = {
    "blocks": {"facecolor": "white", "edgecolor": "0.35", "hatch": ".....", "linewidth": 0},
    "delay": {"facecolor": "none", "edgecolor": "black", "hatch": "/////", "linewidth": 0},
    "critical": {"facecolor": "none", "edgecolor": "black", "linewidth": 1.4},
}


class _Lane(NamedTuple):
    """Tasks that do not overlap. Some hold the lane `until` another has started."""

    name: str
    tasks: Sequence[str]
    until: Mapping[str, str] = {}


def _lanes(picture: Picture) -> list[_Lane]:
    """Return a lane for each sequence, and as few as will do for the tasks that are in none."""
    lanes = [_Lane(name, tasks, picture.until[name]) for name, tasks in picture.sequences.items()]
    in_sequences = {task for lane in lanes for task in lane.tasks}
    others: list[list[str]] = []
    for task in sorted(picture.durations.keys() - in_sequences, key=lambda task: (picture.worst.starts[task], task)):
        cases = (picture.nominal, picture.worst)
        free = (lane for lane in others if all(case.ends[lane[-1]] <= case.starts[task] for case in cases))
        lane = next(free, None)
        if lane is None:
            others.append([task])
        else:
            lane.append(task)
    return lanes + [_Lane("", tasks) for tasks in others]


def profile(capacity: Capacity, times: Times) -> tuple[list[Time], list[Time]]:
    """Return the moments at which the use of a capacity changes, and how much of it is used from each on."""
    changes = defaultdict[Time, Time](int, {0: 0})
    for task, demand in capacity.demands.items():
        if task.name in times.starts:
            changes[times.starts[task.name]] += demand
            changes[times.ends[task.name]] -= demand
    moments = sorted(changes)
    return moments, list(accumulate(changes[moment] for moment in moments))


class _Chart:
    """Draws from the top down, and keeps the labels of the rows."""

    def __init__(self, ax: "Axes", picture: Picture, horizon: float) -> None:
        self._ax = ax
        self._picture = picture
        self._horizon = horizon
        self.row = 0.0
        self.labels: dict[float, str] = {}
        self.looks: set[str] = set()

    def _box(self, start: Time, end: Time, **look: Any) -> None:
        from matplotlib.patches import Rectangle

        corner = (float(start), self.row - _BAR / 2)
        self._ax.add_artist(Rectangle(corner, float(end - start), _BAR, **look))

    def _marks(self, task: str, lane: _Lane, times: Times, critical: Sequence[str]) -> Iterator[tuple[str, Time, Time]]:
        start = times.starts[task]
        end = times.ends[task]
        yield "delay", start + self._picture.durations[task], end
        yield "blocks", end, times.starts.get(lane.until.get(task, ""), end)
        if task in critical:
            yield "critical", start, end

    def _task(self, task: str, lane: _Lane, times: Times, critical: Sequence[str]) -> None:
        start = times.starts[task]
        end = times.ends[task]
        self._box(start, end, facecolor=style.light_fill(self._picture.colours[task]), edgecolor="white", linewidth=0.5)
        for kind, since, until in self._marks(task, lane, times, critical):
            if until > since:
                self._box(since, until, **_LOOKS[kind])
                self.looks.add(kind)
        on_time = self._picture.durations[task]
        points = 72 * self._ax.get_window_extent().width / self._ax.figure.dpi * float(on_time) / self._horizon
        middle = float(start + on_time / 2)
        is_in_view = 0 < middle < self._horizon
        if len(self._picture.durations) <= _MOST_LABELS and is_in_view and points > 0.55 * _FONT * len(task):
            self._ax.text(middle, self.row, task, ha="center", va="center", fontsize=_FONT, parse_math=False)

    def panel(self, title: str, lanes: Sequence[_Lane], times: Times, critical: Sequence[str]) -> None:
        self._ax.text(0.003 * self._horizon, self.row + 0.1, title, va="center", fontsize=9, fontweight="bold")
        for lane in lanes:
            self.row += 1
            self.labels[self.row] = lane.name
            for task in lane.tasks:
                self._task(task, lane, times, critical)
        self.row += 1

    def profiles(self, capacity: Capacity, *, has_worst_case: bool) -> None:
        """Draw the capacity's use when nothing is late as an area, and that in the worst case as a line."""
        floor = self.row + _PROFILE - 0.8
        unit = (_PROFILE - 0.6) / float(capacity.capacity or 1)

        def steps(times: Times) -> tuple[list[float], list[float]]:
            moments, uses = profile(capacity, times)
            return list(map(float, moments)), [floor - unit * float(use) for use in uses]

        self._ax.fill_between(*steps(self._picture.nominal), floor, step="post", color=style.FILLS[0], linewidth=0)
        if has_worst_case:
            self._ax.step(*steps(self._picture.worst), where="post", color=style.RED, linewidth=1)
        self._ax.axhline(floor - unit * float(capacity.capacity), color="0.35", linestyle=":", linewidth=0.8)
        self.labels[floor - _PROFILE / 3] = f"{capacity.name} ({number(capacity.capacity)})"
        self.row += _PROFILE


def model_gantt(check: ShopEvaluation, picture: Picture, name: str, ax: "Axes | None") -> "Axes":
    """Draw the nominal schedule, the worst case if that differs, and the capacities."""
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    lanes = _lanes(picture)
    has_worst_case = bool(check.scenario)
    rows = (1 + has_worst_case) * (len(lanes) + 1) + _PROFILE * len(picture.capacities)
    ax = style.axes(ax, min(16, 9 + len(picture.durations) / 14), min(24, max(2.8, 1.3 + 0.3 * rows)))
    horizon = float(max(picture.cycle_ends or picture.worst.ends.values(), default=0)) or 1.0
    for end in picture.cycle_ends:
        ax.axvline(float(end), color="0.35", linestyle="--", linewidth=0.8, zorder=0.5)
    ax.set(xlim=(0, 1.01 * horizon), ylim=(rows - 0.4, -0.5))
    chart = _Chart(ax, picture, horizon)
    nominal = f"Nominal: {picture.quantity} {number(check.nominal)}"
    if picture.cycle_ends:
        nominal = "Nominal times"
    chart.panel(nominal, lanes, picture.nominal, () if has_worst_case else picture.critical)
    if has_worst_case:
        chart.panel(f"Worst case: {len(check.scenario)} late", lanes, picture.worst, picture.critical)
    for capacity in picture.capacities:
        chart.profiles(capacity, has_worst_case=has_worst_case)
    labels = {row: text for row, text in chart.labels.items() if text}
    ax.set_yticks(list(labels), list(labels.values()), parse_math=False, fontsize=8)

    jobs = picture.jobs if len(picture.jobs) <= 2 * len(style.FILLS) else []
    entries: list[tuple[object, str]] = [
        (Patch(facecolor=style.light_fill(index)), job) for index, job in enumerate(jobs)
    ]
    entries += [(Patch(**look), kind) for kind, look in _LOOKS.items() if kind in chart.looks]
    if picture.capacities:
        entries.append((Patch(facecolor=style.FILLS[0]), "nominal use"))
    if picture.capacities and has_worst_case:
        entries.append((Line2D([], [], color=style.RED), "use in the worst case"))
    if entries:
        style.legend(ax, entries, beside=True)
    title = f"{name}{picture.quantity} {number(check.objective)}"
    if isinstance(check, ModelEvaluation) and check.chance:
        title += f", of promises at {100 * check.chance:g} %"
    elif check.budget:
        title += f" at budget {check.budget}"
    style.label(ax, title, "time")
    return ax
