"""The options that several commands share."""

import re
from typing import Annotated, Any

from typer import Argument, Option

from instances.errors import InputError

File = Annotated[str, Argument(metavar="FILE", help="A shop or a hoist line; or a bundled one, such as example:juvin.")]
PlanFile = Annotated[str, Argument(metavar="PLAN", help="A plan or a result; or a job shop's .xlsx or .csv.")]
Budget = Annotated[str | None, Option(metavar="N", help="Shops: how many operations may be late in all: 2 or 20%.")]
Chance = Annotated[
    str | None, Option(metavar="P", help="Job shops: promise dates that hold with this chance, such as 90%.")
]
Chances = Annotated[str | None, Option(metavar="P,P", help="Job shops: chances, such as 50%,90%.")]
Delays = Annotated[
    str | None,
    Option(metavar="FILE", help="Job shops: a file from `learn`; or lognormal:0.4, uniform:20% or full:20%."),
]
PerJob = Annotated[int | None, Option(metavar="N", help="Job shops: at most so many late operations in each job.")]
PerMachine = Annotated[int | None, Option(metavar="N", help="Job shops: at most so many on each machine.")]
Groups = Annotated[list[str] | None, Option(metavar="A,B=N", help="Job shops: at most N of these operations or jobs.")]
Objective = Annotated[
    str | None, Option(metavar="NAME", help="Job shops: makespan, max_lateness, tardiness, late_jobs or flow_time.")
]
Criterion = Annotated[
    str | None, Option(metavar="NAME", help="Job shops: promises (the default), worst, mean, regret or cvar:0.9.")
]
Scenarios = Annotated[
    list[str] | None, Option(metavar="A,B", help="Shops: late operations, or none. Repeat it, in place of a budget.")
]
Method = Annotated[str, Option(metavar="NAME", help="See `cpmodels methods`.")]
Measure = Annotated[str | None, Option(metavar="min|sum", help="Hoist lines: the least slack, or the sum of all.")]
TimeLimit = Annotated[float, Option(metavar="SECONDS", help="Wall time.")]
Workers = Annotated[int | None, Option(metavar="N", help="Threads. [default: one a core, up to 8]")]
Seed = Annotated[int, Option(metavar="N", help="For all that is random.")]
MilpSolver = Annotated[str, Option(metavar="highs|scip", help="For methods with a MILP.")]
AsJson = Annotated[bool, Option("--json", help="Print one JSON object.")]
TableOut = Annotated[
    list[str] | None, Option(metavar="FILE", help="The table as .csv, .tsv or .xlsx. May be repeated.")
]
PlansOut = Annotated[
    list[str] | None,
    Option(metavar="FILE", help="A page (.html), a workbook (.xlsx), .json, .csv or .tsv. May be repeated."),
]
Days = Annotated[int | None, Option(metavar="N", help="The workbook's lists have only the next so many days.")]
Plot = Annotated[str | None, Option(metavar="FILE", help="Draw a picture as .png, .svg or .pdf.")]


def words(text: str | None, option: str) -> list[str] | None:
    """The members of a comma-separated list."""
    members = None if text is None else [word.strip() for word in text.split(",")]
    if members is not None and not all(members):
        raise InputError(f"{option} is a list such as a,b,c, with nothing empty, not {text!r}")
    return members


def scenarios(texts: list[str] | None) -> list[list[str]] | None:
    """Return the late operations of each --scenario."""
    if not texts:
        return None
    return [[] if text.strip() in ("", "none") else words(text, "--scenario") or [] for text in texts]


def zones(text: str | None) -> list[range] | None:
    """Return each hoist's moves from --zones, which gives the first and the last of each."""
    if text is None:
        return None
    found = []
    for zone in words(text, "--zones") or ():
        ends = re.fullmatch(r"([0-9]{1,6})(?:\s*(?:-|\.\.)\s*([0-9]{1,6}))?", zone)
        if ends is None or int(ends[2] or ends[1]) < int(ends[1]):
            raise InputError(f"--zones gives each hoist's first and last move, as in 0-2,3-4, not {text!r}")
        found.append(range(int(ends[1]), int(ends[2] or ends[1]) + 1))
    return found


def the_one(paths: list[str] | None, option: str) -> str | None:
    """Return the value of an option that means nothing when it is repeated."""
    if paths and len(paths) > 1:
        raise InputError(f"this command takes {option} only once")
    return paths[0] if paths else None


def limited(budget: Any, per_job: int | None, per_machine: int | None, groups: list[str] | None) -> Any:
    """The budget, with any further limits."""
    if per_job is None and per_machine is None and not groups:
        return budget
    from cpmodels.core.budget import Budget

    for text in (text for text in groups or () if "=" not in text):
        raise InputError(f"--group takes NAMES=LIMIT, as in J1.1,J2=1, not {text!r}")
    pairs = [(words(names, "--group"), limit) for names, _, limit in (text.rpartition("=") for text in groups or ())]
    return Budget(total=getattr(budget, "total", budget), per_job=per_job, per_machine=per_machine, groups=pairs)
