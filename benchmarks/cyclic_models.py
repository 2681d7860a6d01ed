"""Cyclic models. The folder holds examples/phillips-unger.json, benchmarks/hoist and benchmarks/cyclic-lawrence.

lines: Phillips and Unger's line, and those of 12 tanks, through `Model.of`. parts, zones: the latter with two parts a
cycle, or with two hoists; each program is played through ten cycles. blocking: la01 to la05 with no buffers and a WIP
of 2. random: each method against exhaustive search. Runs are kept, and the same command goes on where it stopped.
"""

import json
import sys
from itertools import pairwise
from pathlib import Path

import pandas as pd
from common import arguments

import cpmodels as cm

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.test_modelling import cyclic_oracle, line_checker

TWO_ZONES = [range(6), range(6, 13)]
RANDOM_MODELS = 400  # for each method


def kept(name, measure, *problem):
    path = given.runs / f"cyclic-models-{given.part}-{name}.json"
    if not path.exists():
        path.write_text(json.dumps({"name": name, **measure(*problem)}))
        print(path.read_text(), flush=True)
    return json.loads(path.read_text())


def figures(result):
    first = min(point.seconds for point in result.history if point.objective is not None)
    proved = result.status == "optimal"
    return {
        "objective": float(result.objective),
        "proved": proved,
        "gap": result.gap,
        "first": first,
        "s": result.runtime,
    }


def as_it_is(line):
    result = cm.solve(cm.Model.of(line), time_limit=10, workers=2)
    assert result.bound <= cm.solve(line).objective <= result.objective
    line_checker.play([line], result)
    return figures(result)


def with_more(line):
    parts, zones = (2, None) if given.part == "parts" else (1, TWO_ZONES)
    result = cm.solve(cm.Model.of(line, parts=parts, zones=zones), time_limit=30, workers=2)
    line_checker.play([line] * parts, result)
    return figures(result) | {"gain": float(1 - result.evaluation.per_part / cm.solve(line).objective)}


def blocking(shop, budget):
    model = cm.Model(cyclic=True)
    held = {machine: [] for machine in shop.machines}
    jobs = []
    for job in shop.jobs:
        modes = {step.name: step.modes[0] for step in job.operations}
        tasks = [model.task(name, mode.duration, deviation=mode.deviation) for name, mode in modes.items()]
        for task, following in pairwise(tasks):
            model.precede(task, following)
            held[modes[task.name].machine].append(task.until(following))
        held[modes[tasks[-1].name].machine].append(tasks[-1])
        jobs.append(tasks)
    for one in jobs:
        for other in jobs:
            model.precede(one[-1], other[0], height=2)
    for machine, entries in held.items():
        model.no_overlap(machine, entries)
    return figures(cm.solve(model, budget=budget, time_limit=30, workers=2))


def against_exhaustive_search(method):
    statuses = [cyclic_oracle.check_method(seed, method) for seed in range(1000, 1000 + RANDOM_MODELS)]
    return {status: statuses.count(status) for status in ("optimal", "infeasible")}


if __name__ == "__main__":
    given = arguments(__doc__, "lines", "parts", "zones", "blocking", "random")
    lines = {path.stem: cm.read(path) for path in sorted(given.folder.glob("benchmarks/hoist/h12_*.json"))}
    if given.part == "lines":
        lines["phillips-unger"] = cm.read(given.folder / "examples/phillips-unger.json")
        rows = [kept(name, as_it_is, line) for name, line in lines.items()]
    elif given.part == "blocking":
        shops = {path.stem: cm.read(path) for path in sorted(given.folder.glob("benchmarks/cyclic-lawrence/la0*"))}
        rows = [kept(f"{name}-{budget}", blocking, shop, budget) for budget in (0, 3) for name, shop in shops.items()]
    elif given.part == "random":
        rows = [kept(method, against_exhaustive_search, method) for method in cm.methods()["cyclic-model"]]
    else:
        rows = [kept(name, with_more, line) for name, line in lines.items()]
    table = pd.DataFrame(rows).set_index("name").astype(float)
    print(table.round(3), table.describe().round(3), sep="\n\n")
