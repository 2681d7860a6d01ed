"""Which of a shop's times matter to the methods, and so must be whole in its steps."""

from collections.abc import Iterator, Sequence

from instances.calendars import Calendar
from instances.hours import HasHours, calendar_of
from instances.jobs import Mode
from instances.machines import Machine
from instances.shop import JobShop
from instances.values import Time


def other_times(shop: JobShop, machines: Sequence[Machine]) -> Iterator[Time]:
    """Yield the times that must be whole in steps, apart from those of modes and changeovers."""
    for job in shop.jobs:
        yield job.release
        yield job.due or 0
        yield from job.shipping.times() if job.shipping else ()
        for operation in job.operations:
            yield operation.wait
            yield operation.release
            if job.parts > 1:
                yield operation.started or 0
                yield from operation.arrivals
    for machine in machines:
        for departures in filter(None, [machine.collected, machine.returned]):
            yield from departures.times()
    owners: list[HasHours] = [*machines, *shop.resources]
    for owner in owners:
        for stretch in (*owner.shifts, *owner.closed, *owner.open):
            yield from stretch
        yield owner.period or 0


def setups_that_matter(shop: JobShop, modes: Sequence[Sequence[Mode]], *, has_parts: bool) -> list[list[Time]]:
    """Return each mode's setup, or nothing if none matters: in a plain shop, a setup is work as the run is."""
    if not shop.resources and not has_parts and not any(operation.unbroken for operation in shop.operations):
        return []
    setups = [[mode.setup for mode in choices] for choices in modes]
    if not any(map(any, setups)):
        return []
    return setups


def first_start(shop: JobShop) -> Time:
    """Return the time before which no operation starts."""
    started = [operation.started for operation in shop.operations if operation.started is not None]
    return min([*(job.release for job in shop.jobs), *started])


def hours_that_matter(machine: Machine, begins: Time) -> Calendar:
    """Return the machine's calendar. One that is closed only before any work `begins` is as good as always open."""
    if not machine.period and all(end <= begins for _, end in machine.closed):
        return Calendar()
    return calendar_of(machine)
