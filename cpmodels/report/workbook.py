"""A workbook to hand on: the schedule, a summary, the orders, and each machine's list."""

import datetime
import re
from collections.abc import Iterator
from typing import Any

from cpmodels.core.display import rows_of
from cpmodels.families import Evaluation
from cpmodels.jobshop.evaluation import JobShopEvaluation
from cpmodels.jobshop.plan import to_plan
from cpmodels.jobshop.plan_tables import BUDGET, OBJECTIVE, SUMMARY, TURN
from cpmodels.result import Result
from instances.dates import Clock
from instances.formats.tables.grid_files import Page, xlsx_bytes
from instances.values import Time

_LONGEST_TITLE = 31


def _moment(time: Time | None, clock: Clock) -> object:
    """A date to the second, and never earlier than the time; or else the number."""
    date = None if time is None else clock.date(time)
    return date + (datetime.datetime.min - date) % datetime.timedelta(seconds=1) if date and date.year > 1900 else time


def _title(machine: str, taken: set[str]) -> str:
    stem = re.sub(r"[\\/*?:\[\]']", "_", machine)[:_LONGEST_TITLE]
    titles = (stem if number == 1 else f"{stem[:24]} ({number})" for number in range(1, len(taken) + 2))
    taken.add((title := next(title for title in titles if title.lower() not in taken)).lower())
    return title


def _orders(check: JobShopEvaluation) -> Page:
    clock = check._clock
    rows = [
        (
            order["job"],
            *(_moment(order[key], clock) for key in ("planned", "promise", "due")),
            order["margin"],
            check._cause_in_words(order) if (order["margin"] or 0) < 0 else None,
        )
        for order in check._orders()
    ]
    return Page([("order", "planned end", "promise", "due date", clock.with_unit("margin"), "at risk"), *rows])


def _machine_lists(check: JobShopEvaluation, rows: list[dict[str, Any]]) -> Iterator[tuple[str, Page]]:
    by_name, clock = {row["operation"]: row for row in rows}, check._clock
    times = [key for key in ("changeover_start", "changeover_end", "start", "end") if key in rows[0]]
    taken = {"cpmodels", SUMMARY.lower(), "orders", "history"}  # the last is reserved by spreadsheets
    for machine, names in to_plan(check._shop, check._timetable.plan).sequences.items():
        header = (f"{TURN}{machine}", "operation", "job", "machine", *(key.replace("_", " ") for key in times))
        turns = (
            (turn, name, by_name[name]["job"], machine, *(_moment(by_name[name][key], clock) for key in times))
            for turn, name in enumerate(names, 1)
        )
        yield _title(machine, taken), Page([header, *turns])


def xlsx(item: Result | Evaluation) -> bytes:
    check = item.evaluation if isinstance(item, Result) else item
    rows, summary = rows_of(check), item._summary()
    facts: list[tuple[str, object]] = [(summary.title, None), *summary.facts]
    pages = {"cpmodels": Page([list(rows[0]), *(list(row.values()) for row in rows)]), SUMMARY: Page(facts)}
    if isinstance(check, JobShopEvaluation):
        facts += [(BUDGET, check.budget)] * check._goal.plain_budget
        facts.append((OBJECTIVE, check.objective_name))
        facts.append(
            ("To try a change", "move rows within the machines' lists or between them, and run cpmodels evaluate")
        )
        pages |= {"Orders": _orders(check), **dict(_machine_lists(check, rows))}
    return xlsx_bytes(pages)
