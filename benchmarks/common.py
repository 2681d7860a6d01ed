"""What the benchmark scripts share: their arguments, a resumable study, and the check against reference values."""

import argparse
from functools import cache
from pathlib import Path

import cpmodels as cm
from cpmodels.study.references import Case, read_references
from instances.values import natural_order

PROVED = ("optimal", "infeasible")


def arguments(description, *parts):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("folder", type=Path, help="the instances")
    if parts:
        parser.add_argument("part", choices=parts)
    parser.add_argument("--runs", type=Path, default=Path("runs"), help="where runs are kept, to resume from")
    given = parser.parse_args()
    given.runs.mkdir(parents=True, exist_ok=True)
    return given


def paper_arguments(description):
    """Return the options of a script that makes a paper's tables. They are small, unless --full is given."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--full", action="store_true", help="the paper's sizes and time limit, which may take weeks")
    parser.add_argument("--folder", type=Path, help="instances to take in place of drawn ones")
    parser.add_argument("--latex", action="store_true", help="print LaTeX in place of Markdown")
    parser.add_argument("--runs", type=Path, default=Path("runs"), help="where runs are kept, to resume from")
    given = parser.parse_args()
    given.runs.mkdir(parents=True, exist_ok=True)
    return given


def paper_study(given, name, drawn, **options):
    """Run the drawn instances, or those of --folder. An instance's `size` is its name without its last part."""
    problems = files(given.folder) if given.folder else drawn
    runs = cm.compare(problems, out=given.runs / f"paper-{name}.jsonl", **options)
    runs["size"] = runs.instance.str.replace(r"(_[0-9]+|[a-z])$", "", regex=True)
    return runs


def print_table(given, title, table):
    print(f"{title}\n\n{table.to_latex() if given.latex else table.to_markdown()}")


def files(folder, *patterns):
    found = {path for pattern in patterns or ["*.json"] for path in folder.glob(pattern)}
    if not found:
        raise SystemExit(f"{folder} has no files {', '.join(patterns or ['*.json'])}")
    return sorted(found, key=lambda path: natural_order(path.stem))


@cache
def compile_searches():
    for warm_up in (cm.generate("hamaz", operations=200), cm.generate("orders"), cm.generate("che", tanks=16, width=2)):
        cm.solve(warm_up, time_limit=2)


def study(given, name, problems, **options):
    """`compare` with 2 workers, one run at a time, after the searches are compiled."""
    compile_searches()
    runs = cm.compare(problems, workers=2, out=given.runs / f"{name}.jsonl", **options)
    if runs.attrs["interrupted"]:
        raise SystemExit(130)
    runs["proved"] = runs.status.isin(PROVED)
    return runs


def against_reference(runs, folder):
    """The runs whose plan is below a known lower bound, or whose bound is above a known plan."""
    if not (path := folder / "reference.csv").exists():
        return []
    known = read_references(path)
    found = []
    for run, level in zip(runs.itertuples(), runs.robustness.fillna(runs.budget.astype(float))):
        objective = run.objective_name if isinstance(run.objective_name, str) else "makespan"
        lower, upper = known.get(Case(run.instance, level, objective), (None, None))
        if (lower and run.objective < float(lower)) or (upper and run.bound > float(upper)):
            found.append(f"{run.instance} at {level:g} ({run.method})")
    return found


def report(title, runs, folder):
    print(
        f"{title}: {runs.proved.sum()} of {len(runs)} proved, median {runs.runtime.median():.2f} s, "
        f"slowest {runs.runtime.max():.1f} s, mean gap {100 * runs.gap.mean():.2f} %, "
        f"against the reference: {', '.join(against_reference(runs, folder)) or 'none'}"
    )
    for run in runs[runs.error != ""].itertuples():
        if run.status != "refused":
            print(f"  {run.instance} at {run.level}, {run.method}: {run.status}: {run.error}")


def show(runs, columns=("instance", "level", "status", "objective", "bound", "gap", "runtime")):
    if len(runs):
        print(runs[list(columns)].to_string(index=False, float_format="{:.6g}".format))


def hamaz_shops(sizes, draws):
    """Return so many draws by Hamaz's recipe for each size, which is a number of tasks, of jobs and of machines."""
    shops = {}
    for tasks, jobs, machines in sizes:
        for draw in range(draws):
            name = f"c{tasks}_{jobs}_{machines}_{draw}"
            shops[name] = cm.generate("hamaz", operations=tasks, jobs=jobs, machines=machines, seed=draw)
    return shops
