"""One run of a study: what identifies it, and how it is carried out where it can harm no other."""

import hashlib
import platform
import re
import threading
import warnings
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple, cast

import attrs

from cpmodels.backends.settings import Settings
from cpmodels.core import options
from cpmodels.core.goal import MEAN, REGRET, Goal
from cpmodels.delays import distributions
from cpmodels.display import number
from cpmodels.families import family_of
from cpmodels.jobshop.judge.evaluation import JobShopEvaluation
from cpmodels.jobshop.plans.plan import JobShopPlan
from cpmodels.result import Result
from cpmodels.runtime import processes
from cpmodels.runtime.cores import cores
from cpmodels.solving import solve_goal
from cpmodels.study.fingerprints import Fingerprint, file_digest
from cpmodels.study.records import LOST
from cpmodels.study.users_code import UNPICKLABLE, Caller, Parcel, on_behalf_of, pickled, unpickled
from decomposition import Deadline
from instances.errors import InputError
from instances.formats import documents, json_text
from instances.models.model import Model
from instances.problem import Problem

# Beyond its limit, a run may still be compiling a search. After that it is killed.
_OVERRUN_SECONDS = 180

_searched: set[tuple[str, str | None, bool]] = set()


def digest(*parts: object) -> str:
    return hashlib.sha256(json_text.one_line(parts).encode()).hexdigest()[:24]


def problem_digest(problem: Problem) -> str:
    return digest(documents.to_document(problem) | {"name": ""})


class Packed(NamedTuple):
    """A method or a goal: its `digests`, and itself `pickled` with the code of any part of the user's."""

    digests: list[str]
    pickled: bytes


def _packed(item: object, digests: list[str], fingerprint: Fingerprint) -> Packed:
    """Return the item with the user's modules as they are now; or, if they cannot be sent, as their files have them."""
    try:
        return Packed(digests, pickled(Parcel(item, fingerprint.whole_modules), fingerprint.modules))
    except UNPICKLABLE as error:
        cause = error
    try:
        by_name = pickled(Parcel(item, {}), ())
    except UNPICKLABLE:
        raise InputError(f"your own code cannot be sent to the process of a run: {cause}") from None
    files = sorted(
        vars(module).get("__file__") or "" for module in fingerprint.modules if module.__name__ != "__main__"
    )
    warnings.warn(
        f"your own code cannot be sent as it is now ({cause}), so each run imports it from its files; "
        "changes that are only in memory do not reach the runs",
        stacklevel=5,
    )
    return Packed([digest(*digests, *map(file_digest, files))], by_name)


def packed_method(method: str | options.Options) -> Packed:
    """Return the method for a study. It has just one digest."""
    parts = (method.master, method.subproblem) if isinstance(method, options.CCG) else ()
    fingerprint = Fingerprint(problem_digest)
    code = digest(options.full_name(method), *map(fingerprint.of, parts))
    return _packed(method, [code], fingerprint)


def packed_goal(goal: Goal) -> Packed:
    """Return the goal for a study. Only what came after format 1 has a digest, so that its runs keep their identity."""
    parts = (goal.scenarios, goal.limits, goal.own_set, goal.constraints)
    fingerprint = Fingerprint(problem_digest)
    digests = []
    if any(part is not None for part in parts):
        digests.append(digest(*map(fingerprint.of, parts)))
    if goal.delays:
        digests.append(digest(distributions.to_document(goal.delays)))
    return _packed(goal, digests, fingerprint)


@attrs.frozen
class Task:
    """All that a run needs, in a form that any executor can send. `goal` and `method` are pickled with their code."""

    problem: Problem
    goal: bytes
    method: bytes
    time_limit: float
    settings: Settings


@cache
def _environment() -> dict[str, Any]:
    info = Path("/proc/cpuinfo")
    models = [
        line.partition(":")[2].strip()
        for line in (info.read_text().splitlines() if info.exists() else [])
        if line.startswith("model name")
    ]
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in ("cpmodels", "ortools", "numba"))
    processor = models[0] if models else platform.processor()
    return {
        "versions": f"{versions}, Python {platform.python_version()}",
        "hardware": f"{processor}, {cores()} cores, {platform.system()} {platform.machine()}",
    }


def failure(status: str, error: object) -> dict[str, Any]:
    return {"status": status, "error": str(error), **_environment()}


def _warm_up(task: Task, method: str | options.Options, goal: Goal) -> None:
    """Load what the method needs before its clock starts, or else whichever run came first would pay for all."""
    family, name = family_of(task.problem), options.base_name(method)
    family.methods().load()
    if re.search("lp|benders|qflex|row-generation", name):
        from cpmodels.backends import milp

        milp.warm_up(task.settings)
    searched = (family.kind, goal.objective_name, goal.is_sampled or goal.has_own_criterion)
    if name not in ("auto", "local") or searched in _searched or isinstance(task.problem, Model):
        return
    if goal.criterion == REGRET:  # whose optima may need longer than a first run has
        goal = attrs.evolve(goal, criterion=MEAN)
    # Only a run can tell whether it needs a compiled search.
    if solve_goal(task.problem, goal, method, Deadline(min(task.time_limit, 1)), task.settings).runtime > 0.3:
        _searched.add(searched)


def _caveats(result: Result) -> list[str]:
    """Return what a row's figures alone would not tell."""
    caveats = [result.failure] if result.failure else []
    if result.between:
        least, most = map(number, result.between)
        caveats.append(f"the plan's worst case was not proved in time; it lies between {least} and {most}")
    if result._trusts_master:
        caveats.append("the bound is taken on trust from your master, which was not told the objective")
    return caveats


def _solve_for(caller: Caller, task: Task) -> tuple[dict[str, Any], bool]:
    with on_behalf_of(caller):
        return _solve_here(task)


def _solve_here(task: Task) -> tuple[dict[str, Any], bool]:
    """Return the run's figures, and whether it left the process fit for another."""
    confirming_times: list[float] = []
    settings = attrs.evolve(task.settings, note_confirming=confirming_times.append)
    try:
        method = cast(str | options.Options, unpickled(task.method))
        goal = cast(Goal, unpickled(task.goal))
        _warm_up(task, method, goal)
        result = solve_goal(task.problem, goal, method, Deadline(task.time_limit), settings)
    except InputError as error:
        return failure("refused", error), True
    except Exception as error:
        return failure("failed", f"{type(error).__name__}: {error}"), False
    stragglers = [thread for thread in threading.enumerate() if thread.name == "cpmodels"]
    for thread in stragglers:
        thread.join(0.2)
    clean = not any(thread.is_alive() for thread in stragglers)
    figures = {
        "status": str(result.status),
        "objective": result.objective,
        "bound": result.bound,
        "gap": result.gap,
        "runtime": result.runtime,
        "iterations": len(result.iterations),
        "master_seconds": sum(iteration.master_seconds for iteration in result.iterations),
        "subproblem_seconds": sum(iteration.subproblem_seconds for iteration in result.iterations),
        "error": "; ".join(_caveats(result)) if clean else "the method did not stop at its time limit",
    }
    if confirming_times:
        figures["confirming_seconds"] = sum(confirming_times)
    if result.delays and not goal.has_own_criterion and isinstance(result.plan, JobShopPlan):
        figures["least_chance"] = min(cast(JobShopEvaluation, result.evaluation).chances.values())
    return figures | _environment(), clean


def execute(task: Task, stop: Deadline | None = None) -> dict[str, Any]:
    """Carry out a run in a child process, so that a crash or an overrun is a row and no more."""
    stop = stop or Deadline()
    try:
        with processes.child(preload=[__name__], deadline=stop) as child:
            patience = stop.within(1.1 * task.time_limit + _OVERRUN_SECONDS)
            figures, clean = child.call(_solve_for, Caller.now(), task, give_up=lambda: patience.expired)
            if not clean:
                child.kill()
            return figures
    except processes.StoppedError:
        return failure("overrun", "the run was killed, long after its time limit")
    except processes.ChildError as error:
        return failure(LOST, error)
