"""The lists that go to the floor: one for each machine, oven and person."""

import re
from collections.abc import Iterable, Sequence
from typing import TypeAlias

from cpmodels.jobshop.plan_tables import PERSONS_TURN, RUN, TURN
from cpmodels.jobshop.schedule import JobShopSchedule
from cpmodels.report.moments import as_number, due_date, moment
from cpmodels.shops.schedule import Booking
from instances.formats.tables.floor_lists import BOOKING, TO_FILL_IN
from instances.formats.tables.grid_files import Page
from instances.jobs import PART
from instances.precedences import predecessors
from instances.values import Time

_Cells: TypeAlias = dict[str, object]  # a row, by its headers

_LONGEST_TITLE = 31
_MOST_OWN_COLUMNS = 6  # of the book's; more would not fit a page
_OUR_HEADERS = {*BOOKING, RUN, "load", "job", "start", "end", "quantity", "due date", "next station", PART}


def _title(machine: str, taken: set[str]) -> str:
    """Return a sheet's title that is allowed and not yet `taken`, and add it to those."""
    stem = re.sub(r"[\\/*?:\[\]']", "_", machine)[:_LONGEST_TITLE]
    title = stem
    number = 1
    while title.lower() in taken:
        number += 1
        title = f"{stem[:24]} ({number})"
    taken.add(title.lower())
    return title


class FloorLists:
    """The lists of one plan, with the work that starts before the time `until`, or with all."""

    def __init__(self, schedule: JobShopSchedule, until: Time | None) -> None:
        shop = schedule.problem
        self._schedule = schedule
        self._clock = schedule.clock
        self._until = until
        self._jobs = {job.name: job for job in shop.jobs}
        self._operations = {step.name: step for step in shop.operations}
        self._next_stations: dict[str, list[str]] = {name: [] for name in self._operations}
        for booking, earlier in zip(schedule.bookings, predecessors(shop.jobs)):
            for other in earlier:
                self._next_stations[schedule.bookings[other].operation].append(booking.lane)
        labels = [label for job in shop.jobs for label in job.labels]
        labels += [label for step in shop.operations for label in step.labels]
        self._has_parts = PART in labels
        own = [label for label in dict.fromkeys(labels) if label.lower() not in _OUR_HEADERS]
        self._own_columns = own[:_MOST_OWN_COLUMNS]
        self._has_quantities = any(job.quantity is not None for job in shop.jobs)
        self._has_due_dates = any(job.due is not None for job in shop.jobs)

    def _times(self, booking: Booking) -> _Cells:
        slot = booking.nominal
        times: dict[str, Time | None] = {}
        if self._schedule.has_changeovers and not booking.run:
            times["changeover start"], times["changeover end"] = slot.changeover or (None, None)
        times |= {"start": slot.start, "end": slot.end}
        return {header: moment(time, self._clock) for header, time in times.items()}

    def _setup(self, booking: Booking) -> Time:
        """Return the setup within the operation's time: as it is planned, or else as the book has it."""
        step = self._operations[booking.operation]
        return max(mode.setup or mode.stated_setup for mode in step.modes if mode.machine == booking.machine)

    def _waits_for_parts(self, booking: Booking) -> str | None:
        waits = booking.nominal.starved
        if not waits:
            return None
        times = "once" if len(waits) == 1 else f"{len(waits)} times"
        total = sum(end - start for start, end in waits)
        return f"{times}, for {float(total):.4g} {self._clock.unit or ''}".strip()

    def _about_the_order(self, booking: Booking) -> _Cells:
        job = self._jobs[booking.job]
        labels = {**job.labels, **self._operations[booking.operation].labels}
        cells: _Cells = {}
        if self._has_parts:
            cells[PART] = labels.get(PART)
        if self._has_quantities:
            cells["quantity"] = as_number(job.quantity)
        if self._has_due_dates:
            cells["due date"] = due_date(job.due, self._clock)
        return cells | {header: labels.get(header) for header in self._own_columns}

    def _machines_row(self, booking: Booking) -> _Cells:
        cells: _Cells = {"machine": booking.machine}
        run = booking.run
        if run:  # the column "load" repeats the run's number, so that a change to it shows
            load = f"run {run.number}: {run.fill}, with {', '.join(run.members)}"
            cells |= {RUN: run.number, "load": load, "recipe": run.recipe}
        cells |= self._times(booking)
        if self._schedule.has_parts and not run:
            cells["waits for parts"] = self._waits_for_parts(booking)
        cells |= self._about_the_order(booking)
        cells[self._clock.with_unit("setup")] = as_number(self._setup(booking)) or None
        if self._schedule.resources:
            cells["people and tools"] = ", ".join(duty.resource for duty in booking.crew) or None
        cells["next station"] = ", ".join(dict.fromkeys(self._next_stations[booking.operation])) or None
        return cells | dict.fromkeys(TO_FILL_IN)

    def _persons_row(self, booking: Booking, person: str) -> _Cells:
        duty = next(duty for duty in booking.crew if duty.resource == person)
        start, end = (moment(time, self._clock) for time in duty.span(booking.nominal))
        cells: _Cells = {"machine": booking.machine, "needed for": duty.role, "from": start, "to": end}
        return cells | self._about_the_order(booking)

    def _is_soon(self, booking: Booking) -> bool:
        slot = booking.nominal
        return self._until is None or (slot.changeover or slot).start < self._until

    def _page(self, holder: str, bookings: Sequence[Booking]) -> Page:
        is_a_person = holder in self._schedule.resources
        count = max((turn for turn, booking in enumerate(bookings, 1) if self._is_soon(booking)), default=0)
        rows = []
        for turn, booking in enumerate(bookings[:count], 1):
            cells = self._persons_row(booking, holder) if is_a_person else self._machines_row(booking)
            rows.append({"": turn, "operation": booking.operation, "job": booking.job, **cells})
        headers = list(rows[0]) if rows else ["", "operation", "job", "machine"]
        headers[0] = (PERSONS_TURN if is_a_person else TURN) + holder
        return Page([headers, *(list(row.values()) for row in rows)], has_grid=True)

    def pages(self, other_titles: Iterable[str]) -> dict[str, Page]:
        """Return the lists by the titles of their sheets."""
        by_name = {booking.operation: booking for booking in self._schedule.bookings}
        taken = {"history", *(title.lower() for title in other_titles)}  # the first is reserved by spreadsheets
        return {
            _title(holder, taken): self._page(holder, [by_name[name] for name in names])
            for holder, names in self._schedule.sequences.items()
        }
