"""A shop's plan with its times, in the user's names and unit. Reports, pictures and tables are made from this."""

from collections.abc import Sequence
from typing import NamedTuple

import attrs

from cpmodels.core.display import Row
from instances.dates import Clock
from instances.values import Time


class Span(NamedTuple):
    start: Time
    end: Time


class Slot(NamedTuple):
    """When one operation runs in one scenario.

    Attributes:
        start, end: when its work begins and ends.
        on_time_until: when its nominal duration is used up. For an operation that is not late, that is its end.
        paused: the closed time between its start and its end.
        changeover: when its machine is changed over for it, if at all.
    """

    start: Time
    end: Time
    on_time_until: Time
    paused: Time = 0
    changeover: Span | None = None


class Booking(NamedTuple):
    """One operation of a plan, when nothing is late and in the worst case.

    Attributes:
        machine: `None` for an operation of a cyclic shop that needs none.
        late, critical: whether it is late in the worst case, and whether it lies on the critical path or circuit.
    """

    job: str
    operation: str
    machine: str | None
    nominal: Slot
    worst: Slot
    late: bool
    critical: bool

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
    """

    bookings: Sequence[Booking]
    clock: Clock = attrs.field(factory=Clock)
    quantity: str
    has_pauses: bool = False
    has_changeovers: bool = False

    @property
    def jobs(self) -> list[str]:
        return list(dict.fromkeys(booking.job for booking in self.bookings))

    def closed(self, machine: str, until: Time) -> list[Span]:
        """Return the stretches, up to `until`, in which the machine is closed."""
        return []

    def _further_columns(self, slot: Slot, prefix: str) -> Row:
        columns: Row = {}
        if self.has_pauses:
            columns[f"{prefix}paused"] = slot.paused
        if self.has_changeovers:
            start, end = slot.changeover or (None, None)
            columns[f"{prefix}changeover_start"] = start
            columns[f"{prefix}changeover_end"] = end
        return columns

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
            }
            for booking in self.bookings
        ]
