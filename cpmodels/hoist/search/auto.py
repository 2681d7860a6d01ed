"""`auto` for hoist lines."""

from fractions import Fraction

from cpmodels.hoist.models import milp
from cpmodels.hoist.run import HoistRun
from cpmodels.hoist.search import insertion


def solve(run: HoistRun) -> None:
    last = Fraction(0) if run.cycle_time else run.line.longest_cycle(run.robustness)
    if run.sums:
        milp.solve(run)
    elif insertion.minimise(run.line, run.ray, last, run.search, run.settings.workers):
        run.exhaust()
