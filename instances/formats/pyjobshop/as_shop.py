"""A PyJobShop problem as a job shop, with a list of all that this loses."""

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

from instances.errors import InputError, place
from instances.formats.pyjobshop import data as theirs
from instances.formats.pyjobshop.data import CONSUMABLE, MACHINE, RENEWABLE, Data, names_for
from instances.jobs import Job, Mode, Operation
from instances.machines import Changeover, Machine
from instances.resources import RUN, Need, Resource
from instances.shop import JobShop
from instances.values import Time

_MOST_EQUAL_PEOPLE = 100
_SECOND_RESOURCES = "second resources of a mode"


class Translation(NamedTuple):
    """The nearest job `shop`, and in words what it has `lost`. It is exact if that is nothing."""

    shop: JobShop
    lost: list[str]


def _machines_in(data: Data, mode: theirs.Mode) -> list[int]:
    return [resource for resource in mode.demands if data.resources[resource].kind == MACHINE]


def _main_machines(data: Data) -> set[int]:
    """Return those of PyJobShop's machines that are machines here too. The others are people or tools."""
    by_mode = [_machines_in(data, mode) for mode in data.modes]
    for mode, machines in zip(data.modes, by_mode):
        if not machines:
            raise InputError(f"task {data.tasks[mode.task].name} has a mode with no machine, which a job shop needs")
    main = {machines[0] for machines in by_mode if len(machines) == 1} | data.setups.keys()
    companions = defaultdict[int, set[int]](set)
    for machines in by_mode:
        for machine in machines:
            companions[machine].update(machines)
    for machines in by_mode:
        if main.isdisjoint(machines):
            apart = [machine for machine in machines if main.isdisjoint(companions[machine])]
            main.add((apart or machines)[0])
    return main


class _Translator:
    def __init__(self, data: Data) -> None:
        self._data = data
        self._lost = dict.fromkeys(data.beyond_both())
        self._main = _main_machines(data)
        self._people: dict[str, Resource] = {}
        self._before = defaultdict[int, list[int]](list)
        self._delays = defaultdict[int, dict[int, Time]](dict)
        for timing in data.timings:
            if timing.kind == "end_before_start":
                delays = self._delays[timing.first]
                delays[timing.second] = max(timing.delay, delays.get(timing.second, timing.delay))
                self._before[timing.second].append(timing.first)

    def _lose(self, what: str) -> None:
        self._lost[what] = None

    def _staff(self, number: int) -> list[str]:
        """Return the names of the people that a resource stands for, and add them to the shop."""
        resource = self._data.resources[number]
        names = [resource.name]
        if resource.capacity > 1:
            names = [f"{resource.name} {index}" for index in range(1, resource.capacity + 1)]
        for name in names:
            if name not in self._people:
                self._people[name] = Resource(name, closed=resource.breaks)
        return names

    def _helpers(self, mode: theirs.Mode, machine: int) -> list[int]:
        """Return the resources that the mode holds beside its machine, as far as they can be people."""
        helpers = []
        for number, demand in mode.demands.items():
            resource = self._data.resources[number]
            if number == machine:
                continue
            if number in self._main:
                self._lose(_SECOND_RESOURCES)
            elif resource.kind == MACHINE:
                helpers.append(number)
            elif resource.kind == RENEWABLE and demand and mode.duration:
                if demand == 1 and 1 <= resource.capacity <= _MOST_EQUAL_PEOPLE:
                    helpers.append(number)
                else:
                    self._lose("renewable resources that are no equal people, of whom a task takes one")
            elif resource.breaks:
                self._lose("breaks of a resource that a task does not hold")
        return helpers

    def _own_helper(self, helpers: list[int], machine: int) -> str | None:
        """Return the person of one mode, given the helpers that the task's other modes do not all have."""
        if not helpers:
            return None
        if len(helpers) > 1 or self._data.resources[helpers[0]].capacity > 1:
            self._lose(_SECOND_RESOURCES)
            return None
        if machine in self._data.setups:
            self._lose("that a mode's second resource is free during a setup")
        return self._staff(helpers[0])[0]

    def _modes_and_needs(self, task: int) -> tuple[list[Mode], list[Need]]:
        data = self._data
        given = data.modes_for(task)
        machines = [next(number for number in _machines_in(data, mode) if number in self._main) for mode in given]
        helpers = list(map(self._helpers, given, machines))
        common = [number for number in helpers[0] if all(number in others for others in helpers)]
        shortest: dict[tuple[str, str | None], Mode] = {}
        for mode, machine, own in zip(given, machines, helpers):
            name = data.resources[machine].name
            person = self._own_helper([number for number in own if number not in common], machine)
            if (name, person) not in shortest or mode.duration < shortest[name, person].duration:
                shortest[name, person] = Mode(name, mode.duration, with_=person)
        during = RUN if data.setups else None
        return list(shortest.values()), [Need(self._staff(number), during=during) for number in common]

    def _wait(self, task: int) -> Time:
        delays = self._delays[task]
        wait = max([0, *delays.values()])
        if any(delay != wait for delay in delays.values()):
            self._lose("negative delays, and delays that differ by successor")
        job = self._data.job_of.get(task)
        if wait and job is not None and all(self._data.job_of.get(later) != job for later in delays):
            self._lose("that a delay between two jobs is no part of the first")
        return wait

    def _operation(self, task: int, previous: int | None) -> Operation:
        data = self._data
        fields = data.tasks[task]
        if fields.optional:
            self._lose("optional tasks")
        if data.end_may_bind(task):
            self._lose("a task's earliest end")
        has_breaks = False
        for mode in data.modes_for(task):
            if any(data.resources[number].breaks for number in mode.demands):
                has_breaks = True
                if not mode.duration:
                    self._lose("how a task of length 0 meets a break")
        with place(f"task {fields.name}"):
            modes, needs = self._modes_and_needs(task)
            return Operation(
                modes,
                name=fields.name,
                after=[data.tasks[other].name for other in self._before[task] if other != previous],
                wait=self._wait(task),
                release=fields.earliest_start,
                needs=needs,
                family=fields.name if data.setups else None,
                unbroken=has_breaks and not fields.allow_breaks,
            )

    def _job(self, job: theirs.Job, name: str) -> Job:
        chain = all(earlier in self._before[later] for earlier, later in pairwise(job.tasks))
        previous = [None, *job.tasks] if chain else [None] * len(job.tasks)
        operations = list(map(self._operation, job.tasks, previous))
        return Job(operations, name=name, release=job.release, due=job.due, weight=job.weight, chain=chain)

    def _jobs(self) -> list[Job]:
        """Return the jobs. A task in none gets one of its own, which counts for nothing beside the real ones."""
        data = self._data
        weight = 0 if data.jobs else 1
        loose = [task for task in range(len(data.tasks)) if task not in data.job_of]
        jobs = data.jobs + [theirs.Job("", [task], 0, None, weight, has_deadline=False) for task in loose]
        return list(map(self._job, jobs, names_for([job.name for job in jobs], "J")))

    def _changeovers(self) -> list[Changeover]:
        data = self._data
        changeovers = []
        for number, times in data.setups.items():
            machine = data.resources[number]
            if machine.breaks:
                self._lose("that a setup goes on during a break")
            if len({mode.task for mode in data.modes if number in mode.demands and not mode.duration}) > 1:
                self._lose("that tasks of length 0 may be set up for against the order of their precedences")
            for (first, second), time in times.items():
                names = (data.tasks[first].name, data.tasks[second].name)
                changeovers.append(Changeover(*names, time, machine=machine.name))
        return changeovers

    def _check_consumables(self) -> None:
        data = self._data
        for number, resource in enumerate(data.resources):
            if resource.kind == CONSUMABLE:
                tasks = map(data.modes_for, range(len(data.tasks)))
                most = sum(max(mode.demands.get(number, 0) for mode in modes) for modes in tasks)
                if most > resource.capacity:
                    self._lose("consumable resources")

    def translation(self) -> Translation:
        data = self._data
        for kind in data.further:
            self._lose(f"constraints {kind!r}")
        self._check_consumables()
        machines = [data.resources[number] for number in sorted(self._main)]
        jobs = self._jobs()
        shop = JobShop(
            jobs,
            machines=[Machine(machine.name, closed=machine.breaks) for machine in machines],
            changeovers=self._changeovers(),
            resources=self._people.values(),
        )
        return Translation(shop, list(self._lost))


def translated(data: Data) -> Translation:
    """Return the nearest job shop. A problem that has none, as where a task needs no machine, is refused."""
    return _Translator(data).translation()
