"""One run of a study: what identifies it, and how it is carried out where it can harm no other."""

import hashlib
import importlib
import os
import platform
import re
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from types import ModuleType
from typing import NamedTuple, cast

import attrs

from cpmodels.backends.settings import Effort, Settings
from cpmodels.core import options
from cpmodels.core.goal import MEAN, REGRET, Goal
from cpmodels.core.scenarios import Scenarios, to_document
from cpmodels.delays import distributions
from cpmodels.display import number
from cpmodels.families import family_of
from cpmodels.jobshop.judge.evaluation import JobShopEvaluation
from cpmodels.jobshop.plans.plan import JobShopPlan
from cpmodels.result import Result
from cpmodels.runtime import processes
from cpmodels.runtime.cores import cores
from cpmodels.solving import solve_goal
from cpmodels.stored import result_document
from cpmodels.study import inputs
from cpmodels.study.records import CONFIRMING, IMPROVEMENTS, INPUTS, LOST, RESULT, Record
from cpmodels.study.users_code import UNPICKLABLE, pickle_digest, pickled, unpickled, users_modules
from decomposition import Deadline
from instances.errors import InputError
from instances.formats import documents, json_text
from instances.models.model import Model
from instances.problem import Problem

# Beyond its limit, a run may still be compiling a search. After that it is killed.
_OVERRUN_SECONDS = 180

# The kinds of run whose compiled search this process has loaded: family, objective, and whether it takes scenarios.
_searches_loaded: set[tuple[str, str | None, bool]] = set()


def digest(*parts: object) -> str:
    """Return a short digest of values that JSON can spell."""
    return hashlib.sha256(json_text.one_line(parts).encode()).hexdigest()[:24]


class Packed(NamedTuple):
    """A problem, a method or a goal, pickled with any code of the user's, and the digests that it is known by."""

    digests: list[str]
    pickled: bytes
    has_own_code: bool = False


def _packed_with_code(item: object, own_parts: object, digests: list[str]) -> Packed:
    """Return the item with the user's modules as they are now; or, if they cannot be sent, as their files have them."""
    modules = users_modules()
    try:
        data = pickled(item, modules)
    except UNPICKLABLE as cause:
        modules = {}
        try:
            data = pickled(item, modules)
        except UNPICKLABLE:
            raise InputError(f"your own code cannot be sent to the process of a run: {cause}") from None
        warnings.warn(
            f"your own code cannot be sent as it is now ({cause}), so each run imports it from its files; "
            "changes that are only in memory do not reach the runs",
            stacklevel=5,
        )
    return Packed([digest(*digests, pickle_digest(own_parts, modules))], data, has_own_code=True)


def packed_method(method: str | options.Options) -> Packed:
    """Return the method for a study. It has just one digest."""
    name = options.full_name(method)
    own_code = options.own_code_of(method)
    if own_code:
        return _packed_with_code(method, own_code, [name])
    parts = (method.master, method.subproblem) if isinstance(method, options.CCG) else ()
    return Packed([digest(name, *map(repr, parts))], pickled(method, {}))


def packed_problem(problem: Problem) -> Packed:
    """Return the problem for a study. It has just one digest, which leaves out its name."""
    content = digest(documents.to_document(problem) | {"name": ""})
    if isinstance(problem, Model) and problem._second_stages:
        functions = [second.function for second in problem._second_stages]
        return _packed_with_code(problem, functions, [content])
    return Packed([content], pickled(problem, {}))


def packed_goal(goal: Goal) -> Packed:
    """Return the goal for a study. Stored runs are found by these digests, so they must stay as they are."""
    digests = []
    if isinstance(goal.scenarios, Scenarios):
        digests.append(digest(to_document(goal.scenarios)))
    elif goal.scenarios is not None:
        scenarios = [[repr(name) for name in scenario] for scenario in goal.scenarios]
        digests.append(digest(scenarios, repr(goal.limits), "None", "None"))
    elif goal.limits is not None:
        digests.append(digest("None", repr(goal.limits), "None", "None"))
    if goal.delays:
        digests.append(digest(distributions.to_document(goal.delays)))
    if goal.own_set is not None or goal.constraints is not None:
        return _packed_with_code(goal, (goal.own_set, goal.constraints), digests)
    return Packed(digests, pickled(goal, {}))


@attrs.frozen
class Task:
    """All that a run needs, in a form that any executor can send."""

    problem: Packed
    goal: Packed
    method: Packed
    time_limit: float
    settings: Settings
    keeps_result: bool = False

    @property
    def has_own_code(self) -> bool:
        return self.problem.has_own_code or self.goal.has_own_code or self.method.has_own_code


class _Caller(NamedTuple):
    """What a child process inherits as it starts, and what may have changed by the time that it is used again."""

    folder: Path
    path: list[str]
    variables: dict[str, str]

    @classmethod
    def now(cls) -> "_Caller":
        folder = Path(sys.executable).parent
        with suppress(FileNotFoundError):  # the working folder has been deleted
            folder = Path.cwd()
        return cls(folder, list(sys.path), dict(os.environ))


@contextmanager
def _on_behalf_of(caller: _Caller) -> Iterator[None]:
    """Let a child process see what its caller sees. Afterwards it forgets the modules that it was sent."""
    os.chdir(caller.folder)
    sys.path[:] = caller.path
    os.environ.clear()
    os.environ.update(caller.variables)
    importlib.invalidate_caches()
    known = set(sys.modules)
    try:
        yield
    finally:
        for name, module in sys.modules.copy().items():
            if name not in known and isinstance(module, ModuleType) and inputs.is_users_module(module):
                del sys.modules[name]
        os.chdir(caller.folder.anchor)  # Windows cannot delete a folder that a process is in


def _processor() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor()


@cache
def _environment() -> dict[str, str]:
    """Return the columns that say where a run was carried out."""
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in ("cpmodels", "ortools", "numba"))
    return {
        "versions": f"{versions}, Python {platform.python_version()}",
        "hardware": f"{_processor()}, {cores()} cores, {platform.system()} {platform.machine()}",
    }


def failure(status: str, error: object) -> Record:
    """Return the columns of a run that has no result."""
    return {"status": status, "error": str(error), **_environment()}


def _warm_up(task: Task, problem: Problem, method: str | options.Options, goal: Goal) -> None:
    """Load what the method needs before its clock starts, or else whichever run came first would pay for all."""
    family = family_of(problem)
    family.methods().load()
    name = options.base_name(method)
    if re.search("lp|benders|qflex|row-generation", name):
        from cpmodels.backends import milp

        milp.warm_up(task.settings)
    search = (family.kind, goal.objective_name, goal.is_sampled or goal.has_own_criterion)
    is_a_search = name in ("auto", "local") and not options.own_code_of(method)
    if not is_a_search or search in _searches_loaded or isinstance(problem, Model):
        return
    if goal.criterion == REGRET:  # whose optima may need longer than a first run has
        goal = attrs.evolve(goal, criterion=MEAN)
    # Only a run can tell whether it needs a compiled search.
    trial = solve_goal(problem, goal, method, Deadline(min(task.time_limit, 1)), task.settings)
    if trial.runtime > 0.3:
        _searches_loaded.add(search)


def _caveats(result: Result) -> list[str]:
    """Return what a row's figures alone would not tell."""
    caveats = [result.failure] if result.failure else []
    if result.between:
        least, most = map(number, result.between)
        caveats.append(f"the plan's worst case was not proved in time; it lies between {least} and {most}")
    if result._trusts_master:
        caveats.append(f"the bound is {result._trust_in_words}")
    return caveats


class _Answer(NamedTuple):
    """A run's columns, and whether it left its process fit for another run."""

    figures: Record
    is_reusable: bool


def _solve_for(caller: _Caller, task: Task) -> _Answer:
    with _on_behalf_of(caller):
        if not task.has_own_code:
            return _solve_here(task)
        with inputs.watched() as read:
            answer = _solve_here(task)
    if read:
        # A process that has read an input may have cached it, and so its next run would not be seen to read it.
        return _Answer(answer.figures | {INPUTS: read}, is_reusable=False)
    return answer


def _has_stopped() -> bool:
    """Return whether the threads of the run have ended, after a short wait for them."""
    threads = [thread for thread in threading.enumerate() if thread.name == "cpmodels"]
    for thread in threads:
        thread.join(0.2)
    return not any(thread.is_alive() for thread in threads)


def _effort_columns(efforts: Sequence[Effort]) -> Record:
    """Return the size of the largest model, and the conflicts and nodes of all, as far as the run had any."""
    if not efforts:
        return {}
    largest = max(efforts, key=lambda effort: effort.variables + effort.constraints)
    columns = {"variables": largest.variables, "constraints": largest.constraints}
    for name in ("conflicts", "nodes"):
        counts = [getattr(effort, name) for effort in efforts if getattr(effort, name) is not None]
        if counts:
            columns[name] = sum(counts)
    return columns


def _improvements(result: Result) -> list[tuple[float, float]]:
    """Return when each better plan was found, with its objective."""
    found: list[tuple[float, float]] = []
    for point in result.history:
        if point.objective is not None and (not found or float(point.objective) != found[-1][1]):
            found.append((round(point.seconds, 4), float(point.objective)))
    return found


def _solve_here(task: Task) -> _Answer:
    confirming_times: list[float] = []
    efforts: list[Effort] = []
    settings = attrs.evolve(task.settings, note_confirming=confirming_times.append, note_effort=efforts.append)
    try:
        method = cast(str | options.Options, unpickled(task.method.pickled))
        goal = cast(Goal, unpickled(task.goal.pickled))
        problem = cast(Problem, unpickled(task.problem.pickled))
        _warm_up(task, problem, method, goal)
        result = solve_goal(problem, goal, method, Deadline(task.time_limit), settings)
    except InputError as error:
        return _Answer(failure("refused", error), is_reusable=True)
    except Exception as error:
        return _Answer(failure("failed", f"{type(error).__name__}: {error}"), is_reusable=False)
    has_stopped = _has_stopped()
    figures: Record = {
        "status": str(result.status),
        "objective": result.objective,
        "bound": result.bound,
        "gap": result.gap,
        "runtime": result.runtime,
        "iterations": len(result.iterations),
        "master_seconds": sum(iteration.master_seconds for iteration in result.iterations),
        "subproblem_seconds": sum(iteration.subproblem_seconds for iteration in result.iterations),
        "error": "; ".join(_caveats(result)) if has_stopped else "the method did not stop at its time limit",
    }
    figures |= _effort_columns(efforts)
    figures[IMPROVEMENTS] = _improvements(result)
    if task.keeps_result:
        figures[RESULT] = json_text.one_line(result_document(result))
    if confirming_times:
        figures[CONFIRMING] = sum(confirming_times)
    if result.delays and not goal.has_own_criterion and isinstance(result.plan, JobShopPlan):
        figures["least_chance"] = min(cast(JobShopEvaluation, result.evaluation).chances.values())
    return _Answer(figures | _environment(), is_reusable=has_stopped)


def execute(task: Task, stop: Deadline | None = None) -> Record:
    """Carry out a run in a child process, so that a crash or an overrun is a row and no more."""
    stop = stop or Deadline()
    try:
        with processes.child(preload=[__name__], deadline=stop) as child:
            patience = stop.within(1.1 * task.time_limit + _OVERRUN_SECONDS)
            answer = child.call(_solve_for, _Caller.now(), task, give_up=lambda: patience.expired)
            if not answer.is_reusable:
                child.kill()
            return answer.figures
    except processes.StoppedError:
        return failure("overrun", "the run was killed, long after its time limit")
    except processes.ChildError as error:
        return failure(LOST, error)
