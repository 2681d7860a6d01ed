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
    operators: Annotated[int | None, Option(metavar="N", help="orders: how many people run the machines.")] = None,
    setters: Annotated[int | None, Option(metavar="N", help="orders: how many people set them up.")] = None,
    wip: Annotated[int | None, Option(metavar="N", help="Cyclic shops.")] = None,
    tanks: Annotated[int | None, Option(metavar="N", help="che.")] = None,
    width: Annotated[str | None, Option(metavar="X", help="che: each maximum over its minimum.")] = None,
    seed: p.Seed = 0,
    out: Annotated[
        list[str] | None, Option(metavar="FILE", help="Where to write it. [default: JSON on stdout]")
    ] = None,
) -> None:
    """Draw a random instance by a recipe."""
    from cpmodels.cli.output import print_json
    from instances.formats.documents import to_document

    sizes = {"operations": operations, "jobs": jobs, "machines": machines, "flexibility": flexibility}
    given = {
        name: size
        for name, size in (
            sizes
            | {
                "families": families,
                "operators": operators,
                "setters": setters,
                "wip": wip,
                "tanks": tanks,
                "width": width,
            }
        ).items()
        if size is not None
    }
    problem = cm.generate(recipe, seed=seed, **given)
    if not out:
        print_json(to_document(problem))
    for path in out or ():
        cm.write(problem, path)


@reading
def convert(
    read: Reader,
    file: p.File,
    out: Annotated[str, Argument(metavar="OUT", help="A .json, .fjs, .csv, .tsv or .xlsx file.")],
) -> None:
    """Write a shop, a hoist line or a model in another format."""
    cm.write(read(file), out)


@reading
def advance(
    read: Reader,
    file: p.File,
    now: Annotated[str, Option(metavar="TIME", help="A number, or a date such as 2027-01-05T06:00.")],
    progress: Annotated[str | None, Option(metavar="FILE", help="A table of operation, machine, start, end.")] = None,
    out: Annotated[
        list[str] | None, Option(metavar="FILE", help="A .json or .xlsx file. [default: JSON on stdout]")
    ] = None,
) -> None:
    """Give the shop that is left, to plan again. Leave the end empty for work under way."""
    from cpmodels.cli.output import Outputs, print_json
    from cpmodels.planning.advancing import remainder
    from instances.formats.documents import to_document
    from instances.formats.reading import Notes
    from instances.formats.tables.meaning.renaming import check_all_occur
    from instances.formats.tables.progress import for_a_second_file

    Outputs(out, ("json", "xlsx"), None)
    read.share_columns()
    shop = cast("cm.JobShop", read(file))
    notes = Notes()
    rest = remainder(shop, now, progress or (), for_a_second_file(read.options), notes)
    check_all_occur(read.options.columns, [header for told in (*read.notes, notes) for header in told.headers])
    notes.warn()
    if not out:
        print_json(to_document(rest))
    else:
        for path in out:
            cm.write(rest, path)
        print(
            f"{len(rest.jobs)} jobs and {len(rest.operations)} operations are left. "
            f"Next: cpmodels solve {out[0]} --start PLAN, with its --budget and --objective; or see cpmodels replan"
        )


@reading
def export(
    read: Reader,
    file: p.File,
    out: Annotated[str, Argument(metavar="OUT", help="A MILP as .mps or .lp; a CP-SAT proto as .pb, .pbtxt or .txt.")],
    method: Annotated[str | None, Option(metavar="milp|compact|cp", help="[default: by the extension]")] = None,
    budget: p.Budget = None,
    scenario: p.Scenarios = None,
    objective: p.Objective = None,
    criterion: p.Criterion = None,
    robustness: Annotated[str | None, Option(metavar="R", help="Hoist lines: the delay to absorb.")] = None,
) -> None:
    """Write a method's model for another solver."""
    scaling = cm.export(
        read(file),
        out,
        method=method,
        budget=budget,
        scenarios=p.scenarios(scenario),
        objective=objective,
        criterion=criterion,
        robustness=robustness,
    )
    print(f"{out}: {scaling}")


def _interview(read: Reader, file: str) -> None:
    """Put the questions on a file. Save the answers, with those that the command's options give."""
    import attrs

    from cpmodels.cli.asking import ask
    from instances.formats import saved_mapping
    from instances.formats.questions import Interview

    before = attrs.evolve(read.options_for(file), strict=False)
    interview = Interview(lambda options: read.read_with(file, options)[1], before)
    ask(interview)
    is_table = interview.notes.topics or interview.options != before
    if is_table and (interview.options != before or read.said.keys() & saved_mapping.KEPT):
        saved_mapping.save_answers(interview.notes, interview.options, file)
        print(f"\nThe answers are in {saved_mapping.beside(file).name}, where later commands find them.")
    print()


@reading
def check(
    read: Reader,
    file: p.File,
    ask: Annotated[bool, Option("--ask", help="Put the open questions, and save the answers beside the file.")] = False,
    save_mapping: Annotated[
        str | None, Option(metavar="FILE.json", help="Save what each column is read as, to give to --mapping.")
    ] = None,
) -> None:
    """Show how a file is understood, without solving."""
    from cpmodels.cli.output import Outputs
    from cpmodels.cli.understood import understood
    from instances.formats import saved_mapping

    Outputs(save_mapping, ("json",), None)
    if ask and not file.startswith("example:"):
        _interview(read, file)
    problem = read(file, quietly=True)
    print(understood(problem, read.notes, read.answered).text())
    if save_mapping:
        saved_mapping.save(read.notes, read.options_for(file), save_mapping)
        print(f"\nThe mapping is in {save_mapping}. Give it to any command with --mapping.")


def template(out: Annotated[str, Argument(metavar="FILE.xlsx", help="A new workbook.")]) -> None:
    """Write a filled-in workbook to start from."""
    from instances.formats import dispatch, files
    from instances.formats.tables.writing.grid_files import xlsx_bytes
    from instances.formats.tables.writing.template import TEMPLATE

    dispatch.output_format(out, None, ("xlsx",))
    if files.as_path(out).exists():
        raise InputError(f"{out}: this exists already; choose another name")
    files.write_bytes(out, xlsx_bytes(TEMPLATE))
    print(f"Put your orders into {out}. Then: cpmodels check {out}")


COMMANDS = (generate, convert, advance, export, check, template)
