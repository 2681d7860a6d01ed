"""Lots that move on in parts: which operations are split, and how finely time must be divided for that."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

import attrs

from instances.jobs import Mode
from instances.shop import JobShop
from instances.values import Time, simplest


def whole_lot_machines(shop: JobShop) -> set[str | None]:
    """Return the machines that take and give a lot whole: ovens, and outside work."""
    return {machine.name for machine in shop.machine_rules if machine.capacity or machine.unlimited}


def counts_of(shop: JobShop, modes: Sequence[Sequence[Mode]], before: Sequence[Sequence[int]]) -> list[int]:
    """Return by operation into how many parts its run is split, or nothing if no run is.

    A run is left whole where that changes no time: if no step of its job takes parts from it, or gives it any.
    """
    if all(job.parts == 1 for job in shop.jobs):
        return []
    whole = whole_lot_machines(shop)
    jobs = [job for job in shop.jobs for _ in job.operations]
    can_split = [
        not operation.unbroken and any(mode.machine not in whole for mode in choices)
        for operation, choices in zip(shop.operations, modes)
    ]
    counts = [1] * len(jobs)
    for number, (operation, job) in enumerate(zip(shop.operations, jobs)):
        if not can_split[number]:
            continue
        givers = [other for other in before[number] if jobs[other] is job and can_split[other]]
        if givers or operation.arrivals:
            for split in (number, *givers):
                counts[split] = job.parts
    if max(counts) == 1:
        return []
    return counts


def part_lengths(shop: JobShop, modes: Sequence[Sequence[Mode]], counts: Sequence[int]) -> Iterator[Time]:
    """Yield the run and the deviation of one part, for each mode that is split."""
    whole = whole_lot_machines(shop)
    for choices, count in zip(modes, counts):
        for mode in choices:
            if count > 1 and mode.machine not in whole:
                yield Fraction(mode.duration - mode.setup, count)
                yield Fraction(mode.deviation, count)


def rounded_down(shop: JobShop, modes: Sequence[Sequence[Mode]], counts: Sequence[int], scale: int) -> list[list[Mode]]:
    """Return the modes with each part shortened to whole steps, `scale` of which make a unit of time.

    No plan takes longer for that, so a bound on the shop with these modes holds for the true one.
    """
    whole = whole_lot_machines(shop)

    def shortened(time: Time, count: int) -> Time:
        return simplest(Fraction(time * scale // count * count, scale))

    def rounded(mode: Mode, count: int) -> Mode:
        if count == 1 or mode.machine in whole:
            return mode
        run = shortened(mode.duration - mode.setup, count)
        return attrs.evolve(mode, duration=mode.setup + run, deviation=shortened(mode.deviation, count))

    return [[rounded(mode, count) for mode in choices] for choices, count in zip(modes, counts)]


class Parts(NamedTuple):
    """The operations whose runs are split. A shop that has none has no `counts`.

    Attributes:
        counts: by operation, its number of parts. In an oven or outside, they all end together.
        offsets: by operation, how many parts the operations before it have. The last entry is for all.
        arrivals: by operation that has them, when each of its parts is there at the earliest.
        started: by operation that is under way, its start, which takes the place of its release.
    """

    counts: Sequence[int] = ()
    offsets: Sequence[int] = ()
    arrivals: Mapping[int, Sequence[int]] = {}
    started: Mapping[int, int] = {}

    @classmethod
    def of(cls, shop: JobShop, counts: Sequence[int], scale: int) -> "Parts":
        if all(job.parts == 1 for job in shop.jobs):
            return cls()
        arrivals = {}
        started = {}
        for number, operation in enumerate(shop.operations):
            if operation.arrivals:
                arrivals[number] = [int(time * scale) for time in accumulate(operation.arrivals, max)]
            if operation.started is not None:
                started[number] = int(operation.started * scale)
        return cls(counts, list(accumulate(counts, initial=0)), arrivals, started)

    def count_of(self, operation: int) -> int:
        if not self.counts:
            return 1
        return self.counts[operation]
