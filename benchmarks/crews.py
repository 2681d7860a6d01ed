"""Shops with people beside PyJobShop (pip install ".[benchmark]"), with 10 s and 2 workers each.

The folder holds data/operators, data/workers and benchmarks/crews. `evaluate` scores PyJobShop's plans.
"""

import csv

import attrs
import rival
from common import arguments, show, study

import cpmodels as cm

SECONDS = 10

given = arguments(__doc__, "operators", "workers", "books")


def reference(folder):
    return list(csv.DictReader((given.folder / folder / "reference.csv").read_text().splitlines()))


def with_operators(row):
    """Return the job shop in which each operation also needs one of so many equal operators."""
    shop = cm.read(given.folder / f"data/operators/{row['instance']}.txt")
    people = [f"operator {number}" for number in range(1, int(row["operators"]) + 1)]
    jobs = [
        attrs.evolve(job, operations=[attrs.evolve(step, needs=cm.Need(people)) for step in job.operations])
        for job in shop.jobs
    ]
    return cm.JobShop(jobs, resources=people, name=f"{row['instance']}-{row['operators']}")


def beside_pyjobshop(shops, budget, objective):
    cm.solve(cm.generate("orders", jobs=40, operators=4), time_limit=2)  # this compiles the search
    runs = study(given, given.part, shops, budgets=[budget], objective=objective, time_limit=SECONDS)
    runs["pyjobshop"] = [rival.score(shop, given.runs, SECONDS, budget, objective=objective) for shop in shops]
    return runs


def against_published(shops, rows):
    runs = beside_pyjobshop(shops, 0, "makespan")
    runs["published"] = [int(row["upper"]) for row in rows]
    runs["above"] = 100 * (runs.objective / runs.published - 1)
    runs["known"] = [row["lower"] == row["upper"] for row in rows]
    show(runs, ("instance", "status", "objective", "bound", "runtime", "published", "known", "above", "pyjobshop"))
    print(f"{runs.above.mean():.2f} % above the published values on average, and at most {runs.above.max():.2f} %")
    print(f"PyJobShop: {100 * (runs.pyjobshop / runs.published - 1).mean():.2f} % on average")
    print(f"{(runs.above[runs.known] == 0).sum()} of {runs.known.sum()} known optima")
    print(f"{runs.above[~runs.known].mean():.2f} % above the other values on average")
    wrong = (runs.bound > runs.published) | (runs.objective < [int(row["lower"]) for row in rows])
    print(f"against the reference: {', '.join(runs.instance[wrong]) or 'none'}")


if given.part == "operators":
    rows = reference("data/operators")
    against_published([with_operators(row) for row in rows], rows)
elif given.part == "workers":
    rows = reference("data/workers")
    against_published([cm.read(given.folder / f"data/workers/{row['instance']}.fjsw") for row in rows], rows)
else:
    rows = reference("benchmarks/crews")
    books = [cm.read(given.folder / f"benchmarks/crews/{row['instance']}.json") for row in rows]
    runs = beside_pyjobshop(books, 3, "tardiness")
    runs["dispatched"] = [int(row["dispatched"]) for row in rows]
    runs["below"] = 100 * (1 - runs.objective / runs.dispatched)
    show(runs, ("instance", "objective", "bound", "runtime", "dispatched", "below", "pyjobshop"))
