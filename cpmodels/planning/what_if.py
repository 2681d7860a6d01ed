"""`what_if`: what one more machine or person, overtime or a breakdown would do to the promises."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import attrs

from cpmodels.core.goal import MAKESPAN
from cpmodels.core.replanned import WAITING
from cpmodels.display import Fact, Row, Summary, Tabular, first_rows, number
from cpmodels.planning.day import Day
from cpmodels.planning.overtime import Overtime, on_next_free_day, with_their_people
from cpmodels.planning.request import Moment, Request
from cpmodels.planning.rescue import rescued
from cpmodels.planning.trials import Change, Side, change_of, in_words, morning_after
from cpmodels.planning.yesterday import date_of
from cpmodels.result import Result, with_given_dates
from cpmodels.timing.objectives import KINDS
from instances import values
from instances.crews import needs_in
from instances.errors import InputError, listed
from instances.formats.reading import Notes, Options
from instances.hours import calendar_of
from instances.loads import Load, loads_of
from instances.problem import clock_of
from instances.resources import SETUP
from instances.shop import JobShop
from instances.values import Number, Time, simplest

_MOST_RANKED = 8
_MOST_FREE_DAYS = 4  # of those, so many are tried with a free day's overtime too
_PREPARATIONS_A_SIDE = 3  # to search a side, and to judge its plans, takes at least so many times its preparation
_AFTER_A_RESCUE = (
    "this holds only for its own plan, which --plan-out FILE writes; put any such hours into the sheet Overtime, "
    "and give that file to replan"
)
_MOST_SHOWN = 30  # orders


def _about(amount: Time | None) -> str:
    """Return an amount for a planner to read, who has no use for 29843/6."""
    text = number(amount)
    if amount is not None and "/" in text:
        return f"about {float(amount):.2f}"
    return text


class Question(NamedTuple):
    """What is asked: a `change`, whose overtime may be `with_people`; or an order to `rescue`, `by` a date."""

    change: Change
    with_people: bool = False
    rescue: str | None = None
    by: Moment | None = None


@attrs.frozen(kw_only=True, repr=False)
class WhatIf(Tabular):
    """What a change would do. Both plans have had the same effort, and neither would do better with the other's.

    Attributes:
        change: what was tried, in words. Where none was asked for, it is the first of the `ranking`.
        before, after: the plan without the change, and the one with it.
        gains: by order whose promise differs, by how much it is earlier after the change. A loss is negative.
        ranking: where no change was asked for: by machine or person, what one more would save of the objective.
            The most useful is first.
        free_day: beside the ranking: by machine or crew, what its usual hours on the next free day would save. That is
            mostly a Saturday, and a machine's people come too.
        overtime: all that the change has, as `(name, from, to)`.
        rescued: where an order was to be rescued, whether it is on time with that overtime. If so, `after` has that
            date as its given date, and is the next `old` for a book with the overtime.
        measure: the name of the objective that the two plans are compared in. Where more capacity is tried and no
            order is late as it is, that is "flow_time".
    """

    change: str
    before: Result
    after: Result
    gains: dict[str, Time] = attrs.field(hash=False)
    ranking: dict[str, Time] = attrs.field(factory=dict, hash=False)
    free_day: dict[str, Time] = attrs.field(factory=dict, hash=False)
    overtime: tuple[Overtime, ...] = ()
    rescued: bool | None = None
    measure: str
    _verdict: str = ""  # on a rescue
    _promises: Mapping[str, Time] = attrs.field(eq=False)  # before

    def _rows(self) -> list[dict[str, Any]]:
        if self.ranking:
            rows: list[dict[str, Any]] = [{"one_more": name, "saves": saving} for name, saving in self.ranking.items()]
            if self.free_day:
                rows = [row | {"a_free_day_saves": self.free_day.get(row["one_more"])} for row in rows]
            return rows
        gains = {job: self.gains.get(job, 0) for job in self._promises}
        return [
            {"order": job, "before": self._promises[job], "after": self._promises[job] - gains[job], "gain": gains[job]}
            for job in sorted(gains, key=lambda job: -abs(float(gains[job])))
        ]

    def _facts_on_rescue(self) -> list[Fact]:
        facts = [("Rescue", self._verdict)]
        if self.rescued:
            lines = self.change.split("; ") if self.overtime else []
            facts += [
                ("" if index else "Overtime", line.removeprefix("overtime for ")) for index, line in enumerate(lines)
            ]
            facts.append(("Next", _AFTER_A_RESCUE))
        return facts

    def _summary(self) -> Summary:
        clock = clock_of(self.before.problem)
        quantity = KINDS[self.before.objective_name or MAKESPAN].in_words
        if self.rescued is False:
            return Summary("What if", self._facts_on_rescue())
        winners = sum(gain > 0 for gain in self.gains.values())
        facts: list[Fact] = [
            *(self._facts_on_rescue() if self._verdict else [("Change", self.change)]),
            (
                "Objective",
                f"{quantity} {_about(self.before.objective)} before, and {_about(self.after.objective)} after",
            ),
            ("Orders", f"{winners} gain, and {len(self.gains) - winners} lose"),
        ]
        if not self._verdict and self.measure != (self.before.objective_name or MAKESPAN):
            facts.append(("Measure", "no order is late as it is, so the plans are compared in their flow time"))
        if self.ranking:
            saves = f"saves in {KINDS[self.measure].in_words}"
            if self.measure != "late_jobs":
                saves = clock.with_unit(saves)
            ranks: list[Row] = [{"one more": name, saves: _about(saving)} for name, saving in self.ranking.items()]
            if self.free_day:
                savings = [_about(self.free_day[name]) if name in self.free_day else "" for name in self.ranking]
                ranks = [{**row, "its next free day saves": saving} for row, saving in zip(ranks, savings)]
            if not any(self.ranking.values()):
                facts[0] = ("Change", "one more of these would save nothing")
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


def _busiest(shop: JobShop) -> list[Load]:
    loads = loads_of(shop)
    busiest = sorted([*loads.machines, *loads.crews], key=lambda load: -load.share)
    return [load for load in busiest if load.work and load.name != WAITING][:_MOST_RANKED]


def _with_people(overtime: Iterable[Overtime], side: Side) -> list[Overtime]:
    return with_their_people(overtime, side.morning.shop, side.morning.replanner.exported(side.plan))


def _changes_to_rank(day: Day, before: Side) -> list[Change]:
    """Return one more of each of the busiest machines and crews, and then a free day's overtime for the first few."""
    shop = day.rest.shop
    busiest = _busiest(shop)
    if not busiest:
        raise InputError("no machine and no person has work left, so one more would change nothing")
    changes = [Change(copy=[load.members[0]]) for load in busiest]
    for load in busiest[:_MOST_FREE_DAYS]:
        overtime = [one for name in load.members for one in on_next_free_day(shop, name, day.now)]
        if overtime and overtime[0].name == load.members[0]:
            changes.append(Change(overtime=_with_people(overtime, before)))
    return changes


def _doubt_overtime_without_people(change: Change, shop: JobShop, notes: Notes) -> None:
    """Warn of a machine that is to stay open while nobody who can run its work is in."""
    people = {resource.name: calendar_of(resource) for resource in shop.resources}
    for name, start, end in change.overtime:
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
                "give them the overtime too, as with_people= (--with-people) does",
            )


def _sides_within_time(day: Day, changes: Sequence[Change]) -> list[Side]:
    """Return a side for as many of the changes as there is time to search, and for the first in any case."""
    sides = []
    began = day.deadline.elapsed
    for change in changes:
        sides.append(Side(morning_after(day, change), day.rest.shop))
        to_prepare_one = (day.deadline.elapsed - began) / len(sides)
        if day.deadline.remaining < _PREPARATIONS_A_SIDE * to_prepare_one * (len(sides) + 2):
            break
    return sides


def _answer(day: Day, change: Change, before: Side, after: Side) -> WhatIf:
    promises = before.promises
    return WhatIf(
        change=in_words(change, day.rest.shop) or "none",
        before=day.result(before.morning.outcome(before.plan)),
        after=day.result(after.morning.outcome(after.plan)),
        gains={job: simplest(promises[job] - time) for job, time in after.promises.items() if time != promises[job]},
        overtime=tuple(change.overtime),
        measure=before.aim.name,
        promises=promises,
    )


def _rescue(day: Day, order: str, by: Time | None) -> WhatIf:
    before, after, overtime, date = rescued(day, order, by)
    clock = clock_of(day.rest.shop)
    promise = after.promises[order]
    goal = f"{order} by {clock.shown(date)}"
    if promise > date:
        verdict = (
            f"no overtime was found that has {goal}; with up to four hours after each shift, and all free days, "
            f"it would be {clock.shown(promise)}"
        )
    elif overtime:
        total = _about(sum(one.length for one in overtime))
        verdict = f"this has {goal}, and no other order pays; {clock.with_unit('overtime in all')}: {total}"
    elif before.plan is before.morning.replanner.going_on:
        verdict = f"the plan has {goal} as it is"
    else:
        verdict = f"no overtime is needed to have {goal}, if work is moved"
    answer = _answer(day, Change(overtime=overtime), before, after)
    if promise > date:
        return attrs.evolve(answer, rescued=False, verdict=verdict)
    return attrs.evolve(answer, after=with_given_dates(answer.after, {order: date}), rescued=True, verdict=verdict)


def tried(shop: JobShop, old: object, question: Question, request: Request, notes: Notes) -> WhatIf:
    """Do what `what_if` does. The caller passes on the `notes`."""
    change = question.change
    if question.with_people and not change.overtime:
        raise InputError("with_people= (--with-people) applies to overtime, and none is given")
    if question.rescue is None and question.by is not None:
        raise InputError("by= (--by) is the date for a rescue; name the order with rescue= (--rescue)")
    if question.rescue is not None and any(change):
        raise InputError("a rescue finds its own overtime, and takes no other change beside it")
    is_one_change = any(change) and question.rescue is None
    day = Day(shop, old, request, notes, shops=1 if is_one_change else _MOST_RANKED)
    if question.rescue is not None:
        by = None if question.by is None else date_of(question.by, shop, "by")
        return day.interruptibly(partial(_rescue, day, values.name(question.rescue, "the order to rescue"), by))
    return day.interruptibly(partial(_compared, day, question, notes))


def _compared(day: Day, question: Question, notes: Notes) -> WhatIf:
    """Return the change that was asked for, or else the best of several, beside the shop as it is."""
    before = Side(day.morning(), day.rest.shop)
    change = question.change
    if question.with_people:
        change = change._replace(overtime=_with_people(change.overtime, before))
    changes = [change] if any(change) else _changes_to_rank(day, before)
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
    if any(change):
        return _answer(day, change, before, sides[0])
    ranked = sorted(zip(changes, sides), key=lambda pair: pair[1].value)
    best_change, after = next((one, side) for one, side in ranked if one.copy)
    return attrs.evolve(
        _answer(day, best_change, before, after),
        ranking={one.copy[0]: simplest(before.value - side.value) for one, side in ranked if one.copy},
        free_day={one.overtime[0].name: simplest(before.value - side.value) for one, side in ranked if one.overtime},
    )


def what_if(
    shop: JobShop,
    old: object,
    *,
    copy: str | Iterable[str] = (),
    overtime: Iterable[tuple[str, Moment, Moment]] = (),
    down: Iterable[tuple[str, Moment, Moment]] = (),
    with_people: bool = False,
    rescue: str | None = None,
    by: Moment | None = None,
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
        with_people: a machine's overtime is also for the people whom the plan has on its work.
        rescue: an order. In place of a change, find the least overtime that brings it in on time.
        by: the date for that. The default is its given date if it would miss that, and else its due date.
        shop, old, now, progress, freeze, time_limit, workers, seed, columns, day_first: as for `replan`.
    """
    options = Options(columns=columns, day_first=day_first)
    request = Request(
        now=now, progress=progress, freeze=freeze, time_limit=time_limit, workers=workers, seed=seed, options=options
    )
    notes = Notes()
    question = Question(change_of(shop, copy, overtime, down), values.flag(with_people, "with_people"), rescue, by)
    trial = tried(shop, old, question, request, notes)
    notes.warn()
    return trial
