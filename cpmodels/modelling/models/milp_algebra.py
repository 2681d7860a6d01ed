"""A model as a MILP. A condition becomes a big-M, which is the most by which its inequality could be broken."""

from collections.abc import Iterable, Sequence
from typing import Any

from cpmodels.backends import milp
from cpmodels.modelling.models.algebra import Algebra, Expression, Literal
from instances.errors import InputError
from instances.models.first_stage import FirstStage

_LINEAR_KINDS = ("linear", "bool_or", "bool_and", "at_most_one", "exactly_one")


def _kind_of(constraint: Any) -> str:
    """Return what CP-SAT calls a constraint of its model, such as "all_diff"."""
    kinds = (name.removeprefix("has_") for name in dir(constraint) if name.startswith("has_"))
    return next((kind for kind in kinds if getattr(constraint, f"has_{kind}")()), "empty")


class MilpAlgebra(Algebra):
    """A MILP `model`."""

    def __init__(self) -> None:
        self.model = milp.new_model()
        self._ranges: dict[int, tuple[int, int]] = {}  # by the number of a variable

    def _new(self, least: int, most: int, name: str, *, is_integer: bool) -> Expression:
        variable = self.model.add_variable(lb=least, ub=most, is_integer=is_integer, name=name)
        self._ranges[variable.id] = (least, most)
        return variable

    def boolean(self, name: str = "") -> Literal:
        return self.integer(0, 1, name)

    def integer(self, least: int, most: int, name: str = "") -> Expression:
        milp.check_magnitude(max(abs(least), abs(most)))
        return self._new(least, most, name, is_integer=True)

    def quantity(self, least: int, most: int, name: str = "") -> Expression:
        milp.check_magnitude(max(abs(least), abs(most)))
        return self._new(least, most, name, is_integer=False)

    def total(self, terms: Iterable[Expression]) -> Expression:
        return milp.total(terms)

    def _negated(self, literal: Literal) -> Literal:
        return 1 - literal

    def _range_of(self, expression: Expression) -> tuple[float, float]:
        offset, factors = milp.coefficients(expression)
        ends = [sorted(factor * end for end in self._ranges[variable]) for variable, factor in factors.items()]
        return offset + sum(low for low, _ in ends), offset + sum(high for _, high in ends)

    def _at_least(self, greater: Expression, lesser: Expression, when: Sequence[Literal]) -> None:
        surplus = milp.total([greater]) - lesser
        least, _ = self._range_of(surplus)
        if least < 0:
            self.model.add_linear_constraint(surplus - least * milp.total(1 - literal for literal in when) >= 0)

    def _any_of(self, literals: Sequence[Literal]) -> None:
        self.at_least(self.total(literals), 1)

    def _within(self, expression: Expression, domain: Sequence[int], when: Sequence[Literal]) -> None:
        """Keep an expression in one of the intervals of a domain, which CP-SAT gives as their ends in a row."""
        least, most = self._range_of(expression)
        intervals = [(max(low, least), min(high, most)) for low, high in zip(domain[::2], domain[1::2])]
        intervals = [(low, high) for low, high in intervals if low <= high]
        picks = [True] if len(intervals) == 1 else [self.boolean() for _ in intervals]
        self.any_of(picks, when)
        for pick, (low, high) in zip(picks, intervals):
            self.at_least(expression, low, [pick, *when])
            self.at_least(high, expression, [pick, *when])

    def _take_over(self, constraint: Any, variables: Sequence[Expression]) -> None:
        def literals(numbers: Iterable[int]) -> list[Literal]:
            return [variables[number] if number >= 0 else 1 - variables[-1 - number] for number in numbers]

        kind = _kind_of(constraint)
        if kind not in _LINEAR_KINDS:
            raise InputError(
                f"a MILP cannot handle the constraint {kind} in model.cp, which only CP-SAT can say; "
                'this problem needs a CP master, as in method "auto", "cp" or "ccg-cp-dp"'
            )
        when = literals(constraint.enforcement_literal)
        if kind == "linear":
            row = constraint.linear
            terms = (factor * term for factor, term in zip(row.coeffs, literals(row.vars)))
            self._within(self.total(terms), list(row.domain), when)
            return
        members = literals(getattr(constraint, kind).literals)
        least = {"bool_and": len(members), "at_most_one": 0}.get(kind, 1)
        most = len(members) if kind.startswith("bool") else 1
        self._within(self.total(members), [least, most], when)

    def own_variables(self, stage: FirstStage) -> list[Expression]:
        if not stage.is_used:
            return []
        variables = []
        for variable in stage.cp.proto.variables:
            domain = list(variable.domain)
            variables.append(self.integer(domain[0], domain[-1], variable.name))
            self._within(variables[-1], domain, ())
        for constraint in stage.cp.proto.constraints:
            self._take_over(constraint, variables)
        return variables
