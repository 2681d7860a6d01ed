"""The look of the floor's lists. One page wide, they must stay large enough to read and to fill in by hand."""

import datetime
import io
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from cpmodels.jobshop.plans.plan_tables import PINNED, SUMMARY
from instances.errors import InputError
from instances.formats.tables.floor_lists import ACTUAL_END, ACTUAL_START
from instances.formats.tables.writing.grid_files import PAGE_WIDTH, Page, fit_to_paper

if TYPE_CHECKING:
    from openpyxl.worksheet.worksheet import Worksheet

# The formats of dates leave out the year, which the date of issue gives.
_DAY = "dd mmm"
_MINUTE = "dd mmm hh:mm"
_SECOND = "dd mmm hh:mm:ss"

_WIDEST = 18  # letters; longer text takes several lines
_PADDING = 1  # letter
_LINE = 15  # points
_LONGEST_FOOTER = 150  # letters; Excel allows 255 in all
_LEAST_LINES = 2  # in a row, so that there is room to write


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


def _to_fold_away(headers: Sequence[object], widths: Sequence[int], least_needed: Sequence[str]) -> list[str]:
    """Return as few of the least needed columns as a page has no room for."""
    room = {header: width + _PADDING for header, width in zip(headers, widths) if header != PINNED}
    folded = []
    for header in least_needed:
        if header in room and sum(room.values()) > PAGE_WIDTH:
            folded.append(header)
            del room[header]
    return folded


def _lay_out(sheet: "Worksheet", least_needed: Sequence[str]) -> None:
    from openpyxl.styles import Alignment
    from openpyxl.utils import get_column_letter

    wrapped = Alignment(wrap_text=True)
    columns = list(zip(*sheet.values))
    headers = [column[0] for column in columns]
    widths = list(map(_width, columns))
    has_dates = any(isinstance(value, datetime.date) for column in columns for value in column)
    folded = _to_fold_away(headers, widths, least_needed)
    for number, (header, width) in enumerate(zip(headers, widths), 1):
        dimension = sheet.column_dimensions[get_column_letter(number)]
        dimension.width = width + _PADDING
        dimension.hidden = header in folded
        dimension.outlineLevel = int(header in folded)
    for number, row in enumerate(sheet.rows, 1):
        lines = _LEAST_LINES
        for cell, width, header in zip(row, widths, headers):
            if isinstance(cell.value, datetime.date):
                cell.number_format = _format_of(cell.value)
            elif cell.value is None and has_dates and header in (ACTUAL_START, ACTUAL_END):
                cell.number_format = _MINUTE
            elif _letters_in(cell.value) > width and header not in folded:
                cell.alignment = wrapped
                lines = max(lines, math.ceil(_letters_in(cell.value) / width) + 1)  # words leave lines part empty
        sheet.row_dimensions[number].height = lines * _LINE
    if headers[-1] == PINNED:  # that is for the planner's screen
        sheet.print_area = f"A1:{get_column_letter(len(headers) - 1)}{sheet.max_row}"
    fit_to_paper(
        sheet, sum(width + _PADDING for header, width in zip(headers, widths) if header not in (*folded, PINNED))
    )
    if folded and sheet.oddFooter:
        sheet.oddFooter.left.text = f"Folded away: {', '.join(folded)}".replace("&", "+")[:_LONGEST_FOOTER]


def with_lists_for_paper(workbook: bytes, lists: Mapping[str, Page], summary_rows: int) -> bytes:
    """Return the workbook with narrow columns and tall rows in the lists. So many rows of its summary are printed."""
    import openpyxl
    from openpyxl.styles import Alignment

    book = openpyxl.load_workbook(io.BytesIO(workbook))
    for title, page in lists.items():
        _lay_out(book[title], page.least_needed)
    book[SUMMARY].print_area = f"A1:B{summary_rows}"
    for (cell,) in book[SUMMARY].iter_rows(min_row=summary_rows + 1, min_col=2, max_col=2):
        cell.alignment = Alignment()  # what is for the next command would fill the screen
    buffer = io.BytesIO()
    try:
        book.save(buffer)
    except OSError as error:
        cause = error.strerror or error
        raise InputError(f"the workbook cannot be put together in the folder for temporary files: {cause}") from None
    return buffer.getvalue()
