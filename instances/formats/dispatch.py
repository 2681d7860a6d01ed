"""`read` and `write`: which format a file is in."""

import datetime
import os
import sys
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import attrs

from instances import limits, transforms
from instances.errors import InputError, one_of, place, quoted
from instances.formats import benchmark_text, collections_text, documents, files, foreign_json, json_text
from instances.formats.files import FilePath
from instances.formats.reading import Notes, Options, unknown_format
from instances.formats.tables import grids, sheets, workbook, writer
from instances.formats.tables.grids import Sheet
from instances.formats.tables.table import Renaming
from instances.formats.text import decode
from instances.problem import Problem, kind_of

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = (
    "FilePath | pd.DataFrame | Iterable[FilePath | pd.DataFrame] | Mapping[str, FilePath | pd.DataFrame]"
)

WRITE_FORMATS = ("json", "fjs", "csv", "tsv", "xlsx")

_DELIMITED = ("csv", "tsv")
_ENOUGH_COLUMNS = 0.6


def is_frame(source: object) -> bool:
    return "pandas" in sys.modules and isinstance(source, sys.modules["pandas"].DataFrame)


def _delimiter(text: str, options: Options, *, surely: bool) -> str | None:
    """The delimiter under which the text is best read as a table; unless it `surely` is one, perhaps none."""
    head, renaming = text[: 2**16], Renaming(options.columns, [kind.name for kind in sheets.KINDS])
    scores = {}
    for mark in (grids.declared_delimiter(head) or "") + grids.DELIMITERS:
        # Without their quotes, the lines cannot run into each other under a wrong delimiter.
        sheet = Sheet(
            "", "", list(grids.csv_rows(head.replace('"', ""), mark))[:200] if mark in head and mark != '"' else []
        )
        header = sheets.likeliest_header(sheet, renaming)
        widths = [len(row.cells) for row in sheet.rows]
        scores[mark] = (
            header[0] if header else 0,
            len(header[1].columns) if header else 0,
            min(widths[-5:], default=0),
        )
    best = max(scores, key=scores.__getitem__)
    share, _, width = scores[best]
    return best if surely or share >= _ENOUGH_COLUMNS or (share and width > 1 and text.lstrip()[0].isalpha()) else None


def _json(text: str, options: Options, notes: Notes) -> Problem:
    document = json_text.loads(text)
    if not isinstance(document, dict) or not {"format", "kind"} & {key.strip().lower() for key in document}:
        if shop := foreign_json.read(document, options.instance, notes):
            return shop
        raise unknown_format(': this JSON has no keys "format" and "kind"')
    collections_text.pick([""], options.instance)
    return documents.from_document(document)


def _plain_text(text: str, extension: str, options: Options, notes: Notes) -> Problem:
    options.refuse_those_for_tables()
    if options.format == "json" or (
        options.format is None and (text.lstrip()[0] == "{" or (extension == "json" and text.lstrip()[0] == "["))
    ):
        return _json(text, options, notes)
    text, name = collections_text.chosen_part(text, options.instance)
    return attrs.evolve(benchmark_text.read(text, options, extension, notes), name=name)


def content_of(path: FilePath, options: Options, title: str | None = None) -> list[Sheet] | str:
    """A file's sheets, or its text if it is no table. One of several files has a `title`, and is a table."""
    data, format, extension = files.read_bytes(path), options.format, files.suffix(path)
    if format == "xlsx" or (format in (None, "flowshop") and data.startswith(b"PK\x03\x04")):
        return grids.xlsx_sheets(data)
    if options.sheet is not None and title is None:
        raise InputError("only an xlsx workbook has sheets")
    if not (text := decode(data, options.encoding)).strip():
        raise InputError("the file is empty")
    numbers = not any(mark in text for mark in ",;|") and not any(sign.isalpha() for sign in text[:200])
    surely = format in _DELIMITED or title is not None or (extension in _DELIMITED and not numbers)
    if format not in (None, "flowshop", *_DELIMITED) or (format is None and text.lstrip()[0] == "{"):
        return text
    if (delimiter := _delimiter(text, options, surely=surely)) is None:
        return text
    label = f"file {files.as_path(path).name!r}" * (title is not None)
    rows = grids.csv_rows(text, delimiter, f"{label}, " * bool(label))
    return [
        Sheet(
            title or "",
            label,
            [row for row in rows if not grids.declared_delimiter(f"{row.cells[0]}{delimiter}")],
            delimiter,
        )
    ]


def _several(sources: Any, options: Options) -> list[Sheet]:
    """Each is a sheet, whose title is its key or its file's name."""
    named = sources.items() if isinstance(sources, Mapping) else ((None, source) for source in sources)
    found = []
    for number, (title, source) in enumerate(named, 1):
        if is_frame(source):
            label = f"table {title or number!r}"
            found.append(Sheet(str(title or ""), label, grids.frame_rows(source, f"{label}, ")))
            continue
        path = files.as_path(source)
        with place(str(source)):
            if isinstance(content := content_of(path, options, str(title or path.stem)), str):
                raise InputError("only tables can be read together")
        found += content
    limits.at_most(sum(len(row.cells) for sheet in found for row in sheet.rows), limits.CELLS, "cells")
    return found


def read_with_notes(source: Source, options: Options) -> tuple[Problem, Notes]:
    notes = Notes()
    if is_frame(source):
        return workbook.read([Sheet("", "", grids.frame_rows(source))], options, notes), notes  # type: ignore[arg-type]
    if not isinstance(source, str | os.PathLike):
        if not isinstance(source, Iterable) or isinstance(source, bytes):
            raise InputError(f"expected the path of a file, a DataFrame, or several of those, not {quoted(source)}")
        return workbook.read(_several(source, options), options, notes), notes
    path = files.as_path(source)
    with place(str(source)):
        if (
            tables := [file for extension in _DELIMITED for file in sorted(path.glob(f"*.{extension}"))]
            if path.is_dir()
            else ()
        ):
            content: list[Sheet] | str = _several(tables, options)
        else:
            content = content_of(path, options)
        problem = (
            _plain_text(content, files.suffix(path), options, notes)
            if isinstance(content, str)
            else workbook.read(content, options, notes)
        )
    return problem if problem.name else attrs.evolve(problem, name="".join(filter(str.isprintable, path.stem))), notes


def read(
    source: Source,
    *,
    format: str | None = None,
    wip: int | None = None,
    decimals: int | None = None,
    decimal_mark: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    instance: str | int | None = None,
    columns: Mapping[str, str | None] | None = None,
    per_piece: bool | None = None,
    machine_lists: bool | None = None,
    step_order: str | None = None,
    time_zero: datetime.date | str | None = None,
    unit: str | None = None,
    day_first: bool | None = None,
) -> Problem:
    """Read a shop or a hoist line. A file is recognised by its content. One warning names all that is ignored.

    Args:
        source: a file's path or a DataFrame; or several tables: a list of them, a dict by title, or a folder.
        format: "json", "fjs", "orlib", "taillard", "flowshop", "birgin", "csv", "tsv" or "xlsx".
        wip: makes a shop cyclic, with this work in process.
        decimals: rounds every time to this many decimals. Nothing is rounded otherwise.
        decimal_mark: "." or ",", for a file in which `1,250` could be either number.
        encoding: the code page of a file that is not Unicode, where the guess is wrong.
        sheet: the sheet with the operations, where a workbook has several such.
        instance: of a file with many shops, the name of one, or its number from 1.
        columns: what headers mean, as in {"Arbeitsplatz": "machine", "Dauer": "duration (h)", "Note": "ignore"}.
            A sheet's title may be given too, with "ignore", "shifts", "downtime" or "changeovers".
        per_piece: whether a plain duration is for one piece, and so is multiplied by the quantity.
        machine_lists: whether "M1; M2" is a choice of machines, or one name.
        step_order: without a sequence column, whether steps run in the order of their "rows" or of their "numbers".
        time_zero: the date and time at which the plan starts. The default is midnight before the earliest release.
        unit: of the times whose header has none: "s", "min", "h" or "d".
        day_first: whether 03/04/2027 is in April, where the other dates do not tell.
    """
    options = Options(
        format=format,
        decimal_mark=decimal_mark,
        encoding=encoding,
        sheet=sheet,
        instance=instance,
        columns=columns,
        per_piece=per_piece,
        machine_lists=machine_lists,
        step_order=step_order,
        time_zero=time_zero,
        unit=unit,
        day_first=day_first,
    )
    problem, notes = read_with_notes(source, options)
    notes.warn()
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
            data = writer.to_bytes(problem, format)
    files.write_bytes(path, data)
