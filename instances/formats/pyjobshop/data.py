"""PyJobShop's `ProblemData` as checked records. Tasks, modes and resources refer to each other by position."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeVar

from instances import values
from instances.errors import InputError, one_of, place, quoted
from instances.values import Time, repeated

T = TypeVar("T")

MACHINE = "machine"
RENEWABLE = "renewable"
CONSUMABLE = "consumable"
START = "start"
END = "end"
_NO_LIMIT = 2**42  # PyJobShop's default for a latest time


class Resource(NamedTuple):
    name: str
    kind: str
    capacity: int
    breaks: list[tuple[Time, Time]]
    no_idle: bool


class Mode(NamedTuple):
    """A way to run a task. Its `demands` are by resource, and have the machines too."""

    task: int
    duration: Time
    demands: dict[int, int]


class Task(NamedTuple):
    name: str
    earliest_start: Time
    earliest_end: Time
    has_latest_time: bool
    allow_idle: bool
    allow_breaks: bool
    optional: bool


class Job(NamedTuple):
    name: str
    tasks: list[int]
    release: Time
    due: Time | None
    weight: Time
    has_deadline: bool


class Timing(NamedTuple):
    """A point of the `first` task, plus the `delay`, is at most a point of the `second`, or is equal to it."""

    first: int
    first_point: str
    second: int
    second_point: str
    delay: Time
    is_equal: bool

    @property
    def kind(self) -> str:
        return f"{self.first_point}_{'at' if self.is_equal else 'before'}_{self.second_point}"


class TaskPair(NamedTuple):
    first: int
    second: int


class SameSequence(NamedTuple):
    """Two `machines` take the two tasks of each of the `pairs` at the same place in their orders."""

    machines: tuple[int, int]
    pairs: list[TaskPair]


class Dependency(NamedTuple):
    mode: int
    one_of: list[int]


class Selection(NamedTuple):
    tasks: list[int]
    condition: int | None


class _Fields:
    """An object of the JSON. Each key is taken once, so that those which nobody knows are left."""

    def __init__(self, given: object) -> None:
        if not isinstance(given, Mapping):
            raise InputError(f"expected an object, not {quoted(given)}")
        self.left: dict[str, object] = dict(given)

    def take(self, key: str, default: object = None) -> object:
        value = self.left.pop(key, None)
        return default if value is None else value

    def name(self) -> str:
        return str(self.take("name", "")).strip()

    def time(self, key: str) -> Time:
        return values.moment(self.take(key, 0), key)

    def flag(self, key: str) -> bool:
        return values.flag(self.take(key, False), key)

    def is_limit(self, key: str) -> bool:
        return values.exact(self.take(key, _NO_LIMIT), key) < _NO_LIMIT

    def items(self, key: str) -> list[object]:
        return values.items(self.take(key, ()), key)

    def index(self, key: str, among: Sequence[object]) -> int:
        return values.whole(self.take(key), key, 0, len(among) - 1)

    def indices(self, key: str, among: Sequence[object]) -> list[int]:
        return [values.whole(index, f"an entry of {key}", 0, len(among) - 1) for index in self.items(key)]


def names_for(given: Sequence[str], prefix: str) -> list[str]:
    """Return the given names if each is there and is its own, and otherwise numbered ones."""
    if all(given) and not repeated(given):
        return [values.name(name, "a name") for name in given]
    return [f"{prefix}{number}" for number in range(1, len(given) + 1)]


def _resource(fields: _Fields) -> Resource:
    breaks = []
    for stretch in fields.items("breaks"):
        times = [values.length(time, "a break's time") for time in values.items(stretch, "a break")]
        if len(times) != 2:
            raise InputError(f"a break is [start, end], not {quoted(stretch)}")
        breaks.append((times[0], times[1]))
    kind = one_of(fields.take("type", MACHINE), (MACHINE, RENEWABLE, CONSUMABLE), "type")
    capacity = values.whole(fields.take("capacity", 0), "the capacity", 0, _NO_LIMIT)
    return Resource(fields.name(), kind, capacity, breaks, fields.flag("no_idle"))


def _task(fields: _Fields) -> Task:
    fields.take("job")  # The jobs list their tasks.
    latest = [fields.is_limit("latest_start"), fields.is_limit("latest_end")]
    return Task(
        fields.name(),
        earliest_start=max(0, fields.time("earliest_start")),
        earliest_end=fields.time("earliest_end"),
        has_latest_time=any(latest),
        allow_idle=fields.flag("allow_idle"),
        allow_breaks=fields.flag("allow_breaks"),
        optional=fields.flag("optional"),
    )


Named = TypeVar("Named", Resource, Task, Job)


def _named(records: list[Named], prefix: str) -> list[Named]:
    names = names_for([record.name for record in records], prefix)
    return [record._replace(name=name) for record, name in zip(records, names)]


class Data:
    """A whole problem.

    Attributes:
        modes_of: for each task, the positions of its modes.
        setups: by machine, the times between pairs of tasks.
        objective: the weights that are not 0, by PyJobShop's names.
        further: the kinds of constraint that it has beyond `end_before_start` and `setup_times`.
        unknown: the keys that hold something, and that PyJobShop 0.0.9 does not have.
    """

    def __init__(self, document: Mapping[str, object]) -> None:
        self.unknown: list[str] = []
        fields = _Fields(document)
        self.resources = _named(self._each(fields, "resources", _resource), "M")
        self.tasks = _named(self._each(fields, "tasks", _task), "T")
        self.jobs = _named([job for job in self._each(fields, "jobs", self._job) if job.tasks], "J")
        self.modes = self._each(fields, "modes", self._mode)
        self.modes_of: list[list[int]] = [[] for _ in self.tasks]
        for number, mode in enumerate(self.modes):
            self.modes_of[mode.task].append(number)
        for task, modes in zip(self.tasks, self.modes_of):
            if not modes:
                raise InputError(f"task {task.name} has no mode")
        self.job_of = {task: number for number, job in enumerate(self.jobs) for task in job.tasks}
        weights = _Fields(fields.take("objective", {})).left
        self.objective = {name: values.length(weight, name) for name, weight in weights.items() if weight}
        self._read_constraints(_Fields(fields.take("constraints", {})))
        self._note_unknown(fields)

    def _read_constraints(self, fields: _Fields) -> None:
        plain = ("end_before_start", "setup_times")
        self.further = [kind for kind, rows in fields.left.items() if rows and kind not in plain]
        self.timings: list[Timing] = []
        for first_point in (START, END):
            for second_point in (START, END):
                self.timings += self._timings(fields, first_point, "before", second_point)
                self.timings += self._timings(fields, first_point, "at", second_point)
        self.setups: dict[int, dict[TaskPair, Time]] = {}
        self._each(fields, "setup_times", self._add_setup)
        self.identical = self._each(fields, "identical_resources", self._pair)
        self.different = self._each(fields, "different_resources", self._pair)
        self.consecutive = self._each(fields, "consecutive", self._pair)
        self.same_sequences = self._each(fields, "same_sequence", self._same_sequence)
        self.dependencies = self._each(fields, "mode_dependencies", self._dependency)
        self.all_or_none = self._each(fields, "select_all_or_none", self._selection)
        self.at_least_one = self._each(fields, "select_at_least_one", self._selection)
        self.exactly_one = self._each(fields, "select_exactly_one", self._selection)
        self._note_unknown(fields)

    def _note_unknown(self, fields: _Fields) -> None:
        self.unknown += [key for key, value in fields.left.items() if value and key not in self.unknown]

    def _each(self, parent: _Fields, key: str, read: Callable[[_Fields], T]) -> list[T]:
        records = []
        for number, entry in enumerate(parent.items(key)):
            with place(f"{key}[{number}]"):
                fields = _Fields(entry)
                records.append(read(fields))
                self._note_unknown(fields)
        return records

    def _job(self, fields: _Fields) -> Job:
        due = fields.take("due_date")
        return Job(
            fields.name(),
            tasks=fields.indices("tasks", self.tasks),
            release=fields.time("release_date"),
            due=None if due is None else values.moment(due, "due_date"),
            weight=values.length(fields.take("weight", 1), "the weight"),
            has_deadline=fields.is_limit("deadline"),
        )

    def _mode(self, fields: _Fields) -> Mode:
        fields.name()
        resources = fields.indices("resources", self.resources)
        demands = [values.whole(demand, "a demand", 0, _NO_LIMIT) for demand in fields.items("demands")]
        if demands and len(demands) != len(resources):
            raise InputError("it needs one demand for each of its resources")
        duration = values.length(fields.take("duration"), "the duration")
        return Mode(fields.index("task", self.tasks), duration, dict(zip(resources, demands or [0] * len(resources))))

    def _pair(self, fields: _Fields) -> TaskPair:
        return TaskPair(fields.index("task1", self.tasks), fields.index("task2", self.tasks))

    def _timings(self, parent: _Fields, first_point: str, relation: str, second_point: str) -> list[Timing]:
        def timing(fields: _Fields) -> Timing:
            first, second = self._pair(fields)
            return Timing(first, first_point, second, second_point, fields.time("delay"), relation == "at")

        return self._each(parent, f"{first_point}_{relation}_{second_point}", timing)

    def _add_setup(self, fields: _Fields) -> None:
        times = self.setups.setdefault(fields.index("machine", self.resources), {})
        times[self._pair(fields)] = values.length(fields.take("duration"), "the duration")

    def _same_sequence(self, fields: _Fields) -> SameSequence:
        machines = (fields.index("machine1", self.resources), fields.index("machine2", self.resources))
        lists = []
        for key, machine in zip(("tasks1", "tasks2"), machines):
            users = sorted({mode.task for mode in self.modes if machine in mode.demands})
            tasks = fields.indices(key, self.tasks) or users
            if sorted(tasks) != users:
                raise InputError(f"{key} must have each task of its machine once")
            lists.append(tasks)
        if len(lists[0]) != len(lists[1]):
            raise InputError("the two machines must have equally many tasks")
        return SameSequence(machines, list(map(TaskPair, *lists)))

    def _dependency(self, fields: _Fields) -> Dependency:
        return Dependency(fields.index("mode1", self.modes), fields.indices("modes2", self.modes))

    def _selection(self, fields: _Fields) -> Selection:
        has_condition = fields.left.get("condition_task") is not None
        condition = fields.index("condition_task", self.tasks) if has_condition else None
        return Selection(fields.indices("tasks", self.tasks), condition)

    def modes_for(self, task: int) -> list[Mode]:
        return [self.modes[number] for number in self.modes_of[task]]

    def end_may_bind(self, task: int) -> bool:
        """Return whether the task's earliest end says more than its earliest start."""
        fields = self.tasks[task]
        return any(fields.earliest_start + mode.duration < fields.earliest_end for mode in self.modes_for(task))

    def beyond_both(self) -> list[str]:
        """Return, in words, what it has that neither a job shop nor a model can say."""
        used = {
            "hard deadlines": any(job.has_deadline for job in self.jobs),
            "latest starts and ends": any(task.has_latest_time for task in self.tasks),
            "no_idle": any(resource.no_idle for resource in self.resources),
        }
        return [what for what, is_used in used.items() if is_used] + [f"key {key!r}" for key in self.unknown]
