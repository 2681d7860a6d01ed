"""A user's own constraints: what their function sees of a CP-SAT model, and the check of a plan against them.

Their function asks for variables of five *kinds*: "uses", "holds", "before", "promise" and "shift".
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple, Self, TypeAlias

from cpmodels.backends import cpsat
from cpmodels.backends.settings import Settings
from cpmodels.core.goal import Goal
from cpmodels.shops.scaled import ScaledShop
from decomposition import Deadline
from instances.errors import InputError, place, quoted, suggestion

# By kind, the function that makes a variable from the numbers of its operations, machine or job.
Makers: TypeAlias = Mapping[str, Callable[..., cpsat.Variable]]

# In the check, these ranges hold any plan's values, and leave room in 64 bits for the user's factors.
_LATEST_PROMISE = 2**45
_LARGEST_SHIFT = 10**9
_SECONDS_TO_CHECK = 5
_LONGEST_FAULT = 200  # characters; CP-SAT's message may quote a whole constraint


class _Subject(NamedTuple):
    """What a variable stands for: its kind, and the numbers of the operations, machine or job that it is about."""

    kind: str
    numbers: tuple[int, ...]


class _Model:
    """What the models of both kinds of shop offer. Each variable is made when it is first asked for."""

    def __init__(self, cp: cpsat.Model, shop: ScaledShop, makers: Makers) -> None:
        self.cp = cp
        self.scale = shop.scale
        self._shop = shop
        self._makers = makers
        self._made: dict[_Subject, cpsat.Variable] = {}

    def _variable(self, kind: str, *numbers: int) -> cpsat.Variable:
        subject = _Subject(kind, numbers)
        if subject not in self._made:
            make = self._makers[kind]
            self._made[subject] = make(*numbers)
        return self._made[subject]

    def _variable_of_pair(self, kind: str, one: str, other: str) -> cpsat.Variable:
        if one == other:
            raise InputError(f"{kind} needs two operations, not {quoted(one)} twice")
        return self._variable(kind, self._shop.number(one), self._shop.number(other))

    def uses(self, operation: str, machine: str) -> cpsat.Variable:
        """Return a literal that is true if the operation runs on the machine. That may be a person or a tool too."""
        resources = self._shop.resource_names
        if machine in resources:
            return self._variable("holds", self._shop.number(operation), resources.index(machine))
        if machine not in self._shop.machines:
            known = [*self._shop.machines, *resources]
            raise InputError(f"there is no machine {quoted(machine)}{suggestion(machine, known)}")
        return self._variable("uses", self._shop.number(operation), self._shop.machines.index(machine))

    def _objective_as_text(self) -> str:
        if not self.cp.has_objective():
            return ""
        return str(self.cp.proto.objective)

    def post(self, constraints: Callable[[Self], object]) -> None:
        """Let the user's function add its constraints, and refuse if it changes the objective."""
        objective_before = self._objective_as_text()
        with place("the constraints"):
            constraints(self)
            if self._objective_as_text() != objective_before:
                raise InputError("they may not set an objective")


class JobShopModel(_Model):
    """What a user's constraints see of a job shop's model.

    Attributes:
        cp: OR-Tools' `CpModel`.
        scale: the number of its steps in one unit of time.
    """

    def before(self, first: str, second: str) -> cpsat.Variable:
        """Return a literal that is true if both operations run on one machine, in this order."""
        return self._variable_of_pair("before", first, second)

    def promise(self, job: str) -> cpsat.Variable:
        """Return the job's latest completion, in steps. It serves for upper limits only."""
        if job not in self._shop.job_names:
            raise InputError(f"there is no job {quoted(job)}{suggestion(job, self._shop.job_names)}")
        return self._variable("promise", self._shop.job_names.index(job))


class CyclicModel(_Model):
    """What a user's constraints see of a cyclic shop's model.

    Attributes:
        cp: OR-Tools' `CpModel`.
    """

    def shift(self, first: str, second: str) -> cpsat.Variable:
        """Return a variable that is the plan's `shifts[first, second]` if both run on one machine, and otherwise 0."""
        return self._variable_of_pair("shift", first, second)


def _free_variables(cp: cpsat.Model) -> Makers:
    """Return makers of variables that are tied to no shop, and so can take the values of any plan."""
    return {
        "uses": lambda operation, machine: cp.new_int_var(0, 1, ""),
        "holds": lambda operation, resource: cp.new_int_var(0, 1, ""),
        "before": lambda first, second: cp.new_int_var(0, 1, ""),
        "promise": lambda job: cp.new_int_var(0, _LATEST_PROMISE, ""),
        "shift": lambda first, second: cp.new_int_var(-_LARGEST_SHIFT, _LARGEST_SHIFT, ""),
    }


class ConstraintCheck:
    """The user's constraints in a model of their own. A plan meets them if that has a solution with its values."""

    def __init__(self, model_class: type[_Model], shop: ScaledShop, goal: Goal) -> None:
        assert goal.constraints
        cp = cpsat.Model()
        self._model = model_class(cp, shop, _free_variables(cp))
        self._model.post(goal.constraints)
        fault = cp.validate()
        if fault:
            raise InputError(f"CP-SAT refuses the constraints: {fault[:_LONGEST_FAULT]}")

    def asked(self, kind: str) -> list[tuple[int, ...]]:
        """Return the numbers of each variable of this kind that the constraints have asked for."""
        return [subject.numbers for subject in self._model._made if subject.kind == kind]

    def holds(self, facts: Mapping[str, Callable[..., int]]) -> bool:
        """Return whether a plan meets the constraints. By kind, `facts` gives a variable's value from its numbers."""
        cp = self._model.cp.clone()
        for subject, variable in self._model._made.items():
            value_in_plan = facts[subject.kind]
            copy = cp.get_int_var_from_proto_index(variable.index)
            cp.add(copy == int(value_in_plan(*subject.numbers)))
        outcome = cpsat.solve(cp, Deadline(_SECONDS_TO_CHECK), Settings())
        return outcome.solution is not None
