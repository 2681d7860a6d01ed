"""Named people on two shifts who hand over, beside a nameless crew that is in whenever any of them is.

Books of 50 orders from `generate`, with tardiness at budget 3, 10 s and 2 workers a run.
random: tiny shops with relays or shares against exhaustive search, and replans against a floor that keeps its plan.
"""

import argparse
import sys
import warnings
from pathlib import Path

import attrs

import cpmodels as cm

GOAL = {"budget": 3, "objective": "tardiness", "workers": 2}
BOOKS = [{"operators": 8, "seed": 1}, {"operators": 6, "setters": 2, "seed": 2}, {"operators": 12, "seed": 3}]


def with_needs(shop, change, resources):
    def steps_of(job):
        return [attrs.evolve(step, needs=list(map(change, step.needs))) for step in job.operations]

    jobs = [attrs.evolve(job, operations=steps_of(job)) for job in shop.jobs]
    return attrs.evolve(shop, jobs=jobs, resources=resources)


def handing_over(shop):
    return with_needs(shop, lambda need: attrs.evolve(need, handover=True), shop.resources)


def nameless(shop):
    """Each person on the early shift, and the next on the late one, become one."""
    pairs = zip(shop.resources[::2], shop.resources[1::2])
    crew = [attrs.evolve(early, shifts=early.shifts + late.shifts) for early, late in pairs]
    return with_needs(shop, lambda need: attrs.evolve(need, one_of=need.one_of[::2]), crew)


def compare(seeds):
    for book in BOOKS:
        shop = cm.generate("orders", jobs=50, machines=10, **book)
        means = []
        for variant in (handing_over(shop), nameless(shop)):
            values = [cm.solve(variant, **GOAL, time_limit=10, seed=seed).objective for seed in range(seeds)]
            means.append(float(sum(values) / seeds))
        print(f"{book}: {means[0]:,.0f} for {means[1]:,.0f} ({means[0] / means[1] - 1:+.1%})", flush=True)


def against_exhaustive_search(count):
    sys.path.insert(0, str(Path(__file__).parents[1]))
    from tests.test_jobshop import test_relays, test_shares

    warnings.simplefilter("ignore", UserWarning)
    for seed in range(1000, 1000 + count):
        test_relays.check_judge(seed)
        test_relays.check_methods(*test_relays.case(seed))
        test_relays.check_methods(*test_shares.case(seed))
        assert all(true <= promise for true, promise, _ in test_relays.check_replan(seed).values()), seed
    print(f"{2 * count} shops agree")


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("part", choices=["books", "random"])
parser.add_argument("--count", type=int, help="of seeds for each book, or of random shops")
given = parser.parse_args()
if given.part == "books":
    compare(given.count or 4)
else:
    against_exhaustive_search(given.count or 300)
