"""Order books with lots in parts and an oven, with 10 s and 2 workers each; and what parts cost the judge.

The folder holds benchmarks/lots.
"""

import csv
import timeit

import attrs
from common import arguments, show, study

import cpmodels as cm

given = arguments(__doc__)
folder = given.folder / "benchmarks/lots"
rows = list(csv.DictReader((folder / "reference.csv").read_text().splitlines()))
books = [cm.read(folder / f"{row['instance']}.json") for row in rows]
cm.solve(books[0], time_limit=2)  # this compiles the search
cm.solve(books[-1], time_limit=2)
runs = study(given, "lots", books, budgets=[3], objective="tardiness", time_limit=10)
runs["whole_lots"] = [int(row["whole_lots"]) for row in rows]
runs["below"] = 100 * (1 - runs.objective / runs.whole_lots.where(runs.whole_lots > 0))
show(runs, ("instance", "status", "objective", "bound", "runtime", "whole_lots", "below"))


def seconds_to_evaluate(parts):
    shop = attrs.evolve(books[1], jobs=[attrs.evolve(job, parts=parts) for job in books[1].jobs])
    plan = cm.solve(shop, time_limit=0).plan
    return min(timeit.repeat(lambda: cm.evaluate(shop, plan, budget=3), number=1, repeat=3))


whole = seconds_to_evaluate(1)
split = seconds_to_evaluate(100)
print(f"evaluating {books[1].name}: {whole:.3f} s whole, {split:.3f} s in 100 parts, {split / whole:.0f} times as long")
