"""The people and tools of a file: those that a name stands for, where it is a skill or a crew."""

from collections import defaultdict
from collections.abc import Sequence

from instances.errors import InputError, listed, suggestion
from instances.formats.reading import Notes
from instances.formats.tables.typed.records import NeedText, PersonRecord, Records
from instances.relays import Parties
from instances.resources import Need


def _count(row: PersonRecord) -> int:
    return 1 if row.how_many is None else row.how_many


def _members_of(rows: Sequence[PersonRecord]) -> list[str]:
    """Return who the rows of one name stand for. A crew may have another head count in each shift."""
    name = rows[0].name
    counts = set(map(_count, rows))
    if len(counts) > 1 and not all(row.has_hours for row in rows):
        raise InputError(
            f"{rows[-1].place}: {name} has two different counts; if they are by shift, give each its shift"
        )
    if max(counts) == 1:
        return [name]
    if len({frozenset(row.skills) for row in rows if row.has_hours and row.skills}) > 1:
        raise InputError(f"{rows[-1].place}: the skills of {name} differ by shift; give each crew a name of its own")
    return [f"{name} {number}" for number in range(1, max(counts) + 1)]


class Roster:
    """Who there is.

    Attributes:
        names: every person and tool, in the order in which the file brings them in.
        members: by the name of a person, a crew or a skill, those that it stands for.
        in_row: by the name and the place of a row of the people, those to whom it gives its hours.
    """

    def __init__(self, records: Records, notes: Notes) -> None:
        self._notes = notes
        self._spellings = records.spellings
        self._lists_people = not all(row.is_tool for row in records.people)
        self.names: dict[str, None] = {}
        self.members: dict[str, list[str]] = {}
        self.in_row: dict[tuple[str, str], list[str]] = {}
        rows_by_name = defaultdict(list)
        for row in records.people:
            rows_by_name[row.name].append(row)
        skilled = defaultdict[str, dict[str, None]](dict)
        for name, rows in rows_by_name.items():
            self.members[name] = _members_of(rows)
            self.names |= dict.fromkeys(self.members[name])
            for row in rows:
                self.in_row[name, row.place] = self.members[name][: _count(row)]
                for skill in row.skills:
                    skilled[skill] |= dict.fromkeys(self.members[name])
        self._tools = {member for row in records.people if row.is_tool for member in self.members[row.name]}
        for name in self.names:
            self.members.setdefault(name, [name])
        for skill, able in skilled.items():
            self.members[skill] = list(dict.fromkeys([*self.members.get(skill, ()), *able]))
        options = [option for row in records.steps for option in row.options]
        named = {name.casefold() for option in options for need in option.needs or () for name in need.names}
        self._unnamed_skills = {skill.casefold(): skill for skill in skilled if skill.casefold() not in named}
        self._by_lower_case = {name.casefold(): name for name in self.members}
        for record in records.steps:
            for option in record.options:
                for need in option.needs or ():
                    self._add_unlisted(need, option.place)
                if option.worker:
                    self._add_unlisted(NeedText((option.worker,), None, "with"), option.place)
        for machine in records.machines:
            self._add_unlisted(NeedText(tuple(machine.operators), None, "operator"), machine.machines.place)
        is_asked_for = any(option.needs or option.worker or self.skilled_for(option.machine) for option in options)
        if records.people and not is_asked_for and not any(machine.operators for machine in records.machines):
            notes.doubt(
                "people",
                f"{records.people[0].place}: no operation asks for these people, so they change nothing; "
                "name them, or their skills, in a column 'operator', 'setter' or 'tool' of the operations",
            )

    def skilled_for(self, machine: str | None) -> str | None:
        """Return the skill that has the machine's name. One that some step names is for such steps alone."""
        return self._unnamed_skills.get((machine or "").casefold())

    def as_listed(self, name: str) -> str:
        """Return the name as it is spelt where it is brought in. Case makes no difference."""
        return self._by_lower_case.get(name.casefold(), name)

    def _names_in(self, names: Sequence[str]) -> Sequence[str]:
        """A comma parts a list, unless the table of people has a name such as "Miller, Ann"."""
        if self._spellings.are_exact:
            return names
        found: list[str] = []
        for name in names:
            if found and self.as_listed(f"{found[-1]}, {name}") in self.members:
                found[-1] += f", {name}"
            else:
                found.append(name)
        return found

    def _add_unlisted(self, need: NeedText, where: str) -> None:
        """A tool need not be listed, nor need a person if nobody is. Each is then one, and always there."""
        for name in self._names_in(need.names):
            if name in self.members:
                continue
            if name.casefold() in self._by_lower_case:
                self.members[name] = self.members[self._by_lower_case[name.casefold()]]
                continue
            if self._lists_people and need.field != "tool":
                raise InputError(
                    f"{where}: the {need.field} {name!r} is no person, crew or skill in the table of "
                    f"people{suggestion(name, self.members)}"
                )
            self._spellings.checked(name, "tool" if need.field == "tool" else "person", where)
            if need.field == "tool":
                self._notes.note("a tool that the table of people does not count is read as one of a kind")
            else:
                self._notes.doubt(
                    "people",
                    f"{where}: each {need.field}, such as {name!r}, is read as one person who is always in; "
                    'a table "People" can give head counts, skills and shifts',
                )
            self.names[name] = None
            self.members[name] = [name]
            self._by_lower_case[name.casefold()] = name

    def choices(self, names: Sequence[str], where: str) -> list[str]:
        """Return all that any of these names stands for."""
        found = list(dict.fromkeys(member for name in self._names_in(names) for member in self.members[name]))
        if not found:
            raise InputError(f"{where}: there are 0 of {listed(names)}")
        return found

    def need(self, text: NeedText, where: str, parties: Parties) -> Need:
        """Return the need. Unless its cell says, one for a skill or a crew hands over, if their hours allow that."""
        choices = self.choices(text.names, where)
        handover = text.handover
        if handover is None:
            is_for_a_group = any(self.members[name] != [self.as_listed(name)] for name in self._names_in(text.names))
            are_people = text.field != "tool" and self._tools.isdisjoint(choices)
            handover = is_for_a_group and are_people and parties.can_hand_over(tuple(choices))
        return Need(choices, during=text.during, handover=handover, share=text.share)
