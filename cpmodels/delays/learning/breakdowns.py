"""From a table of past downtime to each machine's breakdowns."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from statistics import fmean

from cpmodels.delays.learning.steps import Step, StepsOfLog, open_time
from instances.calendars import Calendar
from instances.errors import listed
from instances.formats.reading import Notes

_FAILURES_TO_TRUST = 5


def breakdowns_in(found: StepsOfLog, steps: Sequence[Step]) -> dict[str, tuple[float, float]]:
    """Return by machine the mean working time between failures, and the mean time of a repair.

    Only downtime that began while these steps were being booked counts.
    """
    since = min(step.start for step in steps)
    until = max(step.end for step in steps)
    work = defaultdict[str, float](float)
    for step in steps:
        work[step.machine] += step.actual
    means = {}
    for machine, stops in found.downtime.items():
        shifts = Calendar(found.hours_of(machine).pattern)
        repairs = [
            float(open_time(shifts, start, end) or end - start) for start, end in stops if since <= start < until
        ]
        if repairs and work[machine]:
            means[machine] = (float(f"{work[machine] / len(repairs):.4g}"), float(f"{fmean(repairs):.4g}"))
    return means


def doubt_breakdowns(found: StepsOfLog, means: Mapping[str, tuple[float, float]], notes: Notes) -> None:
    unused = [machine for machine in found.downtime if machine not in means]
    if unused:
        text = (
            f"the log has no work on {listed(unused)} from the time of its downtime, so no breakdowns are learnt there"
        )
        notes.doubt("unused downtime", text)
    rare = [machine for machine in means if len(found.downtime[machine]) < _FAILURES_TO_TRUST]
    if rare:
        text = f"{listed(rare)} broke down under {_FAILURES_TO_TRUST} times, which tells only roughly how often they do"
        notes.doubt("rare downtime", text)
