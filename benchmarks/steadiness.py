"""How far the seed matters, and how wide the gaps on tardiness are. Each run has 2 workers.

seeds: the books of 12 and 50 orders in benchmarks/factories and benchmarks/crews at budget 3, with 8 seeds of 10 s.
gaps: benchmarks/tardiness at budgets 0 and 3, with 20 s a run.
"""

from common import arguments, files, show, study

import cpmodels as cm

given = arguments(__doc__, "seeds", "gaps")

if given.part == "seeds":
    paths = files(given.folder / "benchmarks/factories", "orders12?.json", "orders50?.json")
    paths += files(given.folder / "benchmarks/crews", "crew12?.json", "crew50?.json")
    cm.solve(cm.read(paths[-1]), time_limit=2)  # this compiles the search with crews
    runs = study(given, "seeds", paths, budgets=[3], objective="tardiness", seeds=range(8), time_limit=10)
    table = runs.groupby("instance").objective.agg(["min", "mean", "max"])
    table["worst over best, %"] = 100 * (table["max"] / table["min"] - 1)
    table["mean gap, %"] = 100 * runs.groupby("instance").gap.mean()
    print(table.round(1).to_string())
else:
    folder = given.folder / "benchmarks/tardiness"
    for budget in (0, 3):
        runs = study(given, "sum-gaps", files(folder), budgets=[budget], objective="tardiness", time_limit=20)
        show(runs)
        print(f"budget {budget}: mean gap {100 * runs.gap.mean():.1f} %", flush=True)
