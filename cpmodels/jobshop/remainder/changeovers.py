"""A changeover that the old plan has begun or finished by now counts as such."""

from collections.abc import Iterator

from cpmodels.jobshop.remainder.progress import Progress
from cpmodels.jobshop.remainder.under_way import UnderWay
from instances.crews import has_room
from instances.machines import Changeover
from instances.resources import RUN
from instances.values import Time


class ChangeoversBegun:
    """The changeovers on idle machines."""

    def __init__(self, progress: Progress, under_way: UnderWay) -> None:
        self._progress = progress
        self._under_way = under_way
        self._times = {(row.machine, row.source, row.target): row.time for row in progress.shop.changeovers}

    def _time(self, machine: str, source: str | None, target: str) -> Time:
        return self._times.get((machine, source, target), self._times.get((None, source, target), 0))

    def _next_on(self, machine: str) -> str | None:
        """Return the operation that the old plan has next on the machine, if that has done nothing else meanwhile."""
        progress = self._progress
        old = progress.old
        last, worked = progress.last_on.get(machine, (None, None))
        if worked and last not in old.work and worked.end is not None and worked.end <= old.memo.now:
            last = None
        for name in old.plan.sequences.get(machine, ()):
            if old.before(machine, name) == last and name in progress.operations and name not in progress.states:
                return name
        return None

    def _setters(self, machine: str, name: str) -> list[str]:
        """Return those whom the old plan has for the operation, less those who can only be there for its run."""
        progress = self._progress
        operation = progress.operations[name]
        able = {person for need in operation.needs if need.during != RUN for person in need.one_of}
        able.update(mode.with_ for mode in operation.modes if mode.with_ and mode.machine == machine)
        roles = progress.old.plan.crews.get(name)
        if roles:
            during = [need.during for need in operation.needs] + [None]
            able = {person for person, stage in zip(roles, during) if person and stage != RUN}
        return [holder for holder in progress.old.holders[name] if holder in able]

    def _begins(self, machine: str, name: str, planned: Time) -> Time:
        """Return when the changeover began: as planned, or once its machine and its people were free."""
        progress = self._progress
        times = [planned]
        if machine in progress.last_on:
            times.append(progress.last_on[machine][1].end or 0)
        for person in self._setters(machine, name):
            before = progress.old.before(person, name)
            if before in progress.states:
                free = self._under_way.freed_at(before, person)
                times.append(progress.now if free is None else free)
            elif before in progress.operations and progress.old.work[before].start < progress.now:
                times.append(progress.now)  # that work should have begun, and has not
        return max(times)

    def _time_left(self, machine: str, name: str, whole: Time) -> Time:
        progress = self._progress
        planned = progress.old.changeovers.get(name)
        is_first = progress.old.before(machine, name) is None
        if is_first:  # the old plan may have counted some or all of it as done itself
            whole = min(whole, progress.old.memo.changeovers_left.get(machine, whole))
        if planned is None:
            return whole
        hours = progress.hours(machine, self._setters(machine, name))
        if not has_room(hours, 0):
            return whole
        done = max(0, hours.clock(progress.now) - hours.clock(self._begins(machine, name, planned.start)))
        return max(0, whole - done)

    def rows_for(self, machine: str, family: str | None) -> Iterator[Changeover]:
        """Yield the changeovers from the state of a machine that is being changed over from a family, if it is.

        To any other family than the one that it is on its way to, it takes the longer of the times from the two.
        """
        progress = self._progress
        name = self._next_on(machine)
        target = progress.family_of(name) if name else None
        if name is None or target is None:
            return
        whole = self._time(machine, family, target)
        left = self._time_left(machine, name, whole)
        if left == whole:
            return
        state = f"{family or 'none'} to {target}"
        yield Changeover(state, target, left, machine=machine)
        for other in sorted({other for on, _, other in self._times if on in (None, machine)} - {target}):
            time = max(self._time(machine, family, other), self._time(machine, target, other))
            yield Changeover(state, other, time, machine=machine)
