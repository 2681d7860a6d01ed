"""A job shop with all its rules, in whole steps of time."""

import graphlib
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import chain, pairwise
from typing import Any

import attrs

from cpmodels.core.rules import Rule, Rules, rules_in_use
from cpmodels.jobshop import scopes
from cpmodels.jobshop.calendars import ScaledCalendar
from cpmodels.jobshop.changeovers import Changeovers, possible_rows
from cpmodels.shops.scaled import Lengths, ScaledMode, ScaledShop, Sequencing, chains
from instances import precedences
from instances.errors import InputError
from instances.machines import Machine, calendar_of
from instances.shop import JobShop
from instances.values import Time

# On a machine with shifts, a changeover and an operation may each wait for up to a period before they get their share
# of open time. One more period is a margin.
_PERIODS_OF_WAITING = 3


def _calendars(machines: Sequence[Machine], scale: int) -> list[ScaledCalendar | None]:
    """Return each machine's calendar, or `None` if it is always open. Machines with the same hours share one."""
    calendars = [calendar_of(machine) for machine in machines]
    scaled = {}
    for calendar in set(calendars):
        if not calendar.is_always_open:
            scaled[calendar] = ScaledCalendar(calendar.scaled(scale))
    return [scaled.get(calendar) for calendar in calendars]


def _other_times(shop: JobShop, machines: Sequence[Machine]) -> Iterator[Time]:
    """Yield the times that must be whole in steps, apart from those of modes and changeovers."""
    for job in shop.jobs:
        yield job.release
        yield job.due or 0
        for operation in job.operations:
            yield operation.wait
    for machine in machines:
        for stretch in (*machine.shifts, *machine.closed):
            yield from stretch
        yield machine.period or 0


def _scaled_dues(dues: Iterable[Time | None], scale: int) -> list[int | None]:
    """Return the due dates times `scale`. A job that has none keeps `None`."""
    return [None if due is None else int(due * scale) for due in dues]


@attrs.frozen(kw_only=True)
class ScaledJobShop(ScaledShop):
    """A job shop as the methods see it. Its `modes` are only those that a plan can use.

    Attributes:
        before, wait, unbroken: by operation: its predecessors, the wait after it, and whether it cannot pause.
        release, due, weight: by job. Weights are as the user gave them.
        calendars, first, last: by machine: its calendar, and the operations that it runs before and after all others.
        constraints, promised: the user's function for CP models, and the jobs whose promises it speaks of.
    """

    before: Sequence[Sequence[int]]
    wait: Sequence[int]
    unbroken: Sequence[bool]
    release: Sequence[int]
    due: Sequence[int | None]
    weight: Sequence[Time]
    calendars: Sequence[ScaledCalendar | None]
    first: Sequence[Sequence[int]]
    last: Sequence[Sequence[int]]
    changeovers: Changeovers
    constraints: Callable[[Any], object] | None = None
    promised: Sequence[int] = ()

    @classmethod
    def from_problem(cls, shop: JobShop) -> "ScaledJobShop":
        """Return the user's shop in the largest steps that make all its times whole."""
        operations = shop.operations
        rows = possible_rows(shop)
        rules = {machine.name: machine for machine in shop.machine_rules}
        machines = [rules.get(name) or Machine(name) for name in shop.machines]
        modes = precedences.usable_modes(operations, shop.machine_rules)
        other_times = [*_other_times(shop, machines), *(row.time for row in rows)]
        base = ScaledShop.with_modes(shop, modes, other_times)
        scale = base.scale
        return cls(
            **attrs.asdict(base, recurse=False),
            before=precedences.predecessors(shop.jobs),
            wait=[int(operation.wait * scale) for operation in operations],
            unbroken=[operation.unbroken for operation in operations],
            release=[int(job.release * scale) for job in shop.jobs],
            due=_scaled_dues((job.due for job in shop.jobs), scale),
            weight=[job.weight for job in shop.jobs],
            calendars=_calendars(machines, scale),
            first=[[base.numbers[name] for name in machine.first] for machine in machines],
            last=[() for _ in machines],
            changeovers=Changeovers.of(shop, rows, scale),
        )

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
        return any(self.calendars)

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
        return self.has_changeovers or Rule.PINS in self.rules or self.needs_ranks

    @cached_property
    def in_a_row(self) -> int:
        """The open time that all operations take one after the other, with the longest changeovers and all waits."""
        return self.total_work + self.size * max(self.changeovers.longest()) + sum(self.wait)

    @cached_property
    def horizon(self) -> int:
        """A time that no plan passes: all operations in a row, each as slow and as badly placed as it can be."""
        calendars = [calendar for calendar in self.calendars if calendar]
        steady_from = max([*self.release, *(calendar.steady_from for calendar in calendars)])
        with_shifts = [calendar for calendar in calendars if calendar.period]
        if not with_shifts:
            return steady_from + self.in_a_row
        slowdown = max(math.ceil(Fraction(calendar.period, calendar.open_a_period)) for calendar in with_shifts)
        waiting = _PERIODS_OF_WAITING * self.size * max(calendar.period for calendar in with_shifts)
        return steady_from + slowdown * self.in_a_row + waiting

    def with_lengths(self, lengths: Lengths) -> "ScaledJobShop":
        """Return the shop in which operations surely take so long. An unbroken one then needs no more room."""
        modes = []
        for choices, times in zip(self.modes, lengths):
            modes.append(tuple([ScaledMode(mode.machine, time, 0) for mode, time in zip(choices, times)]))
        return attrs.evolve(self, modes=tuple(modes))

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
        """Return the open stretch that the operation needs in one piece, or 0 if it may pause."""
        if not self.unbroken[operation]:
            return 0
        times = self.modes[operation][mode]
        return times.duration + times.deviation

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

    def sequencing(self, modes: Sequence[int], sequences: Sequence[Sequence[int]]) -> Sequencing:
        """Return the plan in which the machines run these sequences, or refuse them if they deadlock."""
        # This is Kahn's algorithm. `graphlib` takes several times as long, and serves only to name a circle.
        waits_for = [len(others) for others in self.before]
        next_on_machine = {}
        for sequence in sequences:
            for before, after in pairwise(sequence):
                next_on_machine[before] = after
                waits_for[after] += 1
        everything = dict.fromkeys(chain(*sequences, range(self.size)))  # each once, those in the sequences first
        order = [operation for operation in everything if not waits_for[operation]]
        for operation in order:  # which grows meanwhile
            successors = self.after[operation]
            if operation in next_on_machine:
                successors = [next_on_machine[operation], *successors]
            for other in successors:
                waits_for[other] -= 1
                if not waits_for[other]:
                    order.append(other)
        if len(order) < self.size:
            circle = " -> ".join(self.named(self._circle(sequences)))
            raise InputError(f"the plan deadlocks: each of {circle} must end before the next starts")
        return Sequencing(modes, order)

    def _circle(self, sequences: Sequence[Sequence[int]]) -> list[int]:
        """Return operations that wait for each other in a circle under these sequences, if there are any."""
        graph = graphlib.TopologicalSorter[int]()
        for sequence in sequences:
            for before, after in pairwise(sequence):
                graph.add(after, before)
        for operation, others in enumerate(self.before):
            graph.add(operation, *others)
        try:
            graph.prepare()
        except graphlib.CycleError as error:
            return list(error.args[1])
        return []
