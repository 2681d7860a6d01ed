"""When each machine and each person is open: the rows of shifts, downtime and overtime, joined to their owners."""

import datetime
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import TypedDict

from instances.calendars import Calendar, Pattern, Stretch, joined, without
from instances.dates import SECONDS, in_units
from instances.errors import InputError, listed, place, suggestion
from instances.formats.reading import Notes
from instances.formats.tables.joins.fleet import Fleet
from instances.formats.tables.typed.records import NO_MACHINE, MachineText, Records, Shift, ShiftRecord, SpanRecord
from instances.hours import calendar_of
from instances.machines import Machine
from instances.values import Time, simplest


class Hours(TypedDict):
    """The arguments that give a `Machine` or a `Resource` its hours."""

    shifts: Sequence[Stretch]
    period: Time | None
    closed: Sequence[Stretch]
    open: Sequence[Stretch]


class OpeningHours:
    """The hours of a file's machines and people.

    Args:
        used: the machines that some operation may use. A row that names nobody is for these.
        unlimited: the machines that stand for outside work.

    Attributes:
        owners: all who have any shifts, downtime or overtime.
    """

    def __init__(
        self, records: Records, fleet: Fleet, used: Collection[str], unlimited: Collection[str], notes: Notes
    ) -> None:
        self._records = records
        self._fleet = fleet
        self._used = used
        self._unlimited = unlimited
        self._notes = notes
        self._with_shifts = self._shifts()
        self._take_out_weekly_stops()
        self._closed = self._spans(records.downtime, used)
        inside = [name for name in used if name not in unlimited]  # our overtime keeps no subcontractor in
        self._overtime = self._spans(records.overtime, inside)
        self.owners = {*self._with_shifts, *self._closed, *self._overtime}
        without_overtime = self._with_shifts.keys() - self._overtime.keys()
        if self._overtime and not without_overtime.isdisjoint(fleet.roster.names):
            notes.note("overtime on a machine keeps no person in; give those who stay rows of their own")

    def of(self, name: str) -> Hours:
        """Return the hours of a machine or a person."""
        regular = self._with_shifts.get(name, Machine(name))
        return Hours(
            shifts=regular.shifts,
            period=regular.period,
            closed=self._closed.get(name, ()),
            open=self._overtime.get(name, ()),
        )

    def _labelled(self, labels: Sequence[str], owner: MachineText) -> Iterator[ShiftRecord]:
        """Yield a copy of the rows of shifts that a person or a machine refers to."""
        known = sorted({row.label for row in self._records.shifts} - {""})
        for label in labels:
            meant = [row for row in self._records.shifts if row.label.casefold() == label.casefold()]
            if not meant:
                raise InputError(
                    f"{owner.place}: no row of the shifts has {label!r} in a column 'shift'"
                    f"{suggestion(label, known)}; give it one, or give {owner.text} 'from' and 'to'"
                )
            # Several machines may have the same shift, which must count once.
            distinct = {tuple(row.shifts): row for row in meant}
            yield from (row._replace(machines=owner) for row in distinct.values())

    def _shift_rows(self) -> list[ShiftRecord]:
        """Return the rows of shifts, and a copy of them for each who refers to one by its label."""
        records = self._records
        rows = list(records.shifts)
        for person in records.people:
            rows += self._labelled(person.shifts, MachineText(person.name, person.place))
        for machine in records.machines:
            if machine.shifts and not any(row.label for row in records.shifts):
                self._notes.doubt(
                    "labels",
                    f"{machine.machines.place}: no row of the shifts has a name, so this shift changes nothing",
                )
                continue
            own = [row.shifts for row in rows if row.machines.text == machine.machines.text]
            rows += [row for row in self._labelled(machine.shifts, machine.machines) if row.shifts not in own]
        return rows

    def _take_out_weekly_stops(self) -> None:
        for row in self._records.weekly_stops:
            stops = joined(stop.stretch for stop in row.shifts)
            left = Calendar(Pattern(without([(0, row.period)], stops), row.period))
            for name in self._fleet.named_in(row.machines) or self._used:
                with place(row.machines.place):
                    pattern = (calendar_of(self._with_shifts.get(name, Machine(name))) & left).pattern
                    if not pattern.shifts:
                        raise InputError(f"this downtime leaves {name} no time at all")
                self._with_shifts[name] = Machine(name, shifts=pattern.shifts, period=pattern.period)

    def _owners_of(self, row: ShiftRecord) -> Sequence[str]:
        """Return who works a row's shifts, where "" stands for all machines."""
        in_row = self._fleet.roster.in_row.get((row.machines.text, row.machines.place))
        if in_row is not None:
            return in_row
        return self._fleet.named_in(row.machines) or [""]

    def _whole_days(self, shifts: Sequence[Stretch], period: Time) -> Sequence[Stretch]:
        """Return the days on which these shifts begin, from midnight to midnight."""
        unit = self._records.unit
        if unit is None:
            return shifts
        day = simplest(Fraction(SECONDS["d"], SECONDS[unit]))
        if period % day:
            return shifts
        zero = self._records.start or datetime.datetime.min
        since_midnight = in_units(zero - datetime.datetime.combine(zero, datetime.time()), unit)
        days = []
        for start, _ in shifts:
            midnight = (start - (start + since_midnight) % day) % period
            days += [(midnight, min(period, midnight + day)), (0, midnight + day - period)]
        return joined(days)

    def _shifts(self) -> dict[str, Machine]:
        """Return each machine and person with its shifts.

        Rows for all machines hold for those with no rows of their own. Outside work has the whole of their days.
        """
        shifts = defaultdict[str, list[Shift]](list)
        periods: dict[str, Time] = {}
        for row in self._shift_rows():
            for name in self._owners_of(row):
                with place(row.machines.place):
                    if periods.setdefault(name, row.period) != row.period:
                        raise InputError("a machine's shifts must all have one period")
                    shifts[name] = sorted([*shifts[name], *row.shifts])
                    _check_no_overlap(shifts[name])
                    Machine(name or "any", shifts=[shift.stretch for shift in row.shifts], period=row.period)
        by_label = {name for row in self._records.machines if row.shifts for name in self._fleet.named_in(row.machines)}
        if "" in periods and periods.keys() - {"", *self._fleet.roster.names, *by_label}:
            self._notes.doubt(
                "shifts", "a machine that has shifts of its own works only those, and not the ones for all machines"
            )
        always_in = [name for name in self._fleet.roster.names if name not in periods]
        if periods and always_in:
            self._notes.note(f"with no shifts of their own, these are there whenever needed: {listed(always_in)}")
        machines = {}
        for name in sorted({*periods, *self._used} - {""}):
            source = name if name in periods else ""
            if source in periods:
                stretches = [shift.stretch for shift in shifts[source]]
                if name in self._unlimited and not source:
                    stretches = list(self._whole_days(stretches, periods[source]))
                    self._notes.note(f"outside work at {name!r} counts 24 hours for each day that has a shift")
                machines[name] = Machine(name, shifts=stretches, period=periods[source])
            elif name == NO_MACHINE:
                continue
            elif name in self._unlimited and self._records.start and not self._records.spellings.are_exact:
                self._notes.doubt(name, f"outside work at {name!r} has no shifts, so weekends count as working days")
            elif periods:
                self._notes.note(f"machine {name!r} has no shifts, and so is always open")
        return machines

    def _spans(self, rows: Sequence[SpanRecord], everyone: Collection[str]) -> dict[str, list[Stretch]]:
        """Return each one's stretches. A row that names nobody is for `everyone`."""
        spans = defaultdict(list)
        for row in rows:
            for name in self._fleet.named_in(row.machines) or everyone:
                spans[name].append(row.stretch)
        return spans


def _check_no_overlap(shifts: Sequence[Shift]) -> None:
    for earlier, later in pairwise(shifts):
        if later.stretch[0] < earlier.stretch[1]:
            raise InputError(
                f"the shifts from {earlier.shown} and from {later.shown} overlap; "
                "if one is an exception on some days, take those days out of the other"
            )
