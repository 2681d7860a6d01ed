"""Tables 3 to 5 of Hamaz, Houssin and Cafieri (2022): three methods by size and budget, and the cycle time's rise."""

from common import hamaz_shops, paper_arguments, paper_study, print_table

import cpmodels as cm

given = paper_arguments(__doc__)
sizes, draws, seconds = [(10, 2, 5)], 3, 5
shares = [0, 20, 50]
if given.full:
    sizes = [(10, 2, 5), (20, 3, 6), (30, 5, 8), (40, 4, 8), (50, 5, 10), (60, 6, 10), (80, 8, 16), (100, 10, 20)]
    draws, seconds = 20, 900
    shares = [0, 10, 20, 30, 40, 50, 70, 90, 100]
shops = hamaz_shops(sizes, draws)
budgets = [f"{share}%" for share in shares]
methods = {"B&B": "bnb", "RG": "row-generation", "RCG": "ccg-milp-milp:plain"}
runs = paper_study(given, "hamaz-2022", shops, methods=methods, budgets=budgets, time_limit=seconds)
print_table(given, "Tables 3 and 4", cm.summarize(runs, by=["size", "budget"], show=["rise", "seconds", "solved"]))
print_table(given, "Table 5", cm.summarize(runs, by=["size", "budget"], show="solved"))
