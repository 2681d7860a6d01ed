"""The adapter for GLOP, OR-Tools' LP solver, on the one LP that runs in this process: sharing out work."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ortools.linear_solver import pywraplp

_MOST_SECONDS = 2  # the solver cannot be interrupted


class Share(NamedTuple):
    """One way to do a task: it adds so much `work` to the load of a `machine`."""

    machine: int
    work: int


def machine_weights(
    tasks: Sequence[Sequence[Share]], margins: Mapping[int, int], seconds: float
) -> dict[int, float] | None:
    """Split the tasks so that the greatest load plus margin is least. Return each machine's dual value, in time."""
    solver = pywraplp.Solver.CreateSolver("GLOP")
    solver.SetTimeLimit(max(1, int(1000 * min(seconds, _MOST_SECONDS))))
    greatest = solver.NumVar(-solver.infinity(), solver.infinity(), "")
    rows = {}
    for machine, margin in margins.items():
        rows[machine] = solver.Constraint(margin, solver.infinity())
        rows[machine].SetCoefficient(greatest, 1)
    for shares in tasks:
        whole = solver.Constraint(1, 1)
        for share in shares:
            part = solver.NumVar(0, 1, "")
            whole.SetCoefficient(part, 1)
            rows[share.machine].SetCoefficient(part, -share.work)
    solver.Minimize(greatest)
    if solver.Solve() != solver.OPTIMAL:
        return None
    return {machine: row.dual_value() for machine, row in rows.items()}
