"""What a spreadsheet holds beside its values: number formats, errors, formulas, and what is hidden or merged.

python-calamine reads the values of every kind of file, and quickly, but tells little of this. So each kind is gone
through once more for it.
"""

import html
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias
from xml.etree import ElementTree

import attrs

from instances import limits
from instances.formats.tables.grid.number_formats import PERCENT, Look, look_of, look_of_text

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
        errors: the cells that hold an error, such as #N/A.
        formulas: the cells that hold a formula, each with its stored result as text, or `None` if none is stored.
        asks_to_be_calculated: whether the program that wrote the file says that it did not calculate the formulas.
        extent: the rows times the columns that lie between A1 and the farthest value, if that is known.
        merged: the merged areas, where python-calamine does not give them.
    """

    looks: dict[Address, Look] = attrs.field(factory=dict)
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


# xlsx. Its sheets can be large, so they are searched with patterns, and only for what they are seen to hold.

_ROW_OR_CELL = re.compile(rb"<(?:\w+:)?(?:row\b([^>]*)>|c\b([^>]*?)(?:/>|>(.*?)</(?:\w+:)?c>))", re.DOTALL)
_ATTRIBUTE = re.compile(rb"""(\w+)=["']([^"']*)""")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_RESULT = re.compile(rb"<(?:\w+:)?v>([^<]+)")
_LETTERS_OF_FILLED = re.compile(rb"""r=["']([A-Z]+)\d+["'][^>/]*>""")
_MERGED = re.compile(rb"""mergeCell +ref=["']([A-Z]+)(\d+):([A-Z]+)(\d+)""")
_TRUE = (b"1", b"true")


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number - 1


def _xlsx_looks(archive: zipfile.ZipFile) -> dict[bytes, Look]:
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
            looks[str(index).encode()] = look
    return looks


def _xlsx_extent(xml: bytes) -> int:
    last_value = max(xml.rfind(b"v>"), xml.rfind(b"is>"))
    last_row = re.search(rb"""row [^>]*?\br=["'](\d+)""", xml[max(0, xml.rfind(b"row ", 0, last_value)) :][:300])
    letters = set(_LETTERS_OF_FILLED.findall(xml))
    if last_row is None or not letters:
        return 0
    return int(last_row[1]) * (1 + max(map(_column_number, letters)))


def _scan_xlsx_cells(xml: bytes, looks: dict[bytes, Look], markup: Markup) -> None:
    row = -1
    column = -1
    for match in _ROW_OR_CELL.finditer(xml):
        of_row, of_cell, content = match.groups()
        if of_row is not None:
            attributes = dict(_ATTRIBUTE.findall(of_row))
            row = int(attributes.get(b"r", row + 2)) - 1
            column = -1
            if attributes.get(b"hidden") in _TRUE:
                markup.hidden_rows.add(row)
            continue
        attributes = dict(_ATTRIBUTE.findall(of_cell))
        column += 1
        if b"r" in attributes:
            column = _column_number(attributes[b"r"].rstrip(b"0123456789"))
        if not content:
            continue
        if attributes.get(b"s", b"0") in looks:
            markup.looks[row, column] = looks[attributes.get(b"s", b"0")]
        is_error = attributes.get(b"t") == b"e"
        if is_error or _FORMULA.search(content):
            result = _RESULT.search(content)
            text = html.unescape(result[1].decode()) if result else None
            if is_error:
                markup.errors[row, column] = text or "#N/A"
            elif text is not None or attributes.get(b"t") != b"str":  # an empty text is a result
                markup.formulas[row, column] = text


def _xlsx_sheet(xml: bytes, looks: dict[bytes, Look]) -> Markup:
    markup = Markup(extent=_xlsx_extent(xml))
    if markup.extent > MOST_EXTENT:
        for left, top, right, bottom in _MERGED.findall(xml):
            columns = range(_column_number(left), _column_number(right) + 1)
            markup.merged.append(Area(range(int(top) - 1, int(bottom)), columns))
    for declaration in re.findall(rb"<(?:\w+:)?col\b([^>]*)>", xml[: xml.find(b"sheetData")]):
        attributes = dict(_ATTRIBUTE.findall(declaration))
        if attributes.get(b"hidden") in _TRUE:
            markup.hidden_columns.update(range(int(attributes[b"min"]) - 1, int(attributes[b"max"])))
    signs = [b't="e"', b"t='e'", b'hidden="1"', b'hidden="true"', b"hidden='", b"<f", b":f>", b":f "]
    signs += [b"s=%s%s%s" % (quote, style, quote) for style in looks for quote in (b'"', b"'")]
    if b"0" in looks or any(sign in xml for sign in signs):
        _scan_xlsx_cells(xml, looks, markup)
    return markup


def of_xlsx(archive: zipfile.ZipFile) -> dict[str, Markup]:
    """Return the markup of each sheet, by its title."""
    relations = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    paths = {relation.get("Id"): posixpath.join("/xl", relation.get("Target", "")) for relation in relations}
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    asks = any(setting.get("fullCalcOnLoad") in ("1", "true") for setting in book.findall("{*}calcPr"))
    sheets = {}
    for sheet in book.findall("{*}sheets/{*}sheet"):
        sheets[sheet.get("name", "")] = archive.read(posixpath.normpath(paths[_attributes(sheet)["id"]])[1:])
    limits.at_most(sum(xml.count(b"v></") + xml.count(b"is></") for xml in sheets.values()), limits.CELLS, "cells")
    looks = _xlsx_looks(archive)
    return {title: attrs.evolve(_xlsx_sheet(xml, looks), asks_to_be_calculated=asks) for title, xml in sheets.items()}


# ods. Equal rows and cells are written once, with a count.


def _ods_looks(archive: zipfile.ZipFile, content: ElementTree.Element) -> dict[str, Look]:
    """Return the look of each cell style that shows a unit behind its number."""
    documents = [content]
    if "styles.xml" in archive.namelist():
        documents.append(ElementTree.fromstring(archive.read("styles.xml")))
    of_number_style = {}
    for document in documents:
        for style in document.findall(".//{*}number-style"):
            text = "".join(part.text or "" for part in style.findall("{*}text"))
            of_number_style[_attributes(style).get("name")] = look_of_text(text)
    looks = {}
    for document in documents:
        for attributes in map(_attributes, document.findall(".//{*}style")):
            look = of_number_style.get(attributes.get("data-style-name"))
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
