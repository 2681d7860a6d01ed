"""A workbook to hand on: the schedule, a summary, the orders, and a list for each machine and each person."""

import datetime
import re
from collections.abc import Callable, Iterable, Mapping, Sequence

import attrs

from cpmodels.core import delays
from cpmodels.core.display import Row, rows_of, summary_of
from cpmodels.core.replanned import GivenDate
from cpmodels.families import Evaluation
from cpmodels.jobshop.evaluation import JobShopEvaluation, schedule_of_job_shop
from cpmodels.jobshop.plan_tables import (
    BUDGET,
    CHANCE,
    DELAYS,
    MEMO,
    OBJECTIVE,
    ORDERS,
    PERSONS_TURN,
    RUN,
    SUMMARY,
    TURN,
)
from cpmodels.jobshop.schedule import JobShopSchedule
from cpmodels.result import REPLAN, Result, memo_of
from cpmodels.shops.schedule import Booking
from instances.dates import Clock
from instances.formats import json_text
from instances.formats.tables.grid_files import Page, xlsx_bytes
from instances.values import Time

_LONGEST_TITLE = 31
_LONGEST_CELL = 30_000


def _moment(time: Time | None, clock: Clock) -> object:
    """Return a date to the second, and never earlier than the time; or else the number."""
    date = None if time is None else clock.date(time)
    if time is None or date is None or date.year <= 1900:
        return time
    date += (datetime.datetime.min - date) % datetime.timedelta(seconds=1)
    if date.time() == datetime.time():  # a cell cannot tell midnight from a bare day, which may mean its end
        return clock.shown(time)
    return date


def _title(machine: str, taken: set[str]) -> str:
    stem = re.sub(r"[\\/*?:\[\]']", "_", machine)[:_LONGEST_TITLE]
    titles = (stem if number == 1 else f"{stem[:24]} ({number})" for number in range(1, len(taken) + 2))
    taken.add((title := next(title for title in titles if title.lower() not in taken)).lower())
    return title


def _orders(schedule: JobShopSchedule, dates: Mapping[str, GivenDate]) -> Page:
    clock = schedule.clock
    header: list[object] = ["order", "planned end", "promise", "due date", clock.with_unit("margin"), "at risk"]
    if schedule.goal.delays:
        header.append("chance of the promise (%)")
    if dates:
        header[2:2] = ["given date"]
        header += ["state", "cause"]
    rows = [header]
    for order in schedule.orders:
        times = [_moment(time, clock) for time in (order.planned, order.promise, order.due)]
        row = [order.job, *times, order.margin, schedule.why_at_risk(order) if order.at_risk else None]
        if order.chance is not None:
            row.append(round(100 * order.chance, 1))
        if order.job in dates:
            date = dates[order.job]
            row[2:2] = [_moment(date.given, clock)]
            row += [date.state, date.cause or None]
        elif dates:
            row[2:2] = [None]
            row.append("new")
        rows.append(row)
    return Page(rows)


def _waits_for_parts(booking: Booking, clock: Clock) -> str | None:
    waits = booking.nominal.starved
    if not waits:
        return None
    times = "once" if len(waits) == 1 else f"{len(waits)} times"
    total = sum(end - start for start, end in waits)
    return f"{times}, for {float(total):.4g} {clock.unit or ''}".strip()


def _machine_list(schedule: JobShopSchedule, machine: str, bookings: Iterable[Booking]) -> Page:
    header: list[object] = [f"{TURN}{machine}", "operation", "job", "machine"]
    if schedule.has_changeovers:
        header += ["changeover start", "changeover end"]
    header += ["start", "end"]
    if schedule.has_parts:
        header.append("waits for parts")
    rows = [header]
    for turn, booking in enumerate(bookings, 1):
        times: list[Time | None] = []
        if schedule.has_changeovers:
            times += booking.nominal.changeover or (None, None)
        times += [booking.nominal.start, booking.nominal.end]
        rows.append([turn, booking.operation, booking.job, machine, *(_moment(time, schedule.clock) for time in times)])
        if schedule.has_parts:
            rows[-1].append(_waits_for_parts(booking, schedule.clock))
    return Page(rows)


def _ovens_list(schedule: JobShopSchedule, oven: str, bookings: Iterable[Booking]) -> Page:
    """Return the list of an oven. The column "load" repeats each run's number, so that a change to it shows."""
    rows: list[list[object]] = [[f"{TURN}{oven}", "operation", "job", "machine", RUN, "load", "recipe", "start", "end"]]
    for turn, booking in enumerate(bookings, 1):
        run = booking.run
        assert run is not None
        load = f"run {run.number}: {run.fill}, with {', '.join(run.members)}"
        times = [_moment(time, schedule.clock) for time in (booking.nominal.start, booking.nominal.end)]
        rows.append([turn, booking.operation, booking.job, oven, run.number, load, run.recipe, *times])
    return Page(rows)


def _persons_list(schedule: JobShopSchedule, resource: str, bookings: Iterable[Booking]) -> Page:
    header: list[object] = [f"{PERSONS_TURN}{resource}", "operation", "job", "machine", "needed for", "from", "to"]
    rows = [header]
    for turn, booking in enumerate(bookings, 1):
        duty = next(duty for duty in booking.crew if duty.resource == resource)
        times = [_moment(time, schedule.clock) for time in duty.span(booking.nominal)]
        rows.append([turn, booking.operation, booking.job, booking.machine, duty.role, *times])
    return Page(rows)


def _lists(schedule: JobShopSchedule) -> dict[str, Page]:
    by_name = {booking.operation: booking for booking in schedule.bookings}
    taken = {"cpmodels", SUMMARY.lower(), "orders", "history"}  # the last is reserved by spreadsheets
    pages = {}
    for holder, names in schedule.sequences.items():
        make_list: Callable[[JobShopSchedule, str, list[Booking]], Page] = _machine_list
        if holder in schedule.resources:
            make_list = _persons_list
        elif names and by_name[names[0]].run:
            make_list = _ovens_list
        pages[_title(holder, taken)] = make_list(schedule, holder, [by_name[name] for name in names])
    return pages


def _table(rows: Sequence[Row]) -> Page:
    return Page([list(rows[0]), *(list(row.values()) for row in rows)])


def _pieces(text: str) -> list[str]:
    """Return JSON in pieces that each fit a cell. A piece begins with a comma, so that no space in a name is lost."""
    pieces = [""]
    for word in re.split(r"(?=, [\d\"])", text):
        if len(pieces[-1]) + len(word) > _LONGEST_CELL:
            pieces.append("")
        pieces[-1] += word
    return pieces


def xlsx(item: Result | Evaluation) -> bytes:
    check = item.evaluation if isinstance(item, Result) else item
    summary = summary_of(item)
    facts: list[tuple[str, object]] = [(summary.title, None), *summary.facts]
    if not isinstance(check, JobShopEvaluation):
        return xlsx_bytes({"cpmodels": _table(rows_of(check)), SUMMARY: Page(facts)})
    schedule = schedule_of_job_shop(check)
    if schedule.plain_budget is not None:
        facts.append((BUDGET, schedule.plain_budget))
    facts.append((OBJECTIVE, check.objective_name))
    if check.chance:
        facts.append((CHANCE, check.chance))
    facts.append(("To try a change", "move rows within the machines' lists or between them, and run cpmodels evaluate"))
    if check.delays:
        facts += [(DELAYS, piece) for piece in _pieces(json_text.one_line(delays.to_document(check.delays)))]
    dates = item.dates if isinstance(item, Result) else {}
    memo = memo_of(item if isinstance(item, Result) and item.method == REPLAN else check)
    facts += [(MEMO, piece) for piece in _pieces(json_text.one_line(attrs.asdict(memo)))]
    pages = {"cpmodels": _table(schedule.rows()), SUMMARY: Page(facts), ORDERS: _orders(schedule, dates)}
    return xlsx_bytes(pages | _lists(schedule))
