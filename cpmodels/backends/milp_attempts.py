"""What the child process does with a MILP: solve it, and doubt the answer where floats may mislead."""

import datetime
import math
from collections.abc import Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import attrs

from cpmodels.backends.failure import SolverError
from cpmodels.backends.settings import Settings
from decomposition import Deadline

# benchmarks/numerics.py measures what these must be.
_FINE_TOLERANCE = 1e-8  # the solvers' own is 1e-6
_MARGIN = 2e-6
_FINE_MARGIN = 5e-8
_WIDEST_MARGIN = 0.25  # of a step: within the largest time, no solver is further off
_TRUSTED_TIME = 10**5


def load_mathopt() -> Any:
    """Imported on first use: most runs need no MILP, and it takes a fifth of a second."""
    from ortools.math_opt.python import mathopt

    return mathopt


@attrs.frozen
class Solution:
    """Call it with a variable to get that variable's value."""

    _values: Mapping[int, float]
    _duals: Mapping[int, float] = attrs.field(factory=dict)

    def __call__(self, variable: Any) -> float:
        return self._values[variable.id]

    def dual(self, constraint: Any) -> float:
        """The constraint's dual value, for a model without integer variables."""
        return self._duals[constraint.id]


@attrs.frozen
class Outcome:
    """`bound` is already moved to the safe side by the tolerance. `finished` means optimal or infeasible."""

    solution: Solution | None = None
    bound: Fraction | None = None
    finished: bool = False

    @property
    def infeasible(self) -> bool:
        return self.finished and self.solution is None


class Call(NamedTuple):
    """What the child process needs. HiGHS writes each solution to the `trail`, as it may be killed."""

    proto: Any
    hints: dict[int, float]
    seconds: float
    settings: Settings
    first_solution: bool
    delicate: bool
    trail: Path
    known_bound: float | None = None


def _parameters(solver: Any, call: Call, seconds: float, *, second: bool) -> Any:
    mathopt = load_mathopt()
    parameters = mathopt.SolveParameters(
        time_limit=datetime.timedelta(seconds=min(seconds, 1e9)),
        random_seed=call.settings.seed,
        enable_output=call.settings.verbose,
    )
    if second:
        parameters.presolve = mathopt.Emphasis.OFF
    if not _is_linear(call):
        parameters.relative_gap_tolerance = 0
        parameters.absolute_gap_tolerance = 0
        if call.first_solution:
            parameters.solution_limit = 1
    if solver == mathopt.SolverType.HIGHS:
        parameters.highs.bool_options["mip_improving_solution_save"] = not second
        parameters.highs.string_options["mip_improving_solution_file"] = "" if second else str(call.trail)
        parameters.highs.int_options["threads"] = 1
        if second or call.delicate:
            parameters.highs.double_options["mip_feasibility_tolerance"] = _FINE_TOLERANCE
    elif solver == mathopt.SolverType.GSCIP and (second or call.delicate):
        parameters.gscip.real_params["numerics/feastol"] = _FINE_TOLERANCE
    return parameters


def _is_linear(call: Call) -> bool:
    return not any(call.proto.variables.integers)


def _solver_for(call: Call) -> Any:
    solvers = load_mathopt().SolverType
    if call.settings.milp_solver == "highs":
        return solvers.HIGHS
    if _is_linear(call):
        return solvers.GLOP  # SCIP gives no duals
    return solvers.GSCIP


def _solution_of(call: Call, result: Any) -> Solution:
    values = {variable.id: value for variable, value in result.variable_values().items()}
    duals = {}
    if _is_linear(call) and result.has_dual_feasible_solution():
        duals = {row.id: value for row, value in result.dual_values().items()}
    return Solution(values, duals)


def _safe_bound(call: Call, bound: float) -> Fraction | None:
    """Move the solver's bound to the safe side, by what its tolerance may hide."""
    if not math.isfinite(bound):
        return None
    share = _FINE_MARGIN if call.delicate else _MARGIN
    margin = min(_WIDEST_MARGIN, share * max(1, abs(bound)))
    if call.proto.objective.maximize:
        return Fraction(bound + margin)
    return Fraction(bound - margin)


def _attempt(call: Call, seconds: float, *, second: bool) -> tuple[Outcome, float]:
    """Solve the model once. Return the outcome and its solution's cost, of which less is always better."""
    mathopt = load_mathopt()
    model = mathopt.Model.from_model_proto(call.proto)
    solver = _solver_for(call)
    hints = []
    if call.hints and not second and not _is_linear(call):
        hints.append(mathopt.SolutionHint({model.get_variable(key): value for key, value in call.hints.items()}))
    try:
        result = mathopt.solve(
            model,
            solver,
            remove_names=True,  # they are for people, and need not be unique
            params=_parameters(solver, call, seconds, second=second),
            model_params=mathopt.ModelSolveParameters(solution_hints=hints),
        )
    except (RuntimeError, AttributeError) as error:  # MathOpt 9.15 stumbles as it reports an error
        raise SolverError(str(error.__context__ or error)) from None
    reasons = mathopt.TerminationReason
    reason = result.termination.reason
    if reason in (reasons.INFEASIBLE, reasons.INFEASIBLE_OR_UNBOUNDED):  # every objective here is bounded
        return Outcome(finished=True), math.inf
    if reason not in (reasons.OPTIMAL, reasons.FEASIBLE, reasons.NO_SOLUTION_FOUND):
        raise SolverError(f"{reason.name} {result.termination.detail}")
    bound = _safe_bound(call, result.termination.objective_bounds.dual_bound)
    finished = reason == reasons.OPTIMAL
    if not result.has_primal_feasible_solution():
        return Outcome(None, bound, finished), math.inf
    cost = result.objective_value()
    if call.proto.objective.maximize:
        cost = -cost
    return Outcome(_solution_of(call, result), bound, finished), cost


def is_delicate(proto: Any, steps: float) -> bool:
    """Whether the model has numbers so large, or factors so small, that a solver's proof needs a second one."""
    if not any(proto.variables.integers):
        return False
    factors = proto.linear_constraint_matrix.coefficients
    numbers = (steps, *proto.variables.upper_bounds, *factors)
    has_large_number = any(_TRUSTED_TIME < abs(number) < math.inf for number in numbers)
    has_small_factor = any(0 < abs(factor) < 1 / _TRUSTED_TIME for factor in factors)
    return has_large_number or has_small_factor


def _needs_check(call: Call, outcome: Outcome) -> bool:
    """Whether the outcome is a proof of a delicate model, or a proof that goes beyond the caller's known bound."""
    if not outcome.finished:
        return False
    if call.delicate:
        return True
    if call.known_bound is None:
        return False
    if outcome.bound is None:
        return True
    if call.proto.objective.maximize:
        return outcome.bound < call.known_bound
    return outcome.bound > call.known_bound


def _weaker_bound(call: Call, first: Outcome, second: Outcome) -> Fraction | None:
    """Return the bound that both attempts support. One that found the model infeasible supports any bound."""
    bounds = []
    for outcome in (first, second):
        if outcome.infeasible:
            continue
        if outcome.bound is None:
            return None
        bounds.append(outcome.bound)
    if call.proto.objective.maximize:
        return max(bounds, default=None)
    return min(bounds, default=None)


def solve_here(call: Call) -> Outcome:
    """A second attempt, without presolve, follows an error or checks a doubtful proof. The weaker claim counts."""
    deadline = Deadline(call.seconds)
    try:
        first, cost = _attempt(call, call.seconds, second=False)
    except SolverError:
        return _attempt(call, deadline.remaining, second=True)[0]
    if not _needs_check(call, first):
        return first
    try:
        second, other_cost = _attempt(call, deadline.remaining, second=True)
    except SolverError:
        return Outcome(first.solution)
    solution = second.solution if other_cost <= cost else first.solution
    return Outcome(solution, _weaker_bound(call, first, second), second.finished)
