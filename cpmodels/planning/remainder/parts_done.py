"""When the parts of a lot were done. Bookings give only an operation's start and end, so this retraces its pace."""

from collections.abc import Collection, Sequence
from fractions import Fraction

from cpmodels.planning.remainder.progress import Progress
from cpmodels.planning.remainder.replay import Replay
from instances.values import Time, simplest


class PartsDone:
    """The parts of the operations that have begun."""

    def __init__(self, progress: Progress, replay: Replay, running: Collection[str]) -> None:
        self._progress = progress
        self._replay = replay
        self._running = running
        self._ends: dict[str, list[Time]] = {}
        self._started: dict[str, Time | None] = {}

    def is_split(self, name: str) -> bool:
        """Return whether the operation takes and gives its lot in parts, as far as is known."""
        progress = self._progress
        if progress.job_of[name].parts == 1 or progress.operations[name].unbroken:
            return False
        if name not in progress.states:
            return name not in progress.finished
        machine = progress.machine_of(name)
        return not machine.unlimited and not machine.capacity

    def passes_parts(self, giver: str, taker: str) -> bool:
        job_of = self._progress.job_of
        return job_of[giver] is job_of[taker] and self.is_split(giver) and self.is_split(taker)

    def _at_pace(self, name: str, began: Time, *, is_late: bool) -> list[Time]:
        """Return when each part is done if the run began then, and all before it that go on keep the same pace."""
        progress = self._progress
        count = progress.job_of[name].parts
        mode = self._replay.crews[name].mode
        length = Fraction(mode.duration - mode.setup + (mode.deviation if is_late else 0), count)
        ready = list(self.arrivals(name) or [0] * count)
        for other in progress.awaited_by(name):
            started = self.started(other)
            if started is not None:
                ends = self._at_pace(other, started, is_late=is_late)
                ready = [max(time, end + progress.operations[other].wait) for time, end in zip(ready, ends)]
        hours = self._replay.account(name).run_hours
        ends = [hours.finish(began, length)]
        for time in ready[1:]:
            ends.append(hours.finish(max(ends[-1], time), length))
        return [simplest(end) for end in ends]

    def _ends_of_finished(self, name: str) -> list[Time]:
        """Return when each part was done, at the latest. Time beyond its pace is taken to have held up all parts."""
        if name not in self._ends:
            state = self._progress.states[name]
            end = self._progress.finished[name]
            account = self._replay.account(name)
            began = account.run_began(account.visits[-1])
            if began is None or state.start == end:
                return [end] * self._progress.job_of[name].parts
            ends = self._at_pace(name, began, is_late=True)
            if ends[-1] > end:
                ends = self._at_pace(name, began, is_late=False)
            hours = self._replay.account(name).run_hours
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
        return gives or bool(progress.awaited_by(name)) or bool(self.arrivals(name))

    def awaits_parts(self, name: str) -> bool:
        """Return whether an operation that has begun has parts still to come."""
        givers = [other for other in self._progress.awaited_by(name) if self.passes_parts(other, name)]
        return bool(givers) or max(self.arrivals(name), default=0) > self._progress.now

    def started(self, name: str) -> Time | None:
        """Return when the run began, if the operation's parts are to be timed from then on as if nothing had been seen.

        That is exact while all goes as planned, whether the operation turns out late or not. It takes a run that has
        had all its hours since, and that is not behind even its late pace.
        """
        if name not in self._started:
            self._started[name] = self._start_of_run(name)
        return self._started[name]

    def _start_of_run(self, name: str) -> Time | None:
        progress = self._progress
        if name not in self._running or not self.is_split(name) or not self._matters(name):
            return None
        account = self._replay.account(name)
        began = account.run_began(account.visits[-1])
        hours = account.run_hours
        if began is None or account.worked() != hours.clock(progress.now) - hours.clock(began):
            return None
        for other in progress.awaited_by(name):
            if self.started(other) is None or not self.passes_parts(other, name):
                return None
        ends = self._at_pace(name, began, is_late=True)
        if ends[-1] <= progress.now:
            return None
        if account.pieces and 1 - account.pieces.share_left + account.pieces.piece <= self._share_done(name, ends):
            return None
        return began

    def _share_done(self, name: str, ends: Sequence[Time]) -> Time:
        """Return the share of its run that an operation has done by now, if its parts end at these times."""
        account = self._replay.account(name)
        clock = account.run_hours.clock
        done = sum(end <= self._progress.now for end in ends)
        part = Fraction(account.run + account.mode.deviation, len(ends))
        to_come = Fraction(clock(ends[done]) - clock(self._progress.now), part or 1)
        return (done + max(Fraction(0), 1 - to_come)) / len(ends)

    def is_behind(self, name: str, started: Time) -> bool:
        """Return whether a running operation would be over by now, were it on time."""
        return self._at_pace(name, started, is_late=False)[-1] < self._progress.now
