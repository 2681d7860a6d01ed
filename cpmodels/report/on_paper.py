"""The look of the floor's lists. One page wide, they must stay large enough to read and to fill in by hand."""

import datetime
import io
import math
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING

from cpmodels.jobshop.plans.plan_tables import PINNED
from instances.errors import InputError
from instances.formats.tables.floor_lists import ACTUAL_END, ACTUAL_START

if TYPE_CHECKING:
    from openpyxl.worksheet.worksheet import Worksheet

# The formats of dates leave out the year, which the date of issue gives.
_DAY = "dd mmm"
_MINUTE = "dd mmm hh:mm"
_SECOND = "dd mmm hh:mm:ss"

_WIDEST = 18  # letters; longer text takes several lines
_PADDING = 2  # letters
_LINE = 15  # points
_LEAST_LINES = 2  # in a row, so that there is room to write
_MARGIN = 0.3  # inches


def _format_of(date: datetime.date) -> str:
    if not isinstance(date, datetime.datetime) or date.time() == datetime.time():
        return _DAY
    return _SECOND if date.second else _MINUTE


def _letters_in(value: object) -> int:
    if isinstance(value, datetime.date):
        return len(_format_of(value))
    return 0 if value is None else len(str(value))


def _width(column: Sequence[object]) -> int:
    """Return the letters that a column needs. Its header may break between words."""
    header, *values = column
    widths = [*map(len, str(header).split()), *map(_letters_in, values)]
    if header in (ACTUAL_START, ACTUAL_END):
        widths.append(len(_MINUTE))
    return min(_WIDEST, max(widths))


def _lay_out(sheet: "Worksheet") -> None:
    from openpyxl.styles import Alignment
    from openpyxl.utils import get_column_letter

    wrapped = Alignment(wrap_text=True)
    columns = list(zip(*sheet.values))
    headers = [column[0] for column in columns]
    widths = list(map(_width, columns))
    has_dates = any(isinstance(value, datetime.date) for column in columns for value in column)
    for number, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(number)].width = width + _PADDING
    for number, row in enumerate(sheet.rows, 1):
        lines = _LEAST_LINES
        for cell, width, header in zip(row, widths, headers):
            if isinstance(cell.value, datetime.date):
                cell.number_format = _format_of(cell.value)
            elif cell.value is None and has_dates and header in (ACTUAL_START, ACTUAL_END):
                cell.number_format = _MINUTE
            elif _letters_in(cell.value) > width:
                cell.alignment = wrapped
                lines = max(lines, math.ceil(_letters_in(cell.value) / width) + 1)  # words leave lines part empty
        sheet.row_dimensions[number].height = lines * _LINE
    if headers[-1] == PINNED:  # that is for the planner's screen
        sheet.print_area = f"A1:{get_column_letter(len(headers) - 1)}{sheet.max_row}"
    sheet.page_margins.left = _MARGIN
    sheet.page_margins.right = _MARGIN


def with_lists_for_paper(workbook: bytes, titles: Collection[str]) -> bytes:
    """Return the workbook with narrow columns and tall rows in the sheets that have these titles."""
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(workbook))
    for title in titles:
        _lay_out(book[title])
    buffer = io.BytesIO()
    try:
        book.save(buffer)
    except OSError as error:
        cause = error.strerror or error
        raise InputError(f"the workbook cannot be put together in the folder for temporary files: {cause}") from None
    return buffer.getvalue()
