"""Routings that come in several versions, of which only the valid one is to be planned."""

import datetime

import attrs

from instances.formats.open_points import IGNORE, Answer
from instances.formats.reading import Notes
from instances.formats.tables.meaning.entries import Cell
from instances.formats.tables.meaning.table import Table
from instances.formats.tables.typed.date_cells import DateReader
from instances.formats.tables.typed.spellings import is_blank
from instances.formats.tables.typed.vocabulary import is_in_use


def _newest_versions(table: Table, notes: Notes) -> Table:
    """Of the versions of a product's routing, keep the one that is valid longest."""
    column = table.columns.by_field.get("valid_to")
    product = table.columns.by_field.get("product")
    if column is None or product is None:
        return table
    cells = [Cell(row.at(column.position), column, row) for row in table.block.rows]
    dates = DateReader(cells, None, notes)
    ends = [datetime.datetime.max if is_blank(cell.value) else dates.read(cell).moment for cell in cells]
    steps = [table.columns.by_field[field] for field in ("operation", "sequence") if table.columns.has(field)]
    labels = [(row.at(product.position), *(row.at(step.position) for step in steps)) for row in table.block.rows]
    last = dict(sorted(zip(labels, ends), key=lambda pair: pair[1]))
    older = {(label[0], end) for label, end in zip(labels, ends) if end < last[label]}
    rows = [row for row, label, end in zip(table.block.rows, labels, ends) if (label[0], end) not in older]
    if not older and len(set(ends)) > 1:
        return table.with_field(column, "")
    if len(rows) < len(ends):
        notes.doubt(
            "versions",
            f"{table.place}: {len(ends) - len(rows):,} rows are left out, since other versions have a later "
            f"{column.header!r}",
            Answer.for_column(column.sheet, column.header, IGNORE),
        )
    return attrs.evolve(table, block=attrs.evolve(table.block, rows=rows))


def _without_rows_out_of_use(table: Table, notes: Notes) -> Table:
    """Leave out the versions of a routing that are no longer valid. In an order's rows, "active" may mean running."""
    column = table.columns.by_field.get("in_use")
    if column is None:
        return table
    rows = [row for row in table.block.rows if is_in_use(column.header, row.at(column.position)) is not False]
    left_out = len(table.block.rows) - len(rows)
    text = f"{table.place}: {left_out:,} rows are not in use by their {column.header!r}, and are left out"
    if left_out and table.columns.has("job"):
        notes.doubt("rows out of use", text, Answer.for_column(column.sheet, column.header, IGNORE))
    elif left_out:
        notes.cautions.append(text)
    return attrs.evolve(table, block=attrs.evolve(table.block, rows=rows))


def valid_rows(table: Table, notes: Notes) -> Table:
    """Return the table without the rows that it marks as not in use, or as valid for less long than others."""
    return _newest_versions(_without_rows_out_of_use(table, notes), notes)
