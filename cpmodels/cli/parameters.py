"""The options that several commands share."""

import functools
import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

from typer import Argument, Option

from instances.errors import InputError

if TYPE_CHECKING:
    from instances.problem import Problem

Reader: TypeAlias = Callable[[str], "Problem"]

File = Annotated[str, Argument(metavar="FILE", help="A shop or a hoist line; or a bundled one, such as example:juvin.")]
PlanFile = Annotated[str, Argument(metavar="PLAN", help="A plan or a result, as JSON.")]
Budget = Annotated[str | None, Option(metavar="N", help="Shops: how many operations may be late, as 2 or 20%.")]
Objective = Annotated[
    str | None, Option(metavar="NAME", help="Job shops: makespan, max_lateness, tardiness, late_jobs or flow_time.")
]
Method = Annotated[str, Option(metavar="NAME", help="See `cpmodels methods`.")]
Measure = Annotated[str | None, Option(metavar="min|sum", help="Hoist lines: the least slack, or the sum of all.")]
TimeLimit = Annotated[float, Option(metavar="SECONDS", help="Wall time.")]
Workers = Annotated[int | None, Option(metavar="N", help="Threads. [default: one a core, up to 8]")]
Seed = Annotated[int, Option(metavar="N", help="For all that is random.")]
MilpSolver = Annotated[str, Option(metavar="highs|scip", help="For methods with a MILP.")]
AsJson = Annotated[bool, Option("--json", help="Print one JSON object.")]
TableOut = Annotated[str | None, Option(metavar="FILE", help="Write the table as .csv, .tsv or .xlsx.")]
Plot = Annotated[str | None, Option(metavar="FILE", help="Draw a picture as .png, .svg or .pdf.")]


def _read(
    file: str,
    *,
    format: Annotated[
        str | None, Option(metavar="NAME", help="json, fjs, orlib, taillard, birgin, csv, tsv or xlsx.")
    ] = None,
    wip: Annotated[int | None, Option(metavar="N", help="Make the shop cyclic, with this work in process.")] = None,
    deviations: Annotated[str | None, Option(metavar="RECIPE", help="Set deviations: a share (50%), or juvin.")] = None,
    deviation_seed: Annotated[int, Option(metavar="N", help="For --deviations juvin.")] = 0,
    decimals: Annotated[int | None, Option(metavar="N", help="Round every time to N decimals.")] = None,
    decimal_mark: Annotated[str | None, Option(metavar=".|,", help="Where 1,250 could be either number.")] = None,
    encoding: Annotated[str | None, Option(metavar="NAME", help="The file's code page, such as cp1250.")] = None,
    sheet: Annotated[str | None, Option(metavar="NAME", help="The workbook's sheet.")] = None,
) -> "Problem":
    from instances import examples, transforms
    from instances.formats.dispatch import read

    if file.startswith("example:"):
        problem = examples.example(file.removeprefix("example:"))
    else:
        problem = read(file, format=format, decimal_mark=decimal_mark, encoding=encoding, sheet=sheet)
    if deviations is not None:
        problem = transforms.with_deviations(problem, deviations, seed=deviation_seed)  # type: ignore[type-var]
    if decimals is not None:
        problem = transforms.rounded(problem, decimals)
    return problem if wip is None else transforms.with_wip(problem, wip)


def reading(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options for reading files. Its first parameter receives a `Reader` that applies them."""
    options = list(inspect.signature(_read).parameters.values())[1:]
    own = list(inspect.signature(command).parameters.values())[1:]

    @functools.wraps(command)
    def with_reader(**given: Any) -> None:
        command(functools.partial(_read, **{option.name: given.pop(option.name) for option in options}), **given)

    with_reader.__signature__ = inspect.Signature([*own, *options])  # type: ignore[attr-defined]
    with_reader.__annotations__ = {parameter.name: parameter.annotation for parameter in (*own, *options)}
    return with_reader


def words(text: str | None, option: str) -> list[str] | None:
    """The members of a comma-separated list."""
    members = None if text is None else [word.strip() for word in text.split(",")]
    if members is not None and not all(members):
        raise InputError(f"{option} is a list such as a,b,c, with nothing empty, not {text!r}")
    return members
