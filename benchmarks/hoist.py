"""Hoist lines at R = 0, 5 and 10: `auto` on all, and `milp` beside it on those of 12 tanks."""

import numpy as np
from common import arguments, files, report, show, study

given = arguments(__doc__, "auto", "milp")
if given.part == "auto":
    runs = study(given, "hoist", files(given.folder), robustness=[0, 5, 10], time_limit=60)
    report("all", runs, given.folder)
    for size, group in runs.groupby(runs.instance.str[:3]):
        report(size, group, given.folder)
    show(runs.nlargest(5, "runtime"))
else:
    lines = files(given.folder, "h12_*.json")
    runs = study(given, "hoist-12", lines, methods=["auto", "milp"], robustness=[0, 5, 10], time_limit=1)
    for method, group in runs.groupby("method"):
        report(method, group, given.folder)
    times = runs.pivot_table("runtime", ["instance", "level"], "method")
    ratio = np.exp(np.log(times.milp / times.auto).mean())
    print(f"auto is at least {ratio:.0f} times faster (geometric mean; a time-out counts as its limit)")
