"""What the page's scripts need to know of a shop's plan. Operations are numbered as the schedule's bookings are."""

import math
from collections.abc import Iterator, Mapping
from typing import TypeAlias

import numpy as np

from cpmodels.core.changes import Changes
from cpmodels.core.display import percent
from cpmodels.core.replanned import GivenDate
from cpmodels.jobshop.schedule import JobShopSchedule, OrderCase
from cpmodels.plot import style
from cpmodels.report.page_tables import plain_table, table_of_loads, table_of_orders
from cpmodels.shops.evaluation import ShopEvaluation, schedule_of
from cpmodels.shops.schedule import Booking, Slot, Span
from instances.dates import SECONDS
from instances.precedences import predecessors
from instances.values import Time, natural_order

Data: TypeAlias = dict[str, object]

_CYCLES = 3
_MOST_TIMED = 300_000  # orders times operations; beyond this, an order's delays are marked on the planned times
_DECIMALS = 4


def _float(time: Time | None) -> float | None:
    return None if time is None else round(float(time), _DECIMALS)


class ShopData:
    """The data of any shop's page."""

    def __init__(self, check: ShopEvaluation) -> None:
        self._check = check
        self._schedule = schedule_of(check)
        self._bookings = self._schedule.bookings
        machines = sorted({booking.lane for booking in self._bookings}, key=natural_order)
        self._lanes = {name: lane for lane, name in enumerate([*machines, *self._schedule.resources])}
        self._jobs = {name: index for index, name in enumerate(self._schedule.jobs)}
        self._planned = [self._times(booking.nominal) for booking in self._bookings]

    def _times(self, slot: Slot) -> list[float]:
        """Return the times that an `OrderCase` has for an operation. The last two serve only the rows of people."""
        changeover = slot.changeover or Span(0, 0)
        times = [slot.start, slot.end, *changeover]
        if self._schedule.resources:
            times += [(slot.setup or changeover).end, slot.run_start]
        return [round(float(time), _DECIMALS) for time in times]

    def _operation(self, booking: Booking) -> Data:
        entry: Data = {"name": booking.operation, "job": self._jobs[booking.job], "lane": self._lanes[booking.lane]}
        if booking.crew:
            entry["crew"] = [[self._lanes[duty.resource], duty.in_setup, duty.in_run] for duty in booking.crew]
        run = booking.run
        if run:
            text = f"run {run.number}, filled to {run.fill}: {', '.join(run.members)}"
            entry["run"] = {"band": booking.band, "leads": booking.operation == run.members[0], "text": text}
        return entry

    def _starved(self, slots: list[Slot]) -> list[list[float]]:
        lanes = [self._lanes[booking.lane] for booking in self._bookings]
        return [[lane, float(start), float(end)] for lane, slot in zip(lanes, slots) for start, end in slot.starved]

    def _worst(self, text: str) -> Data:
        slots = [booking.worst for booking in self._bookings]
        times = enumerate(map(self._times, slots))
        return {
            "text": text,
            "times": {index: own for index, own in times if own != self._planned[index]},
            "late": [index for index, booking in enumerate(self._bookings) if booking.late],
            "path": [index for index, booking in enumerate(self._bookings) if booking.critical],
            "starved": self._starved(slots),
        }

    def _common(self) -> Data:
        return {
            "lanes": list(self._lanes),
            "planned": self._planned,
            "starved": self._starved([booking.nominal for booking in self._bookings]),
            "axis": self._schedule.clock.with_unit("time"),
        }

    def _job(self, index: int, name: str) -> Data:
        return {"name": name, "colour": style.fill(index)}

    def of_a_cyclic_shop(self) -> Data:
        return self._common() | {
            "jobs": [self._job(index, name) for name, index in self._jobs.items()],
            "operations": list(map(self._operation, self._bookings)),
            "worst": self._worst("The delays that make the cycle longest, and the operations that then set it."),
            "closed": [],
            "period": float(self._check.objective),
            "cycles": _CYCLES,
            "table": plain_table(self._schedule.rows()),
        }


class JobShopData(ShopData):
    """The data of a job shop's page, which also has orders and calendars."""

    _schedule: JobShopSchedule

    def _caption(self, case: OrderCase) -> str:
        order = case.order
        chance = self._schedule.goal.chance
        promise = self._schedule.clock.shown(order.promise)
        if chance:
            text = f"{order.job} is complete by {promise} with a chance of {percent(chance)}."
        else:
            text = f"{order.job} is complete at {promise} {case.condition}, and never later."
        if chance or case.times is None:
            return f"{text} The chart has the planned times."
        return text

    def _cases(self) -> Iterator[Data]:
        is_timed = len(self._jobs) * len(self._bookings) <= _MOST_TIMED
        planned = np.array(self._planned)
        for case in self._schedule.order_cases(timed=is_timed):
            entry: Data = {"text": self._caption(case), "late": case.late, "path": case.path, "times": {}}
            if case.times is not None:
                times = case.times[:, : planned.shape[1]].round(_DECIMALS)
                shifted = np.flatnonzero((times != planned).any(axis=1))
                entry["times"] = dict(zip(shifted.tolist(), times[shifted].tolist()))
            yield entry

    def _caption_of_worst(self) -> str:
        if self._schedule.goal.chance:
            return "Random delays have no one worst case. Pick an order to see the work that leads to its date."
        last = self._check.critical[-1:]
        job = next((booking.job for booking in self._bookings if booking.operation in last), "one order")
        return f"The delays that hold up {job} most. Other orders have worse ones of their own: pick one to see those."

    def _orders(self, dates: Mapping[str, GivenDate]) -> Iterator[Data]:
        for index, (order, job) in enumerate(zip(self._schedule.orders, self._schedule.problem.jobs)):
            yield self._job(index, job.name) | {
                "labels": ", ".join(job.labels.values()),
                "release": _float(job.release),
                "due": _float(order.due),
                "promise": _float(order.promise),
                "given": _float(dates[job.name].given) if job.name in dates else None,
            }

    def _operations(self, changes: Changes | None) -> Iterator[Data]:
        change_of = {}
        if changes:
            change_of = dict.fromkeys(changes.moved, "has moved") | dict.fromkeys(changes.added, "is new")
        for booking, before in zip(self._bookings, predecessors(self._schedule.problem.jobs)):
            entry = self._operation(booking) | {"before": list(before)}
            if booking.operation in change_of:
                entry["change"] = change_of[booking.operation]
            yield entry

    @property
    def _last_promise(self) -> Time:
        return max(order.promise for order in self._schedule.orders)

    def _closed(self) -> list[list[float]]:
        """Return the closed time up to a day after the last promise, so that the last day's list is whole."""
        unit = self._schedule.clock.unit
        until = math.ceil(self._last_promise) + (SECONDS["d"] // SECONDS[unit] if unit else 0)
        return [
            [lane, float(gap.start), float(min(gap.end, until))]
            for name, lane in self._lanes.items()
            for gap in self._schedule.closed(name, until)
        ]

    def with_orders(self, dates: Mapping[str, GivenDate], changes: Changes | None) -> Data:
        return self._common() | {
            "jobs": list(self._orders(dates)),
            "operations": list(self._operations(changes)),
            "hasOldPlan": changes is not None,
            "worst": self._worst(self._caption_of_worst()),
            "cases": list(self._cases()),
            "closed": self._closed(),
            "end": _float(self._last_promise),
            "period": 0,
            "cycles": 1,
            "table": table_of_orders(self._schedule, dates),
            "load": table_of_loads(self._schedule),
        }
