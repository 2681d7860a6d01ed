"""`solve`: the front door."""

import numbers
from collections.abc import Callable, Iterable
from contextlib import suppress
from fractions import Fraction
from typing import Any, NamedTuple, cast

import attrs

from cpmodels.backends.settings import MILP_SOLVERS, Settings
from cpmodels.core import options, own_method
from cpmodels.core.budget import Budget, UncertaintySet
from cpmodels.core.goal import KEPT, Goal
from cpmodels.core.options import CCG, CP, MILP, GivenMethod, OwnMethod
from cpmodels.core.phases import named_phase
from cpmodels.core.run import OWN, Method, Methods, Run
from cpmodels.core.scenarios import Scenarios
from cpmodels.delays.distributions import Delays
from cpmodels.families import FAMILIES, AnyFamily, Plan, family_of, goal_of
from cpmodels.optima import Solver, with_optima
from cpmodels.own_numbers import Generation
from cpmodels.result import Result, has_second_stage, plan_of
from cpmodels.runtime.cores import cores
from cpmodels.runtime.threads import sheltered
from cpmodels.stored import loaded
from cpmodels.timing.uncertainty.own import GivesNumbersError
from decomposition import Deadline, Iteration, OutOfTimeError, Progress, Status
from instances import values
from instances.errors import InputError, one_of, quoted, suggestion
from instances.formats.files import FilePath
from instances.models.model import Model
from instances.problem import Problem
from instances.shop import JobShop
from instances.values import Number, simplest

_MOST_DEFAULT_WORKERS = 8
_SHARE_FOR_THE_REPORT = 0.15  # of the time, to judge the last plan on fresh samples


def methods() -> dict[str, dict[str, str]]:
    """For each kind of problem, its methods' names with a line on each.

    The kinds are "jobshop", "cyclic", "hoist", "model" and "cyclic-model".
    """
    tables = {kind: sheltered(family.methods).named for kind, family in FAMILIES.items()}
    return {kind: {name: row.summary for name, row in table.items()} for kind, table in tables.items()}


def checked_seconds(time_limit: object) -> float:
    if isinstance(time_limit, bool) or not isinstance(time_limit, numbers.Real) or not float(time_limit) >= 0:
        raise InputError(f"the time limit must be a number of seconds, at least 0, not {quoted(time_limit)}")
    return float(time_limit)


def checked_settings(workers: int | None, seed: int, milp_solver: str = "highs", verbose: bool = False) -> Settings:
    return Settings(
        min(cores(), _MOST_DEFAULT_WORKERS) if workers is None else values.whole(workers, "workers", 1, 1024),
        values.whole(seed, "the seed", 0, 2**31 - 1),
        one_of(milp_solver, MILP_SOLVERS, "MILP solver"),
        bool(verbose),
    )


def _with_own_parts(known: Methods, method: CCG, run: Callable[..., None]) -> Method:
    """Return the row for scenario generation in which the master, the subproblem or both are the user's."""
    parts = []
    for what, part, scopes in (
        ("master", method.master, known.masters),
        ("subproblem", method.subproblem, known.subproblems),
    ):
        name = OWN
        if isinstance(part, CP):
            name = "cp"
        elif isinstance(part, str):
            name = one_of(part, [name for name in scopes if name != OWN], what)
        parts.append(scopes[name])
    return Method(options.base_name(method), run, parts, user_parts=True)


def find_method(family: AnyFamily, method: str | options.Options, goal: Goal) -> Method:
    """Return the method, with its options. It is refused now or as it starts, if it ignores one of the rules."""
    known = sheltered(family.methods)
    name = options.base_name(method)
    if isinstance(method, CCG) and options.own_code_of(method) and known.with_own_parts:
        row = _with_own_parts(known, method, known.with_own_parts)
    elif name in known.named:
        row = known.named[name]
    else:
        rows = "".join(f"\n  {other}: {', '.join(names)}" for other, names in methods().items())
        raise InputError(
            f"there is no method {name!r} for kind {family.kind}{suggestion(name, known.named)}; the methods are{rows}"
        )
    if isinstance(method, MILP) and not row.has_load_rows:
        raise InputError("load_rows is an option of the MILP for cyclic shops")
    if isinstance(method, CP) and method.own_intervals and family.level == "robustness":
        raise InputError("own_intervals is an option for job shops")
    known.require(row, goal.rules)

    def guarded(run: Run[Any]) -> None:
        known.require(row, run.rules)
        with named_phase(f"method {name}"):
            cp = options.cp_options_of(method)
            if cp:
                run.settings = attrs.evolve(run.settings, cp_parameters=cp.parameters)
            if isinstance(method, str) or (isinstance(method, CP) and not method.own_intervals):
                row.run(run)
            else:
                row.run(run, method)

    return attrs.evolve(row, run=guarded)


def _own_method(method: OwnMethod, problem: Problem, goal: Goal) -> Method:
    """Return the row for a function of the user's. It gets no first plan, so that the result is its own."""
    name = options.base_name(method)

    def carry_out(run: Run[Any]) -> None:
        with named_phase(f"method {name}"), suppress(OutOfTimeError):
            own_method.call(method.function, problem, goal, run)

    return Method(name, carry_out, own_start=True, user_parts=True)


def _result(run: Run[Any], problem: Problem, goal: Goal, method: str, deadline: Deadline, interrupted: bool) -> Result:
    search = run.search
    iterations = [
        Iteration(
            run.user_value(iteration.objective),
            run.user_value(iteration.bound),
            tuple(map(run.user_scenario, iteration.scenarios)),
            iteration.master_seconds,
            iteration.subproblem_seconds,
        )
        for iteration in search.iterations
    ]
    goal = run.goal_met(goal)
    if goal.own_set and search.plan is not None:  # the set cannot be stored, but its verdict can
        late = cast(Iterable[str], goal.own_set.worst_scenario(run.export(search.plan)))
        goal = attrs.evolve(goal, scenarios=(tuple(sorted(late)),))
    objective = run.reported_objective()
    plan = search.plan
    between = None
    unproved = run.best_unproved()
    if plan is None and unproved:
        plan = unproved.plan
        between = (simplest(Fraction(unproved.least, run.scale)), simplest(Fraction(unproved.most, run.scale)))
    status = search.status
    if between and unproved and unproved.is_safe:
        status = Status.FEASIBLE
        objective = between[1]
    trusts_master = run.trusts_master and not goal.trusted
    if trusts_master:
        goal = attrs.evolve(goal, trusted=True)
    history = [run.user_progress(point) for point in search.history]
    if objective != run.user_value(search.objective):
        history.append(Progress(deadline.elapsed, objective, None))
    return Result(
        status=status,
        objective=objective,
        bound=run.user_value(search.bound),
        plan=None if plan is None else cast(Plan, run.export(plan)),
        between=between,
        trusts_master=trusts_master,
        method=method,
        history=tuple(history),
        iterations=tuple(iterations),
        reason=search.reason,
        failure=run.failure,
        interrupted=interrupted,
        problem=problem,
        runtime=deadline.elapsed,
        constrained=goal.constraints is not None,
        **{name: getattr(goal, name) for name in KEPT},
    )


class Start(NamedTuple):
    """A `plan` or a result to start from, a `bound` that the caller has proved, and whether to tell of changes."""

    plan: object = None
    bound: values.Time | None = None
    with_changes: bool = False


_NO_START = Start()


def solve_goal(
    problem: Problem,
    goal: Goal,
    method: object,
    deadline: Deadline,
    settings: Settings,
    start: Start = _NO_START,
    progress: Callable[[Progress], object] | None = None,
) -> Result:
    """`solve` with checked arguments."""
    chosen, family = options.parse(method), family_of(problem)
    row = None if isinstance(chosen, OwnMethod) else find_method(family, chosen, goal)
    if isinstance(problem, Model):
        problem = problem.copy()  # the user may write on, and the result must keep what was solved
    if isinstance(problem, JobShop):
        goal = goal.within(_SHARE_FOR_THE_REPORT * deadline.remaining, len(problem.operations))
    goal = with_optima(goal, optimiser(problem, settings), deadline)
    if row is None:
        row = _own_method(cast(OwnMethod, chosen), problem, goal)
    run = family.new_run(problem, goal, settings, deadline, progress)
    try:
        interrupted = run.carry_out(row, plan_of(start.plan), start.bound)
    except GivesNumbersError as answer:

        def solve_rows(rows: Goal, own_deadline: Deadline, plan: object) -> Result:
            return solve_goal(problem, rows, method, own_deadline, settings, Start(plan or start.plan))

        return Generation(problem, goal, solve_rows).result(answer.row, deadline, settings.gap, progress)
    result = _result(run, problem, goal, options.full_name(chosen), deadline, interrupted)
    if not start.with_changes or start.plan is None or result.plan is None or result.between:
        return result
    promised = None
    if isinstance(start.plan, Result) and not has_second_stage(start.plan):
        promised = getattr(start.plan.evaluation, "promises", None)
    return attrs.evolve(result, changes=run.changes(plan_of(start.plan), promised))


def optimiser(problem: Problem, settings: Settings) -> Solver:
    """Return what finds the problem's optimum for a goal, with no gap allowed."""
    exactly = attrs.evolve(settings, gap=0, verbose=False)
    return lambda goal, deadline: solve_goal(problem, goal, "auto", deadline, exactly)


def solve(
    problem: Problem,
    *,
    budget: int | str | Budget | UncertaintySet | None = None,
    scenarios: Iterable[Iterable[str]] | Scenarios | None = None,
    chance: Number | None = None,
    delays: Delays | FilePath | None = None,
    robustness: Number | None = None,
    cycle_time: Number | None = None,
    measure: str | None = None,
    objective: str | None = None,
    criterion: str | None = None,
    constraints: Callable[[Any], object] | None = None,
    method: GivenMethod = "auto",
    time_limit: float = 60,
    gap: Number = 0,
    workers: int | None = None,
    seed: int = 0,
    start: object = None,
    progress: Callable[[Progress], object] | None = None,
    milp_solver: str = "highs",
    verbose: bool = False,
) -> Result:
    """Find the plan with the best worst case. Ctrl-C ends the search and returns the best plan so far.

    Args:
        problem: a shop, a hoist line, or a `Model`, which takes what a job shop does but a chance and constraints.
        budget: shops: how many operations may be late over the whole plan, as a count or a share such as "20%".
            The default is 0. A job shop also takes a `Budget` with further limits, or an `UncertaintySet` of your own.
        scenarios: shops: your own lists of late operations, in place of a budget. A job shop or a model also takes
            `Scenarios`, which have numbers.
        chance: job shops: in place of a budget, promise each job a date that holds with this chance: 0.9, or "90%".
        delays: job shops: how durations vary, as a `Delays` or its file. The default for a chance is `Delays()`.
            Beside a budget they do not change the plan, and give the chance of each of its promises.
        robustness: hoist lines: the delay that every move must absorb. The default is 0.
        cycle_time: hoist lines: find the most robust schedule with exactly this cycle time.
        measure: hoist lines: robustness is the least slack ("min", the default) or the sum of all slacks ("sum").
        objective: job shops: "makespan" (the default), "max_lateness", "tardiness", "late_jobs" or "flow_time".
        criterion: job shops: how the objective is taken over the scenarios. The default, "promises", takes it of each
            job's own worst case. "worst" is the greatest in any one scenario. "mean" needs `scenarios` or `delays`.
            "regret" needs `scenarios`, and is the greatest distance to a scenario's own optimum.
            A `CVaR` needs them too.
        constraints: shops: a function that adds your own to the CP-SAT model. docs/modelling.md shows how.
        method: a name from `methods()`, a `CCG`, `CP`, `Benders`, `MILP` or `QFlex`, or a function that takes an
            `OwnRun`.
        time_limit: seconds of wall time for the whole call.
        gap: stop once the plan is proved to be this close to the best: "2%", or 0.02.
        workers: threads to use. The default is one for each core that this process may use, up to 8.
        seed: with one worker, a run that ends by proof repeats exactly.
        start: a plan, a result or its file to start from. A job shop may have gained and lost orders since.
        progress: called with a `Progress` whenever objective or bound improves, from any thread.
        milp_solver: "highs" or "scip".
        verbose: show on stderr which phase found each plan and bound, and the solvers' own logs.
    """
    deadline = Deadline(checked_seconds(time_limit))
    settings = attrs.evolve(checked_settings(workers, seed, milp_solver, verbose), gap=values.share(gap, "the gap"))
    if progress is not None and not callable(progress):
        raise InputError(f"progress must be a function that takes a Progress, such as print, not {quoted(progress)}")
    goal = goal_of(
        problem,
        budget=budget,
        scenarios=scenarios,
        chance=chance,
        delays=delays,
        robustness=robustness,
        cycle_time=cycle_time,
        measure=measure,
        objective=objective,
        criterion=criterion,
        constraints=constraints,
    )
    return solve_goal(problem, goal, method, deadline, settings, Start(loaded(start), with_changes=True), progress)
