"""A workbook to hand on: the schedule, a summary, the orders, the load, and a list for each machine and person."""

import datetime
import re
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import TypeAlias

from cpmodels.core.record import Delivery
from cpmodels.core.replanned import Booked, GivenDate, Memo, as_fields
from cpmodels.delays import distributions
from cpmodels.display import Row, rows_of, summary_of
from cpmodels.families import Evaluation
from cpmodels.jobshop.judge.evaluation import JobShopEvaluation, schedule_of_job_shop
from cpmodels.jobshop.judge.schedule import JobShopSchedule, Order
from cpmodels.jobshop.judge.weekly_load import weekly_loads
from cpmodels.jobshop.plans.plan_tables import BUDGET, CHANCE, DELAYS, LISTS_END, MEMO, OBJECTIVE, ORDERS, SUMMARY
from cpmodels.report.lists import LATEST_RELEASE, FloorLists
from cpmodels.report.moments import as_number, due_date, exact_moment, moment, moment_before
from cpmodels.report.on_paper import with_lists_for_paper
from cpmodels.result import REPLAN, Result, bookings_of, memo_of
from instances.dates import SECONDS, Clock
from instances.errors import InputError
from instances.formats import json_text
from instances.formats.tables.floor_lists import BOOKING
from instances.formats.tables.typed.cells import list_text
from instances.formats.tables.writing.grid_files import Page, Share, xlsx_bytes
from instances.values import Time

_Fact: TypeAlias = tuple[str, object]  # a row of the summary: its label and its value

_SCHEDULE = "cpmodels"
_LOAD = "Load"
_RECORD = "Record"
_BOOKED = "Booked so far"
_LONGEST_CELL = 30_000  # letters


def _table(rows: Sequence[Mapping[str, object]] | Sequence[Row]) -> Page:
    return Page([list(rows[0]), *(list(row.values()) for row in rows)])


def _orders_row(schedule: JobShopSchedule, order: Order, dates: Mapping[str, GivenDate]) -> dict[str, object]:
    clock = schedule.clock
    date = dates.get(order.job)
    row: dict[str, object] = {"order": order.job, "planned end": moment(order.planned, clock)}
    if dates:
        row["given date"] = moment(date.given, clock) if date else None
    row["promise"] = moment(order.promise, clock)
    row["due date"] = due_date(order.due, clock)
    row[clock.with_unit("margin")] = as_number(order.margin)
    release = schedule.latest_releases.get(order.job)
    row[LATEST_RELEASE] = None if release is None else moment_before(release, clock)
    row["at risk"] = schedule.why_at_risk(order) if order.at_risk else None
    if order.chance is not None:
        row["chance of the promise"] = Share(order.chance)
    if dates:
        row["state"] = date.state if date else "new"
        row["cause"] = date.cause if date and date.cause else None
    return row


def _record_row(delivery: Delivery, clock: Clock) -> dict[str, object]:
    return {
        "order": delivery.order,
        "given date": moment(delivery.given, clock),
        "delivered": "overdue" if delivery.delivered is None else moment(delivery.delivered, clock),
        "met": "yes" if delivery.met else "no",
    }


def _load(schedule: JobShopSchedule, now: Time) -> Page:
    weeks, loads = weekly_loads(schedule, now)
    rows: list[Sequence[object]] = [["share of the open time", *(week.label for week in weeks)]]
    for load in loads:
        shares = [None if share is None else Share(share) for share in load.shares]
        rows.append([load.name, *shares])
    return Page(rows)


def _booked(bookings: Sequence[Booked], clock: Clock) -> Page:
    """Return the earlier bookings, so that the workbook holds all progress once its lists are filled in."""
    rows: list[Sequence[object]] = [BOOKING]
    for row in bookings:
        start = exact_moment(row.start, clock)
        end = exact_moment(row.end, clock)
        crew = list_text(row.crew) or None
        rows.append([row.operation, row.machine, start, end, row.pieces_done, row.pieces_left, crew])
    return Page(rows)


def _json_in_cells(document: object) -> list[str]:
    """Return JSON, cut such that each part fits a cell. Each cut is before a comma, so no space in a name is lost."""
    cells = [""]
    for word in re.split(r"(?=, [\d\"])", json_text.one_line(document)):
        if len(cells[-1]) + len(word) > _LONGEST_CELL:
            cells.append("")
        cells[-1] += word
    return cells


def _end_of_days(schedule: JobShopSchedule, days: int) -> Time:
    """Return the end of so many days, counted from the one on which the plan begins."""
    clock = schedule.clock
    if clock.unit is None:
        raise InputError("days needs a shop whose times have a unit; give unit= (--unit) when you read it")
    first = min(booking.nominal.start for booking in schedule.bookings)
    day = Fraction(SECONDS["d"], SECONDS[clock.unit])
    date = clock.date(first)
    if date:
        midnight = clock.time(datetime.datetime.combine(date, datetime.time()))
    else:
        midnight = first - first % day
    return midnight + days * day


def _for_the_next_command(evaluation: JobShopEvaluation, schedule: JobShopSchedule, memo: Memo) -> list[_Fact]:
    """Return the rows of the summary from which `evaluate` and `replan` learn what the plan was made for."""
    facts: list[_Fact] = []
    if schedule.plain_budget is not None:
        facts.append((BUDGET, schedule.plain_budget))
    facts.append((OBJECTIVE, evaluation.objective_name))
    if evaluation.chance:
        facts.append((CHANCE, evaluation.chance))
    if evaluation.delays:
        facts += [(DELAYS, cell) for cell in _json_in_cells(distributions.to_document(evaluation.delays))]
    return facts + [(MEMO, cell) for cell in _json_in_cells(as_fields(memo))]


def xlsx(item: Result | Evaluation, days: int | None = None) -> bytes:
    """Return the workbook. With `days`, the lists for the floor end after so many."""
    evaluation = item.evaluation if isinstance(item, Result) else item
    summary = summary_of(item)
    issued = datetime.datetime.now().replace(second=0, microsecond=0)
    stamp = f"issued {issued:%Y-%m-%d %H:%M}"
    facts: list[_Fact] = [(summary.title, None), *summary.facts, ("Issued", issued)]
    if not isinstance(evaluation, JobShopEvaluation):
        if days is not None:
            raise InputError("days applies to the lists of a job shop's plan")
        return xlsx_bytes({_SCHEDULE: _table(rows_of(evaluation)), SUMMARY: Page(facts)}, stamp)

    schedule = schedule_of_job_shop(evaluation)
    replan = item if isinstance(item, Result) and item.method == REPLAN else None
    until = None if days is None else _end_of_days(schedule, days)
    if until is not None:
        facts.append((LISTS_END, moment(until, schedule.clock)))
    memo = memo_of(item if isinstance(item, Result) else evaluation)
    lists = FloorLists(schedule, until, bookings_of(replan) if replan else (), memo.pins)
    if lists.columns_left_out:
        facts.append(("The lists have no room for", ", ".join(lists.columns_left_out)))
    if not replan:
        facts.append(
            ("Latest releases", "they keep the due dates; an order that starts so late may miss its promise above")
        )
    facts.append(("To try a change", "move rows within the machines' lists or between them, and run cpmodels evaluate"))
    facts.append(
        ("Tomorrow", "fill in the lists' actual times, and run: cpmodels replan BOOK THIS_FILE --out NEW_FILE")
    )
    for_people = len(facts)
    facts += _for_the_next_command(evaluation, schedule, memo)

    dates = replan.dates if replan else {}
    pages = {
        _SCHEDULE: _table(schedule.rows()),
        SUMMARY: Page(facts),
        ORDERS: _table([_orders_row(schedule, order, dates) for order in schedule.orders]),
        _LOAD: _load(schedule, memo.now),
    }
    if memo.record:
        pages[_RECORD] = _table([_record_row(delivery, schedule.clock) for delivery in memo.record])
    for_the_floor = lists.pages([*pages, _BOOKED])
    pages |= for_the_floor
    if lists.other_bookings:
        pages[_BOOKED] = _booked(lists.other_bookings, schedule.clock)
    return with_lists_for_paper(xlsx_bytes(pages, stamp), for_the_floor, for_people)
