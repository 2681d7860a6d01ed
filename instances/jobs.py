"""Jobs, their operations, and the modes in which those can run."""

from collections.abc import Iterable, Mapping
from typing import Any

import attrs

from instances import limits, values
from instances.departures import Departures, checked_departures
from instances.errors import InputError, listed, place, quoted
from instances.resources import Need, checked_needs
from instances.under_way import SoFar
from instances.values import Number, Time, repeated


def _machine(value: str | int | None) -> str | None:
    return None if value is None else values.name(value, "the machine")


def _duration(value: Number) -> Time:
    return values.length(value, "the duration")


def _deviation(value: Number) -> Time:
    return values.length(value, "the deviation")


def _setup(value: Number) -> Time:
    return values.length(value, "the setup")


def _with(value: str | None) -> str | None:
    return None if value is None else values.name(value, "the mode's resource")


@attrs.frozen(repr=False)
class Mode:
    """One way to run an operation: on `machine` it takes `duration`, and `deviation` longer when it is late.

    Attributes:
        setup: the first part of the duration, for which a setter may be needed. The rest is the *run*.
        with_: a resource that this mode holds throughout, for times that depend on who does the work.
        stated_setup: a setup that a workbook names, where the plan need not keep it apart from the run. The lists for
            the floor show it. It changes no time, does not count for equality, and is not stored.
    """

    machine: str | None = attrs.field(converter=_machine)
    duration: Time = attrs.field(converter=_duration)
    deviation: Time = attrs.field(default=0, converter=_deviation)
    setup: Time = attrs.field(default=0, converter=_setup, kw_only=True)
    with_: str | None = attrs.field(default=None, converter=_with, kw_only=True)
    stated_setup: Time = attrs.field(default=0, kw_only=True, eq=False)

    def __attrs_post_init__(self) -> None:
        if self.setup > self.duration:
            raise InputError(
                f"the setup of {values.spell(self.setup)} is a part of the duration, "
                f"which is only {values.spell(self.duration)}"
            )

    def __repr__(self) -> str:
        shown = f"machine={self.machine!r}, duration={self.duration!r}, deviation={self.deviation!r}"
        if self.setup:
            shown += f", setup={self.setup!r}"
        if self.with_:
            shown += f", with_={self.with_!r}"
        return f"Mode({shown})"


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
    if len({(mode.machine, mode.with_) for mode in modes}) < len(modes):
        labels = [f"{mode.machine} with {mode.with_}" if mode.with_ else mode.machine for mode in modes]
        raise InputError(f"machine {listed(repeated(labels))} is given twice")
    return modes


def _after(value: str | Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(values.names(value, "after")))


def _wait(value: Number) -> Time:
    return values.length(value, "the wait")


def _release(value: Number) -> Time:
    return values.length(value, "the release")


def _unbroken(value: bool) -> bool:
    return values.flag(value, "unbroken")


def _size(value: Number) -> Time:
    return values.length(value, "the size")


def _recipe(value: str | None) -> str | None:
    return None if value is None else values.name(value, "the recipe")


def _started(value: Number | None) -> Time | None:
    return None if value is None else values.length(value, "started")


def _arrivals(value: Iterable[Number]) -> tuple[Time, ...]:
    if isinstance(value, tuple) and not value:
        return ()
    return tuple(values.length(time, "an arrival") for time in values.items(value, "the arrivals"))


def _so_far(value: SoFar | None) -> SoFar | None:
    if value is not None and not isinstance(value, SoFar):
        raise InputError(f"so_far is set by advance and replan, and cannot be {quoted(value)}")
    return value


PART = "part"  # the label that names what an order makes


def _labels(value: Mapping[str, object]) -> Mapping[str, str]:
    if not isinstance(value, Mapping):
        raise InputError(f"the labels must be a dict of texts by their headings, not {quoted(value)}")
    return {str(heading): str(text) for heading, text in value.items()}


@attrs.frozen
class Operation:
    """A step of a job.

    Attributes:
        modes: a list of `Mode`s, one `(machine, duration, deviation)` tuple or a list of them, or a dict from
            machine to `duration` or `(duration, deviation)`.
        name: the default is the job's name and the step's number, as in "J1.2".
        after: more predecessors, by name: operations, or whole jobs. Where a name is both, it is the operation.
        wait: cooling or transport afterwards. It holds no machine, and runs through closed time.
        family: what a machine must be set up for. The default is the job's.
        unbroken: it cannot pause, so its run starts only where that, with the deviation, fits one open stretch.
        release: this step starts no earlier. The steps before it are not held back.
        needs: the people and tools that it needs: a `Need`, or a list of them. A name is short for a `Need`.
        size, recipe: in an oven, the room that it takes, and what the others of its run must share with it.
        started: `advance` sets this for work under way on a lot in parts. Its parts are timed from this past start.
        arrivals: `advance` sets these where finished work has passed its parts on: when each part is there.
        so_far: `advance` sets this for work that has begun: what random delays must allow for. It changes nothing
            under a budget, and does not count for equality.
        labels: as for a `Job`.
    """

    modes: tuple[Mode, ...] = attrs.field(converter=_modes)
    name: str = attrs.field(default="", converter=values.optional_name, kw_only=True)
    after: tuple[str, ...] = attrs.field(default=(), converter=_after, kw_only=True)
    wait: Time = attrs.field(default=0, converter=_wait, kw_only=True)
    family: str | None = attrs.field(default=None, converter=values.family, kw_only=True)
    unbroken: bool = attrs.field(default=False, converter=_unbroken, kw_only=True)
    release: Time = attrs.field(default=0, converter=_release, kw_only=True)
    needs: tuple[Need, ...] = attrs.field(default=(), converter=checked_needs, kw_only=True)
    size: Time = attrs.field(default=1, converter=_size, kw_only=True)
    recipe: str | None = attrs.field(default=None, converter=_recipe, kw_only=True)
    started: Time | None = attrs.field(default=None, converter=_started, kw_only=True)
    arrivals: tuple[Time, ...] = attrs.field(default=(), converter=_arrivals, kw_only=True)
    so_far: SoFar | None = attrs.field(default=None, converter=_so_far, kw_only=True, eq=False, repr=False)
    labels: Mapping[str, str] = attrs.field(factory=dict, converter=_labels, kw_only=True, eq=False, repr=False)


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


def _due(value: Number | None) -> Time | None:
    return None if value is None else values.moment(value, "the due date")


def checked_weight(value: Number) -> Time:
    weight = values.exact(value, "the weight")
    if not 0 <= weight <= limits.WEIGHT:
        raise InputError(f"the weight must be from 0 to {limits.WEIGHT:,}, not {values.spell(weight)}")
    return weight


def _chain(value: bool) -> bool:
    return values.flag(value, "chain")


def _parts(value: int) -> int:
    return values.whole(value, "the number of parts", 1, limits.PARTS)


def _given(value: Number | None) -> Time | None:
    return None if value is None else values.moment(value, "the given date")


def _shipping(value: Departures | Mapping[str, object] | None) -> Departures | None:
    return checked_departures(value, "shipping")


def _quantity(value: Number | None) -> Time | None:
    return None if value is None else values.length(value, "the quantity")


@attrs.frozen
class Job:
    """An order.

    Attributes:
        operations: a list, or a dict by name.
        name: the default is J1, J2 and so on.
        release: no operation starts earlier.
        due: for the objectives, and never a hard limit. It may be negative, for an order that is already late.
        weight: how much the job counts in the objectives that are sums.
        family: what a machine must be set up for. The default is the job's name.
        chain: whether the operations run one after the other, as listed. If not, only their `after` counts.
        parts: the lot moves on in so many equal parts, so that a step may start before the one before it has ended.
        given: the date that the customer has been given, if it is not the promise of a plan. `replan` keeps to it.
        shipping: `{"at": [...], "period": ...}`. It is complete at the first of these moments, which repeat with the
            period, at or after its last end and wait.
        quantity: its pieces, by which `replan` understands pieces done. This is a label: it changes no time, does not
            count for equality, and is not stored.
        labels: texts that the lists for the floor show, such as {"customer": "Miller"}. They are not stored either.
    """

    operations: tuple[Operation, ...] = attrs.field(converter=_operations)
    name: str = attrs.field(default="", converter=values.optional_name, kw_only=True)
    release: Time = attrs.field(default=0, converter=_release, kw_only=True)
    due: Time | None = attrs.field(default=None, converter=_due, kw_only=True)
    weight: Time = attrs.field(default=1, converter=checked_weight, kw_only=True)
    family: str | None = attrs.field(default=None, converter=values.family, kw_only=True)
    chain: bool = attrs.field(default=True, converter=_chain, kw_only=True)
    parts: int = attrs.field(default=1, converter=_parts, kw_only=True)
    given: Time | None = attrs.field(default=None, converter=_given, kw_only=True)
    shipping: Departures | None = attrs.field(default=None, converter=_shipping, kw_only=True)
    quantity: Time | None = attrs.field(default=None, converter=_quantity, kw_only=True, eq=False, repr=False)
    labels: Mapping[str, str] = attrs.field(factory=dict, converter=_labels, kw_only=True, eq=False, repr=False)

    def __attrs_post_init__(self) -> None:
        for operation in self.operations:
            if (operation.arrivals or operation.started is not None) and self.parts == 1:
                raise InputError(f"operation {operation.name} has arrivals or has started, which is for lots in parts")
            if operation.arrivals and len(operation.arrivals) != self.parts:
                raise InputError(f"operation {operation.name} needs one arrival for each of the {self.parts} parts")


def _with_default_names(job: Job, number: int) -> Job:
    if job.name and all(operation.name for operation in job.operations):
        return job
    name = job.name or f"J{number}"
    operations = [
        operation if operation.name else attrs.evolve(operation, name=f"{name}.{step}")
        for step, operation in enumerate(job.operations, 1)
    ]
    return attrs.evolve(job, operations=operations, name=name)


def checked_jobs(value: Iterable[Any]) -> tuple[Job, ...]:
    """A shop's jobs, from any of their short forms, with a name of its own for each job and operation."""
    jobs = tuple(_with_default_names(job, number) for number, job in enumerate(_named_parts(value, Job, "job"), 1))
    if not jobs:
        raise InputError("the shop has no jobs")
    operations = [operation for job in jobs for operation in job.operations]
    limits.at_most(len(operations), limits.OPERATIONS, "operations")
    limits.at_most(sum(len(operation.modes) for operation in operations), limits.MODES, "modes")
    limits.at_most(sum(job.parts * len(job.operations) for job in jobs), limits.PARTS_IN_ALL, "parts of operations")
    if twice := repeated(job.name for job in jobs):
        raise InputError(f"duplicate job name {listed(twice)}")
    if twice := repeated(operation.name for operation in operations):
        raise InputError(f"duplicate operation name {listed(twice)}")
    return jobs
