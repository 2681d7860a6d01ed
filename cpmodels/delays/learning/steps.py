"""From a log's bookings to its steps, each with the time that it took."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from instances.calendars import Calendar, Stretch, joined
from instances.formats.tables.progress import Begun, Log
from instances.hours import calendar_of
from instances.shop import JobShop
from instances.spelling import Spelling
from instances.values import Time

_LEAST_SHARE_DONE = 0.8  # of its pieces, with which a step counts as ended; the others may be scrap
_NOT_ENDED = "steps that have not ended"


class Step(NamedTuple):
    """One step of one order.

    Attributes:
        name, part: what it has in common with the same step of other orders.
        machine: the one that did most of it.
        quantity: the pieces that were booked as done, or else those of its order.
        ordered: the pieces of its order, or 0 if the log does not say.
        actual, repairs: the sum of its bookings while their machines worked, and while those were down.
        planned: its time by the log or else by the shop, if either has one.
        start, end: those of its first booking, and of its last.
        sets_standard: whether its quantity is sound enough to give a time for a piece.
    """

    place: str
    order: str
    name: str
    part: str
    machine: str
    quantity: float
    ordered: float
    actual: float
    repairs: float
    planned: float | None
    start: Time
    end: Time
    sets_standard: bool = True


class StepsOfLog:
    """The `steps` of a log in the order of their ends, and by reason the places of what is `left_out`.

    `downtime` has by machine when it was down.
    """

    def __init__(self, log: Log, shop: JobShop | None, stops: Sequence[tuple[str, Stretch]] = ()) -> None:
        self.left_out = defaultdict[str, list[str]](list)
        self._calendars = {machine.name: calendar_of(machine) for machine in shop.machine_rules} if shop else {}
        self._operations = {operation.name: operation for operation in shop.operations} if shop else {}
        for where, fault in log.faults.items():
            self.left_out["rows that cannot be read"].append(f"{_without_file(where)}: {fault}")
        by_step = defaultdict[tuple[str, str], list[Begun]](list)
        machines = Spelling(shop.machines if shop else ())
        for booking in log.bookings:
            machine = booking.machine and machines.of(booking.machine)
            by_step[self._order_and_step(booking)].append(booking._replace(machine=machine))
        booked = Spelling({row.machine for rows in by_step.values() for row in rows if row.machine})
        self.downtime = defaultdict[str, Sequence[Stretch]](tuple)
        for name, stretch in stops:
            self.downtime[booked.of(name)] = joined([*self.downtime[booked.of(name)], stretch])
        steps = [self._step(order, name, bookings) for (order, name), bookings in by_step.items()]
        self.steps = sorted(filter(None, steps), key=lambda step: step.end)

    def hours_of(self, machine: str) -> Calendar:
        return self._calendars.get(machine) or Calendar()

    def _booked_and_down(self, booking: Begun) -> tuple[float, float]:
        """Return the open time of a booking, and how much of that its machine was down.

        A booking that lies wholly in closed time was overtime, and counts in full.
        """
        machine = booking.machine or ""
        start = booking.start or 0
        end = booking.end or 0
        hours = self.hours_of(machine)
        if not open_time(hours, start, end):
            hours = Calendar()
        stops = [(since, until) for since, until in self.downtime.get(machine, ()) if since < end and start < until]
        down = sum(open_time(hours, max(start, since), min(end, until)) for since, until in stops)
        return float(open_time(hours, start, end)), float(down)

    @staticmethod
    def _order_and_step(booking: Begun) -> tuple[str, str]:
        """Without a column of orders, an operation is named as in a plan: "order.step"."""
        if booking.job is not None:
            return booking.job, booking.operation.removeprefix(f"{booking.job}.")
        order, _, step = booking.operation.rpartition(".")
        return order or step, step

    def _fault_in(self, bookings: Sequence[Begun]) -> str | None:
        if any(booking.end is None for booking in bookings) or _last(bookings).pieces_left:
            return _NOT_ENDED
        if any(booking.start is None for booking in bookings):
            return "steps with a booking that has no start"
        if any((booking.end or 0) < (booking.start or 0) for booking in bookings):
            return "steps with a booking that ends before it starts"
        if any(booking.machine is None for booking in bookings):
            return "steps with a booking that names no machine"
        return None

    def _planned(self, names: Sequence[str], machine: str, bookings: Sequence[Begun]) -> Time | None:
        """Return the step's planned time. One that each booking repeats counts once, and different ones add up."""
        stated = [booking.planned for booking in bookings if booking.planned is not None]
        if len(set(stated)) == 1:
            return stated[0]
        if stated:
            return sum(stated)
        modes = [mode for name in names if name in self._operations for mode in self._operations[name].modes]
        return next((mode.duration for mode in modes if mode.machine == machine), None)

    def _step(self, order: str, name: str, bookings: Sequence[Begun]) -> Step | None:
        place = _without_file(bookings[0].place)
        fault = self._fault_in(bookings)
        if fault:
            self.left_out[fault].append(place)
            return None
        time_on = defaultdict[str, float](float)
        repairs = 0.0
        for booking in bookings:
            booked, down = self._booked_and_down(booking)
            time_on[booking.machine or ""] += booked - down
            repairs += down
        machine = max(time_on, key=time_on.__getitem__)
        actual = sum(time_on.values())
        planned = self._planned([f"{order}.{name}", name], machine, bookings)
        if not actual or planned == 0:
            self.left_out["steps that took no time, or were planned to take none"].append(place)
            return None
        ordered = max(booking.quantity or 0 for booking in bookings)
        done = sum(booking.pieces_done or 0 for booking in bookings)
        has_stopped_short = 0 < done < _LEAST_SHARE_DONE * ordered and _last(bookings).pieces_left is None
        if planned is not None and has_stopped_short:  # it would look quick beside the time for all its pieces
            self.left_out[_NOT_ENDED].append(place)
            return None
        return Step(
            place=place,
            order=order,
            name=name,
            part=next((booking.product for booking in bookings if booking.product), ""),
            machine=machine,
            quantity=float(done or ordered or 1),
            ordered=float(ordered),
            actual=actual,
            repairs=repairs,
            planned=None if planned is None else float(planned),
            start=min(booking.start or 0 for booking in bookings),
            end=max(booking.end or 0 for booking in bookings),
        )


def _last(bookings: Sequence[Begun]) -> Begun:
    """Return the booking that ended last, wherever it stands in the log."""
    return max(bookings, key=lambda booking: booking.end or 0)


def _without_file(place: str) -> str:
    """A log is one file, so its name need not stand before each line."""
    return re.sub(r"^file '[^']*', ", "", place)


def open_time(hours: Calendar, start: Time, end: Time) -> Time:
    """Return for how long a machine was open between two times. Before the shop's time 0, only its shifts are known."""
    time = hours.clock(max(0, end)) - hours.clock(max(0, start))
    if start < 0:
        time += hours.pattern.clock(min(0, end)) - hours.pattern.clock(start)
    return time
