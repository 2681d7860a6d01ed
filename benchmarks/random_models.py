"""Tiny random models with every word: the judge and each exact method against exhaustive search.

Each seed gives a model and a goal. The judge gets some plans, feasible and not. Each method runs once by itself, and
once from a plan that is just worse than the optimum. A run that is stopped goes on where it was. The exit status is 1
if anything disagrees with the oracle.
"""

import argparse
import json
import sys
import time
import warnings
from collections import Counter, defaultdict
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.test_modelling.checks import METHODS, case_to_solve, check_judge, check_method, drawn_case, random_plans

JUDGE = "judge"


def arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--models", type=int, default=1000, help="how many seeds to take")
    parser.add_argument("--minutes", type=float, default=6, help="begin no further model after so long")
    parser.add_argument("--methods", nargs="+", choices=[JUDGE, *METHODS], default=[JUDGE, *METHODS], metavar="METHOD")
    parser.add_argument("--again", action="store_true", help="repeat the runs that had a fault")
    parser.add_argument("--runs", type=Path, default=Path("runs"), help="where runs are kept, to resume from")
    return parser.parse_args()


def checked(seed, method):
    """Return a row with the outcome of each check of one method on one model, and with the faults in words."""
    if method == JUDGE:
        case = drawn_case(seed)
        plans = random_plans(case, seed)
    else:
        case = case_to_solve(seed)
        plans = [None, case.runner_up] if case.runner_up else [None]
    outcomes = []
    faults = []
    for plan in plans:
        try:
            outcomes.append(check_judge(case, plan) if method == JUDGE else check_method(case, method, start=plan))
        except Exception as error:  # A crash is a finding like any other.
            outcomes.append("fault")
            faults.append(f"{type(error).__name__}: {error}")
    return {"seed": seed, "method": method, "outcomes": outcomes, "faults": faults}


def stored_rows(path):
    """Return the last row of each seed and method. A line that was cut off by a stop is left out."""
    rows = {}
    if path.exists():
        for line in path.read_text(encoding="utf-8").splitlines():
            try:
                row = json.loads(line)
            except json.JSONDecodeError:
                continue
            rows[row["seed"], row["method"]] = row
    return rows


def report(rows):
    models = Counter(row["method"] for row in rows)
    outcomes = defaultdict(Counter)
    for row in rows:
        outcomes[row["method"]].update(row["outcomes"])
        if row["faults"]:
            print(f"seed {row['seed']}, {row['method']}: {row['faults'][0]}")
    for method, counts in outcomes.items():
        details = ", ".join(f"{count} {outcome}" for outcome, count in counts.most_common())
        print(f"{method}: {models[method]} models, {counts.total()} runs: {details}")


def main():
    given = arguments()
    warnings.filterwarnings("error", "the search ended early")
    given.runs.mkdir(parents=True, exist_ok=True)
    path = given.runs / "random-models.jsonl"
    rows = stored_rows(path)
    seeds = range(given.first, given.first + given.models)
    deadline = time.monotonic() + 60 * given.minutes
    with path.open("a", encoding="utf-8") as file:
        for seed in seeds:
            if time.monotonic() > deadline:
                break
            for method in given.methods:
                earlier = rows.get((seed, method))
                if earlier is None or (given.again and earlier["faults"]):
                    rows[seed, method] = checked(seed, method)
                    print(json.dumps(rows[seed, method]), file=file, flush=True)
    asked = [row for row in rows.values() if row["seed"] in seeds and row["method"] in given.methods]
    report(asked)
    return int(any(row["faults"] for row in asked))


if __name__ == "__main__":
    sys.exit(main())
