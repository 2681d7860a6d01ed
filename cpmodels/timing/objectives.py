"""What is minimised. Each objective is the greatest, or the sum, of what the jobs' promises cost."""

import math
from collections.abc import Iterable, Mapping, Sequence
from enum import Enum, auto
from typing import NamedTuple

import attrs
import numpy as np

from cpmodels.core.goal import MAKESPAN
from cpmodels.core.rules import Rule, Rules, rules_in_use
from cpmodels.runtime.arrays import Floats
from cpmodels.timing.calendars import Array, first_departures
from cpmodels.timing.events import EventGraph
from cpmodels.timing.shop import TimedShop
from instances import values
from instances.departures import Departures


class Cost(Enum):
    """What a job costs for each unit of its weight, by how far its promise is beyond its target."""

    DISTANCE = auto()  # that distance, which may be negative
    EXCESS = auto()  # that distance, or 0
    MISS = auto()  # 1 if it is beyond at all


class _Target(Enum):
    """The time from which a job's promise is measured."""

    ZERO = auto()
    DUE = auto()
    RELEASE = auto()

    def times(self, shop: TimedShop) -> Sequence[int | None]:
        """Return this time for each job, or `None` for a job that has none."""
        if self is _Target.DUE:
            return shop.due
        if self is _Target.RELEASE:
            return shop.release
        return [0] * len(shop.job_names)


class _Kind(NamedTuple):
    """One of the objectives that a user can name. Unless it `is_sum`, it is the greatest cost, without weights."""

    target: _Target
    cost: Cost
    is_sum: bool
    in_words: str

    @property
    def needs_due_dates(self) -> bool:
        return self.target is _Target.DUE


KINDS = {
    MAKESPAN: _Kind(_Target.ZERO, Cost.DISTANCE, is_sum=False, in_words="makespan"),
    "max_lateness": _Kind(_Target.DUE, Cost.DISTANCE, is_sum=False, in_words="greatest lateness"),
    "tardiness": _Kind(_Target.DUE, Cost.EXCESS, is_sum=True, in_words="tardiness"),
    "late_jobs": _Kind(_Target.DUE, Cost.MISS, is_sum=True, in_words="weight of late jobs"),
    "flow_time": _Kind(_Target.RELEASE, Cost.EXCESS, is_sum=True, in_words="flow time"),
}


@attrs.frozen
class Objective:
    """An objective in whole numbers. A job *counts* if it has a target, and in a sum also a weight above 0.

    Attributes:
        targets: by job that counts, the time from which its promise is measured.
        weights: by job that counts, its weight, scaled so that all are whole.
        scale: how much of the objective's value makes one of the user's units.
        constant: what one plan adds to it, whatever its times.
        shipping: by job that has them, its departures. Its promise may be given as the time at which it is ready.
    """

    name: str
    targets: Mapping[int, int]
    weights: Mapping[int, int]
    scale: int
    constant: int = 0
    shipping: Mapping[int, Departures] = attrs.field(factory=dict)

    @classmethod
    def of(cls, shop: TimedShop, name: str | None) -> "Objective":
        """Return the named objective for this shop. Without a name it is the makespan."""
        name = name or MAKESPAN
        kind = KINDS[name]
        weights = shop.weight
        if not kind.is_sum:
            weights = [1] * len(shop.job_names)
        targets = {}
        for job, time in enumerate(kind.target.times(shop)):
            if time is not None and weights[job]:
                targets[job] = time
        weight_scale = values.common_scale(weights[job] for job in targets)
        if kind.cost is Cost.MISS:  # otherwise the shop's steps make its costs whole
            weight_scale = math.lcm(weight_scale, shop.cost_scale)
        whole_weights = {job: int(weights[job] * weight_scale) for job in targets}
        scale = weight_scale
        if kind.cost is not Cost.MISS:  # the other costs are times, in the shop's steps
            scale *= shop.scale
        return cls(name, targets, whole_weights, scale, shipping=shop.shipping)

    def on(self, graph: EventGraph) -> "Objective":
        """Return the objective of one plan: with its cost, and without the jobs that it has left out."""
        if not graph.cost and all(graph.completions):
            return self
        targets = {job: target for job, target in self.targets.items() if graph.completions[job]}
        return attrs.evolve(self, targets=targets, constant=int(graph.cost * self.scale))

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
        """How a job's cost grows with its promise."""
        return KINDS[self.name].cost

    @property
    def in_words(self) -> str:
        return KINDS[self.name].in_words

    def cost(self, job: int, promise: int) -> int:
        """Return what a job that counts adds to the objective. It never falls as the promise rises."""
        if job in self.shipping:
            promise = int(self.shipping[job].first_from(promise))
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
        if job in self.shipping:
            promises = first_departures(self.shipping[job], promises)
        distances = promises - self.targets[job]
        if self.shape is Cost.DISTANCE:
            return distances
        if self.shape is Cost.MISS:
            misses = (distances > 0).astype(promises.dtype)
            return self.weights[job] * misses
        return self.weights[job] * np.maximum(0, distances)

    def costs(self, promises: Sequence[int]) -> dict[int, int]:
        """Return the `cost` of each job that counts, given the promises of all jobs."""
        return {job: self.cost(job, promises[job]) for job in self.targets}

    def value(self, promises: Sequence[int]) -> int:
        """Return the objective's value, given the promises of all jobs."""
        costs = self.costs(promises).values()
        if self.is_sum:
            return self.constant + sum(costs)
        return self.constant + max(costs, default=0)

    def value_each(self, count: int, completions: Iterable[tuple[int, slice, Floats]]) -> Floats:
        """Return the `value` in each of so many samples, from each job's completions in ranges of them."""
        values = np.full(count, 0.0 if self.is_sum or not self.targets else -math.inf)
        for job, samples, times in completions:
            if job in self.targets and self.is_sum:
                values[samples] += self.cost_each(job, times)
            elif job in self.targets:
                values[samples] = np.maximum(values[samples], self.cost_each(job, times))
        values += self.constant
        return values

    def leading_job(self, promises: Sequence[int]) -> int:
        """Return the job that costs most, and among equals the one that is furthest beyond its target."""
        costs = self.costs(promises)
        return max(costs, key=lambda job: (costs[job], promises[job] - self.targets[job]), default=0)

    def deciding_jobs(self, promises: Sequence[int]) -> list[int]:
        """Return the jobs whose promises make up the value, the costliest first."""
        if not self.is_sum:
            return [self.leading_job(promises)]
        costs = self.costs(promises)
        costly = [job for job, cost in costs.items() if cost]
        return sorted(costly, key=lambda job: -costs[job])

    def deadlines(self, most: int, least_promises: Sequence[int]) -> dict[int, int]:
        """Return the latest promise of each job that has one, in a plan whose value is no more than `most`.

        Args:
            least_promises: by job, a time before which no plan promises it.
        """
        deadlines = self._latest_completions(most, least_promises)
        for job in deadlines.keys() & self.shipping.keys():
            deadlines[job] = int(self.shipping[job].last_until(deadlines[job]))
        return deadlines

    def _latest_completions(self, most: int, least_promises: Sequence[int]) -> dict[int, int]:
        if not self.is_sum:
            return {job: target + most for job, target in self.targets.items()}
        least_costs = self.costs(least_promises)
        spare = most - sum(least_costs.values())
        deadlines = {}
        for job, target in self.targets.items():
            # For each unit of its weight, the job may cost this much if all others cost their least.
            affordable = (least_costs[job] + spare) // self.weights[job]
            if self.shape is not Cost.MISS:
                deadlines[job] = target + affordable
            elif affordable < 1:
                deadlines[job] = target
        return deadlines
