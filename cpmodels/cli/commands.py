"""The commands that solve and judge: thin, over the public API."""

import functools
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, cast

from typer import Argument, Exit, Option, Typer

import cpmodels as cm
from cpmodels.cli import file_commands, planning_commands
from cpmodels.cli import parameters as p
from cpmodels.cli.guard import guarded, is_same_file
from cpmodels.cli.reader import Reader, reading
from cpmodels.cli.status import INTERRUPTED, NO_PLAN
from instances.errors import InputError, one_of, place

if TYPE_CHECKING:
    from cpmodels.stored import StoredPlan

_TABLES = ("csv", "tsv", "xlsx")

app = Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False, no_args_is_help=True)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"cpmodels {cm.__version__}")
        raise Exit


@app.callback()
def _top(
    version: Annotated[bool, Option("--version", callback=_print_version, is_eager=True, help="Show it.")] = False,
) -> None:
    """Schedules that hold when times slip. Try: cpmodels solve example:juvin --budget 2

    Exit status: 0 a plan, 1 none, 2 bad input, 130 interrupted.
    """


@reading
def solve(
    read: Reader,
    file: p.File,
    budget: p.Budget = None,
    chance: p.Chance = None,
    delays: p.Delays = None,
    per_job: p.PerJob = None,
    per_machine: p.PerMachine = None,
    group: p.Groups = None,
    scenario: p.Scenarios = None,
    objective: p.Objective = None,
    criterion: p.Criterion = None,
    robustness: Annotated[str | None, Option(metavar="R", help="Hoist lines: the delay to absorb.")] = None,
    cycle_time: Annotated[str | None, Option(metavar="T", help="Hoist lines: be most robust at exactly T.")] = None,
    measure: p.Measure = None,
    parts: Annotated[int | None, Option(metavar="N", help="Hoist lines: lift so many parts a cycle.")] = None,
    zones: Annotated[
        str | None, Option(metavar="A,B", help="Hoist lines: the moves of each hoist, as in 0-2,3-4.")
    ] = None,
    clearance: Annotated[
        str | None, Option(metavar="T", help="Hoist lines: the least time between two hoists at one tank.")
    ] = None,
    method: p.Method = "auto",
    time_limit: p.TimeLimit = 60,
    gap: Annotated[str, Option(metavar="SHARE", help="Stop once this close to the best, as 2%.")] = "0",
    workers: p.Workers = None,
    seed: p.Seed = 0,
    start: Annotated[str | None, Option(metavar="FILE", help="A plan or a result to start from.")] = None,
    milp_solver: p.MilpSolver = "highs",
    verbose: Annotated[bool, Option("--verbose", help="Show which phase found what, and solvers' logs.")] = False,
    as_json: p.AsJson = False,
    out: p.PlansOut = None,
    days: p.Days = None,
    plot: p.Plot = None,
) -> None:
    """Find the plan with the best worst case."""
    import attrs

    from cpmodels.cli.output import Outputs, live_progress, print_json, print_summary
    from cpmodels.storage import RESULT_FORMATS
    from cpmodels.stored import loaded, result_document
    from instances.formats.files import suffix

    outputs = Outputs(out, RESULT_FORMATS, plot, days)
    problem = read(file)
    picture = "gantt"
    if parts is not None or zones is not None or clearance is not None:
        with place(file):
            if not isinstance(problem, cm.HoistLine):
                raise InputError("--parts, --zones and --clearance apply to hoist lines")
            if budget is not None:
                raise InputError("budget does not apply to a hoist line, which takes --robustness")
            problem = cm.Model.of(
                problem, robustness=robustness, parts=parts, zones=p.zones(zones), clearance=clearance
            )
        robustness = None
    if isinstance(problem, cm.Model) and problem._line:
        picture = "time_way"
    if isinstance(problem, cm.Model) and "html" in map(suffix, outputs.out):
        raise InputError("a model's plan has no page; write .json, .xlsx or .csv, or draw it with --plot")
    plan = loaded(start)
    with live_progress() as progress, place(file):
        result = cm.solve(
            problem,
            budget=p.limited(budget, per_job, per_machine, group),
            scenarios=p.scenarios(scenario),
            chance=chance,
            delays=delays,
            objective=objective,
            criterion=criterion,
            robustness=robustness,
            cycle_time=cycle_time,
            measure=measure,
            method=method,
            time_limit=time_limit,
            workers=workers,
            seed=seed,
            gap=gap,
            start=plan,
            progress=progress,
            milp_solver=milp_solver,
            verbose=verbose,
        )
    if isinstance(problem, cm.JobShop) and (problem.start or problem.unit):  # a shop's book, not a benchmark
        result = attrs.evolve(result, reading=read.to_remember(file))
    if result.plan is None:
        kept = [path for path in outputs.out if suffix(path) == "json"]
        if start:
            kept = [path for path in kept if not is_same_file(path, start)]
        for path in (plot, *outputs.out):
            if path and path not in kept:
                print(f"warning: {path} is not written, as there is no plan", file=sys.stderr)
        outputs = Outputs(kept, RESULT_FORMATS, None)
    with outputs.saved(result, picture):
        if as_json:
            print_json(result_document(result))
        else:
            print_summary(result, read.ignored)
    raise Exit(INTERRUPTED if result.interrupted else NO_PLAN if result.plan is None else 0)


class _Asked(NamedTuple):
    """What a command asks of a stored plan."""

    plan: object
    budget: "int | str | cm.Budget | None"
    chance: float | str | None
    delays: "cm.Delays | str | None"
    objective: str | None


def _with_stored_goal(asked: _Asked, stored: "StoredPlan", problem: object, *, has_own_level: bool = False) -> _Asked:
    """Return what is `asked`, with what the `stored` plan was made for wherever nothing else is given."""
    if asked.budget is None and asked.chance is None and not has_own_level:
        asked = asked._replace(budget=stored.budget, chance=stored.chance)
    if isinstance(problem, cm.JobShop | cm.Model):
        return asked._replace(delays=asked.delays or stored.delays, objective=asked.objective or stored.objective)
    return asked


def _model_behind(line: "cm.HoistLine", stored: object, path: str) -> "cm.Model":
    """Return the line with the parts, the hoists and the slack that a stored result was made for."""
    layout = stored.problem._line if isinstance(stored, cm.Result) and isinstance(stored.problem, cm.Model) else None
    if layout is None:
        raise InputError(f"{path}: this plan is for a model; give the result that --parts or --zones has written")
    return cm.Model.of(
        line, parts=len(layout.parts), zones=layout.zones, robustness=layout.robustness, clearance=layout.clearance
    )


@reading
def evaluate(
    read: Reader,
    file: p.File,
    plan: p.PlanFile,
    budget: p.Budget = None,
    chance: p.Chance = None,
    delays: p.Delays = None,
    per_job: p.PerJob = None,
    per_machine: p.PerMachine = None,
    group: p.Groups = None,
    scenario: p.Scenarios = None,
    objective: p.Objective = None,
    criterion: p.Criterion = None,
    late: Annotated[str | None, Option(metavar="A,B", help="Shops: one scenario, in place of a budget.")] = None,
    time_limit: Annotated[float, Option(metavar="SECONDS", help="To prove a worst sum or a regret.")] = 60,
    as_json: p.AsJson = False,
    out: Annotated[
        list[str] | None,
        Option(metavar="FILE", help="A page (.html), a workbook (.xlsx), .csv or .tsv. May be repeated."),
    ] = None,
    days: p.Days = None,
    plot: p.Plot = None,
) -> None:
    """Give a plan's exact worst case. What is not given is as a stored result was made for."""
    from cpmodels.cli.output import Outputs, show
    from cpmodels.planning import trying_a_move
    from cpmodels.planning.yesterday import reading_in, start_in
    from cpmodels.stored import read_stored_plan
    from instances.formats.files import suffix

    outputs = Outputs(out, (*_TABLES, "html"), plot, days)
    writes_workbook = "xlsx" in map(suffix, outputs.out)
    stored = read_stored_plan(plan)
    read = read.as_before(reading_in(stored), file)
    if "column" in read.recalled:  # some of them may be for the progress
        read.share_columns()
    read.prefer_time_zero(start_in(stored.plan, stored.timetable))
    problem = read(file)
    if isinstance(problem, cm.JobShop) and trying_a_move.is_for_a_rest_of(problem, stored):
        if writes_workbook:
            raise InputError(f"{plan} is a replan, whose dates and bookings only replan --out can pass on")
        problem = trying_a_move.work_left(problem, plan)
    scenarios: Iterable[Iterable[str]] | cm.Scenarios | None = p.scenarios(
        [late, *(scenario or ())] if late else scenario
    )
    asked = _with_stored_goal(
        _Asked(stored.plan, budget, chance, delays, objective),
        stored,
        problem,
        has_own_level=bool(scenarios) or criterion == "mean",
    )
    if isinstance(problem, cm.HoistLine) and isinstance(getattr(asked.plan, "plan", asked.plan), cm.ModelPlan):
        problem = _model_behind(problem, asked.plan, plan)
    is_as_stored = all(given is None for given in (budget, chance, scenarios, per_job, per_machine, group))
    if isinstance(asked.plan, cm.Result) and is_as_stored:
        if asked.plan.scenarios and not asked.plan.trusted:
            scenarios = asked.plan.scenarios
        if criterion is None and asked.objective == asked.plan.objective_name:
            criterion = asked.plan.criterion
    evaluated = functools.partial(
        cm.evaluate,
        cast("cm.JobShop", problem),  # the others refuse what does not apply to them
        budget=p.limited(asked.budget, per_job, per_machine, group),
        scenarios=scenarios,
        criterion=criterion,
        time_limit=time_limit,
        chance=asked.chance,
        delays=asked.delays,
        objective=asked.objective,
    )
    moves = []
    with place(plan):
        check = evaluated(asked.plan)
        if isinstance(problem, cm.JobShop):
            moves = trying_a_move.facts_on_moves(problem, stored, check.promises, lambda old: evaluated(old).promises)
    if moves and writes_workbook:
        moves.append(("", "the new workbook gives these promises as its dates; replan keeps those that were given"))
    own = ("robustness", "total_slack") if isinstance(problem, cm.HoistLine) else ("nominal", "budget", "scenario")
    promises = ["objective_name", "promises"] if hasattr(check, "promises") else []
    if isinstance(check, cm.CyclicModelEvaluation):
        promises = ["cycle_times", "limiting"]
    if asked.chance or asked.delays:
        promises += ["chance", "samples", "chances"]
    if criterion:
        promises += ["criterion", "error"]
    with outputs.saved(check, "gantt"):
        show(check, as_json, "evaluation", "objective", *own, "critical", *promises, more=[*moves, *read.ignored])


@reading
def compare(
    read: Reader,
    files: Annotated[list[str], Argument(metavar="FILE...", help="Shops or hoist lines.")],
    methods: Annotated[str, Option(metavar="A,B", help="See `cpmodels methods`.")] = "auto",
    budgets: Annotated[str | None, Option(metavar="N,N", help="Shops: such as 0,2,20%.")] = None,
    robustness: Annotated[str | None, Option(metavar="R,R", help="Hoist lines: such as 0,5,10.")] = None,
    measure: p.Measure = None,
    chance: p.Chances = None,
    delays: p.Delays = None,
    per_job: p.PerJob = None,
    per_machine: p.PerMachine = None,
    group: p.Groups = None,
    scenario: p.Scenarios = None,
    objective: p.Objective = None,
    criterion: p.Criterion = None,
    seeds: Annotated[str, Option(metavar="N,N", help="Each gives a run.")] = "0",
    time_limit: p.TimeLimit = 60,
    workers: Annotated[int, Option(metavar="N", help="Threads for each run.")] = 1,
    milp_solver: p.MilpSolver = "highs",
    jobs: Annotated[int, Option(metavar="N", help="Runs at a time, as far as there are cores.")] = 1,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    out: Annotated[
        list[str] | None, Option(metavar="FILE", help="Append each run to this .jsonl, and resume from it.")
    ] = None,
    keep_results: Annotated[
        bool, Option("--keep-results", help="Keep each run's plan and history in that file.")
    ] = False,
    references: Annotated[str | None, Option(metavar="FILE", help="A table of known values to check against.")] = None,
    by: Annotated[str, Option(metavar="instance|budget", help="The rows of the summary, or several.")] = "instance",
    figures: Annotated[
        str, Option("--show", metavar="A,B", help="Of solved, seconds, gap, geometric, rise and test.")
    ] = "solved,seconds",
    summary: Annotated[
        str | None, Option(metavar="FILE", help="The summary as .md, .tex, .csv, .tsv or .xlsx.")
    ] = None,
    as_json: p.AsJson = False,
    plot: p.Plot = None,
) -> None:
    """Run methods on problems, and sum up. Exits with 1 if methods contradict each other, or runs were lost."""
    from cpmodels.cli.cluster import executor_at
    from cpmodels.cli.output import Outputs, show
    from cpmodels.storage import SUMMARY_FORMATS
    from cpmodels.study.measures import MEASURES
    from cpmodels.study.records import LOST

    outputs, problems = Outputs(summary, SUMMARY_FORMATS, plot), [read(file) for file in files]
    rows = [
        one_of(word, ("instance", "budget", "robustness", "seed"), "value of --by")
        for word in p.words(by, "--by") or ()
    ]
    shown = [one_of(word, MEASURES, "value of --show") for word in p.words(figures, "--show") or ()]
    if keep_results and not out:
        raise InputError("--keep-results needs a file to keep them in; add --out runs.jsonl")
    lists: dict[str, Any] = {
        "methods": methods,
        "budgets": budgets,
        "robustness": robustness,
        "seeds": seeds,
        "chance": chance,
    }
    lists = {name: p.words(text, f"--{name}") for name, text in lists.items()}
    if p.limited(None, per_job, per_machine, group):
        lists["budgets"] = [p.limited(total, per_job, per_machine, group) for total in lists["budgets"] or [None]]
    with executor_at(scheduler) as executor:
        study = cm.compare(
            problems,
            **lists,
            delays=delays,
            objective=objective,
            criterion=criterion,
            scenarios=p.scenarios(scenario),
            time_limit=time_limit,
            workers=workers,
            milp_solver=milp_solver,
            out=p.the_one(out, "--out"),
            keep_results=keep_results,
            references=references,
            measure=measure,
            jobs=jobs,
            executor=executor,
        )
    for run in study[study["error"] != ""].itertuples():
        print(f"{run.instance!s} at {run.level!s}, {run.method!s}: {run.status!s}: {run.error!s}", file=sys.stderr)
    if not study.empty:
        with outputs.saved(table := cm.summarize(study, by=rows, show=shown), "cactus", study):
            show(table, as_json, "summary", more=read.ignored)
    raise Exit(
        INTERRUPTED if study.attrs["interrupted"] else int((study["contradiction"] | (study["status"] == LOST)).any())
    )


@reading
def tradeoff(
    read: Reader,
    file: p.File,
    budgets: Annotated[str | None, Option(metavar="N,N", help="Shops: such as 0,2,20%. [default: all]")] = None,
    chance: p.Chances = None,
    delays: p.Delays = None,
    objective: p.Objective = None,
    criterion: p.Criterion = None,
    method: p.Method = "auto",
    robustness: Annotated[str | None, Option(metavar="R..R", help="Hoist lines: such as 0..10. [default: all]")] = None,
    measure: p.Measure = None,
    points: Annotated[int | None, Option(metavar="N", help="With --measure sum: samples. [default: 11]")] = None,
    extra_tank: Annotated[
        bool, Option("--extra-tank", help="Hoist lines: the cycle time with one more tank, at one --robustness.")
    ] = False,
    time_limit: p.TimeLimit = 60,
    workers: p.Workers = None,
    seed: p.Seed = 0,
    as_json: p.AsJson = False,
    out: p.TableOut = None,
    plot: p.Plot = None,
) -> None:
    """Show what robustness costs: the optimum at each budget, or a hoist line's exact front."""
    from cpmodels.cli.output import Outputs, show

    outputs, problem = Outputs(out, _TABLES, plot), read(file)
    if extra_tank:
        others = (budgets, chance, delays, objective, criterion, measure, points, plot)
        if any(others) or method != "auto" or ".." in (robustness or ""):
            raise InputError("--extra-tank takes one robustness; no range, budgets, objective, method, measure or plot")
        with place(file):
            line = cast(cm.HoistLine, problem)
            gains = cm.extra_tank(line, robustness=robustness or 0, time_limit=time_limit, workers=workers)
        with outputs.saved(gains, ""):
            show(gains, as_json, "extra-tanks", "robustness", "cycle_time", "proved", more=read.ignored)
        raise Exit(INTERRUPTED if gains.interrupted else 0)
    low, dots, high = (robustness or "").partition("..")
    if robustness is not None and not dots:
        raise InputError(f"--robustness is a range such as 0..10, not {robustness!r}")
    with place(file):
        curve = cm.tradeoff(
            problem,
            budgets=p.words(budgets, "--budgets"),
            chance=p.words(chance, "--chance"),
            delays=delays,
            objective=objective,
            criterion=criterion,
            method=method,
            robustness=(low, high) if dots else None,
            measure=measure,
            points=points,
            time_limit=time_limit,
            workers=workers,
            seed=seed,
        )
    kind = "front" if isinstance(curve, cm.Front) else "price"
    fields = ("measure", "ideal", "nadir", "jumps", "proved", "proved_to") if kind == "front" else ()
    with outputs.saved(curve, kind):
        show(curve, as_json, kind, *fields, more=read.ignored)
    raise Exit(INTERRUPTED if curve.interrupted else 0)


@reading
def simulate(
    read: Reader,
    file: p.File,
    plan: p.PlanFile,
    budget: p.Budget = None,
    chance: p.Chance = None,
    delays: p.Delays = None,
    objective: p.Objective = None,
    delay: Annotated[str | None, Option(metavar="TIME", help="Hoist lines: the largest delay of a move.")] = None,
    probability: Annotated[str, Option(metavar="P", help="The chance of being late at all.")] = "1",
    distribution: Annotated[str, Option(metavar="uniform|full", help="How much of the deviation.")] = "uniform",
    samples: Annotated[int, Option(metavar="N", help="How many.")] = 10_000,
    seed: p.Seed = 0,
    as_json: p.AsJson = False,
    out: p.TableOut = None,
    plot: p.Plot = None,
) -> None:
    """Run a plan under random delays, to see which budget is needed."""
    from cpmodels.cli.output import Outputs, show
    from cpmodels.stored import read_stored_plan

    outputs, problem = Outputs(out, _TABLES, plot), read(file)
    stored = read_stored_plan(plan)
    asked = _with_stored_goal(_Asked(stored.plan, budget, chance, delays, objective), stored, problem)
    has_own_delays = probability != "1" or distribution != "uniform"
    simulation = cm.simulate(
        problem,
        asked.plan,
        budget=asked.budget,
        chance=asked.chance,
        delays=delays if has_own_delays else asked.delays,
        objective=asked.objective,
        delay=delay,
        probability=probability,
        distribution=distribution,
        samples=samples,
        seed=seed,
    )
    fields = ("guarantee", "budget", "risk", *["jobs"] * bool(simulation.jobs))
    with outputs.saved(simulation, "distribution"):
        show(simulation, as_json, "simulation", *fields, more=read.ignored)


def methods() -> None:
    """List which method solves which problem."""
    from cpmodels.display import Summary

    print("\n\n".join(Summary(kind, list(table.items())).text() for kind, table in cm.methods().items()))


def compile() -> None:
    """Compile all searches now, so that no later run has to. This suits an installer, or a cluster's image."""
    from cpmodels.compiling import WARM_UPS, compile_ahead

    print("Compiling the searches. That takes a few minutes the first time.", flush=True)
    for count, name in enumerate(compile_ahead(), 1):
        print(f"{count} of {len(WARM_UPS)}: {name}", flush=True)


COMMANDS = (
    solve,
    evaluate,
    compare,
    tradeoff,
    simulate,
    *planning_commands.COMMANDS,
    *file_commands.COMMANDS,
    methods,
    compile,
)
for _command in COMMANDS:
    app.command()(guarded(_command))
