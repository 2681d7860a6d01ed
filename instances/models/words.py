"""What a model hands out as it is written: tasks, alternatives and sequences, and the records of its constraints."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple, NoReturn

import attrs

from instances.errors import InputError, place, quoted
from instances.models.first_stage import Before, FirstStage, Present
from instances.values import Time

if TYPE_CHECKING:
    from ortools.sat.python import cp_model


@attrs.frozen(eq=False)
class Activity:
    """A `Task` or an `Alternative`. Either can stand wherever a model asks for a task.

    Attributes:
        name: as plans and results call it.
        optional: whether a plan may leave it out.
    """

    name: str
    optional: bool = attrs.field(kw_only=True)
    _stage: FirstStage = attrs.field(kw_only=True, repr=False)

    @property
    def present(self) -> "cp_model.IntVar":
        """The Boolean variable of `model.cp` that is true in the plans which have this."""
        return self._stage.variable_for(Present(self.name))

    @property
    def start(self) -> "Start":
        """Its start, for `Model.precede`, which otherwise counts from its end."""
        return Start(self)

    def until(self, other: "Activity") -> "Entry":
        """Return an entry for `Model.no_overlap` that holds the sequence until this has ended and `other` has started.

        That is blocking: a part stays on its machine until its next task takes it. An absent `other` holds nothing.
        """
        with place(f"{self.name}.until"):
            return Entry(self, own_activity(other, self._stage))


@attrs.frozen(eq=False)
class Task(Activity):
    """A piece of work, as `Model.task` returns it.

    Attributes:
        name, optional: as for an `Activity`.
        duration, deviation: how long it takes, and how much longer if it is late.
        release: it starts no earlier.
    """

    duration: Time
    deviation: Time
    release: Time


@attrs.frozen(eq=False)
class Alternative(Activity):
    """A choice of one among some optional `tasks`, as `Model.alternative` returns it. It starts and ends with that one.

    Attributes:
        name, optional: as for an `Activity`.
    """

    tasks: tuple[Task, ...]


def tasks_of(activity: Activity) -> tuple[Task, ...]:
    """Return the tasks that an activity stands for. At most one of them is present."""
    if isinstance(activity, Alternative):
        return activity.tasks
    assert isinstance(activity, Task)
    return (activity,)


def own_activity(given: object, stage: FirstStage) -> Activity:
    """Return a task or an alternative of the model that has this first stage, or refuse anything else."""
    if isinstance(given, str):
        raise InputError(f"expected a task, not the name {given!r}; model.tasks[{given!r}] is the task of that name")
    if isinstance(given, Entry):
        raise InputError(f"{given.task.name}.until(...) is an entry for no_overlap, and no task")
    if not isinstance(given, Activity):
        raise InputError(f"expected a task or an alternative, not {quoted(given)}")
    if given._stage is not stage:
        raise InputError(f"task {given.name} belongs to another model; model.tasks has those of this one")
    return given


@attrs.frozen
class Start:
    """The start of a `task`."""

    task: Activity

    def _refuse(self, other: object) -> NoReturn:
        raise InputError(
            f"the start of {self.task.name} is no variable, since it differs between scenarios; "
            "use release=, or precede with a lag"
        )

    __le__ = __lt__ = __ge__ = __gt__ = __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = _refuse


@attrs.frozen
class Entry:
    """A place in a sequence. It is held from the start of the `task` until that has ended and `until` has started."""

    task: Activity
    until: Activity | None = None


@attrs.frozen(eq=False, repr=False)
class NoOverlap:
    """A sequence, as `Model.no_overlap` returns it: a plan puts its entries in one order.

    Attributes:
        name: as plans call it.
        entries: as they were given, each with its `task`, and the one that it is held `until`, if any.
        changeovers: by the names of two entries' tasks, the least time between them in that order.
    """

    name: str
    entries: tuple[Entry, ...]
    changeovers: Mapping[tuple[str, str], Time]
    _stage: FirstStage = attrs.field(kw_only=True)
    _is_cyclic: bool = attrs.field(kw_only=True)

    def before(self, earlier: Activity | Entry, later: Activity | Entry) -> "cp_model.IntVar":
        """Return the Boolean variable of `model.cp` that is true if both are present, with `earlier` before `later`."""
        with place(f"sequence {self.name}: before"):
            if self._is_cyclic:
                raise InputError("a cyclic model cannot say before, since each entry comes before and after each other")
            names = {entry.task.name for entry in self.entries}
            first = entry_name(earlier, names, self._stage)
            second = entry_name(later, names, self._stage)
            if first == second:
                raise InputError(f"{first} is given twice")
        return self._stage.variable_for(Before(self.name, first, second))

    def __repr__(self) -> str:
        return f"<NoOverlap {self.name}: {len(self.entries)} entries>"


def entry_name(given: object, names: set[str], stage: FirstStage) -> str:
    """Return the name of an entry, which may be given as its task. It must be among the `names`."""
    task = own_activity(given.task if isinstance(given, Entry) else given, stage)
    if task.name not in names:
        raise InputError(f"{task.name} is no entry of this sequence")
    return task.name


class Precedence(NamedTuple):
    """`later` starts at least `lag` after `earlier` has ended, or started; if the literal `when` is true.

    In a cyclic model it is occurrence k + `height` of the one that waits for occurrence k of the other.
    """

    earlier: Activity
    later: Activity
    lag: Time
    from_start: bool
    when: int | None
    height: int


class Capacity(NamedTuple):
    """Tasks that may run at once have `demands` of at most the `capacity` together."""

    name: str
    demands: Mapping[Activity, Time]
    capacity: Time


class ModelJob(NamedTuple):
    """Some `tasks` that are complete when the last of them has ended."""

    name: str
    tasks: tuple[Activity, ...]
    due: Time | None
    weight: Time
    release: Time
