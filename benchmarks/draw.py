"""Makes the benchmark sets anew, from public files and from `generate`, with the seeds that are written here.

The folder must hold data/fattahi/*.fjs, data/brandimarte/*.fjs and data/jsp/la*.txt: docs/benchmarks.md says where
those are published. The sets go to benchmarks/ in it, where the other scripts look. Files that exist are kept.
"""

import argparse
import random
from itertools import product
from pathlib import Path

import attrs

import cpmodels as cm

# Tasks, jobs and machines, as in Hamaz et al. (2022).
HAMAZ = [(10, 2, 5), (20, 3, 6), (30, 5, 8), (40, 4, 8), (50, 5, 10), (60, 6, 10), (80, 8, 16), (100, 10, 20)]

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder", type=Path)
root = parser.parse_args().folder


def save(problem, group, name):
    (folder := root / "benchmarks" / group).mkdir(parents=True, exist_ok=True)
    if not (path := folder / f"{name}.json").exists():
        cm.write(attrs.evolve(problem, name=name), path)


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
