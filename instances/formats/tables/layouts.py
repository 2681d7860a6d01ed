"""Other ways to lay out jobs. Each is turned into the long table, with an entry for each machine of each step."""

import re
from collections.abc import Iterator, Sequence

from instances.errors import InputError, listed, quoted
from instances.formats.reading import OVERTAKING, Notes
from instances.formats.tables.cells import is_blank
from instances.formats.tables.headings import heading
from instances.formats.tables.table import NUMBERED, Cell, Column, Entry, Table, has
from instances.formats.tables.timekeeping import clock_seconds

_TIME = r"\d[\d.,:]*(?: ?[a-z]+)?"
_NAME = r"[^()\[\],;:|/>→]+?"
_VISIT = re.compile(
    rf"""[(\[] *['"]?({_NAME})['"]? *[,;:] *({_TIME}) *[)\]]"""  # (M2, 7)
    rf"|({_NAME}) *(?:[(\[] *({_TIME}) *[)\]]|: *(\d+(?:\.\d+)?))"  # M2[7], M2(7) or M2: 7
)
_NEXT, _OR = re.compile(r" *(?:-+>|=>|[→>,;]|-(?= |\w)) *| +|(?<=[)\]])(?=[(\[])"), re.compile(r" *[|/] *| +or +")
_TOTAL = re.compile(r"(grand |sub ?)?totals?|sum|summe|gesamt|σ", re.IGNORECASE)


def is_total(value: object) -> bool:
    return isinstance(value, str) and bool(_TOTAL.fullmatch(value.rstrip(": ")))


def is_time(value: object) -> bool:
    return clock_seconds(value) is not None or bool(re.fullmatch(_TIME, str(value)))


def _is_zero(value: object) -> bool:
    return bool(re.fullmatch(r"0+([.,]0*)?", str(value)))


def _visit(entry: Entry, step: int | None, machine: Cell, time: Cell) -> Entry:
    """The entry's job goes to a machine, as its step of this number if the entry does not tell."""
    number = {} if step is None else {"sequence": Cell(step, time.column._replace(role="step", unit=""), time.row)}
    machine, time = (
        cell._replace(column=cell.column._replace(role=role))
        for cell, role in ((machine, "machine"), (time, "duration"))
    )
    return entry | number | {"machine": machine, "duration": time}


def _named_by_number(entries: list[Entry]) -> list[Entry]:
    """Machines that are bare numbers become M1, M2 and so on; they count from 0 if there is a 0."""
    texts = [str(entry["machine"].value).removesuffix(".0") for entry in entries]
    if not all(text.isascii() and text.isdigit() and len(text) < 9 for text in texts):
        return entries
    shift = 0 in map(int, texts)
    return [
        entry | {"machine": entry["machine"]._replace(value=f"M{int(text) + shift}")}
        for entry, text in zip(entries, texts)
    ]


def _first_column_is_job(table: Table) -> None:
    if not table.has_any("job", "product"):
        table.assign(min([*table.spare, *table.columns.values()]), "job")


def time_columns(table: Table) -> list[Column]:
    """The spare columns that hold only times and blanks, and are no totals."""
    named = (c for c in table.spare if c.header and not is_total(c.header) and not table.renaming.of(c.header))
    return [c for c in named if all(is_blank(cell) or is_time(cell) for cell in table.cells_in(c.position))]


def _machine_in(table: Table, column: Column) -> Cell:
    name = re.split(r" *[(\[]", column.header)[0] if column.unit in ("s", "min", "h", "d") else column.header
    return Cell(name, column, table.header)


def _as_time(column: Column) -> Column:
    return column if column.unit in ("s", "min", "h", "d") else column._replace(unit="")


def is_machine_matrix(table: Table) -> bool:
    """Two columns of numbers could also be machine and duration, unless they have gaps or are numbered alike."""
    if (
        table.has_any("machine", "duration")
        or not table.has_any("operation", "sequence")
        or not table.has_any("job", "product")
    ):
        return False
    columns = time_columns(table)
    stems = {parts[1] if (parts := NUMBERED.fullmatch(_machine_in(table, c).value)) else c.header for c in columns}
    gaps = sum(any(is_blank(cell) or _is_zero(cell) for cell in table.cells_in(c.position)) for c in columns)
    return len(columns) > 1 and (len(stems) == 1 or gaps > 1 or len(columns) > 2)


def machine_matrix(table: Table, notes: Notes) -> list[Entry]:
    """A row for each operation and a column for each machine. A blank, a dash or a zero is "not on this machine"."""
    columns = [_as_time(column) for column in table.take(time_columns(table), "duration on this machine", notes)]
    notes.doubt(
        "matrix",
        f"{table.header.place}: {listed(repr(c.header) for c in columns)} are read as machines, with their durations",
    )
    entries = []
    for entry, row in zip(table.entries(), table.rows):
        usable = [c for c in columns if not is_blank(row.at(c.position)) and not _is_zero(row.at(c.position))]
        if not usable:
            raise InputError(f"{row.place}: the operation has a duration on no machine")
        entries += [_visit(entry, None, _machine_in(table, c), Cell(row.at(c.position), c, row)) for c in usable]
    return entries


def flow_matrix(table: Table, notes: Notes) -> list[Entry]:
    """A row for each job, which visits the columns' machines from left to right, but for those that are blank."""
    notes.facts.append(OVERTAKING)
    if re.match(r"m(achine)?[ _]?\d", str(table.rows[0].at(0)).lower()) and not re.match(
        "m", str(table.header.at(1)).lower()
    ):
        return _flow_matrix_by_machine(table, notes)
    _first_column_is_job(table)
    columns = [_as_time(column) for column in table.take(time_columns(table), "duration on this machine", notes)]
    for column in (
        column for column in table.spare if column.header and any(map(is_time, table.cells_in(column.position)))
    ):
        if not is_total(column.header) and not table.renaming.ignores(column.header):
            columns = sorted(
                [*columns, *table.take([column], "duration on this machine", notes)]
            )  # so its fault is told
    return _named_by_number(
        [
            _visit(entry, step, _machine_in(table, column), Cell(row.at(column.position), column, row))
            for entry, row in zip(table.entries(), table.rows)
            for step, column in enumerate(columns, 1)
            if not is_blank(row.at(column.position))
        ]
    )


def _flow_matrix_by_machine(table: Table, notes: Notes) -> list[Entry]:
    first, *columns = sorted([*table.spare, *table.columns.values()])
    table.columns, table.spare = {"machine": first._replace(role="machine")}, columns
    return [
        _visit({"job": Cell(column.header, column._replace(role="job"), table.header)}, step, entry["machine"], time)
        for column in table.take(
            [c for c in columns if c.header and not is_total(c.header)], "durations of this job", notes
        )
        for step, (entry, row) in enumerate(zip(table.entries(), table.rows), 1)
        if not is_blank((time := Cell(row.at(column.position), _as_time(column), row)).value)
    ]


def two_matrices(machines: Table, times: Table, notes: Notes) -> list[Entry]:
    """A row for each job in both: its machines in the order of its steps, and its times by step or by machine."""
    for table in (machines, times):
        _first_column_is_job(table)
    steps, spans = (
        t.take([c for c in t.spare if c.header and not is_total(c.header)], role, notes)
        for t, role in ((machines, "machine of this step"), (times, "duration"))
    )
    unit = next((unit for text in (times.sheet.title, times.columns["job"].header) if (unit := heading(text).unit)), "")
    spans = [_as_time(column._replace(unit=column.unit or unit)) for column in spans]
    rows = {str(entry["job"].value): row for entry, row in zip(times.entries(), times.rows)}
    jobs = [entry for entry in machines.entries() if not is_total(entry["job"].value)]
    if odd := {name for name in rows if not is_total(name)} ^ {str(entry["job"].value) for entry in jobs}:
        raise InputError(f"job {listed(sorted(odd))} is in only one of {machines.sheet.label} and {times.sheet.label}")
    visits = _named_by_number(
        [
            _visit(entry, step, cell, cell)
            for entry in jobs
            for step, column in enumerate(steps, 1)
            if not is_blank((cell := Cell(entry["job"].row.at(column.position), column, entry["job"].row)).value)
        ]
    )
    by_machine = {_machine_in(times, column).value.replace("Machine ", "M"): column for column in spans}
    if not by_machine.keys() >= {visit["machine"].value for visit in visits} or [c.header for c in steps] == [
        c.header for c in spans
    ]:
        by_machine = {}
        if len(steps) != len(spans):
            raise InputError(f"{machines.sheet.label} has {len(steps)} steps, but {times.sheet.label} has {len(spans)}")
    notes.facts.append(f"the columns of {times.sheet.label} are read as {'machines' if by_machine else 'steps'}")
    for visit in visits:
        column, row = (
            by_machine.get(visit["machine"].value) or spans[visit["sequence"].value - 1],
            rows[str(visit["job"].value)],
        )
        visit["duration"] = Cell(row.at(column.position), column._replace(role="duration"), row)
    return visits


def _route(text: str) -> list[list[tuple[str, str]]] | None:
    """The steps in "M2[7] -> M1[5]|M3[6]" or "(M2, 7), (M1, 5)", each with its (machine, time); or `None`."""
    text = text[1:-1].strip() if text.startswith("[(") else text
    steps, position, joined = list[list[tuple[str, str]]](), 0, False
    while visit := _VISIT.match(text, position):
        steps += [] if joined else [[]]
        machine, time = filter(None, visit.groups())
        steps[-1].append((machine.strip(), time))
        if visit.end() == len(text):
            return steps
        joined = bool(gap := _OR.match(text, visit.end()))
        if not (gap := gap or _NEXT.match(text, visit.end())):
            break
        position = gap.end()
    return None


def route_columns(table: Table) -> list[Column]:
    """Those in which most cells are routes."""

    def holds_routes(column: Column) -> bool:
        cells = [cell for cell in table.cells_in(column.position) if not is_blank(cell)][:20]
        return 2 * sum(
            isinstance(cell, str) and not is_time(cell) and not re.match(r"\d+[-./]\d", cell) and bool(_route(cell))
            for cell in cells
        ) > len(cells)

    return (
        []
        if table.has_any("duration")
        else sorted(filter(holds_routes, [*table.spare, *(c for c in table.columns.values() if c.role != "job")]))
    )


def routes(table: Table, notes: Notes) -> list[Entry]:
    """A row for each job, with its whole route in one cell, or a step in each; or a row for each step."""
    columns = route_columns(table)
    table.columns = {role: column for role, column in table.columns.items() if column not in columns}
    table.take(columns, "route", notes)
    _first_column_is_job(table)

    def visits(entry: Entry) -> Iterator[Entry]:
        row, number = next(iter(entry.values())).row, 0
        for column in (column for column in columns if not is_blank(row.at(column.position))):
            cell = Cell(row.at(column.position), _as_time(column)._replace(role="route"), row)
            if (steps := _route(str(cell.value))) is None:
                raise InputError(
                    f"{row.place}: {cell.what} should read like M2[7] -> M1[5] or (M2, 7), not {quoted(cell.value)}"
                )
            for number, choices in enumerate(steps, number + 1):  # noqa: B020 (the count goes on across cells)
                step = None if has(entry, "operation") or has(entry, "sequence") else number
                yield from (
                    _visit(entry, step, cell._replace(value=machine), cell._replace(value=time))
                    for machine, time in choices
                )

    return _named_by_number([visit for entry in table.entries() for visit in visits(entry)])


def column_pairs(table: Table) -> Sequence[tuple[Column, Column]]:
    """The columns "Machine 1" and "Time 1", "Machine 2" and "Time 2", and so on."""
    found: dict[str, dict[int, Column]] = {"machine": {}, "duration": {}}
    for column in table.spare:
        if len(numbers := re.findall(r"\d+", column.header)) == 1:
            rest = heading(re.sub(r"(?i)(\b(op|operation|step|stage)[ _]?)?\d+", " ", column.header.replace("_", " ")))
            for role in (role for role in found if rest.rank(role)):
                found[role][int(numbers[0])] = column._replace(unit=rest.unit)
    paired = found["machine"].keys() == found["duration"].keys() and table.has_any("job", "product")
    return [(found["machine"][number], found["duration"][number]) for number in sorted(found["machine"]) if paired]


def steps_in_columns(table: Table, notes: Notes) -> list[Entry]:
    pairs = column_pairs(table)
    for side, role in enumerate(("machine of this step", "duration of this step")):
        table.take([c for c in table.spare if any(c.position == pair[side].position for pair in pairs)], role, notes)
    return [
        _visit(entry, step, *(Cell(row.at(column.position), column, row) for column in pair))
        for entry, row in zip(table.entries(), table.rows)
        for step, pair in enumerate(pairs, 1)
        if not all(is_blank(row.at(column.position)) for column in pair)
    ]
