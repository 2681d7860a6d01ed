"""A run on a cyclic shop."""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

from cpmodels.backends.settings import Settings
from cpmodels.circuits.graph import BadCircuitError
from cpmodels.core import farey
from cpmodels.core.goal import Goal
from cpmodels.core.run import check_solvable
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
    """Minimises the worst cycle time. All times are in the whole steps of `shop`."""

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

    def cycle_time_in(self, plan: Pattern, scenario: Scenario) -> Fraction:
        """Return the plan's cycle time if just the operations of this scenario are late."""
        modes = scenario.applied_to(self.shop.chosen(plan.modes))
        return self.network.worst_circuit(plan.neighbour_shifts(self.shop), modes, 0).ratio

    def separate(self, plan: Pattern, modes: list[ScaledMode]) -> tuple[Fraction, list[Scenario]]:
        arcs = plan.neighbour_shifts(self.shop)
        scenarios = self.listed
        if scenarios is None:
            worst = self.network.worst_circuit(arcs, modes, self.budget)
            return worst.ratio, [Scenario(worst.late)]
        cycle_times = [self.network.worst_circuit(arcs, scenario.applied_to(modes), 0).ratio for scenario in scenarios]
        longest = max(cycle_times)
        return longest, [scenarios[cycle_times.index(longest)]]

    @cached_property
    def _constraints(self) -> "ConstraintCheck":
        from cpmodels.shops.models.side_constraints import ConstraintCheck, CyclicModel

        return ConstraintCheck(CyclicModel, self.shop, self.goal)

    def meets_constraints(self, plan: Pattern) -> bool:
        machines = [mode.machine for mode in self.shop.chosen(plan.modes)]
        ranks = {operation: rank for rank, operation in enumerate(plan.order)}

        def uses(operation: int, machine: int) -> bool:
            return machines[operation] == machine

        def shift(tail: int, head: int) -> int:
            if machines[tail] != machines[head] or machines[tail] == NO_MACHINE:
                return 0
            return plan.shift(tail, head, in_order=ranks[tail] < ranks[head])

        return self._constraints.holds({"uses": uses, "shift": shift})

    def begin(self) -> None:
        """Check that the arcs allow a schedule. Machines never forbid one: any order that follows the arcs will do."""
        try:
            self.network.graph().unit_starts()
        except BadCircuitError as error:
            self.search.exhaust(self.network.fault(error))
        else:
            self.search.raise_bound(0)

    def first_plans(self) -> Iterator[Pattern]:
        """Yield dispatched plans. If some plan takes no time at all, one of these must, as no model can find it."""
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
        if self.search.objective is None:
            return Fraction(max(1, self.shop.total_work))
        return Fraction(self.search.objective)

    @property
    def lower(self) -> Fraction:
        """The best bound so far."""
        return Fraction(self.search.bound or 0)

    @cached_property
    def longest_operation(self) -> int:
        """A lower bound, since an operation's occurrences do not overlap. It is at least 1, to divide by."""
        longest = 1
        for modes in self.shop.modes:
            if self.budget > 0:
                least = min(mode.duration + mode.deviation for mode in modes)
            else:
                least = min(mode.duration for mode in modes)
            longest = max(longest, least)
        return longest

    @cached_property
    def _greatest_height(self) -> int:
        """A critical circuit's height is at most the number of machines, since each machine's load fits a period.

        An operation that may run without a machine counts as a machine of its own.
        """
        without_machine = [modes for modes in self.shop.modes if any(mode.machine == NO_MACHINE for mode in modes)]
        return min(self.shop.size, len(self.shop.machines) + len(without_machine))

    @property
    def largest_denominator(self) -> int:
        """The optimal cycle time is a fraction whose denominator, its circuit's height, is at most this."""
        shortest_period = max(self.lower, Fraction(self.longest_operation))
        periods_of_work = math.floor(self.shop.total_work / shortest_period)  # no circuit is longer than all the work
        return max(1, min(self._greatest_height, periods_of_work))

    def just_below(self, cycle_time: Time) -> Fraction:
        """Return the most that the optimum can be if it is below `cycle_time`."""
        return farey.below(cycle_time, self.largest_denominator)

    def just_above(self, cycle_time: Time) -> Fraction:
        """Return the least that the optimum can be if it is above `cycle_time`."""
        return farey.above(cycle_time, self.largest_denominator)

    def rounded_up(self, bound: Time) -> Fraction:
        """Return the least that the optimum can be if it is at least `bound`."""
        return farey.at_least(bound, self.largest_denominator)

    def require_fixed_machines(self, method: str) -> None:
        if self.shop.flexible:
            raise InputError(f'method "{method}" needs one machine for each operation; "auto" or "ccg-cp-dp" would do')
