"""Limits on late operations by job, by machine and by group, beside the total."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import NamedTuple

from cpmodels.core.budget import Budget
from cpmodels.shops.scaled import HasModes, ScaledMode
from cpmodels.shops.scenarios import Budgeted, Scenario
from cpmodels.timing.events import EventGraph
from cpmodels.timing.shop import TimedShop
from cpmodels.timing.uncertainty.limits_search import LimitedOutlook
from cpmodels.timing.uncertainty.outlook import Outlook, Uncertainty
from decomposition import Deadline
from instances.errors import InputError, suggestion


class Group(NamedTuple):
    """At most `limit` of these `operations` may be late."""

    operations: list[int]
    limit: int


def _fixed_groups(shop: TimedShop, budget: Budget) -> list[Group]:
    """Return the groups whose members do not depend on the plan: the user's own, and the jobs."""
    members = dict(zip(shop.job_names, shop.own_jobs))
    # Where a name is both, the operation replaces the job.
    members |= {name: shop.numbers_of(name) for name in shop.all_names}
    groups = []
    for names, limit in budget.groups:
        operations: set[int] = set()
        for name in names:
            if name not in members:
                raise InputError(
                    f"a group has {name!r}, but there is no such operation or job{suggestion(name, members)}"
                )
            operations.update(members[name])
        groups.append(Group(sorted(operations), limit))
    if budget.per_job is not None:
        groups += [Group(list(job), budget.per_job) for job in shop.own_jobs]
    return groups


class Limits(Budgeted, Uncertainty):
    """A `Budget` with further limits. Groups are numbered, the machines' last.

    Attributes:
        surely_allowed: a number of operations that may be late whichever they are.
        most: a number that the late operations never exceed.
    """

    def __init__(self, shop: TimedShop, total: int, budget: Budget) -> None:
        super().__init__(shop, total)
        self._per_machine = budget.per_machine
        groups = _fixed_groups(shop, budget)
        self._fixed_groups_of: list[list[int]] = [[] for _ in shop.names]
        for number, group in enumerate(groups):
            for operation in group.operations:
                self._fixed_groups_of[operation].append(number)
        self._first_machine_group = len(groups)
        self._limits = [group.limit for group in groups]
        self.most = total
        if budget.per_job is not None:
            in_no_job = shop.size - len(set().union(*shop.own_jobs))
            self.most = min(self.most, budget.per_job * len(shop.own_jobs) + in_no_job)
        if budget.per_machine is not None:
            self.most = min(self.most, budget.per_machine * len(shop.machines))
            self._limits += [budget.per_machine] * len(shop.machines)
        self.surely_allowed = min([total, *self._limits])

    def _groups_of(self, operation: int, mode: ScaledMode) -> list[int]:
        if self._per_machine is None:
            return self._fixed_groups_of[operation]
        return [*self._fixed_groups_of[operation], self._first_machine_group + mode.machine]

    def binding_groups(self, modes: Sequence[ScaledMode]) -> list[Group]:
        """Return the groups that have more operations than their limit, in a plan with these modes."""
        groups = [Group([], limit) for limit in self._limits]
        for operation, mode in enumerate(modes):
            for number in self._groups_of(operation, mode):
                groups[number].operations.append(operation)
        return [group for group in groups if len(group.operations) > group.limit]

    def _admit_in_turn(self, operations: Iterable[int], modes: Sequence[ScaledMode]) -> Scenario:
        """Make each of the operations late, if the limits allow it beside those before it."""
        late: set[int] = set()
        used = Counter[int]()
        for operation in operations:
            groups = self._groups_of(operation, modes[operation])
            has_room = len(late) < self.most and all(used[group] < self._limits[group] for group in groups)
            if has_room and operation not in late:
                late.add(operation)
                used.update(groups)
        return Scenario(late)

    def admits(self, scenario: Scenario, modes: Sequence[ScaledMode]) -> bool:
        return self._admit_in_turn(scenario.late, modes) == scenario

    def filled(self, scenario: Scenario, modes: Sequence[ScaledMode]) -> Scenario:
        return self._admit_in_turn([*scenario.late, *self._others_by_deviation(scenario, modes)], modes)

    def for_any_plan(self, scenario: Scenario, modes: Sequence[ScaledMode]) -> Scenario:
        """Under a limit for each machine, an operation is late only where it runs now, or where there is room."""
        if self._per_machine is None:
            return scenario
        used = Counter(modes[operation].machine for operation in scenario.late)
        spared = set()
        for operation in sorted(scenario.late, key=lambda operation: -modes[operation].deviation):
            for index, mode in enumerate(self.shop.modes[operation]):
                if mode.machine == modes[operation].machine:
                    continue
                if used[mode.machine] < self._per_machine:
                    used[mode.machine] += 1
                else:
                    spared.add((operation, index))
        return Scenario(scenario.late, frozenset(spared))

    def count(self) -> int:
        uncertain = len(self.shop.uncertain)
        return math.comb(uncertain, min(self.most, uncertain // 2))

    def scenarios(self) -> Iterable[Scenario]:
        """Return the scenarios to which no delay can be added. There must be no limit for each machine."""
        any_modes = [choices[0] for choices in self.shop.modes]
        full = []
        for size in range(self.most + 1):
            for scenario in map(Scenario, combinations(self.shop.uncertain, size)):
                if self.admits(scenario, any_modes) and self.filled(scenario, any_modes) == scenario:
                    full.append(scenario)
        return full

    def outlook(self, plan: HasModes, graph: EventGraph, deadline: Deadline) -> Outlook:
        groups_of = [self._groups_of(operation, mode) for operation, mode in enumerate(self.shop.chosen(plan.modes))]
        return LimitedOutlook(graph, self.most, groups_of, self._limits, deadline)
