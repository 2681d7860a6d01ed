"""The tables of the page. A cell is a pair of its text and the value by which it is sorted."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

from cpmodels.core.display import Row, cell, percent
from cpmodels.core.replanned import KEPT, GivenDate
from cpmodels.jobshop.schedule import JobShopSchedule, Order
from cpmodels.jobshop.weekly_load import weekly_loads
from instances.dates import Clock
from instances.values import Time

Cell: TypeAlias = tuple[str, str | float | None]
Table: TypeAlias = dict[str, object]

_EMPTY: Cell = ("", None)


def _text(text: str) -> Cell:
    return text, text or None


def _cell(value: str | float | Time | None) -> Cell:
    if value is None or isinstance(value, str):
        return _text(value or "")
    return cell(value), float(value)


def _moment(time: Time | None, clock: Clock) -> Cell:
    return _EMPTY if time is None else (clock.shown(time), float(time))


def _margin(margin: Time | None, clock: Clock) -> Cell:
    if margin is None:
        return _EMPTY
    side = "late" if margin < 0 else "to spare"
    return f"{clock.length_in_words(max(margin, -margin))} {side}", float(margin)


def plain_table(rows: Sequence[Row]) -> Table:
    cells = [[_cell(value) for value in row.values()] for row in rows]
    return {"headers": [key.replace("_", " ") for key in rows[0]], "rows": cells}


def _orders_row(schedule: JobShopSchedule, order: Order, dates: Mapping[str, GivenDate]) -> dict[str, Cell]:
    clock = schedule.clock
    date = dates.get(order.job)
    row = {"order": _text(order.job), "planned end": _moment(order.planned, clock)}
    if dates:
        row["given date"] = _moment(date.given if date else None, clock)
    row["promise"] = _moment(order.promise, clock)
    row["due date"] = _moment(order.due, clock)
    row["margin"] = _margin(order.margin, clock)
    if order.chance is not None:
        row["chance of the promise"] = (percent(order.chance), order.chance)
    if dates:
        row["state"] = _text(date.state if date else "new")
        row["cause"] = _text(date.cause if date else "")
    return row


def table_of_orders(schedule: JobShopSchedule, dates: Mapping[str, GivenDate]) -> Table:
    """Return the orders. One has an alarm if it is at risk or, after a replan, if its given date is not kept."""
    rows = [_orders_row(schedule, order, dates) for order in schedule.orders]
    alarms = [dates[order.job].state != KEPT if order.job in dates else order.at_risk for order in schedule.orders]
    return {"headers": list(rows[0]), "rows": [list(row.values()) for row in rows], "alarms": alarms}


def _share(share: float | None) -> Cell:
    return ("closed", None) if share is None else (f"{100 * share:.0f} %", round(share, 4))


def table_of_loads(schedule: JobShopSchedule) -> Table:
    weeks, loads = weekly_loads(schedule)
    rows = [[_text(load.name), *map(_share, load.shares)] for load in loads]
    return {"headers": ["machine or crew", *(week.label for week in weeks)], "rows": rows}
