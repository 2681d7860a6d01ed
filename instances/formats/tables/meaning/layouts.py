"""The layouts that a table can have. Each says what it needs, how it is recognised, and how it gives its entries."""

import re
from collections.abc import Callable, Sequence

import attrs

from instances.formats.reading import Notes
from instances.formats.tables.meaning import matrices, routes, weekdays
from instances.formats.tables.meaning.entries import Cell, Entry
from instances.formats.tables.meaning.fields import WORK_TIMES, Topic
from instances.formats.tables.meaning.headings import PIECES, words_of
from instances.formats.tables.meaning.table import TITLES, Table
from instances.formats.tables.typed.spellings import clock_seconds, is_compact_date, is_date, is_number

_OWNER = ("job", "product")
_STEP = ("operation", "sequence")
_OF_A_MACHINE = (
    "family",
    "first",
    "count",
    "group",
    "efficiency",
    "unlimited",
    "oven_capacity",
    "shift",
    "operator",
    "in_use",
)


def _as_it_is(table: Table) -> Table:
    return table


def _row_by_row(table: Table, notes: Notes) -> list[Entry]:
    return table.entries()


@attrs.frozen(eq=False)
class Layout:
    """One way to lay out a `topic`.

    Attributes:
        needs: groups of fields. The table must have a column for one field of each group.
        find: returns the table, with any columns taken that the layout reads itself; or `None` if it does not fit.
        entries: turns that table into entries.
        taken_as: what those columns are, in words.
        key: the field that a column called "name" or "id" is, if the table's title tells its topic.
        is_last_resort: whether it counts only if no other layout fits.
    """

    topic: Topic
    needs: Sequence[Sequence[str]] = ()
    find: Callable[[Table], Table | None] = _as_it_is
    entries: Callable[[Table, Notes], list[Entry]] = _row_by_row
    taken_as: str = ""
    key: str = ""
    is_last_resort: bool = False

    def missing(self, table: Table) -> list[Sequence[str]]:
        return [group for group in self.needs if not table.columns.has(*group)]


def _where(test: Callable[[Table], object]) -> Callable[[Table], Table | None]:
    def find(table: Table) -> Table | None:
        return table if test(table) else None

    return find


def _are_steps(table: Table) -> bool:
    return not table.mentions("machine")


def _are_step_machines(table: Table) -> bool:
    return not (table.columns.has(*_OWNER) and table.columns.has(*WORK_TIMES))


def _are_orders(table: Table) -> bool:
    says_more = len(table.columns.by_field) > 1 and table.columns.has("job", "quantity")
    return says_more and not table.mentions("machine", "operation")


def _are_machines(table: Table) -> bool:
    if table.mentions("job", "operation", "skills"):
        return False
    says_more = table.columns.has(*(field for field in _OF_A_MACHINE if field not in ("shift", "operator")))
    return says_more or not table.mentions("from", "date", "duration")  # those would be hours, or bookings


def _are_people(table: Table) -> bool:
    if table.mentions("job", "operation", "date") or (table.columns.has("from") and _is_dated(table)):
        return False
    if table.is_titled(Topic.PEOPLE):
        return True
    return table.columns.has("skills", "count") and not table.mentions("machine")


def _is_dated(table: Table) -> bool:
    starts = table.block.given(table.columns.by_field["from"].position)
    return table.columns.has("date") or any(
        is_date(start) or is_compact_date(start) for start in starts if not _is_clock(start)
    )


def _is_clock(value: object) -> bool:
    return getattr(value, "year", 2000) <= 1900 or bool(re.fullmatch(r"[\d:. ]+[ap]\.?m\.?", str(value).lower()))


def _has_clock_times(table: Table) -> bool:
    return any(clock_seconds(value) is not None for value in table.block.given(table.columns.by_field["from"].position))


def _speaks_of(table: Table, topic: Topic) -> bool:
    """Return whether the title or a header says that the table is about this topic."""
    if table.is_titled(topic):
        return True
    if any(map(table.is_titled, (Topic.DOWNTIME, Topic.OVERTIME))):
        return False
    return any(
        re.search(TITLES[topic], column.heading.words) for column in table.columns.all if column.field != "break"
    )


def _are_shifts(table: Table) -> bool:
    if table.is_titled(Topic.PEOPLE) and not table.columns.has("machine"):
        return False  # a table of people holds their hours too
    if table.mentions("job", "operation") or table.is_titled(Topic.DOWNTIME) or _is_dated(table):
        return False
    return _has_clock_times(table) or table.columns.has("days", "period") or _speaks_of(table, Topic.SHIFTS)


def _has_reasons(table: Table) -> bool:
    return any("reason" in column.heading.words for column in table.columns.spare)


def _gives_overtime_as_reason(table: Table) -> bool:
    texts = [str(value).lower() for column in table.columns.spare for value in table.block.given(column.position)]
    return any(re.search(r"over ?time|extra (shift|hours)", text) for text in texts)


def _is_unexplained(table: Table) -> bool:
    """Hours on a date may be open or closed. If nothing says which, both layouts fit, and the user is asked."""
    topics = (Topic.SHIFTS, Topic.DOWNTIME, Topic.OVERTIME)
    if any(_speaks_of(table, topic) for topic in topics):
        return False
    if _has_reasons(table):
        return _gives_overtime_as_reason(table)
    return table.columns.has("date") and _has_clock_times(table)


def _is_downtime(table: Table) -> bool:
    """Without a word that says so, the same columns could list when machines are open."""
    if table.mentions("job", "operation") or table.is_titled(Topic.OVERTIME):
        return False
    if _has_clock_times(table) and not _is_dated(table) and not table.is_titled(Topic.DOWNTIME):
        return False
    return _speaks_of(table, Topic.DOWNTIME) or _has_reasons(table) or _is_unexplained(table)


def _is_overtime(table: Table) -> bool:
    if table.mentions("job", "operation") or (_has_clock_times(table) and not _is_dated(table)):
        return False
    are_dated_shifts = _is_dated(table) and _speaks_of(table, Topic.SHIFTS) and not _has_reasons(table)
    return _speaks_of(table, Topic.OVERTIME) or are_dated_shifts or _is_unexplained(table)


def _with_marks(table: Table, notes: Notes) -> list[Entry]:
    """Return an entry for each person, with a cell of its own for each column of a skills matrix."""
    columns = {f"skill {column.position}": column.read_as("skills") for column in table.taken}
    return [
        entry.with_cells(**{key: Cell(entry.row.at(one.position), one, entry.row) for key, one in columns.items()})
        for entry in table.entries()
    ]


def fits_its_table(table: Table, field: str) -> bool:
    """Return whether a column that is named as this field means it here. If not, it is one that is not used."""
    values = table.block.given(table.columns.by_field[field].position)
    if field == "rate":  # beside another time in each row, a rate that counts no pieces is one of pay
        others = [table.columns.by_field[time] for time in ("duration", "time_per_piece") if table.columns.has(time)]
        counts_pieces = not PIECES.isdisjoint(words_of(table.columns.by_field[field].header))
        return counts_pieces or not others or any(None in table.block.sample(other.position) for other in others[-1:])
    if field in ("from", "to") and table.topic is Topic.PEOPLE:  # "Finish" may be a skill
        return not values or not all(len(str(value)) < 4 and not str(value).isdigit() for value in values)
    if field == "crew_size":
        return table.columns.has("operator")
    if field == "shift" and table.topic is Topic.MACHINES:  # a number would be a count of shifts
        return not any(map(is_number, values))
    if field == "days" and table.topic is Topic.DOWNTIME:
        return table.columns.has("from") and table.columns.has("to") and not _is_dated(table)
    return True


def _are_changeovers(table: Table) -> bool:
    sources = table.block.given(table.columns.by_field["source"].position)
    are_hours = any(not isinstance(value, str | int | float) or clock_seconds(value) for value in sources)
    return matrices.may_be_changeovers(table) and not are_hours and not _has_reasons(table)


LONG_TABLE = Layout(Topic.OPERATIONS, [_OWNER, ["machine"], WORK_TIMES])
LINE = Layout(Topic.LINE, [["station"], ["min"], ["max"], ["move"]])
FLOW_SHOP = Layout(Topic.OPERATIONS, (), matrices.find_flow_shop, matrices.flow_shop, "durations in a flow shop")
PAST_DOWNTIME = Layout(Topic.DOWNTIME, [["machine"], ["from"], ["to", "duration"]])
PROGRESS = Layout(Topic.PROGRESS, [["operation"], ["machine"], ["from"], ["to"]])

# Those that are tried on each table of a workbook. The first for a topic says what a table of that topic lacks.
LAYOUTS = [
    LONG_TABLE,
    Layout(Topic.OPERATIONS, (), matrices.find_machine_columns, matrices.machine_columns, "duration on this machine"),
    Layout(Topic.OPERATIONS, [_OWNER], routes.find_column_pairs, routes.column_pairs, "of one step"),
    Layout(Topic.OPERATIONS, (), routes.find_routes, routes.routes, "route"),
    Layout(Topic.STEPS, [_OWNER, _STEP], _where(_are_steps)),
    Layout(Topic.STEP_MACHINES, [_STEP, ["machine"]], _where(_are_step_machines)),
    Layout(Topic.ORDERS, [_OWNER], _where(_are_orders), key="job"),
    Layout(Topic.MACHINES, [["machine"], _OF_A_MACHINE], _where(_are_machines), key="machine"),
    Layout(Topic.PEOPLE, [["person"]], _where(_are_people), _with_marks, "who has this skill", key="person"),
    Layout(Topic.SHIFTS, [["from"], ["to"]], _where(_are_shifts)),
    Layout(Topic.SHIFTS, (), weekdays.find_weekday_columns, weekdays.weekday_columns, "works on this day"),
    Layout(Topic.DOWNTIME, [["from"]], _where(_is_downtime)),
    Layout(Topic.OVERTIME, [["from"], ["to", "duration"]], _where(_is_overtime)),
    Layout(Topic.CHANGEOVERS, [["source"], ["target"], ["changeover"]], _where(_are_changeovers)),
    Layout(Topic.CHANGEOVERS, (), matrices.find_changeover_matrix, matrices.changeover_matrix, "changeover to this"),
    Layout(Topic.TIME_MATRIX, (), matrices.find_time_matrix, taken_as="duration", is_last_resort=True),
    Layout(Topic.MACHINE_MATRIX, (), matrices.find_machine_matrix, taken_as="machine of a step", is_last_resort=True),
    Layout(Topic.SETTINGS, [["setting"], ["value"]], _where(lambda table: table.is_titled(Topic.SETTINGS))),
    Layout(Topic.ARCS, [["source"], ["target"], ["height"]]),
    LINE,
]
