"""A model's own variables, constraints and costs. They are kept in OR-Tools' `CpModel`, which is never solved here."""

import math
from collections import Counter
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from instances import values
from instances.errors import InputError, quoted
from instances.values import Time

if TYPE_CHECKING:
    from ortools.sat.python import cp_model

_FINEST_COST = 10**6  # parts of 1


class Present(NamedTuple):
    """The fact that a task or an alternative is present."""

    task: str


class Before(NamedTuple):
    """The fact that two entries of a sequence are present, and come in this order."""

    sequence: str
    earlier: str
    later: str


Fact: TypeAlias = Present | Before


def _meant_by(number: float) -> Time:
    """Return the simple fraction that a float stands for, such as a third, or 3/10 for 0.1 + 0.2."""
    exact = values.moment(number, "a cost")
    simple = Fraction(exact).limit_denominator(_FINEST_COST)
    if not math.isclose(simple, exact, rel_tol=1e-13):
        raise InputError(f"the cost {number} has too many decimals; round it to six")
    return values.simplest(simple)


@cache
def exact_variable() -> "type[cp_model.IntVar]":
    """Return a kind of variable that a fraction can multiply. OR-Tools would cut that to a whole number in silence."""
    from ortools.sat.python import cp_model

    class ExactVariable(cp_model.IntVar):
        def __mul__(self, factor: Any) -> Any:
            if isinstance(factor, Fraction | Decimal) and factor != int(factor):
                factor = float(factor)
            return super().__mul__(factor)

        __rmul__ = __mul__

    return ExactVariable


class FirstStage:
    """What a plan fixes beside its tasks and orders. OR-Tools is loaded only once this is used.

    A variable is known by its index in the `CpModel`. A literal is such an index, or -1 minus it for the negation.

    Attributes:
        facts: by fact of a plan that the user has asked for, the variable that stands for it.
        costs, fixed_cost: by variable, what each unit of it adds to the objective; and what is added in any case.
    """

    def __init__(self) -> None:
        self._cp: cp_model.CpModel | None = None
        self.facts: dict[Fact, int] = {}
        self.costs: dict[int, Time] = {}
        self.fixed_cost: Time = 0

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_cp": self._cp and self.as_text()}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state, _cp=None)
        if state["_cp"] is not None:
            self.read_text(state["_cp"])

    @property
    def is_used(self) -> bool:
        return self._cp is not None and bool(len(self._cp.proto.variables) or len(self._cp.proto.constraints))

    @property
    def amounts(self) -> list[Time]:
        """All numbers that the costs are made of."""
        return [self.fixed_cost, *self.costs.values()]

    @property
    def cp(self) -> "cp_model.CpModel":
        if self._cp is None:
            from ortools.sat.python import cp_model

            self._cp = cp_model.CpModel()
        return self._cp

    def variable_for(self, fact: Fact) -> "cp_model.IntVar":
        """Return the Boolean variable that is true where the fact is."""
        if fact not in self.facts:
            self.facts[fact] = self.cp.new_bool_var(f"{type(fact).__name__.lower()}[{','.join(fact)}]").index
        return exact_variable()(self.cp.proto, self.facts[fact])

    def _check_own(self, variable: "cp_model.IntVar") -> None:
        if variable.model_proto is not self.cp.proto:
            raise InputError(f"{variable} is a variable of another model")

    def literal(self, given: object) -> int:
        """Return the number of a user's literal, or refuse what is none."""
        from ortools.sat.python import cp_model

        variable = given.negated() if isinstance(given, cp_model.NotBooleanVariable) else given
        if not isinstance(variable, cp_model.IntVar) or not variable.is_boolean:
            raise InputError(f"when must be a Boolean variable of model.cp, or its negation, not {quoted(given)}")
        self._check_own(variable)
        if variable is given:
            return variable.index
        return -1 - variable.index

    def add_cost(self, cost: object) -> None:
        from ortools.sat.python import cp_model, cp_model_helper

        if not isinstance(cost, cp_model.LinearExpr):
            self.fixed_cost += values.moment(cost, "a cost that is no linear expression")
            return
        flat = cp_model_helper.FlatFloatExpr(cost)
        for variable in flat.vars:
            self._check_own(variable)
        offset, *factors = map(_meant_by, (flat.offset, *flat.coeffs))
        for variable, factor in zip(flat.vars, factors):
            self.costs[variable.index] = self.costs.get(variable.index, 0) + factor
        self.fixed_cost += offset

    def check(self) -> None:
        """Refuse what the user may have put into `cp` that no method would heed."""
        if self._cp is None:
            return
        if self._cp.has_objective():
            raise InputError("model.cp has an objective of its own; give it to model.add_cost instead")
        if len(self._cp.proto.assumptions):
            raise InputError("model.cp has assumptions; add them as constraints instead")
        fault = self._cp.validate()
        if fault:
            raise InputError(f"model.cp is not valid: {fault}")

    def domains(self) -> list[tuple[int, int]]:
        """Return each variable's least and greatest value."""
        if self._cp is None:
            return []
        return [(min(variable.domain), max(variable.domain)) for variable in self._cp.proto.variables]

    def own_names(self) -> dict[int, str]:
        """Return a name for each of the user's own variables. One with no name to itself is called by its index."""
        if self._cp is None:
            return {}
        facts = set(self.facts.values())
        names = {}
        for index, (variable, (least, most)) in enumerate(zip(self._cp.proto.variables, self.domains())):
            is_a_constant = least == most and not variable.name
            if index not in facts and not is_a_constant:
                names[index] = variable.name
        uses = Counter(names.values())
        return {index: name if name and uses[name] == 1 else f"{name}#{index}" for index, name in names.items()}

    def as_text(self) -> str:
        return " ".join(line.strip() for line in str(self.cp.proto).splitlines())

    def read_text(self, text: object) -> None:
        if not isinstance(text, str) or not self.cp.proto.parse_text_format(text):
            raise InputError("this is no CP-SAT model in its text format")
        self.cp.rebuild_constant_map()
