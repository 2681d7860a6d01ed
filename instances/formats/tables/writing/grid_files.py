"""Rows of cells, to CSV and xlsx files in which no text can become a formula."""

import csv
import datetime
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import chain, repeat, zip_longest
from typing import Any, NamedTuple

from instances.dates import spell_date
from instances.errors import InputError, one_of, quoted
from instances.formats.tables.grid.grids import FORMULA
from instances.values import spell

# A landscape page, A4 or Letter, has room for so many letters at 9 pt, even in the widest of the usual fonts.
PAGE_WIDTH = 128
_LEAST_SCALE = 85  # percent
_MARGIN = 0.3  # inches
_WIDEST = 36  # letters; a longer text takes several lines
_WIDEST_OF_TWO = 85
_NARROWEST = 6
_PADDING = 2
_ROOM_FOR_A_DATE = 16
_ROWS_MEASURED = 300
_LONGEST_TEXT = 32_767


class Page(NamedTuple):
    """A sheet to write: a header and the rows under it, with perhaps a line of explanation above.

    One that `has_grid` is printed with lines, to be filled in by hand.
    If paper has no room for all its columns, the `least_needed` go first.
    """

    rows: Sequence[Sequence[object]]
    caption: str = ""
    has_grid: bool = False
    least_needed: Sequence[str] = ()


class Share(float):
    """A number that a workbook shows as a percentage."""


def _to_text(cell: object) -> object:
    if isinstance(cell, Fraction):  # a fourth decimal tells 1.125 from a thousand and more
        return spell(cell) + "0" * bool(re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", spell(cell)))
    if isinstance(cell, datetime.datetime):
        return spell_date(cell).replace("T", " ")
    # A leading apostrophe stops a spreadsheet from running a name as a formula; reading removes it again.
    return f"'{cell}" if isinstance(cell, str) and FORMULA.match(cell) else cell


def _escaped(text: str) -> str:
    """Return text as a workbook stores it, in which "_x000D_" would stand for a carriage return."""
    if len(text) > _LONGEST_TEXT:
        raise InputError(
            f"a cell of a workbook holds up to {_LONGEST_TEXT:,} characters, and {quoted(text)} has {len(text):,}; "
            "write .json instead"
        )
    return re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", text)


def _to_cell(sheet: Any, value: Any, width: float = math.inf, **font: bool) -> object:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Alignment, Font

    if isinstance(value, Fraction):
        number = float(f"{float(value):.15g}")
        value = number if Fraction(repr(number)) == value else spell(value)
    if isinstance(value, str):
        value = _escaped(value)
    is_long = isinstance(value, str) and len(value) > width
    if (
        not font
        and not is_long
        and not isinstance(value, datetime.date | datetime.time | Share)
        and not str(value).startswith(("=", "#"))
    ):
        return value
    cell = WriteOnlyCell(sheet, value)
    if isinstance(value, str):
        cell.data_type = "s"
    elif isinstance(value, Share):
        cell.number_format = "0.0%"
    elif isinstance(value, datetime.datetime):
        cell.number_format = "ddd yyyy-mm-dd hh:mm" + ":ss" * bool(value.second)
    elif isinstance(value, datetime.date | datetime.time):
        cell.number_format = "hh:mm" if isinstance(value, datetime.time) else "ddd yyyy-mm-dd"
    if is_long:
        cell.alignment = Alignment(wrap_text=True)
    if font:
        cell.font = Font(**font)  # type: ignore[arg-type]
    return cell


def fit_to_paper(sheet: Any, width: int) -> None:
    """Make a sheet of so many letters one page wide, if it can then be read. Otherwise it takes several pages."""
    from openpyxl.worksheet.properties import PageSetupProperties

    sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=width <= PAGE_WIDTH)
    sheet.page_setup.fitToWidth = 1
    sheet.page_setup.fitToHeight = 0
    sheet.page_setup.scale = _LEAST_SCALE
    sheet.page_margins.left = _MARGIN
    sheet.page_margins.right = _MARGIN


def _set_up_printing(sheet: Any, page: Page, stamp: str) -> None:
    """Put the sheet's header, its title and the stamp on each page."""
    sheet.page_setup.orientation = "landscape"
    sheet.print_title_rows = "2:2" if page.caption else "1:1"
    sheet.print_options.gridLines = page.has_grid
    if stamp:
        sheet.oddHeader.left.text = "&A"  # the sheet's title
        sheet.oddHeader.right.text = stamp
        sheet.oddFooter.right.text = "page &P of &N"


def _widths(rows: Sequence[Sequence[object]]) -> list[int]:
    columns = list(zip_longest(*rows, fillvalue=""))
    widths: list[int] = []
    for header, *cells in columns:
        widest = _WIDEST_OF_TWO if len(columns) == 2 and widths else _WIDEST
        letters = [len(str(cell or "")) + 3 * isinstance(cell, datetime.date) for cell in cells]
        if str(header).startswith("actual"):
            letters.append(_ROOM_FOR_A_DATE)
        widths.append(min(widest, max([_NARROWEST, *map(len, str(header or "").split()), *letters])))
    return widths


def _fill(book: Any, pages: Mapping[str, Page], stamp: str) -> None:
    from openpyxl.utils import get_column_letter

    for title, page in pages.items():
        header, *rows = page.rows
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A3" if page.caption else "A2"
        _set_up_printing(sheet, page, stamp)
        widths = _widths([header, *rows[:_ROWS_MEASURED]])
        for number, width in enumerate(widths, 1):
            sheet.column_dimensions[get_column_letter(number)].width = width + _PADDING
        whole_width = sum(widths) + _PADDING * len(widths)
        fit_to_paper(sheet, whole_width)
        if whole_width > PAGE_WIDTH and not page.has_grid:
            sheet.print_title_cols = "A:A"
        if page.caption:
            sheet.append([_to_cell(sheet, page.caption, italic=True)])
        sheet.append([_to_cell(sheet, value, width, bold=True) for value, width in zip(header, widths)])
        for row in rows:
            sheet.append([_to_cell(sheet, value, width) for value, width in zip(row, chain(widths, repeat(_WIDEST)))])
        sheet.close()


def xlsx_bytes(pages: Mapping[str, Page], stamp: str = "") -> bytes:
    """Return a workbook with frozen headers, and columns as wide as their text. Printed pages bear the `stamp`."""
    import openpyxl

    book, buffer = openpyxl.Workbook(write_only=True), io.BytesIO()
    try:
        _fill(book, pages, stamp)
        book.save(buffer)
    except Exception as error:
        for sheet in book.worksheets:  # or else its writer fails once more, in the garbage collector
            with suppress(Exception):
                sheet.close()
            with suppress(Exception):
                sheet._writer.close()  # type: ignore[attr-defined]
        if not isinstance(error, OSError) and type(error).__name__ != "SerialisationError":  # lxml's, if it is used
            raise
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"the workbook cannot be put together in the folder for temporary files: {cause}") from None
    return buffer.getvalue()


def to_bytes(rows: Iterable[Sequence[object]], format: str) -> bytes:
    """One table as a csv, tsv or xlsx file."""
    if one_of(format, ("csv", "tsv", "xlsx"), "table format") == "xlsx":
        return xlsx_bytes({"cpmodels": Page(list(rows))})
    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter="," if format == "csv" else "\t", lineterminator="\n")
    writer.writerows([_to_text(cell) for cell in row] for row in rows)
    text = buffer.getvalue()
    return text.encode("ascii" if text.isascii() else "utf-8-sig")  # without the mark, Excel assumes a code page
