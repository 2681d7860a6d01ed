"""Layouts with a row for each job: its route in cells, or a pair of columns for each step."""

import re

from instances.errors import InputError, quoted
from instances.formats.reading import Notes
from instances.formats.tables.grid.grids import Value
from instances.formats.tables.meaning.columns import Column
from instances.formats.tables.meaning.entries import Entry
from instances.formats.tables.meaning.fields import FIELDS
from instances.formats.tables.meaning.headings import heading
from instances.formats.tables.meaning.matrices import as_time, cell_in, named_by_number, visit, with_first_column_as_job
from instances.formats.tables.meaning.table import Table
from instances.formats.tables.typed.spellings import TIME, is_blank, is_time

_NAME = r"[^()\[\],;:|/>→]+?"
_VISIT = re.compile(
    rf"""[(\[] *['"]?({_NAME})['"]? *[,;:] *({TIME}) *[)\]]"""  # (M2, 7)
    rf"|({_NAME}) *(?:[(\[] *({TIME}) *[)\]]|: *(\d+(?:\.\d+)?))"  # M2[7], M2(7) or M2: 7
)
_THEN = re.compile(r" *(?:-+>|=>|[→>,;]|-(?= |\w)) *| +|(?<=[)\]])(?=[(\[])")
_OR = re.compile(r" *[|/] *| +or +")
_STEP_NUMBER = re.compile(r"(\b(op|operation|step|stage) ?)?\d+", re.IGNORECASE)


def _route(text: str) -> list[list[tuple[str, str]]] | None:
    """Return the steps in "M2[7] -> M1[5]|M3[6]" or "(M2, 7), (M1, 5)", each with its machines and their times."""
    if text.startswith("[("):
        text = text[1:-1].strip()
    steps: list[list[tuple[str, str]]] = [[]]
    found = _VISIT.match(text)
    while found:
        machine, time = filter(None, found.groups())
        steps[-1].append((machine.strip(), time))
        if found.end() == len(text):
            return steps
        gap = _OR.match(text, found.end())
        if gap is None:
            gap = _THEN.match(text, found.end())
            steps.append([])
        if gap is None:
            return None
        found = _VISIT.match(text, gap.end())
    return None


def _is_route(value: Value) -> bool:
    if not isinstance(value, str) or is_time(value) or re.match(r"\d+[-./]\d", value):
        return False
    return _route(value) is not None


def find_routes(table: Table) -> Table | None:
    """Take the columns in which most cells are routes."""
    if table.columns.has("duration"):
        return None
    columns = []
    for column in table.columns.all:
        values = table.block.given(column.position)[:20]
        if column.field != "job" and 2 * sum(map(_is_route, values)) > len(values):
            columns.append(as_time(column))
    if not columns or len(columns) == len(table.columns.all):
        return None
    return with_first_column_as_job(table.taking(columns))


def routes(table: Table, notes: Notes) -> list[Entry]:
    """A row has a job's whole route in one cell, or a step in each; or there is a row for each step."""
    entries = []
    for entry in table.entries():
        is_one_step = entry.filled("operation") or entry.filled("sequence")
        number = 0
        for cell in (cell_in(entry.row, column) for column in table.taken):
            if is_blank(cell.value):
                continue
            steps = _route(str(cell.value))
            if steps is None:
                route = cell.what.replace("duration", "route", 1)
                raise InputError(
                    f"{entry.place}: {route} should read like M2[7] -> M1[5] or (M2, 7), not {quoted(cell.value)}"
                )
            for choices in steps:
                number += 1
                step = None if is_one_step else number
                for machine, time in choices:
                    entries.append(visit(entry, step, cell._replace(value=machine), cell._replace(value=time)))
    return named_by_number(entries)


def _numbered_columns(table: Table, field: str) -> dict[int, Column]:
    """Return the columns such as "Machine 1" and "Machine 2", by their number."""
    found = {}
    for column in table.columns.spare:
        numbers = re.findall(r"\d+", column.header)
        rest = heading(_STEP_NUMBER.sub(" ", column.header.replace("_", " ")))
        if len(numbers) == 1 and FIELDS[field].rank(rest):
            found[int(numbers[0])] = column.read_as(field, rest.unit)
    return found


def find_column_pairs(table: Table) -> Table | None:
    """Take the columns "Machine 1" and "Time 1", "Machine 2" and "Time 2", and so on, in that order."""
    machines = _numbered_columns(table, "machine")
    times = _numbered_columns(table, "duration")
    if not machines or machines.keys() != times.keys():
        return None
    return table.taking([column for number in sorted(machines) for column in (machines[number], times[number])])


def column_pairs(table: Table, notes: Notes) -> list[Entry]:
    entries = []
    for entry in table.entries():
        cells = [cell_in(entry.row, column) for column in table.taken]
        for step, (machine, time) in enumerate(zip(cells[::2], cells[1::2]), 1):
            if not is_blank(machine.value) or not is_blank(time.value):
                entries.append(visit(entry, step, machine, time))
    return entries
