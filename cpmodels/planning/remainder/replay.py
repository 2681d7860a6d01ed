"""The bookings replayed: where each person and tool has been, and so the account of each operation that has begun.

A booking shows when an operation was on its machine, but not when its setup ended or its operator came. Three rules
fill that in. No stage goes on while one of its people is seen elsewhere. A run that follows a setup began only once
its people were free for good. And where the bookings leave open whom a person serves, the old plan decides; failing
that, no time is counted. A person who is shared is elsewhere only on work that leaves no room.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cache
from itertools import chain, pairwise
from typing import NamedTuple

from cpmodels.planning.remainder.account import Account, Visit, time_within
from cpmodels.planning.remainder.crews import Staffed, crews_so_far, planned_setters, replaced
from cpmodels.planning.remainder.odds import Odds
from cpmodels.planning.remainder.progress import Progress
from cpmodels.planning.remainder.sharing import Sharing, Stage
from instances.calendars import Stretch, joined, without
from instances.crews import needs_in
from instances.relays import Party
from instances.resources import RUN, SETUP
from instances.values import Time, common_scale


class _Seen(NamedTuple):
    """A stretch of time in which a person or a tool was with an operation."""

    operation: str
    start: Time
    end: Time
    during: str = RUN

    @property
    def stage(self) -> Stage:
        return Stage(self.operation, self.during)


class Replay:
    """What has happened on the floor, as far as the bookings and the old plan show.

    Attributes:
        crews: by operation that has begun, its mode and its people.
    """

    def __init__(self, progress: Progress, odds: Odds) -> None:
        self._progress = progress
        self._now = progress.now
        self._odds = odds
        self._scale = common_scale(mode.duration for step in progress.shop.operations for mode in step.modes)
        self.crews: dict[str, Staffed] = crews_so_far(progress)
        self._sharing = Sharing(progress, self.crews)
        self._served = defaultdict[str, list[str]](list)  # by person, the work that has begun and may have had them
        self._on_work = defaultdict[str, list[_Seen]](list)  # by person, where a booking leaves no doubt
        for name, crew in self.crews.items():
            for person in crew.candidates():
                self._served[person].append(name)
            for person in set(crew.from_start_to_end()).intersection(crew.known()):
                self._on_work[person] += [_Seen(name, *stretch) for stretch in self._booked(name)]
        self._visits = cache(self._visits_with_setups)
        self._changeovers: dict[str, Stretch | None] = {}
        self.account = cache(self._account)
        self.least_setup_factor = cache(self._least_setup_factor)

    def _booked(self, name: str) -> list[Stretch]:
        return [(start, self._now if end is None else end) for _, start, end in self._progress.states[name].worked]

    def _open_within(self, name: str, booked: Sequence[Stretch], stage: str) -> list[Stretch]:
        """Return the parts of the stretches in which the machine and the people of a stage were in."""
        progress = self._progress
        people = self.crews[name].parties(stage)
        pieces: list[Stretch] = []
        until = self._now
        for stand_in in reversed(progress.old.stand_ins_on(name)):
            pieces += self._open_with(name, people, booked, (stand_in.since, until))
            until = stand_in.since
            if stand_in.away not in progress.resources:  # nothing tells any more when that one was in
                return sorted(pieces)
            people = replaced(people, stand_in.person, stand_in.away)
        return sorted(pieces + self._open_with(name, people, booked, (0, until)))

    def _open_with(self, name: str, people: Sequence[Party], booked: Sequence[Stretch], span: Stretch) -> list[Stretch]:
        hours = self._progress.usable_hours(self._progress.states[name].machine, people)
        clipped = [(max(start, span[0]), min(end, span[1])) for start, end in booked]
        return [piece for start, end in clipped if start <= end for piece in hours.stretches(start, end)]

    # Shares.

    def _first_stage(self, name: str) -> Stage:
        return Stage(name, SETUP if self.crews[name].mode.setup else RUN)

    def _last_stage(self, name: str, person: str) -> Stage:
        return Stage(name, RUN if person in self.crews[name].candidates(RUN) else SETUP)

    def _elsewhere(self, person: str, stage: Stage, traces: Iterable[_Seen]) -> list[_Seen]:
        """Return a person's traces as far as they leave no room for the stage, alone or together."""
        sharing = self._sharing
        others = [seen for seen in traces if seen.operation != stage.operation]
        if person not in sharing.shared:
            return others

        def load_at(moment: Time) -> Time:
            shares = defaultdict[str, Time](int)
            for seen in others:
                if seen.start <= moment < seen.end:
                    shares[seen.operation] = max(shares[seen.operation], sharing.share(person, seen.stage))
            return sum(shares.values())

        edges = sorted({time for seen in others for time in (seen.start, seen.end)})
        room = 1 - sharing.share(person, stage)
        with_room = joined(stretch for stretch in pairwise(edges) if load_at(stretch[0]) <= room)
        return [
            seen._replace(start=start, end=end)
            for seen in self._not_planned_apart(person, stage, others)
            for start, end in without([(seen.start, seen.end)], with_room)
        ]

    def _not_planned_apart(self, person: str, stage: Stage, traces: Iterable[_Seen]) -> list[_Seen]:
        """Return those of a person's traces that the stage may have waited for."""
        others = (seen for seen in traces if seen.operation != stage.operation)
        return [seen for seen in others if not self._sharing.are_planned_apart(person, stage, seen.stage)]

    # Setups.

    def _visits_with_setups(self, name: str) -> list[Visit]:
        """Return the operation's visits, with the time for their setups. Work begun before may have kept a setter."""
        crew = self.crews[name]
        visits = []
        for booked in self._progress.visits(name):
            elsewhere = [
                (seen.start, seen.end)
                for person in crew.during(SETUP)
                for seen in self._elsewhere(person, Stage(name, SETUP), self._on_work[person])
                if seen.start <= booked[0][0] or person in crew.from_start_to_end()
            ]
            visits.append(Visit(booked, without(self._open_within(name, booked, SETUP), joined(elsewhere))))
        return visits

    def _moved_on(self, name: str, setter: str, since: Time) -> Time | None:
        """Return when a setter was first seen to begin other work. A setup from before then was over."""

        def leaves_no_room(other: Stage) -> bool:
            return other.operation != name and not self._sharing.both_fit(setter, Stage(name, SETUP), other)

        starts = [seen.start for seen in self._on_work[setter] if leaves_no_room(self._first_stage(seen.operation))]
        for other in self._served[setter]:
            crew = self.crews[other]
            if crew.mode.setup and setter in crew.during(SETUP) and leaves_no_room(Stage(other, SETUP)):
                starts += [visit.start for visit in self._visits(other)]
        return min((start for start in starts if start > since), default=None)

    def _ready_since(self, name: str, setter: str) -> Time | None:
        """Return since when planned work has waited for nothing but this setter, or `None` if that is not sure."""
        progress = self._progress
        if not all(other in progress.finished for other in progress.before[name]):
            return None
        times = [progress.job_of[name].release, progress.operations[name].release, progress.old.memo.now]
        times += map(progress.wait_ends, progress.before[name])
        for holder in progress.old.holders[name]:
            before = progress.old.before(holder, name)
            if holder in self._sharing.shared:  # it may wait for several, or for none
                return None
            if holder != setter and before in progress.operations:
                if before not in progress.finished:
                    return None
                times.append(progress.finished[before])
        return max(times)

    def kept_waiting(self, name: str, setter: str) -> Time | None:
        """Return until when planned work has waited for this setter alone, if it has."""
        progress = self._progress
        ready = self._ready_since(name, setter)
        machine = progress.planned_machine(name)
        if ready is None or machine is None:
            return None
        hours = progress.usable_hours(machine, planned_setters(progress, name, machine))
        begins = progress.states[name].start if name in progress.states else self._now
        changeover = progress.old.changeovers.get(name)
        clock = hours.clock(begins)
        if changeover:
            clock -= hours.clock(changeover.end) - hours.clock(changeover.start)
        if clock <= hours.clock(ready):
            return None
        return hours.time_at(clock, starting=False)

    def _least_setup_factor(self, name: str) -> Time:
        """Return the factor that a setup has at least, if its setter's next work had to wait for it."""
        progress = self._progress
        crew = self.crews[name]
        if not self._odds.has_factors or not crew.mode.setup or name in progress.finished:
            return 0
        least: Time = 0
        for setter in crew.only_during(SETUP):
            following = progress.old.after(setter, name)
            waited = self.kept_waiting(following, setter) if following in progress.operations else None
            if waited is not None:
                visit = self._visits(name)[-1]
                waited = min(waited, self._moved_on(name, setter, visit.start) or waited)
                least = max(least, Fraction(time_within(visit.setup_time, until=waited), crew.mode.setup))
        if least <= 1 or not self._odds.explains(progress.states[name].machine, least):
            return 0  # the floor may simply have stood idle
        return least

    def _longest_setup(self, name: str) -> Time:
        """Return the most that the operation's setup is likely to take."""
        state = self._progress.states[name]
        mode = self.crews[name].mode
        if not self._odds.has_factors or not mode.setup:
            return mode.setup
        visit = self._visits(name)[-1]
        spent = max(time_within(visit.setup_time), time_within(self._open_within(name, visit.booked, RUN)))
        factor = Fraction(spent, mode.duration)
        if state.end is not None:
            return mode.setup * factor
        return mode.setup * self._odds.likely(state.machine, max(factor, self.least_setup_factor(name))).most

    def _setter_freed(self, name: str, setter: str) -> Time | None:
        """Return when the setup of an operation that has begun let go of its setter, at the latest; or `None`."""
        state = self._progress.states[name]
        visit = self._visits(name)[-1]
        times = [visit.set_up(self._longest_setup(name)), self._moved_on(name, setter, visit.start)]
        if not state.goes_on:
            times.append(visit.end)
        if state.last_made_pieces is not None and state.last_made_pieces > visit.start:
            times.append(state.last_made_pieces)
        return min((time for time in times if time is not None), default=None)

    def is_setting_up(self, name: str, setter: str) -> bool:
        """Return whether the setup of an operation that has begun may still have this setter."""
        return self._setter_freed(name, setter) is None

    # Changeovers, which nobody books.

    def _is_in_turn(self, name: str, person: str) -> bool:
        """Return whether an operation that has begun had its changeover where the old plan has it for this person."""
        progress = self._progress
        state = progress.states[name]
        if name not in progress.old.changeovers or progress.planned_machine(name) != state.machine:
            return False
        if person not in progress.old.holders[name]:  # a stand-in
            return False
        awaited = [stage.operation for stage in self._sharing.awaited(person, Stage(name, SETUP))]
        for holder, others in ((state.machine, progress.old.all_before(state.machine, name)), (person, awaited)):
            for other in others:
                has_begun = other in progress.states and progress.states[other].start <= state.start
                may_wait = other not in progress.operations or other in progress.finished
                if holder == person and other in progress.operations:
                    is_early = state.start < progress.old.changeovers[name].end
                    may_wait = progress.has_only_to_change_over(person, other) and not is_early
                if not has_begun and not may_wait:
                    return False
        return True

    def _was_changed_over_before(self, name: str) -> bool:
        """Return whether work that has begun had its machine ready and waiting when the old plan was made."""
        progress = self._progress
        machine = progress.states[name].machine
        if name in progress.old.changeovers or progress.planned_machine(name) != machine:
            return False
        idle_since = progress.idle_since(machine, name) or 0
        return progress.old.before(machine, name) is None and idle_since <= progress.old.memo.now

    def _unplanned_changeovers(self, person: str) -> Iterator[_Seen]:
        """Yield the stretches within which the person may have done a changeover that the old plan does not time."""
        progress = self._progress
        for name, state in progress.states.items():
            if state.start <= progress.old.memo.now or self._was_changed_over_before(name):
                continue
            crew = self.crews[name]
            setters = list(crew.candidates(SETUP))
            if not crew.mode.setup:  # nothing shows who has changed it over
                setters += [
                    one for need in progress.operations[name].needs if need.during == SETUP for one in need.one_of
                ]
            if person in setters and progress.changeover_before(name) and not self._is_in_turn(name, person):
                yield _Seen(name, progress.idle_since(state.machine, name) or 0, state.start, SETUP)

    def _traces(self, person: str) -> Iterator[_Seen]:
        return chain(self._whereabouts(person), self._unplanned_changeovers(person))

    def _first_gap(self, name: str, parties: Sequence[Party], span: Stretch, machine: str) -> Time:
        """Return when a changeover that takes as long as this `span` could begin, with its people not elsewhere."""
        hours = self._progress.usable_hours(machine, parties)
        people = chain(*parties)
        begins, _ = span
        length = hours.clock(span[1]) - hours.clock(begins)
        stage = Stage(name, SETUP)
        elsewhere = [seen for person in people for seen in self._not_planned_apart(person, stage, self._traces(person))]
        for seen in sorted(elsewhere, key=lambda one: one.start):
            if seen.end > begins and seen.start < hours.finish(begins, length):
                begins = seen.end
        return begins

    def _replayed_changeover(self, name: str) -> Stretch | None:
        progress = self._progress
        planned = progress.old.changeovers.get(name)
        machine = progress.planned_machine(name)
        if planned is None or machine is None:
            return None
        before = progress.old.before(machine, name)
        if before in progress.operations and before not in progress.finished:
            return None
        times: list[Time | None] = [planned.start, progress.idle_since(machine, name)]
        setters = planned_setters(progress, name, machine)
        times += [self._turn_came(Stage(name, SETUP), setter) for setter in chain(*setters)]
        for setter in chain(*setters):  # who knows what they did while somebody stood in for them
            earlier = progress.old.before(setter, name)
            if earlier in self.crews and not set(self.crews[earlier].names()) <= set(progress.old.holders[earlier]):
                times.append(progress.finished.get(earlier))
        if None in times:
            return None
        hours = progress.usable_hours(machine, setters)
        length = hours.clock(planned.end) - hours.clock(planned.start)
        earliest = max(time or 0 for time in times)
        begins = self._first_gap(name, setters, (earliest, hours.finish(earliest, length)), machine)
        return begins, hours.finish(begins, length)

    def changeover(self, name: str) -> Stretch | None:
        """Return when the old plan's changeover for an operation went on, or `None` if its turn has not come."""
        if name not in self._changeovers:
            self._changeovers[name] = self._replayed_changeover(name)
        return self._changeovers[name]

    # People.

    def _freed(self, name: str, person: str) -> Time | None:
        """Return when an operation let go of a person or a tool, or `None` if it has them or is still to have them."""
        progress = self._progress
        state = progress.states.get(name)
        if state is None:
            changeover = self.changeover(name)
            if changeover and changeover[1] <= self._now and progress.has_only_to_change_over(person, name):
                return changeover[1]
            return None
        crew = self.crews[name]
        if person in crew.candidates(RUN):
            return None if state.goes_on else self._booked(name)[-1][1]
        if person in crew.candidates():
            return self._setter_freed(name, person)
        if progress.has_only_to_change_over(person, name):
            changeover = self.changeover(name)
            return min(changeover[1], state.start) if changeover else state.start
        # The work went to somebody else. Nothing shows when this one was told, so it may be as that stage ended.
        visit = self._visits(name)[-1]
        stages = {need.during for need in needs_in(progress.operations[name], crew.mode) if person in need.one_of}
        if RUN in stages:
            return visit.end
        if SETUP in stages and crew.mode.setup:
            return visit.set_up(self._longest_setup(name)) or visit.end
        return 0

    def _turn_came(self, stage: Stage, person: str) -> Time | None:
        """Return when a person was done with all that the old plan has before the stage, or `None`."""
        latest: Time = 0
        for other, during in self._sharing.awaited(person, stage):
            if during == SETUP and other in self.crews:
                freed = self._setter_freed(other, person)
            else:
                freed = self._freed(other, person)
            if freed is None:
                return None
            latest = max(latest, freed)
        return latest

    def _whereabouts(self, person: str) -> Iterator[_Seen]:
        """Yield the stretches in which the person was, or may have been, with work that has begun."""
        progress = self._progress
        for name in self._served[person]:
            crew = self.crews[name]
            state = progress.states[name]
            visit = self._visits(name)[-1]
            if person in crew.candidates(SETUP) and crew.mode.setup:
                freed = self._setter_freed(name, person)
                yield _Seen(name, visit.start, self._now if freed is None else freed, SETUP)
            if person not in crew.candidates(RUN):
                continue
            if not crew.mode.setup or (person in crew.candidates(SETUP) and person not in crew.leaving):
                yield from (_Seen(name, *stretch) for stretch in self._booked(name))
            elif not state.goes_on:  # its run filled at least the end of its booking
                hours = progress.usable_hours(state.machine, crew.parties(RUN))
                began = hours.clock(visit.end) - (crew.mode.duration - crew.mode.setup)
                yield _Seen(name, max(visit.start, hours.time_at(max(0, began), starting=True)), visit.end)
            elif self._is_stated(name, person) and person not in crew.leaving:
                yield _Seen(name, visit.start, self._now)

    def _is_stated(self, name: str, operator: str) -> bool:
        """Return whether a booking shows that the operator has come. A copy of the planned crew does not show that."""
        progress = self._progress
        state = progress.states[name]
        if state.last_made_pieces is not None:
            return True
        planned = {holder for holder in progress.old.holders.get(name, ()) if holder not in progress.machines}
        is_a_copy = operator in planned and planned.issubset(state.crew)
        return operator in state.crew and not is_a_copy and self._may_be_set_up(name)

    def _may_be_set_up(self, name: str) -> bool:
        state = self._progress.states[name]
        factor = self._odds.likely(state.machine, self.least_setup_factor(name)).least
        return self._visits(name)[-1].set_up(self.crews[name].mode.setup * factor) is not None

    def _waits_for_operator(self, name: str, person: str) -> bool:
        """Return whether this is work that goes on, and needs the person only once it is set up."""
        crew = self.crews[name]
        return self._progress.states[name].goes_on and bool(crew.mode.setup) and person in crew.only_during(RUN)

    def _operator_is_on(self, person: str, waiting: Sequence[str]) -> str | None:
        """Return to which of the set-up operations that want a free operator that one has gone, if that is known."""
        progress = self._progress
        stated = [name for name in waiting if self._is_stated(name, person)]
        with_pieces = [name for name in stated if progress.states[name].pieces]
        likely = with_pieces or stated or waiting
        if stated and len(likely) == 1:
            return likely[0]
        listed = progress.old.plan.sequences.get(person, ())
        if all(name in listed for name in likely):
            first = min(likely, key=listed.index)
            if stated or self._turn_came(Stage(first, RUN), person) is not None:
                return first
            return self._jumped_the_queue(first, person)
        if len(likely) == 1 and not self._may_be_elsewhere(person, likely[0]):
            return likely[0]
        for name in likely:
            self._doubt_run(name, f"nothing shows whether {person} has come to {name}")
        return None

    def _may_be_elsewhere(self, person: str, name: str) -> bool:
        """Return whether an operator whom the row does not name may be waiting for other work that is still to do."""
        progress = self._progress
        if progress.states[name].crew:
            return True
        others = (
            step for step in progress.operations.values() if step.name != name and step.name not in progress.finished
        )
        return any(person in need.one_of for step in others for mode in step.modes for need in needs_in(step, mode))

    def _jumped_the_queue(self, name: str, person: str) -> str | None:
        """Return the operation if its row names the operator, whose planned work could have begun and has not."""
        progress = self._progress
        if person not in progress.states[name].crew:
            return None
        self._doubt_run(name, f"{name} names {person}, who has other work first in the old plan")
        for other, _ in self._sharing.awaited(person, Stage(name, RUN)):
            if other not in progress.states:
                return name if self.kept_waiting(other, person) is not None else None
        return None

    def _doubt_run(self, name: str, case: str) -> None:
        self._progress.doubts.add(
            "the run is planned in full. Book its 'pieces done', or name in 'crew' who has come for each need",
            f"{self._progress.states[name].place}: {case}",
        )

    def holds(self, name: str, person: str) -> bool:
        """Return whether an operation that goes on has the person or the tool now."""
        stage = self._last_stage(name, person)
        served = [
            other
            for other in self._served[person]
            if self._progress.states[other].goes_on and person in self.crews[other].names()
        ]
        traces = [_Seen(other, 0, 1, self._last_stage(other, person).during) for other in served]  # all at one time
        in_the_way = {name, *(seen.operation for seen in self._elsewhere(person, stage, traces))}
        rivals = [other for other in served if other in in_the_way]
        return self._holder(person, rivals) == name

    def _holder(self, person: str, served: Sequence[str]) -> str | None:
        """Return which of these operations, that go on and compete for the person, has them now, if any."""
        progress = self._progress
        waiting = [name for name in served if self._waits_for_operator(name, person)]
        sure = [name for name in served if name not in waiting and self._freed(name, person) is None]
        for name in sure[1:]:
            progress.doubts.add(
                "the time that they overlap is not counted, and each serves one at a time from now on",
                f"{progress.states[name].place}: {name} shares its people or tools with other work under way",
            )
        if sure:
            return sure[0]
        set_up = [name for name in waiting if self._may_be_set_up(name) or self._is_stated(name, person)]
        if not set_up:
            return None
        return self._operator_is_on(person, set_up)

    # Runs.

    def _may_only_have_set_up(self, name: str, person: str) -> bool:
        """Return whether a setter is named just once, while nothing else says who of several runs the operation."""
        progress = self._progress
        state = progress.states[name]
        if state.last_made_pieces is not None or state.crew.count(person) != 1 or progress.old.holders.get(name):
            return False
        needs = [need for need in progress.operations[name].needs if person in need.one_of]
        has_a_choice = any(need.during == RUN and len(need.one_of) > 1 for need in needs)
        return has_a_choice and person in self.crews[name].during(SETUP) and person in self.crews[name].during(RUN)

    def operators_came(self, name: str, visit: Visit) -> Time | None:
        """Return since when those who come only for the run have been free for it, or `None` if they are not."""
        progress = self._progress
        crew = self.crews[name]
        memo = progress.old.memo
        is_open = progress.states[name].goes_on and visit.end == self._now
        times = [visit.start]
        if not crew.mode.setup:
            return visit.start
        for person in crew.names():
            if is_open and self._may_only_have_set_up(name, person):
                if self._may_be_set_up(name):
                    self._doubt_run(name, f"nothing shows whether {person} has stayed for the run of {name}")
                return None
        known_until: Time = 0
        if name in memo.crews and visit.start <= memo.now <= visit.end:  # the old plan has replayed the time before it
            times.append(memo.runs_began.get(name, memo.now))
            known_until = memo.now
        run = Stage(name, RUN)
        for person in crew.only_during(RUN):
            turn_came = self._turn_came(run, person)
            if is_open and not self.holds(name, person):
                return None
            if is_open and turn_came is None and not self._is_stated(name, person):
                return None
            others = self._not_planned_apart(person, run, self._whereabouts(person))
            ends = [seen.end for seen in others if time_within(visit.booked, seen.start, seen.end)]
            ends += [seen.end for seen in self._not_planned_apart(person, run, self._unplanned_changeovers(person))]
            ends.append(turn_came or 0)
            times += [end for end in ends if known_until < end <= visit.end]
        return max(times)

    def _with_run_time(self, name: str, visit: Visit) -> Visit:
        progress = self._progress
        came = self.operators_came(name, visit)
        if came is None:
            return visit
        elsewhere = [
            seen
            for person in self.crews[name].during(RUN)
            for seen in self._elsewhere(person, Stage(name, RUN), self._whereabouts(person))
            if person in self.crews[seen.operation].known()
        ]
        available = [(max(start, came), end) for start, end in self._open_within(name, visit.booked, RUN) if end > came]
        left = without(available, joined((seen.start, seen.end) for seen in elsewhere))
        if time_within(left) < time_within(available) and name not in progress.finished:
            progress.doubts.add(
                "that time is not counted as worked. A count of its 'pieces done' would show what is left",
                f"{progress.states[name].place}: people or tools of {name} are booked on other work meanwhile",
            )
        return visit._replace(run_time=left)

    def _account(self, name: str) -> Account:
        """Return the account of an operation that has begun."""
        progress = self._progress
        state = progress.states[name]
        crew = self.crews[name]
        return Account(
            mode=crew.mode,
            visits=[self._with_run_time(name, visit) for visit in self._visits(name)],
            goes_on=state.goes_on,
            run_hours=progress.usable_hours(state.machine, crew.parties(RUN)),
            is_unbroken=progress.operations[name].unbroken,
            pieces=state.pieces,
            scale=self._scale,
        )
