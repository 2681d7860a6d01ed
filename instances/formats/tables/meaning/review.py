"""A second look at a table that is to be read: columns that rival each other, and what its owner cannot see."""

from collections import defaultdict

from instances.errors import InputError, listed
from instances.formats.open_points import Answer, UnsureError
from instances.formats.reading import IGNORE, Ignored, Notes, Used
from instances.formats.tables.grid.grids import column_letters
from instances.formats.tables.meaning import advice
from instances.formats.tables.meaning.columns import Column, Tie, min_is_minimum
from instances.formats.tables.meaning.fields import FIELDS, Holds, Topic
from instances.formats.tables.meaning.headings import heading
from instances.formats.tables.meaning.table import Table
from instances.formats.tables.meaning.versions import valid_rows

_WORK_ORDER = ("work order", "wo")
_MAKES_A_PRODUCT = ("manufacturing order", "production order", "mo", "fertigungsauftrag")


def _determines(table: Table, one: Column, other: Column) -> bool:
    """Return whether rows that agree in `one` column agree in the `other` too."""
    seen = defaultdict(set)
    for key, value in zip(table.block.sample(one.position), table.block.sample(other.position)):
        if value is not None:
            seen[key].add(value)
    return all(len(values) == 1 for values in seen.values())


def _is_harmless(table: Table, tie: Tie) -> bool:
    """An id beside a name is no rival, as long as the one that is taken tells apart all that the other does."""
    if tie.taken.heading == tie.other.heading:
        return False
    if not table.block.given(tie.other.position):
        return True
    if tie.taken.holds is not Holds.NAME:
        return table.block.sample(tie.taken.position) == table.block.sample(tie.other.position)
    return tie.taken.field == "operation" or _determines(table, tie.taken, tie.other)


def _settle_ties(table: Table) -> None:
    for tie in table.columns.ties:
        if tie.other not in table.columns.spare or not table.columns.has(tie.taken.field):
            continue
        if table.renaming.of(tie.other.header) and tie.taken.header != tie.other.header:
            raise InputError(f"{table.place}: two columns are to be read as {table.renaming.of(tie.other.header)!r}")
        if tie.taken.heading == tie.other.heading:
            raise InputError(f"{table.place}: there are two columns {tie.taken.heading.words!r}")
        if not _is_harmless(table, tie):
            raise UnsureError(
                f"{table.place}: columns {tie.taken.header!r} and {tie.other.header!r} could each be the "
                f"{tie.taken.field.replace('_', ' ')}, and they differ; have one of them ignored with columns= "
                f"(--column '{tie.other.header}={IGNORE}')"
            ).offering(
                *(Answer(f"{one.header!r} is not", "columns", IGNORE, table.block.title, one.header) for one in tie)
            )


def _with_work_orders_as_steps(table: Table, notes: Notes) -> Table:
    """In some ERP systems a work order is one step of a manufacturing order."""
    job = table.columns.by_field.get("job")
    if job is None or job.heading.bare not in _WORK_ORDER or table.renaming.of(job.header):
        return table
    for other in table.columns.spare:
        if other.heading.bare not in _MAKES_A_PRODUCT or table.renaming.of(other.header):
            continue
        pairs = list(zip(table.block.sample(other.position), table.block.sample(job.position)))
        is_one_row_each = len(set(pairs)) == len(pairs)
        if is_one_row_each and not _determines(table, other, job):
            notes.doubt(
                "work orders",
                f"{table.place}: each {job.header!r} is read as one step of its {other.header!r}",
                Answer("each is an order of its own", "columns", "job", table.block.title, job.header),
            )
            step = "" if table.columns.has("operation") else "operation"
            return table.with_field(job, step).with_field(other, "job")
    return table


def _doubt_pieces(table: Table, notes: Notes) -> None:
    column = table.columns.by_field.get("order_line")
    if column is None or table.renaming.of(column.header) or FIELDS["order_line"].rank(column.heading):
        return
    if "serial" not in column.heading.words:
        notes.doubt(
            "pieces",
            f"{table.place}: the rows of an order that differ in their {column.header!r} are read as separate work",
            Answer.for_column(column.sheet, column.header, IGNORE),
        )


def _tell_what_is_hidden(table: Table, notes: Notes) -> None:
    block = table.block
    sheet = block.sheet
    if sheet.is_hidden:
        notes.doubt(
            f"hidden {sheet.label}",
            f"{sheet.label} is hidden, and is read as {table.topic} all the same; "
            f"--column '{sheet.title}={IGNORE}' (columns=) leaves it out",
            Answer.for_column(sheet.title, None, IGNORE),
        )
    rows = [row.number for row in block.rows if row.number in sheet.hidden_rows] if sheet.hidden_rows else []
    if rows:
        notes.doubt(
            f"hidden rows of {block.label}",
            f"{sheet.label}: row {listed(rows)} is hidden or filtered out, and is read all the same; "
            "delete what is not to be planned",
        )
    columns = [c.header for c in (*table.columns.used, *table.taken) if c.position in sheet.hidden_columns]
    if columns:
        notes.doubt(
            f"hidden columns of {block.label}",
            f"{sheet.label}: column {listed(map(repr, columns))} is hidden, and is read all the same",
        )
    for topic, doubt in sheet.doubts:
        notes.doubt(topic, doubt)


def reviewed(table: Table, notes: Notes) -> Table:
    """Return the table as it is to be read. What cannot be settled is asked, and what may surprise is told."""
    if table.topic in (Topic.OPERATIONS, Topic.STEPS, Topic.STEP_MACHINES):
        table = valid_rows(table, notes)
        table = _with_work_orders_as_steps(table, notes)
        _doubt_pieces(table, notes)
        advice.refuse_a_misspelt_deviation(table)
    _settle_ties(table)
    for column, means in table.guesses:
        notes.doubt(
            f"column {column.header}",
            f"{table.place}: column {column.header!r} is read as {means}",
            Answer.for_column(column.sheet, column.header, IGNORE),
        )
    for column in table.columns.used:
        if min_is_minimum(table.block, column.header) and table.renaming.of(column.header) is None:
            notes.doubt(
                "minimum",
                f"{table.place}: in {column.header!r}, 'min' is read as a minimum and not as minutes, "
                "since a maximum stands beside it",
            )
    _tell_what_is_hidden(table, notes)
    return table


def _note_spare(table: Table, column: Column, notes: Notes) -> None:
    block = table.block
    where = f" of {block.label}" if block.label else ""
    if not column.header:
        if any(row.at(column.position) is not None for row in block.rows):
            what = f"column {column_letters(column.position)}{where}"
            notes.ignored.append(Ignored(what, "it has no header", cells=advice.cells_of(table, column)))
        return
    said = table.renaming.of(column.header)
    asked = table.renaming.ignores(column.header)
    if said and not asked and any(table.renaming.says(column.header, FIELDS[name]) for name in table.columns.by_field):
        raise InputError(f"{table.place}: two columns are to be read as {said!r}")
    item = Ignored(f"column {column.header!r}{where}", "", asked, block.title, column.header)
    harmless = "" if said else advice.why_harmless(table, column)
    if harmless:
        item = item._replace(remark=harmless, is_harmless=True)
    elif not asked:
        item = item._replace(
            remark=f"a table of {table.topic} has no {said}" if said else advice.remark_on_column(table, column),
            cells=advice.cells_of(table, column),
            answers=advice.fields_for(table, column),
        )
    notes.ignored.append(item)


def account(table: Table, taken_as: str, notes: Notes) -> None:
    """Note what the table was read as, and each of its columns as used or as ignored."""
    block = table.block
    notes.topics[block.title] = table.topic
    for column in sorted([*table.columns.used, *table.taken], key=lambda column: column.position):
        role = column.field
        is_taken = column in table.taken
        if is_taken:
            role = f"{column.field} {taken_as}" if taken_as.startswith("of ") else taken_as
        has_a_unit = column.field and column.holds not in (Holds.NAME, Holds.TEXT, Holds.UNIT)
        unit = column.heading.shown_unit if has_a_unit else ""
        notes.used.append(Used(block.title, column.header, role, unit, is_field=not is_taken))
    for column in table.columns.spare:
        _note_spare(table, column, notes)
    for position in range(len(block.headers), max((len(row.cells) for row in block.rows), default=0)):
        _note_spare(table, Column(position, "", heading("")), notes)
