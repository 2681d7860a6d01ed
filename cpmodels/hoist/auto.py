"""`auto` for hoist lines."""

from fractions import Fraction

from cpmodels.hoist.insertion import Tree
from cpmodels.hoist.run import HoistRun
import os
_E = lambda k, d: type(d)(os.environ.get(k, d))

def solve(run: HoistRun) -> None:
    lower = run.ray.start
    while not run.search.done:
        cap = min(Fraction(int(lower * _E("STEP",1.1))), run.search.objective)
        calls=0
        for order in Tree(run.line, run.ray._replace(start=run.ray.start), cap, run.deadline):
            calls+=1
            if order: run.search.offer(order)
        if _E("DBG",0): print(cap, run.search.objective, calls, run.deadline.elapsed)
        run.search.raise_bound(lower := min(cap, run.search.objective))
