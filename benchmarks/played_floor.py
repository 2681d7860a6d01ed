"""Chains of replans on a played floor, whose true state is known. The simulator is in tests/floor.

At a budget, no date may be false, nobody may be booked twice, and a quiet day may change nothing. At a chance of 0.9,
the promises after a replan must hold in at least 89 % of true samples. The exit status is 1 if any of that fails.
The part "flexible" is at a budget too, with relays, shares and pins.
Chains that are in the folder of runs are not played again, so use a new folder after a change to the product.
"""

import argparse
import json
import sys
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.floor.account import Failure
from tests.floor.at_a_budget import BudgetChain
from tests.floor.at_a_chance import DELAYS, ChanceChain, share_held

CHAINS = {"budget": 2000, "flexible": 500, "quiet": 100, "lognormal": 400, "observed": 400}
SAMPLES = 12
LEAST_SHARE = 0.89
GROUPS = {"all": "all open orders", "behind": "orders with or right behind work under way"}


def arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", choices=CHAINS, action="append", help="the default is all parts")
    parser.add_argument("--chains", type=int, help="how many chains to play of each part")
    parser.add_argument("--seed", type=int, default=0, help="the seed of the first chain")
    parser.add_argument("--accounts", type=int, default=1, help="how many failures of each kind to print in full")
    parser.add_argument("--runs", type=Path, default=Path("runs"), help="where runs are kept, to resume from")
    return parser.parse_args()


def new_chain(part, seed):
    if part in ("budget", "flexible"):
        return BudgetChain(seed, is_flexible=part == "flexible")
    if part == "quiet":
        return ChanceChain(seed, "lognormal", samples=0, is_quiet=True)
    return ChanceChain(seed, part, samples=SAMPLES)


def kept_runs(path, part, seeds):
    """Return a record for each seed, and play those that the file lacks."""
    lines = path.read_text().splitlines() if path.exists() else []
    runs = {run["seed"]: run for run in map(json.loads, lines)}
    for seed in seeds:
        if seed not in runs:
            chain = new_chain(part, seed).play()
            failures = [failure._asdict() for failure in chain.diary.failures]
            runs[seed] = {"seed": seed, "counts": chain.counts, "failures": failures}
            with path.open("a") as file:
                file.write(json.dumps(runs[seed]) + "\n")
    return [runs[seed] for seed in seeds]


def report_failures(failures, accounts):
    """Print the seeds of each kind of failure, and its shortest accounts."""
    for call, kind in sorted({(failure.call, failure.kind) for failure in failures}):
        alike = [failure for failure in failures if (failure.call, failure.kind) == (call, kind)]
        print(f"  {call}, {kind}: {len(alike)}, with seeds {' '.join(str(failure.seed) for failure in alike)}")
        for account in sorted((failure.account for failure in alike), key=len)[:accounts]:
            print(f"\n{account}\n")


def report(part, runs, accounts):
    """Print the outcome of one part, and return whether it has passed."""
    counts = [Counter(run["counts"]) for run in runs]
    total = sum(counts, Counter())
    failures = [Failure(**failure) for run in runs for failure in run["failures"]]
    print(f"{part}: {len(runs)} chains, {total['replans']} replans, {len(failures)} failures")
    if part in ("budget", "flexible"):
        print("  tried: " + ", ".join(f"{name} {count}" for name, count in total.most_common()))
    report_failures(failures, accounts)
    if part not in DELAYS:
        return not failures
    for group, words in GROUPS.items():
        share = share_held(counts, group)
        print(f"  {words}: {share.held:.1%} of {share.tried} promises held, with a standard error of {share.error:.1%}")
    return not failures and share_held(counts, "all").held >= LEAST_SHARE


given = arguments()
given.runs.mkdir(parents=True, exist_ok=True)
passed = []
for part in given.part or CHAINS:
    seeds = range(given.seed, given.seed + (given.chains or CHAINS[part]))
    runs = kept_runs(given.runs / f"played-floor-{part}.jsonl", part, seeds)
    passed.append(report(part, runs, given.accounts))
sys.exit(0 if all(passed) else 1)
