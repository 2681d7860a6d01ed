"""A changeover that the old plan has begun or finished by now counts as such."""

from typing import NamedTuple

from cpmodels.planning.remainder.crews import planned_setters
from cpmodels.planning.remainder.progress import Progress
from cpmodels.planning.remainder.replay import Replay
from instances.values import Time


class PartWay(NamedTuple):
    """A machine between two families: a name for that `state`, and by family the `times` from there."""

    state: str
    times: dict[str, Time]


class ChangeoversBegun:
    """The changeovers on idle machines."""

    def __init__(self, progress: Progress, replay: Replay) -> None:
        self._progress = progress
        self._replay = replay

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
            is_to_begin = name not in progress.finished and name not in progress.going_on
            if old.before(machine, name) == last and name in progress.operations and is_to_begin:
                return name
        return None

    def _time_spent(self, machine: str, name: str) -> Time:
        """Return for how long the machine has been changed over for the operation since the old plan was made."""
        progress = self._progress
        changeover = self._replay.changeover(name)
        if changeover is None:
            return 0
        begins, _ = changeover
        hours = progress.hours(machine, planned_setters(progress, name, machine))
        return max(0, hours.clock(progress.now) - hours.clock(begins))

    def under_way_on(self, machine: str, family: str | None) -> PartWay | None:
        """Return how far a machine has been changed over from a family, or `None` if that has not begun.

        To any other family than the one that it is on its way to, it takes the longer of the times from the two.
        """
        progress = self._progress
        name = self._next_on(machine)
        target = progress.family_of(name) if name else None
        families = sorted({row.target for row in progress.shop.changeovers if row.machine in (None, machine)})
        usual = {other: progress.changeover_time(machine, family, other) for other in families}
        times = dict(usual)
        if self._last_since_the_old_plan(machine) is None:  # the old plan may have found it part of the way already
            times |= progress.old.memo.changeovers_left.get(machine, {})
        if name and target in times:
            left = max(0, times[target] - self._time_spent(machine, name))
            if left < times[target]:
                times = {
                    other: max(time, progress.changeover_time(machine, target, other)) for other, time in times.items()
                }
                times[target] = left
        if times == usual:
            return None
        return PartWay(f"{family or 'none'} to {target or 'another'}", times)
