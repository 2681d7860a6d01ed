"""Sizes, memory and start-up. The folder holds examples/, benchmarks/ and data/large."""

import gc
import random
import resource
import statistics
import subprocess
import sys
import time
from pathlib import Path

from common import arguments

import cpmodels as cm

given = arguments(__doc__, "shops", "graphs", "workbooks", "limits", "command")


def timed(function, *arguments, **options):
    gc.collect()
    start = time.perf_counter()
    answer = function(*arguments, **options)
    return answer, time.perf_counter() - start


def solve(title, shop, budget, limit):
    result, seconds = timed(cm.solve, shop, budget=budget, time_limit=limit, workers=2)
    first = next(point for point in result.history if point.objective)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(
        f"{title}: first plan {first.objective} at {first.seconds:.2f} s; {result.objective}, bound {result.bound}, "
        f"gap {100 * result.gap:.1f} %, after {seconds:.2f} s of {limit}; peak so far {megabytes:.0f} MB"
    )


if given.part == "shops":
    solve("Behnke60", cm.with_deviations(cm.read(given.folder / "data/large/Behnke60.fjs"), "50%"), 10, 30)
    big = cm.generate("jobshop", operations=5000, jobs=250, machines=20)
    solve("5,000 operations", big, 20, 20)
    solve("1,000 operations, cyclic", cm.generate("quinton", operations=1000, jobs=50, machines=10), 0, 10)
    for size in (240, 500, 5000, 50_000):
        shop = cm.generate("jobshop", operations=size, jobs=size // 20, machines=20)
        plan = cm.solve(shop, time_limit=0).plan
        seconds = min(timed(cm.evaluate, shop, plan, budget=20)[1] for _ in range(3))
        print(f"evaluate, {size:,} operations: {seconds:.3f} s, {1e6 * seconds / size:.0f} µs each")
        if size == 240:
            print(f"simulate, 100,000 samples: {timed(cm.simulate, shop, plan, samples=100_000)[1]:.2f} s")
elif given.part == "graphs":
    rng = random.Random(0)
    pairs = [rng.sample(range(1, 1001), 2) for _ in range(5000)]
    arcs = [(f"J{a}.1", f"J{b}.1", rng.randint(1, 3) if a > b else rng.choice([0, 0, 1])) for a, b in pairs]
    shop = cm.CyclicShop(
        [[(None, p := rng.randint(1, 100), rng.randint(0, p))] for _ in range(1000)], wip=None, arcs=arcs
    )
    for attempt in ("loading the kernels", "loaded"):
        print(f"robust Howard, {attempt}: {timed(cm.solve, shop, budget=10, method='howard')[1]:.2f} s")
    nodes = 250_000
    arcs = [
        (rng.randrange(nodes), rng.randrange(nodes), rng.randint(-100, 10**4), rng.randint(1, 100))
        for _ in range(10**6)
    ]
    print(f"max_cycle_ratio, a million arcs: {timed(cm.max_cycle_ratio, arcs)[1]:.2f} s")
    for attempt in ("loading the kernel", "loaded"):
        front, seconds = timed(cm.tradeoff, cm.read(given.folder / "examples/phillips-unger.json"), robustness=(0, 10))
        print(
            f"Phillips and Unger's front, {attempt}: {len(front.pieces)} pieces, proved {front.proved}, {seconds:.2f} s"
        )
elif given.part == "limits":
    shop = cm.generate("jobshop", operations=5000, jobs=250, machines=20)
    print(f"tradeoff, 5,000 operations, a limit of 0: {timed(cm.tradeoff, shop, time_limit=0)[1]:.2f} s")
    ring = cm.generate("hamaz", operations=20_000, jobs=1000, machines=50)
    print(f"cyclic, 20,000 operations, budget 10, 2 s: {timed(cm.solve, ring, budget=10, time_limit=2)[1]:.2f} s")
    cm.write(
        cm.solve(cm.generate("hamaz", operations=3000, jobs=100, machines=4), time_limit=1),
        path := given.runs / "r.json",
    )
    print(
        f"a result of 3,000 operations: {path.stat().st_size:,} bytes, read in {timed(cm.read_result, path)[1]:.2f} s"
    )
    shop = cm.generate("jobshop", operations=50_000, jobs=2500, machines=50)
    print(f"JSON, 50,000 operations: {timed(cm.write, shop, path)[1]:.2f} s")
    plan = cm.solve(ring := cm.generate("hamaz", operations=1000, jobs=50, machines=20), time_limit=2)
    print(f"cyclic simulate, 1,000 operations: {min(timed(cm.simulate, ring, plan)[1] for _ in range(2)):.2f} s")
    plan = cm.solve(shop := cm.read(given.folder / "benchmarks/brandimarte/Mk10.json"), budget=5, time_limit=5)
    seconds = timed(cm.evaluate, shop, plan, budget=cm.Budget(total=5, per_machine=1))[1]
    print(f"evaluate Mk10 at 5 in all and 1 a machine: {seconds:.2f} s")
elif given.part == "workbooks":
    for orders in (1000, 10_000):
        cm.write(shop := cm.generate("orders", jobs=orders, machines=40), path := given.runs / "orders.xlsx")
        copy, seconds = timed(cm.read, path)
        print(f"{len(shop.operations):,} operations read in {seconds:.1f} s, equal to those written: {copy == shop}")
else:
    for words in (["--help"], ["solve", given.folder / "examples/juvin.json", "--budget", "2"]):
        command = [Path(sys.executable).with_name("cpmodels"), *words]
        times = [timed(subprocess.run, command, capture_output=True, check=True)[1] for _ in range(9)]
        print(f"cpmodels {words[0]}: median {statistics.median(times):.2f} s")
