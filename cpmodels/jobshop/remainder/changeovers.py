"""A changeover that the old plan has begun or finished by now counts as such."""

from typing import NamedTuple

from cpmodels.jobshop.remainder.crews import planned_setters
from cpmodels.jobshop.remainder.progress import Progress
from cpmodels.jobshop.remainder.under_way import UnderWay
from instances.crews import has_room
from instances.values import Time


class PartWay(NamedTuple):
    """A machine between two families: a name for that `state`, and by family the `times` from there."""

    state: str
    times: dict[str, Time]


class ChangeoversBegun:
    """The changeovers on idle machines."""

    def __init__(self, progress: Progress, under_way: UnderWay) -> None:
        self._progress = progress
        self._under_way = under_way
        self._times = {(row.machine, row.source, row.target): row.time for row in progress.shop.changeovers}

    def _time(self, machine: str, source: str | None, target: str) -> Time:
        return self._times.get((machine, source, target), self._times.get((None, source, target), 0))

    def _last_since_the_old_plan(self, machine: str) -> str | None:
        """Return the operation that the machine has worked on last, if it has worked since the old plan was made."""
        progress = self._progress
        if machine not in progress.last_on:
            return None
        last, worked = progress.last_on[machine]
        is_done_as_planned = last in progress.old.work and last in progress.finished  # in no time, perhaps
        if worked.end is not None and worked.end <= progress.old.memo.now and not is_done_as_planned:
            return None
        return last

    def _next_on(self, machine: str) -> str | None:
        """Return the operation that the old plan has next on the machine, if that has done nothing else meanwhile."""
        progress = self._progress
        old = progress.old
        last = self._last_since_the_old_plan(machine)
        if last in progress.operations and last not in progress.finished:  # its rest comes next
            return None
        for name in old.plan.sequences.get(machine, ()):
            is_to_begin = name not in progress.finished and not self._under_way.is_running(name)
            if old.before(machine, name) == last and name in progress.operations and is_to_begin:
                return name
        return None

    def _begins(self, machine: str, name: str, planned: Time) -> Time:
        """Return when the changeover began: as planned, or once its machine and its people were free."""
        progress = self._progress
        times = [planned]
        if machine in progress.last_on:
            times.append(progress.last_on[machine][1].end or 0)
        for person in planned_setters(progress, name, machine):
            before = progress.old.before(person, name)
            if before in progress.states:
                free = self._under_way.freed_at(before, person)
                times.append(progress.now if free is None else free)
            elif before in progress.operations and progress.old.work[before].start < progress.now:
                times.append(progress.now)  # that work should have begun, and has not
        return max(times)

    def _time_spent(self, machine: str, name: str) -> Time:
        """Return for how long the machine has been changed over for the operation since the old plan was made."""
        progress = self._progress
        planned = progress.old.changeovers.get(name)
        if planned is None:
            return 0
        hours = progress.hours(machine, planned_setters(progress, name, machine))
        if not has_room(hours, 0):
            return 0
        return max(0, hours.clock(progress.now) - hours.clock(self._begins(machine, name, planned.start)))

    def under_way_on(self, machine: str, family: str | None) -> PartWay | None:
        """Return how far a machine has been changed over from a family, or `None` if that has not begun.

        To any other family than the one that it is on its way to, it takes the longer of the times from the two.
        """
        progress = self._progress
        name = self._next_on(machine)
        target = progress.family_of(name) if name else None
        families = sorted({other for on, _, other in self._times if on in (None, machine)})
        usual = {other: self._time(machine, family, other) for other in families}
        times = dict(usual)
        if self._last_since_the_old_plan(machine) is None:  # the old plan may have found it part of the way already
            times |= progress.old.memo.changeovers_left.get(machine, {})
        if name and target in times:
            left = max(0, times[target] - self._time_spent(machine, name))
            if left < times[target]:
                times = {other: max(time, self._time(machine, target, other)) for other, time in times.items()}
                times[target] = left
        if times == usual:
            return None
        return PartWay(f"{family or 'none'} to {target or 'another'}", times)
