"""New instances from old ones: other deviations, rounded times, a WIP."""

import math
import random
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache
from typing import Protocol, TypeVar, cast, runtime_checkable

import attrs

from instances import values
from instances.errors import InputError, place, quoted
from instances.hoist import HoistLine, Tank
from instances.jobs import Job, Mode
from instances.machines import Machine
from instances.models.document import to_document
from instances.models.model import Model, from_document
from instances.models.words import Task, tasks_of
from instances.problem import Problem, kind_of
from instances.resources import Resource
from instances.shop import CyclicShop, JobShop, check_plain
from instances.values import Time

AnyShop = TypeVar("AnyShop", bound=JobShop | CyclicShop)
Uncertain = TypeVar("Uncertain", bound=JobShop | CyclicShop | Model)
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


def _recipe(recipe: str | Factors, durations: Sequence[Time], seed: int) -> Callable[[Time, str], Time]:
    """Return the function that gives the deviation for one of these durations, on a machine."""
    if isinstance(recipe, str) and recipe.strip().endswith("%"):
        share = values.percentage(recipe, "the share of deviation")
        return lambda duration, _: duration * share
    scale = values.common_scale(durations)
    if isinstance(recipe, Factors):
        overrun = cache(lambda machine: Fraction(f"{recipe._overrun(machine, 0.95):.9f}"))
        return lambda duration, machine: Fraction(math.ceil(duration * overrun(machine) * scale), scale)
    if recipe != "juvin":
        raise InputError(f'deviations are a share such as "50%", or "juvin", not {quoted(recipe)}')
    largest = int(max(durations, default=0) * scale)
    least = math.ceil(Fraction(largest, 4))
    rng = seeded(seed)
    return lambda *_: Fraction(rng.randint(least, largest), scale)


def _durations(problem: JobShop | CyclicShop | Model) -> list[Time]:
    if isinstance(problem, Model):
        return [task.duration for task in problem.tasks.values() if isinstance(task, Task)]
    return [mode.duration for operation in problem.operations for mode in operation.modes]


def _model_with_deviations(model: Model, deviation: Callable[[Time, str], Time]) -> Model:
    machines: dict[str, str] = {}
    for sequence in model.sequences.values():
        for entry in sequence.entries:
            for task in tasks_of(entry.task):
                machines.setdefault(task.name, sequence.name)
    document = to_document(model)
    for fields in document["tasks"]:
        if fields.get("duration"):
            fields["deviation"] = deviation(fields["duration"], machines.get(fields["name"], ""))
        else:
            fields.pop("deviation", None)
    return from_document(document, like=model)


def with_deviations(shop: Uncertain, recipe: str | Factors, *, seed: int = 0, round_up: bool = False) -> Uncertain:
    """Return a new `shop`, or a new model, with its deviations set by a `recipe`.

    A share such as "50%" gives exactly that share of each duration. "juvin" draws each deviation from 25 to 100 %
    of the shop's largest duration (Juvin et al. 2023), in the steps that the durations use, from the `seed`.
    `Delays` with factors give the deviation that covers 95 % of the cases, rounded up to those steps.
    With `round_up`, each deviation is then rounded up to a whole unit of time.

    In a model, a task of length 0 marks an event, and is never late. A task's machine is its first sequence.
    """
    if isinstance(shop, HoistLine):
        raise InputError("only a shop has deviations; a hoist line takes a robustness instead")
    kind_of(shop)
    values.flag(round_up, "round_up")
    exact = _recipe(recipe, _durations(shop), seed)

    def deviation(duration: Time, machine: str) -> Time:
        time = exact(duration, machine)
        return math.ceil(time) if round_up else time

    if isinstance(shop, Model):
        return cast(Uncertain, _model_with_deviations(shop, deviation))
    return _map_modes(shop, lambda mode: attrs.evolve(mode, deviation=deviation(mode.duration, mode.machine or "")))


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
    shipping = job.shipping and job.shipping.changed(near)
    return attrs.evolve(job, operations=operations, release=near(job.release), due=due, given=given, shipping=shipping)


def _rounded_hours(owner: Owner, near: Callable[[Time], Time]) -> Owner:
    with place(f"{type(owner).__name__.lower()} {owner.name}"):
        return attrs.evolve(
            owner,
            shifts=[(near(start), near(end)) for start, end in owner.shifts],
            period=None if owner.period is None else near(owner.period),
            closed=[(near(start), near(end)) for start, end in owner.closed],
            open=[(near(start), near(end)) for start, end in owner.open],
        )


def _rounded_machine(machine: Machine, near: Callable[[Time], Time]) -> Machine:
    return attrs.evolve(
        _rounded_hours(machine, near),
        collected=machine.collected and machine.collected.changed(near),
        returned=machine.returned and machine.returned.changed(near),
    )


def _rounded_tank(tank: Tank, near: Callable[[Time], Time]) -> Tank:
    return attrs.evolve(tank, min=near(tank.min), max=None if tank.max is None else near(tank.max))


def _rounded_model(model: Model, near: Callable[[Time], Time]) -> Model:
    document = to_document(model)
    for fields in (*document["tasks"], *document.get("precedences", ()), *document.get("jobs", ())):
        for key in ("duration", "deviation", "release", "lag", "due"):
            if fields.get(key):
                fields[key] = near(fields[key])
    for sequence in document.get("sequences", ()):
        rows = sequence.get("changeovers", ())
        sequence["changeovers"] = [[earlier, later, near(time)] for earlier, later, time in rows]
    return from_document(document, like=model)


def rounded(problem: Problem, decimals: int) -> Problem:
    """The `problem` with every time rounded to so many `decimals`, halves upwards. Weights and costs stay."""
    steps = 10 ** values.whole(decimals, "decimals", 0, 6)

    def near(time: Time) -> Fraction:
        return Fraction(math.floor(time * steps + Fraction(1, 2)), steps)

    with place(f"rounded to {decimals} decimals"):
        if isinstance(problem, Model):
            return _rounded_model(problem, near)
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
            machines=[_rounded_machine(machine, near) for machine in problem.machine_rules],
            resources=[_rounded_hours(resource, near) for resource in problem.resources],
            changeovers=[attrs.evolve(row, time=near(row.time)) for row in problem.changeovers],
        )


def with_wip(problem: Problem, wip: int) -> CyclicShop:
    """The shop as a cyclic one with this WIP."""
    if isinstance(problem, HoistLine):
        raise InputError("wip applies to shops, and this is a hoist line")
    if isinstance(problem, Model):
        raise InputError("wip applies to shops, and this is a model")
    check_plain(problem, "wip makes a shop cyclic, and a cyclic shop")
    arcs = problem.arcs if isinstance(problem, CyclicShop) else ()
    return CyclicShop(problem.jobs, wip=wip, arcs=arcs, name=problem.name)
