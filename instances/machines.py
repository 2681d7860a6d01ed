"""When a machine is open, how it begins, and what it takes to change it over."""

from collections.abc import Iterable, Mapping
from typing import Any

import attrs

from instances import hours, limits, values
from instances.calendars import Stretch
from instances.departures import Departures, checked_departures
from instances.errors import InputError, listed, place, quoted
from instances.values import Number, Time, repeated


def _name(value: str) -> str:
    return values.name(value, "the machine's name")


def _first(value: str | Iterable[str]) -> tuple[str, ...]:
    return values.names(value, "first")


def _unlimited(value: bool) -> bool:
    return values.flag(value, "unlimited")


def _capacity(value: Number | None) -> Time | None:
    if value is None:
        return None
    capacity = values.length(value, "the capacity")
    if not capacity:
        raise InputError("the capacity must be above 0")
    return capacity


def _loaded(value: int) -> int:
    return values.whole(value, "loaded", 0, limits.OPERATIONS)


def _collected(value: Departures | Mapping[str, object] | None) -> Departures | None:
    return checked_departures(value, "collected")


def _returned(value: Departures | Mapping[str, object] | None) -> Departures | None:
    return checked_departures(value, "returned")


@attrs.frozen
class Machine:
    """The rules of one machine. One that has none is always open, and need not be listed.

    Attributes:
        name: as the operations' modes give it.
        shifts, period: it is open in these stretches `(start, end)` of each period, for ever.
        closed: stretches taken out of that, such as maintenance. Work pauses while a machine is closed.
        family: what it is set up for at time 0.
        first: the operations that it runs before all others, in this order: work under way, or frozen.
        open: overtime: stretches added to the shifts. It wins over `closed`.
        unlimited: outside work. It runs any number of operations at once, and has no changeovers.
        capacity: it is an oven. One run holds operations of one recipe, whose sizes add up to at most this.
        loaded: so many of an oven's `first` operations are in it now. They are one run, which no other joins.
        collected, returned: for outside work, the moments at which lots leave and come back, as for a job's shipping.
    """

    name: str = attrs.field(converter=_name)
    shifts: tuple[Stretch, ...] = attrs.field(default=(), converter=hours.checked_shifts, kw_only=True)
    period: Time | None = attrs.field(default=None, converter=hours.checked_period, kw_only=True)
    closed: tuple[Stretch, ...] = attrs.field(default=(), converter=hours.checked_closed, kw_only=True)
    family: str | None = attrs.field(default=None, converter=values.family, kw_only=True)
    first: tuple[str, ...] = attrs.field(default=(), converter=_first, kw_only=True)
    open: tuple[Stretch, ...] = attrs.field(default=(), converter=hours.checked_overtime, kw_only=True)
    unlimited: bool = attrs.field(default=False, converter=_unlimited, kw_only=True)
    capacity: Time | None = attrs.field(default=None, converter=_capacity, kw_only=True)
    loaded: int = attrs.field(default=0, converter=_loaded, kw_only=True)
    collected: Departures | None = attrs.field(default=None, converter=_collected, kw_only=True, repr=False)
    returned: Departures | None = attrs.field(default=None, converter=_returned, kw_only=True, repr=False)

    def __attrs_post_init__(self) -> None:
        hours.check_shifts_fit_period(self)
        if (self.collected or self.returned) and not self.unlimited:
            raise InputError(f"only outside work is collected and returned, and machine {self.name} is not unlimited")
        if self.unlimited and self.first:
            raise InputError("an unlimited machine has no order, so nothing can run first on it")
        if self.unlimited and self.capacity:
            raise InputError(f"machine {self.name} is unlimited, and so can have no capacity")
        if self.loaded and (not self.capacity or self.loaded > len(self.first)):
            raise InputError(f"machine {self.name} is loaded, so it needs a capacity, and so many operations in first")


def checked_machines(value: Iterable[Machine]) -> tuple[Machine, ...]:
    """The machines that have rules, in natural order."""
    machines = values.items(value, "the machines")
    limits.at_most(len(machines), limits.MACHINES, "machines")
    for machine in machines:
        if not isinstance(machine, Machine):
            raise InputError(
                f"machines must be a list of Machine, such as Machine('saw', ...), not of {quoted(machine)}"
            )
    if twice := repeated(machine.name for machine in machines):
        raise InputError(f"machine {listed(twice)} is given twice")
    with_rules = (machine for machine in machines if machine != Machine(machine.name))
    return tuple(sorted(with_rules, key=lambda machine: values.natural_order(machine.name)))


def _target(value: str) -> str:
    return values.name(value, "the family to change to")


def _time(value: Number) -> Time:
    return values.length(value, "the changeover's time")


def _machine(value: str | None) -> str | None:
    return None if value is None else _name(value)


@attrs.frozen
class Changeover:
    """The time between an operation and the next one on a machine. It may start before the part arrives.

    Attributes:
        source: the family before; `None` for a machine that has none yet.
        target: the family after.
        time: it needs open time, and is never late.
        machine: `None` is any machine. A changeover for the machine itself wins.
    """

    source: str | None = attrs.field(converter=values.family)
    target: str = attrs.field(converter=_target)
    time: Time = attrs.field(converter=_time)
    machine: str | None = attrs.field(default=None, converter=_machine, kw_only=True)


def _key(changeover: Changeover) -> tuple[str, str, str]:
    return changeover.machine or "", changeover.source or "", changeover.target


def checked_changeovers(value: Iterable[Any]) -> tuple[Changeover, ...]:
    """From `Changeover`s, `(from, to, time)` tuples, or a dict of times by `(from, to)`; sorted."""
    if isinstance(value, Mapping):
        value = [(*pair, time) if isinstance(pair, tuple) else pair for pair, time in value.items()]
    given = values.items(value, "the changeovers")
    limits.at_most(len(given), limits.MODES, "changeovers")
    for index, row in enumerate(given):
        if not isinstance(row, Changeover):
            with place(f"changeover {index + 1}"):
                if not isinstance(row, tuple | list) or len(row) != 3:
                    raise InputError(f"a changeover is (from, to, time), not {quoted(row)}")
                given[index] = Changeover(*row)
    for machine, source, target in repeated(map(_key, given)):
        where = f" on {machine}" if machine else ""
        raise InputError(f"the changeover from {source or 'no family'} to {target}{where} is given twice")
    return tuple(sorted(given, key=_key))
