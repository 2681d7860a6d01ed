"""How close the bounds come on shops that are not proved. The folder holds data/medium and benchmarks/brandimarte.

medium: 50 % deviations at budget 5, and budget 0 against the best known values; 20 s each.
short: Mk10 at budget 5 from the command line with a limit of 1 s, beside the plan after 10 s.
"""

import json
import subprocess
import sys

import pandas as pd
from common import arguments, compile_searches, files, show, study

import cpmodels as cm

given = arguments(__doc__, "medium", "short")

if given.part == "medium":
    folder = given.folder / "data/medium"
    shops = [cm.with_deviations(cm.read(path), "50%") for path in files(folder, "*.fjs")]
    runs = study(given, "medium", shops, budgets=[5, 0], time_limit=20)
    show(runs)
    known, nominal = (
        pd.read_csv(folder / "reference.csv").set_index("instance"),
        runs[runs.budget == 0].set_index("instance"),
    )
    print(f"budget 5: mean gap {100 * runs[runs.budget == 5].gap.mean():.2f} %")
    print(f"budget 0: {100 * (nominal.objective / known.upper - 1).mean():.2f} % above the best known values")
    print(f"against the reference: {((nominal.bound - known.upper > 0) | (nominal.objective - known.lower < 0)).sum()}")
else:
    compile_searches()
    command = [sys.executable, "-m", "cpmodels", "solve", given.folder / "benchmarks/brandimarte/Mk10.json", "--json"]
    for limit in ("1", "1", "1", "10"):
        output = subprocess.check_output([*command, "--budget", "5", "--workers", "2", "--time-limit", limit])
        print(f"{limit} s: {json.loads(output)['objective']}")
