"""Shops with changeovers, assemblies, due dates and shifts, beside PyJobShop (pip install ".[benchmark]").

Both have 2 workers and the same limit. PyJobShop solves the nominal shop, and `evaluate` scores its plan. The folder
holds data/setups, data/assembly, benchmarks/tardiness and benchmarks/factories.
large: the order book of 1,000 orders, alone, with the time to the first plan and the memory.
"""

import resource
import time
from pathlib import Path

import pandas as pd
import rival
from common import arguments, show, study

import cpmodels as cm

PARTS = {
    "setups": ("data", 30),
    "assembly": ("data", 10),
    "tardiness": ("benchmarks", 10),
    "factories": ("benchmarks", 10),
}

given = arguments(__doc__, *PARTS, "large")


def beside_the_reference(folder: Path, seconds: int) -> None:
    known, tables = pd.read_csv(folder / "reference.csv"), []
    for row in known.itertuples():
        shop = cm.read(next(path for path in folder.iterdir() if path.stem == row.instance))
        objective, budget = getattr(row, "objective", "makespan"), getattr(row, "budget", 0)
        runs = study(given, given.part, [shop], budgets=[budget], objective=objective, time_limit=seconds)
        theirs = rival.score(shop, given.runs, seconds, budget, objective=objective)
        tables.append(runs.assign(goal=objective, lower=row.lower, reference=row.upper, pyjobshop=theirs))
    runs = pd.concat(tables)
    runs["above"] = 100 * (runs.objective / runs.reference - 1)
    show(
        runs,
        ("instance", "goal", "level", "status", "objective", "bound", "runtime", "reference", "above", "pyjobshop"),
    )
    for (goal, level), part in runs.groupby(["goal", "level"]):
        print(
            f"{goal} at budget {level}: {part.proved.sum()} of {len(part)} proved, {(part.above <= 0).sum()} at the "
            f"reference or better, from {part.above.min():+.1f} to {part.above.max():+.1f} %; PyJobShop is better on "
            f"{(part.pyjobshop < part.objective).sum()} and worse on {(part.pyjobshop > part.objective).sum()}"
        )
    wrong = runs[(runs.objective < runs.lower) | (runs.bound > runs.reference)]
    print(f"against the reference: {', '.join(wrong.instance) or 'none'}")


def large(path: Path) -> None:
    cm.solve(cm.generate("orders"), time_limit=2)
    shop = cm.read(path)
    for objective in ("tardiness", "makespan"):
        began = time.perf_counter()
        result = cm.solve(shop, budget=3, objective=objective, time_limit=10, workers=2)
        first = next(point for point in result.history if point.objective is not None)
        print(
            f"{objective}: {first.objective} after {first.seconds:.2f} s, {result.objective} with a bound of "
            f"{result.bound} after {time.perf_counter() - began:.2f} s of 10; "
            f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB"
        )


if given.part == "large":
    large(given.folder / "benchmarks/factories/orders1000a.json")
else:
    beside_the_reference(given.folder / PARTS[given.part][0] / given.part, PARTS[given.part][1])
