"""A change that is tried on the work that is left: what it is, and the best plan with it."""

from collections.abc import Sequence
from typing import NamedTuple

import attrs

from cpmodels.core.replanned import WAITING
from cpmodels.planning.advancing import time_of
from cpmodels.planning.day import Day
from cpmodels.planning.morning import Aim, Judged, Morning
from cpmodels.planning.overtime import Overtime, shop_with
from decomposition import Deadline
from instances import capacity, values
from instances.calendars import Stretch
from instances.errors import InputError, quoted
from instances.problem import clock_of
from instances.shop import JobShop
from instances.spelling import Spelling
from instances.values import Time, simplest


class Change(NamedTuple):
    """What is to be tried: the names to `copy`, the `overtime`, and by name the stretches of being `down`."""

    copy: Sequence[str] = ()
    overtime: Sequence[Overtime] = ()
    down: Sequence[tuple[str, Stretch]] = ()


def _meant(name: str, shop: JobShop) -> list[str]:
    """Return the machines or people that a name stands for. "Fitters" stands for "Fitters 1" and "Fitters 2"."""
    return Spelling(capacity.owners_in(shop)).members(name) or [name]


def _stretches(given: object, shop: JobShop, what: str) -> list[tuple[str, Stretch]]:
    found = []
    for entry in values.items(given, what):
        if not isinstance(entry, tuple | list) or len(entry) != 3:
            raise InputError(f"{what} is a list of (name, from, to), not of {quoted(entry)}")
        name = values.name(entry[0], f"a name in {what}")
        start, end = (time_of(time, shop, f"a time in {what}") for time in entry[1:])
        if end <= start:
            raise InputError(f"{what} of {name} must end after it starts")
        found += [(member, (start, end)) for member in _meant(name, shop)]
    return found


def change_of(shop: JobShop, copy: object, overtime: object, down: object) -> Change:
    """Return the change that a user's arguments describe."""
    copies = [_meant(name, shop)[0] for name in values.names(copy, "copy")]
    extra = [Overtime(name, *stretch) for name, stretch in _stretches(overtime, shop, "overtime")]
    return Change(copies, extra, _stretches(down, shop, "down"))


def in_words(change: Change, shop: JobShop) -> str:
    shown = clock_of(shop).shown
    texts = [f"one more {name}" for name in change.copy]
    for start, end in dict.fromkeys((one.start, one.end) for one in change.overtime):
        names = ", ".join(one.name for one in change.overtime if (one.start, one.end) == (start, end))
        texts.append(f"overtime for {names} from {shown(start)} to {shown(end)}")
    texts += [f"{name} down from {shown(start)} to {shown(end)}" for name, (start, end) in change.down]
    return "; ".join(texts)


def morning_after(day: Day, change: Change) -> Morning:
    """Return the plans for the changed shop. The change holds from now on."""
    absences = [(name, (max(start, day.now), end)) for name, (start, end) in change.down if end > day.now]
    if any(name in day.rest.under_way.holding for name, _ in absences):
        day = day.with_absences(absences)
    shop = day.rest.shop
    delays = day.yesterday.goal.delays
    under_way = {name for owner in capacity.owners_in(shop).values() for name in owner.first}
    for name in change.copy:
        copy = capacity.name_for_copy(shop, name)
        if delays and name in delays.factors:
            delays = attrs.evolve(delays, factors=delays.factors | {copy: delays.factors[name]})
        if delays and name in delays.breakdowns:
            delays = attrs.evolve(delays, breakdowns={**delays.breakdowns, copy: delays.breakdowns[name]})
        shop = capacity.with_copy(shop, name, [(0, day.now), *capacity.holidays_of(shop, name, [WAITING])], under_way)
    for name, end in [
        *((one.name, one.end) for one in change.overtime),
        *((name, end) for name, (_, end) in change.down),
    ]:
        if end <= day.now:
            raise InputError(f"the change to {name} ends at {clock_of(shop).shown(end)}, which is not after now")
    shop = shop_with(shop, [one._replace(start=max(one.start, day.now)) for one in change.overtime])
    for name, stretch in absences:
        shop = capacity.with_downtime(shop, name, stretch)
    return day.morning(shop, delays)


class Side:
    """One shop of a comparison, and its best plan so far."""

    def __init__(self, morning: Morning, unchanged: JobShop) -> None:
        self.morning = morning
        self._unchanged = unchanged
        self.plan = morning.replanner.going_on
        self.aim = morning.objective(morning.jobs)
        self._taken: list[Judged] = []  # the plans of other sides that it has tried
        self._due_dates: dict[str, Time] = {}  # those that must not be passed

    @property
    def has_no_late_order(self) -> bool:
        return self.aim.name in ("tardiness", "late_jobs") and not self.value

    def aim_for_earlier_promises(self) -> None:
        self.aim = Aim("flow_time", self.aim.jobs)
        self._due_dates = {job.name: job.due for job in self.morning.shop.jobs if job.due is not None}

    @property
    def value(self) -> Time:
        return simplest(self.morning.replanner.value(self.plan, self.aim))

    def improve(self, deadline: Deadline) -> None:
        """Search on. No order may pay for another, unless it does already in a plan from the other side."""
        replanner = self.morning.replanner
        dates = replanner.dates(self.plan)
        limits = {job: list(map(max, row, dates[job])) for job, row in self.morning.limits.items()}
        for job, due in self._due_dates.items():
            row = limits.get(job, [due] * len(dates[job]))
            limits[job] = [max(promise, min(limit, due)) for limit, promise in zip(row, dates[job])]
        self.plan = replanner.improved(self.plan, self.aim, limits, deadline)

    def take_from(self, other: "Side") -> None:
        """Take the other side's plan, if it is valid here and no worse."""
        if any(other.plan is plan for plan in self._taken):
            return
        self._taken.append(other.plan)
        if other.plan is other.morning.replanner.going_on and other.morning.shop is self._unchanged:
            return  # this side has begun from that plan
        replanner = self.morning.replanner
        plan = other.morning.replanner.exported(other.plan)
        used = {holder: names for holder, names in plan.sequences.items() if names}
        try:
            judged = replanner.adopted(attrs.evolve(plan, sequences=used))
        except InputError:
            return
        if replanner.value(judged, self.aim) <= self.value:
            self.plan = judged

    @property
    def promises(self) -> dict[str, Time]:
        return {job: row[-1] for job, row in self.morning.replanner.dates(self.plan).items()}
