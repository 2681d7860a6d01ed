"""What the user chose about solvers."""

from collections.abc import Callable

import attrs

MILP_SOLVERS = ("highs", "scip")


@attrs.frozen
class Settings:
    workers: int = 1
    seed: int = 0
    milp_solver: str = "highs"
    verbose: bool = False
    gap: float = 0
    note_confirming: Callable[[float], object] | None = None  # is told the seconds that confirming each MILP took

    def with_workers(self, workers: int) -> "Settings":
        return attrs.evolve(self, workers=workers)
