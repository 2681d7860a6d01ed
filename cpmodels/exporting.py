"""`export`: a method's model as a file, for other solvers."""

from collections.abc import Callable, Iterable
from typing import Any

import attrs

from cpmodels.backends.settings import Settings
from cpmodels.core.budget import Budget
from cpmodels.core.goal import Goal
from cpmodels.core.scenarios import Scenarios
from cpmodels.families import family_of, goal_of
from cpmodels.optima import with_optima
from cpmodels.solving import find_method, optimiser
from decomposition import Deadline
from instances.errors import InputError
from instances.formats import dispatch, files
from instances.formats.files import FilePath
from instances.problem import Problem
from instances.values import Number, Time, simplest, spell

_MILP_FORMATS, _CP_FORMATS = ("mps", "lp"), ("pb", "pbtxt", "txt")
_SECONDS_FOR_OPTIMA = 60  # from which a regret is measured


@attrs.frozen
class Export:
    """How an exported model's objective gives ours: `factor` times it, or `factor` over it if it is `reciprocal`."""

    factor: Time
    reciprocal: bool

    def __str__(self) -> str:
        return (
            f"the objective of cpmodels is {spell(self.factor)} {'over' if self.reciprocal else 'times'} this model's"
        )


def _default_method(format: str, goal: Goal) -> str:
    if format in _MILP_FORMATS:
        return "milp"
    if goal.plain_budget and not goal.has_own_criterion:
        return "compact"
    return "cp"


def export(
    problem: Problem,
    path: FilePath,
    *,
    method: str | None = None,
    budget: int | str | Budget | None = None,
    scenarios: Iterable[Iterable[str]] | Scenarios | None = None,
    objective: str | None = None,
    criterion: str | None = None,
    constraints: Callable[[Any], object] | None = None,
    robustness: Number | None = None,
    cycle_time: Number | None = None,
) -> Export:
    """Write the model that a method would solve. Its horizon is that of a dispatched plan.

    Args:
        problem, budget, scenarios, objective, criterion, constraints, robustness, cycle_time: as for `solve`.
        path: .mps or .lp for a MILP; .pb, or .pbtxt or .txt as text, for a CP-SAT proto.
        method: "milp"; or for a job shop "compact" or "cp". The default is "milp" for a MILP's extension. Otherwise it
            is "compact", or "cp" where the scenarios or the criterion need that.
    """
    format = dispatch.output_format(path, None, (*_MILP_FORMATS, *_CP_FORMATS))
    files.check_writable(path)
    family = family_of(problem)
    goal = goal_of(
        problem,
        budget=budget,
        scenarios=scenarios,
        objective=objective,
        criterion=criterion,
        constraints=constraints,
        robustness=robustness,
        cycle_time=cycle_time,
    )
    name = method or _default_method(format, goal)
    if name not in (builders := family.methods().exports):
        raise InputError(f"method {name!r} is not one model for kind {family.kind}; export takes {', '.join(builders)}")
    dispatch.output_format(path, None, _MILP_FORMATS if name == "milp" else _CP_FORMATS)
    row = find_method(family, name, goal)
    goal = with_optima(goal, optimiser(problem, Settings()), Deadline(_SECONDS_FOR_OPTIMA))
    run = family.new_run(problem, goal, Settings(), Deadline(), None)
    family.methods().require(row, run.rules)
    for plan in run.first_plans():
        run.search.offer(plan)
    built = builders[name](run)
    outcome = Export(simplest(built.factor), built.reciprocal)
    if built.is_milp:
        from cpmodels.backends import milp_text

        files.write_bytes(path, milp_text.to_text(built.model, format, str(outcome)).encode())
    else:
        from cpmodels.backends import cpsat

        files.write_bytes(path, cpsat.to_bytes(built.model, str(outcome), as_text=format != "pb"))
    return outcome
