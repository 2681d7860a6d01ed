"""Scenarios with numbers. The folder holds jsp/la01.txt.

cvar: plans for 50 samples, tested on 10,000 fresh ones beside the nominal optimum. size: one large evaluation.
random: tiny shops, models and second stages against exhaustive search.
"""

import sys
import time
from itertools import product
from pathlib import Path

from common import arguments

import cpmodels as cm

sys.path.insert(0, str(Path(__file__).parents[1]))

given = arguments(__doc__, "cvar", "size", "random")
delays = cm.Delays.lognormal(0.4)
if given.part == "cvar":
    shop = cm.read(given.folder / "jsp/la01.txt")
    fresh = cm.Scenarios.sample(shop, delays, count=10_000, seed=99)
    for level, seed in product((0.5, 0.8, 0.9), range(3)):
        cases = cm.Scenarios.sample(shop, delays, count=50, seed=seed)
        results = {
            "for the samples": cm.solve(shop, scenarios=cases, criterion=cm.CVaR(level), time_limit=20, workers=2),
            "nominal": cm.solve(shop, workers=2, seed=seed),
        }
        for name, result in results.items():
            tested = cm.evaluate(shop, result.plan, scenarios=fresh, criterion=cm.CVaR(level))
            print(f"level {level}, seed {seed}, {name}: {float(tested.objective):.1f} on fresh ones", flush=True)
elif given.part == "size":
    shop = cm.generate("jobshop", operations=1000, jobs=100, machines=20)
    plan = cm.solve(shop, time_limit=0).plan
    began = time.perf_counter()
    cases = cm.Scenarios.sample(shop, delays, count=1000)
    drawn = time.perf_counter()
    cm.evaluate(shop, plan, scenarios=cases, criterion=cm.CVaR(0.9))
    print(f"drawn in {drawn - began:.2f} s, and evaluated in {time.perf_counter() - drawn:.2f} s")
else:
    from tests.test_modelling import test_second_stage
    from tests.test_timing import test_numbers

    for check in (test_numbers.check_shop, test_numbers.check_model, test_second_stage.check):
        for seed in range(1000, 1300):
            check(seed)
        print(f"{check.__module__}.{check.__name__}: 300 agree", flush=True)
