"""A shop's people and tools as the arrays that `crew_kernel` works on."""

from typing import NamedTuple

import numpy as np

from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.jobshop.search.annealing.anneal_tables import NO_OPERATION, all_modes, integers, machine_calendars
from cpmodels.jobshop.search.annealing.hours_tables import ALWAYS
from cpmodels.runtime.arrays import Flags, Integers
from cpmodels.timing.calendars import ScaledCalendar, has_room

NO_HOURS = -1  # in place of the calendar of those who are never in together

_MOST_CALENDARS = 500  # with more, the search takes the further ones to be always open


class Staff(NamedTuple):
    """Who is needed where, and when they can work together.

    Attributes:
        first_role: the roles of mode m are numbered from `first_role[m]` up to `first_role[m + 1]`.
        in_setup, in_run: by role.
        first_choice, choices: the resources for role r are `choices[first_choice[r]:first_choice[r + 1]]`.
        shared: by calendar and resource, the calendar that is open when both are, or `NO_HOURS`.
        first_served: by resource, the operation that it must serve before all others, or `NO_OPERATION`.
    """

    first_role: Integers
    in_setup: Flags
    in_run: Flags
    first_choice: Integers
    choices: Integers
    shared: Integers
    first_served: Integers


def shared_calendars(shop: ScaledJobShop) -> tuple[list[ScaledCalendar | None], Integers]:
    """Return the machines' calendars and all that they share with any resources, with the table `Staff.shared`."""
    calendars = machine_calendars(shop)
    numbers = {calendar: number for number, calendar in enumerate(calendars)}
    rows = []
    for calendar in calendars:  # which grows meanwhile
        row = []
        for resource in range(len(shop.people.names)):
            shared = shop.shared_hours(calendar, resource)
            if not has_room(shared, 0):
                row.append(NO_HOURS)
                continue
            if shared not in numbers and len(calendars) < _MOST_CALENDARS:
                numbers[shared] = len(calendars)
                calendars.append(shared)
            row.append(numbers.get(shared, ALWAYS))
        rows.append(row)
    return calendars, np.array(rows, np.int64)


def staff_of(shop: ScaledJobShop, shared: Integers) -> Staff:
    """Return the shop's people, given the table of their `shared_calendars`."""
    roles_by_mode = [shop.people.roles_in(operation, mode) for operation, mode in all_modes(shop)]
    roles = [role for own in roles_by_mode for role in own]
    return Staff(
        first_role=np.cumsum([0, *map(len, roles_by_mode)], dtype=np.int64),
        in_setup=np.array([role.in_setup for role in roles], np.bool_),
        in_run=np.array([role.in_run for role in roles], np.bool_),
        first_choice=np.cumsum([0, *(len(role.choices) for role in roles)], dtype=np.int64),
        choices=integers(resource for role in roles for resource in role.choices),
        shared=shared,
        first_served=integers(shop.people.first.get(number, NO_OPERATION) for number in range(len(shop.people.names))),
    )
