"""The MILP and LP adapter, over MathOpt.

Solvers run in a child process. HiGHS cannot be interrupted through MathOpt and sometimes prints; a child can be
killed and silenced. Answers are floats: callers read a plan from them and leave its value to the evaluator.
"""

import math
import tempfile
from collections.abc import Iterable
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import attrs

from cpmodels.backends.failure import SolverError
from cpmodels.backends.milp_attempts import (
    Answer,
    Attempt,
    Call,
    cost_sign,
    is_delicate,
    is_linear,
    load_mathopt,
    solve_here,
)
from cpmodels.backends.milp_attempts import Solution as Solution
from cpmodels.backends.milp_confirming import first_answer, solve_and_confirm
from cpmodels.backends.settings import Effort, Settings
from cpmodels.runtime import processes
from decomposition import Deadline
from instances.errors import InputError

Model: TypeAlias = Any
Variable: TypeAlias = Any
Constraint: TypeAlias = Any
Expression: TypeAlias = Any

_LARGEST_TIME = 10**7
_GRACE_SECONDS = 0.3


@attrs.frozen
class Outcome:
    """The best solution that was found, and what is proved. With integer variables, two solves agree on the latter.

    `bound` is already moved to the safe side by the tolerance. `finished` means optimal or infeasible.
    """

    solution: Solution | None = None
    bound: Fraction | None = None
    finished: bool = False

    @property
    def infeasible(self) -> bool:
        return self.finished and self.solution is None


def new_model() -> Model:
    return load_mathopt().Model()


def total(terms: Iterable[Expression]) -> Expression:
    return load_mathopt().fast_sum(terms)


def coefficients(expression: Expression) -> tuple[float, dict[int, float]]:
    """A linear expression's constant, and its factors by the variables' numbers."""
    flat = load_mathopt().as_flat_linear_expression(expression)
    return flat.offset, {variable.id: factor for variable, factor in flat.terms.items()}


def check_magnitude(horizon: int | Fraction) -> None:
    """Refuse times whose single steps would drown in the solvers' tolerances."""
    if horizon > _LARGEST_TIME:
        raise InputError(
            f"the times span {int(horizon):,} steps, and a floating-point model is safe up to {_LARGEST_TIME:,}; "
            'round them with decimals= (--decimals), or use method "auto"'
        )


def _last_saved(trail: Path, model: Model) -> Solution | None:
    """The last whole solution that HiGHS wrote before it was stopped."""
    keys = [variable.id for variable in model.variables()]
    for block in reversed(trail.read_text().split("Objective")[1:] if trail.exists() else []):
        lines = block.split("\n")[2:-1]
        if len(lines) == len(keys):
            return Solution({key: float(line.split()[-1]) for key, line in zip(keys, lines)})
    return None


def _solve_in_child(model: Model, call: Call, deadline: Deadline, attempt: Attempt, seconds: float) -> Answer:
    """Carry out one attempt, which should take these seconds at most, and is killed soon after the deadline."""
    own_deadline = deadline.within(seconds)
    try:
        with processes.child(preload=(__name__, "ortools.math_opt.python.mathopt"), deadline=deadline) as child:
            patience = Deadline(deadline.remaining + _GRACE_SECONDS)
            return child.call(
                solve_here,
                call,
                attempt,
                own_deadline.remaining,
                give_up=lambda: deadline.cancelled or patience.expired,
                quiet=not call.verbose,
            )
    except processes.StoppedError:
        return Answer(_last_saved(call.trail, model))
    except processes.ChildError as error:
        raise SolverError(str(error)) from error


def _answer(model: Model, call: Call, deadline: Deadline, settings: Settings) -> Answer:
    """Return the answer of one solve for an LP, and a confirmed one for a MILP."""
    ask = partial(_solve_in_child, model, call, deadline)
    solver = settings.milp_solver
    if is_linear(call.proto):
        return first_answer(ask, [Attempt(solver), Attempt(solver, presolve=False)], deadline, share=1)
    confirmed = solve_and_confirm(ask, solver, deadline)
    if settings.note_confirming:
        settings.note_confirming(confirmed.seconds)
    return confirmed.answer


def solve(
    model: Model,
    deadline: Deadline,
    settings: Settings,
    *,
    hints: Iterable[tuple[Variable, float]] = (),
    first_solution: bool = False,
    steps: float = 0,
    gap: float = 0,
) -> Outcome:
    """Solve the model in a child process, until the deadline.

    With integer variables, a bound or a proof is returned only as far as a second solve has confirmed it. Some of the
    time is kept back for that, so a solve without a proof may return before the deadline.
    A model whose numbers are scaled down says into how many `steps` its objective must divide 1. With a `gap`,
    `finished` means only that the solution is so close to the bound.
    """
    if deadline.expired:
        return Outcome()
    proto, start = model.export_model(), {variable.id: value for variable, value in hints}
    try:
        with tempfile.TemporaryDirectory(prefix="cpmodels-", ignore_cleanup_errors=True) as folder:
            trail = Path(folder) / "trail"
            delicate = is_delicate(proto, steps)
            call = Call(proto, start, settings.seed, settings.verbose, first_solution, delicate, trail, gap)
            answer = _answer(model, call, deadline, settings)
    except (SolverError, OSError) as error:
        cause = str(error).strip().splitlines()[-1]
        raise SolverError(
            f"the MILP solver {settings.milp_solver} failed ({cause}); milp_solver= gives another"
        ) from error
    if settings.note_effort:
        settings.note_effort(Effort(len(proto.variables.ids), len(proto.linear_constraints.ids), nodes=answer.nodes))
    bound = None
    if math.isfinite(answer.bound):
        bound = Fraction(cost_sign(proto) * answer.bound)
    return Outcome(answer.solution, bound, answer.finished)


def warm_up(settings: Settings) -> None:
    """Start the child process, and have it load its solvers."""
    model = new_model()
    model.minimize(model.add_binary_variable())
    solve(model, Deadline(), attrs.evolve(settings, verbose=False))
