"""Plans that need no search, for the makespan of a plain shop: the job with the most work left goes first."""

from collections.abc import Sequence

from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.jobshop.judge.graph import Graph
from cpmodels.shops.scaled import Lengths, ScaledMode, Sequencing
from cpmodels.shops.search import dispatching
from cpmodels.timing import walking


def dispatch(shop: ScaledJobShop, modes: Sequence[int], lengths: Lengths) -> Sequencing:
    """Return the plan with these modes, as if the operations took these lengths."""
    graph = Graph(shop)
    walk = walking.Walk(walking.NOMINAL)

    def start(operation: int, mode: int, now: int, length: int) -> int:
        times = ScaledMode(shop.modes[operation][mode].machine, length, 0)
        walk.visit(graph.add(operation, mode, times))
        return walk.times[operation]

    return dispatching.dispatch(shop, modes, lengths, start)


def first_plans(shop: ScaledJobShop, budget: int) -> list[Sequencing]:
    lengths = dispatching.typical_lengths(shop, budget)
    return [dispatch(shop, modes, lengths) for modes in dispatching.first_modes(shop, lengths)]
