"""The tables of the page, as its scripts take them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

from cpmodels.core.changes import Changes
from cpmodels.core.replanned import KEPT, GivenDate
from cpmodels.display import Row, cell, percent
from cpmodels.jobshop.judge.schedule import JobShopSchedule, Order
from cpmodels.jobshop.judge.weekly_load import weekly_loads
from cpmodels.report.moments import to_the_minute_before
from instances.dates import Clock
from instances.values import Time

Table: TypeAlias = dict[str, object]


class Cell(NamedTuple):
    """What a cell shows, and the value by which its column is sorted. JSON holds it as a pair."""

    text: str
    sort_key: str | float | None


_EMPTY = Cell("", None)

# The columns whose names in a DataFrame would tell the floor little.
_HEADERS = {
    "worst_start": "start with delays",
    "worst_end": "end with delays",
    "late": "runs late",
    "critical": "sets the cycle",
    "loaded_slack": "slack",
    "empty_slack": "slack of the way on",
    "soak": "soak there",
    "min": "least soak",
    "max": "greatest soak",
    "laps": "further cycles in the tank",
}


def _text(text: str) -> Cell:
    return Cell(text, text or None)


def _cell(value: str | float | Time | None) -> Cell:
    if value is None or isinstance(value, str):
        return _text(value or "")
    return Cell(cell(value), float(value))


def _moment(time: Time | None, clock: Clock) -> Cell:
    if time is None:
        return _EMPTY
    return Cell(clock.shown(time), float(time))


def _margin(margin: Time | None, clock: Clock) -> Cell:
    if margin is None:
        return _EMPTY
    side = "late" if margin < 0 else "to spare"
    shown = to_the_minute_before(margin, clock)  # the promise is shown rounded up to a whole minute
    return Cell(f"{clock.length_in_words(max(shown, -shown))} {side}", float(margin))


def plain_table(rows: Sequence[Row]) -> Table:
    """Return the rows of a DataFrame, under headers that the floor understands."""
    cells = [[_cell(value) for value in row.values()] for row in rows]
    return {"headers": [_HEADERS.get(key, key) for key in rows[0]], "rows": cells}


def _orders_row(
    order: Order, schedule: JobShopSchedule, dates: Mapping[str, GivenDate], changes: Changes | None
) -> dict[str, Cell]:
    clock = schedule.clock
    date = dates.get(order.job)
    row = {"order": _text(order.job), "planned end": _moment(order.planned, clock)}
    if dates:
        row["given date"] = _moment(date.given if date else None, clock)
    elif changes and changes.promises:
        old, _ = changes.promises.get(order.job, (None, None))
        row["old promise, if other"] = _moment(old, clock)
    row["promise"] = _moment(order.promise, clock)
    row["due date"] = _moment(order.due, clock)
    row["margin"] = _margin(order.margin, clock)
    release = schedule.latest_releases.get(order.job)
    row["latest release"] = _moment(None if release is None else to_the_minute_before(release, clock), clock)
    if order.chance is not None:
        row["chance of the promise"] = Cell(percent(order.chance), order.chance)
    if dates:
        row["the given date is"] = _text(date.state if date else "new")
        row["cause"] = _text(date.cause if date else "")
    return row


def table_of_orders(schedule: JobShopSchedule, dates: Mapping[str, GivenDate], changes: Changes | None) -> Table:
    """Return the orders. One has an alarm if it is at risk, or if a replan has not kept its given date."""
    rows = [_orders_row(order, schedule, dates, changes) for order in schedule.orders]
    not_kept = {job for job, date in dates.items() if date.state != KEPT}
    alarms = [order.at_risk or order.job in not_kept for order in schedule.orders]
    return {"headers": list(rows[0]), "rows": [list(row.values()) for row in rows], "alarms": alarms}


def _share(share: float | None) -> Cell:
    if share is None:
        return Cell("closed", None)
    return Cell(f"{100 * share:.0f} %", round(share, 4))


def table_of_loads(schedule: JobShopSchedule, now: Time) -> Table:
    """Return the booked share of the open time, for each machine or crew and each week from `now`."""
    weeks, loads = weekly_loads(schedule, now)
    rows = [[_text(load.name), *map(_share, load.shares)] for load in loads]
    return {"headers": ["machine or crew", *(week.label for week in weeks)], "rows": rows}
