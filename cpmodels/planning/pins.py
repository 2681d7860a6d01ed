"""A pinned operation keeps its machine, and its order against the rows that were in that list when it was pinned."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import attrs

from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.jobshop.plans.plan import JobShopPlan
from cpmodels.planning.remainder.progress import Progress
from cpmodels.shops.scaled import Sequencing


class Pin(NamedTuple):
    """An `operation` on its `machine`, with the rows that must stay `before` and `after` it while they are there."""

    operation: str
    machine: str
    before: Sequence[str]
    after: Sequence[str]

    def holds_in(self, plan: JobShopPlan) -> bool:
        names = plan.sequences.get(self.machine, ())
        if self.operation not in names:
            return False
        turn = names.index(self.operation)
        return set(self.after).isdisjoint(names[:turn]) and set(self.before).isdisjoint(names[turn:])


def open_pins(progress: Progress) -> Iterator[Pin]:
    """Yield the old plan's pins on work that has not begun. Bookings overrule a pin, so only such rows count."""
    old = progress.old
    for name, rows in old.memo.pins.items():
        machine = progress.planned_machine(name)
        if machine is None or name not in progress.operations or name in progress.states:
            continue
        counted = set() if progress.machines[machine].unlimited else set(rows).difference(progress.states)
        names = old.plan.sequences[machine]
        turn = names.index(name)
        before = [other for other in names[:turn] if other in counted]
        after = [other for other in names[turn + 1 :] if other in counted]
        yield Pin(name, machine, before, after)


def as_memo(pins: Collection[Pin]) -> dict[str, tuple[str, ...]]:
    return {pin.operation: (*pin.before, pin.operation, *pin.after) for pin in pins}


def as_precedences(shop: ScaledJobShop, pins: Collection[Pin], start: Sequencing) -> ScaledJobShop:
    """Return the shop for a search from `start`, in which the pins' orders are precedences.

    That only steers the search. It is left out where a precedence would say more: behind a wait, and in an oven.
    """
    if not pins:
        return shop
    sequences = start.sequences(shop)
    before = [list(others) for others in shop.before]
    for pin in pins:
        machine = shop.machines.index(pin.machine)
        if machine in shop.ovens.capacity:
            continue
        there = {shop.names[operation]: operation for operation in sequences[machine]}
        pairs = [(other, pin.operation) for other in pin.before] + [(pin.operation, other) for other in pin.after]
        for earlier, later in ((there[one], there[other]) for one, other in pairs if {one, other} <= there.keys()):
            is_in_one_job = shop.job_of[earlier] == shop.job_of[later]
            if not shop.wait[earlier] and not is_in_one_job and earlier not in before[later]:
                before[later].append(earlier)
    return attrs.evolve(shop, before=before)


def slow_elsewhere(shop: ScaledJobShop, pins: Collection[Pin]) -> ScaledJobShop:
    """Return the shop for a search, in which a pinned operation gains nothing on another machine."""
    if not pins:
        return shop
    modes = list(shop.modes)
    for pin in pins:
        operation = shop.numbers[pin.operation]
        modes[operation] = tuple(
            mode if shop.machines[mode.machine] == pin.machine else mode._replace(duration=shop.in_a_row)
            for mode in modes[operation]
        )
    return attrs.evolve(shop, modes=tuple(modes))
