"""How often a MILP's bound is false, with and without the solve that confirms it; and what that solve costs.

Each seed draws a tiny job shop, a goal, a MILP method and a solver. CP-SAT, which works in integers, gives the optimum.
"""

import argparse
import json
import random
import warnings
from pathlib import Path
from unittest import mock

import attrs
import pandas as pd

import cpmodels as cm
from cpmodels.backends import milp, milp_confirming
from cpmodels.backends.settings import Settings
from cpmodels.families import goal_of
from cpmodels.solving import solve_goal

OBJECTIVES = ["makespan", "max_lateness", "tardiness", "late_jobs", "flow_time"]
METHODS = ["milp", "milp", "ccg-milp-dp", "ccg-milp-dp", "ccg-milp-milp:plain"]
SOLVERS = ["highs", "highs", "highs", "scip"]


def random_shop(rng):
    def operation():
        machines = rng.sample(["M0", "M1", "M2", "M3"], rng.randint(1, 2))
        return {machine: (rng.randint(1, 3), rng.randint(0, 3)) for machine in machines}

    sizes = rng.choice([(2, 2, 2), (2, 2, 3)])
    return cm.JobShop([cm.Job([operation() for _ in range(size)], due=rng.randint(3, 9)) for size in sizes])


def believe(ask, attempts, claim, deadline, patience):
    """Stand in for the confirming, and take the first solve at its word."""
    return claim


def watching(changed):
    """Return the confirming, made to note in `changed` whether it leaves the first answer as it was."""
    confirm = milp_confirming._confirm

    def watched(ask, attempts, claim, deadline, patience):
        answer = confirm(ask, attempts, claim, deadline, patience)
        changed.append(answer != claim)
        return answer

    return watched


def is_false(result, optimum):
    """Whether the run claims too much, or did so until a plan of its own showed that."""
    return result.status == "infeasible" or result.bound > optimum or "claimed a bound" in result.failure


def measure(seed):
    rng = random.Random(seed)
    shop = random_shop(rng)
    asked = {"objective": rng.choice(OBJECTIVES), "budget": rng.choice([0, 1, 1, 2])}
    method = rng.choice(METHODS)
    settings = Settings(milp_solver=rng.choice(SOLVERS))
    exact = cm.solve(shop, method="compact", workers=1, **asked)
    assert exact.status == "optimal"
    goal = goal_of(shop, **asked)
    times = []
    changed = []
    timed = attrs.evolve(settings, note_confirming=times.append)
    with mock.patch.object(milp_confirming, "_confirm", watching(changed)):
        confirmed = solve_goal(shop, goal, method, cm.Deadline(60), timed)
    alone = confirmed
    if any(changed):  # or else a run without confirming would be the same
        with mock.patch.object(milp_confirming, "_confirm", believe):
            alone = solve_goal(shop, goal, method, cm.Deadline(60), settings)
    return {
        "seed": seed,
        "method": method,
        "solver": settings.milp_solver,
        "shops": 1,
        "MILPs": len(times),
        "corrected": sum(changed),
        "false alone": is_false(alone, exact.objective),
        "false confirmed": is_false(confirmed, exact.objective),
        "proved": confirmed.status == "optimal",
        "seconds": confirmed.runtime,
        "confirming": sum(times),
    }


def report(rows):
    runs = pd.DataFrame(rows).set_index("seed")
    table = runs.groupby(["solver", "method"]).sum()
    table.loc[("all", ""), :] = table.sum()
    table["confirming, %"] = 100 * table.pop("confirming") / table.pop("seconds")
    print(table.round().astype(int).to_string())
    for column in ("false alone", "false confirmed"):
        print(f"seeds that are {column}: {list(runs.index[runs[column]])}")
    return int(runs["false confirmed"].any())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shops", type=int, default=5000)
    parser.add_argument("--runs", type=Path, default=Path("runs"), help="where runs are kept, to resume from")
    given = parser.parse_args()
    given.runs.mkdir(parents=True, exist_ok=True)
    path = given.runs / "milp-bounds.jsonl"
    path.touch()
    rows = [json.loads(line) for line in path.read_text().splitlines()]
    warnings.simplefilter("ignore")
    milp.warm_up(Settings())
    for seed in range(len(rows), given.shops):
        rows.append(measure(seed))
        with path.open("a") as file:
            file.write(json.dumps(rows[-1]) + "\n")
    raise SystemExit(report(rows[: given.shops]))
