"""`advance`: the shop that is left, some way into a plan."""

import datetime
import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

import attrs

from instances import dates, values
from instances.calendars import joined
from instances.errors import InputError, place, quoted, suggestion
from instances.formats.reading import Notes
from instances.formats.tables import progress as progress_table
from instances.formats.tables.progress import Begun
from instances.jobs import Job, Mode, Operation
from instances.machines import Machine, calendar_of
from instances.precedences import predecessors
from instances.problem import clock_of
from instances.shop import JobShop
from instances.values import Number, Time, spell

WAITING = "(waiting)"  # the machine of operations of no length, which stand for a wait that is not over


class _Floor:
    """A shop at the time `now`, with the work that has begun."""

    def __init__(self, shop: JobShop, now: Time, rows: Sequence[Begun], notes: Notes) -> None:
        self._shop, self._now, self._notes = shop, now, notes
        self._steps = {step.name: (job, step) for job in shop.jobs for step in job.operations}
        names = list(self._steps)
        self._before = {
            name: [names[other] for other in others] for name, others in zip(names, predecessors(shop.jobs))
        }
        self._rules = {name: Machine(name) for name in shop.machines} | {
            rules.name: rules for rules in shop.machine_rules
        }
        self._begun: dict[str, Begun] = {}
        for row in rows:
            with place(row.place):
                self._add(row)
        self._finished = {name: row.end for name, row in self._begun.items() if row.end is not None}
        self._on = defaultdict[str, list[Begun]](list)
        for row in sorted(self._begun.values(), key=lambda row: (row.start, row.end is None, row.end)):
            with place(row.place):
                self._check_predecessors(row)
            self._on[row.machine].append(row)
        for earlier, later in (pair for on_one in self._on.values() for pair in pairwise(on_one)):
            if earlier.end is None or earlier.end > later.start:
                raise InputError(
                    f"{later.place}: {later.operation} starts on {later.machine} while {earlier.operation} runs there "
                    f"({earlier.place})"
                )

    def _add(self, row: Begun) -> None:
        name = next((name for name in (f"{row.job}.{row.operation}", row.operation) if name in self._steps), None)
        if name is None:
            raise InputError(f"there is no operation {row.operation!r}{suggestion(row.operation, self._steps)}")
        if name in self._begun:
            raise InputError(f"operation {name} is listed twice ({self._begun[name].place})")
        if row.machine not in (allowed := [str(mode.machine) for mode in self._steps[name][1].modes]):
            raise InputError(f"operation {name} may not use machine {row.machine}, only {', '.join(allowed)}")
        shown = clock_of(self._shop).shown
        if row.end is not None and row.end < row.start:
            raise InputError(f"operation {name} ends at {shown(row.end)}, before it starts at {shown(row.start)}")
        if (latest := row.start if row.end is None else row.end) > self._now:
            raise InputError(
                f"operation {name} {'starts' if row.end is None else 'ends'} at {shown(latest)}, which is after now, "
                f"{shown(self._now)}"
            )
        self._begun[name] = row._replace(operation=name)

    def _check_predecessors(self, row: Begun) -> None:
        for other in self._before[row.operation]:
            if other not in self._finished or self._finished[other] > row.start:
                raise InputError(f"operation {row.operation} starts before its predecessor {other} has ended")
        if row.start < max([self._steps[row.operation][0].release, *map(self._over, self._before[row.operation])]):
            self._notes.doubt(
                "early", f"{row.place}: {row.operation} started before its release, or before a wait was over"
            )

    def _over(self, finished: str) -> Time:
        return self._finished[finished] + self._steps[finished][1].wait

    def _rest_of(self, step: Operation) -> Operation:
        """Of work under way: its nominal time is used up first, and then its deviation."""
        row = self._begun[step.name]
        mode = next(mode for mode in step.modes if mode.machine == row.machine)
        calendar = calendar_of(self._rules[row.machine])
        worked = calendar.clock(self._now) - calendar.clock(row.start)
        if (most := mode.duration + mode.deviation) < worked:
            self._notes.doubt(
                step.name,
                f"{row.place}: {step.name} has run for {spell(worked)}, beyond its longest time of {spell(most)}; "
                f"the promises hold only if it ends now",
            )
        nominal = max(0, mode.duration - worked)
        return attrs.evolve(step, modes=Mode(row.machine, nominal, max(0, most - worked) - nominal), unbroken=False)

    def _earliest(self, job: Job, step: Operation) -> Time:
        if step.name in self._begun:
            return self._now
        return max(
            [
                self._now,
                job.release,
                *(self._over(other) for other in self._before[step.name] if other in self._finished),
            ]
        )

    def _waiting(self, name: str, time: Time) -> Operation:
        while name in self._steps:
            name += "'"
        return Operation((WAITING, 0), name=name, wait=time)

    def _rest_of_job(self, job: Job, jobs_left: set[str]) -> Job | None:
        """A wait becomes the job's release where that says the same, and otherwise an operation of no length."""
        steps = [step for step in job.operations if step.name not in self._finished]
        left, earliest = {step.name for step in steps}, {step.name: self._earliest(job, step) for step in steps}
        release = min((earliest[name] for name in left if left.isdisjoint(self._before[name])), default=self._now)
        waits = {
            name: self._waiting(f"before {name}", time - release) for name, time in earliest.items() if time > release
        }
        followed = {other for step in job.operations for other in self._before[step.name]}
        complete = max(
            (self._over(step.name) for step in job.operations if step.name not in left | followed), default=0
        )
        last = [self._waiting(f"after {job.name}", complete - release)] if complete > release else []
        chain, operations = job.chain and not waits, [*waits.values(), *last]
        for step in steps:
            after = [
                name
                for name in step.after
                if (name not in self._finished if name in self._steps else name in jobs_left)
            ]
            after += [other for other in self._before[step.name] if other in left and other not in after] * (not chain)
            after += [waits[step.name].name] if step.name in waits else []
            operations.append(attrs.evolve(self._rest_of(step) if step.name in self._begun else step, after=after))
        return attrs.evolve(job, operations=operations, release=release, chain=chain) if operations else None

    def _rest_of_machine(self, machine: Machine) -> Machine:
        first, family, closed = (
            [name for name in machine.first if name not in self._begun],
            machine.family,
            machine.closed,
        )
        changes_over = any(row.machine in (None, machine.name) and row.time for row in self._shop.changeovers)
        if last := self._on[machine.name][-1] if self._on[machine.name] else None:
            job, step = self._steps[last.operation]
            family = step.family or job.family or job.name
            if last.end is None:
                first.insert(0, step.name)
                # It has been set up for, even where one batch of its family needs a changeover before the next.
                family += " (running)" * any(
                    row.source == row.target == family and row.time for row in self._shop.changeovers
                )
        if changes_over and self._now:  # a changeover may start before its job's release, but not before now
            closed = joined([(0, self._now), *closed])
        return attrs.evolve(machine, first=first, family=family, closed=closed)

    def _machines(self, jobs: Sequence[Job]) -> Iterator[Machine]:
        yield from (self._rest_of_machine(machine) for name, machine in self._rules.items() if name != WAITING)
        waits = [
            (job.release, step.name) for job in jobs for step in job.operations if step.modes[0].machine == WAITING
        ]
        yield Machine(WAITING, first=[name for _, name in sorted(waits)])

    def rest(self) -> JobShop:
        shop = self._shop
        jobs_left = {job.name for job in shop.jobs if any(step.name not in self._finished for step in job.operations)}
        if not (jobs := [rest for job in shop.jobs if (rest := self._rest_of_job(job, jobs_left))]):
            raise InputError("all work is finished, so no shop is left")
        return attrs.evolve(shop, jobs=jobs, machines=self._machines(jobs))


def _time(now: object, shop: JobShop) -> Time:
    if isinstance(now, datetime.date) or (isinstance(now, str) and not values.NUMBER.fullmatch(now.strip())):
        with place("now"):
            now = clock_of(shop).time(dates.checked_start(now) or datetime.datetime.min)
    return values.length(now, "now")


def advance(shop: JobShop, *, now: Number | datetime.date, progress: object = ()) -> JobShop:
    """The job `shop` that is left, on the same clock. Solve it with yesterday's result as its `start`.

    Nothing starts before `now`. Finished work is gone, but its waits and its machine's family remain. Work under way
    runs first on its machine, with the nominal time and the deviation that it has left.

    Args:
        now: a time, or a date if the shop has dates.
        progress: a table of `operation, machine, start, end`, with `end` empty for work under way: a file, a
            DataFrame, or a list of such rows. Work that has not begun is left out of it.
    """
    if not isinstance(shop, JobShop):
        raise InputError(f"advance takes a job shop, not {quoted(shop)}")
    time, notes = _time(now, shop), Notes()
    with place(str(progress) if isinstance(progress, str | os.PathLike) else "progress"):
        rest = _Floor(shop, time, progress_table.read(progress, clock_of(shop), notes), notes).rest()
    notes.warn()
    return rest
