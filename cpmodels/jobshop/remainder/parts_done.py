"""When the parts of a lot were done. Bookings give only an operation's start and end, so this retraces its pace."""

from collections.abc import Sequence
from fractions import Fraction

from cpmodels.jobshop.remainder.progress import Progress
from cpmodels.jobshop.remainder.under_way import UnderWay
from instances.resources import SETUP
from instances.values import Time, simplest


class PartsDone:
    """The parts of the operations that have begun."""

    def __init__(self, progress: Progress, under_way: UnderWay) -> None:
        self._progress = progress
        self._under_way = under_way
        self._ends: dict[str, list[Time]] = {}
        self._started: dict[str, Time | None] = {}

    def is_split(self, name: str) -> bool:
        """Return whether the operation takes and gives its lot in parts, as far as is known."""
        progress = self._progress
        if progress.job_of[name].parts == 1 or progress.operations[name].unbroken:
            return False
        if name not in progress.states:
            return name not in progress.finished
        machine = self._under_way.machine_of(name)
        return not machine.unlimited and not machine.capacity

    def passes_parts(self, giver: str, taker: str) -> bool:
        job_of = self._progress.job_of
        return job_of[giver] is job_of[taker] and self.is_split(giver) and self.is_split(taker)

    def _at_pace(self, name: str, began: Time, *, is_late: bool) -> list[Time]:
        """Return when each part is done if the run began then, and all before it that go on keep the same pace."""
        progress = self._progress
        count = progress.job_of[name].parts
        mode = self._under_way.crew_of(name).mode
        length = Fraction(mode.duration - mode.setup + (mode.deviation if is_late else 0), count)
        ready = list(self.arrivals(name) or [0] * count)
        for other in self._under_way.waits_for(name):
            started = self.started(other)
            if started is not None:
                ends = self._at_pace(other, started, is_late=is_late)
                ready = [max(time, end + progress.operations[other].wait) for time, end in zip(ready, ends)]
        hours = self._under_way.hours(name, but=SETUP)
        ends = [hours.finish(began, length)]
        for time in ready[1:]:
            ends.append(hours.finish(max(ends[-1], time), length))
        return [simplest(end) for end in ends]

    def _ends_of_finished(self, name: str) -> list[Time]:
        """Return when each part was done, at the latest. Time beyond its pace is taken to have held up all parts."""
        if name not in self._ends:
            state = self._progress.states[name]
            end = self._progress.finished[name]
            began = self._under_way.stages(name).run_began or 0
            if state.start == end:
                return [end] * self._progress.job_of[name].parts
            ends = self._at_pace(name, began, is_late=True)
            if ends[-1] > end:
                ends = self._at_pace(name, began, is_late=False)
            hours = self._under_way.hours(name, but=SETUP)
            beyond = max(0, hours.clock(end) - hours.clock(ends[-1]))
            self._ends[name] = [*(min(end, hours.finish(time, beyond)) for time in ends[:-1]), end]
        return self._ends[name]

    def arrivals(self, name: str) -> Sequence[Time]:
        """Return when each part has come from the finished predecessors that give parts, if there are any."""
        progress = self._progress
        arrivals = progress.operations[name].arrivals
        for other in progress.before[name]:
            if other in progress.finished and self.passes_parts(other, name):
                times = [end + progress.operations[other].wait for end in self._ends_of_finished(other)]
                arrivals = tuple(map(max, arrivals or times, times))
        return arrivals

    def _matters(self, name: str) -> bool:
        """Return whether the times of a running operation's parts can still change any other time."""
        progress = self._progress
        takers = [step.name for step in progress.job_of[name].operations if name in progress.before[step.name]]
        gives = any(self.passes_parts(name, taker) and taker not in progress.finished for taker in takers)
        return gives or bool(self._under_way.waits_for(name)) or bool(self.arrivals(name))

    def started(self, name: str) -> Time | None:
        """Return when the run began, if the operation's parts are to be timed from then on as if nothing had been seen.

        That is exact while all goes as planned, whether the operation turns out late or not. It takes one booking with
        no count of pieces, and a run that cannot be over by now.
        """
        if name not in self._started:
            self._started[name] = self._start_of_run(name)
        return self._started[name]

    def _start_of_run(self, name: str) -> Time | None:
        progress = self._progress
        under_way = self._under_way
        if not under_way.is_running(name) or not self.is_split(name) or not self._matters(name):
            return None
        state = progress.states[name]
        began = under_way.stages(name).run_began
        if began is None or len(state.worked) > 1 or state.share_left is not None:
            return None
        for other in under_way.waits_for(name):
            if self.started(other) is None or not self.passes_parts(other, name):
                return None
        if self._at_pace(name, began, is_late=True)[-1] <= progress.now:
            return None
        return began

    def share_spent(self, name: str, started: Time) -> float:
        """Return the share that a running operation has had of the time that it would take, were it on time."""
        clock = self._under_way.hours(name, but=SETUP).clock
        whole = clock(self._at_pace(name, started, is_late=False)[-1]) - clock(started)
        if not whole:
            return 0
        return float((clock(self._progress.now) - clock(started)) / whole)

    def is_behind(self, name: str, started: Time) -> bool:
        """Return whether a running operation would be over by now, were it on time."""
        return self._at_pace(name, started, is_late=False)[-1] < self._progress.now
