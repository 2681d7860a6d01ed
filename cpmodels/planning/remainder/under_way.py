"""The operations that have begun, as the shop that is left has them: what goes on, whom it holds, and for how long."""

from collections.abc import Iterator
from fractions import Fraction

import attrs

from cpmodels.core.replanned import StandIn
from cpmodels.planning.remainder.account import Account
from cpmodels.planning.remainder.crews import filled
from cpmodels.planning.remainder.odds import Odds
from cpmodels.planning.remainder.parts_done import PartsDone
from cpmodels.planning.remainder.progress import Progress
from cpmodels.planning.remainder.replay import Replay
from cpmodels.planning.remainder.stand_ins import stand_in_for
from instances.errors import InputError
from instances.jobs import Mode, Operation
from instances.relays import AND, Party
from instances.resources import SETUP, Need
from instances.under_way import Left, SoFar, in_turn
from instances.values import Time, simplest, spell


class UnderWay:
    """The operations that go on, and those that are interrupted.

    Attributes:
        running: by machine, the operations that go on there, and so come first.
        shared: by machine, the operation that goes on there and on another at once.
        holding: by person or tool, the operations that it must go on with.
        stand_ins: those who have taken over some of this work from people who are away, today or before.
        parts: the pace of the lots that move in parts.
    """

    def __init__(self, progress: Progress, replay: Replay, odds: Odds) -> None:
        self._progress = progress
        self._replay = replay
        self._odds = odds
        self.running: dict[str, list[str]] = {}
        self.holding: dict[str, list[str]] = {}
        self._taken_over: dict[tuple[str, str], str] = {}  # by operation and person, who does it from now on
        for name in progress.going_on:
            if self._can_go_on(name):
                self._go_on(name)
        earlier = [one for one in progress.old.memo.stand_ins if one.operation not in progress.finished]
        self.stand_ins = (*earlier, *self._hand_over())
        self.shared = dict(self._second_machines())
        self.parts = PartsDone(progress, replay, self._names())

    def _names(self) -> list[str]:
        return [name for names in self.running.values() for name in names]

    def is_running(self, name: str) -> bool:
        state = self._progress.states.get(name)
        return state is not None and name in self.running.get(state.machine, ())

    # What goes on.

    def _can_go_on(self, name: str) -> bool:
        """Return whether the work can simply go on. If not, what is left of it is planned as any other work."""
        progress = self._progress
        operation = progress.operations[name]
        machine = progress.machine_of(name)
        crew = self._replay.crews[name]
        awaited = progress.awaited_by(name)
        if not all(map(self.is_running, awaited)):
            return False
        if any(progress.machine_of(other).capacity for other in awaited):
            return False
        if machine.unlimited:
            return True
        if not machine.capacity:
            return progress.last_on[machine.name][0] == name
        load = sum(progress.operations[other].size for other in (name, *self.running.get(machine.name, ())))
        return load <= machine.capacity and not (awaited or crew.needs or crew.mode.setup or operation.needs)

    def _share(self, name: str, person: str) -> Time:
        return max((need.share for need in self._needs_left(name) if person in need.one_of), default=1)

    def _go_on(self, name: str) -> None:
        """Let the work keep its machine and its people, unless it and other such work would wait for each other."""
        progress = self._progress
        people = self._replay.crews[name].names()
        holding = dict(self.holding)
        for person in dict.fromkeys(people):
            served = [*holding.get(person, ()), name]
            if self._replay.holds(name, person) and sum(self._share(one, person) for one in served) <= 1:
                holding[person] = served
        waits_for = {}
        for other in (*self._names(), name):
            lists = [holding.get(person, []) for need in self._needs_left(other) for person in need.one_of]
            holders = [holder for served in lists if other not in served for holder in served]
            waits_for[other] = [*progress.awaited_by(other), *holders]
        try:
            in_turn(waits_for, [name])
        except InputError:
            progress.doubts.add(
                "it is taken off its machine, and its rest is planned with its whole setup",
                f"{progress.states[name].place}: {name} and other work under way each hold what the other needs",
            )
            return
        self.holding = holding
        self.running.setdefault(progress.states[name].machine, []).append(name)

    def _hand_over(self) -> Iterator[StandIn]:
        """Give the work that is held by people who are away to others, and yield who does what."""
        for person, name in [(person, name) for person, names in self.holding.items() for name in names]:
            if any(operation == name for operation, _ in self._taken_over):
                continue  # a second stand-in would have to be tried together with the first
            busy = {one for other in self._names() for party in self._crew(other) for one in party}
            stand_in = stand_in_for(self._progress, self._replay, name, person, busy)
            if stand_in:
                self._taken_over[name, person] = stand_in.person
                self.holding[person] = [other for other in self.holding[person] if other != name]
                self.holding[stand_in.person] = [name]
                yield stand_in

    def _party(self, name: str, need: Need) -> Party:
        """Return who meets a need of running work from now on."""
        return tuple(self._taken_over.get((name, person), person) for person in need.one_of)

    def _crew(self, name: str) -> list[Party]:
        return [self._party(name, need) for need in self._replay.crews[name].needs]

    def _second_machines(self) -> Iterator[tuple[str, str]]:
        """Yield each machine that running work is booked on beside its own, unless later work is booked there."""
        progress = self._progress
        for name in self._names():
            state = progress.states[name]
            for other in state.also_on:
                machine = progress.machines.get(other)
                if machine and not machine.unlimited and other not in self.running and progress.is_last_on(other, name):
                    progress.doubts.add(
                        "both stay busy until it ends. If it has left one, give that booking its end",
                        f"{state.place}: {name} goes on on {state.machine} and on {other} at once",
                    )
                    yield other, name

    def _needs_left(self, name: str) -> list[Need]:
        """Return the needs of running work, without the setters who have gone."""
        left = []
        for need in self._replay.crews[name].needs:
            if need.during != SETUP or any(self._replay.is_setting_up(name, setter) for setter in need.one_of):
                left.append(filled(self._party(name, need), need))
        return left

    def crews(self) -> dict[str, tuple[str, ...]]:
        """Return who is on each operation that goes on."""
        return {name: tuple(map(AND.join, self._crew(name))) for name in self._names()}

    def runs_began(self) -> dict[str, Time]:
        """Return, for work that goes on after a setup, since when nothing but that setup has held up its run."""
        times = {}
        for name in self._names():
            account = self._replay.account(name)
            came = self._replay.operators_came(name, account.visits[-1])
            if account.mode.setup and came is not None:
                times[name] = came
        return times

    # What is left.

    def _account(self, name: str) -> Account:
        account = attrs.evolve(self._replay.account(name), arrivals=self.parts.arrivals(name))
        if self.parts.awaits_parts(name) and self.parts.started(name) is None:
            return account.with_nothing_worked()
        return account

    def _shows_its_length(self, name: str) -> bool:
        """Return whether work that is not over must be long. It may wait: for parts, a longer mate or a lorry."""
        if self.parts.awaits_parts(name) or self._progress.machine_of(name).returned:
            return False
        if not self._progress.machine_of(name).capacity or not self.is_running(name):
            return True
        mates = self.running[self._progress.states[name].machine]
        return name == max(mates, key=lambda mate: self._replay.crews[mate].mode.duration)

    def _doubt_overrun(self, name: str, account: Account, least_factor: Time) -> None:
        machine = self._progress.states[name].machine
        if not self._odds.has_factors and account.run_left(extra=account.mode.deviation) < 0:
            limit = f"its longest time of {spell(account.run + account.mode.deviation)}"
        elif self._odds.has_factors and least_factor and not self._odds.explains(machine, least_factor):
            limit = "all that the delays allow for"
        else:
            return
        self._progress.doubts.add(
            "the promises hold only if it ends now",
            f"{self._progress.states[name].place}: {name} has run for {spell(account.worked())}, beyond {limit}",
        )

    def _lengths_left(self, account: Account) -> tuple[Time, Time]:
        """Return what is left of the run and of its deviation. The nominal time is used up first."""
        if account.keeps_pace(0):  # so far its pieces show nothing that its time does not
            account = attrs.evolve(account, pieces=None)
        if_late = max(0, account.run_left_at_pace(account.mode.deviation))
        run = min(if_late, max(0, account.run_left_at_pace(0)))
        return run, if_late - run

    def _so_far(self, name: str, account: Account) -> SoFar:
        """Return what the time so far rules out of random delays."""
        least_factor = account.on_grid(self._replay.least_setup_factor(name))
        if not self._shows_its_length(name):
            return SoFar(least_factor=least_factor)
        least_factor = max(least_factor, account.least_factor())
        self._doubt_overrun(name, account, least_factor)
        extra = account.least_extra()
        run, deviation = self._lengths_left(account)
        if extra is None or not deviation:
            return SoFar(least_factor=least_factor)
        share = Fraction(account.run_left(extra=extra) - run, deviation)
        return SoFar(least_factor=least_factor, least_share=account.on_grid(min(Fraction(1), max(Fraction(0), share))))

    def _left(self, name: str, account: Account, factor: Time) -> Left:
        """Return what is left of running work at this factor."""
        if self.parts.started(name) is None:
            return Left(factor, account.setup_left(factor), max(0, account.run_left(factor)))
        # It is timed from the planned start of its run. What a longer setup has taken from that comes first.
        lost = max(0, account.worked() - account.worked(factor))
        return Left(factor, lost + account.setup_left(factor), account.run * factor)

    def _planned(self, name: str, account: Account, so_far: SoFar) -> Mode:
        """Return the times of running work if nothing more is late."""
        machine = self._progress.states[name].machine
        started = self.parts.started(name)
        setup = account.setup_left()
        run, deviation = self._lengths_left(account)
        if started is not None:
            run = account.run
            deviation = account.mode.deviation
        if self._odds.has_factors and so_far.least_factor >= 1:  # it cannot keep its planned time any more
            left = self._left(name, account, self._odds.likely(machine, so_far.least_factor).middle)
            setup = account.rounded(left.setup)
            run = account.rounded(left.run)
        elif started is not None and self.parts.is_behind(name, started):
            run += deviation
            deviation = 0
        if not setup and any(need.during == SETUP for need in self._needs_left(name)):
            setup = simplest(Fraction(1, account.scale))  # the setter stays for as long as each sample says
            run = max(0, run - setup)
        return Mode(machine, setup + run, deviation, setup=setup)

    def _rest_of_running(self, name: str) -> Operation:
        progress = self._progress
        operation = progress.operations[name]
        account = self._account(name)
        so_far = self._so_far(name, account)
        mode = self._planned(name, account, so_far)
        longest = self._odds.likely(progress.states[name].machine, so_far.least_factor).most
        has_begun = account.has_made_pieces or account.run_began(account.visits[-1], longest) is not None
        keeps_lot_whole = progress.job_of[name].parts > 1 and not progress.machine_of(name).capacity
        is_unbroken = operation.unbroken and (keeps_lot_whole or not has_begun)
        if is_unbroken and self._odds.has_factors:  # it needs no more room than it did, and perhaps no less
            room = account.run + account.mode.deviation
            run = min(mode.duration - mode.setup, room)
            mode = attrs.evolve(mode, duration=mode.setup + run, deviation=0 if has_begun else room - run)
        left = [self._left(name, account, factor).rounded_up() for factor in account.factors_from(so_far.least_factor)]
        return attrs.evolve(
            operation,
            modes=mode,
            needs=self._needs_left(name),
            release=0,
            unbroken=is_unbroken,
            started=self.parts.started(name),
            so_far=attrs.evolve(so_far, left=left),
        )

    def _rest_of_interrupted(self, name: str) -> Operation:
        """Return the operation with a share of its run in each mode. It must be set up again."""
        operation = self._progress.operations[name]
        account = self._account(name)
        so_far = self._so_far(name, account)
        likely = self._odds.likely(self._progress.states[name].machine, so_far.least_factor)
        if account.pieces:
            share = account.pieces.share_left
        else:
            share = Fraction(max(0, account.run_left(likely.most)), account.run * likely.most or 1)

        def rest(mode: Mode) -> Mode:
            duration = mode.setup + account.rounded((mode.duration - mode.setup) * share)
            deviation = mode.deviation if account.goes_on else account.rounded(mode.deviation * share)
            return attrs.evolve(mode, duration=duration, deviation=deviation)

        modes = [rest(mode) for mode in operation.modes]
        return attrs.evolve(operation, modes=modes, release=0, started=None, so_far=so_far)

    def rest_of(self, name: str) -> Operation:
        """Return what is left of an operation that has begun."""
        if self.is_running(name):
            return self._rest_of_running(name)
        return self._rest_of_interrupted(name)
