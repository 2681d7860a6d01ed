"""A problem from sheets, of which each is used or else named as ignored."""

from collections import defaultdict
from typing import Any, NamedTuple

import attrs

from instances.errors import InputError, listed, one_of, place
from instances.formats.reading import Ignored, Notes, Options
from instances.formats.tables import layouts, lines, machine_rules, orders, steps, travel
from instances.formats.tables import sheets as sorting
from instances.formats.tables.cells import CellReader
from instances.formats.tables.grids import Sheet
from instances.formats.tables.headings import remark_on
from instances.formats.tables.machine_rules import MachineRules
from instances.formats.tables.table import Entry, Renaming, Table, place_of
from instances.problem import Problem
from instances.shop import Arc, CyclicShop, JobShop, rules_of

SETTINGS = ("time zero", "unit", "wip", "exact names")
NO_LIMIT = "no limit"


class _Part(NamedTuple):
    table: Table
    entries: list[Entry]


def _ignore(sheet: Sheet, notes: Notes, remark: str = "", *, asked: bool = False) -> None:
    texts = [sheet.title, *(cell for cell in sheet.rows[0].cells if isinstance(cell, str))]
    remark = remark or next(filter(None, map(remark_on, texts)), "")
    notes.ignored.append(Ignored(sheet.label or "the table", "" if asked else remark, asked))


def _sorted(sheets: list[Sheet], options: Options, renaming: Renaming, notes: Notes) -> dict[str, list[_Part]]:
    """By kind. Exactly one is of the kind "operations" or "line"."""
    renaming.check_all_occur(sheets)
    if options.sheet is not None:
        one_of(options.sheet, [sheet.title for sheet in sheets], "sheet")
    found = defaultdict[str, list[tuple[sorting.Kind, Table]]](list)
    for sheet in (part for whole in sheets if whole.rows for part in sorting.stacked(whole)):
        flow_shop = options.format == "flowshop" and options.sheet in (None, sheet.title)
        if renaming.ignores(sheet.title) and sheet.label:
            _ignore(sheet, notes, asked=True)
        elif (
            known := sorting.classify(sorting.labelled(sheet, flow_shop=flow_shop), renaming, flow_shop=flow_shop)
        ) is None:
            _ignore(sheet, notes)
        else:
            found[known[0].name].append(known)
    work = [*found.pop("operations", ()), *found.pop("line", ())]
    matrices = [table for name in ("machine matrix", "time matrix") for _, table in found.get(name, ())]
    parts = defaultdict[str, list[_Part]](list)
    if not work and [len(found[name]) for name in ("machine matrix", "time matrix")] == [1, 1]:
        parts["operations"] = [
            _Part(matrices[0], layouts.two_matrices(matrices[0], matrices[1], notes)),
            _Part(matrices[1], []),
        ]
    else:
        chosen = _choose(work, [sheet for sheet in sheets if options.sheet in (None, sheet.title)], renaming)
        for table in (*matrices, *(table for _, table in work if table is not chosen[1])):
            _ignore(table.sheet, notes, "another sheet has the operations", asked=options.sheet is not None)
        found[chosen[0].name] = [chosen]
    for name, tables in found.items():
        for kind, table in () if name.endswith("matrix") else tables:
            if "line" in found and name != "line":
                _ignore(table.sheet, notes)
            else:
                parts[name].append(_Part(table, kind.read(table, notes)))
    return parts


def _choose(
    work: list[tuple[sorting.Kind, Table]], wanted: list[Sheet], renaming: Renaming
) -> tuple[sorting.Kind, Table]:
    work = [pair for pair in work if any(pair[1].sheet.label == sheet.label for sheet in wanted)]
    if not work:
        raise sorting.no_work(wanted, renaming)
    # A long table is sure to be one; another layout beside it is more likely a report.
    work = [pair for pair in work if pair[0] in sorting.KINDS[:2]] or work
    if len(work) > 1:
        raise InputError(
            f"sheets {listed(repr(table.sheet.title) for _, table in work)} each hold a table; "
            f"choose with sheet= (--sheet)"
        )
    if not work[0][1].rows:
        raise InputError(f"{work[0][1].header.place}: no rows follow the column names")
    return work[0]


def _travel_of(line: _Part, sheets: list[Sheet], renaming: Renaming, notes: Notes) -> travel.Matrix | None:
    """The matrix among the other sheets, if any. It takes the place of positions."""
    table, others = line.table, [s for s in sheets if s.rows and s.label != line.table.sheet.label]
    others = [sheet for sheet in others if not renaming.ignores(sheet.title)]
    stations = [str(entry["station"].value) for entry in line.entries]
    matrix = travel.Matrix.among(others, stations, renaming, needed=not table.has_any("position"))
    if matrix is None and not table.has_any("position"):
        raise InputError(f"{table.header.place}: {table.complaint(['position'])}, or add a sheet 'Travel'")
    if matrix:
        notes.ignored[:] = [item for item in notes.ignored if item.what != matrix.sheet.label]
        matrix.account(notes)
        if position := table.columns.pop("position", None):
            notes.ignore(f"column {position.header!r}", f"{matrix.sheet.label} gives the travel")
            for entry in line.entries:
                del entry["position"]
    return matrix


def _settings(entries: list[Entry], options: Options) -> tuple[dict[str, Any], Options]:
    """What the user gives wins over what the workbook says."""
    given = {}
    for entry in entries:
        with place(place_of(entry)):
            name, value = one_of(str(entry["setting"].value).lower(), SETTINGS, "setting"), entry["value"].value
            given[name] = value
            if name in ("time zero", "unit") and getattr(options, field := name.replace(" ", "_")) is None:
                options = attrs.evolve(options, **{field: value})
    return given, options


def _shop(parts: dict[str, list[_Part]], settings: dict[str, Any], reader: CellReader) -> Problem:
    entries = {
        kind: [entry for part in parts[kind] for entry in part.entries] for kind in {k.name for k in sorting.KINDS}
    }
    main = parts["operations"][0].table
    main.refuse_a_misspelt_deviation()
    if not entries["operations"]:
        raise InputError(f"{main.header.place}: no operations follow the column names")
    if len(parts["orders"]) > 1:
        raise InputError(
            f"{listed(part.table.sheet.label for part in parts['orders'])} each list orders; "
            f"have all but one ignored, with --column 'SHEET=ignore' (columns=)"
        )
    key = "job" if "job" in entries["operations"][0] else "product"
    if key == "job" and entries["orders"] and "job" not in entries["orders"][0]:
        raise InputError(f"{parts['orders'][0].table.header.place}: {parts['orders'][0].table.complaint(['job'])}")
    if key == "job" and not entries["changeovers"]:  # then a product tells nothing
        for table in (
            part.table for part in (*parts["operations"], *parts["orders"]) if "product" in part.table.columns
        ):
            table.spare.append(table.columns.pop("product"))
    routings = steps.routings(entries["operations"], key, reader, cyclic="wip" in settings)
    jobs = orders.jobs(routings, key, entries["orders"], reader, changeovers=bool(entries["changeovers"]))
    if not jobs:
        raise InputError("every operation is marked done")
    if "wip" in settings or entries["arcs"]:
        return _cyclic(jobs, parts, settings, reader)
    used = sorted({mode.machine or "" for job in jobs for step in job.operations for mode in step.modes})
    rules = MachineRules(used, reader)
    rules.add_shifts(entries["shifts"])
    rules.add_downtime(entries["downtime"])
    rules.add_starts(entries["machines"])
    rows = [
        entry
        for table, own in parts["changeovers"]
        for entry in machine_rules.with_machine(own, table.sheet.title, used)
    ]
    families = {step.family or job.family or job.name for job in jobs for step in job.operations}
    shop = JobShop(
        jobs, machines=rules.machines(), changeovers=rules.changeovers(rows, families), start=reader.times.start
    )
    # A plain table whose headers all name one unit is a plain shop, which any format holds.
    keeps_unit = rules_of(shop) or reader.times.converted or reader.options.unit
    return attrs.evolve(shop, unit=reader.times.unit) if keeps_unit and reader.times.unit else shop


def _cyclic(jobs: Any, parts: dict[str, list[_Part]], settings: dict[str, Any], reader: CellReader) -> CyclicShop:
    for part in (part for kind in ("shifts", "downtime", "machines", "changeovers") for part in parts[kind]):
        raise InputError(f"a cyclic shop has no place for {part.table.sheet.label}")
    if "wip" not in settings:
        raise InputError(f'arcs make a shop cyclic, which needs a sheet "Settings" with its wip, or "{NO_LIMIT}"')
    arcs = []
    for entry in (entry for part in parts["arcs"] for entry in part.entries):
        with place(place_of(entry)):
            arcs.append(Arc(reader.text(entry["source"]), reader.text(entry["target"]), entry["height"].value))
    return CyclicShop(jobs, wip=None if settings["wip"] == NO_LIMIT else settings["wip"], arcs=arcs)


def read(sheets: list[Sheet], options: Options, notes: Notes) -> Problem:
    if options.instance is not None:
        raise InputError("instance applies to text and JSON files of many shops; a workbook takes sheet= (--sheet)")
    renaming = Renaming(options.columns, [*(kind.name for kind in sorting.KINDS), travel.KIND])
    parts = _sorted(sheets, options, renaming, notes)
    line = parts["line"][0] if parts["line"] else None
    matrix = line and _travel_of(line, sheets, renaming, notes)
    settings, options = _settings([entry for part in parts["settings"] for entry in part.entries], options)
    cells = [cell for group in parts.values() for part in group for entry in part.entries for cell in entry.values()]
    reader = CellReader(
        cells + (matrix.filled if matrix else []),
        options,
        notes,
        points_may_group=any(sheet.delimiter != "," for sheet in sheets),
        exact_names=settings.get("exact names") == "yes",
    )
    problem = lines.hoist_line(line.entries, matrix, reader) if line else _shop(parts, settings, reader)
    reader.times.account()
    for part in (part for group in parts.values() for part in group):
        part.table.account(notes)
    return problem
