"""Why an order's promise has passed the date that it was given, in a planner's words."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache, cached_property, partial
from typing import NamedTuple

import attrs

from cpmodels.jobshop.judge.verdict import JobShopVerdict
from cpmodels.planning.remainder.progress import Progress
from cpmodels.planning.remainder.sharing import Sharing, Stage
from cpmodels.timing.uncertainty.outlook import nominal
from instances.calendars import Stretch, joined, without
from instances.capacity import owners_in, with_owner
from instances.errors import InputError
from instances.hours import calendar_of
from instances.jobs import Job, Mode
from instances.problem import clock_of
from instances.resources import RUN
from instances.shop import JobShop
from instances.values import Time

_MOST_TRIED = 4000  # operations, in all the plans that are judged without a change


class _Cause(NamedTuple):
    """Something that has happened, and by about how much it holds an order up. A change to the book has its `undo`."""

    delay: Time
    text: str
    undo: Callable[[JobShop], JobShop] | None = None


def _reopened(name: str, stretch: Stretch, shop: JobShop) -> JobShop:
    owner = owners_in(shop)[name]
    return with_owner(shop, attrs.evolve(owner, closed=without(joined(owner.closed), [stretch])))


def _shortened(name: str, time: Time, shop: JobShop) -> JobShop:
    def shorter(mode: Mode) -> Mode:
        duration = max(0, mode.duration - time)
        return attrs.evolve(
            mode, duration=duration, deviation=mode.deviation if duration else 0, setup=min(mode.setup, duration)
        )

    def changed(job: Job) -> Job:
        steps = [
            attrs.evolve(step, modes=map(shorter, step.modes)) if step.name == name else step for step in job.operations
        ]
        return attrs.evolve(job, operations=steps)

    return attrs.evolve(
        shop, jobs=[changed(job) if any(step.name == name for step in job.operations) else job for job in shop.jobs]
    )


class Causes:
    """Compares the path to an order's promise in today's plan with the old plan's times."""

    def __init__(self, progress: Progress, verdict: JobShopVerdict, *, at_a_chance: bool) -> None:
        self._at_a_chance = at_a_chance
        self._progress = progress
        self._verdict = verdict
        self._sharing = Sharing(progress, {})
        self._times = nominal(verdict.graph)
        self._owners = owners_in(progress.shop)
        self._clock = clock_of(progress.shop)
        self._tried: dict[str, list[Time] | None] = {}
        self._changes_to = cache(self._list_changes)  # the paths of many orders share most of their operations

    def _amount(self, time: Time) -> str:
        return f"{round(float(time), 2):,.10g} {self._clock.unit or ''}".strip()

    def _ended_late(self, name: str) -> Iterator[_Cause]:
        progress = self._progress
        if name in progress.finished and name in progress.old.work:
            delay = progress.finished[name] - progress.old.work[name].end
            yield _Cause(delay, f"{name} ended {self._amount(delay)} later than planned")

    @cached_property
    def _begun_with(self) -> dict[str, list[str]]:
        """By machine and by person, the work that has begun there. Outside work holds nothing up."""
        progress = self._progress
        begun = defaultdict(list)
        for name, state in progress.states.items():
            planned = [holder for holder in progress.old.holders.get(name, ()) if holder not in progress.machines]
            for person in state.crew or planned:
                begun[person].append(name)
            if not progress.machine_of(name).unlimited:
                begun[state.machine].append(name)
        return begun

    def _went_ahead_of(self, name: str) -> Iterator[_Cause]:
        """Yield the work that has taken the operation's machine or people out of turn, since it should have begun."""
        progress = self._progress
        since = progress.old.work[name].start
        for holder in progress.old.holders[name]:
            in_turn = {name, *progress.old.all_before(holder, name)}
            for other in self._begun_with.get(holder, ()):
                start = progress.states[other].start
                began_first = name not in progress.states or start < progress.states[name].start
                is_beside_it = self._sharing.are_planned_apart(holder, Stage(name, RUN), Stage(other, RUN))
                if began_first and other not in in_turn and not is_beside_it:
                    where = "on" if holder in progress.machines else "with"
                    text = f"{other} was started {where} {holder} out of turn, ahead of {name}"
                    yield _Cause(self._end_of(other) - max(since, start), text)

    def _end_of(self, name: str) -> Time:
        """Return when an operation that has begun did end, or is planned to."""
        shop = self._verdict.shop
        if name in self._progress.finished:
            return self._progress.finished[name]
        return shop.in_units(self._times.times[shop.numbers[name]])

    def _from_the_past(self, name: str) -> Iterator[_Cause]:
        """Yield what may have held up the first operation of a path."""
        progress = self._progress
        planned = progress.old.work.get(name)
        for other in progress.before.get(name, ()):
            yield from self._ended_late(other)
        for holder in progress.old.holders.get(name, ()):
            yield from self._ended_late(progress.old.before(holder, name) or "")
        if planned and name in progress.states:
            delay = progress.states[name].start - planned.start
            if not any(cause.delay >= delay for other in progress.before[name] for cause in self._ended_late(other)):
                yield _Cause(delay, f"{name} started {self._amount(delay)} later than planned")
            how = "is taking longer than planned" if progress.states[name].goes_on else "has stopped with pieces left"
            yield _Cause(progress.now - planned.end - delay, f"{name} {how}")
        elif planned and planned.start < progress.now:
            text = f"{name} should have begun at {self._clock.shown(planned.start)}, and has not"
            yield _Cause(progress.now - planned.start, text)

    def _on_the_way(self, operation: int, *, is_own: bool) -> Iterator[_Cause]:
        """Yield what may have changed for one operation of a path, which `is_own` if it belongs to the path's order."""
        progress = self._progress
        shop = self._verdict.shop
        name = shop.names[operation]
        mode = self._verdict.modes[operation]
        planned = progress.old.work.get(name)
        start = shop.in_units(self._verdict.graph.work_starts(self._times, operation))
        end = shop.in_units(self._times.times[operation])
        if name not in progress.operations:
            return
        if planned is None:
            whose = "is new" if is_own else "goes first, and is new"
            length = shop.in_units(mode.duration)
            yield _Cause(length, f"{name} {whose}", partial(_shortened, name, length))
            return
        yield from self._went_ahead_of(name)
        machine = shop.machines[mode.machine]
        holders = [*progress.old.holders[name], machine]
        for owner in filter(None, map(self._owners.get, dict.fromkeys(holders))):
            for closes, opens in owner.closed:
                is_in_the_way = closes < max(end, planned.end) and opens > planned.start
                if is_in_the_way and end > planned.end:
                    stretch = f"{self._clock.shown(closes)} to {self._clock.shown(opens)}"
                    undo = partial(_reopened, owner.name, (closes, opens)) if closes >= progress.now else None
                    yield _Cause(min(opens - closes, end - planned.end), f"{owner.name} is down from {stretch}", undo)
        if name not in progress.states and machine in progress.old.holders[name]:
            hours = calendar_of(progress.machines[machine])
            growth = shop.in_units(mode.duration) - (hours.clock(planned.end) - hours.clock(planned.start))
            if not any(closes < planned.end and opens > planned.start for closes, opens in hours.closed):
                yield _Cause(
                    growth, f"{name} now takes {self._amount(growth)} longer", partial(_shortened, name, growth)
                )
        release = max(progress.job_of[name].release, progress.operations[name].release)
        if start >= release > planned.start:
            yield _Cause(release - planned.start, f"{name} is not released before {self._clock.shown(release)}")

    def _list_changes(self, operation: int, *, is_own: bool) -> list[_Cause]:
        return [cause for cause in self._on_the_way(operation, is_own=is_own) if cause.delay > 0]

    def _without_a_culprit(self) -> str:
        if self._progress.old.memo.pins:
            return "it waits for other work, such as the rows that were moved or pinned by hand"
        if self._at_a_chance:
            return "it has less time in hand for the delays that may still come"
        return "it waits for other work, which has changed or is behind"

    def _gains(self, cause: _Cause) -> list[Time] | None:
        """Return by job how much earlier today's plan would have it without a change, if that can be tried."""
        verdict = self._verdict
        if cause.undo and cause.text not in self._tried and len(self._tried) * verdict.shop.size < _MOST_TRIED:
            self._tried[cause.text] = None
            with suppress(InputError):  # a setter may then have nothing to do, for one
                undone = JobShopVerdict(cause.undo(verdict.problem), verdict.given_plan, verdict.goal)
                pairs = zip(verdict.promises, undone.promises)
                self._tried[cause.text] = [
                    verdict.shop.in_units(now) - undone.shop.in_units(then) for now, then in pairs
                ]
        return self._tried.get(cause.text)

    def _weighed(self, causes: Iterable[_Cause], job: int) -> list[_Cause]:
        """Return the causes, the largest first. Where one can be undone, its size is what that would gain the job."""
        weighed = {}
        for cause in sorted(causes, key=lambda cause: (-cause.delay, cause.text)):
            if cause.delay <= 0 or cause.text in weighed:
                continue
            gains = self._gains(cause)
            weighed[cause.text] = cause if gains is None else cause._replace(delay=gains[job])
        return sorted(weighed.values(), key=lambda cause: -cause.delay)

    def of(self, job: str, slip: Time, *, was_late_before: bool) -> str:
        """Return the changes without which the job would not have its `slip`, or else those that hold it up most."""
        shop = self._verdict.shop
        number = shop.job_numbers[job]
        paths = [self._verdict.worst.cause(number).path, self._times.cause(number).path]
        causes = [cause for path in paths for first in path[:1] for cause in self._from_the_past(shop.names[first])]
        for operation in {operation for path in paths for operation in path}:
            causes += self._changes_to(operation, is_own=shop.job_of[operation] == number)
        for name, own in self._progress.job_of.items():
            if own.name == job:
                causes += self._ended_late(name)
        weighed = self._weighed(causes, number)
        decisive = [cause for cause in weighed if cause.delay >= slip]
        partial_causes = [cause for cause in weighed if cause.delay > 0]
        # Of two changes that would each be enough, neither gains anything when it is undone alone.
        texts = [cause.text for cause in decisive or partial_causes or weighed][:2]
        if was_late_before:
            texts = ["the old plan did not meet it either", *texts[:1]]
        return ", and ".join(texts) or self._without_a_culprit()
