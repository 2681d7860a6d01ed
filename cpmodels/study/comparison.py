"""`compare`: problems × methods × levels × seeds."""

import math
import os
import sys
import warnings
from collections import defaultdict
from collections.abc import Callable, Collection, Container, Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from functools import cache
from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple

import attrs

from cpmodels import solving
from cpmodels.backends.settings import Settings
from cpmodels.core import options
from cpmodels.core.budget import Budget, UncertaintySet
from cpmodels.core.goal import MEAN, PROMISES, Goal
from cpmodels.core.scenarios import Scenarios
from cpmodels.delays.distributions import Delays
from cpmodels.families import family_of, goal_of
from cpmodels.runtime.cores import cores
from cpmodels.study import inputs, records, runs
from cpmodels.study.records import INPUTS, LOST, RESULT, Record, StudyFile
from cpmodels.study.references import Source, read_references
from cpmodels.study.tradeoffs import goals_at_chances, one_or_more
from decomposition import Deadline
from instances import values
from instances.errors import InputError, listed, one_of, place
from instances.formats.dispatch import read
from instances.formats.files import FilePath
from instances.models.model import Model
from instances.problem import Problem, kind_of
from instances.shop import JobShop, Shop
from instances.values import Number

if TYPE_CHECKING:
    import pandas as pd


@attrs.frozen(kw_only=True)
class _Request:
    """The arguments of `compare` that decide the goals."""

    budgets: list[object] | None
    robustness: list[object] | None
    chance: object
    delays: object
    objective: str | None
    criterion: str | None
    scenarios: list[Iterable[str]] | Scenarios | None
    measure: str | None
    constraints: object


class _Question(NamedTuple):
    """An instance's name with one of its levels, as it was given and as a goal."""

    instance: str
    level: str
    goal: Goal


def _unique(name: str, taken: Container[str]) -> str:
    """Return the name, with a number behind it if it is taken."""
    unique = name
    number = 1
    while unique in taken:
        number += 1
        unique = f"{name} ({number})"
    return unique


def _named(problems: object) -> dict[str, Problem]:
    """Return the problems by name, and read those that are files."""
    if isinstance(problems, Mapping):
        given = list(problems.items())
    else:
        given = [("", source) for source in one_or_more(problems, "problems")]
    named: dict[str, Problem] = {}
    for label, source in given:
        problem = read(source) if isinstance(source, str | os.PathLike) else source
        kind = kind_of(problem)
        name = _unique(str(label) or problem.name or kind, named)
        named[name] = problem
    return named


def _check_applies(request: _Request, problems: Collection[Problem]) -> None:
    """Refuse an argument that none of the problems takes."""
    kinds_of_level = {family_of(problem).level for problem in problems}
    if request.budgets is not None and "budget" not in kinds_of_level:
        raise InputError("budgets apply to shops; hoist lines take robustness=")
    if request.robustness is not None and "robustness" not in kinds_of_level:
        raise InputError("robustness applies to hoist lines; shops take budgets=")
    if request.measure is not None and "robustness" not in kinds_of_level:
        raise InputError("measure applies to hoist lines")
    if not any(isinstance(problem, JobShop | Model) for problem in problems):
        if request.objective is not None:
            raise InputError("objective applies to job shops and models")
        if request.criterion is not None:
            raise InputError("criterion applies to job shops and models")


def _questions_at_levels(name: str, problem: Problem, request: _Request) -> Iterator[_Question]:
    """Yield a question for each budget or robustness; or a single one for listed or sampled scenarios."""
    asked: dict[str, object] = {
        "scenarios": request.scenarios,
        "constraints": request.constraints,
        "delays": request.delays,
    }
    if isinstance(problem, JobShop | Model):
        asked["objective"] = request.objective
        asked["criterion"] = request.criterion
    kind_of_level = family_of(problem).level
    if kind_of_level == "robustness":
        asked["measure"] = request.measure
    levels = request.budgets if kind_of_level == "budget" else request.robustness
    if levels is None and request.scenarios is not None:
        yield _Question(name, "listed", goal_of(problem, **asked))
    elif levels is None and asked.get("criterion") == MEAN:
        yield _Question(name, "sampled", goal_of(problem, **asked))
    else:
        names_of_sets: list[str] = []
        for level in levels or [0]:
            goal = goal_of(problem, **asked, **{kind_of_level: level})
            label = str(level)
            if goal.own_set:
                label = _unique(type(level).__name__, names_of_sets)
                names_of_sets.append(label)
            yield _Question(name, label, goal)


def _questions(problems: dict[str, Problem], request: _Request) -> list[_Question]:
    """Return the questions at levels, and then those at chances."""
    questions: list[_Question] = []
    if request.chance is None or request.budgets is not None or request.scenarios is not None:
        _check_applies(request, problems.values())
        for name, problem in problems.items():
            with place(name):
                questions += _questions_at_levels(name, problem, request)
    elif request.constraints is not None or request.robustness is not None:
        raise InputError("a chance cannot be combined with side constraints, nor with a robustness")
    if request.chance is None:
        return questions
    if request.criterion not in (None, PROMISES):
        raise InputError(f'a chance is for promises, and cannot be combined with the criterion "{request.criterion}"')
    chances = one_or_more(request.chance, "chances")
    for name, problem in problems.items():
        with place(name):
            goals = goals_at_chances(problem, chances, request.delays, request.objective)
        questions += [_Question(name, f"chance {goal.chance:g}", goal) for goal in goals]
    return questions


def _has_deviations(problem: Problem) -> bool:
    if isinstance(problem, Model):
        return any(getattr(task, "deviation", 0) for task in problem.tasks.values())
    return isinstance(problem, Shop) and any(mode.deviation for step in problem.operations for mode in step.modes)


def _warn_of_certain_problems(problems: dict[str, Problem], questions: Iterable[_Question]) -> None:
    at_budgets = dict.fromkeys(question.instance for question in questions if question.goal.budget)
    certain = [name for name in at_budgets if not _has_deviations(problems[name])]
    if certain:
        warnings.warn(
            f"there are no deviations in {listed(certain)}, so every budget gives the nominal optimum; "
            "set some with with_deviations (--deviations)",
            stacklevel=3,
        )


def _further_columns(goal: Goal) -> dict[str, object]:
    """Return what is asked beyond a level. A default is left out, so that runs of earlier releases are still found."""
    columns = {"objective_name": goal.unusual_objective, "chance": goal.chance, "criterion": goal.criterion}
    if goal.measure == "sum":
        columns["measure"] = goal.measure
    return {name: value for name, value in columns.items() if value}


def _methods(methods: object) -> dict[str, runs.Packed]:
    """Return the methods by name."""
    known = sorted({name for names in solving.methods().values() for name in names})
    if isinstance(methods, Mapping):
        labels = [values.name(label, "a method's label") for label in methods]
        methods = list(methods.values())
    else:
        labels = []
    named: dict[str, runs.Packed] = {}
    for number, method in enumerate(map(options.parse, one_or_more(methods, "methods"))):
        if not options.own_code_of(method):
            one_of(options.base_name(method), known, "method")
        name = _unique(labels[number] if labels else options.full_name(method), named)
        named[name] = runs.packed_method(method)
    return named


def _planned_runs(
    problems: dict[str, Problem],
    questions: list[_Question],
    methods: dict[str, runs.Packed],
    settings: list[Settings],
    time_limit: float,
) -> tuple[list[Record], dict[str, runs.Task]]:
    """Return the columns that say which run each row is, and the tasks by key. Several rows may share a task."""
    packed = {name: runs.packed_problem(problem) for name, problem in problems.items()}
    labels = []
    tasks = {}
    for instance, level, goal in questions:
        further = _further_columns(goal)
        packed_goal = runs.packed_goal(goal)
        question = runs.digest(
            *packed[instance].digests, goal.budget, goal.robustness, *further.items(), *packed_goal.digests
        )
        for (method, packed_method), setting in product(methods.items(), settings):
            how = {
                "seed": setting.seed,
                "workers": setting.workers,
                "milp_solver": setting.milp_solver,
                "time_limit": time_limit if math.isfinite(time_limit) else None,
            }
            key = runs.digest(question, *packed_method.digests, how)
            which = {
                "run": key,
                "question": question,
                "instance": instance,
                "method": method,
                "budget": goal.budget,
                "robustness": goal.robustness,
                "level": level,
            }
            if goal.constraints is not None:
                which[records.CONSTRAINED] = True
            labels.append(which | further | how)
            tasks[key] = runs.Task(packed[instance], packed_goal, packed_method, time_limit, setting)
    return labels, tasks


def _give_back_code(table: "pd.DataFrame", problems: Mapping[str, Problem]) -> None:
    """Give each kept result's model the functions of `in_each_scenario`, which a run's answer cannot hold."""
    for name, result in zip(table["instance"], table.get(RESULT, ())):
        problem = problems[name]
        if result is not None and isinstance(problem, Model):
            result.problem._second_stages = list(problem._second_stages)


def _reusable(stored: Iterable[Record], tasks: Mapping[str, runs.Task]) -> dict[str, Record]:
    """Return by key the stored runs that need not be repeated."""
    digest_of = cache(inputs.digest_of)
    found = {}
    for record in stored:
        task = tasks.get(record["run"])
        if task is None or record["status"] == LOST:
            continue
        if task.keeps_result and "runtime" in record and RESULT not in record:
            continue
        # A run that was killed did not tell what it read, and one that failed may have lacked a module.
        if task.has_own_code and record["status"] in ("overrun", "failed"):
            continue
        if all(digest_of(name) == digest for name, digest in record.get(INPUTS, {}).items()):
            found[record["run"]] = record
    return found


@contextmanager
def _progress_bar(total: int, done: int, shown: bool | None) -> Iterator[Callable[[], None]]:
    """Yield a function that counts one more run as done."""
    in_notebook = "ipykernel" in sys.modules
    if shown is None:
        shown = in_notebook or sys.stderr.isatty()
    if not shown:
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    console = Console(stderr=True, force_jupyter=False, force_terminal=True if in_notebook else None)
    with Progress(*Progress.get_default_columns(), MofNCompleteColumn(), console=console, redirect_stdout=False) as bar:
        task = bar.add_task("runs", total=total, completed=done)
        yield lambda: bar.advance(task)


def _local_jobs(jobs: int, workers: int) -> int:
    """Return how many runs this machine carries out at a time."""
    room = max(1, cores() // workers)
    if values.whole(jobs, "jobs", 1, 10**4) > room:
        warnings.warn(f"{cores()} cores hold {room} runs of {workers} workers, not {jobs}", stacklevel=3)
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
                    key = pending.pop(future)
                    cause = "it was cancelled" if future.cancelled() else future.exception()
                    if cause:
                        finish(key, runs.failure(LOST, f"the executor lost the run: {cause!r}"), False)
                    else:
                        finish(key, future.result(), True)
        except KeyboardInterrupt:
            return True
        finally:
            for future in pending:
                future.cancel()
            stop.cancel()
    return False


def _warn_of_gaps(table: "pd.DataFrame", planned: int, *, is_stored: bool) -> None:
    if table.attrs["interrupted"]:
        warnings.warn(f"the study was interrupted after {len(table)} of {planned} runs", stacklevel=3)
    lost = (table["status"] == LOST).sum()
    if lost:
        advice = "with out= (--out), a second call would repeat only those"
        if is_stored:
            advice = "the same call tries them again"
        warnings.warn(f"{lost} of {planned} runs were lost, and count as not proved; {advice}", stacklevel=3)


def compare(
    problems: Problem | FilePath | Iterable[Problem | FilePath] | Mapping[str, Problem | FilePath],
    *,
    methods: Iterable[options.GivenMethod] | Mapping[str, options.GivenMethod] = ("auto",),
    budgets: Iterable[int | str | Budget | UncertaintySet] | None = None,
    robustness: Iterable[Number] | None = None,
    measure: str | None = None,
    chance: Number | Iterable[Number] | None = None,
    delays: Delays | FilePath | None = None,
    objective: str | None = None,
    criterion: str | None = None,
    scenarios: Iterable[Iterable[str]] | Scenarios | None = None,
    constraints: Callable[[Any], object] | None = None,
    seeds: Iterable[int] = (0,),
    time_limit: float = 60,
    workers: int = 1,
    milp_solver: str = "highs",
    out: FilePath | None = None,
    keep_results: bool = False,
    references: "Source | None" = None,
    jobs: int = 1,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> "pd.DataFrame":
    """Run each method on each problem, at each level and with each seed. Returns one row a run.

    A run that is refused, fails, crashes or overruns is a row with that status. Ctrl-C returns the rows so far.

    Args:
        problems: problems or files, as a list or as a dict by name.
        methods: as for `solve`, in a list or in a dict by label.
        seeds: each gives a run.
        budgets, robustness: the levels for shops and for hoist lines. The default is 0.
        measure: for the hoist lines, as for `solve`.
        keep_results: the column "result" then has each run's `Result`, with its plan and its history. So has the file.
        references: a table of known values, with the columns instance, budget or robustness, lower and upper. It
            gives the columns "best_known" and "distance", and a run that contradicts it is flagged.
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
    named = _named(problems)
    seconds = solving.checked_seconds(time_limit)
    if not isinstance(executor, Executor | None):
        raise InputError("executor must be a concurrent.futures executor; a Dask client gives one: get_executor()")
    if executor is not None and jobs != 1:
        raise InputError("give jobs or an executor, not both")
    chosen = _methods(methods)
    settings = [solving.checked_settings(workers, seed, milp_solver) for seed in one_or_more(seeds, "seeds")]
    request = _Request(
        budgets=None if budgets is None else one_or_more(budgets, "levels"),
        robustness=None if robustness is None else one_or_more(robustness, "levels"),
        chance=chance,
        delays=delays,
        objective=objective,
        criterion=criterion,
        scenarios=scenarios if isinstance(scenarios, Scenarios | None) else values.items(scenarios, "scenarios"),
        measure=measure,
        constraints=constraints,
    )
    known_values = None if references is None else read_references(references)
    questions = _questions(named, request)
    _warn_of_certain_problems(named, questions)
    labels, tasks = _planned_runs(named, questions, chosen, settings, seconds)
    if values.flag(keep_results, "keep_results"):
        tasks = {key: attrs.evolve(task, keeps_result=True) for key, task in tasks.items()}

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
    rows = [known[label["run"]] | label for label in labels if label["run"] in known]
    table = records.to_frame(rows, stored, known_values)
    _give_back_code(table, named)
    table.attrs["interrupted"] = interrupted
    _warn_of_gaps(table, len(labels), is_stored=file is not None)
    return table
