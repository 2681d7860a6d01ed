"""A mapping as a small file: what each table and column of an export is, so that it is explained only once."""

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import attrs

from instances import values
from instances.dates import SECONDS
from instances.errors import InputError, one_of, place, quoted
from instances.formats import files, json_text
from instances.formats.files import FilePath
from instances.formats.json_text import FORMAT_3, FORMAT_4, HEAD, document_kind, record
from instances.formats.reading import IGNORE, Notes, Options, SheetMapping
from instances.formats.tables.meaning.fields import Topic
from instances.formats.tables.meaning.renaming import Renaming, renaming_for
from instances.formats.text import decode

# The options that stay the same from one export to the next. Time 0 does not.
_OPTIONS = (
    "format",
    "decimal_mark",
    "encoding",
    "sheet",
    "per_piece",
    "machine_lists",
    "step_order",
    "unit",
    "day_first",
)
_SINCE_FORMAT_4 = ("ship_at", "repeats", "confirm")
KEPT = {*_OPTIONS, *_SINCE_FORMAT_4, "column"}
_ANSWERS = ".answers.json"


def _tables(notes: Notes) -> dict[str, dict[str, object]]:
    columns: dict[str, dict[str, str]] = {title: {} for title in notes.topics}
    for used in notes.used:
        if used.is_field and used.column:
            has_unit = bool({*used.unit.split()} & {*SECONDS, "%"})
            columns[used.sheet][used.column] = f"{used.role} ({used.unit})" if has_unit else used.role
    ignored_tables = []
    for item in notes.ignored:
        if item.sheet is None or not item.asked:  # what is harmless today may not be next week
            continue
        if item.column is None:
            ignored_tables.append(item.sheet)
        else:
            columns[item.sheet].setdefault(item.column, IGNORE)
    tables: dict[str, dict[str, object]] = {title: {"topic": IGNORE} for title in ignored_tables}
    return tables | {title: {"topic": str(topic), "columns": columns[title]} for title, topic in notes.topics.items()}


def _write(tables: Mapping[str, object], options: Options, path: FilePath) -> None:
    given = {name: getattr(options, name) for name in _OPTIONS if getattr(options, name) is not None}
    newer = {name: getattr(options, name) for name in _SINCE_FORMAT_4 if getattr(options, name)}
    document = {
        "format": FORMAT_4 if newer else FORMAT_3,
        "kind": "mapping",
        "options": given | newer,
        "tables": tables,
    }
    files.write_bytes(path, (json.dumps(document, indent=1, ensure_ascii=False) + "\n").encode())


def save(read: Sequence[Notes], options: Options, path: FilePath) -> None:
    """Write how the tables of a file were read."""
    if not read or not read[0].topics:
        raise InputError("a mapping applies to tables, and this file is none")
    _write(_tables(read[0]), options, path)


def beside(book: FilePath) -> Path:
    """Return where the answers on a book are kept."""
    return Path(os.path.abspath(book) + _ANSWERS)  # noqa: PTH100 (a link keeps its own name)


def answers_for(source: object) -> Path | None:
    """Return the file of answers on a book, if there is one. Of several files, the first is the book."""
    if isinstance(source, list | tuple) and source:
        source = source[0]
    if isinstance(source, str | os.PathLike) and os.path.isfile(beside(source)):  # noqa: PTH113 (it never raises)
        return beside(source)
    return None


def save_answers(notes: Notes, options: Options, book: FilePath) -> None:
    """Write what the user has said of a book beside it, and nothing that the reader finds by itself."""
    tables = {title: sheet._replace(columns=dict(sheet.columns)) for title, sheet in options.saved.items()}
    headers = [(used.sheet, used.column) for used in notes.used]
    headers += [(item.sheet, item.column or "") for item in notes.ignored if item.sheet is not None]
    for title, header in headers:
        said = renaming_for(title, attrs.evolve(options, saved={}))
        if said.topic_of(title) or said.of(header):
            sheet = tables.get(title, SheetMapping(None, {}))
            tables[title] = sheet._replace(topic=said.topic_of(title) or sheet.topic)
        if ours := said.of(header):
            tables[title].columns[header] = ours
    _write({title: sheet._asdict() for title, sheet in tables.items()}, options, beside(book))


def _object(value: object, what: str) -> Mapping[str, object]:
    if not isinstance(value, Mapping):
        raise InputError(f"{what} must be an object, not {quoted(value)}")
    return value


def _sheet_mapping(entry: object) -> SheetMapping:
    fields = record(entry, (), ["topic", "columns"])
    topic = fields.get("topic")
    if topic is not None:
        one_of(topic, [IGNORE, *Topic], "topic")
    columns = _object(fields.get("columns", {}), "the columns")
    sheet = SheetMapping(topic, {header: values.name(ours, f"column {header!r}") for header, ours in columns.items()})
    Renaming({}, sheet)  # which refuses a field that there is not
    return sheet


def applied(path: FilePath | None, options: Options) -> Options:
    """Return the options with the mapping at `path`, if there is one. Options that the user gives win over it."""
    if path is None:
        return options
    with place(str(path)):
        document = json_text.loads(decode(files.read_bytes(path)))
        kind = document_kind(document)
        if kind != "mapping":
            raise InputError(f"this file holds a {kind}, not a mapping")
        fields = record(document, [*HEAD, "tables"], ["options"])
        saved = {}
        for title, entry in _object(fields["tables"], "the tables").items():
            with place(f"table {title!r}"):
                saved[title] = _sheet_mapping(entry)
        for title, sheet in options.saved.items():
            other = saved.get(title, sheet)
            saved[title] = SheetMapping(sheet.topic or other.topic, other.columns | sheet.columns)
        stored = record(fields.get("options", {}), (), [*_OPTIONS, *_SINCE_FORMAT_4])
        unsaid = {name: value for name, value in stored.items() if getattr(options, name) is None}
        confirm = dict.fromkeys([*values.names(stored.get("confirm", ()), "confirm"), *options.confirm])
        return attrs.evolve(options, saved=saved, confirm=list(confirm), **unsaid)
