"""A problem as sheets that read back equal."""

import datetime
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, cast

from instances.calendars import Stretch
from instances.dates import Clock, spell_date
from instances.errors import InputError
from instances.formats.reading import Notes, Options
from instances.formats.tables import lines, stages
from instances.formats.tables.grid.grids import Row, Sheet, Value
from instances.formats.tables.typed import recording
from instances.formats.tables.typed.cells import list_text
from instances.formats.tables.typed.date_cells import DAY
from instances.formats.tables.typed.departure_cells import departures_text
from instances.formats.tables.typed.needs import AND
from instances.formats.tables.writing import grid_files
from instances.formats.tables.writing.grid_files import Page
from instances.hoist import HoistLine
from instances.jobs import Job, Operation
from instances.machines import Machine
from instances.models.model import Model
from instances.problem import Problem, clock_of
from instances.resources import Need, Resource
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
        "given date": _moments([job.given for job in jobs], clock, end_of_day=[True] * len(jobs)),
        "ship at": [departures_text(job.shipping) for job in jobs],
        "weight": [None if job.weight == 1 else job.weight for job in jobs],
        "sublots": [None if job.parts == 1 else job.parts for job in jobs],
        "chain": [("yes" if within else None) if job.chain else "no" for job in jobs],
        "family": [job.family for job in jobs],
    }


def _need_text(need: Need) -> str:
    text = list_text(need.one_of)
    if need.share != 1:
        text = f"{need.share} x {text}"
    if need.handover:
        text = f"handover: {text}"
    if need.during:
        return f"{need.during}: {text}"
    return text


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
        clock.with_unit("of which setup"): [mode.setup or None for _, _, mode in rows],
        "with": [mode.with_ for _, _, mode in rows],
        "needs": column(lambda step: AND.join(map(_need_text, step.needs))),
        "step release": _moments([step.release or None for _, step, _ in rows], clock),
        "size": [None if step.size == 1 else step.size for _, step, _ in rows],
        "recipe": column(lambda step: step.recipe),
    }
    if with_jobs:
        columns |= _job_columns([job for job, _, _ in rows], clock)
    columns["family"] = [step.family or (job.family if with_jobs else None) for job, step, _ in rows]
    return _page(columns, always=5)


def _stretch_page(stretches: Sequence[tuple[str, Stretch]], clock: Clock) -> Page:
    """Return the page of downtime or of overtime. Each stretch comes with the name of its machine or person."""
    starts = _moments([start for _, (start, _) in stretches], clock)
    whole_days = [isinstance(start, datetime.datetime) and start.time() == datetime.time() for start in starts]
    ends = _moments([end for _, (_, end) in stretches], clock, end_of_day=whole_days)
    return Page([("machine", "from", "to"), *zip((name for name, _ in stretches), starts, ends)])


def _machine_pages(shop: JobShop, clock: Clock) -> dict[str, Page]:
    rows = shop.changeovers
    owners: list[Machine | Resource] = [*shop.machine_rules, *shop.resources]
    shifts = [(m.name, *shift, m.period) for m in owners if m.period for shift in m.shifts or [(None, None)]]
    machines = [
        machine
        for machine in shop.machine_rules
        if machine.family or machine.first or machine.unlimited or machine.capacity
    ]
    machines += [Machine(resource.name, first=resource.first) for resource in shop.resources if resource.first]
    machine_columns: dict[str, Sequence[object]] = {
        "machine": [machine.name for machine in machines],
        "family": [machine.family for machine in machines],
        "first": [list_text(machine.first) or None for machine in machines],
        "unlimited": ["yes" if machine.unlimited else None for machine in machines],
        "oven capacity": [machine.capacity for machine in machines],
        "collected at": [departures_text(machine.collected) for machine in machines],
        "returned at": [departures_text(machine.returned) for machine in machines],
    }
    return {
        "People": Page([("person", "count"), *((resource.name, 1) for resource in shop.resources)]),
        "Shifts": Page([("machine", *map(clock.with_unit, ("from", "to", "period"))), *shifts]),
        "Downtime": _stretch_page([(owner.name, stretch) for owner in owners for stretch in owner.closed], clock),
        "Overtime": _stretch_page([(owner.name, stretch) for owner in owners for stretch in owner.open], clock),
        "Changeovers": Page(
            [
                ("machine", "from", "to", clock.with_unit("time")),
                *((r.machine, r.source, r.target, r.time) for r in rows),
            ]
        ),
        "Machines": _page(machine_columns, always=3),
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


def _reads_back(shop: Shop, pages: Mapping[str, Page]) -> bool:
    sheets = []
    for title, page in pages.items():
        sheets.append(Sheet(title, title, [Row("", cast(list[Value], list(row))) for row in page.rows]))
    try:
        return stages.read_problem(sheets, Options(), Notes()) == shop
    except InputError:
        return False


def _has_lots_under_way(shop: JobShop) -> bool:
    has_parts = any(step.arrivals or step.started is not None for step in shop.operations)
    return has_parts or any(machine.loaded for machine in shop.machine_rules)


def to_bytes(problem: Problem, format: str) -> bytes:
    """One table where that holds everything; else a workbook of several sheets."""
    if isinstance(problem, Model):
        raise InputError("a table cannot hold a model; write .json")
    if isinstance(problem, HoistLine):
        pages = lines.to_pages(problem)
        if len(pages) > 1 and format != "xlsx":
            raise InputError(
                "one table holds positions, and no positions give this line's travel; write .json or .xlsx"
            )
        return grid_files.xlsx_bytes(pages) if len(pages) > 1 else grid_files.to_bytes(pages["Line"].rows, format)
    if isinstance(problem, JobShop) and _has_lots_under_way(problem):
        raise InputError("a table cannot hold parts that are on their way, nor what is in an oven now; write .json")
    if any(step.so_far for step in problem.operations):
        warnings.warn(
            "a table does not keep how long the work under way has lasted; to plan it at a chance, write .json",
            stacklevel=2,
        )
    if isinstance(problem, JobShop) and not problem.machine_rules and not problem.changeovers and not problem.resources:
        table = _operations(problem, clock_of(problem), with_jobs=True)
        if _reads_back(problem, {"": table}):
            return grid_files.to_bytes(table.rows, format)
    if format != "xlsx":
        lost = ", ".join(rules_of(problem)) if isinstance(problem, JobShop) else "WIP and arcs"
        raise InputError(f"one table cannot hold all of this shop's {lost or 'names'}; write .json or .xlsx")
    pages = _pages(problem)
    if isinstance(problem, JobShop) and problem.resources and not _reads_back(problem, pages):
        raise InputError("a workbook cannot hold the names of this shop's people or tools; write .json")
    return grid_files.xlsx_bytes(pages)
