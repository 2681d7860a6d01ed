"""A shop's people and tools, by number, and the calendars that they share with machines and with each other."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from cpmodels.timing.calendars import Calendars, ScaledCalendar
from instances.hours import calendar_of
from instances.jobs import Mode
from instances.resources import RUN, SETUP, Need
from instances.shop import JobShop

NOBODY = -1  # in place of a setter who is not needed

Crew: TypeAlias = tuple[int, ...]  # for each need of an operation, the resource that meets it


class Role(NamedTuple):
    """A need. One of the `choices` is held for the changeover and the setup, for the run, or for both."""

    choices: tuple[int, ...]
    in_setup: bool
    in_run: bool

    def overlaps(self, other: "Role") -> bool:
        """Return whether both are held at the same time, so that one resource cannot fill both."""
        return (self.in_setup and other.in_setup) or (self.in_run and other.in_run)


def _role(need: Need, numbers: Mapping[str, int]) -> Role:
    return Role(tuple(numbers[name] for name in need.one_of), need.during != RUN, need.during != SETUP)


class People(NamedTuple):
    """The resources, and who is needed where. A shop in which no operation needs any has no `roles`.

    Attributes:
        names, calendars: by resource.
        roles: by operation and mode. The operation's own needs come first, and the mode's resource last.
        own_needs: by operation, how many of its roles are the same in all modes.
        first: by resource that has one, the operation under way, which it serves before all others.
    """

    names: Sequence[str] = ()
    calendars: Sequence[ScaledCalendar | None] = ()
    roles: Sequence[Sequence[tuple[Role, ...]]] = ()
    own_needs: Sequence[int] = ()
    first: Mapping[int, int] = {}

    @classmethod
    def of(cls, shop: JobShop, modes: Sequence[Sequence[Mode]], calendars: Calendars, scale: int) -> "People":
        if not shop.resources:
            return cls()
        numbers = {resource.name: number for number, resource in enumerate(shop.resources)}
        roles = []
        for operation, choices in zip(shop.operations, modes):
            own = tuple(_role(need, numbers) for need in operation.needs)
            roles.append([(*own, _role(Need(mode.with_), numbers)) if mode.with_ else own for mode in choices])
        if not any(map(any, roles)):
            roles = []
        operations = {operation.name: number for number, operation in enumerate(shop.operations)}
        return cls(
            first={numbers[resource.name]: operations[name] for resource in shop.resources for name in resource.first},
            names=list(numbers),
            calendars=[calendars.of(calendar_of(resource).scaled(scale)) for resource in shop.resources],
            roles=roles,
            own_needs=[len(operation.needs) for operation in shop.operations],
        )

    def roles_in(self, operation: int, mode: int) -> tuple[Role, ...]:
        if not self.roles:
            return ()
        return self.roles[operation][mode]

    def named(self, resources: Iterable[int]) -> list[str]:
        return [self.names[resource] for resource in resources]
