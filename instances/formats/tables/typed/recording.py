"""Stage 4, the records: from the mapped tables to typed rows. A value that is not understood is an error."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

import attrs

from instances import limits, values
from instances.errors import InputError, listed, one_of, place, suggestion
from instances.formats.reading import Notes, Options
from instances.formats.tables.grid.grids import Unreadable, Value
from instances.formats.tables.meaning import advice, matrices
from instances.formats.tables.meaning.columns import Column
from instances.formats.tables.meaning.entries import Cell, Entry, given_cell
from instances.formats.tables.meaning.fields import FIELDS, WORK_TIMES, Holds, Topic
from instances.formats.tables.meaning.mapping import BookMapping, Claim
from instances.formats.tables.meaning.table import Table
from instances.formats.tables.typed import hours_records
from instances.formats.tables.typed.cells import NUMBERS, CellReader
from instances.formats.tables.typed.departure_cells import departures_in
from instances.formats.tables.typed.hours_records import machine_text
from instances.formats.tables.typed.lot_records import amount_in
from instances.formats.tables.typed.needs import operators_in
from instances.formats.tables.typed.records import ChangeoverRecord, MachineRecord, PersonRecord, Records, Settings
from instances.formats.tables.typed.row_kinds import with_kinds_joined
from instances.formats.tables.typed.spellings import amounts_in, is_marked, is_number
from instances.formats.tables.typed.step_times import with_bases, with_units_of_rows
from instances.formats.tables.typed.vocabulary import is_in_use
from instances.formats.tables.typed.work_records import WorkReader
from instances.shop import Arc

NO_LIMIT = "no limit"

_SETTINGS = ("time zero", "unit", "ship at", "wip", "exact names")
_MOST_EQUAL_MACHINES = 1000
_NO_COUNT = ("unlimited", "infinite", "inf", "∞", NO_LIMIT)
_STEP_KEYS = ("job", "product", "operation", "sequence")


def _entries_of(claim: Claim, notes: Notes) -> list[Entry]:
    return with_bases(with_units_of_rows(claim.layout.entries(claim.table, notes), claim.table), claim.table)


def _check_size(table: Table) -> None:
    """Refuse a table with too many operations before its cells are read, which takes far longer than counting."""
    rows = table.block.rows
    limits.at_most(len(rows), limits.MODES, "rows")
    if len(rows) <= limits.OPERATIONS or not table.columns.has("job"):
        return
    if not table.columns.has("operation", "sequence"):
        limits.at_most(len(rows), limits.OPERATIONS, "operations")
    positions = [column.position for column in table.columns.used if column.field in ("job", "operation", "sequence")]
    labels = zip(*([row.at(position) for row in rows] for position in positions))
    limits.at_most(len({label for label in labels if None not in label}), limits.OPERATIONS, "operations")


def _with_their_steps(options: list[Entry], steps: list[Entry], label: str) -> list[Entry]:
    """Return the rows of machines, each with the cells of its step from the other table, in the steps' order."""
    keys = [field for field in _STEP_KEYS if field in options[0] and field in steps[0]]
    if "operation" in keys and "sequence" in keys:
        keys.remove("sequence")
    if "operation" not in keys and "sequence" not in keys:
        raise InputError(f"{options[0].place}: these machines and the steps of {label} have no column in common")

    def key_of(entry: Entry) -> str:
        return "/".join(str(entry.value(field)).removesuffix(".0") for field in keys)

    by_step: dict[str, list[Entry]] = {}
    for step in steps:
        if key_of(step) in by_step:
            raise InputError(
                f"{step.place}: step {key_of(step)} is listed twice, so it is unclear whose machines are meant"
            )
        by_step[key_of(step)] = []
    for option in options:
        if key_of(option) not in by_step:
            raise InputError(
                f"{option.place}: {label} has no step {key_of(option)}{suggestion(key_of(option), by_step)}"
            )
        by_step[key_of(option)].append(option)
    entries = []
    for step in steps:
        if not by_step[key_of(step)]:
            raise InputError(f"{step.place}: step {key_of(step)} has no machine")
        cells = {field: step[field] for field in step.columns}
        for option in by_step[key_of(step)]:
            entries.append(option.with_cells(**{name: cell for name, cell in cells.items() if not option.filled(name)}))
    return entries


def _work_entries(mapping: BookMapping, notes: Notes) -> list[Entry]:
    """Return an entry for each machine of each step, from whichever layout the work has."""
    if mapping.of(Topic.TIME_MATRIX):
        (machines,) = mapping.of(Topic.MACHINE_MATRIX)
        (times,) = mapping.of(Topic.TIME_MATRIX)
        return matrices.two_matrices(machines.table, times.table, notes)
    (main,) = mapping.of(Topic.OPERATIONS) or mapping.of(Topic.STEP_MACHINES)
    _check_size(main.table)
    entries = _entries_of(main, notes)
    for steps in mapping.of(Topic.STEPS):
        if not any(table.columns.has("duration", "time_per_piece", "rate") for table in (steps.table, main.table)):
            raise InputError(f"{main.table.place}: {advice.missing_column(main.table, 'duration')}")
        if entries and steps.table.block.rows:
            entries = _with_their_steps(entries, _entries_of(steps, notes), steps.table.block.label)
    if not entries:
        raise InputError(f"{main.table.place}: no operations follow the column names")
    return entries


def numeric_cells(entries: Sequence[Entry], *, but: Iterable[str] = ()) -> list[Cell]:
    """Return each different value of each column of numbers, in the first cell that has it."""
    skipped = set(but)
    found: dict[tuple[Column, Value], Cell] = {}
    by_table: dict[int, list[Entry]] = {}
    for entry in entries:
        by_table.setdefault(id(entry.columns), []).append(entry)
        for field, cell in entry.own.items():
            if field not in skipped and cell.column.holds in NUMBERS and field != "sequence":
                found.setdefault((cell.column, cell.value), cell)
    for rows in by_table.values():
        for field, column in rows[0].columns.items():
            if field in skipped or column.holds not in NUMBERS:
                continue
            firsts = {entry.row.at(column.position): entry.row for entry in reversed(rows) if field not in entry.own}
            cells = sorted(
                (Cell(value, column, row) for value, row in firsts.items()), key=lambda cell: cell.row.number
            )
            found |= {(column, cell.value): cell for cell in cells}
    return [cell for cell in found.values() if cell.value is not None]


def times_of_day_in(entries: Sequence[Entry], topic: Topic) -> tuple[str, ...]:
    """Return the fields that hold times of day in a table. Those have no say in the file's unit."""
    if entries and topic is Topic.DOWNTIME and "days" in entries[0]:
        return ("from", "to")
    if entries and ("date" in entries[0] or (topic in (Topic.SHIFTS, Topic.PEOPLE) and "period" not in entries[0])):
        return ("from", "to")
    return ()


def cell_reader(
    cells: Sequence[Cell], mapping: BookMapping, options: Options, notes: Notes, settings: Settings
) -> CellReader:
    delimiters = {claim.table.block.sheet.delimiter for claims in mapping.claims.values() for claim in claims}
    # Where commas part the cells, a point is a decimal point.
    return CellReader(cells, options, notes, points_may_group=delimiters != {","}, exact_names=settings.exact_names)


def _settings(entries: Sequence[Entry], options: Options) -> tuple[Settings, Options]:
    """Return what the sheet of settings says, and the options with its time 0 and unit unless the user gave others."""
    settings = Settings()
    for entry in entries:
        with place(entry.place):
            name = one_of(str(entry["setting"].value).lower(), _SETTINGS, "setting")
            value = entry["value"].readable()
            if name == "time zero" and options.time_zero is None:
                options = attrs.evolve(options, time_zero=value)  # type: ignore[arg-type]
            elif name == "unit" and options.unit is None:
                options = attrs.evolve(options, unit=str(value))
            elif name == "ship at" and options.ship_at is None:
                options = attrs.evolve(options, ship_at=str(value))
            elif name == "wip" and value == NO_LIMIT:
                settings = settings._replace(is_cyclic=True)
            elif name == "wip":
                settings = settings._replace(is_cyclic=True, wip=values.whole(value, "wip", 1, limits.HEIGHT))
            elif name == "exact names":
                settings = settings._replace(exact_names=one_of(value, ("yes", "no"), "value") == "yes")
    return settings, options


def _how_many(entry: Entry, count: Cell | None, reader: CellReader) -> int | None:
    """Return how many machines or people a row has, if it says. One that is not in use has none."""
    state = entry.given("in_use")
    if state and is_in_use(state.column.header, state.value) is False:
        name = entry.value("machine" if "machine" in entry else "person")
        reader.notes.note(f"{name} is not in use ({state.column.header}: {state.value}), and gets no work")
        return 0
    return values.whole(reader.number(count), count.what, 0, _MOST_EQUAL_MACHINES) if count else None


def _machine_record(entry: Entry, reader: CellReader) -> MachineRecord:
    count = entry.given("count")
    group = entry.given("group")
    efficiency = entry.given("efficiency")
    family = entry.filled("family")
    first = entry.filled("first")
    unlimited = entry.given("unlimited")
    capacity = entry.given("oven_capacity")
    shifts = entry.given("shift")
    has_no_count = count is not None and str(count.value).lower() in _NO_COUNT
    if has_no_count:
        count = None
    with place(entry.place):
        return MachineRecord(
            unlimited=has_no_count or (unlimited is not None and reader.flag(unlimited)),
            machines=machine_text(entry, reader),
            how_many=_how_many(entry, count, reader),
            group=reader.text(group) if group else None,
            efficiency=reader.efficiency(efficiency) if efficiency else None,
            family=reader.name(family, "family") if family else None,
            first=reader.names(first) if first else (),
            capacity=amount_in(capacity, reader) if capacity else None,
            shifts=reader.names(shifts) if shifts and "from" not in entry else (),
            operators=operators_in(entry, reader),
            collected=departures_in(entry.given("collected_at"), reader),
            returned=departures_in(entry.given("returned_at"), reader),
        )


def _marked_skills(entry: Entry, reader: CellReader) -> list[str]:
    """Return the columns of a skills matrix in which the person has a mark or a level."""
    marked = [cell for cell in entry.own.values() if is_marked(cell.readable())]
    for cell in marked:
        if len(str(cell.value)) > len("true") and not is_number(cell.value):
            reader.notes.doubt(
                f"level {cell.value}",
                f"{entry.place}: {cell.value!r} is read as able to do {cell.column.header}; if not, leave it empty",
            )
    return [cell.column.header for cell in marked]


def _person_record(entry: Entry, reader: CellReader) -> PersonRecord:
    count = entry.given("count")
    skills = entry.given("skills")
    shifts = entry.given("shift")
    with place(entry.place):
        return PersonRecord(
            place=entry.place,
            name=reader.name(entry["person"], "person"),
            how_many=_how_many(entry, count, reader),
            skills=[*(reader.names(skills) if skills else ()), *_marked_skills(entry, reader)],
            shifts=reader.names(shifts) if shifts and not entry.given("from") else (),
            has_hours=bool(shifts or entry.given("from")),
            is_tool=FIELDS["tool"].rank(entry["person"].column.heading) is not None,
        )


def _rows_with_hours(tables: Mapping[Claim, list[Entry]]) -> list[Entry]:
    """Return the rows of shifts, and those of people that give their hours."""
    people = _of_topic(tables, Topic.PEOPLE)
    for entry in people:
        if not (entry.given("from") and entry.given("to")) and any(map(entry.given, ("days", "from", "to", "break"))):
            raise InputError(
                f"{entry.place}: a person's own hours need both a start and an end, 'from' and 'to'; "
                "for a part of a shift's days, give them that shift's hours"
            )
    return _of_topic(tables, Topic.SHIFTS) + [entry for entry in people if entry.given("from")]


def _doubt_days(work: Sequence[Entry], shifts: Sequence[Entry], records: Records, reader: CellReader) -> None:
    """Tell that a day of work is 24 hours. Outside work needs no such warning, as its days are open throughout."""
    if not reader.times.counts_days or all("period" in entry for entry in shifts):
        return
    outside = {row.machines.text for row in records.machines if row.unlimited}
    outside -= {row.machines.text for row in records.shifts}
    inside = [entry for entry in work if str(entry.value("machine")) not in outside]
    cells = [cell for entry in inside for cell in map(entry.given, WORK_TIMES) if cell]
    if outside and not any(map(_is_in_days, cells)):
        return
    reader.notes.doubt(
        "days",
        "a day of work is read as 24 hours of open time, and so takes several shifts; "
        "if working days are meant, give those durations in hours",
    )


def _doubt_groups(work: Sequence[Entry], records: Records, notes: Notes) -> None:
    """A group that the table of machines does not have would be one more machine."""
    known = {name for row in records.machines for name in (row.group, row.machines.text)}
    for entry in work if "or_else_group" in work[0] else ():
        group = entry.given("or_else_group")
        if group and not entry.given("machine") and str(group.value) not in known:
            notes.doubt(
                "groups",
                f"{entry.place}: {group.value!r} is read as one more machine, since no machine is in that group",
            )


def _is_in_days(cell: Cell) -> bool:
    units = [unit for _, unit in amounts_in(str(cell.value)) or ()]
    return "d" in (units or [cell.column.unit])


def _changeover_record(entry: Entry, table: Table, reader: CellReader) -> ChangeoverRecord:
    source = entry.filled("source")
    time = entry["changeover"]
    with place(entry.place):
        if isinstance(time.value, str) and not any(sign.isdigit() for sign in time.value):
            raise InputError(
                f"{time.what} is {time.value!r}. A changeover that must not happen is not modelled; "
                "give it a very long time, or 0 if it takes none"
            )
        return ChangeoverRecord(
            machines=machine_text(entry, reader),
            title="" if "machine" in entry else table.block.title,
            source=reader.name(source, "family") if source else None,
            target=reader.name(entry["target"], "family"),
            time=reader.times.length(time),
        )


def _arc(entry: Entry, reader: CellReader) -> Arc:
    with place(entry.place):
        height = values.whole(entry["height"].readable(), "the height", -limits.HEIGHT, limits.HEIGHT)
        return Arc(reader.text(entry["source"]), reader.text(entry["target"]), height)


def _check_tables_go_together(mapping: BookMapping, key: str, settings: Settings) -> None:
    for _, orders in mapping.of(Topic.ORDERS):
        if key == "job" and not orders.columns.has("job"):
            raise InputError(f"{orders.place}: {advice.missing_column(orders, 'job')}")
    if not settings.is_cyclic and not mapping.of(Topic.ARCS):
        return
    topics = (Topic.SHIFTS, Topic.DOWNTIME, Topic.OVERTIME, Topic.MACHINES, Topic.PEOPLE, Topic.CHANGEOVERS)
    labels = [claim.table.block.label for topic in topics for claim in mapping.of(topic)]
    if labels:
        raise InputError(f"a cyclic shop has no place for {listed(labels)}")
    if not settings.is_cyclic:
        raise InputError(f'arcs make a shop cyclic, which needs a sheet "Settings" with its wip, or "{NO_LIMIT}"')


def _of_topic(tables: Mapping[Claim, list[Entry]], *topics: Topic) -> list[Entry]:
    return [entry for claim, entries in tables.items() if claim.layout.topic in topics for entry in entries]


def _labels(tables: Iterable[Table]) -> dict[str, dict[str, str]]:
    """Return by row what stands in the columns that are not read, such as a customer."""
    labels: dict[str, dict[str, str]] = {}
    for table in tables:
        for column in table.columns.spare:
            for row in table.block.rows:
                value = row.at(column.position)
                if column.header and value is not None and not isinstance(value, Unreadable):
                    text = values.spell(value) if isinstance(value, Fraction) else str(value)
                    labels.setdefault(row.place, {})[column.header] = text.removesuffix(" 00:00:00")
    return labels


def records_of(mapping: BookMapping, options: Options, notes: Notes) -> Records:
    """Return the records of a shop's tables."""
    work = _work_entries(mapping, notes)
    of_work = (Topic.OPERATIONS, Topic.STEPS, Topic.STEP_MACHINES, Topic.TIME_MATRIX, Topic.MACHINE_MATRIX)
    others = [claim for topic, claims in mapping.claims.items() if topic not in of_work for claim in claims]
    tables = {claim: _entries_of(claim, notes) for claim in others}
    settings, options = _settings(_of_topic(tables, Topic.SETTINGS), options)
    key = "job" if "job" in work[0] else "product"
    _check_tables_go_together(mapping, key, settings)
    cells = numeric_cells(work)
    for claim, entries in tables.items():
        cells += numeric_cells(entries, but=times_of_day_in(entries, claim.layout.topic))
    reader = cell_reader(cells, mapping, options, notes, settings)
    per_piece = options.per_piece or any(
        cell.column.heading.pieces or cell.column.holds is Holds.RATE for cell in cells
    )
    per_piece = per_piece or any(field in work[0] for field in ("time_per_piece", "base_quantity", "pieces_per_cycle"))
    has_lots = any(cell.column.field in ("transfer_quantity", "oven_capacity") for cell in cells)
    work_reader = WorkReader(reader, needs_quantities=per_piece or has_lots, is_cyclic=settings.is_cyclic)
    stops = _of_topic(tables, Topic.DOWNTIME)
    weekly = list(filter(hours_records.is_weekly, stops))
    once = [entry for entry in stops if not hours_records.is_weekly(entry)]
    records = Records(
        steps=with_kinds_joined(work_reader.steps(work, key), notes),
        rows_of_work=len({entry.place for entry in work}),
        orders=work_reader.orders(_of_topic(tables, Topic.ORDERS), key),
        machines=[_machine_record(entry, reader) for entry in _of_topic(tables, Topic.MACHINES, Topic.SHIFTS)],
        people=[_person_record(entry, reader) for entry in _of_topic(tables, Topic.PEOPLE)],
        shifts=hours_records.shift_records(_rows_with_hours(tables), reader),
        downtime=hours_records.span_records(once, "downtime", reader),
        weekly_stops=hours_records.weekly_stops(weekly, reader),
        overtime=hours_records.span_records(_of_topic(tables, Topic.OVERTIME), "overtime", reader),
        changeovers=[
            _changeover_record(entry, claim.table, reader)
            for claim in mapping.of(Topic.CHANGEOVERS)
            for entry in tables[claim]
        ],
        arcs=[_arc(entry, reader) for entry in _of_topic(tables, Topic.ARCS)],
        settings=settings,
        by_product=key == "product",
        names_operations="operation" in work[0],
        labels_steps="operation" in work[0] or "sequence" in work[0],
        start=reader.times.start,
        unit=reader.times.unit,
        guesses_start=reader.times.guesses_start,
        states_unit=reader.times.converted or options.unit is not None,
        ship_at=None if options.ship_at is None else departures_in(given_cell(options.ship_at, "ship_at"), reader),
        spellings=reader.spellings,
        labels=_labels(claim.table for topic in (*of_work[:3], Topic.ORDERS) for claim in mapping.of(topic)),
    )
    _doubt_groups(work, records, notes)
    _doubt_days(work, _rows_with_hours(tables), records, reader)
    work_reader.status.tell_unknown_words(notes)
    return records
