"""Columns that tell by their cells what they are, whatever their header's very words. Each rule has one function."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

import attrs

from instances.formats.tables.grid.grids import Value
from instances.formats.tables.meaning.columns import Column
from instances.formats.tables.meaning.fields import FIELDS, WORK_TIMES
from instances.formats.tables.meaning.headings import words_of
from instances.formats.tables.meaning.table import Table
from instances.formats.tables.typed.spellings import SEPARATOR, is_blank, is_date, is_number, weekday_of
from instances.formats.tables.typed.vocabulary import COMPONENT, basis_in, is_in_use, kind_of_row

_FINISHED = re.compile(r"complete|finished|\bdone\b|closed|actual (end|finish|compl)|progress|erledigt|fertig")
# With any other word, such as "material" or "planned", something else than the step is finished.
_OF_THE_STEP = re.compile(
    r"complet\w*|finish(ed)?|done|closed|actual|end|progress|date|time|on|at|%|percent|pct|op|operation|step|task|work"
    r"|erledigt|fertig|am"
)
_BEFORE = re.compile(r"blocked|wait|after|requir|need|depend|prev|prior|pred|preced|follows|prereq|upstream")
_AFTER = re.compile(
    r"next|succ|followed|following|follower|block(s|ing)$|feeds|then|before|goes|leads|unlocks|downstream"
)
_A_PIECE = re.compile(r"serial|\bs( per )?n\b|\b(line|piece|unit|item|sub ?lot|lot|batch|tag|copy|pos|position)\b")
_AT_A_TIME = re.compile(r"cavit|impression|\bup\b|\bper (cycle|shot|stroke|batch|run|load|sheet|nest|hit)\b")
_A_BATCH = re.compile(r"batch|cycle|shot|load")


def _texts(table: Table, *fields: str) -> list[tuple[str, ...]]:
    """Return for each row what it has in these fields. An empty cell continues the one above."""
    columns = [table.columns.by_field[field] for field in fields if table.columns.has(field)]
    rows = [("",) * len(columns)]
    for row in table.block.rows:
        cells = [row.at(column.position) for column in columns]
        rows.append(tuple(above if cell is None else _text(cell) for cell, above in zip(cells, rows[-1])))
    return rows[1:]


def _text(value: Value) -> str:
    return str(value).removesuffix(".0")


def _words(column: Column) -> str:
    return " ".join(words_of(column.header))


def _gives_kinds_of_rows(table: Table, column: Column, values: Sequence[Value]) -> bool:
    """One step has several rows, as for its setup and its run, or for its machine and its labour."""
    kinds = {kind_of_row(value) for value in values}
    if None in kinds or len(kinds) < 2 or not table.columns.has("operation", "sequence"):
        return False
    steps = _texts(table, "job", "product", "operation", "sequence")
    return len(set(steps)) < len(steps)


def _gives_bases(table: Table, column: Column, values: Sequence[Value]) -> bool:
    """Each row says what its time is for, as "per piece" and "pcs/h" do."""
    bases = list(map(basis_in, values))
    return table.columns.has(*WORK_TIMES) and all(bases) and any(basis and basis.of for basis in bases)


def _shows_what_is_done(table: Table, column: Column, values: Sequence[Value]) -> bool:
    """It has the date on which a step was finished, or the share of it that is."""
    words = _words(column)
    is_share = column.unit == "%" or all(str(value).endswith("%") for value in values)
    if not all(map(_OF_THE_STEP.fullmatch, words.split())):
        return False
    if not (_FINISHED.search(words) or (is_share and "compl" in words)):
        return False
    return all(map(is_number if is_share else is_date, values))


def _names_steps(table: Table, column: Column, values: Sequence[Value]) -> bool:
    """Each cell names steps of this table, or is 0 for none."""
    if column.unit or not table.columns.has("operation", "sequence"):
        return False
    steps = {step for (step, *_) in _texts(table, "operation", "sequence") if step}
    return all(steps.issuperset(SEPARATOR.split(_text(value))) for value in values if _text(value) != "0")


def _names_steps_before(table: Table, column: Column, values: Sequence[Value]) -> bool:
    if not _BEFORE.search(column.heading.words) or _AFTER.search(column.heading.words):
        return False
    return _names_steps(table, column, values)


def _names_steps_after(table: Table, column: Column, values: Sequence[Value]) -> bool:
    if not _AFTER.search(column.heading.words):
        return False
    return _names_steps(table, column, values)


def _fills_gaps_among_machines(table: Table, column: Column, values: Sequence[Value]) -> bool:
    """A step names one machine, or else a group in this column."""
    machine = table.columns.by_field.get("machine")
    if machine is None or not (FIELDS["machine"].rank(column.heading) or FIELDS["group"].rank(column.heading)):
        return False
    return any(is_blank(row.at(machine.position)) and not is_blank(row.at(column.position)) for row in table.block.rows)


def _is_the_very_machine(table: Table, column: Column) -> bool:
    """Each step has a group, and some name one of its machines in this column."""
    values = table.block.sample(column.position)
    machine = table.columns.by_field.get("machine")
    if machine is None or "machine" in machine.heading.words or table.renaming.of(machine.header):
        return False
    is_so_called = FIELDS["machine"].rank(column.heading) and not re.search("group|type|cent", column.heading.words)
    return bool(is_so_called) and None in values and any(values) and None not in table.block.sample(machine.position)


def _holds_weekdays(table: Table, column: Column, values: Sequence[Value]) -> bool:
    words = [word for value in values for word in words_of(str(value))]
    return all(len(word) > 2 and weekday_of(word.removesuffix("s")) is not None for word in words)


def _ends_a_version(table: Table, column: Column, values: Sequence[Value]) -> bool:
    is_so_called = re.search(r"(valid|effective|eff) (to|until|till|thru|through|end)|expir|gultig bis", _words(column))
    return bool(is_so_called) and not table.columns.has("job") and all(map(is_date, values))


def _tells_pieces_apart(table: Table, column: Column, values: Sequence[Value]) -> bool:
    """The same steps of one order come again under another serial number, or for another of its lines."""
    words = _words(column)
    if not _A_PIECE.search(words) or COMPONENT.search(words) or not table.columns.has("job"):
        return False
    pieces_of = defaultdict(list)
    for work, row in zip(_texts(table, "job", "operation", "sequence", "machine"), table.block.rows):
        pieces_of[work].append(row.at(column.position))
    repeated = [pieces for pieces in pieces_of.values() if len(pieces) > 1]
    counts_rows = len(values) == len(table.block.rows) > len({job for job, *_ in pieces_of}) and "serial" not in words
    if counts_rows and len(pieces_of) > len(repeated):
        return False
    return bool(repeated) and all(None not in pieces and len(set(pieces)) == len(pieces) for pieces in repeated)


def _counts_pieces_of_a_cycle(table: Table, column: Column, values: Sequence[Value]) -> bool:
    """One cycle or batch makes so many pieces."""
    times = [table.columns.by_field[field] for field in ("duration", "time_per_piece") if table.columns.has(field)]
    words = _words(column)
    if len(times) != 1 or not all(map(is_number, values)) or column.unit in ("s", "min", "h", "d"):
        return False
    if times[0].heading.pieces or re.search(r"\b(set up|time|cost)\b", words):
        return False
    if re.search("batch|load", _words(times[0])) and re.search(r"(batch|load) (size|qty|quantity|capacity)", words):
        return column.field != "size" or not column.unit
    return bool(_AT_A_TIME.search(words)) and (
        bool(_A_BATCH.search(_words(times[0]))) or "cavit" in words or " per " in words
    )


def _says_what_is_in_use(table: Table, column: Column, values: Sequence[Value]) -> bool:
    """A machine is out of service, a person is away, or a version of a routing is no longer valid."""
    answers = {is_in_use(column.header, value) for value in values}
    if table.columns.has("from", "to") and table.columns.has("machine"):
        return False  # these are hours
    if False in answers:
        return None not in answers
    return answers == {True} and not column.field and None not in table.block.sample(column.position)


class _Rule(NamedTuple):
    """A column is this `field` if it passes the `test`. It may be spare, or have been `taken_for` another.

    A rule that takes work away says what it `means`, and is an open point.
    """

    field: str
    test: Callable[[Table, Column, Sequence[Value]], bool]
    taken_for: Sequence[str] = ()
    means: str = ""


_RULES = [
    _Rule("in_use", _says_what_is_in_use, ["status"]),
    _Rule("basis", _gives_bases, ["unit"], "what each row's time is for"),
    _Rule("row_kind", _gives_kinds_of_rows),
    _Rule("done", _shows_what_is_done, means="showing which steps are done, and are left out"),
    _Rule("predecessors", _names_steps_before),
    _Rule("successors", _names_steps_after),
    _Rule("or_else_group", _fills_gaps_among_machines),
    _Rule("days", _holds_weekdays),
    _Rule("valid_to", _ends_a_version),
    _Rule("order_line", _tells_pieces_apart),
    _Rule("pieces_per_cycle", _counts_pieces_of_a_cycle, ["quantity"], "the pieces that one such time makes"),
]


def with_telling_columns(table: Table) -> Table:
    """Return the table with a field for each column that tells by its cells what it is."""
    if table.topic in FIELDS["or_else_group"].topics:
        for column in table.columns.spare:
            if not table.renaming.of(column.header) and _is_the_very_machine(table, column):
                table = table.with_field(table.columns.by_field["machine"], "or_else_group").with_field(
                    column, "machine"
                )
    for rule in _RULES:
        if table.topic not in FIELDS[rule.field].topics or table.columns.has(rule.field):
            continue
        for column in table.columns.all:
            if not column.header or column.field not in ("", *rule.taken_for) or table.renaming.of(column.header):
                continue
            values = table.block.given(column.position)
            if values and rule.test(table, column, values):
                table = table.with_field(column, rule.field)
                if rule.means and column.field != "unit":
                    table = attrs.evolve(table, guesses=[*table.guesses, (column, rule.means)])
                break
    return table
