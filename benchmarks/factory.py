"""Factory-sized shops beside PyJobShop (pip install ".[benchmark]"), with the same limit and 2 workers.

PyJobShop solves the nominal and the all-late shop, one after the other, and `evaluate` scores both plans. The folder
holds benchmarks/brandimarte and data/large.
"""

import csv
import json

from common import arguments, files, show, study

import cpmodels as cm
from instances.values import common_scale

PUBLISHED = [40, 26, 204, 60, 172, 57, 139, 523, 307, 193]  # for Mk10, the best known plan

given = arguments(__doc__, "robust", "nominal", "large")


def pyjobshop_plan(shop, late, seconds):
    from pyjobshop import Model

    if not (path := given.runs / f"pyjobshop-{shop.name}-{'late' if late else 'nominal'}-{seconds}.json").exists():
        model = Model()
        scale = common_scale(mode.duration + late * mode.deviation for step in shop.operations for mode in step.modes)
        machines = {name: model.add_machine() for name in shop.machines}
        for job in shop.jobs:
            group, before = model.add_job(), None
            for step in job.operations:
                task = model.add_task(job=group)
                for mode in step.modes:
                    model.add_mode(task, machines[mode.machine], int(scale * (mode.duration + late * mode.deviation)))
                if before:
                    model.add_end_before_start(before, task)
                before = task
        tasks = model.solve(time_limit=seconds, num_workers=2, display=False).best.tasks
        sequences = {name: [] for name in shop.machines}
        for task, step in sorted(zip(tasks, shop.operations), key=lambda pair: (pair[0].start, pair[0].end)):
            sequences[shop.machines[task.resources[0]]].append(step.name)
        path.write_text(json.dumps(sequences if tasks else None))
    sequences = json.loads(path.read_text())
    return sequences and cm.JobShopPlan(sequences)


def beside_pyjobshop(name, shops, budget, seconds):
    runs = study(given, name, shops, budgets=[budget], time_limit=seconds)
    scores = {"nominal": False, "all_late": True} if budget else {"nominal": False}
    for column, late in scores.items():
        plans = [pyjobshop_plan(shop, late, seconds) for shop in shops]
        runs[column] = [float(cm.evaluate(s, p, budget=budget).objective if p else "inf") for s, p in zip(shops, plans)]
    # Where PyJobShop has no plan, its score is infinite and counts as 100 % behind.
    runs["ahead"] = 100 * (1 - runs.objective / runs[list(scores)].min(axis=1))
    show(runs, ("instance", "status", "objective", "bound", "gap", "runtime", *scores, "ahead"))
    print(f"ahead by {runs.ahead.mean():.2f} % on average, and at least {runs.ahead.min():.2f} %")
    print(f"mean gap to our own bound {100 * runs.gap.mean():.2f} %")
    return runs


if given.part == "large":
    shops = [cm.with_deviations(cm.read(path), "50%") for path in files(given.folder / "data/large", "*.fjs")]
    beside_pyjobshop("large", shops, 10, 30)
else:
    folder = given.folder / "benchmarks/brandimarte"
    runs = beside_pyjobshop("brandimarte", list(map(cm.read, files(folder))), 5 if given.part == "robust" else 0, 10)
    known = [int(row["upper"]) for row in csv.DictReader((folder / "reference.csv").read_text().splitlines())]
    above = 100 * (runs.objective / (known if given.part == "robust" else PUBLISHED) - 1).mean()
    print(f"{above:+.2f} % from the {'reference' if given.part == 'robust' else 'published'} values on average")
