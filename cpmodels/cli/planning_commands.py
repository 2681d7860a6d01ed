"""The commands of a planner's week, which read the shop's bookings."""

from typing import Annotated, cast

from typer import Argument, Option

import cpmodels as cm
from cpmodels.cli import parameters as p
from cpmodels.cli.reader import Reader, reading


@reading
def learn(
    read: Reader,
    log: Annotated[str, Argument(metavar="LOG", help="A table of order, step, machine, start, end; and planned.")],
    shop: Annotated[str | None, Option(metavar="FILE", help="The book, for its shifts and its planned times.")] = None,
    out: Annotated[str | None, Option(metavar="FILE.json", help="The delays, for --delays.")] = None,
    standards: Annotated[
        str | None, Option(metavar="FILE", help="The median time for a piece of each part and step, as a table.")
    ] = None,
    plot: p.Plot = None,
) -> None:
    """Learn from bookings how long work really takes, and test that on the later ones."""
    from cpmodels.cli.output import Outputs, print_summary
    from cpmodels.study.learning.learn import learnt_from
    from instances.dates import Clock
    from instances.formats import files
    from instances.formats.reading import Notes
    from instances.formats.tables import grid_files
    from instances.formats.tables.progress import for_a_second_file

    sources = [log, *filter(None, [shop]), *read.also]
    outputs = Outputs(out, ("json",), plot, sources)
    Outputs(standards, ("csv", "tsv", "xlsx"), None, sources)
    options = read.options
    book = None
    if shop:
        read.share_columns()
        book = cast("cm.JobShop", read(shop))
        options = for_a_second_file(read.options)
    notes = Notes()
    delays = learnt_from(log, book, options, notes)
    notes.warn()
    if standards and delays.learnt:
        time = Clock(unit=delays.learnt.unit).with_unit("time per piece")
        rows: list[list[object]] = [["part", "step", time, "actual over planned", "orders"]]
        for part, step, median, factor, orders in delays.learnt.standards:
            rows.append([part, step, round(median, 4), factor and round(factor, 2), orders])
        files.write_bytes(standards, grid_files.to_bytes(rows, files.suffix(standards)))
    with outputs.saved(delays, "delays"):
        print_summary(delays, [("Next", f"cpmodels solve BOOK --chance 90% --delays {out}")] if out else [])


COMMANDS = (learn,)
