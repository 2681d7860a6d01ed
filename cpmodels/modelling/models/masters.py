"""A formulation with its solver: the CP master and the MILP master."""

import math
from collections.abc import Callable

from cpmodels.backends import cpsat
from cpmodels.backends.settings import Settings
from cpmodels.modelling.arrangement import Arrangement
from cpmodels.modelling.models.algebra import Algebra, CpAlgebra
from cpmodels.modelling.models.formulation import Formulation
from cpmodels.modelling.models.orders import gains_by_literals
from cpmodels.modelling.models.window import Window
from cpmodels.modelling.run import ModelRun
from decomposition import Deadline, Proposal, Request

_FEW_TASKS = 200
# Layers are long chains of differences, on which each of these three costs more than it gives. Without them, the
# proofs of robust projects were two to six times quicker.
_FOR_LAYERS = {"use_sat_inprocessing": False, "transitive_precedences_work_limit": 0, "new_linear_propagation": False}


class CpMaster(Formulation):
    """A formulation for CP-SAT.

    Attributes:
        parameters: CP-SAT's own, as `cpsat.solve` takes them.
        on_value, on_plan, on_bound: called with each solution's value, then its plan, and with each bound, at once.
        is_finished: whether the last solve has ended by a proof.
    """

    def __init__(
        self,
        run: ModelRun,
        deadline: Deadline | None = None,
        *,
        window: Window | None = None,
        by_times: bool = False,
        horizon: int | None = None,
    ) -> None:
        algebra = CpAlgebra()
        super().__init__(run, algebra, deadline or run.deadline, window=window, by_times=by_times, horizon=horizon)
        self.model = algebra.model
        self.model.minimize(self.value)
        self.settings: Settings = run.settings
        self.is_finished = False
        pays = bool(run.shop.capacities) and run.shop.size <= _FEW_TASKS  # as measured on projects and on shops
        self.parameters: cpsat.Parameters = {"use_precedences_in_disjunctive_constraint": pays}
        if window or not by_times or any(map(gains_by_literals, run.shop.sequences)):
            self.parameters |= _FOR_LAYERS
        self.on_value: Callable[[int], object] = lambda value: None
        self.on_plan: Callable[[Arrangement], object] | None = None
        self.on_bound: Callable[[int], object] | None = None

    def _tell(self, solution: cpsat.Solution) -> None:
        assert self.on_plan is not None
        self.on_value(solution(self.value))
        self.on_plan(self.plan_in(solution.of))

    def solve(self, request: Request[Arrangement]) -> Proposal[Arrangement]:
        """Look for the best plan for the layers so far."""
        _limit(self, self._algebra, request)
        outcome = cpsat.solve(
            self.model,
            request.deadline,
            self.settings,
            hints=self.hints(request.start) if request.start else (),
            on_solution=self._tell if self.on_plan else None,
            on_bound=self.on_bound,
            first_solution=request.stop_early,
            parameters=self.parameters,
            relative_gap_limit=request.gap,
        )
        self.is_finished = outcome.finished
        plan = None if outcome.solution is None else self.plan_in(outcome.solution.of)
        return Proposal(plan, outcome.bound, outcome.infeasible)


class MilpMaster(Formulation):
    """A formulation for a MILP solver."""

    def __init__(self, run: ModelRun) -> None:
        from cpmodels.modelling.models.milp_algebra import MilpAlgebra

        run.check_model_size()
        algebra = MilpAlgebra()
        super().__init__(run, algebra, run.deadline, horizon=run.latest_end)
        self.model = algebra.model
        self.model.minimize(self.value)

    def solve(self, request: Request[Arrangement]) -> Proposal[Arrangement]:
        """Look for the best plan for the layers so far."""
        from cpmodels.backends import milp

        _limit(self, self._algebra, request)
        hints = self.hints(request.start) if request.start else ()
        outcome = milp.solve(
            self.model,
            request.deadline,
            self._run.settings,
            hints=hints,
            first_solution=request.stop_early,
            gap=request.gap,
        )
        solution = outcome.solution
        plan = None if solution is None else self.plan_in(lambda expression: round(solution.of(expression)))
        bound = None if outcome.bound is None else math.ceil(outcome.bound)
        return Proposal(plan, bound, outcome.infeasible)


def _limit(formulation: Formulation, algebra: Algebra, request: Request[Arrangement]) -> None:
    """Keep the value from the request's bound to just below its best."""
    if request.objective is not None:
        algebra.at_least(math.ceil(request.objective) - 1, formulation.value)
    if request.bound is not None:
        algebra.at_least(formulation.value, math.ceil(request.bound))
