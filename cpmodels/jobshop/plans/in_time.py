"""The same plan in an order in which places stand for times."""

import attrs

from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.jobshop.judge.graph import Graph
from cpmodels.shops.scaled import Sequencing
from cpmodels.timing.uncertainty.outlook import nominal


def in_order_of_time(shop: ScaledJobShop, plan: Sequencing) -> Sequencing:
    """Return the plan with its operations by their starts, as far as each still comes after all that it waits for."""
    graph = Graph.of(shop, plan)
    times = nominal(graph)
    latest: dict[object, int] = {}  # by machine, seat and operation, the key of the last so far
    keys = []
    runs = plan.runs()
    for run in runs:
        machine = shop.modes[run[0]][plan.modes[run[0]]].machine
        holders: list[object] = list(graph.seats_held(run[0]))
        if machine not in shop.unlimited:
            holders.append(("machine", machine))
        earlier = [*holders, *(other for operation in run for other in shop.before[operation])]
        keys.append(max([graph.work_starts(times, run[0]), *(latest.get(other, 0) for other in earlier)]))
        latest |= dict.fromkeys([*holders, *run], keys[-1])
    in_turn = sorted(range(len(runs)), key=keys.__getitem__)
    order = [operation for index in in_turn for operation in runs[index]]
    return attrs.evolve(plan, order=order, seats=graph.seating.taken)
