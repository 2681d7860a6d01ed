"""The searches of this checkout beside those of another, in turn, with 10 s and 2 workers a run.

The folder holds benchmarks/factories, crews, lots and brandimarte, and data/operators. Books named "drawn" are
generated. Runs are kept, and the same command goes on where it stopped.
"""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path

import attrs
import pandas as pd

import cpmodels as cm

SECONDS = 10
AT_A_BUDGET = {"budget": 3, "objective": "tardiness"}
AT_A_CHANCE = {"chance": 0.9, "delays": cm.Delays.lognormal(0.4), "objective": "tardiness"}
DRAWN = {
    "drawn50": {"jobs": 50, "machines": 10, "seed": 71},
    "drawn200": {"jobs": 200, "machines": 20, "seed": 72},
    "drawn-crew50": {"jobs": 50, "machines": 10, "operators": 6, "setters": 2, "seed": 73},
    "drawn-crew200": {"jobs": 200, "machines": 20, "operators": 12, "setters": 4, "seed": 74},
}
PARTS = {
    "machines": (AT_A_BUDGET, ["orders50a", "orders200a", "drawn50", "drawn200"]),
    "people": (AT_A_BUDGET, ["crew50a", "crew200a", "drawn-crew50", "drawn-crew200"]),
    "chance": (AT_A_CHANCE, ["orders50a", "orders200a", "drawn50", "drawn-crew50"]),
    "lots": (AT_A_BUDGET, ["lots50a", "lots200a"]),
    "replans": (AT_A_BUDGET, ["orders50a", "crew50a"]),
    "replans-chance": (AT_A_CHANCE, ["orders50a"]),
    "small": (AT_A_BUDGET, ["orders12b", "crew12a", "lots12a"]),
    "makespan": ({"budget": 3}, ["orders50a", "crew50a"]),
    "operators": ({}, ["la21-7", "la36-9"]),
    "brandimarte": ({"budget": 5}, ["Mk10"]),
}


def shop_named(folder, name):
    if name in DRAWN:
        return cm.generate("orders", **DRAWN[name])
    for path in folder.glob(f"benchmarks/*/{name}.json"):
        return cm.read(path)
    instance, operators = name.split("-")
    people = [f"operator {number}" for number in range(int(operators))]
    jobs = [
        attrs.evolve(job, operations=[attrs.evolve(step, needs=cm.Need(people)) for step in job.operations])
        for job in cm.read(folder / f"data/operators/{instance}.txt").jobs
    ]
    return cm.JobShop(jobs, resources=people)


def replanned(shop, goal, seeds):
    """Return the objective for each seed, after a replan of 5 s that adds ten orders to a plan by a priority rule."""
    old = cm.solve(attrs.evolve(shop, jobs=shop.jobs[:-10]), **goal, time_limit=0, workers=1)
    results = [cm.replan(shop, old, improve=True, time_limit=5, workers=2, seed=seed) for seed in range(seeds)]
    return [float(result.objective) for result in results]


def objectives(folder, part, name, seeds):
    """Return the objective for each seed, once the searches are loaded."""
    goal, _ = PARTS[part]
    shop = shop_named(folder, name)
    cm.solve(shop, **goal, time_limit=3, workers=2)
    if part.startswith("replans"):
        return replanned(shop, goal, seeds)
    return [float(cm.solve(shop, **goal, time_limit=SECONDS, workers=2, seed=seed).objective) for seed in range(seeds)]


def objectives_of(checkout, given, part, name):
    """Return the `objectives` of the code in this folder."""
    path = given.runs / f"annealing-{checkout.resolve().name}-{part}-{name}.json"
    if not path.exists():
        command = [sys.executable, __file__, given.folder, part, "--seeds", str(given.seeds), "--only", name]
        path.write_bytes(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(checkout)}))
    return pd.Series(json.loads(path.read_text()))


def compare(given):
    for part in given.parts:
        changes = []
        for name in PARTS[part][1]:
            other = objectives_of(given.other, given, part, name)
            own = objectives_of(Path(__file__).parents[1], given, part, name)
            changes.append(own.mean() / other.mean() - 1)
            print(
                f"{part}, {name}: {own.mean():,.0f} for {other.mean():,.0f} ({changes[-1]:+.1%}); worst seed over "
                f"best {own.max() / own.min() - 1:.1%} for {other.max() / other.min() - 1:.1%}",
                flush=True,
            )
        print(f"{part}: {sum(changes) / len(changes):+.1%} on average")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the instances")
    parser.add_argument("parts", nargs="+", choices=PARTS)
    parser.add_argument("--other", type=Path, help="the checkout to compare with")
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--runs", type=Path, default=Path("runs"), help="where runs are kept, to resume from")
    parser.add_argument("--only", help="print the objectives for this one shop, and compare nothing")
    arguments = parser.parse_args()
    if arguments.only:
        print(objectives(arguments.folder, arguments.parts[0], arguments.only, arguments.seeds))
    else:
        arguments.runs.mkdir(parents=True, exist_ok=True)
        compare(arguments)
