"""A plan's cycle times under random delays."""

from cpmodels.circuits.sampling import sampled_cycle_times
from cpmodels.core.goal import Goal
from cpmodels.cyclic.evaluation import evaluate
from cpmodels.cyclic.network import Network
from cpmodels.cyclic.plan import from_plan
from cpmodels.delays.sampling import Floats, Samples, Trial
from cpmodels.shops.scaled import NO_MACHINE, ScaledMode, ScaledShop
from instances.shop import CyclicShop


def _cycle_times(problem: CyclicShop, plan: object, trial: Trial) -> Floats:
    shop = ScaledShop.of(problem)
    network = Network.of(problem, shop)
    pattern = from_plan(network, plan)
    graph = network.graph(pattern.neighbour_shifts(shop))
    starts = graph.unit_starts()
    in_one_period = sorted(range(graph.nodes), key=lambda node: starts[node] % graph.nodes)
    gate = ScaledMode(NO_MACHINE, 0, 0)
    times = [*shop.chosen(pattern.modes), gate]
    no_lags = [0] * len(graph.tails)
    return sampled_cycle_times(graph, no_lags, times, in_one_period, trial) / shop.scale


def sample(problem: CyclicShop, plan: object, goal: Goal, trial: Trial) -> Samples:
    """Return the plan's cycle time in each sample, beside the one that it guarantees."""
    guarantee = evaluate(problem, plan, goal).objective
    assumption = trial.of_operations()
    return Samples(_cycle_times(problem, plan, trial), "cycle time", guarantee, assumption)
