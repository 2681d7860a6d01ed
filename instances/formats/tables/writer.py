"""A problem as sheets that read back equal."""

import datetime
from collections.abc import Callable, Sequence
from typing import Any, cast

from instances.dates import Clock, spell_date
from instances.errors import InputError
from instances.formats.reading import Notes, Options
from instances.formats.tables import grid_files, lines, recording, stages
from instances.formats.tables.cells import list_text
from instances.formats.tables.date_cells import DAY
from instances.formats.tables.grid_files import Page
from instances.formats.tables.grids import Row, Sheet, Value
from instances.hoist import HoistLine
from instances.jobs import Job, Operation
from instances.problem import Problem, clock_of
from instances.shop import CyclicShop, JobShop, Shop, rules_of
from instances.values import Time


def _page(columns: dict[str, Sequence[object]], always: int) -> Page:
    """After the first few, only the columns that hold something."""
    kept = {
        name: cells
        for index, (name, cells) in enumerate(columns.items())
        if index < always or any(cell is not None for cell in cells)
    }
    return Page([list(kept), *zip(*kept.values())])


def _moments(times: Sequence[Time | None], clock: Clock, *, end_of_day: Sequence[bool] = ()) -> list[object]:
    """Dates, if each of them is exact to the second. Where a bare date means its end, midnight is the day before."""
    dates = {time: clock.date(time) for time in times if time is not None}
    if not all(
        date and not date.microsecond and date.year > 1901 and clock.time(date) == time for time, date in dates.items()
    ):
        return list(times)
    shown: list[Any] = [None if time is None else dates[time] for time in times]
    return [
        (date - DAY).date() if bare and date and date.time() == datetime.time() else date
        for date, bare in zip(shown, end_of_day or [False] * len(shown))
    ]


def _job_columns(jobs: Sequence[Job], clock: Clock) -> dict[str, Sequence[object]]:
    within = any(step.after or step.family for job in jobs for step in job.operations)
    return {
        "release": _moments([job.release or None for job in jobs], clock),
        "due": _moments([job.due for job in jobs], clock, end_of_day=[True] * len(jobs)),
        "weight": [None if job.weight == 1 else job.weight for job in jobs],
        "chain": [("yes" if within else None) if job.chain else "no" for job in jobs],
        "family": [job.family for job in jobs],
    }


def _operations(shop: Shop, clock: Clock, *, with_jobs: bool) -> Page:
    rows = [(job, step, mode) for job in shop.jobs for step in job.operations for mode in step.modes]

    def column(value: Callable[[Operation], object]) -> list[object]:
        return [value(step) or None for _, step, _ in rows]

    columns: dict[str, Sequence[object]] = {
        "job": [job.name for job, _, _ in rows],
        "operation": column(lambda step: step.name),
        "machine": [mode.machine and list_text([mode.machine]) for _, _, mode in rows],
        clock.with_unit("duration"): [mode.duration for _, _, mode in rows],
        clock.with_unit("deviation"): [mode.deviation for _, _, mode in rows],
        clock.with_unit("wait"): column(lambda step: step.wait),
        "predecessors": column(lambda step: list_text(step.after)),
        "unbroken": column(lambda step: "yes" * step.unbroken),
    }
    if with_jobs:
        columns |= _job_columns([job for job, _, _ in rows], clock)
    columns["family"] = [step.family or (job.family if with_jobs else None) for job, step, _ in rows]
    return _page(columns, always=5)


def _machine_pages(shop: JobShop, clock: Clock) -> dict[str, Page]:
    machines, rows = shop.machine_rules, shop.changeovers
    shifts = [(m.name, *shift, m.period) for m in machines if m.period for shift in m.shifts or [(None, None)]]
    closed = [(machine.name, *stretch) for machine in machines for stretch in machine.closed]
    starts = _moments([start for _, start, _ in closed], clock)
    whole_days = [isinstance(start, datetime.datetime) and start.time() == datetime.time() for start in starts]
    ends = _moments([end for _, _, end in closed], clock, end_of_day=whole_days)
    return {
        "Shifts": Page([("machine", *map(clock.with_unit, ("from", "to", "period"))), *shifts]),
        "Downtime": Page([("machine", "from", "to"), *zip((name for name, _, _ in closed), starts, ends)]),
        "Changeovers": Page(
            [
                ("machine", "from", "to", clock.with_unit("time")),
                *((r.machine, r.source, r.target, r.time) for r in rows),
            ]
        ),
        "Machines": Page(
            [
                ("machine", "family", "first"),
                *((m.name, m.family, list_text(m.first) or None) for m in machines if m.family or m.first),
            ]
        ),
    }


def _pages(shop: Shop) -> dict[str, Page]:
    clock = clock_of(shop)
    settings: dict[str, object] = {
        "time zero": clock.start and spell_date(clock.start),
        "unit": clock.unit,
        "exact names": "yes",
    }
    pages = {"Operations": _operations(shop, clock, with_jobs=False)}
    if isinstance(shop, CyclicShop):
        settings["wip"] = shop.wip or recording.NO_LIMIT
        pages["Arcs"] = Page([("from", "to", "height"), *((arc.source, arc.target, arc.height) for arc in shop.arcs)])
    elif isinstance(shop, JobShop):
        orders = {"job": [job.name for job in shop.jobs], "family": (), **_job_columns(shop.jobs, clock)}
        pages |= {"Orders": _page(orders, always=2), **_machine_pages(shop, clock)}
    pages["Settings"] = Page([("setting", "value"), *(pair for pair in settings.items() if pair[1])])
    return {title: page for title, page in pages.items() if len(page.rows) > 1}


def _reads_back(shop: Shop, page: Page) -> bool:
    rows = [Row("", cast(list[Value], list(row))) for row in page.rows]
    try:
        return stages.read_problem([Sheet("", "", rows)], Options(), Notes()) == shop
    except InputError:
        return False


def to_bytes(problem: Problem, format: str) -> bytes:
    """One table where that holds everything; else a workbook of several sheets."""
    if isinstance(problem, HoistLine):
        pages = lines.to_pages(problem)
        if len(pages) > 1 and format != "xlsx":
            raise InputError(
                "one table holds positions, and no positions give this line's travel; write .json or .xlsx"
            )
        return grid_files.xlsx_bytes(pages) if len(pages) > 1 else grid_files.to_bytes(pages["Line"].rows, format)
    if isinstance(problem, JobShop) and not problem.machine_rules and not problem.changeovers:
        table = _operations(problem, clock_of(problem), with_jobs=True)
        if _reads_back(problem, table):
            return grid_files.to_bytes(table.rows, format)
    if format != "xlsx":
        lost = ", ".join(rules_of(problem)) if isinstance(problem, JobShop) else "WIP and arcs"
        raise InputError(f"one table cannot hold all of this shop's {lost or 'names'}; write .json or .xlsx")
    return grid_files.xlsx_bytes(_pages(problem))
