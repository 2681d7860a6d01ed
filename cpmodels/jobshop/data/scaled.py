"""A job shop with all its rules, in whole steps of time."""

from collections.abc import Callable, Collection, Container, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cache, cached_property
from itertools import chain
from typing import Any, TypeVar

import attrs
import numpy as np

from cpmodels.core.goal import Goal
from cpmodels.core.rules import Rule, Rules, rules_in_use
from cpmodels.delays.distributions import Delays, Draws, Outcomes
from cpmodels.jobshop import scopes
from cpmodels.jobshop.data import parts, time_steps
from cpmodels.jobshop.data.changeovers import Changeovers, possible_rows
from cpmodels.jobshop.data.horizon import horizon
from cpmodels.jobshop.data.ovens import Ovens
from cpmodels.jobshop.data.parts import Parts
from cpmodels.jobshop.data.people import People, Role
from cpmodels.jobshop.plans import ordering
from cpmodels.runtime.arrays import Floats
from cpmodels.shops.scaled import Lengths, ScaledMode, ScaledShop, Sequencing, chains
from cpmodels.timing.calendars import Calendars, ScaledCalendar, has_room
from cpmodels.timing.events import Arc
from cpmodels.timing.shop import StageLengths, TimedShop, resolution
from cpmodels.timing.uncertainty import numbers
from instances import precedences
from instances.departures import Departures
from instances.errors import InputError, suggestion
from instances.jobs import Mode
from instances.machines import Machine
from instances.shop import JobShop, equipment_of
from instances.under_way import SoFar
from instances.values import Time, spell

Entry = TypeVar("Entry")


def _scaled_dues(dues: Iterable[Time | None], scale: int) -> list[int | None]:
    """Return the due dates times `scale`. A job that has none keeps `None`."""
    return [None if due is None else int(due * scale) for due in dues]


def _longest_wait(all_departures: Mapping[int, Departures]) -> int:
    return int(max((departures.period for departures in all_departures.values()), default=0))


def _scaled_departures(all_departures: Iterable[Departures | None], scale: int) -> dict[int, Departures]:
    """Return by number those that there are, times `scale`."""
    scaled = cache(
        lambda departures: Departures.of((time * scale for time in departures.at), int(departures.period * scale))
    )
    return {number: scaled(departures) for number, departures in enumerate(all_departures) if departures}


@attrs.frozen(kw_only=True)
class ScaledJobShop(TimedShop):
    """A job shop as the methods see it. Its `modes` are only those that a plan can use.

    Attributes:
        before, wait, unbroken: by operation: its predecessors, the wait after it, and whether it cannot pause.
        calendars, first, last: by machine: its calendar, and the operations that it runs before and after all others.
        step_release: by operation, for those that have a date of their own.
        setups: by operation and mode, the first part of the duration. It is empty if no setup matters.
        unlimited: the machines that run any number of operations at once.
        collected, returned: by such a machine that has them, the moments at which lots leave and come back.
        under_way: the operations that hold people now or have started on a lot in parts, and all that those wait
            for. They can go before all others, in this order.
        so_far: by operation that has begun, what that has shown of its length.
        known_calendars: makes and keeps the calendars that machines and people share.
        written_choices: each operation's name with each machine that the user wrote for it, usable or not.
        constraints: the user's function for CP models.
    """

    before: Sequence[Sequence[int]]
    wait: Sequence[int]
    unbroken: Sequence[bool]
    calendars: Sequence[ScaledCalendar | None]
    first: Sequence[Sequence[int]]
    last: Sequence[Sequence[int]]
    changeovers: Changeovers
    step_release: Mapping[int, int]
    setups: Sequence[Sequence[int]]
    unlimited: frozenset[int]
    collected: Mapping[int, Departures]
    returned: Mapping[int, Departures]
    people: People
    parts: Parts
    ovens: Ovens
    under_way: Sequence[int]
    so_far: Mapping[int, SoFar]
    known_calendars: Calendars
    written_choices: Container[tuple[str, str | None]] = ()
    constraints: Callable[[Any], object] | None = None

    @classmethod
    def for_goal(
        cls, shop: JobShop, goal: Goal, *, grid: int | None = None, to_report: bool = False
    ) -> "ScaledJobShop":
        """Return the user's shop in steps that are fine enough for the goal; for numbers, as their envelope."""
        if goal.numbers is None:
            return cls.from_problem(shop, grid=grid, sampled=goal.is_sampled)
        times = [time for step in shop.operations for mode in step.modes for time in (mode.duration, mode.setup)]
        scaled = cls.from_problem(
            shop, finest=numbers.finest_step(goal.numbers, times, (job.parts for job in shop.jobs))
        )
        if Rule.UNBROKEN in scaled.rules:
            raise InputError("scenarios with numbers cannot handle unbroken operations, which need room for one length")
        choices = {(step.name, mode.machine) for step in shop.operations for mode in step.modes}
        return numbers.enveloped(attrs.evolve(scaled, written_choices=choices), goal.numbers, from_nominal=to_report)

    @classmethod
    def from_problem(
        cls, shop: JobShop, *, grid: int | None = None, sampled: bool = False, finest: Time = 1
    ) -> "ScaledJobShop":
        """Return the user's shop in the largest steps that make all its times whole, and `finest` too.

        With a `grid`, the steps are only so many times finer than whole lots would need, and parts are rounded down.
        If its durations are to be `sampled`, the steps are fine enough that a promise can be rounded up to one.
        """
        operations = shop.operations
        rows = possible_rows(shop)
        rules = {machine.name: machine for machine in shop.machine_rules}
        machines = [rules.get(name) or Machine(name) for name in shop.machines]
        modes: Sequence[Sequence[Mode]] = precedences.usable_modes(operations, equipment_of(shop))
        before = precedences.predecessors(shop.jobs)
        counts = parts.counts_of(shop, modes, before)
        setups = time_steps.setups_that_matter(shop, modes, has_parts=bool(counts))
        other_times = [finest, *time_steps.other_times(shop, machines), *(row.time for row in rows), *chain(*setups)]
        if sampled:
            other_times.append(resolution([first.duration + first.deviation for first, *_ in modes]))
        if counts and grid:
            steps = grid * ScaledShop.with_modes(shop, modes, other_times).scale
            modes = parts.rounded_down(shop, modes, counts, steps)
        if counts:
            other_times += parts.part_lengths(shop, modes, counts)
        base = ScaledShop.with_modes(shop, modes, other_times)
        scale = base.scale
        calendars = Calendars()
        begins = 0 if rows else time_steps.first_start(shop)  # a changeover does not wait for any release
        unlimited = frozenset(number for number, machine in enumerate(machines) if machine.unlimited)
        ovens = Ovens.of(shop, machines, base.numbers) if any(m.capacity for m in machines) else Ovens()
        return cls(
            **attrs.asdict(base, recurse=False),
            before=before,
            wait=[int(operation.wait * scale) for operation in operations],
            unbroken=[operation.unbroken for operation in operations],
            release=[int(job.release * scale) for job in shop.jobs],
            due=_scaled_dues((job.due for job in shop.jobs), scale),
            weight=[job.weight for job in shop.jobs],
            calendars=[calendars.of(time_steps.hours_that_matter(one, begins).scaled(scale)) for one in machines],
            first=[[base.numbers[name] for name in machine.first] for machine in machines],
            last=[() for _ in machines],
            changeovers=Changeovers.of(shop, rows, scale, exempt=unlimited.union(ovens.capacity)),
            step_release={number: int(step.release * scale) for number, step in enumerate(operations) if step.release},
            setups=[[int(time * scale) for time in times] for times in setups],
            unlimited=unlimited,
            shipping=_scaled_departures((job.shipping for job in shop.jobs), scale),
            collected=_scaled_departures((machine.collected for machine in machines), scale),
            returned=_scaled_departures((machine.returned for machine in machines), scale),
            people=People.of(shop, modes, calendars, scale),
            parts=Parts.of(shop, counts, scale),
            ovens=ovens,
            under_way=[base.numbers[name] for name in precedences.work_under_way(shop.jobs, shop.resources)],
            so_far={number: step.so_far for number, step in enumerate(operations) if step.so_far},
            known_calendars=calendars,
        )

    @property
    def resource_names(self) -> Sequence[str]:
        return self.people.names

    @cached_property
    def after(self) -> list[list[int]]:
        """Each operation's successors."""
        successors: list[list[int]] = [[] for _ in self.names]
        for operation, others in enumerate(self.before):
            for other in others:
                successors[other].append(operation)
        return successors

    @cached_property
    def finals(self) -> list[list[int]]:
        """For each job, the operations that no other of the job waits for. It is complete after their waits."""
        finals = []
        for job in self.jobs:
            followed = {other for operation in job for other in self.before[operation]}
            finals.append([operation for operation in job if operation not in followed])
        return finals

    @cached_property
    def completions(self) -> list[list[Arc]]:
        """For each job, what its completion waits for: its final operations, and their waits."""
        return [[Arc(operation, self.wait[operation]) for operation in finals] for finals in self.finals]

    @property
    def event_count(self) -> int:
        return max(self.size, sum(self.parts.counts))

    @property
    def has_parts(self) -> bool:
        return bool(self.parts.counts)

    def drawn(self, operation: int, mode: int, delays: Delays, draws: Draws) -> Outcomes | StageLengths:
        if operation in self.so_far:
            return self.given_so_far(operation, mode, delays, delays._levels(draws))
        return super().drawn(operation, mode, delays, draws)

    def collection(self, operation: int, machine: int) -> Departures | None:
        """Return when the operation can leave for this outside work, unless it has left already."""
        has_left = operation in self.so_far and self.so_far[operation].left
        return None if has_left else self.collected.get(machine)

    def calendar_at(self, departures: Departures | None) -> ScaledCalendar | None:
        """Return the calendar on which a moment waits for the next departure, if it asks for a room of one step."""
        return self.known_calendars.of(departures.as_calendar()) if departures else None

    def modes_named(self, name: str, *, is_one_time: bool) -> list[tuple[int, int]]:
        if name in self.numbers:
            operation = self.numbers[name]
            modes = list(range(len(self.modes[operation])))
        else:
            operation, machine = self._operation_on_machine(name)
            modes = [index for index, mode in enumerate(self.modes[operation]) if mode.machine == machine]
        written = [(self.written_modes or self.modes)[operation][mode] for mode in modes]
        if is_one_time and len({(mode.machine, mode.duration) for mode in written}) > 1:
            example = f"{self.names[operation]} on {self.machines[written[0].machine]}"
            raise InputError(f'{name} has a choice of modes; give factors=, or name one mode, as in "{example}"')
        return [(operation, mode) for mode in modes]

    def _operation_on_machine(self, name: str) -> tuple[int, int]:
        """Return what a name such as "J1.1 on M1" speaks of."""
        for machine, machine_name in enumerate(self.machines):
            operation = name.removesuffix(f" on {machine_name}")
            if (operation, machine_name) in self.written_choices:
                return self.numbers[operation], machine
        raise InputError(f"there is no operation or mode {name!r}{suggestion(name, self.names)}")

    def given_so_far(self, operation: int, mode: int, delays: Delays, levels: Floats) -> StageLengths:
        """Return what is left of an operation that has begun, at these levels of its conditional distribution."""
        so_far = self.so_far[operation]
        times = self.modes[operation][mode]
        machine = self.machines[times.machine]
        parts = self.parts_in(operation, mode)
        setup = float(self.setup(operation, mode))
        run = float(times.duration) - setup
        if delays._uses_deviations:
            shares = delays._at(levels, machine).share
            if so_far.least_share is not None:
                shares = delays._shares_above(float(so_far.least_share), levels)
            return StageLengths(setup, (run + float(times.deviation) * np.asarray(shares)) / parts)
        factors = delays._factors_above(float(so_far.least_factor), levels, machine)
        if not so_far.left:
            return StageLengths(setup * factors, run * factors / parts)
        known, setups, runs = np.array(so_far.left, float).T
        setups_left = np.interp(factors, known, setups)
        runs_left = np.interp(factors, known, runs)
        return StageLengths(float(self.scale) * setups_left, float(self.scale) * runs_left / parts)

    @cached_property
    def in_order(self) -> Sequence[int]:
        """The operations, each after its predecessors and after those that are pinned before it."""
        if not any(self.first) and self._is_numbered_in_order():
            return range(self.size)
        return self.sequencing([0] * self.size, self.first).order

    def _is_numbered_in_order(self) -> bool:
        """Return whether each operation has a higher number than its predecessors."""
        for operation, others in enumerate(self.before):
            for other in others:
                if other >= operation:
                    return False
        return True

    @cached_property
    def has_calendars(self) -> bool:
        return bool(self.all_calendars)

    @cached_property
    def all_calendars(self) -> list[ScaledCalendar]:
        """Every calendar that some work may follow: a machine's, or one that it shares with a crew."""
        found = dict.fromkeys(self.calendars)
        if any(self.people.calendars):
            crews: dict[tuple[ScaledCalendar | None, tuple[Role, ...]], None] = {}
            for modes, roles_by_mode in zip(self.modes, self.people.roles):
                crews |= {(self.calendars[mode.machine], roles): None for mode, roles in zip(modes, roles_by_mode)}
            for calendar, roles in crews:
                found |= self._hours_with(calendar, [role for role in roles if role.in_setup])
                found |= self._hours_with(calendar, [role for role in roles if role.in_run])
        return [calendar for calendar in found if calendar]

    def _hours_with(self, calendar: ScaledCalendar | None, roles: Sequence[Role]) -> dict[ScaledCalendar | None, None]:
        """Return the calendars that this one shares with those who may fill the roles, as an ordered set."""
        hours = {calendar: None}
        for role in roles:
            shared = (self.shared_hours(so_far, resource) for so_far in hours for resource in role.choices)
            hours = dict.fromkeys(calendar for calendar in shared if has_room(calendar, 0))
        return hours

    def shared_hours(self, calendar: ScaledCalendar | None, party: int) -> ScaledCalendar | None:
        """Return the calendar that is open when both this one and the party are."""
        return self.known_calendars.shared(calendar, self.people.calendars[party])

    def release_of(self, operation: int, part: int = -1) -> int:
        """Return the earliest time for one part of the operation's lot, by default the last."""
        release = self.parts.started.get(operation)
        if release is None:
            release = max(self.release[self.job_of[operation]], self.step_release.get(operation, 0))
        if operation in self.parts.arrivals:
            return max(release, self.parts.arrivals[operation][part])
        return release

    def parts_in(self, operation: int, mode: int) -> int:
        count = self.parts.count_of(operation)
        if count > 1:
            machine = self.modes[operation][mode].machine
            if machine in self.unlimited or machine in self.ovens.capacity:
                return 1
        return count

    def passes_parts(self, giver: int, taker: int) -> bool:
        """Return whether the lot may move in parts from an operation to a successor."""
        are_split = self.parts.count_of(giver) > 1 and self.parts.count_of(taker) > 1
        return are_split and self.job_of[giver] == self.job_of[taker]

    def room_of_run(self, members: Sequence[int], modes: Sequence[int] | Mapping[int, int]) -> int:
        """Return the open stretch that an oven's run needs in one piece, or 0 if it may pause."""
        if not any(self.unbroken[operation] for operation in members):
            return 0
        times = [self.modes[operation][modes[operation]] for operation in members]
        return max(mode.duration + mode.deviation for mode in times)

    def obstacle_to_run(self, members: Sequence[int], modes: Sequence[int] | Mapping[int, int]) -> str | None:
        """Return in words why operations in one oven cannot share a run, or `None` if they can."""
        oven = self.modes[members[0]][modes[members[0]]].machine
        ovens = self.ovens
        if any(ovens.recipe[operation] != ovens.recipe[members[0]] for operation in members):
            return "they differ in their recipes, or only some of them are in the oven now"
        if ovens.load(members) > ovens.capacity[oven]:
            load = spell(Fraction(ovens.load(members), ovens.scale))
            capacity = spell(Fraction(ovens.capacity[oven], ovens.scale))
            return f"their sizes add up to {load}, and its capacity is {capacity}"
        if not has_room(self.calendars[oven], self.room_of_run(members, modes)):
            return "one of them is unbroken, and the longest fits no shift"
        return None

    def setup(self, operation: int, mode: int) -> int:
        if not self.setups:
            return 0
        return self.setups[operation][mode]

    @cached_property
    def has_changeovers(self) -> bool:
        return any(map(self.changeovers.on, range(len(self.machines))))

    @cached_property
    def has_zero_lengths(self) -> bool:
        return any(mode.duration == 0 for modes in self.modes for mode in modes)

    @cached_property
    def in_chains(self) -> bool:
        """Whether each operation's only predecessor is the one before it in its job."""
        for job in self.jobs:
            if self.before[job.start]:
                return False
            for operation in job[1:]:
                if tuple(self.before[operation]) != (operation - 1,):
                    return False
        return True

    @cached_property
    def rules(self) -> Rules:
        """The rules that this shop has beyond Juvin's, in which an operation waits only for its job and its machine."""
        return rules_in_use(
            {
                Rule.RELEASES: any(self.release),
                Rule.PREDECESSORS: not self.in_chains,
                Rule.WAITS: any(self.wait),
                Rule.CHANGEOVERS: self.has_changeovers,
                Rule.PINS: any(self.first) or any(self.last),
                Rule.CALENDARS: self.has_calendars,
                Rule.UNBROKEN: self.has_calendars and any(self.unbroken),
                Rule.STEP_RELEASES: self.step_release or self.parts.arrivals,
                Rule.PEOPLE: self.people.roles,
                Rule.RELAYS: self.people.has_relays,
                Rule.SHARES: self.people.shared,
                Rule.SETUPS: self.setups,
                Rule.UNLIMITED: self.unlimited,
                Rule.COLLECTIONS: self.collected or self.returned,
                Rule.SHIPPING: self.shipping,
                Rule.PARTS: self.parts.counts or self.parts.started,
                Rule.OVENS: self.ovens.capacity,
                Rule.CONSTRAINTS: self.constraints is not None,
            }
        )

    @cached_property
    def needs_ranks(self) -> bool:
        """Whether a model needs a rank for each operation, since times cannot order work that takes no time."""
        return self.has_zero_lengths and not scopes.ORDER_FROM_TIMES.handles(self.rules)

    @cached_property
    def needs_orders(self) -> bool:
        """Whether a model of one scenario must know the sequences, and not just that operations do not overlap."""
        if not scopes.MACHINES_ALONE.handles(self.rules):
            return True
        return self.has_changeovers or Rule.PINS in self.rules or self.needs_ranks

    @cached_property
    def in_a_row(self) -> int:
        """The open time that all operations take one after the other, with the longest changeovers and all waits."""
        for_lorries = sum(_longest_wait(moments) for moments in (self.collected, self.returned))
        return self.total_work + self.size * (max(self.changeovers.longest()) + for_lorries) + sum(self.wait)

    @cached_property
    def not_complete_before(self) -> list[int]:
        """By job, its release, or the start of its work under way if that is earlier."""
        times = list(self.release)
        for operation, start in self.parts.started.items():
            times[self.job_of[operation]] = min(times[self.job_of[operation]], start)
        return times

    @cached_property
    def last_release(self) -> int:
        """The time from which no operation waits for a date."""
        arrivals = chain(*self.parts.arrivals.values())
        return max([*self.release, *self.step_release.values(), *self.parts.started.values(), *arrivals])

    @cached_property
    def horizon(self) -> int:
        """A time that no plan passes: all operations in a row, each as slow and as badly placed as it can be."""
        ready = horizon(self.all_calendars, self.last_release, self.in_a_row, self.size, has_setups=bool(self.setups))
        return ready + _longest_wait(self.shipping)

    def with_lengths(self, lengths: Lengths) -> "ScaledJobShop":
        """Return the shop in which operations surely take so long. An unbroken one then needs no more room."""
        modes = []
        for choices, times in zip(self.modes, lengths):
            modes.append(tuple([ScaledMode(mode.machine, time, 0) for mode, time in zip(choices, times)]))
        return attrs.evolve(self, modes=tuple(modes))

    def with_fixed_modes(self, fixed: Mapping[int, int]) -> "ScaledJobShop":
        """Return the shop in which each of these operations has only the one mode."""

        def narrowed(by_operation: Sequence[Sequence[Entry]]) -> tuple[tuple[Entry, ...], ...]:
            rows = [tuple(row) for row in by_operation]
            if rows:
                for operation, mode in fixed.items():
                    rows[operation] = (rows[operation][mode],)
            return tuple(rows)

        people = self.people._replace(roles=narrowed(self.people.roles))
        return attrs.evolve(self, modes=narrowed(self.modes), setups=narrowed(self.setups), people=people)

    def refined(self, factor: int) -> "ScaledJobShop":
        """Return the shop in steps that are so many times finer, and with its machines always open."""
        modes = []
        for choices in self.modes:
            finer = [ScaledMode(mode.machine, factor * mode.duration, factor * mode.deviation) for mode in choices]
            modes.append(tuple(finer))
        return attrs.evolve(
            self,
            scale=factor * self.scale,
            modes=tuple(modes),
            wait=[factor * time for time in self.wait],
            release=[factor * time for time in self.release],
            step_release={operation: factor * time for operation, time in self.step_release.items()},
            due=_scaled_dues(self.due, factor),
            calendars=[None] * len(self.machines),
            changeovers=self.changeovers.refined(factor),
        )

    def plain_part(self, jobs: Sequence[Sequence[int]]) -> "ScaledJobShop":
        """Return the shop whose jobs are these chains of operations. This shop must have none of the `rules`."""
        chosen = list(chain.from_iterable(jobs))
        new_jobs = chains(map(len, jobs))
        before: list[Sequence[int]] = [()] * len(chosen)
        for job in new_jobs:
            for operation in job[1:]:
                before[operation] = (operation - 1,)
        families = [self.changeovers.family[operation] for operation in chosen]
        return attrs.evolve(
            self,
            names=self.named(chosen),
            job_names=tuple(self.job_names[self.job_of[job[0]]] for job in jobs),
            jobs=new_jobs,
            modes=tuple(self.modes[operation] for operation in chosen),
            before=before,
            wait=[0] * len(chosen),
            unbroken=[False] * len(chosen),
            release=[0] * len(jobs),
            due=[None] * len(jobs),
            weight=[1] * len(jobs),
            changeovers=attrs.evolve(self.changeovers, family=families),
        )

    def room(self, operation: int, mode: int) -> int:
        """Return the open stretch that the operation's run needs in one piece, or 0 if it may pause."""
        if not self.unbroken[operation]:
            return 0
        times = self.modes[operation][mode]
        return times.duration - self.setup(operation, mode) + times.deviation

    def by_time(self, modes: Sequence[int], midpoints: Sequence[float]) -> Sequencing:
        """Return the plan in a model's solution. Midpoints put work of no length on the right side of its neighbour."""
        keys = list(midpoints)
        if not scopes.ORDER_FROM_TIMES.handles(self.rules):
            # Machines' clocks differ, so only the order within each machine can be trusted.
            plan = Sequencing(modes, sorted(range(self.size), key=keys.__getitem__))
            return self.sequencing(modes, plan.sequences(self))
        for job in self.jobs:
            for operation in job[1:]:
                keys[operation] = max(keys[operation], keys[operation - 1])  # against a solver's rounding
        return Sequencing(modes, sorted(range(self.size), key=keys.__getitem__))

    def sequencing(
        self, modes: Sequence[int], sequences: Sequence[Sequence[int]], joined: Collection[int] = ()
    ) -> Sequencing:
        """Return the plan in which machines and people follow these sequences, or refuse them if they deadlock."""
        if not joined:
            return Sequencing(modes, ordering.one_order(self.names, self.before, sequences))
        order = ordering.one_order_of_runs(self.names, self.before, sequences, joined)
        return Sequencing(modes, order, joined=frozenset(joined))
