"""Pictures of one run, one trade-off or one simulation."""

import math
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, TypeAlias

from cpmodels.display import number, percent, rows_of
from cpmodels.hoist.front import Front
from cpmodels.plot import style
from cpmodels.result import Result, has_second_stage
from cpmodels.study.measures import OF_A_CASE
from cpmodels.study.price import PriceOfRobustness
from cpmodels.study.records import RESULT
from cpmodels.study.simulation import Simulation, quantity_of
from cpmodels.timing.objectives import KINDS, Cost
from instances.errors import InputError, one_of
from instances.formats.tables.grid.sources import is_frame
from instances.problem import clock_of

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_Point: TypeAlias = tuple[float, float]


def _axis_name(result: Result) -> str:
    """The objective, with its unit."""
    if result.objective_name:
        kind = KINDS[result.objective_name]
        if has_second_stage(result):
            return f"{kind.in_words} plus cost"
        return kind.in_words if kind.cost is Cost.MISS else clock_of(result.problem).with_unit(kind.in_words)
    return "cycle time" if result.cycle_time is None else "robustness"


def _of_a_study(study: "pd.DataFrame") -> list[tuple[str, object]]:
    """Return each kept result with a label: its method, and whatever else differs between the runs."""
    if RESULT not in study:
        raise InputError("this study has no histories; run compare with keep_results=True")
    kept = study[study[RESULT].notna()]
    columns = ["method", *(key for key in OF_A_CASE if key in kept and kept[key].nunique() > 1)]
    return [(", ".join(str(run[key]) for key in columns), run[RESULT]) for _, run in kept.iterrows()]


def _labelled(given: Iterable[object]) -> list[tuple[str, Result]]:
    results: list[tuple[str, object]] = []
    for item in given:
        if is_frame(item):
            results += _of_a_study(item)
        elif isinstance(item, list | tuple | Iterator):
            results += [("", result) for result in item]
        else:
            results.append(("", item))
    checked = [(label, style.expect(result, Result, "results")) for label, result in results]
    return [(label or result.method, result) for label, result in checked]


def _curves_by_iteration(result: Result) -> dict[str, list[_Point]]:
    """Return a run's objective and its bound after each of its rounds."""
    if not result.iterations and result.objective is not None:
        return {"objective, with no iterations": [(0, float(result.objective))]}
    curves: dict[str, list[_Point]] = {}
    for count, iteration in enumerate(result.iterations, 1):
        for name, value in (("objective", iteration.objective), ("bound", iteration.bound)):
            if value is not None:
                curves.setdefault(name, []).append((count, float(value)))
    return curves


def _curves_of(result: Result) -> dict[str, list[_Point]]:
    """Return a run's objective and its bound over the seconds, each up to the run's end."""
    objectives = [(point.seconds, float(point.objective)) for point in result.history if point.objective is not None]
    bounds = [(point.seconds, float(point.bound)) for point in result.history if point.bound is not None]
    if len(bounds) > 1 and not bounds[0][1]:
        del bounds[0]  # the 0 from which a run starts would only stretch the axis
    curves = {"objective": objectives, "bound": bounds}
    return {name: [*points, (result.runtime, points[-1][1])] for name, points in curves.items() if points}


def convergence(
    *results: "Result | Iterable[Result] | pd.DataFrame", by: str = "time", ax: "Axes | None" = None
) -> "Axes":
    """Draw the best objective (solid) and the proved bound (dotted) of one or more runs.

    Args:
        results: as `solve` returns them, one by one or in a list; or the runs of a study that kept its results.
        by: "time", or for decompositions "iteration".
        ax: the axes to draw on. The default is those of a new figure.
    """
    runs = _labelled(results)
    is_by_time = one_of(by, ("time", "iteration"), "value of by") == "time"
    if runs and not is_by_time and not any(result.iterations for _, result in runs):
        raise InputError(f'method {runs[0][1].method} has no iterations in this run; draw it by="time"')
    curves = [_curves_of(result) if is_by_time else _curves_by_iteration(result) for _, result in runs]
    ax = style.axes(ax)
    entries = []
    for index, (label, _) in enumerate(runs):
        look: dict[str, Any] = {
            "color": style.LINES[index % len(style.LINES)],
            "linewidth": 1.8,
            "marker": "" if is_by_time else ".",
        }
        for name, points in curves[index].items():
            (line,) = ax.step(*zip(*points), where="post", linestyle="-" if name == "objective" else ":", **look)
            entries.append((line, f"{label}: {name}"))
    ax.set_xlim(left=0)
    ax.locator_params(axis="x", integer=not is_by_time)
    style.legend(ax, entries, beside=True)
    quantities = dict.fromkeys(_axis_name(result) for _, result in runs)
    style.label(ax, "Convergence", "seconds" if is_by_time else "iterations", ", ".join(quantities))
    return ax


def _price_by_chance(rows: list[dict[str, Any]], quantity: str, ax: "Axes") -> "Axes":
    """Draw each plan's objective over the chance of its least likely promise."""
    entries = []
    for kind, look, color in (("budget", "s--", style.RED), ("chance", "o-", style.BLUE)):
        own = [row for row in rows if row[kind] is not None]
        points = [(100 * row["least_chance"], float(row["objective"])) for row in own]
        if points:
            entries.append((ax.plot(*zip(*points), look, color=color, markersize=4)[0], f"plans for a {kind}"))
        for row, point in zip(own, points):
            ax.annotate(f"{row[kind]:g}", point, xytext=(-4, 5), textcoords="offset points", fontsize=8)
    style.legend(ax, entries)
    style.label(ax, "The price of robustness", "chance of the least likely promise (%)", quantity)
    return ax


def price(tradeoff: PriceOfRobustness, *, ax: "Axes | None" = None) -> "Axes":
    """The best guarantee at each budget, beside that of the nominal plan, up to where both go flat.

    Args:
        tradeoff: as `tradeoff` returns it for a shop.
        ax: the axes to draw on. The default is those of a new figure.
    """
    rows = rows_of(style.expect(tradeoff, PriceOfRobustness, "a shop's tradeoff"))
    if any(row.get("chance") for row in rows):
        return _price_by_chance(rows, _axis_name(tradeoff.results[0]), style.axes(ax))
    curves = [[row[key] for key in ("objective", "nominal_plan")] for row in rows]
    flat = next(index for index in range(len(rows)) if all(point == curves[-1] for point in curves[index:]))
    shown = flat + 1
    if shown < len(rows) and rows[shown]["budget"] <= 2 * rows[flat]["budget"] + 1:
        shown += 1  # one more point shows that it has gone flat, unless that is far out
    rest = f" (no change up to {rows[-1]['budget']})" if shown < len(rows) else ""
    rows = rows[:shown]
    budgets = [row["budget"] for row in rows]
    ax = style.axes(ax)

    def column(key: str) -> list[float]:
        return [math.nan if row[key] is None else float(row[key]) for row in rows]

    entries: list[tuple[Any, str]] = [
        (
            ax.plot(budgets, column("nominal_plan"), "s--", color=style.RED, markersize=4)[0],
            "worst case of the nominal plan",
        ),
        (
            ax.plot(budgets, column("objective"), "o-", color=style.BLUE, markersize=4)[0],
            "worst case of the robust plan",
        ),
        (ax.plot(budgets, column("nominal"), ":", color=style.BLUE)[0], "the robust plan when nothing is late"),
    ]
    if column("bound") != column("objective"):
        band = ax.fill_between(budgets, column("bound"), column("objective"), color=style.BLUE, alpha=0.15, linewidth=0)
        entries.append((band, "down to the proved bound"))
    ax.locator_params(axis="x", integer=True)
    style.legend(ax, entries)
    style.label(ax, "The price of robustness", f"budget: late operations{rest}", _axis_name(tradeoff.results[0]))
    return ax


def front(tradeoff: Front, *, ax: "Axes | None" = None) -> "Axes":
    """A hoist line's Pareto front. A hollow end does not belong to its piece.

    Args:
        tradeoff: as `tradeoff` returns it for a hoist line.
        ax: the axes to draw on. The default is those of a new figure.
    """
    pieces = style.expect(tradeoff, Front, "a hoist line's tradeoff").pieces
    ax = style.axes(ax)
    entries = {}
    for robustness, below, above in tradeoff.jumps:
        (entries["jump"],) = ax.plot(
            [float(robustness)] * 2, [float(below), float(above)], ":", color="0.45", linewidth=1
        )
    for piece in pieces:
        xs = [float(piece.start), float(piece.end)]
        ys = [float(piece.start_cycle_time), float(piece.end_cycle_time)]
        color, name = (style.BLUE, "proved") if piece.proved else (style.RED, "not proved")
        (entries[name],) = ax.plot(xs, ys, "-" if piece.proved else "--", color=color, linewidth=1.8)
        ax.plot(xs[0], ys[0], "o", color=color, markerfacecolor="white" if piece.open else color, markersize=4.5)
        ax.plot(xs[1], ys[1], "o", color=color, markersize=4.5)
    ideal = "ideal (not attainable)" if tradeoff.ideal[1] < tradeoff.nadir[1] else "ideal"
    for name, (robustness, cycle_time), marker in ((ideal, tradeoff.ideal, "*"), ("nadir", tradeoff.nadir, "X")):
        (entries[name],) = ax.plot(float(robustness), float(cycle_time), marker, color="black", markersize=8)
    style.legend(ax, [(handle, name) for name, handle in entries.items()], beside=True)
    style.label(
        ax, "What slack costs", "robustness" if tradeoff.measure == "min" else "sum of all slacks", "cycle time"
    )
    return ax


def distribution(simulation: Simulation, *, ax: "Axes | None" = None) -> "Axes":
    """A simulation's samples, with the guarantee and the 95 % quantile.

    Args:
        simulation: as `simulate` returns it.
        ax: the axes to draw on. The default is those of a new figure.
    """
    samples = style.expect(simulation, Simulation, "a simulation").values
    ax = style.axes(ax)
    ax.hist(samples, bins=50, weights=[100 / len(samples)] * len(samples), color=style.FILLS[0])
    quantile = simulation.quantile(0.95)
    entries = [(ax.axvline(quantile, color="black", linestyle="--", linewidth=1.2), f"95 % within {quantile:.6g}")]
    title = f"{percent(simulation.risk)} of cycles break a window"
    if simulation.budget is not None:
        line = ax.axvline(float(simulation.guarantee), color=style.RED, linewidth=1.8)
        entries.append((line, f"guarantee {number(simulation.guarantee)}\nat budget {simulation.budget}"))
        title = f"{percent(simulation.risk)} of samples exceed the guarantee"
    if simulation.chance:
        line = ax.axvline(float(simulation.guarantee), color=style.RED, linewidth=1.8)
        entries.append((line, f"{number(simulation.guarantee)}, of the promises\nat {100 * simulation.chance:g} %"))
        title = f"{percent(simulation.risk)} of samples exceed the objective of the promises"
    style.legend(ax, entries, beside=True)
    style.label(ax, title, quantity_of(simulation), "% of samples")
    return ax
