"""What a spreadsheet holds beside its values: number formats, errors, formulas, and what is hidden or merged.

python-calamine reads the values of every kind of file, and quickly, but tells little of this. So each kind is gone
through once more for it.
"""

import datetime
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from functools import cache
from string import digits
from typing import NamedTuple, TypeAlias
from xml.etree import ElementTree
from xml.parsers import expat

import attrs

from instances import limits
from instances.formats.tables.grid.number_formats import PERCENT, WITH_SECONDS, Look, look_of, look_of_text

Address: TypeAlias = tuple[int, int]  # a row and a column, both from 0

# python-calamine makes room for every cell between A1 and the farthest value, so it gets no sheet with more.
MOST_EXTENT = 13_000_000


class Area(NamedTuple):
    rows: range
    columns: range


@attrs.define
class Markup:
    """Of one sheet. Rows and columns count from 0.

    Attributes:
        looks: the cells whose format changes what their number means.
        lengths: the cells that hold a day or more as a time, which python-calamine leaves as text in an ods file.
        errors: the cells that hold an error, such as #N/A.
        formulas: the cells that hold a formula, each with its stored result as text, or `None` if none is stored.
        asks_to_be_calculated: whether the program that wrote the file says that it did not calculate the formulas.
        extent: the rows times the columns that lie between A1 and the farthest value, if that is known.
        merged: the merged areas, but for those of an xls file, which python-calamine gives.
    """

    looks: dict[Address, Look] = attrs.field(factory=dict)
    lengths: dict[Address, datetime.timedelta] = attrs.field(factory=dict)
    errors: dict[Address, str] = attrs.field(factory=dict)
    formulas: dict[Address, str | None] = attrs.field(factory=dict)
    asks_to_be_calculated: bool = False
    hidden_rows: set[int] = attrs.field(factory=set)
    hidden_columns: set[int] = attrs.field(factory=set)
    extent: int = 0
    merged: list[Area] = attrs.field(factory=list)


def _name(element: ElementTree.Element) -> str:
    """Return an element's name without its namespace, which differs between Strict files and others."""
    return element.tag.rpartition("}")[2]


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {key.rpartition("}")[2]: value for key, value in element.attrib.items()}


# xlsx. Its sheets can be large, so they are streamed.

_TRUE = ("1", "true")
# python-calamine reads texts that XML forbids, such as those with control characters. No text is needed here.
_FORBIDDEN = bytes(range(1, 32)) + b"&"
_BLANK_FORBIDDEN = bytes.maketrans(_FORBIDDEN, b" " * len(_FORBIDDEN))


@cache
def _column_number(letters: str) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def _address(reference: str) -> Address:
    letters = reference.rstrip(digits)
    return int(reference.removeprefix(letters)) - 1, _column_number(letters)


def _xlsx_looks(archive: zipfile.ZipFile) -> dict[str, Look]:
    """Return the look of each style that has one."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes = {code.get("numFmtId"): code.get("formatCode") for code in styles.findall("{*}numFmts/{*}numFmt")}
    looks = {}
    for index, style in enumerate(styles.findall("{*}cellXfs/{*}xf")):
        number = style.get("numFmtId", "0")
        look = look_of(int(number), codes.get(number))
        if look:
            looks[str(index)] = look
    return looks


class _XlsxSheet:
    """Collects the markup of one sheet as expat meets its elements.

    On 50,000 rows of 8 cells this takes 1.5 s, where `iterparse` takes 2.3 s and openpyxl's read-only mode 8 s.
    """

    def __init__(self, looks: dict[str, Look]) -> None:
        self._looks = looks
        self._markup = Markup()
        self._row = -1
        self._column = -1
        self._cell: dict[str, str] | None = None  # the attributes of the cell that is being read
        self._has_formula = False
        self._height = 0
        self._width = 0
        self._parser = expat.ParserCreate()
        self._parser.buffer_text = True
        self._parser.StartElementHandler = self._start

    def read(self, xml: bytes) -> Markup:
        self._parser.Parse(xml.translate(_BLANK_FORBIDDEN).lstrip(), True)
        self._markup.extent = self._height * self._width
        return self._markup

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if ":" in name:
            name = name.rpartition(":")[2]
        if name == "c":
            self._cell = attributes
            self._has_formula = False
            self._column += 1
            if "r" in attributes:
                self._column = _column_number(attributes["r"].rstrip(digits))
        elif name in ("v", "is", "f") and self._cell is not None:
            self._start_content(name, self._cell)
        elif name == "row":
            self._row = int(attributes.get("r", self._row + 2)) - 1
            self._column = -1
            if attributes.get("hidden") in _TRUE:
                self._markup.hidden_rows.add(self._row)
        elif name == "col" and attributes.get("hidden") in _TRUE:
            self._markup.hidden_columns.update(range(int(attributes["min"]) - 1, int(attributes["max"])))
        elif name == "mergeCell" and ":" in attributes.get("ref", ""):
            (top, left), (bottom, right) = map(_address, attributes["ref"].split(":"))
            self._markup.merged.append(Area(range(top, bottom + 1), range(left, right + 1)))
        elif name == "extLst":  # an extension has formulas of its own
            self._cell = None

    def _start_content(self, name: str, cell: dict[str, str]) -> None:
        """Note a cell's value ("v"), its inline text ("is") or its formula ("f"), which comes before the value."""
        if self._row >= self._height:
            self._height = self._row + 1
        if self._column >= self._width:
            self._width = self._column + 1
        look = self._looks.get(cell.get("s", "0"))
        if look:
            self._markup.looks[self._row, self._column] = look
        if cell.get("t") == "e":
            self._markup.errors[self._row, self._column] = "#N/A"
        elif name == "f":
            self._has_formula = True
            if cell.get("t") != "str":  # an empty text is a result
                self._markup.formulas[self._row, self._column] = None
        elif not self._has_formula:
            return
        if name == "v":
            self._parser.CharacterDataHandler = self._note_result
            self._parser.EndElementHandler = self._end_result

    def _note_result(self, text: str) -> None:
        if self._has_formula:
            self._markup.formulas[self._row, self._column] = text
        else:
            self._markup.errors[self._row, self._column] = text

    def _end_result(self, _: str) -> None:
        self._parser.CharacterDataHandler = None
        self._parser.EndElementHandler = None


def of_xlsx(archive: zipfile.ZipFile) -> dict[str, Markup]:
    """Return the markup of each sheet, by its title."""
    relations = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    paths = {relation.get("Id"): posixpath.join("/xl", relation.get("Target", "")) for relation in relations}
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    asks = any(setting.get("fullCalcOnLoad") in _TRUE for setting in book.findall("{*}calcPr"))
    sheets = {}
    for sheet in book.findall("{*}sheets/{*}sheet"):
        sheets[sheet.get("name", "")] = archive.read(posixpath.normpath(paths[_attributes(sheet)["id"]])[1:])
    # Counting end tags refuses a workbook that is too large in 2 s. Parsing it first would take 17 s.
    cells = sum(xml.count(b"v></") + xml.count(b"is></") for xml in sheets.values())
    limits.at_most(cells, limits.CELLS, "cells")
    looks = _xlsx_looks(archive)
    markups = {}
    for title, xml in sheets.items():
        markups[title] = _XlsxSheet(looks).read(xml)
        markups[title].asks_to_be_calculated = asks
    return markups


# ods. Equal rows and cells are written once, with a count.


_ODS_TIME = re.compile(r"PT(\d{1,7})H(\d\d?)M(\d\d?(?:\.\d+)?)S")


def _ods_look(style: ElementTree.Element, by_name: dict[str, ElementTree.Element]) -> Look | None:
    """Return what a number style does to a number above 0, for which it may point to another style."""
    for section in map(_attributes, style.findall("{*}map")):
        if re.fullmatch(r"value\(\) *(>=?|!=) *0", section.get("condition", "")):
            style = by_name.get(section.get("apply-style-name", ""), style)
            break
    if _name(style) == "percentage-style":
        return PERCENT
    if _name(style) == "time-style":
        return None if style.find("{*}seconds") is None else WITH_SECONDS
    if _name(style) != "number-style":
        return None
    return look_of_text("".join(part.text or "" for part in style.findall("{*}text")))


def _ods_looks(archive: zipfile.ZipFile, content: ElementTree.Element) -> dict[str, Look]:
    """Return the look of each cell style that has one."""
    documents = [content]
    if "styles.xml" in archive.namelist():
        documents.append(ElementTree.fromstring(archive.read("styles.xml")))
    styles = [style for document in documents for style in document.findall("*/*") if _name(style).endswith("-style")]
    by_name = {_attributes(style).get("name", ""): style for style in styles}
    of_number_style = {name: _ods_look(style, by_name) for name, style in by_name.items()}
    looks = {}
    for document in documents:
        for attributes in map(_attributes, document.findall(".//{*}style")):
            look = of_number_style.get(attributes.get("data-style-name", ""))
            if look:
                looks[attributes["name"]] = look
    return looks


def _repeats(elements: list[ElementTree.Element], count: str) -> Iterator[tuple[range, ElementTree.Element]]:
    """Yield each row, column or cell with the places that it stands for."""
    place = 0
    for element in elements:
        places = range(place, place + int(_attributes(element).get(count, 1)))
        yield places, element
        place = places.stop


def _note_ods_cell(markup: Markup, address: Address, cell: ElementTree.Element, look: Look | None) -> None:
    attributes = _attributes(cell)
    kinds = {value for key, value in cell.attrib.items() if key.endswith("}value-type")}
    if "error" in kinds:
        markup.errors[address] = "".join(cell.itertext()).strip()
    elif "formula" in attributes and "string" not in kinds:
        markup.formulas[address] = attributes.get("value") if kinds <= {"float", "percentage"} else "a date"
    if "percentage" in kinds:
        markup.looks[address] = PERCENT
    elif look:
        markup.looks[address] = look
    time = _ODS_TIME.fullmatch(attributes.get("time-value", ""))
    if time and int(time[1]) >= 24:
        markup.lengths[address] = datetime.timedelta(hours=int(time[1]), minutes=int(time[2]), seconds=float(time[3]))
    row, column = address
    rows = range(row, row + int(attributes.get("number-rows-spanned", 1)))
    columns = range(column, column + int(attributes.get("number-columns-spanned", 1)))
    if len(rows) * len(columns) > 1:
        markup.merged.append(Area(rows, columns))


def _ods_sheet(table: ElementTree.Element, looks: dict[str, Look]) -> Markup:
    markup = Markup()
    column_styles: dict[int, str] = {}
    for columns, element in _repeats(table.findall(".//{*}table-column"), "number-columns-repeated"):
        attributes = _attributes(element)
        column_styles |= dict.fromkeys(columns[: 2**14], attributes.get("default-cell-style-name", ""))
        if attributes.get("visibility", "visible") != "visible":
            markup.hidden_columns.update(columns[: 2**14])
    filled = 0
    width = 0
    for rows, element in _repeats(table.findall(".//{*}table-row"), "number-rows-repeated"):
        for columns, cell in _repeats(
            [child for child in element if "cell" in _name(child)], "number-columns-repeated"
        ):
            attributes = _attributes(cell)
            if "value-type" not in attributes and "formula" not in attributes:
                continue
            filled += len(rows) * len(columns)
            limits.at_most(filled, limits.CELLS, "cells")
            width = max(width, columns.stop)
            markup.extent = rows.stop * width
            if _attributes(element).get("visibility", "visible") != "visible":
                markup.hidden_rows.update(rows)
            for column in columns:
                look = looks.get(attributes.get("style-name") or column_styles.get(column, ""))
                for row in rows:
                    _note_ods_cell(markup, (row, column), cell, look)
    return markup


def of_ods(archive: zipfile.ZipFile) -> dict[str, Markup]:
    """Return the markup of each sheet, by its title."""
    content = ElementTree.fromstring(archive.read("content.xml"))
    looks = _ods_looks(archive, content)
    tables = content.findall("{*}body/{*}spreadsheet/{*}table")
    return {_attributes(table)["name"]: _ods_sheet(table, looks) for table in tables}


def of_xls(data: bytes) -> dict[str, Markup]:
    """Return the markup of each sheet of an Excel 97-2003 file, by its title."""
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    looks = []
    for style in book.xf_list:
        code = book.format_map.get(style.format_key)
        looks.append(look_of(style.format_key, code.format_str if code else None))
    sheets = {}
    for sheet in book.sheets():
        markup = Markup()
        markup.hidden_rows = {row for row, info in sheet.rowinfo_map.items() if info.hidden}
        markup.hidden_columns = {column for column, info in sheet.colinfo_map.items() if info.hidden}
        for row in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(row)):
                look = looks[cell.xf_index or 0]
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    markup.errors[row, column] = xlrd.error_text_from_code[int(cell.value)]
                elif look:
                    markup.looks[row, column] = look
        sheets[sheet.name] = markup
    return sheets
