"""Long activities of which no two can run at once, for different reasons. One no-overlap sees their whole load."""

import random
from itertools import combinations

from cpmodels.modelling import chains
from cpmodels.modelling.arrangement import sure_links
from cpmodels.modelling.scaled import ScaledModel

_MOST_ACTIVITIES = 200
_TRIES = 60
_KEPT = 2


def _conflicts(shop: ScaledModel) -> dict[int, set[int]]:
    """Return by sure activity those that a chain or a capacity keeps from running with it."""
    links = sure_links(shop)
    before = chains.chains_of(links, list(links))
    sure = [activity for activity, tasks in enumerate(shop.activities) if shop.is_sure(tasks)]
    demands = {
        activity: [
            min(capacity.demands.get(task, 0) for task in shop.activities[activity]) for capacity in shop.capacities
        ]
        for activity in sure
    }
    conflicts: dict[int, set[int]] = {activity: set() for activity in sure}
    for one, other in combinations(sure, 2):
        together = zip(demands[one], demands[other], shop.capacities)
        is_too_much = any(first + second > capacity.capacity for first, second, capacity in together)
        if is_too_much or before[one] >> other & 1 or before[other] >> one & 1:
            conflicts[one].add(other)
            conflicts[other].add(one)
    return conflicts


def heavy_cliques(shop: ScaledModel) -> list[list[int]]:
    """Return a few sets of sure activities that take long in a row. Each is found greedily, the longest first."""
    if not shop.capacities or len(shop.activities) > _MOST_ACTIVITIES:
        return []
    conflicts = _conflicts(shop)
    lengths = {activity: min(shop.times[task].duration for task in shop.activities[activity]) for activity in conflicts}
    rng = random.Random(0)
    cliques = set()
    for _ in range(_TRIES):
        members: set[int] = set()
        for activity in sorted(conflicts, key=lambda one: -lengths[one] * rng.uniform(0.3, 1)):
            if lengths[activity] and members <= conflicts[activity]:
                members.add(activity)
        cliques.add(tuple(sorted(members)))
    heaviest = sorted(sorted(cliques), key=lambda clique: -sum(lengths[activity] for activity in clique))
    return [list(clique) for clique in heaviest[:_KEPT]]
