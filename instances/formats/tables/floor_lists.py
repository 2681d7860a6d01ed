"""A plan's workbook as progress: the floor has written actual times and pieces into the machines' lists."""

from collections.abc import Sequence

from instances.formats.tables.grids import Row, Sheet

ACTUAL_START = "actual start"
ACTUAL_END = "actual end"
PIECES_DONE = "pieces done"
TO_FILL_IN = (ACTUAL_START, ACTUAL_END, PIECES_DONE)
BOOKING = ("operation", "machine", *TO_FILL_IN, "pieces left", "crew")  # the columns of the earlier bookings

_FIRST_TITLE = "cpmodels"
_LIST_OF = "turn on "


def _bookings_in(sheet: Sheet) -> list[Row]:
    """Return the rows in which something is filled in. A row that was moved to another list is on that machine."""
    headers = [str(cell) for cell in sheet.rows[0].cells]
    bookings = []
    for row in sheet.rows[1:]:
        cells = dict(zip(headers, row.cells))
        if headers[0].startswith(_LIST_OF):
            cells["machine"] = headers[0].removeprefix(_LIST_OF)
        if any(cells.get(header) is not None for header in (*TO_FILL_IN, "pieces left")):
            bookings.append(Row(row.place, [cells.get(header) for header in BOOKING]))
    return bookings


def as_one_table(sheets: Sequence[Sheet]) -> Sheet | None:
    """Return the bookings in all lists of a plan's workbook, or `None` if the sheets are no such workbook."""
    lists = [sheet for sheet in sheets if sheet.rows and ACTUAL_START in sheet.rows[0].cells]
    if not lists or sheets[0].title != _FIRST_TITLE or lists[0] is sheets[0]:
        return None
    rows = [row for sheet in lists for row in _bookings_in(sheet)]
    return Sheet("", "", [Row("the column names", [*BOOKING]), *rows])
