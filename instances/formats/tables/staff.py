"""The people and tools of a file: those that a name stands for, where it is a skill or a crew."""

from collections import defaultdict
from collections.abc import Iterable

from instances.errors import InputError, listed, suggestion
from instances.formats.reading import Notes
from instances.formats.tables.records import NeedText, Records
from instances.resources import Need


class Roster:
    """Who there is.

    Attributes:
        names: every person and tool, in the order in which the file brings them in.
        members: by the name of a person, a crew or a skill, those that it stands for.
    """

    def __init__(self, records: Records, notes: Notes) -> None:
        self._notes = notes
        self._lists_people = bool(records.people)
        self.names: dict[str, None] = {}
        self.members: dict[str, list[str]] = {}
        skilled = defaultdict[str, dict[str, None]](dict)
        for row in records.people:
            members = [row.name]
            if row.how_many not in (None, 1):
                members = [f"{row.name} {number}" for number in range(1, (row.how_many or 0) + 1)]
            if self.members.setdefault(row.name, members) != members:
                raise InputError(f"{row.place}: {row.name} has two different counts")
            self.names |= dict.fromkeys(members)
            for skill in row.skills:
                skilled[skill] |= dict.fromkeys(members)
        for name in self.names:
            self.members.setdefault(name, [name])
        for skill, able in skilled.items():
            self.members[skill] = list(dict.fromkeys([*self.members.get(skill, ()), *able]))
        self._by_lower_case = {name.casefold(): name for name in self.members}
        for record in records.steps:
            for option in record.options:
                for need in option.needs or ():
                    self._add_unlisted(need, option.place)
                if option.worker:
                    self._add_unlisted(NeedText((option.worker,), None, "with"), option.place)
        if records.people and not any(option.needs or option.worker for row in records.steps for option in row.options):
            notes.doubt(
                "people",
                f"{records.people[0].place}: no operation asks for these people, so they change nothing; "
                "name them, or their skills, in a column 'operator', 'setter' or 'tool' of the operations",
            )

    def _add_unlisted(self, need: NeedText, where: str) -> None:
        """A tool need not be listed, nor need a person if nobody is. Each is then one, and always there."""
        for name in need.names:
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

    def choices(self, names: Iterable[str], where: str) -> list[str]:
        """Return all that any of these names stands for."""
        found = list(dict.fromkeys(member for name in names for member in self.members[name]))
        if not found:
            raise InputError(f"{where}: there are 0 of {listed(names)}")
        return found

    def need(self, text: NeedText, where: str) -> Need:
        return Need(self.choices(text.names, where), during=text.during)
