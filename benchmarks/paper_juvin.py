"""Tables 4 to 6 of Juvin, Houssin and Lopez (2023): runs proved by method, by shop and by budget.

With --folder, the shops are those in it, such as the set fattahi. Otherwise they are drawn, with Juvin's deviations.
"""

from common import paper_arguments, paper_study, print_table

import cpmodels as cm

given = paper_arguments(__doc__)
sizes, draws, seconds = ([4, 6, 9, 12, 15, 18, 24, 32, 36, 48], 3, 3600) if given.full else ([4, 6], 1, 5)
shops = {}
for size in sizes:
    shop = cm.generate("jobshop", operations=size, jobs=max(2, size // 3), machines=2 + size // 8)
    shops |= {f"ops{size}_{draw}": cm.with_deviations(shop, "juvin", seed=draw) for draw in range(draws)}
methods = {
    "milp": "milp",
    "cp": "cp",
    "ccg_milp": "ccg-milp-milp:plain",
    "ccg_milp_cp": "ccg-milp-cp:plain",
    "ccg_cp": "ccg-cp-cp:plain",
    "ccg_cp_milp": "ccg-cp-milp:plain",
}
runs = paper_study(given, "juvin", shops, methods=methods, budgets=["20%", "40%", "60%", "80%"], time_limit=seconds)
print_table(given, "Table 4", cm.summarize(runs.assign(shops="all"), by="shops", show="solved"))
print_table(given, "Table 5", cm.summarize(runs, by="size"))
print_table(given, "Table 6", cm.summarize(runs, by="budget"))
