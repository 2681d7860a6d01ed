"""What the user chose about solvers."""

from collections.abc import Callable
from typing import NamedTuple

import attrs

from cpmodels.backends.cp_parameters import UsersParameters

MILP_SOLVERS = ("highs", "scip")


class Effort(NamedTuple):
    """The size of a model that was solved, and the `conflicts` of CP-SAT or the `nodes` of a MILP solver."""

    variables: int
    constraints: int
    conflicts: int | None = None
    nodes: int | None = None


@attrs.frozen
class Settings:
    workers: int = 1
    seed: int = 0
    milp_solver: str = "highs"
    verbose: bool = False
    gap: float = 0
    note_confirming: Callable[[float], object] | None = None  # is told the seconds that confirming each MILP took
    note_effort: Callable[[Effort], object] | None = None  # is told of each solve
    cp_parameters: UsersParameters = ()

    def with_workers(self, workers: int) -> "Settings":
        return attrs.evolve(self, workers=workers)
