"""A plan from the tables that it was written to, after a planner has moved rows in them.

The first sheet is the *schedule*, with a row for each operation. A workbook also has a *list* for each machine, and a
summary. A planner may have changed either the schedule or the lists.
"""

import datetime
import re
import warnings
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import groupby, pairwise
from typing import NamedTuple, TypeAlias

import attrs

from cpmodels.core.replanned import Memo, memo_from
from cpmodels.delays import distributions
from cpmodels.delays.distributions import Delays
from cpmodels.jobshop.plans import adapting, seats
from cpmodels.jobshop.plans.plan import JobShopPlan, pins_of
from cpmodels.shops.schedule import NO_SETTER, Span
from instances import limits, values
from instances.errors import InputError, place
from instances.formats import json_text
from instances.formats.numerals import Numerals
from instances.formats.tables.floor_lists import AS_PLANNED, TO_FILL_IN
from instances.formats.tables.grid.grids import Row, Sheet
from instances.formats.tables.typed.cells import quoted_names
from instances.formats.tables.typed.spellings import is_marked
from instances.relays import members_in

TURN = "turn on "  # the first header of a machine's list, before the machine's name
PERSONS_TURN = "turn of "  # the same for a person or a tool
ORDERS = "Orders"  # the title of the sheet with the promises
SUMMARY = "Summary"  # the title of the sheet that has the next five in its first column
BUDGET = "Budget"
OBJECTIVE = "Objective"
CHANCE = "Chance"
DELAYS = "Delays, for programs"  # their JSON, in as many cells as that needs
MEMO = "For the next plan"  # likewise
LISTS_END = "The lists end at"  # this is there only if they leave out later work
RUN = "run"  # the header of the column in which neighbours in an oven have the same number if they share a run
PINNED = "pinned"  # the header of the column in which a row is marked to stay

_PERSON_AND_TURN = re.compile(r"(?P<name>.+) #(?P<turn>\d+(\.\d+)?)")
_TIMES = ("start", "end", "worst_start", "worst_end")

_Sequences: TypeAlias = dict[str, list[str]]  # by machine, the names of its operations in order


class Moves(NamedTuple):
    """The `rows` that a planner has moved, and the plan `as_written`."""

    rows: Sequence[str]
    as_written: JobShopPlan


class Timetable(NamedTuple):
    """What a plan's tables say to a replan: the times of `work` and `changeovers` by operation, and perhaps more.

    Attributes:
        promises: by order, as a date or a number, from the sheet of orders.
    """

    work: dict[str, Span]
    changeovers: dict[str, Span]
    promises: dict[str, object]
    memo: Memo | None
    moves: Moves | None = None


class TablePlan(NamedTuple):
    """A plan, with what a workbook's summary says that it was made for."""

    plan: JobShopPlan
    budget: int | None
    objective: str | None
    chance: float | None
    delays: Delays | None
    timetable: Timetable | None = None


class _Record(NamedTuple):
    """A row below the headers, with its cells by their headers in lower case."""

    row: Row
    cells: dict[str, object]


class _Slot(NamedTuple):
    """A row of the schedule. Its `times` are those of `_TIMES` that the schedule has, and serve only for sorting."""

    operation: str
    machine: str
    job: object
    times: tuple[values.Time | float, ...]

    def starts_after(self, other: "_Slot") -> bool:
        """Return whether this slot's first time is the later one. In a schedule without times, it never is."""
        return self.times[:1] > other.times[:1]


class _Lists(NamedTuple):
    """The machines' lists. They are `untouched` if each still counts its turns from 1, and is as it was written."""

    sequences: _Sequences
    untouched: bool


def _headers(sheet: Sheet) -> list[str]:
    return [str(cell).lower() for cell in sheet.rows[0].cells]


def _records(sheet: Sheet) -> list[_Record]:
    headers = _headers(sheet)
    return [_Record(row, dict(zip(headers, row.cells))) for row in sheet.rows[1:]]


def _time(cell: object, header: str, numerals: Numerals) -> values.Time | float:
    """Return a date or a number as a number to sort by."""
    if isinstance(cell, datetime.date):
        return (datetime.datetime.fromisoformat(cell.isoformat()) - datetime.datetime.min).total_seconds()
    return numerals.read(cell, f"the {header}")


def _slots(sheet: Sheet) -> list[_Slot]:
    """Return the rows of the schedule, in the order in which they stand."""
    if not {"operation", "machine"}.issubset(_headers(sheet)):
        raise InputError("a plan is JSON, or a job shop's table with the columns operation and machine")
    records = _records(sheet)
    numerals = Numerals((cells.get(key) for _, cells in records for key in _TIMES), None)
    time_headers = []
    for header in _TIMES:
        if any(record.cells.get(header) is not None for record in records):
            time_headers.append(header)
    slots = []
    for row, cells in records:
        with place(row.place):
            times = [_time(cells.get(header), header, numerals) for header in time_headers]
            operation = values.name(cells.get("operation"), "the operation")
            machine = values.name(cells.get("machine"), "the machine")
            if cells.get(RUN) is not None:  # this keeps a run together among others of no length
                times.append(numerals.read(cells[RUN], "the run"))
            slots.append(_Slot(operation, machine, cells.get("job"), tuple(times)))
    return slots


def _in_order_of_rows(slots: Iterable[_Slot]) -> _Sequences:
    sequences: _Sequences = {}
    for slot in slots:
        sequences.setdefault(slot.machine, []).append(slot.operation)
    return sequences


def _in_order_of_times(slots: Iterable[_Slot]) -> _Sequences:
    return _in_order_of_rows(sorted(slots, key=lambda slot: slot.times))


def _interruptions(labels: Sequence[object]) -> int:
    """Return how often a label comes back after others. That is 0 if equal labels stand together."""
    return len(list(groupby(labels))) - len(set(labels))


def _from_schedule(slots: list[_Slot]) -> _Sequences:
    """Return the sequences that the schedule means.

    It is written sorted by job, and then the starts give each machine's order. If a planner has sorted it by machine
    or by start, the rows do. Moved rows spoil any sorting a little, so the one with the fewest faults is assumed.
    """
    if slots[0].job is None:
        faults_by_job = len(slots)
    else:
        faults_by_job = _interruptions([slot.job for slot in slots])
    if not faults_by_job:
        return _in_order_of_times(slots)
    faults_by_machine = _interruptions([slot.machine for slot in slots])
    faults_by_start = sum(1 for above, below in pairwise(slots) if above.starts_after(below))
    if min(faults_by_machine, faults_by_start) <= faults_by_job:
        return _in_order_of_rows(slots)
    if slots[0].times:
        warnings.warn(
            "the plan's rows are sorted by job, so moving one changes nothing; change its start or its machine, "
            "or sort the rows by machine and start before you move one",
            stacklevel=2,
        )
    return _in_order_of_times(slots)


def _agree(slots: list[_Slot], lists: Mapping[str, Sequence[str]]) -> bool:
    """Return whether the lists have the schedule's operations on the same machines, in the order of their starts."""
    scheduled = {(slot.operation, slot.machine) for slot in slots}
    listed = {(name, machine) for machine, names in lists.items() for name in names}
    if scheduled != listed:
        return False
    slot_of = {slot.operation: slot for slot in slots}
    for names in lists.values():
        for above, below in pairwise(names):
            if slot_of[above].starts_after(slot_of[below]):
                return False
    return True


def _lists(sheets: Sequence[Sheet], prefix: str, whole: _Sequences) -> _Lists:
    """Return the lists whose first header has this prefix. Lists that were cut short go on as the `whole` ones do."""
    sequences = {}
    untouched = True
    for sheet in sheets:
        header = str(sheet.rows[0].at(0))
        if not header.startswith(prefix):
            continue
        machine = header.removeprefix(prefix)
        records = _records(sheet)
        with place(sheet.label):
            sequences[machine] = [values.name(record.cells.get("operation"), "an operation") for record in records]
        for turn, (row, cells) in enumerate(records, 1):
            is_elsewhere = prefix == TURN and str(cells.get("machine", machine)) != machine
            has_other_run = RUN in cells and not str(cells.get("load")).startswith(f"run {cells[RUN]}:")
            if row.at(0) != turn or is_elsewhere or has_other_run:
                untouched = False
    if any(row.at(0) == LISTS_END for sheet in sheets if sheet.title == SUMMARY for row in sheet.rows):
        listed = {name for names in sequences.values() for name in names}
        for holder, names in whole.items():
            own = sequences.setdefault(holder, [])
            last_listed = max((turn for turn, name in enumerate(names, 1) if name in own), default=0)
            if prefix == TURN:
                own += [name for name in names if name not in listed]
            else:  # an operation stands in the lists of all its people, which may end at different ones
                own += [name for name in names[last_listed:] if untouched or name not in listed]
    return _Lists(sequences, untouched)


def _sequences(slots: list[_Slot], lists: _Lists) -> _Sequences:
    """Return the sequences that the planner means: the lists' if those were changed, and otherwise the schedule's."""
    if not lists.sequences:
        return _from_schedule(slots)
    if not lists.untouched:
        if not _agree(slots, lists.sequences):
            warnings.warn(
                "the machines' lists have been changed, so the plan is theirs, not the first sheet's", stacklevel=3
            )
        return lists.sequences
    scheduled = _from_schedule(slots)
    rows_moved = scheduled != _in_order_of_times(slots)
    if rows_moved or not _agree(slots, lists.sequences):
        return scheduled
    return lists.sequences  # nothing was changed, and the lists also order operations whose times are equal


def _names_in(cell: object) -> list[str]:
    if cell is None:
        return []
    return quoted_names(str(cell)) or [name.strip() for name in str(cell).split(";")]


def _turns_in_schedule(schedule: Sheet) -> _Sequences:
    """Return each person's operations, from the column "crew". An entry there reads like "Ann #3"."""
    turns = defaultdict(list)
    for row, cells in _records(schedule):
        for entry in _names_in(cells.get("crew")):
            found = _PERSON_AND_TURN.fullmatch(entry)
            if not found:
                raise InputError(f"{row.place}: the crew needs each one's turn, as in 'Ann #3', not {entry!r}")
            turns[found["name"]].append((float(found["turn"]), values.name(cells.get("operation"), "the operation")))
    return {name: [operation for _, operation in sorted(own)] for name, own in turns.items()}


def _peoples_sequences(sheets: Sequence[Sheet]) -> _Sequences:
    """Return the people's own lists if those were changed, and otherwise what the schedule says of them."""
    scheduled = _turns_in_schedule(sheets[0])
    lists = _lists(sheets[1:], PERSONS_TURN, scheduled)
    if not lists.untouched:
        return lists.sequences
    return {name: [] for name in lists.sequences} | scheduled


def _crews(schedule: Sheet, people: _Sequences) -> dict[str, list[str | None]]:
    """Return the column "roles", for the operations that still have those people."""
    served = {(name, operation) for name, operations in people.items() for operation in operations}
    crews = {}
    for _, cells in _records(schedule):
        crew = [None if name == NO_SETTER else name for name in _names_in(cells.get("roles"))]
        operation = values.name(cells.get("operation"), "the operation")
        if crew and all((one, operation) in served for name in crew if name for one in members_in(name, people)):
            crews[operation] = crew
    return crews


def _seats(schedule: Sheet, people: _Sequences) -> dict[str, list[str]]:
    """Return the column "seats", for the operations that still have those people."""
    served = {(name, operation) for name, operations in people.items() for operation in operations}
    found = defaultdict(list)
    for row, cells in _records(schedule):
        for text in _names_in(cells.get("seats")):
            with place(row.place):
                operation = values.name(cells.get("operation"), "the operation")
                if (seats.Entry.read(text).person, operation) in served:
                    found[operation].append(text)
    return found


def _with_people(schedule: Sheet, plan: JobShopPlan, people: _Sequences) -> JobShopPlan:
    sequences = {**plan.sequences, **people}
    return attrs.evolve(plan, sequences=sequences, crews=_crews(schedule, people), seats=_seats(schedule, people))


def _run_labels(sheets: Iterable[Sheet]) -> dict[str, str]:
    """Return by operation what these sheets have in their column "run"."""
    labels = {}
    for sheet in sheets:
        if RUN in _headers(sheet):
            for row, cells in _records(sheet):
                with place(row.place):
                    label = str(cells.get(RUN) or "").removesuffix(".0")
                    labels[values.name(cells.get("operation"), "the operation")] = label
    return labels


def _machines_lists(sheets: Sequence[Sheet]) -> list[Sheet]:
    return [sheet for sheet in sheets[1:] if str(sheet.rows[0].at(0)).startswith(TURN)]


def _joined(sheets: Sequence[Sheet], sequences: _Sequences, lists: _Lists) -> list[str]:
    """Return the operations that have the same run as the one before them, in the table that counts."""
    in_schedule = _run_labels(sheets[:1])
    own_lists = _machines_lists(sheets)
    labels = in_schedule
    if not lists.untouched:
        listed = {str(cells.get("operation")) for sheet in own_lists for _, cells in _records(sheet)}
        labels = {name: label for name, label in in_schedule.items() if name not in listed} | _run_labels(own_lists)
    return [
        later
        for names in sequences.values()
        for earlier, later in pairwise(names)
        if labels.get(later) and labels[later] == labels.get(earlier)
    ]


def _as_written(listed: Sequence[_Record], slots: list[_Slot], lists: _Lists) -> _Sequences:
    """Return the machines' sequences before any row was moved, as far as the table that was left alone tells."""
    if lists.sequences and lists.untouched:
        return lists.sequences
    turns = {str(cells.get("operation")): row.at(0) for row, cells in listed}

    def key(slot: _Slot) -> tuple[object, ...]:
        turn = turns.get(slot.operation)
        return *slot.times, turn if isinstance(turn, int) else 0

    return _in_order_of_rows(sorted(slots, key=key))


def _moved_by_hand(listed: Sequence[_Record], written: _Sequences, machines: _Sequences) -> list[str]:
    """Return the fewest rows that must have been moved. One with a booking has only followed the floor."""
    booked = set()
    for _, cells in listed:
        if is_marked(cells.get(AS_PLANNED)) or any(cells.get(header) is not None for header in TO_FILL_IN):
            booked.add(str(cells.get("operation")))
    to_do = {machine: [name for name in names if name not in booked] for machine, names in machines.items()}
    return list(adapting.moved(JobShopPlan(written), JobShopPlan(to_do)))


def _marked(listed: Sequence[_Record], memo: Memo | None) -> set[str]:
    """Return the rows with a mark. One that the lists do not show keeps the pin that it had."""
    marked = set(memo.pins if memo else ())
    for _, cells in listed:
        name = values.name(cells.get("operation"), "the operation")
        marked.discard(name)
        if is_marked(cells.get(PINNED)):
            marked.add(name)
    return marked


def _timetable(sheets: Sequence[Sheet], memo: Memo | None) -> Timetable:
    """Return the times in a plan's sheets. Those that a planner has turned into dates, or deleted, are left out."""
    records = _records(sheets[0])
    numerals = Numerals((cells.get(key) for _, cells in records for key in _TIMES), None)

    def spans(prefix: str) -> dict[str, Span]:
        found = {}
        for _, cells in records:
            with suppress(InputError):
                start, end = (numerals.read(cells.get(f"{prefix}{edge}"), edge) for edge in ("start", "end"))
                found[values.name(cells.get("operation"), "the operation")] = Span(start, end)
        return found

    orders = [cells for sheet in sheets if sheet.title == ORDERS for _, cells in _records(sheet)]
    promises = {str(cells.get("order")): cells.get("promise") for cells in orders}
    return Timetable(spans(""), spans("changeover_"), promises, memo)


def _with_goal(plan: JobShopPlan, rows: Sequence[Row]) -> TablePlan:
    """Return the plan with what these rows of a summary say."""
    summary = {row.at(0): row.at(1) for row in rows}
    found = TablePlan(plan, None, None, None, None)
    if summary.get(BUDGET) is not None:
        found = found._replace(budget=values.whole(summary[BUDGET], "the budget", 0, limits.OPERATIONS))
    if summary.get(OBJECTIVE) is not None:
        found = found._replace(objective=values.name(summary[OBJECTIVE], "the objective"))
    if summary.get(CHANCE) is not None:
        found = found._replace(chance=distributions.checked_chance(summary[CHANCE]))
    text = "".join(str(row.at(1)) for row in rows if row.at(0) == DELAYS)
    if text:
        found = found._replace(delays=distributions.from_document(json_text.loads(text)))
    return found


def read(sheets: Sequence[Sheet]) -> TablePlan:
    """Return the plan in a file's sheets."""
    sheets = [sheet for sheet in sheets if sheet.rows]
    if not sheets or len(sheets[0].rows) < 2:
        raise InputError("there is no plan in this file")
    slots = _slots(sheets[0])
    people = _peoples_sequences(sheets)
    lists = _lists(sheets[1:], TURN, _in_order_of_times(slots))
    machines = _sequences(slots, lists)
    plan = _with_people(sheets[0], JobShopPlan(machines, joined=_joined(sheets, machines, lists)), people)
    rows = [row for sheet in sheets if sheet.title == SUMMARY for row in sheet.rows]
    with place(f"sheet {SUMMARY!r}"):
        found = _with_goal(plan, rows)
        text = "".join(str(row.at(1)) for row in rows if row.at(0) == MEMO)
        memo = memo_from(json_text.loads(text)) if text else None

    listed = [record for sheet in _machines_lists(sheets) for record in _records(sheet)]
    written = _as_written(listed, slots, lists)
    moved = _moved_by_hand(listed, written, machines)
    plan = attrs.evolve(plan, pinned=adapting.operations_in(plan).intersection([*moved, *_marked(listed, memo)]))
    if memo:
        earlier = {name: rows for name, rows in memo.pins.items() if name in plan.pinned and name not in moved}
        memo = attrs.evolve(memo, pins=pins_of(plan, machines) | earlier)
    moves = Moves(moved, _plan_as_written(sheets, written, plan.pinned)) if moved else None
    return found._replace(plan=plan, timetable=_timetable(sheets, memo)._replace(moves=moves))


def _plan_as_written(sheets: Sequence[Sheet], written: _Sequences, pinned: Iterable[str]) -> JobShopPlan:
    people = _turns_in_schedule(sheets[0])
    joined = _joined(sheets, written, _Lists({}, untouched=True))
    return _with_people(sheets[0], JobShopPlan(written, joined=joined, pinned=pinned), people)
