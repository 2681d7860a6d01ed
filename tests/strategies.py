"""Random small instances, with zeros and decimals among their times."""

import random
from fractions import Fraction

from hypothesis import strategies as st

import cpmodels as cm

seeds = st.integers(0, 10**9)


def _jobs(rng, operations, machines, flexible, robust):
    unit, zeros = rng.choice([1, 1, Fraction(1, 10), Fraction(1, 4)]), rng.choice([0, 0, 0.35])

    def time():
        return unit * (0 if rng.random() < zeros else rng.randint(1, 9))

    jobs = [[] for _ in range(rng.randint(1 + (operations > 4), 3))]
    for index in range(max(operations, len(jobs))):
        chosen = rng.sample(machines, rng.randint(1, min(2, len(machines))) if flexible else 1)
        jobs[index % len(jobs)].append([(machine, time(), time() * robust) for machine in chosen])
    return jobs


def jobshop(seed):
    rng = random.Random(seed)
    return cm.JobShop(_jobs(rng, rng.randint(3, 6), ["A", "B", "C"][: rng.randint(2, 3)], True, True))


def hard_jobs(size):
    """Each job visits each machine once: far beyond any proof within a test."""
    rng = random.Random(size)
    return [
        [(f"M{m}", rng.randint(1, 99), rng.randint(0, 50)) for m in rng.sample(range(size), size)] for _ in range(size)
    ]


def cyclic_shop(seed, *, flexible=True, robust=True, machines=("A", "B", "C", None)):
    rng = random.Random(seed)
    shop = cm.CyclicShop(_jobs(rng, rng.randint(3, 5), list(machines), flexible, robust), wip=1)
    names = [operation.name for operation in shop.operations]
    arcs = [
        (rng.choice(names), rng.choice(names), rng.choice([-1, 0, 1, 1, 2])) for _ in range(rng.choice([0, 0, 1, 2]))
    ]
    return cm.CyclicShop(shop.jobs, wip=rng.choice([1, 2, 2, 2, 3, None]), arcs=arcs)


def hoist_line(seed, most_tanks=5):
    rng = random.Random(seed)
    count, unit = rng.randint(1, most_tanks), rng.choice([1, 1, Fraction(1, 2)])
    minima = [rng.randint(0, 35) for _ in range(count)]
    tanks = [(unit * low, None if rng.random() < 0.15 else unit * (low + rng.randint(0, 14))) for low in minima]
    moves = [unit * rng.randint(1, 4) for _ in range(count + 1)]
    stations = range(count + 2)
    if rng.random() < 0.3:  # any matrix at all, so that the triangle inequality breaks badly
        diagonal = rng.choice([0, 0, 1])
        travel = [[unit * rng.randint(0, 14) * (diagonal or a != b) for b in stations] for a in stations]
        return cm.HoistLine(tanks, moves, travel)
    return cm.HoistLine.from_positions(tanks, moves, [*stations[:-1], rng.choice([0, count + 1])])
