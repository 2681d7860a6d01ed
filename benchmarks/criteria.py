"""The worst total tardiness in one scenario; and Benders and the MILP with load rows.

worst: benchmarks/tardiness and the books of 50 orders in benchmarks/factories, at budget 3, with 2 workers. Each is
solved once for its promises, and once for its worst sum.
benders: the 10-task shops of benchmarks/flexible-cyclic. These methods use one core each, so two run at a time.
"""

import argparse
import time
from pathlib import Path

import pandas as pd
from common import PROVED, against_reference, compile_searches, files

import cpmodels as cm

GOAL = {"budget": 3, "objective": "tardiness"}
CYCLIC_METHODS = ["benders", "benders:load_rows", "milp", "milp:load_rows"]

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder", type=Path, help="the instances")
parser.add_argument("part", choices=["worst", "benders"])
parser.add_argument("--shops", type=int, help="take only so many shops, spread evenly over the set")
parser.add_argument("--seconds", type=float, default=20, help="the time limit of each run")
parser.add_argument("--runs", type=Path, default=Path("runs"), help="where runs are kept, to resume from")
given = parser.parse_args()
if given.shops is not None and given.shops < 1:
    parser.error("--shops must be at least 1")
given.runs.mkdir(parents=True, exist_ok=True)


def chosen(paths):
    count = min(given.shops or len(paths), len(paths))
    return [paths[turn * len(paths) // count] for turn in range(count)]


def solved(path, criterion):
    stored = given.runs / f"criteria-{path.stem}-{criterion}-{given.seconds:g}s.json"
    if not stored.exists():
        cm.write(cm.solve(cm.read(path), **GOAL, criterion=criterion, time_limit=given.seconds, workers=2), stored)
    return cm.read_result(stored)


def worst_sums(path):
    for_promises = solved(path, "promises")
    began = time.perf_counter()
    worst = cm.evaluate(for_promises.problem, for_promises, **GOAL, criterion="worst").objective
    row = {"shop": path.stem, "promises": for_promises.objective, "its worst sum": worst}
    row["proved in s"] = round(time.perf_counter() - began, 2)
    return row | {"auto for the worst sum": solved(path, "worst").objective}


def compare_criteria():
    compile_searches()
    paths = files(given.folder / "benchmarks/tardiness") + files(given.folder / "benchmarks/factories", "orders50*")
    cm.solve(cm.read(paths[0]), **GOAL, criterion="worst", time_limit=2)
    print(pd.DataFrame(map(worst_sums, chosen(paths))).to_string(index=False))


def compare_load_rows():
    folder = given.folder / "benchmarks/flexible-cyclic"
    shops = {path.stem: cm.read(path) for path in chosen(files(folder, "f10_*.json"))}
    out = given.runs / "load-rows.jsonl"
    runs = cm.compare(shops, methods=CYCLIC_METHODS, time_limit=given.seconds, workers=1, jobs=2, out=out)
    runs["proved"] = runs.status.isin(PROVED)
    runs["is_best"] = runs.objective == runs.groupby("instance").objective.transform("min")
    methods = runs.groupby("method", sort=False)
    table = {
        "runs": methods.size(),
        "proved": methods.proved.sum(),
        "best plan": methods.is_best.sum(),
        "mean gap, %": 100 * methods.gap.mean(),
        "median s": methods.runtime.median(),
        "mean s": methods.runtime.mean(),
    }
    print(pd.DataFrame(table).round(2).to_string())
    print(f"contradictions: {runs.contradiction.sum()}")
    print(f"against the reference: {', '.join(against_reference(runs, folder)) or 'none'}")
    for run in runs[runs.error != ""].itertuples():
        print(f"{run.instance}, {run.method}: {run.status}: {run.error}")


if given.part == "worst":
    compare_criteria()
else:
    compare_load_rows()
