"""Shops and hoist lines as tables: one row a mode, or one row a station."""

import re
import warnings
from collections.abc import Sequence

from instances import limits
from instances.errors import InputError, place
from instances.formats.columns import HOIST, SHOP, Table
from instances.formats.grids import Row
from instances.hoist import HoistLine, Tank, move_time
from instances.jobs import Mode, Operation
from instances.problem import Problem
from instances.shop import CyclicShop, JobShop, check_plain
from instances.values import Time, spell


def _deviation(table: Table, row: Row, duration: Time) -> Time:
    deviation = table.length(row, "deviation") if table.has(row, "deviation") else None
    if not table.has(row, "max_duration"):
        return deviation or 0
    longest = table.length(row, "max_duration")
    if longest < duration:
        raise InputError(f"the duration {spell(duration)} is above max_duration {spell(longest)}")
    if deviation is not None and duration + deviation != longest:
        raise InputError(f"max_duration {spell(longest)} is not the duration plus the deviation")
    return longest - duration


def _one_spelling(name: str, seen: dict[str, str], what: str) -> str:
    if (first := seen.setdefault(" ".join(name.casefold().split()), name)) != name:
        raise InputError(
            f"{what} {name!r} differs from {first!r} only in case or spaces; spell it one way, or rename one"
        )
    return name


def _check_no_lists(machines: set[str]) -> None:
    for name in sorted(machines):
        parts = [part.strip() for part in re.split(r"[,;/+|]", name)]
        if len(parts) > 1 and machines.issuperset(parts):
            raise InputError(f"machine {name!r} looks like a list of machines; give each a row of its own")


def _shop(table: Table) -> JobShop:
    limits.at_most(len(table.rows), limits.MODES, "rows")
    jobs: dict[str, dict[str, dict[str, Mode]]] = {}
    job_names: dict[str, str] = {}
    machine_names: dict[str, str] = {}
    returning: list[str] = []
    step_names: dict[str, dict[str, str]] = {}
    job = operation = ""
    for row in table.rows:
        with place(row.place):
            # An empty job or operation continues the row above, as merged cells do.
            above = job
            if table.has(row, "job") or not job:
                job = _one_spelling(table.name(row, "job"), job_names, "job")
            if table.has(row, "operation") or job != above:
                operation = _one_spelling(table.name(row, "operation"), step_names.setdefault(job, {}), "operation")
        with place(f"{row.place}, job {job}, operation {operation}"):
            machine = _one_spelling(table.name(row, "machine"), machine_names, "machine")
            duration = table.length(row, "duration")
            modes = jobs.setdefault(job, {}).setdefault(operation, {})
            if machine in modes:
                raise InputError(f"machine {machine} is given twice")
            if modes and operation != next(reversed(jobs[job])):
                returning.append(f"{row.place}: operation {operation} of job {job}")
            modes[machine] = Mode(machine, duration, _deviation(table, row, duration))
    _check_no_lists(set(machine_names.values()))
    if returning:
        warnings.warn(
            f"{returning[0]} comes again after another, and is read as a further choice of machine; "
            "if it is a later step, give it a name of its own",
            stacklevel=2,
        )
    names = [name for operations in jobs.values() for name in operations]
    repeated = len(set(names)) < len(names)
    return JobShop(
        {
            job: [
                Operation(modes.values(), name=f"{job}.{name}" if repeated else name) for name, modes in steps.items()
            ]
            for job, steps in jobs.items()
        }
    )


def _hoist_line(table: Table) -> HoistLine:
    if len(table.rows) < 3:
        raise InputError("a hoist line needs a row for loading, one for each tank, and one for unloading")
    limits.at_most(len(table.rows) - 2, limits.TANKS, "tanks")
    stations, tanks, moves, positions = [], [], [], []
    for row in table.rows:
        with place(row.place):
            stations.append(table.name(row, "station"))
        with place(f"{row.place}, station {stations[-1]}"):
            positions.append(table.number(row, "position"))
            if row is not table.rows[0] and row is not table.rows[-1]:
                tanks.append(
                    Tank(table.length(row, "min"), table.length(row, "max") if table.has(row, "max") else None)
                )
            elif any(table.has(row, column) and table.length(row, column) for column in ("min", "max")):
                raise InputError("the first row is loading and the last unloading, which have no window")
            if row is not table.rows[-1]:
                moves.append(move_time(table.length(row, "move"), "the move"))
            elif table.has(row, "move") and table.length(row, "move"):
                raise InputError("the last row is unloading, which has no move")
    return HoistLine.from_positions(tanks, moves, positions, stations=stations)


def from_table(table: Table) -> Problem:
    return _shop(table) if table.is_shop else _hoist_line(table)


def _positions(line: HoistLine) -> list[Time]:
    """Positions that give the line's travel. The station farthest from loading is at one end of the track."""
    from_end = line.travel[line.travel[0].index(max(line.travel[0]))]
    positions = [from_end[0] - distance for distance in from_end]
    if any(abs(a - b) != time for a, row in zip(positions, line.travel) for b, time in zip(positions, row)):
        raise InputError("a table holds positions, and no positions give this line's travel times; write .json")
    return positions


def to_rows(problem: Problem) -> list[Sequence[object]]:
    if isinstance(problem, CyclicShop):
        raise InputError("a table has no place for a cyclic shop's WIP and arcs; write .json")
    if isinstance(problem, JobShop):
        check_plain(problem, "a table", "; write .json")
        modes = [
            (job.name, operation.name, mode.machine, mode.duration, mode.deviation)
            for job in problem.jobs
            for operation in job.operations
            for mode in operation.modes
        ]
        return [(*SHOP, "deviation"), *modes]
    windows = [(None, None), *((tank.min, tank.max) for tank in problem.tanks), (None, None)]
    stations = zip(problem.stations, windows, [*problem.moves, None], _positions(problem))
    return [HOIST, *((name, *window, move, position) for name, window, move, position in stations)]
