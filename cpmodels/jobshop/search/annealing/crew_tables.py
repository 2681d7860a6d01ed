"""A shop's people as the arrays that the kernel with crews works on. The rest of the shop is in `anneal_tables`.

Times are kept in *rows*. With n operations, row o is the end of operation o, row n + o is the end of its changeover
and setup, and row 2n is time 0. In an oven, row n + o is when the run up to o could begin. The milestones of lots in
parts follow. Calendars are numbered, and number 0 is always open.
"""

from typing import NamedTuple

import numpy as np

from cpmodels.jobshop.bounds import paths
from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.jobshop.search.annealing.anneal_tables import NEVER
from cpmodels.jobshop.search.annealing.hours_tables import Hours, hours_of
from cpmodels.jobshop.search.annealing.lot_tables import APART, IF_THERE, RUN_COLUMNS, Lots, lots_of
from cpmodels.runtime.arrays import Flags, Floats, Integers, Ticks
from cpmodels.timing.calendars import ScaledCalendar, has_room
from cpmodels.timing.objectives import Objective

ALWAYS = 0  # the calendar that is always open
NO_HOURS = -1  # in place of the calendar of those who are never in together
ANYONE = -1  # in place of a wish for some resource
NO_OPERATION = -1

_MOST_CALENDARS = 500  # with more, the search takes the further ones to be always open


class Staff(NamedTuple):
    """Who is needed where, and when they can work together.

    Attributes:
        first_role: the roles of mode m are numbered from `first_role[m]` up to `first_role[m + 1]`.
        in_setup, in_run: by role.
        first_choice, choices: the resources for role r are `choices[first_choice[r]:first_choice[r + 1]]`.
        setup: by mode.
        unlimited, calendar: by machine.
        shared: by calendar and resource, the calendar that is open when both are, or `NO_HOURS`.
        longest_stretch: by calendar.
        first_served: by resource, the operation that it must serve before all others, or `NO_OPERATION`.
        is_final: by operation, whether no other of its job waits for it.
        tail: by operation, by how much some job passes its target beyond the operation's end, at the least.
        lots: the parts and the ovens.
    """

    first_role: Integers
    in_setup: Flags
    in_run: Flags
    first_choice: Integers
    choices: Integers
    setup: Integers
    unlimited: Flags
    calendar: Integers
    shared: Integers
    longest_stretch: Integers
    first_served: Integers
    is_final: Flags
    tail: Integers
    lots: Lots


class Choices(NamedTuple):
    """What the search decides. The crews follow from it.

    Attributes:
        order: by place, the operation.
        modes: by operation.
        wishes: by operation and role, the resource that is to fill it if it can, or `ANYONE`.
        joins: by operation, whether it is to share an oven's run: `IF_THERE`, `JOIN` or `APART`.
    """

    order: Integers
    modes: Integers
    wishes: Integers
    joins: Integers

    def without_wishes(self) -> "Choices":
        """Return the choices with the crews left open, and with no operation kept out of a run."""
        joins = np.where(self.joins == APART, IF_THERE, self.joins)
        return self._replace(wishes=np.full_like(self.wishes, ANYONE), joins=joins)

    def copied(self) -> "Choices":
        return Choices(*(array.copy() for array in self))


class Plan(NamedTuple):
    """`Choices`, with all that follows from them.

    Attributes:
        place: by operation, its place in the order.
        crews: by operation and role, the resource that fills it, or `NOBODY`.
        times: by row and layer. Layer g allows g late operations.
        samples: by row and sample, in a search on samples.
        previous: by operation, the row of the time from which its machine is free for it.
        begins: by operation, when its run is ready to begin if nothing is late.
        cause: by operation, the one that it waits for longest, or `NO_OPERATION`.
        cost_before: by place, the cost of the jobs that end before it. The last entry is for the whole plan.
        runs: by operation in an oven, the columns that `lot_tables` names.
    """

    order: Integers
    modes: Integers
    wishes: Integers
    joins: Integers
    place: Integers
    crews: Integers
    times: Integers
    samples: Ticks
    previous: Integers
    begins: Integers
    cause: Integers
    cost_before: Floats
    runs: Integers

    @property
    def choices(self) -> Choices:
        return Choices(self.order, self.modes, self.wishes, self.joins)


class Work(NamedTuple):
    """The kernel's working memory, since it allocates none itself.

    Attributes:
        last_on, freed_by: by machine and by resource, the row of the time from which it is free.
        set_up, ready: by layer, for the operation at hand: when its next stage could begin, and its part's arrival.
        carried, is_carried: the operations that a move takes along, as a list and by operation.
        path: a critical path, from its end backwards.
        end_row: by operation, the row of its end. In an oven that is the row of its run's last member so far.
        is_sealed: by such a last member, whether the run can take no more, since a successor has been booked.
        if_late: by layer, the end of the last part so far if its operation is late.
        calendars: those that the operation booked last follows in its setup, and in its run.
        touched: the operations that the move at hand has booked again. The entry after the last is `NO_OPERATION`.
        has_changed: by operation, whether that has changed its times. Time 0 has an entry too.
        guess: by job, by how much that move seems to raise its cost, before its promise is known.
    """

    last_on: Integers
    freed_by: Integers
    set_up: Integers
    ready: Integers
    carried: Integers
    is_carried: Flags
    path: Integers
    end_row: Integers
    is_sealed: Flags
    if_late: Integers
    calendars: Integers
    touched: Integers
    has_changed: Flags
    guess: Floats


class Priorities(NamedTuple):
    """How dispatching chooses. Each operation counts as if it could begin sooner by its `lead`.

    Attributes:
        lead, slack_until, shortest: by operation: its lead with no slack, when that is so, and its least duration.
        slack_rate: what each step of slack takes off the lead.
        waste_rate: what each step of a changeover, or of a slower mode, takes off it.
        worst_share: how much the times with the whole budget count, against those with nothing late.
        by_lead: the operations, the greatest lead first.
        fixed_count: so many places of the order stay as they are, since they hold pinned work or are settled.
    """

    lead: Floats
    slack_until: Floats
    shortest: Integers
    slack_rate: float
    waste_rate: float
    worst_share: float
    by_lead: Integers
    fixed_count: int


def _numbered_calendars(shop: ScaledJobShop) -> tuple[list[ScaledCalendar | None], Integers]:
    """Return the machines' calendars and all that they share with any resources, with the table `Staff.shared`."""
    calendars = list(dict.fromkeys([None, *shop.calendars]))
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


def staff_and_hours(shop: ScaledJobShop, objective: Objective, until: int) -> tuple[Staff, Hours]:
    """Return the shop's people, and the open stretches of each numbered calendar up to `until`."""
    modes = [(operation, mode) for operation, choices in enumerate(shop.modes) for mode in range(len(choices))]
    roles_by_mode = [shop.people.roles_in(operation, mode) for operation, mode in modes]
    roles = [role for own in roles_by_mode for role in own]
    calendars, shared = _numbered_calendars(shop)
    finals = {operation for own in shop.finals for operation in own}
    resources = range(len(shop.people.names))
    staff = Staff(
        first_role=np.cumsum([0, *map(len, roles_by_mode)], dtype=np.int64),
        in_setup=np.array([role.in_setup for role in roles], np.bool_),
        in_run=np.array([role.in_run for role in roles], np.bool_),
        first_choice=np.cumsum([0, *(len(role.choices) for role in roles)], dtype=np.int64),
        choices=np.array([resource for role in roles for resource in role.choices], np.int64),
        setup=np.array([shop.setup(operation, mode) for operation, mode in modes], np.int64),
        unlimited=np.array([machine in shop.unlimited for machine in range(len(shop.machines))], np.bool_),
        calendar=np.array([calendars.index(calendar) for calendar in shop.calendars], np.int64),
        shared=shared,
        longest_stretch=np.array([(hours and hours.longest_stretch) or NEVER for hours in calendars], np.int64),
        first_served=np.array([shop.people.first.get(number, NO_OPERATION) for number in resources], np.int64),
        is_final=np.array([operation in finals for operation in range(shop.size)], np.bool_),
        tail=np.array([max(-NEVER, row[0]) for row in paths.tails(shop, objective.targets, 0)], np.int64),
        lots=lots_of(shop),
    )
    return staff, hours_of(calendars, until)


def plan_of(choices: Choices, lots: Lots, budget: int, samples: int = 0) -> Plan:
    """Return a plan with a copy of these choices, and room for what follows from them."""
    size = len(choices.order)
    return Plan(
        *choices.copied(),
        place=np.argsort(choices.order),
        crews=np.zeros_like(choices.wishes),
        times=np.zeros((2 * size + 1 + len(lots.arrival), budget + 1), np.int64),
        samples=np.zeros((2 * size + 1 + len(lots.arrival), samples), np.int32),
        previous=np.zeros(size, np.int64),
        begins=np.zeros(size, np.int64),
        cause=np.zeros(size, np.int64),
        cost_before=np.zeros(size + 1),
        runs=np.full((size, RUN_COLUMNS), NO_OPERATION, np.int64),
    )


def empty_work(shop: ScaledJobShop, budget: int) -> Work:
    """Return the working memory for one call of the kernel."""
    return Work(
        last_on=np.zeros(len(shop.machines), np.int64),
        freed_by=np.zeros(len(shop.people.names), np.int64),
        set_up=np.zeros(budget + 1, np.int64),
        ready=np.zeros(budget + 1, np.int64),
        carried=np.zeros(shop.size, np.int64),
        is_carried=np.zeros(shop.size, np.bool_),
        path=np.zeros(shop.size, np.int64),
        end_row=np.arange(shop.size, dtype=np.int64),
        is_sealed=np.zeros(shop.size, np.bool_),
        calendars=np.zeros(2, np.int64),
        touched=np.full(shop.size + 1, NO_OPERATION, np.int64),
        has_changed=np.zeros(2 * shop.size + 1, np.bool_),
        guess=np.zeros(len(shop.jobs)),
        if_late=np.zeros(budget + 1, np.int64),
    )
