"""`compare`: problems × methods × levels × seeds."""

import math
import os
import sys
import warnings
from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from functools import cache
from itertools import product
from typing import TYPE_CHECKING, Any

from cpmodels import solving
from cpmodels.core import options
from cpmodels.core.budget import Budget, UncertaintySet
from cpmodels.core.goal import MEAN, PROMISES, Goal
from cpmodels.delays.distributions import Delays
from cpmodels.families import family_of, goal_of
from cpmodels.runtime.cores import cores
from cpmodels.study import inputs, records, runs
from cpmodels.study.records import INPUTS, LOST, Record, StudyFile
from cpmodels.study.tradeoffs import goals_at_chances
from decomposition import Deadline
from instances import values
from instances.errors import InputError, one_of, place
from instances.formats.dispatch import read
from instances.formats.files import FilePath
from instances.models.model import Model
from instances.problem import Problem, kind_of
from instances.shop import JobShop
from instances.values import Number

if TYPE_CHECKING:
    import pandas as pd


def _several(value: Any, what: str) -> list[Any]:
    """One value, or a list of them."""
    several = [value] if isinstance(value, str) or not isinstance(value, Iterable) else list(value)
    if not several:
        raise InputError(f"the list of {what} is empty")
    return several


def _unique(name: str, taken: Container[str]) -> str:
    """Return the name, with a number behind it if it is taken."""
    unique = name
    number = 1
    while unique in taken:
        number += 1
        unique = f"{name} ({number})"
    return unique


def _named(problems: Any) -> dict[str, Problem]:
    given = problems.items() if isinstance(problems, Mapping) else [("", p) for p in _several(problems, "problems")]
    named: dict[str, Problem] = {}
    for label, source in given:
        problem = read(source) if isinstance(source, str | os.PathLike) else source
        kind = kind_of(problem)
        named[_unique(str(label) or problem.name or kind, named)] = problem
    return named


def _goals(
    problems: dict[str, Problem], budgets: Any, robustness: Any, **asked: Any
) -> Iterator[tuple[str, str, Goal]]:
    """Each problem's name with each of its levels, as given and as a goal."""
    keys = [family_of(problem).level for problem in problems.values()]
    if budgets is not None and "budget" not in keys:
        raise InputError("budgets apply to shops; hoist lines take robustness=")
    if robustness is not None and "robustness" not in keys:
        raise InputError("robustness applies to hoist lines; shops take budgets=")
    for_job_shops = [argument for argument in ("objective", "criterion") if asked[argument] is not None]
    if for_job_shops and not any(isinstance(problem, JobShop | Model) for problem in problems.values()):
        raise InputError(f"{for_job_shops[0]} applies to job shops and models")
    given = {"budget": budgets, "robustness": robustness}
    levels = {key: _several(value, "levels") for key, value in given.items() if value is not None}
    for (name, problem), key in zip(problems.items(), keys):
        own = asked if isinstance(problem, JobShop | Model) else asked | dict.fromkeys(for_job_shops)
        is_listed = own["scenarios"] is not None
        if key not in levels and (is_listed or own["criterion"] == MEAN):
            with place(name):
                goal = goal_of(problem, **own)
            yield name, "listed" if is_listed else "sampled", goal
            continue
        names_of_sets: list[str] = []
        for level in levels.get(key, [0]):
            with place(name):
                goal = goal_of(problem, **own, **{key: level})
            if goal.own_set:
                names_of_sets.append(_unique(type(level).__name__, names_of_sets))
            yield name, names_of_sets[-1] if goal.own_set else str(level), goal


def _further_columns(goal: Goal) -> dict[str, object]:
    """Return what is asked beyond a level. A default is left out, so that runs of earlier releases are still found."""
    columns = {"objective_name": goal.unusual_objective, "chance": goal.chance, "criterion": goal.criterion}
    return {name: value for name, value in columns.items() if value}


def _methods(methods: Any) -> dict[str, runs.Packed]:
    """Return the methods by name."""
    known = sorted({name for names in solving.methods().values() for name in names})
    named: dict[str, runs.Packed] = {}
    for method in map(options.parse, _several(methods, "methods")):
        if not options.has_own_part(method):
            one_of(options.base_name(method), known, "method")
        named[_unique(options.full_name(method), named)] = runs.packed_method(method)
    return named


def _reusable(stored: Iterable[Record], tasks: Mapping[str, runs.Task]) -> dict[str, Record]:
    """Return by key the stored runs that need not be repeated."""
    digest_of = cache(inputs.digest_of)
    found = {}
    for record in stored:
        task = tasks.get(record["run"])
        if task is None or record["status"] == LOST:
            continue
        # A run that was killed did not tell what it read, and one that failed may have lacked a module.
        if task.has_own_code and record["status"] in ("overrun", "failed"):
            continue
        if all(digest_of(name) == digest for name, digest in record.get(INPUTS, {}).items()):
            found[record["run"]] = record
    return found


@contextmanager
def _progress_bar(total: int, done: int, shown: bool | None) -> Iterator[Callable[[], None]]:
    if not (sys.stderr.isatty() or "ipykernel" in sys.modules if shown is None else shown):
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    console = Console(stderr=True, force_jupyter=False, force_terminal=True if "ipykernel" in sys.modules else None)
    with Progress(*Progress.get_default_columns(), MofNCompleteColumn(), console=console, redirect_stdout=False) as bar:
        task = bar.add_task("runs", total=total, completed=done)
        yield lambda: bar.advance(task)


def _local_jobs(jobs: int, workers: int) -> int:
    room = max(1, cores() // workers)
    if values.whole(jobs, "jobs", 1, 10**4) > room:
        warnings.warn(f"{cores()} cores hold {room} runs of {workers} workers, not {jobs}", stacklevel=4)
    return min(jobs, room)


def _carry_out(
    tasks: dict[str, runs.Task], executor: Executor | None, jobs: int, finish: Callable[[str, Record, bool], None]
) -> bool:
    """Call `finish` for each task, saying whether its row is final. Returns whether Ctrl-C ended the work."""
    stop = Deadline()
    pending: dict[Future[Record], str] = {}
    with ExitStack() as stack:
        pool = executor or stack.enter_context(ThreadPoolExecutor(jobs))
        shared_stop = stop if isinstance(pool, ThreadPoolExecutor) else None  # no other can be reached
        try:
            for key, task in tasks.items():
                try:
                    pending[pool.submit(runs.execute, task, shared_stop)] = key
                except RuntimeError as error:  # the executor is broken, or shut down
                    finish(key, runs.failure(LOST, f"the executor refused the run: {error}"), False)
            while pending:
                for future in wait(pending, timeout=0.5, return_when=FIRST_COMPLETED).done:
                    lost = "it was cancelled" if future.cancelled() else future.exception()
                    figures = runs.failure(LOST, f"the executor lost the run: {lost!r}") if lost else future.result()
                    finish(pending.pop(future), figures, not lost)
        except KeyboardInterrupt:
            return True
        finally:
            for future in pending:
                future.cancel()
            stop.cancel()
    return False


def compare(
    problems: Problem | FilePath | Iterable[Problem | FilePath] | Mapping[str, Problem | FilePath],
    *,
    methods: Iterable[str | options.Options] = ("auto",),
    budgets: Iterable[int | str | Budget | UncertaintySet] | None = None,
    robustness: Iterable[Number] | None = None,
    chance: Number | Iterable[Number] | None = None,
    delays: Delays | FilePath | None = None,
    objective: str | None = None,
    criterion: str | None = None,
    scenarios: Iterable[Iterable[str]] | None = None,
    constraints: Callable[[Any], object] | None = None,
    seeds: Iterable[int] = (0,),
    time_limit: float = 60,
    workers: int = 1,
    milp_solver: str = "highs",
    out: FilePath | None = None,
    jobs: int = 1,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> "pd.DataFrame":
    """Run each method on each problem, at each level and with each seed. Returns one row a run.

    A run that is refused, fails, crashes or overruns is a row with that status. Ctrl-C returns the rows so far.

    Args:
        problems: problems or files, as a list or as a dict by name.
        methods: names, or methods with options.
        seeds: each gives a run.
        budgets, robustness: the levels for shops and for hoist lines. The default is 0.
        chance, delays: job shops: one or more chances, as further levels or in place of the default; and their delays.
        objective: for the job shops, as for `solve`. The column "objective_name" has it, unless it is the makespan.
        criterion: likewise. The column "criterion" has it, unless it is the promises.
        scenarios, constraints: for the shops, as for `solve`.
        time_limit, workers, milp_solver: for each run.
        out: a JSON Lines file that each run is appended to. Runs that it already holds are not repeated, unless
            they crashed or were killed.
        jobs: runs at a time on this machine; fewer, if jobs × workers would exceed its cores.
        executor: any `concurrent.futures` executor, such as Dask's `client.get_executor()`, in place of `jobs`.
        progress: whether to show a bar. The default is to, in a terminal or a notebook.
    """
    named, seconds = _named(problems), solving.checked_seconds(time_limit)
    if not isinstance(executor, Executor | None):
        raise InputError("executor must be a concurrent.futures executor; a Dask client gives one: get_executor()")
    if executor is not None and jobs != 1:
        raise InputError("give jobs or an executor, not both")
    contents = {name: runs.problem_digest(problem) for name, problem in named.items()}
    chosen = _methods(methods).items()
    settings = [solving.checked_settings(workers, seed, milp_solver) for seed in _several(seeds, "seeds")]
    listed = None if scenarios is None else values.items(scenarios, "scenarios")
    labels, tasks = [], {}
    goals: list[tuple[str, str, Goal]] = []
    if chance is None or budgets is not None or listed is not None:
        goals += _goals(
            named,
            budgets,
            robustness,
            objective=objective,
            criterion=criterion,
            scenarios=listed,
            constraints=constraints,
            delays=delays,
        )
    elif constraints is not None or robustness is not None:
        raise InputError("a chance cannot be combined with side constraints, nor with a robustness")
    if chance is not None and criterion not in (None, PROMISES):
        raise InputError(f'a chance is for promises, and cannot be combined with the criterion "{criterion}"')
    chances = None if chance is None else _several(chance, "chances")
    for name, problem in named.items():
        with place(name):
            at_chances = goals_at_chances(problem, chances, delays, objective)
        goals += [(name, f"chance {goal.chance:g}", goal) for goal in at_chances]
    for name, level, goal in goals:
        further = _further_columns(goal)
        packed = runs.packed_goal(goal)
        question = runs.digest(contents[name], goal.budget, goal.robustness, *further.items(), *packed.digests)
        for (method, packed_method), setting in product(chosen, settings):
            how = {"seed": setting.seed, "workers": setting.workers, "milp_solver": milp_solver}
            how["time_limit"] = seconds if math.isfinite(seconds) else None
            key = runs.digest(question, *packed_method.digests, how)
            asked = {
                "instance": name,
                "method": method,
                "budget": goal.budget,
                "robustness": goal.robustness,
                "level": level,
            }
            labels.append({"run": key, "question": question} | asked | further | how)
            tasks[key] = runs.Task(named[name], packed, packed_method, seconds, setting)

    file = None if out is None else StudyFile(out)
    stored = file.records if file else []
    known = _reusable(stored, tasks)
    folders = inputs.digest_of(inputs.FOLDERS)
    labels_of = defaultdict(list)  # two shares may be one budget, and two files one shop
    for label in labels:
        labels_of[label["run"]].append(label)
    missing = {key: task for key, task in tasks.items() if key not in known}
    with _progress_bar(len(tasks), len(tasks) - len(missing), progress) as advance:

        def finish(key: str, figures: Record, final: bool) -> None:
            if INPUTS in figures:
                figures[INPUTS][inputs.FOLDERS] = folders
            known[key] = labels_of[key][0] | figures
            if file and final:
                file.append(label | figures for label in labels_of[key])
            advance()

        interrupted = _carry_out(missing, executor, _local_jobs(jobs, settings[0].workers), finish)
    table = records.to_frame([known[label["run"]] | label for label in labels if label["run"] in known], stored)
    table.attrs["interrupted"] = interrupted
    if interrupted:
        warnings.warn(f"the study was interrupted after {len(table)} of {len(labels)} runs", stacklevel=2)
    if lost := (table["status"] == LOST).sum():
        advice = (
            "the same call tries them again" if file else "with out= (--out), a second call would repeat only those"
        )
        warnings.warn(f"{lost} of {len(labels)} runs were lost, and count as not proved; {advice}", stacklevel=2)
    return table
