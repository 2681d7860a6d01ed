"""People who tend several machines at once.

Each has twelve *seats*, and a seat serves one operation at a time. An operation waits for the last one on each of its
seats. So nobody's shares ever exceed 1, whatever runs late. Any plan that ensures this can be said in that way.
"""

from collections.abc import Mapping

from cpmodels.jobshop.data.people import SEATS, People, Role
from cpmodels.shops.scaled import Seats, Sitting
from cpmodels.timing.events import ORIGIN


class Seating:
    """The seats of the shared people, while a plan's graph is built.

    Attributes:
        wished: the seats that the plan states. They count if they are as many as the need takes.
        taken: those of each share so far.
        held: by operation and shared resource, all its seats in any role.
        freed_by: by resource and seat, the event that frees it. The seat that was taken longest ago comes first.
    """

    def __init__(self, people: People, wished: Mapping[Sitting, Seats]) -> None:
        self._people = people
        self.wished = dict(wished)
        self.taken: dict[Sitting, Seats] = {}
        self.held: dict[tuple[int, int], set[int]] = {}
        self.freed_by = {resource: dict.fromkeys(range(SEATS), ORIGIN) for resource in people.shared}

    def fixed(self, operation: int, role: Role, resource: int) -> Seats | None:
        """Return the seats for a role if there is no choice left."""
        own = self._people.first.get(resource, {}).get(operation)
        if own is not None:
            return tuple(own[: role.seats])
        if role.seats == SEATS:
            return tuple(range(SEATS))
        wished = self.wished.get(Sitting(operation, resource, role.in_run), ())
        return wished if len(wished) == role.seats else None

    def seats(self, operation: int, role: Role, resource: int) -> Seats:
        """Return the seats that the operation would take, were it added now."""
        fixed = self.fixed(operation, role, resource)
        return fixed or tuple(sorted(list(self.freed_by[resource])[: role.seats]))

    def awaited(self, operation: int, role: Role, resource: int) -> list[int]:
        """Return the events that free those seats."""
        freed_by = self.freed_by[resource]
        return list(dict.fromkeys(freed_by[seat] for seat in self.seats(operation, role, resource)))

    def take(self, sitting: Sitting, seats: Seats, until: int) -> None:
        """Note that the seats are taken until an event."""
        if len(seats) < SEATS:
            self.taken[sitting] = seats
        self.held.setdefault((sitting.operation, sitting.resource), set()).update(seats)
        freed_by = self.freed_by[sitting.resource]
        for seat in seats:
            del freed_by[seat]
            freed_by[seat] = until
