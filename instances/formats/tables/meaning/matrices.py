"""Layouts that spread operations or changeovers over columns.

Each has a function that recognises it, and returns the table with those columns taken; and one that gives its entries.
"""

import re
from collections import defaultdict
from collections.abc import Sequence

from instances.dates import SECONDS
from instances.errors import InputError, listed
from instances.formats.reading import OVERTAKING, Notes
from instances.formats.tables.grid.grids import Row, Value
from instances.formats.tables.meaning.columns import Column
from instances.formats.tables.meaning.entries import Cell, Entry
from instances.formats.tables.meaning.fields import FIELDS, Topic, fields_of
from instances.formats.tables.meaning.headings import CLOCK_UNIT, MEASURE, MONEY, describes, heading, words_of
from instances.formats.tables.meaning.table import TITLES, Table
from instances.formats.tables.typed.spellings import NUMBERED, is_blank, is_time, is_total, is_zero

_NO_MACHINE = re.compile(r"\b(id|ids|no|nr|number|index|prio\w*|cost|price|value|weight|level|count|year)$")
_A_MEASURE = {"qty", "seq", "sq", "std", "setup", "run", "lot"}
_STEP_LABEL = re.compile(r"(.*\d)[._\-/ ,]+[^\W\d]* ?(\d+)|(\D*\d+)[^\W\d]+(\d+)|(\D+\d\d)(\d\d)")
_NOT_CHANGEOVERS = re.compile("transport|travel|dist")


def as_time(column: Column, field: str = "duration") -> Column:
    """Return a column whose header is a machine's name, with no unit unless it is one of time."""
    if column.unit in SECONDS or CLOCK_UNIT.fullmatch(column.unit):
        return column.read_as(field)
    return column.read_as(field, unit="")


def cell_in(row: Row, column: Column) -> Cell:
    return Cell(row.at(column.position), column, row)


def visit(entry: Entry, step: int | None, machine: Cell, time: Cell) -> Entry:
    """Return the entry in which a job goes to a machine, as its step of this number if one is given."""
    if step is None:
        return entry.with_cells(machine=machine, duration=time)
    return entry.with_cells(machine=machine, duration=time, sequence=time._replace(value=step))


def named_by_number(entries: list[Entry]) -> list[Entry]:
    """Let machines that are bare numbers become M1, M2 and so on. They count from 0 if there is a 0."""
    texts = [str(entry["machine"].value).removesuffix(".0") for entry in entries]
    if not all(re.fullmatch(r"[0-9]{1,8}", text) for text in texts):
        return entries
    first = min([1, *map(int, texts)])
    return [
        entry.with_cells(machine=entry["machine"]._replace(value=f"M{int(text) + 1 - first}"))
        for entry, text in zip(entries, texts)
    ]


def with_first_column_as_job(table: Table) -> Table:
    if table.columns.has("job", "product"):
        return table
    return table.with_field(table.columns.all[0], "job")


def _could_be_machine(table: Table, column: Column) -> bool:
    """Return whether a spare column's header may be a machine's name, and not an id, a price or a total."""
    if not column.header or is_total(column.header) or table.renaming.of(column.header):
        return False
    if column.unit in ("%", MONEY) or MEASURE.fullmatch(column.unit) or _NO_MACHINE.search(column.heading.stem):
        return False
    return not any(field.rank(column.heading) for field in fields_of(Topic.OPERATIONS) if field.name != "machine")


def time_columns(table: Table) -> list[Column]:
    """Return the spare columns that may be machines, and hold only times and blanks."""
    columns = [column for column in table.columns.spare if _could_be_machine(table, column)]
    return [as_time(column) for column in columns if all(map(is_time, table.block.given(column.position)))]


def _machine_above(table: Table, column: Column) -> Cell:
    name = column.header
    if column.unit:
        name = re.split(r" *[(\[]", name)[0]
    return Cell(name, column.as_header("machine"), table.block.header_row)


def _is_unusable(value: Value) -> bool:
    return is_blank(value) or is_zero(value)


def has_gaps(table: Table, column: Column) -> bool:
    return any(map(_is_unusable, table.block.sample(column.position)))


# A row for each operation, and a column for each machine.


def _step_labels(values: Sequence[Value]) -> list[tuple[str, int]] | None:
    """Return the job and the step in labels such as "J1.2" or "j0102", if each job's steps count up from the start."""
    labels = []
    steps_of = defaultdict(list)
    for value in values:
        parts = _STEP_LABEL.fullmatch(str(value))
        if parts is None:
            return None
        job, step = filter(None, parts.groups())
        labels.append((job, int(step)))
        steps_of[job].append(int(step))
    counts_up = all(
        steps == list(range(steps[0], steps[0] + len(steps))) and steps[0] < 2 for steps in steps_of.values()
    )
    return labels if counts_up and len(steps_of) < len(labels) else None


def find_machine_columns(table: Table) -> Table | None:
    """Two columns of numbers could also be machine and duration, unless they have gaps or are numbered alike."""
    if table.columns.has("machine", "duration") or not table.block.rows:
        return None
    if not (table.columns.has("job", "product") and table.columns.has("operation", "sequence")):
        if table.columns.has("job", "product") or not _step_labels([row.at(0) for row in table.block.rows]):
            return None
        table = table.with_field(table.columns.all[0], "operation")
    columns = time_columns(table)
    stems = set()
    for column in columns:
        numbered = NUMBERED.fullmatch(str(_machine_above(table, column).value))
        stems.add(numbered[1] if numbered else column.header)
    gaps = sum(has_gaps(table, column) for column in columns)
    has_caption = any(table.block.headers[column.position].caption for column in columns)
    if len(columns) < 2:
        return None
    if len(stems) == 1 or gaps == len(columns) or has_caption:
        return table.taking(columns)
    # Beside a column of codes, which may be the machines, columns of numbers are more likely times and counts.
    others = table.taking(columns).columns.spare
    has_codes = any(
        column.header and not describes(column.header) and table.block.given(column.position) for column in others
    )
    has_measures = any(_A_MEASURE.intersection(words_of(column.header)) for column in columns)
    is_told = table.renaming.topic_of(table.block.title)
    if len(columns) > 2 and (is_told or not (has_measures or (has_codes and not gaps))):
        return table.taking(columns)
    return None


def machine_columns(table: Table, notes: Notes) -> list[Entry]:
    """A blank, a dash or a zero is "not on this machine"."""
    if not table.is_titled(Topic.OPERATIONS):
        headers = listed(repr(column.header) for column in table.taken)
        notes.doubt("matrix", f"{table.place}: {headers} are read as machines, with their durations")
    rows = table.entries()
    if not table.columns.has("job", "product"):
        labels = _step_labels([entry["operation"].value for entry in rows]) or []
        rows = [entry.with_cells(job=entry["operation"]._replace(value=job)) for entry, (job, _) in zip(rows, labels)]
        notes.facts.append(f"{table.place}: each label in the first column is read as a job and the number of its step")
    machines = [_machine_above(table, column) for column in table.taken]
    entries = []
    for entry in rows:
        cells = [(machine, cell_in(entry.row, column)) for machine, column in zip(machines, table.taken)]
        usable = [visit(entry, None, machine, time) for machine, time in cells if not _is_unusable(time.value)]
        if not usable:
            raise InputError(f"{entry.place}: the operation has a duration on no machine")
        entries += usable
    return entries


# A flow shop: a row for each job and a column for each machine, or the other way round.


def _is_by_machine(table: Table) -> bool:
    """Return whether the rows of a flow shop's matrix are its machines."""
    corner, second = (heading(header.text) for header in table.block.headers[:2])
    if table.columns.has("job", "product") and table.columns.used[0].position == 0:
        return False
    if FIELDS["machine"].rank(corner):
        return True
    first_label = str(table.block.rows[0].at(0)).lower()
    return bool(re.match(r"m(achine)?[ _]?\d", first_label)) and not second.words.startswith("m")


def find_flow_shop(table: Table) -> Table | None:
    if not table.block.rows or len(table.block.headers) < 2:
        return None
    if _is_by_machine(table):
        first, *others = table.columns.all
        jobs = [as_time(column) for column in others if column.header and not is_total(column.header)]
        return table.with_field(first, "machine").taking(jobs)
    table = with_first_column_as_job(table)
    if len(time_columns(table)) < 2:
        return None
    # A column with a fault among its times is a machine too, so that the fault is named.
    columns = [column for column in table.columns.spare if _could_be_machine(table, column)]
    return table.taking([as_time(c) for c in columns if any(map(is_time, table.block.given(c.position)))])


def flow_shop(table: Table, notes: Notes) -> list[Entry]:
    """Each job visits the machines in turn, but for those that are blank."""
    notes.facts.append(OVERTAKING)
    rows = table.entries()
    visits = []
    if table.columns.has("machine"):
        for column in table.taken:
            job = Cell(column.header, column.as_header("job"), table.block.header_row)
            for step, entry in enumerate(rows, 1):
                visits.append(visit(entry.with_cells(job=job), step, entry["machine"], cell_in(entry.row, column)))
        return [entry for entry in visits if entry.given("duration")]
    machines = [_machine_above(table, column) for column in table.taken]
    for entry in rows:
        for step, (machine, column) in enumerate(zip(machines, table.taken), 1):
            visits.append(visit(entry, step, machine, cell_in(entry.row, column)))
    return named_by_number([entry for entry in visits if entry.given("duration")])


# Two matrices with a row for each job: its machines in the order of its steps, and its times.


def _find_matrix(table: Table, field: str) -> Table | None:
    corner = table.block.headers[0].text.lower()
    if not table.is_titled(table.topic) and not re.search(TITLES[table.topic], corner):
        return None
    table = with_first_column_as_job(table)
    columns = [column for column in table.columns.spare if column.header and not is_total(column.header)]
    if not any(table.block.given(column.position) for column in columns):
        return None
    return table.taking([column.read_as(field) for column in columns])


def _holds_only_times(table: Table) -> bool:
    return all(is_time(value) for column in table.taken for value in table.block.given(column.position))


def find_time_matrix(table: Table) -> Table | None:
    matrix = _find_matrix(table, "duration")
    if matrix and _holds_only_times(matrix):
        return matrix
    return None


def find_machine_matrix(table: Table) -> Table | None:
    matrix = _find_matrix(table, "machine")
    if matrix is None or (matrix.is_titled(Topic.TIME_MATRIX) and _holds_only_times(matrix)):
        return None
    if sum(bool(re.search(r"\d", column.header)) for column in matrix.taken) < 2:
        return None
    return matrix


def _rows_by_job(table: Table) -> dict[str, Entry]:
    entries = [entry for entry in table.entries() if not is_total(entry["job"].value)]
    by_job = {str(entry["job"].value): entry for entry in entries}
    for entry in entries:
        if by_job[str(entry["job"].value)] is not entry:
            raise InputError(f"{entry.place}: job {entry['job'].value} is listed twice")
    return by_job


def two_matrices(machines: Table, times: Table, notes: Notes) -> list[Entry]:
    """The columns of times are machines if they are named so, and otherwise steps."""
    unit = heading(times.block.title).unit or heading(times.columns.by_field["job"].header).unit
    spans = [as_time(column.read_as("duration", unit=column.unit or unit)) for column in times.taken]
    jobs = _rows_by_job(machines)
    times_of = _rows_by_job(times)
    if jobs.keys() != times_of.keys():
        odd = listed(sorted(jobs.keys() ^ times_of.keys()))
        raise InputError(f"job {odd} is in only one of {machines.block.label} and {times.block.label}")
    visits = []
    for entry in jobs.values():
        cells = [cell_in(entry.row, column) for column in machines.taken]
        visits += [visit(entry, step, cell, cell) for step, cell in enumerate(cells, 1) if not is_blank(cell.value)]
    visits = named_by_number(visits)
    by_machine = {str(_machine_above(times, column).value).replace("Machine ", "M"): column for column in spans}
    same_headers = [column.header for column in machines.taken] == [column.header for column in spans]
    are_machines = not same_headers and all(entry["machine"].value in by_machine for entry in visits)
    if not are_machines and len(machines.taken) != len(spans):
        raise InputError(
            f"{machines.block.label} has {len(machines.taken)} steps, but {times.block.label} has {len(spans)}"
        )
    notes.facts.append(f"the columns of {times.block.label} are read as {'machines' if are_machines else 'steps'}")
    by_step = dict(enumerate(spans, 1))
    entries = []
    for entry in visits:
        column = (
            by_step[int(str(entry["sequence"].value))] if not are_machines else by_machine[str(entry["machine"].value)]
        )
        entries.append(entry.with_cells(duration=cell_in(times_of[str(entry["job"].value)].row, column)))
    return entries


# Changeovers from the row's family to the column's.


def may_be_changeovers(table: Table) -> bool:
    return table.is_titled(Topic.CHANGEOVERS) or not _NOT_CHANGEOVERS.search(table.block.title.lower())


def find_changeover_matrix(table: Table) -> Table | None:
    """Its rows are named as its columns are. It is for one machine if a first column says so."""
    has_other_title = re.search("machine|time", table.block.title.lower())
    if not may_be_changeovers(table) or (has_other_title and not table.is_titled(Topic.CHANGEOVERS)):
        return None
    columns = [column for column in table.columns.all if column.field != "machine" or column.position]
    if len(columns) < 2:
        return None
    corner, *others = columns
    others = [column for column in others if column.header]
    labels = {str(value).removesuffix(".0") for value in table.block.sample(corner.position)}
    values = [value for column in others for value in table.block.sample(column.position) if not is_blank(value)]
    if 2 * len(labels & {column.header for column in others}) <= len(others) or 2 * sum(map(is_time, values)) < len(
        values
    ):
        return None
    units = [heading(text).unit for text in (corner.header, table.block.title)]
    unit = next((unit for unit in units if unit in SECONDS), "")
    return table.with_field(corner, "source").taking([column.read_as("changeover", unit) for column in others])


def changeover_matrix(table: Table, notes: Notes) -> list[Entry]:
    """An empty cell, a dash or a zero is no changeover. For one machine, a zero overrides the time for all."""
    targets = [Cell(c.header, c.as_header("target"), table.block.header_row) for c in table.taken]
    entries = []
    for entry in table.entries():
        for target, column in zip(targets, table.taken):
            cell = cell_in(entry.row, column)
            is_diagonal = str(entry["source"].value).removesuffix(".0") == column.header
            is_empty = cell.value is None or not str(cell.value).strip("-–—")
            if is_empty or (is_diagonal and not is_time(cell.value)):
                continue
            if not is_zero(cell.value) or entry.filled("machine") or "*" in table.block.given(0):
                entries.append(entry.with_cells(target=target, changeover=cell))
    return entries
