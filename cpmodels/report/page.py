"""An interactive report: one HTML file, with plotly.js inside, that needs no network."""

import html as markup
import json
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from importlib import resources
from string import Template

from cpmodels.core.display import Row, cell, percent, rows_of, summary_of
from cpmodels.core.replanned import KEPT, GivenDate
from cpmodels.families import Evaluation
from cpmodels.hoist.evaluation import HoistEvaluation, line_of
from cpmodels.jobshop.schedule import JobShopSchedule, Order
from cpmodels.plot import style
from cpmodels.plot.hoist_diagram import segments, station_labels
from cpmodels.result import Result
from cpmodels.shops.evaluation import ShopEvaluation, schedule_of
from cpmodels.shops.schedule import Booking, OvenRun, Schedule, Slot, Span
from instances.dates import SECONDS, Clock
from instances.values import Time, natural_order, spell

_CYCLES = 3
_MOST_TIMES = 100_000  # beyond this, an order's worst case shows only its path and its own operations


def _cell(text: str, value: str | float | Time | None) -> list[object]:
    """Return a cell of a table: its text, and the value by which it is sorted."""
    if value is None or isinstance(value, str):
        return [text, value]
    return [text, float(value)]


def _table(rows: Sequence[Row]) -> dict[str, object]:
    cells = [[_cell(cell(value), value) for value in row.values()] for row in rows]
    return {"headers": [key.replace("_", " ") for key in rows[0]], "rows": cells}


def _order_cells(order: Order, clock: Clock) -> list[list[object]]:
    cells = [_cell(order.job, order.job)]
    cells += [_cell(clock.shown(time), time) for time in (order.planned, order.promise)]
    if order.due is None or order.margin is None:
        cells += [_cell("", None), _cell("", None)]
    else:
        cells += [_cell(clock.shown(order.due), order.due), _cell(spell(order.margin), order.margin)]
    if order.chance is not None:
        cells.append(_cell(percent(order.chance), order.chance))
    return cells


def _order_table(schedule: JobShopSchedule, dates: Mapping[str, GivenDate]) -> dict[str, object]:
    headers = ["order", "planned end", "promise", "due date", schedule.clock.with_unit("margin")]
    if schedule.goal.delays:
        headers.append("chance of the promise")
    rows = [_order_cells(order, schedule.clock) for order in schedule.orders]
    alarms = [order.at_risk for order in schedule.orders]
    if dates:
        headers[2:2] = ["given date"]
        headers += ["state", "cause"]
        for index, order in enumerate(schedule.orders):
            date = dates.get(order.job)
            rows[index][2:2] = [_cell(schedule.clock.shown(date.given), date.given) if date else _cell("", None)]
            rows[index] += [_cell(text, text) for text in ((date.state, date.cause) if date else ("new", ""))]
            alarms[index] = bool(date and date.state != KEPT)
    return {"headers": headers, "rows": rows, "alarms": alarms}


def _order_cases(schedule: JobShopSchedule) -> list[dict[str, object]]:
    operations_of = defaultdict(list)
    for operation, booking in enumerate(schedule.bookings):
        operations_of[booking.job].append(operation)
    cases: list[dict[str, object]] = []
    for case in schedule.order_cases():
        if len(schedule.orders) * len(schedule.bookings) <= _MOST_TIMES:
            shown = list(range(len(schedule.bookings)))
        else:
            end_of_path = case.path[-_MOST_TIMES // len(schedule.orders) :]
            shown = sorted({*end_of_path, *operations_of[case.order.job]})
        promise = schedule.clock.shown(case.order.promise)
        text = f"{case.order.job} is complete at {promise} {case.condition}, and never later."
        if schedule.goal.chance:
            chance = percent(schedule.goal.chance)
            text = (
                f"{case.order.job} is complete by {promise} with a chance of {chance}. The chart has the planned times."
            )
        cases.append(
            {
                "text": text,
                "late": case.late,
                "path": case.path,
                "times": dict(zip(shown, case.times[shown, : _count_times(schedule)].round(6).tolist())),
            }
        )
    return cases


def _count_times(schedule: Schedule) -> int:
    """Return how many of an operation's times the page needs. The last two serve only the rows of people."""
    return 6 if schedule.resources else 4


def _times(slot: Slot) -> list[float]:
    """Return the times that an `OrderCase` has for an operation."""
    changeover = slot.changeover or Span(0, 0)
    setter_is_free = (slot.setup or changeover).end
    return [float(time) for time in (slot.start, slot.end, *changeover, setter_is_free, slot.run_start)]


def _run_of(booking: Booking, run: OvenRun) -> dict[str, object]:
    """Return how the page draws a member of an oven's run, and what it says of that run."""
    return {
        "band": booking.band,
        "leads": booking.operation == run.members[0],
        "text": f"run {run.number}, filled to {run.fill}: {', '.join(run.members)}",
    }


def _shop(check: ShopEvaluation, dates: Mapping[str, GivenDate]) -> dict[str, object]:
    schedule = schedule_of(check)
    bookings = schedule.bookings
    clock = schedule.clock
    machines = sorted({booking.lane for booking in bookings}, key=natural_order)
    lanes = {name: lane for lane, name in enumerate([*machines, *schedule.resources])}
    count = _count_times(schedule)
    jobs = {name: index for index, name in enumerate(schedule.jobs)}
    numbers = {booking.operation: number for number, booking in enumerate(bookings)}
    data: dict[str, object] = {
        "lanes": list(lanes),
        "jobs": [{"name": name, "colour": style.fill(index)} for name, index in jobs.items()],
        "operations": [[booking.operation, jobs[booking.job], lanes[booking.lane]] for booking in bookings],
        "nominal": {"times": [_times(booking.nominal)[:count] for booking in bookings], "late": [], "path": []},
        "worst": {
            "times": [_times(booking.worst)[:count] for booking in bookings],
            "late": [numbers[name] for name in check.scenario],
            "path": [numbers[name] for name in check.critical],
        },
        "axis": clock.with_unit("time"),
        "dates": clock.start and clock.unit and [clock.start.isoformat(), 1000 * SECONDS[clock.unit]],
    }
    if schedule.resources:
        data["crews"] = [
            [[lanes[duty.resource], duty.in_setup, duty.in_run] for duty in booking.crew] for booking in bookings
        ]
    if schedule.has_ovens:
        data["runs"] = [booking.run and _run_of(booking, booking.run) for booking in bookings]
    if schedule.has_parts:
        data["starved"] = {
            "nominal": [[lanes[one.lane], *map(float, span)] for one in bookings for span in one.nominal.starved],
            "worst": [[lanes[one.lane], *map(float, span)] for one in bookings for span in one.worst.starved],
        }
    if not isinstance(schedule, JobShopSchedule):
        table = _table(schedule.rows())
        return data | {"closed": [], "period": float(check.objective), "cycles": _CYCLES, "table": table}
    until = math.ceil(max(order.promise for order in schedule.orders))
    closed = [
        [lane, float(gap.start), float(min(gap.end, until))]
        for name, lane in lanes.items()
        for gap in schedule.closed(name, until)
    ]
    cases = _order_cases(schedule)
    return data | {"closed": closed, "period": 0, "cycles": 1, "cases": cases, "table": _order_table(schedule, dates)}


def _line(check: HoistEvaluation) -> dict[str, object]:
    rows = rows_of(check)
    period = float(check.objective)
    return {
        "stations": station_labels(line_of(check)),
        "period": period,
        "ways": segments(rows, period, 1),
        "table": _table(rows),
    }


def html(item: Result | Evaluation) -> str:
    from plotly.offline import get_plotlyjs

    check = item.evaluation if isinstance(item, Result) else item
    summary = summary_of(item)
    data = (
        _line(check)
        if isinstance(check, HoistEvaluation)
        else _shop(check, item.dates if isinstance(item, Result) else {})
    )
    files = resources.files("cpmodels.report")
    return Template(files.joinpath("page.html").read_text(encoding="utf-8")).substitute(
        title=markup.escape(summary.title),
        facts="".join(
            f"<dt>{markup.escape(label)}</dt><dd>{markup.escape(text)}</dd>" for label, text in summary.facts
        ),
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),  # so that no name can end the script
        library=get_plotlyjs(),
        script=files.joinpath("page.js").read_text(encoding="utf-8"),
    )
