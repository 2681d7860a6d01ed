"""Table 4 of Quinton, Hamaz and Houssin (2020): each instance's seconds, with gaps as he defines them.

His gap is over the throughput, and so is the cycle time less the bound, over the bound. The heuristic's is measured
from the best cycle time that any method has found.
"""

from common import paper_arguments, paper_study, print_table

import cpmodels as cm

given = paper_arguments(__doc__)
tasks, machine_counts, draws, seconds = (10, [5, 4, 3], 10, 3600) if given.full else (6, [3], 3, 5)
shops = {
    f"tasks{tasks}_machines{machines}_{draw}": cm.generate("quinton", operations=tasks, machines=machines, seed=draw)
    for machines in machine_counts
    for draw in range(draws)
}
methods = {"MILP": "milp", "Benders": "benders", "2-Flex": "qflex"}
runs = paper_study(given, "quinton", shops, methods=methods, time_limit=seconds)
best = runs.groupby("instance").objective.transform("min")
base = runs.bound.where(runs.method != "2-Flex", best)
# Every run's time is shown, proved or not, so each counts as ended.
table = runs.assign(gap=(runs.objective - base) / base, status="feasible", time_limit=0)
print_table(given, "Table 4", cm.summarize(table, show=["geometric", "gap"]))
