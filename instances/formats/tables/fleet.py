"""The machines: those that a name stands for, where it is a group or one of several equal ones, and their rules."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import pairwise

from instances.calendars import Stretch
from instances.errors import InputError, place, suggestion
from instances.formats.reading import Notes, Options
from instances.formats.tables.records import MachineText, Records, Shift, SpanRecord
from instances.formats.tables.spellings import SEPARATOR
from instances.machines import Machine
from instances.values import Time

_EVERY = re.compile(r"\*|all( machines)?|any|default", re.IGNORECASE)


class Fleet:
    """The machines of a file.

    Attributes:
        known: every name that an operation uses, or that stands for a machine which one may use.
        efficiency: by machine, where the file gives one.
    """

    def __init__(self, records: Records, options: Options, notes: Notes) -> None:
        self._records = records
        self._notes = notes
        self._splits_lists = options.machine_lists is not False and not records.spellings.are_exact
        self._written = {option.machine for row in records.steps for option in row.options if option.machine}
        self._members: dict[str, list[str]] = {}
        self._add_counts()
        self._add_groups()
        self.known = {*self._written, *self._members, *(name for one in self._written for name in self.members(one))}
        self.efficiency: dict[str, Time] = {}
        for row in records.machines:
            if row.efficiency is not None:
                self.efficiency |= dict.fromkeys(self.named_in(row.machines) or self.known, row.efficiency)

    def _spelt(self, name: str, where: str) -> str:
        with place(where):
            return self._records.spellings.checked(name, "machine", where)

    def _add_counts(self) -> None:
        counts: dict[str, int] = {}
        for row in self._records.machines:
            name = row.machines.text
            if row.how_many is None or not name:
                continue
            if counts.setdefault(self._spelt(name, row.machines.place), row.how_many) != row.how_many:
                raise InputError(f"{row.machines.place}: machine {name} has two different counts")
            if row.how_many == 1:
                continue
            self._members[name] = [f"{name} {number}" for number in range(1, row.how_many + 1)]
            for member in self._written.intersection(self._members[name]):
                self._notes.note(f"{member!r} is read as one of the {row.how_many} machines {name!r}")
            self._notes.note("equal machines are numbered, as in " + ", ".join(self._members[name][:2] or [name]))

    def _add_groups(self) -> None:
        groups = defaultdict[str, dict[str, None]](dict)
        for row in self._records.machines:
            if row.group and row.machines.text:
                groups[row.group][row.machines.text] = None
        single = {row.machines.text for row in self._records.machines}
        counted = dict(self._members)
        for group, names in groups.items():
            if group in single and group not in names:
                continue  # a machine of that name is meant
            self._members[group] = [member for name in names for member in counted.get(name, [name])]
            for name in self._written:
                if name != group and name.casefold() == group.casefold() and name not in single:
                    raise InputError(
                        f"machine {name!r} differs from the group {group!r} only in case; spell it one way"
                    )

    def members(self, name: str) -> list[str]:
        """Return the machines that a name stands for."""
        return self._members.get(name, [name])

    def named_in(self, cell: MachineText) -> list[str]:
        """Return the machines that a row is for, or none if it is for all."""
        if not cell.text:
            return []
        if cell.text in self.known or not self._splits_lists:
            return self.members(cell.text)
        if _EVERY.fullmatch(cell.text):
            return []
        names = [self._spelt(name, cell.place) for name in filter(None, SEPARATOR.split(cell.text))]
        for name in names:
            if name not in self.known:
                self._tell_unused(name, cell.place)
        return [member for name in names for member in self.members(name)]

    def _tell_unused(self, name: str, where: str) -> None:
        """A name that is nearly a used machine's is likely a slip, unless only their numbers differ."""
        self._notes.note(f"{where}: no operation uses machine {name!r}")
        others = [other for other in self.known if re.sub(r"\d+", "", other) != re.sub(r"\d+", "", name)]
        hint = suggestion(name, sorted(others))
        if hint:
            self._notes.doubt(f"machine {name}", f"{where}: no operation uses machine {name!r}{hint}")

    def _shifts(self, used: Collection[str]) -> dict[str, Machine]:
        """Return each machine with its shifts. Rows for all machines hold for those with no rows of their own."""
        shifts = defaultdict[str, list[Shift]](list)
        periods: dict[str, Time] = {}
        for row in self._records.shifts:
            for name in self.named_in(row.machines) or [""]:
                with place(row.machines.place):
                    if periods.setdefault(name, row.period) != row.period:
                        raise InputError("a machine's shifts must all have one period")
                    shifts[name] = sorted([*shifts[name], *row.shifts])
                    _check_no_overlap(shifts[name])
                    Machine(name or "any", shifts=[shift.stretch for shift in row.shifts], period=row.period)
        if "" in periods and len(periods) > 1:
            self._notes.doubt(
                "shifts", "a machine that has shifts of its own works only those, and not the ones for all machines"
            )
        machines = {}
        for name in sorted({*periods, *used} - {""}):
            source = name if name in periods else ""
            if source in periods:
                stretches = [shift.stretch for shift in shifts[source]]
                machines[name] = Machine(name, shifts=stretches, period=periods[source])
            elif periods:
                self._notes.note(f"machine {name!r} has no shifts, and so is always open")
        return machines

    def _spans(self, rows: Sequence[SpanRecord], used: Collection[str]) -> dict[str, list[Stretch]]:
        spans = defaultdict(list)
        for row in rows:
            for name in self.named_in(row.machines) or used:
                spans[name].append(row.stretch)
        return spans

    def machines(self, used: Collection[str]) -> list[Machine]:
        """Return the rules of all machines. `used` are those that some operation may use."""
        with_shifts = self._shifts(used)
        closed = self._spans(self._records.downtime, used)
        if self._records.overtime:
            where = self._records.overtime[0].machines.place
            raise InputError(f"{where}: overtime is not modelled; have this table ignored with columns= (--column)")
        families = {}
        first = defaultdict[str, list[str]](list)
        for row in self._records.machines:
            if row.family is None and not row.first:
                continue
            for name in self.named_in(row.machines) or used:
                first[name] += row.first
                if row.family:
                    families[name] = row.family
        machines = []
        for name in {*with_shifts, *closed, *first}:
            hours = with_shifts.get(name, Machine(name))
            machines.append(
                Machine(
                    name,
                    shifts=hours.shifts,
                    period=hours.period,
                    closed=closed.get(name, ()),
                    family=families.get(name),
                    first=first.get(name, ()),
                )
            )
        return machines


def _check_no_overlap(shifts: Sequence[Shift]) -> None:
    for earlier, later in pairwise(shifts):
        if later.stretch[0] < earlier.stretch[1]:
            raise InputError(
                f"the shifts from {earlier.shown} and from {later.shown} overlap; "
                "if one is an exception on some days, take those days out of the other"
            )
