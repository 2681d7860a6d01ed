"""A shop in whole steps of time, with numbered operations and machines."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, Protocol, TypeAlias

import attrs

from instances import values
from instances.errors import InputError, quoted, suggestion
from instances.jobs import Mode
from instances.shop import Shop

NO_MACHINE = -1

Lengths: TypeAlias = list[list[int]]  # by operation and mode: a shop without uncertainty


class ScaledMode(NamedTuple):
    """A `Mode` in whole steps, on a numbered machine."""

    machine: int
    duration: int
    deviation: int


def least_mode(modes: Sequence[ScaledMode]) -> ScaledMode:
    """Return a mode on no machine that is as quick as the best of these, both on time and late."""
    on_time = min(mode.duration for mode in modes)
    late = min(mode.duration + mode.deviation for mode in modes)
    return ScaledMode(NO_MACHINE, on_time, late - on_time)


@attrs.frozen
class ScaledShop:
    """A shop as the methods see it. Its operations are numbered job by job.

    Attributes:
        names, job_names, machines: the names of the operations, the jobs and the machines, by number.
        jobs: by job, its operations.
        modes: by operation, the ways to run it.
        scale: how many steps make one unit of the user's time.
    """

    names: tuple[str, ...]
    job_names: tuple[str, ...]
    machines: tuple[str, ...]
    jobs: tuple[range, ...]
    modes: tuple[tuple[ScaledMode, ...], ...]
    scale: int

    @classmethod
    def of(cls, shop: Shop) -> "ScaledShop":
        """Return the shop with all its modes, in the largest steps that make their times whole."""
        return ScaledShop.with_modes(shop, [operation.modes for operation in shop.operations], ())

    @staticmethod
    def with_modes(shop: Shop, modes: Sequence[Sequence[Mode]], other_times: Iterable[values.Time]) -> "ScaledShop":
        """Return the shop with only these modes, in steps that make the `other_times` whole too."""
        times = {mode.duration for choices in modes for mode in choices}
        times |= {mode.deviation for choices in modes for mode in choices}
        scale = values.common_scale(times.union(other_times))
        steps = {time: int(time * scale) for time in times}
        machines = {None: NO_MACHINE} | {name: number for number, name in enumerate(shop.machines)}

        def scaled(choices: Sequence[Mode]) -> tuple[ScaledMode, ...]:
            return tuple([ScaledMode(machines[m.machine], steps[m.duration], steps[m.deviation]) for m in choices])

        return ScaledShop(
            names=tuple(operation.name for operation in shop.operations),
            job_names=tuple(job.name for job in shop.jobs),
            machines=shop.machines,
            jobs=chains(len(job.operations) for job in shop.jobs),
            modes=tuple(map(scaled, modes)),
            scale=scale,
        )

    @property
    def size(self) -> int:
        """The number of operations."""
        return len(self.names)

    @property
    def resource_names(self) -> Sequence[str]:
        """The names of the people and tools, by number. Only a job shop has any."""
        return ()

    @cached_property
    def numbers(self) -> dict[str, int]:
        """Each operation's number, by name."""
        return {name: number for number, name in enumerate(self.names)}

    @cached_property
    def job_numbers(self) -> dict[str, int]:
        """Each job's number, by name."""
        return {name: number for number, name in enumerate(self.job_names)}

    @cached_property
    def mode_names(self) -> list[list[str]]:
        """By operation and mode, the name of a model's variable that chooses it."""
        names = []
        for name, modes in zip(self.names, self.modes):
            names.append([f"uses[{name},{self.machine_name(mode.machine)}]" for mode in modes])
        return names

    @cached_property
    def job_of(self) -> list[int]:
        """Each operation's job."""
        return [number for number, job in enumerate(self.jobs) for _ in job]

    @cached_property
    def candidates(self) -> list[list[tuple[int, int]]]:
        """For each machine, the (operation, mode) pairs that may run on it."""
        pairs: list[list[tuple[int, int]]] = [[] for _ in self.machines]
        for operation, modes in enumerate(self.modes):
            for index, mode in enumerate(modes):
                if mode.machine != NO_MACHINE:
                    pairs[mode.machine].append((operation, index))
        return pairs

    @cached_property
    def uncertain(self) -> list[int]:
        """The operations that can be late."""
        return [operation for operation, modes in enumerate(self.modes) if any(mode.deviation for mode in modes)]

    @cached_property
    def flexible(self) -> bool:
        """Whether some operation has a choice of machines."""
        return any(len(modes) > 1 for modes in self.modes)

    @cached_property
    def total_work(self) -> int:
        """The time that all operations take in a row, each late on its slowest machine."""
        return sum(max([duration + deviation for _, duration, deviation in modes]) for modes in self.modes)

    def lengths(self, length: Callable[[ScaledMode], int]) -> Lengths:
        """Return the `length` of each mode of each operation."""
        return [[length(mode) for mode in modes] for modes in self.modes]

    def lengths_beyond(self, threshold: int) -> Lengths:
        """Return lengths that hold only the part of each deviation beyond `threshold`.

        A path's worst case exceeds its length under these by at most budget × threshold.
        """
        return self.lengths(lambda mode: mode.duration + max(0, mode.deviation - threshold))

    def chosen(self, modes: Sequence[int]) -> list[ScaledMode]:
        """Return each operation's mode, given the numbers of the modes."""
        return [choices[index] for choices, index in zip(self.modes, modes)]

    def in_units(self, steps: values.Time) -> values.Time:
        """Return a time in the user's unit."""
        if self.scale == 1 and type(steps) is int:  # the usual case, in which a fraction would only cost time
            return steps
        return values.simplest(Fraction(steps, self.scale))

    def named(self, operations: Iterable[int]) -> tuple[str, ...]:
        """Return the names of these operations."""
        return tuple(self.names[operation] for operation in operations)

    def number(self, name: object) -> int:
        """Return the number of the operation that a user names, or refuse the name."""
        if not isinstance(name, str) or name not in self.numbers:
            raise InputError(f"there is no operation {quoted(name)}{suggestion(name, self.names)}")
        return self.numbers[name]

    def numbers_of(self, name: object) -> Sequence[int]:
        """Return the operations that a name in a scenario stands for, or refuse the name."""
        return [self.number(name)]

    def mode_on(self, operation: int, machine: str | None) -> int:
        """Return the number of the operation's mode on the named machine, or refuse the machine."""
        allowed = [self.machine_name(mode.machine) for mode in self.modes[operation]]
        if machine not in allowed:
            choices = ", ".join(map(str, dict.fromkeys(allowed)))
            raise InputError(f"operation {self.names[operation]} may not use machine {machine}, only {choices}")
        return allowed.index(machine)

    def machine_name(self, machine: int) -> str | None:
        if machine == NO_MACHINE:
            return None
        return self.machines[machine]


def chains(sizes: Iterable[int]) -> tuple[range, ...]:
    """Return consecutive ranges of these sizes, from 0 on."""
    ranges = []
    start = 0
    for size in sizes:
        ranges.append(range(start, start + size))
        start += size
    return tuple(ranges)


def as_tuple(given: Iterable[int]) -> tuple[int, ...]:
    """Return a tuple. As a field's converter, this gives type checkers a signature, which `tuple` does not."""
    return tuple(given)


class HasModes(Protocol):
    """Any plan that picks a mode for each operation."""

    @property
    def modes(self) -> tuple[int, ...]: ...


Seats: TypeAlias = tuple[int, ...]  # in rising order


class Sitting(NamedTuple):
    """An `operation` has a share of a `resource`, for its run or else for its setup alone."""

    operation: int
    resource: int
    in_run: bool


@attrs.frozen
class Sequencing:
    """A mode for each operation, and one order of all operations that every job, machine and person follows.

    In a shop with people, `crews` has for each operation the resource that meets each of its needs. An operation
    that is `joined` shares an oven's run with the one right before it in the order. `seats` says which seats a share
    of a person takes. A share that it leaves out gets those that were taken longest ago.
    """

    modes: tuple[int, ...] = attrs.field(converter=as_tuple)
    order: tuple[int, ...] = attrs.field(converter=as_tuple)
    crews: Sequence[tuple[int, ...]] = attrs.field(default=(), hash=False, kw_only=True)
    joined: frozenset[int] = attrs.field(default=frozenset(), kw_only=True)
    seats: Mapping[Sitting, Seats] = attrs.field(factory=dict, hash=False, kw_only=True)

    def runs(self) -> list[list[int]]:
        """Return the order in groups: the members of each oven's run, and each other operation by itself."""
        runs: list[list[int]] = []
        for operation in self.order:
            if operation in self.joined:
                runs[-1].append(operation)
            else:
                runs.append([operation])
        return runs

    def crew(self, operation: int) -> tuple[int, ...]:
        if not self.crews:
            return ()
        return self.crews[operation]

    def sequences(self, shop: ScaledShop) -> list[list[int]]:
        """Return each machine's operations, in order."""
        sequences: list[list[int]] = [[] for _ in shop.machines]
        for operation in self.order:
            machine = shop.modes[operation][self.modes[operation]].machine
            if machine != NO_MACHINE:
                sequences[machine].append(operation)
        return sequences
