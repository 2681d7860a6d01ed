"""The objective of the jobs' latest completions in some layers."""

from cpmodels.modelling.models.algebra import Algebra, Expression, Literal
from cpmodels.modelling.models.layers import Layer
from cpmodels.modelling.models.presence import Presence
from cpmodels.modelling.scaled import OneOf, ScaledModel
from cpmodels.timing.objectives import Cost, Objective


class Promises:
    """Variables that pay for each job's completion in every layer that they `cover`.

    Attributes:
        value: the objective that those give, without the user's cost.
    """

    def __init__(self, shop: ScaledModel, algebra: Algebra, presence: Presence, objective: Objective) -> None:
        self._shop = shop
        self._algebra = algebra
        self._presence = presence
        self._latest: dict[int, Expression] = {}  # by job, the completion that is paid for
        self._unless: dict[int, Literal] = {}  # by job, the literal that pays for any completion
        if objective.is_sum:
            self.value = algebra.total(self._job_cost(objective, job) for job in objective.targets)
        else:
            self.value = self._greatest(objective)

    def _job_cost(self, objective: Objective, job: int) -> Expression:
        target = objective.targets[job]
        name = f"cost[{self._shop.job_names[job]}]"
        if objective.shape is Cost.MISS:
            cost = self._algebra.boolean(name)
            self._latest[job] = target
            self._unless[job] = cost
        else:
            cost = self._algebra.integer(0, max(0, self._shop.horizon - target), name)
            self._latest[job] = target + cost
        return objective.weights[job] * cost

    def _greatest(self, objective: Objective) -> Expression:
        algebra = self._algebra
        targets = [0, *objective.targets.values()]
        greatest = algebra.integer(-max(targets), self._shop.horizon - min(targets), objective.name)
        self._latest = {job: target + greatest for job, target in objective.targets.items()}
        counted = [self._presence.of(tasks) for job in objective.targets for tasks in self._parts_of(job)]
        algebra.at_least(greatest, 0, map(algebra.negated, counted))  # with no job left it is 0
        return greatest

    def _parts_of(self, job: int) -> list[OneOf]:
        """Return the job's tasks, with all those of one alternative as one."""
        shop = self._shop
        tasks = set(shop.job_tasks[job])
        parts: dict[OneOf, None] = {}
        for task in shop.job_tasks[job]:
            siblings = shop.activities[shop.activity_of[task]]
            parts[siblings if tasks.issuperset(siblings) else (task,)] = None
        return list(parts)

    def cover(self, layer: Layer) -> None:
        for job, latest in self._latest.items():
            is_on_time = self._algebra.negated(self._unless.get(job, False))
            for tasks in self._parts_of(job):
                end = layer.ends[self._shop.activity_of[tasks[0]]]
                self._algebra.at_least(latest, end, [self._presence.of(tasks), is_on_time])
