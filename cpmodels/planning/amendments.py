"""Work that a replan adds to the book's orders: lots that make up for missing pieces, and steps for rework.

The book stays as the planner has it. Each plan passes its amendments on, and the next applies them again.
"""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import count
from typing import NamedTuple

import attrs

from cpmodels.core.replanned import MakeUp, Rework
from cpmodels.planning.remainder.progress import Progress
from cpmodels.planning.remainder.shortfall import shortfalls
from instances.errors import InputError, listed, suggestion
from instances.jobs import Job, Mode, Operation
from instances.resources import SETUP
from instances.shop import JobShop
from instances.values import Time, common_scale, rounded_up


class Amendments(NamedTuple):
    lots: tuple[MakeUp, ...] = ()
    reworks: tuple[Rework, ...] = ()

    def still_in(self, shop: JobShop) -> "Amendments":
        """Return those whose orders the book still has. Each may be for the work of an earlier one."""
        orders = {job.name for job in shop.jobs if job.quantity}
        lots = []
        for lot in self.lots:
            if lot.order in orders:
                lots.append(lot)
                orders.add(lot.name)
        steps = {step.name for step in Amendments(tuple(lots)).applied_to(shop).operations}
        reworks = []
        for rework in self.reworks:
            if steps.issuperset([rework.step, rework.after]):
                reworks.append(rework)
                steps.add(rework.name)
        return Amendments(tuple(lots), tuple(reworks))

    def applied_to(self, shop: JobShop) -> JobShop:
        for lot in self.lots:
            shop = _with_lot(shop, lot)
        for rework in self.reworks:
            shop = _with_rework(shop, rework)
        return shop


def _for_a_share(shop: JobShop, step: Operation, share: Fraction) -> Operation:
    """Return the step for a share of its pieces. Setups, ovens and outside work take as long as before."""
    for_any_lot = {machine.name for machine in shop.machine_rules if machine.unlimited or machine.capacity}
    scale = common_scale(mode.duration for operation in shop.operations for mode in operation.modes)

    def smaller(mode: Mode) -> Mode:
        if mode.machine in for_any_lot:
            return mode
        setup = mode.setup or mode.stated_setup
        run = rounded_up((mode.duration - setup) * share, scale)
        return attrs.evolve(mode, duration=setup + run, deviation=rounded_up(mode.deviation * share, scale))

    return attrs.evolve(step, modes=list(map(smaller, step.modes)))


def _name_in_lot(step: str, lot: MakeUp) -> str:
    return f"{lot.name}.{step.removeprefix(f'{lot.order}.')}"


def _with_lot(shop: JobShop, lot: MakeUp) -> JobShop:
    """Return the shop in which the lot has taken its pieces out of its order. What waits for the one waits for both."""
    order = next(job for job in shop.jobs if job.name == lot.order)
    assert order.quantity
    pieces = min(lot.pieces, order.quantity)
    share = Fraction(pieces, order.quantity)
    twins = {step.name: _name_in_lot(step.name, lot) for step in order.operations}
    steps = [
        attrs.evolve(
            _for_a_share(shop, step, share),
            name=twins[step.name],
            after=[twins.get(other, other) for other in step.after],
        )
        for step in order.operations
    ]
    own = attrs.evolve(order, name=lot.name, operations=steps, quantity=pieces, family=order.family or order.name)
    twins.setdefault(order.name, lot.name)
    jobs = []
    for job in shop.jobs:
        if job is order:
            rest = [_for_a_share(shop, step, 1 - share) for step in order.operations]
            jobs += [attrs.evolve(order, operations=rest, quantity=order.quantity - pieces), own]
        else:
            jobs.append(_waiting_too(job, twins))
    return attrs.evolve(shop, jobs=jobs)


def _waiting_too(job: Job, further: Mapping[str, str]) -> Job:
    """Return the job in which whatever waits for some work waits for its `further` work as well."""
    if not any(other in further for step in job.operations for other in step.after):
        return job
    steps = [
        attrs.evolve(step, after=[*step.after, *(further[other] for other in step.after if other in further)])
        for step in job.operations
    ]
    return attrs.evolve(job, operations=steps)


def _rework_step(shop: JobShop, rework: Rework) -> Operation:
    """Return the extra step. It has the people and the setup of the step that it repeats, and may run as late."""
    step = next(step for step in shop.operations if step.name == rework.step)
    modes = [mode for mode in step.modes if rework.machine in (None, mode.machine)]
    if not modes:  # on another machine it takes the people of other work there, and no setup
        there = next(
            (one for one in shop.operations if any(mode.machine == rework.machine for mode in one.modes)), None
        )
        needs = [need for need in (there.needs if there else ()) if need.during != SETUP]
        modes = [attrs.evolve(step.modes[0], machine=rework.machine, setup=0, stated_setup=0, with_=None)]
        step = Operation(modes, needs=needs, family=step.family)

    def again(mode: Mode) -> Mode:
        setup = mode.setup or mode.stated_setup
        deviation = Fraction(mode.deviation * rework.time, mode.duration - setup or 1)
        scale = common_scale([mode.duration, mode.deviation, rework.time])
        return attrs.evolve(mode, duration=setup + rework.time, deviation=rounded_up(deviation, scale))

    return attrs.evolve(step, name=rework.name, modes=list(map(again, modes)), after=rework.after, release=0)


def _with_rework(shop: JobShop, rework: Rework) -> JobShop:
    extra = _rework_step(shop, rework)
    jobs = []
    for job in shop.jobs:
        job = _waiting_too(job, {rework.after: rework.name})
        names = [step.name for step in job.operations]
        if rework.after in names:
            turn = names.index(rework.after) + 1
            job = attrs.evolve(job, operations=[*job.operations[:turn], extra, *job.operations[turn:]])
        jobs.append(job)
    return attrs.evolve(shop, jobs=jobs)


def _free_name(candidates: Iterable[str], shop: JobShop) -> str:
    taken = {*(job.name for job in shop.jobs), *(step.name for step in shop.operations)}
    return next(name for name in candidates if name not in taken)


def lots_for(progress: Progress, orders: Sequence[str]) -> list[MakeUp]:
    """Return a lot for the pieces that each of these orders is short of."""
    short = shortfalls(progress)
    lots = []
    for order in dict.fromkeys(orders):
        if order not in short:
            raise InputError(f"{order!r} is not short of pieces; the orders that are: {listed(short) or 'none'}")
        name = _free_name((f"{order} lot {number}" for number in count(2)), progress.shop)
        lots.append(MakeUp(name, order, short[order]))
    return lots


def rework_for(progress: Progress, what: str, time: Time) -> Rework:
    """Return the rework of a "STEP", or of a "STEP on MACHINE". It comes after all that has begun of its order."""
    step, machine = what, None
    if what not in progress.operations and " on " in what:
        step, machine = what.rsplit(" on ", 1)
        if machine not in progress.machines:
            raise InputError(f"there is no machine {machine!r} for the rework{suggestion(machine, progress.machines)}")
    if step not in progress.operations:
        raise InputError(f"there is no step {step!r} to rework{suggestion(step, progress.operations)}")
    job = progress.job_of[step]
    after = step
    for other in job.operations:
        if other.name in progress.states and after in progress.before[other.name]:
            after = other.name
    names = (f"{step} rework {number}".removesuffix(" 1") for number in count(1))
    return Rework(_free_name(names, progress.shop), after, step, time, machine)
