"""A shop in whole steps of time, with numbered operations and machines."""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, TypeAlias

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
    """Times that no mode beats, on time or late."""
    duration = min(mode.duration for mode in modes)
    return ScaledMode(NO_MACHINE, duration, min(mode.duration + mode.deviation for mode in modes) - duration)


@attrs.frozen
class ScaledShop:
    """Operations are numbered job by job. One unit of the user's time is `scale` steps."""

    names: tuple[str, ...]
    job_names: tuple[str, ...]
    machines: tuple[str, ...]
    jobs: tuple[range, ...]
    modes: tuple[tuple[ScaledMode, ...], ...]
    scale: int

    @classmethod
    def of(cls, shop: Shop) -> "ScaledShop":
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
        return len(self.names)

    @cached_property
    def numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.names)}

    @cached_property
    def job_numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.job_names)}

    @cached_property
    def mode_names(self) -> list[list[str]]:
        """For the variables of a model."""
        return [
            [f"uses[{name},{self.machine_name(m.machine)}]" for m in modes]
            for name, modes in zip(self.names, self.modes)
        ]

    @cached_property
    def job_of(self) -> list[int]:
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
        return any(len(modes) > 1 for modes in self.modes)

    @cached_property
    def total_work(self) -> int:
        """All operations in a row, each late on its slowest machine."""
        return sum(max([duration + deviation for _, duration, deviation in modes]) for modes in self.modes)

    def lengths(self, length: Callable[[ScaledMode], int]) -> Lengths:
        return [[length(mode) for mode in modes] for modes in self.modes]

    def lengths_beyond(self, threshold: int) -> Lengths:
        """Each deviation counts by what it exceeds `threshold`. Any path is then within budget × threshold."""
        return self.lengths(lambda mode: mode.duration + max(0, mode.deviation - threshold))

    def chosen(self, modes: Sequence[int]) -> list[ScaledMode]:
        return [choices[index] for choices, index in zip(self.modes, modes)]

    def in_units(self, steps: values.Time) -> values.Time:
        return steps if self.scale == 1 and type(steps) is int else values.simplest(Fraction(steps, self.scale))

    def named(self, operations: Iterable[int]) -> tuple[str, ...]:
        return tuple(self.names[operation] for operation in operations)

    def number(self, name: object) -> int:
        if not isinstance(name, str) or name not in self.numbers:
            raise InputError(f"there is no operation {quoted(name)}{suggestion(name, self.names)}")
        return self.numbers[name]

    def mode_on(self, operation: int, machine: str | None) -> int:
        """The operation's mode on the named machine."""
        allowed = [self.machine_name(mode.machine) for mode in self.modes[operation]]
        if machine not in allowed:
            choices = ", ".join(map(str, allowed))
            raise InputError(f"operation {self.names[operation]} may not use machine {machine}, only {choices}")
        return allowed.index(machine)

    def machine_name(self, machine: int) -> str | None:
        return None if machine == NO_MACHINE else self.machines[machine]


def chains(sizes: Iterable[int]) -> tuple[range, ...]:
    """Consecutive ranges of these sizes."""
    ranges: list[range] = []
    for size in sizes:
        start = ranges[-1].stop if ranges else 0
        ranges.append(range(start, start + size))
    return tuple(ranges)


def as_tuple(given: Iterable[int]) -> tuple[int, ...]:
    return tuple(given)


@attrs.frozen
class Sequencing:
    """A mode for each operation, and one order of all operations that every job and machine follows."""

    modes: tuple[int, ...] = attrs.field(converter=as_tuple)
    order: tuple[int, ...] = attrs.field(converter=as_tuple)

    def sequences(self, shop: ScaledShop) -> list[list[int]]:
        """Each machine's operations, in order."""
        sequences: list[list[int]] = [[] for _ in shop.machines]
        for operation in self.order:
            if (machine := shop.modes[operation][self.modes[operation]].machine) != NO_MACHINE:
                sequences[machine].append(operation)
        return sequences
