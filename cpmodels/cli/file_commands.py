"""The commands that make, change and explain files, and solve nothing."""

from typing import Annotated, cast

from typer import Argument, Option

import cpmodels as cm
from cpmodels.cli import parameters as p
from cpmodels.cli.reader import Reader, reading
from instances.errors import InputError


def generate(
    recipe: Annotated[str, Argument(metavar="RECIPE", help="jobshop, orders; hamaz, quinton (cyclic); che (hoist).")],
    operations: Annotated[int | None, Option(metavar="N", help="Shops.")] = None,
    jobs: Annotated[int | None, Option(metavar="N", help="Shops and order books.")] = None,
    machines: Annotated[int | None, Option(metavar="N", help="Shops.")] = None,
    flexibility: Annotated[int | None, Option(metavar="N", help="jobshop: the most machines an operation has.")] = None,
    families: Annotated[int | None, Option(metavar="N", help="orders: how many families of products.")] = None,
    wip: Annotated[int | None, Option(metavar="N", help="Cyclic shops.")] = None,
    tanks: Annotated[int | None, Option(metavar="N", help="che.")] = None,
    width: Annotated[str | None, Option(metavar="X", help="che: each maximum over its minimum.")] = None,
    seed: p.Seed = 0,
    out: Annotated[str | None, Option(metavar="FILE", help="Where to write it. [default: JSON on stdout]")] = None,
) -> None:
    """Draw a random instance by a recipe."""
    from cpmodels.cli.output import print_json
    from instances.formats.documents import to_document

    sizes = {"operations": operations, "jobs": jobs, "machines": machines, "flexibility": flexibility}
    given = {
        name: size
        for name, size in (sizes | {"families": families, "wip": wip, "tanks": tanks, "width": width}).items()
        if size is not None
    }
    problem = cm.generate(recipe, seed=seed, **given)
    if out is None:
        print_json(to_document(problem))
    else:
        cm.write(problem, out)


@reading
def convert(
    read: Reader,
    file: p.File,
    out: Annotated[str, Argument(metavar="OUT", help="A .json, .fjs, .csv, .tsv or .xlsx file.")],
) -> None:
    """Write a shop or a hoist line in another format."""
    cm.write(read(file), out)


@reading
def advance(
    read: Reader,
    file: p.File,
    now: Annotated[str, Option(metavar="TIME", help="A number, or a date such as 2027-01-05T06:00.")],
    progress: Annotated[str | None, Option(metavar="FILE", help="A table of operation, machine, start, end.")] = None,
    out: Annotated[str | None, Option(metavar="FILE", help="A .json or .xlsx file. [default: JSON on stdout]")] = None,
) -> None:
    """Give the shop that is left, to plan again. Leave the end empty for work under way."""
    from cpmodels.cli.output import Outputs, print_json
    from instances.formats.documents import to_document

    Outputs(out, ("json", "xlsx"), None, [file, *read.also, *filter(None, [progress])])
    rest = cm.advance(cast("cm.JobShop", read(file)), now=now, progress=progress or ())
    if out is None:
        print_json(to_document(rest))
    else:
        cm.write(rest, out)
        print(
            f"{len(rest.jobs)} jobs and {len(rest.operations)} operations are left. "
            f"Next: cpmodels solve {out} --start PLAN"
        )


@reading
def export(
    read: Reader,
    file: p.File,
    out: Annotated[str, Argument(metavar="OUT", help="A MILP as .mps or .lp; a CP-SAT proto as .pb, .pbtxt or .txt.")],
    method: Annotated[str | None, Option(metavar="milp|compact|cp", help="[default: by the extension]")] = None,
    budget: p.Budget = None,
    objective: p.Objective = None,
    robustness: Annotated[str | None, Option(metavar="R", help="Hoist lines: the delay to absorb.")] = None,
) -> None:
    """Write a method's model for another solver."""
    scaling = cm.export(read(file), out, method=method, budget=budget, objective=objective, robustness=robustness)
    print(f"{out}: {scaling}")


@reading
def check(read: Reader, file: p.File) -> None:
    """Show how a file is understood, without solving."""
    from cpmodels.cli.understood import understood

    problem = read(file, quietly=True)
    print(understood(problem, read.notes).text())


def template(out: Annotated[str, Argument(metavar="FILE.xlsx", help="A new workbook.")]) -> None:
    """Write a filled-in workbook to start from."""
    from instances.formats import dispatch, files
    from instances.formats.tables.grid_files import xlsx_bytes
    from instances.formats.tables.template import TEMPLATE

    dispatch.output_format(out, None, ("xlsx",))
    if files.as_path(out).exists():
        raise InputError(f"{out}: this exists already; choose another name")
    files.write_bytes(out, xlsx_bytes(TEMPLATE))
    print(f"Put your orders into {out}. Then: cpmodels check {out}")


COMMANDS = (generate, convert, advance, export, check, template)
