"""A floor that follows its lists from one event to the next.

An operation has a changeover, a setup and a run. It takes the machine and the people for a stage at the moment when
work on that stage begins, and nobody leaves a stage half done.
"""

import math
from enum import Enum
from itertools import product
from typing import NamedTuple

from tests.floor.state import Progress, Tooling, UnbookedWait

# No release, wait or night lasts so long. A floor that stands still for longer is waiting in a circle.
LONGEST_STANDSTILL = 400


class Stage(Enum):
    CHANGEOVER = "changeover"
    SETUP = "setup"
    RUN = "run"


class Liberties(NamedTuple):
    """Where the floor leaves its lists.

    Attributes:
        out_of_turn: these operations begin each stage as soon as they can, whatever is ahead of them.
        stand_ins: these take another allowed person or tool than planned, if one is free.
    """

    out_of_turn: frozenset = frozenset()
    stand_ins: frozenset = frozenset()


BY_THE_LISTS = Liberties()


class Departure(NamedTuple):
    """A stage that began otherwise than the lists say.

    Attributes:
        passed: the operations that it went ahead of in the list of a person or tool.
        has_stand_in: someone is on it whom the plan does not name for that need.
        passed_visibly: the bookings of each passed operation will show that it did not have its turn.
    """

    operation: str
    stage: Stage
    passed: frozenset
    has_stand_in: bool
    passed_visibly: bool


class Span(NamedTuple):
    """The time between two events, and what was going on in it."""

    start: float
    end: float
    situations: frozenset


def serves(need, stage):
    if need.during is None:
        return True
    return (need.during == "run") == (stage is Stage.RUN)


class Floor:
    """One stretch of play under one plan. `state` is the floor's own copy, and changes as it plays."""

    def __init__(self, rules, state, lists, paces, liberties=BY_THE_LISTS):
        self.rules = rules
        self.state = state.for_a_new_plan()
        self.state.holders = dict(self.state.holds(rules, lists))
        self.lists = lists
        self.liberties = liberties
        self.departures = []
        self.unstaffed = []
        self.spans = []
        progress = self.state.progress
        for name, machine in lists.machines.items():
            nobody = (None,) * len(rules.steps[name].needs)
            progress.setdefault(name, Progress(machine, nobody, lists.batches[name]))
        self.open = [name for name in progress if progress[name].end is None]
        self.open.sort(key=lambda name: name not in liberties.out_of_turn)
        self.modes = {name: rules.mode(name, progress[name].machine) for name in progress}
        self.setups = {name: paces[name].setup(mode) for name, mode in self.modes.items()}
        own_runs = {name: paces[name].run(mode) for name, mode in self.modes.items()}
        self.runs = {name: max(own_runs[member] for member in progress[name].batch) for name in progress}
        self._planned_before = {}
        for machine in rules.shop.machines:
            waiting = [name for name in lists.queues.get(machine, ()) if not state.has_started(name)]
            self._planned_before |= zip(waiting, [self._tooling(machine).last_operation, *waiting])

    def play(self, until=math.inf):
        """Play to that time, or else to the end. Return False if the floor comes to a standstill."""
        state = self.state
        last_work = state.now
        while self.open and state.now < until:
            stages = {name: stage for name in self.open if (stage := self._work_now(name))}
            event = min(until, self._next_event(stages))
            if stages:
                last_work = event
            elif event - last_work > LONGEST_STANDSTILL:
                return False
            self.spans.append(Span(state.now, event, self._situations(stages)))
            self._note_unbooked_waits(stages)
            elapsed = event - state.now
            state.now = event
            for name, stage in stages.items():
                self._add_work(name, stage, elapsed)
        return True

    # What an operation is waiting for.

    def _tooling(self, machine):
        return self.state.tooling.get(machine, Tooling())

    def _changeover_left(self, name):
        machine = self.state.progress[name].machine
        tooling = self._tooling(machine)
        family = self.rules.family(name)
        whole = self.rules.changeover(machine, tooling.family, family)
        return whole - tooling.worked if tooling.target == family else whole

    def _stage(self, name):
        progress = self.state.progress[name]
        if progress.start is None and self._changeover_left(name):
            return Stage.CHANGEOVER
        if progress.setup_worked < self.setups[name]:
            return Stage.SETUP
        return Stage.RUN

    def _arrival(self, name):
        """Return when the part that the operation needs next is there, or infinity if that is not yet known."""
        rules = self.rules
        progress = self.state.progress[name]
        order = rules.order_of[name]
        takes_parts = rules.parts(name, progress.machine) > 1
        part = len(progress.part_ends)
        arrival = max(order.release, rules.steps[name].release)
        for other in rules.predecessors[name]:
            before = self.state.progress[other]
            if takes_parts and rules.order_of[other] is order and rules.parts(other, before.machine) > 1:
                given = before.part_ends[part] if part < len(before.part_ends) else None
            else:
                given = before.end
            if given is None:
                return math.inf
            arrival = max(arrival, given + rules.steps[other].wait)
        return arrival

    def _has_arrived(self, name):
        return all(self._arrival(member) <= self.state.now for member in self.state.progress[name].batch)

    # Whose turn it is.

    def expected_crew(self, name):
        """Return for each need who has been on it, or else whom the plan names."""
        return tuple(true or planned for true, planned in zip(self.state.progress[name].crew, self.lists.crews[name]))

    def _owners(self, name, need, member):
        return self.lists.owners(self.rules, name, need, member)

    def _needs_a_setter_yet(self, name):
        progress = self.state.progress[name]
        if progress.start is None and not self.setups[name]:
            ahead = [other for other in self._ahead(name, progress.machine) if not self.state.has_started(other)]
            if ahead:
                source = self.rules.family(ahead[-1])
                return self.rules.changeover(progress.machine, source, self.rules.family(name)) > 0
        return self._stage(name) is not Stage.RUN

    def wants(self, name, owner):
        """Return whether the operation has work left for that machine, person or tool."""
        progress = self.state.progress[name]
        if progress.end is not None:
            return False
        if owner == progress.machine:
            return True
        crew = enumerate(self.expected_crew(name))
        needs = [
            self.rules.steps[name].needs[need] for need, member in crew if owner in self._owners(name, need, member)
        ]
        return any(need.during != "setup" or self._needs_a_setter_yet(name) for need in needs)

    def _ahead(self, name, owner):
        """Return the operations that the owner's list has before this one, and that still want the owner."""
        if owner in self.rules.outside:
            return []
        batch = self.state.progress[name].batch
        ahead = []
        for other in self.lists.queues.get(owner, ()):
            if other in batch:
                break
            if self.wants(other, owner):
                ahead.append(other)
        return ahead

    def _can_take(self, name, owner, *, in_any_turn):
        if owner in self.state.holders:
            return self.state.holders[owner] in self.state.progress[name].batch
        return in_any_turn or not self._ahead(name, owner)

    def _crew_to_begin(self, name, stage, *, in_any_turn):
        """Return the crew with which the stage can be worked on now, with an entry for each need, or else `None`."""
        progress = self.state.progress[name]
        if not self._can_take(name, progress.machine, in_any_turn=in_any_turn):
            return None
        options = []
        for index, (need, true, planned) in enumerate(
            zip(self.rules.steps[name].needs, progress.crew, self.lists.crews[name])
        ):
            if true or not serves(need, stage):
                options.append([true])
                continue
            free = []
            if planned is None or name in self.liberties.stand_ins:
                free = [other for other in need.one_of if other != planned and other not in self.state.holders]
                free = [other for other in free if other not in self.rules.shared]
            owners = self._owners(name, index, planned)
            if planned and all(self._can_take(name, owner, in_any_turn=in_any_turn) for owner in owners):
                free.append(planned)
            options.append(free)
        return next((crew for crew in product(*options) if self._hours_allow(name, stage, crew)), None)

    def _held_for(self, name, stage, crew):
        members = [member for member, need in zip(crew, self.rules.steps[name].needs) if serves(need, stage)]
        return [self.state.progress[name].machine, *members]

    def _hours_allow(self, name, stage, crew):
        held = self._held_for(name, stage, crew)
        if stage is not Stage.RUN or not self.rules.steps[name].unbroken:
            return self.rules.are_open(held, self.state.now)
        if self.state.progress[name].run_worked:
            return True  # Unbroken work runs on into closed time if it must.
        mode = self.modes[name]
        return self.rules.stay_open(held, self.state.now, mode.duration - mode.setup + mode.deviation)

    # Work.

    def _work_now(self, name):
        """Take what the operation needs if it can be worked on now, and return that stage. Otherwise return `None`."""
        stage = self._stage(name)
        has_arrived = self._has_arrived(name)
        if stage is not Stage.CHANGEOVER and not has_arrived:
            return None
        crew = self._crew_to_begin(name, stage, in_any_turn=has_arrived and name in self.liberties.out_of_turn)
        if crew is None:
            return None
        self._note_departure(name, stage, crew)
        progress = self.state.progress[name]
        progress.crew = crew
        if progress.machine not in self.rules.outside:
            self.state.holders.setdefault(progress.machine, name)
        for index, need in enumerate(self.rules.steps[name].needs):
            if serves(need, stage):
                self.state.held |= {(name, index)}
                self.state.holders |= dict.fromkeys(self._owners(name, index, crew[index]), name)
        if stage is not Stage.CHANGEOVER and progress.start is None:
            progress.start = self.state.now
            self.state.tooling[progress.machine] = Tooling(self.rules.family(name), name)
        return stage

    def _work_to_next_milestone(self, name, stage):
        """Return the work that is left of the changeover, of the setup, or of the part in hand."""
        progress = self.state.progress[name]
        if stage is Stage.CHANGEOVER:
            return self._changeover_left(name)
        if stage is Stage.SETUP:
            return self.setups[name] - progress.setup_worked
        one_part = self.runs[name] / self.rules.parts(name, progress.machine)
        return one_part * (len(progress.part_ends) + 1) - progress.run_worked

    def _next_event(self, stages):
        now = self.state.now
        milestones = [now + self._work_to_next_milestone(name, stage) for name, stage in stages.items()]
        arrivals = [time for time in map(self._arrival, self.open) if time > now]
        return min(self.rules.next_change_of_hours(now), *milestones, *arrivals, math.inf)

    def _add_work(self, name, stage, elapsed):
        state = self.state
        progress = state.progress[name]
        reaches_milestone = elapsed == self._work_to_next_milestone(name, stage)
        if stage is Stage.CHANGEOVER:
            tooling = self._tooling(progress.machine)
            family = self.rules.family(name)
            earlier = tooling.worked if tooling.target == family else 0
            state.tooling[progress.machine] = tooling._replace(target=family, worked=earlier + elapsed)
        elif stage is Stage.SETUP:
            progress.setup_worked += elapsed
        else:
            progress.run_worked += elapsed
            if reaches_milestone:
                progress.part_ends += (state.now,)
        if progress.run_worked == self.runs[name]:
            progress.end = state.now
            self.open.remove(name)
            state.holders = {owner: holder for owner, holder in state.holders.items() if holder != name}
            state.held = frozenset(hold for hold in state.held if hold[0] != name)
        elif stage is not Stage.RUN and self._stage(name) is Stage.RUN:
            for index, need in enumerate(self.rules.steps[name].needs):
                if need.during == "setup":
                    state.held -= {(name, index)}
                    for owner in self._owners(name, index, progress.crew[index]):
                        del state.holders[owner]

    # What is noted for the bookings and the checks.

    def _note_departure(self, name, stage, crew):
        progress = self.state.progress[name]
        passed = set()
        has_stand_in = False
        for index, (member, before, planned) in enumerate(zip(crew, progress.crew, self.lists.crews[name])):
            if member != before:
                passed.update(
                    other for owner in self._owners(name, index, member) for other in self._ahead(name, owner)
                )
                has_stand_in |= member != planned
                if planned is None:
                    self.unstaffed.append(name)
        last_operation = self._tooling(progress.machine).last_operation
        is_unplanned_changeover = stage is Stage.CHANGEOVER and last_operation != self._planned_before[name]
        if passed or has_stand_in or is_unplanned_changeover:
            visibly = all(self._shows_that_it_was_passed(other, name) for other in passed)
            self.departures.append(Departure(name, stage, frozenset(passed), has_stand_in, visibly))

    def _shows_that_it_was_passed(self, name, passer):
        """Return whether the operation cannot go on before the passer, or else would have shown that it went on now."""
        if any(holder == passer and self.wants(name, owner) for owner, holder in self.state.holders.items()):
            return True
        if self._stage(name) is not Stage.RUN or not self._has_arrived(name):
            return False
        if self._crew_to_begin(name, Stage.RUN, in_any_turn=False) is None:
            return False
        # An empty crew cell says nothing, so a step that nobody has been on cannot say that it is still waiting.
        progress = self.state.progress[name]
        return progress.start is None or any(progress.crew)

    def _waits_for_its_run(self, name, stages):
        progress = self.state.progress[name]
        if progress.start is None or name in stages:
            return False
        return not progress.run_worked and progress.setup_worked == self.setups[name]

    def _note_unbooked_waits(self, stages):
        state = self.state
        booked = {owner for owner, holder in state.holders.items() if state.has_started(holder)}
        # Nobody leaves a run half done. So booked work of the operator shows that the run had not begun before it.
        waits = {
            wait
            for wait in state.unbooked_waits
            if wait.operator not in booked or state.progress[wait.operation].run_worked or wait.operation in stages
        }
        for name in self.open:
            if self._waits_for_its_run(name, stages):
                operators = [need.one_of for need in self.rules.steps[name].needs if need.during == "run"]
                for operator in set().union(*operators) - booked:
                    if self._hours_allow(name, Stage.RUN, (*state.progress[name].crew[:-1], operator)):
                        waits.add(UnbookedWait(name, operator))
        state.unbooked_waits = frozenset(waits)

    def _situations(self, stages):
        situations = {stage.value for stage in stages.values()}
        for name in self.open:
            if self._waits_for_its_run(name, stages):
                situations.add("wait for the run")
            elif self.state.has_started(name) and name not in stages:
                situations.add("pause")
        if self.departures:
            situations.add("after a departure")
        return frozenset(situations)
