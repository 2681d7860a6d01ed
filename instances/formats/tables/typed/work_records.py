"""The records of steps and of orders, from their entries."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from instances.errors import InputError, place
from instances.formats.tables.grid.grids import Value
from instances.formats.tables.meaning.entries import Cell, Entry, Remembered
from instances.formats.tables.meaning.fields import WORK_TIMES
from instances.formats.tables.typed.cells import CellReader
from instances.formats.tables.typed.departure_cells import departures_in
from instances.formats.tables.typed.lot_records import lot_facts
from instances.formats.tables.typed.machine_lists import MachineLists, stem_and_number
from instances.formats.tables.typed.needs import need_fields, needs_of
from instances.formats.tables.typed.records import (
    NO_MACHINE,
    LotFacts,
    Option,
    OrderFacts,
    OrderRecord,
    Stated,
    StepRecord,
    StepRules,
    Times,
)
from instances.formats.tables.typed.spellings import NUMBERED, is_blank, is_total, is_word
from instances.formats.tables.typed.status import StatusReader
from instances.formats.tables.typed.step_times import TimesReader, one_for_each_machine
from instances.formats.tables.typed.vocabulary import kind_of_row
from instances.values import Time

_OWN_HEADERS = ["job", "operation", "machine", "duration", "deviation"]
_NO_PREDECESSORS: Mapping[str, Cell] = {}
_NO_FACTS = OrderFacts()
_TIME_FIELDS = (
    *WORK_TIMES,
    "setup",
    "setup_within",
    "deviation",
    "max_duration",
    "quantity",
    "base_quantity",
    "pieces_per_cycle",
    "efficiency",
)


class _Label(NamedTuple):
    """Whose step a row is, and which."""

    owner: str
    name: str
    sequence: Time | None


def without_totals(entries: list[Entry], key: str, reader: CellReader) -> list[Entry]:
    """Leave out a row that says "total" and names no machine, and a last row that has nothing but a sum."""
    if reader.spellings.are_exact or not entries:
        return entries
    fields = [field for field in (key, "operation", "sequence", "machine") if field in entries[0]]
    totals = {value for field in fields for value in {entry.value(field) for entry in entries} if is_total(value)}
    if not totals and any(map(entries[-1].filled, fields)):
        return entries
    kept = []
    for entry in entries:
        is_bare_sum = entry is entries[-1] and not any(map(entry.filled, fields))
        if not is_bare_sum and not (totals and any(entry.value(field) in totals for field in fields)):
            kept.append(entry)
            continue
        machine = entry.filled("machine")
        if machine and machine.row is entry.row and machine.value not in totals:
            kept.append(entry)
            reader.notes.doubt("total kept", f"{entry.place} looks like a total, but is read as work")
        else:
            reader.notes.doubt("total", f"{entry.place} looks like a total, and is left out")
    return kept


def _is_own_table(entries: Sequence[Entry]) -> bool:
    """Return whether the table is as release 0.1 wrote them: its five columns, all filled, and no name used twice."""
    if [column.header for column in entries[0].columns.values()] != _OWN_HEADERS:
        return False
    rows = [entry.row.cells for entry in entries]
    if any(None in cells or len(cells) != len(_OWN_HEADERS) for cells in rows):
        return False
    steps = {(job, operation) for job, operation, *_ in rows}
    return len(steps) == len({operation for _, operation in steps})


def _has_lot_columns(entry: Entry) -> bool:
    return not entry.columns.keys().isdisjoint(LotFacts._fields) or not entry.own.keys().isdisjoint(LotFacts._fields)


class WorkReader:
    """Reads rows of steps and of orders. An odd quantity is an error only if the file `needs_quantities`."""

    def __init__(self, reader: CellReader, *, needs_quantities: bool, is_cyclic: bool) -> None:
        self._reader = reader
        self._needs_quantities = needs_quantities
        self._is_cyclic = is_cyclic
        self._times = TimesReader(reader)
        self._times_of: Callable[[Entry], Times] = self._times.times
        self.status = StatusReader(reader)

    def _facts(self, entry: Entry, done: str) -> OrderFacts:
        """Return what the row says of its order. One that is done may hold anything, such as "shipped" as its date."""
        try:
            return self._stated_facts(entry)
        except InputError:
            if done:
                return OrderFacts()
            raise

    def _stated_facts(self, entry: Entry) -> OrderFacts:
        reader = self._reader
        release = entry.given("release")
        due = entry.given("due")
        given = entry.given("given")
        weight = entry.given("weight")
        chain = entry.given("chain")
        quantity = entry.given("quantity")
        product = entry.given("product")
        line = entry.given("order_line")
        pieces = None
        if quantity and (self._needs_quantities or str(quantity.value).isdecimal()):
            pieces = reader.number(quantity)
        return OrderFacts(
            release=release and Stated(reader.times.moment(release), release),
            due=due and Stated(reader.times.moment(due, end_of_day=True), due),
            given=given and Stated(reader.times.moment(given, end_of_day=True), given),
            ship_at=departures_in(entry.given("ship_at"), reader),
            weight=weight and Stated(reader.number(weight), weight),
            chain=chain and Stated(reader.flag(chain), chain),
            quantity=quantity and Stated(pieces, quantity),
            product=product and Stated(reader.text(product), product),
            order_line=reader.text(line) if line else "",
            lot=lot_facts(entry, reader) if _has_lot_columns(entry) else _NO_FACTS.lot,
        )

    def _linked(self, entry: Entry, field: str) -> Mapping[str, Cell]:
        cell = entry.given(field)
        if cell is None:
            return _NO_PREDECESSORS
        return dict.fromkeys(self._reader.names(cell), cell)

    def _family(self, entry: Entry) -> str | None:
        cell = entry.filled("family")
        return self._reader.name(cell, "family") if cell else None

    def _rules(self, entry: Entry) -> StepRules:
        waits = [cell for cell in (entry.given("wait"), entry.given("transport")) if cell]
        unbroken = entry.filled("unbroken")
        release = entry.given("step_release")
        return StepRules(
            release=self._reader.times.moment(release) if release else None,
            wait=sum(map(self._reader.times.length, waits)) if waits else None,
            family=self._family(entry),
            unbroken=self._reader.flag(unbroken) if unbroken else None,
        )

    def _options(self, entry: Entry, machines: Sequence[str | None], alternatives: Sequence[str]) -> list[Option]:
        """Return the row's machines with their times. An alternative takes as long as the first."""
        row = entry.row.place
        if len(machines) == 1 and not alternatives:
            return [Option(machines[0], self._times_of(entry), row)]
        entries = one_for_each_machine(entry, len(machines)) if len(machines) > 1 else [entry]
        options = [Option(machine, self._times_of(one), row) for machine, one in zip(machines, entries)]
        return options + [options[0]._replace(machine=machine) for machine in alternatives]

    def _with_people(self, options: list[Option], entry: Entry, fields: list[str]) -> list[Option]:
        needs = needs_of(entry, fields, self._reader)
        cell = entry.given("with")
        worker = self._reader.text(cell) if cell else None
        return [option._replace(needs=needs, worker=worker) for option in options]

    def _machines(self, entry: Entry, lists: MachineLists) -> Sequence[str | None]:
        if entry.value("machine") is None and self._is_cyclic:
            return [None]
        return lists.machines_in(entry.given("machine") or entry.given("or_else_group") or entry["machine"])

    def _takes_no_machine(self, entry: Entry) -> bool:
        """Return whether the row is a step such as drying. One that only has a number may have lost its machine."""
        if self._is_cyclic or self._reader.spellings.are_exact or entry.given("or_else_group"):
            return False
        if "machine" in entry.own or not is_blank(entry.value("machine")):
            return False
        own = {column.position for field, column in entry.columns.items() if field != "operation"}
        others = [cell for position, cell in enumerate(entry.row.cells) if position not in own]
        is_described = any(is_word(cell) and not NUMBERED.fullmatch(str(cell)) for cell in others)
        if not is_described and entry.value("machine") is None:
            return False
        self._reader.notes.doubt(
            "no machine", f"{entry.place} names no machine, and is read as time that passes without one, such as drying"
        )
        return True

    def _label(self, entry: Entry, owner: str, above: _Label) -> _Label:
        """Return which of its owner's steps the row is. A row that does not say continues the one above."""
        operation = entry.filled("operation")
        if owner == above.owner and operation is None and entry.filled("sequence") is None:
            return above
        sequence = None
        name = ""
        if "sequence" in entry:
            sequence = self._sequence(entry["sequence"])
        if operation or ("operation" in entry and "sequence" not in entry):
            name = self._reader.name(operation or entry["operation"], "operation", within=owner)
        return _Label(owner, name, sequence)

    def _sequence(self, cell: Cell) -> Time:
        numbered = stem_and_number(self._reader.text(cell))
        if numbered is None:
            raise InputError(f"{cell.what} must be a number, not {cell.value!r}")
        return numbered[1]

    def steps(self, entries: list[Entry], key: str) -> list[StepRecord]:
        """Return a record for each row. `key` says whether the steps belong to a "job" or to a "product".

        An empty job or operation continues the row above, as merged cells do.
        """
        entries = without_totals(entries, key, self._reader)
        if not entries:
            return []
        first = entries[0]
        alternatives = [field for field in (*first.columns, *first.own) if field.startswith("alternative")]
        machines = {
            entry.value(field)
            for field in ("machine", "or_else_group", *alternatives)
            if field in first
            for entry in entries
        }
        lists = MachineLists(machines, self._reader, is_own_table=_is_own_table(entries))
        self._times_of = Remembered(self._times.times, _TIME_FIELDS, first)
        machines_of = Remembered(partial(self._machines, lists=lists), ["machine", "or_else_group"], first)
        owner_of = Remembered(lambda entry: self._reader.name(entry[key], key), [key], first)
        labels = [field for field in (key, "operation", "sequence") if field in first]
        rules_of = Remembered(self._rules, ["wait", "transport", "family", "unbroken", "step_release"], first)
        for_people = need_fields(first)
        has_people = bool(for_people) or "with" in first
        done_of = Remembered(self.status.done, ["status", "done"], first)
        has_facts = any(field in first for field in OrderFacts._fields) or _has_lot_columns(first)
        has_predecessors = "predecessors" in first
        has_more = "successors" in first or "row_kind" in first
        records = []
        label = _Label("", "", None)
        written_above: list[Value] = []
        for entry in entries:
            row = entry.row.place
            written = [entry.value(field) for field in labels]
            if written != written_above:
                with place(row):
                    owner = owner_of(entry) if written[0] is not None or not label.owner else label.owner
                    label = self._label(entry, owner, label)
            written_above = written
            try:  # `place` would need its text for every row
                done = done_of(entry)
                others = [name for cell in map(entry.given, alternatives) if cell for name in lists.machines_in(cell)]
                options = self._options(
                    entry, [NO_MACHINE] if self._takes_no_machine(entry) else machines_of(entry), others
                )
                if has_people:
                    options = self._with_people(options, entry, for_people)
                after = self._linked(entry, "predecessors") if has_predecessors else _NO_PREDECESSORS
                facts = self._facts(entry, done) if has_facts else _NO_FACTS
                record = StepRecord(row, *label, options, rules_of(entry), after, done, facts)
                if has_more:
                    kind = entry.given("row_kind")
                    record = record._replace(
                        before=self._linked(entry, "successors"), kind=kind and kind_of_row(kind.value)
                    )
                records.append(record)
            except InputError as error:
                raise InputError(f"{step_place(row, key, label.owner, label.name)}: {error}") from None
        return records

    def orders(self, entries: list[Entry], key: str) -> list[OrderRecord]:
        """Return a record for each row. `key` says whether the steps belong to a "job" or to a "product"."""
        if not entries:
            return []
        reader = self._reader
        has_jobs = "job" in entries[0]
        by_product = key == "product" and "product" in entries[0]
        records = []
        job = None
        for entry in without_totals(entries, "job" if has_jobs else "product", reader):
            with place(entry.place):
                # The further lines of an order may leave its name out.
                if has_jobs and (entry.filled("job") or job is None or not by_product):
                    job = reader.name(entry["job"], "job" if by_product else key)
                done = self.status.done(entry)
                facts = self._facts(entry, done)
                if by_product:
                    facts = facts._replace(product=Stated(reader.name(entry["product"], "product"), entry["product"]))
                quantity_cell = None
                if "quantity" in entry:
                    quantity_cell = entry["quantity"]
                records.append(
                    OrderRecord(
                        place=entry.place,
                        job=job,
                        facts=facts,
                        family=self._family(entry),
                        has_family_column="family" in entry,
                        quantity_cell=quantity_cell,
                        after=self._linked(entry, "predecessors"),
                        done=done,
                    )
                )
        return records


def step_place(row: str, key: str, owner: str, name: str) -> str:
    """Return how a message names a row of a step."""
    if name:
        return f"{row}, {key} {owner}, operation {name}"
    return f"{row}, {key} {owner}"
