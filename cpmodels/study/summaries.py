"""Tables in the shape of the papers': how many runs each method proved, and in what time."""

from typing import TYPE_CHECKING, Any

import attrs

from cpmodels.display import Summary, Tabular, cell
from cpmodels.study.records import CONFIRMING
from instances.errors import InputError, one_of
from instances.formats.tables.writing import grid_files

if TYPE_CHECKING:
    import pandas as pd

_WIDEST = 80
PROVED = ("optimal", "infeasible")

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
    """For each group of runs and each method: how many were proved, and their mean seconds.

    For a method that solves MILPs, it also says how many of those seconds went on confirming their proofs.
    """

    _table: tuple[dict[str, Any], ...]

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
        title = "Runs proved, and their mean seconds"
        wide = Summary(title, [], self._table)
        if max(map(len, wide.text().splitlines())) <= _WIDEST:
            return wide
        by, _, *columns = self._table[0]
        methods = [key.removesuffix(" solved") for key in columns if key.endswith(" solved")]
        has_confirming = any(f"{name} confirming s" in columns for name in methods)
        rows = []
        for row in self._table:
            for name in methods:
                cells = {
                    by: row[by] if name == methods[0] else "",
                    "method": name,
                    "solved": f"{row[f'{name} solved']} of {row['runs']}",
                    "s": row[f"{name} s"],
                }
                if has_confirming:
                    cells["confirming s"] = row.get(f"{name} confirming s")
                rows.append(cells)
        return Summary(title, [], rows)

    def to_markdown(self) -> str:
        """Return the table in Markdown."""
        header, *rows = self._escaped(_MARKDOWN)
        rule = ["---"] + ["---:"] * (len(header) - 1)
        return "".join(f"| {' | '.join(row)} |\n" for row in (header, rule, *rows))

    def to_latex(self) -> str:
        """Return the table as a tabular for the booktabs package."""
        header, *rows = (" & ".join(row) + r" \\" for row in self._escaped(_LATEX))
        columns = "l" + "r" * (len(self._table[0]) - 1)
        lines = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", header, r"\midrule", *rows, r"\bottomrule"]
        return "\n".join([*lines, r"\end{tabular}", ""])

    def to_csv(self) -> str:
        """Return the table as the text of a CSV file."""
        return grid_files.to_bytes(self._grid(), "csv").decode("utf-8-sig")

    def __repr__(self) -> str:
        return str(self)


def _mean(seconds: "pd.Series[float]") -> float | None:
    return round(float(seconds.mean()), 2) if len(seconds) else None


def summarize(study: "pd.DataFrame", *, by: str = "instance") -> StudyTable:
    """Return a table of how many runs each method proved, and in what mean time.

    Args:
        study: runs, as `compare` returns them.
        by: the rows: "instance", "budget" (as it was given), or any column.
    """
    check_study(study)
    if by in ("budget", "robustness") and "level" in study:
        column = "level"
    else:
        column = one_of(by, list(study.columns), "column")
    methods = list(study["method"].unique())
    confirming = set()
    if CONFIRMING in study:
        confirming = set(study["method"][study[CONFIRMING] > 0])

    def row(label: object, group: "pd.DataFrame") -> dict[str, Any]:
        cells = {by: str(label), "runs": int(group["method"].value_counts().max())}
        for method in methods:
            proved = group[(group["method"] == method) & group["status"].isin(PROVED)]
            cells[f"{method} solved"] = len(proved)
            cells[f"{method} s"] = _mean(proved["runtime"])
            if method in confirming:
                cells[f"{method} confirming s"] = _mean(proved[CONFIRMING])
        return cells

    groups = [*study.groupby(column, sort=False, dropna=False), ("all", study)]
    return StudyTable(tuple(row(label, group) for label, group in groups))
