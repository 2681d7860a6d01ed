"""Pictures of a study."""

from typing import TYPE_CHECKING

from cpmodels.plot import style
from cpmodels.study.measures import OF_A_CASE, PROVED
from cpmodels.study.summaries import check_study

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_SHORTEST = 1e-3  # seconds; a logarithmic axis has no 0


def _proof_times(study: "pd.DataFrame") -> "pd.Series[float]":
    check_study(study)
    return study["runtime"].clip(lower=_SHORTEST).where(study["status"].isin(PROVED))


def _staircases(ax: "Axes", study: "pd.DataFrame", costs: "pd.Series[float]", least: float, step: float) -> None:
    """For each method, how many of its runs cost at most so much."""
    entries, most = [], 1.3 * max([2 * least, *costs.dropna()])
    for index, (method, own) in enumerate(costs.groupby(study["method"], sort=False)):
        xs = sorted(own.dropna())
        ys = [step * count for count in (*range(len(xs) + 1), len(xs))]
        entries.append((ax.step([least, *xs, most], ys, where="post", **style.line_style(index))[0], str(method)))
    ax.set(xscale="log", xlim=(least, most))
    ax.grid(color="0.92")
    style.legend(ax, entries, beside=True)


def cactus(study: "pd.DataFrame", *, ax: "Axes | None" = None) -> "Axes":
    """For each method, how many runs it proved within each time.

    Args:
        study: runs, as `compare` returns them.
        ax: the axes to draw on. The default is those of a new figure.
    """
    times, ax = _proof_times(study), style.axes(ax)
    _staircases(ax, study, times, min(times.dropna(), default=1) / 1.3, 1)
    ax.locator_params(axis="y", integer=True)
    style.label(ax, "Runs proved in time", "seconds", "runs proved")
    return ax


def profile(study: "pd.DataFrame", *, ax: "Axes | None" = None) -> "Axes":
    """Dolan and Moré's performance profile: the share of runs that a method proved within a factor of the fastest.

    Args:
        study: runs, as `compare` returns them.
        ax: the axes to draw on. The default is those of a new figure.
    """
    check_study(study)
    study = study.reset_index(drop=True)  # the rows of several studies may have been joined
    times, ax = _proof_times(study), style.axes(ax)
    keys = [study[key] for key in OF_A_CASE if key in study]
    # A method that has met one case twice, say with two time limits, has met two cases.
    repeat = times.groupby([*keys, study["method"]], dropna=False).cumcount()
    cases = times.groupby([*keys, repeat], dropna=False)
    _staircases(ax, study, times / cases.transform("min"), 1, 100 / cases.ngroups)
    ax.set_ylim(0, 103)
    style.label(ax, "Performance profile", "time over the fastest method's", "% of runs proved")
    return ax
