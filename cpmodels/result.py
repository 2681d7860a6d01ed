"""What `solve` returns."""

from typing import TYPE_CHECKING, Any

import attrs

from decomposition import Iteration, Progress, Status
from decomposition.search import relative_gap
from instances.errors import InputError
from instances.problem import Problem
from instances.values import Time

if TYPE_CHECKING:
    import pandas as pd

    from cpmodels.evaluating import Evaluation


@attrs.frozen(kw_only=True, repr=False)
class Result:
    """The outcome of one run. Times are in the problem's unit, as `int` or `Fraction`.

    Attributes:
        status: "optimal", "feasible", "infeasible" or "unknown".
        objective: the exact evaluation of `plan`: the worst makespan or cycle time, or with `cycle_time=` the
            robustness. `None` without a plan.
        bound: proved: no plan is better. It is kept where no plan was found.
        plan: a `JobShopPlan`, `CyclicPlan` or `HoistPlan`, or `None`.
        method: the method's name, with any options that differ from the defaults.
        runtime: seconds of wall time, without the one-off compilation of a search.
        history: objective and bound at each change.
        iterations: the rounds of a decomposition.
        reason: why the problem is infeasible.
        interrupted: whether Ctrl-C ended the run.
        problem, budget, scenarios, robustness, cycle_time, measure: what was asked; the budget as a count.
    """

    status: Status
    objective: Time | None
    bound: Time | None
    plan: Any
    method: str
    runtime: float
    history: tuple[Progress, ...] = ()
    iterations: tuple[Iteration, ...] = ()
    reason: str = ""
    interrupted: bool = False
    problem: Problem
    budget: int | None = None
    scenarios: tuple[tuple[str, ...], ...] | None = None
    robustness: Time | None = None
    cycle_time: Time | None = None
    measure: str | None = None

    @property
    def gap(self) -> float | None:
        """The distance between objective and bound, as a share of the larger."""
        return relative_gap(self.objective, self.bound)

    @property
    def evaluation(self) -> "Evaluation":
        """The plan, evaluated for what was asked."""
        from cpmodels.evaluating import evaluate

        if self.plan is None:
            raise InputError(f"the result has no plan: its status is {self.status}")
        return evaluate(self.problem, self.plan, budget=self.budget, scenarios=self.scenarios)

    def to_frame(self) -> "pd.DataFrame":
        """The schedule, one row an operation or a move."""
        return self.evaluation.to_frame()

    def __str__(self) -> str:
        from cpmodels.summaries import of_result

        return of_result(self).text()

    def __repr__(self) -> str:
        from cpmodels.display import number

        figures = f"objective {number(self.objective)}, bound {number(self.bound)}"
        return f"<Result {self.status}: {figures}, {self.method}, {self.runtime:.2f} s>"

    def _repr_html_(self) -> str:
        from cpmodels.summaries import of_result

        return of_result(self).html()
