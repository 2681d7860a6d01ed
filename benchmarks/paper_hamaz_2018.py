"""The branch and bound of Hamaz, Houssin and Cafieri (2018): its times, and the cycle time's rise with the budget.

That short paper has no table of its own, so this has the shape of those in the longer one.
"""

from common import hamaz_shops, paper_arguments, paper_study, print_table

import cpmodels as cm

given = paper_arguments(__doc__)
sizes, draws, seconds = [(10, 2, 5)], 3, 5
shares = [0, 20, 50, 100]
if given.full:
    sizes, draws, seconds = [(10, 2, 5), (20, 3, 6), (30, 5, 8), (40, 4, 8)], 20, 900
    shares = [0, 10, 20, 30, 40, 50, 70, 90, 100]
shops = hamaz_shops(sizes, draws)
budgets = [f"{share}%" for share in shares]
runs = paper_study(given, "hamaz-2018", shops, methods={"B&B": "bnb"}, budgets=budgets, time_limit=seconds)
print_table(given, "By size and budget", cm.summarize(runs, by=["size", "budget"], show=["rise", "seconds", "solved"]))
