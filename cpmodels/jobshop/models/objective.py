"""What a CP model minimises."""

from cpmodels.backends import cpsat
from cpmodels.jobshop.models.variables import Layer, Variables
from cpmodels.jobshop.objectives import Cost, Objective


class CpObjective:
    """The objective, at `most` some value, from each job's promise (9).

    Attributes:
        value: the variable that is minimised.
        promises: by job that counts, a time by which it is complete in each layer that is `covered`.
        for_constraints: the same for the jobs of the user's constraints, whatever the objective makes of them.
    """

    def __init__(self, variables: Variables, objective: Objective, most: int) -> None:
        self._variables, self._objective = variables, objective
        self.value = variables.integer(objective.value(variables.spans.promises), most, objective.name)
        variables.cp.minimize(self.value)
        self.promises: dict[int, cpsat.Expression] = {}
        shop = variables.shop
        self.for_constraints = {
            job: variables.integer(0, shop.horizon, f"latest[{shop.job_names[job]}]") for job in shop.promised
        }
        if objective.is_sum:
            variables.cp.add(self.value == cpsat.total((self._cost(job), w) for job, w in objective.weights.items()))
        else:
            self.promises = {job: self.value + target for job, target in objective.targets.items()}

    def _cost(self, job: int) -> cpsat.Variable:
        """What the job costs for each unit of its weight."""
        variables, target = self._variables, self._objective.targets[job]
        spans, shop, name = variables.spans, variables.shop, variables.shop.job_names[job]
        latest = max(spans.latest[operation] + shop.wait[operation] for operation in shop.finals[job])
        if self._objective.shape is Cost.MISS:
            late = variables.cp.new_bool_var(f"late[{name}]")
            self.promises[job] = variables.integer(0, max(latest, target + 1), f"promise[{name}]")
            self.at_least(job, spans.promises[job])
            variables.cp.add(self.promises[job] <= target).only_enforce_if(~late)
            return late
        excess = variables.integer(max(0, spans.promises[job] - target), max(0, latest - target), f"excess[{name}]")
        self.promises[job] = excess + target
        return excess

    def at_least(self, job: int, promise: int) -> None:
        """Note a lower bound. Where only being late counts, the model's times end soon after the due dates."""
        if self._objective.shape is Cost.MISS:
            promise = min(promise, self._objective.targets[job] + 1)
        self._variables.cp.add(self.promises[job] >= promise)

    def cover(self, layer: Layer) -> None:
        """No job is complete after its promise (10)."""
        shop = self._variables.shop
        for job, promise in (*self.promises.items(), *self.for_constraints.items()):
            for operation in shop.finals[job]:
                self._variables.cp.add(promise >= layer.ends[operation] + shop.wait[operation])
