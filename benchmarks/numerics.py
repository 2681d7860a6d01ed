"""How far the solvers can be trusted: small instances whose times are nearly tied, at growing sizes.

Each time is a few units of `size` steps, plus up to 3 steps. A run is wrong if it contradicts an exact method that
uses no solver's arithmetic at these sizes: `auto` on the same instance, scaled down so that all ties stay as they are.
"""

import argparse
import random
import warnings
from collections import Counter
from fractions import Fraction

import cpmodels as cm

_SMALL_UNIT = 1000  # far above any sum of the 3 steps, so that it orders all sums as a larger unit does


def jobshop(rng, time):
    jobs = [[{m: (time(), time()) for m in rng.sample("AB", rng.randint(1, 2))} for _ in range(n)] for n in (1, 2, 3)]
    return cm.JobShop(jobs), {"budget": rng.choice([0, 0, 1, 3])}


def cyclic(rng, time):
    jobs = [[(rng.choice(["A", "B", None]), time(), time()) for _ in range(n)] for n in rng.choice([(4,), (2, 3)])]
    return cm.CyclicShop(jobs, wip=2), {"budget": rng.choice([0, 1])}


def hoist(rng, time):
    tanks = [(least := 3 * time(), rng.choice([None, least + 2 * time()])) for _ in range(4)]
    return cm.HoistLine.from_positions(tanks, [time() for _ in range(5)], [time() for _ in range(6)]), {}


def drawn(family, seed, size):
    rng = random.Random(seed)
    return family(rng, lambda: rng.randint(1, 4) * size + rng.randint(0, 3))


def optimum(family, seed, size):
    """Linear in the unit, once that is large; so two small sizes tell it for all."""
    low, high = (
        cm.solve(problem, **goal, workers=1) for problem, goal in (drawn(family, seed, k * _SMALL_UNIT) for k in (1, 2))
    )
    assert low.status == high.status == "optimal"
    return low.objective + (high.objective - low.objective) * Fraction(size - _SMALL_UNIT, _SMALL_UNIT)


def verdict(family, seed, size, method, solver):
    problem, goal = drawn(family, seed, size)
    try:
        result = cm.solve(problem, **goal, method=method, milp_solver=solver, workers=1, time_limit=3)
    except cm.InputError:
        return "refused"
    if result.bound is None or result.bound > optimum(family, seed, size):
        return "WRONG"
    return "failed" if result.failure else str(result.status)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("family", choices=["jobshop", "cyclic", "hoist"])
    parser.add_argument("methods", help="such as milp,ccg-cp-cp")
    parser.add_argument("sizes", help="such as 1e3,1e5")
    parser.add_argument("--solver", default="highs")
    parser.add_argument("--seeds", type=int, default=100)
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    for method in given.methods.split(","):
        for size in (int(float(text)) for text in given.sizes.split(",")):
            verdicts = {s: verdict(globals()[given.family], s, size, method, given.solver) for s in range(given.seeds)}
            odd = [seed for seed, text in verdicts.items() if text not in ("optimal", "refused")][:8]
            print(given.family, method, given.solver, f"{size:.0e}", dict(Counter(verdicts.values())), odd, flush=True)
