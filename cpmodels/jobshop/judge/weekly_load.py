"""How much of its open time a plan takes of each machine and each crew, week by week."""

import datetime
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from cpmodels.core.replanned import WAITING
from cpmodels.jobshop.judge.schedule import JobShopSchedule
from cpmodels.shops.schedule import Span
from instances.calendars import Calendar
from instances.dates import SECONDS, Clock
from instances.loads import crews_of, label_of
from instances.values import Time, natural_order

_MOST_WEEKS = 156  # a longer plan is shown as a whole
_SECONDS_A_WEEK = 7 * SECONDS["d"]


class Week(NamedTuple):
    label: str
    start: Time
    end: Time


class WeeklyLoad(NamedTuple):
    """A machine's or a crew's booked time as a share of its open time, by week. It is `None` where none is open."""

    name: str
    shares: list[float | None]


def _weeks(clock: Clock, first: Time, last: Time) -> list[Week]:
    """Return the weeks from the `first` time to the `last`. With dates, they begin on Mondays."""
    whole = [Week("whole plan", first, last)]
    if clock.unit is None:
        return whole
    length = Fraction(_SECONDS_A_WEEK, SECONDS[clock.unit])
    start: Time = first - first % length
    date = clock.date(first)
    if date:
        start = clock.time(datetime.datetime.combine(date - datetime.timedelta(date.weekday()), datetime.time()))
    count = max(1, math.ceil((last - start) / length))
    if count > _MOST_WEEKS:
        return whole
    weeks = []
    for index in range(count):
        begin = start + index * length
        monday = clock.date(begin)
        label = f"week of {monday:%Y-%m-%d}" if monday else f"week {begin // length + 1}"
        weeks.append(Week(label, begin, begin + length))
    return weeks


class _Held(NamedTuple):
    """A `span` in which work takes a `share` of a machine or a person."""

    span: Span
    share: Time = 1


def _booked(schedule: JobShopSchedule) -> dict[str, list[_Held]]:
    """Return by machine and by person when it is held, if nothing is late.

    An oven's run counts once, and a machine's wait for its people does not count.
    """
    booked = defaultdict[str, list[_Held]](list)
    worked = schedule.worked()
    for booking in schedule.bookings:
        slot = booking.nominal
        held = filter(None, [Span(slot.start, slot.end), slot.changeover])
        if not booking.run or booking.operation == booking.run.members[0]:
            booked[booking.lane] += map(_Held, worked.get(booking.operation) or held)
        for duty in booking.crew:
            start, end = duty.span(slot)
            setup_share, run_share = duty.shares
            run_starts = max(start, slot.run_start) if duty.in_run else end
            booked[duty.resource] += [
                _Held(Span(start, run_starts), setup_share),
                _Held(Span(run_starts, end), run_share),
            ]
    return booked


def _open_time(hours: Calendar, start: Time, end: Time) -> Time:
    return hours.clock(max(0, end)) - hours.clock(max(0, start))


def _by_week(hours: Calendar, booked: Iterable[_Held], weeks: Sequence[Week]) -> list[Time]:
    """Return for each week how much open time is booked."""
    times: list[Time] = [0] * len(weeks)
    length = (weeks[0].end - weeks[0].start) or 1
    for (start, end), share in booked:
        for index in range(max(0, (start - weeks[0].start) // length), len(weeks)):
            week = weeks[index]
            if week.start >= end:
                break
            times[index] += share * _open_time(hours, max(start, week.start), min(end, week.end))
    return times


def weekly_loads(schedule: JobShopSchedule, now: Time = 0) -> tuple[list[Week], list[WeeklyLoad]]:
    """Return the plan's weeks, and the loads of its machines and then of its crews.

    Open time counts from `now`, since that before a replan cannot be booked any more. Outside work has no load.
    """
    shop = schedule.problem
    booked = _booked(schedule)
    spans = [held.span for own in booked.values() for held in own]
    weeks = _weeks(schedule.clock, min(span.start for span in spans), max(span.end for span in spans))
    outside = {machine.name for machine in shop.machine_rules if machine.unlimited}
    machines = [[name] for name in sorted(shop.machines, key=natural_order) if name not in (*outside, WAITING)]
    loads = []
    for members in (*machines, *crews_of(shop)):
        work = [_by_week(schedule.hours[name], booked.get(name, ()), weeks) for name in members]
        shares: list[float | None] = []
        for index, week in enumerate(weeks):
            since = max(now, week.start)
            available = sum(_open_time(schedule.hours[name], since, week.end) for name in members)
            shares.append(float(sum(times[index] for times in work) / available) if available else None)
        loads.append(WeeklyLoad(label_of(members), shares))
    return weeks, loads
