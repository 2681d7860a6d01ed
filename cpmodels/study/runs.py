"""One run of a study: what identifies it, and how it is carried out where it can harm no other."""

import hashlib
import inspect
import pickle
import platform
import re
import threading
from collections.abc import Iterable, Mapping
from functools import cache, partial
from importlib import metadata
from pathlib import Path
from types import CodeType
from typing import Any, cast

import attrs

from cpmodels.backends.settings import Settings
from cpmodels.core import delays, options
from cpmodels.core.goal import Goal
from cpmodels.families import family_of
from cpmodels.jobshop.evaluation import JobShopEvaluation
from cpmodels.jobshop.plan import JobShopPlan
from cpmodels.runtime import processes
from cpmodels.runtime.cores import cores
from cpmodels.solving import solve_goal
from cpmodels.study.records import LOST
from decomposition import Deadline
from instances.errors import InputError
from instances.formats import documents, json_text
from instances.problem import Problem

# Beyond its limit, a run may still be compiling a search. After that it is killed.
_OVERRUN_SECONDS = 180

_searched: set[tuple[str, str | None, bool]] = set()


def digest(*parts: object) -> str:
    return hashlib.sha256(json_text.one_line(parts).encode()).hexdigest()[:24]


def problem_digest(problem: Problem) -> str:
    return digest(documents.to_document(problem) | {"name": ""})


def _print(item: object, depth: int = 10) -> object:
    """What a user's own part does and holds, without the addresses that change from one process to the next."""
    if depth == 0:
        return None
    if isinstance(item, CodeType):
        return [item.co_code.hex(), item.co_names, [_print(constant) for constant in item.co_consts]]
    if isinstance(item, set | frozenset):
        return sorted(map(repr, item))
    if isinstance(item, Problem):
        return problem_digest(item)
    held: Iterable[object]
    if isinstance(item, Mapping | list | tuple):
        held = item.items() if isinstance(item, Mapping) else item
    elif isinstance(item, partial):
        held = (item.func, item.args, item.keywords)
    elif inspect.isfunction(item):
        cells = [cell.cell_contents for cell in item.__closure__ or ()]
        held = (item.__code__, item.__defaults__, item.__kwdefaults__, cells)
    elif inspect.isclass(item) or hasattr(item, "solve") or hasattr(item, "worst_scenario"):
        members = inspect.getmembers(item)
        held = [(name, value) for name, value in members if name in ("__init__", "__call__") or name[:2] != "__"]
    elif inspect.ismethod(item):
        held = [item.__func__]
    else:
        return re.sub(r" at 0x\w+", "", repr(item))
    return [_print(member, depth - 1) for member in held]


def method_digest(method: str | options.Options) -> str:
    parts = (method.master, method.subproblem) if isinstance(method, options.CCG) else ()
    return digest(options.full_name(method), *map(_print, parts))


def goal_digest(goal: Goal) -> list[str]:
    """Of what came after format 1; nothing if there is none, so that those runs keep their identity."""
    parts = (goal.scenarios, goal.limits, goal.own_set, goal.constraints)
    digests = []
    if any(part is not None for part in parts):
        digests.append(digest(*map(_print, parts)))
    if goal.delays:
        digests.append(digest(delays.to_document(goal.delays)))
    return digests


def packed(goal: Goal) -> bytes:
    import cloudpickle

    return bytes(cloudpickle.dumps(goal))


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
    if (
        name not in ("auto", "local")
        or (searched := (family.kind, goal.objective_name, bool(goal.chance))) in _searched
    ):
        return
    # Only a run can tell whether it needs a compiled search.
    if solve_goal(task.problem, goal, method, Deadline(min(task.time_limit, 1)), task.settings).runtime > 0.3:
        _searched.add(searched)


def _solve_here(task: Task) -> tuple[dict[str, Any], bool]:
    """The run's figures, and whether it left the process fit for another."""
    try:
        method, goal = pickle.loads(task.method), pickle.loads(task.goal)
        _warm_up(task, method, goal)
        result = solve_goal(task.problem, goal, method, Deadline(task.time_limit), task.settings)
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
        "error": result.failure if clean else "the method did not stop at its time limit",
    }
    if result.delays and isinstance(result.plan, JobShopPlan):
        figures["least_chance"] = min(cast(JobShopEvaluation, result.evaluation).chances.values())
    return figures | _environment(), clean


def execute(task: Task, stop: Deadline | None = None) -> dict[str, Any]:
    """Carry out a run in a child process, so that a crash or an overrun is a row and no more."""
    stop = stop or Deadline()
    try:
        with processes.child(preload=[__name__], deadline=stop) as child:
            patience = stop.within(1.1 * task.time_limit + _OVERRUN_SECONDS)
            figures, clean = child.call(_solve_here, task, give_up=lambda: patience.expired)
            if not clean:
                child.kill()
            return figures
    except processes.StoppedError:
        return failure("overrun", "the run was killed, long after its time limit")
    except processes.ChildError as error:
        return failure(LOST, error)
