"""Tables 4 and 5 of Che, Feng, Chen and Chu (2015): the cycle time's rise with the robustness, and the MILP's times."""

from common import paper_arguments, paper_study, print_table

import cpmodels as cm

given = paper_arguments(__doc__)
sizes, widths, draws, levels, seconds = [6], ["1.5", "2.5"], 2, [0, 5, 10], 10
if given.full:
    sizes, widths, draws, levels, seconds = range(12, 23, 2), ["1.5", "2", "2.5"], 10, range(11), 3600
lines = {
    f"tanks{tanks}_width{width}_{draw}": cm.generate("che", tanks=tanks, width=width, seed=draw)
    for tanks in sizes
    for width in widths
    for draw in range(draws)
}
runs = paper_study(given, "che", lines, methods={"MILP": "milp"}, robustness=levels, time_limit=seconds)
print_table(given, "Table 4", cm.summarize(runs, by=["size", "robustness"], show="rise"))
print_table(given, "Table 5", cm.summarize(runs, by=["size", "robustness"]))
