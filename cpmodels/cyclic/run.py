"""A run on a cyclic shop."""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cached_property

from cpmodels.backends.settings import Settings
from cpmodels.core import farey
from cpmodels.core.goal import Goal
from cpmodels.core.run import check_solvable
from cpmodels.cyclic.circuits.graph import BadCircuitError
from cpmodels.cyclic.network import Network, Pattern
from cpmodels.cyclic.plan import CyclicPlan, from_plan, to_plan
from cpmodels.cyclic.stages import Stages
from cpmodels.shops.run import ShopRun
from cpmodels.shops.scaled import NO_MACHINE, ScaledMode, ScaledShop, Scenario, delayed
from cpmodels.shops.search import dispatching
from decomposition import Deadline, Progress
from instances.errors import InputError
from instances.shop import CyclicShop
from instances.values import Time


class CyclicRun(ShopRun[Pattern]):
    problem: CyclicShop

    def __init__(
        self,
        problem: CyclicShop,
        goal: Goal,
        settings: Settings,
        deadline: Deadline,
        on_progress: Callable[[Progress], object] | None,
    ) -> None:
        shop = ScaledShop.of(problem, goal.budget or 0)
        check_solvable(shop.scale, shop.total_work)
        super().__init__(problem, shop, goal, shop.scale, settings, deadline, on_progress)

    @cached_property
    def network(self) -> Network:
        return Network.of(self.problem, self.shop, self.deadline)

    def worst_case(self, plan: Pattern, modes: list[ScaledMode], budget: int) -> tuple[Fraction, list[Scenario]]:
        worst = self.network.worst_circuit(plan.neighbour_shifts(self.shop), modes, budget)
        return worst.ratio, [frozenset(worst.late)]

    def judge(self, plan: Pattern) -> Fraction:
        modes = self.shop.chosen(plan.modes)
        if self.listed is None:
            return self.worst_case(plan, modes, self.shop.budget)[0]
        return max(self.worst_case(plan, delayed(modes, scenario), 0)[0] for scenario in self.listed)

    def begin(self) -> None:
        """Machines never make a shop infeasible: any order that follows the arcs will do."""
        try:
            self.network.graph().ranks()
        except BadCircuitError as error:
            self.search.exhaust(self.network.fault(error))
        else:
            self.search.raise_bound(0)

    def first_plans(self) -> Iterator[Pattern]:
        """The models take a cycle time of at least one step, so a plan of no time at all must be among these."""
        if self.listed is not None:
            late = frozenset[int]().union(*self.listed)
            yield self.network.pattern(dispatching.shortest_modes(self.shop.lengths_in(late)), ())
        stages = Stages(self.network)
        for plan in dispatching.first_plans(stages.shop):
            yield stages.pattern(plan) or self.network.pattern(plan.modes, ())

    def export(self, plan: Pattern) -> CyclicPlan:
        return to_plan(self.shop, plan)

    def adopt(self, plan: object) -> Pattern:
        return from_plan(self.network, plan)

    @property
    def upper(self) -> Fraction:
        """The best plan's worst cycle time."""
        return Fraction(self.search.best()[1])

    @cached_property
    def longest_operation(self) -> int:
        """A lower bound, since an operation's occurrences do not overlap. At least 1, to divide by."""
        late = self.shop.budget > 0
        return max(1, *(min(mode.duration + mode.deviation * late for mode in modes) for modes in self.shop.modes))

    @property
    def lower(self) -> Fraction:
        return Fraction(self.search.bound or 0)

    @cached_property
    def _most_height(self) -> int:
        """The heights along a critical circuit add up to at most the number of machines, whose loads fit a period."""
        free = sum(any(mode.machine == NO_MACHINE for mode in modes) for modes in self.shop.modes)
        return min(self.shop.size, len(self.shop.machines) + free)

    @property
    def denominators(self) -> int:
        """The optimal cycle time is a fraction whose denominator, its circuit's height, is at most this."""
        fitting = math.floor(self.shop.total_work / max(self.lower, Fraction(self.longest_operation)))
        return max(1, min(self._most_height, fitting))

    def just_below(self, cycle_time: Time) -> Fraction:
        """If the optimum is below `cycle_time`, it is at most this."""
        return farey.below(cycle_time, self.denominators)

    def require_fixed_machines(self, method: str) -> None:
        if self.shop.flexible:
            raise InputError(f'method "{method}" needs one machine for each operation; "auto" or "ccg-cp-dp" would do')
