"""The worst total tardiness in one scenario, at budget 3, with 2 workers; and Benders with load rows.

worst: benchmarks/tardiness and the books of 50 orders in benchmarks/factories. Each is solved for 20 s for its
promises, and for 20 s for its worst sum.
benders: the 10-task shops of benchmarks/flexible-cyclic, 20 s a run.
"""

import time

import pandas as pd
from common import arguments, compile_searches, files, study

import cpmodels as cm

SECONDS = 20
GOAL = {"budget": 3, "objective": "tardiness"}

given = arguments(__doc__, "worst", "benders")


def solved(path, criterion):
    stored = given.runs / f"criteria-{path.stem}-{criterion}.json"
    if not stored.exists():
        cm.write(cm.solve(cm.read(path), **GOAL, criterion=criterion, time_limit=SECONDS, workers=2), stored)
    return cm.read_result(stored)


def worst_sums(path):
    for_promises = solved(path, "promises")
    began = time.perf_counter()
    worst = cm.evaluate(for_promises.problem, for_promises, **GOAL, criterion="worst").objective
    row = {"shop": path.stem, "promises": for_promises.objective, "its worst sum": worst}
    row["proved in s"] = round(time.perf_counter() - began, 2)
    return row | {"auto for the worst sum": solved(path, "worst").objective}


if given.part == "worst":
    compile_searches()
    paths = files(given.folder / "benchmarks/tardiness") + files(given.folder / "benchmarks/factories", "orders50*")
    cm.solve(cm.read(paths[0]), **GOAL, criterion="worst", time_limit=2)
    print(pd.DataFrame(map(worst_sums, paths)).to_string(index=False))
else:
    shops = [
        shop for shop in map(cm.read, files(given.folder / "benchmarks/flexible-cyclic")) if len(shop.operations) == 10
    ]
    methods = ["benders", "benders:load_rows", "milp", "milp:load_rows", "auto"]
    runs = study(given, "load-rows", shops, methods=methods, time_limit=SECONDS)
    table = runs.groupby("method").agg(runs=("proved", "size"), proved=("proved", "sum"), s=("runtime", "mean"))
    print(table.assign(gap=100 * runs.groupby("method").gap.mean()).round(2).to_string())
    print(f"contradictions: {runs.contradiction.sum()}")
