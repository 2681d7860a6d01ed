"""What the benchmark scripts share: their arguments, a resumable study, and the check against reference values."""

import argparse
import csv
from fractions import Fraction
from functools import cache
from pathlib import Path

import cpmodels as cm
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
    known = {(row[0], float(row[1])): row[2:] for row in list(csv.reader(path.read_text().splitlines()))[1:]}
    found = []
    for run, level in zip(runs.itertuples(), runs.robustness.fillna(runs.budget.astype(float))):
        lower, upper = known.get((run.instance, level), ("", ""))
        if (lower and run.objective < float(Fraction(lower))) or (upper and run.bound > float(Fraction(upper))):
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
