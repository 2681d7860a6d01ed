"""The lists that go to the floor: one for each machine, oven and person."""

import datetime
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import TypeAlias

from cpmodels.core.replanned import Booked
from cpmodels.jobshop.judge.schedule import JobShopSchedule
from cpmodels.jobshop.plans import seats
from cpmodels.jobshop.plans.plan_tables import PERSONS_TURN, PINNED, RUN, TURN
from cpmodels.report.moments import as_number, due_date, exact_moment, moment, moment_before
from cpmodels.shops.schedule import Booking
from instances.formats.tables.floor_lists import ACTUAL_END, ACTUAL_START, AS_PLANNED, BOOKING, PIECES_DONE
from instances.formats.tables.writing.grid_files import Page
from instances.jobs import PART
from instances.precedences import predecessors
from instances.values import Time

_Cells: TypeAlias = dict[str, object]  # a row, by its headers

LATEST_RELEASE = "latest release"

_LONGEST_TITLE = 31  # that a sheet may have
_LONGEST_NUMBERED_STEM = 24
_MOST_OWN_COLUMNS = 6  # of the book's; more would not fit a page
_PIECES_BEFORE = "pieces made before"
_OF_TIMES = ("start", "end", "changeover start", "changeover end", "from", "to", "waits for parts", "due date")
_OF_WORK = ("job", PART, "quantity", RUN, "load", "recipe", "needed for", "people and tools", "next station")
_LAST_TO_GO = ("due date", "recipe", "next station", "load", _PIECES_BEFORE, "people and tools", "changeover start")
_OUR_HEADERS = {*BOOKING, *_OF_TIMES, *_OF_WORK, _PIECES_BEFORE, PINNED, AS_PLANNED, LATEST_RELEASE}


def _cut(text: str, units: int) -> str:
    """Excel counts in UTF-16, where an emoji takes two units."""
    return text.encode("utf-16-le")[: 2 * units].decode("utf-16-le", "ignore")


def _title(holder: str, taken: set[str]) -> str:
    """Return a sheet's title that is allowed and not yet `taken`, and add it to those."""
    stem = re.sub(r"[\\/*?:\[\]']", "_", _cut(holder, _LONGEST_TITLE))
    title = stem
    number = 1
    while title.lower() in taken:
        number += 1
        title = f"{_cut(stem, _LONGEST_NUMBERED_STEM)} ({number})"
    taken.add(title.lower())
    return title


def _next_stations(schedule: JobShopSchedule) -> dict[str, list[str]]:
    """Return by operation where those that directly follow it are done."""
    stations: dict[str, list[str]] = {booking.operation: [] for booking in schedule.bookings}
    for booking, earlier in zip(schedule.bookings, predecessors(schedule.problem.jobs)):
        for other in earlier:
            stations[schedule.bookings[other].operation].append(booking.lane)
    return stations


class FloorLists:
    """The lists of one plan, with the work that starts before the time `until`, or with all.

    A list's *holder* is its machine, oven or person.

    A booking that is still open stands in its machine's list, where the floor goes on with it. So there is no doubt
    whether the pieces that are written beside it include yesterday's.

    Attributes:
        other_bookings: the progress that the lists do not hold.
        columns_left_out: those of the book for which the lists have no room.
    """

    def __init__(
        self, schedule: JobShopSchedule, until: Time | None, progress: Sequence[Booked], pinned: Collection[str]
    ) -> None:
        self._shared = seats.by_person(schedule.seats).keys()
        self._pinned = pinned
        shop = schedule.problem
        self._schedule = schedule
        self._clock = schedule.clock
        self._until = until
        self._jobs = {job.name: job for job in shop.jobs}
        self._operations = {operation.name: operation for operation in shop.operations}
        self._next_stations = _next_stations(schedule)

        labels = [label for job in shop.jobs for label in job.labels]
        labels += [label for operation in shop.operations for label in operation.labels]
        self._has_parts = PART in labels
        own = [label for label in dict.fromkeys(labels) if label.lower() not in _OUR_HEADERS]
        self._own_columns = own[:_MOST_OWN_COLUMNS]
        self.columns_left_out = own[_MOST_OWN_COLUMNS:]
        self._has_quantities = any(job.quantity is not None for job in shop.jobs)
        self._has_due_dates = any(job.due is not None for job in shop.jobs)

        self._by_name = {booking.operation: booking for booking in schedule.bookings}
        self._listed = {holder: self._soon(names) for holder, names in schedule.sequences.items()}
        self._open = self._open_bookings(progress)
        self.other_bookings = [row for row in progress if self._open.get(row.operation) is not row]
        self._pieces_before = defaultdict[str, Time](int)
        for row in self.other_bookings:
            if row.pieces_done and row.operation in self._operations:
                self._pieces_before[row.operation] += row.pieces_done

    def _is_soon(self, booking: Booking) -> bool:
        slot = booking.nominal
        return self._until is None or (slot.changeover or slot).start < self._until

    def _soon(self, names: Sequence[str]) -> list[Booking]:
        """Return a sequence up to its last operation that starts soon. Outside work may start in any order."""
        bookings = [self._by_name[name] for name in names]
        count = max((turn for turn, booking in enumerate(bookings, 1) if self._is_soon(booking)), default=0)
        return bookings[:count]

    def _open_bookings(self, progress: Sequence[Booked]) -> dict[str, Booked]:
        """Return by operation a booking without an end, if its row in a list can hold all that it says."""
        machines = {booking.operation: booking.machine for listed in self._listed.values() for booking in listed}
        found = {}
        for row in progress:
            is_listed = row.operation in machines and row.machine in (None, machines[row.operation])
            says_more = row.pieces_left is not None or row.crew
            if not is_listed or says_more or row.start is None or row.end is not None:
                continue
            has_dates = self._clock.date(0) is not None
            start_is_a_date = isinstance(exact_moment(row.start, self._clock), datetime.date | str)
            if start_is_a_date or not has_dates:
                found[row.operation] = row
        return found

    def _times(self, booking: Booking) -> _Cells:
        slot = booking.nominal
        times: dict[str, Time | None] = {}
        if self._schedule.has_changeovers and not booking.run:
            times["changeover start"] = slot.changeover.start if slot.changeover else None
            times["changeover end"] = slot.changeover.end if slot.changeover else None
        times |= {"start": slot.start, "end": slot.end}
        return {header: moment(time, self._clock) for header, time in times.items()}

    def _setup(self, booking: Booking) -> Time:
        """Return the setup within the operation's time: as it is planned, or else as the book has it."""
        operation = self._operations[booking.operation]
        return max(mode.setup or mode.stated_setup for mode in operation.modes if mode.machine == booking.machine)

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

    def _latest_release(self, booking: Booking) -> object:
        """Return when the material must be there, in the row of an order's first step."""
        release = self._schedule.latest_releases.get(booking.job)
        is_first = self._jobs[booking.job].operations[0].name == booking.operation
        return moment_before(release, self._clock) if is_first and release is not None else None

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
        cells |= self._progress(booking)
        cells[LATEST_RELEASE] = self._latest_release(booking)
        cells[PINNED] = "yes" if booking.operation in self._pinned else None
        return cells

    def _progress(self, booking: Booking) -> _Cells:
        cells: _Cells = {}
        if self._pieces_before:
            cells[_PIECES_BEFORE] = as_number(self._pieces_before.get(booking.operation))
        begun = self._open.get(booking.operation)
        cells[ACTUAL_START] = exact_moment(begun.start, self._clock) if begun else None
        cells[ACTUAL_END] = None
        cells[PIECES_DONE] = begun.pieces_done if begun else None
        cells[AS_PLANNED] = None
        return cells

    def _persons_row(self, booking: Booking, person: str) -> _Cells:
        duty = next(duty for duty in booking.crew if duty.resource == person)
        span = duty.span(booking.nominal)
        own = list(self._schedule.hours[person].stretches(*span)) if duty.relay else [span]
        cells: _Cells = {
            "machine": booking.machine,
            "needed for": duty.role if own else "only if it is late",
            "from": moment(own[0][0], self._clock) if own else None,
            "to": moment(own[-1][1], self._clock) if own else None,
        }
        if person in self._shared:
            cells["share"] = ", then ".join(
                dict.fromkeys(f"{100 * float(share):.0f} %" for share in duty.shares if share)
            )
            cells["only after"] = ", ".join(duty.waits_for) or None
        return cells | self._about_the_order(booking)

    def _headers_of_an_empty_list(self, holder: str) -> list[str]:
        """Return the headers of a like list. The floor may move a row to an idle machine, and fill it in there."""
        if holder in self._schedule.resources:
            return ["machine"]
        machines = self._schedule.problem.machine_rules
        is_an_oven = any(machine.name == holder and machine.capacity for machine in machines)
        bookings = self._schedule.bookings
        alike = next((booking for booking in bookings if bool(booking.run) == is_an_oven), bookings[0])
        return list(self._machines_row(alike))

    def _page(self, holder: str) -> Page:
        bookings = self._listed[holder]
        if holder in self._schedule.resources:
            title = PERSONS_TURN + holder
            rows = [self._persons_row(booking, holder) for booking in bookings]
        else:
            title = TURN + holder
            rows = list(map(self._machines_row, bookings))
        headers = list(rows[0]) if rows else self._headers_of_an_empty_list(holder)
        table: list[Sequence[object]] = [[title, "operation", "job", *headers]]
        for turn, (booking, cells) in enumerate(zip(bookings, rows), 1):
            table.append([turn, booking.operation, booking.job, *cells.values()])
        own = self._own_columns[::-1]
        setup = self._clock.with_unit("setup")
        least_first = ["changeover end", *own[:-1], setup, "waits for parts", "job", *own[-1:], LATEST_RELEASE]
        if holder not in self._schedule.resources:
            least_first.insert(0, "machine")  # the first header names it too
        return Page(table, has_grid=True, least_needed=[*least_first, *_LAST_TO_GO])

    def pages(self, other_titles: Iterable[str]) -> dict[str, Page]:
        """Return the lists by the titles of their sheets."""
        taken = {"history", *(title.lower() for title in other_titles)}  # the first is reserved by spreadsheets
        return {_title(holder, taken): self._page(holder) for holder in self._listed}
