"""New instances from old ones: other deviations, rounded times, a WIP."""

import math
import random
from collections.abc import Callable
from fractions import Fraction
from typing import Protocol, TypeVar, runtime_checkable

import attrs

from instances import values
from instances.errors import InputError, place, quoted
from instances.hoist import HoistLine, Tank
from instances.jobs import Job, Mode
from instances.machines import Machine
from instances.problem import Problem
from instances.resources import Resource
from instances.shop import CyclicShop, JobShop, Shop, check_plain
from instances.values import Time

AnyShop = TypeVar("AnyShop", JobShop, CyclicShop)
Owner = TypeVar("Owner", Machine, Resource)


def seeded(seed: int) -> random.Random:
    """The generator behind every seeded recipe."""
    return random.Random(values.whole(seed, "the seed", 0, 2**31 - 1))


def _map_modes(shop: AnyShop, change: Callable[[Mode], Mode]) -> AnyShop:
    def changed(job: Job) -> Job:
        return attrs.evolve(job, operations=[attrs.evolve(o, modes=map(change, o.modes)) for o in job.operations])

    return attrs.evolve(shop, jobs=map(changed, shop.jobs))


@runtime_checkable
class Factors(Protocol):
    """Random delays, as far as deviations can be taken from them."""

    def _overrun(self, machine: str, level: float) -> float: ...


def _with_overruns(shop: AnyShop, factors: Factors) -> AnyShop:
    """Return the shop in which each deviation covers 95 % of its operation's delays, in the steps of the durations."""
    scale = values.common_scale(mode.duration for operation in shop.operations for mode in operation.modes)
    shares = {machine: Fraction(f"{factors._overrun(machine, 0.95):.9f}") for machine in (*shop.machines, "")}

    def covered(mode: Mode) -> Mode:
        steps = math.ceil(mode.duration * shares[mode.machine or ""] * scale)
        return attrs.evolve(mode, deviation=Fraction(steps, scale))

    return _map_modes(shop, covered)


def with_deviations(shop: AnyShop, recipe: str | Factors, *, seed: int = 0) -> AnyShop:
    """The `shop` with its deviations set by a `recipe`.

    A share such as "50%" gives exactly that share of each duration. "juvin" draws each deviation from 25 to 100 %
    of the shop's largest duration (Juvin et al. 2023), in the steps that the durations use, from the `seed`.
    `Delays` with factors give the deviation that covers 95 % of the cases, rounded up to those steps.
    """
    if not isinstance(shop, Shop):
        raise InputError("only a shop has deviations; a hoist line takes a robustness instead")
    if isinstance(recipe, Factors):
        return _with_overruns(shop, recipe)
    if isinstance(recipe, str) and recipe.strip().endswith("%"):
        share = values.percentage(recipe, "the share of deviation")
        return _map_modes(shop, lambda mode: attrs.evolve(mode, deviation=mode.duration * share))
    if recipe != "juvin":
        raise InputError(f'deviations are a share such as "50%", or "juvin", not {quoted(recipe)}')
    durations = [mode.duration for operation in shop.operations for mode in operation.modes]
    scale = values.common_scale(durations)
    largest, rng = int(max(durations) * scale), seeded(seed)
    least = math.ceil(Fraction(largest, 4))
    return _map_modes(shop, lambda mode: attrs.evolve(mode, deviation=Fraction(rng.randint(least, largest), scale)))


def _rounded_mode(mode: Mode, near: Callable[[Time], Time]) -> Mode:
    return attrs.evolve(mode, duration=near(mode.duration), deviation=near(mode.deviation), setup=near(mode.setup))


def _rounded_job(job: Job, near: Callable[[Time], Time]) -> Job:
    operations = [
        attrs.evolve(
            operation,
            modes=[_rounded_mode(mode, near) for mode in operation.modes],
            wait=near(operation.wait),
            release=near(operation.release),
            started=None if operation.started is None else near(operation.started),
            arrivals=[near(time) for time in operation.arrivals],
        )
        for operation in job.operations
    ]
    due = None if job.due is None else near(job.due)
    given = None if job.given is None else near(job.given)
    return attrs.evolve(job, operations=operations, release=near(job.release), due=due, given=given)


def _rounded_hours(owner: Owner, near: Callable[[Time], Time]) -> Owner:
    with place(f"{type(owner).__name__.lower()} {owner.name}"):
        return attrs.evolve(
            owner,
            shifts=[(near(start), near(end)) for start, end in owner.shifts],
            period=None if owner.period is None else near(owner.period),
            closed=[(near(start), near(end)) for start, end in owner.closed],
            open=[(near(start), near(end)) for start, end in owner.open],
        )


def _rounded_tank(tank: Tank, near: Callable[[Time], Time]) -> Tank:
    return attrs.evolve(tank, min=near(tank.min), max=None if tank.max is None else near(tank.max))


def rounded(problem: Problem, decimals: int) -> Problem:
    """The `problem` with every time rounded to so many `decimals`, halves upwards. Weights are no times, and stay."""
    steps = 10 ** values.whole(decimals, "decimals", 0, 6)

    def near(time: Time) -> Fraction:
        return Fraction(math.floor(time * steps + Fraction(1, 2)), steps)

    with place(f"rounded to {decimals} decimals"):
        if isinstance(problem, HoistLine):
            return attrs.evolve(
                problem,
                tanks=[_rounded_tank(tank, near) for tank in problem.tanks],
                load=problem.load and _rounded_tank(problem.load, near),
                moves=[near(time) for time in problem.moves],
                travel=[[near(time) for time in row] for row in problem.travel],
            )
        jobs = [_rounded_job(job, near) for job in problem.jobs]
        if isinstance(problem, CyclicShop):
            return attrs.evolve(problem, jobs=jobs)
        return attrs.evolve(
            problem,
            jobs=jobs,
            machines=[_rounded_hours(machine, near) for machine in problem.machine_rules],
            resources=[_rounded_hours(resource, near) for resource in problem.resources],
            changeovers=[attrs.evolve(row, time=near(row.time)) for row in problem.changeovers],
        )


def with_wip(problem: Problem, wip: int) -> CyclicShop:
    """The shop as a cyclic one with this WIP."""
    if isinstance(problem, HoistLine):
        raise InputError("wip applies to shops, and this is a hoist line")
    check_plain(problem, "wip makes a shop cyclic, and a cyclic shop")
    arcs = problem.arcs if isinstance(problem, CyclicShop) else ()
    return CyclicShop(problem.jobs, wip=wip, arcs=arcs, name=problem.name)
