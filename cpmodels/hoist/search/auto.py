"""`auto` for hoist lines."""

from fractions import Fraction

from cpmodels.hoist.models import milp
from cpmodels.hoist.run import HoistRun
from cpmodels.hoist.search import insertion


def solve(run: HoistRun) -> None:
    """Run the branch and bound along the goal's ray. It does not know the sum of slacks, which goes to the MILP."""
    if run.sums_slacks:
        milp.solve(run)
        return
    # At a fixed cycle time, the ray ends where no robustness is left.
    last = Fraction(0) if run.cycle_time else run.line.longest_cycle(run.robustness)
    if insertion.minimise(run.line, run.ray, last, run.search, run.settings.workers):
        run.exhaust()
