"""The machines: those that a name stands for, where it is a group or one of several equal ones."""

import re
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property

from instances.errors import InputError, place, suggestion
from instances.formats.open_points import IGNORE, Answer
from instances.formats.reading import Notes, Options
from instances.formats.tables.joins.staff import Roster
from instances.formats.tables.meaning.headings import UNIT_OF_AMOUNT
from instances.formats.tables.typed.records import Amount, MachineText, Records
from instances.formats.tables.typed.spellings import SEPARATOR
from instances.values import Time

_EVERY = re.compile(r"\*|all( machines)?|any|default", re.IGNORECASE)
_OVEN = re.compile(r"oven|ofen|furnace|kiln|autoclave|dr[yi]er|heat.?treat|anneal|temper|steril|wash", re.IGNORECASE)
_OVENS_COLUMN = re.compile(r"oven|furnace|kiln|batch capacity|max batch")


class Fleet:
    """The machines of a file.

    Attributes:
        known: every name that an operation uses, or that stands for a machine which one may use.
        roster: the people and tools. Rows of shifts, downtime and overtime may name those as they name machines.
        efficiency: by machine, where the file gives one.
        ovens: by machine that is one, its capacity.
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
        self.roster = Roster(records, notes)
        self._operators = defaultdict[str, list[str]](list)
        for row in records.machines:
            for machine in (self.named_in(row.machines) or self.known) if row.operators else ():
                self._operators[machine] += row.operators
        self.efficiency: dict[str, Time] = {}
        for row in records.machines:
            if row.efficiency is not None:
                self.efficiency |= dict.fromkeys(self.named_in(row.machines) or self.known, row.efficiency)
        self.ovens: dict[str, Amount] = {}
        self._add_ovens()

    @cached_property
    def _with_loads(self) -> set[str]:
        """The machines on which some step has a size or a recipe, as long as some step has none."""
        with_loads = set()
        has_plain_steps = False
        for row in self._records.steps:
            if row.facts.lot.size or row.facts.lot.recipe:
                with_loads |= self.machines_of(option.machine for option in row.options)
            else:
                has_plain_steps = True
        return with_loads if has_plain_steps else set()

    @cached_property
    def timed_by_piece(self) -> set[str]:
        """The machines on which some step has a time per piece."""
        options = (option for row in self._records.steps for option in row.options)
        return self.machines_of(option.machine for option in options if option.times.per_piece)

    def _shows_an_oven(self, name: str, capacity: Amount) -> bool:
        """Return whether the column's header, the machine's name or its steps show that it is an oven."""
        if _OVENS_COLUMN.search(capacity.cell.column.heading.stem) or _OVEN.search(name):
            return True
        return name in self._with_loads

    def _add_ovens(self) -> None:
        """A "capacity" may be a count, hours, or the most that a lathe can lift. To take that for an oven is unsafe."""
        stated = [
            (name, row.machines.place, row.capacity)
            for row in self._records.machines
            if row.capacity
            for name in self.named_in(row.machines) or sorted(self.known)
        ]
        unexplained = set()  # columns that hold something else for some machine
        for name, _, capacity in stated:
            if not capacity.unit and capacity.value > 1 and not self._shows_an_oven(name, capacity):
                unexplained.add(capacity.cell.column)
        for name, where, capacity in stated:
            column = capacity.cell.column
            if not capacity.unit and capacity.value == 1 and not _OVENS_COLUMN.search(column.heading.stem):
                continue
            is_shown = self._shows_an_oven(name, capacity)
            may_be_oven = UNIT_OF_AMOUNT.search(f" {capacity.unit}") and name not in self.timed_by_piece
            if not is_shown and not may_be_oven:
                self._notes.doubt(
                    "capacity",
                    f"{where}: the capacity of {name!r} is ignored, since nothing shows what it is; say it "
                    f"with --column '{column.header}=count' for equal machines, or '{column.header}=oven capacity'",
                    *(Answer.for_column(column.sheet, column.header, ours) for ours in ("count", "oven_capacity")),
                )
                continue
            self._add_oven(name, where, capacity)
            if not is_shown or column in unexplained:
                self._notes.doubt(
                    "oven",
                    f"{where}: {name!r} is read as an oven, which takes several orders in one run. If it is one, call "
                    f"the column 'Oven capacity'; if not, give --column '{column.header}=ignore'",
                    Answer.for_column(column.sheet, column.header, IGNORE),
                )

    def _add_oven(self, name: str, where: str, capacity: Amount) -> None:
        if not capacity.value:
            raise InputError(f"{where}: {capacity.cell.what} is 0; leave it empty for a plain machine")
        known = self.ovens.setdefault(name, capacity)
        if (known.value, known.unit) != (capacity.value, capacity.unit):
            raise InputError(f"{where}: machine {name} has two different capacities")
        self._notes.note(f"{name!r} is read as an oven, which takes several orders in one run")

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
            if row.how_many:
                self._notes.note("equal machines are numbered, as in " + ", ".join(self._members[name][:2]))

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

    def operators_of(self, machine: str, written: str) -> tuple[str, ...]:
        """Return the people, crews and skills that can run a machine, which an operation has `written` so."""
        skills = filter(None, map(self.roster.skilled_for, (machine, written)))
        return tuple(dict.fromkeys([*self._operators.get(machine, ()), *skills]))

    def machines_of(self, names: Iterable[str | None]) -> set[str]:
        """Return the machines that any of these names stands for."""
        return {member for name in names if name for member in self.members(name)}

    def named_in(self, cell: MachineText) -> list[str]:
        """Return the machines that a row is for, or none if it is for all."""
        if not cell.text:
            return []
        if cell.text in self.known or cell.text in self.roster.members or not self._splits_lists:
            return self._owners(cell.text)
        if _EVERY.fullmatch(cell.text):
            return []
        names = [self._name_in(cell, name) for name in filter(None, SEPARATOR.split(cell.text))]
        return [member for name in names for member in self._owners(name)]

    def _name_in(self, cell: MachineText, name: str) -> str:
        """Return one name of a list, and tell if it is nobody's."""
        if name not in self.known and self.roster.as_listed(name) in self.roster.members:
            return self.roster.as_listed(name)
        self._spelt(name, cell.place)
        if name in self.known:
            return name
        if cell.names_people:
            self._notes.doubt(
                "unknown person",
                f"{cell.place}: {name!r} is nobody whom the plan knows{suggestion(name, self.roster.members)}, "
                "so this row changes nothing for them",
            )
        else:
            self._tell_unused(name, cell.place)
        return name

    def _owners(self, name: str) -> list[str]:
        """Return the machines that a name stands for, or else the people."""
        if name not in self.known and self.roster.members.get(name):
            return self.roster.members[name]
        return self.members(name) or [name]  # if there are none of it, its row is still not for all

    def _tell_unused(self, name: str, where: str) -> None:
        """A name that is nearly a used machine's is likely a slip, unless only their numbers differ."""
        self._notes.note(f"{where}: no operation uses machine {name!r}")
        others = [
            other
            for other in (*self.known, *self.roster.members)
            if re.sub(r"\d+", "", other) != re.sub(r"\d+", "", name)
        ]
        hint = suggestion(name, sorted(others))
        if hint:
            self._notes.doubt(f"machine {name}", f"{where}: no operation uses machine {name!r}{hint}")
