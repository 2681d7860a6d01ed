"""A lower bound on the cycle time that needs no solver."""

from fractions import Fraction

from cpmodels.cyclic.run import CyclicRun
from cpmodels.shops.loads import quick_load_bound
from cpmodels.shops.scaled import least_mode


def quick_bound(run: CyclicRun) -> Fraction:
    """The larger of the load bound and the worst circuit without machines, such as a job over the WIP."""
    shop = run.shop
    circuit = run.network.worst_circuit((), [least_mode(modes) for modes in shop.modes], run.budget)
    return max(circuit.ratio, Fraction(quick_load_bound(shop, run.budget)))
