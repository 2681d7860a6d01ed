"""What is left of the operations that have begun, and who and what they hold."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import attrs

from cpmodels.jobshop.remainder.crews import staffed
from cpmodels.jobshop.remainder.odds import Odds
from cpmodels.jobshop.remainder.progress import Progress, State
from instances.calendars import Calendar
from instances.crews import has_room
from instances.jobs import Mode, Operation
from instances.machines import Machine
from instances.resources import RUN, SETUP
from instances.values import Time, common_scale, simplest, spell


class Stages(NamedTuple):
    """When an operation's setup ends, and when its run began; or `None` if that still waits."""

    set_up: Time
    run_began: Time | None


class UnderWay:
    """The operations that go on, and those that are interrupted.

    Attributes:
        running: by machine, the operations that go on there, and so come first.
        holding: by person or tool, the operation that it must go on with.
    """

    def __init__(self, progress: Progress, odds: Odds | None) -> None:
        self._progress = progress
        self._now = progress.now
        self._odds = odds
        self.crew_of = cache(lambda name: staffed(progress, name))
        self._stages: dict[str, Stages] = {}
        self._scale = common_scale(mode.duration for step in progress.shop.operations for mode in step.modes)
        self.running: dict[str, list[str]] = {}
        self.holding: dict[str, str] = {}
        for name, state in progress.states.items():
            if state.goes_on and self._can_go_on(name, state):
                self.running.setdefault(state.machine, []).append(name)

    def machine_of(self, name: str) -> Machine:
        machine = self._progress.states[name].machine
        return self._progress.machines.get(machine, Machine(machine))

    def is_running(self, name: str) -> bool:
        state = self._progress.states.get(name)
        return state is not None and name in self.running.get(state.machine, ())

    def waits_for(self, name: str) -> list[str]:
        """Return the predecessors that work which has begun still waits for. One with no booking was passed over."""
        progress = self._progress
        return [other for other in progress.before[name] if other in progress.states and other not in progress.finished]

    def _can_go_on(self, name: str, state: State) -> bool:
        """Return whether the work can simply go on. If not, what is left of it is planned as any other work."""
        progress = self._progress
        operation = progress.operations[name]
        machine = self.machine_of(name)
        if not all(map(self.is_running, self.waits_for(name))):
            return False
        if machine.unlimited:
            return True
        if not machine.capacity:
            return progress.last_on[machine.name][0] == name
        load = sum(progress.operations[other].size for other in (name, *self.running.get(machine.name, ())))
        mode, needs = self.crew_of(name)
        return load <= machine.capacity and not (self.waits_for(name) or needs or mode.setup or operation.needs)

    # How far an operation has come.

    def hours(self, name: str, *, but: str) -> Calendar:
        """Return when the operation can be worked on, in the stage that is not `but`."""
        progress = self._progress
        machine = progress.states[name].machine
        hours = progress.hours(machine, self.crew_of(name).names(but=but))
        return hours if has_room(hours, 0) else progress.hours(machine)

    def freed_at(self, name: str, person: str) -> Time | None:
        """Return when an operation that has begun let go of a person or a tool, or `None` if it has not."""
        if person in self.crew_of(name).names(but=SETUP):
            return self._progress.finished.get(name)
        set_up = self._set_up(name)
        return set_up if set_up <= self._now else None

    def _set_up(self, name: str) -> Time:
        state = self._progress.states[name]
        ends = self.hours(name, but=RUN).finish(state.start, self.crew_of(name).mode.setup)
        return ends if state.end is None else min(ends, state.end)

    def _served_before(self, name: str, person: str) -> Iterator[Time | None]:
        """Yield when the person was free from earlier work, and `None` for such work that is not over."""
        progress = self._progress
        planned = progress.old.before(person, name)
        if planned in progress.operations:
            yield self.freed_at(planned, person) if planned in progress.states else None
            return
        for other, state in progress.states.items():
            if other != name and state.end is not None and person in state.crew:
                yield self.freed_at(other, person)

    def stages(self, name: str) -> Stages:
        """Return how far the operation has come. Its run may have waited for its people, and for room."""
        if name not in self._stages:
            self._stages[name] = Stages(self._set_up(name), self._run_began(name))
        return self._stages[name]

    def _run_began(self, name: str) -> Time | None:
        state = self._progress.states[name]
        mode, needs = self.crew_of(name)
        if not mode.setup:
            return state.start
        memo = self._progress.old.memo
        if name in memo.runs_began and memo.runs_began[name] >= state.start:
            return memo.runs_began[name]
        times = [self._set_up(name)]
        if name in memo.crews:  # it was under way when the old plan was made, and its run had not begun
            times.append(memo.now)
        for need in needs:
            if need.during == RUN:
                for free in self._served_before(name, need.one_of[0]):
                    if free is None and state.end is None:
                        return None
                    times.append(free or 0)
        began = max(times)
        room = mode.duration - mode.setup + mode.deviation
        hours = self.hours(name, but=SETUP)
        if self._progress.operations[name].unbroken and room and has_room(hours, room):
            began = hours.first_fit(began, room)
        if state.end is not None:
            return min(began, state.end)
        return began if began <= self._now else None

    def _worked_since(self, name: str, since: Time) -> Time:
        """Return the open time that the run has had on its present machine from some time on."""
        state = self._progress.states[name]
        clock = self.hours(name, but=SETUP).clock
        total: Time = 0
        for machine, start, end in state.worked:
            if machine == state.machine:
                total += max(0, clock(self._now if end is None else end) - clock(max(0, start, since)))
        return total

    def share_of(self, time: Time, share: Time) -> Time:
        """Return a share of a time, rounded up to the shop's steps."""
        return simplest(Fraction(-(-time * share * self._scale // 1), self._scale))

    def _doubt_overrun(self, name: str, worked: Time, limit: str) -> None:
        self._progress.doubts.add(
            "the promises hold only if it ends now",
            f"{self._progress.states[name].place}: {name} has run for {spell(worked)}, beyond {limit}",
        )

    def _run_left_at_odds(self, name: str, odds: Odds, whole: Time, spent: Time) -> Time:
        """Return what to plan for work that has had some of its whole time, where a random factor falls on that."""
        share = odds.share_to_come(self._progress.states[name].machine, float(spent / whole))
        if share is None:
            self._doubt_overrun(name, spent, "all that the delays allow for")
            return 0
        return self.share_of(whole, share)

    def _run_left(self, name: str, mode: Mode, setup_left: Time = 0) -> tuple[Time, Time]:
        """Return what is left of the run and of its deviation. The nominal time is used up first."""
        state = self._progress.states[name]
        run = mode.duration - mode.setup
        deviation = mode.deviation
        began = self.stages(name).run_began
        if state.share_left is not None:
            run = self.share_of(run, state.share_left)
            deviation = self.share_of(deviation, state.share_left)
            began = state.counted_at
        worked = 0 if began is None else self._worked_since(name, began)
        run_left = max(0, run - worked)
        deviation_left = max(0, run + deviation - worked) - run_left
        if self._odds and self._odds.has_factors:
            setup = mode.setup if state.share_left is None else setup_left  # it has the same factor as the run
            spent = setup - setup_left + worked
            if spent and setup + run:
                run_left = max(0, self._run_left_at_odds(name, self._odds, setup + run, spent) - setup_left)
        elif worked > run + deviation:
            self._doubt_overrun(name, worked, f"its longest time of {spell(run + deviation)}")
        elif self._odds and self._odds.may_be_on_time and worked and worked >= run:
            return deviation_left, 0
        return run_left, deviation_left

    def crews(self) -> dict[str, tuple[str, ...]]:
        """Return who is on each operation that goes on."""
        return {name: tuple(self.crew_of(name).names()) for names in self.running.values() for name in names}

    def runs_began(self) -> dict[str, Time]:
        """Return when the runs began that go on after a setup."""
        with_setups = [name for name in self.crews() if self.crew_of(name).mode.setup]
        return {name: began for name in with_setups if (began := self.stages(name).run_began) is not None}

    # What is left.

    def _hold(self, name: str, people: Sequence[str]) -> None:
        if self.holding.keys().isdisjoint(people):
            self.holding |= dict.fromkeys(people, name)
        else:
            self._progress.doubts.add(
                "each serves one at a time from now on",
                f"{self._progress.states[name].place}: {name} shares its people or tools with other work under way",
            )

    def _rest_of_running(self, name: str, started: Time | None, *, awaits_parts: bool) -> Operation:
        operation = self._progress.operations[name]
        mode, needs = self.crew_of(name)
        set_up, run_began = self.stages(name)
        clock = self.hours(name, but=RUN).clock
        setup_left = max(0, clock(set_up) - clock(self._now))
        if self._progress.states[name].share_left not in (None, 1):
            setup_left = 0
        run, deviation = mode.duration - mode.setup, mode.deviation
        if started is None and not awaits_parts:
            run, deviation = self._run_left(name, mode, setup_left)
        needs_left = [need for need in needs if need.during != SETUP or setup_left]
        keeps_lot_whole = self._progress.job_of[name].parts > 1 and not self.machine_of(name).capacity
        is_held_up = self.waits_for(name) and started is None
        # An operator who is not booked on it yet may have other work to do first.
        to_come = {need.one_of[0] for need in needs if need.during == RUN} - set(self._progress.states[name].crew)
        if not is_held_up and (run_began is not None or not to_come):
            self._hold(name, list(dict.fromkeys(need.one_of[0] for need in needs_left)))
        return attrs.evolve(
            operation,
            modes=Mode(mode.machine, setup_left + run, deviation, setup=setup_left),
            needs=needs_left,
            release=0,
            unbroken=operation.unbroken and (run_began is None or keeps_lot_whole),
            started=started,
        )

    def _rest_of_interrupted(self, name: str) -> Operation:
        """Return the operation with a share of its run in each mode. It must be set up again."""
        operation = self._progress.operations[name]
        own = self.crew_of(name).mode
        run_left, _ = self._run_left(name, own)
        share = self._progress.states[name].share_left
        if share is None:
            share = Fraction(run_left, own.duration - own.setup or 1)

        def rest(mode: Mode) -> Mode:
            duration = mode.setup + self.share_of(mode.duration - mode.setup, share)
            deviation = mode.deviation if self._progress.states[name].goes_on else self.share_of(mode.deviation, share)
            return attrs.evolve(mode, duration=duration, deviation=deviation)

        return attrs.evolve(operation, modes=[rest(mode) for mode in operation.modes], release=0, started=None)

    def rest_of(self, name: str, started: Time | None, *, awaits_parts: bool) -> Operation:
        """Return what is left of an operation that has begun.

        Args:
            started: if its parts are to be timed from the start of its run, that time. It then keeps its whole run.
            awaits_parts: whether it still waits for parts. It then keeps its whole run too, to be safe.
        """
        if self.is_running(name):
            return self._rest_of_running(name, started, awaits_parts=awaits_parts)
        if awaits_parts:
            return attrs.evolve(self._progress.operations[name], release=0, started=None)
        return self._rest_of_interrupted(name)
