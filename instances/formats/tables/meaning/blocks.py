"""Stage 2, the blocks: the tables within a sheet, each with its header.

A sheet may have titles above its table, a header of two rows, a row of units, a header that is repeated on each
printed page, and several tables above or beside each other.
"""

import re
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import attrs

from instances.dates import SECONDS
from instances.formats.tables.grid.grids import Row, Sheet, Value
from instances.formats.tables.meaning.fields import FIELDS, names_a_field
from instances.formats.tables.meaning.headings import CLOCK_UNIT, MEASURE, PIECES, heading
from instances.formats.tables.meaning.renaming import Renaming
from instances.formats.tables.typed.spellings import NUMBERED, is_blank, is_time, is_word

TITLE_ROWS = 100  # a header is looked for among so many
MACHINE_MATRIX_TITLE = r"machine|sequence|rout|maschine"
TIME_MATRIX_TITLE = r"\btimes?\b|duration|process|zeit"

_MATRIX_TITLE = re.compile(f"{TIME_MATRIX_TITLE}|{MACHINE_MATRIX_TITLE}")
_ROW_LABELS = ("job", "product", "operation", "machine")
_SAMPLE = 2000  # rows whose values tell what a column is


class Header(NamedTuple):
    """The text above a column, and the `caption` above that, which it shares with its neighbours."""

    text: str
    caption: str = ""


@attrs.frozen(eq=False)
class Block:
    """One table.

    Attributes:
        sheet: where it stands.
        title, label: what the user calls it, and how a message names it. As a rule they are its sheet's.
        header_row: the row that names its columns; the upper one, if there are two.
        headers: by column. A column outside the block, or with nothing above it, has an empty text.
        rows: those under the header.
        above: the titles and remarks above the header.
    """

    sheet: Sheet
    title: str
    label: str
    header_row: Row
    headers: Sequence[Header]
    rows: list[Row]
    above: Sequence[Row] = ()

    @cached_property
    def _samples(self) -> dict[int, list[Value]]:
        return {}

    def sample(self, column: int) -> list[Value]:
        """Return a column's values in enough rows to tell what it holds."""
        if column not in self._samples:
            rows = self.rows[:: 1 + len(self.rows) // _SAMPLE]
            self._samples[column] = [row.at(column) for row in rows]
        return self._samples[column]

    def given(self, column: int) -> list[Value]:
        """Return the `sample` without its blanks and repeats."""
        return [value for value in dict.fromkeys(self.sample(column)) if not is_blank(value)]


def _is_known(cell: Value, renaming: Renaming) -> bool:
    return isinstance(cell, str) and (renaming.of(cell) is not None or names_a_field(heading(cell)))


def header_score(row: Row, renaming: Renaming) -> int:
    """Return how many known columns a row names. A row with numbers in it names none, unless it heads a matrix."""
    filled = row.filled[:200]
    words = set(filter(is_word, filled))
    if len(words) < len(set(filled)):
        labels = [cell for cell in filled[:2] if isinstance(cell, str)]
        if not any(FIELDS[name].rank(heading(label)) for name in _ROW_LABELS for label in labels):
            return 0
        if len(words) < len(set(filled)) - 1 and len(words) < 3:
            return 1
    return sum(_is_known(cell, renaming) for cell in words)


def _header_index(rows: Sequence[Row], renaming: Renaming) -> int:
    """Return which row is the header: the first that names most columns, or else the first that is no title."""
    candidates = [index for index, row in enumerate(rows[:TITLE_ROWS]) if len(row.filled) > 1]
    if not candidates:
        return 0
    scores = {index: header_score(rows[index], renaming) for index in candidates}
    best = max(candidates, key=scores.__getitem__)
    if scores[best] > 1:
        return best
    is_wide_enough = len(rows[best].filled) > len(rows[candidates[0]].filled) + 1
    if scores[best] and best in candidates[:4] and (is_wide_enough or rows[candidates[0]].at(0) is not None):
        return best
    return candidates[0]


def _is_unit(text: str) -> bool:
    found = heading(f"x ({text.strip('()[]')})")
    is_known = found.unit in (*SECONDS, "%", *PIECES, "date") or found.is_rate or found.pieces > 0
    return is_known or bool(CLOCK_UNIT.fullmatch(found.unit) or MEASURE.fullmatch(found.unit))


def _text(cell: Value) -> str:
    if cell is None:
        return ""
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def _two_rows(upper: Sequence[Header], lower: Row) -> list[Header] | None:
    """Return the headers with the row below as their second line, or `None` if that row is one of the table's."""
    if not all(map(is_word, lower.filled)):
        return None
    width = max(len(upper), len(lower.cells))
    texts = [header.text for header in upper] + [""] * (width + 1 - len(upper))
    headers = [*upper, *[Header("")] * (width - len(upper))]
    caption = ""
    for column in range(width):
        above = texts[column]
        below = _text(lower.at(column))
        caption = above or caption
        is_shared = not above or (not texts[column + 1] and lower.at(column + 1) is not None)
        if not below or below == above or is_blank(below):
            continue
        if above and _is_unit(below) and not (is_shared and _text(lower.at(column + 1)).lower() == "max"):
            headers[column] = headers[column]._replace(text=f"{above} ({below.strip('()[]')})")
        elif caption and is_shared:
            headers[column] = _under_caption(caption, below)
        elif above and _completes(above, below):
            headers[column] = Header(f"{above} {below}")
        else:
            return None
    if [header.text for header in headers] == texts[:width]:
        return None
    return headers


def _completes(above: str, below: str) -> bool:
    """Return whether two cells are one header that is broken over two lines, as "Processing" over "time" is."""
    whole = heading(f"{above} {below}")
    return names_a_field(whole) and whole.stem != heading(above).stem


def _under_caption(caption: str, below: str) -> Header:
    """A caption's unit holds for the columns under it, and its words may be needed to tell what they are."""
    unit = heading(caption).unit
    text = below
    if heading(caption).stem and heading(f"{caption} ({below})", min_is_minimum=True).qualifier:
        text = f"{caption} ({below})"
    elif not names_a_field(heading(below)) and names_a_field(heading(f"{heading(caption).stem} {below}")):
        text = f"{heading(caption).stem} {below}"
    if unit in SECONDS and not heading(text).unit:
        text = f"{text} ({unit})"
    return Header(text, caption)


def _is_upper_line(above: Row, header: Row, renaming: Renaming) -> bool:
    """Return whether the row above a header is its first line: it names the columns that the header leaves out."""
    return header.at(0) is None and _is_known(above.at(0), renaming) and len(above.filled) > 1


def _spread_merged(sheet: Sheet, rows: list[Row]) -> list[Row]:
    """Let a cell that is merged sideways hold for each of its columns, unless it is all that its row has."""
    if not sheet.merged_across:
        return rows
    spread = []
    for row in rows:
        cells = list(row.cells)
        if len(row.filled) > 1:
            for columns in sheet.merged_across.get(row.number, ()):
                cells += [None] * (columns.stop - len(cells))
                cells[columns.start : columns.stop] = [cells[columns.start]] * len(columns)
        spread.append(row._replace(cells=cells))
    return spread


def _block(sheet: Sheet, title: str, label: str, rows: list[Row], top: int, renaming: Renaming) -> Block:
    if top and _is_upper_line(rows[top - 1], rows[top], renaming):
        top -= 1
    headers = [Header(_text(cell)) for cell in rows[top].cells]
    first = top + 1
    while first < min(top + 3, len(rows) - 1):
        joined = _two_rows(headers, rows[first])
        if joined is None:
            break
        headers = joined
        first += 1
    header_lines = [row.cells for row in rows[top:first]]
    body = [row for row in rows[first:] if row.cells not in header_lines]  # a printed list repeats its header
    return Block(sheet, title, label, rows[top], headers, _spread_merged(sheet, body), rows[:top])


def _side_by_side(block: Block) -> list[Block]:
    """Split a block at an empty column, if both sides have a column of one name and so cannot be one table."""
    names = [heading(header.text).words for header in block.headers]
    for gap, name in enumerate(names):
        if name or not (set(names[:gap]) & set(names[gap:])) - {""} or block.given(gap):
            continue
        left_rows = [row._replace(cells=row.cells[:gap]) for row in block.rows]
        right_rows = [row._replace(cells=[None] * gap + row.cells[gap:]) for row in block.rows]
        left = attrs.evolve(block, headers=block.headers[:gap], rows=[row for row in left_rows if row.filled])
        title = next((str(cell) for row in block.above[-1:] for cell in row.cells[gap:] if cell), block.title)
        right = attrs.evolve(
            block,
            title=title,
            label=f"the table on the right of {block.label or 'the file'}",
            headers=[*[Header("")] * gap, *block.headers[gap:]],
            rows=[row for row in right_rows if row.filled],
        )
        return [left, *_side_by_side(right)]
    return [block]


def _later_headers(rows: list[Row], top: int, renaming: Renaming) -> list[int]:
    """Return the rows that head another table: after an empty row or a title, they name other columns."""
    found = []
    for index in range(top + 2, len(rows) - 1):
        before = rows[index - 1]
        row = rows[index]
        follows_gap = row.number > before.number + 1
        follows_title = index > top + 2 and before.number > rows[index - 2].number + 1 and len(before.filled) == 1
        if not (follows_gap or follows_title) or row.cells == rows[top].cells:
            continue
        if all(map(is_word, row.filled)) and 2 * header_score(row, renaming) >= max(4, len(row.filled)):
            found.append(index)
    return found


def _one_above_the_other(sheet: Sheet, renaming: Renaming) -> list[Block]:
    rows = sheet.rows
    wide = [index for index, row in enumerate(rows[:TITLE_ROWS]) if len(row.filled) > 1]
    top = _header_index(rows, renaming)
    # The header that names most columns need not be the sheet's first.
    for index in wide[: wide.index(top)] if top in wide else []:
        if header_score(rows[index], renaming) > 1 and top in _later_headers(rows[: top + 2], index, renaming):
            is_table = len(rows[index + 1].filled) > 1 and rows[index + 1].number == rows[index].number + 1
            if is_table and all(map(is_word, rows[index].filled)):
                top = index
                break
    tops = [top, *_later_headers(rows, top, renaming)]
    if len(tops) == 1:
        return [_block(sheet, sheet.title, sheet.label, rows, top, renaming)]
    starts = [0] + [index - (len(rows[index - 1].filled) == 1) for index in tops[1:]]
    blocks = []
    for header, (start, end) in zip(tops, pairwise([*starts, len(rows)])):
        title = sheet.title
        if header > start and len(rows[header - 1].filled) == 1:
            title = str(rows[header - 1].filled[0])
        label = f"the table at {rows[header].place}"
        blocks.append(_block(sheet, title, label, rows[start:end], header - start, renaming))
    return blocks


def _bare_matrix(sheet: Sheet, title: str, label: str, rows: list[Row], *, flow_shop: bool) -> Block:
    """Return a matrix with a header and a column of jobs, made up where it has none, so that no number is a name."""
    width = max(len(row.cells) for row in rows)
    corner = str(rows[0].at(0)).upper()
    header_row = rows[0]
    if NUMBERED.fullmatch(corner) and all(map(is_time, rows[0].cells[1:])):  # the first row is no header
        letter = "O"
        if flow_shop:
            letter = "J" if corner.startswith("M") else "M"
        texts = [f"{letter}{number}" for number in range(1, width + 1)]
        if not is_time(corner):
            texts = ["", *texts[:-1]]
    else:
        texts = [_text(header_row.at(column)) for column in range(width)]
        rows = rows[1:]
    if NUMBERED.fullmatch(texts[0]) and all(is_time(row.at(0)) for row in rows):  # the first column names no jobs
        texts.append("job")
        rows = [row._replace(cells=[*map(row.at, range(width)), f"J{job}"]) for job, row in enumerate(rows, 1)]
    return Block(sheet, title, label, header_row, list(map(Header, texts)), rows)


def _may_be_bare(rows: list[Row]) -> bool:
    if len(rows[0].filled) < 2 or any(row.at(0) is None for row in rows[1:]):
        return False
    return bool(NUMBERED.fullmatch(str(rows[0].at(0) or "")) or rows[0].at(0) == 0)


def _titled_matrices(sheet: Sheet, renaming: Renaming) -> list[Block]:
    """Return a matrix of times and one of machines, each under a line that says so; or nothing."""
    rows = sheet.rows
    if len(rows) > 2 * TITLE_ROWS**2:
        return []
    cuts = [
        index
        for index, row in enumerate(rows)
        if len(row.cells) - row.cells.count(None) == 1 and _MATRIX_TITLE.search(str(row.at(0)).lower())
    ]
    if len(cuts) != 2 or cuts[1] - cuts[0] != len(rows) - cuts[1] or cuts[1] - cuts[0] < 3:
        return []
    blocks = []
    for start, end in pairwise([*cuts, len(rows)]):
        title = str(rows[start].at(0))
        part = rows[start + 1 : end]
        if _may_be_bare(part):
            blocks.append(_bare_matrix(sheet, title, f"table {title!r}", part, flow_shop=False))
        else:
            blocks.append(_block(sheet, title, f"table {title!r}", part, 0, renaming))
    return blocks


def _lists_machines(rows: list[Row]) -> bool:
    """Return whether each row has every machine once, numbered from 0 or from 1."""
    width = len(rows[0].filled)
    numberings = [set(map(str, range(first, first + width))) for first in (0, 1)]
    return any(all(set(map(_text, row.filled)) == numbering for row in rows) for numbering in numberings)


def _untitled_matrices(sheet: Sheet) -> list[Block]:
    """Return a matrix of times and one of machines that stand above each other as bare numbers; or nothing."""
    rows = sheet.rows
    half = len(rows) // 2
    if len(rows) % 2 or half < 2 or len(rows[0].filled) < 2:
        return []
    if not all(len(row.filled) == len(rows[0].filled) and all(map(is_time, row.filled)) for row in rows):
        return []
    halves = [rows[:half], rows[half:]]
    if _lists_machines(halves[0]) == _lists_machines(halves[1]):
        return []
    titles = ["machines" if _lists_machines(part) else "times" for part in halves]
    return [
        _bare_matrix(sheet, title, f"the table at {part[0].place}", part, flow_shop=False)
        for title, part in zip(titles, halves)
    ]


def blocks_of(sheet: Sheet, renaming: Renaming, *, flow_shop: bool = False) -> list[Block]:
    """Return the tables of a sheet. A `flow_shop` is one matrix, whatever its header."""
    if not sheet.rows:
        return []
    matrices = _titled_matrices(sheet, renaming) or _untitled_matrices(sheet)
    if matrices:
        return matrices
    if (flow_shop or _MATRIX_TITLE.search(sheet.title.lower())) and _may_be_bare(sheet.rows):
        return [_bare_matrix(sheet, sheet.title, sheet.label, sheet.rows, flow_shop=flow_shop)]
    return [part for block in _one_above_the_other(sheet, renaming) for part in _side_by_side(block)]
