"""What the page's scripts need to know of a shop's plan. Operations are numbered as the schedule's bookings are."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from cpmodels.core.changes import Changes
from cpmodels.core.replanned import WAITING, GivenDate, Replanned
from cpmodels.display import percent
from cpmodels.jobshop.judge.schedule import JobShopSchedule, OrderCase
from cpmodels.plot import style
from cpmodels.report.page_tables import plain_table, table_of_loads, table_of_orders
from cpmodels.runtime.arrays import Floats
from cpmodels.shops.evaluation import ShopEvaluation
from cpmodels.shops.schedule import Booking, Duty, Schedule, Slot, Span
from instances.calendars import joined, without
from instances.capacity import owners_in
from instances.dates import SECONDS
from instances.precedences import predecessors
from instances.values import Time, natural_order, spell

Data: TypeAlias = dict[str, object]

_CYCLES = 3
_MOST_TIMED = 300_000  # orders times operations; beyond this, an order's delays are marked on the planned times
_DECIMALS = 9  # enough to tell a millisecond, even if times are in days
_LARGEST_EXACT = 2**53  # of the whole numbers that a float can hold
_NO_SHIFTS: Data = {"operations": [], "amounts": []}


def _number(time: Time | float) -> float:
    """Return a time as JSON can hold it. A whole one is written without a point, which keeps the page small."""
    rounded = round(float(time), _DECIMALS)
    return int(rounded) if rounded.is_integer() else rounded


def _numbers(times: Floats) -> object:
    """Return a table of times as `_number` does each, but far sooner."""
    rounded = times.round(_DECIMALS)
    are_whole = (rounded % 1 == 0).all() and (abs(rounded) < _LARGEST_EXACT).all()
    return (rounded.astype(np.int64) if are_whole else rounded).tolist()


def _number_or_none(time: Time | None) -> float | None:
    return None if time is None else _number(time)


class ShopData:
    """The data of any shop's page."""

    def __init__(self, evaluation: ShopEvaluation, schedule: Schedule) -> None:
        self._evaluation = evaluation
        self._schedule = schedule
        self._bookings = schedule.bookings
        machines = sorted(self._machines(), key=lambda name: (name == WAITING, natural_order(name)))
        self._lanes = {name: lane for lane, name in enumerate([*machines, *schedule.resources])}
        self._jobs = {name: index for index, name in enumerate(schedule.jobs)}
        self._has_stages = bool(schedule.resources) or any(booking.nominal.setup for booking in self._bookings)
        self._planned = np.array([self._times(booking.nominal) for booking in self._bookings])

    def _machines(self) -> set[str]:
        return {booking.lane for booking in self._bookings}

    def _times(self, slot: Slot) -> list[float]:
        """Return the times that an `OrderCase` has for an operation. The last two serve only setups and people."""
        changeover = slot.changeover or Span(0, 0)
        times = [slot.start, slot.end, *changeover]
        if self._has_stages:
            times += [(slot.setup or changeover).end, slot.run_start]
        return [float(time) for time in times]

    def _shifts(self, times: Floats) -> Data:
        """Return the operations whose times differ from the planned ones, and for each the amounts."""
        amounts = (times[:, : self._planned.shape[1]] - self._planned).round(_DECIMALS)
        shifted = np.flatnonzero(amounts.any(axis=1))
        return {"operations": shifted.tolist(), "amounts": _numbers(amounts[shifted])}

    def _duty(self, duty: Duty) -> Data:
        entry: Data = {"lane": self._lanes[duty.resource], "inSetup": duty.in_setup, "inRun": duty.in_run}
        if duty.relay:
            entry["relay"] = [self._lanes[name] for name in duty.relay]
        return entry

    def _operation(self, booking: Booking) -> Data:
        entry: Data = {"name": booking.operation, "job": self._jobs[booking.job], "lane": self._lanes[booking.lane]}
        if booking.crew:
            entry["crew"] = list(map(self._duty, booking.crew))
        run = booking.run
        if run:
            text = f"run {run.number}, filled to {run.fill}: {', '.join(run.members)}"
            entry["run"] = {"band": booking.band, "leads": booking.operation == run.members[0], "text": text}
        return entry

    def _starved(self, by_operation: Iterable[Sequence[Span]]) -> list[list[float]]:
        """Return each wait for a part, as its operation, its start and its end."""
        waits: list[list[float]] = []
        for index, spans in enumerate(by_operation):
            waits += [[index, _number(start), _number(end)] for start, end in spans]
        return waits

    def _worst(self, caption: str) -> Data:
        """Return the view of the plan's worst case."""
        slots = [booking.worst for booking in self._bookings]
        return {
            "text": caption,
            "shifts": self._shifts(np.array([self._times(slot) for slot in slots])),
            "late": [index for index, booking in enumerate(self._bookings) if booking.late],
            "path": [index for index, booking in enumerate(self._bookings) if booking.critical],
            "starved": self._starved(slot.starved for slot in slots),
        }

    def _common(self) -> Data:
        return {
            "lanes": list(self._lanes),
            "planned": _numbers(self._planned),
            "starved": self._starved(booking.nominal.starved for booking in self._bookings),
            "axis": self._schedule.clock.with_unit("time"),
        }

    def _job(self, index: int, name: str) -> Data:
        return {"name": name, "colour": style.light_fill(index)}

    def of_a_cyclic_shop(self) -> Data:
        """Return all that the page of a cyclic shop shows."""
        caption = "The delays that make the cycle longest, and the operations that then set it."
        if not self._evaluation.scenario:
            caption = "The operations that set the cycle. No delay that the plan allows for makes it longer."
        return self._common() | {
            "jobs": [self._job(index, name) for name, index in self._jobs.items()],
            "operations": list(map(self._operation, self._bookings)),
            "worst": self._worst(caption),
            "closed": [],
            "down": [],
            "worked": [],
            "period": float(self._evaluation.objective),
            "cycles": _CYCLES,
            "table": plain_table(self._schedule.rows()),
        }


class JobShopData(ShopData):
    """The data of a job shop's page, which also has orders and calendars."""

    _schedule: JobShopSchedule

    def _machines(self) -> set[str]:
        """Return the idle machines too, so that each foreman finds their own."""
        return set(self._schedule.problem.machines)

    def _caption(self, case: OrderCase) -> str:
        order = case.order
        goal = self._schedule.goal
        promise = self._schedule.clock.shown(order.promise)
        if goal.chance:
            text = f"{order.job} is complete by {promise} with a chance of {percent(goal.chance)}."
        elif goal.upper_limits:
            text = f"{order.job} is complete by {promise}, under any delays that the plan allows for."
        elif not case.late:
            text = f"{order.job} is complete at {promise}. No delays that the plan allows for make that later."
        else:
            text = f"{order.job} is complete at {promise} {case.condition}."
            text += " No other delays that the plan allows for make that later."
        if goal.chance or case.times is None:
            return f"{text} The chart has the planned times."
        return text

    def _cases(self) -> Iterator[Data]:
        """Yield for each order the view of its own worst case."""
        is_timed = len(self._jobs) * len(self._bookings) <= _MOST_TIMED
        for case in self._schedule.order_cases(timed=is_timed):
            shifts = _NO_SHIFTS if case.times is None else self._shifts(case.times)
            entry: Data = {"text": self._caption(case), "late": case.late, "path": case.path, "shifts": shifts}
            if case.starved is not None:
                entry["starved"] = self._starved(case.starved)
            yield entry

    def _caption_of_worst(self) -> str:
        goal = self._schedule.goal
        if goal.is_sampled:
            return "Random delays have no one worst case. Pick an order to see the work that leads to its date."
        if goal.has_own_criterion:
            return "The delays under which the plan as a whole fares worst. Pick an order to see its own worst ones."
        last = self._evaluation.critical[-1:]
        job = next((booking.job for booking in self._bookings if booking.operation in last), "one order")
        if not self._evaluation.scenario:
            return f"No delay that the plan allows for holds up {job}. Pick an order to see what sets its date."
        return f"The delays that hold up {job} most. Each order has worst delays of its own: pick one to see those."

    def _orders(self, dates: Mapping[str, GivenDate]) -> Iterator[Data]:
        for index, (order, job) in enumerate(zip(self._schedule.orders, self._schedule.problem.jobs)):
            labels = list(job.labels.values())
            if job.quantity is not None:
                labels.append(f"quantity {spell(job.quantity)}")
            yield self._job(index, job.name) | {
                "labels": ", ".join(labels),
                "release": _number(job.release),
                "due": _number_or_none(order.due),
                "promise": _number(order.promise),
                "given": _number(dates[job.name].given) if job.name in dates else None,
            }

    def _operations(self, changes: Changes | None, replan: Replanned | None) -> Iterator[Data]:
        shop = self._schedule.problem
        change_of = {}
        if changes:
            change_of = dict.fromkeys(changes.moved, "has moved") | dict.fromkeys(changes.added, "is new")
        began = {row.operation: row.start for row in reversed(replan.bookings)} if replan else {}
        old_places = replan.moved_from if replan else {}
        for booking, operation, before in zip(self._bookings, shop.operations, predecessors(shop.jobs)):
            entry = self._operation(booking) | {"before": list(before)}
            if operation.release:
                entry["release"] = _number(operation.release)
            if operation.wait:
                entry["wait"] = _number(operation.wait)
            if began.get(booking.operation) is not None:
                entry["began"] = _number_or_none(began[booking.operation])
            if old := old_places.get(booking.operation):
                entry["was"] = {"machine": old.machine, "start": _number(old.start)}
            if operation.labels:
                entry["labels"] = ", ".join(operation.labels.values())
            if booking.operation in change_of:
                entry["change"] = change_of[booking.operation]
            yield entry

    def _closed(self, now: Time) -> list[list[float]]:
        """Return the closed time from a day before the plan to a day after it, so that each day's list is whole."""
        unit = self._schedule.clock.unit
        day = SECONDS["d"] // SECONDS[unit] if unit else 0
        first_start = min((booking.nominal.changeover or booking.nominal).start for booking in self._bookings)
        last_promise = max(order.promise for order in self._schedule.orders)
        since = max(first_start - day, now) if now else first_start - day  # all before now is shut for planning
        until = math.ceil(last_promise) + day
        closed: list[list[float]] = []
        for name, lane in self._lanes.items():
            for gap in self._schedule.closed(name, until):
                if gap.end > since:
                    closed.append([lane, _number(max(gap.start, since)), _number(min(gap.end, until))])
        return closed

    def _down(self, now: Time) -> list[list[float]]:
        """Return the downtime and the absences that lie ahead. They are closed time too."""
        down: list[list[float]] = []
        for name, owner in owners_in(self._schedule.problem).items():
            if name in self._lanes and name != WAITING:
                ahead = without(joined((max(start, now), end) for start, end in owner.closed), joined(owner.open))
                down += [[self._lanes[name], _number(start), _number(end)] for start, end in ahead]
        return down

    def _worked(self, replan: Replanned, since: Time) -> list[Data]:
        """Return the work that was booked after a time."""
        now = replan.memo.now
        return [
            {
                "name": row.operation,
                "lane": self._lanes[row.machine],
                "start": _number(max(row.start, since)),
                "end": _number(now if row.end is None else row.end),
            }
            for row in replan.bookings
            if row.machine in self._lanes and row.start is not None and (row.end is None or row.end > since)
        ]

    def with_orders(self, changes: Changes | None, replan: Replanned | None) -> Data:
        """Return all that the page of a job shop shows. A plan that has begun from another has `changes`."""
        dates = replan.dates if replan else {}
        now = replan.memo.now if replan else 0
        unit = self._schedule.clock.unit
        day = SECONDS["d"] // SECONDS[unit] if unit else now
        return self._common() | {
            "jobs": list(self._orders(dates)),
            "operations": list(self._operations(changes, replan)),
            "hasOldPlan": changes is not None,
            "now": _number(now),
            "worked": self._worked(replan, now - day) if replan else [],
            "worst": self._worst(self._caption_of_worst()),
            "cases": list(self._cases()),
            "closed": self._closed(now),
            "down": self._down(now),
            "period": 0,
            "cycles": 1,
            "table": table_of_orders(self._schedule, dates, changes),
            "load": table_of_loads(self._schedule, now),
        }
