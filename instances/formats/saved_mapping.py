"""A mapping as a small file: what each table and column of an export is, so that it is explained only once."""

import json
from collections.abc import Mapping, Sequence

import attrs

from instances import values
from instances.dates import SECONDS
from instances.errors import InputError, one_of, place, quoted
from instances.formats import files, json_text
from instances.formats.files import FilePath
from instances.formats.json_text import FORMAT_3, FORMAT_4, HEAD, document_kind, record
from instances.formats.reading import IGNORE, Notes, Options, SheetMapping
from instances.formats.tables.meaning.fields import Topic
from instances.formats.tables.meaning.renaming import Renaming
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
    "ship_at",
)


def _tables(notes: Notes) -> dict[str, dict[str, object]]:
    columns: dict[str, dict[str, str]] = {title: {} for title in notes.topics}
    for used in notes.used:
        if used.is_field and used.column:
            has_unit = bool({*used.unit.split()} & {*SECONDS, "%"})
            columns[used.sheet][used.column] = f"{used.role} ({used.unit})" if has_unit else used.role
    ignored_tables = []
    for item in notes.ignored:
        # What may change the answer stays a warning, until the user writes "ignore" for it.
        if item.sheet is None or (item.remark and not item.asked):
            continue
        if item.column is None:
            ignored_tables.append(item.sheet)
        else:
            columns[item.sheet].setdefault(item.column, IGNORE)
    tables: dict[str, dict[str, object]] = {title: {"topic": IGNORE} for title in ignored_tables}
    return tables | {title: {"topic": str(topic), "columns": columns[title]} for title, topic in notes.topics.items()}


def save(read: Sequence[Notes], options: Options, path: FilePath) -> None:
    """Write how the tables of a file were read."""
    if not read or not read[0].topics:
        raise InputError("a mapping applies to tables, and this file is none")
    given = {name: getattr(options, name) for name in _OPTIONS if getattr(options, name) is not None}
    format = FORMAT_4 if options.ship_at else FORMAT_3
    document = {"format": format, "kind": "mapping", "options": given, "tables": _tables(read[0])}
    files.write_bytes(path, (json.dumps(document, indent=1, ensure_ascii=False) + "\n").encode())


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
        stored = record(fields.get("options", {}), (), _OPTIONS)
        unsaid = {name: value for name, value in stored.items() if getattr(options, name) is None}
        return attrs.evolve(options, saved=saved, **unsaid)
