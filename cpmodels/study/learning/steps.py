"""From a log's bookings to its steps, each with the time that it took."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from instances.calendars import Calendar
from instances.formats.tables.progress import Begun, Log
from instances.hours import calendar_of
from instances.shop import JobShop
from instances.values import Time


class Step(NamedTuple):
    """One step of one order.

    Attributes:
        name, part: what it has in common with the same step of other orders.
        machine: the one that did most of it.
        actual: the sum of its bookings.
        planned: its time by the log or else by the shop, if either has one.
        end: that of its last booking.
    """

    place: str
    order: str
    name: str
    part: str
    machine: str
    quantity: float
    actual: float
    planned: float | None
    end: Time


class StepsOfLog:
    """The `steps` of a log in the order of their ends, and by reason the places of what is `left_out`."""

    def __init__(self, log: Log, shop: JobShop | None) -> None:
        self.left_out = defaultdict[str, list[str]](list)
        self._calendars = {machine.name: calendar_of(machine) for machine in shop.machine_rules} if shop else {}
        self._operations = {operation.name: operation for operation in shop.operations} if shop else {}
        for where, fault in log.faults.items():
            self.left_out["rows that cannot be read"].append(f"{where}: {fault}")
        by_step = defaultdict[tuple[str, str], list[Begun]](list)
        for booking in log.bookings:
            by_step[self._order_and_step(booking)].append(booking)
        steps = [self._step(order, name, bookings) for (order, name), bookings in by_step.items()]
        self.steps = sorted(filter(None, steps), key=lambda step: step.end)

    @staticmethod
    def _order_and_step(booking: Begun) -> tuple[str, str]:
        """Without a column of orders, an operation is named as in a plan: "order.step"."""
        if booking.job is not None:
            return booking.job, booking.operation.removeprefix(f"{booking.job}.")
        order, _, step = booking.operation.rpartition(".")
        return order or step, step

    def _fault_in(self, bookings: Sequence[Begun]) -> str | None:
        if any(booking.end is None for booking in bookings) or bookings[-1].pieces_left:
            return "steps that have not ended"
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
        place = bookings[0].place
        fault = self._fault_in(bookings)
        if fault:
            self.left_out[fault].append(place)
            return None
        time_on = defaultdict[str, float](float)
        for booking in bookings:
            hours = self._calendars.get(booking.machine or "", Calendar())
            time_on[booking.machine or ""] += float(_open_time(hours, booking.start or 0, booking.end or 0))
        machine = max(time_on, key=time_on.__getitem__)
        actual = sum(time_on.values())
        planned = self._planned([f"{order}.{name}", name], machine, bookings)
        if not actual or planned == 0:
            self.left_out["steps that took no time, or were planned to take none"].append(place)
            return None
        return Step(
            place=place,
            order=order,
            name=name,
            part=next((booking.product for booking in bookings if booking.product), ""),
            machine=machine,
            quantity=float(max(booking.quantity or 0 for booking in bookings) or 1),
            actual=actual,
            planned=None if planned is None else float(planned),
            end=max(booking.end or 0 for booking in bookings),
        )


def _open_time(hours: Calendar, start: Time, end: Time) -> Time:
    """Return for how long the machine was open between two times.

    A log reaches back before the shop's time 0, where only its shifts are known. A booking that lies wholly in closed
    time was overtime, and counts in full.
    """
    open_time = hours.clock(max(0, end)) - hours.clock(max(0, start))
    if start < 0:
        usual = Calendar(hours.pattern)
        back = -(start // hours.pattern.period) * hours.pattern.period
        open_time += usual.clock(min(0, end) + back) - usual.clock(start + back)
    return open_time or end - start
