"""Random models of PyJobShop: its optimum beside ours, as `read` gives them and again with `model=True`.

The exit status is 1 if two optima differ and no warning has said that they may.
"""

import argparse
import sys
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.test_instances.their_models import compared

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--first", type=int, default=0, help="the first seed")
parser.add_argument("--models", type=int, default=1000, help="how many seeds to take")
given = parser.parse_args()

counts = Counter()
for seed in range(given.first, given.first + given.models):
    comparisons = {"read": compared(seed)}
    if comparisons["read"].read_as == "JobShop":
        comparisons["read again with model=True"] = compared(seed, model=True)
    for how, comparison in comparisons.items():
        if comparison.read_as == "refused":
            verdict = "by name"
        elif not comparison.they_proved:
            verdict = f"PyJobShop ran out of time; we found {'no plan' if comparison.ours is None else 'a plan'}"
        elif comparison.ours == comparison.theirs:
            verdict = "both infeasible" if comparison.ours is None else "same optimum"
        elif comparison.warned:
            verdict = "differs, with a warning"
        else:
            verdict = "DIFFERS"
            print(f"seed {seed}, {how}: {comparison}", flush=True)
        counts[how, comparison.read_as, verdict] += 1
for (how, read_as, verdict), count in sorted(counts.items()):
    print(f"{count:6}  {how}: {read_as}, {verdict}")
sys.exit(any(verdict == "DIFFERS" for _, _, verdict in counts))
