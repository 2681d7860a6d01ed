"""The exact evaluation of a job shop's plan."""

from collections.abc import Iterable

import attrs

from cpmodels.core.display import Summary
from cpmodels.core.goal import Goal
from cpmodels.jobshop import paths
from cpmodels.jobshop.plan import from_plan, to_plan
from cpmodels.shops.evaluation import ShopEvaluation
from cpmodels.shops.scaled import ScaledShop, Scenario, Sequencing, delayed
from instances.shop import JobShop
from instances.values import Time


@attrs.frozen(kw_only=True, repr=False)
class JobShopEvaluation(ShopEvaluation):
    """How a plan fares when at most `budget` operations are late.

    Attributes:
        objective: the worst makespan.
        nominal: the makespan when nothing is late.
        budget: the budget, as a count.
        scenario: the late operations of a worst case.
        critical: the longest path in that case, from first to last.
    """

    _plan: Sequencing = attrs.field(eq=False)

    def starts(self, late: Iterable[str] = ()) -> dict[str, Time]:
        """Each operation's earliest start when the operations named in `late` are late.

        `starts()` is the nominal schedule, and `starts(evaluation.scenario)` the worst.
        """
        modes = delayed(self._modes, self._shop.scenario(late))
        lengths, order = [mode.duration for mode in modes], self._plan.order
        ends = paths.ends(order, paths.predecessors(self._shop, order, modes), lengths)
        return self._named(end - length for end, length in zip(ends, lengths))

    def _summary(self) -> Summary:
        sequences = to_plan(self._shop, self._plan).sequences
        rows = [{"machine": machine, "sequence": ", ".join(names) or "(idle)"} for machine, names in sequences.items()]
        return Summary("A job shop's plan", self._facts("makespan", "Critical path"), rows)


def evaluate(problem: JobShop, plan: object, goal: Goal) -> JobShopEvaluation:
    shop = ScaledShop.of(problem, goal.budget or 0)
    sequencing = from_plan(shop, plan)
    order, modes = sequencing.order, shop.chosen(sequencing.modes)

    def outcome(scenario: Scenario) -> paths.WorstCase:
        return paths.worst_case(shop, order, delayed(modes, scenario), 0)._replace(late=sorted(scenario))

    if goal.scenarios is None:
        worst = paths.worst_case(shop, order, modes, shop.budget)
    else:
        worst = max(outcome(shop.scenario(late)) for late in goal.scenarios)
    return JobShopEvaluation(
        objective=shop.in_units(worst.makespan),
        nominal=shop.in_units(paths.worst_case(shop, order, modes, 0).makespan),
        budget=shop.budget,
        scenario=shop.named(worst.late),
        critical=shop.named(worst.path),
        shop=shop,
        modes=modes,
        plan=sequencing,
        listed=len(goal.scenarios or ()),
    )
