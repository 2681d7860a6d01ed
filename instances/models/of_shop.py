"""A job shop or a cyclic shop in the words of a model, with the same optimum for each objective at each budget."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise, product
from typing import NamedTuple

from instances import limits
from instances.crews import needs_in
from instances.errors import InputError, listed, place, quoted
from instances.jobs import Job, Mode, Operation
from instances.machines import Machine
from instances.models.builder import Builder
from instances.models.changeovers import Use, direct_changeovers, uses_of
from instances.models.words import Activity, Task, tasks_of
from instances.precedences import predecessors, usable_modes
from instances.resources import RUN, SETUP, Resource
from instances.shop import CyclicShop, JobShop, equipment_of
from instances.values import Time

_MOST_CREWS = 1000  # for one mode


class _Way(NamedTuple):
    """One way to run an operation: a mode, and a person or tool for each need."""

    mode: Mode
    crew: tuple[str, ...]

    def __str__(self) -> str:
        if self.crew:
            return f"on {self.mode.machine} with {' and '.join(self.crew)}"
        return f"on {self.mode.machine}"


def _checked(shop: object) -> JobShop:
    """Return the shop, unless it has a rule for which a model has no word."""
    if not isinstance(shop, JobShop):
        raise InputError(f"Model.of takes a shop, a hoist line or a list of lines, not {quoted(shop)}")
    owners: list[Machine | Resource] = [*shop.machine_rules, *shop.resources]
    under_way = [step.name for step in shop.operations if step.started is not None or step.arrivals or step.so_far]
    users = {
        "calendars": [owner.name for owner in owners if owner.period or owner.closed],
        "lots in parts": [job.name for job in shop.jobs if job.parts > 1],
        "shipping times": [job.name for job in shop.jobs if job.shipping],
        "collections": [machine.name for machine in shop.machine_rules if machine.collected or machine.returned],
        "ovens": [machine.name for machine in shop.machine_rules if machine.capacity],
        "work under way": under_way + [name for resource in shop.resources for name in resource.first],
    }
    rules = [f"{rule} ({listed(dict.fromkeys(names), 3)})" for rule, names in users.items() if names]
    if rules:
        raise InputError(f"a model cannot say this shop's {', '.join(rules)}")
    return shop


def _crews(operation: Operation, mode: Mode, *, may_change_over: bool) -> list[tuple[str, ...]]:
    """Return each set of people and tools that can run the mode. A task holds them from its start to its end."""
    choices = []
    for need in needs_in(operation, mode):
        if need.handover:
            raise InputError(f"a model cannot say a handover between {listed(need.one_of)}")
        if need.share != 1:
            raise InputError(f"a model cannot say a share of {listed(need.one_of)}; write it as a cumulative")
        if need.during != RUN and may_change_over:
            raise InputError(f"a model cannot say that {listed(need.one_of)} is held for a changeover")
        if need.during and mode.setup:
            raise InputError(f"a model cannot say that {listed(need.one_of)} is held for the {need.during} alone")
        if need.during != SETUP:
            choices.append(need.one_of)
    limits.at_most(math.prod(map(len, choices)), _MOST_CREWS, "ways to meet its needs")
    crews: dict[frozenset[str], tuple[str, ...]] = {}
    for crew in product(*choices):
        if len(set(crew)) == len(crew):
            crews.setdefault(frozenset(crew), crew)
    return list(crews.values())


class _Writer:
    """Writes a shop into an empty model."""

    def __init__(self, model: Builder, shop: JobShop) -> None:
        self._model = model
        self._shop = shop
        self._machines = {name: Machine(name) for name in shop.machines}
        self._machines |= {machine.name: machine for machine in shop.machine_rules}
        self._times = {(row.machine, row.source, row.target): row.time for row in shop.changeovers}
        self._targets = {(row.machine, row.target) for row in shop.changeovers if row.time}
        self._uses = defaultdict[str, list[Use]](list)

    def _changeover(self, machine: Machine, source: str | None, target: str) -> Time:
        """Return the time between two families. No `source` stands for what the machine is set up for at first."""
        if machine.unlimited:
            return 0
        source = source or machine.family
        for_any_machine = self._times.get((None, source, target), 0)
        return self._times.get((machine.name, source, target), for_any_machine)

    def _may_change_over(self, machine: Machine, target: str) -> bool:
        return not machine.unlimited and not self._targets.isdisjoint([(None, target), (machine.name, target)])

    def _ways(self, operation: Operation, modes: Sequence[Mode], family: str) -> Iterator[_Way]:
        for mode in modes:
            may_change_over = self._may_change_over(self._machines[str(mode.machine)], family)
            for crew in _crews(operation, mode, may_change_over=may_change_over):
                yield _Way(mode, crew)

    def _task(self, name: str, mode: Mode, operation: Operation, family: str, *, optional: bool) -> Task:
        machine = self._machines[str(mode.machine)]
        release = max(operation.release, self._changeover(machine, None, family))
        return self._model.task(name, mode.duration, deviation=mode.deviation, release=release, optional=optional)

    def _add_operation(self, operation: Operation, modes: Sequence[Mode], family: str) -> None:
        ways = list(self._ways(operation, modes, family))
        activity: Activity
        if len(ways) == 1:
            activity = self._task(operation.name, ways[0].mode, operation, family, optional=False)
        else:
            options = [
                self._task(f"{operation.name} {way}", way.mode, operation, family, optional=True) for way in ways
            ]
            activity = self._model.alternative(operation.name, options)
        holding = defaultdict[str, list[Task]](list)
        for way, task in zip(ways, tasks_of(activity)):
            for holder in (str(way.mode.machine), *way.crew):
                holding[holder].append(task)
        for holder, tasks in holding.items():
            self._uses[holder] += uses_of(activity, tasks, family)

    def add_operations(self) -> None:
        modes = iter(usable_modes(self._shop.operations, equipment_of(self._shop)))
        for job in self._shop.jobs:
            for operation in job.operations:
                with place(f"operation {operation.name}"):
                    self._add_operation(operation, next(modes), operation.family or job.family or job.name)

    def _add_job(self, job: Job, followed: set[str]) -> None:
        """Add a job. A wait that is not `followed` by one of its own operations ends in a task of length 0."""
        tasks = [self._model.tasks[operation.name] for operation in job.operations]
        for operation in job.operations:
            if operation.wait and operation.name not in followed:
                end = self._model.task(f"{operation.name} waited", 0)
                self._model.precede(self._model.tasks[operation.name], end, lag=operation.wait)
                tasks.append(end)
        self._model.job(job.name, tasks, due=job.due, weight=job.weight, release=job.release)

    def add_jobs(self) -> None:
        operations = self._shop.operations
        tasks = self._model.tasks
        job_of = {operation.name: job.name for job in self._shop.jobs for operation in job.operations}
        followed = set()
        for later, numbers in zip(operations, predecessors(self._shop.jobs)):
            for earlier in (operations[number] for number in numbers):
                self._model.precede(tasks[earlier.name], tasks[later.name], lag=earlier.wait)
                if job_of[earlier.name] == job_of[later.name]:
                    followed.add(earlier.name)
        for job in self._shop.jobs:
            self._add_job(job, followed)

    def _add_machine(self, machine: Machine) -> None:
        uses = self._uses[machine.name]
        has_changeovers = any(self._may_change_over(machine, use.family) for use in uses)
        instant = dict.fromkeys(use.operation for use in uses if not use.duration)
        # Elsewhere a circle of length 0 gains nothing, since its tasks can be put in order at no cost.
        if len(instant) > 1 and (has_changeovers or machine.first):
            raise InputError(
                f"a model cannot say changeovers or first operations among operations of length 0 ({listed(instant)}), "
                "since it lets those wait for each other in a circle"
            )
        changeovers = direct_changeovers(uses, partial(self._changeover, machine)) if has_changeovers else {}
        self._model.no_overlap(machine.name, [use.entry for use in uses], changeovers=changeovers)
        first = [self._model.tasks[name] for name in machine.first]
        for earlier, later in pairwise(first):
            self._model.precede(earlier, later)
        for use in uses:
            if first and use.operation not in machine.first:
                self._model.precede(first[-1], use.entry)

    def add_sequences(self) -> None:
        for name in self._shop.machines:
            if not self._machines[name].unlimited:
                with place(f"machine {name}"):
                    self._add_machine(self._machines[name])
        for resource in self._shop.resources:
            self._model.no_overlap(resource.name, [use.entry for use in self._uses[resource.name]])


def _add_cyclic_operations(model: Builder, shop: CyclicShop) -> None:
    entries: dict[str | None, list[Task]] = {machine: [] for machine in (*shop.machines, None)}
    for operation in shop.operations:
        has_a_choice = len(operation.modes) > 1
        tasks = []
        for mode in operation.modes:
            name = f"{operation.name} on {mode.machine or 'no machine'}" if has_a_choice else operation.name
            tasks.append(model.task(name, mode.duration, deviation=mode.deviation, optional=has_a_choice))
            entries[mode.machine].append(tasks[-1])
        if has_a_choice:
            model.alternative(operation.name, tasks)
    for machine in shop.machines:
        model.no_overlap(machine, entries[machine])


def _add_cyclic_precedences(model: Builder, shop: CyclicShop) -> None:
    tasks = model.tasks
    for job in shop.jobs:
        for earlier, later in pairwise(job.operations):
            model.precede(tasks[earlier.name], tasks[later.name])
    if shop.wip is not None:
        for one, other in product(shop.jobs, repeat=2):
            model.precede(tasks[one.operations[-1].name], tasks[other.operations[0].name], height=shop.wip)
    instant = {step.name for step in shop.operations if any(not mode.duration for mode in step.modes)}
    for arc in shop.arcs:
        if arc.height <= 0 and {arc.source, arc.target} <= instant:
            raise InputError(
                f"a model cannot say the arc between {arc.source} and {arc.target}, which may both take no time, "
                "since it lets such tasks wait for each other in a circle"
            )
        model.precede(tasks[arc.source], tasks[arc.target], height=arc.height)


def fill(model: Builder, given: object) -> None:
    """Write a shop into an empty model, or refuse by name what a model cannot say exactly."""
    if isinstance(given, CyclicShop):
        model.name = given.name
        model._cyclic = True
        _add_cyclic_operations(model, given)
        _add_cyclic_precedences(model, given)
        return
    shop = _checked(given)
    model.name = shop.name
    writer = _Writer(model, shop)
    writer.add_operations()
    writer.add_jobs()
    writer.add_sequences()
