"""A run on a job shop."""

from cpmodels.jobshop import paths
from cpmodels.jobshop.plan import JobShopPlan, from_plan, to_plan
from cpmodels.shops.run import ShopRun
from cpmodels.shops.scaled import Lengths, ScaledMode, Scenario, Sequencing
from cpmodels.shops.search.dispatching import first_plans


class JobShopRun(ShopRun[Sequencing]):
    def worst_case(self, plan: Sequencing, modes: list[ScaledMode], budget: int) -> tuple[int, Scenario]:
        worst = paths.worst_case(self.shop, plan.order, modes, budget)
        return worst.makespan, frozenset(worst.late)

    def makespan(self, plan: Sequencing, lengths: Lengths) -> int:
        before = paths.predecessors(self.shop, plan.order, self.shop.chosen(plan.modes))
        return max(paths.ends(plan.order, before, [times[mode] for times, mode in zip(lengths, plan.modes)]))

    def begin(self) -> None:
        self.search.raise_bound(0)

    def first_plans(self) -> list[Sequencing]:
        return first_plans(self.shop)

    def export(self, plan: Sequencing) -> JobShopPlan:
        return to_plan(self.shop, plan)

    def adopt(self, plan: object) -> Sequencing:
        return from_plan(self.shop, plan)

    @property
    def upper(self) -> int:
        """The best plan's worst makespan."""
        return int(self.search.best()[1])

    @property
    def lower(self) -> int:
        return int(self.search.bound or 0)
