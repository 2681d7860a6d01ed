"""`what_if`: what one more machine or person, overtime or a breakdown would do to the promises."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import attrs

from cpmodels.core.goal import MAKESPAN
from cpmodels.core.replanned import WAITING
from cpmodels.delays.distributions import Delays
from cpmodels.display import Fact, Row, Summary, Tabular, first_rows, number
from cpmodels.planning.advancing import time_of
from cpmodels.planning.day import Day
from cpmodels.planning.morning import Aim, Judged, Morning
from cpmodels.planning.request import Moment, Request
from cpmodels.result import Result
from cpmodels.timing.objectives import KINDS
from decomposition import Deadline
from instances import capacity, values
from instances.calendars import Stretch
from instances.crews import needs_in
from instances.errors import InputError, listed, quoted
from instances.formats.reading import Notes, Options
from instances.hours import calendar_of
from instances.loads import loads_of
from instances.problem import clock_of
from instances.resources import SETUP
from instances.shop import JobShop
from instances.spelling import Spelling
from instances.values import Number, Time, simplest

_MOST_RANKED = 8
_PREPARATIONS_A_SIDE = 3  # to search a side, and to judge its plans, takes at least so many times its preparation
_MOST_SHOWN = 30  # orders


def _about(amount: Time | None) -> str:
    """Return an amount for a planner to read, who has no use for 29843/6."""
    text = number(amount)
    if amount is not None and "/" in text:
        return f"about {float(amount):.2f}"
    return text


class Change(NamedTuple):
    """What is to be tried: the names to `copy`, and by name the stretches of `overtime` and of being `down`."""

    copy: Sequence[str] = ()
    overtime: Sequence[tuple[str, Stretch]] = ()
    down: Sequence[tuple[str, Stretch]] = ()


@attrs.frozen(kw_only=True, repr=False)
class WhatIf(Tabular):
    """What a change would do. Both plans have had the same effort, and neither would do better with the other's.

    Attributes:
        change: what was tried, in words. Where none was asked for, it is the first of the `ranking`.
        before, after: the plan without the change, and the one with it.
        gains: by order whose promise differs, by how much it is earlier after the change. A loss is negative.
        ranking: where no change was asked for: by machine or person, what one more would save of the objective.
            The most useful is first.
        measure: the name of the objective that the two plans are compared in. Where more capacity is tried and no
            order is late as it is, that is "flow_time".
    """

    change: str
    before: Result
    after: Result
    gains: dict[str, Time] = attrs.field(hash=False)
    ranking: dict[str, Time] = attrs.field(factory=dict, hash=False)
    measure: str
    _promises: Mapping[str, Time] = attrs.field(eq=False)  # before

    def _rows(self) -> list[dict[str, Any]]:
        if self.ranking:
            return [{"one_more": name, "saves": saving} for name, saving in self.ranking.items()]
        gains = {job: self.gains.get(job, 0) for job in self._promises}
        return [
            {"order": job, "before": self._promises[job], "after": self._promises[job] - gains[job], "gain": gains[job]}
            for job in sorted(gains, key=lambda job: -abs(float(gains[job])))
        ]

    def _summary(self) -> Summary:
        clock = clock_of(self.before.problem)
        quantity = KINDS[self.before.objective_name or MAKESPAN].in_words
        winners = sum(gain > 0 for gain in self.gains.values())
        facts: list[Fact] = [
            ("Change", self.change),
            (
                "Objective",
                f"{quantity} {_about(self.before.objective)} before, and {_about(self.after.objective)} after",
            ),
            ("Orders", f"{winners} gain, and {len(self.gains) - winners} lose"),
        ]
        if self.measure != (self.before.objective_name or MAKESPAN):
            facts.append(("Measure", "no order is late as it is, so the plans are compared in their flow time"))
        if self.ranking:
            saves = f"saves in {KINDS[self.measure].in_words}"
            if self.measure != "late_jobs":
                saves = clock.with_unit(saves)
            ranks: list[Row] = [{"one more": name, saves: _about(saving)} for name, saving in self.ranking.items()]
            return Summary("Where capacity would help most", facts, ranks)
        rows: list[Row] = [
            {
                "order": row["order"],
                "promise before": clock.shown(row["before"]),
                "after": clock.shown(row["after"]),
                clock.with_unit("gain"): _about(row["gain"]),
            }
            for row in self._rows()
            if row["gain"]
        ]
        return Summary("What if", facts, first_rows(rows, _MOST_SHOWN))

    def __repr__(self) -> str:
        return f"<WhatIf {self.change}: {number(self.before.objective)} -> {number(self.after.objective)}>"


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
    return Change(copies, _stretches(overtime, shop, "overtime"), _stretches(down, shop, "down"))


def _in_words(change: Change, shop: JobShop) -> str:
    shown = clock_of(shop).shown
    texts = [f"one more {name}" for name in change.copy]
    texts += [f"overtime for {name} from {shown(start)} to {shown(end)}" for name, (start, end) in change.overtime]
    texts += [f"{name} down from {shown(start)} to {shown(end)}" for name, (start, end) in change.down]
    return "; ".join(texts)


def _morning_after(day: Day, change: Change) -> Morning:
    """Return the plans for the changed shop. The change holds from now on."""
    absences = [(name, (max(start, day.now), end)) for name, (start, end) in change.down if end > day.now]
    if any(name in day.rest.under_way.holding for name, _ in absences):
        day = day.with_absences(absences)
    shop = day.rest.shop
    delays = day.yesterday.goal.delays
    under_way = {name for owner in capacity.owners_in(shop).values() for name in owner.first}
    for name in change.copy:
        if delays and name in delays.factors:
            factors = delays.factors | {capacity.name_for_copy(shop, name): delays.factors[name]}
            delays = Delays.observed(factors)
        shop = capacity.with_copy(shop, name, [(0, day.now), *capacity.holidays_of(shop, name, [WAITING])], under_way)
    for apply, stretches in ((capacity.with_overtime, change.overtime), (capacity.with_downtime, change.down)):
        for name, (start, end) in stretches:
            if end <= day.now:
                raise InputError(f"the change to {name} ends at {clock_of(shop).shown(end)}, which is not after now")
            shop = apply(shop, name, (max(start, day.now), end))
    return day.morning(shop, delays)


class _Side:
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

    def take_from(self, other: "_Side") -> None:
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


def _candidates(shop: JobShop) -> list[str]:
    """Return one member of each of the busiest machines and crews."""
    loads = loads_of(shop)
    busiest = sorted([*loads.machines, *loads.crews], key=lambda load: -load.share)
    return [load.members[0] for load in busiest if load.work and load.name != WAITING][:_MOST_RANKED]


def _doubt_overtime_without_people(change: Change, shop: JobShop, notes: Notes) -> None:
    """Warn of a machine that is to stay open while nobody who can run its work is in."""
    people = {resource.name: calendar_of(resource) for resource in shop.resources}
    for name, (start, end) in change.overtime:
        absent = {person for person, hours in people.items() if hours.clock(end) == hours.clock(start)}
        missing = [
            person
            for step in shop.operations
            for mode in step.modes
            for need in needs_in(step, mode)
            if mode.machine == name and need.during != SETUP and absent.issuperset(need.one_of)
            for person in need.one_of
        ]
        if missing:
            notes.doubt(
                f"overtime of {name}",
                f"work on {name} needs people who are not in during its overtime ({listed(dict.fromkeys(missing))}); "
                "give them the overtime too",
            )


def _sides_within_time(day: Day, changes: Sequence[Change]) -> list[_Side]:
    """Return a side for as many of the changes as there is time to search, and for the first in any case."""
    sides = []
    began = day.deadline.elapsed
    for change in changes:
        sides.append(_Side(_morning_after(day, change), day.rest.shop))
        to_prepare_one = (day.deadline.elapsed - began) / len(sides)
        if day.deadline.remaining < _PREPARATIONS_A_SIDE * to_prepare_one * (len(sides) + 2):
            break
    return sides


def tried(shop: JobShop, old: object, change: Change, request: Request, notes: Notes) -> WhatIf:
    """Do what `what_if` does. The caller passes on the `notes`."""
    day = Day(shop, old, request, notes, shops=1 if any(change) else _MOST_RANKED)
    changes = [change] if any(change) else [Change(copy=[name]) for name in _candidates(day.rest.shop)]
    if not changes:
        raise InputError("no machine and no person has work left, so one more would change nothing")
    return day.interruptibly(partial(_compared, day, change, changes, notes))


def _compared(day: Day, change: Change, changes: Sequence[Change], notes: Notes) -> WhatIf:
    """Return the best of the `changes`, beside the shop as it is. The user has asked for the one `change`, if any."""
    before = _Side(day.morning(), day.rest.shop)
    sides = _sides_within_time(day, changes)
    if len(sides) < len(changes):
        left_out = listed(name for one in changes[len(sides) :] for name in one.copy)
        notes.doubt("unranked", f"there was no time to rank {left_out}; give a longer time_limit= (--time-limit)")
    deadline = day.for_searching()

    if before.has_no_late_order and not change.down:
        for side in (before, *sides):
            side.aim_for_earlier_promises()

    # What search alone can gain is found first, and given to all sides, so that it does not pass for an effect.
    before.improve(deadline.within(deadline.remaining / (len(sides) + 2)))
    for side in sides:
        side.take_from(before)
    for done, side in enumerate([before, *sides]):
        side.improve(deadline.within(deadline.remaining / (len(sides) + 1 - done)))
    for side in sides:
        if side.value < before.value:
            before.take_from(side)
    for side in sides:
        side.take_from(before)

    day.tell_if_starved(*(side.morning for side in sides))
    _doubt_overtime_without_people(change, sides[0].morning.shop, notes)
    ranked = sorted(zip(changes, sides), key=lambda pair: pair[1].value)
    best_change, after = ranked[0]
    promises = before.promises
    return WhatIf(
        change=_in_words(best_change, day.rest.shop),
        before=day.result(before.morning.outcome(before.plan)),
        after=day.result(after.morning.outcome(after.plan)),
        gains={job: simplest(promises[job] - time) for job, time in after.promises.items() if time != promises[job]},
        ranking={} if any(change) else {one.copy[0]: simplest(before.value - side.value) for one, side in ranked},
        measure=before.aim.name,
        promises=promises,
    )


def what_if(
    shop: JobShop,
    old: object,
    *,
    copy: str | Iterable[str] = (),
    overtime: Iterable[tuple[str, Moment, Moment]] = (),
    down: Iterable[tuple[str, Moment, Moment]] = (),
    now: Moment | None = None,
    progress: object = None,
    freeze: Number | datetime.timedelta = 0,
    time_limit: float = 60,
    workers: int | None = None,
    seed: int = 0,
    columns: Mapping[str, str | None] | None = None,
    day_first: bool | None = None,
) -> WhatIf:
    """Return which orders would gain or lose by a change. With none, rank where one more would help most.

    Both sides start from the old plan, and serve the objective for all orders while no order pays for another.

    Args:
        copy: the machines, people or tools of which there is to be one more, with the same shifts.
        overtime, down: `(name, from, to)` for a machine or a person that is to be open, or out, for a while.
        shop, old, now, progress, freeze, time_limit, workers, seed, columns, day_first: as for `replan`.
    """
    options = Options(columns=columns, day_first=day_first)
    request = Request(
        now=now, progress=progress, freeze=freeze, time_limit=time_limit, workers=workers, seed=seed, options=options
    )
    notes = Notes()
    trial = tried(shop, old, change_of(shop, copy, overtime, down), request, notes)
    notes.warn()
    return trial
