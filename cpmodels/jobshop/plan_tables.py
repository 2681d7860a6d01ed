"""A plan from the tables that it was written to, after a planner has moved rows in them."""

import datetime
import warnings
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby, pairwise
from typing import Any, NamedTuple

from cpmodels.jobshop.plan import JobShopPlan
from instances import values
from instances.errors import InputError, place
from instances.formats.numerals import Numerals
from instances.formats.tables.grids import Row, Sheet

TURN = "turn on "  # the first header of a machine's list, before the machine's name
SUMMARY, BUDGET, OBJECTIVE = "Summary", "Budget", "Objective"

_TIMES = ("start", "end", "worst_start", "worst_end")


class _Slot(NamedTuple):
    operation: str
    machine: str
    job: object
    times: tuple[Any, ...]


def _records(sheet: Sheet) -> list[tuple[Row, dict[str, Any]]]:
    headers = [str(cell).lower() for cell in sheet.rows[0].cells]
    return [(row, dict(zip(headers, row.cells))) for row in sheet.rows[1:]]


def _slots(sheet: Sheet) -> list[_Slot]:
    records, slots = _records(sheet), []
    if not {"operation", "machine"} <= {str(cell).lower() for cell in sheet.rows[0].cells}:
        raise InputError("a plan is JSON, or a job shop's table with the columns operation and machine")
    numerals = Numerals((cells.get(key) for _, cells in records for key in _TIMES), None)
    keys = [key for key in _TIMES if any(cells.get(key) is not None for _, cells in records)]
    for row, cells in records:
        with place(row.place):
            times = [cells.get(key) for key in keys]
            times = [
                time.timestamp() if isinstance(time, datetime.datetime) else numerals.read(time, f"the {key}")
                for key, time in zip(keys, times)
            ]
            names = (values.name(cells.get(key), f"the {key}") for key in ("operation", "machine"))
            slots.append(_Slot(next(names), next(names), cells.get("job"), tuple(times)))
    return slots


def _sequences(slots: Iterable[_Slot]) -> dict[str, list[str]]:
    sequences: dict[str, list[str]] = {}
    for slot in slots:
        sequences.setdefault(slot.machine, []).append(slot.operation)
    return sequences


def _interruptions(labels: Sequence[object]) -> int:
    """How far the rows are from standing together by this label."""
    return len(list(groupby(labels))) - len(set(labels))


def _schedule(slots: list[_Slot]) -> dict[str, list[str]]:
    """Sorted by job, as written, the starts give each machine's order. Sorted by machine or start, the rows do."""
    by_job = _interruptions([slot.job for slot in slots]) if slots[0].job is not None else len(slots)
    by_machine = _interruptions([slot.machine for slot in slots])
    by_start = sum(one.times[:1] > other.times[:1] for one, other in pairwise(slots))
    if by_job and min(by_machine, by_start) <= by_job:
        return _sequences(slots)
    if by_job and slots[0].times:
        warnings.warn(
            "the plan's rows are sorted by job, so moving one changes nothing; change its start or its machine, "
            "or sort the rows by machine and start before you move one",
            stacklevel=2,
        )
    return _sequences(sorted(slots, key=lambda slot: slot.times))


def _agree(slots: list[_Slot], lists: Mapping[str, Sequence[str]]) -> bool:
    where = {slot.operation: slot for slot in slots}
    if {(slot.operation, slot.machine) for slot in slots} != {
        (name, m) for m, names in lists.items() for name in names
    }:
        return False
    return all(where[a].times[:1] <= where[b].times[:1] for names in lists.values() for a, b in pairwise(names))


def _lists(sheets: Sequence[Sheet]) -> tuple[dict[str, list[str]], bool]:
    """Each machine's list, and whether its turns still count from 1 on that machine."""
    lists, untouched = {}, True
    for sheet in sheets:
        if (header := str(sheet.rows[0].at(0))).startswith(TURN):
            records, machine = _records(sheet), header.removeprefix(TURN)
            with place(sheet.label):
                lists[machine] = [values.name(cells.get("operation"), "an operation") for _, cells in records]
            untouched &= [row.at(0) for row, _ in records] == list(range(1, len(records) + 1))
            untouched &= all(str(cells.get("machine", machine)) == machine for _, cells in records)
    return lists, untouched


def read(sheets: Sequence[Sheet]) -> tuple[JobShopPlan, int | None, str | None]:
    """The plan, with the budget and the objective that a workbook's summary gives. Lists that were changed decide."""
    if not (sheets := [sheet for sheet in sheets if sheet.rows]) or len(sheets[0].rows) < 2:
        raise InputError("there is no plan in this file")
    slots, (lists, untouched) = _slots(sheets[0]), _lists(sheets[1:])
    if not lists:
        lists = _schedule(slots)
    elif untouched:
        scheduled = _schedule(slots)
        rows_moved = scheduled != _sequences(sorted(slots, key=lambda slot: slot.times))
        lists = lists if _agree(slots, lists) and not rows_moved else scheduled
    elif not _agree(slots, lists):
        warnings.warn(
            "the machines' lists have been changed, so the plan is theirs, not the first sheet's", stacklevel=2
        )
    facts = {row.at(0): row.at(1) for sheet in sheets if sheet.title == SUMMARY for row in sheet.rows}
    return JobShopPlan(lists), facts.get(BUDGET), facts.get(OBJECTIVE)
