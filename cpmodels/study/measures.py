"""The figures that a summary can show for one method in one group of runs."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from instances.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

PROVED = ("optimal", "infeasible")
OF_A_CASE = ("instance", "level", "seed", "objective_name", "criterion")

_SHIFT_SECONDS = 1


class Group(NamedTuple):
    """A method's `runs` in one row of a summary, those of the `baseline` method in that row, and the whole `study`."""

    runs: "pd.DataFrame"
    baseline: "pd.DataFrame"
    study: "pd.DataFrame"

    @property
    def proved(self) -> "pd.DataFrame":
        return self.runs[self.runs["status"].isin(PROVED)]


def mean(figures: "pd.Series[float]") -> float | None:
    """Return the mean of those that are there, to two decimals."""
    present = figures.dropna()
    return round(float(present.mean()), 2) if len(present) else None


def _seconds(runs: "pd.DataFrame") -> "pd.Series[float]":
    """Return each run's time. One without a proof counts as its time limit at the least."""
    limits = runs["time_limit"].astype(float)
    unproved = np.fmax(runs["runtime"], limits)
    return runs["runtime"].where(runs["status"].isin(PROVED), unproved)


def _gap(group: Group) -> float | None:
    """A run with no plan or no bound has a gap of 100 %, and one that has proved infeasibility has none."""
    gaps = group.runs["gap"].fillna(1).where(~group.runs["status"].isin(PROVED), 0)
    return mean(100 * gaps)


def _geometric_seconds(group: Group) -> float | None:
    seconds = _seconds(group.runs).dropna()
    if seconds.empty:
        return None
    return round(math.exp(np.log(seconds + _SHIFT_SECONDS).mean()) - _SHIFT_SECONDS, 2)


def _question(runs: "pd.DataFrame") -> "pd.Series[str]":
    return runs["instance"].map(str) + " " + runs["objective_name"].fillna("").map(str)


def _rise(group: Group) -> float | None:
    """The nominal value is the best that the study has for the instance at level 0."""
    study = group.study
    at_zero = study[study["budget"].astype(float).fillna(study["robustness"]) == 0]
    if at_zero.empty:
        raise InputError("the rise is measured from runs at budget or robustness 0, and this study has none")
    nominal = _question(group.runs).map(at_zero["objective"].groupby(_question(at_zero)).min()).astype(float)
    nominal = nominal.where(nominal != 0)
    return mean(100 * (group.runs["objective"] - nominal) / nominal.abs())


def _by_case(runs: "pd.DataFrame") -> "pd.Series[float]":
    keys = [runs[key].map(str) for key in OF_A_CASE if key in runs]
    return _seconds(runs).groupby(keys, dropna=False).mean()


def _paired_test(group: Group) -> float | None:
    """Wilcoxon's signed-rank test, two-sided, on the times of the cases that both methods ran."""
    try:
        from scipy import stats
    except ImportError:
        raise InputError('the paired test needs SciPy: pip install ".[statistics]"') from None
    differences = (_by_case(group.runs) - _by_case(group.baseline)).dropna()
    if not differences.any():
        return None
    return float(f"{stats.wilcoxon(differences).pvalue:.2g}")


class Measure(NamedTuple):
    """A column's `heading`, what it means `in_words`, and what gives its `figure`."""

    heading: str
    in_words: str
    figure: Callable[[Group], float | None]


MEASURES = {
    "solved": Measure("solved", "runs proved", lambda group: len(group.proved)),
    "seconds": Measure("s", "their mean seconds", lambda group: mean(group.proved["runtime"])),
    "gap": Measure("gap %", "the mean gap", _gap),
    "geometric": Measure("geometric s", "the shifted geometric mean of all times", _geometric_seconds),
    "rise": Measure("rise %", "the rise over the nominal value", _rise),
    "test": Measure("p", "the paired test on the times", _paired_test),
}
