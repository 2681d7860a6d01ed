"""Tables in the shape of the papers': how many runs each method proved, and in what time."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import attrs

from cpmodels.display import Summary, Tabular, cell
from cpmodels.study.measures import MEASURES, Group, Measure, mean
from cpmodels.study.records import CONFIRMING
from cpmodels.study.tradeoffs import one_or_more
from instances.errors import InputError, one_of
from instances.formats.tables.writing import grid_files

if TYPE_CHECKING:
    import pandas as pd

_WIDEST = 80
_CONFIRMING = "confirming s"

_MARKDOWN = {mark: f"\\{mark}" for mark in "\\|*_`<$[&~^"}
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}"}
_LATEX |= {mark: f"\\{mark}" for mark in "&%$#_{}"}


def check_study(study: "pd.DataFrame") -> None:
    """Refuse anything but a frame with some runs."""
    columns = getattr(study, "columns", ())
    if not all(column in columns for column in ("method", "status", "runtime")) or study.empty:
        raise InputError("expected the runs of a study, as compare() or read_study() returns them")


@attrs.frozen(repr=False)
class StudyTable(Tabular):
    """For each group of runs and each method: how many were proved and their mean seconds, or other figures.

    For a method that solves MILPs, it also says how many of those seconds went on confirming their proofs.
    """

    _table: tuple[dict[str, Any], ...]
    _by: tuple[str, ...]
    _methods: tuple[str, ...]
    _headings: tuple[str, ...]
    _title: str

    def _rows(self) -> list[dict[str, Any]]:
        return list(self._table)

    def _grid(self) -> list[list[str]]:
        """Return the header and the rows as texts."""
        header = list(self._table[0])
        rows = [[cell(value) for value in row.values()] for row in self._table]
        return [header, *rows]

    def _escaped(self, escapes: dict[str, str]) -> list[list[str]]:
        table = str.maketrans(escapes)
        return [[text.translate(table) for text in row] for row in self._grid()]

    def _summary(self) -> Summary:
        """With many methods, each gets a row in place of two columns, so that the table fits a terminal."""
        wide = Summary(self._title, [], self._table)
        if max(map(len, wide.text().splitlines())) <= _WIDEST:
            return wide
        rows = []
        for row in self._table:
            for method in self._methods:
                cells = {column: row[column] if method == self._methods[0] else "" for column in self._by}
                cells["method"] = method
                cells |= {heading: row.get(f"{method} {heading}") for heading in self._headings}
                if "solved" in cells:
                    cells["solved"] = f"{cells['solved']} of {row['runs']}"
                rows.append(cells)
        return Summary(self._title, [], rows)

    def to_markdown(self) -> str:
        """Return the table in Markdown."""
        header, *rows = self._escaped(_MARKDOWN)
        rule = ["---"] * len(self._by) + ["---:"] * (len(header) - len(self._by))
        return "".join(f"| {' | '.join(row)} |\n" for row in (header, rule, *rows))

    def to_latex(self) -> str:
        """Return the table as a tabular for the booktabs package."""
        header, *rows = (" & ".join(row) + r" \\" for row in self._escaped(_LATEX))
        columns = "l" * len(self._by) + "r" * (len(self._table[0]) - len(self._by))
        lines = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", header, r"\midrule", *rows, r"\bottomrule"]
        return "\n".join([*lines, r"\end{tabular}", ""])

    def to_csv(self) -> str:
        """Return the table as the text of a CSV file."""
        return grid_files.to_bytes(self._grid(), "csv").decode("utf-8-sig")

    def __repr__(self) -> str:
        return str(self)


def _column_for(study: "pd.DataFrame", name: str) -> str:
    if name in ("budget", "robustness") and "level" in study:
        return "level"
    return one_of(name, list(study.columns), "column")


def _title(measures: Sequence[Measure]) -> str:
    *others, last = (measure.in_words for measure in measures)
    title = f"{', '.join(others)}, and {last}" if others else last
    return title[0].upper() + title[1:]


def _label(value: Any) -> str:
    """Return the heading of a group of runs. A run that was not given the argument has no value."""
    import pandas as pd

    return "default" if pd.isna(value) else str(value)


def summarize(
    study: "pd.DataFrame",
    *,
    by: str | Iterable[str] = "instance",
    show: str | Iterable[str] = ("solved", "seconds"),
    baseline: str | None = None,
) -> StudyTable:
    """Return a table of how many runs each method proved, and in what mean time; or of other figures.

    Args:
        study: runs, as `compare` returns them.
        by: the rows: "instance", "budget" (as it was given), or any column; or a list of columns.
        show: the figures for each method. "solved" and "seconds" are over the proved runs. "gap" is the mean over all.
            "geometric" is the geometric mean of all times, shifted by 1 s; a run with no proof counts as its limit.
            "rise" is the mean rise over the study's best value at level 0. "test" is the p-value of Wilcoxon's
            signed-rank test on those times, against the baseline, and needs SciPy.
        baseline: the method that others are tested against. The default is the first.
    """
    check_study(study)
    study = study.reset_index(drop=True)  # the rows of several studies may have been joined
    names = tuple(one_or_more(by, "columns"))
    columns = [_column_for(study, name) for name in names]
    shown = [one_of(name, MEASURES, "figure") for name in one_or_more(show, "figures")]
    methods = list(study["method"].unique())
    if baseline is not None and "test" not in shown:
        raise InputError('a baseline is for the paired test; add "test" to show')
    baseline = methods[0] if baseline is None else one_of(baseline, methods, "method")
    confirming = set()
    if CONFIRMING in study and "seconds" in shown:
        confirming = set(study["method"][study[CONFIRMING] > 0])

    def row(labels: Iterable[object], runs: "pd.DataFrame") -> dict[str, Any]:
        cells: dict[str, Any] = dict(zip(names, map(_label, labels)))
        cells["runs"] = int(runs["method"].value_counts().max())
        for method in methods:
            group = Group(runs[runs["method"] == method], runs[runs["method"] == baseline], study)
            for name in shown:
                if name != "test" or method != baseline:
                    cells[f"{method} {MEASURES[name].heading}"] = MEASURES[name].figure(group)
            if method in confirming:
                cells[f"{method} {_CONFIRMING}"] = mean(group.proved[CONFIRMING])
        return cells

    groups = [*study.groupby(columns, sort=False, dropna=False), (["all", *[""] * len(names)], study)]
    measures = [MEASURES[name] for name in shown]
    headings = [measure.heading for measure in measures] + [_CONFIRMING] * bool(confirming)
    table = tuple(row(labels, runs) for labels, runs in groups)
    return StudyTable(table, names, tuple(methods), tuple(headings), _title(measures))
