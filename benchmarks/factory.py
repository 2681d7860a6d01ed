"""Factory-sized shops beside PyJobShop (pip install ".[benchmark]"), with the same limit and 2 workers.

PyJobShop solves the nominal and the all-late shop, one after the other, and `evaluate` scores both plans. The folder
holds benchmarks/brandimarte and data/large.
"""

import csv

import rival
from common import arguments, files, show, study

import cpmodels as cm

PUBLISHED = [40, 26, 204, 60, 172, 57, 139, 523, 307, 193]  # for Mk10, the best known plan

given = arguments(__doc__, "robust", "nominal", "large")


def beside_pyjobshop(name, shops, budget, seconds):
    runs = study(given, name, shops, budgets=[budget], time_limit=seconds)
    scores = {"nominal": False, "all_late": True} if budget else {"nominal": False}
    for column, late in scores.items():
        runs[column] = [rival.score(shop, given.runs, seconds, budget, late=late) for shop in shops]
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
