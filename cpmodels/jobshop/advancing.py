"""`advance`: the shop that is left, some way into a plan."""

import datetime
import os
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

import attrs

from cpmodels.jobshop.remainder.under_way import UnderWay, held_by
from instances import dates, values
from instances.calendars import joined
from instances.errors import InputError, listed, place, quoted, suggestion
from instances.formats import saved_mapping
from instances.formats.files import FilePath
from instances.formats.reading import Notes, Options
from instances.formats.tables import progress as progress_table
from instances.formats.tables.progress import Begun
from instances.jobs import Job, Operation
from instances.machines import Machine
from instances.precedences import predecessors
from instances.problem import clock_of
from instances.resources import Resource
from instances.shop import JobShop
from instances.values import Number, Time

WAITING = "(waiting)"  # the machine of operations of no length, which stand for a wait that is not over


class _Progress:
    """The work that has begun in a shop by the time `now`. Rows that contradict the shop or each other are refused.

    Attributes:
        operations, job_of, before: by an operation's name: itself, its job, and the names of its predecessors.
        begun: by name, the row of each operation that is finished or under way.
        finished: by name, the end of each finished operation.
        on_machine: by machine, its rows in the order of their starts.
    """

    def __init__(self, shop: JobShop, now: Time, rows: Sequence[Begun], notes: Notes) -> None:
        self.shop = shop
        self.now = now
        self._notes = notes
        self.operations = {operation.name: operation for operation in shop.operations}
        self.job_of = {operation.name: job for job in shop.jobs for operation in job.operations}
        names = list(self.operations)
        self.before: dict[str, list[str]] = {}
        for name, others in zip(names, predecessors(shop.jobs)):
            self.before[name] = [names[other] for other in others]
        self.begun: dict[str, Begun] = {}
        for row in rows:
            with place(row.place):
                self._add(row)
        self.finished = {name: row.end for name, row in self.begun.items() if row.end is not None}
        self.on_machine: defaultdict[str, list[Begun]] = defaultdict(list)
        # Of rows that start together, the shortest goes first, and work under way last.
        for row in sorted(self.begun.values(), key=lambda row: (row.start, row.end is None, row.end)):
            with place(row.place):
                self._check_predecessors(row)
            self.on_machine[row.machine].append(row)
        self._check_overlaps()

    def wait_ends(self, finished: str) -> Time:
        """Return when the wait after a finished operation is over."""
        return self.finished[finished] + self.operations[finished].wait

    def ready(self, name: str) -> Time:
        """Return when the operation's release and the waits of its finished predecessors are all over."""
        waits_end = [self.wait_ends(other) for other in self.before[name] if other in self.finished]
        return max([self.job_of[name].release, *waits_end])

    def _name_in(self, row: Begun) -> str:
        """Return the name of the row's operation. A row may give it whole, or in two parts with its job."""
        for name in (f"{row.job}.{row.operation}", row.operation):
            if name in self.operations:
                return name
        raise InputError(f"there is no operation {row.operation!r}{suggestion(row.operation, self.operations)}")

    def _add(self, row: Begun) -> None:
        name = self._name_in(row)
        if name in self.begun:
            raise InputError(f"operation {name} is listed twice ({self.begun[name].place})")
        allowed = dict.fromkeys(str(mode.machine) for mode in self.operations[name].modes)
        if row.machine not in allowed:
            raise InputError(f"operation {name} may not use machine {row.machine}, only {', '.join(allowed)}")
        self._check_times(name, row)
        self.begun[name] = row._replace(operation=name)

    def _check_times(self, name: str, row: Begun) -> None:
        shown = clock_of(self.shop).shown
        if row.end is None:
            if row.start > self.now:
                raise InputError(
                    f"operation {name} starts at {shown(row.start)}, which is after now, {shown(self.now)}"
                )
        elif row.end < row.start:
            raise InputError(f"operation {name} ends at {shown(row.end)}, before it starts at {shown(row.start)}")
        elif row.end > self.now:
            raise InputError(f"operation {name} ends at {shown(row.end)}, which is after now, {shown(self.now)}")

    def _check_predecessors(self, row: Begun) -> None:
        for other in self.before[row.operation]:
            if other not in self.finished or self.finished[other] > row.start:
                raise InputError(f"operation {row.operation} starts before its predecessor {other} has ended")
        if row.start < max(self.ready(row.operation), self.operations[row.operation].release):
            self._notes.doubt(
                "early", f"{row.place}: {row.operation} started before its release, or before a wait was over"
            )

    def _check_overlaps(self) -> None:
        unlimited = {machine.name for machine in self.shop.machine_rules if machine.unlimited}
        for machine, rows in self.on_machine.items():
            if machine in unlimited:
                continue
            for earlier, later in pairwise(rows):
                if earlier.end is None or earlier.end > later.start:
                    raise InputError(
                        f"{later.place}: {later.operation} starts on {later.machine} while {earlier.operation} "
                        f"runs there ({earlier.place})"
                    )


class _Remainder:
    """What is left of a shop after some progress."""

    def __init__(self, progress: _Progress, notes: Notes) -> None:
        self._progress = progress
        self._shop = progress.shop
        self._now = progress.now
        self._notes = notes
        self._machines = {name: Machine(name) for name in self._shop.machines}
        self._machines |= {machine.name: machine for machine in self._shop.machine_rules}
        rows = list(progress.begun.values())
        under_way = UnderWay(self._shop, rows, self._now, notes)
        self._under_way = {}
        for row in rows:
            if row.end is None:
                with place(row.place):
                    self._under_way[row.operation] = under_way.rest_of(progress.operations[row.operation], row)
        self._unfinished_jobs = {job.name for name, job in progress.job_of.items() if name not in progress.finished}

    def _earliest_start(self, name: str) -> Time:
        """Return when an unfinished operation may go on, as far as its release and finished work decide."""
        if name in self._progress.begun:
            return self._now
        return max(self._now, self._progress.ready(name))

    def _last_wait_ends(self, job: Job) -> Time:
        """Return when the waits after the job's final operations are over, for those that are finished; or 0."""
        progress = self._progress
        followed = {other for operation in job.operations for other in progress.before[operation.name]}
        finals = [operation.name for operation in job.operations if operation.name not in followed]
        return max((progress.wait_ends(name) for name in finals if name in progress.finished), default=0)

    def _stand_in(self, name: str, wait: Time) -> Operation:
        """Return an operation of no length that stands for a wait, under a name that the shop does not have yet."""
        while name in self._progress.operations:
            name += "'"
        return Operation((WAITING, 0), name=name, wait=wait)

    def _is_unfinished(self, name: str) -> bool:
        """Return whether work is left of the operation with this name or, if there is none, of the job."""
        if name in self._progress.operations:
            return name not in self._progress.finished
        return name in self._unfinished_jobs

    def _rest_of_job(self, job: Job) -> Job | None:
        """Return what is left of the job, if anything.

        A wait that is not over becomes the job's release where that says the same, and otherwise gets a stand-in.
        """
        progress = self._progress
        left = {operation.name: operation for operation in job.operations if operation.name not in progress.finished}
        earliest = {name: self._earliest_start(name) for name in left}
        foremost = [name for name in left if left.keys().isdisjoint(progress.before[name])]
        release = min((earliest[name] for name in foremost), default=self._now)

        stand_ins = {}
        for name, time in earliest.items():
            if time > release:
                stand_ins[name] = self._stand_in(f"before {name}", time - release)
        operations = list(stand_ins.values())
        last_wait_ends = self._last_wait_ends(job)
        if last_wait_ends > release:
            operations.append(self._stand_in(f"after {job.name}", last_wait_ends - release))

        # A stand-in before an operation has no place in a chain, so the job's order must then be spelt out.
        chain = job.chain and not stand_ins
        for name, operation in left.items():
            after = [other for other in operation.after if self._is_unfinished(other)]
            if not chain:
                after += [other for other in progress.before[name] if other in left and other not in after]
            if name in stand_ins:
                after.append(stand_ins[name].name)
            if name in progress.begun:
                operation = self._under_way[name]
            operations.append(attrs.evolve(operation, after=after))
        if not operations:
            return None
        return attrs.evolve(job, operations=operations, release=release, chain=chain)

    def _family_after(self, row: Begun) -> str:
        """Return the family that the row's operation leaves its machine set up for."""
        job = self._progress.job_of[row.operation]
        family = self._progress.operations[row.operation].family or job.family or job.name
        changes_between_batches = any(
            changeover.source == changeover.target == family and changeover.time
            for changeover in self._shop.changeovers
        )
        if row.end is None and changes_between_batches:
            # Work under way has had its changeover. From a family that no changeover names, it needs none again.
            return f"{family} (running)"
        return family

    def _rest_of_machine(self, machine: Machine) -> Machine:
        """Return the machine as it is now: set up for its last work, and with any work under way first."""
        first = [name for name in machine.first if name not in self._progress.begun]
        family = machine.family
        rows = self._progress.on_machine[machine.name]
        if rows and not machine.unlimited:
            last = rows[-1]
            family = self._family_after(last)
            if last.end is None:
                first.insert(0, last.operation)
        closed = machine.closed
        has_changeovers = any(
            changeover.machine in (None, machine.name) and changeover.time for changeover in self._shop.changeovers
        )
        if has_changeovers and self._now:  # a changeover may start before its job's release, but not before now
            closed = joined([(0, self._now), *closed])
        overtime = [(max(start, self._now), end) for start, end in machine.open if end > self._now]
        return attrs.evolve(machine, first=first, family=family, closed=closed, open=overtime)

    def _rest_of_resources(self) -> Iterator[Resource]:
        """Yield the people and tools, each with the work under way that holds it."""
        for resource in self._shop.resources:
            first = [name for name in resource.first if name not in self._progress.begun]
            holding = [name for name, operation in self._under_way.items() if resource.name in held_by(operation)]
            if len(holding) > 1:
                raise InputError(f"{listed(holding)} are under way, but {resource.name} serves one at a time")
            yield attrs.evolve(resource, first=holding or first)

    def _rest_of_machines(self, jobs: Sequence[Job]) -> Iterator[Machine]:
        """Yield the shop's machines as they are now, and last the one for the stand-ins in these jobs."""
        for name, machine in self._machines.items():
            if name != WAITING:
                yield self._rest_of_machine(machine)
        stand_ins = []
        for job in jobs:
            for operation in job.operations:
                if operation.modes[0].machine == WAITING:
                    stand_ins.append((job.release, operation.name))
        # In the order of their releases, none of them holds up another.
        yield Machine(WAITING, first=[name for _, name in sorted(stand_ins)])

    def as_shop(self) -> JobShop:
        """Return all that is left, as a new shop on the same clock."""
        jobs = []
        for job in self._shop.jobs:
            rest = self._rest_of_job(job)
            if rest is not None:
                jobs.append(rest)
        if not jobs:
            raise InputError("all work is finished, so no shop is left")
        return attrs.evolve(
            self._shop, jobs=jobs, machines=self._rest_of_machines(jobs), resources=self._rest_of_resources()
        )


def _time(now: object, shop: JobShop) -> Time:
    """Return the user's `now` on the shop's clock. It may be a number or a date, or the text of either."""
    if isinstance(now, datetime.date) or (isinstance(now, str) and not values.NUMBER.fullmatch(now.strip())):
        with place("now"):
            date = dates.checked_start(now)
            assert date is not None  # only `None` gives that
            now = clock_of(shop).time(date)
    return values.length(now, "now")


def advance(
    shop: JobShop,
    *,
    now: Number | datetime.date,
    progress: object = (),
    columns: Mapping[str, str | None] | None = None,
    sheet: str | None = None,
    day_first: bool | None = None,
    decimal_mark: str | None = None,
    encoding: str | None = None,
    mapping: FilePath | None = None,
) -> JobShop:
    """Return the work that remains of `shop` at `now`, as a new job shop on the same clock.

    Nothing starts before `now`. Finished work is gone, but its waits and its machine's family remain. Work under way
    runs first on its machine, with the nominal time and the deviation that it has left. Solve the new shop with
    yesterday's result as its `start`.

    Args:
        now: a time, or a date if the shop has dates.
        progress: a table of `operation, machine, start, end`, with `end` empty for work under way: a file, a
            DataFrame, or a list of such rows. Work that has not begun is left out of it. Where work under way had a
            choice of people or tools, a fifth column `crew` names those that it holds, in the order of its needs.
        columns, sheet, day_first, decimal_mark, encoding, mapping: how to read that table, as for `read`.
    """
    options = Options(columns=columns, sheet=sheet, day_first=day_first, decimal_mark=decimal_mark, encoding=encoding)
    notes = Notes()
    rest = remainder(shop, now, progress, saved_mapping.applied(mapping, options), notes)
    notes.warn()
    return rest


def remainder(shop: JobShop, now: object, progress: object, options: Options, notes: Notes) -> JobShop:
    """Do what `advance` does, with checked options. The caller passes on the `notes`."""
    if not isinstance(shop, JobShop):
        raise InputError(f"advance takes a job shop, not {quoted(shop)}")
    time = _time(now, shop)
    source = "progress"
    if isinstance(progress, str | os.PathLike):
        source = str(progress)
    with place(source):
        rows = progress_table.read(progress, clock_of(shop), options, notes)
        return _Remainder(_Progress(shop, time, rows, notes), notes).as_shop()
