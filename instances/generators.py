"""Seeded random instances, by the papers' recipes and one for order books."""

import inspect
import math
from collections.abc import Callable
from fractions import Fraction
from itertools import accumulate, permutations
from random import Random
from typing import Any

import attrs

from instances import limits, values
from instances.errors import InputError, one_of
from instances.hoist import HoistLine
from instances.jobs import Job, Mode, Operation
from instances.machines import Machine
from instances.resources import RUN, SETUP, Need, Resource
from instances.shop import CyclicShop, JobShop
from instances.transforms import seeded
from instances.values import Number


def _jobs(operations: int, jobs: int, modes: int, draw: Callable[[], list[Mode]]) -> list[list[list[Mode]]]:
    """Jobs whose lengths differ by one at most."""
    operations = values.whole(operations, "operations", 1, limits.OPERATIONS)
    jobs = values.whole(jobs, "jobs", 1, operations)
    limits.at_most(operations * modes, limits.MODES, "modes")
    return [[draw() for _ in range(job, operations, jobs)] for job in range(jobs)]


def _machines(count: int) -> list[str]:
    return [f"M{number}" for number in range(1, values.whole(count, "machines", 1, limits.MACHINES) + 1)]


def _jobshop(rng: Random, operations: int = 30, jobs: int = 6, machines: int = 5, flexibility: int = 3) -> JobShop:
    """Up to `flexibility` machines an operation, durations in 1..99, deviations in 0..duration."""
    names = _machines(machines)
    most = min(len(names), values.whole(flexibility, "flexibility", 1, limits.MACHINES))

    def draw() -> list[Mode]:
        durations = {machine: rng.randint(1, 99) for machine in rng.sample(names, rng.randint(1, most))}
        return [Mode(machine, duration, rng.randint(0, duration)) for machine, duration in durations.items()]

    return JobShop(_jobs(operations, jobs, most, draw))


def _crew(trade: str, count: int) -> list[Resource]:
    """Return so many people, who work the early and the late shift in turn. One alone works the early shift."""
    people = []
    for index in range(values.whole(count, f"{trade}s", 0, 1000)):
        begins = 360 + 480 * (index % 2)
        shifts = [(weekday * 1440 + begins, weekday * 1440 + begins + 480) for weekday in range(5)]
        people.append(Resource(f"{trade} {index + 1}", shifts=shifts, period=7 * 1440))
    return people


def _with_crew(shop: JobShop, operators: list[Resource], setters: list[Resource]) -> JobShop:
    if not operators and not setters:
        return shop
    needs = []
    if setters:
        needs.append(Need([person.name for person in setters], during=SETUP))
    if operators:
        needs.append(Need([person.name for person in operators], during=RUN if setters else None))

    def staffed(step: Operation) -> Operation:
        modes = [attrs.evolve(mode, setup=mode.duration // 5 if setters else 0) for mode in step.modes]
        return attrs.evolve(step, modes=modes, needs=needs)

    jobs = [attrs.evolve(job, operations=map(staffed, job.operations)) for job in shop.jobs]
    return attrs.evolve(shop, jobs=jobs, resources=[*operators, *setters])


def _orders(
    rng: Random, jobs: int = 20, machines: int = 6, families: int = 4, operators: int = 0, setters: int = 0
) -> JobShop:
    """An order book in minutes: two shifts on weekdays, some downtime, changeovers, cooling and assemblies.

    Each step may use either machine of a pair. Orders come in a little faster than the shop can work.
    With `operators`, each step needs one; with `setters`, its changeover and the first fifth of its time need one.
    """
    count, names, day = values.whole(jobs, "jobs", 1, limits.OPERATIONS // 7), _machines(machines), 1440
    kinds = [f"F{number}" for number in range(1, values.whole(families, "families", 1, 1000) + 1)]
    cells = [names[index : index + 2] for index in range(0, len(names), 2)]
    span = count * 600 // len(names)

    def step(size: int, parts: list[str]) -> Operation:
        base = size * rng.randint(15, 60)
        durations = {machine: base + rng.randint(0, base // 4) for machine in rng.choice(cells)}
        modes = [Mode(machine, duration, rng.randint(0, duration // 2)) for machine, duration in durations.items()]
        return Operation(modes, after=parts, wait=rng.choice([0, 0, 0, 30, 120]), unbroken=rng.random() < 0.1)

    orders = []
    for number, release in enumerate(sorted(max(0, rng.randint(-span // 4, span)) for _ in range(count)), 1):
        size, parts = rng.randint(1, 4), [f"J{number - 1}", f"J{number - 2}"] * (number % 8 == 0)
        steps = [step(size, parts if index == 0 else []) for index in range(rng.randint(3, 7))]
        due = release + 360 + rng.randint(2, 5) * int(sum(operation.modes[0].duration for operation in steps))
        orders.append(Job(steps, release=release, due=due, weight=rng.choice([1, 1, 2, 4]), family=rng.choice(kinds)))
    shifts = [(weekday * day + 360, weekday * day + 1320) for weekday in range(5)]
    stops = [[rng.randint(0, span)] * (rng.random() < 0.3) for _ in names]
    shop = JobShop(
        orders,
        machines=[
            Machine(name, shifts=shifts, period=7 * day, closed=[(start, start + 240) for start in starts])
            for name, starts in zip(names, stops)
        ],
        changeovers=[(before, after, rng.randint(10, 45)) for before, after in permutations(kinds, 2)],
        start="2027-01-04",
        unit="min",
    )
    return _with_crew(shop, _crew("operator", operators), _crew("setter", setters))


def _hamaz(
    rng: Random, operations: int = 20, jobs: int = 3, machines: int = 6, wip: int = 2, deviations: str = "tables"
) -> CyclicShop:
    """Hamaz et al. (2022): durations in 1..10. Deviations are in 0..duration, which fits their "tables".

    Their "text" says up to half the duration. Those are drawn in halves.
    """
    step = Fraction(1, 2) if one_of(deviations, ("tables", "text"), "kind of deviations") == "text" else 1
    names = _machines(machines)

    def draw() -> list[Mode]:
        duration = rng.randint(1, 10)
        return [Mode(rng.choice(names), duration, step * rng.randint(0, duration))]

    return CyclicShop(_jobs(operations, jobs, 1, draw), wip=wip)


def _quinton(rng: Random, operations: int = 10, jobs: int = 2, machines: int = 4, wip: int = 2) -> CyclicShop:
    """Quinton et al. (2020): any machine runs any operation, in 10..19."""
    names = _machines(machines)
    return CyclicShop(
        _jobs(operations, jobs, len(names), lambda: [Mode(name, rng.randint(10, 19)) for name in names]), wip=wip
    )


def _che(rng: Random, tanks: int = 12, width: Number = 1.5) -> HoistLine:
    """Che et al. (2015): minima in 40..180, maxima `width` times that, 1..5 between neighbours, 12 to lift and drop."""
    factor = values.exact(width, "width")
    if factor < 1:
        raise InputError(f"width is the maximum of a window over its minimum, so at least 1, not {width}")
    minima = [rng.randint(40, 180) for _ in range(values.whole(tanks, "tanks", 1, limits.TANKS))]
    steps = [rng.randint(1, 5) for _ in range(len(minima) + 1)]
    windows = [(minimum, math.floor(minimum * factor + Fraction(1, 2))) for minimum in minima]
    return HoistLine.from_positions(windows, [step + 12 for step in steps], accumulate(steps, initial=0))


RECIPES: dict[str, Callable[..., JobShop | CyclicShop | HoistLine]] = {
    "jobshop": _jobshop,
    "orders": _orders,
    "hamaz": _hamaz,
    "quinton": _quinton,
    "che": _che,
}


def generate(recipe: str, *, seed: int = 0, **sizes: Any) -> JobShop | CyclicShop | HoistLine:
    """A random instance by a `recipe`. The same `seed` and `sizes` always give the same instance.

    "jobshop" takes `operations`, `jobs`, `machines` and `flexibility`; the order book "orders" takes `jobs`,
    `machines`, `families`, `operators` and `setters`; the cyclic "hamaz" and "quinton" take `operations`, `jobs`,
    `machines` and `wip`, and "hamaz" also `deviations="text"` for up to half the duration, as its paper's text says;
    the hoist line "che" takes `tanks` and `width`.
    """
    build = RECIPES[one_of(recipe, RECIPES, "recipe")]
    for size in sizes:
        one_of(size, list(inspect.signature(build).parameters)[1:], f"option of {recipe}")
    return attrs.evolve(build(seeded(seed), **sizes), name=f"{recipe}-{seed}")
