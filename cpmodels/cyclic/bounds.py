"""A lower bound on the cycle time that needs no solver."""

from fractions import Fraction

from cpmodels.cyclic.run import CyclicRun
from cpmodels.shops.loads import quick_load_bound
from cpmodels.shops.scaled import least_mode


def quick_bound(run: CyclicRun) -> Fraction:
    """Return the larger of the load bound and the worst circuit without machines, such as a job over the WIP."""
    least_modes = [least_mode(modes) for modes in run.shop.modes]
    circuit = run.network.worst_circuit((), least_modes, run.budget)
    load = quick_load_bound(run.shop, run.budget)
    return max(circuit.ratio, Fraction(load))
