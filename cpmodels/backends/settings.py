"""What the user chose about solvers."""

import attrs

MILP_SOLVERS = ("highs", "scip")


@attrs.frozen
class Settings:
    workers: int = 1
    seed: int = 0
    milp_solver: str = "highs"
    verbose: bool = False
    gap: float = 0

    def with_workers(self, workers: int) -> "Settings":
        return attrs.evolve(self, workers=workers)
