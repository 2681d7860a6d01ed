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
_MARGIN, _FINE_MARGIN = 2e-6, 5e-8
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
        presolve=mathopt.Emphasis.OFF if second else None,
    )
    if any(call.proto.variables.integers):
        parameters.relative_gap_tolerance = parameters.absolute_gap_tolerance = 0
        parameters.solution_limit = 1 if call.first_solution else None
    if solver == mathopt.SolverType.HIGHS:
        parameters.highs.bool_options["mip_improving_solution_save"] = not second
        parameters.highs.string_options["mip_improving_solution_file"] = "" if second else str(call.trail)
        parameters.highs.int_options["threads"] = 1
        if second or call.delicate:
            parameters.highs.double_options["mip_feasibility_tolerance"] = _FINE_TOLERANCE
    elif solver == mathopt.SolverType.GSCIP and (second or call.delicate):
        parameters.gscip.real_params["numerics/feastol"] = _FINE_TOLERANCE
    return parameters


def _attempt(call: Call, seconds: float, *, second: bool) -> tuple[Outcome, float]:
    """The outcome, and what its solution costs."""
    mathopt, sign = load_mathopt(), -1 if call.proto.objective.maximize else 1
    model, linear = mathopt.Model.from_model_proto(call.proto), not any(call.proto.variables.integers)
    # SCIP gives no duals, so its linear programs go to GLOP.
    other = mathopt.SolverType.GLOP if linear else mathopt.SolverType.GSCIP
    solver = mathopt.SolverType.HIGHS if call.settings.milp_solver == "highs" else other
    hint = mathopt.SolutionHint({model.get_variable(key): value for key, value in call.hints.items()})
    try:
        result = mathopt.solve(
            model,
            solver,
            remove_names=True,  # they are for people, and need not be unique
            params=_parameters(solver, call, seconds, second=second),
            model_params=mathopt.ModelSolveParameters(
                solution_hints=[hint] * bool(call.hints and not (linear or second))
            ),
        )
    except (RuntimeError, AttributeError) as error:  # MathOpt 9.15 stumbles as it reports an error
        raise SolverError(str(error.__context__ or error)) from None
    reason, reasons = result.termination.reason, mathopt.TerminationReason
    if reason in (reasons.INFEASIBLE, reasons.INFEASIBLE_OR_UNBOUNDED):  # every objective here is bounded
        return Outcome(finished=True), math.inf
    if reason not in (reasons.OPTIMAL, reasons.FEASIBLE, reasons.NO_SOLUTION_FOUND):
        raise SolverError(f"{reason.name} {result.termination.detail}")
    solution, cost = None, math.inf
    if result.has_primal_feasible_solution():
        duals = result.dual_values() if linear and result.has_dual_feasible_solution() else {}
        values = {variable.id: value for variable, value in result.variable_values().items()}
        solution, cost = (
            Solution(values, {row.id: value for row, value in duals.items()}),
            sign * result.objective_value(),
        )
    bound = result.termination.objective_bounds.dual_bound
    margin = min(_WIDEST_MARGIN, (_FINE_MARGIN if call.delicate else _MARGIN) * max(1, abs(bound)))
    return Outcome(
        solution, Fraction(bound - sign * margin) if math.isfinite(bound) else None, reason == reasons.OPTIMAL
    ), cost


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
    claims = [outcome for outcome in (first, second) if not outcome.infeasible]
    bounds = [outcome.bound for outcome in claims if outcome.bound is not None]
    weakest = max if call.proto.objective.maximize else min
    return Outcome(
        second.solution if other_cost <= cost else first.solution,
        weakest(bounds) if 0 < len(bounds) == len(claims) else None,
        second.finished,
    )
