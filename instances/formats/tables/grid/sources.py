"""Where grids come from: a file, a folder, a DataFrame, or several of those."""

import os
import re
import sys
from collections.abc import Iterable, Mapping
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, TypeGuard

import attrs

from instances import limits
from instances.errors import InputError, listed, place
from instances.formats import files
from instances.formats.files import FilePath
from instances.formats.reading import Ignored, Notes, Options
from instances.formats.tables.grid import csv_grid, grids, spreadsheets
from instances.formats.tables.grid.grids import Sheet
from instances.formats.tables.meaning.blocks import blocks_of, header_score
from instances.formats.tables.meaning.headings import describes
from instances.formats.tables.meaning.mapping import needs_met
from instances.formats.tables.meaning.renaming import renaming_for
from instances.formats.text import decode, encoding_of

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = (
    "FilePath | pd.DataFrame | Iterable[FilePath | pd.DataFrame] | Mapping[str, FilePath | pd.DataFrame]"
)

_DELIMITED = ("csv", "tsv")
_SPREADSHEETS = ("xlsx", "xlsm", "xls", "ods")
_ENOUGH_COLUMNS = 0.6  # a text with this share of the needed headers is a table, whatever its extension
_NOT_THE_USERS = (".", "~$")  # how the names of system files and of a spreadsheet's lock files begin


def is_frame(source: object) -> "TypeGuard[pd.DataFrame]":
    # Another thread may be half way through importing pandas.
    return isinstance(source, getattr(sys.modules.get("pandas"), "DataFrame", ()))


class _Fit(NamedTuple):
    """How well a text reads as a table under some delimiter. More is better."""

    share_of_needed_columns: float = 0
    known_headers: int = 0
    width: int = 0


def _fit(head: str, delimiter: str, title: str, options: Options) -> _Fit:
    if delimiter not in head or delimiter == '"':
        return _Fit()
    # Without their quotes, the lines cannot run into each other under a wrong delimiter.
    sheet = Sheet("", "", list(islice(csv_grid.csv_rows(head.replace('"', ""), delimiter), 200)))
    renaming = renaming_for(next(iter(options.saved)) if len(options.saved) == 1 else title, options)
    blocks = blocks_of(sheet, renaming)
    return _Fit(
        max((needs_met(block, renaming)[0] for block in blocks), default=0),
        max((header_score(block.header_row, renaming) for block in blocks), default=0),
        min((len(row.cells) for row in sheet.rows[-5:]), default=0),
    )


def _delimiter(text: str, title: str, options: Options, *, is_a_table: bool) -> str | None:
    """Return the delimiter under which the text reads best, or `None` if it does not seem to be a table at all."""
    head = text[: 2**16]
    fits = {
        mark: _fit(head, mark, title, options)
        for mark in (csv_grid.declared_delimiter(head) or "") + csv_grid.DELIMITERS
    }
    best = max(fits, key=fits.__getitem__)
    share, _, width = fits[best]
    if is_a_table or share >= _ENOUGH_COLUMNS or (share and width > 1 and head.lstrip()[:1].isalpha()):
        return best
    return None


def _sheets_of_spreadsheet(data: bytes, path: Path, title: str | None) -> list[Sheet]:
    if not title:
        return spreadsheets.sheets_of(data)
    sheets = [sheet for sheet in spreadsheets.sheets_of(data, f"file {path.name!r}, ") if sheet.rows]
    if len(sheets) == 1 and re.fullmatch(r"(sheet|tabelle|feuil|hoja|cpmodels) ?\d*", sheets[0].title, re.IGNORECASE):
        return [attrs.evolve(sheets[0], title=title)]  # then the file's name says more
    return sheets


def _doubts_on_encoding(text: str, encoding: str, label: str) -> tuple[tuple[str, str], ...]:
    if encoding.lower().startswith("utf") or text.isascii():
        return ()
    names = dict.fromkeys(name for name in re.split(r'[,;|\t\n"]', text) if not name.isascii())
    doubt = (
        f"{label or 'the file'} is not Unicode and was read as {encoding}, which gives {listed(map(repr, names), 4)}; "
        "if that is wrong, give encoding= (--encoding), such as cp1252 or cp1250"
    )
    return (("encoding", doubt),)


def content_of_file(path: FilePath, options: Options, title: str | None = None) -> list[Sheet] | str:
    """Return a file's sheets, or its text if it is no table. A file that is given a `title` is taken for a table."""
    data = files.read_bytes(path)
    format = options.format
    if format in _SPREADSHEETS or (format in (None, "flowshop") and spreadsheets.is_spreadsheet(data)):
        return _sheets_of_spreadsheet(data, files.as_path(path), title)
    if options.sheet is not None and title is None:
        raise InputError("only a workbook has sheets")
    encoding = options.encoding or encoding_of(data)
    text = decode(data, encoding)
    first_sign = text.lstrip()[:1]
    if not first_sign:
        raise InputError("the file is empty")
    if format not in (None, "flowshop", *_DELIMITED) or (format is None and first_sign == "{"):
        return text
    is_bare_numbers = not any(mark in text for mark in ",;|") and not any(sign.isalpha() for sign in text[:200])
    is_a_table = format in _DELIMITED or title is not None or (files.suffix(path) in _DELIMITED and not is_bare_numbers)
    delimiter = _delimiter(text, title or "", options, is_a_table=is_a_table)
    if delimiter is None:
        return text
    csv_grid.check_size(text, delimiter)
    label = "" if title is None else f"file {files.as_path(path).name!r}"
    rows = list(csv_grid.csv_rows(text, delimiter, f"{label}, " if label else ""))
    if csv_grid.declared_delimiter(text):
        del rows[:1]
    doubts = () if options.encoding else _doubts_on_encoding(text, encoding, label)
    return [Sheet(title or "", label, rows, delimiter, doubts=doubts)]


def sheets_of_several(sources: Iterable[object], options: Options) -> list[Sheet]:
    """Return the sheets of a DataFrame, or of several tables. Each has its key, or its file's name, as its title."""
    if is_frame(sources):
        return [Sheet("", "", grids.frame_rows(sources))]
    titled = sources.items() if isinstance(sources, Mapping) else [(None, source) for source in sources]
    sheets = []
    for number, (title, source) in enumerate(titled, 1):
        if is_frame(source):
            label = f"table {title or number!r}"
            sheets.append(Sheet(str(title or ""), label, grids.frame_rows(source, f"{label}, ")))
            continue
        path = files.as_path(source)
        with place(str(source)):
            content = content_of_file(path, options, str(title or path.stem))
            if isinstance(content, str):
                raise InputError("only tables can be read together")
        taken = {sheet.title for sheet in sheets}
        sheets += [
            attrs.evolve(one, title=f"{path.stem} {one.title}") if one.title in taken else one for one in content
        ]
    filled = sum(len(row.cells) - row.cells.count(None) for sheet in sheets for row in sheet.rows)
    limits.at_most(filled, limits.CELLS, "cells")
    return sheets


def tables_in(folder: Path) -> list[Path]:
    """Return the files that are read when a folder is."""
    paths = sorted(folder.iterdir(), key=str)
    own = [path for path in paths if path.is_file() and not path.name.startswith(_NOT_THE_USERS)]
    return [path for path in own if files.suffix(path) in (*_DELIMITED, *_SPREADSHEETS)]


def _sheets_of_folder(folder: Path, options: Options, notes: Notes) -> list[Sheet]:
    try:
        names = sorted(name for name in os.listdir(folder) if not name.startswith(_NOT_THE_USERS))  # noqa: PTH208
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    tables = tables_in(folder)
    if not tables:
        raise InputError(f"this folder has no tables ({', '.join((*_DELIMITED, *_SPREADSHEETS))})")
    for name in names:
        if folder / name not in tables:
            notes.ignored.append(Ignored(f"file {name!r}", is_harmless=describes(Path(name).stem)))
    return sheets_of_several(tables, options)


def content_of(path: Path, options: Options, notes: Notes) -> list[Sheet] | str:
    """Return the sheets of a file or of a folder; or a file's text, if it is no table."""
    if path.is_dir():
        return _sheets_of_folder(path, options, notes)
    return content_of_file(path, options)
