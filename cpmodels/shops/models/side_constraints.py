"""A user's own constraints: what their function sees of a CP-SAT model, and the check of a plan against them."""

from collections.abc import Callable, Mapping
from typing import Any

from cpmodels.backends import cpsat
from cpmodels.backends.settings import Settings
from cpmodels.core.goal import Goal
from cpmodels.shops.scaled import ScaledShop
from decomposition import Deadline
from instances.errors import InputError, place, quoted, suggestion

_RANGES = {"uses": (0, 1), "before": (0, 1), "promise": (0, 2**45), "shift": (-(10**9), 10**9)}
_SECONDS_TO_CHECK = 5


class _Model:
    """Each variable is made when it is first asked for, by the function of its kind in `makers`."""

    def __init__(self, cp: cpsat.Model, shop: ScaledShop, makers: Mapping[str, Callable[..., cpsat.Variable]]) -> None:
        self.cp, self.scale = cp, shop.scale
        self._shop, self._makers = shop, makers
        self._made: dict[tuple[str, tuple[int, ...]], cpsat.Variable] = {}

    def _variable(self, kind: str, *numbers: int) -> cpsat.Variable:
        if (kind, numbers) not in self._made:
            self._made[kind, numbers] = self._makers[kind](*numbers)
        return self._made[kind, numbers]

    def _pair(self, kind: str, one: str, other: str) -> cpsat.Variable:
        if one == other:
            raise InputError(f"{kind} needs two operations, not {quoted(one)} twice")
        return self._variable(kind, self._shop.number(one), self._shop.number(other))

    def uses(self, operation: str, machine: str) -> cpsat.Variable:
        """True if the operation runs on the machine."""
        if machine not in self._shop.machines:
            raise InputError(f"there is no machine {quoted(machine)}{suggestion(machine, self._shop.machines)}")
        return self._variable("uses", self._shop.number(operation), self._shop.machines.index(machine))

    def post(self, constraints: Callable[[Any], object]) -> None:
        objective = str(self.cp.proto.objective) if self.cp.has_objective() else ""
        with place("the constraints"):
            constraints(self)
            if objective != (str(self.cp.proto.objective) if self.cp.has_objective() else ""):
                raise InputError("they may not set an objective")


class JobShopModel(_Model):
    """`cp` is OR-Tools' `CpModel`, and `scale` is the number of its steps in one unit of time."""

    def before(self, first: str, second: str) -> cpsat.Variable:
        """True if both operations run on one machine, in this order."""
        return self._pair("before", first, second)

    def promise(self, job: str) -> cpsat.Variable:
        """The job's latest completion, in steps. It serves for upper limits only."""
        if job not in self._shop.job_names:
            raise InputError(f"there is no job {quoted(job)}{suggestion(job, self._shop.job_names)}")
        return self._variable("promise", self._shop.job_names.index(job))


class CyclicModel(_Model):
    """`cp` is OR-Tools' `CpModel`."""

    def shift(self, first: str, second: str) -> cpsat.Variable:
        """The plan's `shifts[first, second]` if both run on one machine, and otherwise 0."""
        return self._pair("shift", first, second)


class ConstraintCheck:
    """The constraints in a model of their own, in which a plan's values are fixed."""

    def __init__(self, kind: type[_Model], shop: ScaledShop, goal: Goal) -> None:
        assert goal.constraints
        cp = cpsat.Model()
        makers = {name: lambda *_, span=span: cp.new_int_var(span[0], span[1], "") for name, span in _RANGES.items()}
        self._model = kind(cp, shop, makers)
        self._model.post(goal.constraints)
        if fault := cp.validate():
            raise InputError(f"CP-SAT refuses the constraints: {fault[:200]}")

    def asked(self, kind: str) -> list[tuple[int, ...]]:
        """What the constraints speak of."""
        return [numbers for other, numbers in self._model._made if other == kind]

    def holds(self, facts: Mapping[str, Callable[..., int]]) -> bool:
        cp = self._model.cp.clone()
        for (kind, numbers), variable in self._model._made.items():
            cp.add(cp.get_int_var_from_proto_index(variable.index) == int(facts[kind](*numbers)))
        return cpsat.solve(cp, Deadline(_SECONDS_TO_CHECK), Settings()).solution is not None
