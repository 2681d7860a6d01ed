"""A run on a cyclic shop."""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

from cpmodels.backends.settings import Settings
from cpmodels.core import farey
from cpmodels.core.goal import Goal
from cpmodels.core.run import check_solvable
from cpmodels.cyclic.circuits.graph import BadCircuitError
from cpmodels.cyclic.network import Network, Pattern
from cpmodels.cyclic.plan import CyclicPlan, from_plan, to_plan
from cpmodels.cyclic.stages import Stages
from cpmodels.shops.run import ShopRun
from cpmodels.shops.scaled import NO_MACHINE, ScaledMode, ScaledShop
from cpmodels.shops.scenarios import Budgeted, Listed, Scenario, ScenarioSet
from cpmodels.shops.search import dispatching
from decomposition import Deadline, Progress
from instances.errors import InputError
from instances.shop import CyclicShop
from instances.values import Time

if TYPE_CHECKING:
    from cpmodels.shops.models.side_constraints import ConstraintCheck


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
        shop = ScaledShop.of(problem)
        check_solvable(shop.scale, shop.total_work)
        uncertainty: ScenarioSet = Budgeted(shop, goal.budget or 0)
        if goal.scenarios is not None:
            uncertainty = Listed(shop, goal.scenarios)
        super().__init__(problem, shop, goal, uncertainty, shop.scale, settings, deadline, on_progress)

    @cached_property
    def network(self) -> Network:
        return Network.of(self.problem, self.shop, self.deadline)

    def worst_case(self, plan: Pattern, modes: list[ScaledMode], budget: int) -> tuple[Fraction, list[Scenario]]:
        worst = self.network.worst_circuit(plan.neighbour_shifts(self.shop), modes, budget)
        return worst.ratio, [Scenario(worst.late)]

    def separate(self, plan: Pattern, modes: list[ScaledMode]) -> tuple[Fraction, list[Scenario]]:
        if self.listed is None:
            return self.worst_case(plan, modes, self.budget)
        return max(
            ((self.worst_case(plan, late.applied_to(modes), 0)[0], [late]) for late in self.listed),
            key=lambda case: case[0],
        )

    @cached_property
    def _constraints(self) -> "ConstraintCheck":
        from cpmodels.shops.models.side_constraints import ConstraintCheck, CyclicModel

        return ConstraintCheck(CyclicModel, self.shop, self.goal)

    def meets_constraints(self, plan: Pattern) -> bool:
        modes, rank = self.shop.chosen(plan.modes), {operation: place for place, operation in enumerate(plan.order)}

        def shift(a: int, b: int) -> int:
            return plan.shift(a, b, rank[a] < rank[b]) if modes[a].machine == modes[b].machine != NO_MACHINE else 0

        return self._constraints.holds({"uses": lambda o, machine: modes[o].machine == machine, "shift": shift})

    def begin(self) -> None:
        """Machines never make a shop infeasible: any order that follows the arcs will do."""
        try:
            self.network.graph().unit_starts()
        except BadCircuitError as error:
            self.search.exhaust(self.network.fault(error))
        else:
            self.search.raise_bound(0)

    def first_plans(self) -> Iterator[Pattern]:
        """The models take a cycle time of at least one step, so a plan of no time at all must be among these."""
        if self.listed is not None:
            late = Scenario(operation for scenario in self.listed for operation in scenario.late)
            yield self.network.pattern(dispatching.shortest_modes(late.lengths(self.shop)), ())
        stages = Stages(self.network, self.budget)
        for plan in dispatching.first_plans(stages.shop, self.budget):
            yield stages.pattern(plan) or self.network.pattern(plan.modes, ())

    def export(self, plan: Pattern) -> CyclicPlan:
        return to_plan(self.shop, plan)

    def adopt(self, plan: object) -> Pattern:
        return from_plan(self.network, plan)

    @property
    def upper(self) -> Fraction:
        """The best plan's worst cycle time; or, without one, a time that no plan passes."""
        return Fraction(max(1, self.shop.total_work) if self.search.objective is None else self.search.objective)

    @cached_property
    def longest_operation(self) -> int:
        """A lower bound, since an operation's occurrences do not overlap. At least 1, to divide by."""
        late = self.budget > 0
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
