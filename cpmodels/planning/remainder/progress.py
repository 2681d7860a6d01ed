"""What the bookings so far say of each operation. They are fact: only what has no meaning is refused."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import reduce
from itertools import chain, pairwise, takewhile
from typing import NamedTuple

from cpmodels.core.replanned import WAITING, Booked
from cpmodels.planning.remainder.old_plan import OldPlan
from instances.calendars import Calendar, Stretch
from instances.crews import has_room
from instances.errors import InputError, listed, suggestion
from instances.formats.reading import Notes
from instances.formats.tables.progress import Begun, Log
from instances.hours import calendar_of
from instances.jobs import Mode, Operation
from instances.machines import Machine
from instances.precedences import predecessors
from instances.problem import clock_of
from instances.relays import AND, Parties, Party, members_in
from instances.resources import SETUP
from instances.shop import JobShop
from instances.spelling import Spelling
from instances.values import Time

_MOST_TOLD = 20  # cases of one kind
_LEAST_SHARE_BOOKED = Fraction(1, 3)  # of its time, with which a step may well be finished


class Worked(NamedTuple):
    """A stretch of work on a machine. It has no `end` while it goes on."""

    machine: str
    start: Time
    end: Time | None


class Count(NamedTuple):
    """What the rows say of an operation's pieces.

    Attributes:
        share_left, at: the share of them that was left at the last count, and when that was.
        grew_at: when the last count was that had new pieces.
        piece: the share that one piece is.
        times: when each count was.
    """

    share_left: Time
    at: Time
    grew_at: Time
    piece: Time
    times: tuple[Time, ...]


class State(NamedTuple):
    """An operation that has begun.

    Attributes:
        place: that of its last row.
        machine: the one that it is on, or was on last.
        worked: its bookings in order, joined where they overlap.
        end: when it was finished, or `None`. One that is not finished and does not go on is *interrupted*.
        crew: who is on it, or was last, as far as that is known.
        pieces: their count, if they were counted.
        also_on: the other machines on which it has a booking with no end.
        relays: those that its last row spells out, as in "Ann + Ben".
    """

    place: str
    machine: str
    worked: Sequence[Worked]
    end: Time | None
    crew: tuple[str, ...]
    pieces: Count | None
    also_on: tuple[str, ...] = ()
    relays: tuple[Party, ...] = ()

    @property
    def start(self) -> Time:
        return self.worked[0].start

    @property
    def goes_on(self) -> bool:
        return self.worked[-1].end is None

    @property
    def last_made_pieces(self) -> Time | None:
        """When new pieces were last counted, or `None` if no count shows any."""
        if self.pieces is None or self.pieces.share_left >= 1:
            return None
        return self.pieces.grew_at


class Doubts:
    """What may surprise in the bookings, by kind. Each kind becomes one warning that has all its cases."""

    def __init__(self) -> None:
        self._cases = defaultdict[str, list[str]](list)

    def add(self, consequence: str, case: str) -> None:
        self._cases[consequence].append(case)

    def tell(self, notes: Notes) -> None:
        for consequence, cases in self._cases.items():
            notes.doubt(consequence, f"{listed(dict.fromkeys(cases), _MOST_TOLD)}; {consequence}")


def _joined(stretches: Sequence[Worked]) -> list[Worked]:
    """Return a step's bookings in order. Two people may book the same work, and one may forget to close a booking."""
    joined: list[Worked] = []
    for stretch in sorted(stretches, key=lambda one: (one.start, one.end is None)):
        last = joined[-1] if joined else None
        if last is None or (last.end is not None and (last.end < stretch.start or last.machine != stretch.machine)):
            joined.append(stretch)
        elif last.machine != stretch.machine:
            joined[-1:] = [last._replace(end=stretch.start), stretch]
        elif last.end is None or stretch.end is None or stretch.end > last.end:
            joined[-1] = last._replace(end=stretch.end)
    return joined


def running_count(rows: Iterable[Begun | Booked]) -> Time:
    """Return the pieces done, less those left, in the rows that have no end."""
    return sum((row.pieces_done or 0) - (row.pieces_left or 0) for row in rows if row.end is None)


def companion_name(operation: str, machine: str) -> str:
    """Return the name under which a second machine's list shows work under way."""
    return f"{operation} also on {machine}"


def _with_companions_ends(rows: Sequence[Begun]) -> list[Begun]:
    """Return the rows with each end that was written beside a companion in the booking which that stands for."""
    ends = {row.operation: row.end for row in rows if row.end is not None}
    open_rows = {companion_name(row.operation, row.machine or ""): row for row in rows if row.end is None}
    found = []
    for row in rows:
        companion = companion_name(row.operation, row.machine or "")
        if row.operation in open_rows:  # it is a companion's own row
            continue
        if open_rows.get(companion) is row:
            row = row._replace(end=ends.get(companion))
        found.append(row)
    return found


class Progress:
    """The work that has begun in a shop by the time `now`.

    Attributes:
        operations, job_of, before: by an operation's name: itself, its job, and the names of its predecessors.
        machines: by name, each machine with its rules.
        resources, parties: by name, each person and tool; and the relays that they can form.
        bookings: the rows that are for the book's operations.
        states: by name, each operation that has begun, in the order of their starts.
        going_on: those of them whose last booking has no end, in the same order.
        finished: by name, the end of each finished operation.
        ended_outside_the_book: the same for the operations of orders that have left the book.
        last_on: by machine, the last work that was booked on it, with its name. That may be of a cancelled order.
    """

    def __init__(self, shop: JobShop, now: Time, log: Log, old: OldPlan, doubts: Doubts) -> None:
        self.shop = shop
        self.now = now
        self.old = old
        self.doubts = doubts
        self.operations = {operation.name: operation for operation in shop.operations}
        self.job_of = {operation.name: job for job in shop.jobs for operation in job.operations}
        self.machines = {name: Machine(name) for name in shop.machines}
        self.machines |= {machine.name: machine for machine in shop.machine_rules}
        self._jobs = {job.name: job for job in shop.jobs}
        self.resources = {resource.name: resource for resource in shop.resources}
        self.parties = Parties(shop.resources)
        self._hours: dict[tuple[str, tuple[Party, ...]], Calendar] = {}
        names = list(self.operations)
        self.before = {name: [names[other] for other in others] for name, others in zip(names, predecessors(shop.jobs))}
        self._operation_names = Spelling([*names, *old.work])
        self._machine_names = Spelling(self.machines)
        self._people_names = Spelling(self.resources)
        self._refuse_what_has_no_meaning(log)
        rows_of = defaultdict[str, list[Begun]](list)
        for row in _with_companions_ends(log.bookings):
            name = self._name_in(row)
            rows_of[name].append(row._replace(machine=self._machine_in(name, row), crew=self._crew_in(row)))
        for rows in rows_of.values():
            rows.sort(key=lambda row: (row.end is None, row.end or row.start or 0))
        self.bookings = [
            booked for name, rows in rows_of.items() if name in self.operations for booked in self._kept(name, rows)
        ]
        states = {name: self._state(name, rows) for name, rows in rows_of.items() if name in self.operations}
        self.states = dict(sorted(states.items(), key=lambda item: (item[1].start, item[1].end is None)))
        self.going_on = [name for name, state in self.states.items() if state.goes_on]
        self.finished = {name: state.end for name, state in self.states.items() if state.end is not None}
        last_rows = {name: rows[-1] for name, rows in rows_of.items() if name not in self.operations}
        self.ended_outside_the_book = {
            name: row.end for name, row in last_rows.items() if row.end is not None and not row.pieces_left
        }
        for operation in shop.operations:  # a stand-in from an earlier day has happened by itself
            if any(mode.machine == WAITING for mode in operation.modes):
                if operation.family != WAITING or operation.modes != (Mode(WAITING, 0),):
                    raise InputError(
                        f"operation {operation.name} is on a machine called {WAITING}, but a replan needs that name "
                        "for orders that only have to wait; call the machine something else"
                    )
                self.finished[operation.name] = max(self.job_of[operation.name].release, operation.release)
        self._changeovers = {(row.machine, row.source, row.target): row.time for row in shop.changeovers}
        self._work_on = self._work_by_machine(rows_of)
        self.last_on = {machine: work[-1] for machine, work in self._work_on.items()}
        for name, state in self.states.items():
            self._doubt_order(name, state)
        self._doubt_short_steps()
        self._doubt_missing_bookings()

    def wait_ends(self, finished: str) -> Time:
        """Return when the wait after a finished operation is over."""
        return self.finished[finished] + self.operations[finished].wait

    def awaited_by(self, name: str) -> list[str]:
        """Return the predecessors that work which has begun still waits for. One with no booking was passed over."""
        return [other for other in self.before[name] if other in self.states and other not in self.finished]

    def machine_of(self, name: str) -> Machine:
        """Return the machine that an operation which has begun is on, or was on last."""
        machine = self.states[name].machine
        return self.machines.get(machine, Machine(machine))

    def is_last_on(self, machine: str, name: str) -> bool:
        """Return whether no other work on the machine has begun since this operation did there."""
        since = max(work.start for other, work in self._work_on[machine] if other == name)
        return all(other == name or work.start < since for other, work in self._work_on[machine])

    def planned_machine(self, name: str) -> str | None:
        return next((holder for holder in self.old.holders.get(name, ()) if holder in self.machines), None)

    def visits(self, name: str) -> list[list[Stretch]]:
        """Return the bookings of an operation on its last machine, in groups that each needed one setup.

        It needs another after other work on that machine, and after it has stopped with a count of its pieces.
        """
        state = self.states[name]
        machine = self.machine_of(name)
        others = [work.start for other, work in self._work_on[machine.name] if other != name and not machine.unlimited]
        visits: list[list[Stretch]] = []
        stopped: Time | None = None  # when its last booking ended, if that was on this machine
        for on, start, end in state.worked:
            if on != machine.name:
                stopped = None
                continue
            was_counted = state.pieces is not None and stopped in state.pieces.times
            if stopped is None or was_counted or any(stopped <= other < start for other in others):
                visits.append([])
            stopped = self.now if end is None else end
            visits[-1].append((start, stopped))
        return visits

    def _work_before(self, machine: str, name: str) -> tuple[str, Worked] | None:
        """Return the machine's last work before the operation, which may be still to begin."""
        earlier = list(takewhile(lambda work: work[0] != name, self._work_on.get(machine, ())))
        return earlier[-1] if earlier else None

    def idle_since(self, machine: str, name: str) -> Time | None:
        """Return since when the machine has been free for the operation, or `None` if it is busy."""
        before = self._work_before(machine, name)
        return before[1].end if before else 0

    def changeover_time(self, machine: str, source: str | None, target: str | None) -> Time:
        if target is None:
            return 0
        return self._changeovers.get((machine, source, target), self._changeovers.get((None, source, target), 0))

    def changeover_before(self, name: str) -> Time:
        """Return the changeover that an operation which has begun must have had."""
        machine = self.machine_of(name)
        before = self._work_before(machine.name, name)
        source = self.family_of(before[0]) if before else machine.family
        return self.changeover_time(machine.name, source, self.family_of(name))

    def has_only_to_change_over(self, person: str, name: str) -> bool:
        """Return whether the old plan gives the person nothing to do on an operation but its changeover."""
        operation = self.operations[name]
        modes = [mode for mode in operation.modes if mode.machine == self.planned_machine(name)]
        if name not in self.old.changeovers or any(mode.setup or mode.with_ == person for mode in modes):
            return False
        stated = self.stated_crew(name)
        if stated:
            return all(need.during == SETUP for need, party in zip(operation.needs, stated) if person in party)
        others = set(self.old.holders[name]) - {person}
        in_run = [need for need in operation.needs if need.during != SETUP and person in need.one_of]
        may_set_up = any(need.during == SETUP and person in need.one_of for need in operation.needs)
        return all(may_set_up and others.intersection(need.one_of) for need in in_run)

    def usable_hours(self, machine: str, people: Sequence[Party]) -> Calendar:
        """Return their `hours`. If they have none in common, they have worked all the same, in the machine's."""
        hours = self.hours(machine, people)
        return hours if has_room(hours, 0) else self.hours(machine)

    def hours(self, machine: str, people: Sequence[Party] = ()) -> Calendar:
        """Return when the machine is open, and somebody of each of these parties is in."""
        key = (machine, tuple(people))
        if key not in self._hours:
            own = calendar_of(self.machines.get(machine, Machine(machine)))
            self._hours[key] = reduce(Calendar.__and__, map(self.parties.hours, people), own)
        return self._hours[key]

    def stated_crew(self, name: str) -> list[Party]:
        """Return the parties that the old plan's crews name for an operation, if any. An idle setter's is empty."""
        return [members_in(entry, self.resources) if entry else () for entry in self.old.plan.crews.get(name, ())]

    def last_crew(self, name: str) -> list[Party]:
        """Return the parties that were on an operation when the old plan was made, or else that it names."""
        parties = [members_in(entry, self.resources) for entry in self.old.memo.crews.get(name, ())]
        return parties or self.stated_crew(name)

    def family_of(self, name: str) -> str | None:
        """Return an operation's family, if it is known. One that has left the book may have left its order there."""
        if name not in self.operations:
            order = self._jobs.get(name.rpartition(".")[0])
            return self.old.memo.families.get(name) or (order.family or order.name if order else None)
        job = self.job_of[name]
        return self.operations[name].family or job.family or job.name

    def _refuse_what_has_no_meaning(self, log: Log) -> None:
        shown = clock_of(self.shop).shown
        faults = [f"{where}: {fault}" for where, fault in log.faults.items()]
        for row in log.bookings:
            what = f"{row.place}: operation {row.operation}"
            if row.start is not None and row.end is not None and row.end < row.start:
                faults.append(f"{what} ends at {shown(row.end)}, before it starts at {shown(row.start)}")
            elif row.start is not None and row.start > self.now:
                faults.append(f"{what} starts at {shown(row.start)}, which is after now, {shown(self.now)}")
            elif row.end is not None and row.end > self.now:
                faults.append(f"{what} ends at {shown(row.end)}, which is after now, {shown(self.now)}")
            elif row.machine in self.resources:
                faults.append(f"{what} has {row.machine} as its machine, which is a person or a tool")
        if faults:
            more = [f"and {len(faults) - _MOST_TOLD} more"] if len(faults) > _MOST_TOLD else []
            raise InputError("\n  ".join(faults[:_MOST_TOLD] + more))

    def _name_in(self, row: Begun) -> str:
        """Return the name of the row's operation. A row may give it whole, or in two parts with its job."""
        names = [f"{row.job}.{row.operation}", row.operation] if row.job else [row.operation]
        names = [self._operation_names.of(name) for name in names]
        for name in names:
            if name in self.operations:
                return name
        planned = next((name for name in names if name in self.old.work), None)
        order = row.job or row.operation.rpartition(".")[0]
        own = [step.name for step in self._jobs[order].operations] if order in self._jobs else []
        if own or not (order or planned):
            hint = "" if planned else suggestion(names[0], own or list(self.operations)[:5000])
            self.doubts.add(
                "that is right for a step that is marked done, and such rows are skipped",
                f"{row.place}: the book has no operation {names[0]!r}{hint}",
            )
        else:
            self.doubts.add(
                "such an order is taken to be cancelled or closed, and its rows are skipped",
                f"{order or planned} is not among the open orders",
            )
        return planned or names[0]

    def _machine_in(self, name: str, row: Begun) -> str | None:
        """Return the row's machine as the book spells it. Of several equal ones, it is the one that was planned."""
        planned = [holder for holder in self.old.holders.get(name, ()) if holder not in self.resources]
        if row.machine is None:
            return None if name in self.operations else next(iter(planned), None)
        members = self._machine_names.members(row.machine)
        if not members:
            return row.machine
        modes = self.operations[name].modes if name in self.operations else ()
        likely = [*planned, *(str(mode.machine) for mode in modes)]
        machine = next((machine for machine in likely if machine in members), members[0])
        if len(members) > 1 and row.end is None:
            self.doubts.add("the booking can name the very machine", f"{row.place}: {name} is taken to be on {machine}")
        return machine

    def _crew_in(self, row: Begun) -> tuple[str, ...]:
        parties = [members_in(self._people_names.of(entry), self.resources) for entry in row.crew]
        parties = [tuple(map(self._people_names.of, party)) for party in parties]
        for person in chain(*parties):
            if self.resources and row.end is None and person not in self.resources:
                self.doubts.add(
                    "the old plan says who is on such work",
                    f"{row.place}: the book has no person or tool {person!r}{suggestion(person, self.resources)}",
                )
        return tuple(map(AND.join, parties))

    def _kept(self, name: str, rows: Sequence[Begun]) -> Iterator[Booked]:
        """Yield a step's rows as a plan keeps them. A quantity that only the rows have lives on in their pieces."""
        quantity = None if self.job_of[name].quantity else max(row.quantity or 0 for row in rows)
        so_far: Time = 0
        for row in rows:
            done = row.pieces_done
            left = row.pieces_left
            if quantity and done is None and left is not None:
                done = max(0, quantity - so_far - left)
            so_far += done or 0
            if quantity and left is None and done is not None:
                left = max(0, quantity - so_far)
            yield Booked(name, row.machine, row.start, row.end, done, left, row.crew)

    def _machine_of(self, operation: Operation, row: Begun) -> str:
        allowed = [str(mode.machine) for mode in operation.modes]
        if row.machine is None:
            return next(
                (holder for holder in self.old.holders.get(operation.name, ()) if holder in allowed), allowed[0]
            )
        if row.machine not in allowed:
            self.doubts.add(
                "that is taken as fact, with the operation's longest times",
                f"{row.place}: {operation.name} is on {row.machine}, and not on {listed(dict.fromkeys(allowed))}",
            )
        return row.machine

    def _count(self, name: str, rows: Sequence[Begun]) -> Count | None:
        """Return how many of the step's pieces are left, if the rows tell."""
        done = sum(row.pieces_done or 0 for row in rows)
        counted = [row for row in rows if row.pieces_done is not None or row.pieces_left is not None]
        if not counted:
            return None
        left = counted[-1].pieces_left
        quantity = self.job_of[name].quantity or max(row.quantity or 0 for row in rows)
        if not quantity and left is not None and (done or not left):
            quantity = done + left or 1
        if not quantity:
            self.doubts.add(
                "a column 'quantity' in the book or in the progress would let the pieces count",
                f"{rows[-1].place}: the quantity of {name} is not known",
            )
            if left is None:
                return None
            quantity = left
        if left is None:
            left = max(0, quantity - done)
        times = tuple(self.now if row.end is None else row.end for row in counted)
        grew_at = max((time for time, row in zip(times, counted) if row.pieces_done != 0), default=times[-1])
        return Count(Fraction(min(left, quantity), quantity), times[-1], grew_at, Fraction(1, quantity), times)

    def _without_second_machines(self, name: str, stretches: Sequence[Worked]) -> list[Worked]:
        """Return the stretches such that none which the old plan knew of ends the work that it had going on."""
        machine = self.planned_machine(name)
        own = [one.start for one in stretches if one.machine == machine and one.end is None]
        if name not in self.old.memo.crews or not own:
            return list(stretches)
        found = []
        for one in stretches:
            has_left = one.machine != machine and one.end is not None
            if has_left and min(own) < one.start <= self.old.memo.now:
                one = one._replace(start=min(own))  # it then sorts first
            found.append(one)
        return found

    def _state(self, name: str, rows: Sequence[Begun]) -> State:
        operation = self.operations[name]
        stretches = []
        is_open = any(row.start is not None and row.end is None for row in rows)
        for row in rows:
            if is_open and row.start is None and row.end is None:  # it only counts the pieces of work that goes on
                continue
            start = row.start
            if start is None:
                start = self.now if row.end is None else row.end
            # A row with nothing but pieces says that they are done by now.
            end = self.now if row.start is None and row.end is None else row.end
            stretches.append(Worked(self._machine_of(operation, row), start, end))
            if row.start is None and len(rows) == 1:
                self.doubts.add("only what is done counts", f"{row.place}: {name} has no start")
        worked = _joined(self._without_second_machines(name, stretches))
        count = self._count(name, rows)
        end = worked[-1].end
        if end is not None and count and count.share_left:
            end = None
            self.doubts.add(
                "the rest is planned with its whole setup. If it is scrap, give the row 0 in a column 'pieces left'",
                f"{rows[-1].place}: {name} has stopped with {100 * float(count.share_left):.3g} % of its pieces left",
            )
        parties = [members_in(entry, self.resources) for entry in rows[-1].crew]
        crew = tuple(person for person in chain(*parties) if person in self.resources)
        for stand_in in self.old.stand_ins_on(name):  # its row may still name the one who began it
            if stand_in.person in self.resources and stand_in.person not in crew:
                crew = tuple(stand_in.person if person == stand_in.away else person for person in crew)
        machine = worked[-1].machine
        also_on = dict.fromkeys(one.machine for one in stretches if one.end is None and one.machine != machine)
        relays = tuple(party for party in parties if len(party) > 1 and set(party).issubset(crew))
        return State(rows[-1].place, machine, worked, end, crew, count, tuple(also_on), relays)

    def _work_by_machine(self, rows_of: dict[str, list[Begun]]) -> dict[str, list[tuple[str, Worked]]]:
        """Return by machine all work that was booked on it, with its name, in the order in which it ended."""
        on_machine = defaultdict[str, list[tuple[str, Worked]]](list)
        for name, rows in rows_of.items():
            if name in self.states:
                stretches = self.states[name].worked
            else:  # whatever was left of it has been taken off its machine
                stretches = [
                    Worked(row.machine, row.start or row.end or 0, self.now if row.end is None else row.end)
                    for row in rows
                    if row.machine
                ]
            for stretch in stretches:
                on_machine[stretch.machine].append((name, stretch))
        for machine, earlier in self.old.memo.last_work.items():
            name = earlier.operation
            if name not in rows_of and name not in self.operations:  # its order has left the book and the progress
                on_machine[machine].append((name, Worked(machine, earlier.until, earlier.until)))
        for machine, work in on_machine.items():
            work.sort(key=lambda entry: self._turn(machine, *entry))
            self._doubt_overlaps(self.machines.get(machine), work)
            self._doubt_family(machine, *work[-1])
        return dict(on_machine)

    def _turn(self, machine: str, name: str, stretch: Worked) -> tuple[bool, Time, Time, int]:
        """Return a key that sorts a machine's work. The old plan decides between work that takes no time."""
        planned = self.old.plan.sequences.get(machine, ())
        place = planned.index(name) if stretch.start == stretch.end and name in planned else -1
        return stretch.end is None, stretch.end or 0, stretch.start, place

    def _doubt_overlaps(self, machine: Machine | None, work: Sequence[tuple[str, Worked]]) -> None:
        if machine is None or machine.unlimited or machine.capacity:
            return
        in_turn = sorted(work, key=lambda entry: (entry[1].start, entry[1].end is None, entry[1].end))
        for (first, earlier), (second, later) in pairwise(in_turn):
            if first in self.states and second in self.states and (earlier.end is None or earlier.end > later.start):
                self.doubts.add(
                    "that is taken as fact, and from now on the machine does one at a time",
                    f"{self.states[second].place}: {second} starts on {machine.name} while {first} runs there",
                )

    def _doubt_family(self, machine: str, name: str, last: Worked) -> None:
        has_changeovers = any(row.machine in (None, machine) for row in self.shop.changeovers)
        is_news = last.end is None or last.end > self.old.memo.now
        if has_changeovers and is_news and machine in self.machines and self.family_of(name) is None:
            self.doubts.add(
                "the next changeover there may take longer than planned",
                f"{machine} last ran {name}, whose family is not known",
            )

    def _doubt_short_steps(self) -> None:
        """A booking that has ended and counts no pieces finishes its step, though the work may only have paused."""
        followed = {other for name in self.states for other in self.before[name]}
        for name, state in self.states.items():
            if state.end is None or state.pieces is not None or name in followed:
                continue
            booked = sum((stretch.end or 0) - stretch.start for stretch in state.worked)
            shortest = min(mode.duration for mode in self.operations[name].modes)
            if 0 < booked < _LEAST_SHARE_BOOKED * shortest:
                self.doubts.add(
                    "such a step is taken to be finished. If it has only paused, give its 'pieces done'",
                    f"{state.place}: {name} has ended after {float(100 * booked / shortest):.0f} % of its time",
                )

    def _doubt_missing_bookings(self) -> None:
        """Work that the old plan took as begun must still have its bookings."""
        memo = self.old.memo
        for name, job in self.job_of.items():
            was_done = bool(memo.last_work) and job.name in memo.given and name not in self.old.holders
            if (was_done or name in memo.crews) and name not in self.states:
                self.doubts.add(
                    "such a step is planned in full. Unless it is new, give all bookings so far, not just the latest",
                    f"{name} has no booking, though the old plan took it as begun or done",
                )

    def _doubt_order(self, name: str, state: State) -> None:
        job = self.job_of[name]
        earliest = max(job.release, self.operations[name].release)
        for other in self.before[name]:
            is_passed_on = job.parts > 1 and self.job_of[other] is job
            if other not in self.states and other not in self.finished:
                self.doubts.add(
                    "such a step is still planned, before all that is left of its order",
                    f"{state.place}: {name} has begun, but its predecessor {other} has no booking",
                )
            elif not is_passed_on and self.finished.get(other, self.now + 1) > state.start:
                self.doubts.add(
                    "that is taken as fact, and what is left of the two is planned one after the other",
                    f"{state.place}: {name} starts before its predecessor {other} has ended",
                )
            elif not is_passed_on:
                earliest = max(earliest, self.wait_ends(other))
        was_under_way = name in self.machines.get(state.machine, Machine(state.machine)).first  # at an earlier advance
        if state.start < earliest and not was_under_way:
            self.doubts.add(
                "that is taken as fact", f"{state.place}: {name} started before its release, or before a wait was over"
            )
