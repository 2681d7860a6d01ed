"""Summaries for people, as text and as HTML, and exact rows as DataFrames."""

import html
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any, TypeAlias

import attrs

from instances.values import Time, spell

if TYPE_CHECKING:
    import pandas as pd

Row: TypeAlias = dict[str, str | bool | float | Time | None]
Fact: TypeAlias = tuple[str, str]  # a label and its text

_WIDTH = 110
OPEN_POINTS = "Open points"  # the label of the line on what a plan does not count


def number(value: Time | None) -> str:
    """Exact, with a decimal beside a fraction that has none."""
    if value is None:
        return "none"
    text = spell(value)
    return f"{text} (about {float(value):.2f})" if "/" in text else text


def percent(share: float | None) -> str:
    return "none" if share is None else f"{100 * share:.1f} %"


def abridged(names: Sequence[str], most: int, separator: str = ", ") -> str:
    """Both ends of a long list."""
    if len(names) <= most:
        return separator.join(names)
    head, tail = names[: (most + 1) // 2], names[len(names) - most // 2 :]
    return separator.join([*head, f"({len(names) - most:,} more)", *tail])


def first_rows(rows: Sequence[Row], most: int) -> list[Row]:
    """With a last row that counts the others."""
    if len(rows) <= most + 1:
        return list(rows)
    first, *others = rows[0]
    return [*rows[:most], {first: f"({len(rows) - most:,} more)", **dict.fromkeys(others)}]


def cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return "" if value != value else f"{value:.6g}"  # NaN is an empty cell
    return "" if value is None else spell(value) if isinstance(value, Fraction) else str(value)


def frame(rows: Iterable[Mapping[str, Any]]) -> "pd.DataFrame":
    """Fractions become floats, which pandas can compute with."""
    import pandas as pd

    return pd.DataFrame([{key: float(v) if isinstance(v, Fraction) else v for key, v in row.items()} for row in rows])


@attrs.frozen
class Summary:
    """A title, labelled facts, and a table."""

    title: str
    facts: Sequence[tuple[str, str]]
    rows: Sequence[Mapping[str, Any]] = ()

    def _table(self) -> list[list[str]]:
        header = [[key.replace("_", " ") for key in self.rows[0]]] if self.rows else []
        return header + [[cell(value) for value in row.values()] for row in self.rows]

    def text(self) -> str:
        lines = [self.title]
        for block in ([list(fact) for fact in self.facts], self._table()):
            if block:
                widths = [max(map(len, column)) for column in zip(*block)][:-1]
                lines.append("")
                for *cells, last in block:
                    lead = "".join(text.ljust(width + 2) for text, width in zip(cells, widths))
                    parts = textwrap.wrap(
                        last, max(40, _WIDTH - len(lead)), break_on_hyphens=False, break_long_words=False
                    )
                    lines.append((lead + ("\n" + " " * len(lead)).join(parts)).rstrip())
        return "\n".join(lines)

    def html(self) -> str:
        def row(cells: Sequence[str], headings: int) -> str:
            tags = ["th" if column < headings else "td" for column in range(len(cells))]
            parts = (f'<{tag} style="text-align:left">{html.escape(text)}</{tag}>' for tag, text in zip(tags, cells))
            return f"<tr>{''.join(parts)}</tr>"

        facts = "".join(row(fact, 1) for fact in self.facts)
        table = "".join(row(cells, 0 if index else len(cells)) for index, cells in enumerate(self._table()))
        tables = "".join(f"<table>{rows}</table>" for rows in (facts, table) if rows)
        # The classes keep MathJax from reading a name with dollar signs as a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore"><b>{html.escape(self.title)}</b>{tables}</div>'


class Displayed(ABC):
    """Prints as its summary, in a terminal and in a notebook."""

    __slots__ = ()

    @abstractmethod
    def _summary(self) -> Summary: ...

    def __str__(self) -> str:
        return self._summary().text()

    def _repr_html_(self) -> str:
        return self._summary().html()


class Tabular(Displayed):
    """Also has rows, which `write` stores exactly."""

    __slots__ = ()

    @abstractmethod
    def _rows(self) -> list[dict[str, Any]]: ...

    def to_frame(self) -> "pd.DataFrame":
        """The rows as a DataFrame, with fractions as floats."""
        return frame(self._rows())


def rows_of(item: Tabular) -> list[dict[str, Any]]:
    return item._rows()


def summary_of(item: Displayed) -> Summary:
    return item._summary()
