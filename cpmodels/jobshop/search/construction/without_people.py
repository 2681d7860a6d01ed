"""Plans for the shop as if people never ran short, as starts for the search with people.

The searches for machines alone are the stronger ones, above all at sharing the work out among the machines. Where
people are not the bottleneck, little of such a plan is lost when it is staffed.
"""

import attrs

from cpmodels.jobshop.data.people import People
from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.jobshop.judge.graph import Graph
from cpmodels.jobshop.plans import staffing
from cpmodels.jobshop.run import JobShopRun
from cpmodels.jobshop.search import local, neighbourhood
from cpmodels.jobshop.search.tuning import TUNING
from cpmodels.shops.scaled import Sequencing
from cpmodels.timing.uncertainty.budget import outlook_at
from decomposition import Search


def _quickest_by_machine(shop: ScaledJobShop, operation: int) -> dict[int, int]:
    """Return for each of the operation's machines the mode that is quickest there."""
    modes = shop.modes[operation]
    slowest_first = sorted(range(len(modes)), key=lambda index: -modes[index].duration)
    return {modes[index].machine: index for index in slowest_first}


def plans(run: JobShopRun) -> list[Sequencing]:
    """Return some good plans for the machines alone, each of which is staffed afterwards."""
    shop = run.shop
    by_machine = [_quickest_by_machine(shop, operation) for operation in range(shop.size)]
    kept = [list(quickest.values()) for quickest in by_machine]
    modes = tuple(tuple(choices[index] for index in own) for choices, own in zip(shop.modes, kept))
    relaxed = attrs.evolve(shop, modes=modes, people=People())

    def value(plan: Sequencing) -> int:
        return run.objective.value(outlook_at(Graph.of(relaxed, plan), run.budget).promises)

    best, _ = run.search.best()
    machines = [mode.machine for mode in shop.chosen(best.modes)]
    start = Sequencing([list(own).index(machine) for own, machine in zip(by_machine, machines)], best.order)
    seconds = min(TUNING.most_inner_seconds, TUNING.without_people_share * run.deadline.remaining)
    search: Search[Sequencing] = Search(run.deadline.within(seconds), judge=value)
    search.offer(start)
    population = local.new_search(relaxed, run.budget, run.objective, start, search.offer, run.settings.seed)
    population.run(search, run.settings.workers, TUNING.without_people_steps)

    found = []
    for plan in population.best_plans(TUNING.plans_without_people):
        in_time = neighbourhood.by_start(relaxed, plan)
        own_modes = [own[index] for own, index in zip(kept, plan.modes)]
        found.append(staffing.staffed(shop, Sequencing(own_modes, in_time.order), [()] * shop.size))
    return found
