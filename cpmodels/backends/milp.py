"""The MILP and LP adapter, over MathOpt.

Solvers run in a child process. HiGHS cannot be interrupted through MathOpt and sometimes prints; a child can be
killed and silenced. Answers are floats: callers read a plan from them and leave its value to the evaluator.
"""

import datetime
import math
import re
import tempfile
from collections import Counter
from collections.abc import Iterable, Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any, TypeAlias

import attrs

from cpmodels.backends.failure import SolverError
from cpmodels.backends.settings import Settings
from cpmodels.runtime import processes
from decomposition import Deadline
from instances.errors import InputError

Model: TypeAlias = Any
Variable: TypeAlias = Any
Constraint: TypeAlias = Any
Expression: TypeAlias = Any

_TOLERANCE = 1e-6
_WIDEST_MARGIN = 0.25  # of a step: within the largest time, no solver is further off
_LARGEST_TIME = 10**7
_GRACE_SECONDS = 0.3


def _mathopt() -> Any:
    """Imported on first use: most runs need no MILP, and it takes a fifth of a second."""
    from ortools.math_opt.python import mathopt

    return mathopt


def new_model() -> Model:
    return _mathopt().Model()


def total(terms: Iterable[Expression]) -> Expression:
    return _mathopt().fast_sum(terms)


def coefficients(expression: Expression) -> tuple[float, dict[int, float]]:
    """A linear expression's constant, and its factors by the variables' numbers."""
    flat = _mathopt().as_flat_linear_expression(expression)
    return flat.offset, {variable.id: factor for variable, factor in flat.terms.items()}


def check_magnitude(horizon: int | Fraction) -> None:
    """Refuse times whose single steps would drown in the solvers' tolerances."""
    if horizon > _LARGEST_TIME:
        raise InputError(
            f"the times span {int(horizon):,} steps, and a floating-point model is safe up to {_LARGEST_TIME:,}; "
            'round them with decimals= (--decimals), or use method "auto"'
        )


@attrs.frozen
class Solution:
    """Call it with a variable to get that variable's value."""

    _values: Mapping[int, float]
    _duals: Mapping[int, float] = attrs.field(factory=dict)

    def __call__(self, variable: Variable) -> float:
        return self._values[variable.id]

    def dual(self, constraint: Constraint) -> float:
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


def _parameters(solver: Any, seconds: float, settings: Settings, first_solution: bool, trail: Path) -> Any:
    mathopt = _mathopt()
    parameters = mathopt.SolveParameters(
        time_limit=datetime.timedelta(seconds=min(seconds, 1e9)),
        random_seed=settings.seed,
        enable_output=settings.verbose,
    )
    if solver != mathopt.SolverType.GLOP:
        parameters.relative_gap_tolerance = parameters.absolute_gap_tolerance = 0
        parameters.solution_limit = 1 if first_solution else None
    if solver == mathopt.SolverType.HIGHS:
        parameters.highs.bool_options["mip_improving_solution_save"] = True
        parameters.highs.string_options["mip_improving_solution_file"] = str(trail)
        parameters.highs.int_options["threads"] = 1
    return parameters


def _solve_here(
    proto: Any, hints: dict[int, float], seconds: float, settings: Settings, first_solution: bool, trail: Path
) -> Outcome:
    mathopt = _mathopt()
    model, linear = mathopt.Model.from_model_proto(proto), not any(proto.variables.integers)
    # SCIP gives no duals, so its linear programs go to GLOP.
    other = mathopt.SolverType.GLOP if linear else mathopt.SolverType.GSCIP
    solver = mathopt.SolverType.HIGHS if settings.milp_solver == "highs" else other
    hint = mathopt.SolutionHint({model.get_variable(key): value for key, value in hints.items()})
    result = mathopt.solve(
        model,
        solver,
        remove_names=True,  # they are for people, and need not be unique
        params=_parameters(solver, seconds, settings, first_solution and not linear, trail),
        model_params=mathopt.ModelSolveParameters(solution_hints=[hint] if hints and not linear else []),
    )
    reason, reasons = result.termination.reason, mathopt.TerminationReason
    if reason in (reasons.INFEASIBLE, reasons.INFEASIBLE_OR_UNBOUNDED):  # every objective here is bounded
        return Outcome(finished=True)
    if reason not in (reasons.OPTIMAL, reasons.FEASIBLE, reasons.NO_SOLUTION_FOUND):
        raise RuntimeError(f"{solver.name} failed: {reason.name} {result.termination.detail}")
    solution = None
    if result.has_primal_feasible_solution():
        duals = result.dual_values() if linear and result.has_dual_feasible_solution() else {}
        values = {variable.id: value for variable, value in result.variable_values().items()}
        solution = Solution(values, {row.id: value for row, value in duals.items()})
    bound = result.termination.objective_bounds.dual_bound
    margin = min(_WIDEST_MARGIN, _TOLERANCE * max(0.1, abs(bound))) * (1 if proto.objective.maximize else -1)
    return Outcome(solution, Fraction(bound + margin) if math.isfinite(bound) else None, reason == reasons.OPTIMAL)


def _last_saved(trail: Path, model: Model) -> Solution | None:
    """The last whole solution that HiGHS wrote before it was stopped."""
    keys = [variable.id for variable in model.variables()]
    for block in reversed(trail.read_text().split("Objective")[1:] if trail.exists() else []):
        lines = block.split("\n")[2:-1]
        if len(lines) == len(keys):
            return Solution({key: float(line.split()[-1]) for key, line in zip(keys, lines)})
    return None


def _solve_in_child(
    model: Model, hints: dict[int, float], deadline: Deadline, settings: Settings, first_solution: bool, trail: Path
) -> Outcome:
    try:
        with processes.child(preload=(__name__, "ortools.math_opt.python.mathopt"), deadline=deadline) as child:
            proto, patience = model.export_model(), Deadline(deadline.remaining + _GRACE_SECONDS)
            return child.call(
                _solve_here,
                *(proto, hints, deadline.remaining, settings, first_solution, trail),
                give_up=lambda: deadline.cancelled or patience.expired,
                quiet=not settings.verbose,
            )
    except processes.StoppedError:
        return Outcome(_last_saved(trail, model))


def solve(
    model: Model,
    deadline: Deadline,
    settings: Settings,
    *,
    hints: Iterable[tuple[Variable, float]] = (),
    first_solution: bool = False,
) -> Outcome:
    if deadline.expired:
        return Outcome()
    start = {variable.id: value for variable, value in hints}
    try:
        with tempfile.TemporaryDirectory(prefix="cpmodels-", ignore_cleanup_errors=True) as folder:
            return _solve_in_child(model, start, deadline, settings, first_solution, Path(folder) / "solutions")
    except (processes.ChildError, OSError) as error:
        cause = str(error).strip().splitlines()[-1]
        raise SolverError(
            f"the MILP solver {settings.milp_solver} failed ({cause}); milp_solver= gives another"
        ) from error


def warm_up(settings: Settings) -> None:
    """Start the child process, and have it load its solver."""
    model = new_model()
    model.minimize(model.add_binary_variable())
    solve(model, Deadline(), attrs.evolve(settings, verbose=False))


def to_text(model: Model, format: str, comment: str) -> str:
    """As "mps" or "lp", with names that both allow."""
    from ortools.linear_solver.python import model_builder_helper
    from ortools.math_opt.io.python import mps_converter

    proto, seen, names = model.export_model(), Counter[str](), []
    for given in proto.variables.names:
        name = re.sub(r"[^A-Za-z0-9_.(),]", "_", given.replace("[", "(").replace("]", ")")) or "x"
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name}#{seen[name]}")
    proto.variables.names[:] = names
    proto.linear_constraints.names[:] = [f"row{number}" for number in proto.linear_constraints.ids]
    text = mps_converter.model_proto_to_mps(proto)
    if format == "mps":
        return f"* {comment}\n{text}"
    helper = model_builder_helper.ModelBuilderHelper()
    helper.import_from_mps_string(text)
    return f"\\ {comment}\n{helper.export_to_lp_string()}"
