"""An interactive report: one HTML file, with plotly.js inside, that needs no network."""

import html as markup
import json
import math
from collections.abc import Iterator, Sequence
from importlib import resources
from string import Template
from typing import Any

import numpy as np

from cpmodels.core.display import cell, rows_of
from cpmodels.families import Evaluation
from cpmodels.hoist.evaluation import HoistEvaluation
from cpmodels.jobshop.evaluation import JobShopEvaluation
from cpmodels.plot import style
from cpmodels.plot.hoist_diagram import segments, station_labels
from cpmodels.result import Result
from cpmodels.shops.evaluation import ShopEvaluation
from instances.dates import SECONDS
from instances.values import natural_order, spell

_CYCLES = 3
_MOST_TIMES = 100_000  # beyond this, an order's worst case shows only its path and its own operations
_CELLS_AT_A_TIME = 2**22
_TIMES = ("start", "end", "changeover_start", "changeover_end")


def _table(rows: Sequence[dict[str, Any]], shown: Any = lambda _, value: cell(value)) -> dict[str, Any]:
    """Each cell as its text, and the value by which it is sorted."""
    cells = [[[shown(key, v), v if isinstance(v, str | None) else float(v)] for key, v in row.items()] for row in rows]
    return {"headers": [key.replace("_", " ") for key in rows[0]], "rows": cells}


def _schedules(check: JobShopEvaluation, scenarios: Sequence[Sequence[int]]) -> Iterator[Any]:
    """For each scenario, an array of the operations' `_TIMES`. Many are computed at once."""
    timetable, batch = check._timetable, max(1, _CELLS_AT_A_TIME // (4 * check._shop.size))
    for first in range(0, len(scenarios), batch):
        late = np.zeros((check._shop.size, len(scenarios[first : first + batch])))
        for column, operations in enumerate(scenarios[first : first + batch]):
            late[list(operations), column] = 1
        yield from timetable.times(late).transpose(2, 0, 1) / check._shop.scale


def _orders(check: JobShopEvaluation) -> dict[str, Any]:
    shop, clock, orders = check._shop, check._clock, check._orders()
    causes = [check._outlook.cause(job) for job in range(len(orders))]
    whole, cases = len(orders) * shop.size <= _MOST_TIMES, []
    for order, own, (path, late), times in zip(orders, shop.jobs, causes, _schedules(check, [c.late for c in causes])):
        delays = (
            f"if {check._delays(shop.named(late), 20)} {'runs' if len(late) == 1 else 'run'} late"
            if late
            else "whatever runs late"
        )
        shown = range(shop.size) if whole else sorted({*path[-_MOST_TIMES // len(orders) :], *own})
        cases.append(
            {
                "text": f"{order['job']} is complete at {clock.shown(order['promise'])} {delays}, and never later.",
                "late": late,
                "path": path,
                "times": dict(zip(shown, times[list(shown)].round(6).tolist())),
            }
        )

    def text(key: str, value: Any) -> str:
        return (
            ""
            if value is None
            else value
            if key == "order"
            else spell(value)
            if "margin" in key
            else clock.shown(value)
        )

    headers = ("order", "planned end", "promise", "due date", clock.with_unit("margin"))
    table = _table([dict(zip(headers, order.values())) for order in orders], text)
    return {"cases": cases, "table": table | {"alarms": [(order["margin"] or 0) < 0 for order in orders]}}


def _shop(check: ShopEvaluation) -> dict[str, Any]:
    rows, clock = rows_of(check), check._clock
    machines = [row["machine"] or f"({row['operation']})" for row in rows]
    lanes = {name: lane for lane, name in enumerate(sorted(set(machines), key=natural_order))}
    jobs = {name: index for index, name in enumerate(check._shop.job_names)}
    views = [[[float(row.get(prefix + key) or 0) for key in _TIMES] for row in rows] for prefix in ("", "worst_")]
    data: dict[str, Any] = {
        "lanes": list(lanes),
        "jobs": [{"name": name, "colour": style.fill(index)} for name, index in jobs.items()],
        "operations": [[row["operation"], jobs[row["job"]], lanes[machine]] for row, machine in zip(rows, machines)],
        "nominal": {"times": views[0], "late": [], "path": []},
        "worst": {
            "times": views[1],
            **{
                key: [check._shop.numbers[name] for name in names]
                for key, names in (("late", check.scenario), ("path", check.critical))
            },
        },
        "axis": clock.with_unit("time"),
        "dates": clock.start and clock.unit and [clock.start.isoformat(), 1000 * SECONDS[clock.unit]],
    }
    if not isinstance(check, JobShopEvaluation):
        return data | {"closed": [], "period": float(check.objective), "cycles": _CYCLES, "table": _table(rows)}
    until = math.ceil(max(check.promises.values()))
    closed = [
        [lane, float(a), float(min(b, until))] for name, lane in lanes.items() for a, b in check._closed(name, until)
    ]
    return data | {"closed": closed, "period": 0, "cycles": 1} | _orders(check)


def _line(check: HoistEvaluation) -> dict[str, Any]:
    rows, period = rows_of(check), float(check.objective)
    return {
        "stations": station_labels(check._line),
        "period": period,
        "ways": segments(rows, period, 1),
        "table": _table(rows),
    }


def html(item: Result | Evaluation) -> str:
    from plotly.offline import get_plotlyjs

    check, summary = item.evaluation if isinstance(item, Result) else item, item._summary()
    data = _line(check) if isinstance(check, HoistEvaluation) else _shop(check)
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
