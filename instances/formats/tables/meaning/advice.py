"""What the user is told about a column that is missing, or one that is ignored. Advice must fit the column's values."""

import difflib
import re
from collections.abc import Sequence

from instances.dates import SECONDS
from instances.errors import InputError, listed, quoted
from instances.formats.reading import IGNORE
from instances.formats.tables.grid.grids import Value
from instances.formats.tables.meaning.columns import Column, values_fit
from instances.formats.tables.meaning.fields import FIELDS, Field, Holds, Topic, fields_of
from instances.formats.tables.meaning.headings import heading
from instances.formats.tables.meaning.table import Table
from instances.formats.tables.typed.spellings import NUMBERED, clock_seconds, is_date, is_number, is_time, is_word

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
_SECOND_RESOURCES = re.compile(
    r"operator|worker|crew|staff|employee|personnel|labou?r|skill|manpower|\btools?\b|fixture|\bmou?lds?\b|resource"
)
_SOUNDS_USEFUL = re.compile(
    r"predecess|preced|success|depend|parent|assembl|setup|set up|changeover|clean|teardown|release|earliest|\bdue\b"
    r"|deadline|wait|\blag\b|shift|calendar|availab|downtime|overtime|maintenance|holiday|sequence|^order$|duration"
    r"|\btime\b|quantity|\bqty\b|deviat|delay|efficien|speed|alternat|\brate\b|scrap|yield|parallel|\bcount\b|queue"
    r"|outside|subcontract|outsourc"
)
_REMARKS = re.compile(r"note|remark|comment|descr|title|text|memo|customer|colou?r|bemerk")
_MAY_MATTER = "it may change the answer"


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
        is_other = _REMARKS.search(column.heading.words) or table.renaming.of(column.header)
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


def remark_on_words(text: str) -> str:
    """Return why it matters that a column or a sheet of this name is ignored, or "" if it seems harmless."""
    found = heading(text)
    words = f"{found.stem} {found.qualifier}".strip()
    for what, pattern in _NOT_MODELLED.items():
        if re.search(pattern, words):
            return f"{what} are not modelled, and would change the answer"
    if _SECOND_RESOURCES.search(words):
        return (
            "it would change the answer, but people and tools are read only from the names in a column 'operator', "
            "'setter' or 'tool' of the operations, where '2 x welder' asks for two, and from a table 'People'"
        )
    if _SOUNDS_USEFUL.search(words) or found.unit in SECONDS or found.is_rate:
        return _MAY_MATTER
    return ""


def remark_on_column(table: Table, column: Column) -> str:
    """Return why it matters that this column is ignored, or "" if it seems harmless."""
    values = table.block.given(column.position)
    if re.search(r"\bprio|urgen|\brush\b", column.heading.stem):
        remark = "a priority is not a weight, as 1 is often the highest"
        if values and all(map(is_number, values)):
            remark += f'; if more counts more, give columns={{"{column.header}": "weight"}} (--column)'
        return remark
    if not values:
        return ""
    remark = remark_on_words(column.header)
    if remark not in ("", _MAY_MATTER):
        return remark
    rivals = [field for field in fields_of(table.topic) if field.rank(column.heading) and _could_be(field, values)]
    for field in rivals:
        if table.columns.has(field.name):
            taken = table.columns.by_field[field.name].header
            return f"{_MAY_MATTER}: {taken!r} is read as the {field.name.replace('_', ' ')} instead"
    holds_times = all(clock_seconds(value) is not None or (is_time(value) and not is_number(value)) for value in values)
    holds_units = table.topic is not Topic.ORDERS and _could_be(FIELDS["unit"], values) and len(values) < 5
    if remark or holds_times or holds_units:
        return f"{_MAY_MATTER}; columns= (--column) can say what it is"
    return ""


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
            raise InputError(
                f"{table.place}: column {quoted(column.header)} looks like 'deviation' or 'max_duration'; "
                f"say which with --column '{column.header}=deviation' (columns=), or that it is to be ignored, "
                f"with ={IGNORE}"
            )
