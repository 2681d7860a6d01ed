"""What the child process does with a MILP: solve it once, in one way."""

import datetime
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import attrs

from cpmodels.backends.failure import SolverError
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

    def of(self, expression: Any) -> float:
        """Return the value of a linear expression."""
        flat = load_mathopt().as_flat_linear_expression(expression)
        return float(flat.offset + sum(factor * self(variable) for variable, factor in flat.terms.items()))

    def dual(self, constraint: Any) -> float:
        """The constraint's dual value, for a model without integer variables."""
        return self._duals[constraint.id]


class Answer(NamedTuple):
    """What one solve says, in costs: less is better, so an objective that is maximised has its sign turned.

    The `bound` is moved to the safe side by the tolerance, and is infinite if there is no solution at all.
    `finished` means that the solve ended with a proof.
    """

    solution: Solution | None = None
    cost: float = math.inf
    bound: float = -math.inf
    finished: bool = False
    nodes: int = 0


class Attempt(NamedTuple):
    """One way to solve a model. It admits only solutions that cost at most the `cutoff`."""

    solver: str
    presolve: bool = True
    hinted: bool = False
    cutoff: float = math.inf


class Call(NamedTuple):
    """What the child process needs for any attempt. HiGHS writes each solution to the `trail`, as it may be killed."""

    proto: Any
    hints: dict[int, float]
    seed: int
    verbose: bool
    first_solution: bool
    delicate: bool
    trail: Path
    gap: float = 0


def _parameters(solver: Any, call: Call, attempt: Attempt, seconds: float) -> Any:
    mathopt = load_mathopt()
    parameters = mathopt.SolveParameters(
        time_limit=datetime.timedelta(seconds=min(seconds, 1e9)),
        random_seed=call.seed,
        enable_output=call.verbose,
    )
    if not attempt.presolve:
        parameters.presolve = mathopt.Emphasis.OFF
    if not is_linear(call.proto):
        parameters.relative_gap_tolerance = call.gap if attempt.cutoff == math.inf else 0
        parameters.absolute_gap_tolerance = 0
        if call.first_solution:
            parameters.solution_limit = 1
    is_fine = call.delicate or not attempt.presolve
    if solver == mathopt.SolverType.HIGHS:
        parameters.highs.bool_options["mip_improving_solution_save"] = True
        parameters.highs.string_options["mip_improving_solution_file"] = str(call.trail)
        parameters.highs.int_options["threads"] = 1
        if is_fine:
            parameters.highs.double_options["mip_feasibility_tolerance"] = _FINE_TOLERANCE
    elif solver == mathopt.SolverType.GSCIP and is_fine:
        parameters.gscip.real_params["numerics/feastol"] = _FINE_TOLERANCE
    return parameters


def is_linear(proto: Any) -> bool:
    """Whether the model has no integer variables."""
    return not any(proto.variables.integers)


def cost_sign(proto: Any) -> int:
    """Return the factor that turns the model's objective into a cost, and back."""
    return -1 if proto.objective.maximize else 1


def _solver_for(call: Call, attempt: Attempt) -> Any:
    solvers = load_mathopt().SolverType
    if attempt.solver == "highs":
        return solvers.HIGHS
    if is_linear(call.proto):
        return solvers.GLOP  # SCIP gives no duals
    return solvers.GSCIP


def _solution_of(call: Call, result: Any) -> Solution:
    values = {variable.id: value for variable, value in result.variable_values().items()}
    duals = {}
    if is_linear(call.proto) and result.has_dual_feasible_solution():
        duals = {row.id: value for row, value in result.dual_values().items()}
    return Solution(values, duals)


def _safe_bound(call: Call, bound: float) -> float:
    """Lower the solver's bound on the cost by what its tolerance may hide."""
    if not math.isfinite(bound):
        return -math.inf
    share = _FINE_MARGIN if call.delicate else _MARGIN
    return bound - min(_WIDEST_MARGIN, share * max(1, abs(bound)))


def solve_here(call: Call, attempt: Attempt, seconds: float) -> Answer:
    """Solve the model once, in this process."""
    deadline = Deadline(seconds)
    mathopt = load_mathopt()
    model = mathopt.Model.from_model_proto(call.proto)
    sign = cost_sign(call.proto)
    if attempt.cutoff < math.inf:
        model.add_linear_constraint(sign * model.objective.as_linear_expression() <= attempt.cutoff)
    solver = _solver_for(call, attempt)
    hints = []
    if call.hints and attempt.hinted:
        hints.append(mathopt.SolutionHint({model.get_variable(key): value for key, value in call.hints.items()}))
    try:
        result = mathopt.solve(
            model,
            solver,
            remove_names=True,  # they are for people, and need not be unique
            params=_parameters(solver, call, attempt, deadline.remaining),
            model_params=mathopt.ModelSolveParameters(solution_hints=hints),
        )
    except (RuntimeError, AttributeError) as error:  # MathOpt 9.15 stumbles as it reports an error
        raise SolverError(str(error.__context__ or error)) from None
    nodes = result.solve_stats.node_count
    reasons = mathopt.TerminationReason
    reason = result.termination.reason
    if reason in (reasons.INFEASIBLE, reasons.INFEASIBLE_OR_UNBOUNDED):  # every objective here is bounded
        return Answer(bound=attempt.cutoff, finished=True, nodes=nodes)
    if reason not in (reasons.OPTIMAL, reasons.FEASIBLE, reasons.NO_SOLUTION_FOUND):
        raise SolverError(f"{reason.name} {result.termination.detail}")
    bound = _safe_bound(call, sign * result.termination.objective_bounds.dual_bound)
    if not result.has_primal_feasible_solution():
        return Answer(bound=bound, nodes=nodes)
    cost = sign * result.objective_value()
    return Answer(_solution_of(call, result), cost, bound, reason == reasons.OPTIMAL, nodes)


def is_delicate(proto: Any, steps: float) -> bool:
    """Whether the model has numbers so large, or factors so small, that it needs a finer tolerance."""
    if is_linear(proto):
        return False
    factors = proto.linear_constraint_matrix.coefficients
    numbers = (steps, *proto.variables.upper_bounds, *factors)
    has_large_number = any(_TRUSTED_TIME < abs(number) < math.inf for number in numbers)
    has_small_factor = any(0 < abs(factor) < 1 / _TRUSTED_TIME for factor in factors)
    return has_large_number or has_small_factor
