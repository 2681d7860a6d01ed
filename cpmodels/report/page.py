"""An interactive report: one HTML file that needs no network. Its own scripts draw the chart."""

import datetime
import html as markup
import json
import math
import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from importlib import resources
from string import Template
from typing import NamedTuple

from cpmodels.core.scenarios import Longer
from cpmodels.display import Fact, number, percent, rows_of, summary_of
from cpmodels.families import Evaluation
from cpmodels.hoist.evaluation import HoistEvaluation, line_of
from cpmodels.jobshop.judge.evaluation import JobShopEvaluation, schedule_of_job_shop
from cpmodels.jobshop.judge.schedule import JobShopSchedule
from cpmodels.plot.hoist_diagram import longest_soaks, segments, station_labels, tight_segments
from cpmodels.report.page_tables import plain_table
from cpmodels.report.shop_data import Data, JobShopData, ShopData
from cpmodels.result import Result, replanned_of
from cpmodels.shops.evaluation import schedule_of
from instances.dates import SECONDS, Clock
from instances.errors import InputError

# In the order in which they are joined into one.
_SCRIPTS_OF_ALL = ("data", "times", "tables", "ticks", "frame", "chart", "legend", "zoom", "pointer")
_SCRIPTS_OF_SHOPS = ("work", "stages", "gantt", "texts", "entries", "days", "shop")

_MOST_DAYS = 20_000  # a longer plan is not listed by day, and its times are shown as numbers
_EPOCH = datetime.datetime(1970, 1, 1)

# The facts that tell how a plan was made, with the labels that they have there. A planner need not read them.
_DETAILS = {
    "Nominal": "If nothing is late",
    "Worst case": "The costliest delays",
    "Critical path": "The work that they hold up",
    "Critical circuit": "The work that sets the cycle",
    "On that path": "Waits on the way",
    "Status": "Is there a better plan?",
}
# The facts that the summary words for those who run cpmodels.
_REWORDED = {"Due dates": "this plan ends all work as soon as it can, and takes no notice of them"}
_UNITS = {"s": "seconds", "min": "minutes", "h": "hours", "d": "days"}


class _Content(NamedTuple):
    """What differs between the pages of a job shop, a cyclic shop and a hoist line."""

    kind: str
    explanation: str
    table_heading: str
    data: Data
    scripts: Sequence[str] = _SCRIPTS_OF_SHOPS
    clock: Clock = Clock()


def _hoist_line(evaluation: HoistEvaluation) -> _Content:
    rows = rows_of(evaluation)
    period = float(evaluation.objective)
    limits = {
        "may soak no longer": longest_soaks(rows, period),
        "limits the cycle": tight_segments(rows, period, evaluation.critical),
    }
    data: Data = {
        "lanes": station_labels(line_of(evaluation)),
        "axis": "time",
        "period": period,
        "ways": limits | segments(rows, period, 1),
        "caption": (
            "One cycle of the hoist. The soaks and ways that limit the cycle have the least time to spare, "
            f"which is {number(evaluation.robustness)}. Drag to zoom."
        ),
        "table": plain_table(rows),
    }
    explanation = "The hoist repeats these moves in every cycle. A move's slack is how much longer it may take."
    return _Content("hoist", explanation, "The hoist's moves", data, ["line"])


def _what_a_promise_is(evaluation: JobShopEvaluation, schedule: JobShopSchedule) -> str:
    if evaluation.chance:
        return f"An order's promise is the date by which it is done with a chance of {percent(evaluation.chance)}."
    has_deviations = any(mode.deviation for operation in schedule.problem.operations for mode in operation.modes)
    if schedule.plain_budget == 0 or not has_deviations:
        return "This plan allows for no delays, so an order's promise is just its planned end."
    return "An order's promise is the date by which it is done even if some operations run late, as stated below."


def _explanation(evaluation: JobShopEvaluation, schedule: JobShopSchedule) -> str:
    clock = schedule.clock
    sentences = [_what_a_promise_is(evaluation, schedule)]
    if any(order.due is not None for order in schedule.orders):
        sentences.append("An order is at risk if its promise is after its due date.")
    if evaluation.objective_name == "tardiness":
        sentences.append("The tardiness adds up those overruns, by the orders' weights.")
    sentences.append("If its material comes after its latest release, an order may be late, or later still.")
    if evaluation.objective_name == "makespan":
        sentences.append("The makespan is the last promise of all.")
    if clock.unit and evaluation.scenario:
        sentences.append(f"A figure such as (+5) means that an operation takes 5 {_UNITS[clock.unit]} longer.")
    return " ".join(sentences)


def _job_shop(evaluation: JobShopEvaluation, result: Result | None) -> _Content:
    schedule = schedule_of_job_shop(evaluation)
    dates = result.dates if result else {}
    changes = result.changes if result else None
    data = JobShopData(evaluation, schedule).with_orders(changes, replanned_of(result) if result else None)
    explanation = _explanation(evaluation, schedule)
    if dates:
        explanation += (
            " A given date is kept if today's promise meets it, at risk if only the planned end does,"
            " and otherwise broken."
        )
    clock = schedule.clock
    last = max(order.promise for order in schedule.orders)
    if clock.unit and last * SECONDS[clock.unit] > _MOST_DAYS * SECONDS["d"]:
        clock = Clock()
    return _Content("jobshop", explanation, "Orders", data, clock=clock)


def _content(evaluation: Evaluation, result: Result | None) -> _Content:
    if isinstance(evaluation, HoistEvaluation):
        return _hoist_line(evaluation)
    if isinstance(evaluation, JobShopEvaluation):
        return _job_shop(evaluation, result)
    explanation = "Each operation is repeated once in every cycle. The chart shows the first three times."
    data = ShopData(evaluation, schedule_of(evaluation)).of_a_cyclic_shop()
    return _Content("cyclic", explanation, "Operations", data)


def _clock(clock: Clock) -> Data:
    """Return time 0 and the unit in milliseconds, as scripts count them. So no browser has to parse a date."""
    zero = clock.date(0)
    return {
        "zero": (zero - _EPOCH) // datetime.timedelta(milliseconds=1) if zero else None,
        "milliseconds": 1000 * SECONDS[clock.unit] if clock.unit else None,
    }


def _in_days_and_hours(text: str, clock: Clock) -> str:
    """Return the text with each large number of minutes or seconds in larger units."""
    if clock.unit not in ("s", "min"):
        return text
    long_time = rf"(?<![\w.])(\d{{3,}}(?:[./]\d+)?) {clock.unit}\b"
    return re.sub(long_time, lambda found: clock.length_in_words(math.ceil(Fraction(found[1]))), text)


def _definitions(facts: Iterable[Fact]) -> str:
    return "".join(f"<dt>{markup.escape(label)}</dt><dd>{markup.escape(text)}</dd>" for label, text in facts)


def _file(name: str) -> str:
    return resources.files("cpmodels.report").joinpath(name).read_text(encoding="utf-8")


def html(item: Result | Evaluation) -> str:
    """Return the page of a plan."""
    result = item if isinstance(item, Result) else None
    evaluation = item.evaluation if isinstance(item, Result) else item
    if isinstance(getattr(evaluation, "scenario", ()), Longer):
        raise InputError("the page cannot show scenarios with numbers; write .xlsx, or evaluate the plan at a budget")
    summary = summary_of(item)
    content = _content(evaluation, result)
    data = content.data | {"kind": content.kind, "clock": _clock(content.clock)}
    all_facts = [(label, _in_days_and_hours(text, content.clock)) for label, text in summary.facts]
    facts = [(label, _REWORDED.get(label, text)) for label, text in all_facts if label not in _DETAILS]
    details = [(_DETAILS[label], text) for label, text in all_facts if label in _DETAILS]
    name = result.problem.name if result else ""
    return Template(_file("page.html")).substitute(
        title=markup.escape(f"The plan for {name}" if name else "The plan"),
        issued=f"{datetime.datetime.now():%Y-%m-%d %H:%M}",
        explanation=markup.escape(content.explanation),
        facts=_definitions(facts),
        details=_definitions([("Run", summary.title), *details]),
        table_heading=content.table_heading,
        style=_file("page.css"),
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),  # so that no name can end the script
        script="\n".join(_file(f"scripts/{script}.js") for script in (*_SCRIPTS_OF_ALL, *content.scripts, "start")),
    )
