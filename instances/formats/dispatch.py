"""`read` and `write`: which format a file is in."""

import sys
from typing import TYPE_CHECKING

import attrs

from instances import transforms
from instances.errors import InputError, listed, one_of, place
from instances.formats import benchmark_text, documents, files, grids, json_text, tables
from instances.formats.columns import Table, find_header
from instances.formats.files import FilePath
from instances.formats.text import decode
from instances.problem import Problem, kind_of

if TYPE_CHECKING:
    import pandas as pd

READ_FORMATS = ("json", "fjs", "orlib", "taillard", "birgin", "csv", "tsv", "xlsx")
WRITE_FORMATS = ("json", "fjs", "csv", "tsv", "xlsx")

_ENOUGH_COLUMNS = 0.4
_NO_HEADER = "no row names the columns job, operation, machine, duration (or station, min, max, move, position)"


def _workbook(data: bytes, sheet: str | None, decimal_mark: str | None) -> Problem:
    sheets = grids.xlsx_sheets(data)
    if sheet is not None:
        sheets = {sheet: sheets[one_of(sheet, sheets, "sheet")]}
    scores = {title: find_header(rows)[0] for title, rows in sheets.items()}
    if (best := max(scores.values(), default=0)) < _ENOUGH_COLUMNS:
        raise InputError(_NO_HEADER)
    titles = [title for title, score in scores.items() if score == best]
    if len(titles) > 1 and best == 1:
        raise InputError(f"sheets {listed(map(repr, titles))} each hold a table; choose with sheet= (--sheet)")
    return tables.from_table(Table(sheets[titles[0]], decimal_mark))


def _delimiter(text: str) -> str | None:
    """The delimiter under which some row best names a table's columns."""
    head = text[: 2**16]
    declared = grids.declared_delimiter(head) or ""
    # Without their quotes, the lines cannot run into each other under a wrong delimiter.
    head = head.replace('"', "")
    scores = {mark: find_header(grids.csv_rows(head, mark))[0] for mark in declared + grids.DELIMITERS if mark != '"'}
    best = max(scores, key=lambda mark: scores[mark])
    return best if scores[best] >= _ENOUGH_COLUMNS else None


def _text(text: str, format: str | None, extension: str, decimal_mark: str | None) -> Problem:
    if not text.strip():
        raise InputError("the file is empty")
    if format == "json" or (format is None and text.lstrip()[0] == "{"):
        return documents.from_document(json_text.loads(text))
    if format in (None, "csv", "tsv") and (delimiter := _delimiter(text)):
        return tables.from_table(Table(list(grids.csv_rows(text, delimiter)), decimal_mark, delimiter=delimiter))
    if format in ("csv", "tsv"):
        raise InputError(_NO_HEADER)
    try:
        return benchmark_text.read(text, format, extension, decimal_mark)
    except InputError:
        if format is None and extension in ("csv", "tsv"):
            raise InputError(_NO_HEADER) from None
        if format is None and extension == "json":
            return documents.from_document(json_text.loads(text))
        raise


def _file(path: FilePath, format: str | None, sheet: str | None, encoding: str | None, mark: str | None) -> Problem:
    data = files.read_bytes(path)
    if format == "xlsx" or (format is None and data.startswith(b"PK\x03\x04")):
        problem = _workbook(data, sheet, mark)
    elif sheet is not None:
        raise InputError("only an xlsx workbook has sheets")
    else:
        problem = _text(decode(data, encoding), format, files.suffix(path), mark)
    stem = "".join(filter(str.isprintable, files.as_path(path).stem))
    return problem if problem.name else attrs.evolve(problem, name=stem)


def read(
    source: "FilePath | pd.DataFrame",
    *,
    format: str | None = None,
    wip: int | None = None,
    decimals: int | None = None,
    decimal_mark: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Problem:
    """Read a shop or a hoist line from a file or a DataFrame. A file is recognised by its content.

    Args:
        source: the file's path, or the DataFrame.
        format: "json", "fjs", "orlib", "taillard", "birgin", "csv", "tsv" or "xlsx", to override that.
        wip: makes a shop cyclic, with this work in process.
        decimals: rounds every time to this many decimals. Nothing is rounded otherwise.
        decimal_mark: "." or ",", for a file in which `1,250` could be either number.
        encoding: the code page of a file that is not Unicode, where the guess is wrong.
        sheet: the sheet to read, where a workbook has several tables.
    """
    if format is not None:
        one_of(format, READ_FORMATS, "format")
    if decimal_mark is not None:
        one_of(decimal_mark, (".", ","), "decimal mark")
    if "pandas" in sys.modules and isinstance(source, sys.modules["pandas"].DataFrame):
        problem = tables.from_table(Table(grids.frame_rows(source), decimal_mark))
    else:
        path = files.as_path(source)
        with place(str(source)):
            problem = _file(path, format, sheet, encoding, decimal_mark)
    if decimals is not None:
        problem = transforms.rounded(problem, decimals)
    return problem if wip is None else transforms.with_wip(problem, wip)


def output_format(path: FilePath, format: str | None, choices: tuple[str, ...] = WRITE_FORMATS) -> str:
    """The format to write: the one given, or else the extension."""
    with place(str(path)):
        return one_of(format or files.suffix(path), choices, "output format")


def write_problem(problem: Problem, path: FilePath, format: str | None = None) -> None:
    kind_of(problem)
    format = output_format(path, format)
    with place(str(path)):
        if format == "json":
            data = (json_text.dumps(documents.to_document(problem)) + "\n").encode()
        elif format == "fjs":
            data = benchmark_text.write_fjs(problem).encode()
        else:
            data = grids.to_bytes(tables.to_rows(problem), format)
    files.write_bytes(path, data)
