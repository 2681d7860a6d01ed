"""Who may meet a need. A *party* is one person, or a *relay* of several who hand the work over between their shifts."""

from collections.abc import Collection, Mapping, Sequence
from functools import cache, reduce
from itertools import combinations
from typing import TypeAlias

from instances.calendars import Calendar
from instances.errors import InputError, listed
from instances.hours import calendar_of
from instances.resources import Need, Resource

Party: TypeAlias = tuple[str, ...]

MOST_MEMBERS = 3
AND = " + "  # between a relay's members, where a plan has it as one name
_MOST_RELAYS = 2000  # for one need


def members_in(entry: str, people: Collection[str]) -> Party:
    """Return the party that an entry in a plan's crews stands for."""
    return (entry,) if entry in people else tuple(entry.split(AND))


def _adds_hours(own: Calendar, others: Calendar) -> bool:
    together = own | others
    far = max(own.steady_from, others.steady_from) + own.pattern.common_period(others.pattern)
    return together.clock(far) > others.clock(far)


class Parties:
    """The parties that a shop's people can form."""

    def __init__(self, resources: Sequence[Resource]) -> None:
        self._calendars: Mapping[str, Calendar] = {resource.name: calendar_of(resource) for resource in resources}
        self._turn = {name: turn for turn, name in enumerate(self._calendars)}
        self._either = cache(Calendar.__or__)
        self._adds_hours = cache(_adds_hours)
        self._relays_of = cache(self._list_relays)
        self.can_hand_over = cache(self._any_two_differ)

    def hours(self, party: Party) -> Calendar:
        """Return when any of the party is in."""
        return reduce(self._either, (self._calendars[name] for name in party))

    def is_party(self, names: Party) -> bool:
        """Return whether this is one person, or a few of whom each adds hours that the others lack."""
        if len(names) == 1:
            return True
        return len(names) <= MOST_MEMBERS and all(
            self._adds_hours(self._calendars[name], self.hours(names[:turn] + names[turn + 1 :]))
            for turn, name in enumerate(names)
        )

    def _any_two_differ(self, names: tuple[str, ...]) -> bool:
        return any(map(self.is_party, combinations(names, 2)))

    def _list_relays(self, names: tuple[str, ...]) -> list[Party]:
        in_turn = sorted(names, key=self._turn.__getitem__)
        pairs = [pair for pair in combinations(in_turn, 2) if self.is_party(pair)]
        relays: list[Party] = list(pairs)
        known = set(pairs)
        for first, second in pairs:
            for third in in_turn:
                if (first, third) in known and (second, third) in known and self.is_party((first, second, third)):
                    relays.append((first, second, third))
            if len(relays) > _MOST_RELAYS:
                raise InputError(
                    f"{listed(names)} can hand over in more than {_MOST_RELAYS:,} ways; split them into smaller crews"
                )
        return relays

    def meeting(self, need: Need) -> list[Party]:
        """Return the parties that can meet the need: each of its people, and then any relays."""
        alone: list[Party] = [(name,) for name in need.one_of]
        if not need.handover:
            return alone
        return alone + self._relays_of(need.one_of)
