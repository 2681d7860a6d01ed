"""What CP-SAT and a MILP can both say: linear inequalities that hold when some literals are true."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

from cpmodels.backends import cpsat
from instances.models.first_stage import FirstStage

# These are OR-Tools' own objects, of two unrelated kinds; or a plain number or truth value, where that is known.
Literal: TypeAlias = Any
Expression: TypeAlias = Any
Values: TypeAlias = Callable[[Expression], float]  # those of a solution


class Algebra(ABC):
    """A solver's model while it is built."""

    @abstractmethod
    def boolean(self, name: str = "") -> Literal:
        """Return a new variable that is true or false."""

    @abstractmethod
    def integer(self, least: int, most: int, name: str = "") -> Expression:
        """Return a new whole number."""

    def quantity(self, least: int, most: int, name: str = "") -> Expression:
        """Return a new number that the solver need not keep whole, such as a time."""
        return self.integer(least, most, name)

    @abstractmethod
    def own_variables(self, stage: FirstStage) -> list[Expression]:
        """Take over the user's variables and constraints, and return the variables. This comes before all else."""

    @abstractmethod
    def total(self, terms: Iterable[Expression]) -> Expression:
        """Return the sum of the terms."""

    @abstractmethod
    def _negated(self, literal: Literal) -> Literal: ...

    @abstractmethod
    def _at_least(self, greater: Expression, lesser: Expression, when: Sequence[Literal]) -> None: ...

    @abstractmethod
    def _any_of(self, literals: Sequence[Literal]) -> None: ...

    def negated(self, literal: Literal) -> Literal:
        if isinstance(literal, bool):
            return not literal
        return self._negated(literal)

    def at_least(self, greater: Expression, lesser: Expression, when: Iterable[Literal] = ()) -> None:
        """Require the one to be at least the other, if all the literals of `when` are true."""
        open_literals = []
        for literal in when:
            if literal is False:
                return
            if literal is not True:
                open_literals.append(literal)
        self._at_least(greater, lesser, open_literals)

    def any_of(self, literals: Iterable[Literal], when: Iterable[Literal] = ()) -> None:
        """Require one of the literals to be true, if all those of `when` are."""
        clause = [*literals, *map(self.negated, when)]
        if not any(literal is True for literal in clause):
            self._any_of([literal for literal in clause if literal is not False])

    def one_of(self, literals: Iterable[Literal]) -> None:
        """Require exactly one of the literals to be true."""
        self.equal(self.total(literals), 1)

    def same(self, one: Literal, other: Literal, when: Sequence[Literal] = ()) -> None:
        """Require two literals to agree, if all those of `when` are true."""
        self.any_of([one], [other, *when])
        self.any_of([other], [one, *when])

    def equal(self, one: Expression, other: Expression, when: Sequence[Literal] = ()) -> None:
        self.at_least(one, other, when)
        self.at_least(other, one, when)


class CpAlgebra(Algebra):
    """A CP-SAT `model`."""

    def __init__(self) -> None:
        self.model = cpsat.Model()

    def boolean(self, name: str = "") -> Literal:
        return self.model.new_bool_var(name)

    def integer(self, least: int, most: int, name: str = "") -> Expression:
        return self.model.new_int_var(least, most, name)

    def own_variables(self, stage: FirstStage) -> list[Expression]:
        if stage.is_used:
            self.model = stage.cp.clone()
        return [self.model.get_int_var_from_proto_index(index) for index in range(len(self.model.proto.variables))]

    def total(self, terms: Iterable[Expression]) -> Expression:
        return cpsat.total((int(term) if isinstance(term, bool) else term, 1) for term in terms)

    def _negated(self, literal: Literal) -> Literal:
        return ~literal

    def _at_least(self, greater: Expression, lesser: Expression, when: Sequence[Literal]) -> None:
        constraint = self.model.add(greater >= lesser)
        if when:
            constraint.only_enforce_if(when)

    def _any_of(self, literals: Sequence[Literal]) -> None:
        self.model.add_bool_or(literals)

    def one_of(self, literals: Iterable[Literal]) -> None:
        self.model.add_exactly_one(literal for literal in literals if literal is not False)


def is_set(literal: Literal, values: Values) -> bool:
    """Return whether a literal is true in a solution."""
    if isinstance(literal, bool):
        return literal
    return values(literal) > 0.5
