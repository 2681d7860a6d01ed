"""Hoist lines. The folder holds the sets hoist and plating.

auto: Che's recipe at R = 0, 5 and 10. milp: beside `auto`, on those of 12 tanks. plating: parallel and shared tanks
and a loading station. long: Che's recipe at 30 tanks and R = 2; longer: at 40 tanks and the greatest width.
"""

import numpy as np
from common import arguments, files, report, show, study

import cpmodels as cm

given = arguments(__doc__, "auto", "milp", "plating", "long", "longer")
plain, plating = given.folder / "hoist", given.folder / "plating"
if given.part == "auto":
    runs = study(given, "hoist", files(plain), robustness=[0, 5, 10], time_limit=60)
    report("all", runs, plain)
    for size, group in runs.groupby(runs.instance.str[:3]):
        report(size, group, plain)
    show(runs.nlargest(5, "runtime"))
elif given.part == "milp":
    runs = study(
        given, "hoist-12", files(plain, "h12_*.json"), methods=["auto", "milp"], robustness=[0, 5, 10], time_limit=1
    )
    for method, group in runs.groupby("method"):
        report(method, group, plain)
    times = runs.pivot_table("runtime", ["instance", "level"], "method")
    ratio = np.exp(np.log(times.milp / times.auto).mean())
    print(f"auto is at least {ratio:.0f} times faster (geometric mean; a time-out counts as its limit)")
elif given.part == "plating":
    runs = study(given, "plating", files(plating), robustness=[0, 5], time_limit=10)
    report("all", runs, plating)
    show(runs)
else:
    tanks, widths = (30, ("1.5", "2", "2.5")) if given.part == "long" else (40, ("2.5",))
    lines = {
        f"h{tanks}_{width}_{seed}": cm.generate("che", tanks=tanks, width=width, seed=seed)
        for width in widths
        for seed in range(5)
    }
    show(study(given, given.part, lines, robustness=[2], time_limit=60))
