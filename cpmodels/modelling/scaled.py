"""A model in whole steps of time, with numbered tasks."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple, TypeAlias

import attrs

from cpmodels.core.rules import Rule, Rules, rules_in_use
from cpmodels.shops.scaled import NO_MACHINE, ScaledMode
from cpmodels.timing.shop import TimedShop
from instances import values
from instances.errors import InputError, quoted, suggestion
from instances.models.first_stage import FirstStage
from instances.models.model import Model
from instances.models.second_stage import SecondStage
from instances.models.words import Activity, Alternative, Capacity, NoOverlap, Task, tasks_of
from instances.values import Time

# Each task has two modes.
PRESENT = 0
ABSENT = 1

# A task by itself, or all the tasks of an alternative. At most one of them is present.
OneOf: TypeAlias = tuple[int, ...]


class ScaledPrecedence(NamedTuple):
    earlier: OneOf
    later: OneOf
    lag: int
    from_start: bool
    when: int | None
    height: int


class ScaledEntry(NamedTuple):
    """An entry of a sequence. `until` is empty unless it blocks."""

    name: str
    tasks: OneOf
    until: OneOf


class ScaledSequence(NamedTuple):
    """Its `changeovers` are by the numbers of two entries."""

    name: str
    entries: Sequence[ScaledEntry]
    changeovers: Mapping[tuple[int, int], int]


class ScaledCapacity(NamedTuple):
    """Its `demands` are by task, and whole."""

    name: str
    demands: Mapping[int, int]
    capacity: int


def _scaled_capacity(capacity: Capacity, named: Mapping[str, OneOf]) -> ScaledCapacity:
    scale = values.common_scale([capacity.capacity, *capacity.demands.values()])
    demands = {task: int(demand * scale) for given, demand in capacity.demands.items() for task in named[given.name]}
    return ScaledCapacity(capacity.name, demands, int(capacity.capacity * scale))


def _scaled_sequence(sequence: NoOverlap, named: Mapping[str, OneOf], scale: int) -> ScaledSequence:
    entries = [
        ScaledEntry(entry.task.name, named[entry.task.name], named[entry.until.name] if entry.until else ())
        for entry in sequence.entries
    ]
    numbers = {entry.name: number for number, entry in enumerate(entries)}
    changeovers = {
        (numbers[earlier], numbers[later]): int(time * scale)
        for (earlier, later), time in sequence.changeovers.items()
        if earlier != later or sequence._is_cyclic
    }
    return ScaledSequence(sequence.name, entries, changeovers)


@attrs.frozen(kw_only=True)
class ScaledModel(TimedShop):
    """A model as the judge and the methods see it. Its tasks are the operations, and an absent one takes no time.

    An *activity* is an alternative, or a task that is in none. The tasks that are in no job make up a last one, which
    has no name and counts only for the makespan.

    Attributes:
        named_tasks: the tasks that the name of a task or an alternative stands for.
        activities, activity_names, optional: by activity, its tasks, its name, and whether it may be absent.
        task_release: by task, with those of its jobs.
        job_tasks: by job.
        same_order: pairs of sequences, by number.
        second_stages, stated_horizon: the functions of `in_each_scenario`, and the user's horizon for those.
    """

    named_tasks: Mapping[str, OneOf]
    activities: Sequence[OneOf]
    activity_names: Sequence[str]
    optional: Sequence[bool]
    task_release: Sequence[int]
    job_tasks: Sequence[Sequence[int]]
    precedences: Sequence[ScaledPrecedence]
    sequences: Sequence[ScaledSequence]
    same_order: Sequence[tuple[int, int]]
    capacities: Sequence[ScaledCapacity]
    stage: FirstStage
    second_stages: Sequence[SecondStage] = ()
    stated_horizon: int | None = None

    @classmethod
    def from_model(cls, model: Model, finest: Time = 1) -> "ScaledModel":
        """Return the model in the largest steps that make its times, its costs and `finest` whole."""
        stage = model._stage
        stage.check()
        tasks = [task for task in model.tasks.values() if isinstance(task, Task)]
        if not tasks:
            raise InputError("the model has no tasks")
        if model._horizon is not None and not model._second_stages:
            raise InputError("a horizon applies only to a model with in_each_scenario; otherwise give jobs a due date")
        scale = values.common_scale([finest, *model._times(), *stage.amounts])
        numbers = {task.name: number for number, task in enumerate(tasks)}
        named = {name: tuple(numbers[task.name] for task in tasks_of(given)) for name, given in model.tasks.items()}
        activities: list[Activity] = [task for task in model.tasks.values() if task.name not in model._alternative_of]

        jobs = list(model._jobs.values())
        job_tasks = [sorted({task for given in job.tasks for task in named[given.name]}) for job in jobs]
        releases = [task.release for task in tasks]
        for job, own in zip(jobs, job_tasks):
            for task in own:
                releases[task] = max(releases[task], job.release)
        in_no_job = sorted(set(numbers.values()).difference(*job_tasks))
        absent = ScaledMode(NO_MACHINE, 0, 0)
        sequence_numbers = {name: number for number, name in enumerate(model.sequences)}
        return cls(
            names=tuple(numbers),
            job_names=(*model._jobs, ""),
            machines=(),
            jobs=(),
            modes=tuple(
                (ScaledMode(NO_MACHINE, int(task.duration * scale), int(task.deviation * scale)), absent)
                for task in tasks
            ),
            scale=scale,
            release=[*(int(job.release * scale) for job in jobs), 0],
            due=[*(None if job.due is None else int(job.due * scale) for job in jobs), None],
            weight=[*(job.weight for job in jobs), 0],
            named_tasks=named,
            activities=[named[activity.name] for activity in activities],
            activity_names=[activity.name for activity in activities],
            optional=[activity.optional for activity in activities],
            task_release=[int(release * scale) for release in releases],
            job_tasks=[*job_tasks, in_no_job],
            precedences=[
                ScaledPrecedence(named[earlier.name], named[later.name], int(lag * scale), from_start, when, height)
                for earlier, later, lag, from_start, when, height in model._precedences
            ],
            sequences=[_scaled_sequence(sequence, named, scale) for sequence in model.sequences.values()],
            same_order=[(sequence_numbers[one.name], sequence_numbers[other.name]) for one, other in model._same_order],
            capacities=[_scaled_capacity(capacity, named) for capacity in model._capacities.values()],
            stage=stage,
            second_stages=model._second_stages,
            stated_horizon=None if model._horizon is None else int(model._horizon * scale),
        )

    @property
    def own_jobs(self) -> Sequence[Sequence[int]]:
        return self.job_tasks[:-1]

    @property
    def all_names(self) -> Iterable[str]:
        return self.named_tasks

    @property
    def cost_scale(self) -> int:
        if self.second_stages:  # whose costs are in steps
            return self.scale
        return values.common_scale(self.stage.amounts)

    def numbers_of(self, name: object) -> OneOf:
        if isinstance(name, Activity):
            raise InputError(f"plans and scenarios call a task by its name; give {name.name!r}")
        if not isinstance(name, str) or name not in self.named_tasks:
            raise InputError(f"there is no task {quoted(name)}{suggestion(name, self.named_tasks)}")
        return self.named_tasks[name]

    def modes_named(self, name: str, *, is_one_time: bool) -> list[tuple[int, int]]:
        tasks = self.numbers_of(name)
        if is_one_time and len(tasks) > 1:
            raise InputError(f"{name} is a choice of tasks; give factors=, or a duration for each of its tasks")
        return [(task, PRESENT) for task in tasks]

    @cached_property
    def activity_of(self) -> list[int]:
        """Each task's activity."""
        found = {task: activity for activity, tasks in enumerate(self.activities) for task in tasks}
        return [found[task] for task in range(self.size)]

    def is_sure(self, tasks: OneOf) -> bool:
        """Return whether one of these tasks is present in every plan."""
        activity = self.activity_of[tasks[0]]
        return not self.optional[activity] and len(tasks) == len(self.activities[activity])

    @cached_property
    def times(self) -> list[ScaledMode]:
        """Each task's times, if it is present."""
        return [modes[PRESENT] for modes in self.modes]

    def may_take_no_time(self, tasks: OneOf) -> bool:
        return any(not self.times[task].duration for task in tasks)

    @cached_property
    def _longest_lags(self) -> int:
        """The sum over the activities of the longest lag or changeover before each."""
        longest_lag = [0] * len(self.activities)
        lags = [(arc.later, arc.lag) for arc in self.precedences]
        for sequence in self.sequences:
            lags += [(sequence.entries[later].tasks, time) for (_, later), time in sequence.changeovers.items()]
        for tasks, lag in lags:
            activity = self.activity_of[tasks[0]]
            longest_lag[activity] = max(longest_lag[activity], lag)
        return sum(longest_lag)

    def horizon_under(self, lengths: Sequence[int]) -> int:
        """Return the time by which a second stage of the user's must end, in a scenario with these lengths.

        Tasks may wait there, so this is a rule of the model. It does not depend on which other scenarios there are.
        """
        if self.stated_horizon is not None:
            return self.stated_horizon
        written = [modes[PRESENT] for modes in self.written_modes or self.modes]
        late = [max(own.duration + own.deviation, length) for own, length in zip(written, lengths)]
        lags_in_all = sum(max(0, arc.lag) for arc in self.precedences)
        return max(self.task_release) + sum(late) + max(lags_in_all, self._longest_lags)

    @cached_property
    def horizon(self) -> int:
        """A time that no plan passes: all tasks in a row, each late, and each behind its longest lag."""
        if self.second_stages:
            return self.horizon_under([own.duration + own.deviation for own in self.times])
        lengths = [
            max(self.times[task].duration + self.times[task].deviation for task in own) for own in self.activities
        ]
        return max(self.task_release) + sum(lengths) + self._longest_lags

    @cached_property
    def cost_range(self) -> tuple[Time, Time]:
        """The least and the most that a plan can cost apart from its times, in the user's unit."""
        domains = self.stage.domains()
        ends = [sorted(cost * end for end in domains[variable]) for variable, cost in self.stage.costs.items()]
        least = self.stage.fixed_cost + sum(low for low, _ in ends)
        return least, self.stage.fixed_cost + sum(high for _, high in ends)

    @property
    def has_timeless_demands(self) -> bool:
        """Whether a task of no length needs some capacity."""
        return any(self.may_take_no_time(tuple(capacity.demands)) for capacity in self.capacities)

    @property
    def delays_may_break_a_plan(self) -> bool:
        """Whether a circle that fits on time may be too long when some task is late."""
        return Rule.NEGATIVE_LAGS in self.rules or any(times.deviation and not times.duration for times in self.times)

    @cached_property
    def rules(self) -> Rules:
        return rules_in_use({Rule.NEGATIVE_LAGS: any(arc.lag < 0 for arc in self.precedences)})


def count_activities(model: Model) -> int:
    """Return how many tasks a plan can have at most."""
    in_alternatives = sum(len(task.tasks) for task in model.tasks.values() if isinstance(task, Alternative))
    return len(model.tasks) - in_alternatives
