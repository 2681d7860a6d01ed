"""The CP-SAT adapter. It owns the deadline, the seed, the workers, hints and interruption."""

import contextvars
import math
import sys
import tempfile
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import attrs
from ortools.sat.python import cp_model, cp_model_helper

from cpmodels.backends import cp_parameters
from cpmodels.backends.failure import SolverError
from cpmodels.backends.settings import Effort, Settings
from cpmodels.runtime.threads import when_expired
from decomposition import Deadline

Model: TypeAlias = cp_model.CpModel
Variable: TypeAlias = cp_model.IntVar
Interval: TypeAlias = cp_model.IntervalVar
Domain: TypeAlias = cp_model.Domain
Literal: TypeAlias = cp_model.BoolVarT  # a Boolean variable, or its negation
Expression: TypeAlias = cp_model.LinearExpr | int
Comparison: TypeAlias = cp_model.BoundedLinearExpression | bool  # of two expressions, as `Model.add` takes it
# CP-SAT's own parameters by name, and "conflicts" as `solve` takes it.
Parameters: TypeAlias = dict[str, float | None]

# The presolve of 9.15 sums coefficients in 32 bits, and then proves false things (OR-Tools' issue 5293).
_LARGEST_FOR_PRESOLVE = 2**24
# Without presolve, ten workers and more are reported to call a feasible model infeasible (OR-Tools' issue 5295).
_MOST_WORKERS_WITHOUT_PRESOLVE = 8


def flattened(expression: Expression | float) -> cp_model_helper.FlatFloatExpr:
    """Return the expression as its variables, their factors and a constant."""
    return cp_model_helper.FlatFloatExpr(cp_model.LinearExpr.sum([expression]))


def total(terms: Iterable[tuple[Expression, int]]) -> Expression:
    """The sum of variables times coefficients."""
    pairs = list(terms)
    return cp_model.LinearExpr.weighted_sum([term for term, _ in pairs], [factor for _, factor in pairs])


@attrs.frozen
class Solution:
    """Call it with a variable to get that variable's value."""

    _values: Sequence[int]

    def __call__(self, variable: Variable) -> int:
        return self._values[variable.index]

    def of(self, term: Variable | Literal) -> int:
        """Return the value of a variable, or of the negation of a Boolean one."""
        if term.index < 0:
            return 1 - self._values[-1 - term.index]
        return self._values[term.index]


@attrs.frozen
class Outcome:
    """`finished` means proved: the solution is optimal or, if there is none, the model is infeasible."""

    solution: Solution | None = None
    bound: int | None = None
    finished: bool = False
    effort: float = 0  # in CP-SAT's deterministic seconds, which repeat exactly

    @property
    def infeasible(self) -> bool:
        return self.finished and self.solution is None


class _Listener(cp_model.CpSolverSolutionCallback):
    """Passes on solutions and bounds. An error must not cross the solver's threads, so it is kept for later."""

    def __init__(
        self,
        deadline: Deadline,
        on_solution: Callable[[Solution], object] | None,
        on_bound: Callable[[int], object] | None,
    ) -> None:
        super().__init__()
        self.error: BaseException | None = None
        self._context = contextvars.copy_context()  # the solver's threads have none of their own
        self._deadline, self._on_solution, self._on_bound = deadline, on_solution, on_bound

    def on_solution_callback(self) -> None:
        self._tell(self._on_solution, Solution(list(self.response_proto.solution)))

    def on_bound(self, bound: float) -> None:
        self._tell(self._on_bound, round(bound))

    def _tell(self, listener: Callable[[Any], object] | None, news: object) -> None:
        try:
            if listener and self.error is None:
                self._context.copy().run(listener, news)
        except BaseException as error:
            self.error = error
            self._deadline.cancel()


def _solver(
    deadline: Deadline, settings: Settings, parameters: dict[str, Any], *, has_large_numbers: bool
) -> cp_model.CpSolver:
    solver = cp_model.CpSolver()
    chosen = {
        "num_workers": settings.workers,
        "random_seed": settings.seed,
        "catch_sigint_signal": False,  # CP-SAT's own handler would disable Python's for good
        "linearization_level": 0,
        "cp_model_probing_level": 0,
        "use_precedences_in_disjunctive_constraint": False,
        **parameters,
    }
    if math.isfinite(deadline.remaining):
        chosen["max_time_in_seconds"] = deadline.remaining
    if settings.verbose:
        chosen |= {"log_search_progress": True, "log_to_stdout": False}
        solver.log_callback = lambda line: print(line, file=sys.stderr)
    for name, value in chosen.items():
        setattr(solver.parameters, name, value)
    own = solver.parameters
    for name, value in settings.cp_parameters:
        own.merge_text_format(cp_parameters.as_text(name, value))
    if has_large_numbers:  # its neighbourhoods presolve too, which the second parameter stops
        own.cp_model_presolve = False
        own.presolve_inclusion_work_limit = 0
    if not own.cp_model_presolve:
        own.num_workers = min(settings.workers, _MOST_WORKERS_WITHOUT_PRESOLVE)
    if 1 < settings.workers < 8 and own.linearization_level == 0 and not len(own.subsolvers):
        # With few workers the default portfolio spends them on the LP, which disjunctive models do not repay.
        own.subsolvers.extend(["no_lp", "quick_restart_no_lp"])
        own.num_full_subsolvers = own.num_full_subsolvers or 2
    return solver


def _has_large_numbers(model: Model) -> bool:
    return any(max(map(abs, variable.domain)) > _LARGEST_FOR_PRESOLVE for variable in model.proto.variables)


def solve(
    model: Model,
    deadline: Deadline,
    settings: Settings,
    *,
    hints: Iterable[tuple[Variable, int]] = (),
    on_solution: Callable[[Solution], object] | None = None,
    on_bound: Callable[[int], object] | None = None,
    first_solution: bool = False,
    parameters: Parameters | None = None,
    **more: float,
) -> Outcome:
    """Solve a model with an integer objective, or none.

    CP-SAT's own parameters are given as `parameters`, or as further keywords. Among them, `conflicts` limits the effort
    in a way that repeats exactly, which seconds would not.
    """
    if deadline.expired:
        return Outcome()
    model.clear_hints()
    for variable, value in {variable.index: (variable, value) for variable, value in hints}.values():
        model.add_hint(variable, value)
    parameters = {**(parameters or {}), **more}
    most_conflicts = parameters.pop("conflicts", None)
    if most_conflicts is not None:
        parameters["max_number_of_conflicts"] = most_conflicts
    deadline = Deadline(parent=deadline)
    parameters = {"stop_after_first_solution": first_solution, **parameters}
    solver = _solver(deadline, settings, parameters, has_large_numbers=_has_large_numbers(model))
    listener = _Listener(deadline, on_solution, on_bound)
    if on_bound:
        solver.best_bound_callback = listener.on_bound
    with when_expired(deadline, solver.stop_search):
        status = solver.solve(model, listener if on_solution else None)
    if listener.error:
        raise listener.error
    if settings.note_effort:
        settings.note_effort(Effort(len(model.proto.variables), len(model.proto.constraints), solver.num_conflicts))
    if status == cp_model.MODEL_INVALID:
        raise SolverError(f"CP-SAT refused the model: {model.validate() or solver.solution_info()}")
    if status == cp_model.INFEASIBLE:
        return Outcome(finished=True, effort=solver.deterministic_time)
    found = status != cp_model.UNKNOWN
    # Stopped during presolve, CP-SAT leaves the bound at 0, which says nothing.
    bounded = model.has_objective() and (found or solver.best_objective_bound != 0)
    return Outcome(
        Solution(list(solver.response_proto.solution)) if found else None,
        round(solver.best_objective_bound) if bounded else None,
        status == cp_model.OPTIMAL,
        solver.deterministic_time,
    )


def to_bytes(model: Model, comment: str, *, as_text: bool) -> bytes:
    """The model's proto, with the comment as its name."""
    model.name = comment
    with tempfile.TemporaryDirectory(prefix="cpmodels-") as folder:
        path = Path(folder) / ("model.txt" if as_text else "model.pb")
        model.export_to_file(str(path))
        return path.read_bytes()
