"""A shop's plan with its times, in the user's names and unit. Reports, pictures and tables are made from this."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import attrs

from cpmodels.display import Row
from instances.dates import Clock
from instances.formats.tables.typed.cells import list_text
from instances.values import Time, spell

NO_SETTER = "(nobody)"  # in a table's column of roles


class Span(NamedTuple):
    start: Time
    end: Time


class Slot(NamedTuple):
    """When one operation runs in one scenario.

    Attributes:
        start, end: when its work begins and ends.
        on_time_until: when its nominal duration is used up. For an operation that is not late, that is its end.
        paused: the time between its start and its end in which no work is done on it.
        changeover: when its machine is changed over for it, if at all.
        setup: when it is set up, if that is kept apart from its run. This is the first part of its work.
        run_delay: the time from its start to that of its run.
        starved: when its machine stands and waits for the lot's next part.
    """

    start: Time
    end: Time
    on_time_until: Time
    paused: Time = 0
    changeover: Span | None = None
    setup: Span | None = None
    run_delay: Time = 0
    starved: tuple[Span, ...] = ()

    @property
    def run_start(self) -> Time:
        return self.start + self.run_delay


class Duty(NamedTuple):
    """A person or a tool, and the stages of an operation for which it is held. `turn` counts from 1.

    Attributes:
        relay: all those who take turns with each other, if it is one of them.
        shares: how much of it the setup takes, and how much the run.
        waits_for: if it is shared, the operations that must have let go of it first.
    """

    resource: str
    turn: int
    in_setup: bool
    in_run: bool
    relay: tuple[str, ...] = ()
    shares: tuple[Time, Time] = (1, 1)
    waits_for: tuple[str, ...] = ()

    @property
    def role(self) -> str:
        if self.in_setup and self.in_run:
            return "all"
        return "run" if self.in_run else "setup"

    def span(self, slot: Slot) -> Span:
        """Return from when to when it is held."""
        preparation = [span for span in (slot.changeover, slot.setup) if span]
        start = slot.run_start
        if self.in_setup and preparation:
            start = preparation[0].start
        if self.in_run:
            return Span(start, slot.end)
        return Span(start, preparation[-1].end)


class OvenRun(NamedTuple):
    """One run of an oven. Its `number` counts from 1 in each oven, and its `load` is the sizes of its `members`."""

    number: int
    members: tuple[str, ...]
    load: Time
    capacity: Time
    recipe: str | None
    shares: tuple[float, ...]  # by member, its size as a share of the capacity

    @property
    def fill(self) -> str:
        """How full the oven is, in words."""
        return f"{spell(self.load)} of {spell(self.capacity)}"


class Booking(NamedTuple):
    """One operation of a plan, when nothing is late and in the worst case.

    Attributes:
        machine: `None` for an operation of a cyclic shop that needs none.
        late, critical: whether it is late in the worst case, and whether it lies on the critical path or circuit.
        crew: the people and tools that it holds.
        run: the run that it is a member of, if its machine is an oven.
    """

    job: str
    operation: str
    machine: str | None
    nominal: Slot
    worst: Slot
    late: bool
    critical: bool
    crew: tuple[Duty, ...] = ()
    run: OvenRun | None = None

    @property
    def band(self) -> tuple[float, float]:
        """Between which shares of its lane's height a chart draws it. An oven is as full as it looks."""
        if self.run is None:
            return 0, 1
        index = self.run.members.index(self.operation)
        below = sum(self.run.shares[:index])
        return below, below + self.run.shares[index]

    @property
    def lane(self) -> str:
        """Its row in a chart. An operation without a machine has a row of its own."""
        return self.machine or f"({self.operation})"


@attrs.frozen(kw_only=True)
class Schedule:
    """The times of a shop's plan.

    Attributes:
        bookings: one for each operation, job by job.
        clock: what the times mean.
        quantity: the objective, in words.
        has_pauses, has_changeovers: whether the shop has closed time, and whether it has changeovers.
        has_ovens, has_parts: whether it has ovens, and whether some of its lots move on in parts.
        resources: the names of its people and tools.
        unclear_crews, seats: the `crews` and the `seats` of its plan.
    """

    bookings: Sequence[Booking]
    clock: Clock = attrs.field(factory=Clock)
    quantity: str
    has_pauses: bool = False
    has_changeovers: bool = False
    has_ovens: bool = False
    has_parts: bool = False
    resources: Sequence[str] = ()
    unclear_crews: Mapping[str, Sequence[str | None]] = attrs.field(factory=dict)
    seats: Mapping[str, Sequence[str]] = attrs.field(factory=dict)

    @property
    def jobs(self) -> list[str]:
        return list(dict.fromkeys(booking.job for booking in self.bookings))

    def closed(self, machine: str, until: Time) -> list[Span]:
        """Return the stretches, up to `until`, in which the machine or the resource is closed."""
        return []

    def _further_columns(self, slot: Slot, prefix: str) -> Row:
        columns: Row = {}
        if self.has_pauses:
            columns[f"{prefix}paused"] = slot.paused
        if self.has_parts:
            columns[f"{prefix}waits_for_parts"] = sum(end - start for start, end in slot.starved)
        if self.has_changeovers:
            start, end = slot.changeover or (None, None)
            columns[f"{prefix}changeover_start"] = start
            columns[f"{prefix}changeover_end"] = end
        return columns

    def _crew_column(self, booking: Booking) -> Row:
        if not self.resources:
            return {}
        columns: Row = {"crew": list_text([f"{duty.resource} #{duty.turn}" for duty in booking.crew]) or None}
        if self.unclear_crews:
            crew = self.unclear_crews.get(booking.operation, ())
            columns["roles"] = list_text([name or NO_SETTER for name in crew]) or None
        if self.seats:
            columns["seats"] = list_text(self.seats.get(booking.operation, ())) or None
        return columns

    def _run_columns(self, booking: Booking) -> Row:
        if not self.has_ovens:
            return {}
        if booking.run is None:
            return {"run": None, "load": None}
        return {"run": booking.run.number, "load": booking.run.fill}

    def rows(self) -> list[Row]:
        """Return the table that `to_frame` and the CSV file show."""
        return [
            {
                "job": booking.job,
                "operation": booking.operation,
                "machine": booking.machine,
                "start": booking.nominal.start,
                "end": booking.nominal.end,
                "worst_start": booking.worst.start,
                "worst_end": booking.worst.end,
                "late": booking.late,
                "critical": booking.critical,
                **self._further_columns(booking.nominal, ""),
                **self._further_columns(booking.worst, "worst_"),
                **self._crew_column(booking),
                **self._run_columns(booking),
            }
            for booking in self.bookings
        ]
