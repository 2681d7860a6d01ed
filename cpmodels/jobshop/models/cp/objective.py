"""What a CP model minimises."""

from cpmodels.backends import cpsat
from cpmodels.jobshop.models.cp.variables import Layer, Variables
from cpmodels.shops.scenarios import Scenario
from cpmodels.timing.criteria.values import Criterion, MeanOfList
from cpmodels.timing.objectives import Cost, Objective


class CpObjective:
    """The objective as a variable of no more than `most`, tied to each job's promise (9).

    Attributes:
        value: the variable that is minimised.
        promises: by job that counts, a time by which it is complete in each layer that was given to `cover`.
        for_constraints: the same for the jobs of the user's constraints, whatever the objective makes of them.
    """

    def __init__(self, variables: Variables, objective: Objective, most: int) -> None:
        self._variables = variables
        self._objective = objective
        shop = variables.shop
        least = objective.value(variables.spans.promises)
        self.value = variables.integer(least, most, objective.name)
        variables.cp.minimize(self.value)
        self.for_constraints = {
            job: variables.integer(0, shop.horizon, f"latest[{shop.job_names[job]}]") for job in shop.promised
        }
        self.promises: dict[int, cpsat.Expression] = {}
        self._departures: dict[int, cpsat.Variable] = {}
        if objective.is_sum:
            self._add_sum_of_costs()
        else:
            self.promises = {job: self.value + target for job, target in objective.targets.items()}

    def _add_sum_of_costs(self) -> None:
        """Give each job that counts a promise and a cost, and make the value their weighted sum."""
        terms = []
        for job, weight in self._objective.weights.items():
            if self._objective.shape is Cost.MISS:
                cost = self._new_miss(job)
            else:
                cost = self._new_excess(job)
            terms.append((cost, weight))
        self._variables.cp.add(self.value == cpsat.total(terms))

    def _latest_completion(self, job: int) -> int:
        shop = self._variables.shop
        ready = max(self._variables.spans.latest[operation] + shop.wait[operation] for operation in shop.finals[job])
        return int(shop.shipping[job].first_from(ready)) if job in shop.shipping else ready

    def _departure(self, job: int) -> cpsat.Variable:
        """Return the departure with which the job leaves, in all layers."""
        if job not in self._departures:
            departures = self._variables.shop.shipping[job]
            self._departures[job] = self._variables.departure(departures, self._latest_completion(job))
        return self._departures[job]

    def _new_miss(self, job: int) -> cpsat.Variable:
        """Give the job its promise, and return a literal that is true if that is beyond its target."""
        variables = self._variables
        target = self._objective.targets[job]
        name = variables.shop.job_names[job]
        late = variables.cp.new_bool_var(f"late[{name}]")
        latest = max(self._latest_completion(job), target + 1)
        self.promises[job] = variables.integer(0, latest, f"promise[{name}]")
        self.at_least(job, variables.spans.promises[job])
        variables.cp.add(self.promises[job] <= target).only_enforce_if(~late)
        return late

    def _new_excess(self, job: int) -> cpsat.Variable:
        """Give the job its promise, and return a variable for how far that is beyond its target."""
        variables = self._variables
        target = self._objective.targets[job]
        least = max(0, variables.spans.promises[job] - target)
        most = max(0, self._latest_completion(job) - target)
        excess = variables.integer(least, most, f"excess[{variables.shop.job_names[job]}]")
        self.promises[job] = excess + target
        return excess

    def at_least(self, job: int, promise: int) -> None:
        """Add a lower bound on the job's promise."""
        if self._objective.shape is Cost.MISS:
            # Only being late counts, so the model's times end soon after the due dates.
            promise = min(promise, self._objective.targets[job] + 1)
        self._variables.cp.add(self.promises[job] >= promise)

    def cover(self, layer: Layer) -> None:
        """In this layer, no job is complete after its promise (10)."""
        shop = self._variables.shop
        for job, promise in (*self.promises.items(), *self.for_constraints.items()):
            ready_by = promise
            if job in shop.shipping:
                ready_by = self._departure(job)
                self._variables.cp.add(promise >= ready_by)
            for operation in shop.finals[job]:
                self._variables.cp.add(ready_by >= layer.ends[operation] + shop.wait[operation])


class ScenarioObjectives(CpObjective):
    """A criterion's value as a variable of no more than `most`. Each layer has an objective of its own."""

    def __init__(self, variables: Variables, criterion: Criterion, most: int) -> None:
        self._variables = variables
        self._criterion = criterion
        self._most_in_one = criterion.most_in_one(most)
        self._in_layers: list[cpsat.Variable] = []
        self.value = variables.integer(criterion.bound_from(criterion.least_in_one), most, "value")
        self.for_constraints = {}

    def cover_scenario(self, layer: Layer, scenario: Scenario) -> None:
        """Make the value answer for the objective in this layer."""
        criterion = self._criterion
        cp = self._variables.cp
        own = CpObjective(self._variables, criterion.objective, self._most_in_one)
        own.cover(layer)
        self._in_layers.append(own.value)
        if not isinstance(criterion, MeanOfList):
            cp.add(self.value >= own.value - criterion.offset(scenario))
        elif len(self._in_layers) == len(criterion.scenarios):  # they come in the order of their list
            threshold = self._variables.integer(criterion.least_in_one, self._most_in_one, "threshold")
            cp.add(self.value >= criterion.for_a_solver(self._in_layers, threshold, self._excess_over))
        cp.minimize(self.value)

    def _excess_over(self, expression: cpsat.Expression) -> cpsat.Variable:
        most = self._most_in_one - self._criterion.least_in_one
        excess = self._variables.integer(0, most, "excess")
        self._variables.cp.add(excess >= expression)
        return excess

    def cover(self, layer: Layer) -> None:
        """Do nothing, since a layer counts only together with its scenario."""
