"""Job shops and cyclic shops."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import attrs

from instances import limits, values
from instances.errors import InputError, listed, place, quoted, suggestion
from instances.values import Number, Time


def _machine(value: str | int | None) -> str | None:
    return None if value is None else values.name(value, "the machine")


def _duration(value: Number) -> Time:
    return values.length(value, "the duration")


def _deviation(value: Number) -> Time:
    return values.length(value, "the deviation")


def _repeated(names: Iterable[str | None]) -> list[str | None]:
    return [name for name, count in Counter(names).items() if count > 1]


@attrs.frozen
class Mode:
    """One way to run an operation: on `machine` it takes `duration`, and `deviation` longer when it is late."""

    machine: str | None = attrs.field(converter=_machine)
    duration: Time = attrs.field(converter=_duration)
    deviation: Time = attrs.field(default=0, converter=_deviation)


def _as_mode(value: object) -> Mode:
    if isinstance(value, Mode):
        return value
    if not isinstance(value, tuple | list) or len(value) not in (2, 3):
        raise InputError(f"a mode is (machine, duration) or (machine, duration, deviation), not {quoted(value)}")
    return Mode(*value)


def _modes(value: Mode | Iterable[Any]) -> tuple[Mode, ...]:
    if isinstance(value, Mode):
        return (value,)
    if isinstance(value, Mapping):
        given = [(key, *times) if isinstance(times, tuple | list) else (key, times) for key, times in value.items()]
    else:
        given = values.items(value, "the modes")
    if given and not isinstance(given[0], Mode | tuple | list):
        return (_as_mode(value),)
    modes = tuple(_as_mode(mode) for mode in given)
    if not modes:
        raise InputError("the operation has no machine")
    if len({mode.machine for mode in modes}) < len(modes):
        raise InputError(f"machine {listed(_repeated(mode.machine for mode in modes))} is given twice")
    return modes


@attrs.frozen
class Operation:
    """A step of a job, with a `name`.

    `modes` is a list of `Mode`s, one `(machine, duration, deviation)` tuple or a list of them, or a dict from
    machine to `duration` or `(duration, deviation)`.
    """

    modes: tuple[Mode, ...] = attrs.field(converter=_modes)
    name: str = attrs.field(default="", converter=values.optional_name, kw_only=True)


def _named_parts(value: object, kind: type[Any], what: str) -> list[Any]:
    """Jobs or operations, from a list of them or a dict of them by name; short forms are turned into `kind`."""
    named = value.items() if isinstance(value, Mapping) else [("", part) for part in values.items(value, f"{what}s")]
    parts = []
    for number, (name, part) in enumerate(named, 1):
        if isinstance(part, kind) and name == "":
            parts.append(part)
            continue
        with place(f"{what} {name or number}"):
            parts.append(attrs.evolve(part, name=name) if isinstance(part, kind) else kind(part, name=name))
    return parts


def _operations(value: Iterable[Any]) -> tuple[Operation, ...]:
    operations = _named_parts(value, Operation, "operation")
    if not operations:
        raise InputError("the job has no operations")
    return tuple(operations)


@attrs.frozen
class Job:
    """A job's `operations`, which run one after the other: a list, or a dict by name. `name` defaults to J1, J2, ..."""

    operations: tuple[Operation, ...] = attrs.field(converter=_operations)
    name: str = attrs.field(default="", converter=values.optional_name, kw_only=True)


def _with_default_names(job: Job, number: int) -> Job:
    name = job.name or f"J{number}"
    operations = [
        operation if operation.name else Operation(operation.modes, name=f"{name}.{step}")
        for step, operation in enumerate(job.operations, 1)
    ]
    return Job(operations, name=name)


def _jobs(value: Iterable[Any]) -> tuple[Job, ...]:
    jobs = tuple(_with_default_names(job, number) for number, job in enumerate(_named_parts(value, Job, "job"), 1))
    if not jobs:
        raise InputError("the shop has no jobs")
    operations = [operation for job in jobs for operation in job.operations]
    limits.at_most(len(operations), limits.OPERATIONS, "operations")
    limits.at_most(sum(len(operation.modes) for operation in operations), limits.MODES, "modes")
    if twice := _repeated(job.name for job in jobs):
        raise InputError(f"duplicate job name {listed(twice)}")
    if twice := _repeated(operation.name for operation in operations):
        raise InputError(f"duplicate operation name {listed(twice)}")
    return jobs


@attrs.frozen(repr=False)
class Shop:
    """What job shops and cyclic shops share. The name is a label, and does not count for equality."""

    jobs: tuple[Job, ...] = attrs.field(converter=_jobs)
    name: str = attrs.field(default="", converter=values.optional_name, kw_only=True, eq=False)

    @property
    def operations(self) -> tuple[Operation, ...]:
        """All operations, job by job."""
        return tuple(operation for job in self.jobs for operation in job.operations)

    @property
    def machines(self) -> tuple[str, ...]:
        """The machines that some operation may use, in natural order (M2 before M10)."""
        names = {mode.machine for operation in self.operations for mode in operation.modes}
        return tuple(sorted((name for name in names if name is not None), key=values.natural_order))

    def __repr__(self) -> str:
        size = f"{len(self.jobs)} jobs, {len(self.operations)} operations, {len(self.machines)} machines"
        return f"<{type(self).__name__} {self.name!r}: {size}>"


@attrs.frozen(repr=False)
class JobShop(Shop):
    """A flexible job shop: each job runs once, and the worst makespan is minimised.

    `name` is a label. `jobs` is a list, or a dict by name, of `Job`s or of plain lists of operations:

    >>> JobShop([[("saw", 3, 1), {"mill": (4, 2), "lathe": 5}], [("mill", 2)]], name="demo")
    <JobShop 'demo': 2 jobs, 3 operations, 3 machines>
    """

    def __attrs_post_init__(self) -> None:
        for operation in self.operations:
            if any(mode.machine is None for mode in operation.modes):
                raise InputError(f"operation {operation.name} has a mode with no machine; only a cyclic shop may")


def _arc_end(value: str) -> str:
    return values.name(value, "the end of an arc")


def _height(value: int) -> int:
    return values.whole(value, "the height", -limits.HEIGHT, limits.HEIGHT)


@attrs.frozen
class Arc:
    """Occurrence k + `height` of operation `target` waits for the end of occurrence k of `source`."""

    source: str = attrs.field(converter=_arc_end)
    target: str = attrs.field(converter=_arc_end)
    height: int = attrs.field(default=0, converter=_height)


def _arcs(value: Iterable[Any]) -> tuple[Arc, ...]:
    arcs = []
    for number, arc in enumerate(values.items(value, "the arcs"), 1):
        with place(f"arc {number}"):
            if not isinstance(arc, Arc) and not (isinstance(arc, tuple | list) and len(arc) in (2, 3)):
                raise InputError(f"an arc is (from, to, height), not {quoted(arc)}")
            arcs.append(arc if isinstance(arc, Arc) else Arc(*arc))
    limits.at_most(len(arcs), limits.MODES, "arcs")
    return tuple(arcs)


def _wip(value: int | None) -> int | None:
    return None if value is None else values.whole(value, "wip", 1, limits.HEIGHT)


@attrs.frozen(repr=False)
class CyclicShop(Shop):
    """A shop whose jobs repeat for ever: the worst cycle time is minimised.

    Attributes:
        jobs: as for a `JobShop`. An operation's machine may be `None`, where it needs none.
        wip: occurrence k + `wip` of any job starts after occurrence k of all jobs has ended. `None` is no limit.
        arcs: further precedences, as `Arc`s or `(from, to, height)` tuples.
        name: a label, which does not count for equality.
    """

    wip: int | None = attrs.field(converter=_wip, kw_only=True)
    arcs: tuple[Arc, ...] = attrs.field(default=(), converter=_arcs, kw_only=True)

    def __attrs_post_init__(self) -> None:
        names = {operation.name for operation in self.operations}
        for number, arc in enumerate(self.arcs, 1):
            for end in (arc.source, arc.target):
                if end not in names:
                    raise InputError(f"arc {number}: there is no operation {end!r}{suggestion(end, names)}")
