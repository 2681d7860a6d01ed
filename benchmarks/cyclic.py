"""Cyclic shops, 10 s a run. The folder holds the sets cyclic, flexible-cyclic and cyclic-lawrence."""

from common import arguments, files, report, show, study

import cpmodels as cm

given = arguments(__doc__, "hamaz", "quinton", "lawrence", "papers")
fixed, flexible, lawrence = (given.folder / name for name in ("cyclic", "flexible-cyclic", "cyclic-lawrence"))

if given.part == "hamaz":
    budgets = [f"{share}%" for share in (0, 10, 20, 30, 40, 50, 70, 90, 100)]
    runs = study(given, "cyclic", files(fixed), budgets=budgets, time_limit=10)
    report("all", runs, fixed)
    for size, group in runs.groupby(runs.instance.str[:-3]):
        report(size, group, fixed)
    show(runs[~runs.proved])
elif given.part == "quinton":
    runs = study(given, "flexible-cyclic", files(flexible), time_limit=10)
    for size, group in runs.groupby(runs.instance.str[:3]):
        report(size, group, flexible)
elif given.part == "lawrence":
    runs = study(given, "cyclic-lawrence", files(lawrence), budgets=[0, 3], time_limit=10)
    report("all", runs, lawrence)
    show(runs)
else:
    methods = [
        "auto",
        "bnb",
        "row-generation",
        "ccg-milp-milp:plain",
        "ccg-milp-milp",
        "ccg-milp-dp",
        "ccg-cp-milp",
        "ccg-cp-dp",
    ]
    shops = files(fixed, "c010_*_0[01].json", "c020_*_0[01].json")
    runs = study(given, "cyclic-papers", shops, methods=methods, budgets=["10%", "50%"], time_limit=10)
    report("Hamaz", runs, fixed)
    print(cm.summarize(runs.assign(size=runs.instance.str[:-3]), by="size").to_markdown())
    methods = ["auto", "cp", "milp", "qflex", "benders"]
    runs = study(given, "cyclic-papers", files(flexible, "f10_2_[45]_[01].json"), methods=methods, time_limit=10)
    report("Quinton", runs, flexible)
    print(cm.summarize(runs.assign(size=runs.instance.str[:-2]), by="size").to_markdown())
    show(runs, ("instance", "method", "objective", "runtime"))
