"""Promises at 90 % under lognormal delays, with 30 s and 2 workers each; and the speed of the samples.

The folder holds benchmarks/factories. PyJobShop's plan (pip install ".[benchmark]") and our plans for some budgets are
scored on the same fresh samples. For those, each deviation is the 95th percentile of its delay.
"""

import resource
import time
import timeit

import numpy as np
import pandas as pd
import rival
from common import arguments, study

import cpmodels as cm
from cpmodels.backends.settings import Settings
from cpmodels.families import goal_of
from cpmodels.jobshop.judge.graph import Graph
from cpmodels.jobshop.portfolio import at_a_chance
from cpmodels.jobshop.run import JobShopRun
from cpmodels.jobshop.search.annealing.engine import Annealing
from cpmodels.timing.uncertainty.samples import Luck, Purpose
from decomposition import Deadline

DELAYS = cm.Delays.lognormal(0.4)
GOAL = {"chance": 0.9, "delays": DELAYS, "objective": "tardiness"}
SECONDS = 30
BUDGETS = (3, 10)
# Trial figures for a plain annealer on 128 samples, in 30 s.
TRIALS = {"orders12b": 8074, "orders50a": 101_719, "orders50b": 91_887, "orders200a": 849_274}

given = arguments(__doc__, "books", "rivals", "speed")


def book(name):
    return cm.read(given.folder / f"benchmarks/factories/{name}.json")


def score(shop, plan):
    return float(cm.evaluate(shop, plan, **GOAL).objective) if plan else np.inf


def plan_for_budget(shop, budget):
    path = given.runs / f"chance-{shop.name}-budget-{budget}.json"
    if not path.exists():
        covered = cm.with_deviations(shop, DELAYS)
        cm.write(
            cm.solve(covered, budget=budget, objective="tardiness", time_limit=SECONDS / len(BUDGETS), workers=2).plan,
            path,
        )
    return cm.read_plan(path)


def samples_a_second(shop):
    """Return the operations times samples that the kernel and NumPy get through in a second, on whole plans."""
    run = JobShopRun(shop, goal_of(shop, **GOAL), Settings(), Deadline(), None)
    plan = next(run.first_plans())
    landscape = at_a_chance.sampled_landscape(run.shop, run.goal, run.objective, plan, 0)
    search = Annealing(landscape, at_a_chance.style_on_samples(landscape), plan, print, 0)
    count = landscape.samples.number
    choices = landscape.choices_of(plan)

    def by_kernel():
        search.booked(choices, Deadline())

    def by_numpy():
        list(Luck(DELAYS, count, 0, Purpose.CHOICE).completions(plan, graph))

    graph = Graph.of(run.shop, plan)
    by_kernel()
    return count, [count * run.shop.size / min(timeit.repeat(way, number=1, repeat=9)) for way in (by_kernel, by_numpy)]


if given.part == "books":
    cm.solve(book("orders50a"), **GOAL, time_limit=2)  # this compiles the search
    runs = study(given, "chance", list(map(book, TRIALS)), **GOAL, time_limit=SECONDS)
    runs["trial"] = list(TRIALS.values())
    runs["below"] = 100 * (1 - runs.objective / runs.trial)
    print(runs[["instance", "objective", "runtime", "trial", "below"]].round(1).to_string(index=False))
elif given.part == "rivals":
    rows = []
    for shop in map(book, TRIALS):
        rows.append(
            {"book": shop.name, "PyJobShop": score(shop, rival.plan(shop, given.runs, SECONDS, objective="tardiness"))}
        )
        rows[-1] |= {f"budget {budget}": score(shop, plan_for_budget(shop, budget)) for budget in BUDGETS}
    print(pd.DataFrame(rows).to_string(index=False))
else:
    shop = book("orders200a")
    count, (kernel, plain) = samples_a_second(shop)
    print(f"on {count} samples: {kernel / 1e6:.0f} million a second compiled, and {plain / 1e6:.2f} million in NumPy")
    plan = cm.solve(shop, time_limit=0).plan
    seconds = min(timeit.repeat(lambda: cm.evaluate(shop, plan, **GOAL), number=1, repeat=3))
    print(f"evaluating {len(shop.operations):,} operations on 10,000 samples: {seconds:.2f} s")
    shop = book("orders1000a")
    began = time.perf_counter()
    cm.solve(shop, **GOAL, time_limit=20, workers=2)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{len(shop.operations):,} operations, limit 20 s: {time.perf_counter() - began:.1f} s, {megabytes:.0f} MB")
