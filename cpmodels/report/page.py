"""An interactive report: one HTML file, with plotly.js inside, that needs no network."""

import datetime
import html as markup
import json
from collections.abc import Iterable
from importlib import resources
from string import Template
from typing import NamedTuple

from cpmodels.core.display import Fact, rows_of, summary_of
from cpmodels.families import Evaluation
from cpmodels.hoist.evaluation import HoistEvaluation, line_of
from cpmodels.jobshop.evaluation import JobShopEvaluation, problem_of
from cpmodels.plot.hoist_diagram import segments, station_labels, tight_segments
from cpmodels.report.page_tables import plain_table
from cpmodels.report.shop_data import Data, JobShopData, ShopData
from cpmodels.result import Result
from instances.dates import SECONDS, Clock
from instances.problem import clock_of

# In the order in which they are joined into one.
_SCRIPTS = ("data", "times", "tables", "chart", "line", "work", "gantt", "texts", "days", "shop", "start")

# The facts that tell how a plan was made, with the labels that they have there. A planner need not read them.
_DETAILS = {
    "Nominal": "If nothing is late",
    "Worst case": "The costliest delays",
    "Critical path": "The work that they hold up",
    "Critical circuit": "The work that sets the cycle",
    "On that path": "Waits on the way",
    "Status": "Is there a better plan?",
}


class _Content(NamedTuple):
    """What differs between the pages of a job shop, a cyclic shop and a hoist line."""

    kind: str
    explanation: str
    table_heading: str
    data: Data


def _line(check: HoistEvaluation) -> _Content:
    rows = rows_of(check)
    period = float(check.objective)
    data: Data = {
        "stations": station_labels(line_of(check)),
        "period": period,
        "ways": {"sets the cycle": tight_segments(rows, period, check.critical), **segments(rows, period, 1)},
        "caption": "One cycle of the hoist. The marked soaks and ways have no time to spare, and so set the cycle.",
        "table": plain_table(rows),
    }
    return _Content("hoist", "The hoist repeats these moves in every cycle.", "The hoist's moves", data)


def _job_shop(check: JobShopEvaluation, result: Result | None) -> _Content:
    condition = "with the stated chance" if check.chance else "even if some operations run late, as stated below"
    explanation = (
        f"An order's promise is the date by which it is done {condition}. It is at risk if that is after its due date."
    )
    if check.objective_name == "tardiness":
        explanation += " The tardiness adds up those overruns, by the orders' weights."
    data = JobShopData(check).with_orders(result.dates if result else {}, result.changes if result else None)
    return _Content("jobshop", explanation, "Orders", data)


def _content(check: Evaluation, result: Result | None) -> _Content:
    if isinstance(check, HoistEvaluation):
        return _line(check)
    if isinstance(check, JobShopEvaluation):
        return _job_shop(check, result)
    return _Content("cyclic", "The chart shows the first cycles.", "Operations", ShopData(check).of_a_cyclic_shop())


def _clock(clock: Clock) -> Data:
    has_dates = clock.date(0) is not None
    return {
        "start": clock.start.isoformat() if clock.start and has_dates else None,
        "milliseconds": 1000 * SECONDS[clock.unit] if clock.unit else None,
    }


def _definitions(facts: Iterable[Fact]) -> str:
    return "".join(f"<dt>{markup.escape(label)}</dt><dd>{markup.escape(text)}</dd>" for label, text in facts)


def html(item: Result | Evaluation) -> str:
    from plotly.offline import get_plotlyjs

    result = item if isinstance(item, Result) else None
    check = item.evaluation if isinstance(item, Result) else item
    summary = summary_of(item)
    content = _content(check, result)
    clock = clock_of(problem_of(check)) if isinstance(check, JobShopEvaluation) else Clock()
    data = content.data | {"kind": content.kind, "clock": _clock(clock)}
    details = [(_DETAILS[label], text) for label, text in summary.facts if label in _DETAILS]
    name = result.problem.name if result else ""
    files = resources.files("cpmodels.report")
    return Template(files.joinpath("page.html").read_text(encoding="utf-8")).substitute(
        title=markup.escape(f"The plan for {name}" if name else "The plan"),
        issued=f"{datetime.datetime.now():%Y-%m-%d %H:%M}",
        explanation=markup.escape(content.explanation),
        facts=_definitions(fact for fact in summary.facts if fact[0] not in _DETAILS),
        details=_definitions([("Run", summary.title), *details]),
        table_heading=content.table_heading,
        style=files.joinpath("page.css").read_text(encoding="utf-8"),
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),  # so that no name can end the script
        library=get_plotlyjs(),
        script="\n".join(files.joinpath(f"scripts/{name}.js").read_text(encoding="utf-8") for name in _SCRIPTS),
    )
