"""A PyJobShop problem as a model. What a model cannot say exactly is refused by name."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise, product

from instances.errors import InputError, listed, place
from instances.formats.pyjobshop.data import CONSUMABLE, END, MACHINE, RENEWABLE, START, Data, TaskPair, Timing
from instances.formats.reading import Notes
from instances.models.changeovers import Use, direct_changeovers, uses_of
from instances.models.model import Model
from instances.models.resources import add_consumable, add_renewable
from instances.models.words import Activity, Entry, Task, tasks_of
from instances.values import Time


def _inequalities(timing: Timing) -> list[Timing]:
    """Return the timing as one or two that are no equations."""
    if not timing.is_equal:
        return [timing]
    back = Timing(timing.second, timing.second_point, timing.first, timing.first_point, -timing.delay, is_equal=False)
    return [timing._replace(is_equal=False), back]


def _is_blocking(data: Data, equation: Timing, on_end: list[Timing]) -> bool:
    """Return whether nothing but its machines depends on a task's idling until the second task of this equation."""
    task = equation.first
    for mode in data.modes_for(task):
        if any(demand and data.resources[number].kind == RENEWABLE for number, demand in mode.demands.items()):
            return False
    if equation.delay or data.end_may_bind(task) or data.tasks[equation.second].optional:
        return False
    is_in_one_job = data.job_of.get(task) == data.job_of.get(equation.second)
    return is_in_one_job and set(on_end) <= {equation, equation._replace(is_equal=False)}


def _blocking(data: Data) -> dict[int, Timing]:
    """Return, by task that may idle, the `end_at_start` with which it blocks its machines until its job goes on.

    A task gains nothing by idling unless something holds its end back. Any other such case is refused.
    """
    on_end = defaultdict[int, list[Timing]](list)
    held_back = {task for task in range(len(data.tasks)) if data.end_may_bind(task)}
    for timing in data.timings:
        for task, point in ((timing.first, timing.first_point), (timing.second, timing.second_point)):
            if point == END:
                on_end[task].append(timing)
        held_back.update(part.second for part in _inequalities(timing) if part.second_point == END)
    blocking = {}
    for task in sorted(task for task in held_back if data.tasks[task].allow_idle):
        equations = [timing for timing in on_end[task] if timing.kind == "end_at_start"]
        if not equations or not _is_blocking(data, equations[0], on_end[task]):
            raise InputError(
                f"a model cannot say allow_idle for task {data.tasks[task].name}; it can only where a task blocks its "
                "machines by one end_at_start, with no delay, to a task of its job that is not optional"
            )
        blocking[task] = equations[0]
    return blocking


def _machine_orders(data: Data) -> dict[int, list[int]]:
    """Return a list of its tasks for each machine in a `same_sequence`, in which the pairs have the same places."""
    orders: dict[int, list[int]] = {}
    for machines, pairs in data.same_sequences:
        for side, machine in enumerate(machines):
            if machine in orders:
                by_task = {pair[side]: pair for pair in pairs}
                pairs = [by_task[task] for task in orders[machine]]
        for side, machine in enumerate(machines):
            tasks = [pair[side] for pair in pairs]
            if orders.setdefault(machine, tasks) != tasks:
                name = data.resources[machine].name
                raise InputError(f"a model cannot say same_sequence where it lists the tasks of {name} in two ways")
    return orders


class _Translator:
    def __init__(self, data: Data) -> None:
        self._data = data
        self._blocking = _blocking(data)
        self.model = Model()
        self.with_fixed_ends = [task.name for number, task in enumerate(data.tasks) if data.end_may_bind(number)]
        self._activities = [self._add_task(task) for task in range(len(data.tasks))]
        self._task_of_mode: dict[int, Task] = {}
        for activity, modes in zip(self._activities, data.modes_of):
            self._task_of_mode.update(zip(modes, tasks_of(activity)))
        # By resource and task, the tasks of the model that use it.
        self._users = [defaultdict[int, list[Task]](list) for _ in data.resources]
        for number, mode in enumerate(data.modes):
            for resource in mode.demands:
                self._users[resource][mode.task].append(self._task_of_mode[number])

    def _add_task(self, number: int) -> Activity:
        task = self._data.tasks[number]

        def add(name: str, duration: Time, *, optional: bool) -> Task:
            release = max(task.earliest_start, task.earliest_end - duration)
            return self.model.task(name, duration, release=release, optional=optional)

        modes = self._data.modes_for(number)
        if len(modes) == 1:
            return add(task.name, modes[0].duration, optional=task.optional)
        tasks = [add(f"{task.name} mode {index}", mode.duration, optional=True) for index, mode in enumerate(modes, 1)]
        return self.model.alternative(task.name, tasks, optional=task.optional)

    def add_jobs(self) -> None:
        for job in self._data.jobs:
            tasks = [self._activities[task] for task in job.tasks]
            self.model.job(job.name, tasks, due=job.due, weight=job.weight, release=job.release)

    def _add_inequality(self, timing: Timing) -> None:
        first = self._activities[timing.first]
        second = self._activities[timing.second]
        since = first.start if timing.first_point == START else first
        if timing.second_point == START:
            self.model.precede(since, second, lag=timing.delay)
            return
        self.with_fixed_ends.append(second.name)
        for task in tasks_of(second):
            self.model.precede(since, task, lag=timing.delay - task.duration)

    def add_timings(self) -> None:
        for timing in self._data.timings:
            if self._blocking.get(timing.first) == timing:
                timing = timing._replace(is_equal=False)
            for inequality in _inequalities(timing):
                self._add_inequality(inequality)

    def _uses(self, machine: int, task: int) -> list[Use]:
        activity = self._activities[task]
        return uses_of(activity, self._users[machine].get(task, []), activity.name)

    def _add_machine(self, machine: int, tasks: Iterable[int]) -> None:
        data = self._data
        uses = []
        entries = []
        for task in tasks:
            until = self._activities[self._blocking[task].second] if task in self._blocking else None
            for use in self._uses(machine, task):
                uses.append(use)
                entries.append(Entry(use.entry, until))
        setups = data.setups.get(machine, {})
        times = {(data.tasks[first].name, data.tasks[second].name): time for (first, second), time in setups.items()}
        name = data.resources[machine].name
        with place(f"machine {name}"):
            changeovers = direct_changeovers(uses, lambda *pair: times.get(pair, 0)) if times else {}
        self.model.no_overlap(name, entries, changeovers=changeovers)

    def add_resources(self) -> None:
        data = self._data
        orders = _machine_orders(data)
        for number, resource in enumerate(data.resources):
            if resource.kind == MACHINE:
                self._add_machine(number, orders.get(number, self._users[number]))
                continue
            modes = [(index, mode) for index, mode in enumerate(data.modes) if number in mode.demands]
            demands = {self._task_of_mode[index]: mode.demands[number] for index, mode in modes}
            add = add_consumable if resource.kind == CONSUMABLE else add_renewable
            add(self.model, resource.name, demands, resource.capacity)

    def _only_entry(self, machine: int, task: int) -> Activity:
        first, *others = self._uses(machine, task)
        if others:
            raise InputError(
                f"a model cannot say same_sequence where task {first.operation} has several modes on "
                f"{self._data.resources[machine].name}, and others elsewhere"
            )
        return first.entry

    def add_same_sequences(self) -> None:
        for machines, pairs in self._data.same_sequences:
            self.model.same_order(*(self.model.sequences[self._data.resources[number].name] for number in machines))
            for pair in pairs:
                first, second = map(self._only_entry, machines, pair)
                if first.optional or second.optional:
                    self.model.cp.add(first.present == second.present)

    def add_consecutive(self, pair: TaskPair) -> None:
        """Let the second task come right after the first on each machine that they share."""
        for number, resource in enumerate(self._data.resources):
            if resource.kind != MACHINE or not all(task in self._users[number] for task in pair):
                continue
            sequence = self.model.sequences[resource.name]
            others = [use.entry for task in self._users[number] if task not in pair for use in self._uses(number, task)]
            for first, second in product(self._uses(number, pair.first), self._uses(number, pair.second)):
                self.model.cp.add(sequence.before(second.entry, first.entry) == 0)
                for other in others:
                    self.model.cp.add(sequence.before(first.entry, other) + sequence.before(other, second.entry) <= 1)

    def add_choices_of_modes(self) -> None:
        data = self._data
        for users in self._users:
            for pair in data.identical:
                if any(task in users for task in pair):
                    first, second = (sum(mode.present for mode in users.get(task, ())) for task in pair)
                    self.model.cp.add(first == second)
            for pair in data.different:
                if all(task in users for task in pair):
                    self.model.cp.add(sum(mode.present for task in pair for mode in users[task]) <= 1)
        for mode, one_of in data.dependencies:
            others = [self._task_of_mode[other].present for other in one_of]
            self.model.cp.add_bool_or(others).only_enforce_if(self._task_of_mode[mode].present)

    def add_selections(self) -> None:
        data = self._data
        activities = self._activities
        for selections in (data.all_or_none, data.at_least_one, data.exactly_one):
            for tasks, condition in selections:
                present = [activities[task].present for task in tasks]
                if selections is data.all_or_none:
                    rules = [first == second for first, second in pairwise(present)]
                elif selections is data.at_least_one:
                    rules = [sum(present) >= 1]
                else:
                    rules = [sum(present) == 1]
                when = [] if condition is None else [activities[condition].present]
                for rule in rules:
                    self.model.cp.add(rule).only_enforce_if(when)


def _warn_of_empty_jobs(data: Data, notes: Notes) -> None:
    names = []
    for job in data.jobs:
        may_be_empty = all(data.tasks[task].optional for task in job.tasks)
        if may_be_empty and (job.release or (job.due or 0) < 0):
            names.append(job.name)
    if names:
        notes.doubt(
            "empty jobs",
            f"a job with no task left counts for nothing here, but PyJobShop ends it at its release: {listed(names)}",
        )


def translated(data: Data, notes: Notes) -> Model:
    """Return the model, and add to the notes where its meaning may come to differ."""
    beyond = data.beyond_both()
    if any(data.resources[number].breaks for mode in data.modes for number in mode.demands):
        beyond.append("breaks")
    if beyond:
        raise InputError(f"a model cannot say this problem's {', '.join(beyond)}")
    translator = _Translator(data)
    translator.add_jobs()
    translator.add_timings()
    translator.add_resources()
    translator.add_same_sequences()
    for pair in data.consecutive:
        translator.add_consecutive(pair)
    translator.add_choices_of_modes()
    translator.add_selections()
    _warn_of_empty_jobs(data, notes)
    if translator.with_fixed_ends:
        notes.doubt(
            "ends",
            f"what holds back the end of {listed(dict.fromkeys(translator.with_fixed_ends))} holds back its start "
            "instead, by its nominal duration. That is exact until you give it a deviation. Then it is stricter than "
            "in PyJobShop, and an equation on that end leaves no plan in which the task may be late",
        )
    return translator.model
