"""What is minimised. Each objective is the greatest, or the sum, of what the jobs' promises cost."""

from collections.abc import Mapping, Sequence
from enum import Enum, auto
from functools import partial
from typing import NamedTuple

import attrs
import numpy as np

from cpmodels.core.budget import Budget, UncertaintySet
from cpmodels.core.goal import MAKESPAN, Goal
from cpmodels.core.rules import Rule, Rules, rules_in_use
from cpmodels.jobshop.calendars import Array
from cpmodels.jobshop.scaled import ScaledJobShop
from cpmodels.shops.goal import shop_goal
from instances import values
from instances.errors import InputError, one_of
from instances.shop import JobShop


class Cost(Enum):
    """What a job costs for each unit of its weight, by how far its promise is beyond its target."""

    DISTANCE = auto()  # that distance, which may be negative
    EXCESS = auto()  # that distance, or 0
    MISS = auto()  # 1 if it is beyond at all


class _Kind(NamedTuple):
    target: str
    cost: Cost
    is_sum: bool
    in_words: str


KINDS = {
    MAKESPAN: _Kind("zero", Cost.DISTANCE, False, "makespan"),
    "max_lateness": _Kind("due", Cost.DISTANCE, False, "greatest lateness"),
    "tardiness": _Kind("due", Cost.EXCESS, True, "tardiness"),
    "late_jobs": _Kind("due", Cost.MISS, True, "weight of late jobs"),
    "flow_time": _Kind("release", Cost.EXCESS, True, "flow time"),
}


def jobshop_goal(shop: JobShop, given: Mapping[str, object]) -> Goal:
    name = one_of(given.get("objective", MAKESPAN), KINDS, "objective")
    if KINDS[name].target == "due" and all(job.due is None for job in shop.jobs):
        raise InputError(f'objective "{name}" needs due dates, and no job of this shop has one')
    rest, budget = {key: value for key, value in given.items() if key != "objective"}, given.get("budget")
    goal = partial(attrs.evolve, objective_name=name)
    if isinstance(budget, Budget):
        plain = shop_goal(shop, rest | {"budget": "100%" if budget.total is None else budget.total})
        limits = attrs.evolve(budget, total=plain.budget)
        return goal(plain, limits=None if limits == Budget(total=plain.budget) else limits)
    if isinstance(budget, UncertaintySet):
        if KINDS[name].is_sum:
            raise InputError(f'a set of your own gives one worst scenario, but "{name}" needs one for each job')
        return goal(shop_goal(shop, rest | {"budget": 0}), budget=None, own_set=budget, trusted=True)
    return goal(shop_goal(shop, rest))


@attrs.frozen
class Objective:
    """An objective in whole steps, of which `scale` make one of the user's units.

    `targets` and `weights` hold the jobs that count.
    """

    name: str
    targets: Mapping[int, int]
    weights: Mapping[int, int]
    scale: int

    @classmethod
    def of(cls, shop: ScaledJobShop, name: str | None) -> "Objective":
        kind = KINDS[name := name or MAKESPAN]
        times = {"zero": [0] * len(shop.jobs), "due": shop.due, "release": shop.release}[kind.target]
        weights = shop.weight if kind.is_sum else [1] * len(shop.jobs)
        targets = {job: time for job, time in enumerate(times) if time is not None and weights[job]}
        finer = values.common_scale(weights[job] for job in targets)
        scale = finer if kind.cost is Cost.MISS else finer * shop.scale
        return cls(name, targets, {job: int(weights[job] * finer) for job in targets}, scale)

    @property
    def is_sum(self) -> bool:
        return KINDS[self.name].is_sum

    @property
    def is_makespan(self) -> bool:
        return self.name == MAKESPAN

    @property
    def rules(self) -> Rules:
        """What a method must handle for this objective. The makespan needs nothing."""
        return rules_in_use({Rule.SUMS: self.is_sum, Rule.LATENESS: not self.is_sum and not self.is_makespan})

    @property
    def shape(self) -> Cost:
        return KINDS[self.name].cost

    @property
    def in_words(self) -> str:
        return KINDS[self.name].in_words

    def cost(self, job: int, promise: int) -> int:
        """Return what a job that counts adds to the objective. It never falls as the promise rises."""
        distance = promise - self.targets[job]
        if self.shape is Cost.DISTANCE:
            return distance
        if distance <= 0:
            return 0
        if self.shape is Cost.MISS:
            return self.weights[job]
        return self.weights[job] * distance

    def cost_each(self, job: int, promises: Array) -> Array:
        """Return the `cost` of each of these promises."""
        distances = promises - self.targets[job]
        if self.shape is Cost.DISTANCE:
            return distances
        if self.shape is Cost.MISS:
            return self.weights[job] * (distances > 0).astype(promises.dtype)
        return self.weights[job] * np.maximum(0, distances)

    def costs(self, promises: Sequence[int]) -> dict[int, int]:
        return {job: self.cost(job, promises[job]) for job in self.targets}

    def value(self, promises: Sequence[int]) -> int:
        costs = self.costs(promises).values()
        return sum(costs) if self.is_sum else max(costs)

    def leading_job(self, promises: Sequence[int]) -> int:
        """The job that costs most; among equals, the one that is furthest beyond its target."""
        costs = self.costs(promises)
        return max(costs, key=lambda job: (costs[job], promises[job] - self.targets[job]), default=0)

    def deciding_jobs(self, promises: Sequence[int]) -> list[int]:
        """The jobs whose promises make up the value, the costliest first."""
        if not self.is_sum:
            return [self.leading_job(promises)]
        costs = self.costs(promises)
        return sorted((job for job in costs if costs[job]), key=lambda job: -costs[job])

    def deadlines(self, most: int, least_promises: Sequence[int]) -> dict[int, int]:
        """The latest promise of each job that has one, in a plan whose value is at most `most`."""
        if not self.is_sum:
            return {job: target + most for job, target in self.targets.items()}
        least = self.costs(least_promises)
        spare = most - sum(least.values())
        affordable = {job: (least[job] + spare) // weight for job, weight in self.weights.items()}
        if self.shape is Cost.MISS:
            return {job: target for job, target in self.targets.items() if affordable[job] < 1}
        return {job: target + affordable[job] for job, target in self.targets.items()}
