"""The old plan, from a result or from its file."""

import datetime
import os
import re
from collections.abc import Mapping
from typing import NamedTuple, cast

import attrs

from cpmodels.core.budget import Budget
from cpmodels.core.goal import Goal
from cpmodels.core.replanned import Booked, Memo
from cpmodels.families import goal_of
from cpmodels.jobshop.judge.evaluation import JobShopEvaluation, evaluate, planned_times
from cpmodels.jobshop.plans.plan import JobShopPlan
from cpmodels.jobshop.plans.plan_tables import Timetable
from cpmodels.planning.advancing import time_of
from cpmodels.planning.morning import Yesterday
from cpmodels.planning.remainder.old_plan import OldPlan
from cpmodels.result import Result, bookings_of, memo_of, reading_of
from cpmodels.stored import StoredPlan, read_stored_plan
from cpmodels.timing.objectives import KINDS
from instances.dates import checked_start, spell_date
from instances.errors import InputError, one_of, place, quoted, suggestion
from instances.problem import clock_of
from instances.shop import JobShop
from instances.values import Time

_END_OF_A_DAY = re.compile(r"\w+ (?P<day>\d{4}-\d\d-\d\d) 24:00")


class Old(NamedTuple):
    """The old plan, what it was made for, and the `progress` that it was made from: its bookings, or its workbook."""

    plan: OldPlan
    yesterday: Yesterday
    progress: object = ()


def _as_a_row(booking: Booked) -> dict[str, object]:
    return {field.replace("_", " "): value for field, value in attrs.asdict(booking).items()}


def _from_result(result: Result) -> Old:
    if not isinstance(result.problem, JobShop):
        raise InputError("only a job shop's plan can be made anew")
    if result.limits or result.scenarios or result._goal.trusted:
        raise InputError("a replan takes a plain budget or a chance, and not further limits or a list of scenarios")
    if result._goal.has_own_criterion:
        raise InputError(f'a replan keeps promises, and cannot take a plan for the criterion "{result.criterion}"')
    if result.constrained:
        raise InputError("a replan cannot keep side constraints; use advance, and solve with them and start=")
    memo = memo_of(result)
    assert isinstance(result.plan, JobShopPlan)
    plan = OldPlan(result.plan, *planned_times(evaluate(result.problem, result.plan, Goal(budget=0))), memo)
    promises = memo.promises or cast(JobShopEvaluation, result.evaluation).promises
    rows = [_as_a_row(booking) for booking in bookings_of(result)]
    return Old(plan, Yesterday(result._goal, promises, memo.given, memo.now), rows)


def _promise_in(cell: object, shop: JobShop) -> Time:
    """Return a promise as a workbook shows it. Midnight stands there as the end of the day before."""
    midnight = _END_OF_A_DAY.fullmatch(str(cell))
    if midnight:
        cell = datetime.date.fromisoformat(midnight["day"]) + datetime.timedelta(days=1)
    return time_of(cell, shop, "a promise")


def _from_tables(stored: StoredPlan, timetable: Timetable, shop: JobShop) -> Old:
    assert isinstance(stored.plan, JobShopPlan)
    if isinstance(stored.budget, Budget) or (stored.budget is None and stored.chance is None):
        raise InputError(
            "this file does not say for which plain budget or chance its plan was made; give the result (.json), "
            "or the workbook with its sheet Summary"
        )
    goal = goal_of(shop, budget=stored.budget, chance=stored.chance, delays=stored.delays)
    if stored.budget is not None:  # today's book may be too small for it, and tomorrow's not
        goal = attrs.evolve(goal, budget=stored.budget)
    goal = attrs.evolve(goal, objective_name=stored.objective or goal.objective_name)
    if timetable.memo and timetable.memo.promises:
        promises = timetable.memo.promises
    else:
        promises = {job: _promise_in(cell, shop) for job, cell in timetable.promises.items() if cell is not None}
    memo = timetable.memo or Memo(given=promises)
    plan = OldPlan(stored.plan, timetable.work, timetable.changeovers, memo)
    return Old(plan, Yesterday(goal, promises, memo.given, memo.now))


def start_in(plan: object, timetable: Timetable | None) -> datetime.datetime | None:
    if isinstance(plan, Result):
        return clock_of(plan.problem).start
    return checked_start(timetable.memo.start) if timetable and timetable.memo else None


def reading_in(stored: StoredPlan) -> Mapping[str, object]:
    """Return how the book and the progress of a stored plan were read."""
    if isinstance(stored.plan, Result):
        return reading_of(stored.plan)
    return stored.timetable.memo.reading if stored.timetable and stored.timetable.memo else {}


def _check_same_clock(plan: object, timetable: Timetable | None, shop: JobShop) -> None:
    start = start_in(plan, timetable)
    if start and start != shop.start:
        raise InputError(
            f"its time 0 is {spell_date(start)}, and the book has another; "
            f"read the book with time_zero= (--time-zero {spell_date(start)})"
        )
    unit = clock_of(plan.problem).unit if isinstance(plan, Result) else None
    if unit and shop.unit and unit != shop.unit:
        raise InputError(f"it counts in {unit}, and the book in {shop.unit}; give the book's times in the same unit")


def date_of(date: object, shop: JobShop, what: str) -> Time:
    """Return a date by which something is to be complete. A bare day is its end."""
    if isinstance(date, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", date.strip()):
        date = f"{date.strip()}T24:00"
    elif type(date) is datetime.date:
        date += datetime.timedelta(days=1)
    return time_of(date, shop, what)


def given_dates(shop: JobShop, given: object) -> dict[str, Time]:
    """Return the dates that the book and the user give."""
    dates = {job.name: job.given for job in shop.jobs if job.given is not None}
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"given must map orders to their dates, not be {quoted(given)}")
    names = [job.name for job in shop.jobs]
    for job, date in (given or {}).items():
        if job not in names:
            raise InputError(f"a date is given for {quoted(job)}, but there is no such order{suggestion(job, names)}")
        dates[job] = date_of(date, shop, f"the given date of {job}")
    return dates


def _as_first_asked(goal: Goal, memo: Memo) -> Goal:
    """Return the goal with the budget and the objective that the old plan's few orders had no use for."""
    if memo.budget is not None:
        goal = attrs.evolve(goal, budget=memo.budget)
    if memo.objective is not None:
        goal = attrs.evolve(goal, objective_name=one_of(memo.objective, KINDS, "objective"))
    return goal


def old_of(old: object, shop: JobShop) -> Old:
    """Return the old plan, from a result or from its file."""
    if not isinstance(shop, JobShop):
        raise InputError(f"only a job shop can be planned anew, not {quoted(shop)}")
    stored = read_stored_plan(old) if isinstance(old, str | os.PathLike) else None
    with place(str(old) if stored else "the old plan"):
        result = stored.plan if stored else old
        _check_same_clock(result, stored.timetable if stored else None, shop)
        if isinstance(result, Result):
            found = _from_result(result)
        elif stored and stored.timetable:
            found = _from_tables(stored, stored.timetable, shop)._replace(progress=old)
        else:
            raise InputError(
                "it must be a result, or its .json file or workbook; a bare plan has no budget and no dates"
            )
    goal = _as_first_asked(found.yesterday.goal, found.plan.memo)
    return found._replace(yesterday=found.yesterday._replace(goal=goal))
