"""The shop that is left after some progress."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import attrs

from cpmodels.core.goal import Goal
from cpmodels.core.replanned import WAITING
from cpmodels.planning.remainder.changeovers import ChangeoversBegun
from cpmodels.planning.remainder.odds import Odds
from cpmodels.planning.remainder.progress import Progress, companion_name
from cpmodels.planning.remainder.replay import Replay
from cpmodels.planning.remainder.under_way import UnderWay
from instances.calendars import joined
from instances.jobs import Job, Operation
from instances.machines import Changeover, Machine
from instances.resources import Resource
from instances.shop import JobShop
from instances.values import Time


class Rest:
    """What is left of a shop.

    Attributes:
        shop: that work, as a new shop on the same clock.
        is_empty: whether all orders are complete. The shop then has a stand-in for each, at its completion.
        under_way: the work that has begun.
        changeovers_left: by machine that is being changed over, or has been, the time from there to each family.
    """

    def __init__(self, progress: Progress, goal: Goal) -> None:
        self._progress = progress
        self._now = progress.now
        odds = Odds(goal)
        replay = Replay(progress, odds)
        self.under_way = UnderWay(progress, replay, odds)
        self._parts = self.under_way.parts
        self._changeovers = ChangeoversBegun(progress, replay)
        self._further_changeovers: list[Changeover] = []
        self.changeovers_left: dict[str, dict[str, Time]] = {}
        jobs = [rest for job in progress.shop.jobs if (rest := self._rest_of_job(job))]
        self.is_empty = not jobs
        if self.is_empty:
            jobs = list(map(self._completed, progress.shop.jobs))
        machines = list(self._rest_of_machines(jobs))
        self.shop: JobShop = attrs.evolve(
            progress.shop,
            jobs=jobs,
            machines=machines,
            resources=self._rest_of_resources(),
            changeovers=[*progress.shop.changeovers, *self._further_changeovers],
        )

    # The jobs.

    def _is_passed(self, name: str, other: str) -> bool:
        """Return whether an operation that has begun has left a predecessor behind which is still to do."""
        progress = self._progress
        if other in progress.finished:
            return False
        return name in progress.finished or (name in progress.states and other not in progress.states)

    def _waits_for(self, name: str) -> list[str]:
        """Return the unfinished operations that this one waits for. It takes over what its predecessors have passed."""
        progress = self._progress
        found: dict[str, None] = {}
        seen = set()
        to_see = list(progress.before[name])
        for other in to_see:  # which grows meanwhile
            if other in seen:
                continue
            seen.add(other)
            if other not in progress.finished and not self._is_passed(name, other):
                found[other] = None
            if other in progress.states:
                for earlier in progress.before[other]:
                    if earlier in progress.finished or self._is_passed(other, earlier):
                        to_see.append(earlier)
        if name in progress.states:
            return [other for other in found if other in progress.before[name]]
        return list(found)

    def _earliest_start(self, name: str) -> Time:
        """Return when an unfinished operation may go on, as far as its job's release and finished whole lots decide."""
        progress = self._progress
        if name in progress.states:
            return self._now
        givers = [other for other in progress.before[name] if other in progress.finished]
        waits_end = [progress.wait_ends(other) for other in givers if not self._parts.passes_parts(other, name)]
        return max([self._now, progress.job_of[name].release, *waits_end])

    def _rest_of_operation(self, name: str) -> Operation:
        progress = self._progress
        operation = progress.operations[name]
        arrivals = self._parts.arrivals(name)
        started = self._parts.started(name)
        if name in progress.states:
            operation = self.under_way.rest_of(name)
        if started is not None and arrivals:  # its first part was there when it started
            arrivals = [min(arrivals[0], started), *arrivals[1:]]
        if started is None and max(arrivals, default=0) <= self._now:
            arrivals = ()
        return attrs.evolve(operation, arrivals=arrivals)

    def _last_wait_ends(self, job: Job) -> Time:
        """Return when the waits after the job's final operations are over, for those that are finished; or 0."""
        progress = self._progress
        followed = {other for operation in job.operations for other in progress.before[operation.name]}
        finals = [operation.name for operation in job.operations if operation.name not in followed]
        return max((progress.wait_ends(name) for name in finals if name in progress.finished), default=0)

    def _stand_in(self, job: Job, wait: Time) -> Operation:
        """Return an operation of no length that stands for the job's last wait. No changeover leads to its family."""
        name = f"after {job.name}"
        while name in self._progress.operations and name not in self._progress.finished:
            name += "'"
        return Operation((WAITING, 0), name=name, wait=wait, family=WAITING)

    def _companion(self, name: str, machine: str) -> Operation:
        """Return an operation of no length that keeps a second machine until work under way has ended."""
        own_name = companion_name(name, machine)
        while own_name in self._progress.operations:
            own_name += "'"
        return Operation((machine, 0), name=own_name, after=name, family=self._progress.family_of(name))

    def _completed(self, job: Job) -> Job:
        return attrs.evolve(job, operations=[self._stand_in(job, 0)], release=self._last_wait_ends(job))

    def _rest_of_job(self, job: Job) -> Job | None:
        """Return what is left of the job, if anything. A wait that is not over becomes a release where it can."""
        progress = self._progress
        left = [operation.name for operation in job.operations if operation.name not in progress.finished]
        waits_for = {name: self._waits_for(name) for name in left}
        earliest = {name: self._earliest_start(name) for name in left}
        foremost = [name for name in left if all(progress.job_of[other] is not job for other in waits_for[name])]
        release = min((earliest[name] for name in foremost), default=self._now)
        last_wait_ends = self._last_wait_ends(job)
        operations = []
        if last_wait_ends > release:
            operations.append(self._stand_in(job, last_wait_ends - release))
        companions = [self._companion(name, machine) for machine, name in self.under_way.shared.items() if name in left]
        is_in_a_row = all(earlier in waits_for[later] for earlier, later in pairwise(left))
        chain = job.chain and is_in_a_row and not (operations and left) and not companions
        for index, name in enumerate(left):
            operation = self._rest_of_operation(name)
            implied = left[index - 1 : index] if chain and index else []
            after = [other for other in waits_for[name] if other not in implied]
            own_release = operation.release
            if earliest[name] > max(release, own_release):
                own_release = earliest[name]
            operations.append(attrs.evolve(operation, after=after, release=own_release))
        if not operations:
            return None
        return attrs.evolve(job, operations=[*operations, *companions], release=release, chain=chain)

    # The machines and the people.

    def _family_now(self, machine: Machine, running: Sequence[str]) -> str | None:
        """Return what the machine is set up for, or a name for how far it has been changed over."""
        progress = self._progress
        if machine.unlimited or machine.capacity:
            return machine.family
        family = machine.family
        if machine.name in progress.last_on:
            family = progress.family_of(progress.last_on[machine.name][0]) or family
        if running:
            # Work under way has had its changeover. From a family that no changeover names, it needs none again.
            changeovers = progress.shop.changeovers
            if any(row.source == row.target == family and row.time for row in changeovers):
                return f"{family} (running)"
            return family
        part_way = self._changeovers.under_way_on(machine.name, family)
        if part_way is None:
            return family
        for target, time in part_way.times.items():
            self._further_changeovers.append(Changeover(part_way.state, target, time, machine=machine.name))
        self.changeovers_left[machine.name] = part_way.times
        return part_way.state

    def _rest_of_machine(self, machine: Machine) -> Machine:
        """Return the machine closed until now, set up for its last work, and with work under way first."""
        running = [] if machine.unlimited else self.under_way.running.get(machine.name, [])
        shared = self.under_way.shared.get(machine.name)
        companions = [self._companion(shared, machine.name).name] if shared else []
        first = [*running, *companions, *(name for name in machine.first if name not in self._progress.states)]
        started = self._parts.started(running[0]) if running else None
        past = self._now if started is None else started
        return attrs.evolve(
            machine,
            first=first,
            loaded=len(running) if machine.capacity else 0,
            family=self._family_now(machine, [*running, *companions]),
            closed=joined([(0, past), *machine.closed]),
            open=[(max(start, past), end) for start, end in machine.open if end > past],
        )

    def _rest_of_machines(self, jobs: Sequence[Job]) -> Iterator[Machine]:
        """Yield the shop's machines as they are now, and last the one for the stand-ins in these jobs."""
        machines = {name: Machine(name) for name in self.under_way.running} | self._progress.machines
        for name, machine in machines.items():
            if name != WAITING:
                yield self._rest_of_machine(machine)
        stand_ins = [(job.release, step.name) for job in jobs for step in job.operations if step.family == WAITING]
        # In the order of their releases, none of them holds up another.
        yield Machine(WAITING, first=[name for _, name in sorted(stand_ins)])

    def _rest_of_resources(self) -> Iterator[Resource]:
        """Yield the people and tools, each with the work under way that holds it."""
        holding = self.under_way.holding
        for resource in self._progress.shop.resources:
            first = [name for name in resource.first if name not in self._progress.states]
            yield attrs.evolve(resource, first=holding.get(resource.name) or first)
