"""What the user is told about a column that is missing, or one that is ignored. Advice must fit the column's values."""

import difflib
import re
from collections.abc import Sequence

from instances.dates import SECONDS
from instances.errors import listed, quoted
from instances.formats.open_points import Answer, UnsureError
from instances.formats.reading import IGNORE
from instances.formats.tables.grid.grids import Value
from instances.formats.tables.meaning.columns import Column, values_fit
from instances.formats.tables.meaning.fields import FIELDS, Field, Holds, fields_of, names_a_field
from instances.formats.tables.meaning.headings import describes, heading
from instances.formats.tables.meaning.table import Table
from instances.formats.tables.typed.spellings import (
    NUMBERED,
    amounts_in,
    clock_seconds,
    is_blank,
    is_date,
    is_number,
    is_time,
    is_word,
    is_zero,
)
from instances.formats.tables.typed.vocabulary import basis_in

_NOT_MODELLED = {
    "greatest waits": r"max(imum|imal)? (time )?(wait|lag|delay|queue|gap|idle|hold)|(wait|lag)( time)? max|shelf life",
    "no-wait rules": r"\bno ?wait|zero wait",
    "fixed starts": r"(fixed|frozen|locked|pinned|planned|scheduled|latest|actual) (start|begin)|must start"
    r"|^(start|start time|start date|fixed|frozen|locked|pinned)$",
    "batches other than a transfer quantity or an oven's load": r"\bbatch(es|ing)?\b|overlap",
    "lots that are split over machines": r"\bsplit",
    "blocking and buffers": r"blocking|\bbuffers?\b",
    "capacities other than a count of equal machines or the size of an oven": r"capacity",
}
# The fields that a column is offered for by its values alone, the likeliest first.
_USUAL = ("wait", "setup", "deviation", "due", "release", "quantity", "weight", "predecessors", "done", "family")
MAY_MATTER = "it may change the answer"
_OF_THE_WORK = re.compile(
    r"quantit|qty|time|wait|cool|queue|delay|scrap|yield|rate|effic|\bdue\b|need|requir|deliver|start|finish|crew|cavit"
)
_LIKE_ITS_NAME = 0.7
_MOST_CELLS = 4


def _could_be(field: Field, values: Sequence[Value]) -> bool:
    """Return whether each of a column's values suits the field, so that it is fair to offer the column for it."""
    if not values:
        return False
    if field.holds is Holds.LENGTH:
        return all(is_time(value) or is_number(value) for value in values)
    if field.holds is Holds.MOMENT:
        return all(is_date(value) or is_number(value) or clock_seconds(value) is not None for value in values)
    if field.holds is Holds.NAME:
        return all((is_word(value) and len(str(value)) < 40) or str(value).isdigit() for value in values)
    return values_fit(field, values)


def _likeliest_column(table: Table, field: Field) -> Column | None:
    """Return the spare column whose values suit a field best, unless none does or several do equally."""
    scores = {}
    for column in table.columns.spare:
        values = table.block.given(column.position)
        is_other = describes(column.header) or table.renaming.of(column.header)
        if not column.header or is_other or not _could_be(field, values):
            continue
        if field.holds is Holds.NAME and (column.unit or not any(map(is_word, values))):
            continue
        are_codes = field.holds is Holds.NAME and all(NUMBERED.fullmatch(str(value)) for value in values)
        scores[column] = (column.unit in SECONDS, are_codes)
    best = [column for column in scores if scores[column] == max(scores.values())]
    return best[0] if len(best) == 1 else None


def missing_column(table: Table, name: str) -> str:
    """Return the complaint that the table has no column for this field, with the headers that it does have."""
    field = FIELDS[name]
    wanted = field.usual_name
    spare = {column.header.lower(): column for column in table.columns.spare if column.header}
    close = difflib.get_close_matches(wanted, list(spare), n=1, cutoff=0.75)
    complaint = f"there is no column {wanted!r}"
    guess = _likeliest_column(table, field)
    if close and _could_be(field, table.block.given(spare[close[0]].position)):
        guess = spare[close[0]]
        complaint += f" (is {guess.header!r} meant?)"
    headers = listed((repr(header.text) for header in table.block.headers if header.text), 30)
    if guess is None:
        advice = f"if one of them is that, say so with columns= (--column 'HEADER={wanted}')"
    else:
        advice = (
            f"if {guess.header!r} is that, say so with columns={{{guess.header!r}: {wanted!r}}} "
            f"(--column '{guess.header}={wanted}')"
        )
    return f"{complaint}. The headers are {headers}; {advice}"


def _is_named_alike(column: Column, field: Field) -> bool:
    if field.name == "duration" and column.unit in SECONDS:
        return True
    words = column.heading.words.split()
    return any(word in field.names for word in words) or bool(
        difflib.get_close_matches(column.heading.bare, field.names, 1, _LIKE_ITS_NAME)
    )


def column_for(table: Table, name: str) -> list[Answer]:
    """Return an answer for each spare column that could be this field."""
    spare = [column for column in table.columns.spare if column.header and not describes(column.header)]
    if name == "duration" and table.columns.has("machine"):  # a column "Machine" may hold the machine's time
        spare.append(table.columns.by_field["machine"])
    fitting = [column for column in spare if _could_be(FIELDS[name], table.block.given(column.position))]
    if FIELDS[name].holds is Holds.NAME:
        fitting.sort(key=lambda column: not any(map(is_word, table.block.given(column.position))))
    fitting.sort(key=lambda column: not _is_named_alike(column, FIELDS[name]))
    return [
        Answer(
            f"{column.header!r}, with {listed(cells_of(table, column))}",
            "columns",
            name,
            table.block.title,
            column.header,
        )
        for column in fitting
    ]


def not_modelled(text: str) -> str:
    """Return the remark that a column or a sheet of this name has no place in a shop, or ""."""
    found = heading(text)
    for what, pattern in _NOT_MODELLED.items():
        if re.search(pattern, f"{found.stem} {found.qualifier}".strip()):
            return f"{what} are not modelled, and would change the answer"
    return ""


def _is_a_measure(column: Column, value: Value) -> bool:
    """One wait, one unit or one due date for all rows still counts."""
    if column.unit or names_a_field(column.heading) or not_modelled(column.header):
        return True
    has_a_unit = basis_in(value) or amounts_in(str(value)) or clock_seconds(value) is not None
    return bool(has_a_unit or _OF_THE_WORK.search(column.heading.words))


def why_harmless(table: Table, column: Column) -> str:
    """Return why a spare column can make no difference to the plan, or "" if it might."""
    if describes(column.header):
        return "it describes"
    if any(tie.other is column for tie in table.columns.ties):
        return "another column says the same"
    values = {row.at(column.position) for row in table.block.rows}
    if all(is_blank(value) or is_zero(value) for value in values):
        return "it is empty"
    if len(values) == 1 and len(table.block.rows) > 1 and not _is_a_measure(column, *values):
        return "it holds one value throughout"
    return ""


def remark_on_column(table: Table, column: Column) -> str:
    """Return what there is to say of a spare column that might matter."""
    if re.search(r"\bprio|urgen|\brush\b", column.heading.stem):
        remark = "a priority is not a weight, as 1 is often the highest"
        if all(map(is_number, table.block.given(column.position))):
            remark += f'; if more counts more, give columns={{"{column.header}": "weight"}} (--column)'
        return remark
    return not_modelled(column.header) or MAY_MATTER


def cells_of(table: Table, column: Column) -> list[str]:
    return [quoted(str(value)) for value in table.block.given(column.position)[:_MOST_CELLS]]


def fields_for(table: Table, column: Column) -> list[Answer]:
    """Return the answers on a spare column: the free fields that its values suit, and last that it is to be ignored."""
    values = table.block.given(column.position)
    free = [field for field in fields_of(table.topic) if not table.columns.has(field.name) and _could_be(field, values)]
    alike = [field.name for field in free if _is_named_alike(column, field)]
    usual = [name for name in _USUAL if FIELDS[name] in free]
    if not any(map(is_date, values)) and any(map(is_date, _dates_in(table))):
        usual = [name for name in usual if FIELDS[name].holds is not Holds.MOMENT]
    names = dict.fromkeys([*alike, *usual, IGNORE])
    return [Answer.for_column(table.block.title, column.header, name) for name in names]


def _dates_in(table: Table) -> list[Value]:
    columns = [column for column in table.columns.used if column.holds is Holds.MOMENT]
    return [value for column in columns for value in table.block.given(column.position)]


def refuse_a_misspelt_deviation(table: Table) -> None:
    """Refuse a spare column that is nearly a deviation, since the plan would look safe without it."""
    if table.columns.has("deviation", "max_duration"):
        return
    for column in table.columns.spare:
        found = column.heading
        if found.qualifier:  # its brackets already say that it is something else
            continue
        is_close = difflib.get_close_matches(found.stem, ["deviation", "max duration"], cutoff=0.8)
        resembles = (is_close and not found.words.startswith("min")) or found.stem in ("dev", "delay", "delays")
        values = table.block.given(column.position)
        if resembles and table.renaming.of(column.header) is None and values_fit(FIELDS["deviation"], values):
            choices = ("deviation", "max_duration", IGNORE)
            raise UnsureError(
                f"{table.place}: column {quoted(column.header)} looks like 'deviation' or 'max_duration'; "
                f"say which with --column '{column.header}=deviation' (columns=), or that it is to be ignored, "
                f"with ={IGNORE}"
            ).offering(*(Answer.for_column(table.block.title, column.header, ours) for ours in choices))
