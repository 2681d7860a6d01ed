"""The words of a model. Each checks what it is given."""

from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from instances import limits, values
from instances.errors import InputError, listed, place, quoted
from instances.jobs import checked_weight
from instances.models.first_stage import FirstStage
from instances.models.second_stage import ScenarioTimes, SecondStage
from instances.models.words import (
    Activity,
    Alternative,
    Capacity,
    Entry,
    ModelJob,
    NoOverlap,
    Precedence,
    Start,
    Task,
    entry_name,
    own_activity,
    tasks_of,
)
from instances.values import Number, Time, repeated, spell

if TYPE_CHECKING:
    from ortools.sat.python import cp_model

Stage = TypeVar("Stage", bound=Callable[[ScenarioTimes], object])
Pair = tuple[Activity | Entry, Activity | Entry]


class LineLayout(NamedTuple):
    """How a model stands for a hoist line. This changes no plan, and only lets a result be shown as programs.

    Attributes:
        stations: their names. Move k takes a part from station k to the next.
        parts: for each part of a cycle, the names of the tasks that are its moves.
        zones: for each hoist, the numbers of its moves.
        robustness, clearance: what the model's lags and changeovers allow for.
        simplest: where there are several parts of one recipe, or several hoists: the line with one of each. Its plan,
            repeated, is where a search starts.
    """

    stations: tuple[str, ...]
    parts: tuple[tuple[str, ...], ...]
    zones: tuple[tuple[int, ...], ...]
    robustness: Time
    clearance: Time
    simplest: "Builder | None" = None


def _new_name(given: object, what: str, taken: Container[str]) -> str:
    name = values.name(given, f"the name of a {what}")
    if name in taken:
        raise InputError(f"there is a {what} {name!r} already")
    return name


def _check_each_once(activities: Iterable[Activity]) -> None:
    twice = repeated(task.name for activity in activities for task in tasks_of(activity))
    if twice:
        raise InputError(f"{listed(twice)} is in it twice, by itself or through its alternative")


class Builder:
    """A model as it is written. `Model` adds the ways to make one from something else."""

    def __init__(self, *, name: str = "", cyclic: bool = False, horizon: Number | None = None) -> None:
        self.name = values.optional_name(name)
        self._cyclic = values.flag(cyclic, "cyclic")
        self._horizon = None if horizon is None else values.length(horizon, "the horizon")
        if horizon is not None:
            self._refuse_if_cyclic("a horizon")
        self._second_stages: list[SecondStage] = []
        self._line: LineLayout | None = None
        self._stage = FirstStage()
        self._tasks: dict[str, Activity] = {}
        self._alternative_of: dict[str, Alternative] = {}
        self._precedences: list[Precedence] = []
        self._sequences: dict[str, NoOverlap] = {}
        self._same_order: list[tuple[NoOverlap, NoOverlap]] = []
        self._capacities: dict[str, Capacity] = {}
        self._jobs: dict[str, ModelJob] = {}

    @property
    def cyclic(self) -> bool:
        """Whether the tasks repeat for ever, so that the objective is the cycle time."""
        return self._cyclic

    def _refuse_if_cyclic(self, word: str) -> None:
        if self._cyclic:
            raise InputError(f"a cyclic model cannot say {word}")

    @property
    def tasks(self) -> Mapping[str, Activity]:
        """The tasks and the alternatives, by name."""
        return MappingProxyType(self._tasks)

    @property
    def sequences(self) -> Mapping[str, NoOverlap]:
        """What `no_overlap` has returned, by name."""
        return MappingProxyType(self._sequences)

    @property
    def cp(self) -> "cp_model.CpModel":
        """OR-Tools' `CpModel`, for your own variables and constraints.

        They belong to the first stage: a plan fixes them once, for all scenarios. They can speak of `task.present`
        and `sequence.before(a, b)`, but not of times.
        """
        return self._stage.cp

    def _own(self, given: object) -> Activity:
        return own_activity(given, self._stage)

    def task(
        self, name: str, duration: Number, *, deviation: Number = 0, release: Number = 0, optional: bool = False
    ) -> Task:
        """Add a piece of work, and return it. In each scenario it starts as early as it can.

        Args:
            name: no other task or alternative may have it.
            duration: how long it takes. Decimals and fractions are exact.
            deviation: how much longer it takes if it is late. A budget says how many tasks may be.
            release: it starts no earlier.
            optional: a plan may leave it out. It then drops out of every precedence, sequence, capacity and job.
        """
        name = _new_name(name, "task", self._tasks)
        limits.at_most(len(self._tasks) + 1, limits.OPERATIONS, "tasks")
        with place(f"task {name}"):
            task = Task(
                name,
                duration=values.length(duration, "the duration"),
                deviation=values.length(deviation, "the deviation"),
                release=values.length(release, "the release"),
                optional=values.flag(optional, "optional"),
                stage=self._stage,
            )
            if task.release:
                self._refuse_if_cyclic("a release")
        self._tasks[name] = task
        return task

    def _member(self, given: object) -> Task:
        task = self._own(given)
        if not isinstance(task, Task):
            raise InputError(f"{task.name} is an alternative itself; list its tasks instead")
        if not task.optional:
            raise InputError(f"task {task.name} must be made with optional=True")
        if task.name in self._alternative_of:
            raise InputError(
                f"task {task.name} is in the alternative {self._alternative_of[task.name].name} already; "
                "for a further choice, constrain its `present` in model.cp"
            )
        return task

    def alternative(self, name: str, tasks: Iterable[Task], *, optional: bool = False) -> Alternative:
        """Add a choice of exactly one among some tasks, and return it. It can be used as a task is.

        Args:
            name: no other task or alternative may have it.
            tasks: optional tasks, each of which is in no other alternative. They may have constraints of their own.
            optional: a plan may also choose none of them.
        """
        name = _new_name(name, "task", self._tasks)
        with place(f"alternative {name}"):
            members = tuple(map(self._member, values.items(tasks, "its tasks")))
            if not members:
                raise InputError("it has no tasks")
            _check_each_once(members)
            alternative = Alternative(name, members, optional=values.flag(optional, "optional"), stage=self._stage)
        self._tasks[name] = alternative
        self._alternative_of |= {task.name: alternative for task in members}
        return alternative

    def precede(
        self,
        earlier: Activity | Start,
        later: Activity | Start,
        *,
        lag: Number = 0,
        when: "cp_model.BoolVarT | None" = None,
        height: int = 0,
    ) -> None:
        """Let one task start no earlier than another has ended, if both are present.

        Args:
            earlier: the task whose end counts; or `task.start`, to count from its start.
            later: the task that waits.
            lag: it waits so much longer. A negative lag limits a wait: `precede(b.start, a, lag=-10)` has b start at
                most 10 after a does. A plan must then be feasible in every scenario, and start times need foresight.
            when: a literal of `cp`. The precedence holds only in the plans in which that is true.
            height: in a cyclic model, occurrence k + `height` of `later` waits for occurrence k of `earlier`.
        """
        with place("precede"):
            first = self._own(earlier.task if isinstance(earlier, Start) else earlier)
            second = self._own(later.task if isinstance(later, Start) else later)
        with place(f"precede {first.name}, {second.name}"):
            height = values.whole(height, "the height", -limits.HEIGHT, limits.HEIGHT)
            if height and not self._cyclic:
                raise InputError("a height needs a cyclic model, as in Model(cyclic=True)")
            if first is second and not height:
                raise InputError("a task cannot wait for itself")
            literal = None if when is None else self._stage.literal(when)
            from_start = isinstance(earlier, Start)
            exact_lag = values.moment(lag, "the lag")
        self._precedences.append(Precedence(first, second, exact_lag, from_start, literal, height))

    def _changeovers(self, given: object, entries: Iterable[Entry]) -> dict[tuple[str, str], Time]:
        if not isinstance(given, Mapping):
            raise InputError(f"changeovers must be a dict of times by pairs of tasks, not {quoted(given)}")
        names = {entry.task.name for entry in entries}
        changeovers: dict[tuple[str, str], Time] = {}
        for pair, time in given.items():
            if not isinstance(pair, tuple) or len(pair) != 2:
                raise InputError(f"a changeover's key is a pair of tasks, not {quoted(pair)}")
            first = entry_name(pair[0], names, self._stage)
            second = entry_name(pair[1], names, self._stage)
            if (first, second) in changeovers:
                raise InputError(f"the changeover from {first} to {second} is given twice")
            changeovers[first, second] = values.length(time, f"the changeover from {first} to {second}")
        return {pair: time for pair, time in changeovers.items() if time}

    def no_overlap(
        self, name: str, entries: Iterable[Activity | Entry], *, changeovers: Mapping[Pair, Number] | None = None
    ) -> NoOverlap:
        """Add a sequence, such as a machine, and return it. A plan fixes one order of its entries for all scenarios.

        Args:
            name: no other sequence may have it.
            entries: tasks, or `a.until(b)` for one that blocks the sequence until b has started.
            changeovers: by pair `(a, b)`, the least time from a to b if they come in that order, as neighbours or not.
                In a cyclic model an entry also follows itself one cycle later, after the changeover `(a, a)`.
        """
        name = _new_name(name, "sequence", self._sequences)
        with place(f"sequence {name}"):
            held = []
            for given in values.items(entries, "its entries"):
                entry = given if isinstance(given, Entry) else Entry(given)
                self._own(entry.task)
                held.append(entry)
            _check_each_once(entry.task for entry in held)
            times = self._changeovers({} if changeovers is None else changeovers, held)
        sequence = NoOverlap(name, tuple(held), MappingProxyType(times), stage=self._stage, is_cyclic=self._cyclic)
        self._sequences[name] = sequence
        return sequence

    def same_order(self, first: NoOverlap, second: NoOverlap) -> None:
        """Give the sequences `first` and `second` one order, as the machines of a permutation flow shop have.

        They have equally many entries. The k-th and the l-th, if present in both, come in the same order in both.
        """
        self._refuse_if_cyclic("same_order")
        for sequence in (first, second):
            if not isinstance(sequence, NoOverlap):
                raise InputError(f"same_order takes what no_overlap has returned, not {quoted(sequence)}")
            if self._sequences.get(sequence.name) is not sequence:
                raise InputError(f"same_order: sequence {sequence.name} belongs to another model")
        if len(first.entries) != len(second.entries):
            raise InputError(
                f"same_order: {first.name} has {len(first.entries)} entries and {second.name} has "
                f"{len(second.entries)}, but they are matched one by one"
            )
        self._same_order.append((first, second))

    def cumulative(self, name: str, demands: Mapping[Activity, Number], *, capacity: Number) -> None:
        """Add a resource that tasks share, such as a crew.

        A plan adds arcs from ends to starts, until all tasks that could run at once fit. So the capacity holds
        whatever the durations turn out to be.

        Args:
            name: no other capacity may have it.
            demands: by task, how much it takes while it runs.
            capacity: how much there is.
        """
        self._refuse_if_cyclic("cumulative")
        name = _new_name(name, "capacity", self._capacities)
        with place(f"capacity {name}"):
            if not isinstance(demands, Mapping):
                raise InputError(f"the demands must be a dict of amounts by task, not {quoted(demands)}")
            most = values.length(capacity, "the capacity")
            amounts = {}
            for given, demand in demands.items():
                task = self._own(given)
                amounts[task] = values.length(demand, f"the demand of {task.name}")
                if amounts[task] > most and not task.optional:
                    raise InputError(f"{task.name} needs {spell(amounts[task])}, and there is only {spell(most)}")
            _check_each_once(amounts)
        self._capacities[name] = Capacity(name, {task: amount for task, amount in amounts.items() if amount}, most)

    def job(
        self,
        name: str,
        tasks: Iterable[Activity],
        *,
        due: Number | None = None,
        weight: Number = 1,
        release: Number = 0,
    ) -> None:
        """Add a job. It gets a promise, and all objectives but the makespan are over the jobs.

        Args:
            name: no other job may have it.
            tasks: it is complete when the last of these has ended. This gives them no order. If none of them is
                present, the job counts for nothing.
            due: for the objectives, and never a hard limit.
            weight: how much it counts in the objectives that are sums.
            release: none of its tasks starts earlier, and its flow time counts from then.
        """
        self._refuse_if_cyclic("a job; its objective is the cycle time")
        name = _new_name(name, "job", self._jobs)
        with place(f"job {name}"):
            own = tuple(map(self._own, values.items(tasks, "its tasks")))
            if not own:
                raise InputError("it has no tasks")
            due_date = None if due is None else values.moment(due, "the due date")
            job = ModelJob(name, own, due_date, checked_weight(weight), values.length(release, "the release"))
        self._jobs[name] = job

    def add_cost(self, cost: "cp_model.LinearExpr | Number") -> None:
        """Add a `cost` to the objective, in its own unit: a linear expression over the variables of `cp`, or a number.

        Write factors as whole numbers or floats. OR-Tools cuts a `Fraction` or a `Decimal` to a whole number, unless it
        multiplies a `present` or a `before` directly.
        """
        self._refuse_if_cyclic("a cost (add_cost); its objective is the cycle time")
        with place("add_cost"):
            self._stage.add_cost(cost)

    def in_each_scenario(self, function: Stage) -> Stage:
        """Add a `function` that writes more of the second stage in CP-SAT. Use it as a decorator.

        It is called with a `ScenarioTimes` for each copy of the second stage, and must add the same to each. It may
        return a cost in that scenario, in steps. A task may then gain by waiting, and a delay may help. So there are
        no promises, and all tasks end by the model's `horizon`.
        """
        self._refuse_if_cyclic("in_each_scenario")
        if not callable(function):
            raise InputError(f"in_each_scenario takes a function, not {quoted(function)}")
        name = getattr(function, "__name__", type(function).__name__)
        if SecondStage(name) in self._second_stages:  # that of a stored model
            self._second_stages.remove(SecondStage(name))
        self._second_stages.append(SecondStage(name, function, self._stage))
        return function

    @property
    def _lacks_code(self) -> bool:
        """Whether the model was stored, and has only the name of a function of `in_each_scenario`."""
        return any(second.function is None for second in self._second_stages)

    def _times(self) -> Iterator[Time]:
        """Yield each time that the user has written."""
        for task in self.tasks.values():
            if isinstance(task, Task):
                yield from (task.duration, task.deviation, task.release)
        yield from (arc.lag for arc in self._precedences)
        for sequence in self.sequences.values():
            yield from sequence.changeovers.values()
        for job in self._jobs.values():
            yield from (job.release, job.due or 0)
        yield self._horizon or 0
