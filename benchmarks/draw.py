"""Makes the benchmark sets anew, from public files and from `generate`, with the seeds that are written here.

The folder must hold data/fattahi/*.fjs, data/brandimarte/*.fjs and data/jsp/la*.txt: docs/benchmarks.md says where
those are published. The sets go to benchmarks/ in it, where the other scripts look. Files that exist are kept.
A new set's reference.csv lists its runs. It has no bounds, and its other figures are those of this release.
"""

import argparse
import csv
import random
from itertools import accumulate, pairwise, product
from pathlib import Path

import attrs

import cpmodels as cm

# Tasks, jobs and machines, as in Hamaz et al. (2022).
HAMAZ = [(10, 2, 5), (20, 3, 6), (30, 5, 8), (40, 4, 8), (50, 5, 10), (60, 6, 10), (80, 8, 16), (100, 10, 20)]
MACHINES = {12: 6, 50: 10, 200: 20, 1000: 40}  # by the number of orders
CREWS = {12: (2, 1), 50: (3, 1), 200: (6, 2)}  # operators and setters

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder", type=Path)
root = parser.parse_args().folder


def save(problem, group, name):
    (folder := root / "benchmarks" / group).mkdir(parents=True, exist_ok=True)
    if not (path := folder / f"{name}.json").exists():
        cm.write(attrs.evolve(problem, name=name), path)


def save_reference(group, rows):
    path = root / "benchmarks" / group / "reference.csv"
    if path.exists():
        return
    rows = list(rows)
    if rows:
        with path.open("w", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            writer.writerows(rows)


def saved(group):
    return [cm.read(path) for path in sorted((root / "benchmarks" / group).glob("*.json"), key=natural_path)]


def natural_path(path):
    return len(path.stem), path.stem


def with_due_dates(shop):
    """Singer and Pinedo's recipe: a job is due after 1.3 times its work, and weighs 4, 2 or 1."""
    jobs = []
    for number, steps in enumerate(up_to_the_duration(shop)):
        work = sum(duration for ((_, duration, _),) in steps)
        fifth = 5 * number // len(shop.jobs)
        jobs.append(cm.Job(steps, due=13 * work // 10, weight={0: 4, 4: 1}.get(fifth, 2)))
    return cm.JobShop(jobs)


def order_book(orders, seed, **people):
    return cm.generate("orders", jobs=orders, machines=MACHINES[orders], seed=seed, **people)


def with_lots(book):
    """Each order moves in four parts, and half of them end in an oven that holds six."""
    rng = random.Random(0)
    jobs = []
    for job in book.jobs:
        steps = [attrs.evolve(step, unbroken=False) for step in job.operations]
        if rng.random() < 0.5:
            recipe = rng.choice("AB")
            steps.append(
                cm.Operation(("oven", {"A": 180, "B": 240}[recipe], 30), size=rng.randint(1, 3), recipe=recipe)
            )
        jobs.append(attrs.evolve(job, operations=steps, parts=4))
    return attrs.evolve(book, jobs=jobs, machines=[*book.machine_rules, cm.Machine("oven", capacity=6)])


def whole_lots(book):
    """Return the tardiness if lots move whole, and the oven takes one at a time."""
    jobs = [
        attrs.evolve(job, parts=1, operations=[attrs.evolve(step, size=1, recipe=None) for step in job.operations])
        for job in book.jobs
    ]
    plain = attrs.evolve(book, jobs=jobs, machines=[one for one in book.machine_rules if not one.capacity])
    return tardiness(plain, seconds=10)


def tardiness(book, seconds):
    return int(cm.solve(book, budget=3, objective="tardiness", time_limit=seconds).objective)


def plating_line(steps, seed):
    """Che's recipe, with two long steps in parallel baths, a rinse that serves twice, and a loading window."""
    rng = random.Random(seed)
    tanks = [cm.Tank(least, 2 * least) for least in (rng.randint(40, 180) for _ in range(steps))]
    for step in (steps // 4, 3 * steps // 4):
        least = rng.randint(1500, 1800)
        tanks[step] = cm.Tank(least, 13 * least // 10, capacity=3)
    first, second = steps // 2 - 1, steps // 2 + 1
    for step in (first, second):
        tanks[step] = attrs.evolve(tanks[step], tank="rinse")
    positions = [*accumulate((rng.randint(1, 5) for _ in tanks), initial=0), 0]
    positions[second + 1] = positions[first + 1]
    moves = [abs(there - here) + 12 for here, there in pairwise(positions)]
    return cm.HoistLine.from_positions(tanks, moves, positions, load=cm.Tank(30))


def up_to_the_duration(shop):
    """Jobs whose deviations are uniform from 0 to the duration, from seed 0."""
    rng = random.Random(0)
    return [
        [
            [(mode.machine, mode.duration, rng.randint(0, mode.duration)) for mode in step.modes]
            for step in job.operations
        ]
        for job in shop.jobs
    ]


for path, (seed, draw) in product(root.glob("data/fattahi/*.fjs"), enumerate("abc")):
    save(cm.with_deviations(cm.read(path), "juvin", seed=seed), "fattahi", path.stem + draw)
for path in root.glob("data/brandimarte/*.fjs"):
    save(cm.JobShop(up_to_the_duration(cm.read(path))), "brandimarte", path.stem)
for path in root.glob("data/jsp/la*.txt"):
    save(cm.CyclicShop(up_to_the_duration(cm.read(path)), wip=2), "cyclic-lawrence", path.stem)
for (tasks, jobs, machines), seed in product(HAMAZ, range(20)):
    shop = cm.generate("hamaz", operations=tasks, jobs=jobs, machines=machines, seed=seed)
    save(shop, "cyclic", f"c{tasks:03}_{jobs}_{machines}_{seed:02}")
for (tasks, jobs, machines), seed in product([(10, 2, 3), (10, 2, 4), (10, 2, 5), (30, 5, 5), (50, 8, 8)], range(10)):
    shop = cm.generate("quinton", operations=tasks, jobs=jobs, machines=machines, seed=seed)
    save(shop, "flexible-cyclic", f"f{tasks}_{jobs}_{machines}_{seed}")
for tanks, width, seed in product(range(12, 24, 2), (15, 20, 25), range(10)):
    save(cm.generate("che", tanks=tanks, width=f"{width}/10", seed=seed), "hoist", f"h{tanks}_w{width}_{seed}")
for path in root.glob("data/jsp/la*.txt"):
    save(with_due_dates(cm.read(path)), "tardiness", path.stem)
for orders, draws in {12: "abc", 50: "abc", 200: "ab", 1000: "a"}.items():
    for seed, draw in enumerate(draws):
        save(order_book(orders, seed), "factories", f"orders{orders}{draw}")
for orders, draws in {12: "ab", 50: "ab", 200: "a"}.items():
    operators, setters = CREWS[orders]
    for seed, draw in enumerate(draws):
        save(order_book(orders, seed, operators=operators, setters=setters), "crews", f"crew{orders}{draw}")
    save(with_lots(order_book(orders, 0)), "lots", f"lots{orders}a")
for steps, (seed, draw) in product((12, 16, 20, 24), enumerate("abc")):
    save(plating_line(steps, seed), "plating", f"plating{steps}{draw}")

NO_BOUNDS = {"lower": "", "upper": ""}
save_reference(
    "tardiness",
    (
        {"instance": shop.name, "objective": "tardiness", "budget": budget, **NO_BOUNDS}
        for shop, budget in product(saved("tardiness"), (0, 3))
    ),
)
save_reference(
    "factories",
    (
        {"instance": book.name, "objective": objective, "budget": 3, **NO_BOUNDS}
        for book, objective in product(saved("factories")[:-1], ("tardiness", "makespan"))
    ),
)
save_reference("crews", ({"instance": book.name, "dispatched": tardiness(book, seconds=0)} for book in saved("crews")))
save_reference("lots", ({"instance": book.name, "whole_lots": whole_lots(book)} for book in saved("lots")))
