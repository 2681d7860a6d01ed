"""Juvin's experiment on Fattahi's shops, at budgets of 20, 40, 60 and 80 %.

auto: all 240 runs, 60 s each. methods: the paper's eight methods as published
(:plain), and the tuned ones apart, on draw a up to MFJS4, 10 s each.
sets: the hybrids with one late operation a machine, on SFJS6 to MFJS4. intervals: the option own_intervals.
plain: auto against the paper's plain loop on MFJS1 to MFJS4. options: each speed-up of CCG, changed alone.
nominal: budget 0, against the published optima. long: MFJS9 and MFJS10, with up to 15 minutes a run.
"""

import numpy as np
from common import arguments, files, report, show, study

import cpmodels as cm

BUDGETS = ["20%", "40%", "60%", "80%"]
PAIRINGS = [f"ccg-{master}-{subproblem}" for master in ("milp", "cp") for subproblem in ("milp", "cp", "dp")]
PUBLISHED_METHODS = ["milp", "cp", *(f"{name}:plain" for name in PAIRINGS if not name.endswith("dp"))]
TUNED = ["ccg-milp-dp", "ccg-cp-dp"]
OPTIONS = ["", ":worst_first=false", ":fill=false", ":warm_start=false", ":per_iteration=3", ":stop_early"]
PUBLISHED = [468, 446, 466, 554, 514, 634, 879, 884, 1055, 1196, 66, 107, 221, 355, 119, 320, 397, 253, 210, 516]

given = arguments(__doc__, "auto", "methods", "plain", "options", "sets", "intervals", "nominal", "long")
folder = given.folder

if given.part == "long":
    runs = study(given, "fattahi-long", files(folder, "MFJS9*.json", "MFJS10*.json"), budgets=BUDGETS, time_limit=900)
    report("all", runs, folder)
    show(runs)
elif given.part == "auto":
    shops = [*files(folder, "SFJS*.json"), *files(folder, "MFJS*.json")]
    runs = study(given, "fattahi", shops, budgets=BUDGETS, time_limit=60)
    runs["shop"] = runs.instance.str[:-1]
    report("all", runs, folder)
    report("up to MFJS8", runs[~runs.shop.isin(["MFJS9", "MFJS10"])], folder)
    report("up to MFJS6", runs[~runs.shop.isin(["MFJS7", "MFJS8", "MFJS9", "MFJS10"])], folder)
    print(cm.summarize(runs, by="shop").to_markdown())
    show(runs[runs.runtime > 10])
    falling = runs.sort_values("budget").groupby("instance").objective.diff() < 0
    print(f"largest gap {100 * runs.gap.max():.1f} %; {falling.sum()} plans are worse than that for a larger budget")
    print(runs.groupby("shop", sort=False).runtime.sum().round(1).to_dict())
elif given.part == "methods":
    shops = [*files(folder, "SFJS*a.json"), *files(folder, "MFJS[1-4]a.json")]
    runs = study(given, "juvin", shops, methods=[*PUBLISHED_METHODS, *TUNED, "auto"], budgets=BUDGETS, time_limit=10)
    report("all", runs, folder)
    print(runs.groupby("method").status.value_counts().unstack(fill_value=0))
    runs["shop"] = runs.instance.str[:-1].replace(r"SFJS\d+", "SFJS1-10", regex=True)
    for column in ("shop", "budget"):
        print(cm.summarize(runs, by=column).to_markdown())
elif given.part == "plain":
    methods = ["auto", "ccg-cp-milp:plain"]
    runs = study(given, "plain", files(folder, "MFJS[1-4]a.json"), methods=methods, budgets=BUDGETS, time_limit=20)
    for title, chosen in (("that both prove", runs[runs.proved]), ("in all, a time-out counting as its limit", runs)):
        times = chosen.pivot_table("runtime", ["instance", "level"], "method").dropna()
        ratio = np.exp(np.log(times[methods[1]] / times.auto).mean())
        print(f"auto is {ratio:.0f} times faster on the {len(times)} runs {title}")
elif given.part == "options":
    methods = ["ccg-cp-dp:plain", *(f"ccg-cp-dp:per_iteration=1{option}" for option in OPTIONS)]
    runs = study(given, "options", files(folder, "MFJS[12]b.json"), methods=methods, budgets=BUDGETS[:3], time_limit=10)
    print(runs.groupby("method", sort=False)[["proved", "runtime", "iterations"]].sum().round(1))
elif given.part == "sets":
    shops = [*files(folder, "SFJS[6-9]a.json", "SFJS10a.json"), *files(folder, "MFJS[1-4]a.json")]
    runs = study(given, "sets", shops, methods=["auto", *PAIRINGS], budgets=[cm.Budget(per_machine=1)], time_limit=20)
    print(
        runs.groupby("method", sort=False)[["proved", "runtime", "master_seconds", "subproblem_seconds"]].sum().round(2)
    )
    print(cm.summarize(runs).to_markdown())
elif given.part == "intervals":
    methods = [f"{name}{option}" for name in ("cp", "ccg-cp-dp") for option in ("", ":own_intervals")]
    runs = study(
        given,
        "intervals",
        files(folder, "SFJS9b.json", "SFJS10b.json", "MFJS[12]b.json"),
        methods=methods,
        budgets=[2],
        time_limit=10,
    )
    print(runs.groupby("method", sort=False)[["proved", "runtime"]].sum().round(2))
else:
    runs = study(given, "nominal", files(folder, "*a.json"), time_limit=30)
    print(f"{(runs.objective == PUBLISHED).sum()} of {len(runs)} published optima reached, {runs.proved.sum()} proved")
    show(runs[runs.runtime > 1])
